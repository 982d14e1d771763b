"""Rain and wind at each exposure location: the largest interpolated value of the storm's days."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools, Floats
from zicore.data.account import Account, name_storms
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.interpolation import inverse_distance, on_sphere
from zicore.labels import counted, listed
from zicore.tables.sheet import Sheet

Storm = Mapping[str, Any]
"""A row of the storms table."""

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


def read_before_noon(station: pd.Series, hour: pd.Series) -> Bools:
    """Which readings were taken before noon. One with no time takes its station's usual time."""
    usual = hour.groupby(station.to_numpy()).transform("median")
    return hour.fillna(usual).between(0, NOON, inclusive="neither").to_numpy()


def note_moved(station: pd.Series, findings: Findings) -> None:
    """Say whose readings were moved."""
    if len(moved := sorted(station.unique())):
        findings.note(
            "morning_gauges",
            f"The rain of {counted(len(moved), 'gauge')} read before noon ({listed(moved)}) fell "
            "mostly on the day before, and counts for that day.",
        )


def untimed_volunteers(station: pd.Series, hour: pd.Series) -> Bools:
    """Readings that state no time, but that their network takes in the morning."""
    return (hour.isna() & station.str.match(VOLUNTEERS, case=False)).to_numpy(bool)


def wetter_after(readings: pd.DataFrame, first: float, last: float) -> list[str]:
    """The gauges' ids, if they booked more on the day after `last` than from `first` to `last`."""
    readings = readings[readings["day"].between(first, last + 1)]
    is_after = readings["day"].to_numpy() > last
    values = np.nan_to_num(readings["value"].to_numpy())
    is_late = values[is_after].sum() > values[~is_after].sum()
    return sorted(readings["station"][is_after].unique()) if is_late else []


@dataclass(frozen=True)
class GaugeReadings:
    """Station positions, and for each (element, day) the stations that read it and their values."""

    lon: Floats
    lat: Floats
    readings: dict[tuple[str, float], tuple[np.ndarray, Floats]]

    @classmethod
    def of(
        cls, readings: pd.DataFrame, stations: pd.DataFrame, account: Account
    ) -> "GaugeReadings":
        """Place the readings, and keep one for each station, element and day."""
        readings = readings.assign(at=stations.index.get_indexer(readings["station"]))
        unplaced = sorted(readings["station"][readings["at"] < 0].unique())
        if unplaced:
            message = (
                f"No coordinates are given for the weather stations {listed(unplaced)}, so their "
                "readings cannot be used. Pass a station list that has them, such as "
                "ghcnd-stations.txt."
            )
            if (readings["at"] < 0).all():
                raise InputError(message)
            account.warn("stations_unplaced", message)
        readings = readings.drop(columns="station")
        highest = readings["element"].map(IMPOSSIBLE).astype(float)
        faults = {
            "failed NOAA's quality checks, or only presumed zero": readings["flagged"],
            "negative or impossibly large": ~readings["value"].between(0, highest),
            "station without coordinates": readings["at"] < 0,
        }
        keys = ["element", "day", "at"]
        readings = account.remove("weather", readings, faults).sort_values([*keys, "value"])
        repeated = {
            "repeats a station and day: the largest is kept": readings.duplicated(keys, "last")
        }
        readings = account.remove("weather", readings, repeated)
        account.count("weather", "kept", "readings to interpolate", len(readings))
        by_day = {
            key: (own["at"].to_numpy(), own["value"].to_numpy())
            for key, own in readings.groupby(["element", "day"])
        }
        return cls(stations["lon"].to_numpy(), stations["lat"].to_numpy(), by_day)

    def of_storm(self, storm: Storm, element: str) -> list[tuple[Floats, Floats]]:
        """For each day of the storm that has readings within reach: their places and values."""
        days = []
        for day in np.arange(storm["first_day"], storm["last_day"] + 1):
            at, values = self.readings.get((element, day), (np.zeros(0, int), np.zeros(0)))
            lon, lat = self.lon[at], self.lat[at]
            if (near := within_reach(lon, lat, storm["geometry"])).any():
                days.append((on_sphere(lon[near], lat[near]), values[near]))
        return days

    def coverage(self, storms: pd.DataFrame, element: str, account: Account) -> Bools:
        """Which storms have a reading of the element. Warns of those that lack some days."""
        days = np.array([len(self.of_storm(storm, element)) for storm in storms.to_dict("records")])
        partial = (days > 0) & (days <= storms["last_day"] - storms["first_day"])
        if partial.any():
            account.warn(
                "weather_days_missing",
                f"Some days of {name_storms(storms['storm_id'][partial])} have no "
                f"{ELEMENTS[element]} reading, so the maximum is over the other days. Add weather "
                "files that cover them.",
            )
        return days > 0

    def peaks(self, storm: Storm, lon: Floats, lat: Floats) -> Floats:
        """Rain (mm) and wind (m/s) at the given places; NaN for an element with no reading."""
        places = on_sphere(lon, lat)
        peaks = np.full((len(ELEMENTS), len(places)), np.nan)
        for element, peak in zip(ELEMENTS, peaks, strict=True):
            for stations, values in self.of_storm(storm, element):
                np.fmax(peak, inverse_distance(stations, values, places), out=peak)
        return peaks


def settle_wind(
    wind: Floats, windless: pd.Series, n_storms: int, account: Account
) -> Floats | None:
    """Few stations measure wind. Fill a minority of storms, and otherwise do without it."""
    if windless.empty:
        return wind
    cause = f"There is no wind reading (WSF2) within {REACH_KM} km for {name_storms(windless)}"
    remedy = "Airport stations, whose ids begin with USW, usually have it."
    if 2 * len(windless) > n_storms:
        account.warn("no_wind", f"{cause}, so the set has no wind. {remedy}")
        return None
    blank = np.isnan(wind)
    median = np.median(wind[~blank])
    account.count("exposure", "filled", f"no wind: the median, {median:.1f} m/s", blank.sum())
    account.warn("wind_filled", f"{cause}, so the median, {median:.1f} m/s, stands in. {remedy}")
    return np.where(blank, median, wind)
