"""Which storm of a file of tracks is meant."""

import re
from collections.abc import Callable, Sequence
from datetime import timedelta

import numpy as np
from scipy.spatial import KDTree

from zicore.arrays import Floats
from zicore.data.track import Track
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.interpolation import on_sphere
from zicore.labels import counted, listed
from zicore.tables.headers import header_key
from zicore.weather.periods import Period
from zicore.weather.quantities import Field
from zicore.weather.tracks.doubts import warn_of_slips
from zicore.weather.tracks.fixes import LAT, LON, Spots, StormFixes, TrackField

NEAR_KM = 300
MOST_OFFERED = 12
SLACK = timedelta(days=3)
_SPOT_DEGREES = 0.25
_CLASSES = re.compile(
    r"\b(major|super|severe|(sub|post)?[- ]?tropical|hurricane|typhoon|cyclone|(super)?storm"
    r"|depression|hu|ts|tc|td|ty)\b"
)


def spots_of(lon: Floats, lat: Floats) -> Spots:
    """The distinct positions, once rounded."""
    cells = np.unique(np.round((lon + 1j * lat)[np.isfinite(lon + lat)] / _SPOT_DEGREES))
    return tuple((cell.real, cell.imag) for cell in (cells * _SPOT_DEGREES).tolist())


def storms_in(files: Sequence[Sequence[Field]]) -> list[StormFixes]:
    """The storms of a footprint's files. None, if they are not tracks."""
    fields = [field for of_file in files for field in of_file]
    storms = [field for field in fields if isinstance(field, StormFixes)]
    if storms and (other := next((f for f in fields if not isinstance(f, StormFixes)), None)):
        raise InputError(
            f"{storms[0].file} is a storm's track, and {other.file} is not. They cannot be joined. "
            "Give one of them."
        )
    return storms


def named(storms: Sequence[StormFixes], text: str, *, needs_year: bool = False) -> list[StormFixes]:
    """Those that have this id, or this name and year. "Hurricane Harvey" is Harvey."""
    if exact := [storm for storm in storms if storm.name == text]:
        return exact
    key, plain = header_key(text), header_key(_CLASSES.sub("", text.lower().replace("_", " ")))

    def is_named(storm: StormFixes) -> bool:
        if key in map(header_key, (storm.name, storm.id, *storm.aliases)):
            return True
        name = header_key(storm.storm_name)
        if not name or name not in key:
            return False
        dated = (each for y in storm.years for each in (f"{name}{y}", f"x{y}{name}"))
        return bool({key, plain} & {*dated, *([] if needs_year else [name])})

    return _likely([storm for storm in storms if is_named(storm)])


def likely_storm(storms: Sequence[StormFixes]) -> StormFixes | None:
    """The only storm, or its latest official forecast."""
    return likely[0] if len(likely := _likely(storms)) == 1 else None


def storm_of(
    storms: Sequence[StormFixes], column: str, labels: Sequence[str], days: Period
) -> StormFixes:
    """The storm that a catalogue's row means, by its id or name, and its days."""
    dated = [storm for storm in storms if is_on_days(storm.span, days)]
    for among in (dated, storms):
        for label in labels:
            if len(fitting := named(among, label, needs_year=among is storms)) == 1:
                return fitting[0]
    if len({storm.id for storm in storms}) == 1 and (only := likely_storm(storms)):
        return only
    offered = listed((f"{storm.name} ({storm.title})" for storm in dated), MOST_OFFERED)
    raise InputError(
        f"{storms[0].file} holds {counted(len(storms), 'track')}, and this storm's id and name do "
        f"not pick one. On its days there {'are: ' + offered if dated else 'is none'}. Give its "
        f"track's id, or its name and year, in a column {column}_variable of the catalogue."
    )


def is_on_days(span: Period, days: Period) -> bool:
    """Whether a track's span comes within a few days of these."""
    if not (span.start and span.end and days.start and days.end):
        return False
    return max(days.start - span.end, span.start - days.end) < SLACK


