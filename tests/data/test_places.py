"""County names and changed codes, ZIP codes, and windows that are lines or cross 180°."""

import pandas as pd
import pytest

from tests.data.samples import codes, message, write_folder
from tests.levels.cases import counts_by_region, messages, one_storm
from zicore.data.assembly import make_set
from zicore.data.counties import parse_counties
from zicore.data.county_names import candidates
from zicore.data.storage import read_set, write_set
from zicore.data.zips import parse_zips
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.boundaries import county_table
from zicore.geography.county_codes import REDRAWINGS, SUCCESSORS
from zicore.levels.grouping import group
from zicore.levels.level import available_levels


def parsed(*labels, state=None, near=()):
    states = state and pd.Series([state] * len(labels))
    findings = Findings()
    found = parse_counties(pd.Series(labels), "t", findings, state=states, nearby=lambda: near)
    return found.tolist(), [(finding.code, finding.severity) for finding in findings]


def test_every_county_is_found_by_its_full_name():
    for row in county_table().itertuples():
        assert candidates(f"{row.name}, {row.state}") == candidates(row.name, row.state_name)
        assert {SUCCESSORS.get(f, f) for f in candidates(row.name, row.state)} == {row.fips}


@pytest.mark.parametrize(
    ("label", "state", "fips"),
    [
        ("FT BEND CNTY.", "TX", "48157"),
        ("E. Baton Rouge Par.", "LA", "22033"),
        ("St Marys", "Md.", "24037"),
        ("Prince George’s Cty", "MD", "24033"),
        ("Lewis & Clark", None, "30049"),
        ("Miami/Dade", None, "12086"),
        ("Harris County, Texas", "TX", "48201"),
        ("TX - Harris", "Texas", "48201"),
        ("Harris (48201)", None, "48201"),
        ("1,001", None, "01001"),
        ("Kings New York", None, "36047"),
        ("Jefferson, CO", None, "08059"),
        ("Jefferson, Co.", "TX", "48245"),
        ("City of Richmond", "VA", "51760"),
        ("County of Fairfax", None, "51059"),
        ("James City", "VA", "51095"),
        ("Capitol Planning Region", "CT", "09110"),
    ],
)
def test_short_forms_punctuation_and_a_state_given_twice(label, state, fips):
    assert parsed(label, state=state) == ([fips], [])


def test_two_states_that_disagree_are_refused():
    with pytest.raises(InputError, match="names no US county"):
        parsed("Harris, GA", state="TX")


@pytest.mark.parametrize("near", [["29189"], ["29510"], ["29189", "29510"]])
def test_the_other_spelling_settles_city_or_county_wherever_the_homes_are(near):
    assert parsed("St. Louis", "St Louis City", near=near)[0] == ["29189", "29510"]
    assert parsed("St. Louis", "Saint Louis County", near=near)[0] == ["29510", "29189"]
    with pytest.raises(InputError, match=r"St\. Louis County, MO \(29189\), St\. Louis city"):
        parsed("St. Louis", "St. Louis City", "St. Louis County", near=near)


def test_a_lone_shared_name_is_never_settled_in_silence():
    assert parsed("Roanoke", near=["51770"]) == (["51770"], [("city_or_county", "warning")])
    assert parsed("Roanoke", near=["51161"]) == (["51161"], [("city_or_county", "note")])
    with pytest.raises(InputError, match=r"51161.*51770.*name in full"):
        parsed("Roanoke", state="VA", near=["51161", "51770"])


def test_former_codes_and_names_become_their_successors():
    found = parsed("51560", "2270", "Dade", "Shannon County", near=["12086", "46102"])
    assert found == (["51005", "02158", "12086", "46102"], [("counties_renumbered", "note")])
    atlas = set(county_table()["fips"])
    assert atlas >= {*SUCCESSORS.values(), *(code for r in REDRAWINGS for code in r.in_atlas)}
    assert atlas.isdisjoint({*SUCCESSORS, *(code for r in REDRAWINGS for code in r.others)})


