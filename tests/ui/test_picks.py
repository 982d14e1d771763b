"""Several storms, to train on, to test on and to view together."""

import pandas as pd
import pytest

from tests.sets import small_demo
from tests.ui.apps import open_app, settle, words
from zicore import fit, forecast, make_set
from zicore.ui.shared.picks import StormPick


@pytest.mark.parametrize(
    ("pick", "ids"),
    [
        (StormPick(), ""),
        (StormPick(year=("2020",)), "bc"),
        (StormPick(place=("north;1",)), "ab"),
        (StormPick(year=("2020", "2021"), place=("north;1",)), "b"),
        (StormPick(year=("2021",), storm=("a",)), "ad"),
    ],
)
def test_years_and_places_narrow_each_other_and_named_storms_add(pick, ids):
    days = pd.to_datetime(["2019-05-01", "2020-05-01", "2020-06-01", "2021-05-01"])
    homes = pd.DataFrame({"storm_id": list("abbcd"), "region": ["north;1"] * 2 + ["south"] * 3})
    data = make_set(pd.DataFrame({"storm_id": list("abcd"), "start": days}), homes)
    assert pick.ids(data) == tuple(ids)
    assert StormPick.read(pick.text, data) == pick


def of_years(*years):
    storms = small_demo().storms
    return set(storms["storm_id"][storms["start"].dt.year.isin(years)])


def test_chosen_storms_are_trained_and_tested_on_and_the_url_restores_them():
    app = settle(open_app("fit").radio("choose_split").set_value("chosen"))
    settle(app.multiselect("choose_train_year").set_value(["2012", "2013", "2014", "2015"]))
    settle(app.multiselect("choose_test_year").set_value(["2015", "2016"]))
    view = open_app("storms", **app.query_params).session_state["view"]
    (part,) = view.split.partitions(view.data)
    assert set(part.train) == set(view.training) == of_years(2012, 2013, 2014)
    assert set(part.test) == of_years(2015, 2016)

    settle(app.multiselect("choose_train_year").set_value(["2015"]))
    assert "not made" in app.error[0].value
    assert app.session_state["view"].split == view.split


def test_storms_viewed_together_add_up_until_one_is_chosen():
    demo, ids = small_demo(), of_years(2021)
    claims = demo.claims["count"][demo.claims["storm_id"].isin(ids)].sum()
    app = open_app("storms", together="year:2021", summary="This storm's regions", model="policy")
    assert f"{len(ids)} storms together · {claims:,} claims" in words(app)
    regions = app.dataframe[-1].value
    assert regions["claims"].sum() == claims
    assert regions["n_exposure"].sum() == demo.exposure["storm_id"].isin(ids).sum()

    view = settle(app.switch_page("pages/forecast.py")).session_state["view"]
    model = fit(demo, view.level, view.spec, storms=view.training)
    totals = [forecast(model, demo, storm).total for storm in ids]
    totals.sort(key=lambda total: -total.mean)
    shown = app.dataframe[0].value
    assert shown["mean"].tolist() == pytest.approx([total.mean for total in totals])
    assert shown["range"].tolist() == [f"{total.q05:,} to {total.q95:,}" for total in totals]
    assert float(app.metric[0].value.replace("\\", "")) == pytest.approx(shown["mean"].sum(), 0.01)

    settle(app.selectbox("choose_storm").set_value(min(of_years(2012))))
    assert "together" not in app.query_params
