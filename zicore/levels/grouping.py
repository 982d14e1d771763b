"""A storm set grouped at a level: its storm-regions, their locations and their claim counts."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numba import njit

from zicore.arrays import Bools, Ints, offsets
from zicore.caching import Cache
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.geography.boundaries import county_table
from zicore.geography.lattice import KEY_BITS
from zicore.labels import listed
from zicore.levels.level import Level, available_levels, resolve_level
from zicore.levels.placing import OUTSIDE, UNKNOWN, Placement, place, region_ids, region_names
from zicore.tables import limits
from zicore.threads import over_runs

CACHE_BYTES = 400_000_000


@dataclass(frozen=True, eq=False)
class Grouping:
    """The R storm-regions that have exposure, storm after storm.

    Region j holds the exposure rows `order[starts[j]:starts[j + 1]]`, and storm i the regions from
    `storm_starts[i]` to `storm_starts[i + 1]`. `counts` is None, for the reason in `why_no_counts`,
    if the claims are not known at this level. `lost` counts each storm's claims in regions with no
    exposure. Arrays are shared: do not change them.
    """

    level: Level
    order: Ints
    starts: Ints
    storm_starts: Ints
    keys: Ints  # see `placing`
    region: np.ndarray
    counts: Ints | None
    why_no_counts: str | None
    lost: Ints
    findings: tuple[Finding, ...]

    @cached_property
    def name(self) -> np.ndarray:
        """What people call each region."""
        keys, first, codes = np.unique(self.keys, return_index=True, return_inverse=True)
        return region_names(self.level, keys, self.region[first])[codes]


_GROUPINGS: Cache[Grouping] = Cache(CACHE_BYTES, lambda g: g.order.nbytes + 100 * len(g.keys))


def group(data: StormSet, level: str | Path | Level) -> Grouping:
    """Group a set's exposure and claims."""
    resolved = resolve_level(level, data)
    return _GROUPINGS.get((data.fingerprint, resolved), lambda: _group(data, resolved))


def _group(data: StormSet, level: Level) -> Grouping:
    homes = place(data, level)
    order, sizes, pairs = _sort(data, level, homes)
    storm, keys = np.divmod(pairs, 1 << KEY_BITS)
    distinct, codes = np.unique(keys, return_inverse=True)
    grouping = Grouping(
        level=level,
        order=order,
        starts=offsets(sizes),
        storm_starts=np.searchsorted(storm, np.arange(len(data.storms) + 1)),
        keys=keys,
        region=region_ids(data, level, distinct)[codes],
        counts=None,
        why_no_counts="The set has no claims table: it can be forecast, but not fitted or scored.",
        lost=np.zeros(len(data.storms), np.int64),
        findings=(*_level_findings(data, level, distinct), *homes.findings),
    )
    return grouping if data.claims is None else _with_counts(data, grouping, homes, pairs)


def _pairs(table: pd.DataFrame, keys: Ints, rows: slice = slice(None)) -> Ints:
    """One integer for a storm and a region, which sorts by storm first."""
    pairs = np.left_shift(table["storm_id"].array.codes[rows], KEY_BITS, dtype=np.int64)
    pairs += keys
    return pairs


def _sort(data: StormSet, level: Level, homes: Placement) -> tuple[Ints, Ints, Ints]:
    """The exposure rows by storm and region, and each storm-region's size and `_pairs` value."""
    bounds = data.exposure_starts
    order = np.empty(bounds[-1], np.int32)
    batches: dict[int, tuple[Ints, Ints]] = {}

    def refuse_too_many() -> None:
        found = sum(len(sizes) for sizes, _ in list(batches.values()))
        if level.lattice is not None and found > limits.MAX_GRID_CELLS:
            raise InputError(
                f"Level {level.name} makes more than {limits.MAX_GRID_CELLS:,} cells with exposure "
                "over all storms, which is the limit. Choose larger cells."
            )

    def sort_batch(first: int, last: int) -> None:
        refuse_too_many()
        rows = slice(bounds[first], bounds[last])
        pairs = _pairs(data.exposure, homes.keys(rows), rows)
        codes, pairs = pd.factorize(pairs, size_hint=1024)
        sizes, ranked = np.bincount(codes), np.argsort(pairs)
        slots = np.empty_like(sizes)
        slots[ranked] = rows.start + offsets(sizes[ranked])[:-1]
        _deal(codes, rows.start, slots, order)
        batches[first] = sizes[ranked], pairs[ranked]

    over_runs(sort_batch, bounds)
    refuse_too_many()
    sizes, pairs = zip(*(batches[first] for first in sorted(batches)), strict=True)
    return order, np.concatenate(sizes), np.concatenate(pairs)


@njit(cache=True, nogil=True)
def _deal(codes: Ints, first_row: int, slots: Ints, order: Ints) -> None:
    """The last step of a counting sort: put each row in the next free slot of its region."""
    for i in range(len(codes)):
        order[slots[codes[i]]] = first_row + i
        slots[codes[i]] += 1


