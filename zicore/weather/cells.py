"""Which cell of a grid holds each point, for the three ways in which files place a grid."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pyproj

from zicore.arrays import Bools, Floats, Ints
from zicore.errors import InputError
from zicore.geography.interpolation import on_sphere
from zicore.weather.quantities import Extent, extent_of

DEGREES = pyproj.CRS(4326)
_ON_EDGE = 1e-9  # of a cell: a point on an edge always joins the same side, however it was rounded
_SAMPLES = 41
_OTHER_FILES = re.compile(r"grids\W+(?!null)\w|PARAMETERFILE|\b(init|file|model)=(?!epsg)", re.I)


class Cells(Protocol):
    """The place of a grid on the Earth."""

    def locate(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Each point's row and column, where cell i runs from i to i + 1. NaN if far off."""

    def extent(self, shape: tuple[int, int]) -> Extent:
        """The box around a grid of this many rows and columns."""


def cells_at(
    cells: Cells, shape: tuple[int, int], lon: Floats, lat: Floats
) -> tuple[Ints, Ints, Bools]:
    """The rows and columns of the points that are on the grid, and which points those are."""
    with np.errstate(invalid="ignore"):  # a point that the projection cannot show is infinite
        row, column = (np.floor(place + _ON_EDGE) for place in cells.locate(lon, lat))
    on_grid = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
    return row[on_grid].astype(np.intp), column[on_grid].astype(np.intp), on_grid


def check_self_contained(definition: str, file: str) -> None:
    """Refuse a coordinate system that would have PROJ open a file that it names."""
    if _OTHER_FILES.search(definition):
        raise InputError(
            f"The coordinate system of {file} refers to another file, which is not opened. Save "
            "the footprint in a system with an EPSG code."
        )


def _convert(source: pyproj.CRS, target: pyproj.CRS, x: Any, y: Any) -> tuple[Floats, Floats]:
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def _project(crs: pyproj.CRS, lon: Floats, lat: Floats, west: float) -> tuple[Floats, Floats]:
    """Longitudes are brought into the turn that begins at the grid's `west`."""
    x, y = (lon, lat) if crs is DEGREES else _convert(DEGREES, crs, lon, lat)
    if crs.is_geographic:
        x = x - 360 * np.floor((x - west + _ON_EDGE) / 360)
    return x, y


@dataclass(frozen=True)
class EvenAxis:
    """Cells of one size. `transform` is the affine map from column and row to x and y."""

    crs: pyproj.CRS
    transform: tuple[float, ...]
    west: float

    def locate(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.transform
        x, y = _project(self.crs, lon, lat, self.west)
        x, y, area = x - c, y - f, a * e - b * d
        return (a * y - d * x) / area, (e * x - b * y) / area

    def extent(self, shape: tuple[int, int]) -> Extent:
        a, b, c, d, e, f = self.transform
        row, column = np.meshgrid(*(np.linspace(0, size, _SAMPLES) for size in shape))
        x, y = a * column + b * row + c, d * column + e * row + f
        return extent_of(*_convert(self.crs, DEGREES, x, y))


@dataclass(frozen=True, eq=False)
class Axes:
    """The centres of the columns and of the rows, evenly spaced or not, in either direction."""

    crs: pyproj.CRS
    x: Floats
    y: Floats

    def locate(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        x, y = _project(self.crs, lon, lat, _edges(self.x).min())
        return _position(y, _edges(self.y)), _position(x, _edges(self.x))

    def extent(self, shape: tuple[int, int]) -> Extent:
        spans = (np.linspace(e[0], e[-1], _SAMPLES) for e in (_edges(self.x), _edges(self.y)))
        return extent_of(*_convert(self.crs, DEGREES, *np.meshgrid(*spans)))


def _edges(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _position(values: Floats, edges: Floats) -> Floats:
    sign = np.sign(edges[-1] - edges[0])
    return np.interp(sign * values, sign * edges, np.arange(len(edges)), np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Centres:
    """A longitude and a latitude for each cell. A point takes the nearest centre on the sphere."""

    lon: Floats
    lat: Floats

    @cached_property
    def _centres(self) -> Floats:
        return on_sphere(self.lon.ravel(), self.lat.ravel()).reshape(*self.lon.shape, 3)

    def locate(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        from scipy.spatial import KDTree

        centres, points = self._centres, on_sphere(lon, lat)
        placed = np.flatnonzero(np.isfinite(self.lon + self.lat))
        tree = KDTree(centres.reshape(-1, 3)[placed], balanced_tree=False)
        # No point of a cell is as far from its centre as the longest step between centres.
        steps = (np.linalg.norm(np.diff(centres, axis=axis), axis=2) for axis in (0, 1))
        reach = max(np.nanmax(step, initial=0) for step in steps)
        distance, nearest = tree.query(points, distance_upper_bound=reach)
        near = np.isfinite(distance)
        row, column = np.unravel_index(placed[np.where(near, nearest, 0)], self.lon.shape)
        # The way from the centre, in steps of the grid, tells the last cell from what lies beyond.
        away = points - centres[row, column]
        down, across = (_step(centres, row, column, axis) for axis in (0, 1))
        dd, da, aa, wd, wa = (
            np.einsum("ij,ij->i", *pair)
            for pair in (
                (down, down),
                (down, across),
                (across, across),
                (away, down),
                (away, across),
            )
        )
        area = np.where(near & (dd * aa > da**2), dd * aa - da**2, np.nan)
        for index, size, shift in (
            (row, self.lon.shape[0], (wd * aa - wa * da) / area),
            (column, self.lon.shape[1], (wa * dd - wd * da) / area),
        ):
            near &= (np.abs(shift) < 1) & (index + shift >= -0.5) & (index + shift <= size - 0.5)
        return np.where(near, row + 0.5, np.nan), column.astype(float) + 0.5

    def extent(self, shape: tuple[int, int]) -> Extent:
        corners = (np.pad(each, 1, "reflect", reflect_type="odd") for each in (self.lon, self.lat))
        return extent_of(*((each[1:, 1:] + each[:-1, :-1]) / 2 for each in corners))


def _step(centres: Floats, row: Ints, column: Ints, axis: int) -> Floats:
    """The vector from each of these cells to the next along an axis; at the end, to it."""
    first = [row, column]
    first[axis] = np.minimum(first[axis], centres.shape[axis] - 2)
    return centres[first[0] + (axis == 0), first[1] + (axis == 1)] - centres[first[0], first[1]]
