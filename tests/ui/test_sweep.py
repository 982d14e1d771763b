import json
import threading

import pytest
from streamlit.testing.v1 import AppTest

from tests.evaluation.test_sweep import by_county
from tests.sets import small_demo
from tests.ui.apps import open_app, settle
from tests.ui.test_aggregation import press, text
from zicore.evaluation import sweep
from zicore.ui.aggregation import sweep_jobs
from zicore.ui.shared import background
from zicore.ui.shared.jobs import JobBoard

TERMS = {"intensity": "elevated", "zero": "none"}


@pytest.fixture(autouse=True)
def fresh_server(tmp_path, monkeypatch):
    """One that sweeps by itself, and only two levels."""
    monkeypatch.setenv("ZICORE_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("ZICORE_SWEEP_ROWS")
    monkeypatch.setattr(sweep, "grid_sizes", lambda data: [])
    monkeypatch.setattr(sweep, "NAMED_LEVELS", ("county", "region"))
    restart(monkeypatch)


def restart(monkeypatch):
    monkeypatch.setattr(background, "BOARD", JobBoard())


@pytest.fixture
def fitted(monkeypatch):
    """The level of each model that a sweep has scored."""
    levels, fit_near = [], sweep.fit_near

    def noting(data, level, *others):
        levels.append(level.name)
        return fit_near(data, level, *others)

    monkeypatch.setattr(sweep, "fit_near", noting)
    return levels


def lines(app, key):
    """The number of points on each line of a chart, or None if it is not there."""
    for chart in app.get("plotly_chart"):
        if chart.proto.id.endswith(key):
            return {each["name"]: len(each["x"]) for each in json.loads(chart.proto.spec)["data"]}


def buttons(app):
    return [button.label for button in app.button]


def test_it_starts_by_itself_and_fits_the_coefficients_only_on_request():
    app = open_app("aggregation", **TERMS)
    assert "Run sweep" not in buttons(app)
    assert lines(app, "error_by_level") == {"As published": 2, "MZINB": 2, "MZINB per policy": 2}
    assert lines(app, "coefficients_by_level") is None
    app.toggle(key="slopes").set_value(True)
    assert lines(settle(app), "coefficients_by_level") == {"As published": 2, "MZINB": 2}


def test_a_level_is_drawn_before_the_next_is_done(monkeypatch):
    release, fit_near = threading.Event(), sweep.fit_near
    finest = sweep.sweep_levels(small_demo(), for_fitting=True)[0]

    def held(data, level, *others):
        assert level == finest or release.wait(120)
        return fit_near(data, level, *others)

    monkeypatch.setattr(sweep, "fit_near", held)
    monkeypatch.setenv("ZICORE_SWEEP_ROWS", "0")
    app = open_app("aggregation", **TERMS)
    next(button for button in app.button if button.label == "Run sweep").click()
    try:
        for _ in range(2000):
            if drawn := lines(app.run(), "error_by_level_so_far"):
                break
        assert drawn == {"As published": 1, "MZINB": 1}
        assert "Run sweep" not in text(app)
    finally:
        release.set()
    assert "places claims best" in text(settle(app))


def test_it_is_kept_across_a_restart_until_the_set_changes(monkeypatch, fitted):
    before = text(open_app("aggregation", **TERMS))
    assert len(fitted) == 6
    restart(monkeypatch)
    assert text(open_app("aggregation", **TERMS)) == before
    assert len(fitted) == 6
    open_app("aggregation", by_county(), **TERMS)
    assert len(fitted) == 9


def test_a_large_set_waits_and_says_why_but_shows_a_sweep_that_is_kept(monkeypatch, fitted):
    rows = len(small_demo().exposure)
    monkeypatch.setattr(sweep_jobs, "MOST_ROWS", rows - 1)
    app = open_app("aggregation", **TERMS)
    assert f"This set is large ({rows:,} rows of exposure)" in text(app) and not fitted
    assert "is large" not in text(press(app, "Run sweep"))
    restart(monkeypatch)
    assert "places claims best" in text(open_app("aggregation", **TERMS))
    monkeypatch.setattr(sweep_jobs, "MOST_ROWS", rows)
    assert "fitted in 2 folds" in text(open_app("aggregation", split="storms:2", **TERMS))


def test_a_sweep_that_nobody_asked_for_is_refused_quietly():
    app = open_app("aggregation", model="clustered", hotspots="on", **TERMS)
    assert "There is no sweep for these choices" in text(app)
    assert not app.error


def test_a_page_that_is_being_drawn_is_noticed():
    def page():
        import streamlit as st

        from zicore.ui.shared.background import is_drawing

        st.write(str(is_drawing()))

    assert AppTest.from_function(page).run().markdown[0].value == "True"
    assert not background.is_drawing()
