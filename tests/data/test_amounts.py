import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.data.samples import codes, frame, message, workbook, write_folder
from zicore.data.assembly import make_set
from zicore.data.bundles import open_path
from zicore.data.columns import ColumnInfo
from zicore.data.opening import open_set
from zicore.data.storage import read_set, write_set
from zicore.errors import InputError
from zicore.fitting.defaults import candidate_terms

NAN = np.nan
PLACES = ("007;01001;1200", "007;01051;3", "008;01101;17")


def with_columns(folder, header, *cells, title="", separator=","):
    """The sample set, whose three rows of claims have these further cells, joined by ;."""
    lines = [f"storm_id;county;count;{header}"]
    lines += [f"{place};{cell}" for place, cell in zip(PLACES, cells, strict=True)]
    rows = (separator.join(f'"{cell}"' for cell in line.split(";")) for line in lines)
    return read_set(write_folder(folder, claims=title + "\n".join(rows)))


def listing(folder, text):
    return read_set(write_folder(folder, claims=text))


def warnings(data):
    return [finding.code for finding in data.findings if finding.severity == "warning"]


def assert_amounts(data, expected):
    assert data.has_amounts
    assert data.claims["amount"].dtype == np.float64
    np.testing.assert_allclose(data.claims["amount"], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("cells", "expected", "units", "warned"),
    [
        (("1234.5", "0", "17"), [1234.5, 0, 17], None, []),
        (("$1,234.50", "$ -", ""), [1234.5, 0, NAN], "$", []),
        (("1,234", "n/a", "12,000,000"), [1234, NAN, 12e6], None, []),
        (("1.234,50 €", "800 €", "12,5 €"), [1234.5, 800, 12.5], "€", []),
        (("£1 234.50", "GBP 20", "3 gbp"), [1234.5, 20, 3], "£", []),
        (("CHF 1'234.50", "CHF 20", ""), [1234.5, 20, NAN], "CHF", []),
        (("C$1,200", "$5", "CAD 7"), [1200, 5, 7], "C$", []),
        (("$1.2M", "$15k", "$2.5 bn"), [1.2e6, 15e3, 2.5e9], "$", []),
        (("$1.250M", "$1.375M", "$900"), [1.25e6, 1.375e6, 900], "$", []),
        (("($1,234.50)", "250.10-", "-$5"), [-1234.5, -250.1, -5], "$", ["amounts_negative"]),
        (("1,234.50", "-", "20"), [1234.5, NAN, 20], None, ["amounts_doubtful"]),
        (("1200", "pending", "20"), [1200, NAN, 20], None, ["amounts_doubtful"]),
        (("1200", "5%", "20"), [1200, NAN, 20], None, ["amounts_doubtful"]),
        (("1200", "inf", "20"), [1200, NAN, 20], None, ["amounts_doubtful"]),
        (("1.234 €", "12.500 €", "800 €"), [1234, 12500, 800], "€", ["amounts_doubtful"]),
    ],
)
def test_amounts_are_read_as_people_type_them(tmp_path, cells, expected, units, warned):
    data = with_columns(tmp_path, "Amount", *cells)
    assert_amounts(data, expected)
    assert data.info.column("amount") == ColumnInfo(
        "amount", units or "$", None, "amount", not units
    )
    assert warnings(data) == warned
    assert data.claims["count"].tolist() == [1200, 3, 17]


@pytest.mark.parametrize(
    ("header", "scale", "meaning", "units"),
    [
        ("Paid", 1, "paid", "$, assumed"),
        ("TotalIncurred", 1, "incurred", "$, assumed"),
        ("Net paid to date", 1, "net paid", "$, assumed"),
        ("claim_amount_eur", 1, None, "€"),
        ("Loss (£)", 1, None, "£"),
        ("Paid ($000)", 1e3, "paid", "$"),
        ("Amount in thousands", 1e3, None, "$, assumed"),
        ("Incurred (USD '000s)", 1e3, "incurred", "$"),
        ("Insured loss, $M", 1e6, None, "$"),
        ("Cost (k€)", 1e3, None, "€"),
    ],
)
def test_a_header_gives_the_meaning_the_currency_and_the_scale(
    tmp_path, header, scale, meaning, units
):
    data = with_columns(tmp_path, header, "1500.5", "0", "900")
    assert_amounts(data, [1500.5 * scale, 0, 900 * scale])
    assert (data.info.amounts.meaning, data.info.amounts.shown_units) == (meaning, units)
    assert ("amounts_scaled" in codes(data), warnings(data)) == (scale > 1, [])


