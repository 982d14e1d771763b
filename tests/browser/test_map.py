"""The map's own script, on a blank page."""

import base64
import io

import numpy as np
import pytest
import shapely
from PIL import Image

from tests.browser.harness import WITH_A_GPU_NAMED
from tests.ui.apps import ODD_NAME
from zicore.charts import overlays
from zicore.charts.flat import flat_scene
from zicore.charts.maps import map_scene
from zicore.charts.scales import colour_scale
from zicore.ui.shared.canvas import CSS, HTML, SCRIPT

pytestmark = pytest.mark.browser

MOUNT = """async ([script, data]) => {
    const address = URL.createObjectURL(new Blob([script], {type: 'text/javascript'}));
    window.picked = [];
    const setTriggerValue = (_, id) => picked.push(id);
    const setStateValue = (_, value) => (window.measured = value);
    const mount = (await import(address)).default;
    mount({data, parentElement: document, setTriggerValue, setStateValue});
}"""
PIXEL = """([x, y]) => [...document.querySelector('canvas').getContext('2d')
    .getImageData(x, y, 1, 1).data]"""
RECORD_IMAGES = """() => {
    window.asked = [];
    window.Image = class extends Image { constructor() { super(); asked.push(this); } };
}"""
WEBGL_NAME = """() => {
    const gl = document.createElement('canvas').getContext('webgl2');
    const names = gl.getExtension('WEBGL_debug_renderer_info');
    return gl.getParameter(names.UNMASKED_RENDERER_WEBGL);
}"""
SCALE = colour_scale([1, 100], label="Claims")
# Two squares in the open sea, side by side. The eastern one has a hole in its middle.
SHAPES = np.array(
    [shapely.box(-31, 0, -30, 1), shapely.box(-30, 0, -29, 1) - shapely.box(-29.6, 0.4, -29.4, 0.6)]
)
WEST, EAST, HOLE = (160, 150), (350, 150), (440, 150)


@pytest.fixture
def show(browser):
    page = browser.new_page(viewport={"width": 600, "height": 400})

    def mount(*shown, **changes):
        page.set_content(f"<style>body {{margin: 0}} {CSS}</style>{HTML}")
        data = (
            flat_scene(map_scene(shown))
            | {"height": "300px", "alt": "A map", "picks": True}
            | changes
        )
        page.evaluate(MOUNT, [SCRIPT, data])
        return page

    yield mount
    page.close()


def ends(*, is_dark):
    return [SCALE.paint.channels(is_dark=is_dark)[step] for step in SCALE.steps([1, 100])]


def colour(page, spot):
    page.locator("[data-painted]").wait_for()
    return pytest.approx(page.evaluate(PIXEL, list(spot)), abs=2)


def test_regions_are_painted_named_and_picked_where_they_lie_also_after_a_drag_and_a_zoom(show):
    page = show(overlays.regions(SHAPES, [1, 100], SCALE, tips=[ODD_NAME, "e"], ids=["w", "e"]))
    pale, dark = ends(is_dark=False)
    assert [colour(page, spot) for spot in (WEST, EAST, HOLE)] == [pale, dark, [0] * 4]
    page.mouse.move(*WEST)
    assert page.locator(".map-tip").inner_text() == ODD_NAME
    for spot in (WEST, HOLE, EAST):
        page.mouse.click(*spot)

    page.mouse.move(*WEST)
    page.mouse.down()
    page.mouse.move(*EAST, steps=3)
    page.mouse.up()
    assert colour(page, EAST) == pale
    page.mouse.click(*EAST)
    assert page.evaluate("picked") == ["w", "e", "w"]  # the drag picked nothing

    page.get_by_label("Back to the first view").click()
    page.get_by_label("Zoom in").click()
    assert [colour(page, spot) for spot in (HOLE, (570, 150))] == [dark, [0] * 4]


def test_a_dark_page_gets_its_own_colours_and_a_line_has_its_tips(show):
    track = overlays.path([-31, -30, -29], [0.9] * 3, [1, 100], SCALE, name="T", tips=["a", "b"])
    page = show(overlays.regions(SHAPES, [1, 100], SCALE, tips=["w", "e"]), track)
    colour(page, WEST)
    page.add_style_tag(content="body {--st-background-color: #111; --st-text-color: #eee}")
    dim, bright = ends(is_dark=True)
    page.wait_for_function(f"({PIXEL})({list(WEST)})[0] < 100")
    assert [colour(page, spot) for spot in (WEST, EAST)] == [dim, bright]
    page.mouse.move(EAST[0], 40)
    assert page.locator(".map-tip").inner_text() == "b"


def test_very_many_homes_are_painted_as_a_picture(show):
    lon, lat = np.random.default_rng(0).uniform((-31, 0), (-29, 1), (10 * overlays.MAX_DOTS, 2)).T
    page = show(overlays.locations(lon, lat, np.where(lon < -30, 1, 100), SCALE))
    page.wait_for_function(f"({PIXEL})({list(WEST)})[3] > 0")
    assert [colour(page, spot) for spot in (WEST, EAST)] == ends(is_dark=False)


def test_the_basemap_asks_for_the_tiles_under_the_view(show):
    buffer = io.BytesIO()
    Image.new("RGB", (1, 1), "red").save(buffer, "PNG")
    tile = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    page = show(overlays.outline(SHAPES))
    page.evaluate(RECORD_IMAGES)
    show(overlays.outline(SHAPES), tiles=tile + "#{z}/{x}/{y}")
    page.wait_for_function(f"({PIXEL})({list(WEST)})[0] === 255")
    # By the slippy map's formulas, 30°W 0.5°N lies in tile 213, 255 of zoom 9.
    assert "9/213/255" in page.evaluate("asked.map((image) => image.src.split('#')[1])")
    assert page.get_by_text("OpenStreetMap").is_visible()


def has_gpu(page):
    page.wait_for_function("window.zicoreGpu.answer !== undefined")
    assert page.locator("[data-painted]").count() == 1  # the question waited for the map
    return page.evaluate("window.zicoreGpu.answer")


@pytest.mark.parametrize(
    ("name", "is_real"),
    [
        ("", False),
        ("ANGLE (Google, Vulkan 1.3.0 (SwiftShader Device (Subzero)))", False),
        ("ANGLE (Mesa, llvmpipe (LLVM 15.0.6 256 bits), OpenGL 4.5)", False),
        ("ANGLE (Microsoft, Microsoft Basic Render Driver Direct3D11)", False),
        ("Apple GPU", True),
    ],
)
def test_only_a_real_gpu_is_reported(show, name, is_real):
    show(overlays.outline(SHAPES)).evaluate(f"() => {{ {WITH_A_GPU_NAMED % name} }}")
    page = show(overlays.outline(SHAPES), seeks_gpu=True)
    assert has_gpu(page) == is_real
    assert page.evaluate("window.measured?.has_gpu ?? false") == is_real


def test_the_probe_answers_as_this_browsers_webgl_does(show):
    page = show(overlays.outline(SHAPES), seeks_gpu=True)
    answer, name = has_gpu(page), page.evaluate(WEBGL_NAME)
    assert answer == ("SwiftShader" not in name and "llvmpipe" not in name)