def _with_counts(data: StormSet, grouping: Grouping, homes: Placement, pairs: Ints) -> Grouping:
    claims, level = data.claims, grouping.level
    assert claims is not None
    placed = place(data, level, claims=True)
    keys = placed.keys(slice(None)).astype(np.int64)
    storm, count = claims["storm_id"].array.codes, claims["count"].to_numpy(np.int64)
    used = (count > 0) & data.storms["observed"].to_numpy(bool)[storm]
    for column in ("region", "county"):
        if column != level.kind and column in claims and (used & (keys == UNKNOWN)).any():
            keys = np.where(keys == UNKNOWN, _through(data, column, homes), keys)
    if (vague := used & (keys == UNKNOWN)).any():
        return replace(grouping, why_no_counts=_too_coarse(data, level, vague))

    at = pd.Index(pairs).get_indexer(_pairs(claims, keys))
    kept = (at >= 0) & (keys != UNKNOWN)
    lost = used & ~kept
    findings = [*grouping.findings, *placed.findings]
    if lost.any():
        findings.append(_lost_claims(data, level, lost, keys[lost]))
    return replace(
        grouping,
        counts=np.bincount(at[kept], count[kept], len(pairs)).astype(np.int64),
        why_no_counts=None,
        lost=np.bincount(storm[lost], count[lost], len(data.storms)).astype(np.int64),
        findings=tuple(findings),
    )


def _through(data: StormSet, column: str, homes: Placement) -> Ints:
    """Place claims by their county or region, if each of those lies inside one of our regions."""
    assert data.claims is not None
    try:
        finer = resolve_level(column, data)
        inner = _pairs(data.exposure, place(data, finer).keys(slice(None)))
    except InputError:
        return np.array(UNKNOWN)
    codes, parts = pd.factorize(inner)
    outer = homes.keys(slice(None))
    holder = np.full(len(parts) + 1, OUTSIDE, np.int64)
    holder[codes] = outer
    if (holder[codes] != outer).any():
        return np.array(UNKNOWN)
    own = place(data, finer, claims=True).keys(slice(None))
    return np.where(
        own == UNKNOWN, UNKNOWN, holder[pd.Index(parts).get_indexer(_pairs(data.claims, own))]
    )


def _too_coarse(data: StormSet, level: Level, vague: Bools) -> str:
    assert data.claims is not None
    rows = data.claims[vague]
    words = {"county": "county", "region": "region", "lon": "coordinates"}
    known = [
        word for column, word in words.items() if column in rows and rows[column].notna().any()
    ]
    how = f"are known only by {' or '.join(known)}" if known else "have no location"
    others = available_levels(data, for_fitting=True)
    need = "a region" if level.kind == "region" else "lon and lat"
    return (
        f"{rows['count'].sum():,} claims {how}, so their counts at level {level.name} are unknown. "
        + (f"Fit at level {others[0]}, or give" if others else "Give")
        + f" every claim {need}. A fit can still forecast at this level."
    )


def _lost_claims(data: StormSet, level: Level, lost: Bools, keys: Ints) -> Finding:
    assert data.claims is not None
    rows = data.claims[lost]
    where = region_ids(data, level, keys)
    for column in ("county", "region"):
        if column in rows and level.kind != "points":
            own = rows[column].notna().to_numpy() & (keys == OUTSIDE)
            where[own] = rows[column].to_numpy(object)[own]
    places = pd.Series(rows["count"].to_numpy()).groupby([rows["storm_id"].to_numpy(object), where])
    worst = places.sum().sort_values(ascending=False, kind="stable")
    names = [f"{region} in storm {storm} ({n:,})" for (storm, region), n in worst.items()]
    return Finding(
        "claims_without_exposure",
        f"{worst.sum():,} of {data.claims['count'].sum():,} claims are in regions where their "
        f"storm has no exposure, and were left out: {listed(names)}. Check their locations, add "
        "the missing homes, or use a coarser level.",
    )


def _level_findings(data: StormSet, level: Level, keys: Ints) -> list[Finding]:
    if level.polygons is not None:
        return list(level.polygons.findings)
    if level.snapped and level.lattice is not None:
        message = (
            f"Coordinates were rounded to {-2 * level.lattice.origin:g}°, so {level.name} uses "
            f"cells of {level.lattice.width:g}°, the nearest whole multiple."
        )
        return [Finding("grid_snapped", message, "note")]
    if level.kind == "county":
        codes = region_ids(data, level, keys[keys != OUTSIDE])
        if (unknown := codes[~pd.Index(codes).isin(county_table()["fips"])]).size:
            message = (
                f"These county codes are not among the 2016 boundaries: {listed(unknown)}. Each is "
                "still a region, with its outline and area taken from its homes. Check the codes."
            )
            return [Finding("county_without_boundary", message)]
    return []
