"""Homes that a new storm missed, and what else a home's forecast may not depend on."""

import json
from dataclasses import replace
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import zicore
from tests.forecasting.towns import TOWNS, fitted, history, said, strip, tonight, usual
from zicore.briefing.export import export
from zicore.briefing.report import summary

RAINS = st.lists(st.floats(0, 150), min_size=8, max_size=8)


@cache
def with_storm_terms():
    size = np.repeat(np.random.default_rng(2).integers(200, 600, 60), 8)
    data = history(lambda rows: 0.0003 * rows["rain"] * (size / 400) ** 2, weight=size)
    return fitted(data, "log1p(rain) + log(n_exposure) + log(max_rain)")


def test_the_floor_is_just_under_the_rain_below_which_a_hundredth_of_the_claims_came():
    data, fit = usual()
    rows = data.exposure.assign(count=data.claims["count"])
    rows["share"] = (rows["count"] / rows.groupby("storm_id")["count"].transform("sum")).fillna(0)
    floor = fit.seen("rain").floor
    below, next_up = (
        rows[rows["rain"] < edge][["count", "share"]].sum() / rows[["count", "share"]].sum()
        for edge in (floor, floor + 1)
    )
    assert floor >= 10 and below.max() < 0.01 <= next_up.max()


@given(rain=RAINS, dry=st.lists(st.floats(0, 9), min_size=1, max_size=30), seed=st.integers(0, 99))
def test_adding_dry_homes_changes_no_forecast(rain, dry, seed):
    fit, rng = with_storm_terms(), np.random.default_rng(seed)
    others = pd.DataFrame({"lon": 4.25 + np.arange(len(dry)) / 2, "lat": 50.25})
    others = others.assign(weight=rng.integers(1, 9000, len(dry)))
    others["region"] = rng.choice(["Alton", "Far"], len(dry))
    book = pd.concat([TOWNS, others]).sample(frac=1, random_state=seed)
    alone, among = (tonight(fit, [*rain, *dry], homes) for homes in (TOWNS, book))
    assert vars(among.total) == pytest.approx(vars(alone.total))
    pd.testing.assert_frame_equal(among.regions, alone.regions)
    assert (
        among.n_homes == book["weight"].sum() == among.homes_in_storm + among.missed["homes"].sum()
    )
    assert among.homes_in_storm == 400 * np.sum(np.array(rain) >= fit.seen("rain").floor)


@given(rain=RAINS, first=st.lists(st.integers(0, 400), min_size=8, max_size=8))
def test_two_halves_of_a_book_add_up_to_the_whole(rain, first):
    books = [
        TOWNS.assign(weight=each) for each in (np.array(first) + 1, 401 - np.array(first), 402)
    ]
    one, other, whole = (tonight(usual()[1], rain, book) for book in books)
    assert one.total.mean + other.total.mean == pytest.approx(whole.total.mean)
    assert "depends_on_book" not in said(whole)


def test_halves_that_cannot_add_up_say_why_and_do_with_the_wholes_values():
    fit, rain = with_storm_terms(), np.arange(8) * 10.0 + 20
    halves, whole = (TOWNS[:4], TOWNS[4:]), tonight(fit, rain)
    west, east = (tonight(fit, rain, half) for half in halves)
    assert west.total.mean + east.total.mean != pytest.approx(whole.total.mean, rel=0.01)
    assert "n_exposure (1,600 here" in (why := said(west, "warning")["depends_on_book"])
    assert "max_rain (50)" in why
    values = {"n_exposure": 3200, "max_rain": 90}
    west, east = (tonight(fit, rain, half, values=values) for half in halves)
    assert west.total.mean + east.total.mean == pytest.approx(whole.total.mean)
    assert "depends_on_book" not in said(west)


@pytest.mark.parametrize("preset", ["published", "mzinb-offset"])
def test_a_model_of_areas_or_averages_says_that_it_depends_on_the_book(preset):
    assert "depends_on_book" in said(tonight(fitted(usual()[0], preset=preset), 50), "warning")


@pytest.mark.parametrize("storm", [f"S{k}" for k in range(0, 60, 6)])
def test_a_storm_given_as_new_is_the_storm_in_its_set_less_the_homes_below_the_floor(storm):
    data, fit = usual()
    rain = data.only(storm).exposure.set_index("region")["rain"]
    before = zicore.forecast(fit, data, storm).regions.set_index("region")["mean"]
    kept = before[rain.index[rain >= fit.seen("rain").floor]].to_dict()
    assert len(before) == 8
    assert tonight(fit, rain).regions.set_index("region")["mean"].to_dict() == pytest.approx(kept)


