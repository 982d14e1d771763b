import pandas as pd
import pytest

from zicore import make_set
from zicore.forecasting.storm_homes import known_homes


def test_a_sets_homes_are_each_places_of_its_latest_storm():
    storms = pd.DataFrame({"storm_id": ["late", "early"], "start": ["2020-01-01", "2018-01-01"]})
    homes = pd.DataFrame(
        [
            ("early", -95.512, 29.713, 10.0, 5.0),  # the late storm lists this place again
            ("early", -95.513, 29.712, 70.0, 5.0),  # and this home has lapsed by then
            ("early", -96.812, 32.813, 30.0, 6.0),
            ("late", -95.512, 29.713, 12.0, 80.0),
        ],
        columns=["storm_id", "lon", "lat", "age", "rain"],
    )
    known = known_homes(make_set(storms, homes)).sort_values("lon")
    assert known["lon"].tolist() == [-96.812, -95.512]
    assert known["age"].tolist() == pytest.approx([32, 12], abs=0.01)
    assert "rain" not in known


def test_coarse_weather_that_a_place_has_had_before_is_not_taken_for_the_homes():
    hours = [6, 12, 18, 6, 12, 18]
    storms = pd.DataFrame({"storm_id": list("abcdef"), "start": pd.date_range("2020", periods=6)})
    homes = pd.DataFrame(
        {"storm_id": list("abcdef"), "county": "06001", "hours": hours, "slope": 2}
    )
    assert known_homes(make_set(storms, homes)).columns.tolist() == ["county", "slope"]
