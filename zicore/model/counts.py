"""The predictive law of storms' claim counts, and what known claims make of it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy.special import gammaln, xlogy

from zicore.arrays import Bools, Floats, Ints, owners, run_sums
from zicore.model import marginals
from zicore.model.allocation import TINY, Allocation, KnownClaims, dirichlet, place
from zicore.model.elementary import log_risings
from zicore.model.mixtures import Count, Draw, JointLaw

EVEN_KAPPA = 1e12  # from here on, clustering changes no digit
NEGLIGIBLE_MEAN = 1e-80
SHORT_TABLE = 200
TABLE_BUDGET = 1e8  # entries, over one storm's regions
LARGEST_DRAW = 1e15


@dataclass(frozen=True, eq=False)
class CountLaw:
    """S storms with R regions in all. Answers by region have shape (R,).

    `p` (S,) is the chance of an excess zero, `mu` (R,) the mean otherwise, and `starts` (S + 1,)
    marks each storm's regions.
    """

    p: Floats
    mu: Floats
    starts: Ints
    psi: float
    kappa: float = np.inf
    phi: float = 0.0  # more only in a `HotspotLaw`

    @property
    def mean(self) -> Floats:
        """Expected counts."""
        return self._live * self.mu

    @property
    def variance(self) -> Floats:
        """The counts' variances."""
        total = self._total[self._storm]
        square = self.mu**2 + self.mu * (total - self.mu) / (1 + self.kappa)  # E[(M·S)²]
        return self.mean + self._live * (1 + self.psi) * square - self.mean**2

    @cached_property
    def p_zero(self) -> Floats:
        """The chance of no claims."""
        return np.exp(self.log_pmf(0))

    @property
    def bunches(self) -> bool:
        """Whether claims bunch more than a multinomial split of their total allows."""
        return self.kappa < np.inf or self.phi > 0

    def log_pmf(self, n: Count) -> Floats:
        """The log of the chance of exactly n."""
        at = self._by_region(n)
        return self._inflated(self._log_mass(np.maximum(at, 0)), self.p[self._storm], at)

    def pmf_table(self, size: int) -> Floats:
        """The chances of 0 to size - 1, as (R, size)."""
        table = self._table(size) * self._live[:, None]
        table[:, 0] += self.p[self._storm]
        return table

    def sf(self, n: Count) -> Floats:
        """The chance of more than n."""
        at = self._by_region(n)
        return np.where(at < 0, 1.0, self._live * np.minimum(self._above(np.maximum(at, 0)), 1))

    def cdf(self, n: Count) -> Floats:
        """The chance of at most n."""
        return 1 - self.sf(n)

    def quantile(self, q: float) -> np.ndarray:
        """The least count whose distribution function reaches q. Integers, unless too large."""
        tail = (1 - q) / np.maximum(self._live, 1e-300)
        result = np.zeros(len(self.mu))
        positive = self.mu > tail  # by Markov's inequality, the others' quantile is 0
        result[positive] = self._quantile(positive, tail)
        return result.astype(np.int64) if result.max(initial=0) < 2.0**62 else result

    def score_sums(self, counts: Ints) -> tuple[Floats, Floats]:
        """Σ P(n)², and the ranked probability score Σ (F(n) - [y ≤ n])² of the counts y."""
        y, live, real = self._by_region(counts), self._live, self.mu > NEGLIGIBLE_MEAN
        none, others, below, overlap = self._sums(real, y)
        squares, ranked, live = np.ones(len(y)), y.copy(), live[real]
        squares[real] = (1 - live + live * none) ** 2 + live**2 * others
        ranked[real] += live * (live * overlap - 2 * below)
        return squares, np.maximum(ranked, 0)

    def totals(self) -> "CountLaw":
        """The law of each storm's total."""
        return replace(self, mu=self._total, starts=np.arange(len(self.starts)), kappa=np.inf)

    def draw(self, i: int, size: int, rng: np.random.Generator) -> Ints:
        """Joint draws of storm i's counts, as (size, its regions). Totals stop at 1e15."""
        shares = self._share[self.starts[i] : self.starts[i + 1]]
        psi = max(self.psi, marginals.POISSON_PSI)
        rate = self._total[i] * rng.gamma(1 / psi, psi, size) * (rng.random(size) >= self.p[i])
        totals = rng.poisson(np.minimum(rate, LARGEST_DRAW))
        counts, some = np.zeros((size, len(shares)), np.int64), np.flatnonzero(totals)
        if some.size:
            if self.kappa < EVEN_KAPPA:
                shares = dirichlet(np.tile(self.kappa * shares, (len(some), 1)), rng)
            counts[some] = rng.multinomial(totals[some], shares)
        return counts

    def joint_logpmf(self, counts: Ints) -> Floats:
        """The log of the chance of each storm's counts."""
        totals = run_sums(counts, self.starts)
        by_region = xlogy(counts, self._share) - gammaln(counts + 1)
        by_storm = self.totals().log_pmf(totals) + gammaln(totals + 1)
        if self.kappa < np.inf:
            by_region += log_risings(np.maximum(self.kappa * self._share, 1e-300), counts)[0]
            by_storm -= log_risings(self.kappa, totals)[0]
        return by_storm + run_sums(by_region, self.starts)

    # The next four take the law of a single storm. Given `known`, its regions are the pieces.

    def joint(self) -> JointLaw:
        """All the storm's claims."""
        total = self.p[0], self.mu.sum(), self.psi, self.phi
        return JointLaw(self.mean, self.totals(), self, partial(self.draw, 0), total)

    def after_reports(self, known: KnownClaims, share: float) -> JointLaw:
        """The claims still to come by region, once each has been reported with chance `share`.

        Means and the total are linear in where the reports lie, so they are exact. Clustered
        regions' ranges are not, so they need draws if a source is split among regions.
        """
        allocation = Allocation(self.mu, known.source, known.counts, self.kappa)
        by_region = self._joined(known.starts)

        def given(by_piece: np.ndarray) -> CountLaw:
            return still_to_come(by_region, run_sums(by_piece.astype(float), known.starts), share)

        joint = given(allocation.mean).joint()
        if not (self.bunches and known.splits_sources):
            return joint

        def draw(size: int, rng: np.random.Generator) -> Ints:
            placed = allocation.draw(known.starts, np.ones(size), rng)
            totals = given(allocation.mean).totals().draw(0, size, rng)[:, 0]
            return rng.multinomial(totals, dirichlet(self.kappa * by_region._share + placed, rng))

        def given_placing(rng: np.random.Generator) -> Draw:
            return partial(given(allocation.place_once(rng)).draw, 0)

        return replace(joint, regions=None, draw=draw, given_placing=given_placing)

    def downscaled(self, known: KnownClaims) -> JointLaw:
        """Where the storm's final counts lie among the regions."""
        return Allocation(self.mu, known.source, known.counts, self.kappa).joint(known.starts)

    def scattered(self, counts: Ints, source: Ints, rng: np.random.Generator) -> Ints:
        """Draws of all the claims by source, as (draws, sources), each placed among the pieces."""
        is_split, mu = np.bincount(source) > 1, np.maximum(self.mu, TINY)
        if not is_split.any():
            return counts[:, source]
        kappa = self._concentration(counts.sum(axis=1))
        if is_even := bool(kappa.min() >= EVEN_KAPPA):
            weights = np.broadcast_to(mu / np.bincount(source, mu)[source], (len(kappa), len(mu)))
        else:
            weights = np.outer(kappa, mu / mu.sum())
        placed = place(counts * is_split, source, weights, rng, is_even=is_even)
        return np.where(is_split[source], placed, counts[:, source])

    def _concentration(self, totals: Ints) -> Floats:
        """The κ with which claims fall among the regions, for each of these totals."""
        return np.full(len(totals), self.kappa)

    def _joined(self, starts: Ints) -> Self:
        return replace(self, mu=run_sums(self.mu, starts), starts=np.array([0, len(starts) - 1]))

    @cached_property
    def _storm(self) -> Ints:
        return owners(self.starts)

    @cached_property
    def _live(self) -> Floats:
        return 1 - self.p[self._storm]

    @cached_property
    def _total(self) -> Floats:
        return run_sums(self.mu, self.starts)

    @cached_property
    def _share(self) -> Floats:
        return self.mu / np.maximum(self._total[self._storm], 1e-300)

    @cached_property
    def _bunched(self) -> np.ndarray:
        """The regions whose own law clustering changes."""
        real = np.minimum(self.mu, self._share) > NEGLIGIBLE_MEAN
        return real & (self._share < 1 - 1e-12) & (self.kappa < EVEN_KAPPA)

    @staticmethod
    def _inflated(log_mass: Floats, p: Floats, n: np.ndarray) -> Floats:
        with np.errstate(divide="ignore"):
            mass = np.where(n < 0, -np.inf, log_mass + np.log(1 - p))
            return np.minimum(np.logaddexp(mass, np.log(p * (n == 0))), 0)

    # The next five describe each region's count if the storm is no excess zero.

    def _log_mass(self, n: Floats) -> Floats:
        mass = marginals.log_mass(n, self.mu, self.psi)
        mass[self._bunched] = self._ask(self._bunched, n).log_mass
        return mass

    def _table(self, size: int) -> Floats:
        table = np.exp(marginals.log_mass(np.arange(float(size)), self.mu[:, None], self.psi))
        table[self._bunched] = self._ask(self._bunched, self._by_region(0), head=size).head
        return table

    def _above(self, n: Floats) -> Floats:
        above = marginals.survival(n, self.mu, self.psi)
        above[self._bunched] = self._ask(self._bunched, n).above
        return above

    def _quantile(self, chosen: Bools, tail: Floats) -> Floats:
        result = np.zeros(len(self.mu))
        plain, bunched = chosen & ~self._bunched, chosen & self._bunched
        result[plain] = marginals.first_at_most(
            lambda n: marginals.survival(n, self.mu[plain], self.psi),
            tail[plain],
            marginals.support(self.mu[plain], self.psi),
        )
        result[bunched] = self._ask(bunched, self._by_region(0), tail=tail).quantile
        return result[chosen]

    def _sums(self, chosen: Bools, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """P(0), and then `squares`, `below` and `overlap` as in `marginals.Answers`."""
        answers = self._ask(chosen, y, head=1, sums=True)
        return answers.head[:, 0], answers.squares, answers.below, answers.overlap

    def _by_region(self, n: Count) -> Floats:
        return np.floor(np.broadcast_to(n, self.mu.shape).astype(float))

    def _ask(
        self,
        chosen: np.ndarray,
        y: Floats,
        *,
        tail: Floats | float = 1.0,
        head: int = 0,
        sums: bool = False,
    ) -> marginals.Answers:
        """Work out the chosen regions' laws: by table where that is cheap, else by integration."""
        bunched, y = self._bunched, np.maximum(y, 0)
        total = np.where(bunched, self._total[self._storm], self.mu)
        a = np.where(bunched, min(self.kappa, EVEN_KAPPA) * self._share, 1.0)
        kappa = np.where(bunched, self.kappa, 1.0)
        length = np.ceil(marginals.support(total, self.psi) + y)
        # A table is used where it costs less than integrating, which needs many nodes at a small ψ.
        longest = SHORT_TABLE * np.where(bunched, min(100 + 30 / np.sqrt(self.psi + 1e-9), 2e4), 10)
        longest = np.minimum(longest, TABLE_BUDGET / np.diff(self.starts)[self._storm])
        laws = np.column_stack(np.broadcast_arrays(total, a, kappa, length, y, tail))[chosen]
        is_wide = (length > longest)[chosen]
        table = np.zeros((len(laws), marginals.QUESTIONS + head))
        table[~is_wide] = marginals.narrow_answers(laws[~is_wide], self.psi, head)
        if is_wide.any():
            table[is_wide] = marginals.wide_answers(laws[is_wide], self.psi, head, sums=sums)
        columns = [*table.T[: marginals.QUESTIONS], table[:, marginals.QUESTIONS :]]
        return marginals.Answers(*columns)


def still_to_come(law: CountLaw, reported: Floats, share: float) -> CountLaw:
    """The law of one storm's remaining claims, once each has been reported with chance `share`.

    With C claims reported and M the storm's mean, the storm effect is Gamma(1/ψ + C, rate 1/ψ +
    share·M), and clustered shares are Dirichlet(κs + reported). Both stay in the model's family.
    """
    psi, mu = law.psi, np.maximum(law.mu, TINY)
    count, expected = reported.sum(), share * mu.sum()
    silent = np.exp(-np.log1p(psi * expected) / psi if psi > 0 else -expected)
    p = np.zeros(1) if count else law.p / np.maximum(law.p + (1 - law.p) * silent, TINY)
    shares = mu / mu.sum()
    if np.isfinite(law.kappa):
        shares = (law.kappa * shares + reported) / (law.kappa + count)
    remaining = (1 - share) * mu.sum() * (1 + psi * count) / (1 + psi * expected)
    return replace(
        law, p=p, mu=remaining * shares, psi=psi / (1 + psi * count), kappa=law.kappa + count
    )
