import json
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

from tests.levels.cases import counts_by_region, geodesic_km2, messages, one_storm, region_of_rows
from zicore.errors import InputError
from zicore.geography.polygons import read_polygons
from zicore.levels.grouping import group
from zicore.levels.level import Level, resolve_level
from zicore.levels.quadrature import weights
from zicore.levels.shapes import region_shapes

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")

WEST, EAST = shapely.box(-96, 29, -95.52, 30), shapely.box(-95.52, 29, -95, 30)
HOMES = {"lon": [-95.8, -95.7, -95.2], "lat": [29.5, 29.6, 29.5]}
WINDOW = shapely.box(-97, 28, -94, 31)


def frame(shapes=(WEST, EAST), crs="EPSG:4326", **columns):
    return gpd.GeoDataFrame(columns or {"region": ["west", "east"]}, geometry=[*shapes], crs=crs)


def save(table, folder, suffix=".gpkg"):
    path = folder / f"zones{suffix}"
    if suffix != ".zip":
        table.to_file(path)
        return path
    table.to_file(folder / "parts.shp")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("__MACOSX/zones/._parts.shp", b"resource fork")
        for part in folder.glob("parts.*"):
            archive.write(part, f"zones/{part.name}")
    return path


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".zip", ".shp"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2278"])  # the second is in US feet
def test_each_format_and_system_gives_the_same_level(tmp_path, suffix, crs):
    table = frame(shapely.segmentize([WEST, EAST], 0.01)).to_crs(crs)
    path = save(table, tmp_path, suffix)
    data = one_storm(HOMES, {"lon": [-95.1], "lat": [29.2], "count": [3]}, window=WINDOW)
    grouping = group(data, str(path))
    assert counts_by_region(grouping) == {"east": 3, "west": 0}
    assert ("polygons_reprojected" in messages(read_polygons(path))) == (crs != "EPSG:4326")
    west, east = geodesic_km2(WEST), geodesic_km2(EAST)
    assert weights(data, path, "area") == pytest.approx([west / 2, west / 2, east], rel=1e-5)


def test_a_saved_level_needs_no_file(tmp_path):
    data, path = one_storm(HOMES), save(frame(), tmp_path)
    level = resolve_level(path, data)
    path.unlink()
    loaded = Level.from_json(json.loads(json.dumps(level.to_json())))
    assert loaded == level
    assert region_shapes(data, loaded, ["west"])[0].equals(WEST)


@pytest.mark.parametrize("suffix", [".zip", ".gpkg"])
def test_no_crs_is_refused_unless_plainly_degrees(tmp_path, suffix):
    assert "polygons_no_crs" in messages(read_polygons(save(frame(crs=None), tmp_path, suffix)))
    metres = frame(frame().to_crs("EPSG:3857").geometry.to_numpy(), crs=None)
    with pytest.raises(InputError, match=r"look projected.*\.prj"):
        read_polygons(save(metres, tmp_path, suffix))


def test_swapped_polygons_say_so(tmp_path):
    swapped = frame(shapely.transform([WEST, EAST], lambda xy: xy[:, ::-1]))
    with pytest.raises(InputError, match="swapped"):
        read_polygons(save(swapped, tmp_path, ".geojson"))


def test_a_bow_tie_is_repaired_and_named(tmp_path):
    bow = shapely.Polygon([(-95, 29), (-94, 30), (-94, 29), (-95, 30)])
    polygons = read_polygons(save(frame([WEST, bow], region=["west", "bow"]), tmp_path))
    assert "repaired: bow." in messages(polygons)["polygons_repaired"]
    assert polygons.shapes()[0].area == pytest.approx(0.5)


def test_overlaps_are_refused_and_named_but_slivers_pass(tmp_path):
    with pytest.raises(InputError, match="overlap: east with west"):
        read_polygons(save(frame([WEST, EAST.buffer(0.05)]), tmp_path))
    assert len(read_polygons(save(frame([WEST, EAST.buffer(1e-6)]), tmp_path)).ids) == 2


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_borders_near_misses_and_strays_get_exactly_one_region(tmp_path, order):
    path = save(frame().iloc[order], tmp_path)
    homes = {"lon": [-95.52, -96.005, -96.5], "lat": [29.5] * 3}
    data = one_storm(homes, homes, window=WINDOW)
    grouping = group(data, path)
    assert region_of_rows(grouping).tolist() == ["east", "west", "(outside)"]
    assert grouping.counts.tolist() == [1, 1, 1]
    assert {"joined_nearest_region", "outside_regions"} <= set(messages(grouping))
    assert (weights(data, path, "area") > 1).all()


def test_rounded_homes_join_polygons_by_their_published_position(tmp_path):
    homes = {"lon": [-95.54, -95.46], "lat": [29.5, 29.5]}
    path = save(frame(), tmp_path)
    assert region_of_rows(group(one_storm(homes), path)).tolist() == ["west", "east"]
    assert region_of_rows(group(one_storm(homes, rounding=0.1), path)).tolist() == ["east", "east"]


