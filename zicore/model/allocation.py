"""How claims that are known by source region, such as a county, fall over other regions.

The sources cut a storm's regions into pieces. Given its count, a source's claims are multinomial
over its pieces, or Dirichlet-multinomial under clustering. Sources are independent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from zicore.arrays import Floats, Ints, offsets, run_sums
from zicore.model.mixtures import JointLaw, Tabulated

TINY = 1e-300  # stands for a mean of 0, so that shares and their logs are defined
ONE = np.ones(1)


@dataclass(frozen=True, eq=False)
class KnownClaims:
    """One storm's claims by source, and the pieces into which the sources cut its regions."""

    counts: Ints  # (sources,)
    source: Ints  # of each piece (pieces,)
    starts: Ints  # where each region's pieces start (regions + 1,)

    @property
    def splits_sources(self) -> bool:
        """Whether some source lies in several regions."""
        return len(self.source) != len(self.counts)


@dataclass(frozen=True, eq=False)
class Allocation:
    """The law of the known claims over the pieces."""

    mu: Floats  # each piece's mean (pieces,)
    source: Ints  # of each piece (pieces,)
    counts: Ints  # (sources,)
    kappa: float

    @property
    def mean(self) -> Floats:
        """Expected claims in each piece."""
        return self.counts[self.source] * self._shares()[0]

    def place_once(self, rng: np.random.Generator) -> Ints:
        """One placing of the claims in the pieces, under a finite κ."""
        shares, concentration = self._shares()
        placed = np.zeros(len(shares), np.int64)
        for source in np.flatnonzero(self.counts):
            inside = self.source == source
            alpha = np.maximum(concentration[inside] * shares[inside], TINY)
            placed[inside] = rng.multinomial(self.counts[source], rng.dirichlet(alpha))
        return placed

    def draw(self, starts: Ints, factors: Floats, rng: np.random.Generator) -> Ints:
        """A placing of the claims in the regions for each factor on κ, as (factors, regions)."""
        (shares, concentration), is_even = self._shares(), np.isinf(self.kappa)
        weights = np.outer(factors, shares if is_even else shares * concentration)
        return run_sums(place(self.counts, self.source, weights, rng, is_even=is_even).T, starts).T

    def law(self, starts: Ints, factors: Floats = ONE, chances: Floats = ONE) -> Tabulated:
        """The exact law of each region, where κ is multiplied by each factor with its chance."""
        each = [replace(self, kappa=self.kappa * factor)._pmfs(starts) for factor in factors]
        mixed = (sum(map(np.multiply, chances, pmfs)) for pmfs in zip(*each, strict=True))
        return Tabulated.of_pmfs(run_sums(self.mean, starts), mixed)

    def joint(self, starts: Ints, factors: Floats = ONE, chances: Floats = ONE) -> JointLaw:
        """`law`, with the known total and joint draws."""

        def draw(size: int, rng: np.random.Generator) -> Ints:
            return self.draw(starts, rng.choice(factors, size, p=chances / chances.sum()), rng)

        regions, total = self.law(starts, factors, chances), self.counts.sum(keepdims=True)
        certain = Tabulated(total.astype(float), total, ONE, np.arange(2))
        return JointLaw(regions.mean, certain, regions, draw)

    def _pmfs(self, starts: Ints) -> Iterator[Floats]:
        """The chances of 0, 1, ... in each region. Its pieces are in different sources."""
        shares, concentration = self._shares()
        counts = self.counts[self.source]
        for first, last in pairwise(starts):
            parts = (_pmf(counts[i], shares[i], concentration[i]) for i in range(first, last))
            yield reduce(_convolve, parts)

    def _shares(self) -> tuple[Floats, Floats]:
        """For each piece: its share of its source, and that source's part of κ."""
        mu = np.maximum(self.mu, TINY)
        whole = np.bincount(self.source, mu)[self.source]
        return mu / whole, self.kappa * (whole / mu.sum())


def place(
    counts: Ints, source: Ints, weights: Floats, rng: np.random.Generator, *, is_even: bool = False
) -> Ints:
    """Claims by piece for each row of `weights`: Dirichlet parameters, or shares if `is_even`.

    `counts` is by source, the same for all rows or with a row for each.
    """
    placed = np.zeros(weights.shape, np.int64)
    counts = np.broadcast_to(counts, (len(weights), counts.shape[-1]))
    order = np.argsort(source, kind="stable")
    starts = offsets(np.bincount(source, minlength=counts.shape[1]))
    for each in np.flatnonzero(counts.any(axis=0)):
        rows = np.flatnonzero(counts[:, each])
        at = np.ix_(rows, order[starts[each] : starts[each + 1]])
        shares = weights[at] if is_even else dirichlet(weights[at], rng)
        placed[at] = rng.multinomial(counts[rows, each], shares)
    return placed


def dirichlet(alpha: Floats, rng: np.random.Generator) -> Floats:
    """Shares for each row of `alpha`.

    Drawn in logs, as Gamma(a + 1)·U^(1/a), since a gamma of tiny shape underflows to 0.
    """
    logs = np.log(rng.standard_gamma(alpha + 1))
    logs -= rng.standard_exponential(alpha.shape) / np.maximum(alpha, 1e-300)
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)


def _pmf(n: int, share: float, concentration: float) -> Floats:
    """Beta-binomial chances of 0 to n, or binomial ones at infinite concentration.

    They come from the ratios of neighbours, which stay exact where log-gamma terms would cancel.
    """
    if n == 0 or share >= 1:
        return np.append(np.zeros(n), 1.0)
    k, step = np.arange(n), 1 / max(concentration, 1e-200)
    log_ratio = (
        np.log((n - k) / (k + 1))
        + np.log(max(share, TINY) + k * step)
        - np.log(1 - share + (n - k - 1) * step)
    )
    logs = np.append(0, np.cumsum(log_ratio))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _convolve(a: Floats, b: Floats) -> Floats:
    size = len(a) + len(b) - 1
    if min(len(a), len(b)) < 500:
        return np.convolve(a, b)
    padded = 1 << size.bit_length()
    return np.fft.irfft(np.fft.rfft(a, padded) * np.fft.rfft(b, padded), padded)[:size]
