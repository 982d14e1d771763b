import csv
import gzip
from datetime import date

import pandas as pd
import pytest
import shapely

from tests.linking.world import STATIONS
from zicore.data.account import Account
from zicore.errors import InputError
from zicore.progress import silent
from zicore.tables.sheet import as_dates, day_number
from zicore.weather import ghcn

WIDE = "STATION,DATE,LATITUDE,LONGITUDE,PRCP,PRCP_ATTRIBUTES,WSF2\n"


@pytest.fixture
def readings(tmp_path):
    """Read a file, or text, as if one storm had covered the country since 2009."""
    (tmp_path / "stations.csv").write_text(STATIONS)
    everywhere = {"first_day": day_number(date(2009, 1, 1)), "last_day": 21_000}
    storms = pd.DataFrame([everywhere | {"geometry": shapely.box(-130, 20, -60, 50)}])

    def read(source, units=None):
        if isinstance(source, str):
            (tmp_path / "weather.txt").write_text(source)
            source = tmp_path / "weather.txt"
        account = Account()
        stations, files = ghcn.open_weather([source], [tmp_path / "stations.csv"], units, account)
        table = ghcn.read_weather(files, stations, storms, account, silent)
        table["day"] = as_dates(table["day"]).dt.strftime("%Y-%m-%d")
        return table.set_index(["element", "day"]).sort_index()

    return read


def dly(element, *cells):
    groups = [f"{value:5d}{flags}" for value, flags in cells]
    return f"USW00000001201502{element}" + "".join(groups + ["-9999   "] * (31 - len(cells)))


