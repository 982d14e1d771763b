import numpy as np
import pytest
import shapely

from tests.levels.cases import scattered
from zicore.geography.boundaries import box_names, cities, counties, county_at, county_table
from zicore.geography.windows import area_km2


def test_every_state_is_bundled_with_valid_shapes():
    table = county_table().set_index("fips")
    assert table["state"].nunique() == 56
    assert (table["state"] == "TX").sum() == 254
    assert table.loc[["01001", "22071", "35013", "51510"], "name"].tolist() == [
        "Autauga County",
        "Orleans Parish",
        "Doña Ana County",
        "Alexandria city",
    ]
    shapes = counties()["geometry"].to_numpy()
    assert len(shapes) == len(table)
    assert (shapely.is_valid(shapes) & (shapely.area(shapes) > 0)).all()


def test_a_county_has_the_area_that_the_census_states():
    # ALAND + AWATER of Keokuk County, Iowa, in cb_2016_us_county_500k.
    assert area_km2(counties(["19107"])["geometry"][0]) == pytest.approx(1501.997, rel=2e-3)


def test_known_places_fall_in_their_counties():
    lon, lat = (
        [-95.37, -86.30, -73.97, -157.86, 2.35, np.nan],
        [29.76, 32.37, 40.78, 21.31, 48.9, 1],
    )
    assert county_at(lon, lat).tolist() == ["48201", "01101", "36061", "15003", None, None]


def test_the_raster_shortcut_agrees_with_testing_every_point():
    bounds = (-99, 30, -96, 33)
    points = scattered(bounds, 40_000)
    expected = np.full(40_000, None)
    for fips, shape in counties(bounds=bounds)[["fips", "geometry"]].to_numpy():
        expected[shapely.contains_xy(shape, points["lon"], points["lat"])] = fips
    assert (county_at(points["lon"], points["lat"]) == expected).all()


def test_a_point_on_a_border_joins_exactly_one_county():
    harris, montgomery = counties(["48201", "48339"])["geometry"]
    border = shapely.get_coordinates(harris.boundary.intersection(montgomery.boundary))
    assert len(border) > 10
    assert set(county_at(*border.T)) == {"48201"}


def test_a_point_just_offshore_joins_the_nearest_county_and_a_far_one_none():
    assert not counties(["48167"])["geometry"][0].intersects(shapely.Point(-94.78, 29.24))
    assert county_at([-94.78, -94.0], [29.24, 28.0]).tolist() == ["48167", None]


def test_cities_come_largest_first():
    assert cities((-96, 29, -94, 31))["name"][0] == "Houston"


def test_a_place_by_the_border_is_named_after_a_town_on_its_own_side():
    brownsville, matamoros = [-97.56, 25.8, -97.44, 25.92], [-97.56, 25.7, -97.46, 25.8]
    both = [-97.8, 25.6, -97.3, 26.1]
    names = box_names(np.array([brownsville, matamoros, both]))
    assert "Brownsville" in names[0] and "Matamoros" in names[1]
    assert names[2] == "Around Brownsville"
