"""Tracks on the pages, and hurricanes that a visitor places or moves."""

from functools import cache

import numpy as np
import pytest

from tests.demo.test_hurricanes import GALVESTON, NOON
from tests.ui.apps import maps, open_app, settle
from tests.ui.test_new_storm import assert_commands_agree, drop, go, new
from zicore.charts.tracks import STRENGTH, category, track_overlay
from zicore.data.track import KNOT
from zicore.demo.hurricanes import make_hurricanes
from zicore.ui.forecast.new.form import HURRICANE
from zicore.ui.shared.sets import sources

QUICK = {"model": "policy", "level": "county", "zero": "none"}


@cache
def small():
    return make_hurricanes(scale=0.1)


def track_tips(scene):
    return [tip for layer in scene["layers"] if layer["kind"] == "lines" for tip in layer["tips"]]


def test_the_dashboard_opens_on_the_hurricanes_and_the_other_demos_keep_their_addresses():
    offered = [(name, each.storms, each.claims) for name, each in sources().items()][:3]
    assert offered == [
        ("demo-hurricanes", "hurricanes", "default"),
        ("demo", "floods", "default"),
        ("demo-paper", "floods", "paper"),
    ]


def test_classes_are_those_of_saffir_and_simpson():
    found = [
        category(knots * KNOT) for knots in (30, 35, 60, 65, 80, 85, 95, 100, 110, 115, 135, 140)
    ]
    classes = ["Tropical storm", *(f"Category {n}" for n in range(1, 5))]
    assert found == ["Depression", *np.repeat(classes, 2), "Category 5"]
    line = track_overlay(track := GALVESTON.track("X", "", NOON)).layers[-1]
    assert line.steps.argmax() == track.times.index(NOON) and line.paint == STRENGTH.paint


@pytest.mark.parametrize("page", ["storms", "aggregation", "forecast"])
def test_every_map_of_a_storm_has_its_track(page):
    scenes = maps(open_app(page, small(), storm="Rowan-2006", **QUICK))
    assert scenes and all(track_tips(scene)[0].startswith("Rowan\n") for scene in scenes)
    if page == "storms":
        assert set(scenes[2]["layers"][0]["ids"]) == set(small().storms["storm_id"])


def test_a_placed_hurricane_is_forecast_and_reproduced(run_cli, tmp_path, monkeypatch):
    app = new(open_app("forecast", small(), **QUICK), HURRICANE)
    peaks = []
    for strength in ("Category 1", "Category 4"):
        for box, degrees in zip(app.number_input[:2], (-97.4, 27.7), strict=True):  # Corpus Christi
            box.set_value(degrees)
        settle(app.select_slider("new_category").set_value(strength))
        storm = go(app)
        worst = storm.exposure.loc[storm.exposure["wind"].idxmax()]
        assert 27.4 < worst["lat"] < 28.2 and storm.exposure["rain"].max() > 80
        assert storm.info.synthetic and track_tips(maps(app)[0])
        peaks.append(max(storm.track("new").wind))
        if len(peaks) == 1:
            settle(app.button("new_edit").click())
    assert list(map(category, peaks)) == ["Category 1", "Category 4"]
    assert_commands_agree(app, run_cli, tmp_path, monkeypatch)


def test_an_uploaded_track_can_be_moved_along_the_coast():
    app = new(open_app("forecast", small(), intensity="log1p(wind)", **QUICK))
    table = GALVESTON.track("X", "Ash", NOON).to_table()
    drop(app, "own_wind", ("track.csv", table.to_csv(index=False).encode()))
    settle(app.slider("new_own_wind_moved").set_value(-270))
    storm = go(app)
    assert storm.track("new").name == "Ash, moved 270 km left"
    assert 27.6 < storm.exposure["lat"][storm.exposure["wind"].idxmax()] < 28.3
