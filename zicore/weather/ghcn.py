"""GHCN-Daily in each of its layouts, as readings of rain in mm and wind in m/s."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from duckdb import DuckDBPyConnection

from zicore.data.account import Account, name_storms
from zicore.data.units import Units
from zicore.errors import InputError
from zicore.progress import Progress
from zicore.tables.sheet import Sheet, as_dates, from_compact
from zicore.tables.streaming import database, opening, reading
from zicore.weather import mornings
from zicore.weather.daily_tables import MISSING, read_daily_table
from zicore.weather.gauges import ELEMENTS, storm_days, within_reach
from zicore.weather.stations import read_stations, stations_in

CODES = (9_999, 99_999)  # what exports put in its place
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


@dataclass(frozen=True)
class WeatherFile:
    """A file and its layout. A wide table is small, so its readings are here already."""

    path: Path
    layout: Literal["dly", "long", "wide"]
    readings: pd.DataFrame | None = None


def open_weather(
    paths: Sequence[Path], station_lists: Sequence[Path], units: Units | None, account: Account
) -> tuple[pd.DataFrame, list[WeatherFile]]:
    """The stations' positions by id, and each file's layout."""
    places = [read_stations(path, account) for path in station_lists]
    files = []
    for path in paths:
        start = opening(path)
        if _DLY.match(start):
            files.append(WeatherFile(path, "dly"))
        elif _LONG.match(start):
            files.append(WeatherFile(path, "long"))
        else:
            sheet = Sheet.read(path, account, expected=("STATION", "DATE", *ELEMENTS))
            files.append(WeatherFile(path, "wide", read_daily_table(sheet, units, account)))
            if sheet.has("LATITUDE", "LONGITUDE"):
                places.append(stations_in(sheet).sort_values(["lon", "lat"]))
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
    days = storm_days(storms)
    with_mornings = np.union1d(days, days + 1)
    compact = as_dates(pd.Series(with_mornings)).dt.strftime("%Y%m%d").astype(int)
    extent = shapely.box(*shapely.total_bounds(storms["geometry"].to_numpy()))
    far = stations.index[
        ~within_reach(stations["lon"].to_numpy(), stations["lat"].to_numpy(), extent)
    ]
    parts = []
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
            readings = file.readings
            if readings is None:
                coded = (
                    _read_dly(file.path, set(compact // 100))
                    if file.layout == "dly"
                    else _read_long(file.path, connection)
                )
                coded = coded[coded["value"].notna() & (coded["value"] != MISSING)]
                if (is_code := coded["value"].isin(CODES)).any():
                    account.warn(
                        "missing_marker",
                        f"{file.path.name} holds {coded['value'][is_code].iloc[0]}, which marks a "
                        "missing reading. Those were left out. Use the file as NOAA publishes it.",
                    )
                    coded = coded[~is_code]
                readings = coded.assign(day=from_compact(coded["day"]), value=coded["value"] / 10)
            parts.append(readings[readings["day"].isin(with_mornings)])
    readings = pd.concat(parts, ignore_index=True).astype({"station": "str", "flagged": bool})
    readings = readings[~readings["station"].isin(far)]
    readings = _on_their_days(readings, storms, account)
    readings = readings[readings["day"].isin(days)]
    account.count("weather", "read", "rain and wind near the storms, on their days", len(readings))
    return readings


def _on_their_days(readings: pd.DataFrame, storms: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Rain that was read in the morning goes to the day before."""
    is_rain = (readings["element"] == "PRCP").to_numpy()
    hour = readings.pop("hour") if "hour" in readings else pd.Series(np.nan, readings.index)
    early = mornings.read_before_noon(readings["station"], hour.where(is_rain)) & is_rain
    mornings.note_moved(readings["station"][early], account)
    untimed = mornings.untimed_volunteers(readings["station"], hour) & is_rain & ~early
    if untimed.any():
        spans = zip(storms["first_day"], storms["last_day"], strict=True)
        own = readings[untimed & ~readings["flagged"]]
        if any(late := [bool(mornings.wetter_after(own, *span)) for span in spans]):
            account.warn(
                "rain_next_morning",
                "Volunteers' gauges are read in the morning, and these files do not give the time. "
                f"They booked more on the day after {name_storms(storms['storm_id'][late])} than "
                "on its days. Use NOAA's by_station files, or end each storm a day later.",
            )
    return readings.assign(day=readings["day"] - early)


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


def _read_long(path: Path, connection: DuckDBPyConnection) -> pd.DataFrame:
    """by_station and by_year: a line for each reading."""
    start = opening(path)
    match = _LONG.match(start)
    assert match is not None
    options = {
        "header": start.lstrip(b'"')[:3].upper() in (b"ID,", b'ID"'),
        "delimiter": match[1].decode(),
    }
    with reading(path, "Use the file as NOAA publishes it.") as file:
        return connection.execute(_LONG_QUERY, {"file": file, **options}).df()