LONG = [
    "USW00000001,20150201,PRCP,254,,,W,2400",
    "USW00000001,20150201,TMAX,100,,,W,",
    "USW00000001,20150202,PRCP,508,,G,W,",
    "USW00000001,20150201,WSF2,89,,,W,",
]
LAYOUTS = {
    "dly": (
        dly("PRCP", (254, "  W"), (508, " GW")) + "\r\n" + dly("WSF2", (89, "  W")).rstrip(),
        None,
    ),
    "by_year": ("\n".join(LONG), None),
    "aws": ("\n".join(["ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME", *LONG]), None),
    **{
        units: (
            f'{WIDE}GHCND:USW00000001,2015-02-01,32.4,-86.4,{rain},",,W,2400",{wind}\n'
            f'GHCND:USW00000001,2015-02-02,32.4,-86.4,{2 * rain},",G,W",-9999\n',
            units,
        )
        for units, rain, wind in (("standard", 1, 19.9), ("metric", 25.4, 8.9), ("tenths", 254, 89))
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_mm_and_metres_a_second(readings, layout):
    read = readings(*LAYOUTS[layout])
    assert read["value"].tolist() == pytest.approx([25.4, 50.8, 8.9], abs=0.01)
    assert read["flagged"].tolist() == [False, True, False]
    assert read.index[1] == ("PRCP", "2015-02-02")
    assert set(read["station"]) == {"USW00000001"}


@pytest.mark.parametrize(
    ("hour", "day"), [("0700", 1), ("1159", 1), ("1200", 2), ("1700", 2), ("2400", 2), ("0000", 2)]
)
def test_rain_read_in_the_morning_is_the_day_befores(readings, hour, day):
    long = f"USC00000001,20150202,PRCP,254,,,7,{hour}\nUSC00000001,20150202,WSF2,89,,,7,{hour}"
    wide = f'{WIDE}USC00000001,2015-02-02,32.4,-86.4,25.4,",,7,{hour}",8.9'
    timed = f"STATION,DATE,PRCP,WSF2,OBS_TIME\nUSC00000001,2015-02-02,25.4,8.9,{hour}"
    for read in (readings(long), readings(wide, "metric"), readings(timed, "metric")):
        assert read.index.tolist() == [("PRCP", f"2015-02-0{day}"), ("WSF2", "2015-02-02")]


def test_a_reading_with_no_time_has_its_stations_usual(readings):
    lines = ["USC00000001,20150202,PRCP,10,,,7,0700", "USC00000001,20150203,PRCP,20,,,7,"]
    assert readings("\n".join(lines))["value"]["PRCP"].to_dict() == {
        "2015-02-01": 1,
        "2015-02-02": 2,
    }


@pytest.mark.parametrize(
    ("code", "units", "usual", "kept"),
    [
        (9999, "tenths", 120, 1),
        (999.9, "metric", 12.5, 1),
        (99.99, "standard", 0.5, 1),
        (999, "tenths", 120, 2),
    ],
)
def test_a_run_of_nines_is_no_rain_unless_it_is_plausible(readings, code, units, usual, kept):
    lines = f"STATION,DATE,PRCP\nUSW00000001,2015-02-01,{usual}\nUSW00000001,2015-02-02,{code}"
    assert len(readings(lines, units)) == kept


@pytest.mark.parametrize("layout", ["dly", "by_year", "metric"])
def test_ids_match_in_any_case(readings, layout):
    text, units = LAYOUTS[layout]
    assert set(readings(text.replace("USW", "usw"), units)["station"]) == {"USW00000001"}


@pytest.mark.parametrize(
    ("text", "units", "cause"),
    [
        (LAYOUTS["metric"][0], None, "does not state its units"),
        (LAYOUTS["metric"][0], "tenths", "it has decimals"),
        (LAYOUTS["tenths"][0], "standard", "6,452 mm in a day"),
        ("STATION,DATE,PRCP\nUSW00000001,2015-02,80.1\n", "metric", "monthly"),
        (dly("PRCP", (254, "  W")).replace("W-9999 ", "W -9999"), None, "Line 1 of"),
        (LONG[0] + "\n" + LONG[0].replace("254", "wet"), None, "Cannot read weather.txt"),
    ],
)
def test_refusals(readings, text, units, cause):
    with pytest.raises(InputError, match=cause):
        readings(text, units)


def test_the_fixed_width_station_list(tmp_path):
    (tmp_path / "ghcnd-stations.txt").write_text(
        "ASN00066062 -33.8607  151.2050   39.0    SYDNEY (OBSERVATORY HILL)\n"
        "USW00023044  31.8111 -106.3758 1194.2 TX EL PASO INTL AP, TERMINAL\n"
    )
    assert ghcn.read_stations(tmp_path / "ghcnd-stations.txt", Account()).to_dict("index") == {
        "ASN00066062": {"lon": 151.205, "lat": -33.8607},
        "USW00023044": {"lon": -106.3758, "lat": 31.8111},
    }


@pytest.mark.real_data
def test_the_two_jfk_files_agree(real_data, readings):
    coded = readings(real_data / "nyc/weather/USW00094789.dly")["value"]
    export = readings(real_data / "formats/cdo_jfk_standard.csv", "standard")["value"]
    gap = (coded - export).dropna().abs()
    assert coded["PRCP", "2011-08-14"] == 198.1
    assert len(gap["PRCP"]) > 4_500 < len(gap["WSF2"])
    assert gap["WSF2"].max() < 0.03
    assert gap["PRCP"][gap["PRCP"] > 0.15].index.tolist() == ["2022-01-29"]
    with pytest.raises(InputError, match="as inches do"):
        readings(real_data / "formats/cdo_jfk_standard.csv", "metric")


@pytest.mark.real_data
def test_the_old_export_agrees_with_central_parks_own_file(real_data, readings):
    path = real_data / "formats/cdo_central_park_legacy_tenths.csv"
    coded = readings(real_data / "nyc/weather/USW00094728.dly")["value"]
    gap = (coded - readings(path, "tenths")["value"]).dropna()
    assert len(gap) > 2_000
    assert (gap.abs() < 1e-9).mean() > 0.99
    with pytest.raises(InputError, match="cannot be in metric units"):
        readings(path, "metric")


@pytest.mark.real_data
def test_by_station_agrees_with_the_standard_library(real_data, readings):
    path = real_data / "formats/USW00000369.csv.gz"
    with gzip.open(path, "rt") as file:
        lines = [line for line in csv.reader(file) if line[2] in ("PRCP", "WSF2")]
    read = readings(path)
    assert sorted(read["value"]) == sorted(int(line[3]) / 10 for line in lines)
    assert read["flagged"].sum() == sum(line[5] != "" for line in lines)
