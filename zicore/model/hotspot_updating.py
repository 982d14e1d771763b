"""What reported claims say about the rest of a storm, under hotspots.

With a share s reported, counts c_j given the storm effect U are negative binomial with size Uμ_j/φ
and φ replaced by sφ, which gives U's posterior. Given U, the claims to come are negative binomial
with size Uμ_j/φ + c_j and φ replaced by (1 - s)φ / (1 + sφ).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zicore.arrays import Floats, Ints, run_sums
from zicore.model import hotspots
from zicore.model.counts import dirichlet
from zicore.model.generating import LEAST, GeneratedLaws
from zicore.model.hotspot_counts import TINY, HotspotLaw, negative_binomials

MOST_NODES = 2560


def storm_effects(
    law: HotspotLaw, mu: Floats, counts: Ints, share: float, nodes: int = hotspots.NODES
) -> tuple[Floats, Floats]:
    """Nodes of U and their chances, given counts that are not all 0 in regions with means `mu`."""
    phi, several = max(law.phi, LEAST), counts > 1
    rate = mu.sum() * np.log1p(share * phi) / phi
    sizes, n = np.maximum(mu[several], TINY) / phi, counts[several].astype(np.int64)
    found = hotspots.effect_nodes(
        1 / max(law.psi, LEAST), rate, sizes, n, float(counts.sum()), nodes
    )
    likely = found[2] > 1e-14
    return np.exp(found[1][likely]), found[2][likely]


def after_silence(law: HotspotLaw, share: float) -> HotspotLaw:
    """The claims to come in one storm when none has been reported. U is then still gamma."""
    phi, psi = max(law.phi, LEAST), max(law.psi, LEAST)
    load = psi * law.mu.sum() * np.log1p(share * phi) / phi
    silent, left = np.exp(-np.log1p(load) / psi), (1 - share) / (1 + share * phi)
    p = law.p / np.maximum(law.p + (1 - law.p) * silent, TINY)
    return replace(law, p=p, mu=law.mu * left / (1 + load), phi=phi * left)


@dataclass(frozen=True, eq=False)
class ClaimsToCome:
    """One storm's regions, once some claims are reported. It answers as a `Law`.

    `prior` is by piece, region j being the pieces from `starts[j]` to `starts[j + 1]`, and piece k
    lies in the source region `source[k]`, for which `counts` were reported. Means are exact. So are
    the other answers unless a source has pieces in several regions: draws must then be used.
    """

    prior: HotspotLaw
    starts: Ints
    source: Ints
    counts: Ints
    share: float

    def totals(self) -> "ClaimsToCome":
        """The law of the storm's total."""
        return replace(self, starts=self.starts[[0, -1]])

    @property
    def mean(self) -> Floats:
        """The expected counts."""
        effects, chances = self._effects(hotspots.NODES)
        return self._mu * (effects @ chances) + self._phi * self._held

    def sf(self, n: int) -> Floats:
        """The chance of more than n."""
        return self._laws.above(np.array(float(n)))

    def quantile(self, q: float) -> Ints:
        """The least count whose distribution function reaches q."""
        return self._laws.quantile(np.array(1 - q)).astype(np.int64)

    def draw(self, size: int, rng: np.random.Generator) -> Ints:
        """Joint draws, as (size, regions). A source's reports are Dirichlet-multinomial."""
        effects, chances = self._effects(4 * hotspots.NODES)
        sizes = np.outer(rng.choice(effects, size, p=chances / chances.sum()), self._by_piece)
        sizes /= max(self.prior.phi, LEAST)
        for source in np.flatnonzero(self.counts):
            own = self.source == source
            sizes[:, own] += rng.multinomial(self.counts[source], dirichlet(sizes[:, own], rng))
        phi = max(self._phi, LEAST)
        return negative_binomials(run_sums(sizes.T, self.starts).T * phi, phi, rng)

    @cached_property
    def _by_piece(self) -> Floats:
        return np.maximum(self.prior.mu, TINY)

    @cached_property
    def _by_source(self) -> Floats:
        return np.bincount(self.source, self._by_piece).astype(float)

    @property
    def _left(self) -> float:
        return (1 - self.share) / (1 + self.share * self.prior.phi)

    @property
    def _phi(self) -> float:
        return self._left * self.prior.phi

    @property
    def _mu(self) -> Floats:
        return self._left * run_sums(self._by_piece, self.starts)

    @property
    def _held(self) -> Floats:
        """The reports that each region is expected to hold."""
        return run_sums((self.counts / self._by_source)[self.source] * self._by_piece, self.starts)

    def _effects(self, nodes: int) -> tuple[Floats, Floats]:
        return storm_effects(self.prior, self._by_source, self.counts, self.share, nodes)

    @cached_property
    def _laws(self) -> GeneratedLaws:
        """A count that is narrow given U needs nodes as close as its own spread."""
        effects, chances = self._effects(hotspots.NODES)
        steps = np.gradient(effects) / np.sqrt(effects)
        needed = 2 * steps[chances > 1e-6].max() * np.sqrt(self._mu / (1 + self._phi))
        doublings = np.ceil(np.log2(np.clip(needed, 1, MOST_NODES / hotspots.NODES))).astype(int)
        sets = [self._effects(hotspots.NODES << k) for k in range(doublings.max() + 1)]
        ends = np.cumsum([0, *(len(nodes) for nodes, _ in sets)])
        mu, psi, phi = np.broadcast_arrays(self._mu, 0.0, self._phi)
        nodes, chances = (np.concatenate(part) for part in zip(*sets, strict=True))
        return GeneratedLaws(
            mu, psi, phi, self._held, ends[doublings], ends[doublings + 1], nodes, chances
        )
