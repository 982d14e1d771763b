"""From tracks to a set, a fit and the forecast of a new hurricane."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import zicore
from tests.forecasting.towns import TOWNS, fitted, said, usual
from tests.weather.tracks import HURDAT2, northward, upload
from zicore import Footprint, InputError, Track
from zicore.data.opening import open_set
from zicore.weather.tracks.wind import peak_wind, track_km

COAST = pd.DataFrame({"lon": -54 + np.arange(33) / 4, "lat": 25.0, "weight": 500})
COAST["region"] = [f"R{at}" for at in COAST.index]
BOOK = pd.concat([COAST, COAST[:1].assign(lon=-20, region="Far")], ignore_index=True)
PLACES = COAST["lon"].to_numpy(), COAST["lat"].to_numpy()


def hurricanes():
    rng, lat = np.random.default_rng(0), np.linspace(20, 30, 5)
    for year in range(2000, 2020):
        times = pd.date_range(f"{year}-09-01", periods=5, freq="15h")
        lon, wind = rng.uniform(-50.4, -49.6), rng.uniform(30, 65)
        yield Track(f"AL01{year}", f"Name{'AB'[year % 2]}", times, [lon] * 5, lat, [wind] * 5)


def build(folder, storms=None, **options):
    """Claims rise with the cube of the wind. The catalogue names its storms in three ways."""
    tracks, rng = list(hurricanes()), np.random.default_rng(1)
    pd.concat(track.to_table() for track in tracks).to_csv(folder / "tracks.csv", index=False)
    rows = [(t.id, "", t.times[0].date()) for t in tracks[:5]]
    rows += [(f"{t.name}-{t.times[0].year}", "", t.times[0].date()) for t in tracks[5:10]]
    rows += [(f"C{t.id[4:]}", f"Hurricane {t.name}", t.times[0].date()) for t in tracks[10:]]
    catalogue = pd.DataFrame(rows, columns=["storm_id", "name", "start"])
    claims = pd.concat(
        COAST[["region"]].assign(storm_id=key, count=rng.poisson(peak_wind(t, *PLACES) ** 3 / 2000))
        for key, t in zip(catalogue["storm_id"], tracks, strict=True)
    )
    catalogue = catalogue if storms is None else pd.DataFrame(storms)
    tables = {"events": catalogue.assign(wind_footprint="tracks.csv"), "policies": BOOK}
    for kind, table in (tables | {"claims": claims}).items():
        table.to_csv(folder / f"{kind}.csv", index=False)
    files = {kind: [folder / f"{kind}.csv"] for kind in (*tables, "claims")}
    return zicore.build_set(**files, **options).data


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return build(tmp_path_factory.mktemp("tracks"))


@pytest.fixture(scope="module")
def fit(history):
    return fitted(history, "log(wind) + log1p(track_km)")


def forecast(fit, footprints, homes=BOOK):
    storm = zicore.new_storm(fit, homes, footprints)
    return storm, zicore.forecast(fit, storm, "new")


def test_a_build_finds_each_storm_and_takes_the_homes_near_it(history):
    rows = history.exposure
    assert len(rows) == 20 * len(COAST) and "Far" not in set(rows["region"])
    for measure, column in ((peak_wind, "wind"), (track_km, "track_km")):
        expected = np.concatenate([measure(track, *PLACES) for track in hurricanes()])
        assert rows[column].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert history.info.intensity == "log(wind)"
    assert "one-minute" in history.info.column("wind").meaning
    assert history.info.column("track_km").is_weather and not said(history, "warning")


def test_a_build_asks_for_a_storm_that_it_cannot_find(tmp_path):
    storms = {"storm_id": ["Cat 7"], "start": ["2003-09-02"]}
    with pytest.raises(InputError, match=r"'Cat 7'.* AL012003 \(NameB 2003\).* wind_variable"):
        build(tmp_path, storms)
    wrong = build(tmp_path, storms | {"wind_variable": ["NameA 2004"]})
    assert "begins on 2004-09-01" in said(wrong, "warning")["footprint_other_days"]


def test_one_track_serves_both_columns_and_far_homes_are_outside_the_storm(fit):
    track = northward(55)
    storm, result = forecast(fit, {"wind": track})
    assert storm.exposure["track_km"][:-1].tolist() == pytest.approx(track_km(track, *PLACES))
    assert storm.exposure["wind"].iloc[-1] == 0 and storm.left_out.empty
    assert result.total.mean == pytest.approx(
        (peak_wind(track, *PLACES) ** 3 / 2000).sum(), rel=0.1
    )
    assert "missed" in said(result, "note")["homes_outside_storm"]
    assert fit.seen("wind").floor and fit.seen("track_km").floor is None
    assert not {"weather_meaning", "column_unused"} & set(said(result, "warning"))
    for same in ({"track_km": track}, {"wind": upload(track.to_table())}):
        assert forecast(fit, same)[1].total.mean == pytest.approx(result.total.mean)


def test_a_track_that_misses_every_home_gives_no_claims(fit):
    result = forecast(fit, {"wind": northward(55, lon=150)})[1]
    assert result.total.mean == 0 and "missed all" in said(result, "warning")["homes_outside_storm"]


def test_a_fit_on_distance_alone_ends_the_storm_where_its_history_did(history):
    result = forecast(fitted(history, "log1p(track_km)"), {"wind": northward(55)})[1]
    assert "missed 500 of" in said(result)["homes_outside_storm"]
    assert "column_unused" not in said(result)


def test_the_storms_day_is_when_it_came_nearest(fit):
    storm, _ = forecast(fit, {"wind": northward(55, lat=(16, 26))})
    assert str(storm.storms["start"][0].date()) == "2020-01-03"


def test_an_advisory_says_what_the_range_assumes(fit):
    result = forecast(fit, {"wind": northward(55, is_forecast=True)})[1]
    assert "assumes that the track is right" in said(result, "warning")["track_forecast"]


def test_a_file_of_many_storms_offers_those_near_the_homes(fit):
    with pytest.raises(InputError, match=r"came: AL012020 \(Ada 2020\)\. Choose"):
        forecast(fit, {"wind": upload(HURDAT2)}, COAST[:1].assign(lon=-97, lat=29))


def test_wind_of_another_kind_is_warned_of_either_way(fit):
    gusts = Footprint.of_array([[40.0]], (-60, 20, -10, 30), "m/s")
    storm = zicore.new_storm(fit, BOOK, {"wind": gusts}, values={"track_km": 50})
    assert "Gusts, gauges" in said(storm, "warning")["weather_meaning"]
    in_mph = fitted(usual()[0].stating({"wind": "mph"}, None), "log(wind)")
    track = replace(northward(40), lon=(1, 1), lat=(45, 55))
    storm = zicore.new_storm(in_mph, TOWNS, {"wind": track})
    assert "does not record" in said(storm, "warning")["weather_meaning"]
    metres = peak_wind(track, TOWNS["lon"].to_numpy(), TOWNS["lat"].to_numpy())
    assert storm.exposure["wind"].tolist() == pytest.approx(metres / 0.44704)


def test_a_fit_that_reads_rain_is_told_that_a_track_has_none():
    with pytest.raises(InputError, match="A track gives wind and track_km, and no rain"):
        zicore.new_storm(usual()[1], TOWNS, {"wind": northward(40)})


def test_a_set_keeps_its_tracks(history, tmp_path):
    ids, tracks = history.storms["storm_id"].tolist(), list(hurricanes())
    zicore.write_set(history, tmp_path / "set")
    in_blocks = open_set(tmp_path / "set", most_blocks=0)
    assert not isinstance(in_blocks, zicore.StormSet)
    for data in (history, zicore.read_set(tmp_path / "set"), in_blocks):
        assert [data.track(key) for key in ids] == tracks
        assert data.only(ids[7]).track(ids[7]) == tracks[7]
    zicore.write_set(history.only(ids[7]), tmp_path / "one")
    saved = json.loads((tmp_path / "one/zicore.json").read_text())
    assert (saved["format_version"], list(saved["tracks"])) == (1, [ids[7]])
    del saved["tracks"][ids[7]]["lat"][0]
    (tmp_path / "one/zicore.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match="is damaged"):
        zicore.read_set(tmp_path / "one")


def test_a_new_storm_keeps_its_own_track_alone(history, fit, tmp_path):
    track = northward(55, radii_km=[[200] * 4 + [0] * 8] * 2, is_forecast=True)
    zicore.write_set(zicore.new_storm(fit, history, {"wind": track}), tmp_path / "new")
    assert zicore.read_set(tmp_path / "new").info.tracks == (("new", track),)
    assert usual()[0].track("S1") is None