def test_a_title_or_a_row_of_units_gives_the_scale(tmp_path):
    data = with_columns(tmp_path, "Paid", "15", "0", "9", title="Claims, in € thousands\n\n")
    assert_amounts(data, [15e3, 0, 9e3])
    assert (data.info.amounts.units, warnings(data)) == ("€", ["amounts_scaled"])
    data = with_columns(tmp_path, "Paid", "1500", "0", "900", title="Storms over $1 million\n\n")
    assert_amounts(data, [1500, 0, 900])
    text = "storm_id,county,paid\n,,($m)\n007,01001,1.5\n008,01101,2\n"
    assert_amounts(listing(tmp_path, text), [1.5e6, 2e6])
    claims = frame("claims").assign(**{"Paid (£000)": [1.5, 2, None]})
    book = tmp_path / "set.xlsx"
    book.write_bytes(workbook({"exposure": frame("exposure"), "claims": claims}))
    for data in (read_set(book), make_set(None, frame("exposure"), claims)):
        assert_amounts(data, [1500, 2000, NAN])
        assert data.info.amounts.units == "£"


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("amount", ("$5", "€6", "$7"), "several currencies: '$', '€'"),
        ("amount;currency", ("5;USD", "6;CAD", "7;usd"), "several currencies: 'C$', 'US$'"),
        ("Paid ($);Currency", ("5;USD", "6;CAD", "7;USD"), "several currencies"),
        ("Paid (EUR)", ("$5", "$6", "$7"), "several currencies"),
        ("amount", ("high", "low", "7"), "'high', 'low', which is no sum of money"),
        ("amount", ("", "n/a", ""), "gives no amount in any row"),
        ("damage", ("1500.5", "0", "900"), "If 'damage' holds what"),
        ("average_paid", ("1500.5", "0", "900"), "If 'average_paid' holds what"),
    ],
)
def test_amounts_that_cannot_be_used_are_named_and_the_counts_stay(tmp_path, header, cells, words):
    data = with_columns(tmp_path, header, *cells)
    assert words in message(data, "amounts_unread")
    assert not data.has_amounts
    assert "amount" not in data.claims
    assert data.claims["count"].tolist() == [1200, 3, 17]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("paid", ("Y", "N", "Y")),
        ("paid", ("1", "0", "1")),
        ("claims_paid", ("900", "2", "11")),
        ("loss", ("wind", "hail", "wind")),
        ("paid_date", ("20150526", "20150527", "20160603")),
        ("insured_amount;building_amount;deductible_amount", ("2e5;1e5;1000",) * 3),
    ],
)
def test_flags_counts_dates_and_sums_insured_are_no_amounts(tmp_path, header, cells):
    data = with_columns(tmp_path, header, *cells)
    assert not data.has_amounts
    assert warnings(data) == []


def test_of_several_columns_the_one_taken_is_named_and_another_can_be_chosen(tmp_path):
    cells = "1000;600;1600", "0;700;700", "900;0;900"
    data = with_columns(tmp_path, "Paid;Reserve;Incurred", *cells)
    assert_amounts(data, [1600, 700, 900])
    assert "'incurred', taken as $, and not 'paid', 'reserve'" in message(data, "amounts_read")
    assert warnings(data) == ["amounts_read"]
    bundle = open_path(tmp_path)
    assert bundle.amount_options() == ["incurred", "paid", "reserve"]

    def choosing(**choice):
        matches = {
            "storms": {"storm_id": "storm_id"},
            "exposure": {name: name for name in ("storm_id", "lon", "lat", "county")},
            "claims": {name: name for name in ("storm_id", "county", "count")} | choice,
        }
        return bundle.assemble(matches)

    paid = choosing(amount="paid")
    assert_amounts(paid, [1000, 0, 900])
    assert (paid.info.amounts.meaning, warnings(paid)) == ("paid", [])
    assert "only a part" in message(choosing(amount="reserve"), "amounts_read")
    assert not choosing().has_amounts
    with pytest.raises(InputError, match="'count' of the claims table is matched to two fields"):
        choosing(amount="count")
    named = with_columns(tmp_path, "Amount;Reserve;Incurred", *cells)
    assert_amounts(named, [1000, 0, 900])
    assert warnings(named) == []