def near_first(storms: Sequence[StormFixes], spots: Spots) -> dict[StormFixes, float]:
    """Each storm's distance from the homes, with the near storms first, and of those the latest."""
    tree, km = KDTree(on_sphere(*np.transpose(spots))), {}
    for storm in storms:
        fixes = on_sphere(storm.rows[:, LON], storm.rows[:, LAT])
        fixes = fixes[np.isfinite(fixes[:, 0])]
        along = [fixes[:-1] + share * np.diff(fixes, axis=0) for share in (0.25, 0.5, 0.75)]
        distances = tree.query(np.vstack([fixes, *along]), distance_upper_bound=NEAR_KM)[0]
        km[storm] = float(distances.min(initial=np.inf))
    latest = sorted(storms, key=lambda storm: str(storm.span.start or ""), reverse=True)
    return {storm: km[storm] for storm in sorted(latest, key=lambda storm: km[storm] > NEAR_KM)}


def nearest_fix(track: Track, spots: Spots) -> int:
    """Which fix came nearest to the homes."""
    fixes = on_sphere(np.array(track.lon), np.array(track.lat))
    km = KDTree(on_sphere(*np.transpose(spots))).query(fixes)[0] if spots else [0]
    return int(np.argmin(km))


def chosen_track(
    storms: Sequence[StormFixes],
    column: str,
    variable: str | None,
    units: str | None,
    days: Period | None,
    spots: Callable[[], Spots],
    findings: Findings,
) -> TrackField:
    """The storm that the user named, or the only one, as the footprint of a column."""
    fitting = named(storms, variable) if variable else _likely(storms)
    if variable and days and fitting[1:]:
        fitting = [storm for storm in fitting if is_on_days(storm.span, days)] or fitting
    if len(fitting) != 1:
        raise InputError(_which(storms, fitting, column, variable, days, spots()))
    (storm,) = fitting
    field = TrackField.of(storm.track(column, units, days, findings), storm.file, column)
    warn_of_slips(field.track, spots(), findings)
    if storm.selection:
        findings.note("track_chosen", storm.selection)
    if storm.is_forecast:
        findings.warn(
            "track_forecast",
            f"The track of {field.track.label} is a forecast, and its positions and winds are one "
            "guess. The range of claims assumes that the track is right, so the true range is "
            f"wider. Wind before {Period(None, field.track.times[0])} is left out. Forecast again "
            "with each advisory, and with the best track.",
        )
    return field


def _likely(storms: Sequence[StormFixes]) -> list[StormFixes]:
    return [storm for storm in storms if not storm.is_unlikely] or list(storms)


def _which(
    storms: Sequence[StormFixes],
    fitting: Sequence[StormFixes],
    column: str,
    variable: str | None,
    days: Period | None,
    spots: Spots,
) -> str:
    """Ask for the storm, and offer the likeliest."""
    files = listed(dict.fromkeys(storm.file for storm in fitting or storms), 3)
    if fitting and len({storm.name for storm in fitting}) == 1:
        return f"{files} each hold the track of {fitting[0].title}. Give one of them."
    fault = f"holds {counted(len(fitting), 'track')}" + (f" of '{variable}'" if variable else "")
    offered, which = list(fitting or _likely(storms))[::-1], "The last are"
    if days and (dated := [storm for storm in offered if is_on_days(storm.span, days)]):
        offered, which = dated, "On the storm's days there are"
    km = near_first(offered, spots) if spots else {}
    if near := [storm for storm in km if km[storm] <= NEAR_KM]:
        offered, which = near, f"Within {NEAR_KM} km of the homes came"
    elif km:
        which = f"None came within {NEAR_KM} km of the homes. {which}"
    each = (f"{storm.name} ({storm.title})" for storm in offered)
    return (
        f"{files} {fault if fitting else f'has no storm {variable!r}'}. {which}: "
        f"{listed(each, MOST_OFFERED)}. Choose one by its id, or its name and year (--variable "
        f"{column}={offered[0].name})."
    )
