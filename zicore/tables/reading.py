"""The one reader of tables: CSV and its kin, xlsx, Parquet, GeoPackage and JSON."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables import limits
from zicore.tables.decoding import gunzip, to_utf8
from zicore.tables.delimited import read_delimited
from zicore.tables.geopackage import SQLITE_MARK, read_geopackage
from zicore.tables.headers import column_names
from zicore.tables.parquet import read_parquet
from zicore.tables.workbook import main_table, read_workbook

TABLE_SUFFIXES = ("csv", "xlsx", "parquet", "json", "tsv", "txt", "gz", "xlsm", "geoparquet")
SHAPE_SUFFIXES = ("geojson", "gpkg")  # tables too, but often of regions or weather
ZIP_MARK = b"PK\x03\x04"


def read_table(
    path: str | Path,
    findings: Findings,
    *,
    content: bytes | None = None,
    expected: Collection[str] = (),
) -> pd.DataFrame:
    """A file's table, with lower snake_case column names. With `content`, `path` only names it.

    Cells are not interpreted, since only the caller knows that 007 is an id: pass each column to
    a parser of `numbers`, `dates` or `values`. What those need of the file travels with each
    column in `attrs`: its name (`source`), its `decimal` mark, its `crs` and its `captions` on
    money. `expected` column names help to tell the header from titles, and the table's sheet from
    others.
    """
    path = Path(path)
    if content is None and read_bytes(path, 4) == b"PAR1":
        table = read_parquet(path, path.name)
    else:
        content = read_bytes(path) if content is None else content
        table = _parse(content, path.name, expected, findings)
    table.attrs["source"] = path.name
    return table


def read_bytes(path: Path, size: int = -1) -> bytes:
    """A file's content, or its first `size` bytes."""
    try:
        if size < 0:
            limits.check_unpacked(path.stat().st_size, path.name)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _parse(
    content: bytes, name: str, expected: Collection[str], findings: Findings
) -> pd.DataFrame:
    if content.startswith(b"\x1f\x8b"):
        content = gunzip(content, name)
    if content.startswith(b"PAR1"):
        return read_parquet(content, name)
    if content.startswith(SQLITE_MARK):
        return read_geopackage(content, name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old xls workbook, or has a password. Save it as xlsx with no password."
        )
    if content.startswith(ZIP_MARK):
        return main_table(read_workbook(content, name), name, expected, findings)
    content = to_utf8(content, name, findings)
    if name.lower().removesuffix(".gz").endswith((".json", ".jsonl", ".geojson")):
        return _read_json(content, name, findings)
    return read_delimited(content, name, expected, findings)


def _read_json(content: bytes, name: str, findings: Findings) -> pd.DataFrame:
    """A list of records: bare, one a line, or the one such list in an object, as in GeoJSON."""
    try:
        try:
            records = json.loads(content)
        except json.JSONDecodeError:
            records = [json.loads(line) for line in content.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not complete, valid JSON. Export it again.") from error
    crs = None
    if isinstance(records, dict) and records.get("type") == "FeatureCollection":
        if _is_one_page(records):
            message = (
                f"{name} says that it holds only some of the features that were asked for. "
                "Download the rest, and join them."
            )
            findings.warn("table_incomplete", message)
        records, crs = _features(records, name)
    elif isinstance(records, dict):
        lists = [value for value in records.values() if isinstance(value, list)]
        records = lists[0] if len(lists) == 1 else None
    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        raise InputError(f"{name} does not hold a list of records. Save the table as CSV.")
    table = pd.DataFrame(records)
    limits.check_shape(len(table), len(table.columns), name)
    table.columns = column_names(table.columns, name)
    mixed = [column for column in table if table[column].dtype == object]
    table = table.astype(dict.fromkeys(mixed, "str"))
    if crs:
        table.attrs["crs"] = crs
    return table


def _is_one_page(collection: dict[str, Any]) -> bool:
    """Map servers stop at a limit, and say so: ArcGIS by a flag, and others by the full count."""
    about, features = collection.get("properties"), collection.get("features")
    stated = collection | (about if isinstance(about, dict) else {})
    total = stated.get("numberMatched", stated.get("totalFeatures"))
    is_short = isinstance(total, int) and isinstance(features, list) and total > len(features)
    return is_short or stated.get("exceededTransferLimit") is True


def _features(collection: dict[str, Any], name: str) -> tuple[list[dict[str, Any]], str | None]:
    """Each feature's properties, with its shape as GeoJSON text in `geometry`; and the CRS."""
    try:
        records = [
            (feature.get("properties") or {})
            | {"geometry": json.dumps(shape) if (shape := feature.get("geometry")) else None}
            for feature in collection["features"]
        ]
        return records, (collection.get("crs") or {}).get("properties", {}).get("name")
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"{name} is not valid GeoJSON. Export it again.") from error
