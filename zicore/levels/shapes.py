"""The outline of each region, in degrees, for GeoJSON, and its shape and name on a map."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Ints, run_rows
from zicore.caching import Cache
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.geography.boundaries import counties, land, nearest_towns
from zicore.geography.windows import hull_window
from zicore.levels.grouping import group
from zicore.levels.level import Level, resolve_level
from zicore.levels.placing import OUTSIDE_ID

TILES_ACROSS = 100  # a region's homes in one tile count as one spot
LEAST_REACH, MOST_REACH = 0.01, 0.4  # degrees from its homes that a region is drawn
LEAST_ON_LAND = 0.1  # of a region: with less, as on a spit or an islet, it keeps some sea

_CELLS: Cache[pd.DataFrame] = Cache(16)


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


def mapped_regions(
    data: StormSet, level: str | Level, table: pd.DataFrame
) -> tuple[pd.DataFrame, np.ndarray]:
    """A table of regions as a map names them, and the shape of each.

    ZIP codes and labels have no outline, and the hull of their homes may be a speck. So each gets
    the land that is nearer to its homes than to any other's, and a code gets its nearest town.
    """
    level = resolve_level(level, data)
    if level.kind not in ("zip", "region") or not data.has_coordinates or table.empty:
        return table, region_shapes(data, level, table["region"].tolist())
    cells = _CELLS.get((data.fingerprint, level), lambda: _cells(data, level))
    cells = cells.reindex(table["region"], fill_value=None).set_axis(table.index)
    names, towns = table["name"].astype(str), cells["town"].fillna("")
    is_code = names.str.contains(r"\d") & (towns != "")
    shapes = cells["wkb"].astype(object).where(cells["wkb"].notna(), None).to_numpy()
    named = table.assign(name=names.mask(is_code, names + " (near " + towns + ")"))
    return named, shapely.from_wkb(shapes)


def _cells(data: StormSet, level: Level) -> pd.DataFrame:
    """Each region's `wkb` and `town`, by its id."""
    grouping = group(data, level)
    codes, ids = pd.factorize(grouping.region)
    spots = _spots(data, codes[grouping.region_of_rows()])
    # In this plane a degree is as long across as up. Regions on one spot share its surroundings.
    squeeze = np.array([np.cos(np.radians(np.clip(spots["lat"].mean(), -80, 80))), 1])
    turn = np.arange(len(spots))
    xy = spots[["lon", "lat"]].to_numpy() * squeeze + 1e-4 * np.c_[np.cos(turn), np.sin(turn)]
    points, region = shapely.points(xy), spots["region"].to_numpy()
    _, gaps = shapely.STRtree(points).query_nearest(points, return_distance=True, exclusive=True)
    reach = np.clip(1.3 * np.quantile(gaps, 0.95) if gaps.size else 0, LEAST_REACH, MOST_REACH)
    around = shapely.box(*(xy.min(axis=0) - 2 * reach), *(xy.max(axis=0) + 2 * reach))
    cells = shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=around, ordered=True)
    cells = shapely.get_parts(cells) if len(xy) > 1 else np.array([around])
    cells = shapely.intersection(
        shapely.make_valid(cells), shapely.buffer(points, reach, quad_segs=4)
    )
    runs = np.split(cells, np.flatnonzero(np.diff(region)) + 1)
    shapes = np.array([run[0] if len(run) == 1 else shapely.union_all(run) for run in runs])
    shapes = _on_land(shapely.transform(shapes, lambda points: points / squeeze), reach / 5)
    homes = spots["homes"].to_numpy()
    middles = [np.bincount(region, homes * spots[axis]) for axis in ("lon", "lat")]
    towns = nearest_towns(shapely.points((middles / np.bincount(region, homes)).T))
    return pd.DataFrame({"wkb": shapely.to_wkb(shapes), "town": towns}, ids)


def _spots(data: StormSet, region: Ints) -> pd.DataFrame:
    """The middle of each region's homes in each tile, sorted by region.

    A tile goes to the region with most homes in it, and every region keeps its fullest tile.
    """
    lon, lat = (data.exposure[axis].to_numpy(float) for axis in ("lon", "lat"))
    side = max(min(np.ptp(lon), np.ptp(lon % 360)), np.ptp(lat), LEAST_REACH) / TILES_ACROSS
    homes = Homes.of(data).at() + 1e-9  # a region with no homes is still drawn
    rows = pd.DataFrame({"region": region, "x": lon // side, "y": lat // side})
    sums = rows.assign(lon=lon * homes, lat=lat * homes, homes=homes).groupby(list(rows)).sum()
    most = [sums.groupby(by)["homes"].transform("max") for by in (["x", "y"], "region")]
    sums = sums[(sums["homes"] == most[0]) | (sums["homes"] == most[1])].reset_index()
    return sums.assign(lon=sums["lon"] / sums["homes"], lat=sums["lat"] / sums["homes"])


def _on_land(shapes: np.ndarray, margin: float) -> np.ndarray:
    box = shapely.total_bounds(shapes)
    ground = shapely.union_all(shapely.intersection(land(box), shapely.box(*box)))
    shapely.prepare(ground)
    for at in np.flatnonzero(~shapely.contains(ground, shapes)):
        nearby = shapely.make_valid(shapely.clip_by_rect(ground, *shapes[at].bounds))
        ashore = shapes[at].intersection(nearby)
        if ashore.area > LEAST_ON_LAND * shapes[at].area:
            shapes[at] = ashore
        elif ashore.area:
            shapes[at] = shapes[at].intersection(ashore.buffer(margin, 3))
    return shapes


def _ground_of(exposure: pd.DataFrame, rows: Ints) -> shapely.Geometry | None:
    if "lon" in exposure:
        return hull_window(exposure["lon"].to_numpy()[rows], exposure["lat"].to_numpy()[rows])
    drawn = counties(exposure["county"].iloc[rows].dropna().unique())["geometry"].to_numpy()
    return shapely.union_all(drawn) or None
