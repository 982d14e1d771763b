"""Reading a file of any size in batches, so that memory does not grow with the file."""

import glob
import gzip
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables.decoding import gunzip
from zicore.tables.headers import header_key
from zicore.tables.sheet import Sheet

BATCH_ROWS = 250_000
WHOLE_FILE_BYTES = 64 * 2**20
_GZIP_RATIO = 8
_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "memory_limit": "1GB",
    "temp_directory": "",
}


def opening(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file, unpacked if need be. All of them for a size of -1."""
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
        if packed and size < 0:
            return gunzip(path.read_bytes(), path.name).removeprefix(b"\xef\xbb\xbf")
        with gzip.open(path) if packed else path.open("rb") as file:
            return file.read(size).removeprefix(b"\xef\xbb\xbf")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path.name}: {error}. Download it again.") from error


def batches(path: Path, columns: Collection[str], findings: Findings) -> Iterator[Sheet]:
    """The file's rows as text. Only `columns` are sure to be there, and there is always a batch.

    A small file may have been through a spreadsheet, so it goes to the forgiving reader.
    """
    wanted = set(map(header_key, columns))
    size = path.stat().st_size * (_GZIP_RATIO if path.suffix == ".gz" else 1)
    if path.suffix.lower() == ".parquet":
        source = _parquet(path, wanted)
    elif size > WHOLE_FILE_BYTES and path.suffix.lower() != ".xlsx":
        source = _large_text(path, wanted)
    else:
        yield Sheet.read(path, findings, columns)
        return
    first = 0
    for batch in source:
        text = {name: _as_text(batch[name]) for name in batch.column_names}
        table = pd.DataFrame(text, copy=False)
        table.index += first
        first += len(table)
        yield Sheet(table, path.name)


def parse_together(
    sheets: Iterable[Sheet], parse: Callable[[Sheet], pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    """Parse batches, joining small ones: a download comes as hundreds of small files."""
    waiting: list[Sheet] = []
    for sheet in sheets:
        if waiting and not _fits(sheet, waiting):
            yield _parse_joined(waiting, parse)
            waiting = []
        waiting.append(sheet)
    yield _parse_joined(waiting, parse)


def _fits(sheet: Sheet, waiting: list[Sheet]) -> bool:
    """A table with `attrs` was read whole. It has its own decimal mark, so it joins no other."""
    first = waiting[0].table
    alike = not (first.attrs or sheet.table.attrs) and first.columns.equals(sheet.table.columns)
    return alike and sum(map(len, waiting)) + len(sheet) <= BATCH_ROWS


def _parse_joined(sheets: list[Sheet], parse: Callable[[Sheet], pd.DataFrame]) -> pd.DataFrame:
    if len(sheets) > 1:
        # After a refusal they go one by one, so that it names the right file and row.
        with suppress(InputError):
            table = pd.concat([sheet.table for sheet in sheets], ignore_index=True)
            return parse(Sheet(table, sheets[0].name))
    return pd.concat(map(parse, sheets))


def _as_text(column: pa.Array) -> pd.Series:
    if column.type in (pa.uuid(), pa.binary(16)):  # the ids of version 2
        ids = column.cast(pa.binary(16)).to_pandas()
        return ids.map(bytes.hex, na_action="ignore").astype("str")
    return column.cast(pa.string()).to_pandas()


def _chosen(names: Sequence[str], wanted: set[str]) -> list[str]:
    return [name for name in names if header_key(name) in wanted] or list(names[:1])


def _parquet(path: Path, wanted: set[str]) -> Iterator[pa.RecordBatch]:
    try:
        with pq.ParquetFile(path, pre_buffer=False) as file:
            names = _chosen(file.schema_arrow.names, wanted)
            if not file.metadata.num_rows:
                yield pa.RecordBatch.from_pylist([], file.schema_arrow).select(names)
            yield from file.iter_batches(BATCH_ROWS, columns=names)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path.name} is not a whole Parquet file ({error}). Download it again."
        ) from error


def _large_text(path: Path, wanted: set[str]) -> Iterator[pa.RecordBatch]:
    is_json = opening(path).lstrip()[:1] in (b"[", b"{")
    remedy = (
        f"A file over {WHOLE_FILE_BYTES // 2**20} MB must be Parquet, a JSON array of rows, or "
        "UTF-8 CSV with its header on the first line."
    )
    with database() as connection, reading(path, remedy) as file:
        if is_json:
            names = connection.read_json(file, records="true").columns
            if wanted.isdisjoint(map(header_key, names)):
                raise InputError(f"{path.name} does not hold the rows expected. {remedy}")
            # Stated types, because a column that is blank in the first rows would be misjudged.
            types = dict.fromkeys(_chosen(names, wanted), "VARCHAR")
            table = connection.read_json(file, records="true", columns=types)
        else:
            table = connection.read_csv(
                file, header=True, all_varchar=True, quotechar='"', escapechar='"'
            )
            chosen = (table.columns.index(name) + 1 for name in _chosen(table.columns, wanted))
            table = table.project(", ".join(f"#{position}" for position in chosen))
        rows = table.to_arrow_reader(BATCH_ROWS)
        yield pa.RecordBatch.from_pylist([], rows.schema)
        yield from rows


def database() -> duckdb.DuckDBPyConnection:
    """DuckDB with bounded memory, which downloads no extension and writes no file."""
    connection = duckdb.connect(config=_SETTINGS)
    connection.execute("SET enable_progress_bar = false")
    return connection


@contextmanager
def reading(path: Path, remedy: str) -> Iterator[str]:
    """The query parameter that names exactly this file. DuckDB's faults become refusals."""
    try:
        yield glob.escape(str(path.resolve()))
    except (duckdb.Error, pa.ArrowException, OSError, RuntimeError) as error:
        # DuckDB catches Ctrl-C itself and reports it as an error.
        if isinstance(error.__cause__, KeyboardInterrupt) or "interrupted" in str(error).lower():
            raise KeyboardInterrupt from None
        cause = " ".join(str(error).split("\n\n")[0].split())[:300]
        raise InputError(f"Cannot read {path.name}: {cause}. {remedy}") from error
