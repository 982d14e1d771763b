"""A row with a weight is that many homes, under every named model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.fitting.tables import finding, fitted, tables
from zicore import Split, compare, fit, forecast, make_set
from zicore.fitting.prediction import location_intensity, predict
from zicore.model.spec import PRESETS

TERMS = {"intensity": "log1p(rain) + elevated", "zero": "log(n_exposure)"}


def portfolios(seed):
    """The same homes as weighted rows, some of weight 0, and as a row each in another order."""
    rng = np.random.default_rng(seed)
    spots = pd.DataFrame(rng.uniform((-95.9, 29.5), (-95.0, 30.2), (40, 2)), columns=["lon", "lat"])
    storms = pd.DataFrame({"storm_id": [f"s{i:02d}" for i in range(24)]})
    storms["geometry"] = "POLYGON ((-96 29.4, -94.9 29.4, -94.9 30.3, -96 30.3, -96 29.4))"
    rows = storms[["storm_id"]].merge(spots, how="cross")
    rows["rain"], rows["elevated"] = rng.gamma(2, 20, len(rows)), rng.integers(0, 2, len(rows))
    rows["weight"] = rng.choice([1, 2, 9], len(rows))
    storm = np.repeat(rng.gamma(1, 1, 24) * (rng.random(24) > 0.3), 40)
    mean = rows["weight"] * np.sqrt(rows["rain"]) / 40 * storm * rng.gamma(0.5, 2, len(rows))
    claims = rows[["storm_id", "lon", "lat"]].assign(count=rng.poisson(mean)).query("count > 0")
    each = rows.loc[rows.index.repeat(rows["weight"])].drop(columns="weight")
    each = each.sample(frac=1, random_state=seed).reset_index(drop=True)
    rows = pd.concat([rows, rows[::7].assign(weight=0, rain=300)], ignore_index=True)
    return make_set(storms, rows, claims), make_set(storms, each, claims)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("seed", range(2))
def test_rolling_homes_into_weighted_rows_changes_nothing(preset, seed):
    spec = replace(PRESETS[preset].spec, **TERMS, shrink=True)
    results = []
    for data in portfolios(seed):
        model = fit(data, "grid:70km", spec)
        scores = compare(
            data, "grid:70km", spec, against=[spec], split=Split(test=("s03", "s04", "s05"))
        ).by_storm[0]
        regions = forecast(model, data, "s03", "grid:30km").regions.query("n_exposure > 0")
        spots = location_intensity(model, data, "s03").groupby(["lon", "lat"])["mean"].sum()
        results.append(
            (model.coefficients, model.places, scores, regions, spots[spots > 0].to_frame())
        )
    for rolled, each in zip(*results, strict=True):
        pd.testing.assert_frame_equal(rolled, each, rtol=1e-5, atol=1e-9)


def weighted_tables():
    storms, exposure, claims = tables()
    return storms, exposure.assign(weight=10), claims


def test_a_fit_per_home_counts_the_homes_of_weighted_rows():
    model = fitted(tables(), weights="policy")
    plain, weighted = (predict(model, make_set(*parts)) for parts in (tables(), weighted_tables()))
    np.testing.assert_allclose(weighted.law.mean, 10 * plain.law.mean)
    assert set(weighted.regions["n_exposure"]) == {50}


def test_policy_weights_still_count_rows_and_say_so():
    model, data = fitted(weighted_tables(), weights="policy"), make_set(*weighted_tables())
    unweighted = fitted(tables(), weights="policy")
    np.testing.assert_array_equal(model.parameters.values, unweighted.parameters.values)
    assert "'weight'" in finding(model, "weight_ignored").message
    prediction = predict(model, data)
    np.testing.assert_allclose(prediction.law.mean, predict(model, make_set(*tables())).law.mean)
    assert finding(prediction, "weight_ignored").severity == "warning"


def test_n_exposure_in_a_formula_is_homes():
    storms, exposure, claims = tables()
    exposure = exposure.assign(weight=np.random.default_rng(0).integers(1, 9, len(exposure)))
    storms["homes"] = exposure.groupby("storm_id")["weight"].sum().to_numpy()
    derived, by_hand = (fitted((storms, exposure, claims), zero=z) for z in ("n_exposure", "homes"))
    np.testing.assert_allclose(derived.parameters.values, by_hand.parameters.values)


def test_held_out_claims_where_there_are_no_homes_are_named_and_not_scored():
    storms, exposure, claims = weighted_tables()
    empty = (exposure["storm_id"] == "s001") & (exposure["region"] == "r0")
    claims.loc[4, "count"] = 7
    data = make_set(storms, exposure.assign(weight=10 * ~empty), claims)
    prediction = predict(fitted(weighted_tables()), data, storms=["s001"])
    assert finding(prediction, "claims_without_weight").message.startswith("7 claims")
    assert np.isfinite(prediction.law.joint_logpmf(prediction.counts)).all()
