"""What the pages' maps show, and their switches."""

import json
import re

import pytest

import zicore
from tests.sets import small_demo
from tests.ui.apps import maps, open_app, settle, words
from zicore.charts.scene import Screen
from zicore.charts.text import number

TERMS = {"intensity": "log1p(rain)", "zero": "1", "model": "policy"}


def kinds(scene):
    return [layer["kind"] for layer in scene["layers"]]


def forecast_of(app, level, **options):
    view = app.session_state["view"]
    model = zicore.fit(small_demo(), level, view.spec, storms=view.training)
    return zicore.forecast(model, small_demo(), view.storm_id, **options)


def ticks(app):
    legend = next(each.proto.body for each in app.get("html") if "map-legend" in each.proto.body)
    return re.findall(r"<span>[≤≥ ]*([\d.,]+)</span>", legend)


@pytest.mark.parametrize("shade", ["Intensity", "Claims by region"])
def test_a_what_if_keeps_the_colour_scale_and_gives_its_change(shade):
    app = open_app("forecast", level="community", shade=shade, **TERMS)
    before, scale = maps(app)[0]["layers"][0]["steps"], ticks(app)
    settle(app.slider("times_rain").set_value(1.5))
    assert len(scale) == 3 and ticks(app) == scale
    assert sum(maps(app)[0]["layers"][0]["steps"]) > sum(before)
    plain, more = (forecast_of(app, "community", scale={"rain": by}).total.mean for by in (1, 1.5))
    assert f"Rain × 1.5: **+{100 * (more - plain) / plain:.0f}%** expected claims" in words(app)


def test_a_layer_can_be_switched_off_without_moving_the_view():
    app = open_app("forecast", level="county", **TERMS)
    (before,) = maps(app)
    assert kinds(before) == ["regions", "circles", "circles", "circles"] and before["towns"]
    for name in ("Observed claims", "Regions", "Town names"):
        app.checkbox(f"forecast_map_shows_{name}").uncheck()
    (after,) = maps(settle(app))
    assert (kinds(after), after["towns"], after["box"]) == (["circles"], [], before["box"])


def test_the_averages_are_not_under_dots_until_those_are_asked_for():
    app = open_app("aggregation", level="county", colour="Rain", **TERMS)
    assert [kinds(scene) for scene in maps(app)] == [["regions", "lines"]] * 2
    settle(app.checkbox("storm_at_other_level_shows_Homes").check())
    assert kinds(maps(app)[1]) == ["regions", "circles", "lines"]


def test_the_forecast_is_fitted_and_shown_at_both_levels():
    app = open_app("aggregation", level="county", colour="Forecast claims", cell="50", **TERMS)
    for scene, level in zip(maps(app), ("county", "grid:50km"), strict=True):
        regions = forecast_of(app, level).regions
        rates = map(number, 1000 * regions["mean"] / regions["n_exposure"])
        shown = [tip.split("\n")[1].rpartition(": ")[2] for tip in scene["layers"][0]["tips"]]
        assert shown == list(rates)


def test_the_address_chooses_the_renderer_and_a_wrong_one_is_named():
    app = open_app("forecast", level="county", maps="webgl", **TERMS)
    assert "not 'webgl'" in app.warning[0].value.replace("\\", "")
    assert maps(app)[0]["seeks_gpu"]
    app.session_state["has_gpu"] = True
    app.session_state["map_screens"] = {"forecast_map": Screen(700, 500, is_dark=False)}
    settle(settle(app).toggle("forecast_map_rises").set_value(True))
    (chart,) = app.get("deck_gl_json_chart")
    assert any(layer.get("extruded") for layer in json.loads(chart.proto.json)["layers"])
    settle(app.selectbox("choose_maps").set_value("canvas"))
    assert app.query_params["maps"] in ("canvas", ["canvas"])
    assert not app.get("deck_gl_json_chart") and not maps(app)[0]["seeks_gpu"]
