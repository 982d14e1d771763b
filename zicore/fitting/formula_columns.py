"""From a formula to its columns: learning categories and knots from the training storms, reading
the values, and refusing those that a model cannot use.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NoReturn

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, owners
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.fitting.sources import Values, column_values, find_column, storm_column
from zicore.labels import counted
from zicore.model.curves import Knots, bend
from zicore.model.design import Covariates
from zicore.model.formula import Factor, Formula, Term
from zicore.model.terms import Column, Encoding
from zicore.tables.markers import ABSURD, MISSING_CODES, find_markers, unusable
from zicore.threads import over_runs

MAX_LEVELS = 100
MAX_COLUMNS = 200
ROWS_AT_ONCE = 65_536  # so that a transform's temporary arrays stay in the processor's cache
SUPPLY = "Supply the real values, or remove those rows or the term."


def learn_encoding(
    formula: Formula,
    levels_of: Callable[[Factor], list[str] | None],
    knots_of: Callable[[Factor], Knots | None],
    *,
    curves: bool = False,
) -> Encoding:
    """`curves` makes a curve of each term that is one number. One with no knots is left out."""
    encoding, terms = Encoding.learn(formula, levels_of), list(formula.terms)
    for at, (factor, *others) in enumerate(term.factors for term in terms if curves):
        if not (others or factor.comparison or factor.text in encoding.levels):
            terms[at] = Term((replace(factor, curved=True),))
    bent = dict.fromkeys(factor for term in terms for factor in term.factors if factor.curved)
    for factor in bent:
        if factor.straight.text in encoding.levels:
            raise InputError(
                f"Column '{factor.column}' holds categories, and {factor.text} needs numbers. "
                "Use the column without a curve, or replace the text with numbers."
            )
    knots = {factor.text: placed for factor in bent if (placed := knots_of(factor))}
    kept = [
        t for t in Formula.of(terms).terms if all(f.text in knots for f in t.factors if f.curved)
    ]
    sizes = [
        np.prod([max(len(encoding.levels.get(f.text, ())) - 1, 1.0) for f in term.factors])
        for term in kept
    ]
    if sum(sizes) > MAX_COLUMNS:
        raise InputError(
            f"The formula '{formula.text}' makes more than {MAX_COLUMNS} columns. Use fewer "
            "products of categories."
        )
    return replace(encoding, formula=Formula(tuple(kept)), knots=knots)


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a table that are in use. `read` gives a whole column."""

    name: str
    read: Callable[[str], Values]
    rows: Ints
    describe: Callable[[Ints], str]

    def levels(self, factor: Factor) -> list[str] | None:
        """A category's levels in these rows, in order. None for a numeric factor."""
        values = self.read(factor.column)
        if isinstance(values, pd.Categorical):
            present = np.zeros(len(values.categories) + 1, bool)  # a blank's code is -1
            present[values.codes[self.rows]] = True
            levels = sorted(map(str, values.categories[present[:-1]]))
            if not factor.is_plain:
                self._refuse_text(factor, values)
        elif factor.as_category:
            numbers = np.sort(pd.unique(values[self.rows]))
            levels = [level_name(value) for value in numbers[np.isfinite(numbers)]]
        else:
            return None
        check_level_count(factor, self.name, len(levels))
        if not levels:
            self._refuse(factor, self.rows, "is blank", "Fill it in, or remove the term.")
        return levels

    def in_parts(self, work: Callable[[slice], None]) -> None:
        """Call `work` on slices of `rows`, on every core."""
        edges = np.append(np.arange(0, len(self.rows), ROWS_AT_ONCE), len(self.rows))

        def batch(first: int, last: int) -> None:
            for at in range(first, last):
                work(slice(edges[at], edges[at + 1]))

        over_runs(batch, edges)

    def covariates(self, encoding: Encoding, columns: Sequence[Column]) -> Covariates:
        """These columns, for each row."""
        values, indicator = np.empty((len(columns), len(self.rows))), np.ones(len(columns), bool)

        def fill(part: slice) -> None:
            self.evaluate(encoding, columns, part, values[:, part])
            candidates = np.flatnonzero(indicator)
            indicator[[k for k in candidates if not is_indicator(values[k, part])]] = False

        self.in_parts(fill)
        return Covariates(tuple(column.name for column in columns), values, indicator)

    def evaluate(
        self, encoding: Encoding, columns: Sequence[Column], part: slice, out: Floats
    ) -> None:
        """Write the columns, for `rows[part]`, into `out` (columns, rows)."""
        rows = self.rows[part].astype(np.intp, copy=False)
        known: dict[Factor, np.ndarray] = {}
        for target, column in zip(out, columns, strict=True):
            for position, (factor, level) in enumerate(column.parts):
                if (straight := factor.straight) not in known:
                    known[straight] = self.checked(encoding, straight, rows)
                values = known[straight]
                if factor.curved:
                    values = bend(values.astype(float, copy=False), encoding.knots[factor.text])
                if level is not None:
                    values = values == encoding.levels[factor.text].index(level)
                if position:
                    target *= values
                else:
                    target[:] = values

    def numbers(self, factor: Factor) -> np.ndarray:
        """A numeric factor's values before any curve."""
        return self.checked(Encoding(Formula(()), {}), factor.straight, self.rows)

    def refuse_markers(self, factor: Factor) -> None:
        """Refuse a run of nines, far from the column's other values, in these rows."""
        values = np.asarray(self.read(factor.column))
        if (markers := find_markers(values)) and (bad := np.isin(values[self.rows], markers)).any():
            self._refuse_code(factor, self.rows[bad], markers[0])

    def checked(self, encoding: Encoding, factor: Factor, rows: Ints) -> np.ndarray:
        """A numeric factor's values, or a category's positions among its training levels."""
        if (levels := encoding.levels.get(factor.text)) is not None:
            positions = self._positions(factor, levels, rows)
            if positions.min(initial=0) < 0:
                self._refuse_category(factor, levels)
            return positions
        source = self.read(factor.column)
        if isinstance(source, pd.Categorical):
            self._refuse_text(factor, source)
        raw = source.take(rows)
        low, high = float(raw.min(initial=0)), float(raw.max(initial=0))
        if not (low > max(MISSING_CODES) and high < ABSURD) and unusable(raw).any():
            self._refuse_number(factor)
        values = factor.apply(raw)
        if factor.transforms and not np.isfinite(values).all():
            self._refuse_number(factor)
        return values

    def _positions(self, factor: Factor, levels: tuple[str, ...], rows: Ints) -> Ints:
        """-1 for a blank, and -2 for a level unseen in training."""
        values = self.read(factor.column)
        if isinstance(values, pd.Categorical):
            codes, labels = values.codes.take(rows), list(map(str, values.categories))
        else:
            codes, numbers = pd.factorize(values.take(rows))
            labels = [level_name(value) for value in numbers]
        position = {level: at for at, level in enumerate(levels)}
        return np.array([*(position.get(label, -2) for label in labels), -1], np.int8).take(codes)

    def _refuse_category(self, factor: Factor, levels: tuple[str, ...]) -> NoReturn:
        positions = self._positions(factor, levels, self.rows)
        if (blank := self.rows[positions == -1]).size:
            self._refuse(factor, blank, "is blank", "Give those rows a category, such as unknown.")
        unseen = self.rows[positions == -2]
        counts = pd.Series(self.read(factor.column)[unseen]).astype(str).value_counts()
        listed = ", ".join(f"'{level}' ({count:,})" for level, count in counts.head(5).items())
        self._refuse(
            factor,
            unseen,
            f"has a category that the fit never saw, {listed},",
            f"Change it to one of {', '.join(levels[:10])}, or fit on storms that include it.",
        )

    def _refuse_number(self, factor: Factor) -> NoReturn:
        raw = np.asarray(self.read(factor.column)[self.rows], dtype=float)
        if (bad := np.isnan(raw)).any():
            self._refuse(factor, self.rows[bad], "is blank, or not a number,", SUPPLY)
        if (bad := unusable(raw)).any():
            self._refuse_code(factor, self.rows[bad], raw[bad][0])
        bad = ~np.isfinite(factor.apply(raw))
        if raw[bad].min() == 0:
            remedy = f"Use log1p({factor.column}), which allows 0."
        else:
            remedy = "Correct those values, or use the column without this transform."
        problem = f"holds {raw[bad][0]:g}, for which {factor.text} is undefined,"
        self._refuse(factor, self.rows[bad], problem, remedy)

    def _refuse_code(self, factor: Factor, rows: Ints, code: float) -> NoReturn:
        problem = f"holds {code:g}, which looks like a code for a missing value,"
        self._refuse(factor, rows, problem, SUPPLY)

    def _refuse_text(self, factor: Factor, values: pd.Categorical) -> NoReturn:
        words = np.flatnonzero(pd.to_numeric(values.categories, errors="coerce").isna())
        rows = self.rows[np.isin(values.codes[self.rows], words)]
        rows = rows if rows.size else self.rows
        problem = f"holds text such as '{values[rows.min()]}', where {factor.text} needs numbers,"
        self._refuse(factor, rows, problem, "Replace the text with numbers.")

    def _refuse(self, factor: Factor, rows: Ints, problem: str, remedy: str) -> NoReturn:
        raise InputError(
            f"Column '{factor.column}' of the {self.name} table {problem} in "
            f"{counted(len(rows), 'row')} ({self.describe(rows)}). {remedy}"
        )


