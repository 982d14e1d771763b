"""The forecast of a storm's loss."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests import priced
from tests.priced import COUNTIES, SPEC, priced_fit, priced_set, priced_tables
from zicore import InputError, fit, forecast, make_set, new_storm, save_fit, write_set
from zicore.briefing.export import export
from zicore.forecasting import together as several
from zicore.forecasting.options import ForecastOptions, parse_layer
from zicore.labels import money
from zicore.levels.level import resolve_level

STORM = "S0003"
REPORTS = pd.DataFrame({"region": ["R0", "R1", "R3"], "count": [30, 4, 9]})
OPTIONS = {
    "plain": {},
    "what if": {"scale": {"rain": 1.5}},
    "uncertain": {"parameter_uncertainty": True},
    "total": {"reported_total": 40, "reported_share": (0.3, 0.5)},
    "table": {"reported": REPORTS, "reported_share": 0.4},
    "downscaled": {"downscale": True},
}
MODELS = {
    "even": SPEC,
    "clustered": replace(SPEC, clustered=True),
    "hotspots": replace(SPEC, hotspots=True, history=True, shrink=True),
    "mzinb": replace(SPEC, model="mzinb", offset=True),
}


def ask(level=None, spec=SPEC, **options):
    return forecast(priced_fit(spec, values=True), priced_set(values=True), STORM, level, **options)


def new(homes, fitted=None, **options):
    fitted = fitted or priced_fit(values=True)
    return forecast(fitted, new_storm(fitted, homes, {}), "new", **options)


def homes_of_storm():
    exposure = priced_tables(values=True)[1]
    return exposure[exposure["storm_id"] == STORM].drop(columns="storm_id").assign(rain=70.0)


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize(
    ("model", "option"),
    [*(("hotspots", option) for option in OPTIONS), *((model, "table") for model in MODELS)],
)
def test_the_total_is_the_same_at_every_level_and_the_regions_add_up_to_it(model, option):
    results = [
        ask(level, MODELS[model], **OPTIONS[option]) for level in ("county", "region", "zip")
    ]
    for result in results:
        loss, regions = result.loss, result.regions
        np.testing.assert_allclose(loss.draws, results[0].loss.draws, rtol=1e-9)
        assert regions["loss_mean"].sum() == pytest.approx(loss.mean, rel=1e-12)
        assert loss.mean == pytest.approx(results[0].loss.mean, rel=1e-9)
        assert loss.mean == pytest.approx(loss.draws.mean(), rel=0.03)
        claims = result.total.mean + (result.known["count"].sum() if result.has_reports else 0)
        assert loss.mean == pytest.approx(claims * loss.per_claim, rel=1e-6)
        assert (regions["loss_q05"] <= regions["loss_mean"]).all()
        assert (regions["loss_mean"] <= regions["loss_q95"]).all()


@pytest.mark.parametrize("option", ["plain", "total"])
def test_the_counts_are_those_of_a_fit_with_no_amounts(option):
    counts = ask("region", replace(SPEC, amounts=False), **OPTIONS[option])
    assert counts.loss is None and "loss_mean" not in counts.regions
    both = ask("region", **OPTIONS[option]).regions
    pd.testing.assert_frame_equal(both[counts.regions.columns], counts.regions)


def test_rolling_rows_up_changes_no_loss():
    homes = homes_of_storm().assign(weight=lambda table: table["weight"] // 10)
    each = homes.iloc[np.repeat(np.arange(len(homes)), homes["weight"])].drop(columns="weight")
    rolled, single = (new(table, level="region") for table in (homes, each))
    assert single.loss.mean == pytest.approx(rolled.loss.mean, rel=1e-9)
    np.testing.assert_allclose(single.loss.draws, rolled.loss.draws, rtol=1e-9)
    np.testing.assert_allclose(single.regions["loss_mean"], rolled.regions["loss_mean"], rtol=1e-9)


def test_the_expected_loss_is_that_of_the_rule_that_drew_the_storms():
    data = priced_set(1500)
    result = forecast(fit(data, "county", SPEC), data, STORM)
    rows, rng = data.only(STORM).exposure, np.random.default_rng(0)
    mu = (rows["weight"] * 2e-3 * (rows["rain"] / 40) ** 1.5).groupby(rows["county"]).sum()
    r = 1 / priced.PSI
    n = rng.negative_binomial(r, r / (r + mu.sum()), 1_000_000)
    per_claim = 20_000 * (mu / 6) ** priced.RATE
    true = mu / mu.sum() * per_claim * np.mean(n * ((n + r) / (mu.sum() + r)) ** priced.SURPRISE)
    ours = result.regions.set_index("region")["loss_mean"]
    np.testing.assert_allclose(ours[true.index], true, rtol=0.06)


def test_reported_claims_count_in_the_loss_and_narrow_it():
    before = ask().loss
    table = pd.DataFrame({"county": COUNTIES[:2], "count": [900, 0]})
    after = ask(reported=table, reported_share=1.0)
    assert after.total.mean == 0
    assert after.regions.set_index("region")["loss_mean"][COUNTIES[0]] == after.loss.mean
    assert after.loss.mean == pytest.approx(900 * after.loss.per_claim)
    assert after.loss.q95 / after.loss.q05 < 5 < before.q95 / before.q05


def test_dearer_homes_lose_more_and_no_loss_passes_the_value():
    homes, slope = homes_of_storm(), priced_fit(values=True).amounts.estimate.theta[3]
    usual, dearer = (new(homes.assign(tiv=homes["tiv"] * k)).loss.mean for k in (1, 2))
    assert dearer / usual == pytest.approx(2**slope, rel=0.01)
    by_zip = new(homes, level="zip").regions.set_index("region")
    cost = by_zip["loss_mean"] / by_zip["mean"]
    assert cost["77001"] / cost["77000"] == pytest.approx(2**slope)
    huts = new(homes.assign(tiv=300.0))
    assert huts.loss.per_claim <= 300 and {"value_unlike_fit", "loss_held"} <= codes(huts)
    flooded = new(homes.assign(tiv=300.0, rain=5000.0, weight=2))
    assert flooded.loss.draws[-1] <= 300 * 2 * len(homes) * (1 + 1e-12)


def test_one_vast_value_or_many_placeholders_are_named():
    homes = homes_of_storm()
    usual, vast = new(homes), new(pd.concat([homes, homes[:1].assign(weight=1, tiv=5e10)]))
    assert vast.loss.mean == pytest.approx(usual.loss.mean, rel=0.01)
    placeholders = new(homes.assign(tiv=homes["tiv"].where(homes.index % 3 > 0, 1)))
    assert "value_unlike_fit" in codes(vast) & codes(placeholders) - codes(usual)


@pytest.mark.parametrize("spec", [SPEC, replace(SPEC, model="mzinb")], ids=["per home", "mzinb"])
def test_where_claims_stop_at_the_homes_so_does_the_loss(spec):
    homes = homes_of_storm().assign(weight=[1, 1, 1] * 4 + [40, 40, 40] * 4, rain=400.0)
    result = new(homes.assign(rain=2000.0 if spec is SPEC else 150.0), priced_fit(spec))
    loss = result.loss
    assert "range_held_to_homes" in codes(result)
    assert loss.mean == pytest.approx(loss.draws.mean(), rel=0.02)
    kept = loss.mean / (result.total.mean * loss.per_claim)
    if spec is SPEC:  # every home expects a claim, so the storm effect U is cut at 1
        u = np.random.default_rng(0).gamma(1 / priced.PSI, priced.PSI, 100_000)
        cost = u**priced.SURPRISE
        assert kept == pytest.approx(np.minimum(u, 1) @ cost / (u @ cost), rel=0.05)
    assert kept <= 1


def test_a_loss_in_another_currency_is_not_set_beside_the_forecast():
    storms, exposure, claims = priced_tables()
    data = make_set(storms, exposure, claims.rename(columns={"amount": "paid_jpy"}))
    result = forecast(priced_fit(), data, STORM)
    assert result.loss.observed is None and "loss_not_known" in codes(result)


def test_homes_with_no_value_are_named_and_cost_the_usual():
    result = new(homes_of_storm().drop(columns="tiv"))
    assert "value_blank" in codes(result)
    assert result.loss.mean == pytest.approx(new(homes_of_storm()).loss.mean, rel=0.15)
    assert "value_unused" in codes(new(homes_of_storm(), priced_fit()))


def test_a_storm_that_misses_every_home_costs_nothing():
    result = new(homes_of_storm().assign(rain=0.0), layer=(0, 1e6))
    assert (result.loss.mean, result.loss.q99, result.loss.per_claim) == (0, 0, None)
    assert result.layer_loss.p_reach == 0 and "loss_mean" in result.regions
    assert b"missed all" in export(result, result.storm, "html")


def test_layers_and_the_curve_follow_the_draws():
    loss = ask().loss
    low, high = loss.layer(0, loss.q50), loss.layer(loss.q50, np.inf)
    assert low.mean + high.mean == pytest.approx(loss.mean, rel=0.05)
    assert low.p_exhaust == high.p_reach == pytest.approx(0.5, abs=0.02)
    curve = loss.exceedance
    area = np.trapezoid(curve["chance"], curve["loss"])
    assert area == pytest.approx(loss.mean, rel=0.04) and curve["chance"].is_monotonic_decreasing
    assert np.interp(loss.q95, curve["loss"], curve["chance"]) == pytest.approx(0.05, abs=0.005)
    assert all(float(f"{q:.2g}") == q for q in (loss.q05, loss.q50, loss.q95, loss.q99))


def test_the_seed_decides_the_draws():
    first, again, other = (ask(seed=seed).loss.draws for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("text", "layer"),
    [
        ("5m:20M", (5e6, 2e7)),
        ("$1,250,000:2.5bn", (1.25e6, 2.5e9)),
        ("0:inf", (0, np.inf)),
        ("1e6:10k", (1e6, 1e4)),
    ],
)
def test_a_layer_is_read_as_typed_and_written_as_it_is_read(text, layer):
    assert parse_layer(text) == layer
    flags = ForecastOptions(layer=layer).flags()
    assert parse_layer(flags[flags.index("--layer") + 1]) == layer


@pytest.mark.parametrize("text", ["5m", "1,5m:2m", "-1:5", "a:b", "1:2:3", "5:0", "inf:5", "nan:1"])
def test_a_bad_layer_is_refused(text):
    with pytest.raises(InputError, match="layer"):
        ForecastOptions(layer=parse_layer(text))


def test_a_layer_needs_amounts():
    with pytest.raises(InputError, match="no model of amounts"):
        ask(spec=replace(SPEC, amounts=False), layer=(1, 2))


def test_what_a_storm_cost_is_not_known_while_an_amount_is_blank():
    storms, exposure, claims = priced_tables()
    own = claims.index[claims["storm_id"] == STORM]
    assert ask().loss.observed == priced_set(values=True).only(STORM).claims["amount"].sum()
    claims.loc[own[0], "amount"] = np.nan
    result = forecast(priced_fit(), make_set(storms, exposure, claims), STORM)
    assert result.loss.observed is None and "loss_not_known" in codes(result)


def test_many_storms_at_once_have_the_losses_of_each_alone(monkeypatch):
    data, ids = priced_set(values=True), ["S0007", STORM, "S0020"]
    asked = priced_fit(values=True), data, resolve_level("region", data), ids
    singly = several.together(*asked)
    assert singly.storms["loss_mean"][STORM] == ask("region").loss.mean
    monkeypatch.setattr(several, "ONE_BY_ONE", 0)
    quick = several.together(*asked)
    pd.testing.assert_frame_equal(quick.regions, singly.regions, rtol=0.01)
    pd.testing.assert_frame_equal(quick.storms[singly.storms.columns], singly.storms, rtol=0.1)
    assert quick.regions["loss_mean"].sum() == pytest.approx(quick.storms["loss_mean"].sum())


def test_the_command_and_every_export_give_the_losses(run_cli, tmp_path):
    write_set(priced_set(values=True), tmp_path / "set")
    save_fit(priced_fit(values=True), tmp_path / "fit.json")
    line = "forecast", tmp_path / "fit.json", tmp_path / "set", "--storm", STORM, "--layer", "1m:2m"
    printed, result = json.loads(run_cli(*line, "--json")[1]), ask(layer=(1e6, 2e6))
    assert printed["loss"]["mean"] == pytest.approx(result.loss.mean)
    assert (
        printed["layer"] == vars(result.layer_loss) and printed["loss_exceedance"][0]["loss"] == 0
    )
    assert printed["regions"][0]["loss_q95"] == result.regions["loss_q95"][0]
    words = " ".join(run_cli(*line)[1].split())
    assert f"The expected loss is {money(result.loss.mean)}" in words and "policy term" in words
    files = {
        kind: export(result, result.storm, kind) for kind in ("csv", "xlsx", "geojson", "html")
    }
    assert pd.read_csv(io.BytesIO(files["csv"]))["loss_mean"].sum() == pytest.approx(
        result.loss.mean
    )
    sheet = pd.read_excel(io.BytesIO(files["xlsx"]), "Loss").iloc[0]
    assert (sheet["q95"], sheet["layer_mean"]) == (result.loss.q95, result.layer_loss.mean)
    assert "loss_q50" in json.loads(files["geojson"])["features"][0]["properties"]
    assert money(result.loss.q95) in files["html"].decode() and b"policy term" in files["html"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "$0"),
        (7.4, "$7"),
        (58_300, "$58,000"),
        (996_000, "$1 million"),
        (1.25e9 + 1, "$1.3 billion"),
        (-2000, "-$2,000"),
        (None, "–"),
    ],
)
def test_money_has_two_digits(value, text):
    assert money(value) == text
