import io
import json
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.forecasting import test_tracks
from tests.sets import small_demo
from tests.ui.apps import maps, open_app, settle, table_with, words
from zicore import make_set
from zicore.ui.forecast.new.form import OTHERS, PLACED, SAMPLE

# Two cells of rain in inches, then one of no data. The fourth home is off the grid.
GRID = b"ncols 3\nnrows 1\nxllcorner -96\nyllcorner 29.5\ncellsize 0.5\nNODATA_value -9\n2 4 -9\n"
HOMES = b"""lon,lat,weight,year_built,zone,under_limit,elevated
-95.81,29.72,300,1980,high,1,0
-95.32,29.83,100,1990,low,0,0
-94.84,29.94,20,2000,high,1,1
-95.35,30.22,5,1970,low,1,0
"""


def new(app, kind=None):
    settle(app.button("new_open").click())
    return settle(app.segmented_control("new_kind").set_value(kind)) if kind else app


def drop(app, slot, *files):
    box = next(each for each in app.file_uploader if f"new_drop_{slot}_" in (each.key or ""))
    given = [(name, content, "application/octet-stream") for name, content in files]
    settle(box.set_value(given if slot != "homes" else given[0]))


def go(app):
    settle(app.button("new_go").click())
    assert not app.error, app.error[0].value
    return app.session_state["view"].data


def said(elements):
    return " ".join(each.value for each in elements).replace("\\", "").replace("\u2060", "")


def assert_commands_agree(app, run_cli, folder, monkeypatch):
    monkeypatch.chdir(folder)
    zipfile.ZipFile(io.BytesIO(app.session_state["new_storm"].inputs.archive())).extractall(folder)
    app.session_state["detail"] = "Export and command"
    app.run()
    fitting, forecasting = (shlex.split(line)[1:] for line in app.code[0].value.splitlines())
    assert run_cli(*fitting)[0] == 0
    printed = pd.DataFrame(json.loads(run_cli(*forecasting, "--json")[1])["regions"])
    shown = table_with(app, "Region")
    assert shown["Region"].tolist() == printed["name"].tolist()
    np.testing.assert_allclose(shown["Expected"], printed["mean"])


def test_own_files_are_confirmed_forecast_and_reproduced(run_cli, tmp_path, monkeypatch):
    app = new(open_app("forecast", model="policy", level="county"))
    settle(app.segmented_control("new_whose").set_value(OTHERS))
    drop(app, "homes", ("book.csv", HOMES))
    assert "Still needed] Rain, Wind." in words(app)
    drop(app, "own_rain", ("radar.asc", GRID))
    assert "never guessed" in said(app.warning)
    settle(app.number_input("new_own_wind_value").set_value(12.0))
    assert "Still needed] Rain." in words(app) and app.button("new_go").disabled
    settle(app.selectbox("new_own_rain_units").set_value("in"))
    settle(app.date_input("new_day").set_value(pd.Timestamp("2020-07-01").date()))
    assert maps(app)[0]["layers"][0]["kind"] == "picture"

    storm = go(app)
    assert storm.exposure["rain"].tolist() == pytest.approx([50.8, 101.6])
    assert storm.exposure["age"].tolist() == pytest.approx([40, 30], abs=0.6)
    assert "400 homes. It leaves out 25" in said(app.caption)
    assert "50.8 to 102 mm, with a mean of 63.5" in said(app.caption)
    assert len(maps(app)[0]["layers"][0]["x"]) == 2  # the two rows that were left out
    assert "fit was made on synthetic data" in said([*app.warning, *app.markdown])
    assert_commands_agree(app, run_cli, tmp_path, monkeypatch)


def test_blank_cells_take_a_value_and_an_unlikely_column_needs_confirming():
    app = new(open_app("forecast", model="policy", level="county"))
    settle(app.segmented_control("new_whose").set_value(OTHERS))
    drop(app, "homes", ("book.csv", HOMES))
    drop(app, "own_rain", ("radar.asc", GRID))
    settle(app.selectbox("new_own_rain_units").set_value("in"))
    settle(app.number_input("new_own_rain_outside").set_value(1.0))
    drop(app, "own_wind", ("gauges.csv", b"lon,lat,area\n-95.5,29.8,12\n-95.1,29.9,12\n"))
    assert "Still needed] Wind." in words(app)
    settle(app.checkbox("new_own_wind_confirmed").check())
    settle(app.selectbox("new_own_wind_units").set_value("m/s"))
    storm = go(app)
    assert storm.exposure["rain"].tolist() == pytest.approx([50.8, 101.6, 25.4, 25.4])
    assert storm.exposure["wind"].tolist() == pytest.approx([12] * 4)


