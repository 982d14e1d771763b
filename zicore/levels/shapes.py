"""The outline of each region, in degrees, for maps and GeoJSON."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Ints, run_rows
from zicore.data.stormset import StormSet
from zicore.geography.boundaries import counties
from zicore.geography.windows import hull_window
from zicore.levels.grouping import group
from zicore.levels.level import Level, resolve_level
from zicore.levels.placing import OUTSIDE_ID


def region_shapes(data: StormSet, level: str | Path | Level, regions: Sequence[str]) -> np.ndarray:
    """A shape for each region id.

    A region with no outline of its own gets the hull of its homes in `data`. Without coordinates
    it gets their counties, and with neither, None.
    """
    resolved = resolve_level(level, data)
    codes, ids = pd.factorize(np.asarray(regions, object))
    shapes = resolved.rules.outlines(ids)
    missing = np.flatnonzero(shapely.is_missing(shapes))
    if missing.size and (data.has_coordinates or "county" in data.exposure):
        grouping = group(data, resolved)
        members = pd.Series(grouping.region).groupby(grouping.region).indices
        drawn = shapes[~shapely.is_missing(shapes)]
        for at in missing:
            if ids[at] in members:
                rows = grouping.order[run_rows(grouping.starts, members[ids[at]])]
                shapes[at] = _ground_of(data.exposure, rows)
                if ids[at] == OUTSIDE_ID:
                    shapes[at] = shapes[at].difference(shapely.union_all(drawn))
    return shapes[codes]


def _ground_of(exposure: pd.DataFrame, rows: Ints) -> shapely.Geometry | None:
    if "lon" in exposure:
        return hull_window(exposure["lon"].to_numpy()[rows], exposure["lat"].to_numpy()[rows])
    drawn = counties(exposure["county"].iloc[rows].dropna().unique())["geometry"].to_numpy()
    return shapely.union_all(drawn) or None
