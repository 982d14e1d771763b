"""The columns of a table of gauges or polygons that hold a measurement."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Floats
from zicore.data.columns import peril_of
from zicore.data.units import parse_unit, units_in_name
from zicore.labels import in_quotes
from zicore.tables.headers import column_name, header_key
from zicore.tables.numbers import try_numbers
from zicore.weather.quantities import undeclared

_NOT_MEASURES = re.compile(
    r"(station|site|gauge|event|episode|object|storm)?(id|no|number)|f?id|index|column\d+|station"
    r"|site|gauge|(e|s|begin|end)?(lon|lat|long|lng|longitude|latitude)|elev(ation)?(m|ft)?"
    r"|altitude|zip(code)?|(county|state)?fips|county|state|year|month|day|hour|(obs)?time"
    r"|(obs|observation)?date(time)?|timestamp|.*attributes|shape(area|leng(th)?)"
    r"|tessellate|extrude|visibility|draworder"  # KML's own
)
_TRACE = ("t", "tr", "trace")
_UNKNOWN = ("unk", "unknown", "m", "missing")
# A band, as in "58-73 mph" or "74+ mph", counts as its lower end.
_WITH_UNITS = (
    r"^(?:>=?|≥)?\s*(\d+\.?\d*)\s*(?:\+|(?:-|–|to)\s*(\d+\.?\d*))?"
    r'\s*([a-zA-Z][a-zA-Z/]*|")?\.?\+?$'
)
_NOT_WEATHER = re.compile(
    r"(^|_)(area|acres|hectares|perimeter|length|sq_?(km|mi)|km2|pop(ulation)?|name|label|title)"
    r"(_|\d|$)"
)
_UNITS = re.compile(r"(.*?)(units?|uom|unitsofmeasure|unitofmeasure(ment)?)")
_ELEMENTS = ("element", "datatype", "variable", "parameter")
_KINDS = re.compile(r".*(type|event|kind|phenom|peril|hazard|category|report).*")
_PERIL_WORDS = {
    "hail": r"hail|^h$",
    "snow": r"snow|sleet|blizzard|freezing|\bice\b",
    "wind": r"wind(?! ?chill)|\bwnd\b|gust|\bgst\b|^g$",
    "rain": r"rain|precip|prcp|^r$",
    "surge": r"surge",
    "tornado": r"torn",
}
_COMMON_UNITS = {"depth": "mm", "speed": "m/s", "rate": "mm/h"}


@dataclass(frozen=True, eq=False)
class Measure:
    """A column's numbers in the `rows` of one kind, and which rows hold other text.

    `about` has what a `Field` says of it, from its name and its units on.
    """

    column: str
    values: Floats
    unreadable: Bools
    rows: Bools
    about: dict[str, Any]


def measures(table: pd.DataFrame, where: str) -> list[Measure]:
    """Each column that is mostly numbers, and is not a place, a time or an id.

    A column that holds several kinds of reading gives a measure for each.
    """
    columns, worded = {}, set()
    for name, cells in table.items():
        if cells.dtype.kind in "bmM" or _NOT_MEASURES.fullmatch(header_key(str(name))):
            continue
        written = None
        if cells.dtype.kind not in "iuf":
            cells, written = _plain(cells)
        numbers, bad = try_numbers(cells, where)
        if numbers.count() > bad.sum():
            columns[str(name)] = (numbers.to_numpy(float), np.asarray(bad), written)
        elif bad.any():
            worded.add(peril_of(column_name(name)))
    found = []
    for name, (values, bad, written) in columns.items():
        key = column_name(name)
        units = _row_units(table, name) if written is None else written
        peril = peril_of(key)
        # Where the weather's own column is words, a column of numbers is likely something else.
        is_unlikely = (
            not peril and written is None and bool(_NOT_WEATHER.search(key) or any(worded))
        )
        for rows, about in _parts(table, name, units, len(columns) == 1, where):
            converted, of_units = _in_one_unit(
                values, units.where(rows & ~np.isnan(values)), name, where
            )
            about = {"file": where, "peril": peril, "is_unlikely": is_unlikely, **about, **of_units}
            lacks_units = np.isnan(converted) & ~np.isnan(values)
            found.append(Measure(name, converted, bad | lacks_units, rows, about))
    return found


def _plain(cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """A trace is 0, and "34 kt" is 34. Also each row's units, if any are written."""
    text = cells.astype("str").str.strip()
    words = text.str.lower()
    text = text.mask(words.isin(_TRACE), "0").mask(words.isin(_UNKNOWN))
    units = None
    distinct = pd.Series(text.dropna().unique(), dtype="str")
    if distinct.str.contains(r'\d\s*[-–+a-zA-Z"]|^[>≥]').any():
        low, high, written = (part for _, part in text.str.extract(_WITH_UNITS).items())
        written = written.replace('"', "in")
        known = [each for each in written.dropna().unique() if parse_unit(each)]
        is_read = (written.isna() | written.isin(known)) & ~(
            high.astype(float) <= low.astype(float)
        )
        text = low.where(is_read).fillna(text)
        units = written.where(is_read) if known else None
    text.attrs = cells.attrs
    return text, units


