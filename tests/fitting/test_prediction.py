from dataclasses import replace

import numpy as np
import pytest

from tests.sets import small_demo
from zicore.errors import InputError
from zicore.fitting.fitting import cached_fit
from zicore.fitting.prediction import location_intensity, predict
from zicore.model.spec import PRESETS


def demo_fit(preset, level="community"):
    return cached_fit(small_demo(), level, replace(PRESETS[preset].spec, shrink=True))


@pytest.mark.parametrize("preset", PRESETS)
def test_predictions_on_the_training_storms_give_back_the_loglik(preset):
    result = demo_fit(preset)
    prediction = predict(result, small_demo())
    assert prediction.law.joint_logpmf(prediction.counts).sum() == pytest.approx(result.loglik)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("level", ["county", "grid:50km"])
def test_a_storms_total_is_the_same_at_every_level(preset, level):
    own, other = (predict(demo_fit(preset), small_demo(), at) for at in (None, level))
    assert len(other.regions) < len(own.regions)
    np.testing.assert_allclose(other.law.totals().mean, own.law.totals().mean, rtol=1e-12)


def test_region_means_add_up_across_levels_under_equal_weights():
    data, result = small_demo(), demo_fit("policy")
    storm_id = data.storms["storm_id"].iloc[np.diff(data.exposure_starts).argmax()]
    homes = data.only(storm_id).exposure
    b = result.coefficients.query("part != 'zero'").set_index("term")["estimate"]
    eta = (
        b["log1p(rain)"] * np.log1p(homes["rain"].astype(float))
        + b["log(wind)"] * np.log(homes["wind"].astype(float))
        + b["log1p(age)"] * np.log1p(homes["age"].astype(float))
        + [b.get(f"zone[{zone}]", 0) for zone in homes["zone"]]
        + b["under_limit"] * homes["under_limit"]
        + b["elevated"] * homes["elevated"]
    )
    by_hand = (b["gamma"] * np.exp(eta)).groupby(homes["county"], observed=True).sum()
    counties = predict(result, data, "county", storms=[storm_id])
    np.testing.assert_allclose(counties.law.mu, by_hand[counties.regions["region"]], rtol=1e-10)
    at_homes = location_intensity(result, data, storm_id)
    np.testing.assert_allclose(at_homes["mean"], (1 - counties.law.p) * b["gamma"] * np.exp(eta))


@pytest.mark.parametrize("preset", ["published", "mzinb"])
def test_a_storm_is_predicted_alike_alone_and_among_others(preset):
    data, result = small_demo(), demo_fit(preset, "grid:30km")
    ids = list(data.storms["storm_id"].iloc[[70, 3, 41]])
    together = predict(result, data, "county", storms=ids).regions
    assert list(together["storm_id"].unique()) == [ids[1], ids[2], ids[0]]
    alone = predict(result, data.only(ids[1]), "county").regions
    np.testing.assert_allclose(alone["mean"], together.loc[together["storm_id"] == ids[1], "mean"])
    assert location_intensity(result, data, ids[1])["mean"].sum() == pytest.approx(
        alone["mean"].sum()
    )


def test_an_unknown_storm_is_named():
    with pytest.raises(InputError, match="no storm_id 'nope'"):
        predict(demo_fit("policy"), small_demo(), storms=["nope"])
