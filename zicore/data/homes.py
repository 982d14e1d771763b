"""How many homes a row of exposure stands for, and how exact its position is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, run_sums
from zicore.data.stormset import StormSet, homes_in_rows

ROUNDING = 0.1  # degrees: the step to which FEMA rounds positions
SHARING = 0.25  # of homes, on a spot with another, before one decimal is taken as rounding


@dataclass(frozen=True, eq=False)
class Homes:
    """Sums and means over a set's homes, as `homes_in_rows` counts them.

    `each` is None where every row is one home, so that large sets hold no array of ones.
    """

    each: Floats | None
    storm_starts: Ints

    @classmethod
    def of(cls, data: StormSet) -> "Homes":
        """The set's homes."""
        each = homes_in_rows(data.exposure) if "weight" in data.exposure else None
        return cls(each, data.exposure_starts)

    def at(self, rows: Ints | slice = slice(None)) -> Floats:
        """The homes in each of these exposure rows."""
        if self.each is not None:
            return self.each[rows]
        return np.ones(len(range(self.storm_starts[-1])[rows] if isinstance(rows, slice) else rows))

    def in_runs(self, rows: Ints | slice, starts: Ints) -> np.ndarray:
        """The homes in each run of `rows`, such as a grouping's `order` and `starts`.

        Integers, unless some run holds a fraction.
        """
        if self.each is None:
            return np.diff(starts)
        sums = run_sums(self.each[rows], starts)
        is_whole = np.all(sums == np.rint(sums)) and sums.max(initial=0) < 2**53
        return sums.astype(np.int64) if is_whole else sums

    def means(self, values: Floats, rows: Ints | slice, starts: Ints) -> Floats:
        """The mean over each run's homes of `values` (..., rows). No run may be empty."""
        if self.each is None:
            return np.add.reduceat(values, starts[:-1], axis=-1) / np.diff(starts)
        return np.add.reduceat(values * self.shares(rows, starts), starts[:-1], axis=-1)

    def shares(self, rows: Ints | slice, starts: Ints) -> Floats:
        """Each row's share of the homes of its run. In a run with none, rows share alike."""
        sizes = np.diff(starts)
        shares = np.repeat(1 / np.maximum(sizes, 1), sizes)
        if self.each is not None:
            whole = np.repeat(self.in_runs(rows, starts), sizes)
            np.divide(self.each[rows], whole, out=shares, where=whole > 0)
        return shares

    @cached_property
    def by_storm(self) -> np.ndarray:
        """The homes in each storm."""
        return self.in_runs(slice(None), self.storm_starts)


def on_rounding_steps(table: pd.DataFrame) -> bool:
    """Whether a table has positions, and all are multiples of `ROUNDING`."""
    for rows in (table.head(1_000), table):
        steps = rows[["lon", "lat"]].to_numpy(float) / ROUNDING
        if not len(steps) or not np.abs(steps - steps.round()).max() <= 1e-3:
            return False
    return True


def looks_rounded(exposure: pd.DataFrame) -> bool:
    """Whether all positions are multiples of `ROUNDING`, with many homes on a shared spot."""
    if not on_rounding_steps(exposure):
        return False
    spots = (~exposure.duplicated(["storm_id", "lon", "lat"])).sum()
    return bool(spots <= (1 - SHARING) * max(homes_in_rows(exposure).sum(), len(exposure)))
