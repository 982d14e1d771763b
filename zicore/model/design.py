"""The arrays that a fit works on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zicore.arrays import Bools, Floats, Ints, run_sums
from zicore.model.columns import PointColumns
from zicore.model.kernel import Moments, moments


@dataclass(frozen=True, eq=False)
class Covariates:
    """Named columns. `values` is (columns, rows), so that each column is contiguous.

    `indicator` marks the columns that are 0/1, or a region's mean of 0/1.
    """

    names: tuple[str, ...]
    values: Floats
    indicator: Bools


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """P points in R regions in S storms. Every storm has a region, and every region a point.

    MZINB is the design with one point a region. For the fully granular model each storm is one
    region, and `claim_sums` holds the sum of `x` over its claims.

    If the points are kept in blocks, `passes` is the function that makes a pass over them. `x` then
    has no values, and each region is one point here, with its summed `w` and `homes`.
    """

    x: Covariates  # intensity, by point
    w: Floats  # quadrature weights (P,)
    starts: Ints  # where each region's points start (R + 1,)
    storm_starts: Ints  # where each storm's regions start (S + 1,)
    counts: Ints  # claims (R,)
    c: Covariates  # intensity, by storm: these stay out of the kernel
    z: Covariates | None  # excess zeros, by storm, less the intercept; None for no zero part
    claim_sums: Floats | None = None  # (S, columns of x)
    homes: Floats | None = None  # that each point stands for, where not one (P,)
    places: Ints | None = None  # under history: the place of each region, from 0 (R,)
    passes: Callable[[Ints, Floats, Floats, Floats, bool], Moments] | None = None

    def moments(
        self, beta: Floats, centre: Floats, unit: Floats, *, over_homes: bool = False
    ) -> Moments:
        """One pass over the points, weighted by `w` or by their homes, for each of `runs`."""
        if self.passes is not None:
            return self.passes(self.runs.starts, beta, centre, unit, over_homes)
        columns, weights = PointColumns.plain(self.x.values), self.homes if over_homes else self.w
        return moments(columns, weights, self.runs.starts, beta, centre, unit)

    @cached_property
    def totals(self) -> Ints:
        """Claims in each storm."""
        return run_sums(self.counts, self.storm_starts)

    @cached_property
    def runs(self) -> "Runs":
        """The regions, with neighbours that had no claims joined."""
        claimed = np.flatnonzero(self.counts)
        edges = [self.storm_starts, claimed, claimed + 1]
        if self.places is not None:
            edges.append(1 + np.flatnonzero(np.diff(self.places)))
        firsts = np.unique(np.concatenate(edges))
        return Runs(
            self.starts[firsts],
            np.searchsorted(firsts, self.storm_starts),
            self.counts[firsts[:-1]].astype(np.int64),
            None if self.places is None else self.places[firsts[:-1]].astype(np.int64),
        )


@dataclass(frozen=True, eq=False)
class Runs:
    """G runs of points. A region without claims counts only through its storm's sum, so such
    regions are joined where they are neighbours in one place, which changes no likelihood.
    """

    starts: Ints  # into the points (G + 1,)
    storm_starts: Ints  # into the runs (S + 1,)
    counts: Ints  # (G,)
    places: Ints | None  # (G,)
