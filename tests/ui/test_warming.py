from tests.briefing.cases import county_set
from tests.ui.apps import offered, open_app
from zicore.fitting.fitting import ready_fit
from zicore.ui.shared import warming
from zicore.ui.shared.sets import GIVEN_VARIABLE, sources


def test_the_server_warms_up_with_the_fit_that_a_visitor_opens_on(monkeypatch):
    name = offered(county_set())
    monkeypatch.setenv(GIVEN_VARIABLE, str(sources()[name].path))
    monkeypatch.setattr(warming, "FIRST_PAGE_SECONDS", 0)
    view = open_app("storms", data="given", model=None).session_state["view"]
    assert ready_fit(view.data, view.level, view.spec, view.training) is None
    warming.warm_up()
    assert ready_fit(view.data, view.level, view.spec, view.training).label == "Recommended"
