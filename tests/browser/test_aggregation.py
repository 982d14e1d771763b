import numpy as np
import pytest

from tests.browser.harness import MAP, Dashboard, serve
from tests.sets import small_demo
from tests.ui.apps import small_set_folder
from zicore.levels.grouping import group

pytestmark = pytest.mark.browser


@pytest.fixture
def dashboard(browser):
    """A visitor to a server whose sweeps start by themselves, as a user's do."""
    with serve(small_set_folder(), env={"ZICORE_SWEEP_ROWS": ""}) as url:
        visitor = Dashboard(browser, url)
        yield visitor
        visitor.close()


def regions(storm_id, level):
    sizes = np.diff(group(small_demo(), level).storm_starts)
    return sizes[small_demo().storm_row(storm_id)]


def test_clicking_a_point_of_the_sweep_regroups_the_maps(dashboard):
    dashboard.open("aggregation", level="county", model="published")
    storm = dashboard.query()["storm"]
    assert dashboard.painted_maps() == 2
    assert f"County · {regions(storm, 'county')} region" in dashboard.text()
    left = dashboard.page.locator(MAP).first
    before = left.screenshot()

    assert "places claims best when fitted at" in dashboard.text()
    point = dashboard.page.locator(".st-key-error_by_level .scatterlayer .point").first
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    dashboard.page.locator(".st-key-error_by_level .hovertext").wait_for()
    point.click(force=True)
    dashboard.page.wait_for_url("**level=community*")
    dashboard.idle()

    assert f"Community (0.1°) · {regions(storm, 'community')} regions" in dashboard.text()
    assert dashboard.painted_maps() == 2
    assert left.screenshot() != before
    assert "places claims best when fitted at" in dashboard.text()
