import numpy as np
import pytest
from scipy import special, stats

from zicore.model import counts as module
from zicore.model.counts import CountLaw

SHARES = np.array([0.6, 0.3, 0.0999, 0.0001, 0])


def law_of(total, psi, kappa=np.inf, p=0.2):
    return CountLaw(np.array([p]), total * SHARES, np.array([0, 5]), psi, kappa)


def exact_table(law, size):
    """Each region's chances: its beta-binomial share of the storm's negative binomial total."""
    total, n = law.mu.sum(), np.arange(size)
    totals = (
        stats.nbinom.pmf(n, 1 / law.psi, 1 / (1 + law.psi * total))
        if law.psi
        else stats.poisson.pmf(n, total)
    )
    rows = [
        stats.binom.pmf(n[:, None], n, s) @ totals
        if law.kappa == np.inf or s == 0
        else stats.betabinom.pmf(n[:, None], n, law.kappa * s, law.kappa * (1 - s)) @ totals
        for s in SHARES
    ]
    return (1 - law.p[0]) * np.array(rows) + law.p[0] * (n == 0)


@pytest.mark.parametrize("kappa", [np.inf, 1e5, 7, 1e-3])
@pytest.mark.parametrize(("total", "psi"), [(0.01, 2), (5, 2), (120, 0), (90, 0.02)])
def test_marginals_agree_with_scipy(total, psi, kappa):
    law, y = law_of(total, psi, kappa), np.array([3, 0, 9, 1, 0])
    table = exact_table(law, 330)
    cdf, at = table.cumsum(axis=1), (np.arange(5), y)
    np.testing.assert_allclose(law.pmf_table(40), table[:, :40], rtol=1e-7, atol=1e-11)
    np.testing.assert_allclose(np.exp(law.log_pmf(y)), table[at], rtol=1e-7, atol=1e-11)
    np.testing.assert_allclose(law.cdf(y), cdf[at], atol=1e-9)
    for q in (0.05, 0.5, 0.95, 0.9993):
        np.testing.assert_array_equal(law.quantile(q), (cdf < q).sum(axis=1))
    squares, ranked = law.score_sums(y)
    np.testing.assert_allclose(squares, (table**2).sum(axis=1), rtol=1e-8)
    expected = ((cdf - (np.arange(330) >= y[:, None])) ** 2).sum(axis=1)
    np.testing.assert_allclose(ranked, expected, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(("size", "score"), [(0.5, 0.6037506), (1.5, 3.1620104)])
def test_the_ranked_probability_score_has_its_known_value(size, score):
    law = CountLaw(np.zeros(1), np.array([4 * size]), np.arange(2), 1 / size)
    assert law.score_sums(np.zeros(1, int))[1] == pytest.approx([score], abs=1e-7)


@pytest.mark.parametrize(
    ("psi", "kappa"),
    [(2, np.inf), (0, np.inf), (2, 7), (0.5, 0.3), (0.01, 1e-3), (0, 40), (1, 1e6)],
)
def test_integration_agrees_with_the_table(psi, kappa, monkeypatch):
    def answers():
        law, y = law_of(1000, psi, kappa), np.array([700, 0, 30, 1, 0])
        return np.array([*law.score_sums(y), law.cdf(y), np.exp(law.log_pmf(y))]), law.quantile(
            0.95
        )

    monkeypatch.setattr(module, "SHORT_TABLE", 10**6)
    tabulated = answers()
    monkeypatch.setattr(module, "SHORT_TABLE", 0)
    integrated = answers()
    np.testing.assert_allclose(integrated[0], tabulated[0], rtol=1e-6, atol=1e-12)
    np.testing.assert_array_equal(integrated[1], tabulated[1])


@pytest.mark.parametrize("total", [1e9, 1e80])
def test_an_absurd_mean_is_its_gamma_limit(total):
    law = law_of(total, 2.0, p=0).totals()
    assert law.quantile(0.9) / total == pytest.approx([stats.gamma.ppf(0.9, 0.5, scale=2)], 1e-6)
    gini = 2 / special.beta(0.5, 0.5)
    assert law.score_sums(np.zeros(1, int))[1] / total == pytest.approx([1 - gini], rel=1e-3)
    assert np.isfinite(law_of(total, 2.0, 3.0).score_sums(np.ones(5, int))).all()


def test_a_count_far_in_the_tail_keeps_its_log_chance():
    law, n = law_of(3, 0.5, 20.0, p=0), np.arange(3000, 4000)
    expected = stats.nbinom.logpmf(n, 2, 0.4) + stats.betabinom.logpmf(3000, n, 12, 8)
    assert law.log_pmf(3000)[0] == pytest.approx(special.logsumexp(expected), rel=1e-9)


@pytest.mark.parametrize("kappa", [np.inf, 4, 1e-9])
def test_draws_follow_the_marginal_and_joint_laws(kappa):
    law = law_of(3, 1.5, kappa)
    draws = law.draw(0, 100_000, np.random.default_rng(0))
    for n in (0, 2, 6):
        np.testing.assert_allclose((draws <= n).mean(axis=0), law.cdf(n), atol=0.005)
    np.testing.assert_allclose(draws.var(axis=0)[:3], law.variance[:3], rtol=0.1)
    pattern = np.array([1, 1, 0, 0, 0])
    chance = np.exp(law.joint_logpmf(pattern))[0]
    assert (draws == pattern).all(axis=1).mean() == pytest.approx(chance, abs=0.002)
