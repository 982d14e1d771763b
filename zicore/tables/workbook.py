"""The sheets of an xlsx workbook, as tables."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence

import pandas as pd

from zicore.errors import InputError
from zicore.tables import limits
from zicore.tables.columns import column_names, is_field
from zicore.tables.layout import HEAD_ROWS, data_rows, header_row
from zicore.tables.numbers import decimal_mark
from zicore.tables.values import cell_text

Rows = list[Sequence[object]]


def read_sheets(content: bytes, name: str) -> dict[str, Rows]:
    """The cells of each visible sheet that has any. A formula gives its saved result."""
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
    return sheets


def main_sheet(sheets: dict[str, Rows]) -> str:
    """The sheet whose header names most fields, or else the one with most cells."""

    def merit(title: str) -> tuple[int, int]:
        rows = sheets[title]
        return sum(map(is_field, _header(rows)[1])), sum(map(len, rows))

    return max(sheets, key=merit)


def sheet_table(rows: Rows, name: str) -> pd.DataFrame:
    """A sheet as a table. A column of numbers alone stays numeric; any other becomes text."""
    at, headers = _header(rows)
    width = max(map(len, rows[at:]))
    limits.check_shape(len(rows), width, name)
    headers += [""] * (width - len(headers))
    padded = [[*row, *[None] * (width - len(row))] for row in rows[at + 1 :]]
    cells = pd.DataFrame(padded, columns=column_names(headers, name), dtype=object)
    cells, findings = data_rows(cells, headers, name)
    typed = cells.map(lambda cell: cell if isinstance(cell, str) else None).astype("str")
    has_fractions = any(type(cell) is float and cell % 1 for row in rows for cell in row)
    mark = decimal_mark(typed) or ("." if has_fractions else "?")
    table = pd.DataFrame({column: _column(values, mark) for column, values in cells.items()})
    table.attrs = {"decimal": mark, "findings": tuple(findings), "source": name}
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


def _header(rows: Rows) -> tuple[int, list[str]]:
    head = [["" if cell is None else cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    at = header_row(head) or 0
    return at, head[at]


def _column(values: pd.Series, mark: str) -> pd.Series:
    if all(type(cell) in (int, float) for cell in values.dropna()):
        return pd.to_numeric(values)

    def text(cell: object) -> str:
        return cell_text(cell).replace(".", mark) if isinstance(cell, float) else cell_text(cell)

    return values.map(text, na_action="ignore").astype("str")
