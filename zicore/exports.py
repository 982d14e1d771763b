"""Tables as files for a spreadsheet or a GIS. Text stays text, and synthetic data says so."""

import io
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

SYNTHETIC_COLUMN = "synthetic"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(table: pd.DataFrame, *, synthetic: bool) -> bytes:
    """UTF-8 with the mark that Excel needs.

    CSV has no cell types, so text that a spreadsheet would run as a formula gets a leading
    apostrophe. Text made only of digits and separators, such as a cell id "-95.4,29.8", does not.
    """
    table = _labelled(table, synthetic)
    guarded = table.apply(
        lambda column: column if column.dtype.kind in "biufM" else column.astype(object).map(_inert)
    )
    return guarded.rename(columns=_inert).to_csv(index=False).encode("utf-8-sig")


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame], *, synthetic: bool) -> bytes:
    """A workbook with one sheet for each table."""
    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with pd.ExcelWriter(buffer, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        for name, table in sheets.items():
            sheet = writer.book.add_worksheet(name)
            # `strings_to_formulas` does not cover array formulas, such as "{=1+1}".
            sheet.add_write_handler(str, _write_text)
            _labelled(table, synthetic).to_excel(writer, sheet_name=name, index=False)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return buffer.getvalue()


def geojson_bytes(table: pd.DataFrame, shapes: np.ndarray, *, synthetic: bool) -> bytes:
    """One feature for each row, with `shapes` in degrees. A missing number is null."""
    import shapely

    rows = json.loads(
        _labelled(table, synthetic).to_json(
            orient="records", date_format="iso", double_precision=15
        )
    )
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(text or "null")}
        for row, text in zip(rows, shapely.to_geojson(shapely.orient_polygons(shapes)), strict=True)
    ]
    collection = {"type": "FeatureCollection", "synthetic": synthetic, "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False).encode()


def file_name(title: str, suffix: str, *, synthetic: bool) -> str:
    """A name that every file system takes: "Claims by county" gives claims-by-county.csv."""
    stem = "-".join(re.findall(r"[a-z0-9]+", title.lower()))[:80] or "table"
    return f"{'synthetic-' if synthetic else ''}{stem}.{suffix}"


def _labelled(table: pd.DataFrame, synthetic: bool) -> pd.DataFrame:
    return table.assign(**{SYNTHETIC_COLUMN: True}) if synthetic else table


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky and not re.fullmatch(r"-[\d.]+([,_] ?-?[\d.]+)?", value) else value


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int | None:
    return sheet.write_string(row, column, text, *style) if text else None
