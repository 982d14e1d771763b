"""Each term's effect as a factor on claims, for a change that is stated in the column's units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from zicore.arrays import Floats
from zicore.charts.text import term_namer
from zicore.fitting.expectations import Expectations, ExpectedColumn
from zicore.fitting.fit import Fit
from zicore.fitting.rate_curves import evaluate_column
from zicore.labels import column_label, ungrouped
from zicore.model.terms import Column, Encoding
from zicore.ui.fit.report import Truth

Change = tuple[str, list[Column], Floats]  # its words, and how far it moves each column of a design


def ratio_table(
    fit: Fit,
    part: str,
    expects: Expectations,
    truth: Truth | None = None,
    *,
    in_us_units: bool = False,
) -> pd.DataFrame:
    """For each `change`, the `ratio` with its 95% interval, and a `note` if it has none.

    The ratio is of claim rates for the part "intensity", and of the odds of an excess zero for
    "zero". Two fits that are given the same `expects` get the same changes. With `truth`, the
    table has the `true` ratios too.
    """
    parameters = fit.parameters
    notes = fit.coefficients.set_index(["part", "term"])["note"]
    rows, true = [], []
    for words, columns, moves in _changes(fit, part, expects, in_us_units):
        names = [(part, column.name) for column in columns]
        at = [parameters.names.index(name) for name in names]
        variance = moves @ parameters.covariance[np.ix_(at, at)] @ moves
        reach = ndtri(0.975) * np.sqrt(abs(variance)) if parameters.identified[at].all() else np.nan
        logs = parameters.values[at] @ moves + np.array([0, -reach, reach])
        rows.append((words, *np.exp(logs.clip(-700, 700)), max(notes[names])))
        true += [np.exp(moves @ [truth[name] for name in names])] if truth else []
    table = pd.DataFrame(rows, columns=["change", "ratio", "lower", "upper", "note"])
    return table.assign(true=true) if truth else table


def stated_change(
    expected: ExpectedColumn, *, logged: bool, factor: float = 1.0
) -> tuple[float, float]:
    """Two round values within the range that the fit saw, starting from a typical one.

    A logged column doubles. Any other goes up to a third of the way to its highest value. They are
    round in units that are the column's times `factor`.
    """
    low, typical, high = expected.low, expected.typical, expected.high
    assert low is not None and typical is not None and high is not None
    low, typical, high = factor * low, factor * typical, factor * high
    if logged and typical > 0 and low <= (start := float(f"{typical:.1g}")) <= high / 2:
        return start, 2 * start
    if not high > typical:
        return low, high
    power = 10 ** np.floor(np.log10((high - typical) / 3))
    step = power * max(
        size for size in (1, 2, 5) if size * power <= 1.000001 * (high - typical) / 3
    )
    start = power * max(round(typical / power), np.ceil(low / power))
    return float(f"{start:.12g}"), float(f"{start + step:.12g}")


def _changes(fit: Fit, part: str, expects: Expectations, in_us_units: bool) -> Iterator[Change]:
    """A number's columns, such as its slope and its bend, move together. Others go from 0 to 1."""
    encoding, by_storm = getattr(fit, part), part == "zero"
    known = {each.name: each for each in expects.columns if each.by_storm == by_storm}
    groups: dict[str | Column, list[Column]] = {}
    for column in encoding.columns if encoding else ():
        is_smooth = all(level is None and not factor.comparison for factor, level in column.parts)
        name, *others = column.sources
        is_number = is_smooth and not others and name in known and known[name].kind == "number"
        groups.setdefault(name if is_number else column, []).append(column)
    for key, columns in groups.items():
        if isinstance(key, Column):
            yield (
                _switch_words(key, encoding, term_namer(fit.column)(key.name)),
                columns,
                np.ones(1),
            )
            continue
        logged = any("log" in "".join(f.transforms) for column in columns for f, _ in column.parts)
        record, factor = known[key].displayed(in_us_units=in_us_units)
        ends = stated_change(known[key], logged=logged, factor=factor)
        moves = np.diff(
            [evaluate_column(encoding, column, np.divide(ends, factor)) for column in columns]
        )
        start, end = (ungrouped(f"{value:,.10g}").replace("-", "−") for value in ends)
        label = column_label(record.name, unit=False)
        words = f"{label} from {start} to {end} {record.units or ''}"
        yield words.strip(), columns, moves[:, 0]


def _switch_words(column: Column, encoding: Encoding, label: str) -> str:
    (factor, level), *others = column.parts
    if others:
        return f"{label}, per unit"
    return label if level is None else f"{label}, against {encoding.levels[factor.text][0]}"
