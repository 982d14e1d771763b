"""A storm set grouped at a level: its storm-regions, their locations and their claim counts."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Floats, Ints, offsets, owners
from zicore.caching import Cache
from zicore.compiled import compiled
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.geography.lattice import KEY_BITS
from zicore.labels import listed
from zicore.levels.claim_regions import LABEL_COLUMNS, pair_keys, place_claims, place_homes
from zicore.levels.kinds import KINDS
from zicore.levels.level import Level, available_levels, resolve_level
from zicore.levels.placing import OUTSIDE, OUTSIDE_ID, UNKNOWN, Placement
from zicore.tables import limits
from zicore.threads import over_runs

CACHE_BYTES = 400_000_000


@dataclass(frozen=True, eq=False)
class Grouping:
    """The R storm-regions that have exposure, storm after storm.

    Region j holds the exposure rows `order[starts[j]:starts[j + 1]]`, and storm i the regions from
    `storm_starts[i]` to `storm_starts[i + 1]`. `counts` is None, for the reason in `why_no_counts`,
    if the claims are not known at this level. `lost` counts each storm's claims in regions with no
    exposure. Where claims have amounts, `amounts` adds up those of a region's `priced` claims: the
    ones whose amount is known. Arrays are shared: do not change them.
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
    amounts: Floats | None = None
    priced: Floats | None = None

    def region_of_rows(self) -> Ints:
        """The position of the storm-region that holds each exposure row."""
        region = np.empty(len(self.order), np.int64)
        region[self.order] = owners(self.starts)
        return region

    @cached_property
    def name(self) -> np.ndarray:
        """What people call each region."""
        keys, first, codes = np.unique(self.keys, return_index=True, return_inverse=True)
        rules = self.level.rules
        names = rules.names(keys, self.region[first])
        return np.where(keys == OUTSIDE, f"Outside every {rules.noun}", names)[codes]


_GROUPINGS: Cache[Grouping] = Cache(CACHE_BYTES, lambda g: g.order.nbytes + 100 * len(g.keys))


def group(data: StormSet, level: str | Path | Level) -> Grouping:
    """Group a set's exposure and claims."""
    resolved = resolve_level(level, data)
    return _GROUPINGS.get((data.fingerprint, resolved), lambda: _group(data, resolved))


def _group(data: StormSet, level: Level) -> Grouping:
    homes = place_homes(data, level)
    order, sizes, pairs = _sort(data, level, homes)
    storm, keys = np.divmod(pairs, 1 << KEY_BITS)
    distinct, codes = np.unique(keys, return_inverse=True)
    ids = _region_ids(data, level, distinct)
    grouping = Grouping(
        level=level,
        order=order,
        starts=offsets(sizes),
        storm_starts=np.searchsorted(storm, np.arange(len(data.storms) + 1)),
        keys=keys,
        region=ids[codes],
        counts=None,
        why_no_counts="The set has no claims table: it can be forecast, but not fitted or scored.",
        lost=np.zeros(len(data.storms), np.int64),
        findings=(*level.rules.findings(ids[distinct != OUTSIDE]), *homes.findings),
    )
    return grouping if data.claims is None else _with_counts(data, grouping, homes, pairs)


def _region_ids(data: StormSet, level: Level, keys: Ints) -> np.ndarray:
    ids, inside = np.full(len(keys), OUTSIDE_ID, object), keys != OUTSIDE
    ids[inside] = level.rules.ids(data, keys[inside])
    return ids


def _sort(data: StormSet, level: Level, homes: Placement) -> tuple[Ints, Ints, Ints]:
    """The exposure rows by storm and region, and each storm-region's size and `pair_keys` value."""
    bounds = data.exposure_starts
    order = np.empty(bounds[-1], np.int32)
    batches: dict[int, tuple[Ints, Ints]] = {}

    def refuse_too_many() -> None:
        cells = sum(len(sizes) for sizes, _ in list(batches.values()))
        if level.lattice is not None and cells > limits.MAX_GRID_CELLS:
            raise InputError(
                f"Level {level.name} makes more than {limits.MAX_GRID_CELLS:,} cells with exposure "
                "over all storms, which is the limit. Choose larger cells."
            )

    def sort_batch(first: int, last: int) -> None:
        refuse_too_many()
        rows = slice(bounds[first], bounds[last])
        pairs = pair_keys(data.exposure, homes.keys(rows), rows)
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