def test_building_and_contents_are_added_but_not_to_their_total(tmp_path):
    header = "Building paid;Contents paid"
    data = with_columns(tmp_path, header, "1000;200.5", "0;0", ";")
    assert_amounts(data, [1200.5, 0, NAN])
    assert (data.info.amounts.meaning, warnings(data)) == ("paid on building and contents", [])
    data = with_columns(tmp_path, f"{header};Total paid", "1000;200;1250", "0;0;0", "900;0;900")
    assert_amounts(data, [1250, 0, 900])
    for other, expected in (("0", [1200, 700, NAN]), ("", [1200, 700, 900])):
        data = with_columns(tmp_path, header, "1000;200", f"700;{other}", "900;")
        assert_amounts(data, expected)
        assert "'contents_paid'" in message(data, "amounts_doubtful")


def test_an_amount_with_no_claim_and_unknown_amounts_are_named(tmp_path):
    text = "storm_id,county,count,amount\n007,01001,0,950\n007,01051,4,\n007,01051,2,80\n"
    data = listing(tmp_path, text)
    assert_amounts(data, [950, NAN, 80])
    assert "count of 0 in data row 1" in message(data, "amounts_without_claims")
    assert "unknown for 4 claims of 6" in message(data, "amounts_unknown")


@pytest.mark.parametrize(
    ("header", "lines", "dollars", "claims", "code"),
    [
        (
            "county,count",
            "01001,2,700 01051,3,800 Total,5,1500 01101,0,0",
            1500,
            5,
            "totals_left_out",
        ),
        (
            "county,cover_type,count",
            "01001,Total,3,800 01001,Building,3,700 01001,Contents,2,100",
            800,
            8,
            "amounts_restated",
        ),
        (
            "county,as_of,count",
            "01001,2015-06-01,2,700 01001,2015-07-01,5,1900",
            1900,
            5,
            "running_totals",
        ),
        (
            "county,claim_id,as_of",
            "01001,A,2015-06-01,700 01001,A,2015-07-01,650 01001,B,2015-06-01,90",
            740,
            3,
            "amounts_restated",
        ),
        ("county,claim_id", "01001,A,700 01001,A,700 01001,B,700", 1400, 3, "amounts_restated"),
        (
            "county,claim_id,line",
            "01001,A,b,700 01001,A,c,700 01001,B,b,80 01001,B,c,80 01051,C,b,9 01051,C,c,9",
            789,
            6,
            "amounts_restated",
        ),
        (
            "county,claim_id,line",
            "01001,A,b,700 01001,A,c,700 01001,B,b,80 01001,B,c,20",
            1500,
            4,
            "claim_ids_repeat",
        ),
        ("county,line", "01001,Total,900 01001,b,700 01001,c,100", 1700, 3, "totals_added"),
        (
            "county,line",
            "01001,,8 01001,b,7 01001,c,1 01051,,5 01051,b,3 01051,c,2 01101,,6 01101,b,6",
            38,
            8,
            "totals_added",
        ),
        ("county,count", "01001,3,712.4 01001,3,712.4 01051,1,5", 1429.8, 7, "amounts_repeat"),
        (
            "county,as_of",
            "01001,2015-06-01,700 01001,2015-07-01,900",
            1600,
            2,
            "amounts_repeat",
        ),
    ],
)
def test_rows_that_restate_others_add_no_dollars_or_are_named(
    tmp_path, header, lines, dollars, claims, code
):
    rows = "".join(f"007,{line}\n" for line in lines.split())
    data = listing(tmp_path / "given", f"storm_id,{header},amount\n{rows}")
    write_set(data, tmp_path / "saved")
    for each in (data, read_set(tmp_path / "saved")):
        assert each.claims["amount"].sum() == pytest.approx(dollars)
        assert each.claims["count"].sum() == claims
        assert code in codes(each)


