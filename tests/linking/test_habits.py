"""What publishers do that would otherwise change a count in silence."""

import pytest

from tests.linking.world import (
    CLAIM,
    EVENT,
    POLICY,
    STORM,
    build_world,
    messages,
    rows,
    write_world,
)
from zicore.errors import InputError
from zicore.linking.build import build_set
from zicore.linking.rules import Rules


def at(lon, lat, county):
    """Policies, claims and gauges for one other place."""
    place = {"longitude": lon, "latitude": lat, "countyCode": county}
    stations = ["id,lat,lon", f"USW00000001,{lat},{lon}"]
    return {"policies": rows(POLICY, place), "claims": rows(CLAIM, place), "stations": stations}


@pytest.mark.parametrize(
    ("ends", "begins", "county", "n_storms"),
    [(2359, 0, 1, 1), (2359, 600, 1, 2), (1800, 0, 1, 2), (2359, 0, 3, 2)],
)
def test_an_episode_cut_at_a_months_end_is_one_storm(tmp_path, ends, begins, county, n_storms):
    may = {"BEGIN_YEARMONTH": 201505, "END_YEARMONTH": 201505, "BEGIN_DAY": 31, "END_DAY": 31}
    june = {"EPISODE_ID": 8, "EVENT_ID": 80, "BEGIN_DAY": 1, "END_DAY": 1, "CZ_FIPS": county}
    usual = EVENT | {"BEGIN_TIME": 900, "END_TIME": 900}
    events = rows(usual, may | {"END_TIME": ends}, june | {"BEGIN_TIME": begins})
    weather = [f"USW00000001,{day},PRCP,50,,,W," for day in (20150531, 20150601)]
    data = build_world(tmp_path, events=events, weather=weather).data
    assert len(data.storms) == n_storms
    assert ("episodes_joined" in messages(data.findings)) == (n_storms == 1)


@pytest.mark.parametrize(("day", "is_observed"), [("2015-06-15", False), ("2015-06-21", True)])
def test_a_storm_whose_claims_go_as_tropical_is_not_fitted_as_harmless(tmp_path, day, is_observed):
    claims = rows(CLAIM, {"floodEvent": "Hurricane Ida", "dateOfLoss": day})
    data = build_world(tmp_path, events=rows(EVENT), claims=claims).data
    assert data.scorable.tolist() == [is_observed]
    assert ("(7)" in messages(data.findings).get("tropical_storm", "")) != is_observed


def test_a_catalogues_tropical_storm_is_named_and_left_to_its_owner(tmp_path):
    data = build_world(tmp_path, claims=rows(CLAIM, {"floodEvent": "Tropical Storm Lee"})).data
    assert data.scorable.tolist() == [True]
    assert "1 storm (a)" in messages(data.findings)["tropical_storm"]


def test_morning_gauges_give_the_storm_its_rain(tmp_path):
    def build(station, hour):
        weather = [
            f"{station},201506{day},PRCP,{mm},,,7,{hour}" for day, mm in ((15, 20), (16, 2400))
        ]
        return build_world(
            tmp_path, weather=weather, stations=["id,lat,lon", f"{station},32.4,-86.4"]
        ).data

    assert build("USC00000001", "0700").storms["max_rain"][0] == pytest.approx(240)
    assert build("USC00000001", "2400").storms["max_rain"][0] == pytest.approx(2)
    assert "1 storm (a)" in messages(build("US1ALAT0001", "").findings)["rain_next_morning"]


def test_retired_and_redrawn_counties(tmp_path):
    dade = build_world(
        tmp_path, events=rows(STORM, {"counties": "12086"}), **at(-80.3, 25.8, "12025")
    )
    hartford = at(-72.7, 41.8, "09110")
    capitol = build_world(tmp_path, events=rows(STORM, {"counties": "09003"}), **hartford)
    for built, county in ((dade, "12086"), (capitol, "09003")):
        assert [*built.data.exposure["county"], *built.data.claims["county"]] == [county] * 2
    assert "planning regions" in messages(capitol.data.findings)["counties_redrawn"]
    with pytest.raises(InputError, match="planning regions"):
        build_world(tmp_path, events=rows(STORM, {"counties": "09110"}), **hartford)


def test_noaas_name_for_a_territory(tmp_path):
    events = rows(EVENT, {"STATE": "VIRGIN ISLANDS", "CZ_FIPS": 10})
    rules = Rules(window="counties", state="VI")
    assert (
        build_world(tmp_path, rules, events=events, **at(-64.8, 17.7, "78010")).counts["n_claims"]
        == 1
    )


def test_zip_codes_are_carried_and_move_no_home(tmp_path):
    zips = [{"reportedZipCode": code} for code in ("36067-1234", "2134", None)]
    plain = build_world(tmp_path, policies=rows(POLICY, {}, {}, {})).data
    data = build_world(tmp_path, policies=rows(POLICY, *zips), claims=rows(CLAIM, zips[0])).data
    assert sorted(data.exposure["zip"].dropna()) == ["02134", "36067"]
    assert data.claims["zip"].tolist() == ["36067"]
    assert data.exposure.drop(columns="zip").equals(plain.exposure)


def test_a_wildcard_that_no_shell_expanded(tmp_path):
    for part in "ab":
        rows(POLICY).to_csv(tmp_path / f"part-{part}.csv", index=False)
    paths = write_world(tmp_path) | {"policies": [tmp_path / "part-*.csv"]}
    assert build_set(**paths).counts["n_exposure"] == 2
