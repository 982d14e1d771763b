from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.evaluation.trials import outcome, random_law, trial_of
from zicore.arrays import owners
from zicore.evaluation import reliability, residuals
from zicore.evaluation.pit import GRID, SIMULATIONS, pit, pit_of_amounts
from zicore.model.hotspot_counts import HotspotLaw


def test_the_pit_is_the_mean_of_the_randomised_one():
    law = random_law(0, 30, regions=1)
    y = outcome(law, 0)
    cdf = [
        (law.p + (1 - law.p) * stats.nbinom.cdf(n, 1 / 1.5, 1 / (1 + 1.5 * law.mu))) * (n >= 0)
        for n in (y - 1, y)
    ]
    values = np.random.default_rng(0).uniform(*cdf, (20_000, 30)).ravel()
    found = pit(trial_of(law, y))
    np.testing.assert_allclose(found.observed, stats.ecdf(values).cdf.evaluate(GRID), atol=0.002)
    expected = np.histogram(values, 10, (0, 1), density=True)[0]
    np.testing.assert_allclose(found.histogram()["density"], expected, atol=0.02)


@pytest.mark.parametrize("kappa", [np.inf, 2.0])
def test_pit_and_coverage_are_right_on_data_from_the_model(kappa):
    law = random_law(1, 500, rate=6, psi=0.3, kappa=kappa)
    trial = trial_of(law, outcome(law, 1))
    for of in ("totals", "regions"):
        found = pit(trial, of)
        coverage = found.coverage().set_index("range").loc[0.9]
        assert found.p_value > 0.05
        assert coverage["lower"] < coverage["coverage"] < coverage["upper"] < 0.93
        assert coverage["inside"] >= 0.9


def test_every_check_passes_hotspot_claims_only_under_a_law_with_hotspots():
    plain, rng = random_law(1, 300, rate=6, psi=0.3), np.random.default_rng(1)
    effect = (rng.gamma(1 / 0.3, 0.3, 300) * (rng.random(300) > plain.p))[owners(plain.starts)]
    counts = rng.poisson(rng.gamma(effect * plain.mu / 4, 4))
    trial = trial_of(HotspotLaw(plain.p, plain.mu, plain.starts, plain.psi, phi=4.0), counts)
    assert min(pit(trial, of).p_value for of in ("totals", "regions")) > 0.05
    assert reliability.isotonic(*reliability.zero_forecasts(trial), rng).p_value > 0.05
    assert residuals.by_region(trial)["residual"].abs().max() < 3
    table = residuals.rootogram(trial)
    assert (np.abs(np.sqrt(table["observed"]) - np.sqrt(table["expected"])) < 2).all()
    assert pit(trial_of(plain, counts), "regions").p_value < 0.01


def test_clustered_claims_show_in_the_regions_and_not_in_the_totals():
    law = random_law(1, 500, rate=6, psi=0.3)
    trial = trial_of(law, outcome(replace(law, kappa=1.0), 1))
    assert pit(trial, "totals").p_value > 0.05
    regions = pit(trial, "regions")
    coverage, bars = regions.coverage().set_index("range").loc[0.9], regions.histogram()
    assert regions.p_value < 0.01 and coverage["coverage"] < coverage["lower"] - 0.02
    assert bars["density"][0] > 1.15 * bars["upper"][0]


def test_the_bands_hold_right_forecasts_about_95_times_in_100():
    law, inside = random_law(2, 40, rate=3, regions=20), []
    band = pit(trial_of(law, outcome(law, 0)), "regions").histogram()
    for seed in range(40):
        bars = pit(trial_of(law, outcome(law, seed)), "regions").histogram()
        inside.append(bars["density"].between(band["lower"], band["upper"]).mean())
    assert 0.9 < np.mean(inside) < 0.99


def test_the_isotonic_curve_and_brier_parts_on_a_case_worked_by_hand():
    chances, happened = np.array([0.1, 0.3, 0.3, 0.6, 0.9]), np.array([0, 1, 0, 0, 1], bool)
    found = reliability.isotonic(chances, happened, np.random.default_rng(0))
    np.testing.assert_allclose(found.curve["observed"], [0, 1 / 3, 1 / 3, 1])
    recalibrated = (4 / 9 + 2 / 9) / 5
    assert found.brier == pytest.approx(0.96 / 5)
    assert found.miscalibration == pytest.approx(0.96 / 5 - recalibrated)
    assert (found.uncertainty, found.discrimination) == pytest.approx((0.24, 0.24 - recalibrated))


def test_reliability_passes_right_chances_and_fails_wrong_ones():
    rng = np.random.default_rng(1)
    chances = rng.random(600)
    right, wrong = (rng.random(600) < truth for truth in (chances, chances**2))
    assert reliability.isotonic(chances, right, rng).p_value > 0.05
    assert reliability.isotonic(chances, wrong, rng).p_value < 0.01
    bins = reliability.binned(chances, right)
    np.testing.assert_allclose(bins["observed"], right[chances.argsort()].reshape(20, 30).mean(1))


def test_tied_chances_share_a_bin():
    bins = reliability.binned(np.repeat([0.2, 0.7], [70, 30]), np.arange(100) % 2 == 0)
    np.testing.assert_allclose(bins, [[0.2, 0.5, 70], [0.7, 0.5, 30]])


def test_the_rootogram_of_large_counts_has_wide_classes():
    law = random_law(3, 1000, rate=300, kappa=4.0)
    counts = outcome(law, 3)
    table = residuals.rootogram(trial_of(law, counts)).set_index("count")
    assert list(table.index[:4]) == ["0", "1–9", "10–99", "100–999"]
    assert table["observed"]["10–99"] == np.sum((counts >= 10) & (counts <= 99))
    assert table["expected"].sum() == pytest.approx(len(counts))
    assert (np.abs(np.sqrt(table["observed"]) - np.sqrt(table["expected"])) < 2).all()


def test_the_rootogram_and_residuals_fit_data_from_the_model():
    law = random_law(3, 3000, kappa=4.0)
    trial = trial_of(law, outcome(law, 3))
    table = residuals.rootogram(trial)
    assert table["expected"].sum() == pytest.approx(table["observed"].sum())
    assert (np.abs(np.sqrt(table["observed"]) - np.sqrt(table["expected"])) < 2).all()
    assert residuals.by_region(trial)["residual"].abs().max() < 3
    assert residuals.by_region(trial_of(law, 2 * outcome(law, 3)))["residual"].min() > 3


def test_the_reliability_of_ranges_is_the_share_of_outcomes_that_each_held():
    fell = np.array([0.01, 0.32, 0.48, 0.71, 0.93])
    draws = np.random.default_rng(0).random((SIMULATIONS, len(fell)))
    curve = pit_of_amounts(fell, fell, draws).reliability()
    held = [np.mean(np.abs(fell - 0.5) < width / 2) for width in curve["forecast"]]
    assert curve["observed"].tolist() == pytest.approx(held)
