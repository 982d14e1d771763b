"""Small hand-made sets, and independent measures to check them with."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from zicore.data.assembly import make_set
from zicore.data.stormset import SetInfo

GEOD = pyproj.Geod(ellps="WGS84")


def geodesic_km2(shape):
    """Edges are cut short first, since ours are straight in degrees and pyproj's are geodesics."""
    fine = shapely.orient_polygons(shapely.segmentize(shape, 0.002))
    return abs(GEOD.geometry_area_perimeter(fine)[0]) / 1e6 if shape.area else 0.0


def one_storm(homes, claims=None, *, window=None, rounding=None):
    """A set of the storm `a`, from columns of exposure and of claims."""
    storms = pd.DataFrame({"storm_id": ["a"]} | ({} if window is None else {"geometry": [window]}))
    claims = None if claims is None else pd.DataFrame(claims).assign(storm_id="a")
    exposure = pd.DataFrame(homes).assign(storm_id="a")
    return make_set(storms, exposure, claims, info=SetInfo(rounding=rounding))


def scattered(bounds, size, seed=0):
    west, south, east, north = bounds
    rng = np.random.default_rng(seed)
    return {"lon": rng.uniform(west, east, size), "lat": rng.uniform(south, north, size)}


def region_of_rows(grouping):
    regions = np.empty(len(grouping.order), object)
    regions[grouping.order] = np.repeat(grouping.region, np.diff(grouping.starts))
    return regions


def counts_by_region(grouping):
    return dict(zip(grouping.region, grouping.counts.tolist(), strict=True))


def messages(holder):
    return {finding.code: finding.message for finding in getattr(holder, "findings", holder)}
