"""Web Mercator, and shapes as SVG paths in it. Maps and the briefing both draw from these."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zicore.arrays import Floats, Ints

Bounds = tuple[float, float, float, float]  # west, south, east, north

UNITS = 10_000  # to a degree of longitude: whole units place a point to about 10 m


def mercator(lat: ArrayLike) -> Floats:
    """Height on a web map, in the units of degrees of longitude."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(np.asarray(lat, float), -85, 85)))))


def latitude(height: ArrayLike) -> Floats:
    """The inverse of `mercator`."""
    return np.degrees(np.arctan(np.sinh(np.radians(height))))


def projected(lon: ArrayLike, lat: ArrayLike) -> tuple[Ints, Ints]:
    """Whole `UNITS` to the right and down, as a screen counts."""
    x, y = UNITS * np.asarray(lon, float), -UNITS * mercator(lat)
    return np.rint(x).astype(np.int64), np.rint(y).astype(np.int64)


def projected_box(bounds: Bounds) -> list[int]:
    """Left, top, right and bottom."""
    west, south, east, north = bounds
    (left, right), (top, bottom) = projected([west, east], [north, south])
    return [int(left), int(top), int(right), int(bottom)]


def bounds_of(shapes: Any) -> Bounds | None:
    """The box around some shapes, or None if all are missing or empty."""
    if not shapely.get_num_coordinates(shapes).any():
        return None
    west, south, east, north = shapely.total_bounds(shapes).tolist()
    return west, south, east, north


def svg_paths(shapes: np.ndarray, tolerance: float = 0.0) -> list[str]:
    """A path for each shape, with its parts and holes, simplified by `tolerance` degrees.

    A shape with no area gets an empty path.
    """
    if tolerance:
        shapes = shapely.simplify(shapes, tolerance)
    parts, rows = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)  # collections may nest once
    rings, part_of = shapely.get_rings(parts, return_index=True)
    points = np.column_stack(projected(*shapely.get_coordinates(rings).T))
    ends = np.cumsum(shapely.get_num_coordinates(rings)).tolist()
    steps = list(map(str, np.diff(points, axis=0).ravel().tolist()))
    paths = [""] * len(shapes)
    for row, first, last in zip(rows[within[part_of]].tolist(), [0, *ends], ends, strict=False):
        x, y = points[first]
        paths[row] += f"M{x} {y}l{' '.join(steps[2 * first : 2 * last - 4])}z"
    return paths
