"""The usual way to fit this model: SciPy's BFGS on an analytic gradient, and a differenced Hessian.

It is given every easy advantage: standardised columns, contiguous storage, threaded BLAS, and the
same starting values as zicore, which are not counted in its time.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import digamma, expit, gammaln

from zicore.arrays import Floats, owners
from zicore.model.likelihood import Likelihood
from zicore.model.start import starting_values

Objective = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class Outcome:
    loglik: float
    seconds: float
    passes: int


def maximise(likelihood: Likelihood, make: Callable[[Likelihood], Objective]) -> Outcome:
    """Fit, then difference the gradient once for each parameter to get standard errors."""
    start, objective, passes = starting_values(likelihood), make(likelihood), 0
    objective(start)  # compiles, where there is something to compile

    def loss(theta: Floats) -> tuple[float, Floats]:
        nonlocal passes
        passes += 1
        value, gradient = objective(theta)
        return -float(value), -np.asarray(gradient)

    began = time.perf_counter()
    result = optimize.minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-3})
    steps = result.x + 1e-6 * np.eye(len(start))
    np.linalg.inv([(loss(step)[1] - result.jac) / 1e-6 for step in steps])
    return Outcome(-result.fun, time.perf_counter() - began, passes)


def _standardised(likelihood: Likelihood) -> Floats:
    scale = likelihood.scaling.x
    x = likelihood.design.x.values - scale.centre[:, None]
    x /= scale.unit[:, None]
    return x


def with_numpy(likelihood: Likelihood) -> Objective:
    design, at, x = likelihood.design, likelihood.layout, _standardised(likelihood)
    n, totals, sizes = design.counts, design.totals, np.diff(design.starts)
    storm, firsts = owners(design.storm_starts), design.storm_starts[:-1]
    constant = -gammaln(n + 1).sum()

    def objective(theta: Floats) -> tuple[float, Floats]:
        rate = np.exp(theta[at.beta] @ x)
        rate *= design.w
        sums = np.add.reduceat(rate, design.starts[:-1])
        storm_sums = np.add.reduceat(sums, firsts)
        s, mean = (
            sums / storm_sums[storm],
            storm_sums * np.exp(likelihood.storm_rows @ theta[at.alpha]),
        )
        r, logit = np.exp(-theta[at.psi]), likelihood.zero_rows @ theta[at.eta]
        f = gammaln(r + totals) - gammaln(r) - r * np.log1p(mean / r)
        f += totals * np.log(mean / (r + mean))
        value = np.sum(np.where(totals == 0, np.logaddexp(logit, f), f) - np.logaddexp(0, logit))
        excess = (totals == 0) * expit(logit - f)
        by_mean = (1 - excess) * r * (totals - mean) / (r + mean)
        by_r = digamma(r + totals) - digamma(r) - np.log1p(mean / r) + (mean - totals) / (r + mean)
        gradient = np.zeros(at.size)
        gradient[at.eta] = (excess - expit(logit)) @ likelihood.zero_rows
        gradient[at.alpha] = by_mean @ likelihood.storm_rows
        gradient[at.psi] = -r * (1 - excess) @ by_r
        if likelihood.bunching.parameters:
            kappa = np.exp(theta[-1])
            value += np.sum(gammaln(kappa * s + n) - gammaln(kappa * s))
            value += np.sum(gammaln(kappa) - gammaln(kappa + totals))
            by_share = kappa * s * (digamma(kappa * s + n) - digamma(kappa * s))
            gradient[-1] = by_share.sum() + kappa * np.sum(digamma(kappa) - digamma(kappa + totals))
        else:
            value, by_share = value + n @ np.log(s), n
        by_region = by_share + s * (by_mean - np.add.reduceat(by_share, firsts))[storm]
        rate *= np.repeat(by_region / sums, sizes)
        gradient[at.beta] = x @ rate
        return value + constant, gradient

    return objective


def with_jax(likelihood: Likelihood) -> Objective:
    """The paper's model, with a compiled automatic gradient."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    design, at = likelihood.design, likelihood.layout
    n, totals, storm = design.counts, design.totals, owners(design.storm_starts)
    points = [jnp.asarray(a) for a in (_standardised(likelihood), design.w, owners(design.starts))]

    def loglik(theta, x, w, region):
        sums = jax.ops.segment_sum(w * jnp.exp(theta[at.beta] @ x), region, len(n), True)
        mu = sums * jnp.exp(likelihood.storm_rows @ theta[at.alpha])[storm]
        mean = jax.ops.segment_sum(mu, storm, len(totals), True)
        r, logit = jnp.exp(-theta[at.psi]), likelihood.zero_rows @ theta[at.eta]
        f = jax.lax.lgamma(r + totals) - jax.lax.lgamma(r) - r * jnp.log1p(mean / r)
        f -= totals * jnp.log(r + mean)
        by_storm = jnp.where(totals == 0, jnp.logaddexp(logit, f), f) - jnp.logaddexp(0, logit)
        return by_storm.sum() + n @ jnp.log(mu) - gammaln(n + 1).sum()

    compiled = jax.jit(jax.value_and_grad(loglik))
    return lambda theta: compiled(theta, *points)
