"""The sheets of an xlsx workbook, as tables."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.headers import column_names, header_key
from zicore.tables.layout import HEAD_ROWS, count_expected, data_rows, header_row
from zicore.tables.money import money_captions
from zicore.tables.numbers import decimal_mark
from zicore.tables.values import cell_text

Rows = list[Sequence[object]]


@dataclass(frozen=True, eq=False)
class Workbook:
    """The cells of each visible sheet that has any, and the titles of the hidden sheets."""

    sheets: dict[str, Rows]
    hidden: list[str]


def read_workbook(content: bytes, name: str) -> Workbook:
    """A formula gives its saved result."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers record a wrong size
                if sheet.sheet_state == "visible" and (rows := _filled(sheet.values, name)):
                    sheets[sheet.title] = rows
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{name} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error
    if not sheets:
        raise InputError(f"{name} is empty. Export it again, with a header and rows.")
    return Workbook(sheets, [s.title for s in book.worksheets if s.sheet_state != "visible"])


def main_table(
    book: Workbook, name: str, expected: Collection[str], findings: Findings
) -> pd.DataFrame:
    """The sheet whose header has most expected names, or else the one with most cells.

    `attrs["other_sheets"]` holds the titles of the rest, less those that a warning names.
    """
    headers = {title: _header(rows, expected)[1] for title, rows in book.sheets.items()}

    def merit(title: str) -> tuple[int, int]:
        return count_expected(headers[title], expected), sum(map(len, book.sheets[title]))

    title = max(headers, key=merit)
    table = sheet_table(book.sheets[title], name, expected, findings)
    keys = set(map(header_key, headers.pop(title))) - {""}
    alike = [other for other, row in headers.items() if 2 * count_expected(row, keys) > len(keys)]
    others = [other for other in headers if other not in alike]
    if alike:
        message = (
            f"Sheet '{title}' of {name} was read, and not {in_quotes(alike, 20)}, with much the "
            "same columns. If the rows belong together, join them into one sheet."
        )
        findings.warn("table_not_read", message)
    if others:
        message = f"Sheet '{title}' of {name} was read, and not {in_quotes(others)}."
        findings.note("sheet_chosen", message)
    table.attrs["other_sheets"] = (*others, *book.hidden)
    return table


def sheet_table(
    rows: Rows, name: str, expected: Collection[str], findings: Findings
) -> pd.DataFrame:
    """A sheet as a table. A column of numbers alone stays numeric; any other becomes text."""
    at, headers = _header(rows, expected)
    width = max(map(len, rows[at:]))
    limits.check_shape(len(rows), width, name)
    headers += [""] * (width - len(headers))
    padded = [[*row, *[None] * (width - len(row))] for row in rows[at + 1 :]]
    names = column_names(headers, name)
    cells = pd.DataFrame(padded, columns=names, dtype=object)
    cells = data_rows(cells, headers, name, findings)
    typed = cells.map(lambda cell: cell if isinstance(cell, str) else None).astype("str")
    has_fractions = any(type(cell) is float and cell % 1 for row in rows for cell in row)
    mark = decimal_mark(typed) or ("." if has_fractions else "?")
    table = pd.DataFrame({column: _column(values, mark) for column, values in cells.items()})
    table.attrs = {"decimal": mark, "source": name} | money_captions(_head(rows), at, names)
    return table


def _filled(rows: Iterable[Sequence[object]], name: str) -> Rows:
    kept: Rows = []
    cells = 0
    for row in rows:
        values = [cell.strip() or None if isinstance(cell, str) else cell for cell in row]
        while values and values[-1] is None:
            values.pop()
        if values:
            kept.append(values)
        cells += len(row)
        if cells > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"A sheet of {name} has more than the limit of {limits.MAX_SHEET_CELLS:,} cells. "
                "Save it as CSV or Parquet."
            )
    return kept


def _head(rows: Rows) -> list[list[str]]:
    return [["" if cell is None else cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]


def _header(rows: Rows, expected: Collection[str]) -> tuple[int, list[str]]:
    head = _head(rows)
    at = header_row(head, expected) or 0
    return at, head[at]


def _column(values: pd.Series, mark: str) -> pd.Series:
    if all(type(cell) in (int, float) for cell in values.dropna()):
        return pd.to_numeric(values)

    def text(cell: object) -> str:
        return cell_text(cell).replace(".", mark) if isinstance(cell, float) else cell_text(cell)

    return values.map(text, na_action="ignore").astype("str")
