"""Scores and diagnostics of losses."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import scoringrules

from tests.priced import SPEC, priced_set, priced_tables
from zicore import Split, compare, make_set, read_set, write_set
from zicore.evaluation.diagnostics import diagnose
from zicore.evaluation.loss_scores import crps
from zicore.model.spec import PRESETS


def held_out(data, train, spec=SPEC):
    ids = tuple(data.storms["storm_id"])
    return compare(
        data, "county", spec, split=Split(train=ids[:train], test=ids[train:]), joint=False
    )


@cache
def small():
    return held_out(priced_set(), 40)


def test_the_crps_is_scoringrules():
    draws = np.random.default_rng(0).lognormal(10, 1, 500) * (np.arange(500) > 100)
    for outcome in (0.0, 3e4, 1e7):
        theirs = scoringrules.crps_ensemble(outcome, draws, estimator="fair")
        assert crps(draws, outcome) == pytest.approx(float(theirs), rel=1e-10)


@pytest.mark.parametrize("gamma", [False, True], ids=["lognormal", "gamma"])
def test_ninety_percent_ranges_hold_about_ninety_percent(gamma):
    losses = held_out(priced_set(800, 1, gamma=gamma), 300).losses
    sums = losses.by_storm.sum()
    assert 0.86 < sums["loss_covered"] / 500 < 0.94
    assert 0.8 < sums["expected_loss"] / sums["observed_loss"] < 1.25


def test_the_baseline_is_mzinbs_counts_times_the_average_claim():
    result, claims = small(), priced_set().claims
    trained = claims[claims["storm_id"].astype(str) < "S0040"]
    average = trained["amount"].sum() / trained["count"].sum()
    table = result.trials[1].predictions[0].law.totals().pmf_table(8000)
    steps, theirs = average * np.arange(8000), result.loss_contest().theirs
    for chances, (storm, row) in zip(table, theirs.iterrows(), strict=True):
        came, below = claims["amount"][claims["storm_id"] == storm].sum(), chances.cumsum()
        exact = chances @ abs(steps - came) - average * below @ (1 - below)
        assert (row["observed_loss"], row["loss_crps"]) == pytest.approx((came, exact), rel=1e-5)
        assert row["expected_loss"] == pytest.approx(chances @ steps, rel=1e-5)


def test_the_command_gives_each_storm_beside_its_outcome(run_cli, tmp_path):
    write_set(priced_set(), tmp_path / "set")
    line = "compare", tmp_path / "set", "--level", "county", "--zero", "none", "--test-from", 2019
    found = json.loads(run_cli(*line, "--json")[1])
    claims = priced_set().claims
    tested = claims[claims["storm_id"].astype(str).str[-1] >= "8"]
    assert found["observed_loss"] == pytest.approx(tested["amount"].sum())
    rows = found["storms"]
    assert len(rows) == 12 and sum(row["observed_claims"] for row in rows) == tested["count"].sum()
    assert found["loss_crps"]["model"] == pytest.approx(np.mean([r["loss_crps"] for r in rows]))
    assert found["expected_loss"]["model"] == pytest.approx(sum(r["expected_loss"] for r in rows))
    assert "How much: " in run_cli(*line)[1] and "× the average claim" in found["how_much"]
    without = json.loads(run_cli(*line, "--json", "--no-amounts")[1])
    assert without["loss_crps"] is None and without["total_rps"] == found["total_rps"]
    assert "loss_crps" not in without["storms"][0]


def test_blank_amounts_are_not_scored_as_nothing():
    storms, exposure, claims = priced_tables()
    claims.loc[claims["storm_id"] == "S0050", "amount"] = np.nan
    own = claims[claims["storm_id"] == "S0051"].sort_values("count")
    claims.loc[own.index[0], "amount"] = np.nan
    result = held_out(make_set(storms, exposure, claims), 40)
    table, known = result.losses.by_storm, own.iloc[1:]
    assert len(table) == 19 and "S0050" not in table.index
    whole = known["amount"].sum() * own["count"].sum() / known["count"].sum()
    assert table["observed_loss"]["S0051"] == pytest.approx(whole)
    assert any("scored on 19 of the 20" in finding.message for finding in result.findings)


def test_the_pit_shows_costs_that_have_risen():
    storms, exposure, claims = priced_tables(160)
    right = held_out(make_set(storms, exposure, claims), 100)
    claims.loc[claims["storm_id"] >= "S0100", "amount"] *= 3
    data = make_set(storms, exposure, claims)
    wrong = diagnose(held_out(data, 100).trials[0], data)
    assert wrong.losses.pit.p_value < 0.01 < 0.05 < right.losses.pit.p_value
    assert wrong.totals.p_value > 0.05 and not wrong.is_calibrated
    assert "Its ranges for losses are off" in wrong.verdict


@pytest.mark.real_data
def test_in_california_claims_cost_more_in_a_storm_that_surprises(real_data):
    spec = replace(PRESETS["policy"].applied_to(SPEC), intensity="log1p(rain) + floodplain")
    data = read_set(real_data / "california")
    result = compare(data, "county", spec, split=Split(test_from=2018), joint=False)
    found = result.trials[0].fits[0].amounts.coefficients.set_index("term")
    assert found["lower"]["unpaid"] < 0.46 < found["upper"]["unpaid"]  # of its single claims
    assert 0 < found["lower"]["storm_surprise"] < found["upper"]["storm_surprise"] < 0.5
