"""Claim amounts that are known only as a region's total, given the counts.

A region's n claims come to y = 0 with chance πⁿ, and otherwise to y = n·m·V·W / (1 - πⁿ), so that m
is the mean cost of a claim. V, one for each storm, and W are lognormal with mean 1. log V has
variance σ², and log W has s² = τ² + log(1 + c²/n): the mean of many claims is steadier than one.

    log m = a + b₁·log(μ/H) + b₂·log((1 + ψN) / (1 + ψM)) + b₃·log(value)

The terms say how hard the place was hit, how much worse than expected the storm turned out, and
what a home is insured for. On the log scale this is a linear mixed model, with a closed likelihood.
"""

from dataclasses import dataclass

import numpy as np

from zicore.arrays import Bools, Floats, Ints, owners, run_sums
from zicore.model.newton import Evaluation, climb

# θ holds a, the three slopes, logit π, log σ, log τ and log c.
SIZE, SLOPES, LINEAR = 8, slice(1, 4), slice(0, 4)
COST, RATE, SURPRISE, VALUE, UNPAID, STORM_SD, REGION_SD, CLAIM_CV = range(SIZE)
# Normal priors keep a small history finite. That of a is flat.
PRIOR_MEAN = np.array([0, 0, 0, 0.5, -1, np.log(0.35), np.log(0.35), np.log(1.5)])
PRIOR_SD = np.array([np.inf, 0.25, 0.25, 0.35, 2, 0.7, 0.7, 0.7])
REACH = np.log(10)  # how far past its range in the history a term is followed
MAX_STEPS = 200
_STEP = 1e-30  # along the imaginary axis


def surprise_of(claims: np.ndarray, expected: Floats | float, psi: float) -> Floats:
    """The log of the storm effect that a storm's total of claims points to."""
    return np.log1p(psi * claims) - np.log1p(psi * expected)


def spread(theta: np.ndarray, claims: np.ndarray, draw: Ints | tuple[()] = ()) -> np.ndarray:
    """s², the variance of log W. If `theta` has a column for each draw, `draw` is each count's."""
    tau2, c2 = np.exp(2 * theta[REGION_SD])[draw], np.exp(2 * theta[CLAIM_CV])[draw]
    return tau2 + np.log1p(c2 / claims)


def log_unpaid(theta: np.ndarray) -> np.ndarray:
    """log π."""
    return -np.log1p(np.exp(-theta[UNPAID]))


@dataclass(frozen=True, eq=False)
class Stakes:
    """What the cost of claims depends on, by region at the fit's level.

    `value` is a home's insured value, averaged by expected claims, and NaN if unknown. `dearest`
    is the highest, and `worth` their sum: both are infinite where they set no limit.
    """

    mu: Floats
    homes: Floats
    value: Floats
    dearest: Floats
    worth: Floats

    def __getitem__(self, regions: slice | np.ndarray) -> "Stakes":
        return Stakes(*(values[regions] for values in vars(self).values()))

    def terms(self, surprise: Floats | float) -> Floats:
        """The three terms of log m, as (regions, 3)."""
        rate = np.log(np.maximum(self.mu, 1e-300) / np.maximum(self.homes, 1e-300))
        return np.column_stack(np.broadcast_arrays(rate, surprise, np.log(self.value)))

    def most(self, claims: Floats, region: Ints | slice = slice(None)) -> Floats:
        """The limit on a region's loss, with this many claims: one at least."""
        return np.minimum(claims * self.dearest[region], self.worth[region])


