import json
from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import zicore
from tests.linking.history import CELL, history, write_history
from tests.linking.world import messages
from tests.weather.samples import classic, north_up, raster
from zicore import Footprint, new_storm
from zicore.errors import InputError

STORMS, HOMES, GRIDS, EXPOSURE, CLAIMS = history()
HOMES["year_built"] = 1950 + HOMES.index % 60
EXTENT, LAST = (-2, 52, 0, 53), STORMS["start"].iloc[-1].date()
LAST_RAIN = {"rain": Footprint.of_array(GRIDS[-1], EXTENT, "in")}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    paths = write_history(folder, policies=lambda _: HOMES)
    options = {"rain": Footprint(units="in", over_time="max")}
    zicore.write_set(zicore.build_set(**paths, footprints=options).data, folder / "set")
    return folder


@pytest.fixture(scope="module")
def data(folder):
    return zicore.read_set(folder / "set")


@pytest.fixture(scope="module")
def fit(data, folder):
    spec = zicore.ModelSpec(intensity="log1p(rain) + age + roof + log(max_rain)", zero="none")
    fitted = zicore.fit(data, "grid:40km", spec)
    zicore.save_fit(fitted, folder / "fit.json")
    return fitted


def test_a_past_storm_given_anew_has_the_forecast_that_it_had(folder, run_cli, fit, data):
    expected = zicore.forecast(fit, data, "s7", "region").regions[["region", "mean", "q95"]]
    rain = ("--footprint", f"rain={folder}/grids/s7.tif", "--units", "rain=in", "--level", "region")
    exports = [
        word
        for end in ("csv", "xlsx", "geojson", "html")
        for word in ("--export", folder / f"a.{end}")
    ]
    for homes in ([folder / "set"], ["--homes", folder / "policies.csv", "--date", LAST, *exports]):
        code, printed, error = run_cli("forecast", folder / "fit.json", *homes, *rain, "--json")
        assert code == 0, error
        result = json.loads(printed)
        pd.testing.assert_frame_equal(
            pd.DataFrame(result["regions"])[list(expected)], expected, check_dtype=False
        )
    last = EXPOSURE[EXPOSURE["storm_id"] == "s7"]
    mean = np.average(last["rain"], weights=last["weight"])
    weather = {"min": last["rain"].min(), "mean": mean, "max": last["rain"].max(), "missing": 0}
    assert result["weather"] == {"rain": pytest.approx(weather)}
    assert result["n_homes"] == HOMES["weight"].sum()
    assert "weather_meaning" in {finding["code"] for finding in result["findings"]}
    assert "New storm" in (folder / "a.html").read_text(encoding="utf-8")


def test_homes_without_weather_are_counted_placed_and_left_out(fit):
    values = GRIDS[-1, :, :6].copy()
    values[:, :1] = -3
    storm = new_storm(fit, HOMES, {"rain": Footprint.of_array(values, (-2, 52, -0.5, 53), "in")})
    gap, off = HOMES["lon"] < -2 + CELL, HOMES["lon"] >= -0.5
    assert storm.exposure["lon"].tolist() == HOMES["lon"][~gap & ~off].tolist()
    assert storm.left_out["lon"].tolist() == HOMES["lon"][gap | off].tolist()
    lost = {"no data": HOMES["weight"][gap].sum(), "off the footprint": HOMES["weight"][off].sum()}
    assert storm.left_out.groupby("cause")["homes"].sum().to_dict() == lost
    assert storm.weather["rain"]["missing"] == sum(lost.values())
    said = messages(zicore.forecast(fit, storm, "new").findings)
    assert f"Left out {sum(lost.values())} homes" in said["homes_off_footprint"]


def test_terms_and_age_are_those_of_the_storms_day(fit, data):
    homes = HOMES.assign(expiry=np.where(HOMES.index < 100, "2024-01-01", "2031-01-01"))
    homes.loc[399, "year_built"] = None
    storm = new_storm(fit, homes, LAST_RAIN, date=date(2030, 1, 1))
    assert (
        storm.exposure["age"][:299].round().tolist()
        == (2030 - HOMES["year_built"][100:399]).tolist()
    )
    assert {"homes_not_insured", "homes_filled"} <= messages(storm.findings).keys()
    later = new_storm(fit, data, LAST_RAIN, date=date(2030, 1, 1)).exposure["age"]
    assert later.round().tolist() == (2030 - HOMES["year_built"]).tolist()


def test_oed_homes_and_a_value_for_the_whole_storm(fit):
    oed = {"AccNumber": 1, "LocNumber": HOMES.index, "YearBuilt": HOMES["year_built"]}
    oed = pd.DataFrame(oed | {"Longitude": HOMES["lon"], "Latitude": HOMES["lat"]})
    with pytest.raises(InputError, match="The fit reads 'roof', which"):
        new_storm(fit, oed, LAST_RAIN)
    plain = HOMES.drop(columns="weight").assign(roof="tile")
    storms = (
        new_storm(fit, oed, LAST_RAIN, values={"roof": "tile"}),
        new_storm(fit, plain, LAST_RAIN),
    )
    one, other = (zicore.forecast(fit, storm, "new").total.mean for storm in storms)
    assert one == pytest.approx(other)


