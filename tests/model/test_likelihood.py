from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats
from statsmodels.tools.numdiff import approx_fprime

from tests.designs import random_design, scipy_logliks, unpack
from zicore.model.bunching import bunching_of
from zicore.model.estimation import estimate, likelihood_of
from zicore.model.inference import infer


def granular(seed, storms=40):
    """One region a storm, with each claim at one of its points."""
    design = random_design(seed, storms=storms, regions=1, points=30, rate=4)
    rng = np.random.default_rng(seed)
    at = [rng.integers(*design.starts[i : i + 2], n) for i, n in enumerate(design.counts)]
    sums = np.array([design.x.values[:, rows].sum(axis=1) for rows in at])
    return replace(design, claim_sums=sums), at


def somewhere(design, clustered):
    """A likelihood, a point that is no optimum, and that point on the user's scale."""
    likelihood = likelihood_of(design, bunching_of(clustered=clustered))
    theta = np.random.default_rng(1).normal(0, 0.5, likelihood.layout.size)
    terms = likelihood.at(theta, likelihood.moments(theta))
    return likelihood, terms, infer(likelihood, terms, 0 * theta, robust=False).values


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("zero", [False, True])
@pytest.mark.parametrize("rate", [1, 200])
def test_agrees_with_scipy(clustered, zero, rate):
    design = random_design(3, zero=zero, rate=rate)
    _, terms, values = somewhere(design, clustered)
    assert terms.value == pytest.approx(scipy_logliks(design, values).sum(), rel=1e-11)


def test_the_granular_form_is_a_poisson_process_mixed_over_the_storm_effect():
    design, claims_at = granular(2, storms=12)
    _, terms, values = somewhere(design, False)
    logit, log_total, psi, _ = unpack(design, values)
    log_rate = values[4:6] @ design.x.values
    expected = 0
    for i, (p, rows) in enumerate(zip(special.expit(logit), claims_at, strict=True)):
        rates = np.exp(log_rate[rows] + values[2] + values[3] * design.c.values[0, i])

        def density(u, rates=rates, total=np.exp(log_total[i])):  # noqa: B008
            return np.prod(u * rates) * np.exp(-u * total) * stats.gamma.pdf(u, 1 / psi, scale=psi)

        mixed = integrate.quad(density, 0, 80, epsabs=0, points=[0.1, 1, 10])[0]
        expected += np.log(p * (len(rows) == 0) + (1 - p) * mixed)
    assert terms.value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("form", ["plain", "clustered", "no zero part", "granular", "complete"])
def test_derivatives_agree_with_finite_differences(form):
    design = random_design(4, rate=20, zero=form != "no zero part")
    design = granular(4)[0] if form == "granular" else design
    likelihood, terms, _ = somewhere(design, form in ("clustered", "complete"))
    excess = terms.posterior if form == "complete" else None

    def at(theta):
        return likelihood.at(theta, likelihood.moments(theta), excess)

    theta = terms.theta
    gradient = approx_fprime(theta, lambda t: at(t).value, 1e-5, centered=True)
    hessian = approx_fprime(theta, lambda t: at(t).gradient, 1e-5, centered=True)
    np.testing.assert_allclose(at(theta).gradient, gradient, rtol=1e-7, atol=1e-6)
    np.testing.assert_allclose(at(theta).hessian, hessian, rtol=1e-7, atol=1e-6)


def test_deviance_is_twice_the_distance_to_the_saturated_model():
    design = random_design(5, rate=3)
    result = estimate(design)
    r, saturated = np.exp(-result.parameters.values[-1]), 0
    for n in np.split(design.counts, design.storm_starts[1:-1]):
        if total := n.sum():
            saturated += stats.nbinom.logpmf(total, r, r / (r + total))
            saturated += stats.multinomial.logpmf(n[n > 0], total, n[n > 0] / total)
    assert result.deviance == pytest.approx(2 * (saturated - result.loglik), rel=1e-10)
    assert estimate(design, clustered=True).deviance is None
