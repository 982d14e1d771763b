"""Archives, formats that are not read, files cut short, limits, and what a run leaves behind."""

import bz2
import gzip
import os
import tarfile
import tempfile
import zipfile

import geopandas as gpd
import h5py
import numpy as np
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose

from tests.weather.layers import accumulation, joined, scaled, series
from tests.weather.samples import CORNER, EXPECTED, VALUES, hdf5, north_up, raster, read
from zicore.errors import InputError
from zicore.files import holding
from zicore.weather import quantities

TALL = {"values": np.full((300, 40), 8, "f4"), "transform": north_up(-98, 32, 0.1)}


def test_tar_and_bzip2_with_members_of_any_name(tmp_path):
    with tarfile.open(tmp_path / "day.tgz", "w:gz") as archive:
        for hour in (1, 2):
            path = accumulation(tmp_path / f"ST4.{hour}.01h", VALUES, hour - 1, hour)
            path.write_bytes(gzip.compress(path.read_bytes()))
            archive.add(path, f"../{path.name}.gz")
        link = tarfile.TarInfo("link.tif")
        link.type, link.linkname = tarfile.SYMTYPE, str(raster(tmp_path / "a.tif", units=["mm"]))
        archive.addfile(link)
    assert_allclose(read(tmp_path / "day.tgz", over_time="sum").values, 2 * np.array(EXPECTED))
    (tmp_path / "a.tif.bz2").write_bytes(bz2.compress((tmp_path / "a.tif").read_bytes()))
    assert_allclose(read(tmp_path / "a.tif.bz2").values, EXPECTED)


def test_an_archives_one_description_gives_every_members_units(tmp_path):
    with zipfile.ZipFile(tmp_path / "month.zip", "w") as archive:
        archive.writestr("month.xml", "<attrunit>Inches</attrunit>")
        for day in (1, 2):
            archive.write(raster(tmp_path / "a.tif"), f"rain_2021090{day}.tif")
    assert read(tmp_path / "month.zip", start="2021-09-02").values[0] == 25.4


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (b"RW011250100000921BY1620130VS 3", "RADOLAN.*wradlib"),
        (b"AR2V0006.", "NEXRAD Level II"),
        (b"\x1f\x9d\x90", "Unix compress.*Unpack"),
        (b"\x0e\x03\x13\x01", "HDF4"),
        (b"\x07\x00\x01", "not a footprint that can be read"),
    ],
)
def test_other_formats_are_named(tmp_path, start, named):
    (tmp_path / "radar").write_bytes(start + bytes(600))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "radar", "radar")
    for name in ("radar", "a.zip"):
        with pytest.raises(InputError, match=named):
            read(tmp_path / name)


def test_odim_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["dataset1/data1/data"] = VALUES
    with pytest.raises(InputError, match=r"ODIM.*Convert it to GeoTIFF"):
        read(tmp_path / "a.h5")


def shapes(path):
    boxes = shapely.box(-98, np.arange(40.0), -94, np.arange(40.0) + 1)
    gpd.GeoDataFrame({"rain": [8.0] * 40}, geometry=boxes, crs=4326).to_file(path)
    return path


def in_tar(path):
    with tarfile.open(path, "w", format=tarfile.USTAR_FORMAT) as archive:
        for number in range(20):
            archive.add(raster(path.with_name("a.tif")), f"{number}.tif")
    return path


WRITERS = {
    "a.tif": lambda path: raster(path, **TALL),
    "a.bil": lambda path: raster(path, driver="EHdr", **TALL),
    "a.bsq": lambda path: raster(path, driver="ENVI", **TALL),
    "a.asc": lambda path: raster(path, driver="AAIGrid", **TALL),
    "a.grib2": lambda path: joined(
        path, [accumulation(path.with_name(str(h)), VALUES, h, h + 1) for h in range(7)]
    ),
    "a.nc": lambda path: series(path, scaled([1] * 40), range(40)),
    "a.nc4": lambda path: series(path, scaled([1] * 40), range(40), write=hdf5),
    "a.shp": shapes,
    "a.dbf": lambda path: shapes(path.with_suffix(".shp")),
    "a.gpkg": shapes,
    "a.tar": in_tar,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused_though_the_homes_part_is_there(tmp_path, name):
    path, options = WRITERS[name](tmp_path / name), {"units": "mm", "over_time": "max"}
    assert read(path, **options).values[0] > 0
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size * 6 // 10)
    with pytest.raises(InputError, match="cut short"):
        read(path, **options)


def test_limits_are_stated_before_anything_is_read(tmp_path, monkeypatch):
    strip = {"blockysize": 15_000, "compress": "deflate", "sparse_ok": True}
    rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 15_000, 15_000, 1, 4326, CORNER, "float32", **strip
    ).close()
    with pytest.raises(InputError, match="blocks of 858 MB, and the limit is 512 MB"):
        read(tmp_path / "a.tif", units="mm")
    monkeypatch.setattr(quantities, "MOST_LAYERS", 2)
    monkeypatch.setattr(quantities, "MOST_FILES", 2)
    with pytest.raises(InputError, match="3 times or more, and the limit is 2"):
        read(series(tmp_path / "a.nc", scaled([1] * 3), range(3)))
    with pytest.raises(InputError, match="3 files or more, and the limit is 2"):
        read([tmp_path / f"{number}.tif" for number in range(3)])


def test_a_killed_runs_folder_goes_with_the_next_and_a_live_ones_stays(tmp_path, monkeypatch):
    path, parent = raster(tmp_path / "a.tif", units=["mm"]), tmp_path / "scratch"
    dead, live = (parent / f"zicore-{32 * digit}.part" for digit in "01")
    for folder in (dead, live):
        (folder / "part").mkdir(parents=True)
    dead.with_suffix(".lock").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(parent))
    with holding(live.with_suffix(".lock")):
        read(path)
    assert list(parent.iterdir()) == [live]
