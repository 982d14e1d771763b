"""One storm of a file of tracks, as the file gives it, and as the footprint of a column."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np

from zicore.arrays import Bools, Floats
from zicore.data.columns import base_column, peril_of
from zicore.data.track import NAUTICAL_MILE, RADII, Track
from zicore.data.units import parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.interpolation import on_sphere
from zicore.labels import counted
from zicore.weather.periods import Period
from zicore.weather.quantities import Extent, Field, ReadSettings, SamplePoints, extent_of

TRACK_KM = "track_km"
TRACK_COLUMNS = ("wind", TRACK_KM)
WIND_MEANING = "the peak one-minute sustained wind, modelled from the storm's track"
DISTANCE_MEANING = "the distance to the storm's track"
CONE = "cone of uncertainty"  # the name of the polygon that comes with an advisory's track
IN_CODE = "the track"  # stands for the file of one that has none
FASTEST_KMH = 200  # beyond the pace of any storm's centre
SLACK_KM = 100  # for rounded positions, and a centre that forms again
WEAKEST = 5.0  # m/s, under which a storm's highest wind must be in other units
LONG_GAP_HOURS, LONGEST_GAP_DAYS = 24, 14
TIME, LON, LAT, WIND, RMW, FIRST_RADIUS = range(6)
WIDTH = FIRST_RADIUS + len(RADII)
"""A fix is a row of these: seconds since 1970, degrees, the file's wind or NaN, and km or 0."""

Spots: TypeAlias = tuple[tuple[float, float], ...]
"""Roughly where the homes are, as a few longitudes and latitudes."""

