import gzip
import io
import zipfile
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.weather.samples import raster
from tests.weather.tracks import (
    FIXES,
    HURDAT2,
    KNOTS,
    LAT,
    LON,
    TIMES,
    fixes,
    northward,
    opened,
    plain,
    track_of,
    upload,
)
from zicore import InputError

BEST = """\
AL, 01, 2020082518,   , BEST,   0, 271N,  963W, 105,  943, HU,  34, NEQ,  120,   90,   80,   70, 1008,  180,  15, 130,   0,   L,   0,    ,   0,   0,     INVEST,
AL, 01, 2020082518,   , BEST,   0, 271N,  963W, 105,  943, HU,  64, AAA,   25,    0,    0,    0, 1008,  180,  15, 130,   0,   L,   0,    ,   0,   0,     INVEST,
AL, 01, 2020082600,   , BEST,   0, 278N,  968W, 115,  941, HU,   0,    ,    0,    0,    0,    0, 1008,  180,   0, 130,   0,   L,   0,    ,   0,   0,        ADA,
AL, 01, 2020082603, 30, BEST,   0, 280N,  969W, 110,  937, HU,
AL, 01, 2020082612,   , BEST,   0, 287N,  973W,  65,  978, HU,
"""  # noqa: E501
AIDS = """\
SH, 03, 2020120100, 03, JTWC,   0, 150S, 1790E,  50,    0, TS,
SH, 03, 2020120100, 03, JTWC,  12, 160S, 1795W,  60,    0, TS,
SH, 03, 2020120106, 01, CARQ, -12, 145S, 1780E,  45,    0, TS,
SH, 03, 2020120106, 03, JTWC,   0, 155S, 1798E,  55,    0, TS,
SH, 03, 2020120106, 03, JTWC,  24, 175S, 1780W,  75,    0, TS,
SH, 03, 2020120112, 03, HWRF,   0, 160S, 1796W,  60,    0, TS,
SH, 03, 2020120112, 03, HWRF,   6, 165S, 1790W,  90,    0, TS,
SH, 03, 2020120112, 03, SHIP,  12,   0N,    0W,  70,    0, TS,
"""
IBTRACS = """\
SID,SEASON,BASIN,NAME,ISO_TIME,LAT,LON,WMO_WIND,WMO_AGENCY,USA_ATCF_ID,USA_WIND,USA_RMW,TOKYO_WIND
 ,Year, , , ,degrees_north,degrees_east,kts, , ,kts,nmile,kts
2020001N1,2020,WP,BEA,2020-10-01 00:00:00,14.0,179.5,80,tokyo,WP012020,100,10,80
2020001N1,2020,WP,BEA,2020-10-01 06:00:00,14.5,180.5,85,tokyo,WP012020,110, ,85
2020002N1,2020,WP,NOT_NAMED,2020-11-01 00:00:00,14.0,130.0, , , , , ,
2020002N1,2020,WP,NOT_NAMED,2020-11-01 06:00:00,14.5,129.0,44,tokyo, , , ,44
2020002N1,2020,WP,NOT_NAMED,2020-11-01 12:00:00,15.0,128.0,50,tokyo, , , ,50
"""


def test_hurdat2_with_and_without_its_last_field():
    track = track_of(HURDAT2, "AL012020")
    assert (track.label, fixes(track), track.is_forecast) == ("Ada (AL012020)", FIXES, False)
    assert track.rmw_km == pytest.approx([27.78, 27.78, 0, 37.04])
    assert track.radii_km[0][3:5] == pytest.approx([129.64, 111.12]) and not any(track.radii_km[2])
    older = "".join(line.rpartition(",")[0] + ",\n" for line in HURDAT2.splitlines())
    assert track_of(older, "AL012020") == replace(track, rmw_km=())


