"""Where the weather stations are."""

import re
from pathlib import Path

import pandas as pd

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import listed
from zicore.tables.sheet import Sheet
from zicore.tables.streaming import opening

_FIXED_WIDTH = re.compile(rb"\s*[A-Z]{2}[\w-]{9} [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4}", re.I)
_ID = ("STATION", "ID", "STATION_ID")
LAT, LON = ("LATITUDE", "LAT"), ("LONGITUDE", "LON", "LONG", "LNG")
FAILED_CHECK = r"P,|[^,]*, *[A-Z]"  # in a reading's flags: only presumed zero, or of bad quality


def read_stations(path: Path, findings: Findings) -> pd.DataFrame:
    """`lon` and `lat` by station id, from ghcnd-stations.txt or a table."""
    if not _FIXED_WIDTH.match(opening(path)):
        return stations_in(Sheet.read(path, findings, expected=(*_ID, *LAT, *LON)))
    lines = pd.Series(opening(path, -1).decode("latin-1").splitlines(), dtype="str")
    fields = {"id": lines.str[:11], "lat": lines.str[12:20], "lon": lines.str[21:30]}
    return stations_in(Sheet(pd.DataFrame(fields), path.name))


def stations_in(sheet: Sheet) -> pd.DataFrame:
    """The distinct stations of a table that have coordinates."""
    sheet.require("a list of weather stations", _ID, LAT, LON)
    places = pd.DataFrame(
        {"station": station_ids(sheet), "lon": sheet.numbers(*LON), "lat": sheet.numbers(*LAT)}
    )
    places = places.dropna().drop_duplicates().set_index("station")
    astray = (places["lon"].abs() > 180) | (places["lat"].abs() > 90)
    if astray.any():
        raise InputError(
            f"In {sheet.name}, the stations {listed(places.index[astray])} are not on the globe. "
            "Give degrees, and check that latitude and longitude are not swapped."
        )
    return places


def station_ids(sheet: Sheet) -> pd.Series:
    """Ids without the prefix that Climate Data Online adds."""
    return sheet.ids(*_ID).str.upper().str.removeprefix("GHCND:")
