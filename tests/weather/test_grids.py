import gzip
import zipfile
from datetime import date

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_allclose
from rasterio.transform import Affine

from tests.weather.samples import (
    EXPECTED,
    LAT,
    LON,
    SPOTS,
    VALUES,
    classic,
    grib,
    hdf5,
    north_up,
    raster,
    read,
    said,
)
from zicore.errors import InputError
from zicore.files import Upload
from zicore.weather import grid
from zicore.weather.footprint import Footprint
from zicore.weather.samples import Cover

MM, EAST, NORTH = {"units": "mm"}, {"units": "degrees_east"}, {"units": "degrees_north"}
PLAIN = {"lon": ("lon", LON, EAST), "lat": ("lat", LAT, NORTH), "p": ("lat lon", VALUES, MM)}
LONS, LATS = np.meshgrid(LON, LAT)
PACKED = MM | {"scale_factor": 0.01, "add_offset": 5.0, "_FillValue": np.int16(-32767)}
HOURS = {"time": ("time", [22.0, 23, 24], {"units": "hours since 2021-09-01 00:00:0.0"})}
RASTERS = {
    "a.tif": {},
    "to-360.tif": {"transform": north_up(262, 32, 1)},
    "south-up.tif": {"values": VALUES[::-1], "transform": Affine(1, 0, -98, 0, 1, 29)},
    "turned.tif": {"values": VALUES.T, "transform": Affine(0, 1, -98, -1, 0, 32)},
    "packed.tif": {"values": (VALUES * 10 - 20).astype("i2"), "scales": [0.1], "offsets": [2]},
    "a.bil": {"driver": "EHdr", "values": VALUES.astype("f4")},
    "envi.bsq": {"driver": "ENVI"},
    "a.asc": {"driver": "AAIGrid"},
    "no-crs.txt": {"driver": "AAIGrid", "crs": None},
    "world-file.tif": {"PROFILE": "BASELINE", "TFW": "YES"},
}
NETCDFS = {
    "plain": {},
    "south up": {"lat": ("lat", LAT[::-1], NORTH), "p": ("lat lon", VALUES[::-1], MM)},
    "westward": {"lon": ("lon", LON[::-1], EAST), "p": ("lat lon", VALUES[:, ::-1], MM)},
    "to 360": {"lon": ("lon", LON + 360, EAST)},
    "longitude first": {"p": ("lon lat", VALUES.T, MM)},
    "no attributes": {"lon": ("lon", LON, {}), "lat": ("lat", LAT, {})},
    "uneven": {"lat": ("lat", [31.5, 30.5, 28.5], NORTH)},
    "packed": {"p": ("lat lon", (VALUES * 100 - 500).astype("i2"), PACKED)},
    "unsigned": {
        "p": (
            "lat lon",
            (VALUES * 20).astype("u1").view("i1"),
            MM | {"_Unsigned": "true", "scale_factor": 0.05},
        )
    },
    "metres": {"p": ("height lat lon", VALUES[None] / 1e3, {"units": "m"})},
    "maps": {"lon": ("y x", LONS + 360, {}), "lat": ("y x", LATS, {}), "p": ("y x", VALUES, MM)},
    "maps, turned": {
        "lon": ("y x", LONS, EAST),
        "lat": ("y x", LATS, NORTH),
        "p": ("x y", VALUES.T, MM),
    },
    "maps at each time": {
        "lon": ("Time y x", LONS[None], EAST),
        "lat": ("Time y x", LATS[None], NORTH),
        "p": ("Time y x", VALUES[None], MM),
    },
}


@pytest.mark.parametrize("name", RASTERS)
def test_each_raster_gives_its_cells(tmp_path, name):
    path = raster(tmp_path / name, **RASTERS[name])
    assert_allclose(read(path, units="mm").values, EXPECTED)


@pytest.mark.parametrize("write", [classic, hdf5])
@pytest.mark.parametrize("layout", NETCDFS)
def test_each_layout_of_netcdf_gives_its_cells(tmp_path, write, layout):
    assert_allclose(read(write(tmp_path / "a.nc", **PLAIN | NETCDFS[layout])).values, EXPECTED)


