"""The likelihood under hotspots and history, against scipy, differences and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from tests.designs import (
    estimates,
    hotspot_loglik,
    independent_gain,
    log_posterior,
    random_design,
    varied_recommended_case,
)
from zicore.model.bunching import PHI, ClaimedRegions, Even, Hotspots, bunching_of
from zicore.model.estimation import estimate, likelihood_of
from zicore.model.hotspot_counts import HotspotLaw
from zicore.model.inference import infer


def integrated(mu, n, psi, phi):
    """log ∫ gamma(U) Π nbinom(n_j) dU, by scipy's laws and adaptive quadrature in log U."""

    def log_integrand(v):
        counts = stats.nbinom.logpmf(n, np.exp(v) * mu / phi, 1 / (1 + phi)).sum()
        return counts + stats.gamma.logpdf(np.exp(v), 1 / psi, scale=psi) + v

    mode = optimize.minimize_scalar(lambda v: -log_integrand(v), bounds=(-25, 20)).x
    top, marks = log_integrand(mode), mode + np.outer([-1, 1], [0.01, 0.1, 1, 5]).ravel()
    area = integrate.quad(
        lambda v: np.exp(log_integrand(v) - top), mode - 50, mode + 10, points=marks, epsrel=1e-8
    )
    return top + np.log(area[0])


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize(
    ("mu", "n", "psi", "phi"),
    [
        ([0.2, 3], [1, 0], 2, 4),
        ([1e-6, 1e-5], [0, 1], 50, 1e-3),
        ([300, 5], [1, 0], 0.01, 0.5),
        ([2, 1, 4], [7, 2, 40], 0.7, 9),
        ([5e5, 2e5, 1e3], [700_000, 299_990, 10], 1, 2e4),
        ([5e5, 2e5, 1e3], [700_000, 299_000, 1000], 3, 0.5),
        ([10, 20], [1_000_000, 0], 5, 3e4),
        ([8e5], [1_000_000], 1e-4, 100),
    ],
)
def test_a_storms_likelihood_is_the_integral_of_scipys_laws(mu, n, psi, phi):
    mu, n = np.array(mu, float), np.array(n)
    claims = ClaimedRegions(n[n > 0], np.array([0, np.sum(n > 0)]), n.sum(keepdims=True))
    shares, u = np.log(mu[n > 0] / mu.sum()), np.log(mu.sum(keepdims=True))
    fitted = Hotspots().terms(claims, u, shares, np.log(psi), np.log(phi)).value[0]
    law = HotspotLaw(np.zeros(1), mu, np.array([0, len(mu)]), psi, phi=phi)
    expected = pytest.approx(integrated(mu, n, psi, phi), abs=1e-7)
    assert fitted - special.gammaln(n + 1).sum() == expected
    assert law.joint_logpmf(n)[0] == expected


def somewhere(design, **model):
    likelihood = likelihood_of(design, bunching_of(**model))
    theta = np.random.default_rng(1).normal(0, 0.5, likelihood.layout.size)
    return likelihood, likelihood.at(theta, likelihood.moments(theta))


def test_storms_with_and_without_claims_add_up_with_their_excess_zeros():
    design = random_design(3, rate=3, phi=2)
    likelihood, terms = somewhere(design, hotspots=True)
    values = infer(likelihood, terms, 0 * terms.theta, robust=False).values
    assert terms.value == pytest.approx(hotspot_loglik(design, values), abs=1e-7)


def test_phi_at_zero_is_the_papers_likelihood():
    design = random_design(4, rate=20)
    paper, terms = somewhere(design)
    ours, theta = likelihood_of(design, Hotspots()), np.append(terms.theta, -35)
    limit = ours.at(theta, ours.moments(theta))
    assert limit.value == pytest.approx(terms.value, abs=1e-8)
    np.testing.assert_allclose(limit.hessian[:-1, :-1], terms.hessian, rtol=1e-7, atol=1e-7)
    assert type(paper.bunching) is Even


