"""Text tables, with commas, semicolons, tabs or bars between the fields."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import counted
from zicore.tables import limits
from zicore.tables.headers import column_names
from zicore.tables.layout import HEAD_ROWS, data_rows, header_row
from zicore.tables.money import money_captions
from zicore.tables.numbers import decimal_mark

_SEPARATORS = ("\t", ";", ",", "|")
_HEAD_BYTES = 1 << 20
_BATCH_ROWS = 100_000

csv.field_size_limit(1 << 28)  # a window's WKT can be far longer than the default allows


def read_delimited(
    content: bytes, name: str, expected: Collection[str], findings: Findings
) -> pd.DataFrame:
    """A table of text from UTF-8 bytes, with NaN for an empty cell."""
    head = content[:_HEAD_BYTES].decode(errors="ignore")
    lines = io.StringIO(head, newline="").readlines()
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _evenness(lines, s))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = [(row, reader.line_num) for row in islice(reader, HEAD_ROWS)]
    if (at := header_row([row for row, _ in rows], expected)) is None:
        raise InputError(f"{name} is empty. Export it again, with a header and rows.")
    headers, header_line = rows[at]
    limits.check_shape(content.count(b"\n") - header_line, len(headers), name)
    names = column_names(headers, name)
    body = memoryview(content)[len("".join(lines[:header_line]).encode()) :]

    cells = None if f'{separator} "' in head else _read_regular(body, names, separator)
    if cells is None:
        cells = _read_irregular(body, names, separator, header_line, name, findings)
    trimmed = [pc.utf8_trim(column, " \t\r\n\x00\xa0\u3000") for column in cells.columns]
    columns = [pc.if_else(pc.equal(column, ""), None, column) for column in trimmed]
    table = data_rows(pa.table(columns, names).to_pandas(), headers, name, findings)
    table.attrs = {"decimal": decimal_mark(table) or ("." if separator == "," else "?")}
    table.attrs |= money_captions([row for row, _ in rows], at, names)
    return table


def _evenness(lines: list[str], separator: str) -> int:
    """How many of the first rows this separator cuts into the same number of fields."""
    rows = islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD_ROWS)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=int(separator == ","))


def _read_regular(body: memoryview, names: list[str], separator: str) -> pa.Table | None:
    """The quick way, for a file whose every row has every field."""
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 24),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    # A quote left open in the last field swallows the rest of the file without any error.
    swallowed = len(table) and separator in (last := table[-1][-1].as_py()) and "\n" in last
    return None if swallowed else table


def _read_irregular(
    body: memoryview, names: list[str], separator: str, skipped: int, name: str, findings: Findings
) -> pa.Table:
    """Row by row, so that broken lines can be named."""
    text = io.TextIOWrapper(io.BytesIO(b"".join([body, b"\n\n"])), "utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    width = len(names)
    rows: list[list[str]] = []
    batches: list[pa.Table] = []
    n_rows = 0
    broken: list[tuple[int, int, int]] = []  # line, fields, good rows above it
    line = start = skipped + 1
    row: list[str] = []
    for row in reader:
        start, line = line, skipped + reader.line_num + 1
        if not "".join(row).strip():
            continue
        if len(row) >= width and not "".join(row[width:]).strip():
            rows.append(row)
            n_rows += 1
        else:
            broken.append((start, len(row), n_rows))
        if len(rows) == _BATCH_ROWS:  # as Python strings, cells take ten times the room
            batches.append(_batch(rows, names))
            rows = []
    if row:
        raise InputError(
            f"Line {start} of {name} opens a quote that is never closed. Close it or remove it."
        )
    is_footnote = [fields == 1 and above == n_rows and width > 2 for _, fields, above in broken]
    if broken:
        lines = ", ".join(str(line) for line, _, _ in broken[:10])
        what = (
            f"{name} has {counted(len(broken), 'line')} without the header's {width} fields "
            f"(first at line {lines}; line {broken[0][0]} has {broken[0][1]})."
        )
        if not (n_rows and all(is_footnote)):
            raise InputError(
                f"{what} Give each row all its fields, and put quotes around any value that "
                "holds the separator or a line break."
            )
        findings.warn("broken_lines", f"{what} They were left out.")
    return pa.concat_tables([*batches, _batch(rows, names)])


def _batch(rows: list[list[str]], names: list[str]) -> pa.Table:
    columns = [pa.array([row[at] for row in rows], pa.large_string()) for at in range(len(names))]
    return pa.table(columns, names)