def test_netcdf_as_gdal_writes_it_and_in_a_group(tmp_path):
    rasterio.shutil.copy(raster(tmp_path / "a.tif"), tmp_path / "a.nc", "netCDF", FORMAT="NC4")
    assert_allclose(read(tmp_path / "a.nc", units="mm").values, EXPECTED)
    assert_allclose(read(hdf5(tmp_path / "b.h5", "Grid", **PLAIN)).values, EXPECTED)


@pytest.mark.parametrize(
    ("crs", "size", "units"),
    [
        ("EPSG:27700", 5_000, "m"),
        ("+proj=lcc +lat_1=45 +lat_2=60 +lat_0=50 +lon_0=10 +R=6371229", 3_000, "km"),
        (
            "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84",
            0.1,
            "degrees",
        ),
    ],
)
def test_a_grid_in_any_system(tmp_path, crs, size, units):
    crs = pyproj.CRS(crs)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(-2, 53)
    back = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    spots = [back(x + size * (lon + 98), y + size * (lat - 32)) for lon, lat in SPOTS]
    per = 1e3 if units == "km" else 1
    mapping = crs.to_cf("WKT1_GDAL" if units == "m" else "WKT2_2019")
    mapping = {key: value for key, value in mapping.items() if key != "crs_wkt" or units == "m"}
    east, north = x + size * (LON + 98), y + size * (LAT - 32)
    axes = classic(
        tmp_path / "axes.nc",
        x=("x", east / per, {"units": units}),
        y=("y", north / per, {"units": units}),
        projection=("", np.int32(0), mapping),
        p=("y x", VALUES, MM | {"grid_mapping": "projection"}),
    )
    lons, lats = back(*np.meshgrid(east, north))
    maps = {"lon": ("y x", lons, EAST), "lat": ("y x", lats, NORTH), "p": ("y x", VALUES, MM)}
    tiff = raster(tmp_path / "a.tif", crs=crs.to_wkt(), transform=north_up(x, y, size))
    for path in (axes, hdf5(tmp_path / "maps.nc", **maps), tiff):
        assert_allclose(read(path, spots, units="mm").values, EXPECTED, err_msg=path.name)


def test_a_grid_across_the_date_line(tmp_path):
    spots = [(178.2, 31.5), (-178.2, 29.5), (0, 30)]
    tiff = raster(tmp_path / "a.tif", transform=north_up(178, 32, 1), units=["mm"])
    folded = {"lon": ("lon", [178.5, 179.5, -179.5, -178.5], EAST)}
    for path in (tiff, classic(tmp_path / "a.nc", **PLAIN | folded)):
        assert_allclose(read(path, spots).values, [1, 12, np.nan])


def test_archives_uploads_and_arrays(tmp_path, monkeypatch):
    raster(tmp_path / "Pluie é.bil", VALUES.astype("f4"), driver="EHdr")
    uploads = [Upload(path.name, path.read_bytes()) for path in tmp_path.iterdir()]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, content in [*uploads, ("stations.csv", b"lon,lat,p\n-96,30,77")]:
            archive.writestr(f"../in/{name.upper()}", content)
    packed = tmp_path / "a.nc.gz"
    packed.write_bytes(gzip.compress(classic(tmp_path / "a.nc", **PLAIN).read_bytes()))
    for files in (uploads, tmp_path / "a.zip", packed, [packed, str(packed)]):
        assert_allclose(read(files, units="mm").values, EXPECTED)

    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)  # as on Windows
    monkeypatch.setattr(grid, "BLOCK_CELLS", 1)
    assert_allclose(read(tmp_path / "Pluie é.bil", units="mm").values, EXPECTED)
    assert_allclose(
        read(Footprint.of_array(VALUES / 10, (-98, 29, -94, 32), "cm")).values, EXPECTED
    )


