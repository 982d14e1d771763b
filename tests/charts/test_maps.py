import base64
import io
import json
import re

import numpy as np
import pyproj
import pytest
import shapely
from PIL import Image

from tests.levels.cases import one_storm
from zicore.charts import overlays
from zicore.charts.deck import deck_of
from zicore.charts.flat import flat_scene
from zicore.charts.maps import map_scene
from zicore.charts.projection import UNITS, svg_paths
from zicore.charts.scales import DARK_RAMPS, NOTHING, RAMPS, colour_scale, legend_html
from zicore.charts.scene import Screen
from zicore.charts.storms import drawn_windows
from zicore.charts.theme import MODEL_COLOURS, model_colour
from zicore.model.spec import PRESETS

WEB_MAP = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
METRES = 2 * np.pi * 6378137 / 360 / UNITS  # of the web map, to a unit of a scene
HOUSTON = shapely.box(-96, 29.3, -94.8, 30.4)
SCREEN = Screen(600, 400, is_dark=False)
SCALE = colour_scale([1, 100], label="Claims")


def flat(*shown, **options):
    return flat_scene(map_scene(shown, **options))


def deck(*shown, basemap=False, **options):
    return json.loads(deck_of(map_scene(shown, basemap=basemap), SCREEN, **options).to_json())


def is_land(scene, lon, lat):
    return shapely.contains_xy(scene.backdrop.below[0].shapes, lon, lat).any()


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
    assert len(json.dumps(flat(overlays.locations(lon, lat, noise, scale)))) < 1_000_000


def test_dots_and_pictures_put_a_location_where_the_web_map_does(monkeypatch):
    lon, lat = [-104.0, -99.3, -94.0] + [-104.0] * 900, [26, 31.2, 37, *np.linspace(26, 26.1, 900)]
    dots = flat(overlays.locations(lon[:3], lat[:3]))["layers"][0]
    np.testing.assert_allclose([dots["x"], dots["y"]], in_units(lon[:3], lat[:3]), atol=0.5)

    monkeypatch.setattr(overlays, "MAX_DOTS", 2)
    layer = flat(overlays.locations(lon, lat))["layers"][0]
    image = Image.open(io.BytesIO(base64.b64decode(layer["images"][0].partition(",")[2])))
    corner, far = np.reshape(layer["box"], (2, 2))
    column, row = ((in_units(-99.3, 31.2) - corner) / (far - corner) * image.size).astype(int)
    assert np.argwhere(np.asarray(image.convert("RGBA"))[..., 3])[1].tolist() == [row, column]


@pytest.mark.parametrize(
    "box", [(-106, 26, -93, 36), (-74.3, 40.4, -73.7, 41), (-150, 60, -149, 66)]
)
def test_the_view_fits_the_storm(box):
    view = np.reshape(flat(overlays.outline(shapely.box(*box)))["box"], (2, 2))
    corners = in_units([box[0], box[2]], [box[3], box[1]]).T
    margins = (corners - view) * [[1], [-1]] / np.ptp(view, axis=0)
    assert margins.min() > 0 and margins.max() < 0.06


def test_only_the_basemap_switch_names_a_server():
    offline, online = (flat(overlays.outline(HOUSTON), basemap=on) for on in (False, True))
    assert "http" not in json.dumps(offline)
    assert "Houston" in [name for _, _, name in offline["towns"]]
    assert online["tiles"].startswith("https://")
    for on in (False, True):
        spec = deck(overlays.outline(HOUSTON), basemap=on)
        assert "http" not in json.dumps(spec)
        assert (b"http" in base64.b64decode(spec["mapStyle"].partition(",")[2])) == on


def test_pydeck_opens_on_the_canvas_view():
    window = overlays.outline(shapely.box(-150, 60, -149, 66))
    left, top, right, bottom = flat(window)["box"]
    view = deck(window)["initialViewState"]
    middle = in_units(view["longitude"], view["latitude"])
    np.testing.assert_allclose(middle, [(left + right) / 2, (top + bottom) / 2], atol=1)
    # At zoom 0, deck.gl's world is 512 pixels wide.
    pixels = (bottom - top) / (360 * UNITS) * 512 * 2 ** view["zoom"]
    assert pixels == pytest.approx(SCREEN.height, rel=1e-4)


def test_a_home_at_a_pole_has_a_view():
    assert abs(deck(overlays.locations([0], [90]))["initialViewState"]["latitude"] - 84.5) < 0.1


def test_regions_rise_in_proportion_to_their_claims_and_no_text_is_an_expression():
    shapes, texts = shapely.box(np.arange(3), 0, np.arange(3) + 1, 1), ["@@=a", "@@#b.c", "d"]
    shown = overlays.regions(
        shapes, [1, 2, 3], SCALE, tips=texts, ids=texts, heights=[8, np.nan, 2]
    )
    assert not any(layer.get("extruded") for layer in deck(shown)["layers"])
    (raised,) = (layer for layer in deck(shown, rises=True)["layers"] if layer.get("extruded"))
    assert [row["height"] for row in raised["data"]] == [1, 0, 0.25]
    assert [row["tip"].lstrip("\u2060") for row in raised["data"]] == texts
    assert '"@@' not in json.dumps(raised["data"])