def test_a_pacific_storm_crosses_the_date_line_and_a_missing_wind():
    track, said = opened(HURDAT2, variable="cp022020")
    assert [fix[1:] for fix in fixes(track)] == [
        (-179.5, 15, 40),
        (179.9, 15.2, 45),
        (179, 15.4, 50),
    ]
    assert "interpolated" in said["track_winds_missing"] and not track.radii_km


@pytest.mark.parametrize("text", [HURDAT2, BEST], ids=["hurdat2", "atcf"])
def test_a_deck_is_read_however_it_was_saved(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("bal012020.dat", text)
    saved = [text.encode("utf-16"), text.encode("utf-8-sig"), gzip.compress(text.encode())]
    saved += [text.replace("\n", "\r\n"), text.replace(" ", "").replace(",", ";"), text.strip()]
    for content in [*saved, packed.getvalue(), text.replace(" 0330", "330")]:
        assert track_of(content, "Ada 2020") == track_of(text, "Ada 2020")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HURDAT2[:-30], "ends within line 12"),
        (HURDAT2[: HURDAT2.rindex("20140701")], "gives AL012014 2 rows, and 1 follow"),
        (HURDAT2.partition("\n")[2], "under no storm's heading"),
        (HURDAT2.replace("27.8N", "27.8"), "Line 3 of storm.csv is damaged"),
        (HURDAT2.replace("96.8W", "96.8E"), "moves faster than any storm from 25 Aug 2020 18:00"),
        (BEST[:-25], "ends within line 5"),
        (BEST.replace("2020082600", "20200826"), "Line 3 of storm.csv is damaged"),
        (BEST.replace("278N", "27#N"), "Line 3 of storm.csv is damaged"),
        (BEST.replace("2020082600", "2020082518"), "two positions"),
        (BEST.replace("BEST", "B<ST", 1), "Line 1 of storm.csv is damaged"),
    ],
    ids=range(10),
)
def test_a_damaged_deck_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        track_of(text, "AL012020")


def test_a_best_track_joins_the_lines_of_a_time():
    track = track_of(BEST)
    assert (track.label, fixes(track)) == ("Ada (AL012020)", FIXES)
    miles = [120, 90, 80, 70, 0, 0, 0, 0, 25, 25, 25, 25]
    assert track.radii_km[0] == pytest.approx(1.852 * np.array(miles))


def test_of_many_forecasts_the_latest_official_one_is_taken_and_named():
    track, said = opened(AIDS)
    assert fixes(track) == [
        ("2020-12-01 06:00", 179.8, -15.5, 55),
        ("2020-12-02 06:00", -178, -17.5, 75),
    ]
    assert (
        track.id == "SH032021"
        and "latest official forecast, JTWC:2020120106" in said["track_chosen"]
    )
    assert "assumes that the track is right" in said["track_forecast"]
    assert [fixes(track_of(AIDS, name))[1][3] for name in ("hwrf", "JTWC:2020120100")] == [90, 60]
    with pytest.raises(InputError, match=r"holds 3 tracks.*SH032021:HWRF:2020120112"):
        track_of(AIDS.replace("JTWC", "AVNO"))


def test_ibtracs_takes_one_agency_and_knows_its_period():
    track = track_of(IBTRACS, "WP012020")
    assert [fix[1:] for fix in fixes(track)] == [(179.5, 14, 100), (-179.5, 14.5, 110)]
    assert (track.name, track.averaging_minutes, track.rmw_km) == ("Bea", 1, (18.52, 0))
    track, said = opened(IBTRACS, variable="2020002N1")
    assert (track.averaging_minutes, len(track.times)) == (10, 2)
    assert "TOKYO_WIND" in said["track_chosen"] and "1 position" in said["track_winds_missing"]
    table = pd.read_csv(io.StringIO(IBTRACS)).loc[:, :"WMO_WIND"]
    assert track_of(table, "Bea").averaging_minutes == 10
    with pytest.raises(InputError, match="over how many minutes"):
        track_of(table.drop(columns="BASIN"), "Bea")


