"""What holds for any daily gauge: how far it reaches, and which day its rain belongs to.

A gauge that is read in the morning books most of a day's rain on the next date.
"""

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools, Floats
from zicore.findings import Findings
from zicore.geography.interpolation import on_sphere
from zicore.labels import counted, listed
from zicore.tables.sheet import Sheet

REACH_KM = 300
ELEMENTS = {"PRCP": "rain", "WSF2": "wind"}
# Above the world records: 1,825 mm in a day, and a gust of 113 m/s.
IMPOSSIBLE = {"PRCP": 2_000, "WSF2": 120}
LAT, LON = ("LATITUDE", "LAT"), ("LONGITUDE", "LON", "LONG", "LNG")
FAILED_CHECK = r"P,|[^,]*, *[A-Z]"  # in a reading's flags: only presumed zero, or of bad quality
NOON = 1200
VOLUNTEERS = r"(GHCND:)?(US1|CA1|RQ1|VQ1|BF1)"  # CoCoRaHS, whose gauges are read at about 7 am


def within_reach(lon: Floats, lat: Floats, window: shapely.Geometry) -> Bools:
    """The stations within REACH_KM of the window's bounding box."""
    west, south, east, north = window.bounds
    gap = on_sphere(lon, lat) - on_sphere(lon.clip(west, east), lat.clip(south, north))
    return np.linalg.norm(gap, axis=1) <= REACH_KM


def stated_hours(flags: pd.Series, sheet: Sheet) -> pd.Series:
    """The time as HHMM: from flags such as ",,7,0700", where it comes fourth, or from a column."""
    in_column = sheet.text("OBS_TIME", "TIME_OF_OBSERVATION", "OBSERVATION_TIME", "TOBS_TIME")
    text = flags.str.extract(r"^(?:[^,]*,){3}\s*(\d{3,4})\s*$")[0].fillna(in_column)
    parts = text.str.extract(r"(?i)^(\d\d?):?(\d\d)(?::\d\d|\.0)? ?([ap]m)?$")
    hour, half = parts[0].astype(float), parts[2].str.lower()
    hour = hour.where(half.isna(), hour % 12 + 12 * (half == "pm"))
    return 100 * hour + parts[1].astype(float)


def morning_readings(
    station: pd.Series, hour: pd.Series, is_rain: Bools, findings: Findings
) -> tuple[Bools, Bools]:
    """The rain read before noon, which counts for the day before, and volunteers' with no time.

    A reading with no time takes its station's usual one, if there is any.
    """
    usual = hour.groupby(station.to_numpy()).transform("median")
    early = hour.fillna(usual).between(0, NOON, inclusive="neither").to_numpy() & is_rain
    if moved := sorted(station[early].dropna().unique()):
        findings.note(
            "morning_gauges",
            f"The rain of {counted(len(moved), 'gauge')} read before noon ({listed(moved)}) fell "
            "mostly on the day before, and counts for that day.",
        )
    untimed = hour.isna() & station.str.match(VOLUNTEERS, case=False)
    return early, untimed.to_numpy(bool) & ~early


def wetter_after(readings: pd.DataFrame, first: float, last: float) -> list[str]:
    """The gauges' ids, if they booked more on the day after `last` than from `first` to `last`."""
    readings = readings[readings["day"].between(first, last + 1)]
    is_after = readings["day"].to_numpy() > last
    values = np.nan_to_num(readings["value"].to_numpy())
    is_late = values[is_after].sum() > values[~is_after].sum()
    return sorted(readings["station"][is_after].unique()) if is_late else []
