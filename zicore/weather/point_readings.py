"""Gauges and point reports as a footprint: each day's readings, interpolated."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from zicore.arrays import Bools, Floats
from zicore.data.coordinates import parse_coordinates
from zicore.data.units import parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.interpolation import inverse_distance, on_sphere
from zicore.labels import counted, in_quotes, listed
from zicore.tables.sheet import Sheet, as_dates, from_compact
from zicore.weather import gauges
from zicore.weather.gauges import FAILED_CHECK, LAT, LON, REACH_KM
from zicore.weather.measures import Measure, measures
from zicore.weather.periods import Period
from zicore.weather.quantities import (
    Extent,
    Field,
    ReadSettings,
    SamplePoints,
    extent_of,
    undeclared,
)
from zicore.weather.unpacking import FORMATS

FAR_KM = 50
_LEAST_RISES = 3
# Airports report the hour's rain so far at every special observation.
_HOUR_SO_FAR = re.compile(r"p01[im]|hourly_?precipitation", re.IGNORECASE)
_LON, _LAT = (*LON, "SLON", "BEGIN_LON"), (*LAT, "SLAT", "BEGIN_LAT")
_STATION = ("STATION", "STATION_ID", "STATION_NUMBER", "GAUGE", "GAUGE_ID", "SITE", "SITE_ID")
_DATE = ("DATE", "DATETIME", "OBS_DATE", "OBSERVATION_DATE", "BEGIN_DATE")
_PERHAPS_DATE = ("TIMESTAMP", "VALID", "DAY", "TIME")
HEADERS = (*_LON, *_LAT, *_DATE)  # by which a table's header is told from its titles


@dataclass(frozen=True, eq=False, kw_only=True)
class PointReadings(Field):
    """A layer is a day. `readings` has lon, lat, station, day, stamp, untimed, value and faults."""

    kind = "gauges"
    readings: pd.DataFrame
    days: Floats

    @property
    def extent(self) -> Extent:
        return extent_of(self.readings["lon"].to_numpy(), self.readings["lat"].to_numpy())

    def layers(
        self, steps: Sequence[int], places: SamplePoints, settings: ReadSettings
    ) -> Iterator[tuple[Floats, Bools]]:
        points, days = on_sphere(places.lon, places.lat), self.days[list(steps)]
        by_day = dict(iter(self._usable(days, settings).groupby("day")))
        for day in days:
            if (of_day := by_day.get(day)) is None:
                yield np.full(len(points), np.nan), np.ones(len(points), bool)
                continue
            stations = on_sphere(of_day["lon"].to_numpy(), of_day["lat"].to_numpy())
            distance = KDTree(stations).query(points, distance_upper_bound=REACH_KM)[0]
            values, reached = np.full(len(points), np.nan), np.isfinite(distance)
            values[reached] = inverse_distance(
                stations, of_day["value"].to_numpy(), points[reached]
            )
            if (distance[reached] > FAR_KM).any():
                settings.findings.warn(
                    "gauges_far",
                    f"Some homes are over {FAR_KM} km from the nearest reading of {self.file}, so "
                    f"their {settings.column} is little more than an average. Use a grid, or more "
                    "gauges.",
                )
            yield values, reached

    def _usable(self, days: Floats, settings: ReadSettings) -> pd.DataFrame:
        """One value for each place and day."""
        findings, every = settings.findings, self.readings
        rows = every[every["day"].isin(days)]
        stated = rows["value"].to_numpy()
        unusable = undeclared(stated, every["value"].to_numpy()) | rows["failed"]
        values = settings.possible(np.where(unusable, np.nan, stated), self)
        if (odd := np.isnan(values) & (~np.isnan(stated) | rows["unreadable"])).any():
            findings.warn(
                "readings_unusable",
                f"Left out {counted(odd.sum(), 'reading')} of {self.name} in {self.file} that are "
                f"text, failed a quality check or are a code for no data, first at data row "
                f"{rows.index[odd][0] + 1}. Correct any that are real.",
            )
        if blank := (np.isnan(values) & ~odd).sum():
            message = f"{self.name} is unknown in {counted(blank, 'row')} of {self.file}"
            findings.note("readings_blank", f"{message}. Blanks are left out, and are not zeros.")
        rows = rows.assign(value=values).dropna(subset="value")
        if late := gauges.wetter_after(every[every["untimed"]], days.min(), days.max()):
            findings.warn(
                "rain_next_morning",
                f"The gauges {listed(late)} of {self.file} are read in the morning, and booked "
                "more on the day after the storm than on its days. End it a day later (--end).",
            )
        if rows["station"].isna().all() and len(rows) and rows["value"].min() > 0:
            findings.note(
                "reports_only",
                f"No reading of {self.file} is 0. If they are reports, made only where something "
                f"happened, the {settings.column} between them is overstated.",
            )
        keys = ["day", "lon", "lat", "stamp"] if self.is_series else ["day", "lon", "lat"]
        repeats = rows.duplicated(keys).sum()
        if settings.over_time != "sum" and not self.is_series:
            rows = _on_one_clock(rows, self.file, findings)
        each = rows.groupby(keys)["value"].max()
        if repeats:
            message = f"{self.file} repeats a reading's place in {counted(repeats, 'row')}"
            findings.note("readings_repeated", f"{message}. The largest reading counts, once.")
        adds = settings.over_time != "max"
        if settings.over_time == "sum" or (adds and self.is_series):
            self._warn_of_sums(rows, settings)
        return each.groupby(["day", "lon", "lat"]).agg("sum" if adds else "max").reset_index()

    def _warn_of_sums(self, rows: pd.DataFrame, settings: ReadSettings) -> None:
        """Warn of readings that look like totals so far, and of gauges that lack most of a day."""
        rises = rows.groupby(["lon", "lat"])["value"].diff().dropna()
        n_places = len(rows) - len(rises)
        if (rises >= 0).all() and (rises > 0).sum() >= _LEAST_RISES * max(n_places, 1):
            settings.findings.warn(
                "running_total",
                f"The readings of {self.file} never fall from one time to the next. If each is the "
                f"total so far, their sum is too large: use --over-time {settings.column}=max.",
            )
        times = rows.groupby(["day", "lon", "lat"])["stamp"].nunique()
        usual = times.groupby("day").transform("quantile", 0.75)
        if self.is_series and (few := times < usual / 4).any():
            settings.findings.warn(
                "weather_days_missing",
                f"Gauges of {self.file} have under a quarter of the others' readings on "
                f"{counted(few.sum(), 'gauge-day')}, so their totals may be too low. Unless they "
                "list only wet times, remove them.",
            )


def pooled(fields: Sequence[Field]) -> list[Field]:
    """Files of different gauges as one, since a home's value must draw on all of them at once."""
    kept: list[Field] = []
    alike: dict[object, list[PointReadings]] = {}
    for field in fields:
        if isinstance(field, PointReadings):
            when = None if np.isfinite(field.days).all() else tuple(field.periods)
            alike.setdefault((parse_unit(field.units) or field.units, when), []).append(field)
        else:
            kept.append(field)
    for files in alike.values():
        tables = [field.readings for field in files]
        listings = pd.concat(table[["day", "lon", "lat"]].drop_duplicates() for table in tables)
        if listings.duplicated().any():  # so the files are times, or versions
            kept += files
            continue
        periods = {
            day: period
            for field in files
            for day, period in zip(field.days, field.periods, strict=False)
        }
        kept.append(
            replace(
                files[0],
                file=listed(dict.fromkeys(field.file for field in files), 3),
                readings=pd.concat(tables),
                days=np.array(sorted(periods)),
                periods=[periods[day] for day in sorted(periods)],
                is_series=any(field.is_series for field in files),
            )
        )
    return kept


