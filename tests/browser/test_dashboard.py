"""The dashboard end to end, in Chromium. The harness fails a test on any outside request."""

import pytest
import shapely

from tests.browser.harness import MAP, MAPS, Dashboard, serve
from tests.sets import small_demo
from tests.ui.apps import ODD_NAME, offered, small_set_folder
from zicore.charts.text import number
from zicore.data.assembly import make_set
from zicore.evaluation.description import storm_table
from zicore.evaluation.splits import default_split
from zicore.fitting.fitting import fit
from zicore.fitting.saving import load_fit
from zicore.model.spec import PRESETS
from zicore.ui.shared.shell import QUESTIONS

pytestmark = pytest.mark.browser


def test_a_cold_deep_link_then_a_storm_a_level_a_fit_and_every_page(browser):
    data = small_demo()
    storm = storm_table(data).nlargest(3, "claims").iloc[2]
    with serve(small_set_folder()) as url:
        dashboard = Dashboard(browser, url, size=(1024, 768))
        dashboard.open("fit", model="policy")
        assert "Log-likelihood" in dashboard.text()

        dashboard.select("choose_storm", storm["name"])
        dashboard.select("choose_level", "Community")
        assert "moved on" in dashboard.text()
        dashboard.click("Run fit")
        with dashboard.page.expect_download() as download:
            dashboard.click("Save fit")
        saved = load_fit(download.value.path())
        training = default_split(data).training(data)
        assert (saved.label, saved.level.name) == ("Per policy", "community")
        assert (
            number(fit(data, "community", saved.spec, storms=training).loglik) in dashboard.text()
        )

        chosen = {"storm": storm["storm_id"], "level": "community", "model": "policy"}
        for name, question in QUESTIONS.items():
            dashboard.go_to(name.capitalize())
            assert question in dashboard.text()
            assert "Synthetic data" in dashboard.text()
            assert not dashboard.page.get_by_test_id("stAlertContentError").count()
            assert chosen.items() <= dashboard.query().items()
            assert dashboard.painted_maps() == MAPS.get(name, 0)
        dashboard.close()


def test_the_front_page_keeps_its_choices_and_back_undoes_one(dashboard):
    dashboard.open(level="region")
    assert "/storms?" in dashboard.page.url
    dashboard.select("choose_level", "County")
    dashboard.page.go_back()
    dashboard.idle()
    assert "Level: Region" in dashboard.text()


def test_a_click_on_the_map_or_the_table_opens_a_storm_whose_name_shows_as_typed(dashboard):
    demo = small_demo()
    worst, clicked = storm_table(demo).nlargest(2, "claims")["storm_id"]
    storms = demo.storms.set_index("storm_id").loc[[worst, clicked]].reset_index()
    storms["name"] = ["Plain", ODD_NAME]
    storms["geometry"] = [shapely.box(-104, 26, -103, 27), shapely.box(-104, 26, -94, 36)]
    tables = (
        table[table["storm_id"].isin([worst, clicked])] for table in (demo.exposure, demo.claims)
    )
    dashboard.open("storms", data=offered(make_set(storms, *tables)))
    dashboard.painted_maps()

    dashboard.click_map("storm_windows")
    dashboard.page.wait_for_url(f"**storm={clicked}*")
    dashboard.idle()
    assert f"{ODD_NAME} · " in dashboard.text()
    dashboard.page.locator(f".st-key-storm_windows {MAP}").hover()
    tooltip = dashboard.page.locator(f".st-key-storm_windows {MAP} .map-tip")
    assert tooltip.inner_text().startswith(ODD_NAME)

    table = dashboard.page.locator(".st-key-storm_list [data-testid=stDataFrame]")
    table.click(position={"x": 90, "y": 50}, delay=100)
    dashboard.page.wait_for_url(f"**storm={worst}*")


def test_five_visitors_fit_at_once_and_each_gets_their_own_answer(browser, server):
    data = small_demo()
    training = default_split(data).training(data)
    wishes = [
        ("grid:30km", "published"),
        ("grid:30km", "published"),
        ("grid:30km", "clustered"),
        ("grid:40km", "mzinb"),
        ("region", "policy"),
    ]
    visitors = [Dashboard(browser, server, size=(1024, 768)) for _ in wishes]
    for visitor, (level, model) in zip(visitors, wishes, strict=True):
        visitor.page.goto(f"{server}/fit?level={level}&model={model}", wait_until="commit")
    for visitor, (level, model) in zip(visitors, wishes, strict=True):
        visitor.idle()
        expected = fit(data, level, PRESETS[model].spec, storms=training)
        assert f"Log-likelihood {number(expected.loglik)}" in " ".join(visitor.text().split())
        visitor.close()
