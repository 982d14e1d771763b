"""The predictive law of storms' claim counts under hotspots, and what known claims make of it.

With a share s reported, counts c_j given the storm effect U are negative binomial with size Uμ_j/φ
and φ replaced by sφ, which gives U's posterior. Given U, the claims to come are negative binomial
with size Uμ_j/φ + c_j and φ replaced by (1 - s)φ / (1 + sφ).
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import gammaln

from zicore.arrays import Bools, Floats, Ints, offsets, run_sums
from zicore.model import hotspots
from zicore.model.allocation import Allocation, KnownClaims, place
from zicore.model.counts import LARGEST_DRAW, CountLaw
from zicore.model.elementary import gamma_constant
from zicore.model.generating import LEAST, GeneratedLaws
from zicore.model.mixtures import Count, JointLaw

TINY = 1e-200  # stands for a mean of 0
MOST_NODES = 2560  # of U, for one region's law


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
            return _negative_binomials(np.outer(effects, mu), max(self.phi, LEAST), rng)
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

    def after_reports(self, known: KnownClaims, share: float) -> JointLaw:
        """See `CountLaw.after_reports`."""
        if not known.counts.any():
            return self._joined(known.starts)._after_silence(share).joint()
        law = ClaimsToCome(self, known, share)
        total = ClaimsToCome(self, replace(known, starts=known.starts[[0, -1]]), share)
        return JointLaw(law.mean, total, None if known.splits_sources else law, law.draw)

    def downscaled(self, known: KnownClaims) -> JointLaw:
        """See `CountLaw.downscaled`. Given U, the claims fall as if clustered with κ = UM/φ."""
        if not known.counts.any():
            return super().downscaled(known)
        nodes = hotspots.NODES if known.counts[known.source].sum() < 1e6 else hotspots.NODES // 2
        effects = self.storm_effects(known, 1.0, nodes)  # each node costs a table of the claims
        allocation = Allocation(self.mu, known.source, known.counts, self.mu.sum() / self.phi)
        return allocation.joint(known.starts, *effects)

    def storm_effects(self, known: KnownClaims, share: float, nodes: int) -> tuple[Floats, Floats]:
        """Nodes of U and their chances, given this share of the claims, which is not none."""
        mu = np.bincount(known.source, np.maximum(self.mu, TINY))
        r, phi, several = 1 / max(self.psi, LEAST), max(self.phi, LEAST), known.counts > 1
        rate, n = mu.sum() * np.log1p(share * phi) / phi, known.counts[several].astype(np.int64)
        _, log_effects, chances, *_ = hotspots.effect_nodes(
            r, rate, mu[several] / phi, n, float(known.counts.sum()), nodes
        )
        return np.exp(log_effects[chances > 1e-14]), chances[chances > 1e-14]

    def _concentration(self, totals: Ints) -> Floats:
        """UM/φ, with U at its best linear estimate from the total."""
        weight, whole = self.psi / (1 + self.phi), self.mu.sum()
        return (1 + weight * totals) / (1 + weight * whole) * whole / max(self.phi, LEAST)

    def _after_silence(self, share: float) -> "HotspotLaw":
        """The claims to come when none has been reported. U is then still gamma."""
        phi, psi = max(self.phi, LEAST), max(self.psi, LEAST)
        load = psi * self.mu.sum() * np.log1p(share * phi) / phi
        silent, left = np.exp(-np.log1p(load) / psi), (1 - share) / (1 + share * phi)
        p = self.p / np.maximum(self.p + (1 - self.p) * silent, TINY)
        return replace(self, p=p, mu=self.mu * left / (1 + load), phi=phi * left)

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
        return GeneratedLaws(self.mu[chosen], self.psi, self.phi)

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


class ClaimsToCome:
    """The `Law` of one storm's remaining claims by region, once some are reported.

    `prior` is by piece. Means and draws are exact. So are `sf` and `quantile`, unless a source is
    split among regions.
    """

    def __init__(self, prior: HotspotLaw, known: KnownClaims, share: float) -> None:
        self._prior, self._known = prior, known
        self._effects = partial(prior.storm_effects, known, share)
        self._by_piece = np.maximum(prior.mu, TINY)
        left = (1 - share) / (1 + share * prior.phi)
        self._mu, self._phi = left * run_sums(self._by_piece, known.starts), left * prior.phi
        per_mean = known.counts / np.bincount(known.source, self._by_piece)
        self._reported = run_sums(per_mean[known.source] * self._by_piece, known.starts)

    @cached_property
    def mean(self) -> Floats:
        """The expected counts."""
        effects, chances = self._effects(hotspots.NODES)
        return self._mu * (effects @ chances) + self._phi * self._reported

    def sf(self, n: Count) -> Floats:
        """The chance of more than n."""
        return self._laws.above(np.array(n, float))

    def quantile(self, q: float) -> Ints:
        """The least count whose distribution function reaches q."""
        return self._laws.quantile(np.array(1 - q)).astype(np.int64)

    def draw(self, size: int, rng: np.random.Generator) -> Ints:
        """Joint draws, as (size, regions). A source's reports are Dirichlet-multinomial."""
        effects, chances = self._effects(4 * hotspots.NODES)
        sizes = np.outer(rng.choice(effects, size, p=chances / chances.sum()), self._by_piece)
        sizes /= max(self._prior.phi, LEAST)
        sizes += place(self._known.counts, self._known.source, sizes, rng)
        phi = max(self._phi, LEAST)
        return _negative_binomials(run_sums(sizes.T, self._known.starts).T * phi, phi, rng)

    @cached_property
    def _laws(self) -> GeneratedLaws:
        """A count that is narrow given U needs nodes as close as its own spread."""
        effects, chances = self._effects(hotspots.NODES)
        steps = np.gradient(effects) / np.sqrt(effects)
        needed = 2 * steps[chances > 1e-6].max() * np.sqrt(self._mu / (1 + self._phi))
        doublings = np.ceil(np.log2(np.clip(needed, 1, MOST_NODES / hotspots.NODES))).astype(int)
        sets = [self._effects(hotspots.NODES << k) for k in range(doublings.max() + 1)]
        ends = np.cumsum([0, *(len(nodes) for nodes, _ in sets)])
        nodes, chances = (np.concatenate(part) for part in zip(*sets, strict=True))
        first, last = ends[doublings], ends[doublings + 1]
        return GeneratedLaws(self._mu, 0.0, self._phi, self._reported, first, last, nodes, chances)


def _negative_binomials(means: Floats, phi: float, rng: np.random.Generator) -> Ints:
    """Draws with these means, and variances 1 + φ times as large. They stop at 1e15."""
    return rng.poisson(np.minimum(rng.gamma(means / phi, phi), LARGEST_DRAW))
