from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.evaluation.trials import outcome, random_law, trial_of
from tests.fitting.tables import tables
from tests.sets import small_demo
from zicore.data.assembly import make_set
from zicore.evaluation.diagnostics import diagnose
from zicore.evaluation.residuals import expected_claims
from zicore.evaluation.splits import Split
from zicore.evaluation.validation import counting_homes, in_sample, validate
from zicore.fitting.fitting import fit
from zicore.model.counts import CountLaw
from zicore.model.spec import ModelSpec


def diagnosed(data, intensity, zero="size"):
    (trial,) = validate(data, "region", [ModelSpec(intensity=intensity, zero=zero)], Split())
    return diagnose(trial, data)


def held_out(data):
    return data.claims["storm_id"].astype(str) >= "s300"


@pytest.fixture(scope="module")
def data():
    return make_set(*tables(3, storms=400, rate=3, psi=0.1))


def test_the_test_of_expected_claims_agrees_with_the_poisson_sum():
    law = CountLaw(np.zeros(16), np.arange(1.0, 17), np.arange(17), 0.0)
    for change in (-1, 1):
        found = expected_claims(trial_of(law, np.arange(1, 17) + change))
        came = 136 + 16 * change
        tail = min(stats.poisson.cdf(came, 136), stats.poisson.sf(came - 1, 136))
        assert (found.expected, found.observed) == (136, came)
        assert found.ratio.value == pytest.approx(136 / came)
        assert found.p_value == pytest.approx(2 * tail, abs=0.04)
    classes = found.classes
    assert classes["expected"].tolist() == list(range(3, 32, 4))
    assert classes["observed"].tolist() == list(range(5, 34, 4))
    limits = stats.poisson.interval(0.95, classes["expected"])
    np.testing.assert_allclose(classes[["lower", "upper"]].T, limits, atol=1)


def test_right_forecasts_seldom_fail_the_test_and_doubled_ones_do():
    law = random_law(0, 60, rate=4, psi=0.5)
    found = [expected_claims(trial_of(law, outcome(law, seed))).p_value for seed in range(40)]
    assert np.sum(np.array(found) <= 0.05) <= 4
    doubled = replace(law, mu=2 * law.mu)
    assert expected_claims(trial_of(doubled, outcome(law, 0))).p_value < 0.01


def test_the_true_model_is_calibrated_and_useful(data):
    found = diagnosed(data, "rain + elevated")
    came = data.claims["count"][held_out(data)].sum()
    assert found.is_calibrated and found.is_useful
    assert found.is_proven and found.verdict.startswith("Plan on its ranges. “Per policy” expected")
    assert f"claims, and {came:,} came. No check of its ranges finds a fault." in found.verdict
    assert "its chances of no claims" in found.checks
    assert "off by" not in found.verdict
    assert "it is better on storm totals" in found.usefulness
    assert "and it is better at placing claims" in found.usefulness


def test_a_model_with_no_covariates_is_not_called_useful(data):
    found = diagnosed(data, "1", zero="1")
    assert not found.is_useful
    assert found.advice == "Expect no more of it than of counting homes."
    assert "no better on storm totals (error 0.0%" in found.usefulness
    assert (
        "no better at placing claims (a claim's region is 1.00 times as likely" in found.usefulness
    )


def test_claims_that_tripled_since_the_training_storms_fail(data):
    claims = data.claims.assign(count=data.claims["count"] * (1 + 2 * held_out(data)))
    found = diagnosed(make_set(data.storms, data.exposure, claims), "rain + elevated")
    assert not found.is_calibrated
    assert found.advice == "Do not plan on its ranges yet."
    assert "more of a miss than chance explains" in found.verdict
    assert "storm totals and its ranges by region are off" in found.verdict


def test_one_runaway_mean_fails_although_its_range_excuses_it(data):
    law = random_law(0, 100, rate=5, psi=4.0, regions=1)
    counts = outcome(law, 0)
    law = replace(law, mu=np.r_[20_000, law.mu[1:]], p=np.r_[0.3, law.p[1:]])
    claims = expected_claims(trial_of(law, counts))
    assert claims.p_value > 0.05 and claims.ratio.value > 10
    found = replace(diagnosed(data, "rain + elevated"), claims=claims)
    assert not found.is_calibrated and "ranges, and not on its expected" in found.advice


def test_a_small_but_sure_miss_fails_and_so_does_losing_on_one_question(data):
    found = diagnosed(data, "rain + elevated")
    assert not replace(found, claims=replace(found.claims, p_value=0.04)).is_calibrated
    contest = found.against_homes
    misplaced = replace(contest, ours=contest.ours.assign(log_lift=-contest.ours["log_lift"]))
    worse = replace(found, against_homes=misplaced)
    assert not worse.is_useful and "and it is worse at placing claims" in worse.usefulness
    assert worse.advice.startswith("Do not plan on it")


def test_few_storms_and_training_storms_prove_nothing(data):
    few = replace(diagnosed(data, "rain + elevated"), n_storms=19)
    assert few.is_calibrated and few.is_useful and not few.is_proven
    assert few.advice.startswith("Treat it as unproven: 19 test storms")
    spec = ModelSpec(intensity="rain + elevated", zero="size", weights="homes")
    seen = diagnose(in_sample(fit(data, "region", spec), data), data)
    assert seen.is_calibrated and seen.is_useful and not seen.is_proven
    assert seen.advice.startswith("Check held-out storms")


def test_counting_homes_gives_every_home_the_same_forecast():
    data = small_demo()
    (trial,) = validate(data, "county", [ModelSpec(intensity="elevated")], Split(test_from=2019))
    plain = counting_homes(trial, data)
    assert plain.fits[0].storm_ids == trial.fits[0].storm_ids
    rates = plain.regions["mean"] / trial.regions["n_exposure"]
    assert rates.tolist() == pytest.approx([rates[0]] * len(trial.regions))