def test_a_sets_old_weather_is_never_taken_for_the_new(tmp_path):
    exposure = EXPOSURE.assign(surge=np.random.default_rng(0).gamma(2, 1, len(EXPOSURE)))
    data = zicore.make_set(STORMS, exposure, CLAIMS.drop(columns="date"))
    fit = zicore.fit(data, "region", zicore.ModelSpec(intensity="rain + surge + roof", zero="none"))
    with pytest.raises(InputError, match="The fit reads 'surge', which"):
        new_storm(fit, data, LAST_RAIN)
    surge = raster(tmp_path / "a.tif", GRIDS[0], transform=north_up(-2, 53, CELL))
    assert "units_unknown" in messages(new_storm(fit, data, LAST_RAIN | {"surge": surge}).findings)


def test_storms_of_one_day_share_their_homes(fit):
    twins = pd.concat([HOMES, HOMES[:50]]).assign(age=30)
    exposure = pd.concat([twins[:300].assign(storm_id="a"), twins.assign(storm_id="b")])
    storms = pd.DataFrame({"storm_id": ["a", "b"], "start": "2022-05-01"})
    assert len(new_storm(fit, zicore.make_set(storms, exposure), LAST_RAIN).exposure) == 450


@pytest.mark.parametrize(("how", "severity"), [("max", "note"), ("sum", "warning")])
def test_a_total_is_not_taken_for_a_peak_in_silence(tmp_path, fit, how, severity):
    hours = ("time", [0.0, 12, 24], {"units": "hours since 2022-01-01"})
    grid = {"lon": ("lon", [-1.5, -0.5], {}), "lat": ("lat", [52.2, 52.8], {})}
    path = classic(
        tmp_path / "a.nc",
        time=hours,
        **grid,
        p=("time lat lon", np.ones((3, 2, 2)), {"units": "cm"}),
    )
    storm = new_storm(fit, HOMES, {"rain": Footprint(path, over_time=how)})
    (finding,) = (own for own in storm.findings if own.code == "weather_meaning")
    assert finding.severity == severity
    assert "The fit's rain is the largest value at any one time" in finding.message


def test_outside_a_swath_the_user_says(tmp_path, fit):
    path = tmp_path / "a.geojson"
    gpd.GeoDataFrame({"rain_cm": [8]}, geometry=[shapely.box(-1, 50, 1, 54)], crs=4326).to_file(
        path
    )
    with pytest.raises(
        InputError, match=f"leave {(HOMES['lon'] < -1).sum()} of the 400.*--outside"
    ):
        new_storm(fit, HOMES, {"rain": path})
    storm = new_storm(fit, HOMES, {"rain": Footprint(path, outside=1)})
    assert storm.exposure["rain"].tolist() == np.where(HOMES["lon"] < -1, 10, 80).tolist()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("set", "Say what to forecast"),
        ("set --storm s1 --footprint rain=grids/s1.tif", "leave it out"),
        ("set --homes policies.csv", "Leave out one"),
        ("set --storm s1 --scale rain=2 --scale rain=3", "--scale is given twice for rain"),
        ("set --footprint grids/s1.tif", "Write it as rain="),
        ("set --footprint rain=grids/s1.tif --units wind=kt", "wind, which has no footprint"),
        ("set --footprint rain=grids/s*.tif --units rain=in", "holds 8 times or files"),
        ("set --footprint rain=grids/s1.tif --over-time rain=mean", "Use sum, max"),
        ("set --footprint rian=grids/s1.tif", "The fit reads 'rain'"),
        (
            "set --footprint rain=texas.tif",
            "spans lon -98 to -94, lat 29 to 32, and the homes span lon -2",
        ),
    ],
)
def test_the_commands_refusals(folder, fit, run_cli, monkeypatch, arguments, cause):
    monkeypatch.chdir(folder)
    raster(folder / "texas.tif", units=["mm"])
    code, _, error = run_cli("forecast", "fit.json", *arguments.split())
    assert (code, cause in error) == (2, True), error


def test_a_new_storm_is_the_same_once_saved_and_read_back(fit, tmp_path):
    west = Footprint.of_array(GRIDS[-1, :, :6], (-2, 52, -0.5, 53), "in")
    storm = new_storm(fit, HOMES, {"rain": west})
    zicore.write_set(storm, tmp_path / "new")
    again = zicore.read_set(tmp_path / "new")
    assert again.weather == storm.weather and storm.weather["rain"]["missing"] > 0
    assert again.left_out["homes"].tolist() == storm.left_out["homes"].tolist()
    one, other = (zicore.forecast(fit, each, "new").findings for each in (storm, again))
    assert one == other and "homes_off_footprint" in messages(other)


def test_a_forecast_gives_the_warnings_of_its_set(fit, tmp_path):
    oed = {"AccNumber": 1, "LocNumber": HOMES.index, "Latitude": HOMES["lat"]}
    oed |= {"Longitude": HOMES["lon"].where(HOMES.index % 2 == 0), "FlexiLocRain": 40}
    oed |= {"FlexiLocAge": 30, "FlexiLocRoof": "tile"}
    pd.DataFrame(oed).to_csv(tmp_path / "exposure.csv", index=False)
    result = zicore.forecast(fit, zicore.read_set(tmp_path), "1")
    assert "oed_not_geocoded" in messages(result.findings)


def test_a_file_named_as_synthetic_labels_the_forecast(fit, tmp_path):
    for name, is_synthetic in (("synthetic_homes.csv", True), ("homes.csv", False)):
        HOMES.to_csv(tmp_path / name, index=False)
        storm = new_storm(fit, tmp_path / name, LAST_RAIN)
        assert zicore.forecast(fit, storm, "new").synthetic == is_synthetic
