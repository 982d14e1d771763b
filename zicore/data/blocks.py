"""A storm set too large to hold, whose exposure is read or made a block of storms at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Ints
from zicore.data.stormset import StormSet
from zicore.findings import Finding
from zicore.labels import counted

BLOCK_ROWS = 1 << 20


class ExposureSource(Protocol):
    """Where a blocked set's rows come from. Storm i has those from `starts[i]` to the next."""

    @property
    def starts(self) -> Ints:
        """See above."""

    @property
    def block_rows(self) -> int:
        """How many rows are best taken at once."""

    def rows(self, first: int, last: int) -> pd.DataFrame:
        """The checked rows of these storms, with `_row`. Their `storm_id` is not relied on."""


@dataclass(frozen=True, eq=False)
class BlockedSet:
    """`outline` is the set with only a sample of its exposure, which spans the same latitudes."""

    outline: StormSet
    source: ExposureSource
    fingerprint: str

    @property
    def storms(self) -> pd.DataFrame:
        """As `StormSet.storms`."""
        return self.outline.storms

    @property
    def exposure_starts(self) -> Ints:
        """As `StormSet.exposure_starts`."""
        return self.source.starts

    @cached_property
    def scorable(self) -> Bools:
        """As `StormSet.scorable`."""
        return self.storms["observed"].to_numpy(bool) & (np.diff(self.exposure_starts) > 0)

    def storm_row(self, storm_id: str) -> int:
        """As `StormSet.storm_row`."""
        return self.outline.storm_row(storm_id)


AnySet = StormSet | BlockedSet


def outline_of(data: AnySet) -> StormSet:
    """The set, or enough of it to tell its columns and levels."""
    return data.outline if isinstance(data, BlockedSet) else data


@dataclass(frozen=True, eq=False)
class Block:
    """The storms of a set from row `first` to `last`, of which the rows `chosen` are wanted."""

    data: AnySet
    first: int
    last: int
    chosen: Ints

    @classmethod
    def of_storm(cls, data: AnySet, storm_id: str) -> "Block":
        """One storm alone."""
        row = data.storm_row(storm_id)
        return cls(data, row, row + 1, np.array([row]))

    def read(self) -> tuple[StormSet, Ints]:
        """A set of these storms, and the chosen ones' rows in it."""
        data, first, last, whole = self.data, self.first, self.last, outline_of(self.data)
        if data is whole and (first, last) == (0, len(data.storms)):
            return whole, self.chosen
        starts, storms = data.exposure_starts[first : last + 1], data.storms.iloc[first:last]
        if isinstance(data, BlockedSet):
            exposure = data.source.rows(first, last)
        else:
            exposure = data.exposure.iloc[starts[0] : starts[-1]]
            exposure = exposure if "_row" in exposure else exposure.assign(_row=exposure.index)

        def relabel(table: pd.DataFrame, codes: Ints) -> pd.DataFrame:
            ids = pd.Categorical.from_codes(codes, storms["storm_id"], validate=False)
            return table.reset_index(drop=True).assign(storm_id=ids)

        if (claims := whole.claims) is not None:
            codes = claims["storm_id"].array.codes.astype(int) - first
            claims = relabel(claims[own := (codes >= 0) & (codes < last - first)], codes[own])
        codes = np.arange(last - first, dtype=np.min_scalar_type(-len(storms) - 1))
        exposure = relabel(exposure, codes.repeat(np.diff(starts)))
        part = StormSet(storms.reset_index(drop=True), exposure, claims, whole.info)
        vars(part)["fingerprint"] = f"{data.fingerprint}:{first}:{last}"  # saves hashing its rows
        return part, self.chosen - first

    def detached(self) -> "Block":
        """The block without the rest of a set in memory, to send to another process."""
        if isinstance(self.data, BlockedSet):
            return self
        part, chosen = self.read()
        return Block(part, 0, len(part.storms), chosen)


def blocks_of(data: AnySet, storms: Ints, at_least: int = 1) -> list[Block]:
    """Blocks that hold these storms, which are in order. A set in memory makes `at_least` or so."""
    starts = data.exposure_starts
    if isinstance(data, BlockedSet):
        size = data.source.block_rows
    elif at_least == 1:
        return [Block(data, 0, len(data.storms), storms)]
    else:
        size = min(BLOCK_ROWS, 1 + starts[-1] // at_least)
    cuts = [0, *(1 + np.flatnonzero(np.diff(starts[storms] // size))), len(storms)]
    return [Block(data, storms[i], storms[j - 1] + 1, storms[i:j]) for i, j in pairwise(cuts)]


def joined_findings(by_block: list[tuple[Finding, ...]]) -> list[Finding]:
    """Each block's findings. Where blocks differ in one, the first speaks, and says so."""
    if len(by_block) == 1:
        return list(by_block[0])
    joined: dict[str, list[Finding]] = {}
    for findings in by_block:
        for finding in findings:
            if finding.code not in joined:
                joined[finding.code] = [each for each in findings if each.code == finding.code]
    result = []
    for code, first in joined.items():
        kinds = [own for findings in by_block if (own := [f for f in findings if f.code == code])]
        more = f" That is in one block of storms, of {counted(len(kinds), 'block')} with the like."
        is_same = len(kinds) == len(by_block) and all(own == first for own in kinds)
        result += first if is_same else [replace(f, message=f.message + more) for f in first]
    return result
