import base64
import io
import json
import re

import numpy as np
import pyproj
import pytest
import shapely
from PIL import Image

from zicore.charts import overlays
from zicore.charts.maps import map_scene
from zicore.charts.projection import UNITS, svg_paths
from zicore.charts.scales import NOTHING, RAMPS, colour_scale, legend_html
from zicore.charts.theme import MODEL_COLOURS, model_colour
from zicore.model.spec import PRESETS

WEB_MAP = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
METRES = 2 * np.pi * 6378137 / 360 / UNITS  # of the web map, to a unit of a scene
HOUSTON = shapely.box(-96, 29.3, -94.8, 30.4)


def in_units(lon, lat):
    x, y = WEB_MAP.transform(lon, lat)
    return np.array([x, np.negative(y)]) / METRES


def rings_of(path):
    return [
        np.array(re.findall(r"-?\d+", ring), int).reshape(-1, 2).cumsum(axis=0)
        for ring in path.split("z")[:-1]
    ]


@pytest.mark.parametrize("count", [overlays.MAX_DOTS, 300_000])
def test_a_map_of_many_locations_is_under_a_megabyte(count):
    rng = np.random.default_rng(0)
    lon, lat, noise = rng.uniform(-104, -94, count), rng.uniform(27, 36, count), rng.random(count)
    scale = colour_scale(noise, label="Noise", kind="linear")
    assert len(json.dumps(map_scene([overlays.locations(lon, lat, noise, scale)]))) < 1_000_000


def test_dots_and_pictures_put_a_location_where_the_web_map_does(monkeypatch):
    lon, lat = [-104.0, -99.3, -94.0] + [-104.0] * 900, [26, 31.2, 37, *np.linspace(26, 26.1, 900)]
    dots = overlays.locations(lon[:3], lat[:3]).layers[0]
    np.testing.assert_allclose([dots["x"], dots["y"]], in_units(lon[:3], lat[:3]), atol=0.5)

    monkeypatch.setattr(overlays, "MAX_DOTS", 2)
    layer = overlays.locations(lon, lat).layers[0]
    image = Image.open(io.BytesIO(base64.b64decode(layer["image"].partition(",")[2])))
    corner, far = np.reshape(layer["box"], (2, 2))
    column, row = ((in_units(-99.3, 31.2) - corner) / (far - corner) * image.size).astype(int)
    assert np.argwhere(np.asarray(image)[..., 3])[1].tolist() == [row, column]


@pytest.mark.parametrize(
    "box", [(-106, 26, -93, 36), (-74.3, 40.4, -73.7, 41), (-150, 60, -149, 66)]
)
def test_the_view_fits_the_storm(box):
    view = np.reshape(map_scene([overlays.outline(shapely.box(*box))])["box"], (2, 2))
    corners = in_units([box[0], box[2]], [box[3], box[1]]).T
    margins = (corners - view) * [[1], [-1]] / np.ptp(view, axis=0)
    assert margins.min() > 0 and margins.max() < 0.06


def test_only_the_basemap_switch_names_a_server():
    offline, online = (map_scene([overlays.outline(HOUSTON)], basemap=on) for on in (False, True))
    assert "http" not in json.dumps(offline)
    assert "Houston" in [name for _, _, name in offline["towns"]]
    assert online["tiles"].startswith("https://")


def test_each_part_of_a_region_keeps_its_row_and_its_holes():
    ring = HOUSTON.difference(HOUSTON.centroid.buffer(0.1))
    islands = shapely.multipolygons([shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)])
    paths = svg_paths(np.array([islands, None, shapely.Point(0, 0), ring]))
    assert [len(rings_of(path)) for path in paths] == [2, 0, 0, 2]
    hole = in_units(*shapely.get_coordinates(ring.interiors[0])[:-1].T).T
    np.testing.assert_allclose(rings_of(paths[3])[1], hole, atol=0.5)


def test_a_spot_takes_the_mean_of_its_homes_and_blanks_do_not_count():
    at = overlays.spots([1, 1, 1, 2, 3], [5] * 5, [10, 20, np.nan, np.nan, 7], [3, 1, 5, 2, 0])
    np.testing.assert_equal([at.lon, at.homes, at.values], [[1, 2], [9, 2], [12.5, np.nan]])


def test_a_ring_has_an_area_in_proportion_to_its_claims():
    shapes = shapely.box(np.arange(3), 0, np.arange(3) + 1, 1)
    layer = overlays.observed_rings(shapes, np.array([100, 0, 25])).layers[0]
    assert layer["x"] == [0.5 * UNITS, 2.5 * UNITS]
    assert layer["radii"][0] == 2 * layer["radii"][1]


@pytest.mark.parametrize("count", [8, 5000])
@pytest.mark.parametrize("outlier", [1e9, 1e-9])
def test_one_outlier_does_not_flatten_a_robust_scale(count, outlier):
    values = np.geomspace(1, 50, count)
    scale = colour_scale([*values, outlier], label="x", robust=True)
    assert (scale.low, scale.high) == pytest.approx((1, 50))
    assert ("≥ 50" if outlier > 1 else "≤ 1") in legend_html([scale])


def test_a_shared_scale_spans_both_maps_and_greys_out_zero():
    scale = colour_scale([0, 1, 10], [100], label="<b>Claims</b>")
    np.testing.assert_allclose(scale.position([1, 10, 100]), [0, 0.5, 1])
    assert tuple(scale.colours([0])[0]) == NOTHING
    assert "&lt;b&gt;Claims" in legend_html([scale])


def test_a_legend_shows_no_value_that_the_map_cannot_have():
    rain = colour_scale([24.4, 24.4], label="Rain", kind="linear")
    assert rain.position([24.4]) == pytest.approx([0.5])
    assert "Rain: 24.4 everywhere" in legend_html([rain])
    assert "Claims: 0 everywhere" in legend_html([colour_scale([0, 0], label="Claims")])
    assert "3 where known" in legend_html([colour_scale([3, np.nan], label="Claims")])
    assert ">1.4<" not in legend_html([colour_scale([0, 1, 2], label="Claims")])
    assert ">1.4<" in legend_html([colour_scale([1, 1.5, 2], label="Expected")])


@pytest.mark.parametrize("values", [[], [0, 0], [3, 3], [np.nan], [1e-300, 1e300], [-2, np.inf]])
@pytest.mark.parametrize("kind", ["log", "linear", "diverging", "ratio"])
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.filterwarnings("error")
def test_any_values_give_a_scale_with_a_range(values, kind, robust):
    scale = colour_scale(values, label="x", kind=kind, robust=robust)
    assert scale.low < scale.high
    assert scale.colours(values).shape == (len(values), 4)


@pytest.mark.parametrize("palette", ["claims", "weather"])
def test_ramps_read_without_hue(palette):
    greys = [Image.new("RGB", (1, 1), c).convert("L").getpixel((0, 0)) for c in RAMPS[palette]]
    assert (np.diff(greys) < -20).all()


def test_each_preset_has_its_own_colour_by_any_name():
    assert len(set(MODEL_COLOURS.values())) == len(PRESETS)
    for key, preset in PRESETS.items():
        assert model_colour(preset.spec) == model_colour(preset.label) == MODEL_COLOURS[key]
