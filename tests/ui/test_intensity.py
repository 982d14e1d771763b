import numpy as np
import pandas as pd
import pytest

from tests.sets import small_demo
from zicore import ModelSpec, forecast
from zicore.evaluation.description import worst_first
from zicore.fitting.fitting import cached_fit
from zicore.ui.forecast.intensity import PER_AREA, PER_HOME, Rates


def rates_of(weights="homes", model="point-process", **question):
    data = small_demo()
    spec = ModelSpec(model=model, intensity="rain", zero="none", weights=weights)
    storm = worst_first(data)["storm_id"].iloc[0]
    result = forecast(cached_fit(data, "county", spec), data, storm, **question)
    return Rates.of(result), result, data.only(storm).exposure


@pytest.mark.parametrize("times", [1, 1.5])
def test_a_homes_rate_is_the_models_own_under_any_what_if(times):
    rates, result, homes = rates_of(scale={"rain": times})
    estimate = result.fit.coefficients.set_index("term")["estimate"]
    true = 1000 * estimate["gamma"] * np.exp(estimate["rain"] * times * homes["rain"])
    assert rates.unit == PER_HOME
    np.testing.assert_allclose(rates.homes["rate"], np.minimum(true, 1000), rtol=1e-5)


def test_after_reports_the_homes_add_up_to_the_claims_to_come():
    _, plain, homes = rates_of()
    reported = pd.DataFrame({"region": plain.regions["region"][:1], "count": [300]})
    rates, result, _ = rates_of(reported=reported, reported_share=0.25)
    summed = (rates.homes["rate"] / 1000).groupby(homes["county"].astype(str)).sum()
    np.testing.assert_allclose(summed[result.regions["region"]], result.regions["mean"])
    assert result.total.mean > 2 * plain.total.mean


def test_the_papers_model_is_per_area_and_mzinb_is_flat_in_a_region():
    rates, result, homes = rates_of("area")
    estimate = result.fit.coefficients.set_index("term")["estimate"]
    assert rates.unit == PER_AREA
    true = estimate["gamma"] * np.exp(estimate["rain"] * homes["rain"])
    np.testing.assert_allclose(rates.homes["rate"], true, rtol=1e-5)

    rates, result, homes = rates_of(model="mzinb")
    sizes = homes["county"].value_counts()[result.regions["region"]].to_numpy()
    assert rates.homes is None
    np.testing.assert_allclose(rates.regions["rate"], 1000 * result.regions["mean"] / sizes)
