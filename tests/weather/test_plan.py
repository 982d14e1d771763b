"""What a layer is, and how layers are joined. The cell that is read holds 1 of each amount."""

import zipfile
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import rasterio.shutil
from numpy.testing import assert_allclose

from tests.weather.layers import accumulation, at, joined, mrms, scaled, series
from tests.weather.samples import (
    EXPECTED,
    LAT,
    LON,
    SPOTS,
    VALUES,
    classic,
    north_up,
    raster,
    read,
    said,
)
from zicore.data.account import Account
from zicore.errors import InputError
from zicore.weather.at_homes import sample_homes
from zicore.weather.footprint import Footprint
from zicore.weather.periods import Period, times_since
from zicore.weather.products import named_period
from zicore.weather.sampling import open_sampler

FIRST, SECOND = {"start": date(2021, 9, 1)}, {"start": date(2021, 9, 2)}
ECMWF = {"name": "tp", "units": "m", "GRIB_stepType": "accum"}


def total(files, over_time="sum", spot=SPOTS[0], **options):
    """The value, and the codes of the warnings."""
    account = Account()
    (value,) = read(files, [spot], account=account, over_time=over_time, **options).values
    return round(value, 3), *(each.code for each in account if each.severity == "warning")


def tiffs(folder, **amounts):
    return [raster(folder / f"{n}.tif", mm * VALUES, units=["mm"]) for n, mm in amounts.items()]


def test_the_line_says_what_was_read(tmp_path):
    path = series(
        tmp_path / "a.nc", scaled([0.5] * 24), range(7, 31), starts=range(6, 30), units="cm"
    )
    account, homes = Account(), pd.DataFrame(SPOTS[:2], columns=["lon", "lat"])
    with open_sampler(Footprint(path, over_time="sum"), "rain", None, account) as sampler:
        sample_homes(sampler, homes)
        assert sampler.file_units == ["cm"]
    assert [(each.code, each.severity, each.message) for each in account] == [
        (
            "weather_read",
            "note",
            "Rain: 24 hourly totals, 1 Sep 2021 06:00 to 2 Sep 06:00 UTC, added. "
            "Wettest home: 480 mm.",
        )
    ]


def test_rolling_totals_count_once_or_are_refused(tmp_path):
    files = [mrms(tmp_path / f"{h}.grib2", h * VALUES, h, 6, 6) for h in (12, 24, 25, 36, 48)]
    assert total(files, **FIRST, end=date(2021, 9, 2)) == (24 + 48,)
    assert total(files, "max", **SECOND) == (48,)
    assert total(files[1:3]) == (25, "periods_overlap")
    with pytest.raises(InputError, match=r"overlap.*leaves out 12 of 36 hours"):
        total(files[:2])


def test_a_models_buckets_and_its_totals_from_the_start(tmp_path):
    amounts = {(0, 0): 0, (0, 12): 5, (0, 24): 12, (12, 24): 7, (0, 36): 20, (0, 48): 31}
    files = [
        accumulation(tmp_path / f"{a}-{b}", mm * VALUES, a, b) for (a, b), mm in amounts.items()
    ]
    whole = joined(tmp_path / "run.grib2", [*files, files[1]])
    assert total(whole) == total(whole, "max") == total(whole, variable="APCP") == (31,)
    assert (
        total(whole, **SECOND) == total(whole, "max", **SECOND) == total(whole, "max-day") == (19,)
    )
    assert total(whole, variable="APCP24") == (12,)
    assert total(files[-1], **SECOND) == (31, "footprint_other_days")
    with pytest.raises(InputError, match="has no wettest day"):
        total(files[-1], "max-day")
    other_run = accumulation(tmp_path / "other", 9 * VALUES, 0, 12)
    with pytest.raises(InputError, match="more than once"):
        total([files[1], other_run])
    with pytest.raises(InputError, match="is less than"):
        total([files[2], accumulation(tmp_path / "less", VALUES, 0, 48)], **SECOND)


def test_a_rate_lasts_for_its_own_period(tmp_path):
    path = series(tmp_path / "a.nc", scaled([2, 3]), [1, 4], starts=[0, 1], units="mm/h")
    assert total(path) == (11,)
    assert total(path, units="mm") == (5, "units_overridden")
    flux = series(tmp_path / "b.nc", scaled([1e-7]), [24], starts=[0], units="m s-1", name="precip")
    assert total(flux, None) == (8.64,)
    assert total(accumulation(tmp_path / "mean", VALUES / 3600, 0, 6, 7, 0), None) == (6,)
    assert total(accumulation(tmp_path / "summed", VALUES, 0, 6, 52), None) == (1,)
    instants = {"units": "mm/h", "cell_methods": "time: point"}
    assert total(series(path, scaled([2, 3]), [0, 6], **instants)) == (30, "rates_at_instants")