def check_level_count(factor: Factor, table: str, count: int) -> None:
    """Refuse a category of too many levels."""
    if count > MAX_LEVELS:
        raise InputError(
            f"Column '{factor.column}' of the {table} table has {count:,} categories, and a "
            f"formula takes at most {MAX_LEVELS}. Merge them, or if it should hold numbers, "
            "remove the text from it."
        )


def exposure_table(data: StormSet, rows: Ints, homes: Homes) -> Table:
    """Exposure rows, which can also read their storm's columns."""

    @cache
    def read(name: str) -> Values:
        if (column := find_column(data.exposure, name)) is not None:
            return column_values(data.exposure[column])
        return storm_column(data, name, homes)[owners(data.exposure_starts)]

    def describe(bad: Ints) -> str:
        as_given = data.exposure["_row"].to_numpy()[bad] if "_row" in data.exposure else bad
        return first_rows(as_given)

    return Table("exposure", read, rows, describe)


def storms_table(data: StormSource, rows: Ints, read: Callable[[str], Values]) -> Table:
    """Storms, whose columns come from `read`."""

    def describe(bad: Ints) -> str:
        ids = ", ".join(data.storms["storm_id"].iloc[bad[:5]])
        return f"{first_rows(bad)}; storm_id {ids}"

    return Table("storms", read, rows, describe)


def first_rows(rows: Ints) -> str:
    """The first few of these positions, counted from 1."""
    first = np.sort(rows)[:5] + 1
    return f"first at data {'row' if len(first) == 1 else 'rows'} {', '.join(map(str, first))}"


def level_name(value: float) -> str:
    """A number as the name of a category."""
    return f"{float(value):.15g}"


def is_indicator(values: np.ndarray) -> bool:
    """Whether all values are 0 or 1. The first few mostly tell."""
    if values.dtype.kind != "f":
        return bool(values.min() >= 0 and values.max() <= 1)
    return all(np.all((part == 0) | (part == 1)) for part in (values[:1000], values))
