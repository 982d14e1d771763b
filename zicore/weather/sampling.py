"""A footprint's value at each point, in a column's units, with its times joined."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

import numpy as np

from zicore.arrays import Floats
from zicore.data.columns import ColumnInfo
from zicore.data.units import parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import listed
from zicore.weather import conversion
from zicore.weather.footprint import Footprint, choose_field, open_fields
from zicore.weather.quantities import ALL_BANDS, Extent, Field, ReadSettings
from zicore.weather.samples import Layer, Sample, join

MEANINGS = {
    None: "the value of the storm's footprint",
    "sum": "the storm's total",
    "max": "the largest value at any one time of the storm",
    "max-day": "the storm's wettest day",
}
LONGEST_DAYS = 31  # a file of more is a record of many storms


@dataclass(frozen=True, eq=False)
class Sampler:
    """An open footprint of one column. `target` is the column's units, if it has any on record."""

    footprint: Footprint
    column: str
    target: str | None
    fields: Sequence[Field]
    findings: Findings

    @property
    def name(self) -> str:
        """The files, for messages."""
        return listed(dict.fromkeys(field.file for field in self.fields), 3)

    @property
    def units(self) -> str | None:
        """The units of the values given: the column's, or else the first file's."""
        return self.target or self.footprint.units or self.fields[0].units

    @property
    def file_units(self) -> list[str]:
        """The different units that its files are read in."""
        return list(
            dict.fromkeys(filter(None, (self.footprint.units or q.units for q in self.fields)))
        )

    @property
    def extent(self) -> Extent:
        """The box around all the files."""
        west, south, east, north = zip(*(field.extent for field in self.fields), strict=True)
        return min(west), min(south), max(east), max(north)

    @property
    def stated_times(self) -> list[datetime]:
        """Every time that the files state, in order."""
        return sorted(time for field in self.fields for time in field.times if time)

    def with_stated_units(self) -> "Sampler":
        """Drop the user's units if every file states its own as a depth or a speed."""
        stated = [parse_unit(field.units) for field in self.fields]
        if all(unit and unit.kind != "rate" for unit in stated):
            return replace(self, footprint=replace(self.footprint, units=None))
        return self

    @cached_property
    def steps(self) -> list[list[int]]:
        """Each field's layers on the chosen days. A footprint of one layer is always taken."""
        first = self.footprint.start or date.min
        last = self.footprint.end or self.footprint.start or date.max
        is_lone = sum(len(field.times) for field in self.fields) == 1
        return [
            [
                step
                for step, time in enumerate(field.times)
                if is_lone or time is None or first <= time.date() <= last
            ]
            for field in self.fields
        ]

    @property
    def times(self) -> list[datetime | None]:
        """The time of each chosen layer."""
        pairs = zip(self.fields, self.steps, strict=True)
        return [field.times[step] for field, steps in pairs for step in steps]

    @property
    def meaning(self) -> str:
        """What the values are, in words."""
        how, is_daily = self.footprint.over_time, conversion.time_step(self.stated_times) == 86_400
        if how == "max" and is_daily and not self._is_series and self.column.startswith("rain"):
            how = "max-day"
        return MEANINGS[how]

    @property
    def source(self) -> str:
        """Such as "PRCP of gauges.csv, 2 times from 2021-09-01 to 2021-09-02"."""
        field, dated = self.fields[0], sorted(filter(None, self.times))
        what = field.description or ("" if field.name in ("1", "values") else field.name)
        parts = [f"{what} of {self.name}" if what else self.name]
        if (units := self._settings(field)[2]) and units != self.units:
            parts.append(f"converted from {units}")
        if dated[1:]:
            parts.append(f"{len(dated):,} times from {dated[0]:%Y-%m-%d} to {dated[-1]:%Y-%m-%d}")
        elif dated:
            parts.append(f"at {dated[0]:%Y-%m-%d %H:%M}".removesuffix(" 00:00"))
        return ", ".join(parts)

    @property
    def _is_series(self) -> bool:
        return any(field.is_series for field in self.fields)

    def check(self) -> None:
        """Refuse a footprint that leaves its units or its times open."""
        for field in self.fields:
            self._settings(field)
        times, how, column = self.times, self.footprint.over_time, self.column
        dated = sorted(time for time in times if time)
        span = self.stated_times
        period = f", from {span[0]:%Y-%m-%d} to {span[-1]:%Y-%m-%d}" if span else ""
        if not times:
            raise InputError(
                f"{self.name} has no time on the storm's days, which begin on "
                f"{self.footprint.start or 'no stated day'}. It has times{period}."
            )
        if dated and not self.footprint.start and (dated[-1] - dated[0]).days > LONGEST_DAYS:
            raise InputError(
                f"{self.name} has times{period}. Give the storm's first and last day "
                f"(--start, --end), and say how to join its days (--over-time {column}=sum or max)."
            )
        if how is None and (len(times) > 1 or self._is_series):
            raise InputError(
                f"{self.name} holds {len(times) if times[1:] else 'several'} times or files"
                f"{period}. Say whether {column} is their sum or their largest (--over-time "
                f"{column}=sum or max)."
            )
        if how == "max-day" and len(dated) < len(times):
            raise InputError(f"{self.name} states no times, so it has no days. Use sum or max.")
        if how != "max" and len(set(dated)) < len(dated):
            twice = next(one for one, other in itertools.pairwise(dated) if one == other)
            raise InputError(
                f"{self.name} holds {twice:%Y-%m-%d %H:%M} more than once, and a sum would count "
                "it twice. Give each time once."
            )
        self._warn_of_gaps(dated)

    def _warn_of_gaps(self, dated: list[datetime]) -> None:
        step, start, end = conversion.time_step(dated), self.footprint.start, self.footprint.end
        expected = (dated[-1] - dated[0]).total_seconds() / step + 1 if step else 0
        days = {time.date() for time in dated}
        is_short = start and end and self.stated_times[1:] and len(days) <= (end - start).days
        if (dated and is_short) or len(dated) < expected:
            self.findings.warn(
                "weather_days_missing",
                f"{self.name} lacks some of the storm's times: it has {len(dated):,}, "
                f"from {dated[0]:%Y-%m-%d} to {dated[-1]:%Y-%m-%d}. So {self.column} is over those "
                "alone. Add the files of the others.",
            )

    def _settings(self, field: Field) -> tuple[ReadSettings, float, str | None]:
        """How to read a field, the factor from its units, and those units."""
        column, footprint = self.column, self.footprint
        conversion.check_not_a_component(field, column)
        # Units given for the files that state none leave the others as they are.
        is_spared = field.units and not all(other.units for other in self.fields)
        given = None if is_spared and parse_unit(field.units) else footprint.units
        units = conversion.file_units(field, given, column, self.findings)
        step = conversion.time_step(self.stated_times)
        factor = conversion.factor_to(self.units, units, field, column, step)
        low, high = conversion.possible_range(column, self.units)
        return (
            ReadSettings(column, footprint.over_time, low, high / factor, self.findings),
            factor,
            units,
        )

    def at(self, lon: Floats, lat: Floats) -> Sample:
        """The values at these points."""
        sample = join(self._layers(lon, lat), self.footprint.over_time, len(lon))
        if sample.never_falls:
            self.findings.warn(
                "running_total",
                f"The values of {self.name} never fall from one time to the next. If each is the "
                f"total so far, their sum is too large: use --over-time {self.column}=max.",
            )
        return sample

    def _layers(self, lon: Floats, lat: Floats) -> Iterator[Layer]:
        for field, steps in zip(self.fields, self.steps, strict=True):
            settings, factor, _ = self._settings(field)
            layers = field.layers(steps, lon, lat, settings) if steps else ()
            for step, (values, covered) in zip(steps, layers, strict=True):
                if field.kind == "swath" and self.footprint.outside is not None:
                    _check_outside(field, self.footprint.outside, settings)
                    values = np.where(covered, values, self.footprint.outside)
                yield Layer(field.times[step], values * factor, covered, field.kind == "swath")


def _check_outside(swath: Field, outside: float, settings: ReadSettings) -> None:
    lowest = np.fmin.reduce(swath.bands(settings))  # type: ignore[attr-defined]
    if not np.isfinite(outside) or outside < settings.low or outside > lowest:
        raise InputError(
            f"Outside {swath.file}, {settings.column} cannot be {outside:g}: its lowest band is "
            f"{lowest:g}. Give a value up to that, in the file's units."
        )


@contextmanager
def open_sampler(
    footprint: Footprint, column: str, units: str | None, findings: Findings
) -> Iterator[Sampler]:
    """Open a footprint for a column in `units`, or else its usual ones. Call `check` first."""
    with open_fields(footprint, findings) as files:
        variable = footprint.variable
        if not variable and footprint.over_time and [f[-1].name for f in files] == [ALL_BANDS]:
            variable = ALL_BANDS
            message = f"The bands of {files[0][0].file} have no names, and were read as times."
            findings.note("bands_as_times", message)
        fields = [choose_field(of_file, column, variable) for of_file in files]
        target = ColumnInfo(column, units, role="weather").completed().units
        yield Sampler(footprint, column, target, fields, findings)
