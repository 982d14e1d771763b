import tracemalloc

import numpy as np
import pytest
import scoringrules
from scipy import stats
from scipy.spatial.distance import cdist

from tests.evaluation.trials import outcome, random_law, trial_of
from zicore.evaluation.difference import difference
from zicore.evaluation.joint_scores import joint_scores
from zicore.evaluation.scores import log_lifts, pooled_spearman, storm_scores
from zicore.model.counts import CountLaw


@pytest.mark.parametrize(("regions", "rate"), [(1, 2), (3, 0.1), (25, 0.3), (8, 3000)])
def test_joint_scores_agree_with_scoringrules(regions, rate):
    rng = np.random.default_rng(regions)
    counts = rng.poisson(rate * rng.gamma(0.5, 2, (301, 1)) * rng.random(regions))
    y, draws = counts[0] + 1, counts[1:]
    found = joint_scores(draws, y)
    assert found[1] == pytest.approx(
        scoringrules.es_ensemble(y * 1.0, draws * 1.0, backend="numpy"), rel=1e-10
    )
    for score, order in zip(found[3:], (0.5, 1, 2), strict=True):
        expected = scoringrules.vs_ensemble(y * 1.0, draws * 1.0, p=order, backend="numpy")
        assert score == pytest.approx(expected, rel=1e-10)
    for score, order in zip(found[:3], (0.5, 1, 1.5), strict=True):
        expected = (cdist([y], draws) ** order).mean() - (cdist(draws, draws) ** order).mean() / 2
        assert score == pytest.approx(expected, rel=1e-10)


def test_region_scores_agree_with_their_definitions():
    law = random_law(0, 6)
    counts = outcome(law, 1)
    table, n = storm_scores(trial_of(law, counts), joint=False), np.arange(2000)
    for i, row in enumerate(table.itertuples()):
        own = slice(*law.starts[i : i + 2])
        y, mu, p = counts[own], law.mu[own], law.p[i]
        pmf = (1 - p) * stats.nbinom.pmf(n, 1 / 1.5, 1 / (1 + 1.5 * mu[:, None])) + p * (n == 0)
        at, squares, cdf = pmf[np.arange(len(y)), y], (pmf**2).sum(axis=1), pmf.cumsum(axis=1)
        assert row.mae == pytest.approx(np.abs(pmf @ n - y).mean())
        assert row.rmse == pytest.approx(np.sqrt(np.mean((pmf @ n - y) ** 2)))
        assert row.quadratic == pytest.approx(np.mean(squares - 2 * at))
        assert row.spherical == pytest.approx(np.mean(-at / np.sqrt(squares)))
        assert row.log == pytest.approx(-np.log(at).mean())
        assert row.rps == pytest.approx(((cdf - (n >= y[:, None])) ** 2).sum(axis=1).mean())
        low, high = (cdf < 0.05).sum(axis=1), (cdf < 0.95).sum(axis=1)
        assert row.covered == np.sum((low <= y) & (y <= high))
        total = (1 - p) * stats.nbinom.cdf(n, 1 / 1.5, 1 / (1 + 1.5 * mu.sum())) + p
        assert row.total_rps == pytest.approx(((total - (n >= y.sum())) ** 2).sum())
        assert (row.claims, row.expected) == pytest.approx((y.sum(), (1 - p) * mu.sum()))
    expected = stats.spearmanr(law.mean, counts).statistic
    assert pooled_spearman(trial_of(law, counts)) == pytest.approx(expected)
    assert np.isnan(pooled_spearman(trial_of(law, 0 * counts)))


def test_lift_on_storms_worked_by_hand():
    storms = [  # means, homes, claims, and the lift
        ([3, 1], [10, 10], [2, 0], 1.5),
        ([6, 2], [500, 1500], [1, 1], (3 * 1 / 3) ** 0.5),
        ([2, 6], [1, 3], [5, 1], 1.0),
        ([3, 1, 9], [10, 10, 0], [0, 4, 7], 0.5),  # a region with no homes is left out
        ([3, 1], [10, 10], [0, 0], np.nan),
        ([3], [10], [4], np.nan),
        ([3, 1], [10, 0], [4, 0], np.nan),
    ]
    *parts, lifts = zip(*storms, strict=True)
    starts = np.cumsum([0, *map(len, parts[0])])
    np.testing.assert_allclose(np.exp(log_lifts(*map(np.concatenate, parts), starts)), lifts)


def test_log_lift_is_the_divergence_that_the_forecast_saves():
    law = random_law(4, 20, rate=20)
    counts, homes = outcome(law, 0), np.random.default_rng(0).integers(1, 900, len(law.mu))
    found = storm_scores(trial_of(law, counts, homes), joint=False)["log_lift"]
    storms = zip(*(np.split(x, law.starts[1:-1]) for x in (counts, homes, law.mu)), strict=True)
    expected = [
        stats.entropy(y, h) - stats.entropy(y, mu) if y.any() and len(y) > 1 else np.nan
        for y, h, mu in storms
    ]
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("regions", [426, 5000])
def test_many_regions_need_little_memory(regions):
    law = CountLaw(
        np.array([0.1]), np.full(regions, 40 / regions), np.array([0, regions]), 2.0, 30.0
    )
    trial = trial_of(law, outcome(law, 0))
    tracemalloc.start()
    table = storm_scores(trial)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(table.drop(columns="log_lift").to_numpy(float)).all() and peak < 400e6


@pytest.mark.parametrize("kappa", [np.inf, 5.0])
def test_a_storm_with_50_000_claims_has_finite_scores(kappa):
    law = CountLaw(np.full(2, 0.2), np.array([1, 2, 4e4, 2e4]), np.array([0, 2, 4]), 2.0, kappa)
    table = storm_scores(trial_of(law, np.array([50_000, 0, 30_000, 20_000])))
    assert np.isfinite(table.to_numpy(float)).all()
    assert table["rps"].iloc[0] == pytest.approx(25_000, rel=1e-3)


def test_the_tests_of_difference_agree_with_scipy():
    rng = np.random.default_rng(0)
    model, baseline = rng.normal([[0], [0.3]], 1, (2, 60))
    model[:5] = baseline[:5]
    found, paired = difference(model, baseline), stats.ttest_rel(model, baseline)
    assert found.dm_statistic == pytest.approx(paired.statistic)
    assert found.dm_p_value == pytest.approx(stats.norm.cdf(paired.statistic))
    assert (found.lower, found.upper) == pytest.approx(tuple(paired.confidence_interval()))
    wins = int(np.sum(model < baseline))
    assert (found.wins, found.ties, found.losses) == (wins, 5, 55 - wins)
    assert found.binomial_p_value == pytest.approx(
        stats.binomtest(wins, 55, alternative="greater").pvalue
    )


@pytest.mark.parametrize(
    ("model", "baseline", "reason"),
    [
        ([0, 2, 3], [0, 2, 3], "equal in every storm"),
        ([1], [2], "one test storm"),
        ([1, 2], [2, 3], "same difference"),
        ([1, np.inf], [2, 3], "no chance"),
    ],
)
def test_a_test_that_cannot_be_made_says_why(model, baseline, reason):
    found = difference(np.array(model, float), np.array(baseline, float))
    assert np.isnan(found.dm_p_value) and reason in found.note
    assert found.wins + found.ties + found.losses == len(model)
