from dataclasses import replace
from pathlib import Path

import pytest

from tests.sets import small_demo
from tests.ui.apps import ODD_NAME, offered

pytestmark = pytest.mark.browser


def test_the_briefing_downloads_and_a_storms_name_shows_as_typed(dashboard):
    data = small_demo()
    renamed = replace(data, storms=data.storms.assign(name=ODD_NAME))
    dashboard.open("forecast", data=offered(renamed), level="county", model="policy")
    assert ODD_NAME in dashboard.text()
    assert dashboard.painted_maps() == 1
    with dashboard.page.expect_download() as download:
        dashboard.page.get_by_role("button", name="Briefing").click()
    text = Path(download.value.path()).read_text(encoding="utf-8")
    assert text.count("<svg") == 2
    assert "Synthetic data" in text
    assert "<script" not in text
    dashboard.page.set_content(text)
    assert dashboard.page.locator("h1").inner_text() == ODD_NAME
