"""The terms of the paper's application, for sets that have its columns."""

from collections.abc import Iterable

import pandas as pd

from zicore.arrays import Bools
from zicore.model.formula import parse

# The paper takes logs. Rain and building age can be 0, so theirs are log1p.
PAPER_INTENSITY = ("log1p(rain)", "log(wind)", "log1p(age)", "zone", "under_limit", "elevated")
PAPER_ZERO = ("log(n_exposure)", "log(area)", "log1p(max_rain)", "log(max_wind)")


def paper_terms(
    terms: Iterable[str], table: pd.DataFrame, rows: Bools | slice = slice(None)
) -> list[str]:
    """Those of the terms whose column the table has, with log1p where these rows hold a 0."""
    chosen = []
    for text in terms:
        if (column := table.get(column_of(text))) is not None:
            is_logged = text.startswith("log(") and column.dtype.kind in "iuf"
            has_zero = is_logged and (column.to_numpy() == 0)[rows].any()
            chosen.append(text.replace("log(", "log1p(") if has_zero else text)
    return chosen


def column_of(term: str) -> str:
    """The column that a term of one factor reads."""
    return parse(term).terms[0].factors[0].column
