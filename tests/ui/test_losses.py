"""Losses on the pages."""

from dataclasses import replace

import pytest

from tests.priced import SPEC, priced_set, priced_tables
from tests.ui.apps import maps, open_app, settle, words
from zicore import Split, fit, forecast, make_set
from zicore.labels import money

STORM = "S0009"
MODEL = {"model": "policy", "level": "county", "intensity": "log(rain)", "zero": "none"}
ASKED = {"storm": STORM, "split": "from:2019", **MODEL}


def fitted(**changes):
    data = priced_set()
    return fit(
        data, "county", replace(SPEC, **changes), storms=Split(test_from=2019).training(data)
    )


def figures(app):
    return {each.label: each.value.replace("\\", "") for each in app.metric}


def tips(scene):
    return next(layer for layer in scene["layers"] if layer["kind"] == "regions")["tips"]


def test_the_forecast_page_gives_the_loss_and_a_layer_with_inflation():
    asked = {"inflation": "5", "retention": "500k", "limit": "1m", "shade": "Loss"}
    app = open_app("forecast", priced_set(), **ASKED, **asked)
    result = forecast(fitted(inflation=5), priced_set(), STORM, layer=(5e5, 1e6))
    shown, loss = figures(app), result.loss
    assert money(loss.mean) != money(forecast(fitted(), priced_set(), STORM).loss.mean)
    assert [shown[name] for name in ("Low", "Central", "High")] == [
        money(each).replace(" million", "M") for each in (loss.q05, loss.mean, loss.q95)
    ]
    assert f"What came: **{money(loss.observed, digits=3)}**" in words(app)
    assert shown["Expected loss to the layer"] == money(result.layer_loss.mean)
    assert tips(maps(app)[0])[0].endswith(f"Expected loss: {money(result.regions['loss_mean'][0])}")
    assert any("2020 prices" in each.value for each in app.caption)
    app.session_state["detail"] = "Export and command"
    command = settle(app).code[0].value
    assert "--inflation 5.0" in command and "--layer 500000:1000000" in command


def test_a_layer_that_cannot_be_read_leaves_the_forecast():
    app = open_app("forecast", priced_set(), **ASKED, retention="five")
    assert "Cannot read the layer" in app.error[0].value and "**Loss**" in words(app)


def test_storms_together_add_up_their_losses():
    ids, claims = (STORM, "S0018"), priced_set().claims
    app = open_app("forecast", priced_set(), **ASKED, together=";".join(f"storm:{i}" for i in ids))
    each = [forecast(fitted(), priced_set(), storm).loss.mean for storm in ids]
    assert figures(app)["Expected loss"] == money(sum(each))
    came = claims["amount"][claims["storm_id"].isin(ids)].sum()
    assert figures(app)["Observed loss"] == money(came, digits=3)


def test_diagnostics_leads_with_the_worst_storms_each_forecast_without_it():
    data, app = priced_set(), open_app("diagnostics", priced_set(), **ASKED)
    came = data.claims.groupby("storm_id", observed=True)[["count", "amount"]].sum()
    came, shown = came.nlargest(8, "count"), app.dataframe[0].value
    assert shown["Storm"].str[:5].tolist() == came.index.tolist()
    assert shown["Claims that came"].tolist() == came["count"].map("{:,}".format).tolist()
    worst, *others = came.index[0], *data.storms["storm_id"].drop(data.storm_row(came.index[0]))
    blind = forecast(fit(data, "county", SPEC, storms=others), data, worst)
    assert shown["Claims forecast"][0] == f"{float(f'{blind.total.mean:.2g}'):,.0f}"
    assert shown["Loss forecast"][0] == money(blind.loss.mean).replace(" million", "M")
    assert shown["Loss that came"][0] == money(came["amount"].iloc[0], digits=3).replace(
        " million", "M"
    )


def test_the_storms_page_gives_past_losses():
    app, claims = open_app("storms", priced_set(), **ASKED, outcome="Loss"), priced_set().claims
    assert figures(app)["Loss"] == money(claims["amount"].sum(), digits=3)
    own = claims["amount"][claims["storm_id"] == STORM]
    assert money(own.sum(), digits=3) in words(app)
    assert any(tip.endswith(f"Loss: {money(own.max(), digits=3)}") for tip in tips(maps(app)[1]))


@pytest.mark.parametrize(
    ("page", "said"),
    [
        ("storms", "Loss"),
        ("fit", "cost of a claim"),
        ("forecast", "**Loss**"),
        ("diagnostics", "Losses: expected against observed"),
        ("compare", "How much?"),
    ],
)
def test_only_a_set_with_amounts_shows_money(page, said):
    storms, exposure, claims = priced_tables()
    texts = []
    for data in (priced_set(), make_set(storms, exposure, claims.drop(columns="amount"))):
        app = open_app(page, data, **ASKED)
        boxes = (*app.subheader, *app.success, *app.warning, *app.caption)
        texts.append(" ".join([words(app), *figures(app), *(each.value for each in boxes)]))
    assert said in texts[0] and said not in texts[1] and "$" not in texts[1]