@pytest.mark.parametrize("name", ["Ada 2020", "ADA-2020", "2020 ada", "Hurricane Ada (2020)"])
def test_a_storm_is_chosen_by_its_name_and_year(name):
    assert track_of(HURDAT2, name).id == "AL012020"


def test_a_file_of_many_storms_asks_and_offers_the_near_ones():
    with pytest.raises(
        InputError, match=r"holds 3 tracks. .* came: AL012014 \(Ada 2014\)\. Choose"
    ):
        opened(HURDAT2, spots=((-77.0, 34.5),))
    with pytest.raises(InputError, match=r"holds 2 tracks of 'Ada'. None came within 300 km"):
        opened(HURDAT2, spots=((0.0, 50.0),), variable="Ada")
    with pytest.raises(InputError, match="has no storm 'Ada 2019'"):
        track_of(HURDAT2, "Ada 2019")
    with pytest.raises(InputError, match="each hold the track of Ada 2020"):
        track_of([upload(HURDAT2), upload(BEST, "b.dat")], "AL012020")


def test_days_cut_a_track():
    assert fixes(track_of(HURDAT2, "Ada", start=date(2020, 8, 26))) == FIXES[1:]
    assert fixes(track_of(BEST, end=date(2020, 8, 25))) == FIXES[:2]
    with pytest.raises(InputError, match="no time on the storm's days"):
        track_of(BEST, start=date(2020, 9, 5))


def test_a_track_gives_no_rain_and_joins_no_grid(tmp_path):
    with pytest.raises(InputError, match="gives wind and track_km, and no rain"):
        opened(BEST, "rain")
    with pytest.raises(InputError, match="cannot be joined"):
        opened([upload(BEST), raster(tmp_path / "wind.tif")])


def test_a_track_reads_back_from_its_table():
    made = northward(41.23456, lon=(179.123456, 181), averaging_minutes=10, is_forecast=True)
    for track in (track_of(HURDAT2, "AL012020"), made, replace(made, id="007", name="")):
        assert track_of(track.to_table()) == track == track_of(track)


_STAMPS = pd.to_datetime(TIMES)
_SAME = {
    "iso": plain().assign(time=_STAMPS.strftime("%Y-%m-%dT%H:%M:%SZ")),
    "offset": plain().assign(time=_STAMPS.tz_localize("UTC").tz_convert("America/Chicago")),
    "american": plain().assign(time=_STAMPS.strftime("%m/%d/%Y %I:%M %p")),
    "compact": plain().assign(time=_STAMPS.strftime("%Y%m%d%H%M")),
    "serial": plain().assign(time=(_STAMPS - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)),
    "date and time": plain(date=_STAMPS.date).assign(time=[1800, 0, 330, 1200]),
    "parts": plain(year=2020, month=8, day=_STAMPS.day).assign(time=_STAMPS.strftime("%H:%M")),
    "letters": plain().assign(lon=[f"{-x}W" for x in LON], lat=[f"{y}°N" for y in LAT]),
    "to 360": plain().assign(lon=np.add(LON, 360)),
    "remarks": plain(remarks="landfall", name=["ADA", "Ada", "Ada", "Ada"]),
    "backwards": plain()[::-1],
    "mph": plain("Max Wind (mph)").assign(**{"Max Wind (mph)": np.multiply(KNOTS, 1.15078)}),
    "units column": plain("vmax", units="knots"),
}


@pytest.mark.parametrize("layout", _SAME)
def test_a_plain_table_in_the_usual_layouts(layout):
    assert fixes(track_of(_SAME[layout])) == FIXES


def test_a_plain_tables_units_are_never_guessed():
    with pytest.raises(InputError, match="does not state the units of its wind"):
        track_of(plain("wind"))
    assert fixes(track_of(plain("wind"), units="kt")) == FIXES
    with pytest.raises(InputError, match="outside 0 to 110 m/s"):
        track_of(plain("wind"), units="m/s")
    assert track_of(plain("wind_10min_kt")).averaging_minutes == 10
    assert "units_overridden" in opened(plain(), units="mph")[1]
    with pytest.raises(InputError, match="Name it rmw_km, rmw_nmi or rmw_mi"):
        track_of(plain(rmw=15))
    assert track_of(plain(r50_nmi=10)).radii_km[0] == (0,) * 4 + (18.52,) * 4 + (0,) * 4


