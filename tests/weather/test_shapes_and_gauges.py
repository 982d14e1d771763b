import zipfile
from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Geod

from tests.weather.samples import read, said
from zicore.data.account import Account
from zicore.errors import InputError
from zicore.geography.boundaries import counties
from zicore.geography.windows import area_km2
from zicore.weather.at_homes import sample_homes
from zicore.weather.footprint import Footprint
from zicore.weather.samples import Cover
from zicore.weather.sampling import open_sampler

BANDS = [
    shapely.box(-96.2, 29.8, -95.8, 30.2),
    shapely.box(-97, 29, -95, 31),
    shapely.box(0, 0, 1, 1),
]
SPOTS = [(-96, 30), (-96.5, 30), (-98, 30), (0.5, 0.5)]
A, B = (-96.0, 30.0), (-96.2, 30.1)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.json", "a.kml", "a.zip"])
def test_the_largest_band_wins_in_each_format(tmp_path, name):
    swath = gpd.GeoDataFrame(
        {"id": [1, 2, 3], "gust_kmh": [180, 90, -9999]}, geometry=BANDS, crs=4326
    )
    path = tmp_path / name
    if name == "a.zip":
        swath.to_file(tmp_path / "swath.shp")
        swath.set_geometry(gpd.points_from_xy([0, 1, 2], [0, 1, 2]), crs=4326).to_file(
            tmp_path / "track.shp"
        )
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, part.name)
    else:
        (swath.to_crs(3857) if name == "a.gpkg" else swath).to_file(
            path, {"a.kml": "KML"}.get(name)
        )
    sample = read(path, SPOTS, "wind", outside=36)
    assert_allclose(sample.values, [50, 25, 10, np.nan])
    assert sample.cover.tolist() == [Cover.VALUE, Cover.VALUE, Cover.BELOW, Cover.NO_DATA]


def test_bands_may_be_named_with_their_units(tmp_path):
    gpd.GeoDataFrame({"name": ["2.5 in", "1 in"]}, geometry=BANDS[:2], crs=4326).to_file(
        tmp_path / "a.kml", "KML"
    )
    assert_allclose(read(tmp_path / "a.kml", SPOTS[:2], "hail_mm").values, [63.5, 25.4])


@pytest.fixture
def table(tmp_path):
    def write(header, *rows):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "gauges.csv").write_text("\n".join(lines))
        return tmp_path / "gauges.csv"

    return write


def test_gauges_are_weighted_by_inverse_square_distance(table, tmp_path):
    path, home = table("Longitude,Latitude,Rain (in)", (*A, 2), (*B, "T")), (-96.05, 30.1)
    weights = [Geod(ellps="WGS84").inv(*home, *gauge)[2] ** -2 for gauge in (A, B)]
    expected = [np.average([50.8, 0], weights=weights), 50.8, np.nan]
    points = gpd.GeoDataFrame({"rain_in": [2, 0]}, geometry=shapely.points([A, B]), crs=4326)
    points.to_file(tmp_path / "gauges.geojson")
    for each in (path, tmp_path / "gauges.geojson"):
        assert_allclose(read(each, [home, A, (-90, 30)]).values, expected, rtol=5e-3)
    assert not said(path, [home])
    assert "gauges_far" in said(path, [(-97, 30)])


@pytest.mark.parametrize("code", [-9999, -1, 9999, 999.9, "broken"])
def test_a_gauges_code_is_no_rain(table, code):
    path = table("lon,lat,rain_mm", (*A, code), (*B, 12), (-96.3, 30, 12))
    assert read(path, [A]).values == pytest.approx([12])
    assert "data row 1" in said(path, [A])["readings_unusable"].message


def test_hourly_gauges_add_up_and_need_to_be_told_so(table):
    hours = {"01 22:00": 3, "01 23:00": 2, "02 00:00": 4}
    path = table(
        "station,lon,lat,time,rain_mm", *(("a", *A, f"2021-09-{h}", mm) for h, mm in hours.items())
    )
    for how, expected in {"sum": 9, "max": 4, "max-day": 5}.items():
        assert read(path, [A], over_time=how).values == pytest.approx([expected])
    with pytest.raises(InputError, match="sum or max"):
        read(path, [A], start=date(2021, 9, 1))
    with pytest.raises(InputError, match="no time on the storm's days"):
        read(path, [A], start=date(2021, 9, 5))
    longer = {"start": date(2021, 9, 1), "end": date(2021, 9, 3), "over_time": "sum"}
    assert "weather_days_missing" in said(path, [A], **longer)


def test_stated_mornings_elements_and_failed_checks(table):
    day = {"start": date(2021, 9, 1), "units": "mm"}
    rows = [("a", *A, "2021-09-01", 1, '",,7,0700"'), ("a", *A, "2021-09-02", 80, '",,7,0700"')]
    rows += [("b", *B, "2021-09-01", 500, '",G,W,2400"')]
    path = table("STATION,LONGITUDE,LATITUDE,DATE,PRCP,PRCP_ATTRIBUTES", *rows)
    assert read(path, [A, B], **day).values == pytest.approx([80, 80])
    path = table("lon,lat,element,value", (*A, "PRCP", 7), (*A, "TMAX", 30))
    assert read(path, [A], units="mm").values == pytest.approx([7])


def test_morning_volunteers_do_not_halve_the_wettest_day(table):
    readings = [("USW1", *A, "2021-09-01", 100), ("USW1", *A, "2021-09-02", 0)]
    readings += [("US1NY", *B, "2021-09-01", 0), ("US1NY", *B, "2021-09-02", 100)]
    path = table("station,lon,lat,date,rain_mm", *readings)
    for how in ("max", "sum"):
        assert read(path, [np.mean([A, B], axis=0)], over_time=how).values == pytest.approx([100])


def test_a_county_takes_its_mean_by_area():
    (harris,) = counties(["48201"])["geometry"]
    wet = area_km2(harris.intersection(shapely.box(-95.25, 29, -94, 31))) / area_km2(harris)
    values = np.where(np.arange(8) < 3, 10.0, 110)[None]
    homes = pd.DataFrame({"county": pd.Categorical(["48201", "48113", "48201", "99999"])})
    footprint = Footprint.of_array(values, (-96, 29, -94, 31), "mm")
    with open_sampler(footprint, "rain", None, Account()) as sampler:
        sample = sample_homes(sampler, homes)
    assert_allclose(sample.values, [10 + 100 * wet, np.nan, 10 + 100 * wet, np.nan], rtol=5e-3)
    assert sample.is_missing.tolist() == [False, True, False, True]
