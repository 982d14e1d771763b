"""Codes, projections and mixed columns, as their publishers mean them."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose

from tests.weather.layers import mrms
from tests.weather.samples import EXPECTED, LAT, LON, SPOTS, VALUES, classic, raster, read, said
from zicore.errors import InputError
from zicore.weather.samples import Cover

MPH = 0.44704
A, B = (-96.0, 30.0), (-96.2, 30.1)
BANDS = [shapely.box(-97, 29, -95, 31), shapely.box(-96.1, 29.9, -95.9, 30.1)]


def test_a_packed_peak_is_a_value_and_imergs_code_is_not(tmp_path):
    values = np.where(VALUES == 6, 70, VALUES)
    scale = 70 / 65_533
    about = {"units": "mm", "scale_factor": scale, "add_offset": 32_766 * scale}
    rain = ("lat lon", np.rint(values / scale - 32_766).astype("i2"), about)
    path = classic(tmp_path / "a.nc", lon=("lon", LON, {}), lat=("lat", LAT, {}), p=rain)
    assert read(path).values[2] == pytest.approx(70)
    coded = raster(tmp_path / "a.tif", np.where(VALUES == 6, 29_999, VALUES).astype("u2"))
    assert read(coded, units="0.1mm").cover[2] == Cover.NO_DATA


def test_radar_that_saw_no_hail_or_did_not_look(tmp_path):
    values = np.select([VALUES == 1, VALUES == 4], [-1, -3], VALUES)
    hail = read(mrms(tmp_path / "a.grib2", values, 1, 3, 34), column="hail")
    assert_allclose(hail.values[:3], [0, np.nan, 6])
    rain = read(mrms(tmp_path / "b.grib2", values, 1, 6, 2))
    assert_allclose(rain.values[:3], [np.nan, np.nan, 6])


def test_outside_fills_a_grids_blanks_and_what_lies_beyond(tmp_path):
    path = raster(tmp_path / "a.tif", nodata=6, units=["cm"])
    sample = read(path, column="hail_mm", outside=0.5)
    assert_allclose(sample.values, [10, 40, 5, 90, 5])
    assert sample.cover[[2, 4]].tolist() == [Cover.BELOW] * 2
    with pytest.raises(InputError, match="cannot be -1"):
        read(path, outside=-1)


@pytest.mark.parametrize("is_inside", [True, False])
def test_a_mask_hides_cells(tmp_path, is_inside):
    path = raster(tmp_path / "a.tif", units=["mm"])
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_inside), rasterio.open(path, "r+") as file:
        file.write_mask(VALUES != 6)
    assert_allclose(read(path).values, [1, 4, np.nan, 9, np.nan])
    (tmp_path / "a.tif.msk").write_text("no mask")
    assert "mask_unread" in said(path)


UTM = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": -93.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
}
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "latitude_of_projection_origin": 90.0,
    "standard_parallel": 60.0,
    "longitude_of_projection_origin": -105.0,
}


@pytest.mark.parametrize(
    ("system", "mapping"),
    [
        ("EPSG:32615", UTM | {"false_easting": 500.0}),
        ("EPSG:32615", UTM | {"false_easting": 500_000.0}),
        ("+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +datum=WGS84", POLAR),
    ],
)
def test_projections_on_axes_in_km(tmp_path, system, mapping):
    x, y = pyproj.Proj(system)(-95, 30)
    spots = [pyproj.Proj(system)(x + 1e3 * a, y + 1e3 * b, inverse=True) for a, b in SPOTS]
    axes = {"x": ("x", x / 1e3 + LON, {"units": "km"}), "y": ("y", y / 1e3 + LAT, {"units": "km"})}
    rain = ("y x", VALUES, {"units": "mm", "grid_mapping": "crs"})
    path = classic(tmp_path / "a.nc", **axes, crs=("", np.int32(0), mapping), p=rain)
    assert_allclose(read(path, spots).values, EXPECTED)
    classic(path, **axes, crs=("", np.int32(0), {"grid_mapping_name": "ours"}), p=rain)
    with pytest.raises(InputError, match="'ours', lacks a parameter or is not known"):
        read(path, spots)


def test_a_kmz_has_its_linked_layers_and_no_others(tmp_path):
    swath = gpd.GeoDataFrame({"rain_mm": [20.0, 80]}, geometry=BANDS, crs=4326)
    swath.to_file(tmp_path / "gdal.kmz", driver="LIBKML")
    assert read(tmp_path / "gdal.kmz", [A, B]).values.tolist() == [80, 20]
    swath[:1].to_file(tmp_path / "low.kml", driver="KML")
    swath[1:].to_file(tmp_path / "high.kml", driver="KML")
    link = "<NetworkLink><Link><href>{}</href></Link></NetworkLink>".format
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        links = map(link, ("doc.kml", "in/low%20band.kml", tmp_path / "high.kml"))
        archive.writestr("doc.kml", f"<kml>{''.join(links)}</kml>")
        archive.write(tmp_path / "low.kml", "in/low band.kml")
    assert read(tmp_path / "a.kmz", [A]).values.tolist() == [20]
    assert "links_not_followed" in said(tmp_path / "a.kmz", [A])
    (tmp_path / "b.kml").write_text(f"<kml>{link('high.kml')}</kml>")
    with pytest.raises(InputError, match=r"links to 'high\.kml'"):
        read(tmp_path / "b.kml")


def table(folder, **columns):
    pd.DataFrame([A, B], columns=["lon", "lat"]).assign(**columns).to_csv(
        folder / "a.csv", index=False
    )
    return folder / "a.csv"


@pytest.mark.parametrize(
    "kinds",
    [
        {"TYPETEXT": ["TSTM WND GST", "HAIL"], "TYPECODE": ["G", "H"]},
        {"Event Type": ["Thunderstorm Wind", "Tornado"], "year_rank": [1, 2]},
        {"unit": ["mph", "inch"]},
    ],
)
def test_reports_of_other_kinds_are_left_out(tmp_path, kinds):
    path, options = table(tmp_path, MAG=[60, 2], **kinds), {"variable": "mag", "units": "mph"}
    assert_allclose(read(path, [A, B], "wind", **options).values, [60 * MPH] * 2)
    assert "rows_of_one_kind" in said(path, [A], "wind", **options)
    with pytest.raises(InputError, match="'mag:wind'"):
        read(path, [A], "rain", **options)


@pytest.mark.parametrize(
    "columns",
    [
        {"rain": [2, 30], "Units": ["in", "mm"]},
        {"rain": [2, 3], "rain_uom": ["inches", "cm"]},
        {"rain": ["2 in", "30 mm"]},
    ],
)
def test_each_row_is_read_in_its_own_units(tmp_path, columns):
    for units in (None, "in"):
        assert_allclose(read(table(tmp_path, **columns), [A, B], units=units).values, [50.8, 30])


def test_units_that_cannot_be_one_and_a_kind_that_is_only_a_remark(tmp_path):
    with pytest.raises(InputError, match=r"several units.*'mm', 'buckets'"):
        read(table(tmp_path, rain=[2, 3], unit=["mm", "buckets"]), [A], units="mm")
    path = table(tmp_path, rain_mm=[2, 3], weather_type=["rain", "hail"])
    assert_allclose(read(path, [A, B]).values, [2, 3])


def test_an_element_with_only_blanks_is_refused(tmp_path):
    path = table(tmp_path, date="2021-09-01", element=["PRCP", "TMAX"], value=[None, 3])
    with pytest.raises(InputError, match=r"PRCP of a\.csv has no values"):
        read(path, [A], units="mm", variable="PRCP")


def test_a_swaths_value_is_its_bands_lower_end_and_never_its_area(tmp_path):
    def swath(**columns):
        gpd.GeoDataFrame(columns, geometry=BANDS, crs=4326).to_file(tmp_path / "a.geojson")
        return tmp_path / "a.geojson"

    path = swath(band=["39-57 mph", "74+ mph"], area_km2=[900.0, 40])
    assert_allclose(read(path, [A, B], "wind").values / MPH, [74, 39])
    for columns in ({"AREA": [9.0, 4]}, {"Name": ["1", "2"]}, {"wind": ["TS", "H"], "n": [1, 2]}):
        with pytest.raises(InputError, match="nothing that looks like wind"):
            read(swath(**columns), [A], "wind", units="mph")
    assert read(swath(Name=["1", "2"]), [A], "wind", units="m/s", variable="name").values == [2]
