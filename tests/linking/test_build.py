import json
import signal
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from tests.linking.world import (
    CLAIM,
    EVENT,
    JUNE,
    POLICY,
    STORM,
    build_world,
    counted,
    messages,
    rows,
    write_world,
)
from tests.real_sets import RECIPES, new_york_files, real_build
from zicore.data.storage import read_set
from zicore.errors import Cancelled, InputError
from zicore.linking.build import build_set
from zicore.linking.rules import Rules

TWO_STORMS = rows(STORM, {}, {"storm_id": "b", "start": "2015-06-19", "end": "2015-06-21"})


def options(paths):
    listed = {kind: [own] if kind == "stations" else own for kind, own in paths.items()}
    return [word for kind, own in listed.items() for word in (f"--{kind}", *own)]


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "reference"),
    [("floods", [44, 316_825, 140, 24]), ("rain", [201, 4_048_206, 849, 108])],
)
def test_new_york_counts_match_an_independent_linking(real_data, name, reference):
    built = real_build(real_data, name)
    assert list(built.counts.values()) == reference
    totals = built.account.pivot_table("rows", "table", "action", "sum", fill_value=0)
    totals = totals.drop("exposure")
    assert (totals["read"] == totals["removed"] + totals["kept"]).all()
    assert ("log(area)" in built.data.info.zero) == (name == "floods")
    if name == "rain":  # FEMA's two columns, summed by pandas over the claims near a storm's days
        assert built.data.claims["amount"].sum() == pytest.approx(4_388_828.67, abs=0.01)


@pytest.mark.real_data
def test_hulls_that_catch_almost_nothing_say_so(real_data):
    rules = replace(RECIPES["floods"][1], window="hull")
    events = [real_data / "nyc/storm_events.csv"]
    built = build_set(events=events, **new_york_files(real_data), rules=rules)
    assert built.counts["n_claims"] == 1
    assert "--window counties" in messages(built.data.findings)["few_claims"]
    assert "policies_2009" in messages(built.data.findings)


def test_a_policy_counts_from_its_first_day_until_before_its_last(tmp_path):
    policies = rows(
        POLICY,
        {"policyEffectiveDate": "2015-06-15", "occupancyType": 11},
        {"policyTerminationDate": "2015-06-16"},
        {"cancellationDateOfFloodPolicy": "2015-06-16"},
        {"policyEffectiveDate": "2015-06-16"},
        {"policyTerminationDate": "2015-06-15"},
        {"cancellationDateOfFloodPolicy": "2015-06-15"},
        {"policyTerminationDate": None},
        {"occupancyType": 2},
        {"latitude": None},
        {"latitude": 0, "longitude": 0},
        {"countyCode": "01003"},
        {"countyCode": None},
    )
    built = build_world(tmp_path, policies=policies)
    assert built.counts["n_exposure"] == 3
    assert counted(built.account, "policies", "removed") == {
        "not a single-family home": 1,
        "no coordinates": 1,
        "impossible coordinates": 1,
        "no start or end date": 1,
        "no county code": 1,
        "outside every window": 1,
        "not in force at the start of a storm over it": 3,
    }


def test_a_claim_goes_to_the_nearest_start_and_then_the_earlier(tmp_path):
    days = {11: None, 12: "a", 17: "a", 18: "b", 24: "b", 25: None}
    claims = rows(CLAIM, *({"dateOfLoss": f"2015-06-{day}", "latitude": day} for day in days))
    built = build_world(tmp_path, Rules(margin_days=3), events=TWO_STORMS, claims=claims)
    linked = built.data.claims.set_index("lat")["storm_id"].to_dict()
    assert linked == {day: storm for day, storm in days.items() if storm}