def test_gaps_and_peaks_are_no_total(tmp_path):
    assert total(series(tmp_path / "a.nc", scaled([3, 1, 2]) / 1e3, [6, 12, 18], **ECMWF)) == (
        6,
        "weather_days_missing",
    )
    months = series(tmp_path / "b.nc", scaled([3, 1, 2]), [0, 720, 1464])
    assert total(months, **FIRST) == (3, "footprint_other_days")
    hail = [mrms(tmp_path / f"{hour}.grib2", VALUES, hour, 3, 30) for hour in (1, 2)]
    with pytest.raises(InputError, match="peaks cannot be added"):
        total(hail, column="hail")


def test_a_geotiff_keeps_the_period_of_its_grib(tmp_path):
    for last in (3, 6):
        message = accumulation(tmp_path / "a.grib2", last * VALUES, 0, last)
        rasterio.shutil.copy(message, tmp_path / f"{last}.tif", "GTiff")
    assert total(list(tmp_path.glob("*.tif"))) == (6,)


def test_era5_ends_its_hours_and_era5_land_counts_from_midnight(tmp_path):
    hourly = np.random.default_rng(1).gamma(0.5, 2, 72)
    so_far = hourly.reshape(3, 24).cumsum(axis=1).ravel()
    hours, expected = np.arange(1, 73), (round(hourly[24:48].sum(), 3),)
    path, land = tmp_path / "a.nc", {"lon": -97.9 + 0.1 * np.arange(4), **ECMWF}
    assert total(series(path, scaled(hourly) / 1e3, hours, **ECMWF), **SECOND) == expected
    assert total(series(path, scaled(so_far) / 1e3, hours, **ECMWF), **SECOND) == expected
    for values, step in ((so_far, 1), (so_far, 6), (so_far, 24), (hourly, 1)):
        some = slice(step - 1, None, step)
        assert (
            total(series(path, scaled(values[some]) / 1e3, hours[some], **land), **SECOND)
            == expected
        )
    midnights = series(path, scaled([5, 7, 2]) / 1e3, [24, 48, 72], **land)
    assert total(midnights, "max") == total(midnights, None, **SECOND) == (7,)
    daily = series(
        path, scaled([5, 7, 2]) / 1e3, range(3), clock={"units": "days since 2021-09-01"}, **land
    )
    assert total(daily, **SECOND) == (7,)


def run(path, amounts, hours, **about):
    """A forecast's steps as cfgrib writes them, with the time of issue beside the steps' own."""
    since = {"units": "hours since 2021-09-01"}
    return classic(
        path,
        time=("one", [0.0], {**since, "standard_name": "forecast_reference_time"}),
        valid_time=("step", np.array(hours, float), since),
        lon=("lon", LON, {}),
        lat=("lat", LAT, {}),
        tp=("step lat lon", scaled(amounts), {"GRIB_stepType": "accum", **about}),
    )


def test_a_forecasts_few_steps_count_from_its_issue(tmp_path):
    path, days = tmp_path / "a.nc", [24, 48, 72]
    assert total(run(path, [0.005, 0.012, 0.02], days, units="m")) == (20,)
    assert total(path, **SECOND) == total(path, "max", **SECOND) == (7,)
    assert total(run(path, [5, 12, 20], days, units="kg m-2")) == (20, "running_total")
    assert total(run(path, [5, 12, 3], days, units="kg m-2")) == (20,)
    # Steps from the 30th hour cannot give the second day: its first six hours are not known apart.
    late = run(path, [0.01, 0.012, 0.015, 0.02], [30, 36, 42, 48], units="m")
    with pytest.raises(InputError, match="leaves out 6 of 24 hours"):
        total(late, **SECOND)
    assert total(run(path, [0, 5, 12, 20], [0, *days], units="mm")) == (20, "running_total")
    named = tiffs(tmp_path, r_2021090100_f024=5, r_2021090100_f048=12, r_2021090100_f072=20)
    assert total(named) == (20, "running_total")


def test_rolling_totals_are_known_by_a_variables_name(tmp_path):
    path = series(tmp_path / "a.nc", scaled([9, 8, 7]), [24, 36, 48], name="precip_24h")
    assert total(path) == (9 + 7,)


def test_a_few_hours_are_not_the_storms_day(tmp_path):
    path = series(tmp_path / "a.nc", scaled([2, 1]), [25, 26], starts=[24, 25])
    assert (total(path), total(path, **SECOND)) == ((3,), (3, "weather_days_missing"))


