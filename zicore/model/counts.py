"""The predictive law of storms' claim counts: each region's own, the joint one, and draws."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln, xlogy

from zicore.arrays import Bools, Floats, Ints, offsets, owners, run_sums
from zicore.model import marginals
from zicore.model.marginals import Answers
from zicore.model.rising import log_risings
from zicore.threads import over_runs

EVEN_KAPPA = 1e12  # from here on, clustering changes no digit
NEGLIGIBLE_MEAN = 1e-80
SHORT_TABLE = 200
TABLE_BUDGET = 1e8  # entries, over one storm's regions
LARGEST_DRAW = 1e15

Count = int | np.ndarray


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
        return self.pmf(0)

    def log_pmf(self, n: Count) -> Floats:
        """The log of the chance of exactly n."""
        at = self._by_region(n)
        return self._inflated(self._log_mass(np.maximum(at, 0)), self.p[self._storm], at)

    def pmf(self, n: Count) -> Floats:
        """The chance of exactly n."""
        return np.exp(self.log_pmf(n))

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

    def storm(self, i: int) -> "CountLaw":
        """The law of storm i alone."""
        first, last = self.starts[i : i + 2]
        starts = np.array([0, last - first])
        return replace(self, p=self.p[i : i + 1], mu=self.mu[first:last], starts=starts)

    def draw(self, i: int, size: int, rng: np.random.Generator) -> Ints:
        """Joint draws of storm i's counts, as (size, its regions). Totals stop at 1e15."""
        shares = self._share[self.starts[i] : self.starts[i + 1]]
        psi = max(self.psi, marginals.POISSON_PSI)
        rate = self._total[i] * rng.gamma(1 / psi, psi, size) * (rng.random(size) >= self.p[i])
        totals = rng.poisson(np.minimum(rate, LARGEST_DRAW))
        counts, some = np.zeros((size, len(shares)), np.int64), np.flatnonzero(totals)
        if some.size:
            if self.kappa < EVEN_KAPPA:
                shares = dirichlet(
                    np.broadcast_to(self.kappa * shares, (len(some), len(shares))), rng
                )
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
        """P(0), and then `squares`, `below` and `overlap` as in `Answers`."""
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
    ) -> Answers:
        """Work out the chosen regions' laws: by table where that is cheap, else by integration."""
        bunched, y = self._bunched, np.maximum(y, 0)
        total = np.where(bunched, self._total[self._storm], self.mu)
        a = np.where(bunched, min(self.kappa, EVEN_KAPPA) * self._share, 1.0)
        kappa = np.where(bunched, self.kappa, 1.0)
        length = np.ceil(marginals.support(total, self.psi) + y)
        # A table is used where it costs less than integrating, which needs many nodes at a small ψ.
        longest = (
            np.where(bunched, min(100 + 30 / np.sqrt(self.psi + 1e-9), 20_000), 10) * SHORT_TABLE
        )
        is_wide = (length > np.minimum(longest, TABLE_BUDGET / np.diff(self.starts)[self._storm]))[
            chosen
        ]
        laws = np.column_stack(np.broadcast_arrays(total, a, kappa, length, y, tail))[chosen]

        narrow = laws[~is_wide]
        found, first = np.zeros((len(narrow), 6)), np.zeros((len(narrow), head))
        over_runs(
            lambda i, j: marginals.scan(narrow[i:j], float(self.psi), found[i:j], first[i:j]),
            offsets(narrow[:, 3].astype(np.int64)),
        )
        answers, heads = np.zeros((len(laws), 6)), np.zeros((len(laws), head))
        answers[~is_wide], heads[~is_wide] = found, first
        if is_wide.any():
            wide = marginals.wide_answers(laws[is_wide], self.psi, head, sums=sums)
            answers[is_wide], heads[is_wide] = wide
        return Answers(*[*answers.T, heads])


def dirichlet(alpha: Floats, rng: np.random.Generator) -> Floats:
    """Shares for each row of `alpha`.

    Drawn in logs, as Gamma(a + 1)·U^(1/a), since a gamma of tiny shape underflows to 0.
    """
    logs = np.log(rng.standard_gamma(alpha + 1))
    logs -= rng.standard_exponential(alpha.shape) / np.maximum(alpha, 1e-300)
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)
