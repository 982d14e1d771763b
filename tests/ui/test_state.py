"""The choices: in the URL, across pages, and when they do not suit the data."""

import json

import pandas as pd
import pytest
import shapely

from tests.sets import small_demo
from tests.ui.apps import maps, offered, open_app, settle, without_coordinates
from zicore import Split, make_set
from zicore.data.library import saved_sets
from zicore.model.spec import ModelSpec
from zicore.ui.shared.view import opening_storm


def view_of(app):
    return app.session_state["view"]


def test_the_default_storm_is_the_held_out_one_with_most_homes():
    demo, view = small_demo(), view_of(open_app("storms", split="from:2019"))
    homes = demo.exposure["storm_id"].value_counts()
    held_out = demo.storms["storm_id"][demo.storms["start"].dt.year >= 2019]
    assert view.storm_id == homes[held_out].idxmax()
    assert view.storm_id not in view.training


def test_the_default_storm_had_claims():
    demo, split = small_demo(), Split(test_from=2019)
    largest = opening_storm(demo, split)
    claims = demo.claims[demo.claims["storm_id"] != largest]
    data = make_set(demo.storms, demo.exposure, claims)
    held_out = demo.storms["storm_id"][demo.storms["start"].dt.year >= 2019]
    homes = demo.exposure["storm_id"].value_counts()[held_out[held_out.isin(claims["storm_id"])]]
    assert opening_storm(data, split) == homes.idxmax() != largest


@pytest.mark.parametrize(
    ("columns", "opened"),
    [(["wind", "rain"], "strong"), (["gust_mph"], "strong"), (["rain", "wind"], "wide")],
)
def test_a_set_led_by_wind_opens_on_its_most_powerful_storm(columns, opened):
    ids = ["early"] * 2 + ["wide"] * 6 + ["strong"] * 2  # 6 × 20³ is less than 2 × 30³
    speeds = [60, 61, *[20] * 6, 30, 30]
    homes = pd.DataFrame({"storm_id": ids, "region": "a", **dict.fromkeys(columns, speeds)})
    storms = homes[["storm_id"]].drop_duplicates()
    data = make_set(storms, homes, storms.assign(region="a", count=[1, 2, 1]))
    assert opening_storm(data, Split(test=("wide", "strong"))) == opened


def test_the_baseline_follows_the_model_until_another_is_chosen():
    app = open_app("compare", model="recommended", level="county")
    assert app.selectbox("baseline").value == "MZINB per policy"
    settle(app.radio("choose_model").set_value("published"))
    assert app.selectbox("baseline").value == "MZINB"
    settle(app.selectbox("baseline").set_value("MZINB per policy"))
    assert settle(app).selectbox("baseline").value == "MZINB per policy"


def test_choices_survive_a_page_change_and_a_copied_url_restores_them():
    storm = small_demo().storms["storm_id"].iloc[7]
    app = open_app("fit")
    app.selectbox("choose_storm").set_value(storm).run()
    app.selectbox("choose_level").set_value("grid").run()
    app.number_input("choose_km").set_value(50).run()
    app.radio("choose_other_model").set_value("clustered").run()
    app.multiselect("choose_intensity").set_value(["log1p(rain)"]).run()
    app.toggle("choose_inflated").set_value(False).run()
    app.toggle("choose_robust").set_value(True).run()
    app.selectbox("choose_test_from").set_value(2018).run()
    app.query_params.clear()  # as the browser does on a change of page
    settle(app.switch_page("pages/storms.py"))

    for view in (view_of(app), view_of(open_app("storms", **app.query_params))):
        assert (view.storm_id, view.level.name) == (storm, "grid:50km")
        assert view.spec == ModelSpec(
            intensity="log1p(rain)", zero="none", weights="homes", clustered=True, robust=True
        )
        storms = view.data.storms
        assert set(view.training) == set(storms["storm_id"][storms["start"].dt.year < 2018])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("storm", "nowhere"),
        ("level", "grid:0km"),
        ("level", "regions.geojson"),
        ("level", "polygons:0123456789abcdef"),
        ("model", "best"),
        ("intensity", "log(rain"),
        ("intensity", "hail"),
        ("split", "from:1066"),
        ("split", "soon"),
        ("shrink", "maybe"),
    ],
)
def test_a_bad_value_in_the_url_gives_the_default_and_a_notice(name, value):
    app = open_app("storms", **{"model": None, name: value})
    assert ["default is used" in notice.value for notice in app.warning] == [True]
    assert dict(app.query_params) == dict(open_app("storms", model=None).query_params)


