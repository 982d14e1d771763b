"""Each figure that an analyst acts on, against scipy or simulation."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.fitting.tables import fitted, row, tables
from tests.sets import small_demo
from zicore import InputError, Staffing, fit, forecast, make_set, save_fit, write_set
from zicore.fitting.fitting import cached_fit
from zicore.fitting.prediction import predict
from zicore.model.spec import PRESETS


@pytest.fixture(scope="module")
def case():
    """A fit with no zero part, its set, and scipy's laws of storm s001: total, and by region."""
    parts = tables(rate=40, p=0, storms=40)
    model, homes = fitted(parts, zero="none"), parts[1].query("storm_id == 's001'")
    value = {term: row(model, term)["estimate"] for term in ("gamma", "rain", "elevated", "psi")}
    rates = value["gamma"] * np.exp(
        value["rain"] * homes["rain"] + value["elevated"] * homes["elevated"]
    )
    mu, r = rates.groupby(homes["region"]).sum(), 1 / value["psi"]
    return model, make_set(*parts), *(stats.nbinom(r, r / (r + m)) for m in (mu.sum(), mu))


def figures(law, percentile, closed, threshold):
    quantiles = {"q05": 0.05, "q50": 0.5, "q95": 0.95, "planned_claims": percentile / 100}
    return {
        "mean": law.mean(),
        "p_zero": law.pmf(0),
        **{name: law.ppf(q) for name, q in quantiles.items()},
        "p_exceed": law.sf(threshold),
        "adjusters": np.ceil(law.ppf(percentile / 100) / closed),
    }


def test_the_command_gives_scipys_figures_for_the_total_and_each_region(case, run_cli, tmp_path):
    model, data, total, regions = case
    save_fit(model, tmp_path / "fit.json")
    write_set(data, tmp_path / "set")
    options = "--storm s001 --percentile 75 --claims-per-day 2 --days 4 --threshold 90 --json"
    report = json.loads(
        run_cli("forecast", tmp_path / "fit.json", tmp_path / "set", *options.split())[1]
    )
    for name, expected in figures(total, 75, 8, 90).items():
        assert report["total"][name] == pytest.approx(expected), name
    table = pd.DataFrame(report["regions"])
    assert table["mean"].is_monotonic_decreasing
    for name, expected in figures(regions, 75, 8, 90).items():
        np.testing.assert_allclose(table.sort_values("region")[name], expected, err_msg=name)
    curve = pd.DataFrame(report["exceedance"])
    np.testing.assert_allclose(curve["chance"], total.sf(curve["claims"]))
    observed = data.claims.query("storm_id == 's001'")["count"]
    assert (report["n_homes"], report["total"]["observed"]) == (20, observed.sum())
    assert list(table.sort_values("region")["observed"]) == list(observed)
    rain = data.exposure.query("storm_id == 's001'")["rain"].agg(["min", "mean", "max"])
    assert report["weather"]["rain"] == pytest.approx({**rain, "missing": 0})


def test_adjusters_also_cover_the_claims_already_reported(case):
    model, data, total, _ = case
    reported = pd.DataFrame({"region": ["r0", "r1"], "count": [900, 45]})
    result = forecast(model, data, "s001", reported=reported, reported_share=0.95)
    r, mean = total.args[0], total.mean()
    to_come = stats.nbinom(r + 945, (r + 0.95 * mean) / (r + mean))
    assert result.total.mean == pytest.approx(to_come.mean())
    assert result.total.planned_claims == 945 + to_come.ppf(0.9)
    assert result.total.adjusters == np.ceil(result.total.planned_claims / 30)
    regions = result.regions.set_index("region")
    assert (regions["adjusters"]["r0"], regions["adjusters"]["r2"]) == (31, 1)


def test_the_default_staffing():
    assert list(Staffing().adjusters(np.array([0, 1, 30, 31]))) == [0, 1, 1, 2]


def busiest(data):
    return data.claims.groupby("storm_id")["count"].sum().idxmax()


@pytest.mark.parametrize("preset", ["policy", "recommended"])
def test_downscaling_shares_each_countys_claims_as_the_fit_expects(preset):
    data = small_demo()
    data = make_set(
        data.storms,
        data.exposure.assign(region=lambda t: t["county"].astype(str) + t["zone"].astype(str)),
        data.claims.drop(columns=["region", "lon", "lat"]),
    )
    model, storm = fit(data, "county", replace(PRESETS[preset].spec, shrink=True)), busiest(data)
    expected = predict(model, data, "region", storms=[storm]).regions.set_index("region")["mean"]
    counts = data.claims.query("storm_id == @storm").groupby("county")["count"].sum()
    county = expected.index.str[:5]
    shares = expected / expected.groupby(county).transform("sum")
    result = forecast(model, data, storm, "region", downscale=True).regions.set_index("region")
    known = counts.reindex(county).fillna(0).to_numpy()
    np.testing.assert_allclose(result["mean"][expected.index], shares * known, atol=1e-9)
    even = stats.binom.pmf(0, known, shares)
    if preset == "policy":
        np.testing.assert_allclose(result["p_zero"][expected.index], even, atol=1e-9)
    else:
        assert (result["p_zero"][expected.index] - even).max() > 0.05


def test_a_count_too_large_to_downscale_is_refused(case):
    storms, exposure, claims = tables(storms=3)
    with pytest.raises(InputError, match="400,000,000 claims, too many to downscale"):
        forecast(
            case[0], make_set(storms, exposure, claims.assign(count=10**8)), "s001", downscale=True
        )


@pytest.mark.parametrize("count", [0, 12])
@pytest.mark.parametrize("level", ["county", "community"])
def test_the_recommended_update_is_the_same_at_any_level_and_with_tiny_errors(level, count):
    data = small_demo()
    model, storm = (
        cached_fit(data, "county", replace(PRESETS["recommended"].spec, history=False)),
        busiest(data),
    )
    first = forecast(model, data, storm).regions["region"][0]
    reports = {
        "reported": pd.DataFrame({"county": [first], "count": [count]}),
        "reported_share": 0.3,
    }
    exact = forecast(model, data, storm, "county", **reports)
    sure = replace(
        model, parameters=replace(model.parameters, covariance=0 * model.parameters.covariance)
    )
    drawn = forecast(sure, data, storm, level, **reports, parameter_uncertainty=True)
    assert drawn.total.mean == pytest.approx(exact.total.mean)
    assert drawn.regions["mean"].sum() == pytest.approx(exact.total.mean)
    assert drawn.total.p_exceed == pytest.approx(exact.total.p_exceed, abs=0.015)
    assert forecast(model, data, storm, level, **reports).total.q95 == exact.total.q95


def test_a_what_if_past_the_fits_weather_is_named(case):
    result = forecast(case[0], case[1], "s001", scale={"rain": 2})
    assert "beyond_training" in {each.code for each in result.findings}
