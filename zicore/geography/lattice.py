"""Cells bounded by meridians and parallels: communities, and grids of any size."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zicore.arrays import Floats, Ints, read_only
from zicore.compiled import compiled
from zicore.errors import InputError
from zicore.geography.ellipsoid import band_at, band_latitude, km_per_degree

KEY_BITS = 42  # a cell's key packs its row above its column
_HALF = KEY_BITS // 2
_MIDDLE = 1 << (_HALF - 1)
_CELL_ID = re.compile(r"(\d+\.?\d*)([NS]) (\d+\.?\d*)([EW])")


@dataclass(frozen=True)
class Lattice:
    """Cells `width` degrees wide, counted from a corner at (`origin`, `origin`).

    Rows are `width` degrees high, or, with `cell_km2`, as high as gives every cell that area:
    the squares of a cylindrical equal-area projection.
    """

    width: float
    origin: float = 0.0
    cell_km2: float | None = None

    @classmethod
    def equal_area(cls, side_km: float, latitude: float) -> "Lattice":
        """Cells that are square at `latitude`."""
        return cls(side_km / km_per_degree(latitude)[0], cell_km2=side_km**2)

    def keys(self, lon: Floats, lat: Floats, rounding: float | None = None) -> Ints:
        """The cell of each point's published position, or -1 for a blank.

        A cell includes its western and southern edges.
        """
        keys = np.empty(len(lon), np.int64)
        sizes = rounding or 0.0, self.width, self.origin, self.cell_km2 or 0.0
        _find_cells(read_only(lon, float), read_only(lat, float), *sizes, keys)
        return keys

    def boxes(self, keys: Ints) -> Floats:
        """West, south, east and north of each cell."""
        row, column = (part - _MIDDLE for part in np.divmod(keys, 1 << _HALF))
        west = self.origin + column * self.width
        return np.column_stack([west, self._edge(row), west + self.width, self._edge(row + 1)])

    def centres(self, keys: Ints) -> tuple[Floats, Floats]:
        """The longitude and latitude of the middle of each cell."""
        west, south, east, north = self.boxes(keys).T
        return (west + east) / 2, (south + north) / 2

    def ids(self, keys: Ints) -> np.ndarray:
        """Each cell's centre as text, such as `29.7N 95.4W`."""
        centred = math.isclose(self.origin, -self.width / 2) and math.isclose(self.width, 0.1)
        digits = 1 if centred else max(2, math.ceil(1 - math.log10(self.width)))
        lon, lat = self.centres(keys)
        return _degrees(lat, digits, "NS") + " " + _degrees(lon, digits, "EW")

    def keys_of(self, ids: Sequence[str]) -> Ints:
        """The inverse of `ids`."""
        places = np.empty((2, len(ids)))
        for at, text in enumerate(ids):
            if not (match := _CELL_ID.fullmatch(text)):
                raise InputError(f"'{text}' names no cell. Write its centre, as in 29.7N 95.4W.")
            places[0, at] = float(match[3]) * (1 if match[4] == "E" else -1)
            places[1, at] = float(match[1]) * (1 if match[2] == "N" else -1)
        return self.keys(*places)

    def _edge(self, row: Ints) -> Floats:
        if self.cell_km2 is None:
            return np.clip(self.origin + row * self.width, -90, 90)
        return band_latitude(row.astype(float) * (self.cell_km2 / self.width))


def published(degrees: np.ndarray, rounding: float | None) -> Floats:
    """Coordinates with any jitter taken off."""
    degrees = degrees.astype(float, copy=False)
    return degrees if rounding is None else np.rint(degrees / rounding) * rounding


@compiled()
def _find_cells(
    lon: Floats, lat: Floats, rounding: float, width: float, origin: float, km2: float, keys: Ints
) -> None:
    for i in range(len(keys)):
        x, y = lon[i], lat[i]
        if rounding:
            x, y = np.rint(x / rounding) * rounding, np.rint(y / rounding) * rounding
        column = np.floor((x - origin) / width + 1e-9)
        row = np.floor(band_at(y) * (width / km2) if km2 else (y - origin) / width + 1e-9)
        key = (row + _MIDDLE) * (1 << _HALF) + (column + _MIDDLE)
        keys[i] = -1 if np.isnan(key) else int(key)


def _degrees(values: Floats, digits: int, sides: str) -> np.ndarray:
    distinct, codes = np.unique(values.round(digits), return_inverse=True)
    texts = [f"{abs(value):.{digits}f}{sides[value < 0]}" for value in distinct.tolist()]
    return np.array(texts, object)[codes]
