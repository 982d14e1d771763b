"""Inputs that break generic zero-inflated fitters: each gives the right value or message."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import zicore
from tests.fitting.tables import finding, fitted, row, tables
from zicore.data.assembly import make_set
from zicore.data.stormset import SetInfo
from zicore.errors import InputError
from zicore.fitting.fitting import fit
from zicore.fitting.prediction import predict
from zicore.model.spec import ModelSpec


def assert_only_these_lack_errors(result, terms):
    table = result.coefficients
    assert np.isfinite([*table["estimate"], result.loglik]).all()
    missing = table[table["std_error"].isna()]
    assert set(missing["term"]) == set(terms)
    assert missing["note"].ne("").all() and missing[["lower", "upper"]].isna().all(axis=None)


def test_every_storm_has_claims():
    parts = tables(p=0)
    parts[2]["count"] += 1
    result, simpler = fitted(parts), fitted(parts, zero="none")
    assert result.converged and result.loglik == pytest.approx(simpler.loglik, abs=1e-7)
    assert "Every storm has claims" in finding(result, "zero_boundary").message
    assert_only_these_lack_errors(result, ["Intercept", "size"])
    assert row(result, "rain").std_error == pytest.approx(row(simpler, "rain").std_error, 1e-6)


def test_no_excess_zeros():
    storms, exposure, claims = tables(p=0, rate=0.15)
    quiet = claims.groupby("storm_id")["count"].transform("sum") == 0
    claims.loc[claims.index[quiet][:40:4], "count"] = 1  # fewer zeros than chance would give
    parts = storms, exposure, claims
    result = fitted(parts, zero="1")
    assert result.loglik == pytest.approx(fitted(parts, zero="none").loglik, abs=1e-7)
    assert "Chance alone" in finding(result, "zero_boundary").message


def test_no_storm_has_claims():
    storms, exposure, claims = tables()
    with pytest.raises(InputError, match="No storm has claims among the 120"):
        fitted((storms, exposure, claims.assign(count=0)))


def test_fewer_storm_regions_than_parameters():
    storms, exposure, claims = tables(storms=2, regions=2)
    with pytest.raises(InputError, match=r"fewer storm-regions \(4\) than parameters \(6\)"):
        fitted((storms, exposure, claims.assign(count=2)))


def test_totals_no_more_dispersed_than_poisson():
    storms, exposure, claims = tables(homes=1)
    claims["count"] = np.round(3 * np.exp(0.5 * exposure["rain"])).astype(int)
    poisson = sm.Poisson(claims["count"], sm.add_constant(exposure["rain"])).fit(disp=0)
    result = fitted((storms, exposure, claims), "rain", "none", clustered=True)
    assert result.converged and result.loglik == pytest.approx(poisson.llf, abs=1e-7)
    assert row(result, "psi").estimate < 1e-8 and row(result, "kappa").estimate > 1e8
    assert row(result, "rain").std_error == pytest.approx(poisson.bse["rain"], rel=1e-6)
    assert "Poisson" in finding(result, "psi_boundary").message
    assert "infinity" in finding(result, "kappa_boundary").message
    assert_only_these_lack_errors(result, ["psi", "kappa"])


def test_kappa_with_one_region_a_storm():
    parts = tables(regions=1, rate=3)
    result = fitted(parts, clustered=True)
    assert result.loglik == pytest.approx(fitted(parts).loglik, abs=1e-8)
    assert "cannot be estimated" in finding(result, "kappa_boundary").message


def without_claims_in(zone):
    storms, exposure, claims = tables(rate=1.5)
    zones = exposure.groupby(["storm_id", "region"])["zone"].first().to_numpy()
    return storms, exposure, claims.assign(count=claims["count"] * (zones != zone))


def test_a_category_with_only_zero_counts():
    storms, exposure, claims = parts = without_claims_in("low")
    result = fitted(parts, "rain + zone")
    found = finding(result, "runaway_term")
    assert "'zone[low]'" in found.message and "Merge" in found.message and found.suggests_shrink
    assert_only_these_lack_errors(result, ["zone[low]"])
    # In the limit the category's homes do not count, so the other terms are as if they were gone.
    rest = fitted((storms, exposure[exposure["zone"] != "low"], claims), "rain + zone")
    for term in ("rain", "zone[high]", "gamma"):
        assert row(result, term).estimate == pytest.approx(row(rest, term).estimate, rel=1e-6)
        assert row(result, term).std_error == pytest.approx(row(rest, term).std_error, rel=1e-6)
    shrunk = fitted(parts, "rain + zone", shrink=True)
    assert -6 < row(shrunk, "zone[low]").estimate < -1
    assert_only_these_lack_errors(shrunk, [])


def test_a_reference_category_with_only_zero_counts():
    result = fitted(without_claims_in("undetermined"), "rain + zone")
    assert_only_these_lack_errors(result, ["zone[high]", "zone[low]", "gamma"])


def test_a_slope_that_runs_off_inside_regions():
    storms, exposure, claims = tables(rate=3, homes=2)
    exposure["elevated"] = np.random.default_rng(0).integers(0, 2, len(exposure))
    on_the_ground = 2 - exposure.groupby(["storm_id", "region"])["elevated"].sum().to_numpy()
    result = fitted((storms, exposure, claims.assign(count=claims["count"] * on_the_ground)))
    assert result.converged and "'elevated'" in finding(result, "runaway_term").message
    assert_only_these_lack_errors(result, ["elevated"])


def test_leaping_along_a_slope_that_runs_off_saves_passes_and_changes_nothing(monkeypatch):
    data = zicore.demo_set()
    leaping = zicore.fit(data, "county")
    monkeypatch.setattr("zicore.model.em.LEAP_BELOW", 0)
    walking = zicore.fit(data, "county")
    assert leaping.passes <= walking.passes - 10
    assert leaping.loglik == pytest.approx(walking.loglik, abs=1e-8)
    assert leaping.reasons == walking.reasons == {("intensity", "elevated"): "runaway_term"}
    np.testing.assert_allclose(leaping.parameters.errors, walking.parameters.errors, rtol=1e-6)


def test_separation_in_the_zero_part():
    storms, exposure, claims = tables(rate=3)
    quiet = claims.groupby("storm_id")["count"].sum().to_numpy() == 0
    storms["dry"] = quiet & (np.arange(len(storms)) % 2 == 0)
    result = fitted((storms, exposure, claims), zero="size + dry")
    found = finding(result, "zero_separation")
    assert "'dry'" in found.message and f"gives {storms['dry'].sum()} of 120" in found.message
    assert "--shrink" in found.message
    assert_only_these_lack_errors(result, ["dry"])


@pytest.mark.parametrize(
    ("intensity", "zero", "message"),
    [
        ("rain + same", "size", "intensity formula, 'same' has the same value"),
        ("rain + kind", "size", r"'kind\[home\]' has the same value"),
        ("rain", "size + level", "zero formula, 'level' has the same value"),
        ("rain + elevated + mix", "1", "'mix' is a linear combination of 'rain', 'elevated'"),
        (
            "rain + size + twice",
            "1",
            "intensity formula, 'twice' is a linear combination of 'size'",
        ),
        (
            "rain",
            "size + year + twice",
            "zero formula, 'twice' is a linear combination of 'size' in",
        ),
    ],
)
def test_constant_and_dependent_columns(intensity, zero, message):
    storms, exposure, claims = tables()
    storms = storms.assign(level=0.1, twice=2 * storms["size"] + 7)
    mix = 1000 * exposure["rain"] - exposure["elevated"]
    exposure = exposure.assign(same=0.3, kind="home", mix=mix)
    with pytest.raises(InputError, match=message):
        fitted((storms, exposure, claims), intensity, zero)


def test_a_default_formula_drops_a_term_that_is_constant_in_the_training_storms():
    data = make_set(*tables(), info=SetInfo(intensity="rain + (year > 2017)", zero="size"))
    early = data.storms.loc[data.storms["year"] < 2016, "storm_id"]
    result = fit(data, "region", storms=early)
    assert "year > 2017" in finding(result, "constant_term").message
    assert result.spec.intensity == "rain"
    assert result.loglik == fit(data, "region", ModelSpec(intensity="rain"), storms=early).loglik


def test_dollars_beside_an_indicator_and_a_year():
    storms, exposure, claims = tables()
    exposure["cover"] = np.random.default_rng(1).uniform(5e4, 2.5e5, len(exposure))
    raw = storms, exposure, claims
    tame = storms.assign(year=storms["year"] - 2015), exposure.eval("cover = cover / 1e5"), claims
    fits = [fitted(parts, "cover + elevated + year", "size + year") for parts in (raw, tame)]
    assert fits[0].loglik == pytest.approx(fits[1].loglik, abs=1e-9)
    assert row(fits[0], "cover").std_error * 1e5 == pytest.approx(row(fits[1], "cover").std_error)
    means = [
        predict(f, make_set(*parts)).law.mean for f, parts in zip(fits, (raw, tame), strict=True)
    ]
    np.testing.assert_allclose(*means, rtol=1e-8)


def test_a_gamma_too_small_to_print_still_forecasts():
    storms, exposure, claims = tables()
    far = storms, exposure.eval("rain = rain + 5000"), claims
    result, near = fitted(far), fitted((storms, exposure, claims))
    assert "Forecasts are not affected" in finding(result, "gamma_range").message
    expected = predict(near, make_set(storms, exposure, claims)).law.mean
    np.testing.assert_allclose(predict(result, make_set(*far)).law.mean, expected, rtol=1e-7)


def test_intercepts_only():
    parts = tables(p=0)
    result = fitted(parts, "1", "none")
    assert row(result, "gamma").estimate == pytest.approx(parts[2]["count"].sum() / len(parts[1]))
    assert fitted(parts, "1", "1").converged


def test_one_region_a_storm():
    result = fitted(tables(storms=600, regions=1, rate=4))
    assert row(result, "rain").estimate == pytest.approx(0.5, abs=3 * row(result, "rain").std_error)


def test_one_point_a_region_is_mzinb():
    parts = tables(homes=1)
    assert fitted(parts).loglik == pytest.approx(fitted(parts, model="mzinb").loglik, abs=1e-10)


@pytest.mark.parametrize("clustered", [False, True])
def test_a_storm_with_50_000_claims(clustered):
    storms, exposure, claims = tables()
    claims.loc[:3, "count"] = [20_000, 15_000, 10_000, 5_000]
    result = fitted((storms, exposure, claims), clustered=clustered)
    prediction = predict(result, make_set(storms, exposure, claims))
    assert result.converged
    assert prediction.law.joint_logpmf(prediction.counts).sum() == pytest.approx(result.loglik)
    total = prediction.law.totals()
    r, level = 1 / total.psi, np.maximum(0.99 - total.p, 0) / (1 - total.p)
    expected = stats.nbinom.ppf(level, r, r / (r + total.mu))
    np.testing.assert_array_equal(total.quantile(0.99), np.maximum(expected, 0))


def test_the_iteration_limit():
    spec = ModelSpec(intensity="rain", zero="size", plain_em=True)
    result = fit(make_set(*tables()), "region", spec, max_iterations=2)
    assert not result.converged and result.iterations == 2
    assert "limit of 2 iterations" in finding(result, "not_converged").message
    assert result.verdict.startswith("Do not rely on this fit")


def test_a_singular_hessian():
    storms, exposure, claims = tables(homes=2)
    exposure["side"] = np.tile([0, 1], len(exposure) // 2)  # the same mix in every region
    result = fitted((storms, exposure, claims), "side + zone")
    assert "'side'" in finding(result, "runaway_term").message
    assert_only_these_lack_errors(result, ["side", "gamma"])


def test_a_category_unseen_in_training_is_told_apart_from_a_blank():
    storms, exposure, claims = tables()
    result = fitted((storms, exposure, claims), "zone")
    exposure.loc[[2, 3, 9], "zone"] = "coastal"
    with pytest.raises(InputError, match=r"'zone'.*never saw, 'coastal'.* 3 rows .*3, 4, 10"):
        predict(result, make_set(storms, exposure))
    exposure.loc[[2, 3, 9], "zone"] = None
    with pytest.raises(InputError, match="'zone' of the exposure table is blank in 3 rows"):
        predict(result, make_set(storms, exposure))


def test_a_single_new_storm_gets_its_own_zero_design_and_weights():
    result = fitted(tables(), "rain + zone", "size + max_rain")
    new = make_set(
        pd.DataFrame({"storm_id": ["new"], "size": [0.5]}),
        pd.DataFrame({"storm_id": "new", "region": "x", "rain": [1.0, 2.0], "zone": "low"}),
    )
    law, b = predict(result, new).law, result.coefficients.set_index("term")["estimate"]
    logit = b["Intercept"] + 0.5 * b["size"] + 2 * b["max_rain"]
    assert law.p == pytest.approx([1 / (1 + np.exp(-logit))])
    assert law.mu == pytest.approx(
        [b["gamma"] * np.exp(b["zone[low]"] + b["rain"] * np.r_[1, 2]).sum()]
    )


@pytest.mark.parametrize(
    ("value", "formula", "message"),
    [
        (0, "log(rain)", r"holds 0, for which log\(rain\) is undefined.*Use log1p\(rain\)"),
        (-2, "log1p(rain)", r"holds -2, for which log1p\(rain\) is undefined"),
        (np.nan, "rain", "is blank"),
        (np.nan, "rain > 1", "is blank"),
        (-9999, "rain", "holds -9999, which looks like a code for a missing value"),
        (-3.4e38, "rain", r"holds -3.4e\+38, which looks like a code"),
    ],
)
def test_unusable_covariates_are_named_with_the_rows_as_given(value, formula, message):
    storms, exposure, claims = tables()
    exposure = exposure.sample(frac=1, random_state=0).reset_index(drop=True)
    exposure.loc[[6, 40], "rain"] = value
    with pytest.raises(InputError, match=f"'rain' of the exposure table {message}") as refusal:
        fitted((storms, exposure, claims), formula)
    assert "2 rows (first at data rows 7, 41)" in str(refusal.value)


def test_an_unusable_storm_covariate_names_the_storm():
    storms, exposure, claims = tables()
    storms.loc[4, "size"] = np.nan
    with pytest.raises(InputError, match=r"'size' of the storms table is blank.*row 5.*s004"):
        fitted((storms, exposure, claims))


def test_claims_without_exposure_are_left_out_and_counted():
    storms, exposure, claims = tables()
    stray = pd.DataFrame({"storm_id": ["s001"], "region": ["nowhere"], "count": [17]})
    result = fitted((storms, exposure, pd.concat([claims, stray], ignore_index=True)))
    assert result.loglik == fitted((storms, exposure, claims)).loglik
    assert any("17" in found.message and "nowhere" in found.message for found in result.findings)


def test_claims_where_every_weight_is_zero_are_left_out_and_counted():
    storms, exposure, claims = tables()
    claims.loc[0, "count"] = 9
    exposure["weight"] = 1.0 * (exposure.index >= 5)
    result = fitted((storms, exposure, claims))
    assert finding(result, "claims_without_weight").message.startswith("9 claims")
    assert result.loglik == pytest.approx(fitted((storms, exposure[5:], claims)).loglik)
