"""Effects as "× claims", against what the fit predicts when the stated change is made."""

import re

import numpy as np
import pytest
from scipy.special import logit

from tests.fitting.tables import fitted, tables
from zicore import make_set
from zicore.fitting.expectations import ExpectedColumn
from zicore.fitting.prediction import predict
from zicore.ui.fit.ratios import ratio_table, stated_change


def ends_of(change):
    return map(float, re.search(r"from (\S+) to (\S+)", change.replace("−", "-")).groups())


@pytest.mark.parametrize("rain", ["rain", "log1p(rain)", "curve(rain)", "rain + square(rain)"])
def test_a_ratio_is_that_of_the_predictions_before_and_after_its_change(rain):
    storms, homes, _ = parts = tables()
    model = fitted(parts, f"{rain} + elevated + zone")

    def law(storms=storms, **columns):
        return predict(model, make_set(storms, homes.assign(**columns)), storms=["s000"]).law

    table = ratio_table(model, "intensity", model.expects).set_index("change")["ratio"]
    start, end = ends_of(table.index[0])
    assert table.to_dict() == pytest.approx(
        {
            f"Rain from {start:g} to {end:g} mm": law(rain=end).mu[0] / law(rain=start).mu[0],
            "Elevated building": law(elevated=1).mu[0] / law(elevated=0).mu[0],
            **{
                f"Flood zone: {zone}, against undetermined": law(zone=zone).mu[0]
                / law(zone="undetermined").mu[0]
                for zone in ("high", "low")
            },
        }
    )
    size = ratio_table(model, "zero", model.expects).iloc[0]
    before, after = (logit(law(storms.assign(size=x)).p[0]) for x in ends_of(size["change"]))
    assert size["ratio"] == pytest.approx(np.exp(after - before))


@pytest.mark.parametrize("robust", [False, True])
def test_the_interval_of_one_slope_is_its_coefficients(robust):
    model = fitted(tables(), robust=robust)
    rain = ratio_table(model, "intensity", model.expects).iloc[0]
    start, end = ends_of(rain["change"])
    slope = model.coefficients.set_index("term").loc["rain", ["lower", "upper"]].to_numpy(float)
    np.testing.assert_allclose([rain["lower"], rain["upper"]], np.exp((end - start) * slope))


@pytest.mark.parametrize("logged", [False, True])
def test_a_stated_change_is_an_increase_within_what_the_fit_saw(logged):
    rng = np.random.default_rng(0)
    for _ in range(500):
        spread = rng.lognormal(0, 2, 3) * 10.0 ** rng.integers(-4, 5)
        low, typical, high = np.sort(spread) + rng.choice([0, 2000, -1 * (not logged)])
        seen = {"low": low, "typical": typical, "high": high}
        column = ExpectedColumn(name="x", by_storm=False, table="exposure", kind="number", **seen)
        start, end = stated_change(column, logged=logged)
        assert low <= start < end <= high
