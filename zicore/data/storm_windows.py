"""Storm windows: the ground that each storm covered, as shapes in degrees."""

import numpy as np
import shapely

from zicore.arrays import Bools
from zicore.caching import Cache
from zicore.data.stormset import StormSet
from zicore.geography.windows import NO_AREA, convex_hull, with_area
from zicore.threads import over_runs

_WINDOWS: Cache[tuple[np.ndarray, Bools]] = Cache(32)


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
        windows[storm] = with_area(windows[storm])
    return windows, thin