def _on_one_clock(rows: pd.DataFrame, file: str, findings: Findings) -> pd.DataFrame:
    """Beside other gauges, volunteers' would split one wet day in two, and so lower its peak."""
    is_early, days = rows["untimed"], rows["day"].nunique()
    if days < 2 or not is_early.any() or rows["day"][~is_early].nunique() < days:
        return rows
    findings.note(
        "morning_gauges",
        f"The volunteers' gauges of {file} are read in the morning. To find the wettest day, each "
        "of their readings was set beside the other gauges' of the day before.",
    )
    before = rows["day"] - 1
    return rows.assign(day=before.where(is_early & before.isin(rows["day"]), rows["day"]))


def read_points(table: pd.DataFrame, name: str, findings: Findings) -> list[PointReadings]:
    """A field for each column of numbers in a table with coordinates."""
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
        findings.warn(
            "readings_unplaced",
            f"Left out {counted(lost.sum(), 'row')} of {name} with no coordinates or no date, "
            f"first at data row {rows.index[lost][0] + 1}. Fill them in to use them.",
        )
    rows, sheet = rows[~lost], sheet.rows(rows.index[~lost])
    parse_coordinates(rows, name)
    return [_field(sheet, rows, measure, findings) for measure in measures(sheet.table, name)]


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


def _field(sheet: Sheet, rows: pd.DataFrame, measure: Measure, findings: Findings) -> PointReadings:
    name, is_chosen = measure.about["name"], measure.rows
    flags = sheet.text(f"{measure.column}_ATTRIBUTES")
    hour = gauges.stated_hours(flags, sheet)
    is_daily_rain = (
        re.match("prcp|precip|rain", name, re.IGNORECASE) and rows["station"].notna().all()
    )
    is_rain = is_chosen & bool(is_daily_rain)
    early, untimed = gauges.morning_readings(rows["station"], hour, is_rain, findings)
    rows = rows.assign(
        day=rows["day"] - early,
        untimed=untimed,
        value=measure.values,
        unreadable=measure.unreadable,
        failed=flags.str.match(FAILED_CHECK),
    )[is_chosen]
    if _HOUR_SO_FAR.fullmatch(name):
        rows["stamp"] = rows["stamp"].str.replace(r"(:\d\d)+", "", regex=True)
    times_a_day = rows.groupby(["day", "lon", "lat"])["stamp"].nunique()
    days = np.unique(rows["day"][rows["value"].notna()])
    times = as_dates(pd.Series(days)).dt.to_pydatetime() if np.isfinite(days).all() else [None]
    return PointReadings(
        **measure.about,
        periods=[Period(None, time) for time in times],
        readings=rows,
        days=days,
        is_series=bool(times_a_day.quantile(1 if rows["station"].notna().any() else 0.5) > 1),
    )
