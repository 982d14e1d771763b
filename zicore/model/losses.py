"""One storm's losses, given draws of its counts at the fit's level. `amounts` has the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from zicore.arrays import Floats, Ints
from zicore.model import amounts
from zicore.model.amounts import (
    CLAIM_CV,
    COST,
    LINEAR,
    SLOPES,
    STORM_SD,
    SURPRISE,
    AmountEstimate,
    Stakes,
)

DRAWN_COUNTS = 3_000_000  # draws × regions, which bounds the time
LEAST_DRAWS, MOST_DRAWS = 200, 40_000


def number_of_draws(regions: int) -> int:
    """How many times a storm of this many regions is drawn."""
    return int(np.clip(DRAWN_COUNTS // regions, LEAST_DRAWS, MOST_DRAWS))


@dataclass(frozen=True, eq=False)
class LossLaw:
    """A storm's losses, given `counts`: equally likely draws of all its claims, as (draws, R)."""

    estimate: AmountEstimate
    stakes: Stakes
    psi: float
    counts: Ints

    def draw(self, rng: np.random.Generator) -> Floats:
        """Losses to go with the counts. Each draw has its own estimates and its own V."""
        size, n, draw = len(self.counts), self._claims, self._claimed[0]
        # einsum, since the threads of BLAS cost more than they save on products this thin
        errors = np.einsum("ik,kd->id", self._root, rng.standard_normal((amounts.SIZE, size)))
        theta = self.estimate.theta[:, None] + errors
        sigma, s = np.exp(theta[STORM_SD]), np.sqrt(amounts.spread(theta, n, draw))
        of_storm = theta[COST] + theta[SURPRISE] * self._surprise
        of_storm += sigma * (rng.standard_normal(size) - sigma / 2)
        log_cost = (
            of_storm[draw]
            + np.einsum("kd,kr->dr", theta[SLOPES], self._terms.T.copy())[self._claimed]
        )
        log_cost += s * (rng.standard_normal(len(n)) - s / 2)
        some = -np.expm1(n * amounts.log_unpaid(theta)[draw])
        losses, is_paid = np.zeros(self.counts.shape), rng.random(len(n)) < some
        losses[self._claimed] = is_paid * np.minimum(n * np.exp(log_cost) / some, self._most)
        return losses

    @cached_property
    def per_claim(self) -> Floats:
        """Each region's expected loss over its expected claims.

        Amounts and estimates are integrated out exactly. The draws only say how the storm's size
        moves the cost, by one factor for all regions, so even a region that no draw reaches has
        its figure.
        """
        usual = np.exp(self._linear[0])
        at_centre = self.counts.sum(axis=0) @ usual
        return usual * self.within_value * (self._expected.sum() / at_centre if at_centre else 1)

    @cached_property
    def within_value(self) -> Floats:
        """The share of each region's expected loss that its insured value leaves."""
        (_, region), size = self._claimed, len(self.stakes.mu)
        if not (len(region) and np.isfinite(self._most).any()):
            return np.ones(size)
        theta, n = self.estimate.theta, self._claims
        sd = np.sqrt(np.exp(2 * theta[STORM_SD]) + amounts.spread(theta, n))
        some, mean = -np.expm1(n * amounts.log_unpaid(theta)), self._expected
        limit = np.minimum(self._most * some / mean, 1e100)  # in means of what is paid
        z = np.log(np.maximum(limit, 1e-300)) / sd
        kept = mean * (ndtr(z - sd / 2) + limit * ndtr(-z - sd / 2))
        kept, whole = (np.bincount(region, each, size) for each in (kept, mean))
        return np.divide(kept, whole, np.full(size, kept.sum() / whole.sum()), where=whole > 0)

    @cached_property
    def _claimed(self) -> tuple[Ints, ...]:
        return np.nonzero(self.counts)

    @cached_property
    def _claims(self) -> Floats:
        return self.counts[self._claimed].astype(float)

    @cached_property
    def _most(self) -> Floats | float:
        is_limited = np.isfinite(self.stakes.dearest).any()
        return self.stakes.most(self._claims, self._claimed[1]) if is_limited else np.inf

    @cached_property
    def _terms(self) -> Floats:
        """By region, with the storm's term at its centre."""
        return self.estimate.centred(self.stakes.terms(np.nan))

    @cached_property
    def _surprise(self) -> Floats:
        terms = np.zeros((len(self.counts), 3))
        totals = self.counts.sum(axis=1)
        terms[:, SURPRISE - 1] = amounts.surprise_of(totals, self.stakes.mu.sum(), self.psi)
        return self.estimate.centred(terms)[:, SURPRISE - 1]

    @cached_property
    def _root(self) -> Floats:
        covariance = self.estimate.covariance
        is_fixed = np.diag(covariance) == 0
        return np.linalg.cholesky(covariance + np.diag(is_fixed)) * ~is_fixed

    @cached_property
    def _linear(self) -> tuple[Floats, Floats]:
        """By region: log E[m] with the storm's term at its centre, and its slope in that term."""
        x = np.column_stack([np.ones(len(self._terms)), self._terms])
        theta, moved = self.estimate.theta, x @ self.estimate.covariance[LINEAR, LINEAR]
        return x @ theta[LINEAR] + (moved * x).sum(axis=1) / 2, theta[SURPRISE] + moved[:, SURPRISE]

    @cached_property
    def _expected(self) -> Floats:
        """Each entry's expected loss before any limit: E[exp(x'β)] = exp(x'β̂ + x'Σx/2)."""
        (draw, region), (level, slope) = self._claimed, self._linear
        g, variance = self._surprise[draw], self.estimate.covariance[SURPRISE, SURPRISE]
        log_cost = level[region] + g * (slope[region] + g * variance / 2)
        return self._claims * np.exp(log_cost)


def shared_out(
    estimate: AmountEstimate,
    losses: Floats,
    claims: Ints,
    region: Ints,
    weights: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Regions' losses (draws, R) among their pieces, which have these `claims` (draws, pieces).

    Each claim takes a gamma share with the model's spread between claims, times its piece's weight.
    """
    if len(region) == losses.shape[1]:
        return losses[:, region]
    theta, (draw, piece) = estimate.theta, np.nonzero(claims)
    variance = (1 + np.exp(2 * theta[CLAIM_CV])) / -np.expm1(amounts.log_unpaid(theta)) - 1
    sizes = np.maximum(rng.standard_gamma(claims[draw, piece] / variance), 1e-300) * weights[piece]
    whole = draw * losses.shape[1] + region[piece]
    shared = np.zeros(claims.shape)
    shared[draw, piece] = losses.ravel()[whole] * (sizes / np.bincount(whole, sizes)[whole])
    return shared