def _row_units(table: pd.DataFrame, name: str) -> pd.Series:
    """From the column's name, or from a column of units: its own, or else the table's."""
    stated = units_in_name(column_name(name))
    headers = {m[1]: other for other in table if (m := _UNITS.fullmatch(header_key(str(other))))}
    header = headers.get(header_key(name), headers.get(""))
    if stated or header is None:
        return pd.Series(stated, table.index, "str")
    return _text(table[header])


def _text(cells: pd.Series) -> pd.Series:
    return cells.astype("str").str.strip().replace("", None)


def _parts(
    table: pd.DataFrame, name: str, units: pd.Series, is_alone: bool, where: str
) -> Iterator[tuple[Bools, dict[str, Any]]]:
    """The rows of each element, or of each peril, or else all."""
    for header in table if not peril_of(column_name(name)) or is_alone else ():
        if header_key(str(header)) in _ELEMENTS and (cells := _text(table[header])).notna().any():
            for element in cells.dropna().unique():
                label = str(element) if is_alone else f"{name}:{element}"
                about = {"name": label, "aliases": (name, element), "peril": _peril(element)}
                yield (cells == element).to_numpy(), about
            return
    header, kinds = _kinds(table, name, units)
    if kinds is None:
        yield np.ones(len(table), bool), {"name": name}
        return
    for kind in kinds.unique():
        rows = (kinds == kind).to_numpy()
        selection = (
            f"Column '{name}' of {where} holds several kinds of reading. By {header}, the "
            f"{rows.sum():,} rows of {kind} were read, and {(~rows).sum():,} others left out."
        )
        peril = None if kind == "depth" else kind
        yield (
            rows,
            {"name": f"{name}:{kind}", "aliases": (name,), "peril": peril, "selection": selection},
        )


def _peril(words: str) -> str | None:
    return next((p for p, said in _PERIL_WORDS.items() if re.search(said, words.lower())), None)


def _kinds(table: pd.DataFrame, name: str, units: pd.Series) -> tuple[str, pd.Series | None]:
    """What tells a mixed column's rows apart, and each row's peril."""
    headers = [h for h in table if h != name and _KINDS.fullmatch(header_key(str(h)))]
    # Words are surer than the letters that stand for them.
    texts = {header: _text(table[header]).fillna("") for header in headers}
    for header in sorted(texts, key=lambda header: -texts[header].str.len().mean()):
        perils = {words: _peril(words) or "other" for words in texts[header].unique()}
        kinds = set(perils.values())
        is_coded = max(map(len, perils), default=0) == 1 and len(kinds - {"other"}) < 2
        if len(kinds) > 1 and not is_coded and not peril_of(column_name(name)):
            return f"its column '{header}'", texts[header].map(perils)
    parsed = {each: unit.kind for each in units.dropna().unique() if (unit := parse_unit(each))}
    if {"speed", "depth"} <= set(parsed.values()):
        return "their units", units.map(parsed).replace("speed", "wind").fillna("other")
    return "", None


def _in_one_unit(
    values: Floats, units: pd.Series, name: str, where: str
) -> tuple[Floats, dict[str, Any]]:
    """Rows in different units are converted. `units` is blank in rows that are not wanted."""
    stated = {each: parse_unit(each) for each in units.dropna().unique()}
    if len({unit or each.lower() for each, unit in stated.items()}) < 2:
        return values, {"units": next(iter(stated), None)}
    kinds = {unit and unit.kind for unit in stated.values()}
    common = _COMMON_UNITS.get(next(iter(kinds)) or "") if len(kinds) == 1 else None
    if not (target := parse_unit(common)):
        fault = (
            f"Column '{name}' of {where} is in several units that cannot be converted to one: "
            f"{in_quotes(stated)}. Keep the rows of one kind of reading."
        )
        return values, {"fault": fault}
    factors = units.map({each: unit.size / target.size for each, unit in stated.items() if unit})
    is_code = undeclared(values, values)
    converted = np.where(is_code | (values == 0), values, values * factors.to_numpy(float))
    return converted, {"units": common, "is_converted": True}
