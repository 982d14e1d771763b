"""Shapes in degrees: their hulls, buffers and areas, and cutting them at the 180th meridian."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate

from zicore.arrays import Bools
from zicore.geography.ellipsoid import Edges, km_per_degree, shared_areas

THIN_BUFFER_KM = 1.0  # given to a window that is a point or a line
NO_AREA = 1e-10  # square degrees: about a square metre


def area_km2(geometry: Any) -> Any:
    """The area of one shape, or of each shape in an array."""
    shapes = np.atleast_1d(np.array(geometry, object))
    boxes, each = Edges.of_boxes(np.nan_to_num(shapely.bounds(shapes))), np.arange(len(shapes))
    areas = shared_areas(Edges.of_shapes(shapes), boxes, (each, each))
    return areas if np.ndim(geometry) else float(areas[0])


def buffer_km(geometry: shapely.Geometry, km: float) -> shapely.Geometry:
    """Everything within `km` of a shape, measured at its middle latitude."""
    _, south, _, north = geometry.bounds
    scale = np.array(km_per_degree(np.clip((south + north) / 2, -89, 89)))
    grown = shapely.transform(geometry, lambda xy: xy * scale).buffer(km, quad_segs=16)
    return shapely.transform(grown, lambda xy: xy / scale)


def convex_hull(lon: ArrayLike, lat: ArrayLike) -> shapely.Geometry:
    """The hull of at least one point. It may be a point or a line."""
    xy = np.column_stack([lon, lat]).astype(float, copy=False)
    # A line through the points is one object, where a multipoint would be one for each.
    return shapely.convex_hull(shapely.linestrings(np.vstack([xy, xy[:1]])))


def hull_window(lon: ArrayLike, lat: ArrayLike) -> shapely.Geometry:
    """The hull of some points, with an area."""
    return with_area(convex_hull(lon, lat))


def with_area(shape: shapely.Geometry) -> shapely.Geometry:
    """The shape itself, or if it is points or lines, all within `THIN_BUFFER_KM` of them."""
    return shape if shape.area > NO_AREA else buffer_km(shape, THIN_BUFFER_KM)


def in_window(window: shapely.Geometry, lon: ArrayLike, lat: ArrayLike) -> Bools:
    """Which points a storm's window holds, its edge included."""
    return shapely.intersects_xy(with_area(window), lon, lat)


def cut_at_meridian(shapes: np.ndarray) -> np.ndarray:
    """The shapes, each in two parts if it crosses 180°, so that no edge goes round the globe.

    A shape crosses if a longitude runs on past ±180°, or an edge jumps from east to west.
    """
    west, south, east, north = shapely.bounds(shapes).T
    shapes = shapes.copy()
    wide = (east - west > 180) | ((west < 180) & (east > 180)) | ((west < -180) & (east > -180))
    in_degrees = (west >= -360) & (east <= 360) & (south >= -90) & (north <= 90)
    for at in np.flatnonzero(wide & in_degrees):
        parts = shapely.get_parts(shapes[at])
        if any(map(_crosses, parts)):
            shapes[at] = shapely.union_all([_cut(part) for part in parts])
    return shapes


def _crosses(part: shapely.Geometry) -> bool:
    lon = shapely.get_coordinates(part)[:, 0]
    jumps = np.abs(np.diff(lon))
    return bool(np.abs(lon).max() > 180.001 or ((jumps > 270) & (jumps < 360)).any())


def _cut(part: shapely.Geometry) -> shapely.Geometry:
    if not _crosses(part):
        return shapely.make_valid(part)
    whole = shapely.transform(part, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    halves = shapely.intersection(
        shapely.make_valid(whole), shapely.box([0, 180], -90, [180, 360], 90)
    )
    return shapely.union(halves[0], translate(halves[1], -360))