@pytest.mark.parametrize("options", [{}, {"parameter_uncertainty": True}])
def test_a_storm_that_missed_every_home_brings_no_claims_and_still_exports(options):
    fit = usual()[1]
    storm = zicore.new_storm(fit, TOWNS, {"rain": strip([0] * 8)})
    result = zicore.forecast(fit, storm, "new", **options)
    total = json.loads(json.dumps(result.to_dict()))["total"]
    assert (total["mean"], total["p_zero"], total["q95"], total["adjusters"]) == (0, 1, 0, 0)
    assert summary(result) == "The storm missed all 3,200 homes, so no claims are forecast."
    assert all(export(result, storm, suffix) for suffix in ("csv", "xlsx", "geojson"))
    assert b"Missed by the storm: 3,200 homes" in export(result, storm, "html")


def test_a_what_if_brings_homes_into_the_storm():
    results = (tonight(usual()[1], 8, scale={"rain": factor}) for factor in (1, 3))
    assert [result.homes_in_storm for result in results] == [0, 3200]


def test_a_fit_with_no_floor_uses_its_least_value_or_else_no_rain_at_all():
    fit = usual()[1]
    (rain,) = fit.expects.columns
    older = replace(fit, expects=replace(fit.expects, columns=(replace(rain, floor=None),)))
    values = [0, 0.1, rain.low - 0.01, rain.low + 0.01, 50, 50, 50, 50]
    assert tonight(older, values).homes_in_storm == 5 * 400
    assert tonight(replace(fit, expects=None), values).homes_in_storm == 7 * 400


def test_one_value_below_the_floor_is_warned_of():
    fit = fitted(usual()[0], "log1p(rain) + log1p(wind)")
    still, breezy = (tonight(fit, 50, values={"wind": value}) for value in (0, 15))
    assert said(still, "warning")["homes_partly_outside"].startswith("100% of the homes")
    assert "homes_partly_outside" not in said(breezy)


def test_wind_keeps_a_dry_home_in_the_storm_but_one_ordinary_value_of_it_does_not():
    fit, rain = fitted(usual()[0], "log1p(rain) + log1p(wind)"), [50] * 2 + [0] * 6
    windy = tonight(fit, rain, more={"wind": strip([0, 0, 30, 30, 0, 0, 0, 0], "m/s")})
    assert windy.homes_in_storm == 1600 and "homes_partly_outside" in said(windy, "warning")
    usual_wind, gale = (tonight(fit, rain, values={"wind": value}) for value in (17, 22))
    assert (usual_wind.homes_in_storm, gale.homes_in_storm) == (800, 3200)


def test_soil_and_distance_do_not_decide_who_is_in_the_storm():
    rng = np.random.default_rng(0)
    columns = {name: rng.uniform(50, 90, 480) for name in ("soil", "track_km", "earlier_rain")}
    data = history(lambda rows: 0.0003 * rows["rain"], **columns)
    fit = fitted(data, "log1p(rain) + soil + track_km + earlier_rain")
    assert (
        tonight(fit, [50] + [0] * 7, TOWNS.assign(**dict.fromkeys(columns, 70))).homes_in_storm
        == 400
    )
    by_distance = zicore.new_storm(far := fitted(data, "track_km"), TOWNS.assign(track_km=0), {})
    assert zicore.forecast(far, by_distance, "new").homes_in_storm == 3200


def test_the_storms_area_is_never_that_of_the_book():
    data = usual()[0]
    fit = fitted(data, "log1p(rain) + log(area)")
    result = tonight(fit, 50)
    stated = tonight(fit, 50, values={"area": data.storms["area"].median()})
    assert result.total.mean == pytest.approx(stated.total.mean)
    assert said(result).keys() - said(stated).keys() == {"area_not_given"}
    with pytest.raises(zicore.InputError, match="The fit reads 'area'"):
        tonight(replace(fit, expects=None), 50)


def test_a_blank_year_takes_an_age_that_the_other_homes_do_not_decide():
    data = history(lambda rows: 0.0003 * rows["rain"], age=np.tile(np.arange(8) * 9.0, 60))
    fit = fitted(data, "log1p(rain) + age")
    books = (TOWNS.assign(year_built=[None] + [year] * 7) for year in (1950, 2015))
    ages = [tonight(fit, 50, book).storm.exposure["age"][0] for book in books]
    assert ages == [31.5, 31.5]


def test_heavy_weather_under_any_name_keeps_a_dry_home_in_the_storm():
    data = history(lambda rows: 0.0003 * rows["rain"], blow=lambda rows: rows["wind"])
    book = TOWNS.assign(blow=[60, 60, 10, 10, 10, 10, 10, 10])
    assert tonight(fitted(data, "log1p(rain) + blow"), 0, book).homes_in_storm == 800


@pytest.mark.parametrize(("outside", "severity"), [(30, "warning"), (0, "note")])
def test_a_value_outside_a_swath_that_reaches_every_home_is_named(tmp_path, outside, severity):
    swath = gpd.GeoDataFrame({"rain_mm": [80]}, geometry=[shapely.box(0, 50, 1, 51)], crs=4326)
    swath.to_file(tmp_path / "a.geojson")
    rain = {"rain": zicore.Footprint(tmp_path / "a.geojson", outside=outside)}
    assert "outside_swath" in said(zicore.new_storm(usual()[1], TOWNS, rain), severity)
