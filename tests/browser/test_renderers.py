"""Every map of the dashboard, with each renderer. The harness fails a test on any outside request.

This Chromium emulates WebGL, at some seconds a map, so the set and the window are small.
"""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.harness import MAP, PATIENCE, WITH_A_GPU_NAMED, Dashboard
from tests.ui.apps import ODD_NAME, offered
from zicore import make_set

pytestmark = pytest.mark.browser

DECK = "[data-testid=stDeckGlJsonChart]"
NAME = f"@@={ODD_NAME}"  # markup to a browser, and an expression to deck.gl
SIDE = r"(west|east) \(near [\w ]+\)"
CHOICES = {"level": "region", "intensity": "log1p(rain)", "zero": "none", "model": "policy"}


@cache
def set_name():
    """Two regions of 18 homes near Houston. Every name is odd."""
    rng, ids = np.random.default_rng(0), [f"s{i:02d}" for i in range(30)]
    lon, lat = (
        x.ravel() for x in np.meshgrid(np.linspace(-96, -95.5, 6), np.linspace(30, 30.5, 6))
    )
    homes = pd.DataFrame({"lon": lon, "lat": lat, "weight": 50})
    homes["region"] = np.where(lon < -95.75, f"{NAME} west", f"{NAME} east")
    exposure = pd.DataFrame({"storm_id": ids}).merge(homes, how="cross")
    exposure["rain"] = rng.gamma(4, 20, len(exposure))
    exposure["wind"] = 10 + exposure["rain"] / 4
    rate = exposure["rain"] / 50 * np.where(exposure["lon"] < -95.75, 3, 1)
    claims = exposure[["storm_id", "lon", "lat", "region"]].assign(count=rng.poisson(rate))
    days = pd.date_range("2015", periods=30, freq="90D")
    storms = pd.DataFrame({"storm_id": ids, "start": days, "name": [f"{NAME} {i}" for i in ids]})
    data = make_set(storms, exposure, claims)
    return offered(replace(data, info=replace(data.info, rounding=None)))


@pytest.fixture(params=["canvas", "pydeck"])
def visitor(request, browser, server):
    dashboard = Dashboard(browser, server, size=(1100, 700))
    dashboard.renderer = request.param
    yield dashboard
    dashboard.close()


def visit(visitor, page, **query):
    visitor.open(page, data=set_name(), maps=visitor.renderer, **CHOICES | query)


def use(visitor, key, tip):
    """Draw, hover and click one map. Give its tooltip, which matches `tip` unless that is None."""
    chart = visitor.page.locator(f".st-key-{key} {MAP}[data-renderer={visitor.renderer}]")
    spot, text = visitor.coloured_spot(chart), None
    assert visitor.page.locator(f".st-key-{key} {DECK}").count() == (visitor.renderer == "pydeck")
    if tip is not None:
        text = visitor.tip_at(key, *spot).lstrip("\u2060")
        assert re.match(tip, text, re.DOTALL), (key, text)
    visitor.click_map(key, *spot)
    return text


def named(rest):
    return f"{re.escape(NAME)} {rest}"


def test_the_maps_of_what_happened(visitor):
    visit(visitor, "storms", storm="s00")
    use(visitor, "insured_homes", None)
    use(visitor, "claims_by_region", named(rf"{SIDE}\n\d+ claims\n900 insured homes"))
    storm = use(visitor, "storm_windows", named(r"s\d\d\n")).split("\n")[0][-3:]
    assert storm != "s00"
    visitor.page.wait_for_url(f"**storm={storm}*")

    visitor.go_to("Aggregation")
    use(visitor, "storm_at_chosen_level", named(rf"{SIDE}\nClaims: \d+"))
    use(visitor, "storm_at_other_level", r".*\nClaims: \d+")

    visitor.go_to("Data")
    visitor.page.get_by_role("tab", name="The set in use").click()
    use(visitor, "in_use_map", r"\w+ County: [\d,]+ claims")


def test_the_maps_of_a_fit(visitor):
    visit(visitor, "fit", history="on")
    use(visitor, "places", r".*\n× [\d.]+ claims")
    visit(visitor, "diagnostics", detail="Residual map")
    use(visitor, "residuals", named(rf"{SIDE}: [\d,]+ observed"))


def test_the_maps_of_a_forecast(visitor):
    visit(visitor, "forecast", shade="Claims by region")
    expected = r"\n[\d,]+ insured homes\nExpected: "
    region = use(visitor, "forecast_map", named(f"{SIDE}{expected}")).split("\n")[0]
    visitor.page.locator(".st-key-forecast_map .map-legend").get_by_text(region).wait_for()
    if visitor.renderer == "pydeck":
        chart = visitor.page.locator(f".st-key-forecast_map {MAP}")
        flat = visitor.coloured_spot(chart)
        visitor.page.locator(".st-key-forecast_map_rises").get_by_text("3D").click()
        visitor.idle()
        assert visitor.coloured_spot(chart) != flat

    visitor.page.get_by_role("tab", name="Intensity beside MZINB").click()
    for model in ("point-process", "mzinb"):
        use(visitor, f"intensity_{model}", named(f"{SIDE}{expected}"))
    visitor.page.get_by_role("tab", name="Downscale").click()
    use(visitor, "downscaled_map", f".*{expected}")

    visitor.click("New storm")
    visitor.page.get_by_text("Synthetic sample", exact=True).click()
    use(visitor, "new_picture_rain", None)
    visitor.page.get_by_text("Place a synthetic storm", exact=True).click()
    visitor.coloured_spot(visitor.page.locator(f".st-key-new_place {MAP}"))
    if visitor.renderer == "pydeck":
        assert visitor.tip_at("new_place", 0.5, 0.25).startswith("-95.75, 30.")
    visitor.click_map("new_place", 0.5, 0.25)
    lon, lat = (visitor.page.get_by_label(name).input_value() for name in ("Longitude", "Latitude"))
    assert (float(lon), float(lat)) == pytest.approx((-95.75, 30.385), abs=0.02)


def test_a_click_puts_a_hurricane_on_the_nearest_coast(visitor):
    visit(visitor, "forecast", intensity="log1p(wind)")
    visitor.click("New storm")
    visitor.page.get_by_text("Place a hurricane", exact=True).click()
    visitor.idle()
    visitor.coloured_spot(visitor.page.locator(f".st-key-new_hurricane {MAP}"))
    landfall = visitor.page.get_by_label("Landfall longitude")
    before = landfall.input_value()
    if visitor.renderer == "pydeck":  # it takes a click only once it can pick
        assert visitor.tip_at("new_hurricane", 0.2, 0.9).startswith("-9")
    visitor.click_map("new_hurricane", 0.2, 0.9)
    expect(landfall).not_to_have_value(before, timeout=PATIENCE * 1000)
    visitor.idle()
    assert -96 < float(landfall.input_value()) < float(before)
    assert "It moves north-west at" in visitor.text()
    landfall.fill("-93.4")  # where the coast runs from west to east
    landfall.press("Enter")
    visitor.idle()
    visitor.page.get_by_text("It moves north at").wait_for()


def test_a_browser_with_a_gpu_gets_pydeck_unasked(dashboard):
    dashboard.page.add_init_script(WITH_A_GPU_NAMED % "ANGLE (Intel, Intel(R) UHD Graphics 620)")
    dashboard.open("aggregation", data=set_name(), **CHOICES)
    dashboard.page.locator(DECK).nth(1).wait_for()
    assert "maps" not in dashboard.query()