def test_wind_and_hail_are_never_added(tmp_path):
    winds = series(tmp_path / "a.nc", scaled([2, 1, 3]), [0, 12, 24], units="m/s")
    stones = tiffs(tmp_path, h_20210901=2, h_20210902=3)
    for files, how, column in ((winds, "max-day", "wind"), (stones, "sum", "hail")):
        with pytest.raises(InputError, match="peaks cannot be added"):
            total(files, how, column=column)
    assert total(stones, "max-day", column="hail") == (3,)


def test_an_attribute_named_dimensions_is_only_an_attribute(tmp_path):
    path = series(tmp_path / "a.nc", scaled([2]), [1], dimensionz="lon lat time")
    path.write_bytes(path.read_bytes().replace(b"dimensionz", b"dimensions"))
    assert total(path) == (2,)


def test_ecmwfs_own_parameter_for_rain(tmp_path):
    path = accumulation(tmp_path / "a.grib2", 0.012 * VALUES, 0, 24, parameter=193, centre=98)
    assert total(path, variable="tp") == (12,)


def gauge(path, values, times, spot=SPOTS[0], name="rain_mm"):
    rows = {"station": path.stem, "lon": spot[0], "lat": spot[1], "valid": times, name: values}
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def test_a_file_for_each_gauge_is_one_network(tmp_path):
    days, near = ["2021-09-01", "2021-09-02"], (SPOTS[0][0] + 0.3, SPOTS[0][1])
    files = [
        gauge(tmp_path / "a.csv", [10, 20], days),
        gauge(tmp_path / "b.csv", [150, 200], days, near),
    ]
    assert (total(files, "max"), total(files)) == ((20,), (30,))


def test_a_gauges_totals_so_far(tmp_path):
    times = [f"2021-09-01 {hour}:{minute}" for hour in (10, 11) for minute in (15, 35, 53)]
    airport = gauge(tmp_path / "a.csv", [1, 2, 4, 1, 1, 3], times, name="p01m")
    assert total(airport, units="mm") == (7,)
    assert total(gauge(tmp_path / "a.csv", [1, 2, 4, 4, 5, 8], times)) == (24, "running_total")
    sparse = gauge(tmp_path / "b.csv", [5], times[:1], (SPOTS[0][0] + 0.3, SPOTS[0][1]))
    full = gauge(tmp_path / "a.csv", [2, 1, 2, 1, 2, 1], times)
    assert total([full, sparse]) == (9, "weather_days_missing")


def test_values_alone_can_show_totals_so_far(tmp_path):
    path = tmp_path / "a.nc"
    assert total(series(path, scaled([0, 5, 15, 30, 40, 40]), range(6))) == (40, "running_total")
    assert total(series(path, scaled([1, 2, 4, 8]), range(4))) == (15, "running_total")
    for amounts in ([2] * 8, [1, 2, 3] * 16, [0, 0, 3, 3, 50], [1, 2, 3, 4, 5, 6, 0]):
        assert total(series(path, scaled(amounts), range(len(amounts)))) == (sum(amounts),)


@pytest.mark.parametrize(
    ("count", "units", "calendar", "expected"),
    [
        (59, "days since 2020-01-01", "noleap", "2020-03-01"),
        (60, "days since 2021-01-01", "360_day", "2021-03-01"),
        (59, "days since 2021-01-01", "360_day", None),
        (24 * (date(2021, 9, 1).toordinal() + 1), "hours since 1-1-1 00:00:0.0", "", "2021-09-01"),
        (1_500_000, "milliseconds since 2021-09-01T00:00:00Z", "", "2021-09-01 00:25"),
        (1, "Hour since 2021-09-01 00:00:00 -6", "", "2021-09-01 07:00"),
        (0, "hours since 2021-09-01 12:00 +5:30", "", "2021-09-01 06:30"),
        (0, "seconds since 1970-01-01 00:00:00.0 0:00", "", "1970-01-01"),
        (0, "hours since 2021-09-01 06", "", "2021-09-01 06:00"),
        (0, "hours since 2021-09-01 06:30", "", "2021-09-01 06:30"),
        (1, "months since 2021-01-01", "", None),
        (np.nan, "days since 2021-01-01", "", None),
    ],
)
def test_each_calendar_epoch_and_unit(count, units, calendar, expected):
    assert times_since([count], units, calendar) == [expected and datetime.fromisoformat(expected)]


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("chirps-v2.0.2021.09.01.tif", 0, 24),
        ("rain_2021-09-01_24h.tif", 0, 24),
        ("rain_20210901_20210903.tif", 0, 72),
        ("rain_2021-09-01T06_2021-09-01T18.tif", 6, 18),
        ("rain_20210901_2.tif", 0, 24),
        ("rain_20210901T0630.tif", None, 6.5),
        ("ST4.2021090112.06h", 6, 12),
        ("gfs_20210901_06_f012.tif", None, 18),
        ("PRISM_ppt_stable_4kmD2_20210902_bil.bil", 12, 36),
        ("nws_precip_last7days_20210908_conus.tif", 12, 180),
        ("3B-HHR-L.MS.MRG.3IMERG.20210901-S233000-E235959.1410.V06B.1day.tif", 0, 24),
        ("al092017_windswath.shp", None, None),
        ("rain_01-09-2021.tif", None, None),
        ("run_20219901.tif", None, None),
    ],
)
def test_dates_in_names(name, start, end):
    assert named_period(name) == Period(*(None if h is None else at(h) for h in (start, end)))


