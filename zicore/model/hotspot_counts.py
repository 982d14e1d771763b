"""The predictive law of storms' claim counts under hotspots."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from zicore.arrays import Bools, Floats, Ints, offsets, run_sums
from zicore.model import hotspots
from zicore.model.counts import LARGEST_DRAW, CountLaw
from zicore.model.generating import LEAST, GeneratedLaws
from zicore.model.rising import gamma_constant

TINY = 1e-200  # stands for a mean of 0


@dataclass(frozen=True, eq=False)
class HotspotLaw(CountLaw):
    """Given the storm effect U, counts are independent negative binomials with size Uμ/φ and
    success chance 1/(1 + φ). A sum of regions has the same law, with the sum of their μ.
    """

    @property
    def variance(self) -> Floats:
        """See `CountLaw.variance`."""
        return super().variance + self.phi * self.mean

    def draw(self, i: int, size: int, rng: np.random.Generator) -> Ints:
        """See `CountLaw.draw`."""
        mu, psi = self.mu[self.starts[i] : self.starts[i + 1]], max(self.psi, LEAST)
        effects = rng.gamma(1 / psi, psi, size) * (rng.random(size) >= self.p[i])
        rate = self._total[i] * self._hotspots_per_claim
        if rate > len(mu) / 2 or not LEAST < self.phi < 1e9:
            return negative_binomials(np.outer(effects, mu), max(self.phi, LEAST), rng)
        # Few hotspots: each falls in a region by its share, and has a logarithmic number of claims.
        draws = np.repeat(np.arange(size), rng.poisson(effects * rate))
        regions = np.searchsorted(np.cumsum(mu)[:-1], mu.sum() * rng.random(len(draws)), "right")
        counts = np.zeros((size, len(mu)), np.int64)
        np.add.at(counts, (draws, regions), rng.logseries(self.phi / (1 + self.phi), len(draws)))
        return counts

    def joint_logpmf(self, counts: Ints) -> Floats:
        """See `CountLaw.joint_logpmf`."""
        live = self._log_chances(counts, self.starts)
        return self._inflated(live, self.p, run_sums(counts, self.starts))

    @property
    def _hotspots_per_claim(self) -> float:
        return np.exp(hotspots.dilution(np.log(max(self.phi, LEAST)))[0])

    def _log_chances(self, counts: np.ndarray, starts: Ints) -> Floats:
        """Of each run's counts together, if the storm is no excess zero."""
        r, phi, mu = 1 / max(self.psi, LEAST), max(self.phi, LEAST), np.maximum(self.mu, TINY)
        n = counts.astype(np.int64)
        rates, totals = run_sums(mu, starts) * self._hotspots_per_claim, run_sums(n, starts)
        several = offsets(run_sums((n > 1).astype(int), starts))
        values = hotspots.log_integrals(r, rates, totals, mu[n > 1] / phi, n[n > 1], several)
        values += run_sums(n * (np.log(mu) - np.log1p(phi)) - gammaln(n + 1), starts)
        return np.where(totals > 0, values + gamma_constant(r)[0], -r * np.log1p(rates / r))

    def _generated(self, chosen: Bools | slice = slice(None)) -> GeneratedLaws:
        return GeneratedLaws.of(self.mu[chosen], self.psi, self.phi)

    def _log_mass(self, n: Floats) -> Floats:
        return self._log_chances(n, np.arange(len(n) + 1))

    def _table(self, size: int) -> Floats:
        """Panjer's recurrence, for a negative binomial number of logarithmic hotspots."""
        table, k = np.empty((len(self.mu), size)), np.arange(1.0, size)
        table[:, 0] = np.exp(self._log_mass(np.zeros(len(self.mu))))
        sizes = (self.phi / (1 + self.phi)) ** (k - 1) / (1 + self.phi) / k
        scale = self.mu / (1 + self.psi * self.mu * self._hotspots_per_claim)
        for n in range(1, size):
            weights = sizes[:n] * (k[:n] + self.psi * (n - k[:n])) / n
            table[:, n] = scale * (table[:, :n] @ weights[::-1])
        return table

    def _above(self, n: Floats) -> Floats:
        return self._generated().above(n)

    def _quantile(self, chosen: Bools, tail: Floats) -> Floats:
        return self._generated(chosen).quantile(tail[chosen])

    def _sums(self, chosen: Bools, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        laws = self._generated(chosen)
        none, (squares, overlap) = 1 - laws.above(np.zeros(1)), laws.pair_sums()
        return none, np.maximum(squares - none**2, 0), laws.below(y[chosen]), overlap


def negative_binomials(means: Floats, phi: float, rng: np.random.Generator) -> Ints:
    """Draws with these means, and variances 1 + φ times as large. They stop at 1e15."""
    return rng.poisson(np.minimum(rng.gamma(means / phi, phi), LARGEST_DRAW))
