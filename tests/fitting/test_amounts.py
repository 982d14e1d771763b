"""Fitting what claims cost."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests import priced
from tests.priced import SPEC, priced_fit, priced_set, priced_tables
from zicore import InputError, fit, forecast, load_fit, make_set, save_fit, write_set
from zicore.data import stormset
from zicore.data.opening import open_set
from zicore.model.spec import PRESETS
from zicore.tables import parquet


def estimates(result):
    return result.amounts.coefficients.set_index("term")


def severities(result):
    return {finding.code: finding.severity for finding in result.findings}


def with_claims(change, **options):
    storms, exposure, claims = priced_tables(**options)
    return make_set(storms, exposure, change(claims))


def test_the_true_values_are_recovered():
    table = estimates(fit(priced_set(1500, values=True), "county", SPEC)).drop("cost")
    true = [priced.RATE, priced.SURPRISE, priced.VALUE, priced.UNPAID]
    true += [priced.STORM_SD, priced.REGION_SD, priced.CLAIM_CV]
    assert (abs(table["estimate"] - true) < 3 * table["std_error"]).all()
    assert (table["std_error"] < 0.03).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_every_model_fits_amounts_and_its_counts_do_not_change(preset):
    spec = replace(PRESETS[preset].applied_to(SPEC), weights="homes")
    both, counts = (priced_fit(replace(spec, amounts=wanted)) for wanted in (True, False))
    assert counts.amounts is None and counts.to_dict()["amounts"] is None
    assert np.array_equal(both.parameters.values, counts.parameters.values)
    claims = priced_set().claims
    assert both.amounts.average == pytest.approx(claims["amount"].sum() / claims["count"].sum())
    assert 15_000 < estimates(both)["estimate"]["cost"] < 25_000


def test_a_saved_fit_gives_the_same_losses(tmp_path):
    save_fit(made := priced_fit(replace(SPEC, inflation=3), values=True), tmp_path / "fit.json")
    opened = load_fit(tmp_path / "fit.json")
    assert opened.to_dict()["amounts"] == made.to_dict()["amounts"]
    first, second = (forecast(each, priced_set(values=True), "S0003") for each in (made, opened))
    assert first.loss.to_dict() == second.loss.to_dict()


def test_a_fit_of_format_3_opens_with_its_amounts():
    saved = load_fit(Path(__file__).parents[1] / "fixtures" / "fit-v3-amounts.json")
    made = priced_fit(replace(SPEC, inflation=3), values=True)
    assert saved.amounts.prices == made.amounts.prices and saved.amounts.holds_to_value
    first, second = (forecast(each, priced_set(values=True), "S0003") for each in (made, saved))
    assert first.loss.mean == pytest.approx(second.loss.mean, rel=1e-3)


def test_a_set_read_in_blocks_gives_the_same_estimates(tmp_path, monkeypatch):
    monkeypatch.setattr(stormset, "BLOCK_ROWS", 200)
    monkeypatch.setattr(parquet, "_ROW_GROUP", 200)
    write_set(priced_set(values=True), tmp_path / "set")
    source = open_set(tmp_path / "set")
    assert len(source.blocks(np.arange(60))) > 5
    ours, whole = fit(source, "county", SPEC), priced_fit(values=True)
    np.testing.assert_allclose(ours.amounts.estimate.theta, whole.amounts.estimate.theta, atol=1e-7)


def test_inflation_undoes_the_prices_of_the_day():
    def deflated(claims):
        years = 9 - claims["storm_id"].str[1:].astype(int) % 10
        return claims.assign(amount=claims["amount"] / 1.07**years)

    data = with_claims(deflated)
    result = fit(data, "county", replace(SPEC, inflation=7))
    np.testing.assert_allclose(estimates(result), estimates(priced_fit()), rtol=1e-6)
    assert "in 2020 prices at 7% a year" in result.amounts.prices.description
    assert "no_inflation" not in severities(result) and "no_inflation" in severities(priced_fit())
    came = priced_set().only("S0003").claims["amount"].sum()
    assert forecast(result, data, "S0003").loss.observed == pytest.approx(came)


def test_inflation_that_cannot_be_meant_or_used_is_named():
    storms, exposure, claims = priced_tables()
    with pytest.raises(InputError, match="no 'start' for S0000"):
        fit(make_set(storms[["storm_id"]], exposure, claims), "county", replace(SPEC, inflation=3))
    with pytest.raises(InputError, match="out of range"):
        priced_fit(replace(SPEC, inflation=float("nan")))
    for rate in (0.03, 40):
        assert "inflation_doubtful" in severities(priced_fit(replace(SPEC, inflation=rate)))
    assert "inflation_unused" in severities(priced_fit(replace(SPEC, inflation=3, amounts=False)))


def test_a_blank_is_unknown_and_not_zero():
    def with_blanks(claims):
        twice = claims.loc[claims.index.repeat(2)].reset_index(drop=True)
        return twice.assign(amount=twice["amount"].where(twice.index % 2 == 0))

    result = fit(with_claims(with_blanks), "county", SPEC)
    assert result.n_claims == 2 * result.amounts.n_claims
    assert result.amounts.average == pytest.approx(priced_fit().amounts.average)
    cost = [estimates(each)["estimate"]["cost"] for each in (result, priced_fit())]
    assert cost[0] == pytest.approx(cost[1], rel=0.01)
    assert severities(result)["amounts_left_out"] == "warning"


@pytest.mark.parametrize("paid", [0, 4, 10_000])
def test_too_few_payments_or_all_alike_leave_a_fit_of_the_counts(paid):
    data = with_claims(lambda c: c.assign(amount=100.0 * c["count"] * (c.index < paid)))
    result = fit(data, "county", SPEC)
    assert result.converged and result.amounts is None
    assert "amounts_not_fitted" in severities(result)
    assert forecast(result, data, "S0003").to_dict()["loss"] is None


@pytest.mark.parametrize(
    "amount",
    [
        lambda claims: claims["amount"].where(claims.index < 6),
        lambda claims: claims["amount"].where(claims.index % 9 > 0, -400),
        lambda claims: claims["amount"].where(claims.index != 7, 1e12),
    ],
    ids=["six known", "negative", "one huge"],
)
def test_odd_amounts_still_give_finite_losses(amount):
    data = with_claims(lambda claims: claims.assign(amount=amount))
    loss = forecast(fit(data, "county", SPEC), data, "S0003").loss
    assert 3000 < loss.per_claim < 1e5 and loss.q05 <= loss.q50 <= loss.q95 <= loss.q99 < 1e9


def cost_of_a_claim(data):
    return forecast(result := fit(data, "county", SPEC), data, "S0003").loss.per_claim, result


def test_token_payments_count_as_nothing_paid():
    cost, result = cost_of_a_claim(with_claims(lambda c: c.assign(amount=c["amount"].clip(0.01))))
    assert cost == pytest.approx(cost_of_a_claim(priced_set())[0], rel=1e-6)
    assert severities(result)["amounts_left_out"] == "note"


@pytest.mark.parametrize("factor", [0, 0.001])
def test_a_storm_that_is_unpaid_or_in_thousands_is_named_and_left_out(factor):
    def changed(by):
        return with_claims(
            lambda c: c.assign(amount=c["amount"].mask(c["storm_id"] == "S0007", c["amount"] * by))
        )

    cost, result = cost_of_a_claim(changed(factor))
    assert cost == pytest.approx(cost_of_a_claim(changed(np.nan))[0], rel=1e-6)
    assert any("of storm S0007. They may be open" in each.message for each in result.findings)


def test_a_giant_claim_that_the_model_cannot_follow_is_named():
    data = with_claims(lambda c: c.assign(amount=c["amount"].where(c.index != 7, 1e9)))
    (said,) = [f.message for f in fit(data, "county", SPEC).findings if f.code == "amounts_misfit"]
    assert "too low" in said and "$1 billion for" in said
    assert "amounts_misfit" not in severities(priced_fit())


def test_values_in_other_units_do_not_hold_the_losses():
    storms, exposure, claims = priced_tables(values=True)
    data = make_set(storms, exposure.assign(tiv=exposure["tiv"] / 1000), claims)
    result = fit(data, "county", SPEC)
    assert "value_exceeded" in severities(result) and not result.amounts.holds_to_value
    assert priced_fit(values=True).amounts.holds_to_value
    right = forecast(priced_fit(values=True), priced_set(values=True), "S0003").loss
    assert forecast(result, data, "S0003").loss.mean == pytest.approx(right.mean, rel=0.01)


def test_a_value_that_works_backwards_is_left_out():
    storms, exposure, claims = priced_tables(values=True)
    result = fit(
        make_set(storms, exposure.assign(tiv=1e12 / exposure["tiv"]), claims), "county", SPEC
    )
    assert "value_unused" in severities(result) and "insured_value" not in estimates(result).index


def test_the_command_reports_the_amounts_unless_told_not_to(run_cli, tmp_path):
    write_set(priced_set(), tmp_path / "set")
    line = (
        "fit",
        tmp_path / "set",
        "--level",
        "county",
        "--intensity",
        "log(rain)",
        "--zero",
        "none",
    )
    amounts = json.loads(run_cli(*line, "--json", "--inflation", "2")[1])["amounts"]
    assert amounts["prices"]["inflation"] == 2 and amounts["prices"]["last_year"] == 2020
    assert amounts["coefficients"][0]["term"] == "cost"
    assert json.loads(run_cli(*line, "--json", "--no-amounts")[1])["amounts"] is None
    assert "Chance that a claim pays nothing" in run_cli(*line)[1]
