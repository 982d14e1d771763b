import numpy as np
import pandas as pd
import pytest

from tests.data.samples import codes
from zicore.data.assembly import make_set
from zicore.data.columns import insured_value_column
from zicore.data.home_list import HomeList
from zicore.data.storage import read_set, write_set
from zicore.findings import Findings
from zicore.fitting.defaults import candidate_terms

HOMES = pd.DataFrame({"lon": [-86.61, -86.52, -86.43, -86.34], "lat": 32.53})
VALUES = np.array([300e3, 180e3, 420e3, 250e3])
WEIGHTS = np.array([1, 12, 40, 300])


def values_of(table):
    return table[insured_value_column(table)].to_numpy()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["age", "TIV"], "TIV"),
        (["building_value", "total_insured_value"], "total_insured_value"),
        (["SumInsured"], "SumInsured"),
        (["tiv", "whole_insured_value"], "whole_insured_value"),
        (["building_value", "cover", "value", "log_tiv"], None),
    ],
)
def test_a_whole_value_is_known_by_its_name(names, expected):
    assert insured_value_column(pd.DataFrame(1.0, [0], names)) == expected


def test_bands_of_value_are_no_values():
    assert insured_value_column(HOMES.assign(tiv=["low", "low", "high", "low"])) is None


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"tiv": VALUES, "weight": WEIGHTS}, None),
        ({"tiv": VALUES * WEIGHTS, "weight": WEIGHTS}, "values_of_rows"),
        ({"tiv": VALUES * 100, "weight": 100}, "values_of_rows"),
        ({"sum_insured": VALUES * [1, 1, 1, 9], "weight": [1, 1, 1, 9]}, "values_of_rows"),
        ({"Coverage A": VALUES * 0.75, "Coverage C": VALUES * 0.25}, "values_added"),
        (
            {
                "LocationID": list("abcd"),
                "RiskCount": WEIGHTS,
                "BuildingValue": (VALUES - 5e4) * WEIGHTS,
                "ContentsValue": 5e4 * WEIGHTS,
            },
            "values_per_home",
        ),
        (
            {
                "LocNumber": list("abcd"),
                "Longitude": HOMES["lon"],
                "NumberOfBuildings": WEIGHTS,
                "BuildingTIV": (VALUES - 6e4) * WEIGHTS,
                "ContentsTIV": 5e4 * WEIGHTS,
                "BITIV": 1e4 * WEIGHTS,
            },
            "oed_read",
        ),
    ],
)
def test_a_set_and_a_list_of_homes_give_one_homes_value_under_one_name(tmp_path, columns, code):
    HOMES.assign(**columns).to_csv(file := tmp_path / "homes.csv", index=False)
    data, homes = read_set(tmp_path), HomeList.read(file, Findings()).table
    write_set(data, tmp_path / "saved")
    for table in (data.exposure, read_set(tmp_path / "saved").exposure, homes):
        assert insured_value_column(table) == insured_value_column(data.exposure)
        np.testing.assert_allclose(values_of(table), VALUES)
    assert code in codes(data) if code else "values_of_rows" not in codes(data)


def test_a_worked_out_value_changes_no_column_and_no_formula():
    data = make_set(None, HOMES.assign(tiv=VALUES * WEIGHTS, weight=WEIGHTS))
    np.testing.assert_array_equal(data.exposure["tiv"], VALUES * WEIGHTS)
    assert "whole_insured_value" in data.exposure
    assert "whole_insured_value" not in str(candidate_terms(data))
