"""The hurricane demo, and the invented storms that it shares with the Forecast page."""

import json
from datetime import datetime

import numpy as np
import pytest
from scipy import integrate, stats

from zicore import InputError, Track, demo_set, read_set
from zicore.data.track import KNOT
from zicore.demo import hurricanes, winds
from zicore.demo.cyclones import Landfall, typical_rain
from zicore.evaluation.splits import default_split
from zicore.geography.coast import Coast
from zicore.ui.shared.view import opening_storm
from zicore.weather.tracks.moving import moved_along_coast
from zicore.weather.tracks.wind import peak_wind, track_km

NOON = datetime(2020, 8, 1, 12)
GALVESTON = Landfall(-94.84, 29.28, heading=325, wind=55)


@pytest.fixture(scope="module")
def demo():
    return demo_set(storms="hurricanes")


def test_the_demo_is_what_the_manual_says(demo):
    assert demo.info.synthetic and not demo.findings
    assert len(demo.storms) == len(demo.info.tracks) == demo.storms["name"].nunique() == 80
    assert demo.storms["start"].dt.year.between(1991, 2025).all()
    assert (len(demo.exposure), demo.claims["count"].sum()) == (705_538, 8_777)
    assert demo.claims["amount"].sum() == pytest.approx(591e6, abs=0.5e6)


def test_a_home_has_one_claim_at_most_and_within_its_value(demo):
    keys = ["storm_id", "lon", "lat"]
    homes = demo.exposure.groupby(keys)["insured_value"].agg(["size", "sum"])
    claims = demo.claims.groupby(keys)["amount"].agg(["size", "sum"])
    assert (claims <= homes.loc[claims.index]).all(axis=None)


def test_the_bundled_winds_are_used_and_are_the_wind_models(demo):
    """If this fails after a change to the model or the demo, run scripts/demo_winds.py."""
    storms = [rows for _, rows in demo.exposure.groupby("storm_id", observed=False)]
    places = [(rows["lon"].to_numpy(), rows["lat"].to_numpy()) for rows in storms]
    tracks = [track for _, track in demo.info.tracks]
    assert np.load(winds.BUNDLED)["key"] == winds.key_of(tracks, places)
    for track, rows in zip(tracks, storms, strict=True):
        some = rows.iloc[::50]
        fresh = peak_wind(track, some["lon"].to_numpy(), some["lat"].to_numpy())
        np.testing.assert_allclose(some["wind"], fresh, atol=0.0501)


def test_it_opens_on_a_held_out_storm_whatever_the_claims(demo):
    split = default_split(demo)
    first = opening_storm(demo, split)
    others = demo.changed(claims=demo.claims[demo.claims["storm_id"] != first])
    assert first == opening_storm(others, split) == "Larkspur-2025"
    assert first not in split.training(demo)


def test_the_rule_has_the_typhoons_and_californias_figures():
    at = np.array([40.0, 80, 40]), np.array([200.0, 200, 401]), np.full(3, 30), np.zeros(3)
    probits = stats.norm.ppf(hurricanes.claim_chance(*at))
    np.testing.assert_allclose(probits, -2.45 + np.log(2) * np.array([0, 2.71, 0.78]))
    for chance, damage in ((0.01, 33_500), (0.32, 67_000)):
        shares = hurricanes.draw_shares(np.full(2_000_000, chance), np.random.default_rng(0))
        mean = damage / 300_000
        paid = stats.beta(3 * mean, 3 * (1 - mean)).expect(lambda share: share - 0.02, lb=0.02)
        assert np.mean(~np.isnan(shares)) == pytest.approx(chance, rel=0.02)
        assert np.nanmean(shares) == pytest.approx(paid, rel=0.03)


def test_patches_have_unit_variance_and_are_alike_over_their_length():
    rng, lon, lat = np.random.default_rng(0), np.full(2, -97.0), np.array([28, 28 + 15 / 110.8])
    values = np.array([hurricanes.Patches(15, rng).at(lon, lat) for _ in range(4000)])
    np.testing.assert_allclose(np.cov(values.T), [[1, np.exp(-0.5)], [np.exp(-0.5), 1]], atol=0.06)


def test_the_command_writes_another_seed_with_its_tracks(run_cli, tmp_path):
    line = "demo", tmp_path / "set", "--storms", "hurricanes", "--scale", 0.1, "--seed", 1
    assert json.loads(run_cli(*line, "--json")[1])["n_storms"] == 80
    data = read_set(tmp_path / "set")
    rows = data.only(storm := data.storms["storm_id"][5]).exposure
    fresh = peak_wind(data.track(storm), rows["lon"].to_numpy(), rows["lat"].to_numpy())
    np.testing.assert_allclose(rows["wind"], fresh, atol=0.0501)
    assert "Only the floods" in run_cli(*line, "--claims", "paper")[2]


def test_a_placed_storm_comes_ashore_where_and_how_it_was_asked():
    track = GALVESTON.track("X", "", NOON)
    at = track.times.index(NOON)
    assert (track.lon[at], track.lat[at], track.wind[at]) == (-94.84, 29.28, 55)
    east, north = (track.lon[at + 1] + 94.84) * 97.2, (track.lat[at + 1] - 29.28) * 110.85
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(325, abs=0.2)
    assert np.hypot(east, north) == pytest.approx(3 * 18, rel=0.005)
    after_12_hours = 26.7 + (0.9 * 55 / KNOT - 26.7) * np.exp(-0.095 * 12)
    assert track.wind[at + 4] / KNOT == pytest.approx(after_12_hours, abs=0.1)


@pytest.mark.parametrize("lon", [0.0, 179.0])
def test_rain_is_the_integral_of_the_published_rate(lon):
    """At 68 kt, U is 2: 6.82 inches a day at the centre, 8 at 38.5 km, and a decay of 118 km."""
    track = Track(
        "X", "", [NOON, datetime(2020, 8, 2, 12)], [lon, lon + 4], [0, 0], [68 * KNOT] * 2
    )

    def rate(hour, north):
        km = np.hypot((hour / 6 - 2) * 111.32, north * 110.57)
        return np.interp(km, [0, 38.5], [6.82, 8]) if km < 38.5 else 8 * np.exp((38.5 - km) / 118)

    expected = [integrate.quad(rate, 0, 24, (north,))[0] * 25.4 / 24 for north in (0, 1)]
    found = typical_rain(track, np.full(2, (lon + 182) % 360 - 180), np.array([0.0, 1]))
    np.testing.assert_allclose(found, expected, rtol=0.005)


def test_a_track_moves_along_the_coast_to_the_right_as_seen_from_the_sea():
    track, houston = GALVESTON.track("X", "Ash", NOON), ((-95.4, 29.8),)
    towns = {110: (-93.87, 29.68), -60: (-95.3, 28.93), -270: (-97.05, 27.83)}  # on the shore
    for km, (lon, lat) in towns.items():
        moved = moved_along_coast(track, km, houston)
        assert track_km(moved, np.array([lon]), np.array([lat]))[0] < 15
        assert moved.wind == track.wind and f"moved {abs(km)} km" in moved.name
    with pytest.raises(InputError, match="from any coast"):
        moved_along_coast(Landfall(-40, 25, 0, 50).track("X", "", NOON), 50, ((-40, 25),))


@pytest.mark.parametrize(
    ("place", "inland"), [((-80.3, 26.5), 270), ((153, -28), 255), ((-89.5, 21), 170)]
)
def test_square_on_to_a_coast_is_inland(place, inland):
    coast = Coast.near(*place)
    assert coast.inland(coast.position(*place)) == pytest.approx(inland, abs=20)
