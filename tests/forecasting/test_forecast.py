import io
import json
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from tests.fitting.tables import fitted, tables
from tests.forecasting import towns
from tests.sets import small_demo
from zicore.briefing.commands import commands
from zicore.briefing.export import export
from zicore.data.assembly import make_set
from zicore.data.storage import read_set, write_set
from zicore.errors import InputError
from zicore.fitting import fitting
from zicore.fitting.fitting import cached_fit
from zicore.fitting.prediction import predict
from zicore.fitting.saving import load_fit, save_fit
from zicore.forecasting.forecast import forecast
from zicore.model.allocation import Allocation
from zicore.model.counts import CountLaw, still_to_come
from zicore.model.spec import ModelSpec

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def case():
    parts = tables(rate=2, storms=200)
    return fitted(parts), make_set(*parts)


def test_the_total_agrees_with_scipy(case):
    law, total = predict(*case, storms=["s001"]).law, forecast(*case, "s001").total
    p, live = law.p[0], stats.nbinom(1 / law.psi, 1 / (1 + law.psi * law.mu.sum()))
    assert total.p_exceed == pytest.approx((1 - p) * live.sf(10))
    assert total.q95 == live.isf(0.05 / (1 - p))


def test_ranges_cover_fresh_storms(case):
    law, rng = predict(*case, storms=["s001"]).law, np.random.default_rng(0)
    total, drawn = forecast(*case, "s001").total, law.draw(0, 100_000, rng).sum(axis=1)
    assert 0.9 <= np.mean((total.q05 <= drawn) & (drawn <= total.q95)) < 0.97


@pytest.mark.parametrize("kappa", [np.inf, 2.0])
@pytest.mark.parametrize("seen", [(0, 0), (2, 0)])
def test_the_update_agrees_with_brute_force(kappa, seen):
    rng, n, mu = np.random.default_rng(1), 400_000, np.array([2.0, 4.0])
    shares = mu / 6 if np.isinf(kappa) else rng.dirichlet(kappa * mu / 6, n)
    claims = rng.poisson(6 * shares * (rng.gamma(2, 0.5, n) * (rng.random(n) > 0.3))[:, None])
    reported = rng.binomial(claims, 0.4)
    rest = (claims - reported)[(reported == seen).all(axis=1)]
    prior = CountLaw(np.array([0.3]), mu, np.array([0, 2]), 0.5, kappa)
    law = still_to_come(prior, np.array(seen), 0.4)
    np.testing.assert_allclose(law.mean, rest.mean(axis=0), rtol=0.05)
    np.testing.assert_allclose(law.sf(1), (rest > 1).mean(axis=0), atol=0.02)


def test_a_cell_across_two_counties_is_a_sum_of_beta_binomials():
    law = Allocation(np.array([1.0, 2, 3, 4]), np.array([0, 0, 1, 1]), np.array([9, 5]), 10.0)
    pmf = np.convolve(
        stats.betabinom.pmf(range(10), 9, 2, 1), stats.betabinom.pmf(range(6), 5, 3, 4)
    )
    cells = law.law(np.array([0, 1, 3, 4]))
    assert cells.sf(7)[1] == pytest.approx(pmf[8:].sum())
    assert cells.quantile(0.95)[1] == np.searchsorted(pmf.cumsum(), 0.95)


def test_what_if_follows_the_slope_and_refuses_an_unused_column(case):
    fit, data = case
    wetter = replace(data, exposure=data.exposure.assign(rain=2 * data.exposure["rain"]))
    assert forecast(*case, "s001", scale={"rain": 2}).total == forecast(fit, wetter, "s001").total
    with pytest.raises(InputError, match="no numeric term in 'wind'"):
        forecast(*case, "s001", scale={"wind": 2})


@pytest.mark.parametrize("inflation", [1e-12, 1e8])
def test_parameter_uncertainty_vanishes_with_the_errors_and_stays_finite(case, inflation):
    fit, data = case
    errors = replace(fit.parameters, covariance=fit.parameters.covariance * inflation)
    mixed = forecast(replace(fit, parameters=errors), data, "s001", parameter_uncertainty=True)
    plain = forecast(*case, "s001").total
    assert mixed.regions["mean"].sum() == pytest.approx(mixed.total.mean)
    if inflation < 1:
        assert vars(mixed.total) == pytest.approx(vars(plain), rel=1e-4)
    else:
        assert "uncertainty_limited" in {finding.code for finding in mixed.findings}
        assert plain.q95 < mixed.total.q95 < 10 * plain.q95


def test_county_counts_update_and_downscale_communities():
    data = small_demo()
    fit = cached_fit(data, "county", ModelSpec(weights="policy", clustered=True, shrink=True))
    storm = data.claims["storm_id"].value_counts().index[0]
    county = forecast(fit, data, storm).regions
    table = pd.DataFrame({"County": [county["name"][0].removesuffix(" County")], "Count": [7]})
    coarse, fine = (
        forecast(fit, data, storm, level, reported=table, reported_share=0.5)
        for level in ("county", "community")
    )
    assert fine.regions["mean"].sum() == pytest.approx(coarse.total.mean)
    spread = forecast(fit, data, storm, "community", downscale=True)
    assert spread.regions["mean"].sum() == pytest.approx(county["observed"].sum())