_NO_NAMES = ("", "unnamed", "not_named", "not named", "noname", "invest")
_MARGIN_DEGREES = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class StormFixes(Field):
    """A storm's fixes, not yet checked. `name` chooses it, and `units` are those of its wind.

    Of a storm's several forecasts, all but the latest official one are `is_unlikely`.
    """

    kind = "track"
    id: str
    storm_name: str
    rows: Floats
    averaging_minutes: int = 1
    is_forecast: bool = False

    @classmethod
    def of_track(cls, track: Track) -> "StormFixes":
        """Those of a track that was made in code."""
        rows = np.zeros((len(track.times), WIDTH))
        rows[:, TIME] = np.array(track.times, "datetime64[s]").astype(float)
        rows[:, LON], rows[:, LAT], rows[:, WIND] = track.lon, track.lat, track.wind
        rows[:, RMW], rows[:, FIRST_RADIUS:] = track.rmw_km or 0, track.radii_km or 0
        return cls(
            file=IN_CODE,
            name=track.id,
            id=track.id,
            storm_name=track.name,
            rows=rows,
            units="m/s",
            averaging_minutes=track.averaging_minutes,
            is_forecast=track.is_forecast,
        )

    @cached_property
    def span(self) -> Period:
        """From its first fix to its last."""
        times = self.rows[:, TIME].astype("datetime64[s]")
        return Period(times.min().item(), times.max().item()) if times.size else Period()

    @property
    def years(self) -> list[int]:
        """One, or two for a storm of the new year."""
        return sorted({time.year for time in self.span if time})

    @property
    def title(self) -> str:
        """Such as "Harvey 2017"."""
        return " ".join([self.storm_name or "Unnamed", *map(str, self.years[:1])])

    @property
    def extent(self) -> Extent:
        return _around(self.rows[:, LON], self.rows[:, LAT])

    def layers(
        self, steps: Sequence[int], places: SamplePoints, settings: ReadSettings
    ) -> Iterator[tuple[Floats, Bools]]:
        raise NotImplementedError("only a TrackField is read")

    def track(
        self, column: str, units: str | None, days: Period | None, findings: Findings
    ) -> Track:
        """The checked track on these days. `units` are the user's, for a file that states none."""
        if self.fault:
            raise InputError(self.fault)
        where = f"{self.title if self.storm_name else f'Storm {self.id!r}'} in {self.file}"
        rows = _with_wind(_in_order(self.rows, where, findings), where, findings)
        rows[:, WIND] *= self._factor(column, units, findings)
        if rows[:, WIND].max() < WEAKEST:
            raise InputError(
                f"The wind of {where} never reaches {WEAKEST:g} m/s. Check that it is the storm's "
                f"peak wind, and its units (--units {column}=UNITS)."
            )
        if days:
            rows = _on_days(rows, days, f"{where} is of {self.span}")
        try:
            return Track(
                self.id,
                self.storm_name,
                rows[:, TIME].round().astype("datetime64[s]").tolist(),
                *rows[:, [LON, LAT, WIND]].T.tolist(),
                radii_km=rows[:, FIRST_RADIUS:].tolist(),
                rmw_km=rows[:, RMW].tolist(),
                averaging_minutes=self.averaging_minutes,
                is_forecast=self.is_forecast,
            )
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from error

    def _factor(self, column: str, units: str | None, findings: Findings) -> float:
        """What brings its wind to m/s."""
        stated, unit = parse_unit(self.units), parse_unit(units or self.units)
        if not (unit and unit.kind == "speed"):
            cause = "does not state the units of its wind, and they are never guessed"
            if units or self.units:
                cause = f"cannot have its wind in '{units or self.units}'"
            raise InputError(
                f"The track in {self.file} {cause}. Give the file's units (--units "
                f"{column}=UNITS): kt, mph, km/h or m/s."
            )
        if stated and not np.isclose(stated.size, unit.size):
            findings.warn(
                "units_overridden",
                f"{self.file} has its wind in {self.units}, and was read in {units} as you asked. "
                f"If the file is right, leave out the units (--units {column}={units}).",
            )
        return unit.size / 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackField(Field):
    """A track's wind or distance, which it gives to every place on earth."""

    kind = "track"
    track: Track

    @classmethod
    def of(cls, track: Track, file: str, column: str) -> "TrackField":
        """Refuses a column that no track gives."""
        when = Period(track.times[0], track.times[-1])
        whose = "" if track.label == Path(file).stem else f" of {track.label}"  # it has no name
        what = f"{'forecast ' if track.is_forecast else ''}track{whose}"
        field = cls(file=file, name=track.id, description=f"the {what}", track=track)
        if base_column(column) == TRACK_KM:
            about = {"units": "km", "meaning": DISTANCE_MEANING}
            reading = f"the distance to the {what}"
        elif peril_of(column) == "wind":
            about = {"units": "m/s", "meaning": WIND_MEANING}
            reading = f"modelled from the {what}, {counted(len(track.times), 'position')}, {when}"
            reading += ", with its radii" if track.radii_km else ", with no radii"
            if track.averaging_minutes == 10:
                reading += ", and with its ten-minute winds raised to one-minute ones"
        else:
            raise InputError(
                f"{file} is a storm's track, which gives wind and {TRACK_KM}, and no {column}. "
                f"Give it for the wind (--footprint wind=FILE), and another file for {column}."
            )
        return replace(field, is_converted=True, reading=reading, **about)  # type: ignore[arg-type]

    @property
    def extent(self) -> Extent:
        return _around(np.array(self.track.lon), np.array(self.track.lat))

    def layers(
        self, steps: Sequence[int], places: SamplePoints, settings: ReadSettings
    ) -> Iterator[tuple[Floats, Bools]]:
        from zicore.weather.tracks.wind import peak_wind, track_km

        measure = peak_wind if self.meaning == WIND_MEANING else track_km
        values = measure(self.track, places.lon, places.lat)
        for _ in steps:
            yield values, ~np.isnan(values)


def storm_name(text: str) -> str:
    """HARVEY is "Harvey", and UNNAMED is no name."""
    text = text.strip(" '")
    return "" if text.lower() in _NO_NAMES else text.title() if text.isupper() else text


def in_km(miles: Floats) -> Floats:
    """Radii in nautical miles, as km. A blank or a code for one is 0."""
    return np.where((miles > 0) & ~np.isin(miles, (999, 9_999)), miles * NAUTICAL_MILE, 0.0)


