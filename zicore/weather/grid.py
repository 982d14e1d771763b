"""A footprint of cells, whatever its format. A point takes the value of its cell."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from zicore.arrays import Bools, Floats
from zicore.data.account import Account
from zicore.errors import InputError
from zicore.weather.cells import DEGREES, Cells, EvenAxis, cells_at
from zicore.weather.fields import Extent, Field, Request
from zicore.weather.nodata import Packed

BLOCK_CELLS = 25_000_000  # read at once: a national radar grid is one block
_CONTEXT = 32  # cells read around the points, by which a code for no data is told from a value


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
        self, steps: Sequence[int], lon: Floats, lat: Floats, request: Request
    ) -> Iterator[tuple[Floats, Bools]]:
        row, column, on_grid = cells_at(self.place(), self.shape, lon, lat)
        width = np.ptp(column) + 2 * _CONTEXT if column.size else 1
        strip = row // max(BLOCK_CELLS // width, 1)
        strips = [np.flatnonzero(strip == number) for number in np.unique(strip)]
        points = np.flatnonzero(on_grid)
        for step in steps:
            values = np.full(len(lon), np.nan)
            for own in strips:
                rows, columns = (
                    slice(max(at.min() - _CONTEXT, 0), min(at.max() + _CONTEXT + 1, size))
                    for at, size in zip((row[own], column[own]), self.shape, strict=True)
                )
                block = self.read(step, rows, columns)
                values[points[own]] = block.at(row[own] - rows.start, column[own] - columns.start)
            yield request.possible(values, self.file), on_grid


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


def assume_degrees(x: ArrayLike, y: ArrayLike, file: str, account: Account) -> None:
    """Accept a grid with no coordinate system only if its coordinates can be degrees."""
    if np.min(x) < -181 or np.max(x) > 361 or np.abs(y).max() > 91:
        raise InputError(
            f"{file} states no coordinate system, and its coordinates are not degrees. Keep its "
            ".prj file beside it, or save it as a GeoTIFF with its coordinate system."
        )
    message = f"{file} states no coordinate system. Its coordinates were read as degrees."
    account.note("footprint_no_crs", message)
