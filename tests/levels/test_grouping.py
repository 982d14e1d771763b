from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.levels.cases import counts_by_region, messages, one_storm, region_of_rows, scattered
from tests.sets import small_demo
from zicore import threads
from zicore.arrays import owners
from zicore.data.assembly import make_set
from zicore.errors import InputError
from zicore.levels.grouping import group
from zicore.levels.level import resolve_level
from zicore.levels.quadrature import weights
from zicore.levels.shapes import region_shapes
from zicore.tables import limits

LEVELS = ["county", "community", "grid:30km", "region", "points"]
HOUSTON, CONROE, DALLAS = (-95.37, 29.76), (-95.46, 30.31), (-96.8, 32.78)


def at(*places, **columns):
    return {"lon": [p[0] for p in places], "lat": [p[1] for p in places], **columns}


def sizes_and_counts(data, level):
    grouping = group(data, level)
    ids = data.storms["storm_id"].to_numpy()[owners(grouping.storm_starts)]
    values = zip(np.diff(grouping.starts), grouping.counts, strict=True)
    return dict(zip(zip(ids, grouping.region, strict=True), values, strict=True))


@pytest.mark.parametrize("level", ["county", "community", "region"])
def test_sizes_and_counts_agree_with_pandas(level):
    data = small_demo()

    def tally(table):
        labels = table.get(level)
        if level == "community":
            labels = [
                f"{y:.1f}N {-x:.1f}W" for x, y in zip(table["lon"], table["lat"], strict=True)
            ]
        return table.assign(label=labels).groupby(["storm_id", "label"], observed=True).size()

    homes, claims = tally(data.exposure), tally(data.claims).to_dict()
    assert sizes_and_counts(data, level) == {k: (n, claims.get(k, 0)) for k, n in homes.items()}


@pytest.mark.parametrize("level", LEVELS)
def test_row_order_and_batches_change_nothing(level, monkeypatch):
    data = small_demo()
    expected, expected_weights = sizes_and_counts(data, level), weights(data, level, "area")
    monkeypatch.setattr(threads, "ROWS_PER_TASK", 700)
    tables = (data.storms, data.exposure.assign(was=np.arange(len(data.exposure))), data.claims)
    shuffled = make_set(
        *(table.sample(frac=1, random_state=1).reset_index(drop=True) for table in tables),
        info=data.info,
    )
    assert sizes_and_counts(shuffled, level) == expected
    was = shuffled.exposure["was"].to_numpy(int)
    assert weights(shuffled, level, "area") == pytest.approx(expected_weights[was], rel=1e-12)


@pytest.mark.parametrize("level", LEVELS)
def test_one_storm_groups_as_it_does_in_the_whole_set(level):
    data = replace(small_demo(), info=replace(small_demo().info, rounding=None))
    level, row = resolve_level(level, data), int(data.storms["n_exposure"].argmax())
    alone, rows = data.only(data.storms["storm_id"][row]), slice(*data.exposure_starts[row:][:2])
    assert (region_of_rows(group(alone, level)) == region_of_rows(group(data, level))[rows]).all()
    assert weights(alone, level, "area") == pytest.approx(weights(data, level, "area")[rows])


@pytest.mark.parametrize("level", ["county", "community", "grid:7km", "grid:0.2km", "points"])
def test_each_home_lies_in_the_shape_of_its_region(level):
    homes = scattered((-98, 30, -97, 31), 3000)
    data = one_storm(homes)
    shapes = region_shapes(data, level, region_of_rows(group(data, level)))
    assert shapely.intersects_xy(shapes, homes["lon"], homes["lat"]).all()


@pytest.mark.parametrize("level", ["community", "grid:20km", "grid:33km"])
def test_jitter_never_splits_a_home_from_its_claim(level):
    true = scattered((-97, 29, -95, 31), 2000)
    claims = {name: values.round(1) for name, values in true.items()}
    grouping = group(one_storm(true, claims, rounding=0.1), level)
    assert (grouping.counts == np.diff(grouping.starts)).all()
    assert ("grid_snapped" in messages(grouping)) == level.startswith("grid")


