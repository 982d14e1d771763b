"""A footprint of cells, whatever its format. A point takes the value of its cell."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from zicore.arrays import Bools, Floats, Ints
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.cells import DEGREES, Cells, EvenAxis, cells_at
from zicore.weather.quantities import Extent, Field, ReadSettings, undeclared

BLOCK_CELLS = 25_000_000  # read at once: a national radar grid is one block
_CONTEXT = 32  # cells read around the points, by which a code for no data is told from a value


@dataclass(frozen=True)
class Packed:
    """Cells as a file stores them: a value is `raw` × `scale` + `offset`, unless it is `blank`."""

    raw: np.ndarray
    blank: Bools
    scale: float = 1.0
    offset: float = 0.0

    def at(self, rows: Ints, columns: Ints) -> Floats:
        """The values of these cells, with NaN for no data."""
        raw = self.raw[rows, columns]
        blank = self.blank[rows, columns]
        blank[~blank] = undeclared(raw[~blank], self.raw)
        return np.where(blank, np.nan, raw.astype(float)) * self.scale + self.offset


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(Field):
    """`read(step, rows, columns)` opens the file anew, so that none is ever left open."""

    kind = "grid"
    shape: tuple[int, int]
    place: Callable[[], Cells]
    read: Callable[[int, slice, slice], Packed]

    @cached_property
    def extent(self) -> Extent:
        return self.place().extent(self.shape)

    def layers(
        self, steps: Sequence[int], lon: Floats, lat: Floats, settings: ReadSettings
    ) -> Iterator[tuple[Floats, Bools]]:
        row, column, on_grid = cells_at(self.place(), self.shape, lon, lat)
        width = np.ptp(column) + 2 * _CONTEXT if column.size else 1
        strip = row // max(BLOCK_CELLS // width, 1)
        strips = [np.flatnonzero(strip == number) for number in np.unique(strip)]
        points = np.flatnonzero(on_grid)
        for step in steps:
            values = np.full(len(lon), np.nan)
            for in_strip in strips:
                rows, columns = (
                    slice(max(at.min() - _CONTEXT, 0), min(at.max() + _CONTEXT + 1, size))
                    for at, size in zip((row[in_strip], column[in_strip]), self.shape, strict=True)
                )
                block = self.read(step, rows, columns)
                values[points[in_strip]] = block.at(
                    row[in_strip] - rows.start, column[in_strip] - columns.start
                )
            yield settings.possible(values, self.file), on_grid


def grid_of_array(values: ArrayLike, extent: Extent, name: str) -> Grid:
    """A grid in degrees, with its first row in the north. NaN or a mask is no data."""
    cells: Floats = np.ma.filled(np.ma.asarray(values, float), np.nan)
    west, south, east, north = extent
    if cells.ndim != 2 or not cells.size or not (west < east and -90 <= south < north <= 90):
        raise InputError(
            "A footprint needs rows and columns of values, and an extent of west, south, east and "
            "north in degrees."
        )
    height, width = cells.shape
    transform = ((east - west) / width, 0, west, 0, (south - north) / height, north)
    return Grid(
        file=name,
        name="values",
        shape=(height, width),
        place=lambda: EvenAxis(DEGREES, transform, west),
        read=lambda _, rows, columns: Packed(cells[rows, columns], np.isnan(cells[rows, columns])),
    )


def assume_degrees(x: ArrayLike, y: ArrayLike, file: str, findings: Findings) -> None:
    """Accept a grid with no coordinate system only if its coordinates can be degrees."""
    if np.min(x) < -181 or np.max(x) > 361 or np.abs(y).max() > 91:
        raise InputError(
            f"{file} states no coordinate system, and its coordinates are not degrees. Keep its "
            ".prj file beside it, or save it as a GeoTIFF with its coordinate system."
        )
    message = f"{file} states no coordinate system. Its coordinates were read as degrees."
    findings.note("footprint_no_crs", message)
