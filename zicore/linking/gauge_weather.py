"""A build's rain and wind from daily gauges: the largest interpolated value of a storm's days."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from zicore.arrays import Bools
from zicore.data.account import Account, name_storms
from zicore.data.columns import ColumnInfo
from zicore.errors import InputError
from zicore.geography.interpolation import inverse_distance, on_sphere
from zicore.labels import listed
from zicore.linking.claims import Claims
from zicore.linking.matching import StormRecord
from zicore.progress import Progress
from zicore.weather import ghcn
from zicore.weather.at_homes import positions
from zicore.weather.gauges import ELEMENTS, IMPOSSIBLE, REACH_KM, within_reach
from zicore.weather.sampling import MEANINGS

_RAIN = ColumnInfo("rain", "mm", MEANINGS["max-day"])
_WIND = ColumnInfo("wind", "m/s", "the storm's fastest two-minute wind")


@dataclass(frozen=True, eq=False)
class GaugeWeather:
    """The source of whichever of rain and wind no earlier source gave."""

    stations: pd.DataFrame
    files: Sequence[ghcn.WeatherFile]
    account: Account
    progress: Progress

    def add_weather(
        self,
        storms: pd.DataFrame,
        records: list[StormRecord],
        homes: pd.DataFrame,
        claims: Claims | None,
    ) -> list[ColumnInfo]:
        """See `build.WeatherSource`. A storm with no reading of rain is left out."""
        columns = [column for column in (_RAIN, _WIND) if column.name not in records[0].weather]
        if not columns:
            return []
        readings = ghcn.read_weather(self.files, self.stations, storms, self.account, self.progress)
        readings = _usable(readings, self.stations, self.account)
        if _RAIN in columns:
            has_rain = self._interpolate("PRCP", readings, storms, records, homes)
            _check_rain(storms["storm_id"], has_rain, self.account)
            for record in compress(records, ~has_rain):
                record.left_out = record.left_out or "no rain reading"
        is_staying = [not record.left_out for record in records]
        if _WIND in columns and any(is_staying):
            storms, records = storms[is_staying], list(compress(records, is_staying))
            has_wind = self._interpolate("WSF2", readings, storms, records, homes)
            _settle_wind(records, storms["storm_id"][~has_wind], self.account)
        return [column for column in columns if all(column.name in r.weather for r in records)]

    def _interpolate(
        self,
        element: str,
        readings: pd.DataFrame,
        storms: pd.DataFrame,
        records: list[StormRecord],
        homes: pd.DataFrame,
    ) -> Bools:
        """Give each record the element's peak, or NaN. Returns which storms have a reading."""
        readings = readings[readings["element"] == element].set_index("day")
        (lon, lat), n_days = positions(homes), np.zeros(len(storms))
        for row, (storm, record) in enumerate(zip(storms.itertuples(), records, strict=True)):
            self.progress(f"Interpolating {ELEMENTS[element]}", row, len(storms))
            points = on_sphere(lon[record.homes], lat[record.homes])
            peak = record.weather[ELEMENTS[element]] = np.full(len(points), np.nan)
            dated = readings.loc[storm.first_day : storm.last_day]
            near = dated[
                within_reach(dated["lon"].to_numpy(), dated["lat"].to_numpy(), storm.geometry)
            ]
            for _, day in near.groupby("day"):
                gauges = on_sphere(day["lon"].to_numpy(), day["lat"].to_numpy())
                np.fmax(peak, inverse_distance(gauges, day["value"].to_numpy(), points), out=peak)
                n_days[row] += 1
        if (partial := (n_days > 0) & (n_days <= storms["last_day"] - storms["first_day"])).any():
            self.account.warn(
                "weather_days_missing",
                f"Some days of {name_storms(storms['storm_id'][partial])} have no "
                f"{ELEMENTS[element]} reading, so the maximum is over the other days. Add weather "
                "files that cover them.",
            )
        return n_days > 0


def _usable(readings: pd.DataFrame, stations: pd.DataFrame, account: Account) -> pd.DataFrame:
    """One sound reading for each element, day and station, in that order, with `lon` and `lat`."""
    readings = readings.join(stations, on="station")
    is_unplaced = readings["lon"].isna()
    if unplaced := sorted(readings["station"][is_unplaced].unique()):
        message = (
            f"No coordinates are given for the weather stations {listed(unplaced)}, so their "
            "readings cannot be used. Pass a station list that has them, such as "
            "ghcnd-stations.txt."
        )
        if is_unplaced.all():
            raise InputError(message)
        account.warn("stations_unplaced", message)
    highest = readings["element"].map(IMPOSSIBLE).astype(float)
    faults = {
        "failed NOAA's quality checks, or only presumed zero": readings["flagged"],
        "negative or impossibly large": ~readings["value"].between(0, highest),
        "station without coordinates": is_unplaced,
    }
    keys = ["element", "day", "station"]
    readings = account.remove("weather", readings, faults).sort_values([*keys, "value"])
    repeated = {"repeats a station and day: the largest is kept": readings.duplicated(keys, "last")}
    readings = account.remove("weather", readings, repeated)
    account.count("weather", "kept", "readings to interpolate", len(readings))
    return readings


def _check_rain(ids: pd.Series, has_rain: Bools, account: Account) -> None:
    if has_rain.all():
        return
    storms = name_storms(ids[~has_rain])
    cause = f"There is no rain reading (PRCP) within {REACH_KM} km on the days of {storms}"
    remedy = "Add weather files that cover the storms' place and dates."
    if not has_rain.any():
        raise InputError(f"{cause}, which is all of them. {remedy}")
    account.warn("storms_without_rain", f"{cause}, now left out of the set. {remedy}")


def _settle_wind(records: list[StormRecord], windless: pd.Series, account: Account) -> None:
    """Few stations measure wind. Fill a minority of storms, and otherwise do without it."""
    if windless.empty:
        return
    cause = f"There is no wind reading (WSF2) within {REACH_KM} km for {name_storms(windless)}"
    remedy = "Airport stations, whose ids begin with USW, usually have it."
    if 2 * len(windless) > len(records):
        account.warn("no_wind", f"{cause}, so the set has no wind. {remedy}")
        for record in records:
            del record.weather["wind"]
        return
    winds = [record.weather["wind"] for record in records]
    median = np.nanmedian(np.concatenate(winds))
    for wind in winds:
        is_blank = np.isnan(wind)
        wind[is_blank] = median
        account.count(
            "exposure", "filled", f"no wind: the median, {median:.1f} m/s", is_blank.sum()
        )
    account.warn("wind_filled", f"{cause}, so the median, {median:.1f} m/s, stands in. {remedy}")