@pytest.mark.parametrize(
    ("columns", "ids"),
    [
        ({"kind": ["x", "x"], "NAME": ["007", "=1+1"]}, ("007", "=1+1")),
        ({"name": ["x", "x"], "ID": [77001.0, 77002.0]}, ("77001", "77002")),
        ({"id": [1, 2], "pop": [5, 9], "DISTRICT": [7, 3]}, ("3", "7")),
        ({"town": ["a", "b"], "ZIP5": [77002, 77006]}, ("77002", "77006")),
        ({"people": [5, 9]}, ("1", "2")),
        ({"Region": ["both", "both"]}, ("both",)),
    ],
)
def test_regions_are_named_by_a_fitting_column(tmp_path, columns, ids):
    assert read_polygons(save(frame(**columns), tmp_path)).ids == ids


def test_files_that_hold_no_usable_polygons(tmp_path):
    with pytest.raises(InputError, match="points, lines or blank: east"):
        read_polygons(save(frame([WEST, shapely.Point(1, 2)]), tmp_path))
    frame().to_file(tmp_path / "zones.gpkg", layer="more")
    with pytest.raises(InputError, match="several layers"):
        read_polygons(tmp_path / "zones.gpkg")
    for suffix in (".geojson", ".gpkg", ".zip"):
        (path := tmp_path / f"text{suffix}").write_text("region,count\na,1\n")
        with pytest.raises(InputError, match="cannot be read"):
            read_polygons(path)
    (path := tmp_path / "none.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    with pytest.raises(InputError, match="holds no shapes"):
        read_polygons(path)


def test_polygons_far_from_every_home_are_refused(tmp_path):
    homes = {"lon": np.array([-80.0]), "lat": np.array([26.0])}
    with pytest.raises(InputError, match="No exposure lies in any polygon"):
        group(one_storm(homes), save(frame(), tmp_path))


def test_a_thin_overlap_goes_to_the_first_polygon(tmp_path):
    squares = [shapely.box(x, 29, x + 0.0205, 29.02) for x in (-95, -94.98)]
    polygons = read_polygons(save(frame(squares, region=["a", "b"]), tmp_path))
    assert shapely.area(polygons.shapes()) == pytest.approx([0.0205 * 0.02, 0.02 * 0.02])
    assert "a with b" in messages(polygons)["polygons_trimmed"]


KML = """<?xml version="1.0"?><kml xmlns="http://earth.google.com/kml/2.1"><Document>
<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>
<Folder><Placemark><name>ring</name><MultiGeometry><Point><coordinates>1,1</coordinates></Point>
<Polygon><outerBoundaryIs><LinearRing><coordinates>0,0,5 4,0,5 4,4,5
0,4,5 0,0,5</coordinates></LinearRing></outerBoundaryIs><innerBoundaryIs><LinearRing>
<coordinates>1, 1 2, 1 2, 2 1, 2 1, 1</coordinates></LinearRing></innerBoundaryIs></Polygon>
</MultiGeometry></Placemark></Folder></Document></kml>"""


def test_kml_and_kmz_are_read_without_following_links(tmp_path):
    (tmp_path / "other.kml").write_text(KML.replace("ring<", "linked<"))
    (tmp_path / "a.kml").write_text(KML)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    for name in ("a.kml", "a.kmz"):
        polygons = read_polygons(tmp_path / name)
        assert (polygons.ids, polygons.shapes()[0].area) == (("ring",), 15)
    (tmp_path / "a.kml").write_text(KML.replace("?>", '?><!DOCTYPE kml [<!ENTITY e "x">]>'))
    with pytest.raises(InputError, match="cannot be read"):
        read_polygons(tmp_path / "a.kml")


def test_topojson_with_packed_coordinates(tmp_path):
    square = {"type": "Polygon", "arcs": [[0]], "properties": {"TERR": 12}}
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.25], "translate": [-96, 29]},
        "objects": {"zones": {"type": "GeometryCollection", "geometries": [square]}},
        "arcs": [[[0, 0], [2, 0], [0, 2], [-2, 0], [0, -2]]],
    }
    (tmp_path / "a.topojson").write_text(json.dumps(topology))
    polygons = read_polygons(tmp_path / "a.topojson")
    assert (polygons.ids, polygons.shapes()[0].bounds) == (("12",), (-96, 29, -95, 29.5))


def test_a_coordinate_system_given_as_a_link_is_refused(tmp_path):
    crs = {"type": "link", "properties": {"href": "system.prj"}}
    (tmp_path / "a.json").write_text(json.dumps(json.loads(frame().to_json()) | {"crs": crs}))
    with pytest.raises(InputError, match="link, which is not followed"):
        read_polygons(tmp_path / "a.json")


def test_claims_by_label_join_the_polygon_of_that_name(tmp_path):
    path = save(frame(OBJECTID=[1, 2], ZCTA=[2135, 2134]), tmp_path)
    claims = {"zip": ["02134", "02135-0001", "02199"], "count": [3, 5, 1]}
    grouping = group(one_storm(HOMES, claims), path)
    assert counts_by_region(grouping) == {"2134": 3, "2135": 5}
    assert "'02199'" in messages(grouping)["outside_regions"]


def test_a_label_never_matches_a_number_that_only_we_gave(tmp_path):
    path = save(frame(people=[5, 9]), tmp_path)
    assert group(one_storm(HOMES, {"region": ["1", "2"]}), path).counts is None
