"""The Compare and Diagnostics pages show what the Python API computes."""

import pytest

from tests.evaluation.trials import uneven_homes
from tests.fitting.tables import tables
from tests.sets import small_demo
from tests.ui.apps import maps, open_app, settle, table_with
from zicore import ModelSpec, Split, compare, make_set
from zicore.charts.text import number
from zicore.model.spec import PRESETS

TERMS = {"intensity": "log1p(rain) + elevated", "zero": "1"}


def said(app):
    boxes = (*app.markdown, *app.success, *app.info, *app.warning, *app.caption)
    return " ".join(box.value for box in boxes).replace("\\", "")


def test_compare_follows_the_split_and_the_baseline():
    app = open_app(
        "compare", model="policy", all_models="true", level="county", split="years:2", **TERMS
    )
    settle(app.selectbox("baseline").set_value(PRESETS["mzinb-offset"].label))
    spec, split = ModelSpec(weights="homes", offset=True, **TERMS), Split(folds=2, fold_by="years")
    expected = compare(small_demo(), "county", spec, split=split, joint=False)
    assert f"How many? {expected.how_many()}" in said(app).replace("**", "")
    assert f"Where? {expected.where()}" in said(app).replace("**", "")
    assert expected.verdict() in said(app).replace("**", "")
    models, figures = table_with(app, "Placing (lift)"), expected.models().iloc[0]
    assert set(models["Model"]) == {preset.label for preset in PRESETS.values()}
    assert models["Log-likelihood"][0] == number(figures["loglik"])
    assert models["Error of totals"][0] == number(figures["total_rps"])
    assert models["Placing (lift)"][0] == f"{figures['lift']:.2f}"


@pytest.mark.parametrize(("model", "box"), [("policy", "success"), ("mzinb", "warning")])
def test_a_clear_win_is_green_and_a_clear_loss_is_not(model, box):
    app = open_app("compare", uneven_homes(200), model=model, zero="none")
    assert any(each.value.startswith("**Where?**") for each in getattr(app, box))


def test_the_recommended_model_meets_mzinb_with_homes_and_the_papers_model():
    app = open_app(
        "compare", model="recommended", level="county", detail="What each part adds", **TERMS
    )
    assert app.selectbox("baseline").value == PRESETS["mzinb-offset"].label
    models, steps = table_with(app, "Placing (lift)"), table_with(app, "Step")
    assert "As published" in list(models["Model"])
    assert steps["Step"][2] == "+ Fine weather"
    assert steps["Error by region"].iloc[-1] == models["Error by region"][0]


def test_all_scores_are_worked_out_when_their_tab_is_open():
    app = open_app("compare", model="published", level="county", detail="All scores and tests")
    expected = compare(small_demo(), "county").scores()
    shown = table_with(app, "MZINB")
    assert shown["MZINB"].tolist() == [number(value, 4) for value in expected["baseline"]]


@pytest.mark.parametrize(("intensity", "box"), [("rain + elevated", "success"), ("1", "info")])
def test_diagnostics_are_green_only_for_a_model_that_is_useful_too(intensity, box):
    data = make_set(*tables(3, storms=400, rate=1, psi=0.3))
    app = open_app("diagnostics", data, model="policy", intensity=intensity, zero="1")
    assert any("that only counts homes" in each.value for each in getattr(app, box))


def test_diagnostics_count_the_storms_that_are_asked_for():
    demo = small_demo()
    quiet = ~demo.storms["storm_id"].isin(demo.claims["storm_id"])
    held_out = demo.storms["start"].dt.year >= 2019
    for storms, rows in (("Held-out storms", held_out), ("Training storms", ~held_out)):
        app = open_app("diagnostics", split="from:2019", check_on=storms)
        assert app.metric[0].value == f"{quiet[rows].sum()} of {rows.sum()}"


def test_county_codes_are_enough_for_the_residual_map():
    demo = small_demo()
    coded = [table.drop(columns=["lon", "lat", "region"]) for table in (demo.exposure, demo.claims)]
    data = make_set(demo.storms[["storm_id"]], *coded)
    app = open_app("diagnostics", data, model="policy", intensity="elevated", detail="Residual map")
    assert len(maps(app)) == 1 and app.download_button("residuals_csv")