def test_a_county_column_wins_and_blanks_come_from_coordinates():
    homes = at(HOUSTON, HOUSTON, DALLAS, county=["48339", None, "48113"])
    grouping = group(one_storm(homes, at(HOUSTON, county=["48339"])), "county")
    assert counts_by_region(grouping) == {"48113": 0, "48201": 0, "48339": 1}
    assert grouping.name.tolist() == ["Dallas County", "Harris County", "Montgomery County"]
    assert "county_from_coordinates" in messages(grouping)


def test_homes_with_coordinates_meet_claims_by_county_in_alabama():
    data = one_storm(at((-86.65, 32.53), (-86.3, 32.37)), {"county": [1001], "count": [4]})
    assert counts_by_region(group(data, "county")) == {"01001": 4, "01101": 0}
    finer = group(data, "community")
    assert counts_by_region(finer) == {"32.4N 86.3W": 0, "32.5N 86.6W": 4}  # one cell a county


def test_claims_by_county_have_no_counts_at_a_finer_level():
    data = one_storm(at(HOUSTON, (-95.6, 29.9)), {"county": ["48201"], "count": [3]})
    grouping = group(data, "community")
    assert grouping.counts is None
    assert len(grouping.region) == 2
    assert "3 claims are known only by county" in grouping.why_no_counts
    assert "Fit at level county" in grouping.why_no_counts


def test_claims_by_region_add_up_to_a_level_that_holds_whole_regions():
    homes = at(HOUSTON, (-95.6, 29.9), CONROE, region=["a", "b", "c"])
    data = one_storm(homes, {"region": ["a", "b", "elsewhere"], "count": [1, 2, 5]})
    for level, counts in (("county", [3, 0]), ("region", [1, 2, 0])):
        grouping = group(data, level)
        assert (grouping.counts.tolist(), grouping.lost.tolist()) == (counts, [5])
        assert "elsewhere in storm a (5)" in messages(grouping)["claims_without_exposure"]


def test_claims_where_a_storm_has_no_exposure_are_left_out_and_named():
    storms = pd.DataFrame({"storm_id": ["empty", "a", "last"]})
    homes = pd.DataFrame(at(HOUSTON, storm_id="a"))
    claims = pd.DataFrame(at(HOUSTON, DALLAS, storm_id="a", count=[1, 7]))
    grouping = group(make_set(storms, homes, claims), "county")
    assert grouping.storm_starts.tolist() == [0, 0, 1, 1]
    assert (grouping.counts.tolist(), grouping.lost.tolist()) == ([1], [0, 7, 0])
    assert messages(grouping)["claims_without_exposure"].startswith("7 of 8 claims")
    assert "48113 in storm a (7)" in messages(grouping)["claims_without_exposure"]


def test_a_set_with_no_claims_has_regions_and_no_counts():
    grouping = group(one_storm(at(HOUSTON)), "community")
    assert grouping.counts is None
    assert grouping.name.tolist()[0] == "5 km NW of Houston"


def test_homes_offshore_and_abroad_each_get_exactly_one_region():
    grouping = group(one_storm(at((-94.78, 29.24), (-100.3, 25.7), HOUSTON)), "county")
    assert region_of_rows(grouping).tolist() == ["48167", "(outside)", "48201"]
    assert {"joined_nearest_region", "outside_regions"} <= set(messages(grouping))


def test_a_set_in_no_county_is_refused_with_the_likely_causes():
    with pytest.raises(InputError, match=r"lon 95.37, lat 29.76.*swapped.*negative"):
        group(one_storm(at((95.37, 29.76))), "county")


def test_counties_of_one_name_are_told_apart():
    grouping = group(one_storm({"county": ["48339", "01101", "48201"]}), "county")
    names = ["Montgomery County, AL", "Harris County", "Montgomery County, TX"]
    assert grouping.name.tolist() == names


def test_a_grid_past_the_limit_of_cells_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_GRID_CELLS", 100)
    data = one_storm(scattered((-96, 29, -95, 30), 500, seed=5))
    assert len(group(data, "grid:50km").region) < 100
    with pytest.raises(InputError, match=r"more than 100 cells.*larger cells"):
        group(data, "grid:1km")
