import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fitting.tables import finding, fitted, row, tables
from tests.sets import small_demo
from zicore.data.assembly import make_set
from zicore.data.storage import write_set
from zicore.errors import InputError
from zicore.fitting.fitting import fit
from zicore.model.spec import PRESETS, ModelSpec, preset_key


@pytest.mark.real_data
def test_ship_damage_gives_the_values_in_statas_manual(real_data):
    ships = pd.read_csv(real_data / "reference" / "ships.csv")
    ships = ships.assign(storm_id=ships["type"], region=ships.index.astype(str))
    result = fitted(
        (
            ships[["storm_id"]].drop_duplicates(),
            ships[["storm_id", "region", "year", "period"]].assign(weight=ships["service"]),
            ships[["storm_id", "region"]].assign(count=ships["incidents"]),
        ),
        "(period == 75) + C(year)",
        "none",
    )
    # xtpoisson accident op_75_79 co_65_69 co_70_74 co_75_79, exposure(service) irr
    assert result.loglik == pytest.approx(-74.811217, abs=1e-6)
    ratios = np.exp(result.coefficients["estimate"][:4])
    np.testing.assert_allclose(ratios, [1.466305, 2.032543, 2.356853, 1.641913], atol=1e-6)
    assert row(result, "gamma").estimate == pytest.approx(0.0013724, abs=5e-8)
    assert row(result, "psi").estimate == pytest.approx(0.0936298, abs=1e-7)
    assert row(result, "psi").std_error == pytest.approx(0.0793475, abs=1e-7)


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from(["county", "grid:30km"]), st.sampled_from([*PRESETS]))
def test_the_order_of_rows_changes_nothing(seed, level, preset):
    data, spec = small_demo(), replace(PRESETS[preset].spec, shrink=True)
    parts = (t.sample(frac=1, random_state=seed) for t in (data.storms, data.exposure, data.claims))
    before, after = fit(data, level, spec), fit(make_set(*parts, info=data.info), level, spec)
    assert after.loglik == pytest.approx(before.loglik, abs=1e-7)
    pd.testing.assert_frame_equal(after.coefficients, before.coefficients, rtol=1e-5)


@given(st.floats(-8, 8), st.floats(-100, 100), st.booleans())
def test_the_units_of_a_covariate_change_nothing(power, shift, shrink):
    storms, exposure, claims = tables()
    factor = 10**power
    other = (
        storms.assign(size=(storms["size"] + shift) * factor),
        exposure.assign(rain=(exposure["rain"] + shift) * factor),
        claims,
    )
    before, after = fitted((storms, exposure, claims), shrink=shrink), fitted(other, shrink=shrink)
    assert after.loglik == pytest.approx(before.loglik, abs=1e-8)
    for term in ("rain", "size"):
        assert row(after, term).estimate * factor == pytest.approx(row(before, term).estimate)
        assert row(after, term).p_value == pytest.approx(row(before, term).p_value, rel=1e-5)


@pytest.mark.parametrize("offset", [False, True])
def test_mzinb_takes_the_mean_of_the_logs_over_homes(offset):
    storms, exposure, claims = tables()
    exposure = exposure.sample(frac=0.8, random_state=0).assign(weight=lambda t: t["rain"] + 1)
    by_hand = (
        exposure.assign(logs=np.log(exposure["rain"]) * exposure["weight"])
        .groupby(["storm_id", "region"], as_index=False)
        .agg(logs=("logs", "sum"), weight=("weight", "sum"))
        .assign(logs=lambda sums: sums["logs"] / sums["weight"])
    )
    result = fitted((storms, exposure, claims), "log(rain)", model="mzinb", offset=offset)
    expected = fitted((storms, by_hand, claims), "logs", model="mzinb", offset=offset)
    np.testing.assert_allclose(result.parameters.values, expected.parameters.values, rtol=1e-8)


def test_terms_equal_columns_made_by_hand():
    storms, exposure, claims = tables()
    size = exposure["storm_id"].map(storms.set_index("storm_id")["size"])
    exposure = exposure.assign(
        a=exposure["rain"] * size,
        b=1 * (exposure["rain"] > 2),
        c=size,
        d=exposure["zone"] == "high",
    ).assign(e=exposure["zone"] == "low")
    result = fitted((storms, exposure, claims), "Rain:size + (rain > 2) + size + zone")
    expected = fitted((storms, exposure, claims), "a + b + c + d + e")
    terms = ["Rain:size", "rain > 2", "size", "zone[high]", "zone[low]"]
    assert list(result.coefficients["term"]) == ["Intercept", "size", *terms, "gamma", "psi"]
    np.testing.assert_allclose(result.coefficients["estimate"], expected.coefficients["estimate"])


