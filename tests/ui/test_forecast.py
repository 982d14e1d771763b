import json
import shlex
from dataclasses import replace

import pytest

import zicore
from tests.forecasting.towns import history, usual
from tests.sets import small_demo
from tests.ui.apps import maps, open_app, settle, table_with, words
from zicore import make_set
from zicore.labels import money
from zicore.model.spec import PRESETS


@pytest.mark.parametrize(
    ("tab", "count"), [("Intensity beside MZINB", 3), ("Downscale", 2), ("Export and command", 1)]
)
def test_each_tab_draws(tab, count):
    app = open_app("forecast", level="county")
    assert [each.label for each in app.metric[:3]] == ["Low", "Central", "High"]
    for _ in range(2):  # the first run may only start the other model's fit
        app.session_state["detail"] = tab
        app.run()
        settle(app)
    app.session_state["detail"] = tab
    app.run()
    assert not app.exception and not app.error
    assert len(maps(app)) == count


def expected_claims(app):
    return float(app.metric[1].value.replace("\\", "").replace(",", ""))


@pytest.mark.parametrize(
    "query",
    [
        {"model": "clustered", "level": "community", "shrink": "on"},
        {"model": "recommended", "level": "county", "intensity": "log1p(rain)", "zero": "1"},
        {"model": "recommended", "level": "county", "history": "off", "shrink": "off", "zero": "1"},
        {"model": "policy", "split": "chosen", "train": "year:2015;year:2016;year:2018"},
    ],
)
def test_the_shown_commands_give_the_figures_on_the_page(query, run_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = open_app("forecast", **query, threshold="10", adjusters="true")
    before = expected_claims(app)
    app.slider("times_rain").set_value(1.5)
    app.session_state["detail"] = "Export and command"
    app.run()
    assert expected_claims(app) > before
    regions = table_with(app, "Region")
    assert expected_claims(app) == float(f"{regions['Expected'].sum():.2g}")
    fitting, forecasting = (shlex.split(line)[1:] for line in app.code[0].value.splitlines())
    assert run_cli(*fitting)[0] == 0
    printed = json.loads(run_cli(*forecasting, "--json")[1])
    shown, first = regions.iloc[0], printed["regions"][0]
    assert shown.to_dict() == {
        "Region": first["name"],
        "Expected": pytest.approx(first["mean"]),
        "90% range": f"{first['q05']:,} to {first['q95']:,}",
        "Observed": first["observed"],
        "Adjusters": first["adjusters"],
        "Median": first["q50"],
        "Chance of none": pytest.approx(100 * first["p_zero"]),
        "Chance over 10": pytest.approx(100 * first["p_exceed"]),
        "Homes": first["n_exposure"],
        "Expected loss ($)": float(f"{first['loss_mean']:.2g}"),
        "Range of loss": f"{money(first['loss_q05'])} to {money(first['loss_q95'])}",
    }


def test_a_new_storm_is_forecast_from_all_the_observed_ones():
    demo = small_demo()
    new = demo.storms["storm_id"].iloc[-1]
    storms = demo.storms.assign(observed=demo.storms["storm_id"] != new)
    data = make_set(storms, demo.exposure, demo.claims[demo.claims["storm_id"] != new])
    assert f"{len(storms) - 1} storms" in words(open_app("forecast", data, storm=new))


def test_an_uploaded_report_gives_the_claims_to_come_and_a_bad_one_its_cause():
    app = open_app("forecast")
    county = table_with(app, "Region")["Region"][0]

    def upload(count):
        box = next(each for each in app.file_uploader if "count" in each.label)
        box.set_value(("so far.csv", f"region,count\n{county},{count}\n".encode(), "text/csv"))
        settle(app)

    upload(100)
    assert "Claims still to come" in words(app)
    assert expected_claims(app) == pytest.approx(100, rel=0.1)  # as many again, at a share of 50%
    assert "100 claims reported, assumed 40% to 60% of all" in words(app)
    upload(-3)
    assert "so far.csv" in app.error[0].value.replace("\\", "")


def test_a_typed_total_gives_the_claims_to_come():
    app = open_app("forecast", share="25", share_margin="0")
    next(box for box in app.number_input if "total" in box.label).set_value(30)
    settle(app)
    assert "30 claims reported, assumed exactly 25% of all" in words(app)
    assert expected_claims(app) == pytest.approx(90, rel=0.15)


def test_a_fit_on_few_storms_has_wider_ranges_unasked_and_marks_a_storm_that_it_saw():
    data = history(lambda rows: 0.0003 * rows["rain"], n_storms=6)
    query = {"level": "region", "intensity": "log1p(rain)", "zero": "none", "storm": "S1"}
    app = open_app("forecast", data, model="recommended", **query)
    spec = replace(PRESETS["recommended"].spec, intensity="log1p(rain)", zero="none")
    fit = zicore.fit(data, "region", spec, storms=app.session_state["view"].training)
    wide = zicore.forecast(fit, data, "S1", parameter_uncertainty=True).total
    assert [int(app.metric[at].value) for at in (0, 2)] == [wide.q05, float(f"{wide.q95:.2g}")]
    assert "The fit has seen this storm" in words(app)


def test_unasked_the_threshold_suits_the_storm_and_there_are_no_adjusters():
    data, fit = usual()
    storm = data.claims.groupby("storm_id", observed=True)["count"].sum().idxmax()
    query = {"level": "region", "intensity": "log1p(rain)", "zero": "none", "storm": storm}
    app = open_app("forecast", data, model="recommended", **query)
    over = next(each for each in app.metric if each.label.startswith("Over"))
    count = int(over.label.split()[1])
    chance = zicore.forecast(fit, data, storm, threshold=count).total.p_exceed
    assert count >= 100 and 0.1 <= chance <= 0.4 and over.value == f"{100 * chance:.0f}\\%"
    assert (
        f"What came: **{data.claims['count'][data.claims['storm_id'] == storm].sum()}**"
        in words(app)
    )
    assert "Adjusters" not in [*(each.label for each in app.metric), *table_with(app, "Region")]
    like = table_with(app, "Storm")["Storm"].tolist()
    assert len(like) == 5 and storm not in like
