"""The model of amounts, against SciPy's densities and against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit

from zicore.model import amounts
from zicore.model.amounts import AmountEstimate, Payments, Stakes, estimate_amounts
from zicore.model.counts import CountLaw
from zicore.model.hotspot_counts import HotspotLaw
from zicore.model.losses import LossLaw, shared_out

THETA = np.array([9.5, 0.2, 0.3, 0.5, -0.4, np.log(0.4), np.log(0.3), np.log(1.4)])


def payments(seed=0):
    rng, sizes = np.random.default_rng(seed), [1, 4, 2, 7, 1, 12, 3, 9]
    claims = rng.choice([1.0, 1, 2, 3, 40, 5000], sum(sizes))
    totals = claims * rng.lognormal(9, 1, len(claims)) * (rng.random(len(claims)) > 0.4**claims)
    totals[0], claims[0] = 0, 1  # a storm in which nothing was paid
    return Payments(totals, claims, rng.normal(size=(len(claims), 3)), np.cumsum([0, *sizes]))


def by_scipy(theta, given):
    pi, (sigma, tau, c), total = expit(theta[4]), np.exp(theta[5:]), 0.0
    for first, last in zip(given.starts, given.starts[1:], strict=False):
        y, n, x = (each[first:last] for each in (given.amounts, given.claims, given.terms))
        total += np.sum(n[y == 0]) * np.log(pi)
        if (paid := y > 0).any():
            y, n, x = y[paid], n[paid], x[paid]
            s2 = tau**2 + np.log(1 + c**2 / n)
            mean = np.log(n / (1 - pi**n)) + theta[0] + x @ theta[1:4] - (sigma**2 + s2) / 2
            total += stats.multivariate_normal(mean, np.diag(s2) + sigma**2).logpdf(np.log(y))
            total += np.sum(np.log(1 - pi**n) - np.log(y))
    return total


@pytest.mark.parametrize("seed", range(4))
def test_the_likelihood_and_its_gradient_agree_with_scipy(seed):
    given, theta = payments(seed), THETA + np.random.default_rng(seed).normal(0, 0.4, 8)
    value, gradient = given.loglik(theta)
    assert value == pytest.approx(by_scipy(theta, given), rel=1e-11)
    steps = [by_scipy(theta + h, given) - by_scipy(theta - h, given) for h in 1e-5 * np.eye(8)]
    np.testing.assert_allclose(gradient, np.array(steps) / 2e-5, rtol=1e-6, atol=1e-6)


def test_the_estimate_is_the_posteriors_mode_and_its_covariance_the_curvature():
    given = payments()
    found = estimate_amounts(given, with_value=True)
    centred = replace(given, terms=given.terms - given.terms.mean(axis=0))

    def loss(theta):
        prior = np.sum(((theta - amounts.PRIOR_MEAN) / amounts.PRIOR_SD) ** 2) / 2
        return prior - by_scipy(theta, centred)

    best = optimize.minimize(loss, THETA, method="BFGS", jac="3-point", tol=1e-9)
    np.testing.assert_allclose(found.theta, best.x, atol=2e-6)
    assert found.loglik == pytest.approx(by_scipy(found.theta, centred), rel=1e-11)
    axes, at = 1e-3 * np.eye(8), found.theta
    bend = [
        [loss(at + a + b) + loss(at - a - b) - loss(at + a - b) - loss(at - a + b) for a in axes]
        for b in axes
    ]
    np.testing.assert_allclose(np.linalg.inv(found.covariance), np.array(bend) / 4e-6, atol=2e-3)


def test_a_term_that_is_left_out_has_no_slope_and_no_variance():
    given = payments()
    given.terms[:, 2] = np.nan
    found = estimate_amounts(given, with_value=False)
    assert found.theta[3] == 0 and not found.covariance[3].any()
    assert np.isfinite(found.theta).all()


ESTIMATE = AmountEstimate(
    THETA,
    np.diag([0.04, 0.002, 0.01, 0.01, 0, 0, 0, 0]),
    centre=np.array([-5.0, 0, 12]),
    low=np.array([-9.0, -3, 10]),
    high=np.array([-2.0, 3, 14]),
    loglik=0,
)
MU, HOMES, VALUES = np.array([0.5, 3, 40]), np.array([900.0, 200, 500]), np.array([1e5, 6e4, 4e5])
COUNTS = CountLaw(np.array([0.2]), MU, np.array([0, 3]), 0.8).draw(
    0, 400_000, np.random.default_rng(1)
)


def by_brute_force(dearest):
    rng, n, size = np.random.default_rng(2), COUNTS.clip(1), (len(COUNTS), 1)
    a, b1, b2, b3 = rng.normal(THETA[:4], [0.2, 0.002**0.5, 0.1, 0.1], (len(COUNTS), 4)).T[
        ..., None
    ]
    surprise = (COUNTS.sum(axis=1, keepdims=True) + 1 / 0.8) / (MU.sum() + 1 / 0.8)
    m = np.exp(
        a + b1 * (np.log(MU / HOMES) + 5) + b2 * np.log(surprise) + b3 * (np.log(VALUES) - 12)
    )
    s2, some = 0.09 + np.log(1 + 1.96 / n), 1 - expit(-0.4) ** n
    y = n * m * rng.lognormal(-0.08, 0.4, size) * rng.lognormal(-s2 / 2, np.sqrt(s2)) / some
    return np.minimum(y, n * dearest) * (rng.random(y.shape) < some) * (COUNTS > 0)


@pytest.mark.parametrize("dearest", [np.inf, 25_000.0])
def test_draws_and_means_agree_with_brute_force(dearest):
    stakes = Stakes(MU, HOMES, VALUES, np.full(3, dearest), np.full(3, np.inf))
    law, theirs = LossLaw(ESTIMATE, stakes, 0.8, COUNTS), by_brute_force(dearest)
    ours, levels = law.draw(np.random.default_rng(3)), [0.5, 0.75, 0.95, 0.99]
    np.testing.assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), rtol=0.025)
    np.testing.assert_allclose((ours > 0).mean(axis=0), (theirs > 0).mean(axis=0), atol=0.004)
    totals = [np.quantile(each.sum(axis=1), levels) for each in (ours, theirs)]
    np.testing.assert_allclose(*totals, rtol=0.025)
    np.testing.assert_allclose(law.per_claim * COUNTS.mean(axis=0), theirs.mean(axis=0), rtol=0.03)
    assert (ours <= COUNTS.clip(1) * dearest).all()


def test_a_term_is_not_followed_far_beyond_the_history():
    def cost(mu):
        stakes = Stakes(
            np.array([mu]), np.ones(1), *np.full((3, 1), [[np.nan], [np.inf], [np.inf]])
        )
        return LossLaw(ESTIMATE, stakes, 0.8, np.zeros((5, 1), int)).per_claim[0]

    assert cost(1e-200) == cost(1e-7) < cost(1e-4) < cost(2.0) == cost(1e9)


def test_a_regions_loss_is_shared_by_its_claims_and_their_weights():
    rng, claims = np.random.default_rng(0), np.tile([3000, 0, 1000, 7], (2000, 1))
    losses = rng.random((2000, 2))
    shared = shared_out(
        ESTIMATE, losses, claims, np.array([0, 0, 0, 1]), np.array([1, 5, 2, 9]), rng
    )
    np.testing.assert_allclose(shared[:, :3].sum(axis=1), losses[:, 0])
    np.testing.assert_allclose(shared[:, 3], losses[:, 1])
    np.testing.assert_allclose(
        (shared[:, :3].T / losses[:, 0]).mean(axis=1), [0.6, 0, 0.4], atol=0.003
    )


@pytest.mark.parametrize(
    "law", [CountLaw, lambda *a: CountLaw(*a, kappa=6.0), lambda *a: HotspotLaw(*a, phi=2.0)]
)
def test_claims_drawn_by_source_and_scattered_are_like_those_drawn_by_piece(law):
    rng, mu, source = (
        np.random.default_rng(0),
        np.array([4.0, 30, 9, 1, 16]),
        np.array([1, 0, 1, 2, 0]),
    )
    by_piece = law(np.zeros(1), mu, np.array([0, 5]), 0.5)
    coarse = law(np.zeros(1), np.bincount(source, mu), np.array([0, 3]), 0.5).draw(0, 100_000, rng)
    placed = by_piece.scattered(coarse, source, rng)
    assert np.array_equal(placed @ np.eye(3, dtype=int)[source], coarse)
    np.testing.assert_allclose(placed.mean(axis=0), mu, rtol=0.03)
    np.testing.assert_allclose(placed.var(axis=0), by_piece.variance, rtol=0.06)
