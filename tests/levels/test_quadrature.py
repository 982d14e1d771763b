import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad

from tests.levels.cases import geodesic_km2, messages, one_storm, scattered
from zicore.arrays import run_sums
from zicore.errors import InputError
from zicore.geography.boundaries import counties, county_at
from zicore.geography.windows import hull_window
from zicore.levels.grouping import group
from zicore.levels.quadrature import area_findings, weights
from zicore.levels.shapes import region_shapes

BOX = (-97.6, 30.0, -97.0, 30.6)


def region_totals(data, level):
    grouping = group(data, level)
    return run_sums(weights(data, level, "area")[grouping.order], grouping.starts)


def assert_sums_to_shared_area(data, level, window):
    shapes = region_shapes(data, level, group(data, level).region)
    shared = np.array([geodesic_km2(shape.intersection(window)) for shape in shapes])
    floor = np.minimum(1, 0.01 * np.minimum([*map(geodesic_km2, shapes)], geodesic_km2(window)))
    assert region_totals(data, level) == pytest.approx(np.maximum(shared, floor), rel=1e-5)


@given(st.integers(0, 10**6), st.sampled_from(["county", "community", "grid:13km", "grid:90km"]))
def test_weights_sum_to_the_area_of_the_region_in_the_window(seed, level):
    window = hull_window(**scattered(BOX, 5, seed))
    assert_sums_to_shared_area(
        one_storm(scattered(BOX, 25, seed + 1), window=window), level, window
    )


@pytest.mark.parametrize("level", ["county", "community"])
def test_a_window_of_coastal_counties_with_a_hole(level):
    window = shapely.union_all(counties(["48167", "48039"])["geometry"])
    window = window.difference(shapely.Point(-95.4, 29.2).buffer(0.08))
    homes = pd.DataFrame(scattered((-95.7, 29.0, -94.8, 29.7), 80))
    data = one_storm(homes[pd.notna(county_at(homes["lon"], homes["lat"]))], window=window)
    assert_sums_to_shared_area(data, level, window)


@pytest.mark.parametrize("level", ["community", "points"])
def test_weights_integrate_a_field_however_the_homes_bunch(level):
    def field(lat, lon):
        return np.exp(4 * (lon + 97.3) + 2 * (lat - 30.3))

    even, town = scattered(BOX, 20_000), scattered((-97.13, 30.47, -97.1, 30.5), 20_000)
    homes = {name: np.concatenate([even[name], town[name]]) for name in even}
    window = shapely.box(*BOX)
    w = weights(one_storm(homes, window=window), level, "area")
    mean = dblquad(field, -97.6, -97, 30, 30.6)[0] / window.area
    values = field(homes["lat"], homes["lon"])
    assert w @ values == pytest.approx(mean * geodesic_km2(window), rel=0.01)
    assert values.mean() > 1.5 * mean


def test_homes_in_one_tile_share_it():
    homes = {"lon": [-97.34, -97.34, -97.34, -97.26], "lat": [30.3] * 4}
    w = weights(one_storm(homes, window=shapely.box(*BOX)), "community", "area")
    assert w / w.sum() == pytest.approx([1 / 6, 1 / 6, 1 / 6, 1 / 2])


def test_regions_with_no_outline_share_the_window_by_nearness():
    lon, lat = np.meshgrid(np.linspace(-97.57, -97.03, 10), np.linspace(30.03, 30.57, 10))
    homes = {"lon": lon.ravel(), "lat": lat.ravel()}
    window = shapely.box(*BOX)
    data = one_storm(homes | {"region": np.where(lon.ravel() < -97.42, "a", "b")}, window=window)
    assert region_totals(data, "region") / geodesic_km2(window) == pytest.approx([0.3, 0.7])


def test_a_county_outside_the_window_gets_the_floor_and_a_note():
    homes = {"lon": [-97.3, -97.31], "lat": [30.1, 30.1], "county": ["48021", "48201"]}
    data = one_storm(homes, window=shapely.box(*BOX))
    assert weights(data, "county", "area")[1] == 1
    assert messages(area_findings(data, "county"))["area_floor"].startswith("1 storm-region")


def test_a_county_code_with_no_boundary_takes_the_ground_near_its_homes():
    window = shapely.box(-72.8, 41.6, -72.6, 41.8)
    data = one_storm(scattered(window.bounds, 30) | {"county": "09110"}, window=window)
    assert "09110" in messages(group(data, "county"))["county_without_boundary"]
    assert region_totals(data, "county") == pytest.approx([geodesic_km2(window)])


def test_policy_and_given_weights_need_no_coordinates():
    data = one_storm({"region": ["b", "a"], "weight": [2.5, 0.5]})
    assert weights(data, "region", "policy").tolist() == [1, 1]
    assert weights(data, "region", "given").tolist() == [2.5, 0.5]
    with pytest.raises(InputError, match="need lon and lat"):
        weights(data, "region", "area")
    with pytest.raises(InputError, match="need a weight column"):
        weights(one_storm({"region": ["a"]}), "region", "given")