def test_a_second_footprint_of_one_name_is_named():
    app = new(open_app("forecast", model="policy", level="county"))
    drop(app, "own_rain", ("radar.asc", GRID), ("radar.asc", GRID))
    assert "no folders" not in said(app.warning)
    drop(app, "own_rain", ("radar.asc", GRID + b"\n"))
    assert "More than one file was named radar.asc" in said(app.warning)


def test_a_placed_storm_works_at_once_and_outlives_a_page_change(run_cli, tmp_path, monkeypatch):
    app = new(open_app("forecast", model=None, level="county"), PLACED)
    peak = next(each for each in app.slider if "rain" in each.label)
    settle(peak.set_value(100.0))
    storm = go(app)
    assert storm.info.synthetic and "Synthetic storm, 80 km" in words(app)
    assert 10 <= storm.exposure["rain"].min() < 20 and 90 < storm.exposure["rain"].max() <= 100
    assert storm.left_out.empty and "120 storms" in words(app)
    before = app.metric[1].value

    settle(app.switch_page("pages/storms.py"))
    settle(app.switch_page("pages/forecast.py"))
    assert "Synthetic storm" in words(app) and app.metric[1].value == before
    for _ in range(3):  # the first run may only start the other model's fit
        app.session_state["detail"] = "Intensity beside MZINB"
        settle(app)
    app.session_state["detail"] = "Intensity beside MZINB"
    assert len(maps(app.run())) == 3
    assert_commands_agree(app, run_cli, tmp_path, monkeypatch)

    box = app.selectbox("choose_storm")
    assert (box.value, box.placeholder) == (None, "New storm")
    settle(box.set_value(app.session_state["choices"]["storm"]))  # the one from before
    assert "Synthetic storm" not in words(app)
    new(app)
    assert next(each for each in app.slider if "rain" in each.label).value == 100
    settle(next(each for each in app.number_input if each.label == "Latitude").set_value(0.0))
    assert app.button("new_go").disabled and "reaches 0 insured homes" in said(app.caption)


def test_the_sample_on_a_real_set_of_counties_is_labelled_and_asks_for_the_rest():
    demo = small_demo()
    homes = demo.exposure.groupby(["storm_id", "county"], observed=True, as_index=False).agg(
        rain=("rain", "mean"), gust=("wind", "mean"), weight=("rain", "size")
    )
    data = make_set(
        demo.storms[["storm_id", "start"]], homes, demo.claims.drop(columns=["lon", "lat"])
    )
    app = new(open_app("forecast", data, model="policy", intensity="log1p(rain) + gust"), SAMPLE)
    typical = app.number_input("new_sample_gust_value").value
    assert homes["gust"].quantile(0.2) < typical < homes["gust"].quantile(0.8)
    storm = go(app)
    assert storm.info.synthetic and storm.storms["gust"].item() == typical
    assert "gray-badge[Synthetic]" in words(app) and len(maps(app)) == 1
    latest = data.exposure.drop_duplicates("county", keep="last").set_index("county")["weight"]
    assert storm.exposure["weight"].tolist() == latest[storm.exposure["county"]].tolist()


def test_one_track_answers_for_wind_and_distance(run_cli, tmp_path, monkeypatch):
    asked = {"model": "policy", "level": "region", "intensity": "log(wind) + log1p(track_km)"}
    app = new(open_app("forecast", test_tracks.build(tmp_path), **asked))
    assert "Still needed] Wind, Track distance." in words(app)
    drop(app, "own_wind", ("tracks.csv", (tmp_path / "tracks.csv").read_bytes()))
    choice = app.selectbox("new_own_wind_variable")
    assert choice.options[0] == "AL012019 · NameB 2019, near the homes"
    settle(choice.set_value("AL012003"))
    assert "The track gives this too." in said(app.caption)
    storm = go(app)
    assert storm.track("new").id == "AL012003" and "track_km" in storm.exposure
    assert_commands_agree(app, run_cli, tmp_path, monkeypatch)
