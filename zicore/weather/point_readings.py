"""Gauges and point reports as a footprint: each day's readings, interpolated."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from zicore.arrays import Bools, Floats
from zicore.data.account import Account
from zicore.data.coordinates import parse_coordinates
from zicore.errors import InputError
from zicore.geography.interpolation import inverse_distance, on_sphere
from zicore.labels import counted, in_quotes, listed
from zicore.tables.reading import read_bytes, read_table
from zicore.tables.sheet import Sheet, as_dates, from_compact
from zicore.weather import mornings
from zicore.weather.fields import Extent, Field, Request, extent_of
from zicore.weather.gauges import REACH_KM
from zicore.weather.measures import Measure, measures
from zicore.weather.nodata import undeclared
from zicore.weather.stations import FAILED_CHECK, LAT, LON
from zicore.weather.unpacking import FORMATS, Unpacked

FAR_KM = 50
_LON, _LAT = (*LON, "SLON", "BEGIN_LON"), (*LAT, "SLAT", "BEGIN_LAT")
_STATION = ("STATION", "STATION_ID", "STATION_NUMBER", "GAUGE", "GAUGE_ID", "SITE", "SITE_ID")
_DATE = ("DATE", "DATETIME", "OBS_DATE", "OBSERVATION_DATE", "BEGIN_DATE")
_PERHAPS_DATE = ("TIMESTAMP", "VALID", "DAY", "TIME")
_ELEMENT = ("ELEMENT", "DATATYPE", "VARIABLE", "PARAMETER")


@dataclass(frozen=True, eq=False, kw_only=True)
class PointReadings(Field):
    """A layer is a day. `readings` has lon, lat, station, day, stamp, untimed, value and faults.

    `is_series` says that a place has a reading for each of several times of a day.
    """

    kind = "gauges"
    readings: pd.DataFrame
    days: Floats
    is_series: bool

    @property
    def extent(self) -> Extent:
        return extent_of(self.readings["lon"].to_numpy(), self.readings["lat"].to_numpy())

    def layers(
        self, steps: Sequence[int], lon: Floats, lat: Floats, request: Request
    ) -> Iterator[tuple[Floats, Bools]]:
        places, days = on_sphere(lon, lat), self.days[list(steps)]
        readings = self._usable(days, request)
        for day in days:
            own = readings[readings["day"] == day]
            if own.empty:
                yield np.full(len(lon), np.nan), np.ones(len(lon), bool)
                continue
            gauges = on_sphere(own["lon"].to_numpy(), own["lat"].to_numpy())
            distance = KDTree(gauges).query(places, distance_upper_bound=REACH_KM)[0]
            values, reached = np.full(len(lon), np.nan), np.isfinite(distance)
            values[reached] = inverse_distance(gauges, own["value"].to_numpy(), places[reached])
            if (distance[reached] > FAR_KM).any():
                request.account.warn(
                    "gauges_far",
                    f"Some homes are over {FAR_KM} km from the nearest reading of {self.file}, so "
                    f"their {request.column} is little more than an average. Use a grid, or more "
                    "gauges.",
                )
            yield values, reached

    def _usable(self, days: Floats, request: Request) -> pd.DataFrame:
        """One value for each place and day."""
        account, every = request.account, self.readings
        rows = every[every["day"].isin(days)]
        stated = rows["value"].to_numpy()
        unusable = undeclared(stated, every["value"].to_numpy()) | rows["failed"]
        values = request.possible(np.where(unusable, np.nan, stated), self.file)
        if (odd := np.isnan(values) & (~np.isnan(stated) | rows["unreadable"])).any():
            account.warn(
                "readings_unusable",
                f"Left out {counted(odd.sum(), 'reading')} of {self.name} in {self.file} that are "
                f"text, failed a quality check or are a code for no data, first at data row "
                f"{rows.index[odd][0] + 1}. Correct any that are real.",
            )
        if blank := (np.isnan(values) & ~odd).sum():
            message = f"{self.name} is unknown in {counted(blank, 'row')} of {self.file}"
            account.note("readings_blank", f"{message}. Blanks are left out, and are not zeros.")
        rows = rows.assign(value=values).dropna(subset="value")
        if late := mornings.wetter_after(every[every["untimed"]], days.min(), days.max()):
            account.warn(
                "rain_next_morning",
                f"The gauges {listed(late)} of {self.file} are read in the morning, and booked "
                "more on the day after the storm than on its days. End it a day later (--end).",
            )
        if rows["station"].isna().all() and len(rows) and rows["value"].min() > 0:
            account.note(
                "reports_only",
                f"No reading of {self.file} is 0. If they are reports, made only where something "
                f"happened, the {request.column} between them is overstated.",
            )
        keys = ["day", "lon", "lat", *["stamp"] * self.is_series]
        repeats = rows.duplicated(keys).sum()
        if request.over_time != "sum" and not self.is_series:
            rows = _on_one_clock(rows, self.file, account)
        each = rows.groupby(keys)["value"].max()
        if repeats:
            message = f"{self.file} repeats a reading's place in {counted(repeats, 'row')}"
            account.note("readings_repeated", f"{message}. The largest reading counts, once.")
        adds = request.over_time != "max"
        return each.groupby(["day", "lon", "lat"]).agg("sum" if adds else "max").reset_index()


def _on_one_clock(rows: pd.DataFrame, file: str, account: Account) -> pd.DataFrame:
    """Beside other gauges, volunteers' would split one wet day in two, and so lower its peak."""
    is_early, days = rows["untimed"], rows["day"].nunique()
    if days < 2 or not is_early.any() or rows["day"][~is_early].nunique() < days:
        return rows
    account.note(
        "morning_gauges",
        f"The volunteers' gauges of {file} are read in the morning. To find the wettest day, each "
        "of their readings was set beside the other gauges' of the day before.",
    )
    before = rows["day"] - 1
    return rows.assign(day=before.where(is_early & before.isin(rows["day"]), rows["day"]))