def test_unobserved_storms_are_not_fitted():
    storms, exposure, claims = tables()
    storms["observed"] = storms.index < 100
    result = fitted((storms, exposure, claims))
    expected = fitted((storms[:100], exposure[:2000], claims[:400]))
    assert (result.n_storms, result.loglik) == (100, expected.loglik)
    assert result.bic == pytest.approx(-2 * result.loglik + 6 * np.log(100))
    assert result.aic == pytest.approx(-2 * result.loglik + 12)


def test_a_set_that_names_no_terms_says_what_it_leaves_out():
    storms, exposure, claims = tables()
    result = fit(make_set(storms, exposure.assign(roof=exposure["rain"] ** 2), claims), "region")
    assert result.spec.intensity == "log1p(rain) + zone + elevated"
    assert "leaves out roof" in finding(result, "unused_columns").message


@pytest.mark.parametrize(
    ("intensity", "zero", "message"),
    [
        ("snow", "1", "uses 'snow'.*rain, elevated"),
        ("log(zone)", "1", "'zone' of the exposure table holds text"),
        ("rain", "rain", "Use max_rain"),
        ("C(rain)", "1", "2,400 categories"),
    ],
)
def test_a_formula_that_does_not_suit_the_set_is_refused(intensity, zero, message):
    with pytest.raises(InputError, match=message):
        fitted(tables(), intensity, zero)


def located():
    """Claims that stand just beside homes, and those homes."""
    storms, exposure, _ = tables(storms=60, regions=1, homes=20)
    rng = np.random.default_rng(0)
    exposure["lon"], exposure["lat"] = rng.uniform([[-96], [30]], [[-95], [31]], (2, 1200))
    effect = rng.gamma(1, 0.1, 60).repeat(20)
    exposure["region"] = exposure.index.astype(str)
    claims = exposure.assign(count=rng.poisson(effect * np.exp(0.5 * exposure["rain"])))
    return storms, exposure, claims.assign(lon=claims["lon"] + 1e-5)


def test_level_points_takes_the_nearest_home_and_is_the_limit_of_fine_regions():
    storms, exposure, claims = located()
    data = make_set(storms, exposure, claims[["storm_id", "lon", "lat", "region", "count"]])
    spec = ModelSpec(intensity="rain + elevated", zero="none", weights="policy")
    points, homes = fit(data, "points", spec), fit(data, "region", spec)
    np.testing.assert_allclose(points.parameters.values, homes.parameters.values, rtol=1e-7)
    factorials = sum(np.log(np.arange(1, n + 1)).sum() for n in claims["count"])
    assert points.loglik == pytest.approx(homes.loglik + factorials)
    assert points.deviance is None
    assert "nearest exposure point" in finding(points, "claim_covariates").message
    for refused in (replace(spec, clustered=True), replace(spec, model="mzinb")):
        with pytest.raises(InputError, match="no form at level points"):
            fit(data, "points", refused)


def test_level_points_prefers_the_claims_own_columns():
    storms, exposure, claims = located()
    spec = ModelSpec(intensity="rain + elevated", zero="none", weights="policy")
    claims = claims[["storm_id", "lon", "lat", "count", "rain"]]

    def slope(table):
        return row(fit(make_set(storms, exposure, table), "points", spec), "rain").estimate

    assert slope(claims) == pytest.approx(slope(claims.drop(columns="rain")))
    assert slope(claims.assign(rain=claims["rain"] + 0.05)) > slope(claims) + 0.2


def test_every_preset_keeps_its_name_once_fitted():
    assert [preset_key(fit(small_demo(), "county", p.spec).spec) for p in PRESETS.values()] == [
        *PRESETS
    ]


def test_the_command_prints_strict_json_with_null_for_a_missing_error(run_cli, tmp_path):
    storms, exposure, claims = tables(p=0)
    write_set(make_set(storms, exposure, claims.eval("count = count + 1")), tmp_path / "set")
    command = (
        "fit",
        tmp_path / "set",
        "--level",
        "region",
        "--intensity",
        "rain",
        "--zero",
        "size",
    )
    code, out, _ = run_cli(*command, "--json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert code == 0 and result["converged"] and result["n_storms"] == 120
    assert result["findings"][0]["code"] == "zero_boundary"
    errors = {c["term"]: c["std_error"] for c in result["coefficients"]}
    assert errors["size"] is None and errors["rain"] > 0
    code, out, _ = run_cli(*command)
    assert code == 0 and "no excess zeros" in " ".join(out.split()) and "nan" not in out.lower()
    code, out, err = run_cli(*command[:5], "snow", "--json")
    assert (code, out) == (2, "") and "'snow'" in err
