"""A forecast's interface to laws of counts, and the laws outside the model's family."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.model.generating import GeneratedLaws
from zicore.model.marginals import first_at_most, survival

ROUNDING = 1e-12  # summed chances may fall short of the level that they equal by this much

Count = int | np.ndarray  # one for all the counts, or one for each
Draw = Callable[[int, np.random.Generator], Ints]  # gives n joint draws, as (n, regions)


class Law(Protocol):
    """The marginal laws of R counts. Every answer has shape (R,)."""

    @property
    def mean(self) -> Floats:
        """The expected counts."""

    def sf(self, n: Count, /) -> Floats:
        """The chance of more than n."""

    def quantile(self, q: float, /) -> np.ndarray:
        """The least count whose distribution function reaches q."""


@dataclass(frozen=True, eq=False)
class JointLaw:
    """The counts of one storm's regions, taken together.

    `given_placing`, if any, places the reported claims once and returns quicker draws given that.
    """

    mean: Floats
    total: Law
    regions: Law | None  # None where only draws can give the regions' ranges
    draw: Draw
    total_parameters: tuple[float, ...] = ()  # (p, M, ψ, φ), if the total is in the model's family
    given_placing: Callable[[np.random.Generator], Draw] | None = None


@dataclass(frozen=True, eq=False)
class MixedTotal:
    """One count, which follows each of D laws of a storm's total with equal chance."""

    p: Floats
    mu: Floats
    psi: Floats
    phi: Floats

    @property
    def mean(self) -> Floats:
        """The expected count."""
        return np.mean((1 - self.p) * self.mu, keepdims=True)

    def sf(self, n: Count) -> Floats:
        """The chance of more than n."""
        at = np.array(n, float).reshape(())
        if self.phi.any():
            tail = GeneratedLaws(self.mu, self.psi, self.phi).above(at)
        else:
            tail = survival(at, self.mu, self.psi)
        return np.mean((1 - self.p) * tail, keepdims=True)

    def quantile(self, q: float) -> Ints:
        """The least count whose distribution function reaches q."""
        high = np.ones(1)
        while self.sf(high)[0] > 1 - q:
            high *= 4
        return first_at_most(self.sf, np.array(1 - q), high).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """R counts, each with a list of its positive values and their chances. The rest is at 0.

    Count j's values are `values[starts[j]:starts[j + 1]]`, in increasing order.
    """

    mean: Floats
    values: Ints
    chances: Floats
    starts: Ints

    @classmethod
    def of_pmfs(cls, mean: Floats, pmfs: Iterable[Floats]) -> "Tabulated":
        """From each count's chances of 0, 1, 2 and so on."""
        values, chances = [], []
        for pmf in pmfs:
            values.append(1 + np.flatnonzero(pmf[1:] > 1e-16))
            chances.append(pmf[values[-1]])
        starts = offsets(np.array([len(each) for each in values]))
        return cls(mean, np.concatenate(values), np.concatenate(chances), starts)

    @classmethod
    def of_draws(cls, mean: Floats, batches: Iterable[Ints]) -> "Tabulated":
        """From batches of draws, each (draws, R). Only the positive counts are stored."""
        size, keys = 0, []
        for batch in batches:
            size += len(batch)
            draw, region = np.nonzero(batch)
            keys.append(batch[draw, region].astype(np.int64) * len(mean) + region)
        distinct, times = np.unique(np.concatenate(keys), return_counts=True)
        values, region = np.divmod(distinct, len(mean))
        order = np.argsort(region, kind="stable")
        starts = offsets(np.bincount(region, minlength=len(mean)))
        return cls(mean, values[order], times[order] / size, starts)

    def sf(self, n: Count) -> Floats:
        """The chance of more than n."""
        is_more = self.values > np.broadcast_to(n, self.mean.shape)[owners(self.starts)]
        return np.minimum(run_sums(self.chances * is_more, self.starts), 1)

    def quantile(self, q: float) -> Ints:
        """The least count whose distribution function reaches q."""
        owner, running = owners(self.starts), np.cumsum(self.chances)
        at_least = running[self.starts[1:][owner] - 1] - running + self.chances
        reached = at_least > 1 - q + ROUNDING * len(self.mean)
        result = np.zeros(len(self.mean), np.int64)
        np.maximum.at(result, owner[reached], self.values[reached])
        return result


@dataclass(frozen=True, eq=False)
class Capped:
    """The counts of `law`, stretched by `factor` and stopped at `most`.

    `mean` is given, so that the regions' add up to the total's.
    """

    law: Law
    factor: Floats
    most: Floats
    mean: Floats

    def sf(self, n: Count) -> Floats:
        """The chance of more than n."""
        return np.where(n < self.most, self.law.sf(np.floor(n / self.factor)), 0.0)

    def quantile(self, q: float) -> Ints:
        """The least count whose distribution function reaches q."""
        return self.apply(self.law.quantile(q))

    def apply(self, counts: np.ndarray) -> Ints:
        """Counts of `law`, as counts of this one."""
        return np.minimum(np.ceil(counts * self.factor), self.most).astype(np.int64)
