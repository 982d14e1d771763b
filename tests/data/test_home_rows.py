"""Rows that are not one insured home each, read alike for a set, a build and a forecast."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from tests.linking.history import history, write_history
from zicore.data.assembly import make_set
from zicore.data.home_list import HomeList
from zicore.data.storage import read_set, write_set
from zicore.data.stormset import homes_in_rows
from zicore.files import Upload
from zicore.findings import Findings, warnings_of
from zicore.linking.build import build_set
from zicore.weather.footprint import Footprint

HOMES = pd.DataFrame({"Longitude": [-95.41, -95.52, -95.63], "Latitude": [29.71, 29.82, 29.93]})
DAY = date(2023, 5, 10)


def read(table):
    """The homes insured on `DAY`, and the warnings by code."""
    file, findings = Upload("homes.csv", table.to_csv(index=False).encode()), Findings()
    homes = HomeList.read(file, findings).insured_on(DAY, findings).table
    return homes, {each.code: each.message for each in warnings_of(findings)}


@pytest.mark.parametrize(
    "name", ["RiskCount", "NUMBLDGS", "# of Bldgs", "No. of Buildings", "Policy Count", "n_homes"]
)
def test_a_count_of_risks_is_the_weight(name):
    homes, warned = read(HOMES.assign(**{name: [1, 12, 3]}))
    assert (homes["weight"].tolist(), warned) == ([1, 12, 3], {})


@pytest.mark.parametrize("name", ["Bldg No", "Building Number", "Number of Stories", "Location"])
def test_other_numbers_count_no_homes(name):
    homes, warned = read(HOMES.assign(**{name: [1, 12, 3]}))
    assert ("weight" in homes, warned) == (False, {})


def thrice(column, values, **others):
    """Each home three times, with each of the values."""
    return pd.concat([HOMES.assign(**{column: value}, **others) for value in values])


@pytest.mark.parametrize(
    "table",
    [
        thrice("Peril", ["WS", "FL", "EQ"], LocationID=[1, 2, 3]).assign(ContractID=[*"aaabbbccc"]),
        thrice("Peril", [1, 2, 4], LOCNUM=[1, 2, 3]).assign(LOCID=range(9)),
        thrice("CoverageType", ["Building", "Contents", "ALE"]),
    ],
)
def test_perils_that_no_id_joins_are_named(table):
    homes, warned = read(table)
    assert len(homes) == 9 and "the same places" in warned["home_ids_repeat"]


def test_a_countys_policies_of_several_kinds_are_not_taken_for_repeats():
    table = pd.DataFrame({"county": "48201", "PolicyID": range(40), "Peril": ["WS", "FL"] * 20})
    assert read(table)[1] == {}


def test_perils_with_different_counts_give_the_largest():
    table = thrice("Peril", ["FL", "WS", "EQ"], LocationID=[1, 2, 3])
    homes, warned = read(table.assign(RiskCount=[1, 1, 1, 5, 6, 7, 2, 2, 2]))
    assert homes["weight"].tolist() == [5, 6, 7] and "home_count_doubtful" in warned


def test_a_customers_count_of_policies_is_doubted():
    assert "home_count_doubtful" in read(HOMES.assign(PolicyID=[*"abc"], num_policies=2))[1]


@pytest.mark.parametrize(
    ("begins", "ends", "others", "codes"),
    [
        ("PeriodStart", "PeriodEnd", {}, []),
        ("Policy Period From", "Policy Period To", {}, []),
        ("EFF_DTE", "EXP_DTE", {}, []),
        ("Effective Date", "Expiration Date", {"Acc Number": [*"abc"], "Loc Number": 1}, []),
        ("Effective Date", "Expiry", {"Inception Date": "2010-01-01"}, ["policy_dates_doubtful"]),
    ],
)
def test_of_three_yearly_terms_one_is_in_force(begins, ends, others, codes):
    table = thrice(begins, ["2022-01-01", "2023-01-01", "2024-01-01"], **others)
    table[ends] = [f"{year}-01-01" for year in (2023, 2024, 2025) for _ in range(3)]
    homes, warned = read(table)
    assert (len(homes), sorted(warned)) == (3, ["homes_not_insured", *codes])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Renewal Date": "2022-01-01"}, "not by 'renewal_date'"),
        ({"Expiry": ["2030-01-01", "2030-01-01", "1999-12-31"]}, "ends before it begins"),
    ],
)
def test_doubtful_dates_are_named(columns, words):
    warned = read(HOMES.assign(EffectiveDate="2021-01-01", **columns))[1]
    assert words in warned["policy_dates_doubtful"]


def test_a_schedule_that_looks_like_oed_keeps_its_buildings_and_its_status():
    like_oed = {"Loc Number": [1, 2, 3], "Building TIV": 1e6, "Status": "Cancelled"}
    homes, warned = read(thrice("Bldg Number", [1, 2, 3], **like_oed))
    assert (len(homes), [*warned]) == (9, ["ended_policies_counted"])


def test_a_column_that_may_count_is_named_unless_it_is_money():
    assert "'buildings'" in read(HOMES.assign(Buildings=[1, 4, 2]))[1]["home_count_unused"]
    assert not read(HOMES.assign(Buildings=[150_000, 240_000, 90_000]))[1]


def test_a_location_is_at_least_one_home_and_its_value_is_shared():
    given = HOMES.assign(LOCNUM=[1, 2, 3], NUMBLDGS=[0, 4, None], WSCV1VAL=[100, 800, 300])
    homes, warned = read(given)
    assert homes[["weight", "wscv1val"]].to_numpy().tolist() == [[1, 100], [4, 200], [1, 300]]
    assert "2 rows" in warned["home_count_blank"]


def test_a_county_may_have_no_policies():
    homes, warned = read(pd.DataFrame({"county": [48201, 48167], "policy_count": [0, 7]}))
    assert (homes["weight"].tolist(), warned) == ([0, 7], {})


@pytest.mark.parametrize(
    ("ids", "peril"),
    [
        ({"ContractID": [1, 1, 2], "LocationID": [1, 2, 1]}, "LocPerils"),
        ({"ACCNTNUM": ["a", "b", "c"], "LOCNUM": 1}, "Peril"),
        ({"Policy Number": ["a", "b", "c"]}, "Coverage Type"),
    ],
)
def test_a_row_for_each_peril_is_one_home(ids, peril):
    rows = HOMES.assign(**ids, RiskCount=[1, 5, 2])
    homes, warned = read(rows.merge(pd.DataFrame({peril: ["WS", "FL", "EQ"]}), how="cross"))
    assert (homes["weight"].tolist(), warned) == ([1, 5, 2], {})


def test_a_spot_is_the_same_however_it_is_written():
    rows = pd.DataFrame({"LocID": 1, "lon": ["-95.41", "-95.410"], "lat": 29.7, "Peril": [*"ab"]})
    assert len(read(rows)[0]) == 1


def test_buildings_and_renewals_of_one_location_stay_apart():
    years = pd.DataFrame({"Eff Date": ["2022-01-15", "2023-01-15"]})
    years["Exp Date"] = ["2023-01-15", "2024-01-15"]
    rows = HOMES.assign(**{"Loc #": [1, 2, 3]}).merge(years, how="cross")
    for name, values in (("Bldg #", [1, 2]), ("Peril", ["wind", "flood"])):
        rows = rows.merge(pd.DataFrame({name: values}), how="cross")
    homes, warned = read(rows)
    assert (len(homes), list(warned)) == (6, ["homes_not_insured"])
    homes, warned = read(rows.drop(columns="Bldg #"))
    assert len(homes) == 6
    assert "'loc'" in warned["home_ids_repeat"]


def test_repeats_with_no_peril_or_no_id_are_counted_and_named():
    twice = pd.concat([HOMES, HOMES])
    for more, name in (
        ({"LocationID": [1, 2, 3] * 2}, "locationid"),
        ({"Peril": [*"aaabbb"]}, "peril"),
    ):
        homes, warned = read(twice.assign(**more))
        assert len(homes) == 6
        assert name in warned["home_ids_repeat"]


@pytest.mark.parametrize(
    ("begins", "ends"),
    [
        ("policy_start_date", "policy_end_date"),
        ("INCEPTDATE", "EXPIREDATE"),
        ("Valid From", "Valid To"),
        ("Start Date", "End Date"),
        ("Cover From", "Termination Date"),
    ],
)
def test_terms_under_other_names(begins, ends):
    terms = {begins: ["2022-01-15", "2023-01-15", "2023-06-01"]}
    terms[ends] = ["2023-01-15", "9999-12-31", "2024-06-01"]
    assert read(HOMES.assign(**terms))[0]["lon"].tolist() == [-95.52]


@pytest.mark.parametrize("name", ["Cancellation Date", "cancel_dt", "Date Cancelled", "Lapse Date"])
@pytest.mark.parametrize("never", [None, "1900-01-01", "00/00/0000", "12/31/9999"])
def test_a_cancellation_ends_the_term(name, never):
    rows = HOMES.assign(expiry="2024-01-15", **{name: ["2023-03-20", never, "2023-08-20"]})
    assert read(rows)[0]["lon"].tolist() == [-95.52, -95.63]


@pytest.mark.parametrize(
    "column", [{"Status": ["Active", "Cancelled", "Active"]}, {"In Force": [*"YNY"]}]
)
def test_an_ended_policy_with_no_date_is_named(column):
    assert "data row 2" in read(HOMES.assign(**column))[1]["ended_policies_counted"]


def test_a_location_file_may_lack_coordinates_and_date_its_years():
    built = ["01/01/1985", "12/31/9999", "01/01/2001"]
    rows = HOMES.assign(LOCNUM=[1, 2, 3], YEARBUILT=built)
    rows.loc[2, ["Longitude", "Latitude"]] = 0
    homes, warned = read(rows)
    assert homes["year_built"].fillna(0).tolist() == [1985, 0]
    assert "data row 3" in warned["homes_not_geocoded"]


def test_a_set_a_build_and_a_forecast_count_alike(tmp_path):
    def as_cede(homes):
        rows = homes.rename(columns={"weight": "RiskCount"}).assign(LocationID=homes.index)
        rows["CancelDate"] = pd.Series("2020-01-20", homes.index[:100])
        return rows.merge(pd.DataFrame({"LocPerils": ["PWH", "PFL"]}), how="cross")

    storms, homes = history()[:2]
    insured = homes["weight"][100:].sum()
    paths = write_history(tmp_path, policies=as_cede)
    built = build_set(**paths, footprints={"rain": Footprint(units="in")}).data
    (tmp_path / "claims.csv").unlink()
    for data in (built, read_set(tmp_path)):
        assert homes_in_rows(data.exposure).sum() == insured * len(storms)
    assert read(as_cede(homes))[0]["weight"].sum() == insured


def test_a_saved_set_keeps_the_meaning_of_its_columns(tmp_path):
    storms = pd.DataFrame({"storm_id": ["a"], "start": ["2020-06-01"]})
    data = make_set(storms, pd.DataFrame({"storm_id": "a", "region": ["x", "x"]}))
    columns = {"riskcount": 9, "locationid": 1, "peril": ["a", "b"], "cancel_date": "2019-01-01"}
    write_set(replace(data, exposure=data.exposure.assign(**columns)), tmp_path / "set")
    opened = read_set(tmp_path / "set")
    assert (homes_in_rows(opened.exposure).tolist(), opened.findings) == ([1, 1], ())
    assert columns.keys() <= set(opened.exposure)