def read_gauges(file: Unpacked, account: Account) -> list[PointReadings]:
    """A field for each column of numbers in a table with coordinates."""
    table = read_table(
        file.name, account, content=read_bytes(file.path), expected=(*_LON, *_LAT, *_DATE)
    )
    return read_points(table, file.name, account)


def read_points(table: pd.DataFrame, name: str, account: Account) -> list[PointReadings]:
    """The same for a table that has been read."""
    sheet = Sheet(table, name)
    if not (any(map(sheet.has, _LON)) and any(map(sheet.has, _LAT))):
        raise InputError(
            f"{name} has no longitude and latitude. Its columns are {in_quotes(table, 8)}. A "
            f"footprint is {FORMATS}."
        )
    places = pd.DataFrame({"lon": sheet.numbers(*_LON), "lat": sheet.numbers(*_LAT)})
    places["lon"] -= 360 * places["lon"].between(180, 360, inclusive="right")
    day, stamp = _days(sheet)
    rows = places.assign(day=day, stamp=stamp, station=sheet.text(*_STATION).str.upper())
    if (lost := rows[["lon", "lat", "day"]].isna().any(axis=1)).any():
        account.warn(
            "readings_unplaced",
            f"Left out {counted(lost.sum(), 'row')} of {name} with no coordinates or no date, "
            f"first at data row {rows.index[lost][0] + 1}. Fill them in to use them.",
        )
    rows, sheet = rows[~lost], sheet.rows(rows.index[~lost])
    parse_coordinates(rows, name)
    found, elements = measures(sheet.table, name), sheet.text(*_ELEMENT)
    if len(found) == 1 and elements.notna().any():  # a row for each element
        return [
            _field(sheet, rows, found[0], str(element), (elements == element).to_numpy(), account)
            for element in elements.dropna().unique()
        ]
    return [_field(sheet, rows, own, own.name, np.ones(len(rows), bool), account) for own in found]


def _days(sheet: Sheet) -> tuple[pd.Series, pd.Series]:
    """Each row's day, or -inf if the table has none, and what tells the times of a day apart."""
    clock = sheet.text("TIME", "HOUR").fillna("")
    if sheet.has("YEAR", "MONTH", "DAY"):
        year, month, day = (sheet.numbers(part) for part in ("YEAR", "MONTH", "DAY"))
        return from_compact(10_000 * year + 100 * month + day), clock
    looks_dated = r"\w+[-/.]\w+[-/.]\d|\d{8}$"
    perhaps = [name for name in _PERHAPS_DATE if sheet.text(name).str.match(looks_dated).any()]
    if names := [*filter(sheet.has, _DATE), *perhaps]:
        return sheet.days(*names), sheet.text(*names).fillna("") + clock
    return pd.Series(-np.inf, sheet.table.index), clock


def _field(
    sheet: Sheet, rows: pd.DataFrame, measure: Measure, name: str, own: Bools, account: Account
) -> PointReadings:
    flags = sheet.text(f"{measure.name}_ATTRIBUTES")
    hour = mornings.stated_hours(flags, sheet)
    is_daily_rain = (
        re.match("prcp|precip|rain", name, re.IGNORECASE) and rows["station"].notna().all()
    )
    early = mornings.read_before_noon(rows["station"], hour) & own & bool(is_daily_rain)
    mornings.note_moved(rows["station"][early].dropna(), account)
    rows = rows.assign(
        day=rows["day"] - early,
        untimed=mornings.untimed_volunteers(rows["station"], hour) & ~early,
        value=measure.values,
        unreadable=measure.unreadable,
        failed=flags.str.match(FAILED_CHECK),
    )[own]
    times_a_day = rows.groupby(["day", "lon", "lat"])["stamp"].nunique()
    days = np.unique(rows["day"][rows["value"].notna()])
    is_dated = np.isfinite(days).all()
    return PointReadings(
        file=sheet.name,
        name=name,
        units=measure.units,
        times=tuple(as_dates(pd.Series(days)).dt.to_pydatetime()) if is_dated else (None,),
        readings=rows,
        days=days,
        is_series=bool(times_a_day.quantile(1 if rows["station"].notna().any() else 0.5) > 1),
    )
