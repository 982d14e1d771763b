import numpy as np
import pytest
import shapely

from tests.levels.cases import GEOD, geodesic_km2, messages, one_storm, scattered
from zicore.data.storm_windows import storm_windows
from zicore.geography.boundaries import counties
from zicore.geography.windows import area_km2, buffer_km, hull_window
from zicore.levels.quadrature import area_findings, weights

SHAPES = [
    shapely.Polygon([(-100, 26), (-94, 29), (-97, 35)]),
    shapely.Polygon([(10, 69), (10, 71), (14, 70)]),  # clockwise
    shapely.box(150, -35, 152, -33).difference(shapely.Point(151, -34).buffer(0.5)),
    shapely.box(-0.001, -0.001, 0.001, 0.002),
    counties(["48167"])["geometry"][0],
]


def test_areas_agree_with_pyproj():
    expected = [geodesic_km2(shape) for shape in SHAPES]
    assert area_km2(SHAPES) == pytest.approx(expected, rel=1e-6)
    assert area_km2(SHAPES[0]) == pytest.approx(expected[0], rel=1e-6)


def test_only_polygons_have_area():
    line = shapely.LineString([(0, 0), (1, 1), (2, 0), (0, 0)])
    mixed = shapely.GeometryCollection([line, shapely.MultiPolygon(SHAPES[:2])])
    assert area_km2([None, line, shapely.Point(1, 2)]).tolist() == [0, 0, 0]
    assert area_km2(mixed) == pytest.approx(area_km2(SHAPES[:2]).sum())


@pytest.mark.parametrize("lat", [-40, 0, 30, 65])
def test_a_buffer_is_as_wide_as_asked(lat):
    ring = shapely.get_coordinates(buffer_km(shapely.Point(20, lat), 5))
    metres = GEOD.inv(np.full(len(ring), 20), np.full(len(ring), lat), *ring.T)[2]
    assert metres == pytest.approx(5000, rel=1e-3)


def test_a_hull_with_no_area_gets_a_buffer_of_one_km():
    assert area_km2(hull_window([-95], [30])) == pytest.approx(np.pi, rel=5e-3)
    length = GEOD.inv(-95, 30, -95.2, 30.2)[2] / 1000
    line = hull_window([-95, -95.1, -95.2], [30, 30.1, 30.2])
    assert area_km2(line) == pytest.approx(np.pi + 2 * length, rel=5e-3)


def test_the_window_is_the_given_geometry_or_else_the_hull():
    homes, box = scattered((-96, 29, -95, 30), 50), shapely.box(-97, 28, -94, 31)
    assert storm_windows(one_storm(homes, window=box))[0].equals(box)
    hull = shapely.MultiPoint(np.column_stack([homes["lon"], homes["lat"]])).convex_hull
    assert storm_windows(one_storm(homes))[0].equals(hull)


@pytest.mark.parametrize("window", [None, shapely.Point(-95.4, 29.8)])
def test_a_window_that_is_a_point_is_buffered_and_says_so(window):
    data = one_storm({"lon": [-95.4] * 2, "lat": [29.8] * 2}, window=window)
    assert weights(data, "county", "area") == pytest.approx([np.pi / 2] * 2, rel=5e-3)
    said = messages([*data.findings, *area_findings(data, "county")])
    assert any("1 km" in message for message in said.values())