@dataclass(frozen=True, eq=False)
class Payments:
    """Regions with claims, storm after storm. No amount is negative."""

    amounts: Floats
    claims: Floats
    terms: Floats  # (regions, 3)
    starts: Ints

    def loglik(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood and its gradient. Both are analytic in θ, which may be complex."""
        paid, storm, log_pi = self.amounts > 0, owners(self.starts), log_unpaid(theta)
        n, y = self.claims, np.where(paid, self.amounts, 1.0)
        log_some = np.log(-np.expm1(n * log_pi))  # log(1 - πⁿ)
        s2, sigma2 = spread(theta, n), np.exp(2 * theta[STORM_SD])
        log_m = theta[COST] + self.terms @ theta[SLOPES]
        residual = np.log(y / n) + log_some - log_m + (sigma2 + s2) / 2
        # A storm's residuals have covariance diag(s²) + σ²·11', and u is its inverse times them.
        w = paid / s2
        precision = run_sums(w, self.starts)
        inflation = 1 + sigma2 * precision
        effect = sigma2 * run_sums(w * residual, self.starts) / inflation
        u = w * (residual - effect[storm])
        by_region = log_some - np.log(y) - (np.log(2 * np.pi * s2) + u * residual) / 2
        value = np.where(paid, by_region, n * log_pi).sum() - np.log(inflation).sum() / 2

        by_s2 = (u * u - u - w + sigma2 * w * w / inflation[storm]) / 2
        by_sigma2 = np.sum(run_sums(u, self.starts) ** 2 - precision / inflation) - u.sum()
        by_log_pi = np.where(paid, -n * np.exp(n * log_pi - log_some) * (1 - u), n).sum()
        c2 = np.exp(2 * theta[CLAIM_CV])
        gradient = [
            u.sum(),
            *(u @ self.terms),
            -by_log_pi * np.expm1(log_pi),
            by_sigma2 * sigma2,
            by_s2.sum() * 2 * np.exp(2 * theta[REGION_SD]),
            by_s2 @ (2 * c2 / (n + c2)),
        ]
        return value, np.array(gradient)


@dataclass(frozen=True, eq=False)
class AmountEstimate:
    """θ at the posterior's mode. A term enters less its `centre`, and within `low` and `high`.

    The slope of a term that is left out is 0, with no variance.
    """

    theta: Floats
    covariance: Floats
    centre: Floats
    low: Floats
    high: Floats
    loglik: float

    def centred(self, terms: Floats) -> Floats:
        """The terms as the slopes take them. An unknown one is typical."""
        return np.nan_to_num(np.clip(terms, self.low - REACH, self.high + REACH) - self.centre)


def estimate_amounts(payments: Payments, *, with_value: bool) -> AmountEstimate | None:
    """Maximise the likelihood with its priors. None if no optimum is reached."""
    terms = payments.terms.copy()
    if not with_value:
        terms[:, VALUE - 1] = 0
    centre, low, high = (of(terms, axis=0) for of in (np.nanmean, np.nanmin, np.nanmax))
    centred = Payments(**vars(payments) | {"terms": np.nan_to_num(terms - centre)})
    free: Bools = (np.arange(SIZE) != VALUE) | with_value
    start, paid = PRIOR_MEAN * free, payments.amounts > 0
    start[COST] = np.mean(np.log(payments.amounts[paid] / payments.claims[paid]))
    precision = PRIOR_SD[free] ** -2.0

    def whole(offsets: Floats) -> Floats:
        theta = start.copy()
        theta[free] += offsets
        return theta

    def objective(offsets: Floats) -> Evaluation:
        if np.abs(offsets).max() > 100:
            return Evaluation.out_of_range(offsets)
        theta = whole(offsets)
        value, gradient = centred.loglik(theta)
        # A complex step gives each derivative of the gradient to rounding.
        rows = [centred.loglik(theta + 1j * _STEP * axis)[1].imag for axis in np.eye(SIZE)[free]]
        hessian = np.array(rows)[:, free] / _STEP
        found = Evaluation(offsets, float(value), gradient[free], (hessian + hessian.T) / 2)
        return found.with_prior(precision)

    best = climb(objective, objective(np.zeros(free.sum())), steps=MAX_STEPS)
    if not (best.decrement < 1e-6 and np.linalg.eigvalsh(-best.hessian)[0] > 0):
        return None
    theta, covariance = whole(best.theta), np.zeros((SIZE, SIZE))
    covariance[np.ix_(free, free)] = np.linalg.inv(-best.hessian)
    return AmountEstimate(theta, covariance, centre, low, high, float(centred.loglik(theta)[0]))
