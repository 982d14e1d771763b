"""The area of each storm-region: the part of the region that lies in the storm's window."""

import numpy as np
import shapely

from zicore.arrays import Bools, Floats, Ints, owners, run_sums
from zicore.data.storm_windows import storm_windows
from zicore.data.stormset import StormSet
from zicore.geography.ellipsoid import Edges, box_areas, shared_areas
from zicore.geography.windows import area_km2
from zicore.levels.grouping import Grouping

# A region with homes must be able to have claims, even if it barely meets the window.
FLOOR_KM2 = 1.0
FLOOR_SHARE = 0.01
WINDOW_TILES = 50


def region_areas(data: StormSet, grouping: Grouping) -> tuple[Floats, Bools]:
    """The km² of each storm-region, and whether that is the floor.

    The floor is `FLOOR_KM2`, or `FLOOR_SHARE` of the region or of the window if that is less.
    """
    level, windows = grouping.level, storm_windows(data)
    storm = owners(grouping.storm_starts)
    whole, frames = area_km2(windows)[storm], Edges.of_shapes(windows)
    if level.kind == "points":
        areas = of_region = whole
    elif level.lattice is not None:
        boxes = level.lattice.boxes(grouping.keys)
        of_region = box_areas(boxes)
        areas = shared_areas(frames, Edges.of_boxes(boxes), (storm, np.arange(len(boxes))))
    else:
        ids, codes = np.unique(grouping.region, return_inverse=True)
        shapes = level.rules.outlines(ids)
        drawn = ~shapely.is_missing(shapes)[codes]
        of_region = np.where(drawn, area_km2(shapes)[codes], np.inf)
        areas = shared_areas(frames, Edges.of_shapes(shapes), (storm, codes))
        if not drawn.all():
            nearest = _nearest_ground(data, grouping, windows, np.unique(storm[~drawn]))
            areas = np.where(drawn, areas, nearest * whole)
    floor = np.minimum(FLOOR_KM2, FLOOR_SHARE * np.minimum(of_region, whole))
    return np.maximum(areas, floor), areas < floor


def _nearest_ground(
    data: StormSet, grouping: Grouping, windows: np.ndarray, storms: Ints
) -> Floats:
    """For regions with no outline: the share of the window that is nearest to their homes."""
    lon, lat = data.exposure["lon"].to_numpy(), data.exposure["lat"].to_numpy()
    shares, bounds = np.ones(len(grouping.keys)), grouping.storm_starts
    for storm in storms[np.diff(bounds)[storms] > 1]:
        starts = grouping.starts[bounds[storm] : bounds[storm + 1] + 1]
        homes = grouping.order[starts[0] : starts[-1]]
        ground = _ground_by_home(windows[storm], lon[homes], lat[homes])
        shares[bounds[storm] : bounds[storm + 1]] = run_sums(ground, starts - starts[0])
    return shares


def _ground_by_home(window: shapely.Geometry, lon: Floats, lat: Floats) -> Floats:
    """Each tile of the window goes to the nearest tile with homes, and they share it equally."""
    from scipy.ndimage import distance_transform_edt

    west, south, east, north = window.bounds
    width, height = (east - west) / WINDOW_TILES, (north - south) / WINDOW_TILES
    column = np.clip((lon - west) / width, 0, WINDOW_TILES - 1).astype(np.int64)
    row = np.clip((lat - south) / height, 0, WINDOW_TILES - 1).astype(np.int64)
    tile = column * WINDOW_TILES + row
    crowd = np.bincount(tile, minlength=WINDOW_TILES**2)
    i, j = np.divmod(np.arange(len(crowd)), WINDOW_TILES)
    copy = shapely.from_wkb(window.wkb)  # contains_xy prepares it, which threads cannot share
    inside = shapely.contains_xy(copy, west + (i + 0.5) * width, south + (j + 0.5) * height)
    ground = inside | (crowd > 0)
    near_i, near_j = distance_transform_edt(
        crowd.reshape(WINDOW_TILES, -1) == 0,
        sampling=(width * np.cos(np.radians((south + north) / 2)), height),
        return_distances=False,
        return_indices=True,
    )
    gathered = np.bincount((near_i * WINDOW_TILES + near_j).ravel(), ground, len(i))
    return (gathered / (ground.sum() * np.maximum(crowd, 1)))[tile]