@pytest.mark.parametrize(
    ("titles", "words"),
    [
        (("In thousands", "Claims"), "thousands or millions"),
        (("Paid in EUR", "Paid in GBP"), "several currencies"),
    ],
)
def test_files_in_different_money_are_joined_for_their_counts_alone(tmp_path, titles, words):
    write_folder(tmp_path, claims=None)
    for storm, title in zip(("007", "008"), titles, strict=True):
        text = f"{title}\n\nstorm_id,county,count,amount\n{storm},01001,2,7.5\n"
        (tmp_path / f"claims_{storm}.csv").write_text(text)
    data = read_set(tmp_path)
    assert (data.has_amounts, data.claims["count"].sum()) == (False, 4)
    assert words in message(data, "amounts_unread")


def test_a_pivot_tables_amount_is_not_given_to_every_storm(tmp_path):
    data = listing(tmp_path, "county,007,008,amount\n01001,2,1,$1.2M\n01051,3,,$4k\n")
    assert (data.has_amounts, data.claims["count"].sum()) == (False, 6)


def test_the_record_is_saved_and_is_no_covariate(tmp_path):
    data = with_columns(tmp_path / "given", "Incurred (€)", "1500.5", "", "0")
    write_set(data, saved := tmp_path / "saved")
    for again in (read_set(saved), open_set(saved, most_blocks=0), read_set(saved).only("008")):
        assert again.has_amounts
        assert again.info.column("amount") == ColumnInfo("amount", "€", "incurred", "amount")
    assert read_set(saved).fingerprint == data.fingerprint
    assert candidate_terms(data) == candidate_terms(read_set(write_folder(tmp_path / "plain")))
    with pytest.raises(
        InputError, match=r"'amount' is not a role\. Use weather, building, storm\."
    ):
        data.stating(None, {"cover": "amount"})
    (saved / "claims.parquet").unlink()
    (saved / "claims.csv").write_text("storm_id,county,amount\n007,01001,5\n")
    assert read_set(saved).info.amounts == ColumnInfo("amount", "$", None, "amount", True)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"amount": [1500.0, NAN, 0]}, [1500, NAN, 0]),
        ({"amount": pd.Categorical(["$1.2M", "$5k", "$0"])}, [1.2e6, 5e3, 0]),
        ({"amount": pd.Categorical(["high", "low", "low"])}, None),
        ({"paid": [1500.0, 2000.0, 0]}, None),
    ],
)
def test_a_set_saved_before_amounts_were_read_opens(tmp_path, columns, expected):
    plain = read_set(write_folder(tmp_path / "given"))
    write_set(replace(plain, claims=plain.claims.assign(**columns)), saved := tmp_path / "saved")
    assert "amounts" not in json.loads((saved / "zicore.json").read_text())
    data = read_set(saved)
    assert data.claims["count"].tolist() == [1200, 3, 17]
    if expected:
        assert_amounts(data, expected)
    else:
        assert not data.has_amounts


def test_a_column_that_the_homes_have_too_stays_a_covariate():
    homes, claims = frame("exposure"), frame("claims").assign(amount=[1500.0, 2000.0, 0])
    data = make_set(None, homes.rename(columns={"cover": "amount"}), claims)
    assert (data.has_amounts, data.info.column("amount").role) == (False, "building")
    assert "also have a column named amount" in message(data, "amounts_unread")
    claims = claims.rename(columns={"amount": "cost"})
    assert not make_set(None, homes.rename(columns={"cover": "cost"}), claims).has_amounts


@pytest.mark.real_data
def test_the_hurricanes_amount_is_taken_and_not_their_damage(real_data):
    folder = real_data / "hurricanes"
    data, given = read_set(folder), pd.read_csv(folder / "claims.csv")
    assert data.claims["amount"].sum() == given["amount"].sum() == pytest.approx(3.307e9, rel=1e-3)
    assert not [code for code in warnings(data) if code.startswith("amounts")]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["USD", "JPY"], "several currencies"),
        (["thousands", "thousands"], "whole units"),
        (["Open", "Closed"], "as open"),
        (["USD", "usd"], None),
    ],
)
def test_a_column_of_words_that_qualifies_the_amounts_is_named(words, said):
    homes = pd.DataFrame({"region": ["a", "b"]})
    claims = homes.assign(storm_id="S", paid=[1200.5, 88_000.25], other=words)
    doubts = [
        f.message for f in make_set(None, homes, claims).findings if "'other' of" in f.message
    ]
    assert [said in message for message in doubts] == ([True] if said else [])
