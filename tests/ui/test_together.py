"""A map of several storms shows their sum in each region."""

import pytest

from tests.sets import small_demo
from tests.ui.apps import maps, open_app
from zicore import fit, forecast, make_set
from zicore.charts.text import number
from zicore.labels import counted

LATEST = "year:2018;year:2019;year:2020;year:2021"
TERMS = {"model": "policy", "level": "county", "intensity": "log1p(rain)", "zero": "1"}


def of_latest(table):
    storms = small_demo().storms
    return table[
        table["storm_id"].isin(storms["storm_id"][storms["start"].dt.year.between(2018, 2021)])
    ]


def by_county(homes, claims):
    """Homes and claims over the storms, where some county has claims in more than one."""
    assert claims.groupby("county")["storm_id"].nunique().max() > 1
    table = homes.groupby("county").size().to_frame("homes")
    return table.assign(claims=claims.groupby("county")["count"].sum()).fillna(0)


def regions_of(scene):
    return next(layer for layer in scene["layers"] if layer["kind"] == "regions")


def assert_claims_mapped(scene, expected):
    shown = [tip.partition("\n")[2] for tip in regions_of(scene)["tips"]]
    assert sorted(shown) == sorted(
        f"{counted(row.claims, 'claim')}\n{counted(row.homes, 'insured home')}"
        for row in expected.itertuples()
    )


def test_the_storms_page_adds_up_the_storms_viewed_together():
    demo = small_demo()
    _, claims, _ = maps(open_app("storms", together=LATEST, **TERMS))
    assert_claims_mapped(claims, by_county(of_latest(demo.exposure), of_latest(demo.claims)))


def test_the_map_of_all_storms_adds_up_by_county_where_there_are_no_coordinates():
    demo = small_demo()
    coded = [table.drop(columns=["lon", "lat", "region"]) for table in (demo.exposure, demo.claims)]
    *_, every = maps(open_app("storms", make_set(demo.storms[["storm_id"]], *coded), **TERMS))
    assert_claims_mapped(every, by_county(demo.exposure, demo.claims))


@pytest.mark.parametrize("shade", ["Intensity", "Claims by region"])
def test_the_forecast_page_adds_up_each_storms_own_forecast(shade):
    demo = small_demo()
    app = open_app("forecast", together=LATEST, shade=shade, **TERMS)
    view = app.session_state["view"]
    model = fit(demo, "county", view.spec, storms=view.training)
    expected = by_county(of_latest(demo.exposure), of_latest(demo.claims)).assign(mean=0.0)
    for storm in of_latest(demo.storms)["storm_id"]:
        regions = forecast(model, demo, storm).regions
        expected.loc[regions["region"], "mean"] += regions["mean"].to_numpy()

    layer = regions_of(maps(app)[0])
    assert sorted(layer["ids"]) == sorted(expected.index)
    for county, tip in zip(layer["ids"], layer["tips"], strict=True):
        homes, claims, mean = expected.loc[county]
        assert tip.split("\n")[1:4] == [
            counted(homes, "insured home"),
            f"Expected: {number(mean)}",
            f"Observed: {claims:,.0f}",
        ]


def test_the_residual_map_adds_up_the_held_out_storms():
    demo = small_demo()
    app = open_app("diagnostics", split="chosen", test=LATEST, detail="Residual map", **TERMS)
    shown = [tip.split(": ")[1].split()[0] for tip in regions_of(maps(app)[0])["tips"]]
    expected = by_county(of_latest(demo.exposure), of_latest(demo.claims))["claims"]
    assert sorted(shown) == sorted(f"{claims:,.0f}" for claims in expected)