def test_tropical_storms_and_claims_stay_only_when_asked(tmp_path):
    tropical = {"EPISODE_ID": 8, "BEGIN_DAY": 24, "END_DAY": 24}
    events = rows(
        EVENT,
        {},
        tropical | {"EVENT_ID": 80},
        tropical | {"EVENT_ID": 81, "FLOOD_CAUSE": "Heavy Rain / Tropical System"},
    )
    names = ("Hurricane Ida", "Tropical Storm Lee", "Nor'easter")
    claims = rows(CLAIM, *({"floodEvent": name} for name in names))
    usual = build_world(tmp_path, events=events, claims=claims)
    kept = build_world(tmp_path, Rules(keep_tropical=True), events=events, claims=claims)
    assert (usual.counts["n_storms"], usual.counts["n_claims"]) == (1, 1)
    assert (kept.counts["n_storms"], kept.counts["n_claims"]) == (2, 3)
    assert "tropical_claims_removed" in messages(usual.data.findings)


@pytest.mark.parametrize(("window", "inside"), [("hull", 1), ("buffer:12km", 2), ("counties", 3)])
def test_each_kind_of_window(tmp_path, window, inside):
    places = ({}, {"latitude": 32.6}, {"latitude": 32.7})  # 11.1 km apart
    files = {"policies": rows(POLICY, *places), "claims": rows(CLAIM, *places)}
    built = build_world(tmp_path, Rules(window=window), events=rows(EVENT), **files)
    assert (built.counts["n_exposure"], built.counts["n_claims"]) == (inside, inside)
    assert built.data.storms["name"][0] == "Flash flood in Autauga County, 15 Jun 2015"
    if window == "hull":
        assert built.data.storms["area"][0] == pytest.approx(np.pi, rel=0.01)


def test_a_catalogue_may_mix_geometries_and_counties_and_bring_covariates(tmp_path):
    box = "POLYGON ((-87 32.55, -86 32.55, -86 33, -87 33, -87 32.55))"
    events = rows(
        STORM | {"geometry": None, "pressure": 990},
        {"counties": "1001 1003"},
        {"storm_id": "b", "counties": None, "geometry": box, "end": None, "pressure": 1000},
    )
    policies = rows(POLICY, {}, {"latitude": 32.6}, {"latitude": 32.6, "countyCode": None})
    data = build_world(tmp_path, events=events, policies=policies).data
    assert data.storms["n_exposure"].tolist() == [2, 2]
    assert data.storms["pressure"].tolist() == [990, 1000]
    assert set(data.exposure["county"]) == {"01001"}


def test_covariates_and_what_is_filled(tmp_path):
    policies = rows(
        POLICY,
        {"originalConstructionDate": "2005-06-15", "ratedFloodZone": "V07"},
        {"ratedFloodZone": "B", "totalBuildingInsuranceCoverage": 249999},
        {"originalConstructionDate": "1492-10-12", "ratedFloodZone": "C"},
        {"originalConstructionDate": "2049-01-01", "ratedFloodZone": "X"},
        {
            "originalConstructionDate": None,
            "ratedFloodZone": None,
            "elevatedBuildingIndicator": "Y",
        },
    )
    built = build_world(tmp_path, policies=policies)
    homes = built.data.exposure.assign(age=built.data.exposure["age"].round(1))
    assert set(homes[["age", "zone", "under_limit", "elevated"]].itertuples(index=False)) == {
        (10, "high", 0, 0),
        (30, "moderate", 1, 0),
        (20, "low", 0, 0),
        (20, "undetermined", 0, 0),
        (20, "undetermined", 0, 1),
    }
    assert counted(built.account, "exposure", "filled") == {
        "no flood zone: the reference group": 1,
        "no building age: the median, 20.0 years": 1,
        "absurd building age: the median, 20.0 years": 2,
    }
    # One station gives every home the same weather.
    assert built.data.info.intensity == "log1p(age) + zone + under_limit + elevated"
    assert "rain, wind" in messages(built.data.findings)["default_terms_dropped"]


