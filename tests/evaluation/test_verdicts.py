"""The sentences and intervals that an analyst acts on, from scores that are known in advance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from zicore.evaluation.intervals import lift_of, ratio_of_sums
from zicore.evaluation.verdicts import Contest

NOISE = np.tile([-0.1, 0.1], 15)


def scores(total_rps, lift, rps, noise=0 * NOISE):
    return pd.DataFrame(
        {"total_rps": total_rps + noise, "log_lift": np.log(lift) + noise, "rps": rps + noise}
    )


def test_each_sentence_answers_its_own_question():
    ours, theirs = scores(8, 1.2, 1.01, NOISE), scores(10, 1.5, 1)
    ours.loc[:1, "log_lift"] = theirs.loc[:1, "log_lift"] = np.nan
    contest = Contest("A", "B", ours, theirs)
    assert contest.how_many() == (
        "Prefer “A”. It beats “B” on the totals of 30 storms: its error is 20.0% lower."
    )
    assert contest.where() == (
        "Prefer “B”. “A” loses to it on placing the claims of 28 storms: it made a claim's region "
        "1.20 times as likely as counting homes does in the typical storm, against 1.50."
    )
    assert contest.overall() == (
        "No clear winner. “A” was tested against “B” on 30 held-out storms: its error (ranked "
        "probability score) is 1.0% higher, which could be chance."
    )
    turned = Contest("B", "A", theirs, ours)
    assert "Prefer “A”. “B” loses" in turned.how_many() and "25.0% higher." in turned.how_many()
    assert turned.where().startswith("Prefer “B”. It beats “A”")


def test_gains_are_shares_of_the_baseline_with_the_paired_interval():
    ours, theirs = scores(8, 1.2, 1, NOISE), scores(10, 1.5, 1)
    contest = Contest("A", "B", ours, theirs)
    margin = stats.ttest_1samp(NOISE, 0).confidence_interval().high
    around = np.array([0, -margin, margin])
    assert contest.gain("total_rps") == pytest.approx((2 + around) / 10)
    assert contest.gain("lift") == pytest.approx(0.8 * np.exp(around) - 1)
    assert contest.lifts[0] == pytest.approx(1.2 * np.exp(around))


def test_few_storms_ties_and_a_missing_lift_are_said():
    ours, theirs = scores(40, 1.2, 0.5, NOISE), scores(10, 1.5, 1)
    few = Contest("A", "B", ours[:10], theirs[:10])
    assert few.how_many().endswith("(too few to be sure): its error is 4.00 times as large.")
    assert (
        "Lean towards “A”. It beats “B” on 10 held-out storms (too few to be sure)" in few.overall()
    )
    assert "ties with “B” on storm totals" in Contest("A", "B", ours, ours).how_many()
    assert "one test storm" in Contest("A", "B", ours[:1], theirs[:1]).where()
    hair = ours.assign(total_rps=ours["total_rps"] * (1 - 1e-6))
    assert "No clear winner" in Contest("A", "B", hair, ours).how_many()
    none = ours.assign(log_lift=np.nan)
    assert "no storm has claims and two or more regions" in Contest("A", "B", none, none).where()


def test_intervals_over_storms_cover_the_truth_about_95_times_in_100():
    rng, lifts, ratios = np.random.default_rng(0), [], []
    for _ in range(1000):
        lifts.append(lift_of(rng.normal(0.2, 0.5, 12)))
        means = rng.lognormal(1, 1, 150)
        ratios.append(ratio_of_sums(1.5 * means, rng.poisson(means * rng.gamma(1, 1, 150))))
    for found, truth in ((lifts, np.exp(0.2)), (ratios, 1.5)):
        covered = np.mean([each.lower < truth < each.upper for each in found])
        assert covered == pytest.approx(0.95, abs=0.025)


def test_a_ratio_that_one_storm_decides_says_so():
    ones = np.ones(50)
    assert ratio_of_sums(np.r_[1e20, ones], np.r_[1, ones]).lower < 1
    alone = ratio_of_sums(ones, np.r_[25.0, 0 * ones[1:]])
    assert alone.value == pytest.approx(2) and np.isnan(alone.upper)
    assert np.isnan(ratio_of_sums(ones, 0 * ones).value)