@pytest.mark.parametrize(
    ("code", "kind", "declared"),
    [
        *(
            (code, "f4", None)
            for code in (-1, -3, -9999, 999, 999.9, 9999, 9.999e20, -3.4e38, np.nan)
        ),
        *((255, "u1", None), (32767, "i2", None), (65535, "u2", None), (77, "i2", 77)),
    ],
)
def test_no_data_is_never_rain(tmp_path, code, kind, declared):
    values = np.where(VALUES == 6, code, VALUES).astype(kind)
    stated = {} if declared is None else {"missing_value": np.int16(declared)}
    tiff = raster(tmp_path / "a.tif", values, nodata=declared, units=["mm"])
    for path in (tiff, hdf5(tmp_path / "a.nc", **PLAIN | {"p": ("lat lon", values, MM | stated)})):
        sample = read(path)
        assert_allclose(sample.values, [1, 4, np.nan, 9, np.nan])
        assert sample.cover[[2, 4]].tolist() == [Cover.NO_DATA, Cover.OFF]


def test_what_only_looks_like_no_data_stays(tmp_path):
    packed = raster(tmp_path / "a.tif", (VALUES + 9993).astype("i2"), scales=[0.01], units=["mm"])
    assert read(packed).values[2] == pytest.approx(99.99)
    assert read(raster(tmp_path / "b.tif", -VALUES), column="temperature").values[2] == -6
    assert read(raster(tmp_path / "c.tif", -VALUES * 1e-9), units="m").values[2] == 0
    ranged = PLAIN | {"p": ("lat lon", VALUES, MM | {"valid_range": np.array([2.0, 8])})}
    assert_allclose(
        read(classic(tmp_path / "a.nc", **ranged)).values, [np.nan, 4, 6, np.nan, np.nan]
    )


def test_times_are_joined_as_asked(tmp_path):
    hourly = VALUES * np.array([3, 2, 4])[:, None, None]
    hourly[1, 0, 0] = np.nan
    path = classic(tmp_path / "a.nc", **PLAIN | HOURS | {"p": ("time lat lon", hourly, MM)})
    for options, times in (
        ({"over_time": "sum"}, 9),
        ({"over_time": "max"}, 4),
        ({"over_time": "max-day"}, 5),
        ({"over_time": "max", "start": date(2021, 9, 1)}, 3),
    ):
        assert_allclose(read(path, **options).values, times * np.array([np.nan, *EXPECTED[1:]]))
    rate = {"p": ("time lat lon", hourly / 3600, {"units": "kg m-2 s-1"})}
    assert read(classic(path, **PLAIN | HOURS | rate), over_time="sum").values[1] == pytest.approx(
        36
    )


def test_several_bands_messages_and_files(tmp_path):
    twice = 2 * np.array(EXPECTED)
    bands = raster(tmp_path / "bands.tif", [VALUES, VALUES], units=["mm"] * 2)
    files = [raster(tmp_path / "a.tif", units=["mm"]), raster(tmp_path / "b.tif", VALUES / 25.4)]
    assert_allclose(read(bands, over_time="sum").values, twice)
    assert_allclose(read(files, over_time="sum", units="in").values, twice)
    assert_allclose(read(grib(tmp_path / "a.grb2", [1, 2]), over_time="sum").values, twice)
    assert "weather_days_missing" in said(grib(tmp_path / "a.grb2", [1, 2, 4]), over_time="sum")
    with pytest.raises(InputError, match="2021-09-01 01:00 more than once"):
        read(grib(tmp_path / "a.grb2", [1, 1]), over_time="sum")
    so_far = raster(tmp_path / "so-far.tif", np.cumsum([VALUES] * 4, axis=0), units=["mm"] * 4)
    assert "running_total" in said(so_far, over_time="sum")


def test_a_variable_is_named_or_has_the_columns_name(tmp_path):
    gusts = {
        "height": ("height", [10.0, 80], {}),
        "gust": ("height lat lon", [VALUES, 2 * VALUES], {"units": "km h-1"}),
    }
    path = classic(tmp_path / "a.nc", **PLAIN | gusts)
    assert read(path, column="wind", variable="gust:height_80").values[2] == pytest.approx(12 / 3.6)
    with pytest.raises(InputError, match=r"several variables: .*'gust:height_10'"):
        read(path)
    with pytest.raises(InputError, match="cannot be converted to the m/s"):
        read(path, column="wind", variable="p")
    named = raster(tmp_path / "a.tif", [2 * VALUES, VALUES], descriptions=["wind", "Rain"])
    assert_allclose(read(named, units="mm").values, EXPECTED)