def test_the_storms_days_are_never_ignored_in_silence(tmp_path):
    days = tiffs(tmp_path, r_20210901=3, r_20210902=20, r_20210903=7)
    assert total(days, **SECOND) == total(days, "max-day") == (20,)
    assert total(days[0], start=date(2021, 9, 9)) == (3, "footprint_other_days")
    undated = tiffs(tmp_path, a=3, b=20)
    assert total(undated, **SECOND) == (23, "days_not_chosen")
    assert total(undated[0], **SECOND) == (3,)
    labels = ["20210901_rain", "20210902_rain"]
    bands = raster(tmp_path / "c.tif", scaled([3, 20]), descriptions=labels, units=["mm"] * 2)
    assert total(bands, **SECOND) == (20,)
    with pytest.raises(InputError, match=r"a\.tif has a layer with no date"):
        total([*days, undated[0]])
    with pytest.raises(InputError, match="gives only a time"):
        total([*days, *tiffs(tmp_path, r_2021090106=1)])


def test_not_every_band_is_a_time(tmp_path):
    bands = scaled([2, 1.5, 0.5, 10])
    assert total(raster(tmp_path / "nws_precip_1day_20210901_conus.tif", bands), units="mm") == (2,)
    unnamed = raster(tmp_path / "a.tif", bands)
    assert total(unnamed, units="mm") == (14, "bands_as_times")
    assert total(unnamed, units="mm", variable="all") == (14,)
    assert total(unnamed, units="mm", variable="1") == (2,)


def test_one_quantity_only(tmp_path):
    products = [mrms(tmp_path / f"{n}.grib2", VALUES, n, 6, n) for n in (2, 9)]
    with pytest.raises(InputError, match=r"different quantities.*RadarOnly.*GaugeCorr"):
        total(products)
    with pytest.raises(InputError, match="different quantities"):
        total(tiffs(tmp_path, PRISM_ppt_20210901=1, PRISM_tmax_20210901=2), "max")
    hourly = series(tmp_path / "hourly.nc", scaled([2, 1, 2]), [1, 2, 3])
    with pytest.raises(InputError, match="overlap in time"):
        total([hourly, series(tmp_path / "daily.nc", scaled([5, 1]), [0, 24])])
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(hourly, "accum.nc")
        archive.write(series(tmp_path / "g.nc", scaled([9]), [1], name="fg10", units="m/s"), "g.nc")
    assert total(tmp_path / "a.zip", variable="p") == (5,)
    assert (
        "g.nc"
        in said(tmp_path / "a.zip", over_time="sum", variable="p")["files_passed_over"].message
    )


def test_tiles_and_messages_on_other_grids(tmp_path):
    west = raster(tmp_path / "west.tif", VALUES[:, :2], units=["mm"])
    east = raster(
        tmp_path / "east.tif", VALUES[:, 2:], transform=north_up(-96, 32, 1), units=["mm"]
    )
    for how in (None, "sum"):
        assert_allclose(read([west, east], over_time=how).values, EXPECTED)
    astride = raster(
        tmp_path / "mid.tif", VALUES[:, 1:3], transform=north_up(-97, 32, 1), units=["mm"]
    )
    with pytest.raises(InputError, match="neither the same ground nor tiles"):
        total([west, astride])
    wider = np.pad(VALUES, ((0, 0), (2, 0)))
    messages = [
        accumulation(tmp_path / "a", VALUES, 0, 1),
        accumulation(tmp_path / "b", wider, 1, 2, transform=north_up(-100, 32, 1)),
    ]
    both = joined(tmp_path / "both.grib2", messages)
    assert_allclose(read(both, over_time="sum").values, 2 * np.array(EXPECTED))


def test_era5s_final_and_early_versions(tmp_path):
    halves = np.full((2, 2, 3, 4), np.nan)
    halves[0, 0], halves[1, 1] = scaled([3, 2])
    path = classic(
        tmp_path / "a.nc",
        time=("time", [1.0, 2], {"units": "hours since 2021-09-01"}),
        expver=("expver", np.int32([1, 5]), {}),
        lon=("lon", LON, {}),
        lat=("lat", LAT, {}),
        tp=("time expver lat lon", halves, {"units": "mm"}),
    )
    assert total(path) == (5,)
