"""Reading a formula's columns from a storm set, and refusing values that a model cannot use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, owners
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.model.formula import Factor
from zicore.model.terms import Column, Encoding

MAX_LEVELS = 100
MISSING_CODES = (-9999, -99999)
ABSURD = 1e30  # raster files mark a missing value with ±3.4e38 or 9.97e36
NOT_COVARIATES = ("geometry", "start", "end", "observed", "_row")

Values: TypeAlias = np.ndarray | pd.Categorical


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
            found = np.sort(pd.unique(values[self.rows]))
            levels = [_level(value) for value in found[np.isfinite(found)]]
        else:
            return None
        if len(levels) > MAX_LEVELS:
            raise InputError(
                f"Column '{factor.column}' of the {self.name} table has {len(levels):,} "
                f"categories, and a formula takes at most {MAX_LEVELS}. Merge them, or if it "
                "should hold numbers, remove the text from it."
            )
        if not levels:
            self._refuse(factor, self.rows, "is blank", "Fill it in, or remove the term.")
        return levels

    def evaluate(
        self, encoding: Encoding, columns: Sequence[Column], part: slice, out: Floats
    ) -> None:
        """Write the columns, for `rows[part]`, into `out` (columns, rows)."""
        rows = self.rows[part].astype(np.intp, copy=False)
        known: dict[Factor, np.ndarray] = {}
        for target, column in zip(out, columns, strict=True):
            for position, (factor, level) in enumerate(column.parts):
                if factor not in known:
                    known[factor] = self._checked(encoding, factor, rows)
                values = known[factor]
                if level is not None:
                    values = values == encoding.levels[factor.text].index(level)
                if position:
                    target *= values
                else:
                    target[:] = values

    def _checked(self, encoding: Encoding, factor: Factor, rows: Ints) -> np.ndarray:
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
        if not (low > max(MISSING_CODES) and high < ABSURD) and _unusable(raw).any():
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
            codes, found = pd.factorize(values.take(rows))
            labels = [_level(value) for value in found]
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
        remedy = "Supply the real values, or remove those rows or the term."
        if (bad := np.isnan(raw)).any():
            self._refuse(factor, self.rows[bad], "is blank, or not a number,", remedy)
        if (bad := _unusable(raw)).any():
            problem = f"holds {raw[bad][0]:g}, which looks like a code for a missing value,"
            self._refuse(factor, self.rows[bad], problem, remedy)
        bad = ~np.isfinite(factor.apply(raw))
        if raw[bad].min() == 0:
            remedy = f"Use log1p({factor.column}), which allows 0."
        else:
            remedy = "Correct those values, or use the column without this transform."
        problem = f"holds {raw[bad][0]:g}, for which {factor.text} is undefined,"
        self._refuse(factor, self.rows[bad], problem, remedy)

    def _refuse_text(self, factor: Factor, values: pd.Categorical) -> NoReturn:
        words = np.flatnonzero(pd.to_numeric(values.categories, errors="coerce").isna())
        rows = self.rows[np.isin(values.codes[self.rows], words)]
        rows = rows if rows.size else self.rows
        problem = f"holds text such as '{values[rows.min()]}', where {factor.text} needs numbers,"
        self._refuse(factor, rows, problem, "Replace the text with numbers.")

    def _refuse(self, factor: Factor, rows: Ints, problem: str, remedy: str) -> NoReturn:
        raise InputError(
            f"Column '{factor.column}' of the {self.name} table {problem} in {len(rows):,} "
            f"{'row' if len(rows) == 1 else 'rows'} ({self.describe(rows)}). {remedy}"
        )


def exposure_table(data: StormSet, rows: Ints) -> Table:
    """Exposure rows, which can also read their storm's columns."""
    columns: dict[str, Values] = {}

    def read(name: str) -> Values:
        if name not in columns:
            if (own := find_column(data.exposure, name)) is not None:
                columns[name] = column_values(data.exposure[own])
            else:
                columns[name] = _storm_column(data, name)[owners(data.exposure_starts)]
        return columns[name]

    def describe(bad: Ints) -> str:
        as_given = data.exposure["_row"].to_numpy()[bad] if "_row" in data.exposure else bad
        return first_rows(as_given)

    return Table("exposure", read, rows, describe)


def storm_table(data: StormSet, rows: Ints) -> Table:
    """Storms, with the columns that can be derived from their exposure."""

    def describe(bad: Ints) -> str:
        ids = ", ".join(data.storms["storm_id"].iloc[bad[:5]])
        return f"{first_rows(bad)}; storm_id {ids}"

    return Table("storms", lambda name: _storm_column(data, name), rows, describe)


def first_rows(rows: Ints) -> str:
    """The first few of these positions, counted from 1."""
    first = np.sort(rows)[:5] + 1
    return f"first at data {'row' if len(first) == 1 else 'rows'} {', '.join(map(str, first))}"


def find_column(table: pd.DataFrame, name: str) -> str | None:
    """The column that a formula means by `name`, whatever its letter case."""
    matches = (name, name.lower(), name.lower().replace(" ", "_"))
    return next((m for m in matches if m in table and m not in NOT_COVARIATES), None)


def _storm_column(data: StormSet, name: str) -> Values:
    if (own := find_column(data.storms, name)) is not None:
        return column_values(data.storms[own])
    sizes = np.diff(data.exposure_starts)
    if name == "n_exposure":
        return sizes
    if name == "area" and (data.has_coordinates or "geometry" in data.storms):
        from zicore.data.windows import storm_windows
        from zicore.geography.windows import area_km2

        return np.array([np.nan if w is None else area_km2(w) for w in storm_windows(data)])
    firsts = np.minimum(data.exposure_starts[:-1], len(data.exposure) - 1)
    if (own := find_column(data.exposure, name)) is not None:
        values = column_values(data.exposure[own])
        codes = pd.factorize(values)[0]
        if np.array_equal(codes, np.repeat(codes[firsts], sizes)):
            return values[firsts]
        raise InputError(
            f"The zero formula takes one value a storm, but column '{own}' of the exposure table "
            f"varies within storms. Use max_{own} for its largest value, or add a column to the "
            "storms table."
        )
    if name.startswith("max_") and (own := find_column(data.exposure, name[4:])) is not None:
        values = column_values(data.exposure[own])
        if isinstance(values, pd.Categorical):
            raise InputError(
                f"Column '{own}' of the exposure table holds text, so it has no {name}. "
                "Replace the text with numbers."
            )
        peaks = np.full(len(sizes), np.nan)
        usable = np.where(_unusable(values), np.nan, values)
        peaks[sizes > 0] = np.maximum.reduceat(usable, firsts[sizes > 0])
        return peaks
    known = [c for c in (*data.exposure, *data.storms) if c not in (*NOT_COVARIATES, "storm_id")]
    raise InputError(
        f"The formula uses '{name}', but neither the exposure table nor the storms table has "
        f"that column. Add it, or use those that are there: {', '.join(known)}."
    )


def column_values(column: pd.Series) -> Values:
    """Numbers as an array, and anything else as categories."""
    if column.dtype.kind in "biuf":
        return column.to_numpy()
    return pd.Categorical(column)


def _unusable(raw: np.ndarray) -> np.ndarray:
    return ~(np.abs(raw) < ABSURD) | np.isin(raw, MISSING_CODES)


def _level(value: float) -> str:
    return f"{float(value):.15g}"
