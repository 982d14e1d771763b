"""Pages count homes and not rows, and map them by county where they have no coordinates."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.briefing.cases import county_set
from tests.ui.apps import maps, open_app, words
from zicore import make_set


@cache
def listed_and_rolled():
    """The same homes, a row each and rolled into weighted rows."""
    rng, size = np.random.default_rng(1), 30 * 25
    ids = [f"s{i:02d}" for i in range(30)]
    storms = pd.DataFrame({"storm_id": ids, "start": pd.date_range("2015", periods=30, freq="90D")})
    rolled = pd.DataFrame(
        {
            "storm_id": np.repeat(ids, 25),
            "lon": rng.uniform(-96.2, -95.1, size),
            "lat": rng.uniform(29.5, 30.4, size),
            "rain": rng.gamma(4, 20, size),
            "elevated": rng.integers(0, 2, size),
            "zone": rng.choice(["high", "low"], size),
            "weight": rng.integers(1, 9, size),
        }
    )
    rate = rolled["weight"] * rolled["rain"] / 900 * rng.gamma(2, 0.5, 30).repeat(25)
    claims = rolled[["storm_id", "lon", "lat"]].assign(count=rng.poisson(rate))
    listed = rolled.loc[rolled.index.repeat(rolled["weight"])].drop(columns="weight")
    return make_set(storms, listed, claims), make_set(storms, rolled, claims)


@pytest.mark.parametrize(
    ("page", "query"),
    [
        ("storms", {"summary": "Homes and weather"}),
        ("storms", {"summary": "This storm's regions", "together": "year:2016"}),
        ("aggregation", {"colour": "Rain"}),
        ("forecast", {"model": "policy"}),
        ("forecast", {"model": "mzinb-offset", "together": "year:2016"}),
    ],
)
def test_rolling_homes_into_weighted_rows_changes_no_map_or_summary(page, query):
    terms = {"level": "grid:30km", "intensity": "log1p(rain)", "zero": "none"}
    listed, rolled = (open_app(page, data, **terms, **query) for data in listed_and_rolled())
    assert maps(listed) and not listed.error
    assert maps(listed) == maps(rolled)
    assert words(listed) == words(rolled)
    for kind in ("metric", "caption"):
        assert [e.value for e in listed.get(kind)] == [e.value for e in rolled.get(kind)]
    for ours, theirs in zip(listed.dataframe, rolled.dataframe, strict=True):
        pd.testing.assert_frame_equal(ours.value, theirs.value, rtol=1e-5)


@pytest.mark.parametrize(("page", "count"), [("storms", 3), ("aggregation", 2), ("forecast", 1)])
def test_a_set_with_only_county_codes_has_county_maps(page, count):
    app = open_app(page, county_set(), storm="s00", model="policy", zero="none")
    assert len(maps(app)) == count
    counties = maps(app)[0]["layers"][0]
    assert len(counties["paths"]) == 4 and all(counties["paths"])
    assert "6,000 insured homes" in next(tip for tip in counties["tips"] if "Harris" in tip)
    if page != "forecast":
        assert "10,000 insured homes" in words(app)
