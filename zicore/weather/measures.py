"""The columns of a table of gauges or polygons that hold a measurement."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Floats
from zicore.data.units import parse_unit, units_in_name
from zicore.tables.headers import column_name, header_key
from zicore.tables.numbers import try_numbers

_NOT_MEASURES = re.compile(
    r"(station|site|gauge|event|episode|object|storm)?(id|no|number)|f?id|index|column\d+|station"
    r"|site|gauge|(e|s|begin|end)?(lon|lat|long|lng|longitude|latitude)|elev(ation)?(m|ft)?"
    r"|altitude|zip(code)?|(county|state)?fips|county|state|year|month|day|hour|(obs)?time"
    r"|(obs|observation)?date(time)?|timestamp|.*attributes|shape(area|leng(th)?)"
    r"|tessellate|extrude|visibility|draworder"  # KML's own
)
_TRACE = ("t", "tr", "trace")
_UNKNOWN = ("unk", "unknown", "m", "missing")
_WITH_UNITS = r"^(?:>=?|≥)?\s*(\d+\.?\d*)\s*\+?\s*([a-zA-Z][a-zA-Z/]*)\.?\+?$"


@dataclass(frozen=True, eq=False)
class Measure:
    """A column's numbers, its units if it states them, and the rows that hold other text."""

    name: str
    units: str | None
    values: Floats
    unreadable: Bools


def measures(table: pd.DataFrame, where: str) -> list[Measure]:
    """Each column that is mostly numbers, and is not a place, a time or an id."""
    stated = [
        table[name].dropna().unique() for name in table if header_key(name) in ("unit", "units")
    ]
    common = str(stated[0][0]) if stated and len(stated[0]) == 1 else None
    columns = []
    for name, cells in table.items():
        if cells.dtype.kind in "bmM" or _NOT_MEASURES.fullmatch(header_key(str(name))):
            continue
        units = units_in_name(column_name(name)) or common
        if cells.dtype.kind not in "iuf":
            cells, written = _plain(cells)
            units = written or units
        numbers, bad = try_numbers(cells, where)
        if numbers.count() > bad.sum():
            columns.append(Measure(str(name), units, numbers.to_numpy(float), np.asarray(bad)))
    return columns


def _plain(cells: pd.Series) -> tuple[pd.Series, str | None]:
    """A trace is 0, and "34 kt" is 34 where every cell has the same units."""
    text = cells.astype("str").str.strip()
    words = text.str.lower()
    text = text.mask(words.isin(_TRACE), "0").mask(words.isin(_UNKNOWN))
    units = None
    if text.dropna().head(100).str.fullmatch(_WITH_UNITS).any():
        parts = text.str.extract(_WITH_UNITS)
        if parts[1].nunique() == 1 and parse_unit(written := parts[1].dropna().iloc[0]):
            text, units = parts[0].fillna(text), written
    text.attrs = cells.attrs
    return text, units
