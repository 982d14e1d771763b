from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest

from tests.weather.tracks import HURDAT2, KNOT, northward, track_of
from zicore import InputError, Track
from zicore.weather.tracks import wind
from zicore.weather.tracks.wind import peak_wind, track_km

EAST = np.array([-4, -2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2, 4])
# stormwindmodel's calc_grid_winds_cpp on land, for `northward` in 1,000 steps, with its parameters
# from will7a, will10a to will10c, solve_for_xi and calc_R1.
STORMWINDMODEL = {
    30: [5.5, 11.3, 16.2, 20, 22.3, 23.7, 24.4, 23.3, 18.8, 12.8, 6.2],
    60: [6.4, 16.1, 25.8, 34.8, 44.6, 47.6, 48.5, 37.8, 27.5, 17, 6.9],
}


def across(track, east=EAST, lon=-50, lat=25.0):
    return peak_wind(track, lon + np.asarray(east, float), np.full(len(east), lat))


@pytest.mark.parametrize("peak", STORMWINDMODEL)
def test_the_profile_is_that_of_stormwindmodel(peak):
    assert across(northward(peak)) == pytest.approx(STORMWINDMODEL[peak], abs=0.25)


def test_the_southern_hemisphere_is_a_mirror_and_the_date_line_is_nothing():
    usual = across(northward(60))
    assert across(northward(60, 80, (-20, -30)), lon=80, lat=-25.0) == pytest.approx(usual)
    over = across(northward(60, lon=(179, -179)), lon=180)
    assert over == pytest.approx(across(northward(60, lon=(-51, -49))))
    assert northward(60, lon=(179, 181)) == northward(60, lon=(179, -179))


def test_ten_minute_winds_are_raised():
    slow = northward(44, averaging_minutes=10)
    assert across(slow) == pytest.approx(across(northward(50)))


def test_a_still_storm_has_each_quadrants_wind_at_its_radii():
    km = np.array([300, 200, 120, 250])
    still = northward(50, lat=(25, 25), radii_km=[[*km, *[0] * 8]] * 2, rmw_km=[30, 30])
    geod, centre = pyproj.Geod(ellps="sphere"), ([-50] * 4, [25] * 4)
    lon, lat, _ = geod.fwd(*centre, [45, 135, 225, 315], 850 * km)
    at_radii = peak_wind(still, np.array(lon), np.array(lat))
    assert at_radii == pytest.approx([0.8 * 34 * KNOT] * 4, rel=0.02)
    assert across(still, [30 / 100.8], lat=25.0) == pytest.approx(0.8 * 50, rel=0.01)


def test_wide_radii_do_not_carry_the_wind_far_beyond_them():
    usual, wide = northward(22), northward(22, radii_km=[[200] * 4 + [0] * 8] * 2)
    near, middle, far = across(wide, [1.7, 4, 8]) / across(usual, [1.7, 4, 8])
    assert near > 1.1 and middle == pytest.approx(near, rel=0.05) and far < 1.05 * near


@pytest.mark.parametrize("lon", [-99, 110])
def test_a_peak_over_land_is_not_slowed_twice(lon):
    inland = northward(30, lon, (30, 40))
    assert across(inland, np.linspace(0, 1, 50), lon, 35.0).max() == pytest.approx(30, rel=0.03)


@pytest.mark.parametrize("east", [0, 0.1, 0.3, 1, 3])
def test_a_small_fast_storm_leaves_no_scallops(east):
    times = pd.date_range("2020-01-01", periods=6, freq="6h")
    fast = Track("X", "", times, [-50] * 6, 15 + 3 * np.arange(6), [65] * 6, rmw_km=[10] * 6)
    lat = np.linspace(20, 25, 2000)
    along = peak_wind(fast, np.full(len(lat), -50 + east), lat)
    assert np.abs(along / np.polyval(np.polyfit(lat, along, 2), lat) - 1).max() < 0.015


def test_the_shortcuts_find_the_peak_of_every_step():
    track, rng = track_of(HURDAT2, "AL012020"), np.random.default_rng(0)
    lon, lat = rng.normal(-97, 1, 200), rng.normal(28, 1, 200)
    path, places = wind._path(track), wind.on_sphere(lon, lat)
    steps = range(len(path.axes))
    every = [max(wind._at_step(places, i, *path[1:], step) for step in steps) for i in range(200)]
    assert peak_wind(track, lon, lat) == pytest.approx(every, rel=0.01)


def test_far_places_have_no_wind_and_blank_ones_none_known():
    lon, lat = np.array([-30.0, 130, np.nan]), np.array([25.0, -25, 25])
    np.testing.assert_array_equal(peak_wind(northward(60), lon, lat), [0, 0, np.nan])
    assert np.isnan(track_km(northward(60), lon, lat)).tolist() == [False, False, True]


def test_the_distance_is_to_the_line_and_not_to_its_fixes():
    geod, track = pyproj.Geod(ellps="sphere"), northward(40, lon=(175, -176), lat=(-15, -19))
    line = np.array(geod.npts(175, -15, -176, -19, 20_000, initial_idx=0, terminus_idx=0)).T
    lon, lat = np.array([179.9, -179.5, 170, -150, 0]), np.array([-17.0, -17.3, -14, -30, 50])
    each = (geod.inv(*np.broadcast_arrays(x, y, *line))[2] for x, y in zip(lon, lat, strict=True))
    expected = [metres.min() / 1000 for metres in each]
    assert track_km(track, lon, lat) == pytest.approx(expected, rel=0.002, abs=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wind": [115, 120]}, "wind of 115 .* outside 0 to 110 m/s"),
        ({"wind": [30, np.nan]}, "wind of nan"),
        ({"lat": [20]}, r"lat of shape \(1,\)"),
        ({"times": ["2020-01-02", "2020-01-01"]}, "out of order"),
        ({"times": ["2020-01-02"]}, "under two positions"),
        ({"averaging_minutes": 60}, "over 60 minutes"),
    ],
)
def test_a_track_made_in_code_is_checked(change, message):
    with pytest.raises(InputError, match=message):
        replace(northward(40), **change)


def test_a_tight_core_with_a_wide_skirt_meets_all_three_radii():
    """Michael's at landfall. With the paper's A alone, the core's wind is a third too high."""
    km = 1.852 * np.array([140, 80, 35])
    still = northward(140 * KNOT, lat=(25, 25), radii_km=[np.repeat(km, 4)] * 2, rmw_km=[18, 18])
    lon, lat, _ = pyproj.Geod(ellps="sphere").fwd([-50] * 3, [25] * 3, [45] * 3, 850 * km)
    at_radii = peak_wind(still, np.array(lon), np.array(lat))
    assert at_radii == pytest.approx(0.8 * KNOT * np.array([34, 50, 64]), rel=0.15)
