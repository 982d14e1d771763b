"""New data are held against what a fit expects."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.fitting.tables import finding, fitted, tables
from zicore import InputError, ModelSpec, Split, compare, fit, forecast, make_set
from zicore.data.columns import ColumnInfo
from zicore.data.stormset import SetInfo
from zicore.fitting.defaults import starting_formulas
from zicore.fitting.prediction import predict


def warnings(result):
    return {each.code for each in result.findings if each.severity == "warning"}


def town(n=1500, step=None):
    """Storms, homes and claims with coordinates. `area` is a home's floor area."""
    rng = np.random.default_rng(0)
    homes = pd.DataFrame(rng.uniform((-95.7, 29.5), (-95.2, 30), (n, 2)), columns=["lon", "lat"])
    homes["area"] = rng.uniform(60, 300, n)
    ids = [f"s{i}" for i in range(10)]
    claims = [
        homes.sample(10 + 7 * i, random_state=i).assign(storm_id=s) for i, s in enumerate(ids)
    ]
    claims = pd.concat(claims, ignore_index=True).drop(columns="area")
    return pd.DataFrame({"storm_id": ids}), homes.round(step) if step else homes, claims


def town_fit(level="grid:2km", intensity="1", parts=None, **options):
    spec = ModelSpec(intensity=intensity, zero="none", **options)
    return fit(make_set(*parts or town()), level, spec)


def test_the_record_describes_each_column():
    storms, exposure, claims = tables()
    model = fitted((storms, exposure, claims), "rain + elevated + zone", "size + max_rain")
    rain = model.seen("rain")
    assert (rain.low, rain.high) == (exposure["rain"].min(), exposure["rain"].max())
    assert rain.typical == pytest.approx(exposure.groupby("storm_id")["rain"].mean().median())
    assert [(c.name, c.table, c.kind, c.units) for c in model.expects.columns] == [
        ("rain", "exposure", "number", "mm"),
        ("elevated", "exposure", "flag", None),
        ("zone", "exposure", "category", None),
        ("size", "storms", "number", None),
        ("max_rain", "derived", "number", "mm"),
    ]


@pytest.mark.parametrize(
    ("factor", "expected"), [(1, set()), (1 / 25.4, {"below_training"}), (3, {"beyond_training"})]
)
def test_weather_unlike_the_fits_is_named(factor, expected):
    storms, exposure, _ = tables(seed=1)
    new = make_set(storms, exposure.assign(rain=exposure["rain"] * factor))
    result = forecast(fitted(tables()), new, "s001")
    assert warnings(result) - {"held_to_homes", "range_held_to_homes"} == expected
    assert all("'rain'" in finding(result, code).message for code in expected)


def test_other_units_are_refused():
    info = SetInfo(columns=(ColumnInfo("rain", "in"),))
    with pytest.raises(InputError, match=r"'rain' in mm.*in in\b"):
        predict(fitted(tables()), make_set(*tables(), info=info))


def test_a_homes_column_is_never_replaced_by_the_storms_figure_of_that_name():
    storms, homes, _ = town()
    with pytest.raises(InputError, match="took 'area' from each home's row"):
        forecast(
            town_fit("county", "log(area)"), make_set(storms, homes.drop(columns="area")), "s1"
        )


def test_a_model_that_does_not_count_homes_names_a_smaller_book():
    (storms, homes, _), areas = town(), town_fit("county")
    smaller = make_set(storms, homes.iloc[:150])
    assert warnings(forecast(areas, make_set(storms, homes), "s1")) == {"few_storms"}
    assert "density_differs" in warnings(forecast(areas, smaller, "s1"))
    assert warnings(forecast(town_fit("county", weights="homes"), smaller, "s1")) == {"few_storms"}


def test_a_fine_grid_fit_names_rounded_homes():
    storms, rounded, _ = town(step=1)
    assert "homes_rounded" in warnings(forecast(town_fit(), make_set(storms, rounded), "s1"))
    per_home = forecast(town_fit(weights="homes"), make_set(storms, rounded), "s1")
    assert warnings(per_home) == {"few_storms"}
    assert per_home.total.mean == pytest.approx(41.5, rel=1e-5)


def test_rounded_claims_are_no_locations():
    storms, homes, claims = town()
    assert "claims_rounded" not in warnings(town_fit("points", "area"))
    assert "claims_rounded" in warnings(
        town_fit("points", "area", (storms, homes, claims.round(1)))
    )


@pytest.mark.parametrize("marker", [-999, 9999])
def test_a_marker_is_refused_in_a_fit_and_in_a_forecast(marker):
    storms, exposure, claims = tables()
    marked = (
        storms,
        exposure.assign(rain=exposure["rain"].mask(exposure.index == 3, marker)),
        claims,
    )
    with pytest.raises(InputError, match=f"'rain'.* holds {marker}.*data row 4"):
        fitted(marked)
    with pytest.raises(InputError, match=f"'rain'.* holds {marker}"):
        forecast(fitted(tables()), make_set(*marked), "s000")


def test_a_held_out_value_changes_no_training_fit_and_stops_no_score():
    storms, exposure, claims = tables()
    exposure = exposure.drop(columns="elevated").assign(wind=exposure["rain"] ** 2 + 5)
    last = exposure.index == len(exposure) - 1
    odd = exposure.assign(
        wind=exposure["wind"].mask(last, 0), zone=exposure["zone"].mask(last, "x")
    )
    train = tuple(storms["storm_id"][:90])
    plain, changed = (
        compare(make_set(storms, rows, claims), "region", split=Split(train=train), joint=False)
        for rows in (exposure, odd)
    )
    fits = [each.trials[0].fits[0] for each in (plain, changed)]
    assert fits[1].spec.intensity == "log1p(rain) + log(wind) + zone"
    assert fits[0].loglik == fits[1].loglik
    said = " ".join(each.message for each in changed.trials[0].predictions[0].findings)
    assert "'x' in column 'zone' (1 row)" in said and "column 'wind' (1 row)" in said
    pd.testing.assert_frame_equal(plain.by_storm[0][:-1], changed.by_storm[0][:-1])


def test_pages_start_from_the_usable_columns_of_a_set_without_the_papers():
    storms, exposure, claims = tables()
    own = exposure.set_axis(["storm_id", "region", "depth", "raised", "band"], axis=1).assign(
        value=lambda t: np.exp(3 * t["depth"]),
        policy_id=np.arange(len(exposure)),
        twice=lambda t: 2 * t["depth"],
        same=0.1,
        gappy=lambda t: t["depth"].shift(),
    )
    assert (
        starting_formulas(make_set(storms, own, claims))[0]
        == "depth + raised + band + log1p(value)"
    )
    named = make_set(storms, own, claims, info=replace(SetInfo(), intensity="depth"))
    assert starting_formulas(named)[0] == "depth"
