"""Quadrature weights: how much of a region's integral each exposure row stands for."""

from pathlib import Path

import numpy as np

from zicore.arrays import Floats, Ints
from zicore.caching import Cache
from zicore.compiled import compiled
from zicore.data.homes import Homes
from zicore.data.storm_windows import buffered_windows
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.geography.windows import THIN_BUFFER_KM
from zicore.labels import listed
from zicore.levels.areas import FLOOR_KM2, FLOOR_SHARE, WINDOW_TILES, region_areas
from zicore.levels.grouping import group
from zicore.levels.level import Level, resolve_level
from zicore.model.spec import Weights
from zicore.threads import over_runs

REGION_TILES = 8
CACHE_BYTES = 700_000_000

_WEIGHTS: Cache[tuple[Floats, int]] = Cache(CACHE_BYTES, lambda entry: entry[0].nbytes)


def weights(
    data: StormSet, level: str | Path | Level, scheme: Weights, homes: Homes | None = None
) -> Floats:
    """One weight for each exposure row, in the table's order. The array is shared.

    `policy` is 1 a row, `given` is the `weight` column, and `homes` is that column where there is
    one. `area` is Berman and Turner's counting weights: tiles are laid over a storm-region's homes,
    the homes in a tile share its area, and the weights are scaled to sum to the km² of the region
    within the storm's window.
    """
    homes = homes or Homes.of(data)
    if scheme == "policy":
        return np.ones(len(data.exposure))
    if scheme == "homes":
        return homes.at()
    if scheme == "area":
        return _area_weights(data, level, homes)[0]
    if "weight" not in data.exposure:
        raise InputError(
            "Given weights need a weight column in the exposure table. Add it, or count each row "
            "as one home (--weights homes)."
        )
    return Homes.of(data).at()


def area_findings(data: StormSet, level: str | Path | Level) -> list[Finding]:
    """Notes on the windows that got a buffer and the regions that got the floor."""
    findings = []
    if (thin := data.storms["storm_id"].to_numpy(object)[buffered_windows(data)]).size:
        message = (
            f"A window that is a point or a line was given a buffer of {THIN_BUFFER_KM:g} km. "
            f"Storms: {listed(thin)}. Give them a polygon in the geometry column to set their area."
        )
        findings.append(Finding("window_buffered", message, "note"))
    if floored := _area_weights(data, level, Homes.of(data))[1]:
        message = (
            f"{floored:,} storm-regions have homes but almost no area inside the storm's window. "
            f"Each counts as {FLOOR_KM2:g} km², or {FLOOR_SHARE:.0%} of the region or window if "
            "that is less. Policy weights do not depend on areas."
        )
        findings.append(Finding("area_floor", message, "note"))
    return findings


def _area_weights(data: StormSet, level: str | Path | Level, homes: Homes) -> tuple[Floats, int]:
    if not data.has_coordinates:
        raise InputError(
            "Area weights need lon and lat in the exposure table. Add them, or choose policy or "
            "given weights."
        )
    resolved = resolve_level(level, data)

    def compute() -> tuple[Floats, int]:
        grouping = group(data, resolved)
        areas, floored = region_areas(data, grouping)
        lon, lat = data.exposure["lon"].to_numpy(), data.exposure["lat"].to_numpy()
        across = WINDOW_TILES if resolved.kind == "points" else REGION_TILES
        order, starts, result = grouping.order, grouping.starts, np.empty(len(lon))

        def share(first: int, last: int) -> None:
            rows = order[starts[first] : starts[last]]
            x, y = lon[rows].astype(float, copy=False), lat[rows].astype(float, copy=False)
            bounds = starts[first : last + 1] - starts[first]
            _count(x, y, homes.at(rows), bounds, areas[first:last], across)
            result[rows] = x

        over_runs(share, starts)
        return result, int(floored.sum())

    return _WEIGHTS.get((data.fingerprint, resolved, homes.each is None), compute)


@compiled()
def _count(x: Floats, y: Floats, homes: Floats, starts: Ints, areas: Floats, across: int) -> None:
    """Replace each x by its row's weight: its share of its tile's homes, × area / tiles in use."""
    crowd = np.zeros(across * across)
    for region in range(len(areas)):
        first, last = starts[region], starts[region + 1]
        west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
        for i in range(first, last):
            if homes[i] > 0:
                west, east = min(west, x[i]), max(east, x[i])
                south, north = min(south, y[i]), max(north, y[i])
        # The margin keeps the last point inside the last tile, and copes with a single point.
        per_x, per_y = across / (east - west + 1e-9), across / (north - south + 1e-9)
        occupied = 0
        for i in range(first, last):
            tile = 0
            if homes[i] > 0:
                tile = int((x[i] - west) * per_x) * across + int((y[i] - south) * per_y)
                occupied += crowd[tile] == 0
                crowd[tile] += homes[i]
            y[i] = tile
        for i in range(first, last):
            x[i] = homes[i] * areas[region] / (occupied * crowd[int(y[i])]) if homes[i] > 0 else 0.0
        for i in range(first, last):
            crowd[int(y[i])] = 0
