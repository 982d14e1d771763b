"""The three ways in which a storm's claims may fall over its regions, each as one object.

Each gives the log-likelihood of a storm that is no excess zero, less Σ log n_j!. It is a function
of u = log M, t = log ψ, the log k of the variant's own parameter, and z_j = log s_j for the regions
with claims.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.model import hotspots
from zicore.model.design import Design
from zicore.model.elementary import expit
from zicore.model.rising import gamma_constant, log_risings
from zicore.model.totals import negative_binomial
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

    Within a storm, the Hessian in z is diag(bend) + coupling·coupling'.
    """

    value: Floats  # (S,)
    slope: Floats  # in (u, t, k): (S, 3)
    curve: Floats  # (S, 3, 3)
    pull: Floats  # in z: (C,)
    bend: Floats  # (C,)
    cross: Floats  # in z and (u, t, k): (C, 3)
    coupling: Floats  # (C, any)


class Even:
    """The paper's model: given their total, the counts are multinomial."""

    parameters: ClassVar[tuple[Name, ...]] = ()

    def start(self, design: Design) -> list[float]:
        """The logs of `parameters` to start from."""
        return []

    def terms(
        self, claims: ClaimedRegions, u: Floats, z: Floats, t: float, k: float
    ) -> LiveTerms | None:
        """The terms, or None where they cannot be computed."""
        nb = negative_binomial(claims.totals, u, t)
        slope, curve = np.zeros((len(u), 3)), np.zeros((len(u), 3, 3))
        slope[:, 0], slope[:, 1] = nb.u, nb.t
        curve[:, 0, 0], curve[:, 0, 1], curve[:, 1, 0], curve[:, 1, 1] = nb.uu, nb.ut, nb.ut, nb.tt
        value, size = nb.f + run_sums(claims.n * z, claims.starts), len(z)
        rest = np.zeros(size), np.zeros((size, 3)), np.zeros((size, 0))
        return LiveTerms(value, slope, curve, claims.n.astype(float), *rest)


class Clustered(Even):
    """Given their total, the counts are Dirichlet-multinomial with parameters κs_j."""

    parameters = (KAPPA,)

    def start(self, design: Design) -> list[float]:
        """κ shows only where a storm has several claims and several regions."""
        informative = (design.totals > 1) & (np.diff(design.storm_starts) > 1)
        return [np.log(FIRST_KAPPA if informative.any() else NO_CLUSTERING)]

    def terms(
        self, claims: ClaimedRegions, u: Floats, z: Floats, t: float, k: float
    ) -> LiveTerms | None:
        """The multinomial terms, plus Σ R(κs_j, n_j) - R(κ, N)."""
        if z.min() + k < LEAST_LOG_SIZE or (even := super().terms(claims, u, z, t, k)) is None:
            return None
        part = log_risings(np.exp(k + z), claims.n)
        net = run_sums(part.T, claims.starts).T - log_risings(np.exp(k), claims.totals)
        even.slope[:, 2], even.curve[:, 2, 2], even.cross[:, 2] = net[1], net[2], part[2]
        return replace(even, value=even.value + net[0], pull=even.pull + part[1], bend=part[2])


class Hotspots(Even):
    """Given the storm effect, the counts are independent negative binomials: see `hotspots`."""

    parameters = (PHI,)

    def start(self, design: Design) -> list[float]:
        """As if a typical region's claims were one hotspot."""
        return [np.log(np.median(design.counts[design.counts > 0]))]

    def terms(
        self, claims: ClaimedRegions, u: Floats, z: Floats, t: float, k: float
    ) -> LiveTerms | None:
        """Closed for a storm with no claims, and an integral for the others."""
        log_sizes = u[owners(claims.starts)] + z - k
        if log_sizes.min() < LEAST_LOG_SIZE or u[claims.totals > 0].max() > MOST_LOG_MEAN:
            return None
        r, totals, thinning = np.exp(-t), claims.totals, hotspots.dilution(k)
        several = claims.n > 1  # R is 0 for a lone claim
        starts = offsets(run_sums(several.astype(int), claims.starts))
        rates, sizes, n = (
            np.exp(np.minimum(u, MOST_LOG_MEAN) + thinning[0]),
            np.exp(log_sizes[several]),
            claims.n[several],
        )
        storms, found = np.zeros((len(u), 13)), np.zeros((len(n), 5))
        coupled = np.zeros((len(n), hotspots.NODES))

        def work(first: int, last: int) -> None:
            own, bounds = slice(first, last), starts[first : last + 1]
            hotspots.integrate(
                r, thinning, rates[own], totals[own], sizes, n, bounds, storms[own], found, coupled
            )

        over_runs(work, 4 * hotspots.NODES * (starts + np.arange(len(starts))))
        regions, coupling = np.zeros((len(z), 5)), np.zeros((len(z), hotspots.NODES))
        regions[several], coupling[several] = found, coupled

        # What stands outside the integral.
        value, slope, curve = storms[:, 0], storms[:, 1:4], storms[:, 4:].reshape(-1, 3, 3)
        constant, chance = gamma_constant(r), expit(k)
        value += constant[0] + totals * (u - np.logaddexp(0, k))
        value += run_sums(claims.n * z, claims.starts)
        slope[:, 1] -= constant[1]
        slope[:, 2] -= totals * chance
        curve[:, 1, 1] += constant[2]
        curve[:, 2, 2] -= totals * chance * expit(-k)

        # No claims means no hotspots, whose number is negative binomial with mean Mc.
        quiet = totals == 0
        nb, thin = negative_binomial(totals[quiet], u[quiet] + thinning[0], t), thinning[1]
        value[quiet], slope[quiet] = nb.f, np.column_stack([nb.u, nb.t, thin * nb.u])
        rows = np.array([[nb.uu, nb.ut, thin * nb.uu], [nb.ut, nb.tt, thin * nb.ut]])
        last = thin * rows[0] + np.outer([0, 0, thinning[2]], nb.u)
        curve[quiet] = np.concatenate([rows, last[None]]).transpose(2, 0, 1)
        pull = claims.n + regions[:, 0]
        return LiveTerms(value, slope, curve, pull, regions[:, 1], regions[:, 2:], coupling)


def bunching_of(*, clustered: bool = False, hotspots: bool = False) -> Even:
    """The variant that a model's options choose."""
    return Hotspots() if hotspots else Clustered() if clustered else Even()