def test_stated_units_are_overruled_only_aloud(tmp_path):
    path = raster(tmp_path / "a.tif", units=["mm"])
    assert read(path, units="cm").values[0] == 10
    assert "units_overridden" in said(path, units="cm")
    assert not said(path, units="kg/m2")


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_refusals_name_the_cause(tmp_path):
    (tmp_path / "cut.tif").write_bytes(raster(tmp_path / "a.tif").read_bytes()[:200])
    (tmp_path / "cut.nc").write_bytes(classic(tmp_path / "a.nc", **PLAIN).read_bytes()[:-20])
    (tmp_path / "alone.bil").write_bytes(bytes(48))
    eastward = {"p": ("lat lon", VALUES, {"units": "m/s", "standard_name": "eastward_wind"})}
    for path, units, cause in (
        (tmp_path / "a.tif", None, "does not state its units"),
        (tmp_path / "a.tif", "mm/h", "holds a rate"),
        (tmp_path / "a.tif", "km", "beyond any rain on record"),
        (tmp_path / "none.tif", "mm", "no footprint file"),
        (tmp_path / "cut.tif", "mm", "cut.tif is damaged"),
        (tmp_path / "cut.nc", "mm", "cut.nc is damaged"),
        (tmp_path / "alone.bil", "mm", "needs its .hdr"),
        (raster(tmp_path / "b.tif", crs=None, transform=None), "mm", "does not say where"),
        (raster(tmp_path / "c.tif", crs=None, transform=north_up(4e5, 3e5, 9)), "mm", ".prj"),
        (classic(tmp_path / "b.nc", p=("a b", VALUES, MM)), None, "no variable on a grid"),
        (classic(tmp_path / "c.nc", **PLAIN | eastward), None, "one component"),
    ):
        with pytest.raises(InputError, match=cause):
            read(path, units=units)


def test_a_file_leads_to_no_other(tmp_path):
    other = raster(tmp_path / "other.tif", np.zeros((3, 4), "u1"))
    rasterio.shutil.copy(other, tmp_path / "pointer.tif", "VRT")
    with pytest.raises(InputError, match="not a footprint"):
        read(tmp_path / "pointer.tif", units="mm")
    # GDAL would take this for a mask that hides every cell.
    mask = (tmp_path / "pointer.tif").read_text()
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand'
    (tmp_path / "a.tif.msk").write_text(mask.replace("<VRTRasterBand", flags))
    with rasterio.open(raster(tmp_path / "b.tif").rename(tmp_path / "a.tif")) as unguarded:
        assert not unguarded.read_masks().any()
    assert_allclose(read(tmp_path / "a.tif", units="mm").values, EXPECTED)

    source = hdf5(tmp_path / "source.nc", **PLAIN)
    layout = h5py.VirtualLayout((3, 4), float)
    layout[:] = h5py.VirtualSource(str(source), "p", (3, 4))
    for point in (
        lambda file: file.__setitem__("q", h5py.ExternalLink(str(source), "p")),
        lambda file: file.create_dataset("q", (3, 4), "u1", external=[(str(other), 0, 12)]),
        lambda file: file.create_virtual_dataset("q", layout),
    ):
        with h5py.File(hdf5(tmp_path / "a.nc", **PLAIN), "a") as file:
            point(file)
        with pytest.raises(InputError, match="in other files"):
            read(tmp_path / "a.nc")
    shifted = {"crs": ("", np.int32(0), {"crs_wkt": f"+proj=longlat +nadgrids={other}"})}
    with pytest.raises(InputError, match="refers to another file"):
        read(classic(tmp_path / "b.nc", **PLAIN | shifted))
