"""What claims that are already known say about the rest of a storm, and about where they lie."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from zicore.arrays import Floats, Ints, run_sums
from zicore.model.counts import CountLaw
from zicore.model.mixtures import Tabulated

TINY = 1e-300  # stands for a mean of 0, so that shares and their logs are defined
ONE = np.ones(1)


def still_to_come(law: CountLaw, reported: Floats, share: float) -> CountLaw:
    """The law of one storm's remaining claims, once each has been reported with chance `share`.

    With C claims reported and M the storm's mean, the storm effect is Gamma(1/ψ + C, rate 1/ψ +
    share·M), and clustered shares are Dirichlet(κs + reported). Both stay in the model's family.
    """
    psi, mu = law.psi, np.maximum(law.mu, TINY)
    known, expected = reported.sum(), share * mu.sum()
    silent = np.exp(-np.log1p(psi * expected) / psi if psi > 0 else -expected)
    p = np.zeros(1) if known else law.p / np.maximum(law.p + (1 - law.p) * silent, TINY)
    shares = mu / mu.sum()
    if np.isfinite(law.kappa):
        shares = (law.kappa * shares + reported) / (law.kappa + known)
    remaining = (1 - share) * mu.sum() * (1 + psi * known) / (1 + psi * expected)
    return replace(
        law, p=p, mu=remaining * shares, psi=psi / (1 + psi * known), kappa=law.kappa + known
    )


@dataclass(frozen=True, eq=False)
class Allocation:
    """Claims known by source region, as they fall over the pieces of each source.

    Given its count, a source's claims are multinomial over its pieces, or Dirichlet-multinomial
    with the pieces' own κs if the model is clustered. Sources are independent. Under hotspots the
    same holds given the storm effect U, with κ = UM/φ.
    """

    mu: Floats  # each piece's mean (pieces,)
    source: Ints  # the source that holds each piece (pieces,)
    counts: Ints  # (sources,)
    kappa: float

    @property
    def mean(self) -> Floats:
        """Expected claims in each piece."""
        return self.counts[self.source] * self._shares()[0]

    def draw(self, rng: np.random.Generator) -> Ints:
        """One placing of the claims, under a finite κ."""
        shares, concentration = self._shares()
        placed = np.zeros(len(shares), np.int64)
        for source in np.flatnonzero(self.counts):
            own = self.source == source
            alpha = np.maximum(concentration[own] * shares[own], TINY)
            placed[own] = rng.multinomial(self.counts[source], rng.dirichlet(alpha))
        return placed

    def pmfs(self, starts: Ints) -> Iterator[Floats]:
        """The chances of 0, 1, ... in each run of pieces. No run has two pieces of one source."""
        shares, concentration = self._shares()
        counts = self.counts[self.source]
        for first, last in pairwise(starts):
            parts = (_pmf(counts[i], shares[i], concentration[i]) for i in range(first, last))
            yield reduce(_convolve, parts)

    def law(self, starts: Ints, factors: Floats = ONE, chances: Floats = ONE) -> Tabulated:
        """The exact law of each run, where κ is multiplied by each factor with its chance."""
        each = [replace(self, kappa=self.kappa * factor).pmfs(starts) for factor in factors]
        mixed = (
            sum(chance * next(pmfs) for chance, pmfs in zip(chances, each, strict=True))
            for _ in starts[1:]
        )
        return Tabulated.of_pmfs(run_sums(self.mean, starts), mixed)

    def _shares(self) -> tuple[Floats, Floats]:
        """For each piece: its share of its source, and that source's part of κ."""
        mu = np.maximum(self.mu, TINY)
        whole = np.bincount(self.source, mu)[self.source]
        return mu / whole, self.kappa * (whole / mu.sum())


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
