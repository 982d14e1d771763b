"""NOAA's own files of tracks, against their check values and another model's wind for Harvey."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.weather.tracks import KNOT, fixes, opened, track_of, upload
from zicore import Footprint, InputError
from zicore.weather.preview import describe
from zicore.weather.tracks.wind import peak_wind, track_km

pytestmark = pytest.mark.real_data
HURDAT2, BEST = "hurdat2_2014_2018.txt", "harvey2017-bdeck.dat"
FIVE_DAYS, IBTRACS = "al092017_5day_015.zip", "ibtracs.ACTIVE.list.v04r01.csv"
LANDFALL = ("2017-08-26 03:00", -96.9, 28.0, 115)


@pytest.fixture
def folder(real_data):
    return real_data / "tracks"


@pytest.fixture
def counties(folder):
    return pd.read_csv(folder / "harvey_county_winds.csv", index_col="county")


def at(counties):
    return counties["lon"].to_numpy(), counties["lat"].to_numpy()


def test_every_storm_of_hurdat2_is_read(folder):
    both = [folder / HURDAT2, folder / "hurdat2_2019.txt"]
    assert len(describe(Footprint(both), "wind")) == 90
    assert track_of(both, "Imelda").id == "AL112019"
    harvey = track_of(both, "AL092017")
    assert harvey == track_of(both, "Harvey 2017") and LANDFALL in fixes(harvey)
    with pytest.raises(InputError, match=r"came: AL112019 \(Imelda 2019\), .*AL092017"):
        opened(both, spots=((-95.5, 29.75),))


def test_the_formats_agree_on_harvey(folder, counties):
    archive, deck = track_of(folder / HURDAT2, "Harvey"), track_of(folder / BEST)
    assert fixes(deck) == fixes(archive)[:-1] and deck.label == archive.label
    row = fixes(deck).index(LANDFALL)
    miles = np.array([120, 90, 80, 70, 60, 40, 40, 40, 35, 25, 20, 25])
    assert deck.radii_km[row] == archive.radii_km[row] == pytest.approx(1.852 * miles)
    # Only the deck has the radius of maximum wind.
    expected = peak_wind(archive, *at(counties))
    assert np.median(np.abs(peak_wind(deck, *at(counties)) - expected)) < 1.5
    assert peak_wind(replace(deck, rmw_km=()), *at(counties)) == pytest.approx(expected, rel=0.03)


def test_the_best_track_as_it_stood_has_a_gap(folder):
    track, said = opened(folder / "20.bal092017.dat")
    assert fixes(track)[-1] == ("2017-08-25 06:00", -95.1, 25.6, 90) and not track.is_forecast
    assert len(set(track.times)) == len(track.times) and "19 Aug 2017" in said["track_gap"]


def test_advisory_20_counts_hours_ahead(folder):
    track, said = opened(folder / "20.al092017.fst")
    assert fixes(track)[:2] == [
        ("2017-08-25 09:00", -95.4, 25.9, 90),
        ("2017-08-25 18:00", -96.3, 26.9, 105),
    ]
    assert fixes(track)[-1][0] == "2017-08-30 06:00" and "track_forecast" in said


def test_five_day_shapefiles_give_their_points_and_never_their_cone(folder):
    track = track_of(folder / FIVE_DAYS)
    assert (track.label, len(track.times), track.is_forecast) == ("Harvey (AL092017)", 8, True)
    assert fixes(track)[0] == ("2017-08-24 09:00", -92.8, 23.2, 40)
    assert fixes(track)[-1] == ("2017-08-29 06:00", -97.0, 27.6, 35)
    with zipfile.ZipFile(folder / FIVE_DAYS) as archive:
        parts = [upload(archive.read(name), name) for name in archive.namelist()]
    assert track_of([part for part in parts if "_pts" in part.name]) == track
    for variable in (None, "STORMNUM"):
        with pytest.raises(InputError, match="no swath of wind"):
            track_of([part for part in parts if "_pgn" in part.name], variable)


def test_ibtracs_has_a_row_of_units_and_spaces_for_blanks(folder):
    titles = [storm.description for storm in describe(Footprint(folder / IBTRACS), "wind")]
    assert titles == [f"{name} 2025" for name in ("Kiko", "Lorena", "Peipah", "Tapah", "Unnamed")]
    kiko, said = opened(folder / IBTRACS, variable="Kiko")
    assert fixes(kiko)[0] == ("2025-08-27 18:00", -108.9, 10.8, 20) and len(kiko.times) == 111
    assert kiko.rmw_km[0] == pytest.approx(60 * 1.852) and "USA_WIND" in said["track_chosen"]
    assert max(track_of(folder / IBTRACS, "SH032026").lat) < 0


@pytest.mark.parametrize("name", [HURDAT2, BEST, "20.al092017.fst", FIVE_DAYS, IBTRACS])
def test_a_file_cut_within_a_row_is_refused(folder, name):
    content = (folder / name).read_bytes()
    for share in (0.37, 0.61, 0.83):
        end = content.rfind(b"\n", 0, int(share * len(content))) + 25
        with pytest.raises(InputError, match=r"cut short|without the header's"):
            track_of(upload(content[:end], name), "Kiko" if name == IBTRACS else "AL092017")


@pytest.mark.parametrize(("name", "far_ratio"), [(HURDAT2, 1.15), (BEST, 1.4)])
def test_harveys_wind_is_near_that_of_stormwindmodel(folder, counties, name, far_ratio):
    track, theirs = track_of(folder / name, "AL092017"), counties["model_ms"]
    ours = pd.Series(peak_wind(track, *at(counties)), counties.index)
    far = track_km(track, *at(counties)) > 200
    assert (ours / theirs - 1)[theirs > 15].abs().median() < 0.1
    assert (ours / theirs)[far].median() < far_ratio and (ours - theirs)[far].max() < 4
    assert ours[[48007, 48201]].tolist() == pytest.approx([52.9, 15.3], rel=0.15)
    # Nueces lay on the side where Harvey's radii were smallest, which their model does not know.
    assert 0.8 * 50 * KNOT < ours[48355] < 0.8 * 64 * KNOT  # between those two radii, over land
    bare = peak_wind(replace(track, radii_km=(), rmw_km=()), *at(counties.loc[[48355]]))
    assert bare == pytest.approx(38.0, rel=0.05)