def test_planning_regions_go_by_coordinates_or_are_named():
    hartford = {"lon": [-72.69], "lat": [41.77]}
    region, county = {"county": ["09110"]}, {"county": ["09003"]}
    assert counts_by_region(group(one_storm(hartford | region, county), "county")) == {"09003": 1}
    assert counts_by_region(group(one_storm(county, hartford | region), "county")) == {"09003": 1}
    assert "planning regions" in message(one_storm(hartford, region), "counties_redrawn")
    alike = group(one_storm(hartford | region, region), "county")
    assert (alike.name.tolist(), alike.counts.tolist()) == (["Capitol Planning Region"], [1])
    assert {finding.severity for finding in alike.findings} == {"note"}


def test_the_halves_of_a_split_area_join_its_outline():
    valdez = one_storm({"lon": [-146.35], "lat": [61.14]}, {"county": ["02063", "02066"]})
    assert counts_by_region(group(valdez, "county")) == {"02261": 2}


def test_spellings_of_a_postal_code():
    typed = ["02134", 2134, "2134.0", "02134-1234", "02134 1234", "021341234", 21341234, "MA 02134"]
    assert set(parse_zips(pd.Series(typed))) == {"02134"}
    assert parse_zips(pd.Series(["601", "77002"])).tolist() == ["00601", "77002"]
    assert parse_zips(pd.Series(["00000", "99999", "n/a", None])).isna().all()
    abroad = parse_zips(pd.Series(["sw1a1aa", "SW1A 1AA", "2000", "k1a-0b1"]), american=False)
    assert abroad.tolist() == ["SW1A 1AA", "SW1A 1AA", "2000", "K1A 0B1"]


def test_zip_codes_as_regions_have_one_spelling_but_other_labels_stay():
    data = one_storm({"region": ["02134", "2134", "02135-0001"]}, {"region": ["2134", "02135"]})
    assert counts_by_region(group(data, "region")) == {"02134": 1, "02135": 1}
    assert "zip_spellings_merged" in codes(data)
    tracts = one_storm({"region": ["48201-0001", "48201-0002"]}, {"region": ["48201-0002"]})
    assert (len(group(tracts, "region").region), codes(tracts)) == (2, [])


def test_level_zip(tmp_path):
    homes = "ZIP Code,county\n2134,25025\n02134-9999,25025\n02138,25017\n,25017\n"
    claims = "storm_id,PostalCode,count\na,02134,5\na,2138,2\na,,1\na,02199,4\n"
    data = read_set(write_folder(tmp_path, storms=None, exposure=homes, claims=claims))
    write_set(data, tmp_path / "saved")
    for each in (data, read_set(tmp_path / "saved")):
        assert available_levels(each, for_fitting=True) == ["zip"]
        grouping = group(each, "zip")
        assert counts_by_region(grouping) == {"02134": 5, "02138": 2, "(none)": 1}
        assert "02199 in storm a (4)" in messages(grouping)["claims_without_exposure"]
        assert "zip_blank" in messages(grouping)
        assert counts_by_region(group(each, "county")) == {"25017": 3, "25025": 5}
        assert "zip_code" in each.exposure


def exposed(window, lon, lat):
    storms = pd.DataFrame({"storm_id": ["a"], "geometry": [window]})
    return make_set(storms, pd.DataFrame({"lon": lon, "lat": lat}))


@pytest.mark.parametrize("window", ["LINESTRING (-98 35, -97 35)", "POINT (-97.5 35)"])
def test_a_line_or_point_takes_the_homes_within_a_kilometre(window):
    assert exposed(window, -97.5, [35.008, 35.01]).exposure["lat"].tolist() == [35.008]


@pytest.mark.parametrize("east", [-179, 181])
def test_a_window_across_the_meridian_holds_the_homes_beside_it(east):
    window = f"POLYGON ((179 -17, {east} -17, {east} -16, 179 -16, 179 -17))"
    data = exposed(window, [179.5, -179.5, 150, -170], -16.5)
    assert data.exposure["lon"].tolist() == [179.5, -179.5]
    assert data.storms["geometry"][0].area == pytest.approx(2)
    assert "180th meridian" in message(data, "across_meridian")
