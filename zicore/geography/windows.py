"""Storm windows: the ground that each storm covered, as shapes in degrees."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zicore.arrays import Bools
from zicore.caching import Cache
from zicore.data.stormset import StormSet
from zicore.geography.ellipsoid import Edges, km_per_degree, shared_areas
from zicore.threads import over_runs

THIN_BUFFER_KM = 1.0  # given to a window that is a point or a line
NO_AREA = 1e-10  # square degrees: about a square metre

_WINDOWS: Cache[tuple[np.ndarray, Bools]] = Cache(32)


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
    """The hull of some points, with a buffer of `THIN_BUFFER_KM` if it has no area."""
    hull = convex_hull(lon, lat)
    return hull if hull.area > NO_AREA else buffer_km(hull, THIN_BUFFER_KM)


def storm_windows(data: StormSet) -> np.ndarray:
    """Each storm's `geometry`, else the hull of its exposure, else None. All have an area."""
    return _WINDOWS.get(data.fingerprint, lambda: _windows(data))[0].copy()


def buffered_windows(data: StormSet) -> Bools:
    """The storms whose window was a point or a line, and so was given a buffer."""
    return _WINDOWS.get(data.fingerprint, lambda: _windows(data))[1]


def _windows(data: StormSet) -> tuple[np.ndarray, Bools]:
    windows = np.full(len(data.storms), None, object)
    if "geometry" in data.storms:
        given = data.storms["geometry"].to_numpy(object)
        usable = shapely.is_geometry(given)
        windows[usable] = given[usable]
        windows[shapely.is_empty(windows)] = None
        broken = ~shapely.is_valid(windows)
        windows[broken] = shapely.make_valid(windows[broken])
    missing, starts = shapely.is_missing(windows), data.exposure_starts
    if data.has_coordinates and missing.any():
        lon, lat = data.exposure["lon"].to_numpy(), data.exposure["lat"].to_numpy()

        def hulls(first: int, last: int) -> None:
            for storm in range(first, last):
                rows = slice(starts[storm], starts[storm + 1])
                if missing[storm] and rows.stop > rows.start:
                    windows[storm] = convex_hull(lon[rows], lat[rows])

        over_runs(hulls, starts)
    thin = shapely.area(windows) <= NO_AREA
    for storm in np.flatnonzero(thin):
        windows[storm] = buffer_km(windows[storm], THIN_BUFFER_KM)
    return windows, thin
