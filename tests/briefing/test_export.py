"""Every figure in every table that is exported, against scipy."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.briefing.cases import (
    COUNTIES,
    HOMES,
    THRESHOLD,
    county_forecast,
    county_set,
    true_figures,
    true_law,
    true_regions,
)
from zicore.briefing.export import export

SEATS = {"48201": (-95.37, 29.76), "48039": (-95.43, 29.17), "48157": (-95.76, 29.58)}


def exported(suffix):
    return export(county_forecast(), county_set(), suffix)


def sheet(name):
    return pd.read_excel(io.BytesIO(exported("xlsx")), name, dtype={"region": str})


def features():
    return json.loads(exported("geojson"))["features"]


READERS = {
    "csv": lambda: pd.read_csv(io.BytesIO(exported("csv")), dtype={"region": str}),
    "xlsx": lambda: sheet("Regions"),
    "geojson": lambda: pd.DataFrame(feature["properties"] for feature in features()),
}


@pytest.mark.parametrize("suffix", READERS)
def test_each_table_has_the_true_figures_of_each_region(suffix):
    table, truth = READERS[suffix](), true_regions()
    pd.testing.assert_frame_equal(table[list(truth)], truth, check_dtype=False, rtol=1e-5)
    assert all(COUNTIES[row.region] in row.name for row in table.itertuples())


def test_the_workbook_has_the_true_total_and_exceedance():
    total = true_figures(HOMES.sum())
    assert sheet("Total").iloc[0][list(total)].to_dict() == pytest.approx(total, rel=1e-5)
    assert sheet("Total")["threshold"].item() == THRESHOLD
    curve = sheet("Exceedance")
    np.testing.assert_allclose(curve["chance"], true_law(HOMES.sum()).sf(curve["claims"]), 1e-4)
    assert "2 claims a day for 3 days" in " ".join(sheet("Notes")["note"])


def test_counties_known_by_code_alone_have_their_own_outlines():
    shapes = {f["properties"]["region"]: shapely.geometry.shape(f["geometry"]) for f in features()}
    assert all(shapely.contains_xy(shapes[county], *seat) for county, seat in SEATS.items())
