"""GHCN-Daily in each of its layouts: its stations, and their rain in mm and wind in m/s."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely
from duckdb import DuckDBPyConnection

from zicore.data.account import Account, name_storms
from zicore.data.units import Units
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import listed
from zicore.progress import Progress
from zicore.tables.sheet import Sheet, as_dates, from_compact
from zicore.tables.streaming import database, opening, reading
from zicore.tables.values import describe_rows
from zicore.weather import gauges
from zicore.weather.gauges import ELEMENTS, FAILED_CHECK, IMPOSSIBLE, LAT, LON, within_reach
from zicore.weather.quantities import undeclared

MISSING = -9999
CODES = (9_999, 99_999)  # what exports put in place of MISSING
SCALES: dict[Units, dict[str, float]] = {
    "standard": {"PRCP": 25.4, "WSF2": 0.44704},
    "metric": {"PRCP": 1.0, "WSF2": 1.0},
    "tenths": {"PRCP": 0.1, "WSF2": 0.1},
}
_UNIT_CHOICES = "standard (inches and mph), metric (mm and m/s) or tenths (of mm and m/s)"
_STATION_LINE = re.compile(rb"\s*[A-Z]{2}[\w-]{9} [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4}", re.I)
_ID = ("STATION", "ID", "STATION_ID")
_DLY = re.compile(rb"\s*[A-Z]{2}[\w-]{9}\d{6}\w{4}[ \d-]{5}", re.IGNORECASE)
_DLY_VALUE = r"( {4}\d| {3}[\d-]\d| {2}[\d-]\d{2}| [\d-]\d{3}|[\d-]\d{4})"
_DLY_LINE = re.compile(rf".{{11}}\d{{6}}\w{{4}}({_DLY_VALUE}\D\D.){{31}}\s*")
_LONG = re.compile(
    rb'(?:"?ID"?.*\n)?\s*"?[A-Z]{2}[\w-]{9}"?([,;\t|])"?\d{8}"?\1"?[A-Z][\w*]{3}"?\1', re.IGNORECASE
)
_LONG_QUERY = """
    SELECT upper(station) AS station, TRY_CAST(time AS DOUBLE) AS hour, CAST(day AS INTEGER) AS day,
        element, CAST(value AS INTEGER) AS value,
        coalesce(trim(quality) != '', false) OR coalesce(measure = 'P', false) AS flagged
    FROM read_csv($file, auto_detect = false, header = $header, delim = $delimiter, quote = '"',
        null_padding = true, columns = {'station': 'VARCHAR', 'day': 'VARCHAR',
        'element': 'VARCHAR', 'value': 'VARCHAR', 'measure': 'VARCHAR', 'quality': 'VARCHAR',
        'source': 'VARCHAR', 'time': 'VARCHAR'})
    WHERE element IN ('PRCP', 'WSF2') AND CAST(day AS INTEGER) IN (SELECT day FROM days)
        AND upper(station) NOT IN (SELECT station FROM far)
"""


WeatherFile: TypeAlias = Path | pd.DataFrame
"""A file in one of NOAA's coded layouts, or the readings of a wide table, which is small."""


def open_weather(
    paths: Sequence[Path], station_lists: Sequence[Path], units: Units | None, findings: Findings
) -> tuple[pd.DataFrame, list[WeatherFile]]:
    """The stations' positions by id, and the files for `read_weather`."""
    places = [read_stations(path, findings) for path in station_lists]
    files = []
    for path in paths:
        start = opening(path)
        if _DLY.match(start) or _LONG.match(start):
            files.append(path)
        else:
            sheet = Sheet.read(path, findings, expected=("STATION", "DATE", *ELEMENTS))
            files.append(_read_wide(sheet, units, findings))
            if sheet.has("LATITUDE", "LONGITUDE"):
                places.append(_stations_in(sheet).sort_values(["lon", "lat"]))
    if not places:
        raise InputError(
            "The weather files give no station coordinates. Pass --stations with "
            "ghcnd-stations.txt, or a table of id, latitude and longitude."
        )
    stations = pd.concat(places)
    return stations[~stations.index.duplicated()].sort_index(), files


