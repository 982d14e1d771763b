import re
from dataclasses import replace
from pathlib import Path

import pytest

from tests.sets import small_demo
from tests.ui.apps import ODD_NAME, offered
from zicore import ModelSpec, forecast
from zicore.briefing.caveats import GRAVE
from zicore.briefing.export import export
from zicore.evaluation.record import with_past
from zicore.findings import Finding
from zicore.fitting.fitting import cached_fit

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
    assert "<script" not in text and "each forecast by a fit that had not seen it" in text
    dashboard.page.set_content(text)
    assert dashboard.page.locator("h1").inner_text() == ODD_NAME


def test_the_fullest_briefing_prints_on_two_pages(dashboard):
    data = small_demo()
    fit = with_past(cached_fit(data, "county", ModelSpec(weights="homes")), data, record=False)
    storm = data.claims["storm_id"].value_counts().index[0]
    asked = {"reported_total": 20, "reported_share": 0.5, "layer": (1e5, 1e6), "adjusters": True}
    result = forecast(fit, data, storm, "grid:20km", scale={"rain": 1.5}, **asked)
    said = [Finding(code, f"{code} {k} {'word ' * 35}") for code in GRAVE[2:] for k in range(3)]
    dashboard.page.set_content(export(replace(result, findings=said), data, "html").decode())
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", dashboard.page.pdf(format=paper))) == 2
