"""The homes that a new storm reached.

A fit learns only from homes inside past storms, so it knows nothing of a dry home, and would give
one a rate. A home whose weather is all below the fit's floors is outside the storm, and has no
claims. A storm of a set keeps the homes that the set gives it.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools
from zicore.data.columns import peak_column
from zicore.data.stormset import StormSet, homes_in_rows
from zicore.findings import Findings
from zicore.fitting.fit import Fit
from zicore.fitting.floors import FLOOR_SHARE
from zicore.geography.windows import hull_window, with_area
from zicore.labels import counted, figure
from zicore.weather.at_homes import positions
from zicore.weather.tracks.fixes import TRACK_KM

NOTABLE = 0.2  # of the homes in the storm


@dataclass(frozen=True)
class Floor:
    """The least value of a weather column at which a home is in the storm.

    A value is `heavy` a quarter of the way from the typical storm's mean to its peak.
    """

    column: str
    value: float
    units: str | None
    heavy: float

    @classmethod
    def of(cls, fit: Fit, column: str) -> "Floor":
        """A fit with none on record has the least value that it saw, or else no weather at all."""
        seen, value = fit.seen(column), None
        if seen is not None and seen.name != peak_column(column):
            value = seen.low if seen.floor is None else seen.floor
        heavy = np.inf
        if seen is not None and seen.typical is not None and seen.peaks is not None:
            heavy = seen.typical + (seen.peaks[1] - seen.typical) / 4
        return cls(column, max(value or 0.0, 0.0), fit.column(column).units, heavy)

    def is_reached(self, values: np.ndarray) -> Bools:
        """A blank counts, so that the forecast refuses it."""
        return ~((values >= 0) & ((values < self.value) | (values == 0)))

    def __str__(self) -> str:
        amount = f"under {figure(self.value)} {self.units or ''}".strip()
        return f"{amount} of {self.column}" if self.value else f"no {self.column}"


def reached(fit: Fit, storm: StormSet, findings: Findings) -> tuple[StormSet, pd.DataFrame]:
    """A new storm without the homes that it missed, and those homes' `lon`, `lat` and `homes`."""
    exposure = storm.exposure
    inside = _inside(fit, storm, findings) if storm.info.is_new else np.ones(len(exposure), bool)
    if inside.all():
        return storm, pd.DataFrame(columns=["lon", "lat", "homes"], dtype=float)
    lon, lat = positions(exposure[~inside])
    missed = pd.DataFrame({"lon": lon, "lat": lat, "homes": homes_in_rows(exposure)[~inside]})
    exposure, storms = exposure[inside].reset_index(drop=True), storm.storms
    if "geometry" in storms and inside.any():
        storms = storms.assign(geometry=[narrowed(storms["geometry"][0], exposure)])
    return replace(storm, storms=storms, exposure=exposure), missed


def narrowed(window: shapely.Geometry, homes: pd.DataFrame) -> shapely.Geometry:
    """The window round these homes: ground whose homes were left out must not pass to them."""
    hull = hull_window(homes["lon"], homes["lat"])
    shared = shapely.intersection(with_area(window), hull)
    return shared if shared.area else hull


