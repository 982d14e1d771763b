"""From a user's own files to a fitted map, in a real browser."""

import pytest

from tests.browser.harness import Dashboard, serve
from tests.ui.apps import small_set_folder

pytestmark = pytest.mark.browser

HOMES = """Our homes, June

Longitude;Latitude;Building Age
-95,412;29,761;42
-95,523;29,834;8
-95,301;29,902;25
-95,684;29,553;12
-95,781;29,602;5
-95,052;29,451;61
-95,101;29,503;48
-95,483;30,312;15
"""
CLAIMS = """Event,County,Reported
May flood,Harris,31
May flood,Fort Bend County,6
May flood,Galveston,40
June flood,Harris,4
June flood,Galveston,9
July flood,Harris,0
Fall flood,Montgomery,2
Fall flood,Harris,12
Fall flood,Galveston,11
"""


def upload(dashboard, **texts):
    files = [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": text.encode()}
        for name, text in texts.items()
    ]
    dashboard.page.locator("[class*=st-key-upload_files] input").set_input_files(files)


def test_a_hand_written_set_is_uploaded_saved_fitted_and_mapped(browser, tmp_path):
    env = {"ZICORE_DATA_DIR": str(tmp_path)}
    with serve(small_set_folder(), env=env) as url:
        dashboard = Dashboard(browser, url)
        page = dashboard.page
        dashboard.open("data")
        upload(dashboard, homes=HOMES, reported=CLAIMS)
        page.get_by_text("holds the number of claims").first.wait_for()
        dashboard.idle()

        page.locator(".st-key-upload_match_claims button").filter(visible=True).click()
        page.get_by_role("combobox", name="Number of claims").click()
        page.get_by_role("option", name="reported").click()
        page.get_by_test_id("stMetricValue").filter(has_text="115").wait_for()
        page.get_by_role("heading", level=1).click()
        dashboard.idle()
        assert dashboard.painted_maps() == 1

        dashboard.click("Save and open")
        page.wait_for_url("**/storms*")
        dashboard.idle()
        assert dashboard.query()["data"] == "saved:My storms"
        dashboard.close()

    with serve(small_set_folder(), env=env) as url:  # a restart
        dashboard = Dashboard(browser, url)
        dashboard.open("fit", data="saved:My storms", intensity="building_age")
        assert "4 storms" in dashboard.text()
        assert "AIC" in dashboard.text()
        dashboard.go_to("Storms")
        assert dashboard.painted_maps() >= 1
        assert "May flood" in dashboard.text()
        dashboard.close()


def test_a_broken_set_shows_its_cause(dashboard):
    dashboard.open("data")
    upload(
        dashboard, homes=HOMES.replace("Longitude;Latitude", "Latitude;Longitude"), claims=CLAIMS
    )
    dashboard.page.get_by_text("Longitude and latitude look swapped").wait_for()
    dashboard.idle()
    assert "homes.csv" in dashboard.text().replace("\u2060", "")
    assert "Save and open" not in dashboard.text()
