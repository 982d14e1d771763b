"""Every figure in every export, against scipy."""

import io
import json
import re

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


def test_the_briefing_has_the_true_headline_and_rows():
    page, total = exported("html").decode(), true_figures(HOMES.sum())
    assert dict(re.findall(r'class="figure">(.*?)<b>(.*?)</b>', page)) == {
        "Expected claims": f"{total['mean']:.3g}",
        "90% range": f"{total['q05']:.0f} to {total['q95']:.0f}",
        "Chance of none": f"{total['p_zero']:.0%}",
        "Over 25 claims": f"{total['p_exceed']:.0%}",
        "Adjusters": f"{total['adjusters']:.0f}",
    }
    rows = [re.findall("<td>(.*?)</td>", row) for row in page.split("<tr>")[2:]]
    for cells, true in zip(rows, true_regions().itertuples(), strict=True):
        assert cells[0].startswith(f"{true.Index + 1}. {COUNTIES[true.region]}")
        assert cells[1:4] == [f"{true.mean:.3g}", f"{true.q50:g}", f"{true.q05:g} to {true.q95:g}"]
        percents = [float(cell.replace("&lt;1", "0.5").rstrip("%")) for cell in cells[4:6]]
        assert percents == pytest.approx([100 * true.p_zero, 100 * true.p_exceed], abs=0.5)
        assert int(cells[6]) == true.adjusters


def test_the_briefings_curve_reads_true_against_its_own_axes():
    page = exported("html").decode()
    ticks = {n: float(x) for x, n in re.findall(r'<text x="([\d.]+)" y="296">(\d+)<', page)}
    x, y = np.array(re.findall(r"([\d.]+),([\d.]+)", page.split('points="')[1]), float).T
    for claims in (0, 10, 100):
        chance = (280 - np.interp(ticks[str(claims)], x, y)) / 260
        assert chance == pytest.approx(true_law(HOMES.sum()).sf(claims), abs=0.005)


def test_the_briefings_map_numbers_each_county_on_its_own_shape_and_darkens_the_first():
    page = exported("html").decode()
    left, top, zoom = map(float, re.search(r"translate\((.*) (.*)\) scale\((.*)\)", page).groups())
    shapes = re.findall(r'<path d="([^"]*)" fill="#(\w{6})\w\w"', page)
    ranks = re.findall(r'<text x="([\d.]+)" y="([\d.]+)" dy', page)
    assert len(shapes) == 4
    for (path, _), place in zip(shapes, ranks, strict=True):
        steps = (np.array(re.findall(r"-?\d+", ring), int) for ring in path.split("z")[:-1])
        rings = [zoom * each.reshape(-1, 2).cumsum(axis=0) + (left, top) for each in steps]
        assert any(shapely.contains_xy(shapely.Polygon(r), *map(float, place)) for r in rings)
    lightness = [sum(bytes.fromhex(fill)) for _, fill in shapes]
    assert lightness == sorted(set(lightness))
