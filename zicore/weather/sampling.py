"""A footprint's value at each point, in a column's units, with its layers joined as planned."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

import numpy as np

from zicore.arrays import Bools, Floats
from zicore.data.columns import ColumnInfo, peril_of
from zicore.data.track import Track
from zicore.data.units import parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import column_label, figure
from zicore.weather import conversion
from zicore.weather.footprint import Footprint, open_fields
from zicore.weather.periods import DAY, whole_days
from zicore.weather.pieces import Wanted
from zicore.weather.plan import Plan, plan_layers
from zicore.weather.plan_checks import repeated
from zicore.weather.quantities import Extent, Field, ReadSettings, SamplePoints
from zicore.weather.running import Running, find_running, ordinal_times
from zicore.weather.samples import Sample, Values, join
from zicore.weather.timeline import Slot, Timeline
from zicore.weather.tracks.choice import chosen_track, storms_in
from zicore.weather.tracks.fixes import IN_CODE, TRACK_KM, Spots, TrackField
from zicore.weather.variables import choose_fields

MEANINGS = {
    None: "the value of the storm's footprint",
    "sum": "the storm's total",
    "max": "the largest value at any one time of the storm",
    "max-day": "the storm's wettest day",
}
_HIGHEST = {"rain": "Wettest", "wind": "Windiest"}
# To tell totals so far: this many points each way, this far round the homes, and layers to spare.
_PROBES, _PROBE_DEGREES, _PROBE_LAYERS = 16, 0.5, 24
_ALIKE = 0.01  # two readings of one amount differ by less than this share of the largest


@dataclass(frozen=True, eq=False)
class Sampler:
    """An open footprint of one column. `target` is the column's units, if it has any on record."""

    footprint: Footprint
    column: str
    target: str | None
    timeline: Timeline
    findings: Findings

    @property
    def name(self) -> str:
        """The files, for messages."""
        return self.timeline.name

    @property
    def units(self) -> str | None:
        """The units of the values given: the column's, or else the first file's."""
        return self.target or self._units_of(self.timeline.fields[0])

    @property
    def file_units(self) -> list[str]:
        """The units in which its files are read, each once."""
        return list(dict.fromkeys(filter(None, map(self._units_of, self.plan.fields))))

    @property
    def extent(self) -> Extent:
        """The box around all the files."""
        return self.timeline.extent

    @property
    def track(self) -> Track | None:
        """The storm's track, if the footprint is one."""
        field = self.timeline.fields[0]
        return field.track if isinstance(field, TrackField) else None

    def for_column(self, column: str, units: str | None) -> "Sampler":
        """The same track, as the footprint of its other column."""
        return sampler_of([self.timeline.fields], self.footprint, column, units, self.findings)

    def with_stated_units(self) -> "Sampler":
        """Drop the user's units if every file states its own as a depth or a speed."""
        if self.timeline.stated_kinds <= {"depth", "speed"}:
            return replace(self, footprint=replace(self.footprint, units=None))
        return self

    @cached_property
    def plan(self) -> Plan:
        """How the layers are joined, by what the files state."""
        return plan_layers(self.timeline, self._wanted)

    @cached_property
    def _wanted(self) -> Wanted:
        footprint, field, span = self.footprint, self.timeline.fields[0], self.timeline.span
        days = None
        if last := footprint.end or footprint.start:
            days = whole_days(footprint.start or min(span[0].date() if span else last, last), last)
        amounts = conversion.amounts(self.units, self._units_of(field), field, self.column)
        kind = (unit := parse_unit(self.units)) and unit.kind
        is_peak = (peril_of(self.column), kind) in (("wind", "speed"), ("hail", "depth"))
        return Wanted(self.column, footprint.over_time, days, amounts, is_peak)

    @property
    def times(self) -> list[datetime | None]:
        """The middle of each chosen layer's period. One file's name does not date a storm."""
        is_hearsay = len(self.timeline.dated) == 1 and self.timeline.fields[0].is_dated_by_name
        return [None if is_hearsay else time for time in self.plan.times]

    @property
    def meaning(self) -> str:
        """What the values are, in words."""
        how, pieces = self.footprint.over_time, self.plan.pieces
        lengths = {piece.slot.period.length or self.timeline.step for piece in pieces}
        is_daily = lengths == {DAY} and not any(field.is_series for field in self.plan.fields)
        if how == "max" and is_daily and self.timeline.dated[1:] and self.column.startswith("rain"):
            how = "max-day"
        return self.timeline.fields[0].meaning or MEANINGS[how]

    @property
    def source(self) -> str:
        """Such as "PRCP of gauges.csv, converted from in"."""
        field = self.plan.fields[0]
        if self.track and self.name == IN_CODE:
            return field.description
        what = field.description or ("" if field.name in ("1", "values") else field.name)
        parts = [f"{what} {'in' if self.track else 'of'} {self.name}" if what else self.name]
        if (units := self._units_of(field)) and units != self.units:
            parts.append(f"converted from {units}")
        return ", ".join(parts)

    def summary(self, sample: Sample, highest: str | None = None) -> str:
        """What was read, and the highest value, in a line that an analyst can check."""
        text = f"{column_label(self.column, unit=False)}: {sample.plan.text}."
        if np.isnan(peak := np.fmax.reduce(sample.values, initial=np.nan)):
            return text
        if self.column == TRACK_KM and not highest:
            peak, highest = np.nanmin(sample.values), "Nearest home"
        highest = highest or f"{_HIGHEST.get(peril_of(self.column) or '', 'Highest')} home"
        return f"{text} {highest}: {figure(peak, 3)} {self.units or ''}".rstrip() + "."

    def check(self) -> None:
        """Refuse a footprint that leaves its units or its times open."""
        for piece in self.plan.pieces:
            for layer in piece.slot.layers:
                self._factor(layer.field, piece.slot)

    def at(self, lon: Floats, lat: Floats) -> Sample:
        """The values at these points."""
        plan = self.plan
        if running := self._running(lon, lat):
            plan = plan_layers(self.timeline, self._wanted, running)
        self.findings.add(*plan.findings)
        return join(
            plan, self._pieces(plan, SamplePoints(lon, lat)), self.footprint.over_time, len(lon)
        )

    def _units_of(self, field: Field) -> str | None:
        """Units that are given for the files that state none leave the others as they are."""
        is_spared = self.timeline.lacks_units and parse_unit(field.units)
        return (
            field.units if is_spared or field.is_converted else self.footprint.units or field.units
        )

    def _factor(self, field: Field, slot: Slot) -> float:
        length = slot.period.length or self.timeline.step
        seconds = length.total_seconds() if length and not field.is_series else None
        key = (field, seconds)
        if key not in self._factors:
            units = self._units_of(field)
            conversion.check_field(field, units, self.column, seconds, self.findings)
            self._factors[key] = conversion.factor_to(
                self.units, units, field, self.column, seconds
            )
        return self._factors[key]

    @cached_property
    def _factors(self) -> dict[tuple[Field, float | None], float]:
        return {}

    def _running(self, lon: Floats, lat: Floats) -> Running | None:
        """Where the files leave it open, look at some values for the marks of totals so far."""
        timeline, wanted, unit = self.timeline, self._wanted, parse_unit(self.units)
        runs, known = timeline.fields[0].runs, np.flatnonzero(np.isfinite(lon + lat))
        is_added = wanted.how in ("sum", "max-day") and wanted.amounts == "depth"
        if not (is_added and unit and known.size) or runs == "never" or timeline.kinds != {"grid"}:
            return None
        slots, times = timeline.undated, ordinal_times(len(timeline.undated))
        if self.plan.is_dated:
            slots = timeline.around(wanted.days, _PROBE_LAYERS)
            times = [slot.period.end for slot in slots if slot.period.end]
        some = known[:: max(len(known) // _PROBES**2, 1)]
        sides = (
            np.linspace(each.min() - _PROBE_DEGREES, each.max() + _PROBE_DEGREES, _PROBES)
            for each in (lon[known], lat[known])
        )
        x, y = np.meshgrid(*sides)
        places = SamplePoints(np.append(x, lon[some]), np.append(y.clip(-90, 90), lat[some]))
        layers = (each.values * unit.size for each in self._slots(slots, places, is_strict=False))
        running = find_running(times, layers, runs)
        # A mere suggestion is not worth a warning if few of the layers are added.
        return running if running and (running.is_sure or self.plan.pieces[3:]) else None

    def _pieces(self, plan: Plan, places: SamplePoints) -> Iterator[Values]:
        slots = [slot for piece in plan.pieces for slot in (piece.less, piece.slot) if slot]
        read = self._slots(slots, places)
        for piece in plan.pieces:
            earlier = next(read).values if piece.less else None
            each = next(read)
            if piece.less and earlier is not None:
                if (each.values < earlier - _noise(earlier)).any():
                    raise InputError(
                        f"The total of {piece.slot.files} for {piece.slot.period} is less than "
                        f"that of {piece.less.files} for {piece.less.period}, which it overlaps. "
                        "Give the files of one product and one run."
                    )
                each = each._replace(values=np.maximum(each.values - earlier, 0))
            yield self._with_outside(each, piece.slot)

    def _slots(
        self, slots: Sequence[Slot], places: SamplePoints, *, is_strict: bool = True
    ) -> Iterator[Values]:
        """Each slot's tiles as one, in the column's units. A field reads its layers in one pass."""
        steps: dict[Field, list[int]] = {}
        least: dict[Field, float] = {}
        for slot in slots:
            for field, step in slot.layers:
                steps.setdefault(field, []).append(step)
                least[field] = min(least.get(field, np.inf), self._factor(field, slot))
        readers: dict[Field, Iterator[tuple[Floats, Bools]]] = {}
        left = {field: len(wanted) for field, wanted in steps.items()}
        is_strict &= self.footprint.over_time != "max"
        for slot in slots:
            joined, grids = None, set()
            for field, _ in slot.layers:
                if field not in readers:
                    settings = self._settings(field, least[field])
                    readers[field] = field.layers(steps[field], places, settings)
                values, covered = next(readers[field])
                values = values * self._factor(field, slot)
                left[field] -= 1
                if not left[field]:
                    del readers[field]
                if joined:
                    differs = np.abs(values - joined.values) > _noise(values)
                    if is_strict and field.grid in grids and differs.any():
                        raise InputError(repeated(slot))
                    values, covered = np.fmax(values, joined.values), covered | joined.covered
                joined = Values(values, covered, field.kind == "swath")
                grids.add(field.grid)
            assert joined
            yield joined

    def _settings(self, field: Field, factor: float) -> ReadSettings:
        low, high = conversion.possible_range(self.column, self.units)
        footprint, findings = self.footprint, self.findings
        return ReadSettings(
            self.column, footprint.over_time, low, high / factor, footprint.outside, findings
        )

    def _with_outside(self, each: Values, slot: Slot) -> Values:
        """Given a value for outside, a grid is a swath too: of the cells that are not blank."""
        if (outside := self.footprint.outside) is None:
            return each
        field = slot.layers[0].field
        if not np.isfinite(outside) or outside < conversion.possible_range(self.column, None)[0]:
            raise InputError(f"Outside {field.file}, {self.column} cannot be {outside:g}.")
        covered = ~np.isnan(each.values) if field.kind == "grid" else each.covered
        return Values(
            np.where(covered, each.values, outside * self._factor(field, slot)), covered, True
        )


def _noise(values: Floats) -> float:
    return _ALIKE * np.fmax.reduce(np.abs(values), initial=0) + 0.1


@contextmanager
def open_sampler(
    footprint: Footprint,
    column: str,
    units: str | None,
    findings: Findings,
    spots: Callable[[], Spots] = tuple,
) -> Iterator[Sampler]:
    """Open a footprint for a column in `units`, or else its usual ones. Call `check` first.

    `spots` says where the homes are, if a file of many storms must offer those that came near.
    """
    with open_fields(footprint, findings) as files:
        yield sampler_of(files, footprint, column, units, findings, spots)


def sampler_of(
    files: Sequence[Sequence[Field]],
    footprint: Footprint,
    column: str,
    units: str | None,
    findings: Findings,
    spots: Callable[[], Spots] = tuple,
) -> Sampler:
    """As `open_sampler`, for files that are open."""
    first = files[0][0]
    if storms := storms_in(files):
        last = footprint.end or footprint.start
        days = whole_days(footprint.start or date.min, last) if last else None
        first = chosen_track(
            storms, column, footprint.variable, footprint.units, days, spots, findings
        )
    fields: list[Field]
    if isinstance(first, TrackField):  # it has taken what it needs of the options
        fields = [TrackField.of(first.track, first.file, column)]
        footprint = Footprint(fields[0])
    else:
        fields = choose_fields(files, column, footprint, findings)
    if fields[1:] and any(field.kind == "gauges" for field in fields):
        from zicore.weather.point_readings import pooled

        fields = pooled(fields)
    target = ColumnInfo(column, units, role="weather").completed().units
    return Sampler(footprint, column, target, Timeline(fields), findings)
