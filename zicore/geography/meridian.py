"""Shapes that cross the 180th meridian."""

import numpy as np
import shapely
from shapely.affinity import translate


def cut_at_meridian(shapes: np.ndarray) -> np.ndarray:
    """The shapes, each in two parts if it crosses 180°, so that no edge goes round the globe.

    A shape crosses if a longitude runs on past ±180°, or an edge jumps from east to west.
    """
    west, south, east, north = shapely.bounds(shapes).T
    shapes = shapes.copy()
    wide = (east - west > 180) | ((west < 180) & (east > 180)) | ((west < -180) & (east > -180))
    for at in np.flatnonzero(
        wide & (west >= -360) & (east <= 360) & (south >= -90) & (north <= 90)
    ):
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