def _inside(fit: Fit, storm: StormSet, findings: Findings) -> Bools:
    exposure, homes = storm.exposure, homes_in_rows(storm.exposure)
    deciding, others = _weather_columns(fit)
    by_home = {f: f.is_reached(v) for f in deciding if (v := _numbers(exposure, f.column)).size}
    stated = {
        f: v for f in deciding if f not in by_home and (v := _numbers(storm.storms, f.column)).size
    }
    if not (by_home or stated):
        return _near_the_track(fit, storm, findings)
    inside = np.any([np.zeros(len(exposure), bool), *by_home.values()], axis=0)
    # One value for all homes cannot say where the storm is. It keeps them all in if it is heavy,
    # or if nothing else tells, because claims also came where the other weather was 0.
    is_placed = any(floor.value for floor in by_home)
    ordinary = [f for f, value in stated.items() if f.is_reached(value)[0]]
    if any(not is_placed or stated[floor][0] > floor.heavy for floor in ordinary):
        inside[:] = True
    for floor in others:
        for values in (_numbers(table, floor.column) for table in (exposure, storm.storms)):
            inside |= values > floor.heavy if values.size else False
    if not homes[inside].sum():
        inside[:] = False
    if not inside.all():
        _say_missed(homes, inside, list(by_home or stated), ordinary, findings)
    for floor, is_reached in (by_home | {f: f.is_reached(v) for f, v in stated.items()}).items():
        dry = homes[inside & ~is_reached].sum()
        if floor.value and dry > NOTABLE * homes[inside].sum():
            findings.warn(
                "homes_partly_outside",
                f"{dry / homes[inside].sum():.0%} of the homes in the storm had {floor}, where "
                "next to none of the fit's claims came. Only their other weather puts them in the "
                "storm, and the model knows little of such homes. Their claims may be far too few, "
                "or lie where none belong. Check the value and the map.",
            )
    return inside


def _near_the_track(fit: Fit, storm: StormSet, findings: Findings) -> Bools:
    """With no other weather to tell, the storm ends at the furthest distance that the fit saw."""
    seen, km = fit.seen(TRACK_KM), _numbers(storm.exposure, TRACK_KM)
    if not (seen and seen.high and km.size):
        return np.ones(len(storm.exposure), bool)
    inside, homes = ~(km > seen.high), homes_in_rows(storm.exposure)
    if not inside.all():
        (findings.note if inside.any() else findings.warn)(
            "homes_outside_storm",
            f"The storm missed {homes[~inside].sum():,.0f} of the {counted(homes.sum(), 'home')}, "
            f"which get no claims. Their {TRACK_KM} is over {figure(seen.high, 3)}, the most in "
            "the fit's history.",
        )
    return inside


def _weather_columns(fit: Fit) -> tuple[list[Floor], list[Floor]]:
    """The columns whose floors decide, and those that put a home in the storm only if heavy.

    The perils decide, or failing those all the storm's own weather. Some vapour, say, is no storm.
    """
    unfit = {n for n in fit.needs if (seen := fit.seen(n)) and (seen.low is None or seen.low < 0)}
    floors = [
        Floor.of(fit, n) for n in fit.needs if n not in unfit and fit.column(n).is_of_the_storm
    ]
    deciding = [floor for floor in floors if fit.column(floor.column).is_peril] or floors
    return deciding, [floor for floor in floors if floor not in deciding]


def _numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """Empty if the table has no such column of numbers."""
    has_numbers = column in table and table[column].dtype.kind in "iuf"
    return table[column].to_numpy(float) if has_numbers else np.array([])


def _say_missed(
    homes: np.ndarray, inside: Bools, floors: list[Floor], ordinary: list[Floor], findings: Findings
) -> None:
    rule = f"{' and '.join(map(str, floors))}"
    if any(floor.value for floor in floors):
        rule += f", where under {FLOOR_SHARE:.0%} of the fit's claims came"
    for floor in ordinary:
        rule += (
            f". One value of {floor.column} for all homes puts them in the storm only if it is "
            f"over {figure(floor.heavy, 2)}, so give its footprint if it did harm by itself"
        )
    if inside.any():
        message = (
            f"The storm missed {homes[~inside].sum():,.0f} of the {counted(homes.sum(), 'home')}, "
            f"which get no claims. They had {rule}."
        )
        (findings.warn if ordinary else findings.note)("homes_outside_storm", message)
    else:
        message = (
            f"The storm missed all {counted(homes.sum(), 'home')}, so no claims are forecast. They "
            f"had {rule}. If you expected claims, check the footprint's days and units."
        )
        findings.warn("homes_outside_storm", message)
