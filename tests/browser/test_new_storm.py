"""Tonight's storm in a real browser."""

from pathlib import Path

import pytest

from tests.sets import small_demo
from tests.ui.test_new_storm import GRID, HOMES

pytestmark = pytest.mark.browser


def drop(dashboard, slot, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    dashboard.page.locator(f"[class*=st-key-new_drop_{slot}_] input").set_input_files(file)
    dashboard.page.locator(f".st-key-new_remove_{slot}").wait_for()
    dashboard.idle()


def choose(dashboard, text):
    dashboard.page.get_by_text(text, exact=True).filter(visible=True).first.click()
    dashboard.idle()


def test_from_an_upload_to_the_briefing(dashboard):
    dashboard.open("forecast", level="county", model="policy", intensity="log1p(rain)", zero="1")
    dashboard.click("New storm")
    assert_a_click_moves_the_synthetic_storm(dashboard)
    choose(dashboard, "My files")
    choose(dashboard, "Other homes")
    drop(dashboard, "homes", "book.csv", HOMES)
    drop(dashboard, "own_rain", "radar.asc", GRID)
    dashboard.select("new_own_rain_units", "in")
    assert dashboard.painted_maps() == 1
    dashboard.go_to("Data")  # the box loses its files here, and the draft must not
    dashboard.go_to("Forecast")
    dashboard.click("Forecast this storm")
    assert "Left out: 25 homes" in dashboard.text()
    with dashboard.page.expect_download() as download:
        dashboard.page.get_by_role("button", name="Briefing").click()
    dashboard.page.set_content(Path(download.value.path()).read_text(encoding="utf-8"))
    text = dashboard.page.locator("body").inner_text()
    assert "400 insured homes in the storm" in text and "50.8 to 102 mm" in text
    assert "Homes: book.csv · Rain: radar.asc" in text
    assert "Left out: 25 homes" in text
    dots = dashboard.page.locator("svg").last.locator(".left-out").all()
    assert sum(path.get_attribute("d").count("M") for path in dots) == 2


def assert_a_click_moves_the_synthetic_storm(dashboard):
    choose(dashboard, "Place a synthetic storm")
    dashboard.click_map("new_place", 0.5, 0.5)
    lon, lat = (
        float(dashboard.page.get_by_label(name).input_value()) for name in ("Longitude", "Latitude")
    )
    homes = small_demo().exposure
    assert lon == pytest.approx((homes["lon"].min() + homes["lon"].max()) / 2, abs=0.1)
    assert lat == pytest.approx((homes["lat"].min() + homes["lat"].max()) / 2, abs=0.25)
