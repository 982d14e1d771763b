"""The outline of each region, in degrees, for maps and GeoJSON."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import run_rows
from zicore.data.stormset import StormSet
from zicore.geography.boundaries import counties
from zicore.geography.windows import hull_window
from zicore.levels.grouping import group
from zicore.levels.level import Level, resolve_level
from zicore.levels.placing import OUTSIDE_ID


def region_shapes(data: StormSet, level: str | Path | Level, regions: Sequence[str]) -> np.ndarray:
    """A shape for each region id.

    A region with no outline of its own gets the hull of its homes in `data`, or None if they have
    no coordinates.
    """
    resolved = resolve_level(level, data)
    codes, ids = pd.factorize(np.asarray(regions, object))
    shapes = outlines(resolved, ids)
    missing = np.flatnonzero(shapely.is_missing(shapes))
    if missing.size and data.has_coordinates:
        grouping = group(data, resolved)
        members = pd.Series(grouping.region).groupby(grouping.region).indices
        lon, lat = data.exposure["lon"].to_numpy(), data.exposure["lat"].to_numpy()
        drawn = shapes[~shapely.is_missing(shapes)]
        for at in missing:
            if ids[at] in members:
                rows = grouping.order[run_rows(grouping.starts, members[ids[at]])]
                shapes[at] = hull_window(lon[rows], lat[rows])
                if ids[at] == OUTSIDE_ID:
                    shapes[at] = shapes[at].difference(shapely.union_all(drawn))
    return shapes[codes]


def outlines(level: Level, ids: np.ndarray) -> np.ndarray:
    """The shapes that the level itself gives these regions, with None where it has none."""
    if level.lattice is not None:
        return shapely.box(*level.lattice.boxes(level.lattice.keys_of(ids.tolist())).T)
    known = {}
    if level.polygons is not None:
        known = dict(zip(level.polygons.ids, level.polygons.shapes(), strict=True))
    elif level.kind == "county":
        known = counties(ids).set_index("fips")["geometry"].to_dict()
    return np.array([known.get(region) for region in ids], object)