def read_weather(
    files: Sequence[WeatherFile],
    stations: pd.DataFrame,
    storms: pd.DataFrame,
    account: Account,
    progress: Progress,
) -> pd.DataFrame:
    """Columns station, day, element, value and flagged: for the storms' days and surroundings."""
    spans = zip(storms["first_day"], storms["last_day"], strict=True)
    days = np.unique(np.concatenate([np.arange(first, last + 1) for first, last in spans]))
    with_mornings = np.union1d(days, days + 1)
    compact = as_dates(pd.Series(with_mornings)).dt.strftime("%Y%m%d").astype(int)
    extent = shapely.box(*shapely.total_bounds(storms["geometry"].to_numpy()))
    far = stations.index[
        ~within_reach(stations["lon"].to_numpy(), stations["lat"].to_numpy(), extent)
    ]
    parts, months = [], set(compact // 100)
    # One connection serves all the files: a state has thousands.
    with database() as connection:
        connection.register("day_list", pd.DataFrame({"day": compact}))
        connection.register("far_list", pd.DataFrame({"station": far.astype(object)}))
        connection.execute("CREATE TABLE days AS FROM day_list")
        connection.execute(
            "CREATE TABLE far AS SELECT CAST(station AS VARCHAR) station FROM far_list"
        )
        for done, file in enumerate(files):
            progress("Reading weather", done, len(files))
            readings = (
                _read_coded(file, months, connection, account) if isinstance(file, Path) else file
            )
            parts.append(readings[readings["day"].isin(with_mornings)])
    readings = pd.concat(parts, ignore_index=True).astype({"station": "str", "flagged": bool})
    readings = readings[~readings["station"].isin(far)]
    readings = _on_their_days(readings, storms, account)
    readings = readings[readings["day"].isin(days)]
    account.count("weather", "read", "rain and wind near the storms, on their days", len(readings))
    return readings


def _on_their_days(
    readings: pd.DataFrame, storms: pd.DataFrame, findings: Findings
) -> pd.DataFrame:
    """Rain that was read in the morning goes to the day before."""
    is_rain = (readings["element"] == "PRCP").to_numpy()
    hour = readings.pop("hour") if "hour" in readings else pd.Series(np.nan, readings.index)
    early, untimed = gauges.morning_readings(
        readings["station"], hour.where(is_rain), is_rain, findings
    )
    if (untimed := untimed & is_rain).any():
        spans = zip(storms["first_day"], storms["last_day"], strict=True)
        volunteers = readings[untimed & ~readings["flagged"]]
        if any(late := [bool(gauges.wetter_after(volunteers, *span)) for span in spans]):
            findings.warn(
                "rain_next_morning",
                "Volunteers' gauges are read in the morning, and these files do not give the time. "
                f"They booked more on the day after {name_storms(storms['storm_id'][late])} than "
                "on its days. Use NOAA's by_station files, or end each storm a day later.",
            )
    return readings.assign(day=readings["day"] - early)


def _read_coded(
    path: Path, months: set[int], connection: DuckDBPyConnection, findings: Findings
) -> pd.DataFrame:
    """A file in tenths: by_station or by_year, with a line for each reading, or else .dly."""
    start = opening(path)
    if match := _LONG.match(start):
        has_header = start.lstrip(b'"')[:3].upper() in (b"ID,", b'ID"')
        with reading(path, "Use the file as NOAA publishes it.") as file:
            options = {"file": file, "header": has_header, "delimiter": match[1].decode()}
            coded = connection.execute(_LONG_QUERY, options).df()
    else:
        coded = _read_dly(path, months)
    coded = coded[coded["value"].notna() & (coded["value"] != MISSING)]
    if (is_code := coded["value"].isin(CODES)).any():
        findings.warn(
            "missing_marker",
            f"{path.name} holds {coded['value'][is_code].iloc[0]}, which marks a missing reading. "
            "Those were left out. Use the file as NOAA publishes it.",
        )
        coded = coded[~is_code]
    return coded.assign(day=from_compact(coded["day"]), value=coded["value"] / 10)


def _read_dly(path: Path, months: set[int]) -> pd.DataFrame:
    """A line is a month of one element: 31 groups of a value in 5 characters and 3 flags."""
    rows = []
    for number, line in enumerate(opening(path, -1).decode("latin-1").splitlines(), 1):
        if line[17:21] not in ELEMENTS:
            continue
        line = line.ljust(269)
        if not _DLY_LINE.fullmatch(line):
            raise InputError(
                f"Line {number:,} of {path.name} does not keep to the fixed columns of a .dly "
                "file. Use the file as NOAA publishes it."
            )
        if (month := int(line[11:17])) in months:
            for day, at in enumerate(range(21, 269, 8), 100 * month + 1):
                flagged = line[at + 6] != " " or line[at + 5] == "P"
                rows.append((line[:11].upper(), day, line[17:21], int(line[at : at + 5]), flagged))
    table = pd.DataFrame(rows, columns=["station", "day", "element", "value", "flagged"])
    return table.astype({"day": int, "value": int})


def _read_wide(sheet: Sheet, units: Units | None, findings: Findings) -> pd.DataFrame:
    """Climate Data Online and the "access" files: a column for each element."""
    sheet.require("a table of daily weather", "STATION", "DATE", tuple(ELEMENTS))
    if sheet.text("DATE").str.fullmatch(r"\d{4}(-?\d\d)?").any():
        raise InputError(
            f"{sheet.name} is a monthly or yearly summary: its DATE has no day. Use the daily "
            "summaries (GHCN-Daily)."
        )
    if units is None:
        raise InputError(
            f"{sheet.name} does not state its units, and NOAA writes this layout in three. Give "
            f"--weather-units: {_UNIT_CHOICES}."
        )
    where = pd.DataFrame({"station": _station_ids(sheet), "day": sheet.days("DATE")})
    parts = []
    for element in filter(sheet.has, ELEMENTS):
        stated = sheet.numbers(element).replace(MISSING, np.nan)
        flags = sheet.text(f"{element}_ATTRIBUTES")
        flagged, value = flags.str.match(FAILED_CHECK), stated * SCALES[units][element]
        # Only large runs of nines are codes: 999 tenths of a mm is an ordinary day's rain.
        numbers = stated.to_numpy()
        is_code = (value.abs() > IMPOSSIBLE[element] / 4) & undeclared(numbers, numbers)
        if is_code.any():
            findings.warn(
                "missing_marker",
                f"{element} in {sheet.name} holds {stated[is_code].iloc[0]:g} in "
                f"{describe_rows(stated, is_code)}, far from its other values. That marks a "
                "missing reading, and was left out. Supply the real values if you have them.",
            )
        stated, value = stated.mask(is_code), value.mask(is_code)
        hour = gauges.stated_hours(flags, sheet)
        if misfit := _misfit(stated[~flagged].dropna(), element, units):
            raise InputError(
                f"{element} in {sheet.name} cannot be in {units} units: {misfit}. Choose another "
                f"of {_UNIT_CHOICES}."
            )
        parts.append(
            where.assign(element=element, value=value, flagged=flagged, hour=hour)[value.notna()]
        )
    return pd.concat(parts)


def _misfit(stated: pd.Series, element: str, units: Units) -> str | None:
    """Why the stated units must be wrong, where the values show it."""
    if units == "tenths" and (stated % 1).any():
        return "tenths are whole numbers, and it has decimals"
    # A few impossible values are faults of the station: exports can come without their flags.
    values = stated * SCALES[units][element]
    if (values > IMPOSSIBLE[element]).mean() > 0.01:
        unit = "mm in a day" if element == "PRCP" else "m/s"
        return f"its values would reach {values.max():,.0f} {unit}"
    if units != "tenths" and stated.nunique() > 20 and not (stated % 1).any():
        return "all its values are whole numbers, as tenths are"
    if units == "metric" and element == "PRCP" and 0 < stated[stated > 0].min() < 0.1:
        return "it has hundredths, as inches do"
    return None


def read_stations(path: Path, findings: Findings) -> pd.DataFrame:
    """`lon` and `lat` by station id, from ghcnd-stations.txt or a table."""
    if not _STATION_LINE.match(opening(path)):
        return _stations_in(Sheet.read(path, findings, expected=(*_ID, *LAT, *LON)))
    lines = pd.Series(opening(path, -1).decode("latin-1").splitlines(), dtype="str")
    fields = {"id": lines.str[:11], "lat": lines.str[12:20], "lon": lines.str[21:30]}
    return _stations_in(Sheet(pd.DataFrame(fields), path.name))


def _stations_in(sheet: Sheet) -> pd.DataFrame:
    """The distinct stations of a table that have coordinates."""
    sheet.require("a list of weather stations", _ID, LAT, LON)
    places = pd.DataFrame(
        {"station": _station_ids(sheet), "lon": sheet.numbers(*LON), "lat": sheet.numbers(*LAT)}
    )
    places = places.dropna().drop_duplicates().set_index("station")
    astray = (places["lon"].abs() > 180) | (places["lat"].abs() > 90)
    if astray.any():
        raise InputError(
            f"In {sheet.name}, the stations {listed(places.index[astray])} are not on the globe. "
            "Give degrees, and check that latitude and longitude are not swapped."
        )
    return places


def _station_ids(sheet: Sheet) -> pd.Series:
    """Ids without the prefix that Climate Data Online adds."""
    return sheet.ids(*_ID).str.upper().str.removeprefix("GHCND:")