def test_weather_is_the_maximum_over_days_of_each_days_interpolation(tmp_path):
    readings = {(1, 19): 400, (2, 19): 100, (1, 20): 0, (2, 20): 600}
    weather = [f"USW0000000{s},201506{d},PRCP,{v},,,W," for (s, d), v in readings.items()]
    weather += ["USW00000001,20150621,PRCP,9000,,G,W,"]
    places = [{"longitude": lon} for lon in (-86.4, -86.6, -86.9)]
    built = build_world(
        tmp_path, events=TWO_STORMS, weather=weather, policies=rows(POLICY, *places)
    )
    homes = built.data.exposure
    first, second = (
        np.power(Geod(ellps="WGS84").inv(homes["lon"], homes["lat"], [lon] * 3, [lat] * 3)[2], -2)
        for lon, lat in ((-86.4, 32.4), (-86.9, 32.7))
    )
    expected = np.maximum(40 * first + 10 * second, 60 * second) / (first + second)
    np.testing.assert_allclose(homes["rain"], expected, rtol=0.01)
    assert built.data.storms["max_rain"].tolist() == [homes["rain"].max()]
    said = messages(built.data.findings)
    assert {"weather_days_missing", "storms_without_rain", "no_wind"} <= said.keys()
    assert "wind" not in homes
    # The claim is storm a's. It must leave with it, though storm b's margin covers it.
    assert built.counts["n_claims"] == 0


def test_missing_wind_is_filled_openly_and_calm_takes_log1p(tmp_path):
    storms = [{"storm_id": d, "start": f"2015-06-{d}", "end": None} for d in (11, 12, 13)]
    weather = [line for line in JUNE if "PRCP" in line]
    weather += ["USW00000001,20150611,WSF2,0,,,W,", "USW00000001,20150612,WSF2,80,,,W,"]
    data = build_world(tmp_path, events=rows(STORM, *storms), weather=weather).data
    np.testing.assert_allclose(data.exposure["wind"], [0, 8, 4])
    assert "1 storm (13)" in messages(data.findings)["wind_filled"]
    assert "log1p(wind)" in data.info.intensity
    assert "log1p(max_wind)" in data.info.zero


def test_jitter_is_once_a_policy_and_blind_to_order_files_and_threads(tmp_path, monkeypatch):
    years = np.random.default_rng(0).integers(1950, 1990, 300)
    policies = rows(POLICY, *({"originalConstructionDate": f"{year}-01-01"} for year in years))
    paths = write_world(tmp_path, events=TWO_STORMS, policies=policies)
    data = build_set(**paths).data
    first, second = (data.only(storm).exposure[["lon", "lat"]] for storm in "ab")
    pd.testing.assert_frame_equal(first, second)
    assert (first.round(1) == [-86.6, 32.5]).all(axis=None)
    assert first["lon"].nunique() == 300
    assert first["lon"].std() == pytest.approx(0.1 / 12**0.5, rel=0.1)

    shuffled = policies.sample(frac=1, random_state=1)
    shuffled[:100].astype("str").to_parquet(tmp_path / "z.parquet")
    shuffled[100:].to_json(tmp_path / "y.json", orient="records")
    monkeypatch.setenv("ZICORE_THREADS", "1")
    again = build_set(**paths | {"policies": [tmp_path / "z.parquet", tmp_path / "y.json"]})
    pd.testing.assert_frame_equal(again.data.exposure, data.exposure)
    assert not build_set(**paths, rules=Rules(seed=1)).data.exposure.equals(data.exposure)


def test_overlapping_downloads_count_once_but_twins_without_ids_stay(tmp_path):
    claims = rows(CLAIM, {"id": 1}, {"id": 2}, {"id": 1})
    built = build_world(tmp_path, claims=claims, policies=rows(POLICY, {}, {}))
    assert (built.counts["n_claims"], built.counts["n_exposure"]) == (2, 2)


def test_an_oed_portfolio_keeps_its_exact_positions(tmp_path):
    location = {"PortNumber": 1, "AccNumber": 1, "LocNumber": 1, "Latitude": 32.5123}
    location |= {"Longitude": -86.6321, "OccupancyCode": 1051, "YearBuilt": 1990}
    location |= {"BuildingTIV": 180000, "LocExpiryDate": None}
    policies = rows(location, {}, {"OccupancyCode": 1100}, {"LocExpiryDate": "2015-01-01"})
    data = build_world(tmp_path, policies=policies, claims=None).data
    home = data.exposure.iloc[0]
    assert len(data.exposure) == 1
    assert home[["lon", "lat", "county", "under_limit"]].tolist() == [-86.6321, 32.5123, "01001", 1]
    assert home["age"] == pytest.approx(25.45, abs=0.01)
    assert data.info.rounding is None
    assert not data.scorable.any()


