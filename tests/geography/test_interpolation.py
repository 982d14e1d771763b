import numpy as np
import pytest
from pyproj import Geod

from zicore.geography.interpolation import NEIGHBOURS, inverse_distance, on_sphere


@pytest.mark.parametrize("n_stations", [1, NEIGHBOURS, 40])
def test_agrees_with_a_loop_over_great_circles(n_stations):
    rng = np.random.default_rng(n_stations)
    lon, lat = rng.uniform((-97, 29), (-95, 31), (n_stations, 2)).T
    readings, places = rng.uniform(0, 100, n_stations), rng.uniform((-97, 29), (-95, 31), (20, 2))
    expected = []
    for x, y in places:
        here = np.full(n_stations, x), np.full(n_stations, y)
        distance = np.atleast_1d(Geod(a=6371e3, f=0).inv(*here, lon, lat)[2])
        nearest = np.argsort(distance)[:NEIGHBOURS]
        expected.append(np.average(readings[nearest], weights=distance[nearest] ** -2))
    stations = on_sphere(lon, lat)
    found = inverse_distance(stations, readings, on_sphere(*places.T))
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    np.testing.assert_allclose(inverse_distance(stations, readings, stations), readings)
