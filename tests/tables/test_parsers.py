import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zicore.data.counties import parse_counties
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables.dates import parse_dates
from zicore.tables.numbers import parse_numbers
from zicore.tables.reading import read_table
from zicore.tables.values import match_ids, parse_flags, parse_ids


def column(*values):
    return pd.Series(values, name="x")


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_numbers_in_any_convention(cents, marks):
    swap = str.maketrans(",.", marks)
    text = column(*(f"{c / 100:,.2f}".translate(swap) for c in cents))
    assert parse_numbers(text, "t").tolist() == [c / 100 for c in cents]


def test_numbers_with_signs_currency_and_blanks():
    numbers = parse_numbers(
        column("$1,250", "−3.5", "4.5-", "\uff11\uff12", "5%", "n/a", None), "t"
    )
    np.testing.assert_array_equal(numbers, [1250, -3.5, -4.5, 12, 0.05, np.nan, np.nan])


def test_a_mark_that_the_file_does_not_explain_is_refused():
    alone = read_table("t.csv", Findings(), content=b"id;cover\na;1.200\nb;350\n")
    with pytest.raises(InputError, match=r"'1\.200'.*decimal mark.*data row 1"):
        parse_numbers(alone["cover"], "t.csv")
    for other, cover in ((b"2,5", 1200), (b"2.5", 1.2)):
        table = read_table("t.csv", Findings(), content=b"rain;cover\n" + other + b";1.200\n")
        assert parse_numbers(table["cover"], "t.csv").tolist() == [cover]


def test_mixed_marks_and_words_are_refused_with_their_rows():
    with pytest.raises(InputError, match=r"'3,5'.*data row 3"):
        parse_numbers(column("1.5", "2.5", "3,5"), "t")
    with pytest.raises(InputError, match=r"'about 2'.*data row 12"):
        parse_numbers(pd.Series(["1", "about 2"], [10, 11]), "t")


@given(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)),
    st.sampled_from(
        [
            *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y"),
            *("%A, %B %d, %Y", "%Y-%m-%dT23:30:00-06:00", "%m/%d/%Y 3:00 PM"),
        ]
    ),
)
def test_dates_in_any_spelling(day, spelling):
    days = [day, datetime.date(2015, 5, 26)]
    assert parse_dates(column(*(d.strftime(spelling) for d in days)), "t").dt.date.tolist() == days


def test_spreadsheet_serial_dates_and_blanks():
    days = parse_dates(column(42150.75, None), "t")
    assert days[0] == pd.Timestamp("2015-05-26")
    assert pd.isna(days[1])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (("03/04/2015", "01/02/2016"), "day first or month first"),
        (("26/05/2015", "05/26/2015"), "not a date"),
        (("2015-02-30",), "not a date"),
        (("2015",), "not a date"),
    ],
)
def test_unclear_dates_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        parse_dates(column(*values), "t")


def test_ids_keep_their_zeros_and_match_loosely_only_when_sure():
    assert parse_ids(column(" 007", "NA")).tolist() == ["007", "NA"]
    assert parse_ids(column(7.0, 2057013.0)).tolist() == ["7", "2057013"]
    known = pd.Index(["007", "01", "1", "Ike"])
    assert match_ids(pd.Index(["7.0", "1", "001", "IKE", "8"]), known).tolist() == [0, 2, -1, 3, -1]


def test_flags():
    np.testing.assert_array_equal(
        parse_flags(column("TRUE", "no", "1.0", None), "t"), [1, 0, 1, np.nan]
    )
    with pytest.raises(InputError, match="'maybe'"):
        parse_flags(column("maybe"), "t")


@pytest.mark.parametrize(
    ("county", "state", "fips"),
    [
        (1001, None, "01001"),
        (1001.0, None, "01001"),
        ("1001.0", None, "01001"),
        ("Autauga", None, "01001"),
        ("1", "Alabama", "01001"),
        ("De Kalb Co.", "al", "01049"),
        ("Saint Clair", 1, "01115"),
        ("Harris", "TX", "48201"),
        ("HARRIS COUNTY", "Georgia", "13145"),
        ("Harris County, TX", None, "48201"),
        ("Harris TX", None, "48201"),
        ("Dona Ana", "NM", "35013"),
        ("Baltimore City", "MD", "24510"),
        ("Orleans Parish", None, "22071"),
    ],
)
def test_counties_by_code_or_name(county, state, fips):
    found = parse_counties(
        column(county), "t", findings := Findings(), state=state and column(state)
    )
    assert (found.tolist(), list(findings)) == ([fips], [])


def test_unmatched_counties_are_listed():
    found = parse_counties(column("1001", "1002", "99999"), "t", findings := Findings())
    assert found.tolist() == ["01001", "01002", "99999"]
    assert "'1002', '99999'" in next(iter(findings)).message
    with pytest.raises(InputError, match=r"'Haris, TX', 'Autauga, TX'.*data rows 1, 3"):
        parse_counties(
            column("Haris", "Harris", "Autauga"), "t", findings, state=column("TX", "TX", "TX")
        )
    with pytest.raises(InputError, match="more than one county by 'Harris'"):
        parse_counties(column("Harris"), "t", findings)
