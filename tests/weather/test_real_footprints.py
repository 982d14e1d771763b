"""Publishers' own files, against values that were read from them with other tools."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.weather.samples import read, said
from zicore.errors import InputError
from zicore.weather.footprint import Footprint
from zicore.weather.preview import describe, picture
from zicore.weather.samples import Cover

pytestmark = pytest.mark.real_data

INCH, KNOT, MPH = 25.4, 1852 / 3600, 0.44704
IDA = {"units": "in", "start": date(2021, 9, 1), "end": date(2021, 9, 2)}
GAUGES = [(-73.96925, 40.77898), (-73.992891, 40.761272), (-73.7639, 40.63915)]


@pytest.fixture
def folder(real_data):
    return real_data / "footprints"


def test_the_weather_services_geotiff(folder):
    path = folder / "nws_precip_1day_20190519_conus.tif"
    spots = [(-96.783, 32.786), (-97.515, 35.474), (-92.284, 34.748), (-88, 25), (-123, 30)]
    sample = read(path, spots, units="in")
    assert sample.values[:3] / INCH == pytest.approx([2.933, 1.846, 1.449], abs=5e-4)
    assert sample.cover[3:].tolist() == [Cover.NO_DATA, Cover.OFF]
    with pytest.raises(InputError, match="does not state its units"):
        read(path, spots)


def test_radar_in_grib(folder):
    spots = [(-97.745, 30.275), (-96.805, 32.785), (-98.495, 29.425), (-65.005, 25.005)]
    # On a corner of cells, however the last digit is rounded; and the four cells around it.
    spots += [(-97.75, 30.28), (np.nextafter(-97.75, -99), np.nextafter(30.28, 99))]
    spots += [(-97.75 + x, 30.28 + y) for x in (-0.005, 0.005) for y in (-0.005, 0.005)]
    sample = read(next(folder.glob("MRMS*")), spots)
    assert sample.values[:3] == pytest.approx([28.2, 1.3, 0], abs=1e-5)
    assert sample.cover[3] == Cover.NO_DATA
    assert sample.values[4] == sample.values[5]
    assert sample.values[4] in sample.values[6:]


def test_prism_is_the_grid_of_its_zip_in_the_units_of_its_xml(folder):
    spots = [(-95.375, 29.75), (-90.083, 29.958), (-84.375, 33.75), (-90, 26)]
    sample = read(next(folder.glob("PRISM*")), spots)
    assert sample.values[:3] == pytest.approx([15.3, 72.693, 9.322], abs=5e-4)
    assert sample.cover[3] == Cover.NO_DATA


def test_stage_iv_has_maps_of_coordinates_and_hours(folder):
    path = folder / "test_stageiv_xyt.nc"
    spots = [(-77.954, 34.230), (-77.056, 35.104), (-78.640, 35.766), (-84.4, 33.7)]
    total, peak = (read(path, spots, over_time=how) for how in ("sum", "max"))
    assert total.values[:3] == pytest.approx([281.93, 265.19, 5.88], abs=5e-3)
    assert peak.values[:3] == pytest.approx([77.13, 45.13, 1.25], abs=5e-3)
    assert total.cover[3] == peak.cover[3] == Cover.OFF
    with pytest.raises(InputError, match="23 times or files, from 2018-09-13 to 2018-09-14"):
        read(path, spots)
    assert not said(path, spots, over_time="sum")

    (variable,) = describe(Footprint(path), "rain")
    assert (variable.kind, variable.units, variable.n_layers) == ("grid", "kg m^-2", 23)
    shown = picture(Footprint(path, over_time="sum"), "rain")
    west, south, east, north = shown.extent
    row, column = 200 * (north - 34.230) / (north - south), 200 * (-77.954 - west) / (east - west)
    assert shown.values[int(row), int(column)] == pytest.approx(281.93, abs=5e-3)


def test_the_hurricane_centres_swath(folder):
    path, spots = (
        folder / "al092017_windswath.shp",
        [(-97.05, 28.02), (-95.37, 29.76), (-96.8, 32.78)],
    )
    options = {"column": "wind", "units": "kt", "variable": "radii"}
    sample = read(path, [*spots, (-97.3, 29.5)], outside=20, **options)
    assert sample.values / KNOT == pytest.approx([64, 34, 20, 50])  # the last band is invalid
    assert read(path, spots, **options).cover.tolist() == [Cover.VALUE, Cover.VALUE, Cover.BELOW]
    with pytest.raises(InputError, match=r"several variables: 'RADII'.*'STORMNUM'"):
        read(path, spots, "wind", units="kt")
    with pytest.raises(InputError, match="lowest band is 34"):
        read(path, spots, outside=40, **options)


def test_reports_of_hail_and_wind(folder):
    hail = (folder / "20_hail.csv", [(-96.23, 36.98), (-97.75, 35.51), (-96.62, 34.02)], "hail_in")
    assert read(*hail, units="0.01in").values == pytest.approx([4.25, 3.25, 2.75])
    assert {"reports_only", "readings_repeated"} <= said(*hail, units="0.01in").keys()
    wind = (folder / "20_wind.csv", [(-96.46, 34.38), (-94.70, 37.41), (-84.62, 43.38)], "wind")
    assert read(*wind, units="mph").values / MPH == pytest.approx([80, 75, 73])
    assert "110 rows" in said(*wind, units="mph")["readings_blank"].message


def test_idas_gauges(folder):
    path, first, second = folder / "ny_rain.csv", IDA["start"], IDA["end"]
    for options, inches in (
        ({"end": first}, [7.13, 0.10, 2.56]),
        ({"start": second}, [0.10, 9.45, 0.21]),
        ({"over_time": "sum"}, [7.23, 9.55, 2.77]),
        ({"over_time": "max"}, [7.13, 9.45, 2.56]),
    ):
        assert read(path, GAUGES, **IDA | options).values / INCH == pytest.approx(inches)
    assert "rain_next_morning" in said(path, GAUGES, **IDA | {"end": first})
    assert "rain_next_morning" not in said(path, GAUGES, over_time="sum", **IDA)
    with pytest.raises(InputError, match="first and last day"):
        read(path, GAUGES, units="in", over_time="sum")


def test_a_gauges_blank_is_no_zero_and_its_repeat_is_no_rain(folder):
    table = pd.read_csv(path := folder / "ny_rain.csv")
    amityville = table[table["NAME"].str.contains("AMITYVILLE")][["LONGITUDE", "LATITUDE"]][:1]
    assert read(path, amityville, over_time="sum", **IDA).values[0] > 1.89 * INCH
    days = table[
        table["DATE"].isin(["2021-01-01", "2021-01-02"]) & (table["STATION"] == "USW00094728")
    ]
    assert len(days) == 3
    new_year = {
        "units": "in",
        "start": date(2021, 1, 1),
        "end": date(2021, 1, 2),
        "over_time": "sum",
    }
    assert read(path, GAUGES[:1], **new_year).values / INCH == pytest.approx(
        [days.drop_duplicates()["PRCP"].sum()]
    )