@compiled()
def _deal(codes: Ints, first_row: int, slots: Ints, order: Ints) -> None:
    """The last step of a counting sort: put each row in the next free slot of its region."""
    for i in range(len(codes)):
        order[slots[codes[i]]] = first_row + i
        slots[codes[i]] += 1


def _with_counts(data: StormSet, grouping: Grouping, homes: Placement, pairs: Ints) -> Grouping:
    claims, level = data.claims, grouping.level
    assert claims is not None
    storm, count = claims["storm_id"].array.codes, claims["count"].to_numpy(np.int64)
    used = (count > 0) & data.storms["observed"].to_numpy(bool)[storm]
    findings = Findings(grouping.findings)
    keys = place_claims(data, level, homes, used, findings)
    if (vague := used & (keys == UNKNOWN)).any():
        return replace(grouping, why_no_counts=_too_coarse(data, level, vague))

    at = pd.Index(pairs).get_indexer(pair_keys(claims, keys))
    kept = (at >= 0) & (keys != UNKNOWN)
    lost = used & ~kept
    if lost.any():
        findings.add(_lost_claims(data, level, lost, keys[lost]))
    if data.has_amounts:
        amount = claims["amount"].to_numpy(float)
        known = kept & ~np.isnan(amount)
        amounts, priced = (np.bincount(at[known], x[known], len(pairs)) for x in (amount, count))
        grouping = replace(grouping, amounts=amounts.astype(float), priced=priced.astype(float))
    return replace(
        grouping,
        counts=np.bincount(at[kept], count[kept], len(pairs)).astype(np.int64),
        why_no_counts=None,
        lost=np.bincount(storm[lost], count[lost], len(data.storms)).astype(np.int64),
        findings=tuple(findings),
    )


def _too_coarse(data: StormSet, level: Level, vague: Bools) -> str:
    assert data.claims is not None
    rows = data.claims[vague]
    words = {kind.column: kind.noun for kind in KINDS.values() if kind.column}
    words["lon"] = "coordinates"
    known = [
        word for column, word in words.items() if column in rows and rows[column].notna().any()
    ]
    how = f"are known only by {' or '.join(known)}" if known else "have no location"
    others = available_levels(data, for_fitting=True)
    return (
        f"{rows['count'].sum():,} claims {how}, so their counts at level {level.name} are unknown. "
        + (f"Fit at level {others[0]}, or give" if others else "Give")
        + f" every claim {level.rules.claims_need}. A fit can still forecast at this level."
    )


def _lost_claims(data: StormSet, level: Level, lost: Bools, keys: Ints) -> Finding:
    assert data.claims is not None
    rows = data.claims[lost]
    where = _region_ids(data, level, keys)
    for column in sorted(LABEL_COLUMNS, key=lambda name: name == level.kind):
        if column in rows:
            labelled = rows[column].notna().to_numpy() & (keys == OUTSIDE)
            where[labelled] = rows[column].to_numpy(object)[labelled]
    places = pd.Series(rows["count"].to_numpy()).groupby([rows["storm_id"].to_numpy(object), where])
    worst = places.sum().sort_values(ascending=False, kind="stable")
    names = [f"{region} in storm {storm} ({n:,})" for (storm, region), n in worst.items()]
    return Finding(
        "claims_without_exposure",
        f"{worst.sum():,} of {data.claims['count'].sum():,} claims are in regions where their "
        f"storm has no exposure, and were left out: {listed(names)}. Check their locations, add "
        "the missing homes, or use a coarser level.",
    )
