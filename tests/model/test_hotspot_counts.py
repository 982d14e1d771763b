"""Predictive laws under hotspots, against scipy's laws mixed over U, and against simulation."""

import numpy as np
import pytest
from scipy import stats

from zicore.model.allocation import KnownClaims
from zicore.model.generating import GeneratedLaws
from zicore.model.hotspot_counts import HotspotLaw

SHARES = np.array([0.6, 0.3999, 0.0001])


def law_of(total, psi, phi, p=0.2):
    return HotspotLaw(np.array([p]), total * SHARES, np.array([0, 3]), psi, phi=phi)


def effects(psi, size=1500):
    """A dense grid of U with its chances."""
    if not psi:
        return np.ones(1), np.ones(1)
    law = stats.gamma(1 / psi, scale=psi)
    u = np.geomspace(law.ppf(1e-13), law.isf(1e-15), size)
    return u, law.pdf(u) * u / np.sum(law.pdf(u) * u)


@pytest.mark.parametrize(
    ("total", "psi", "phi"),
    [(0.01, 2, 3), (5, 2, 8), (150, 0, 0.5), (90, 0.02, 1e-4), (20, 0.4, 9)],
)
def test_marginals_agree_with_scipy(total, psi, phi):
    law, y, n = law_of(total, psi, phi), np.array([70, 0, 2]), np.arange(500)
    u, chances = effects(psi, 400)
    table = [stats.nbinom.pmf(n[:, None], u * mu / phi, 1 / (1 + phi)) @ chances for mu in law.mu]
    table = 0.8 * np.array(table) + 0.2 * (n == 0)
    cdf, at = table.cumsum(axis=1), (np.arange(3), y)
    np.testing.assert_allclose(law.pmf_table(40), table[:, :40], rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(np.exp(law.log_pmf(y)), table[at], rtol=1e-6)
    np.testing.assert_allclose(law.cdf(y), cdf[at], atol=1e-9)
    for q in (0.05, 0.5, 0.95, 0.9993):
        np.testing.assert_array_equal(law.quantile(q), (cdf < q).sum(axis=1))
    squares, ranked = law.score_sums(y)
    np.testing.assert_allclose(squares, (table**2).sum(axis=1), rtol=1e-6)
    expected = ((cdf - (n >= y[:, None])) ** 2).sum(axis=1)
    np.testing.assert_allclose(ranked, expected, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(law.variance, table @ n**2 - (table @ n) ** 2, rtol=1e-6)


@pytest.mark.parametrize(("psi", "phi"), [(0.8, 16_000), (0.003, 300), (0, 2), (4, 5000)])
def test_tails_of_a_million_claims_agree_with_scipy(psi, phi):
    law, (u, chances) = law_of(1e6, psi, phi, p=0).totals(), effects(psi, 12_000)
    for q in (0.1, 0.5, 0.9, 0.998):
        (n,) = law.quantile(q)
        above = stats.nbinom.sf([[n - 1], [n]], u * 1e6 / phi, 1 / (1 + phi)) @ chances
        assert above[0] > 1 - q - 1e-9 and above[1] <= 1 - q + 1e-9
        assert law.sf(n)[0] == pytest.approx(above[1], abs=1e-9)


@pytest.mark.parametrize("psi", [0, 1e-3, 0.5, 3])
def test_sums_over_wide_laws_agree_with_summing_every_count(psi):
    n, laws = np.arange(900_000), GeneratedLaws(np.array([1e4]), psi, 0.0)
    law = stats.nbinom(1 / psi, 1 / (1 + 1e4 * psi)) if psi else stats.poisson(1e4)
    mass = law.pmf(n)
    above = mass[::-1].cumsum()[::-1] - mass
    np.testing.assert_allclose(np.ravel(laws.pair_sums()), [mass @ mass, above @ above], rtol=1e-6)
    assert laws.below(np.array([10_050.0])) == pytest.approx(above[:10_050].sum(), rel=1e-8)


@pytest.mark.parametrize("total", [3, 40])
def test_draws_follow_the_marginal_and_joint_laws(total):
    law = law_of(total, 1.5, 4)
    draws = law.draw(0, 200_000, np.random.default_rng(0))
    for n in (0, 2, 15):
        np.testing.assert_allclose((draws <= n).mean(axis=0), law.cdf(n), atol=0.004)
        assert (draws.sum(axis=1) <= n).mean() == pytest.approx(law.totals().cdf(n)[0], abs=0.004)
    chance = np.exp(law.joint_logpmf(np.array([2, 1, 0])))[0]
    assert (draws == [2, 1, 0]).all(axis=1).mean() == pytest.approx(chance, rel=0.12)


MU, SOURCE = np.array([1.0, 2.5, 1.5]), np.array([0, 0, 1])
PRIOR = HotspotLaw(np.array([0.3]), MU, np.array([0, 3]), 0.8, phi=2.0)


@pytest.fixture(scope="module")
def storms():
    """Claims as the model's definition makes them, and those reported with chance 0.4."""
    rng = np.random.default_rng(0)
    effect = rng.gamma(1.25, 0.8, 1_500_000) * (rng.random(1_500_000) > 0.3)
    claims = rng.poisson(rng.gamma(np.outer(effect, MU) / 2.0, 2.0))
    return claims, rng.binomial(claims, 0.4)


def updated(prior, counts, source, share):
    """The claims to come, where each piece is a region."""
    known = KnownClaims(np.array(counts), np.array(source), np.arange(len(source) + 1))
    return prior.after_reports(known, share)


def assert_like(law, sample):
    np.testing.assert_allclose(law.mean, sample.mean(axis=0), rtol=0.04)
    for n in (0, 3):
        np.testing.assert_allclose(law.sf(n), (sample > n).mean(axis=0), atol=0.015)


def test_the_update_on_reports_agrees_with_brute_force(storms):
    claims, reported = storms
    rest, each = claims - reported, np.arange(3)
    assert_like(updated(PRIOR, [0, 0, 0], each, 0.4).regions, rest[~reported.any(axis=1)])
    seen = np.array([0, 3, 0])
    law, like = updated(PRIOR, seen, each, 0.4), rest[(reported == seen).all(axis=1)]
    assert_like(law.regions, like)
    assert_like(law.total, like.sum(axis=1, keepdims=True))


def test_reports_by_county_update_its_parts_as_brute_force_does(storms):
    claims, reported = storms
    like = (claims - reported)[(reported[:, :2].sum(axis=1) == 3) & (reported[:, 2] == 1)]
    law = updated(PRIOR, [3, 1], SOURCE, 0.4)
    draws = law.draw(100_000, np.random.default_rng(1))
    np.testing.assert_allclose(law.mean, like.mean(axis=0), rtol=0.04)
    np.testing.assert_allclose((draws > 1).mean(axis=0), (like > 1).mean(axis=0), atol=0.015)
    assert_like(law.total, like.sum(axis=1, keepdims=True))


def test_few_reports_of_a_large_storm_leave_a_smooth_law():
    """Given U the count is far narrower than U's own spread, which coarse nodes would show."""
    prior = HotspotLaw(np.zeros(1), np.array([5e4]), np.arange(2), 1.0, phi=0.5)
    law = updated(prior, [40], [0], 0.001).regions
    u = np.linspace(0.1, 2.5, 6000)
    chances = stats.expon.pdf(u) * stats.nbinom.pmf(40, u * 1e5, 1 / 1.0005)
    for n in (30_000, 41_000, 55_555):
        above = stats.nbinom.sf(n, u * 1e5 + 40, 1 / (1 + 0.999 * 0.5 / 1.0005))
        assert law.sf(n)[0] == pytest.approx(above @ chances / chances.sum(), abs=1e-7)


def test_downscaling_agrees_with_brute_force(storms):
    claims, counts = storms[0], np.array([6, 0])
    like = claims[(claims[:, :2].sum(axis=1) == 6) & (claims[:, 2] == 0)]
    assert_like(PRIOR.downscaled(KnownClaims(counts, SOURCE, np.arange(4))).regions, like)
