"""What a visitor waits for, on the flood demo. `starts` has the demo that opens by default."""

import json
import tempfile
import time
from collections.abc import Callable
from statistics import median

import numpy as np
import psutil
from playwright.sync_api import Locator
from streamlit.testing.v1 import AppTest

from benchmarks.measure import Rows, seconds
from tests.browser.harness import MAP, MAPS, QUIET_SECONDS, Dashboard, chromium, serve
from tests.ui.apps import ROOT, settle
from zicore import demo_set
from zicore.charts import overlays
from zicore.charts.flat import flat_scene
from zicore.charts.maps import map_scene
from zicore.charts.scales import colour_scale
from zicore.evaluation.description import storm_table
from zicore.levels.level import grid_sizes
from zicore.model.spec import PRESETS
from zicore.ui.shared.shell import QUESTIONS

LOCATIONS = 300_000
TIME_THE_PAINT = """(frame) => {
    let began;
    window.waited = 0;
    addEventListener('pointerup', () => (began = performance.now()), {capture: true, once: true});
    const before = frame.querySelector('canvas').ariaLabel;
    new MutationObserver((_, observer) => {
        if ('painted' in frame.dataset && frame.querySelector('canvas').ariaLabel !== before) {
            window.waited = performance.now() - began;
            observer.disconnect();
        }
    }).observe(frame, {attributes: true});
}"""


def _page(name: str, **choices: str) -> AppTest:
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.query_params.update(data="demo", **choices)
    return settle(app.switch_page(f"pages/{name}.py"))


def _change(app: AppTest, **choices: str) -> float:
    """Seconds until the page is whole again, with any fit that it needs."""
    app.session_state["choices"] = app.session_state["choices"] | choices
    return seconds(settle, app)


def pages() -> Rows:
    worst = storm_table(demo_set()).nlargest(11, "claims")["storm_id"].tolist()[1:]
    for at, name in enumerate(("storms", "aggregation", "forecast")):
        app = _page(name)
        storms = [_change(app, storm=storm) for storm in worst]
        # Each page gets sizes of its own, so that none finds them grouped already.
        levels = [_change(app, level=f"grid:{11 * cells}km") for cells in range(12 + at, 27, 3)]
        for what, times in (("another storm", storms), ("a new level", levels)):
            measured = f"median {median(times):.2f} s, most {max(times):.2f} s"
            yield f"{name.capitalize()} page: {what}", "0.5 s", measured


def _at_new_levels(time_at: Callable[[str], float]) -> str:
    levels = ("grid:20km", "grid:33km", "grid:55km", "community")
    return ", ".join(f"{name} {time_at(name):.1f} s" for name in levels)


def new_level(model: str = "published", target: str = "1 s") -> Rows:
    app = _page("compare", model=model, level="county")
    work = f"A new level on the demo, fitted and scored on Compare: {PRESETS[model].label}"
    yield work, target, _at_new_levels(lambda name: _change(app, level=name))


def new_level_recommended() -> Rows:
    return new_level("recommended", "2 s")


def map_size() -> Rows:
    rng = np.random.default_rng(0)
    lon, lat, rain = rng.uniform((-97, 28, 0), (-94, 31, 200), (LOCATIONS, 3)).T
    scale = colour_scale(rain, label="Rain", kind="linear", palette="weather")
    size = len(json.dumps(flat_scene(map_scene([overlays.locations(lon, lat, rain, scale)])))) / 1e6
    yield f"A map of {LOCATIONS:,} locations with random values", "1 MB", f"{size:.2f} MB"


def memory() -> Rows:
    app, sizes = _page("forecast"), {}
    for change in range(101):
        _change(app, level=f"grid:{11 * (change + 1)}km")
        sizes[change] = psutil.Process().memory_info().rss / 1e9
    measured = ", ".join(f"{sizes[change]:.2f}" for change in (0, 25, 50, 100))
    yield "Memory after 0, 25, 50 and 100 new levels, each fitted", "level", f"{measured} GB"


