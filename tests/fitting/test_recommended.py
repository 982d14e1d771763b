"""Curves, history and hotspots on storm sets, and the verdicts on a fit."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from patsy import cr
from scipy import stats

from tests.fitting.tables import finding, fitted, row, tables
from tests.sets import small_demo
from zicore import InputError, ModelSpec, fit, forecast, make_set, write_set
from zicore.findings import Finding
from zicore.fitting import place_history
from zicore.fitting.prediction import predict
from zicore.fitting.rate_curves import rate_curves
from zicore.model.formula import parse
from zicore.model.spec import PRESETS, baseline_for, spec_label

RECOMMENDED = PRESETS["recommended"].spec


def codes(result):
    return {each.code for each in result.findings}


def with_rates(rate_of, seed=0, phi=0, **sizes):
    """The usual tables, with claims drawn anew at a rate for each home."""
    storms, exposure, _ = tables(seed, **sizes)
    rng = np.random.default_rng(seed)
    mean = rate_of(exposure).groupby([exposure["storm_id"], exposure["region"]]).sum()
    mean *= rng.gamma(2, 0.5, len(storms)).repeat(len(mean) // len(storms))
    counts = rng.poisson(rng.gamma(mean / phi, phi) if phi else mean)
    return storms, exposure, mean.index.to_frame(index=False).assign(count=counts)


def test_a_curve_is_patsys_natural_spline_with_knots_at_the_stated_percentiles():
    storms, exposure, claims = tables()
    x = np.log1p(exposure["rain"])
    low, middle, high = np.percentile(x, [10, 50, 90])
    basis = cr(x, knots=[middle], lower_bound=low, upper_bound=high).to_numpy()
    parts = storms, exposure.assign(a=basis[:, 1], b=basis[:, 2]), claims
    curved = fitted(parts, "curve(log1p(rain))")
    assert curved.intensity.knots == {"curve(log1p(rain))": pytest.approx((low, middle, high))}
    assert curved.loglik == pytest.approx(fitted(parts, "a + b").loglik, abs=1e-7)
    one = make_set(storms[:1], exposure[:20])  # whose own percentiles differ
    np.testing.assert_allclose(
        predict(curved, one).law.mean, predict(curved, make_set(*parts)).law.mean[:4]
    )


def test_the_preset_curves_only_continuous_terms():
    result = fitted(
        tables(), "log1p(rain) + elevated + zone + (rain > 2) + size + rain:elevated", curves=True
    )
    assert result.spec.intensity == (
        "curve(log1p(rain)) + elevated + zone + rain > 2 + curve(size) + rain:elevated"
    )
    assert parse(result.spec.intensity).terms == result.intensity.formula.terms


@pytest.mark.parametrize("text", ["curve(curve(x))", "log(curve(x))", "curve(x) > 1", "curve(x):x"])
def test_a_curve_goes_outermost(text):
    with pytest.raises(InputError, match="Cannot read the formula"):
        parse(text)


def test_a_curve_of_two_values_stays_straight_and_says_so():
    result = fitted(tables(), "rain + curve(elevated)")
    assert "'curve(elevated)'" in finding(result, "curve_straight").message
    assert result.loglik == fitted(tables()).loglik


def test_a_straight_terms_rate_curve_and_band_follow_its_slope():
    result = fitted(tables())
    curve, slope = rate_curves(result), row(result, "rain")
    assert set(curve["column"]) == {"rain"}
    last = curve.iloc[-1]
    change = last["value"] - last["reference"]
    np.testing.assert_allclose(
        last[["rate", "lower", "upper"]].astype(float),
        np.exp(change * slope[["estimate", "lower", "upper"]].astype(float)),
    )


@pytest.mark.parametrize(("peak", "turns"), [(1.5, True), (9, False)])
def test_a_curve_that_turns_down_is_named(peak, turns):
    parts = with_rates(lambda t: 3 * np.exp(-((t["rain"] - peak) ** 2) / peak**2 * 2))
    result = fitted(parts, "curve(rain)", "none")
    assert ("curve_turns_down" in codes(result)) == turns
    if turns:
        curve = rate_curves(result)
        assert curve["value"][curve["rate"].idxmax()] == pytest.approx(1.5, abs=0.15)


def test_history_finds_the_places_that_claim_more_and_a_new_place_has_factor_1():
    factors = {"r0": 2.0, "r1": 1.0, "r2": 1.0, "r3": 0.5}
    storms, exposure, claims = with_rates(lambda t: t["region"].map(factors))
    result = fitted((storms, exposure, claims), "1", "none", history=True)
    found = result.places.set_index("region")["factor"]
    np.testing.assert_allclose(found / found["r1"], list(factors.values()), rtol=0.12)
    moved = exposure[:20].assign(region=lambda t: t["region"].replace("r0", "new"))
    means = predict(result, make_set(storms[:1], moved)).regions.set_index("region")["mean"]
    expected = 5 * row(result, "gamma")["estimate"] * found.reindex(means.index).fillna(1)
    np.testing.assert_allclose(means, expected)
    assert 2.9 < result.aic / 2 + result.loglik - 2 < 3.1  # the four factors share γ's level


@pytest.mark.parametrize("level", ["community", "region"])
def test_too_many_places_share_coarser_ones_in_the_fit_and_in_its_forecasts(level, monkeypatch):
    monkeypatch.setattr(place_history, "MAX_CELLS", 40)
    monkeypatch.setattr(place_history, "MAX_NAMED", 40)
    result = fit(small_demo(), level, ModelSpec(weights="homes", history=True, shrink=True))
    assert result.history.level.label in finding(result, "history_coarser").message
    assert 10 < len(result.places) <= 40
    own = predict(result, small_demo())
    assert own.law.joint_logpmf(own.counts).sum() == pytest.approx(result.loglik, abs=1e-6)
    assert predict(result, small_demo(), "county").law.mean.sum() == pytest.approx(
        own.law.mean.sum()
    )


@pytest.mark.parametrize("model", ["point-process", "mzinb"])
def test_the_predictive_law_gives_the_fits_likelihood(model):
    parts = with_rates(lambda t: t["rain"], phi=3)
    result = fit(make_set(*parts), "region", replace(RECOMMENDED, model=model, intensity="rain"))
    own = predict(result, make_set(*parts))
    assert own.law.joint_logpmf(own.counts).sum() == pytest.approx(result.loglik, abs=1e-7)
    assert row(result, "phi")["lower"] < 3 < row(result, "phi")["upper"]


def test_parameter_uncertainty_adds_the_places_errors():
    storms, exposure, claims = with_rates(lambda t: 0 * t["rain"] + 1, phi=1)
    result = fitted((storms, exposure, claims), "1", "none", history=True, hotspots=True)
    moved = make_set(
        storms[:1], exposure[:20].assign(region=lambda t: t["region"].replace("r0", "new"))
    )
    plain, drawn = (
        forecast(result, moved, "s000", parameter_uncertainty=each).regions.set_index("region")[
            "mean"
        ]
        for each in (False, True)
    )
    variance = 0.5**2 + (row(result, "gamma")["std_error"] / row(result, "gamma")["estimate"]) ** 2
    assert drawn["new"] / plain["new"] == pytest.approx(np.exp(variance / 2), rel=0.04)
    assert drawn["r1"] / plain["r1"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("level", "options", "reason"),
    [
        ("county", {"hotspots": True, "clustered": True}, "two models of the same bunching"),
        ("points", {"hotspots": True}, "no form at level points"),
        ("points", {"history": True}, "no form at level points"),
        ("points", {"clustered": True}, "no form at level points"),
    ],
)
def test_a_combination_with_no_meaning_is_refused(level, options, reason):
    with pytest.raises(InputError, match=reason):
        fit(small_demo(), level, ModelSpec(**options))


def test_presets_and_the_options_that_override_them(run_cli, tmp_path):
    write_set(make_set(*with_rates(lambda t: t["rain"], phi=3, storms=40)), tmp_path / "set")

    def report(*options):
        return json.loads(
            run_cli("fit", tmp_path / "set", "--level", "region", *options, "--json")[1]
        )

    full = report("--preset", "recommended", "--intensity", "rain")
    assert (full["label"], full["spec"]["intensity"]) == ("Recommended", "curve(rain)")
    assert [list(place) for place in full["places"]] == [["region", "factor", "lower", "upper"]] * 4
    assert (full["coefficients"][-1]["part"], full["coefficients"][-1]["term"]) == (
        "process",
        "phi",
    )
    less = report("--preset", "recommended", "--no-history")
    assert (less["label"], less["places"]) == ("Per policy, hotspots, curves", [])
    assert report("--preset", "clustered")["loglik"] == report("--clustered")["loglik"]
    assert spec_label(baseline_for(RECOMMENDED)) == "MZINB per policy"


@pytest.mark.parametrize("phi", [0, 4])
def test_a_fit_says_when_claims_bunch_more_than_it_allows(phi):
    result = fitted(with_rates(lambda t: t["rain"], phi=phi), "log(rain)", "none")
    assert (
        ("overdispersed" in codes(result))
        == result.verdict.startswith("Do not rely on its ranges: claims bunch")
        == bool(phi)
    )


def test_only_a_boundary_that_is_a_simpler_model_is_called_one():
    storms, exposure, claims = tables(p=0, rate=20, psi=0.1)
    assert "A simpler model fits as well" in fitted((storms, exposure, claims)).verdict
    storms, exposure, claims = tables()
    one_region = claims.assign(count=claims["count"] * (claims["region"] == "r0"))
    result = fitted((storms, exposure, one_region), "1", "none", clustered=True)
    assert row(result, "kappa")["estimate"] < 1e-6
    assert result.verdict.endswith("some estimates have no margin of error.")


def test_shrunk_robust_errors_seldom_find_an_effect_in_a_rare_category_with_none():
    found = []
    for seed in range(40):
        storms, exposure, claims = tables(seed, storms=30, homes=2)
        rare = (exposure["region"] == "r0") & (exposure.index < 8 * (1 + seed % 4))
        parts = storms, exposure.assign(rare=rare.astype(int)), claims
        found.append(row(fitted(parts, "rain + elevated + rare", shrink=True, robust=True), "rare"))
    assert stats.binom.sf((pd.DataFrame(found)["p_value"] < 0.05).sum() - 1, 40, 0.05) > 0.1


def test_a_fit_that_starts_from_another_level_reaches_the_same_optimum_in_fewer_passes():
    data, spec = small_demo(), replace(RECOMMENDED, intensity="log1p(rain) + elevated", zero="1")
    cold = fit(data, "grid:30km", spec)
    warm = fit(data, "grid:30km", spec, start=fit(data, "grid:20km", spec))
    assert warm.parameters.values == pytest.approx(cold.parameters.values, abs=1e-6)
    assert warm.passes < cold.passes
    other_terms = fit(data, "grid:20km", replace(spec, intensity="elevated"))
    assert fit(data, "grid:30km", spec, start=other_terms).trace == cold.trace


def test_a_fit_of_few_storms_or_with_a_warning_is_not_simply_approved():
    sound = fitted(tables())
    assert sound.verdict.startswith("You can use these estimates")
    warned = replace(sound, findings=(Finding("any", "A doubt."),))
    assert warned.verdict.startswith("Read the warnings")
    few = fitted(tables(storms=12, p=0), zero="none")
    assert few.verdict == "Take this fit as rough: it rests on only 12 storms."
