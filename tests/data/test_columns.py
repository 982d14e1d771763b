"""What a column is taken for, and what follows from that in a fit and a new storm."""

import json

import numpy as np
import pandas as pd
import pytest

import zicore
from tests.linking.world import messages
from zicore import Footprint, InputError, ModelSpec, make_set

N_STORMS, N_TOWNS = 40, 8


def tables():
    rng = np.random.default_rng(0)
    storms = pd.DataFrame({"storm_id": [f"s{k}" for k in range(N_STORMS)]})
    storms["start"] = pd.date_range("2012-01-01", periods=N_STORMS, freq="61D")
    at = np.arange(N_TOWNS)
    towns = pd.DataFrame({"region": [f"t{k}" for k in at], "lon": 0.2 + at / 10, "lat": 50.5})
    towns = towns.assign(weight=400, terrain=at % 3 * 1.5, wind_code=at % 4, window_area=at)
    rows = storms[["storm_id"]].merge(towns, how="cross")
    size = len(rows)
    rows = rows.assign(
        rain=rng.gamma(3, 15, size),
        hail=rng.uniform(15, 50, size) * (rng.random(size) < 0.2),
        stones=rng.uniform(15, 50, size) * (rng.random(size) < 0.1),
        band=rng.choice(["low", "high"], size),
        duration=np.repeat(rng.uniform(1, 9, N_STORMS), N_TOWNS),
        worth=np.tile(100 + 40 * at, N_STORMS) * np.repeat(np.linspace(1, 1.2, N_STORMS), N_TOWNS),
    )
    years = np.repeat(np.arange(N_STORMS), N_TOWNS)
    rows = rows.assign(
        rain_value=rows["rain"][::-1].to_numpy(),
        sum_insured=np.tile(200 + at, N_STORMS) * 1.06**years,
        wind_shield=1 * (years > np.tile(4 * at + 4, N_STORMS)),
    )
    count = rng.poisson(0.02 * rows["rain"] * np.exp(rows["hail"] / 15))
    return storms, rows, rows[["storm_id", "region"]].assign(count=count)


def test_a_role_follows_how_a_column_changes_and_not_letters_in_its_name():
    roles = {column.name: column.role for column in make_set(*tables()).info.columns}
    assert roles == {
        **dict.fromkeys(("terrain", "wind_code", "window_area", "worth"), "building"),
        **dict.fromkeys(("sum_insured", "wind_shield"), "building"),
        **dict.fromkeys(("rain", "hail", "stones", "band", "rain_value"), "weather"),
        "duration": "storm",
    }


def test_a_change_of_homes_within_a_region_is_not_weather():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"storm_id": rng.integers(0, 30, 900), "region": rng.integers(0, 9, 900)})
    assert (
        make_set(None, rows.assign(slope=rng.random(900))).info.column("slope").role == "building"
    )


@pytest.mark.real_data
def test_the_roles_of_californias_columns(real_data):
    columns = zicore.read_set(real_data / "california").info.columns
    assert [c.name for c in columns if not c.is_weather] == ["floodplain", "coastal"]


def test_a_new_storm_on_a_sets_homes_asks_for_its_own_hail_and_keeps_the_terrain(tmp_path):
    data = make_set(*tables())
    spec = ModelSpec(weights="homes", intensity="log1p(rain) + hail + terrain", zero="none")
    zicore.save_fit(zicore.fit(data, "region", spec), tmp_path / "fit.json")
    fit = zicore.load_fit(tmp_path / "fit.json")
    assert [name for name in fit.needs if fit.column(name).is_weather] == ["rain", "hail"]
    said = "Weather: rain (mm, assumed), hail. Of the building: terrain."
    assert said in messages(fit.findings)["columns_read"]
    rain = {"rain": Footprint.of_array(np.full((1, 1), 50.0), (0, 50, 1, 51), "mm")}
    with pytest.raises(InputError, match="The fit reads 'hail', which"):
        zicore.new_storm(fit, data, rain)
    storm = zicore.new_storm(fit, data, rain, values={"hail": 0})
    assert storm.exposure["terrain"].tolist() == data.exposure["terrain"][:N_TOWNS].tolist()


def test_what_the_user_states_is_saved_with_the_set_and_the_fit(tmp_path, run_cli):
    zicore.write_set(make_set(*tables(), units={"rain": "in"}), tmp_path / "set")
    options = ("--level", "region", "--intensity", "rain + worth", "--zero", "log(max_rain)")
    _, printed, _ = run_cli("fit", tmp_path / "set", *options, "--role", "worth=weather", "--json")
    told = [
        (c["name"], c["units"], c["role"], c["assumes_units"])
        for c in json.loads(printed)["columns"]
    ]
    assert told == [("rain", "in", "weather", False), ("worth", None, "weather", False)]


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"units": {"rian": "in"}}, "'rian', but the set has no such column"),
        ({"units": {"rain": "mph"}}, "'mph' is no unit of rain. Use mm"),
        ({"units": {"rain": "banana"}}, "'banana' is no unit of rain"),
        ({"roles": {"rain": "wet"}}, "'wet' is not a role"),
    ],
)
def test_a_statement_that_cannot_be_right_is_refused(stated, cause):
    with pytest.raises(InputError, match=cause):
        make_set(*tables(), **stated)


def test_weather_that_is_mostly_zero_shows_among_a_regions_many_homes():
    rng = np.random.default_rng(2)
    rows = pd.DataFrame({"storm_id": np.repeat(range(20), 300), "region": np.arange(6000) % 3})
    rows["water"] = rng.gamma(2, 1, 6000) * (rng.random(6000) < 0.1)
    rows["cellar"] = np.tile(rows["water"][:300], 20)
    assert [column.role for column in make_set(None, rows).info.columns] == ["weather", "building"]


def test_a_role_stated_for_the_fit_decides_what_a_new_storm_keeps_of_the_sets_homes():
    data = make_set(*tables())
    stated = data.stating(None, {"terrain": "weather", "stones": "building"})
    fit = zicore.fit(stated, "region", ModelSpec(weights="homes", intensity="terrain + stones"))
    with pytest.raises(InputError, match="The fit reads 'terrain', which"):
        zicore.new_storm(fit, data, {})
    assert "stones" in zicore.new_storm(fit, data, {}, values={"terrain": 1}).exposure


def test_a_homes_own_column_keeps_its_name_though_that_is_a_peaks():
    storms, rows, claims = tables()
    data = make_set(storms, rows.rename(columns={"rain": "max_gust"}), claims)
    fit = zicore.fit(
        data, "region", ModelSpec(weights="homes", intensity="log(max_gust)", zero="none")
    )
    plain, doubled = (zicore.forecast(fit, data, "s1", scale={"max_gust": k}) for k in (1, 2))
    assert fit.needs == ["max_gust"]
    assert doubled.total.mean / plain.total.mean == pytest.approx(
        2 ** fit.coefficients["estimate"][0]
    )