@pytest.mark.parametrize(
    ("model", "places", "rate", "complete"),
    [
        ({"hotspots": True}, 0, 20, False),
        ({"hotspots": True}, 0, 3000, False),
        ({"hotspots": True}, 6, 2, False),
        ({"hotspots": True}, 6, 2, True),
        ({"clustered": True}, 6, 20, False),
        ({}, 6, 2, False),
    ],
)
def test_derivatives_agree_with_finite_differences(model, places, rate, complete):
    design = random_design(4, storms=30, rate=rate, phi=rate / 4, places=places)
    likelihood, terms = somewhere(design, **model)

    def at(theta):
        return likelihood.at(
            theta, likelihood.moments(theta), terms.posterior if complete else None
        )

    gradient = approx_fprime(terms.theta, lambda t: at(t).value, 1e-4, centered=True)
    hessian = approx_fprime(terms.theta, lambda t: at(t).gradient, 1e-4, centered=True)
    here = at(terms.theta)
    np.testing.assert_allclose(here.gradient, gradient, rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(here.hessian, hessian, rtol=1e-5, atol=1e-6 * abs(hessian).max())


def test_errors_of_parameters_and_places_invert_the_joint_posteriors_hessian():
    design = random_design(6, storms=40, rate=2, phi=1.5, places=4)
    result, model = estimate(design, hotspots=True, shrink=True), {"hotspots": True, "shrink": True}
    at = estimates(result)
    hessian = approx_hess(at, lambda values: log_posterior(design, values, **model), 1e-3)
    parameters = result.parameters
    errors = np.r_[parameters.errors, parameters.places.errors(parameters.covariance)]
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=1e-4)
    assert result.loglik == pytest.approx(hotspot_loglik(design, at), abs=1e-6)


def test_robust_errors_with_history_are_the_joint_sandwich_with_both_priors_in_it(monkeypatch):
    design = random_design(6, storms=25, rate=3, places=3, phi=1, zero=False)
    at = estimates(estimate(design, shrink=True))

    def of_storm(i, values):
        regions = slice(*design.storm_starts[i : i + 2])
        weights = np.full(len(design.w), 1e-300)
        points = slice(design.starts[regions.start], design.starts[regions.stop])
        weights[points], counts = design.w[points], 0 * design.counts
        counts[regions] = design.counts[regions]
        return (
            log_posterior(replace(design, w=weights, counts=counts), values)
            + 2 * values[-3:] @ values[-3:]
        )

    scores = np.array(
        [approx_fprime(at, lambda v, i=i: of_storm(i, v), centered=True) for i in range(25)]
    )
    information = -approx_hess(at, lambda v: log_posterior(design, v, shrink=True), 1e-3)
    data_alone = -approx_hess(at, lambda v: sum(of_storm(i, v) for i in range(25)), 1e-3)
    bread = np.linalg.inv(information)
    sandwich = bread @ (scores.T @ scores * 25 / 24 + information - data_alone) @ bread
    for few, variances in ((0, sandwich), (26, np.maximum(sandwich, bread))):
        monkeypatch.setattr("zicore.model.inference.FEW_STORMS", few)
        found = estimate(design, shrink=True, robust=True).parameters.errors
        np.testing.assert_allclose(found, np.sqrt(np.diag(variances))[:-3], rtol=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_no_independent_optimiser_improves_on_a_converged_fit(seed):
    design, model = varied_recommended_case(seed)
    result = estimate(design, **model)
    assert result.converged
    assert abs(independent_gain(design, result, **model)) < 1e-5


def test_claims_that_do_not_bunch_put_phi_at_its_boundary():
    design = random_design(2, rate=4)
    even = replace(design, counts=np.minimum(design.counts, 1))
    result = estimate(even, hotspots=True)
    assert result.reasons[PHI] == "phi_boundary"
    assert result.loglik == pytest.approx(estimate(even).loglik, abs=1e-6)


def test_plain_em_reaches_the_same_optimum():
    design = random_design(8, storms=60, rate=5, phi=2, places=4)
    fast, plain = (estimate(design, hotspots=True, plain_em=each) for each in (False, True))
    assert plain.trace[-1] == pytest.approx(fast.trace[-1], abs=1e-4)
    assert np.all(np.diff(plain.trace) >= 0)


def test_intervals_cover_the_truth():
    """30 fits of 8 parameters. benchmarks/coverage.py does it at length."""
    truth = [special.logit(0.3), 0.8, np.log(4), 0.4, 0.6, -0.5, np.log(0.5), np.log(2)]
    misses = []
    for seed in range(30):
        design = random_design(seed, storms=100, rate=4, psi=0.5, phi=2, places=8)
        found = estimate(design, hotspots=True).parameters
        misses.append(np.abs(found.values - truth) > 1.96 * found.errors)
    assert 0.02 < np.mean(misses) < 0.08
    assert np.mean(misses, axis=0).max() <= 5 / 30
