"""Homes and claims as a GIS saves them, and table files that are cut short."""

import gzip
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.linking.history import history, write_history
from zicore.data.home_list import HomeList
from zicore.data.intake import take_in
from zicore.data.storage import read_set
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.linking.build import build_set
from zicore.tables.reading import read_table
from zicore.weather.footprint import Footprint

HOMES = history()[1]


def points(table, crs=4326):
    shapes = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
    return gpd.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=shapes).to_crs(crs)


def save(table, path, **options):
    (table.to_parquet if path.suffix == ".parquet" else table.to_file)(path, **options)
    return path


@pytest.mark.parametrize("crs", [4326, 3857, 32630, 4807, "+proj=laea +lat_0=52 +lon_0=-1"])
@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("geojson", {}),
        ("gpkg", {}),
        ("parquet", {}),
        ("parquet", {"geometry_encoding": "geoarrow"}),
    ],
)
def test_points_in_any_crs_are_the_same_homes(tmp_path, crs, suffix, options):
    file = save(points(HOMES, crs), tmp_path / f"homes.{suffix}", **options)
    if suffix == "geojson" and isinstance(crs, str):  # GeoJSON can only name a CRS
        with pytest.raises(InputError, match="states no coordinate system"):
            HomeList.read(file, Findings())
        return
    for table in (HomeList.read(file, Findings()).table, read_set(tmp_path).exposure):
        numbers = ["lon", "lat", "weight"]
        np.testing.assert_allclose(table[numbers], HOMES[numbers], atol=1e-6)
        assert table["roof"].tolist() == HOMES["roof"].tolist()


def test_a_build_and_the_page_take_points(tmp_path):
    paths, (*_, exposure, claims) = write_history(tmp_path), history()
    paths["policies"] = [save(points(HOMES, 32630), tmp_path / "book.gpkg")]
    paths["claims"] = [save(points(claims), tmp_path / "losses.geojson")]
    built = build_set(**paths, footprints={"rain": Footprint(units="in")})
    np.testing.assert_allclose(built.data.exposure["rain"], exposure["rain"], rtol=1e-5)
    assert built.counts["n_claims"] == len(claims)
    bare = save(points(HOMES[["lon", "lat"]]), tmp_path / "book.geojson")
    assert take_in([(bare.name, bare.read_bytes())]).guess_roles() == {"exposure": bare.name}


def test_points_stand_in_for_coordinates_with_blanks(tmp_path):
    given = points(HOMES).assign(Longitude=HOMES["lon"][5:], Latitude=HOMES["lat"][5:])
    homes = HomeList.read(save(given, tmp_path / "homes.geojson"), Findings()).table
    np.testing.assert_allclose(homes[["lon", "lat"]], HOMES[["lon", "lat"]])


def test_polygons_and_several_layers_are_refused(tmp_path):
    outlines = points(HOMES.drop(columns="region"), 32630)
    outlines.geometry = outlines.buffer(5)
    with pytest.raises(InputError, match=r"Polygon.*not a point"):
        HomeList.read(save(outlines, tmp_path / "homes.gpkg", layer="roofs"), Findings())
    with pytest.raises(InputError, match=r"one layer.*'roofs'"):
        HomeList.read(save(points(HOMES), tmp_path / "homes.gpkg", layer="doors"), Findings())


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "parquet", "xlsx", "json", "csv.gz"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix):
    path = tmp_path / f"homes.{suffix}"
    writers = {
        "xlsx": lambda: HOMES.to_excel(path, index=False),
        "json": lambda: HOMES.to_json(path, orient="records"),
        "csv.gz": lambda: path.write_bytes(gzip.compress(HOMES.to_csv(index=False).encode())),
    }
    writers.get(suffix, lambda: save(points(HOMES), path))()
    whole = path.read_bytes()
    assert len(read_table(path, Findings())) == len(HOMES)
    for size in (20, len(whole) // 3, len(whole) - 4096, len(whole) - 5):
        with pytest.raises(InputError, match=r"damaged|not complete"):
            read_table(path, Findings(), content=whole[:size])


@pytest.mark.parametrize("says", [{"numberMatched": 900}, {"exceededTransferLimit": True}])
def test_one_page_of_a_map_server_is_named(says):
    content = json.dumps(json.loads(points(HOMES).to_json()) | says).encode()
    read_table("homes.geojson", findings := Findings(), content=content)
    assert [each.code for each in findings] == ["table_incomplete"]


def test_two_uploads_of_one_name_are_both_read():
    parts = [pd.DataFrame({"storm_id": [name], "county": [48201]}) for name in "ab"]
    intake = take_in(("claims.csv", part.to_csv(index=False).encode()) for part in parts)
    claims = intake.candidates[intake.guess_roles()["claims"]].table
    assert claims["storm_id"].tolist() == ["a", "b"]
