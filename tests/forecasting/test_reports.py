"""Tables of reported claims, which follow the rules of a set's own claims."""

import pandas as pd
import pytest

from tests.levels.cases import messages, one_storm
from zicore.errors import InputError
from zicore.forecasting.reports import reported_counts
from zicore.levels.level import resolve_level

STORM = one_storm({"county": ["12086", "12011", "09003"], "zip": ["33101", "33301", "06103"]})


def read(**columns):
    found = reported_counts(pd.DataFrame(columns), STORM, resolve_level("county", STORM))
    counts = found.table.query("count > 0").set_index("region")["count"].to_dict()
    return counts, messages(found)


def test_totals_and_earlier_counts_to_date_are_left_out():
    counts, said = read(
        county=["Total", "Dade", "Broward Cnty", "TOTAL", "dade.", "BROWARD"],
        as_of=["2024-10-01"] * 3 + ["2024-10-02"] * 3,
        reported=[5, 3, 2, 11, 7, 4],
    )
    assert counts == {"12086": 7, "12011": 4}
    assert set(said) == {"totals_left_out", "running_totals", "counties_renumbered"}


def test_reports_by_zip_code():
    assert read(zip_code=["33101-0001", "6103"], count=[2, 3]) == ({"06103": 3, "33101": 2}, {})


def test_planning_regions_are_named_as_the_cause():
    assert (
        "planning regions" in read(county=["09110", "12086"], count=[1, 2])[1]["counties_redrawn"]
    )
    with pytest.raises(InputError, match="planning regions"):
        read(county=["09110"], count=[1])