def test_names_stay_text_in_every_export(case):
    storms, exposure, _ = tables()
    data = make_set(storms.assign(name="<b>x</b> [a](b) $1$"), exposure.assign(region="=1+1"))
    result = forecast(case[0], data, "s001")
    cell = openpyxl.load_workbook(io.BytesIO(export(result, data, "xlsx")))["Regions"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert b"\n'=1+1," in export(result, data, "csv")
    assert (
        json.loads(export(result, data, "geojson"))["features"][0]["properties"]["name"] == "=1+1"
    )
    assert b"<h1>&lt;b&gt;x&lt;/b&gt; [a](b) $1$</h1>" in export(result, data, "html")


def test_the_shown_command_gives_the_same_forecast_in_a_new_process(case, tmp_path):
    result = forecast(*case, "s001", scale={"rain": 1.5}, parameter_uncertainty=True)
    save_fit(case[0], tmp_path / "a fit.json")
    write_set(case[1], tmp_path / "set")
    line = shlex.split(commands(result, tmp_path / "set", saved=str(tmp_path / "a fit.json")))
    printed = json.loads(subprocess.check_output([sys.executable, "-m", *line, "--json"]))
    assert (printed["total"], printed["regions"]) == tuple(
        map(result.to_dict().get, ("total", "regions"))
    )


def test_a_fit_of_format_version_1_still_gives_its_loglik():
    fit, data = load_fit(FIXTURES / "fit-v1.json"), read_set(FIXTURES / "set-v1")
    prediction = predict(fit, data, storms=fit.storm_ids)
    assert prediction.law.joint_logpmf(prediction.counts).sum() == pytest.approx(fit.loglik)
    assert "training_storm" in {f.code for f in forecast(fit, data, fit.storm_ids[0]).findings}
    slope, log_gamma = (
        fit.parameters["intensity", "log1p(rain)"],
        fit.parameters["process", "gamma"],
    )
    # Storm 009 is one home with 3 mm of rain.
    assert forecast(fit, data, "009").total.mean == pytest.approx(np.exp(log_gamma) * 4**slope)


@pytest.mark.parametrize("clustered", [False, True])
def test_ranges_cover_storms_that_the_fit_never_saw(clustered):
    parts = tables(rate=2, storms=700)
    data = make_set(*parts)
    ids = data.storms["storm_id"].tolist()
    model = fitting.fit(
        data, "region", ModelSpec(intensity="rain", clustered=clustered), storms=ids[:500]
    )
    results = [forecast(model, data, storm) for storm in ids[500:]]
    regions = pd.concat(result.regions for result in results)
    assert np.mean([r.total.q05 <= r.observed <= r.total.q95 for r in results]) >= 0.9
    assert regions["observed"].between(regions["q05"], regions["q95"]).mean() >= 0.9


def test_what_if_scales_the_storms_peak_in_the_zero_part():
    data = small_demo()
    model = cached_fit(data, "county", ModelSpec(intensity="1", zero="log1p(max_rain)"))
    storm = data.storms.iloc[3]
    intercept, slope = (model.parameters["zero", t] for t in ("Intercept", "log1p(max_rain)"))
    live = expit(-intercept - slope * np.log1p(storm["max_rain"] * np.array([1, 2.0])))
    plain, wetter = (forecast(model, data, storm["storm_id"], scale={"rain": f}) for f in (1, 2))
    assert wetter.total.mean / plain.total.mean == pytest.approx(live[1] / live[0])


def test_reports_under_negligible_uncertainty_are_the_plain_update(case):
    model, data = case
    errors = replace(model.parameters, covariance=model.parameters.covariance * 1e-12)
    region = forecast(*case, "s001").regions["region"][0]
    reports = {"reported": pd.DataFrame({"region": [region], "count": [9]}), "reported_share": 0.3}
    sure = replace(model, parameters=errors)
    mixed = forecast(sure, data, "s001", parameter_uncertainty=True, **reports).total
    assert vars(mixed) == pytest.approx(vars(forecast(*case, "s001", **reports).total), rel=1e-4)


@pytest.mark.parametrize(
    ("table", "share", "cause"),
    [
        ({"place": ["r0"], "count": [1]}, 0.5, "need one named region"),
        ({"region": ["r0"], "count": [1.5]}, 0.5, "whole number"),
        ({"region": ["nowhere"], "count": [1]}, 0.5, "no exposure in any region"),
        ({"region": ["r0"], "count": [1]}, 40, "0.4 for 40%"),
    ],
)
def test_bad_reports_are_refused(case, table, share, cause):
    with pytest.raises(InputError, match=cause):
        forecast(*case, "s001", reported=pd.DataFrame(table), reported_share=share)


def test_a_chance_of_no_claims_that_the_data_bound_only_from_above_is_not_raised_by_draws():
    data = towns.history(lambda rows: 0.002 * rows["rain"], n_storms=8)
    fit = towns.fitted(data, zero="1")
    plain, drawn = (forecast(fit, data, "S1", parameter_uncertainty=on) for on in (False, True))
    logits = np.linspace(-60, 20, 4001)  # the posterior, after 8 storms that all had claims
    weights = stats.norm.pdf(logits, scale=10) * expit(-logits) ** 8
    exact = np.average(expit(logits), weights=weights)
    assert plain.total.p_zero <= drawn.total.p_zero < exact + 0.005
    assert drawn.total.q05 > 0
