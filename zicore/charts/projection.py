"""Web Mercator, and shapes as runs of points and as SVG paths in it."""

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


def polygons_of(shapes: np.ndarray) -> tuple[np.ndarray, Ints]:
    """The single polygons of some shapes, and the row that each came from."""
    parts, rows = _single_parts(shapes)
    kept = shapely.get_dimensions(parts) == 2
    return parts[kept], rows[kept]


def runs_of(shapes: np.ndarray) -> tuple[Floats, list[int], Ints]:
    """The points of all lines and rings, where each of those ends, and its row of `shapes`."""
    parts, rows = _single_parts(shapes)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    lines = np.flatnonzero(shapely.get_dimensions(parts) == 1)
    runs = np.concatenate([rings, parts[lines]])
    ends = np.cumsum(shapely.get_num_coordinates(runs)).tolist()
    return shapely.get_coordinates(runs), ends, rows[np.append(part_of, lines)]


def svg_paths(shapes: np.ndarray) -> list[str]:
    """A path for each shape, with its parts and holes. A point or None gets an empty path."""
    degrees, ends, rows = runs_of(shapes)
    points = np.column_stack(projected(*degrees.T))
    steps = list(map(str, np.diff(points, axis=0).ravel().tolist()))
    paths, corners = [""] * len(shapes), points.tolist()
    for row, first, last in zip(rows.tolist(), [0, *ends], ends, strict=False):
        x, y = corners[first]
        is_ring = last - first > 2 and corners[last - 1] == [x, y]
        moves = " ".join(steps[2 * first : 2 * last - (4 if is_ring else 2)])
        paths[row] += f"M{x} {y}l{moves}{'z' if is_ring else ''}"
    return paths


def _single_parts(shapes: np.ndarray) -> tuple[np.ndarray, Ints]:
    parts, rows = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)  # collections may nest once
    kept = ~shapely.is_empty(parts)
    return parts[kept], rows[within][kept]
