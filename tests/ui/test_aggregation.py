from dataclasses import replace

import shapely

from tests.evaluation.test_sweep import astray_by_county
from tests.levels.cases import one_storm
from tests.sets import small_demo
from tests.ui.apps import open_app, settle
from zicore.data.assembly import make_set
from zicore.geography.polygons import Polygons
from zicore.levels.level import Level
from zicore.ui.shared.level_choice import level_choice


def text(app):
    parts = (*app.markdown, *app.caption, *app.info, *app.error, *app.warning)
    return "\n".join(part.value for part in parts).replace("\\", "")


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return settle(app)


def test_the_slider_regroups_the_right_map_and_its_level_can_be_taken():
    app = open_app("aggregation", level="county", colour="Rain")
    assert "20 km grid (0.2°) ·" in text(app)
    assert "Averaging removes" in text(app)
    app.select_slider(key="cell").set_value(50)
    assert "50 km grid (0.5°) ·" in text(settle(app))
    assert press(app, "Use this level").session_state["choices"]["level"] == "grid:50km"


def test_own_polygons_join_the_sweep_and_stay_when_the_level_moves():
    halves = shapely.box(-107, 25, -97, 37), shapely.box(-97, 25, -93, 37)
    level = Level(
        "polygons", polygons=Polygons("halves.gpkg", ("a", "b"), (*shapely.to_wkb(halves),))
    )
    app = open_app("aggregation", level=level_choice(level), intensity="elevated", zero="1")
    assert "places claims best" not in text(app)
    assert "places claims best" in text(press(app, "Run sweep"))
    assert "Finer claims data" in text(app)
    app.session_state["choices"]["level"] = "county"
    app.selectbox(key="error").set_value("rps")
    assert "lowest error" in text(settle(app))
    assert any("halves" in option for option in app.button_group(key="swept_level").options)


def test_the_sweep_warns_of_a_level_that_loses_claims():
    app = open_app("aggregation", astray_by_county(), level="community", intensity="1", zero="1")
    assert "no exposure" not in text(app)
    warnings = [box.value.replace("\\", "") for box in press(app, "Run sweep").warning]
    assert any(each.startswith("Fitted at County: ") and "no exposure" in each for each in warnings)


def test_claims_by_county_are_not_drawn_in_cells():
    data = small_demo()
    claims = data.claims[["storm_id", "county", "count"]]
    app = open_app("aggregation", make_set(data.storms, data.exposure, claims, info=data.info))
    assert "claims are not known at this level" in text(app)
    assert app.selectbox(key="outcomes").options == ["County"]


def test_one_home_and_no_claims_table():
    data = one_storm({"lon": [-95.4], "lat": [29.8], "depth": [1.5]})
    app = open_app("aggregation", data)
    assert "County · 1 region" in text(app)
    assert "nothing to score a level on" in text(app)
    assert not app.error


def test_a_set_without_coordinates_says_why_it_has_no_maps():
    data = small_demo()
    flat = [table.drop(columns=["lon", "lat", "county"]) for table in (data.exposure, data.claims)]
    info = replace(data.info, rounding=None)
    app = open_app("aggregation", make_set(data.storms, *flat, info=info), model="policy")
    assert "no coordinates" in text(app)
    assert "only one level: Region column" in text(press(app, "Run sweep"))


def test_shrinkage_offered_by_a_sweep_runs_it_again():
    data = small_demo()
    claims = data.claims[["storm_id", "county", "count"]]
    spared = ~data.exposure["storm_id"].isin(claims["storm_id"])
    homes = data.exposure.assign(spared=spared.astype(int))  # its slope runs off
    data = make_set(data.storms, homes, claims, info=data.info)
    app = press(open_app("aggregation", data, intensity="spared", zero="none"), "Run sweep")
    assert app.warning
    assert "[cautious estimates (shrinkage)]" in text(
        press(app, "Refit with cautious estimates (shrinkage)")
    )
    (left,) = app.warning
    assert "Claims bunch" in left.value
    assert "[cautious estimates (shrinkage)]" in text(press(app, "Refit with hotspots"))
    assert not app.warning
