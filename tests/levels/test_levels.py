import json

import numpy as np
import pytest
import shapely

from tests.levels.cases import GEOD, geodesic_km2, one_storm, scattered
from tests.sets import small_demo
from zicore.errors import InputError
from zicore.levels.grouping import group
from zicore.levels.level import Level, available_levels, grid_sizes, resolve_level
from zicore.levels.shapes import region_shapes

HOMES = scattered((-96, 29.5, -95, 30.5), 200)


@pytest.mark.parametrize("name", ["county", "community", "grid:20km", "grid:2.5km", "points"])
@pytest.mark.parametrize("rounding", [None, 0.1])
def test_a_level_survives_json_and_its_own_name(name, rounding):
    data = one_storm(HOMES, rounding=rounding)
    level = resolve_level(name, data)
    assert level.name == name
    assert Level.from_json(json.loads(json.dumps(level.to_json()))) == level


def test_other_spellings_of_a_level():
    data = one_storm(HOMES)
    spelled = [resolve_level(text, data).name for text in (" County", "grid:500m", "GRID: 20")]
    assert spelled == ["county", "grid:0.5km", "grid:20km"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("state", "not a level"),
        ("zip", "needs a zip column"),
        ("grid:-5km", "not a level"),
        ("grid:nankm", "not a level"),
        ("grid:0km", "out of range"),
        ("grid:0.001km", "out of range"),
        ("grid:99999km", "out of range"),
        ("region", "needs a region column"),
        ("missing.geojson", "no file of polygons"),
    ],
)
def test_a_bad_level_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        resolve_level(text, one_storm(HOMES))


def test_a_set_without_coordinates_is_pointed_to_its_regions():
    data = one_storm({"region": ["x", "y"]}, {"region": ["x"]})
    assert available_levels(data, for_fitting=True) == ["region"]
    assert grid_sizes(data) == []
    for level in ("county", "community", "grid:5km"):
        with pytest.raises(InputError, match=r"lon and lat.*choose region"):
            resolve_level(level, data)


def test_claims_by_county_can_be_fitted_only_by_county():
    data = one_storm(HOMES, {"county": ["48201"]})
    assert available_levels(data, for_fitting=True) == ["county"]
    assert available_levels(data, for_fitting=False) == ["county", "community", "grid:20km"]


@pytest.mark.parametrize("corner", [(-98, 28), (8, 58), (148, -37), (-2, -2)])
def test_grid_cells_have_equal_areas_and_are_square_in_the_middle(corner):
    lon, lat = corner
    data = one_storm(scattered((lon, lat, lon + 4, lat + 4), 60))
    cells = region_shapes(data, "grid:20km", group(data, "grid:20km").region)
    assert [geodesic_km2(cell) for cell in cells] == pytest.approx([400] * len(cells), rel=1e-6)
    west, _, east, _ = shapely.bounds(cells[0])
    assert GEOD.inv(west, lat + 2, east, lat + 2)[2] == pytest.approx(20_000, rel=1e-4)


def test_a_rounded_set_gets_whole_multiples_of_its_rounding():
    data = small_demo()
    widths = [resolve_level(f"grid:{km}km", data).lattice.width for km in (1, 14, 20, 50)]
    assert widths == [0.1, 0.1, 0.2, 0.5]
    assert resolve_level("grid:20km", data).label == "20 km grid (0.2°)"
    offered = [resolve_level(f"grid:{km}km", data).lattice.width for km in grid_sizes(data)]
    assert grid_sizes(data)[0] == 10
    assert (np.diff(offered) > 0).all()


@pytest.mark.parametrize(
    "plain",
    [
        {"kind": "state"},
        {"kind": "grid", "size_km": 20, "lattice": {"width": 0}},
        {"kind": "grid", "size_km": 20, "lattice": {"width": 0.2, "cell_km2": -1}},
        {"kind": "polygons", "polygons": {"source": "x", "ids": ["a"], "wkb": ["0102"]}},
    ],
)
def test_a_damaged_level_is_refused(plain):
    with pytest.raises(ValueError, match=r"unknown|range|damaged"):
        Level.from_json(plain)
