"""The three ways in which a storm's claims may fall over its regions, each as one object.

Each gives the log-likelihood of a storm that is no excess zero, less Σ log n_j!. It depends on the
log share, log s_j, of each region with claims, and on three coordinates of the storm: u = log M,
t = log ψ, and k = log κ or log φ.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.model import hotspots
from zicore.model.design import Design
from zicore.model.elementary import expit, gamma_constant, log_risings, negative_binomial
from zicore.model.pooling import coupled
from zicore.threads import over_runs

Name = tuple[str, str]  # of a parameter: (part, term)
KAPPA, PHI = ("process", "kappa"), ("process", "phi")

FIRST_KAPPA, NO_CLUSTERING = 10.0, 1e12
LEAST_LOG_SIZE = -600.0  # of κs_j or μ_j/φ, below which the arithmetic would underflow
MOST_LOG_MEAN = 300.0  # of a storm with claims


@dataclass(frozen=True, eq=False)
class ClaimedRegions:
    """The C regions with claims, storm after storm."""

    n: Ints  # (C,)
    starts: Ints  # (S + 1,)
    totals: Ints  # (S,)


@dataclass(frozen=True, eq=False)
class LiveTerms:
    """Each storm's log-likelihood if it is no excess zero, with its derivatives.

    Within a storm, the Hessian in the log shares is diag(share_curvature) + coupling·coupling'.
    """

    value: Floats  # (S,)
    gradient: Floats  # in (u, t, k): (S, 3)
    hessian: Floats  # (S, 3, 3)
    share_gradient: Floats  # in each log s_j: (C,)
    share_curvature: Floats  # (C,)
    mixed_hessian: Floats  # in log s_j and (u, t, k): (C, 3)
    coupling: Floats  # (C, any)

    def share_hessian_times(self, rows: Floats, starts: Ints) -> Floats:
        """The Hessian in the log shares, times `rows` (C, any). `starts` marks the storms."""
        return self.share_curvature[:, None] * rows + coupled(self.coupling, rows, starts)


class Even:
    """The paper's model: given their total, the counts are multinomial."""

    parameters: ClassVar[tuple[Name, ...]] = ()

    def start(self, design: Design) -> list[float]:
        """The logs of `parameters` to start from."""
        return []

    def terms(
        self, claims: ClaimedRegions, u: Floats, log_shares: Floats, t: float, k: float
    ) -> LiveTerms | None:
        """The terms, or None where they cannot be computed."""
        nb = negative_binomial(claims.totals, u, t)
        gradient, hessian = np.zeros((len(u), 3)), np.zeros((len(u), 3, 3))
        gradient[:, 0], gradient[:, 1] = nb.u, nb.t
        hessian[:, :2, :2] = np.array([[nb.uu, nb.ut], [nb.ut, nb.tt]]).T
        value, size = nb.f + run_sums(claims.n * log_shares, claims.starts), len(log_shares)
        rest = np.zeros(size), np.zeros((size, 3)), np.zeros((size, 0))
        return LiveTerms(value, gradient, hessian, claims.n.astype(float), *rest)


class Clustered(Even):
    """Given their total, the counts are Dirichlet-multinomial with parameters κs_j."""

    parameters = (KAPPA,)

    def start(self, design: Design) -> list[float]:
        """κ shows only where a storm has several claims and several regions."""
        informative = (design.totals > 1) & (np.diff(design.storm_starts) > 1)
        return [np.log(FIRST_KAPPA if informative.any() else NO_CLUSTERING)]

    def terms(
        self, claims: ClaimedRegions, u: Floats, log_shares: Floats, t: float, k: float
    ) -> LiveTerms | None:
        """The multinomial terms, plus Σ R(κs_j, n_j) - R(κ, N)."""
        even = super().terms(claims, u, log_shares, t, k)
        if even is None or log_shares.min() + k < LEAST_LOG_SIZE:
            return None
        rising = log_risings(np.exp(k + log_shares), claims.n)
        net = run_sums(rising.T, claims.starts).T - log_risings(np.exp(k), claims.totals)
        even.gradient[:, 2], even.hessian[:, 2, 2] = net[1], net[2]
        even.mixed_hessian[:, 2] = rising[2]
        value, by_share = even.value + net[0], even.share_gradient + rising[1]
        return replace(even, value=value, share_gradient=by_share, share_curvature=rising[2])


class Hotspots(Even):
    """Given the storm effect, the counts are independent negative binomials: see `hotspots`."""

    parameters = (PHI,)

    def start(self, design: Design) -> list[float]:
        """As if a typical region's claims were one hotspot."""
        return [np.log(np.median(design.counts[design.counts > 0]))]

    def terms(
        self, claims: ClaimedRegions, u: Floats, log_shares: Floats, t: float, k: float
    ) -> LiveTerms | None:
        """In closed form for a storm with no claims, and an integral for the others."""
        log_sizes = u[owners(claims.starts)] + log_shares - k
        if log_sizes.min() < LEAST_LOG_SIZE or u[claims.totals > 0].max() > MOST_LOG_MEAN:
            return None
        r, totals, thinning = np.exp(-t), claims.totals, hotspots.dilution(k)
        several = claims.n > 1  # R is 0 for a lone claim
        starts = offsets(run_sums(several.astype(int), claims.starts))
        rates = np.exp(np.minimum(u, MOST_LOG_MEAN) + thinning[0])
        sizes, n = np.exp(log_sizes[several]), claims.n[several]
        storms, rows = np.zeros((len(u), 13)), np.zeros((len(n), 5))
        couplings = np.zeros((len(n), hotspots.NODES))

        def work(first: int, last: int) -> None:
            at, bounds = slice(first, last), starts[first : last + 1]
            hotspots.integrate(
                r, thinning, rates[at], totals[at], sizes, n, bounds, storms[at], rows, couplings
            )

        over_runs(work, 4 * hotspots.NODES * (starts + np.arange(len(starts))))
        regions, coupling = np.zeros((len(several), 5)), np.zeros((len(several), hotspots.NODES))
        regions[several], coupling[several] = rows, couplings

        # The factors outside the integral.
        value, gradient, hessian = storms[:, 0], storms[:, 1:4], storms[:, 4:].reshape(-1, 3, 3)
        constant, chance = gamma_constant(r), expit(k)
        value += constant[0] + totals * (u - np.logaddexp(0, k))
        value += run_sums(claims.n * log_shares, claims.starts)
        gradient[:, 1] -= constant[1]
        gradient[:, 2] -= totals * chance
        hessian[:, 1, 1] += constant[2]
        hessian[:, 2, 2] -= totals * chance * expit(-k)

        # No claims means no hotspots, whose number is negative binomial with mean Mc.
        quiet = totals == 0
        nb, thin = negative_binomial(totals[quiet], u[quiet] + thinning[0], t), thinning[1]
        value[quiet], gradient[quiet] = nb.f, np.column_stack([nb.u, nb.t, thin * nb.u])
        block = np.array([[nb.uu, nb.ut, thin * nb.uu], [nb.ut, nb.tt, thin * nb.ut]])
        last = thin * block[0] + np.outer([0, 0, thinning[2]], nb.u)
        hessian[quiet] = np.concatenate([block, last[None]]).transpose(2, 0, 1)
        by_share = claims.n + regions[:, 0], regions[:, 1], regions[:, 2:]
        return LiveTerms(value, gradient, hessian, *by_share, coupling)


def bunching_of(*, clustered: bool = False, hotspots: bool = False) -> Even:
    """The variant that a model's options choose."""
    return Hotspots() if hotspots else Clustered() if clustered else Even()