def test_a_path_has_a_colour_for_each_segment_and_goes_the_short_way():
    track = overlays.path([178, 179, -179], [10, 11, 12], [1, 100], SCALE, name="Track")
    line = flat(track, bounds=(177, 9, 182, 13))["layers"][-1]
    assert line["steps"] == SCALE.steps([1, 100]).tolist()
    points = np.array(re.findall(r"-?\d+", line["paths"][1]), int).reshape(-1, 2).cumsum(axis=0)
    assert points[:, 0].tolist() == [179 * UNITS, 181 * UNITS]


def test_any_part_of_the_world_has_its_land_borders_and_towns():
    luzon = map_scene([overlays.outline(shapely.box(119, 13, 124, 19))])
    assert is_land(luzon, 121, 16) and not is_land(luzon, 119.3, 17.5)
    assert {"Manila", "Quezon City"} & {name for _, _, name in luzon.backdrop.towns}
    assert is_land(luzon, 20, 10)  # far away, for a view that is zoomed out
    for box, on_the_line in (((-104, 33, -98, 39), (-100, 35.5)), ((22, 20, 30, 26), (25, 23))):
        borders = map_scene([overlays.outline(shapely.box(*box))]).backdrop.above[0].shapes
        assert np.nanmin(shapely.distance(borders, shapely.Point(on_the_line))) < 0.03


@pytest.mark.parametrize("lon", [[178, 179.5, -179.5], [179.5, -179, -177]])
def test_homes_on_both_sides_of_180_are_drawn_side_by_side_on_their_land(lon):
    boxes = shapely.box(np.subtract(lon, 0.4), -18, np.add(lon, 0.4), -17)
    cells = overlays.regions(boxes, [1, 2, 3], SCALE, tips="abc")
    scene = map_scene([cells, overlays.locations(lon, [-17.5] * 3)])
    west, _, east, _ = scene.view
    assert east - west < 5 and abs(west + east) <= 360
    for drawn in (shapely.get_coordinates(scene.layers[0].shapes)[:, 0], scene.layers[1].lon):
        assert west < drawn.min() and drawn.max() < east
    assert is_land(scene, 178 if west > 0 else -182, -17.8)  # Viti Levu
    assert not is_land(scene, 176.5 if west > 0 else -183.5, np.arange(-17, -16, 0.02)[:, None])


def test_a_window_across_180_is_drawn_round_its_homes():
    (window,) = drawn_windows(one_storm({"lon": [178, 179.5, -179], "lat": [-18, -16, -18]}))
    assert window.equals(shapely.Polygon([(178, -18), (179.5, -16), (181, -18)]))


@pytest.mark.parametrize(("on_the_island", "east"), [(5, -80), (90, -66)])
def test_the_view_leaves_out_a_few_far_homes_and_says_so(on_the_island, east):
    lon, lat = [*np.linspace(-83, -80, 100), -66], [*np.linspace(30, 25, 100), 18]
    homes = overlays.locations(lon, lat, homes=[1] * 100 + [on_the_island])
    assert homes.bounds[::2] == (-83, east)
    assert ("outside this view" in legend_html(homes.legend)) == (east == -80)
    assert len(homes.layers[0].lon) == 101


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
    layer = overlays.observed_rings(shapes, np.array([100, 0, 25]), (0, 0, 3, 1)).layers[0]
    assert layer.lon.tolist() == [0.5, 2.5]
    assert layer.radii[0] == 2 * layer.radii[1]


def test_many_rings_are_added_up_and_leave_most_of_the_map_clear():
    x, y = np.random.default_rng(0).uniform(0, 5.9, (2, 3000))
    shown = overlays.observed_rings(
        shapely.box(x, y, x + 0.01, y + 0.01), np.full(3000, 7), (0, 0, 6, 6)
    )
    most = 7 * np.histogram2d(x + 0.005, y + 0.005, 12, [[0, 6], [0, 6]])[0].max()
    assert f"added up (largest ring: {most:.0f})" in legend_html(shown.legend)
    halos = shown.layers[0]
    assert (2 * np.pi * halos.radii * halos.width).sum() < 0.15 * 430**2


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
    assert tuple(scale.paint.channels(is_dark=False)[scale.steps([0])[0]]) == NOTHING
    assert "&lt;b&gt;Claims" in legend_html([scale])


def test_a_kept_scale_says_that_new_values_pass_it_in_the_format_it_was_given():
    scale = colour_scale([10, 1000], label="Loss", write="${:,.0f}".format).kept_for([50, 4000])
    assert (scale.low, scale.high) == (10, 1000)
    assert re.findall(r">([^<]*\$[^<]*)<", legend_html([scale])) == ["$10", "$100", "≥ $1,000"]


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
    assert np.array(scale.paint.light)[scale.steps(values)].shape == (len(values),)


@pytest.mark.parametrize("palette", ["claims", "weather"])
@pytest.mark.parametrize(("ramps", "away_from_the_page"), [(RAMPS, -1), (DARK_RAMPS, 1)])
def test_ramps_read_without_hue_and_end_farthest_from_the_page(palette, ramps, away_from_the_page):
    greys = [Image.new("RGB", (1, 1), c).convert("L").getpixel((0, 0)) for c in ramps[palette]]
    assert (away_from_the_page * np.diff(greys) > 20).all()


def test_each_preset_has_its_own_colour_by_any_name():
    assert len(set(MODEL_COLOURS.values())) == len(PRESETS)
    for key, preset in PRESETS.items():
        assert model_colour(preset.spec) == model_colour(preset.label) == MODEL_COLOURS[key]