def test_storms_beyond_the_files_are_pointed_out(tmp_path):
    said = messages(build_world(tmp_path, events=TWO_STORMS).data.findings)
    assert "1 storm (b)" in said["claims_period_short"]
    assert "2 storms (a, b)" in said["policies_end_early"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"events": rows(STORM, {}, {})}, "repeats 'a'"),
        ({"events": rows(STORM, {"end": "2015-06-01"})}, "before the start"),
        ({"events": rows(STORM, {"counties": None})}, "has no window"),
        ({"events": rows(STORM, {"counties": "01003"})}, "outside every window: 1"),
        ({"events": rows(EVENT, {"EVENT_TYPE": "Coastal Flood"})}, "types are Coastal Flood"),
        ({"rules": Rules(start=date(2016, 1, 1))}, "starts outside the period: 1"),
        ({"policies": rows(CLAIM)}, "no column policyEffectiveDate"),
        ({"policies": rows(POLICY).head(0)}, "no rows in the files"),
        ({"policies": rows(POLICY, {}, {"latitude": "north"})}, "'north'.*data row 2"),
        ({"weather": JUNE[:2]}, "no rain reading"),
        ({"stations": ["id,lat,lon", "USW00000001,40.8,-74.0"]}, "within 300 km"),
        ({"stations": ["id,lat,lon", "USW00000009,32.4,-86.4"]}, "stations USW00000001"),
        ({"stations": None}, "Pass --stations"),
    ],
)
def test_refusals_name_the_cause(tmp_path, given, cause):
    with pytest.raises(InputError, match=cause):
        build_world(tmp_path, **given)


def test_command_writes_a_set_and_a_failure_leaves_it_whole(tmp_path, run_cli):
    out, paths = tmp_path / "set", write_world(tmp_path, events=TWO_STORMS)
    code, printed, _ = run_cli("build", out, *options(paths), "--json")
    keys = ("n_storms", "n_exposure", "n_claims", "n_storms_with_claims")
    assert (code, [json.loads(printed)[key] for key in keys]) == (0, [2, 2, 1, 1])
    earlier = read_set(out)
    assert "few_claims" in messages(earlier.findings)
    for fault in (["--window", "circle"], ["--end", "2001-01-01"], ["--claims", tmp_path / "no"]):
        code, printed, error = run_cli("build", out, *options(paths), *fault)
        assert (code, printed) == (2, "")
        assert "Error: " in error
    assert read_set(out).fingerprint == earlier.fingerprint
    assert "Account of rows" in run_cli("build", out, *options(paths), "--end", "2015-06-15")[1]
    assert len(read_set(out).storms) == 1


def test_a_set_that_caught_no_claim_is_still_saved(tmp_path, run_cli):
    paths = write_world(tmp_path, claims=rows(CLAIM, {"dateOfLoss": "2001-01-01"}))
    assert run_cli("build", tmp_path / "set", *options(paths))[0] == 0
    data = read_set(tmp_path / "set")
    assert (len(data.claims), data.scorable.tolist()) == (0, [True])


def test_progress_can_cancel(tmp_path):
    def progress(stage, done, total):
        if stage == "Reading weather":
            raise Cancelled

    with pytest.raises(Cancelled):
        build_set(**write_world(tmp_path), progress=progress)


@pytest.mark.real_data
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_stops_cleanly(tmp_path, real_data, run_cli):
    out = tmp_path / "out" / "set"
    run_cli("build", out, *options(write_world(tmp_path)))
    earlier = read_set(out).fingerprint
    paths = new_york_files(real_data) | {"events": [real_data / "nyc/rain_days.csv"]}
    with subprocess.Popen(
        [sys.executable, "-m", "zicore", "build", out, *options(paths)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Reading policies"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert list(out.parent.iterdir()) == [out]
    assert read_set(out).fingerprint == earlier
