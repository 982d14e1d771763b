"""What the rows of a claims table mean: counts, totals, pivots and storms of one name."""

import numpy as np
import pandas as pd
import pytest

from tests.data.samples import codes, message, write_folder
from zicore.data.storage import read_set
from zicore.errors import InputError

COUNTIES = ["01001", "01051", "01101"]
HOMES = "county,age\n01001,10\n01051,20\n01101,30\n"
STORMS = "storm_id,start\nIke,2008-09-13\nIda,2021-08-29\nZeta,2020-12-30\n"
PARTS = pd.MultiIndex.from_product(
    [["Ike", "Ida", "Zeta"], COUNTIES, ["Home", "Renters"]], names=["storm_id", "county", "line"]
).to_frame(index=False)
PARTS["count"] = [9, 2, 4, 7, 5, 1, 3, 8, 6, 2, 1, 1, 12, 3, 2, 6, 7, 4]
TOTAL = 83
LISTED = PARTS.loc[PARTS.index.repeat(PARTS["count"])].drop(columns="count").reset_index(drop=True)


@pytest.fixture
def opened(tmp_path):
    def open_with(claims, storms=STORMS, exposure=HOMES):
        text = claims.to_csv(index=False)
        (tmp_path / "storms.csv").unlink(missing_ok=True)
        return read_set(write_folder(tmp_path, storms=storms, exposure=exposure, claims=text))

    return open_with


def warnings(data):
    return [finding.code for finding in data.findings if finding.severity == "warning"]


def sums(*by, **labels):
    return PARTS.groupby(list(by), as_index=False)["count"].sum().assign(**labels)


@pytest.mark.parametrize(
    "name", ["ClaimNb", "# Claims (wind)", "NumClaim", "freq", "n", "Losses", "loss_count", "Pings"]
)
@pytest.mark.parametrize("places", [{}, {"lon": -86.5, "lat": 32.5}])
def test_a_count_under_another_name_is_named(opened, name, places):
    table = PARTS.rename(columns={"count": name})
    if places:
        table = table.assign(lon=-86 - table["county"].astype(int) / 2000, lat=32.5)
    assert warnings(opened(table)) == ["count_column_missing"]


def test_a_flag_for_each_policy_is_named(opened):
    table = LISTED.assign(policy=LISTED.index, has_claim=LISTED.index % 2)
    assert "'has_claim'" in message(opened(table), "count_column_missing")


def test_a_true_list_of_claims_is_quiet(opened):
    rows = np.arange(TOTAL)
    table = LISTED.assign(
        claim_no=LISTED.groupby("storm_id").cumcount() + 1,
        policy_number=rows // 2,
        claim_amount=500 * rows,
        number_of_floors=1 + rows % 3,
        prior_claims=rows % 3,
        adjuster=rows % 7,
        year_built=1950 + rows % 40,
        outcome=np.where(rows % 4, "Partial", "Total loss"),
        report_date=pd.Timestamp("2022-01-13") + pd.to_timedelta(rows**2 % 400, "D"),
    )
    for claims in (table, table.drop(columns="claim_no"), table.iloc[::9]):
        data = opened(claims)
        assert (warnings(data), data.claims["count"].sum()) == ([], len(claims))


@pytest.mark.parametrize("name", ["Claim #", "ClaimID", "claim_ref", "File No"])
def test_a_claim_on_two_rows_is_named(opened, name):
    table = LISTED.assign(**{name: [f"C{row // 2}" for row in LISTED.index]})
    assert warnings(opened(table)) == ["claim_ids_repeat"]


@pytest.mark.parametrize(
    "totals",
    [
        [sums("storm_id", "county", line="All lines")],
        [sums("storm_id", "county", line="TOTAL"), sums("storm_id", county="Total")],
        [sums("county", storm_id="All storms"), pd.DataFrame({"county": ["Sum"], "count": TOTAL})],
        [sums("storm_id", "line", county="Statewide")],
        [sums("storm_id").assign(storm_id=lambda table: table["storm_id"] + " Total")],
    ],
)
def test_totals_in_any_column_or_position_count_once(opened, totals):
    data = opened(pd.concat([PARTS, *totals]).sample(frac=1, random_state=1))
    assert (warnings(data), data.claims["count"].sum()) == ([], TOTAL)
    assert "totals_left_out" in codes(data)


@pytest.mark.parametrize("label", [None, "Residential", 9])
def test_totals_under_no_such_name_are_named(opened, label):
    parts = PARTS.assign(line=np.tile([1, 2], 9)) if label == 9 else PARTS
    data = opened(pd.concat([parts, sums("storm_id", "county", line=label)]))
    assert f"'line' is {repr(str(label)) if label else 'blank'}" in message(data, "totals_added")