def test_an_unknown_data_set_gives_the_default_and_a_notice(monkeypatch):
    monkeypatch.setenv("ZICORE_APP_DATA", str(saved_sets()[offered(small_demo())[6:]]))
    app = open_app("storms", data="saved:../elsewhere")
    assert "no data set" in app.warning[0].value
    assert view_of(app).source.label.startswith("set ")


def test_a_damaged_set_is_a_message_and_another_can_be_chosen():
    name = offered(small_demo().only(small_demo().storms["storm_id"].iloc[0]))
    (saved_sets()[name[6:]] / "exposure.parquet").write_bytes(b"half a file")
    app = open_app("storms", data=name)
    assert "exposure" in app.error[0].value
    assert not settle(app.selectbox("choose_data").set_value(offered(small_demo())).run()).error


def test_another_data_set_starts_from_its_own_defaults():
    other = offered(without_coordinates())
    app = open_app("storms", level="community", intensity="zone", model="policy")
    assert "Synthetic data" in " ".join(text.value for text in app.markdown)
    view = view_of(settle(app.selectbox("choose_data").set_value(other).run()))
    assert (view.level.name, view.spec.intensity, view.preset) == ("region", None, "policy")
    assert not app.warning
    assert not maps(app)
    assert "Synthetic data" not in " ".join(text.value for text in app.markdown)


def test_visitors_share_one_copy_of_a_set():
    assert view_of(open_app("storms")).data is view_of(open_app("storms")).data


def test_a_year_opens_its_worst_storm():
    demo = small_demo()
    totals = demo.claims.groupby("storm_id", observed=False)["count"].sum()
    of_year = totals[(demo.storms["start"].dt.year == 2015).to_numpy()]
    app = open_app("storms").selectbox("year").set_value("2015").run()
    assert of_year[view_of(app).storm_id] == of_year.max()
    assert app.dataframe[0].value["claims"].tolist() == sorted(of_year, reverse=True)


@pytest.mark.parametrize(
    "tab", ["Claims by region", "Homes and weather", "This storm's regions", "About the data"]
)
@pytest.mark.parametrize("level", ["region", "grid:5000km"])
def test_the_storm_of_fewest_homes_shows_on_every_tab(tab, level):
    fewest = small_demo().exposure["storm_id"].value_counts().index[-1]
    app = open_app("storms", storm=fewest, level=level, summary=tab)
    assert not app.error
    assert [len(each.children) > 0 for each in app.tabs] == [each.label == tab for each in app.tabs]


def test_uploaded_polygons_become_a_level_that_a_url_restores():
    halves = {"west": shapely.box(-107, 25, -97, 37), "east": shapely.box(-97, 25, -93, 37)}
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in halves.items()
    ]
    content = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    app = open_app("storms").selectbox("choose_level").set_value("polygons").run()
    app.file_uploader("polygon_file").set_value(("bad.geojson", b"{", "application/json")).run()
    assert app.sidebar.error
    assert view_of(app).level.name == "county"
    app.file_uploader("polygon_file").set_value(("two.geojson", content, "application/json")).run()
    restored = view_of(open_app("storms", **app.query_params)).level
    assert sorted(restored.polygons.ids) == ["east", "west"]
