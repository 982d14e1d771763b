"""The paper's starting values (Algorithm 1, lines 3 to 6), bounded, with fallbacks."""

import numpy as np

from zicore.arrays import Floats, Ints, run_sums
from zicore.model.elementary import expit, negative_binomial
from zicore.model.likelihood import LOG_LIMIT, Likelihood
from zicore.model.newton import Evaluation, Objective, climb

BOUND = 8.0  # on the solver's scale: a regression that goes further has run off
PSI_RANGE = (0.05, 20.0)


def starting_values(likelihood: Likelihood) -> Floats:
    """θ to start from, on the solver's scale."""
    design, at = likelihood.design, likelihood.layout
    theta = np.zeros(at.size)
    p = 0.0
    if design.z is not None:
        theta[at.eta] = logistic_regression(likelihood.zero_rows, design.totals == 0)
        p = float(expit(likelihood.zero_rows @ theta[at.eta]).mean())

    # The region's weight is the offset, or γ would not be a rate per unit of weight.
    claimed = likelihood.claimed
    averages = likelihood.scaling.x.standardise(likelihood.scaling.run_means[claimed])
    theta[at.alpha.start : at.beta.stop] = truncated_regression(
        np.hstack([likelihood.storm_rows[likelihood.run_storm[claimed]], averages]),
        design.runs.counts[claimed],
        np.log(run_sums(design.w, design.runs.starts)[claimed]),
    )
    theta[at.psi] = np.log(moment_psi(design.totals, p))
    theta[at.bunching] = likelihood.bunching.start(design)
    return theta


def moment_psi(totals: Ints, p: float) -> float:
    """The moment estimate of ψ from storm totals, kept positive."""
    mean, variance = totals.mean(), totals.var(ddof=1) if len(totals) > 1 else 0.0
    return float(np.clip((variance - mean) * (1 - p) / mean**2 - p, *PSI_RANGE))


def logistic_regression(rows: Floats, outcome: np.ndarray) -> Floats:
    """Coefficients for the chance that `outcome` is true."""

    def objective(eta: Floats) -> Evaluation:
        logit = rows @ eta
        p = expit(logit)
        value = np.sum(outcome * logit - np.logaddexp(0, logit))
        return Evaluation(eta, value, (outcome - p) @ rows, -(rows.T * p * (1 - p)) @ rows)

    return _regress(objective, rows.shape[1])


def truncated_regression(rows: Floats, counts: Ints, offset: Floats) -> Floats:
    """Coefficients of a zero-truncated negative binomial regression. Column 0 is the intercept."""
    level = np.log(counts.sum() / np.exp(offset).sum())
    zeros = np.zeros_like(counts)

    def objective(theta: Floats) -> Evaluation:
        log_mean = level + offset + rows @ theta[:-1]
        if abs(theta[-1]) > LOG_LIMIT or log_mean.min() < -300:
            return Evaluation.out_of_range(theta)
        nb = negative_binomial(counts, log_mean, theta[-1])
        none = negative_binomial(zeros, log_mean, theta[-1])
        some = -np.expm1(none.f)
        odds, u, t = np.exp(none.f), none.u / some, none.t / some
        hessian = np.empty((len(theta), len(theta)))
        hessian[:-1, :-1] = (rows.T * (nb.uu + odds * (none.uu / some + u * u))) @ rows
        hessian[-1, :-1] = hessian[:-1, -1] = (nb.ut + odds * (none.ut / some + u * t)) @ rows
        hessian[-1, -1] = np.sum(nb.tt + odds * (none.tt / some + t * t))
        gradient = np.append((nb.u + odds * u) @ rows, np.sum(nb.t + odds * t))
        return Evaluation(theta, np.sum(nb.f - np.log(some)), gradient, hessian)

    coefficients = _regress(objective, rows.shape[1] + 1)[:-1]
    coefficients[0] += level
    return coefficients


def _regress(objective: Objective, size: int) -> Floats:
    """The maximum, or where that runs off or is not reached, the one under a unit normal prior."""

    def within_bound(theta: Floats, step: Floats) -> float:
        return 1.0 if np.abs(theta + step).max() < BOUND else 0.5

    origin = objective(np.zeros(size))
    plain = climb(objective, origin, steps=20, allowed=within_bound)
    if plain.decrement < 1e-6 and np.linalg.eigvalsh(-plain.hessian)[0] > 1e-3:
        return plain.theta
    unit = np.ones(size)
    return climb(lambda at: objective(at).with_prior(unit), origin.with_prior(unit), steps=20).theta
