"""Aggregation levels: the ways to divide a storm's locations into regions."""

import math
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from zicore.data.stormset import StormSource
from zicore.errors import InputError
from zicore.geography.ellipsoid import km_per_degree
from zicore.geography.features import POLYGON_SUFFIXES
from zicore.geography.lattice import Lattice
from zicore.geography.polygons import Polygons, read_polygons
from zicore.levels.kinds import KINDS, Kind

COMMUNITY = Lattice(0.1, origin=-0.05)
MIN_CELL_KM, MAX_CELL_KM = 0.05, 5000.0
OFFERED_KM = (1, 2, 5, 10, 20, 30, 40, 50, 70, 100, 150, 200)
USUAL_GRID = "grid:20km"
LABELS = {name: kind.label for name, kind in KINDS.items() if name not in ("grid", "polygons")}
"""The levels that need no size and no file."""

_GRID = re.compile(r"grid\s*:\s*(\d+\.?\d*|\.\d+)\s*(km|m)?")


@dataclass(frozen=True)
class Level:
    """A level with all that is needed to group any set the same way. `resolve_level` makes one.

    `size_km` is the size of grid that was asked for, and `lattice` holds the cells that it got.
    """

    kind: str
    size_km: float | None = None
    lattice: Lattice | None = None
    polygons: Polygons | None = field(default=None, repr=False)

    @property
    def rules(self) -> Kind:
        """How this kind of level places rows, and names and draws its regions."""
        return KINDS[self.kind](self.name, self.lattice or self.polygons)

    @property
    def name(self) -> str:
        """The level as `--level` takes it."""
        if self.polygons is not None:
            return self.polygons.source
        return f"grid:{self.size_km:g}km" if self.kind == "grid" else self.kind

    @property
    def snapped(self) -> bool:
        """Whether this is a grid in whole multiples of the coordinates' rounding."""
        return self.kind == "grid" and self.lattice is not None and self.lattice.cell_km2 is None

    @property
    def label(self) -> str:
        """The name that people see. It may hold a file's name, so escape it before showing it."""
        if self.polygons is not None:
            return f"Polygons of {self.polygons.source}"
        if self.kind != "grid" or self.lattice is None:
            return self.rules.label
        return f"{self.size_km:g} km grid" + (f" ({self.lattice.width:g}°)" if self.snapped else "")

    def to_json(self) -> dict[str, Any]:
        """Plain values from which `from_json` makes the same level, with no other file."""
        plain: dict[str, Any] = {"kind": self.kind}
        if self.kind == "grid" and self.lattice is not None:
            plain |= {"size_km": self.size_km, "lattice": asdict(self.lattice)}
        if self.polygons is not None:
            plain["polygons"] = self.polygons.to_json()
        return plain

    @classmethod
    def from_json(cls, plain: dict[str, Any]) -> "Level":
        """The inverse of `to_json`. Damage raises KeyError, TypeError or ValueError."""
        kind = plain["kind"]
        if kind not in KINDS:
            raise ValueError(f"unknown level {kind!r}")
        if kind == "polygons":
            return cls(kind, polygons=Polygons.from_json(plain["polygons"]))
        if kind != "grid":
            return cls(kind, lattice=COMMUNITY if kind == "community" else None)
        size, lattice = float(plain["size_km"]), Lattice(**plain["lattice"])
        sized = MIN_CELL_KM <= size <= MAX_CELL_KM and 2e-4 < lattice.width < 360
        whole = lattice.cell_km2 is None or math.isclose(lattice.cell_km2, size**2)
        if not (sized and whole and abs(lattice.origin) <= lattice.width):
            raise ValueError("the grid's cells are out of range")
        return cls(kind, size, lattice)


def resolve_level(level: str | Path | Level, data: StormSource) -> Level:
    """Read a level's name or file, and fix a grid's cells for this set."""
    if not isinstance(level, Level):
        level = _parse(level, data)
    if not level.rules.suits(data):
        raise _unavailable(level.name, level.rules.needs, data)
    return level


def available_levels(data: StormSource, *, for_fitting: bool) -> list[str]:
    """Names of the levels that suit a set. One grid stands for all sizes.

    For fitting, every claim must be known at the level. Level `points` then needs claim locations
    that were not rounded.
    """
    offered = (
        name for name, kind in KINDS.items() if kind.is_offered(data, for_fitting=for_fitting)
    )
    return [USUAL_GRID if name == "grid" else name for name in offered]


def grid_sizes(data: StormSource) -> list[int]:
    """Cell sizes in km to offer for a set, each of which gives different cells."""
    if not data.has_coordinates:
        return []
    if data.info.rounding is None:
        return list(OFFERED_KM)
    step = _step_km(data.info.rounding, _middle_latitude(data))
    sizes: dict[int, int] = {}
    for size in sorted(OFFERED_KM, key=lambda km: abs(km - _multiple(km, step) * step)):
        sizes.setdefault(_multiple(size, step), size)
    return sorted(sizes.values())


def _parse(level: str | Path, data: StormSource) -> Level:
    text = str(level).strip().lower()
    if text in LABELS:
        return Level.from_json({"kind": text})
    if match := _GRID.fullmatch(text):
        return _grid(float(match[1]) / (1000 if match[2] == "m" else 1), data)
    if Path(text).suffix in POLYGON_SUFFIXES:
        return Level("polygons", polygons=read_polygons(Path(level)))
    raise InputError(
        f"'{level}' is not a level. Use {', '.join(LABELS)}, a grid such as {USUAL_GRID}, or a "
        f"file of polygons ({', '.join(POLYGON_SUFFIXES)})."
    )


def _grid(size_km: float, data: StormSource) -> Level:
    if not MIN_CELL_KM <= size_km <= MAX_CELL_KM:
        raise InputError(
            f"Grid cells of {size_km:g} km are out of range. Choose a size from {MIN_CELL_KM:g} to "
            f"{MAX_CELL_KM:g} km, such as grid:20km."
        )
    if not data.has_coordinates:
        raise _unavailable(f"grid:{size_km:g}km", "lon and lat", data)
    latitude, rounding = _middle_latitude(data), data.info.rounding
    if rounding is None:
        return Level("grid", size_km, Lattice.equal_area(size_km, latitude))
    width = round(_multiple(size_km, _step_km(rounding, latitude)) * rounding, 12)
    return Level("grid", size_km, Lattice(width, origin=-rounding / 2))


def _step_km(rounding: float, latitude: float) -> float:
    """The side of a square as large as one cell of the rounding."""
    return rounding * math.sqrt(math.prod(km_per_degree(latitude)))


def _multiple(size_km: float, step_km: float) -> int:
    return max(1, round(size_km / step_km))


def _middle_latitude(data: StormSource) -> float:
    """In whole degrees, so that adding a storm seldom moves the grid."""
    return float(np.clip(np.rint(np.nan_to_num(np.mean(data.latitudes))), -80, 80))


def _unavailable(name: str, needs: str, data: StormSource) -> InputError:
    others = available_levels(data, for_fitting=False)
    remedy = f"Add that, or choose {' or '.join(others)}." if others else "Add that."
    return InputError(f"Level {name} needs {needs} in the exposure table. {remedy}")