def test_totals_that_their_parts_do_not_reach_are_named(opened):
    more = sums("storm_id", "county", line="All lines").assign(count=lambda t: t["count"] + 1)
    assert "'All lines'" in message(opened(pd.concat([more, PARTS])), "totals_added")
    data = opened(pd.concat([sums("county", storm_id="Total").assign(count=500), PARTS]))
    assert (warnings(data), data.claims["count"].sum()) == (["totals_differ"], TOTAL)


@pytest.mark.parametrize(
    "claims",
    [
        PARTS,
        PARTS.replace({"line": {"Home": "All other perils"}}),
        PARTS.replace({"line": {"Home": "Total loss"}}),
        sums("storm_id", "county", line="All lines"),
        pd.concat(
            [PARTS[:6], sums("storm_id", "county", line="All lines").query("storm_id != 'Ike'")]
        ),
    ],
)
def test_true_parts_add_up_quietly(opened, claims):
    data = opened(claims)
    assert (warnings(data), data.claims["count"].sum()) == ([], TOTAL)


def test_a_total_among_the_homes_is_no_region(opened):
    homes = "region,weight\nTotal,30\nNorth,10\nSouth,20\n"
    data = opened(pd.DataFrame({"storm_id": ["Ike"], "region": "North"}), exposure=homes)
    assert data.exposure["weight"].sum() == 3 * 30


def to_date(name, times):
    table = PARTS.assign(count=PARTS.groupby(["storm_id", "county"])["count"].cumsum())
    return table.assign(**{name: np.tile(times, 9)}).drop(columns="line")[::-1]


@pytest.mark.parametrize("name", ["As of", "Valuation date"])
def test_counts_to_date_give_way_to_the_latest(opened, name):
    data = opened(to_date(name, ["9/30/2022", "10/31/2022"]))
    assert (warnings(data), data.claims["count"].sum()) == (["running_totals"], TOTAL)


@pytest.mark.parametrize(
    ("name", "times"), [("report", ["2022-01-31", "2022-02-28"]), ("week", ["Week 9", "Week 10"])]
)
def test_counts_that_only_grow_are_named(opened, name, times):
    assert f"'{name}'" in message(opened(to_date(name, times)), "running_totals")


@pytest.mark.parametrize("name", ["date_of_loss", "report_date", "as_of"])
def test_new_claims_by_day_add_up(opened, name):
    data = opened(PARTS.drop(columns="line").assign(**{name: ["2022-01-01", "2022-01-02"] * 9}))
    assert (warnings(data), data.claims["count"].sum()) == ([], TOTAL)


def test_a_pivot_table_is_read_or_called_one(opened):
    wide = PARTS.pivot_table("count", "county", "storm_id", "sum", margins=True).reset_index()
    wide.loc[1, "Ida"], wide.loc[3, "Ida"] = None, wide.loc[3, "Ida"] - 8
    data = opened(wide)
    by_storm = data.claims.groupby("storm_id")["count"].sum().to_dict()
    assert (warnings(data), by_storm) == ([], {"Ike": 28, "Ida": 13, "Zeta": 34})
    assert "pivot" in message(opened(wide[:3], storms=None), "count_column_missing")
    with pytest.raises(InputError, match="pivot"):
        opened(wide[:3].rename(columns=lambda name: name if name == "county" else f"{name} N"))
    with pytest.raises(InputError, match="pivot"):
        opened(PARTS.pivot_table("count", "storm_id", "county", "sum").reset_index())


@pytest.mark.parametrize(
    ("name", "values", "reused"),
    [
        ("Season", [2008] * 3 + [2014] * 3 + [2021] * 6 + [2020, 2021] * 3, True),
        ("Season", [2008] * 6 + [2021] * 6 + [2020, 2021] * 3, False),
        ("Loss Date", ["2008-09-13", "2009-01-20"] * 3 + ["2021-08-29"] * 12, True),
        ("Loss Date", ["09/01/2008", "09/10/2008"] * 9, False),
    ],
)
def test_one_id_for_two_storms_is_named(opened, name, values, reused):
    data = opened(PARTS.assign(**{name: values}))
    assert warnings(data) == ["storm_id_reused"] * reused
    assert not reused or "'Ike' may" in message(data, "storm_id_reused")


def test_an_observed_storm_is_never_in_the_future(opened):
    data = opened(PARTS, storms="storm_id,start\nIke,9/14/68\nIda,14-Sep-67\nZeta,9/14/08\n")
    assert data.storms["start"].dt.year.tolist() == [1968, 1967, 2008]
    assert warnings(data) == []
    far = STORMS.replace("2021", "2161")
    assert "'Ida', the first in 2161" in message(opened(PARTS, storms=far), "storm_in_future")


def test_a_last_row_is_no_total_where_every_row_is_called_so(opened):
    claims = pd.DataFrame({"storm_id": [1, 2], "county": 1001, "line": "Total", "count": [3, 4]})
    assert opened(claims, storms=None).claims["count"].tolist() == [3, 4]