def test_readings_are_not_taken_for_a_track_nor_a_track_for_readings():
    rng, size = np.random.default_rng(0), 40
    times = pd.Timestamp("2020-08-26") + pd.to_timedelta(
        np.cumsum(rng.integers(1, 20, size)), "min"
    )
    places = {"lon": rng.uniform(-99, -96, size), "lat": rng.uniform(28, 31, size)}
    reports = pd.DataFrame({"time": times, **places, "wind_kt": 50})
    readings = [
        reports,
        reports.rename(columns={"wind_kt": "max_wind_kt"}),
        plain(station=list("ABCD")),
        plain().assign(lon=-96, lat=28),
        reports.assign(event_id=[None, *range(1, size)]),
        plain("wind_gust_kt"),
        plain("max_wind_kt").assign(time=TIMES[0]),
        plain("max_wind_kt").drop(columns="time"),
    ]
    assert [track_of(table) for table in readings] == [None] * len(readings)
    assert "read as a storm's track" in opened(plain())[1]["track_chosen"]
    with pytest.raises(InputError, match="could be a storm's track or readings"):
        track_of(plain()[:2])
    assert fixes(track_of(plain("max_wind_kt")[:2])) == FIXES[:2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (plain("vmax_kt").assign(lat=[27.1, 27.8, 28.0, 48.7]), "moves faster"),
        (plain("vmax_kt").assign(lat=[27.1, 37.8, 28.0, 28.7]), "moves faster"),
        (
            plain().assign(lat=[27.1, 27.8, 28.0, None]).rename(columns={"wind_kt": "vmax_kt"}),
            "row 4",
        ),
        (plain("vmax_kt").assign(lon=LAT, lat=LON), "swapped"),
        (plain("vmax_kt", storm_id=["A", "A", "A", None]), "Give every row its storm"),
        (plain("vmax_kt").assign(time=[*TIMES[:3], "2020-08-26 12:75"]), "which is no time"),
        (plain("vmax_kt").assign(time=[*TIMES[:3], "2021-08-26 12:00"]), "over 14 days"),
    ],
    ids=range(7),
)
def test_a_slip_in_a_plain_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        track_of(table)


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (plain(), None),
        (plain(lat=(27.1, 29.9, 28.0, 28.7)), "track_doubles_back"),
        (plain(lon=np.abs(LON)), "track_mirrored"),
        (plain()[:2], "track_ends_early"),
        (plain(time=(*TIMES[:3], "2020-08-28 12:00")), "track_gap"),
    ],
)
def test_likely_slips_in_a_track_are_warned_of(table, code):
    said = opened(table.rename(columns={"wind_kt": "max_wind_kt"}), spots=((-97, 28.25),))[1]
    assert {each for each in said if each.startswith("track_")} - {"track_chosen"} == {code} - {
        None
    }


def test_a_wind_of_zero_is_a_blank():
    track, said = opened(plain(wind_kt=(105, 0, 105, 65)))
    assert fixes(track)[1][3] == 105 and "track_winds_missing" in said


def test_a_column_of_hurricanes_parts_the_storms():
    later = plain(time=[time.replace("-2", "-1") for time in TIMES], hurricane="Bo")
    assert fixes(track_of(pd.concat([plain(hurricane="Ada"), later]), "Ada")) == FIXES


def test_local_times_are_not_taken_as_utc():
    assert fixes(track_of(plain(timezone="utc"))) == FIXES
    with pytest.raises(InputError, match=r"'timezone'.*CDT.*offset"):
        track_of(plain(timezone="CDT"))
