"""Finding the table on a sheet or in a text file: its header, and the rows that are not data."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.headers import column_name, header_key

HEAD_ROWS = 60
_FIGURE = re.compile(r"[-+−($]*\d[\d.,:/ eE+-]*\)?")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum)\s*:?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|-|units?:?|text|id", re.IGNORECASE)


def header_row(rows: Sequence[Sequence[str]], expected: Collection[str]) -> int | None:
    """Which of a file's first rows is the header. None if they are all empty.

    It is a wide row of words: the one with most `expected` names, or else the first that is
    nearly as wide as any. Titles, export details and group names are narrower.
    """
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    widest = max(map(len, filled), default=0)
    if not widest:
        return None
    words = [
        at
        for at, cells in enumerate(filled)
        if 2 * len(cells) >= widest and 2 * sum(map(_is_figure, cells)) < len(cells)
    ]
    known = {at: (count_expected(filled[at], expected), len(filled[at])) for at in words}
    first_data = next(
        (at for at, cells in enumerate(filled) if len(cells) == widest and at not in known), None
    )
    # Below the first figures, one expected name is more likely a value, such as a region "State".
    above = len(rows) if first_data is None else first_data
    named = [at for at in words if known[at][0] >= (1 if at < above else 2)]
    if named:
        return max(named, key=known.__getitem__)
    wide = (at for at in words if len(set(filled[at])) >= 0.75 * widest)
    first = next(at for at, cells in enumerate(filled) if 2 * len(cells) > widest)
    at = next(wide, first)
    return at if at < above else first


def count_expected(cells: Sequence[str], expected: Collection[str]) -> int:
    """How many of the expected names a row holds."""
    return len(set(map(header_key, cells)) & set(map(header_key, expected)))


def data_rows(
    table: pd.DataFrame, headers: Sequence[str], name: str, findings: Findings
) -> pd.DataFrame:
    """The table less empty rows, empty unnamed columns, a row of units and a row of totals."""
    blank = table.isna()
    unused = [
        column
        for column, header in zip(table, headers, strict=True)
        if not column_name(header) and blank[column].all()
    ]
    empty = blank.all(axis="columns")
    table = (table[~empty] if empty.any() else table).drop(columns=unused)

    def leave_out(position: int, what: str) -> pd.DataFrame:
        cells = in_quotes(table.iloc[position].dropna())
        message = f"A row of {name} was left out, since it looks like {what}: {cells}."
        findings.note("row_left_out", message)
        return table.iloc[1:] if position == 0 else table.iloc[:-1]

    if len(table) > 1 and _ends_in_total(table):
        table = leave_out(-1, "a total")
    if len(table) > 1 and _is_units(table.head(HEAD_ROWS)):
        table = leave_out(0, "units")
    return table.reset_index(drop=True)


def _is_figure(cell: object) -> bool:
    return not isinstance(cell, str) or _FIGURE.fullmatch(cell) is not None


def _ends_in_total(table: pd.DataFrame) -> bool:
    """Where other rows have the same word, only a reader who knows their meaning can judge."""
    words = {name: cell for name, cell in table.iloc[-1].dropna().items() if not _is_figure(cell)}
    if not (words and all(map(_TOTAL.fullmatch, words.values()))):
        return False
    return any((table[name] == word).sum() == 1 for name, word in words.items())


def _is_units(head: pd.DataFrame) -> bool:
    """Words above every column of numbers, and no ordinary value above a column of text."""
    has_unit = False
    for _, column in head.items():
        first, below = column.iloc[0], column.iloc[1:].dropna()
        if pd.isna(first):
            continue
        if _is_figure(first):
            return False
        if len(below) and all(map(_is_figure, below)):
            if re.search(r"(?<![a-z^])\d", first):
                return False
            has_unit = True
        elif not _UNIT.fullmatch(first):
            return False
    return has_unit
