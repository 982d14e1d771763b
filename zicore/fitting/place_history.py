"""Which places get a factor under history, and the place of each storm-region."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zicore.arrays import Ints, owners
from zicore.data.spellings import match_places
from zicore.data.stormset import StormSource
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.fitting.selection import Selection
from zicore.geography.ellipsoid import km_per_degree
from zicore.levels.grouping import group
from zicore.levels.level import MAX_CELL_KM, Level, available_levels, grid_sizes, resolve_level

# A step of the search costs the cube of the number of places.
MAX_CELLS = 600
MAX_NAMED = 1500  # counties, ZIP codes and polygons have a history of their own, so more are kept
MAX_ANY = 4000  # where there is no coarser level


@dataclass(frozen=True)
class Places:
    """The ids of the regions of `level` that have a factor."""

    level: Level
    regions: tuple[str, ...]

    def positions(self, selection: Selection) -> Ints:
        """Each storm-region's position in `regions`. New places are numbered on from the end."""
        own, regions = selection.grouping, selection.regions
        found = StormRegions(own.level, own.keys[regions], own.region[regions], lambda: [selection])
        codes, ids = found.places(self.level)
        known = pd.Index(self.regions).get_indexer(ids)
        if (known < 0).any() and self.level.kind in ("region", "zip"):
            known = np.where(known < 0, match_places(ids, self.regions), known)
        return np.where(known < 0, len(self.regions) + np.cumsum(known < 0) - 1, known)[codes]


@dataclass(frozen=True, eq=False)
class StormRegions:
    """The keys and ids of some storm-regions, and a way to read their homes."""

    level: Level
    keys: Ints
    ids: np.ndarray
    selections: Callable[[], Iterable[Selection]]

    def places(self, level: Level) -> tuple[Ints, np.ndarray]:
        """Each one's code among the ids of the regions of `level` that hold most of its homes."""
        if level == self.level:
            return pd.factorize(self.ids, sort=True)
        if level.lattice is None or self.level.lattice is None:
            holders = [_holders(selection, level) for selection in self.selections()]
            return pd.factorize(np.concatenate(holders), sort=True)
        cells, of_region = np.unique(self.keys, return_inverse=True)
        blocks = level.lattice.keys(*self.level.lattice.centres(cells))
        keys, codes = np.unique(blocks, return_inverse=True)
        return codes[of_region], level.lattice.ids(keys)


def find_places(
    regions: StormRegions, data: StormSource, findings: Findings
) -> tuple[Places, Ints]:
    """The places of the training storms, and each storm-region's position among them."""
    own = level = regions.level
    size = len(pd.unique(regions.ids))
    if own.lattice is not None and size > MAX_CELLS:
        level = _blocks_of_cells(own, np.unique(regions.keys))
    elif size > MAX_NAMED:
        level = _coarser_level(regions, data) or own
    codes, ids = regions.places(level)
    if len(ids) > MAX_ANY:
        raise InputError(
            f"Level {own.name} has {len(ids):,} places, and history takes at most {MAX_ANY:,}. Add "
            "lon and lat to the exposure table, so that neighbours can share a factor, or fit "
            "without history (--no-history)."
        )
    if level != own:
        message = (
            f"The fit's level has {size:,} places, too many to give each a factor quickly, so "
            f"history is kept for {len(ids):,} larger ones: {level.label}."
        )
        findings.note("history_coarser", message)
    return Places(level, tuple(ids)), codes


def _blocks_of_cells(level: Level, keys: Ints) -> Level:
    """The grid of k × k of the level's cells, for the least k that leaves few enough."""
    cells = level.lattice
    assert cells is not None
    (lon, lat), k = cells.centres(keys), 1
    while True:
        k += 1 + k // 8
        km2 = None if cells.cell_km2 is None else cells.cell_km2 * k * k
        blocks = replace(cells, width=round(cells.width * k, 12), cell_km2=km2)
        if len(np.unique(blocks.keys(lon, lat))) <= MAX_CELLS:
            side = blocks.width * np.sqrt(np.prod(km_per_degree(np.median(lat))))
            size = np.sqrt(km2) if km2 else round(side)
            return Level("grid", min(float(size), MAX_CELL_KM), blocks)


def _coarser_level(regions: StormRegions, data: StormSource) -> Level | None:
    names = ["county"] * ("county" in available_levels(data, for_fitting=False))
    for name in names + [f"grid:{size}km" for size in grid_sizes(data) if size >= 20]:
        level = resolve_level(name, data)
        if len(regions.places(level)[1]) <= (MAX_CELLS if level.lattice else MAX_NAMED):
            return level
    return None


def _holders(selection: Selection, level: Level) -> np.ndarray:
    other, rows = group(selection.data, level), selection.points.rows
    of_row = other.region_of_rows()
    homes = pd.Series(selection.homes.at(rows)).groupby([owners(selection.starts), of_row[rows]])
    largest = homes.sum().sort_values(ascending=False, kind="stable").index.to_frame(index=False)
    holder = largest.drop_duplicates(0).sort_values(0)[1].to_numpy()
    return other.region[holder]