def leg_lengths(rows: Floats) -> tuple[Floats, Floats]:
    """The km and the hours from each fix to the next."""
    legs = np.diff(on_sphere(rows[:, LON], rows[:, LAT]), axis=0)
    return np.linalg.norm(legs, axis=1), np.diff(rows[:, TIME]) / 3600


def _around(lon: Floats, lat: Floats) -> Extent:
    box = np.add(extent_of(lon, lat), _MARGIN_DEGREES * np.array([-1, -1, 1, 1]))
    west, south, east, north = box.clip([-180, -90] * 2, [180, 90] * 2).tolist()
    return west, south, east, north


def _when(seconds: float) -> Period:
    return Period(None, np.datetime64(int(seconds), "s").item())


def _in_order(rows: Floats, where: str, findings: Findings) -> Floats:
    """A copy with each time once. Positions that no one storm could have are refused."""
    if (odd := ~((np.abs(rows[:, LAT]) <= 90) & (np.abs(rows[:, LON]) <= 360))).any():
        raise InputError(
            f"{where} has longitude {rows[odd][0, LON]:g} and latitude {rows[odd][0, LAT]:g} at "
            f"{_when(rows[odd][0, TIME])}. Give degrees, and check that they are not swapped."
        )
    rows = rows[np.argsort(rows[:, TIME], kind="stable")]
    km, hours = leg_lengths(rows)
    differs = (km > 0) | (np.abs(np.diff(rows[:, WIND])) > 0)
    faults = {
        "has two positions or winds": (hours == 0) & differs,
        "moves faster than any storm": km > SLACK_KM + FASTEST_KMH * hours,
        f"has no position for over {LONGEST_GAP_DAYS} days": hours > 24 * LONGEST_GAP_DAYS,
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            raise InputError(
                f"{where} {fault} from {_when(rows[is_faulty.argmax(), TIME])}. Correct the time "
                "or the position, and give each storm or forecast its own storm_id."
            )
    if hours.max(initial=0) > LONG_GAP_HOURS:
        findings.warn(
            "track_gap",
            f"{where} has no position for {hours.max():.0f} hours from "
            f"{_when(rows[hours.argmax(), TIME])}, and was drawn straight across that time. If it "
            "passed the homes then, use a fuller track. If these are two storms, give each its own "
            "storm_id.",
        )
    return rows[np.append(True, hours > 0)[: len(rows)]]


def _with_wind(rows: Floats, where: str, findings: Findings) -> Floats:
    """A wind is interpolated between others. Fixes before the first and after the last go."""
    known = np.flatnonzero(~np.isnan(rows[:, WIND]))
    if len(known) < 2:
        raise InputError(
            f"{where} has {counted(len(known), 'position')} with a wind, and a track needs two or "
            "more. Use another file or storm."
        )
    kept = rows[known[0] : known[-1] + 1]
    if ends := len(rows) - len(kept):
        findings.warn(
            "track_winds_missing",
            f"{where} has winds only from {_when(kept[0, TIME])} to {_when(kept[-1, TIME])}. Left "
            f"out {counted(ends, 'position')} outside that time. If the storm did harm there, use "
            "another file.",
        )
    if gaps := len(kept) - len(known):
        message = f"{where} has no wind at {counted(gaps, 'position')}, so it was interpolated."
        findings.note("track_winds_missing", message)
    kept[:, WIND] = np.interp(kept[:, TIME], rows[known, TIME], rows[known, WIND])
    return kept


def _on_days(rows: Floats, days: Period, whole: str) -> Floats:
    """The fixes on these days, and the one on either side if none falls on the stroke."""
    first, last = np.array(days, "datetime64[s]").astype(float)
    times = rows[:, TIME]
    if last <= times[0] or first >= times[-1]:
        raise InputError(f"{whole}, and has no time on the storm's days. Check them (--start).")
    return rows[max(times.searchsorted(first, "right") - 1, 0) : times.searchsorted(last) + 1]