def settling() -> Rows:
    """New visitors, with empty browser caches, open each page of a server that has warmed up."""
    with serve() as url, chromium() as browser:
        first = Dashboard(browser, url)
        first.open("fit", data="demo")
        first.close()
        for name in QUESTIONS:
            visits = [_visit(Dashboard(browser, url, size=(1366, 768)), name) for _ in range(4)]
            maps, whole = np.median(visits[1:], axis=0)
            measured = f"settled {visits[0][1]:.1f} s at first, then {whole:.1f} s"
            if name in MAPS:
                measured = f"maps {visits[0][0]:.1f} s at first, then {maps:.1f} s; {measured}"
            yield f"{name.capitalize()} page: opening it", "maps 5 s" * (name in MAPS), measured


def cell_size() -> Rows:
    """From letting go of the Aggregation page's slider until the canvas has painted the cells."""
    with serve() as url, chromium() as browser:
        dashboard = Dashboard(browser, url, size=(1366, 768))
        for colour in ("Claims", "Rain"):
            dashboard.open("aggregation", data="demo", maps="canvas", colour=colour, cell="10")
            slider = dashboard.page.locator(".st-key-cell")
            sizes = grid_sizes(demo_set())
            times = [
                _let_go(dashboard, slider, at / (len(sizes) - 1)) for at in range(1, len(sizes))
            ]
            measured = f"median {median(times):.2f} s, most {max(times):.2f} s"
            yield (
                f"Aggregation page: a new cell size, coloured by {colour.lower()}",
                "0.5 s",
                measured,
            )
        dashboard.close()


def _let_go(dashboard: Dashboard, slider: Locator, share: float) -> float:
    """Drag the slider to a share of its length. The browser times what follows."""
    page, box = dashboard.page, slider.bounding_box()
    assert box is not None
    thumb = slider.get_by_test_id("stSliderThumbValue").bounding_box()
    assert thumb is not None
    y = thumb["y"] + thumb["height"] + 6
    page.mouse.move(thumb["x"] + thumb["width"] / 2, y)
    page.mouse.down()
    page.mouse.move(box["x"] + 6 + share * (box["width"] - 12), y, steps=3)
    page.locator(f".st-key-storm_at_other_level {MAP}").evaluate(TIME_THE_PAINT)
    page.mouse.up()
    waited = page.wait_for_function("window.waited").json_value()
    dashboard.idle()
    return waited / 1000


def _visit(dashboard: Dashboard, name: str) -> tuple[float, float]:
    """Seconds to the last map painted, and until no script or job runs."""
    began = time.perf_counter()
    dashboard.page.goto(f"{dashboard.url}/{name}?data=demo", wait_until="commit")
    if name in MAPS:
        dashboard.page.locator(f"{MAP}[data-painted]").nth(MAPS[name] - 1).wait_for()
    painted = time.perf_counter() - began
    dashboard.idle()
    whole = time.perf_counter() - began - QUIET_SECONDS
    dashboard.close()
    return painted, max(whole, painted)


def starts() -> Rows:
    with tempfile.TemporaryDirectory() as empty, chromium() as browser:
        env = {"ZICORE_CACHE_DIR": f"{empty}/zicore", "NUMBA_CACHE_DIR": f"{empty}/numba"}
        for which, target in (("First", "30 s"), ("Later", "5 s")):
            dashboard, began = Dashboard(browser, ""), time.perf_counter()
            with serve(env=env) as url:
                dashboard.page.goto(url)
                dashboard.page.locator("h1").wait_for()
                heading = time.perf_counter() - began
                dashboard.page.get_by_test_id("stMetric").first.wait_for()
                figures = time.perf_counter() - began
                dashboard.page.locator(f"{MAP}[data-painted]").first.wait_for()
                maps = time.perf_counter() - began
                dashboard.go_to("Fit")  # so that the fitter is compiled before the later start
                dashboard.close()
            measured = f"heading {heading:.1f} s, figures {figures:.1f} s, map {maps:.1f} s"
            yield f"{which} start, from the command to the first page", target, measured
