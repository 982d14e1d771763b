import threading

import pytest

from tests.briefing.cases import county_set
from tests.fitting.tables import tables
from tests.sets import small_demo
from tests.ui.apps import maps, offered, open_app, settle, table_with, without_coordinates, words
from zicore.charts.text import number
from zicore.data.assembly import make_set
from zicore.fitting import fitting
from zicore.fitting.fitting import fit
from zicore.model.spec import EXTENSIONS, preset_key
from zicore.ui.fit.ratios import ratio_table


def shown_loglik(app):
    return next(each for each in app.metric if each.label == "Log-likelihood").value.replace(
        "\\", ""
    )


def true_loglik(app):
    view = app.session_state["view"]
    return number(fit(view.data, view.level, view.spec, storms=view.training).loglik)


@pytest.fixture
def gate(monkeypatch):
    """Holds every new fit in its first iteration until it is set."""
    opened = threading.Event()

    def held(*arguments, on_step, **options):
        while not opened.wait(0.01):
            on_step(0, -1.0)
        return fit(*arguments, on_step=on_step, **options)

    monkeypatch.setattr(fitting, "fit", held)
    yield opened
    opened.set()


def test_the_page_opens_with_both_models_fitted():
    app = open_app("fit")
    assert shown_loglik(app) == true_loglik(app)
    assert set(table_with(app, "Model")["Model"]) == {"As published", "MZINB"}


def test_a_result_keeps_its_label_until_the_fit_is_run_again():
    app = open_app("fit")
    before = shown_loglik(app)
    app.selectbox("choose_level").set_value("region").run()
    assert shown_loglik(app) == before
    assert "fitted at: County" in words(app)
    assert "moved on" in words(app)
    settle(app.button("run_fit").click())
    assert shown_loglik(app) == true_loglik(app) != before
    assert "fitted at: Region" in words(app)
    assert "moved on" not in words(app)


def test_cancel_stops_one_visitors_wait_and_not_anothers(gate):
    first, second = (open_app("storms", level="grid:70km") for _ in range(2))
    for app in (first, second):
        app.switch_page("pages/fit.py").run()
    first.button("cancel_fit").click().run()
    assert "Cancelled" in words(first)
    second.switch_page("pages/storms.py").run()
    gate.set()
    assert shown_loglik(settle(second.switch_page("pages/fit.py"))) == true_loglik(second)


def test_a_cancelled_fit_waits_to_be_started_again(gate):
    app = open_app("storms", level="grid:100km").switch_page("pages/fit.py").run()
    app.button("cancel_fit").click().run()
    gate.set()
    assert not settle(app).metric
    assert shown_loglik(settle(app.button("restart_fit").click())) == true_loglik(app)


def test_a_change_of_data_set_during_a_fit_shows_the_new_sets_result(gate):
    app = open_app("storms", level="grid:150km").switch_page("pages/fit.py").run()
    assert app.button("cancel_fit")
    name = offered(without_coordinates())
    app.run().selectbox("choose_data").set_value(name).run()
    gate.set()
    assert shown_loglik(settle(app)) == true_loglik(app)
    assert "fitted at: Region" in words(app)


def test_a_term_that_runs_off_offers_shrinkage_in_one_click():
    demo = small_demo()
    hit = demo.claims[["storm_id", "region"]].astype(str).agg("/".join, axis=1)
    places = demo.exposure["storm_id"].astype(str) + "/" + demo.exposure["region"].astype(str)
    spared = make_set(demo.storms, demo.exposure.assign(spared=~places.isin(hit)), demo.claims)
    app = open_app("fit", spared, level="region", intensity="spared", zero="none")
    assert "ran off" in table_with(app, "Model")["95% interval"].tolist()
    warnings = " ".join(warning.value for warning in app.warning).replace("\\", "")
    assert warnings.count("ran off") == 1 and "shrinkage" in warnings
    assert "--" not in warnings and "runaway" not in warnings
    settle(app.button("findings_shrink").click())
    assert "ran off" not in table_with(app, "Model")["95% interval"].tolist()
    assert app.query_params["shrink"] in ("on", ["on"])


def test_no_terms_at_all_still_fits():
    app = open_app("fit", intensity="1", zero="1")
    assert shown_loglik(app) == true_loglik(app)


def test_a_set_without_claims_gets_a_plain_refusal():
    demo = small_demo()
    app = open_app("fit", make_set(demo.storms.drop(columns="observed"), demo.exposure))
    assert "claims" in app.error[0].value


def test_a_visitor_opens_on_the_recommended_model_with_its_curves_and_places():
    app = open_app("fit", model=None, intensity="log1p(rain) + elevated", zero="1")
    view = app.session_state["view"]
    assert (preset_key(view.spec), view.level.name) == ("recommended", "community")
    model = fitting.cached_fit(view.data, view.level, view.spec, view.training)
    (places,) = (scene["layers"][0] for scene in maps(app))
    top = model.places["factor"].idxmax()
    assert f"× {model.places['factor'][top]:.2g} claims" in places["tips"][top]
    red, _, blue, _ = bytes.fromhex(places["palettes"][0][places["steps"][top]][1:])
    assert red > 2 * blue
    assert "Claims by rain" in words(app)

    rain = ratio_table(model, "intensity", model.expects).iloc[0]
    assert f"{rain['change']}: **× {rain['ratio']:.2g} claims** ({rain['lower']:.2g} to" in words(
        app
    )


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("published", "hotspots"),
        ("mzinb", "history"),
        ("mzinb", "curves"),
        ("recommended", "history"),
    ],
)
def test_a_switch_works_alone_holds_in_the_url_and_ends_with_another_model(model, name):
    was_on = model == "recommended"
    app = open_app("fit", county_set(), model=model, intensity="rain", zero="none")
    spec = settle(app.toggle(f"choose_{name}").set_value(not was_on)).session_state["view"].spec
    assert [getattr(spec, e) for e in EXTENSIONS] == [(e == name) != was_on for e in EXTENSIONS]
    assert spec.averages == (model == "mzinb")
    assert shown_loglik(app) == true_loglik(app)
    assert len(maps(app)) == spec.history
    assert open_app("fit", **app.query_params).session_state["view"].spec == spec
    settle(app.radio("choose_other_model").set_value("policy"))
    assert preset_key(app.session_state["view"].spec) == "policy"


def test_a_set_with_none_of_the_papers_columns_starts_from_its_own():
    storms, homes, claims = tables()
    data = make_set(storms, homes[["storm_id", "region"]].assign(river_flow=homes["rain"]), claims)
    app = open_app("fit", data, model=None)
    assert "River flow from" in words(app)
    assert "intensity" not in app.query_params
