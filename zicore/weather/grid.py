"""A footprint of cells, whatever its format. A point takes the value of its cell."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from zicore.arrays import Bools, Floats, Ints
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.cells import DEGREES, Cells, EvenAxis, cells_at
from zicore.weather.quantities import Extent, Field, ReadSettings, SamplePoints, undeclared

BLOCK_CELLS = 25_000_000  # read at once: a national radar grid is one block
_KEPT_POINTS = 32_000_000  # whose cells are kept for the next file on the same grid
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
        # A scale that is no round number was fitted to the values, so they fill the integers.
        is_round = math.isclose(float(f"{self.scale:.3g}"), self.scale, rel_tol=1e-6)
        if is_round or raw.dtype.kind == "f":
            blank[~blank] = undeclared(raw[~blank], self.raw)
        return np.where(blank, np.nan, raw.astype(float)) * self.scale + self.offset


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(Field):
    """`read(steps, rows, columns)` opens the file anew, so that none is ever left open.

    `cells` is equal for grids that `place` puts in one place. `none` is a code that means 0.
    """

    kind = "grid"
    shape: tuple[int, int]
    cells: Callable[[], Hashable]
    place: Callable[[], Cells]
    read: Callable[[Sequence[int], slice, slice], Sequence[Packed]]
    none: float | None = None

    @property
    def variable(self) -> str:
        return self.quantity if self.quantity and self.quantity in self.aliases else self.name

    @cached_property
    def grid(self) -> Hashable:
        return self.cells()

    @cached_property
    def extent(self) -> Extent:
        return self.place().extent(self.shape)

    def layers(
        self, steps: Sequence[int], places: SamplePoints, settings: ReadSettings
    ) -> Iterator[tuple[Floats, Bools]]:
        on_grid, windows = self._windows(places)
        size = max((window.size for window in windows), default=1)
        batch = max(BLOCK_CELLS // max(size, 2 * int(on_grid.sum())), 1)
        for first in range(0, len(steps), batch):
            some = steps[first : first + batch]
            read = [
                [block.at(*window.cells) for block in self.read(some, window.rows, window.columns)]
                for window in windows
            ]
            for at in range(len(some)):
                values = np.full(len(on_grid), np.nan)
                for window, layers in zip(windows, read, strict=True):
                    values[window.points] = layers[at]
                if self.none is not None:
                    values[np.isclose(values, self.none)] = 0
                yield settings.possible(values, self), on_grid

    def _windows(self, places: SamplePoints) -> tuple[Bools, list["_Window"]]:
        """Which points are on the grid, and the strips of it that hold them."""
        if self.grid not in places.cells:
            if len(places.cells) * len(places.lon) > _KEPT_POINTS:
                places.cells.clear()
            row, column, on_grid = cells_at(self.place(), self.shape, places.lon, places.lat)
            width = np.ptp(column) + 2 * _CONTEXT if column.size else 1
            strip, points = row // max(BLOCK_CELLS // width, 1), np.flatnonzero(on_grid)
            windows = []
            for number in np.unique(strip):
                down, across = row[strip == number], column[strip == number]
                rows, columns = (
                    slice(max(at.min() - _CONTEXT, 0), min(at.max() + _CONTEXT + 1, size))
                    for at, size in zip((down, across), self.shape, strict=True)
                )
                cells = (down - rows.start, across - columns.start)
                windows.append(_Window(rows, columns, points[strip == number], cells))
            places.cells[self.grid] = on_grid, windows
        return places.cells[self.grid]


@dataclass(frozen=True, eq=False)
class _Window:
    rows: slice
    columns: slice
    points: Ints
    cells: tuple[Ints, Ints]

    @property
    def size(self) -> int:
        return (self.rows.stop - self.rows.start) * (self.columns.stop - self.columns.start)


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
        cells=lambda: (transform, cells.shape),
        place=lambda: EvenAxis(DEGREES, transform, west),
        read=lambda steps, *box: [Packed(cells[box], np.isnan(cells[box]))] * len(steps),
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
