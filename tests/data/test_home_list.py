from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import zicore
from tests.linking.world import messages
from zicore import make_set
from zicore.data.home_list import HomeList
from zicore.findings import Findings


def known_homes(data):
    return HomeList.read(data, Findings()).table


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


def test_a_sparse_books_lapsed_policies_do_not_come_back():
    rng = np.random.default_rng(3)
    years = [f"{year}-06-01" for year in range(2015, 2021)]
    corners = [(-97, 29), (-97, 32), (-94, 29), (-94, 32)]
    rows = [
        (year, *place)
        for year in years
        for place in [*corners, *rng.uniform((-97, 29), (-94, 32), (200, 2))]
    ]
    rows.append((years[0], -90.123, 35.456))  # no later storm came here
    storms = pd.DataFrame({"storm_id": years, "start": years})
    known = known_homes(make_set(storms, pd.DataFrame(rows, columns=["storm_id", "lon", "lat"])))
    assert len(known) == 205


def test_a_cell_that_counties_share_keeps_the_homes_of_each():
    storms = pd.DataFrame({"storm_id": ["a", "b"], "start": ["2018-01-01", "2020-01-01"]})
    homes = pd.DataFrame(
        {"storm_id": list("aab"), "county": ["36047", "36081", "36081"], "lon": -73.9, "lat": 40.7}
    )
    assert sorted(known_homes(make_set(storms, homes))["county"]) == ["36047", "36081"]


def test_coarse_weather_that_a_place_has_had_before_is_not_taken_for_the_homes():
    hours = [6, 12, 18, 6, 12, 18]
    storms = pd.DataFrame({"storm_id": list("abcdef"), "start": pd.date_range("2020", periods=6)})
    homes = pd.DataFrame(
        {"storm_id": list("abcdef"), "county": "06001", "hours": hours, "slope": 2}
    )
    assert known_homes(make_set(storms, homes)).columns.tolist() == ["county", "slope"]


BOOK = pd.DataFrame(
    {
        "region": ["expires on the day", "begins on the day", "begins later", "no dates", "lapsed"],
        "Effective Date": ["2019-06-01", "2020-06-01", "2020-06-02", None, "2018-01-01"],
        "expiration_date": ["2020-06-01", "2021-06-01", "2021-06-02", None, "2019-01-01"],
    }
)
IN_FORCE = ["begins on the day", "no dates"]


@pytest.mark.parametrize("storm_id", [{}, {"storm_id": "a"}], ids=["one list", "by storm"])
def test_a_file_of_homes_has_the_same_policies_in_force_in_a_set_and_as_a_list(tmp_path, storm_id):
    storms = pd.DataFrame({"storm_id": ["a"], "start": ["2020-06-01"]})
    storms.to_csv(tmp_path / "storms.csv", index=False)
    BOOK.assign(**storm_id).to_csv(tmp_path / "homes.csv", index=False)
    listed = HomeList.read(tmp_path / "homes.csv", Findings())
    tables = (
        listed.insured_on(date(2020, 6, 1), Findings()).table,
        zicore.read_set(tmp_path).exposure,
        make_set(storms, BOOK.assign(**storm_id)).exposure,
    )
    assert [table["region"].tolist() for table in tables] == [IN_FORCE] * 3


@pytest.mark.parametrize("storm_id", [{}, {"storm_id": "a"}], ids=["one list", "by storm"])
@pytest.mark.parametrize("start", [{}, {"start": "1990-01-01"}], ids=["no date", "long before"])
def test_terms_that_cannot_be_applied_leave_every_home_and_a_warning(storm_id, start):
    data = make_set(pd.DataFrame({"storm_id": ["a"], **start}), BOOK.dropna().assign(**storm_id))
    assert (len(data.exposure), "terms_ignored" in messages(data.findings)) == (4, True)


def test_a_saved_set_keeps_rows_whose_terms_were_never_applied(tmp_path):
    storms = pd.DataFrame({"storm_id": ["a"], "start": ["2020-06-01"]})
    data = make_set(storms, BOOK.rename(columns={"expiration_date": "x"})[["region", "x"]])
    zicore.write_set(
        replace(data, exposure=data.exposure.rename(columns={"x": "expiration_date"})),
        tmp_path / "set",
    )
    assert len(zicore.read_set(tmp_path / "set").exposure["expiration_date"]) == len(BOOK)
