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

NOTABLE = 0.2  # of the homes in the storm


@dataclass(frozen=True)
class Floor:
    """The least value of a weather column at which a home is in the storm."""

    column: str
    value: float
    units: str | None

    @classmethod
    def of(cls, fit: Fit, column: str) -> "Floor":
        """A fit with none on record has the least value that it saw, or else no weather at all."""
        seen, value = fit.seen(column), None
        if seen is not None and seen.name != peak_column(column):
            value = seen.low if seen.floor is None else seen.floor
        return cls(column, max(value or 0.0, 0.0), fit.column(column).units)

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
    floors = [Floor.of(fit, name) for name in _deciding_columns(fit)]
    by_home = {
        f: f.is_reached(values) for f in floors if (values := _numbers(exposure, f.column)).size
    }
    # One value for all homes cannot say where the storm is. It keeps them all in if it is itself
    # that of a heavy storm, or if nothing else tells: claims came where the other weather was 0.
    is_placed = any(floor.value for floor in by_home)
    stated = {
        f: v for f in floors if f not in by_home and (v := _numbers(storm.storms, f.column)).size
    }
    for floor, value in stated.items():
        seen = fit.seen(floor.column)
        is_heavy = seen is not None and seen.peaks is not None and value[0] > seen.peaks[1]
        if floor.is_reached(value)[0] and (is_heavy or not is_placed):
            by_home[floor] = np.ones(len(exposure), bool)
    if not (by_home or stated):
        return np.ones(len(exposure), bool)
    inside = np.any([np.zeros(len(exposure), bool), *by_home.values()], axis=0)
    if not homes[inside].sum():
        inside[:] = False
    if not inside.all():
        _say_missed(
            homes, inside, list(by_home or stated), [f.column for f in stated if by_home], findings
        )
    for floor, is_reached in by_home.items():
        if (
            floor.value
            and (dry := homes[inside & ~is_reached].sum()) > NOTABLE * homes[inside].sum()
        ):
            others = " or ".join(other.column for other in by_home if other != floor)
            findings.warn(
                "homes_partly_outside",
                f"{dry / homes[inside].sum():.0%} of the homes in the storm had {floor}, where "
                f"next to none of the fit's claims came. Only their {others} puts them in the "
                "storm, and the model knows little of such homes. Check the map for claims where "
                "none belong.",
            )
    return inside


def _deciding_columns(fit: Fit) -> list[str]:
    """The perils, or failing those any weather. Wet soil, say, is no sign of a storm by itself."""
    numbers = [
        n for n in fit.needs if not ((seen := fit.seen(n)) and (seen.low is None or seen.low < 0))
    ]
    perils = [name for name in numbers if fit.column(name).is_peril]
    return perils or [name for name in numbers if fit.column(name).is_severity]


def _numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """Empty if the table has no such column of numbers."""
    has_numbers = column in table and table[column].dtype.kind in "iuf"
    return table[column].to_numpy(float) if has_numbers else np.array([])


def _say_missed(
    homes: np.ndarray, inside: Bools, floors: list[Floor], ignored: list[str], findings: Findings
) -> None:
    rule = f"{' and '.join(map(str, floors))}"
    if any(floor.value for floor in floors):
        rule += f", where under {FLOOR_SHARE:.0%} of the fit's claims came"
    if ignored:
        rule += f". One ordinary value of {' or '.join(ignored)} for all homes does not change that"
    if inside.any():
        message = (
            f"The storm missed {homes[~inside].sum():,.0f} of the {counted(homes.sum(), 'home')}, "
            f"which get no claims. They had {rule}."
        )
        findings.note("homes_outside_storm", message)
    else:
        message = (
            f"The storm missed all {counted(homes.sum(), 'home')}, so no claims are forecast. They "
            f"had {rule}. If you expected claims, check the footprint's days and units."
        )
        findings.warn("homes_outside_storm", message)
