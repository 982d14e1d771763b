"""Hulls, buffers and areas of shapes in degrees."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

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
