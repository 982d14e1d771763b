import json

import numpy as np
import pandas as pd
import pytest

import zicore
from tests.linking.history import history, write_history
from tests.linking.world import CLAIM, JUNE, STORM, build_world, counted, messages, rows
from tests.weather.samples import LAT, LON, VALUES, classic, north_up, raster
from zicore.data.columns import ColumnInfo
from zicore.errors import InputError

INCHES = {"rain": zicore.Footprint(units="in")}
STORMS, HOMES, GRIDS, EXPOSURE, CLAIMS = history()


def build(folder, footprints=INCHES, **given):
    return zicore.build_set(**write_history(folder, **given), footprints=footprints)


def by_storm(claims):
    return claims.groupby("storm_id", observed=True)["count"].sum().to_dict()


@pytest.mark.parametrize("weights", ["area", "given"])
def test_a_built_set_fits_as_the_same_set_linked_by_hand(tmp_path, run_cli, weights):
    files = [
        word for kind, (path,) in write_history(tmp_path).items() for word in (f"--{kind}", path)
    ]
    code, printed, _ = run_cli("build", tmp_path / "set", *files, "--units", "rain=in", "--json")
    assert (code, json.loads(printed)["n_claims"]) == (0, len(CLAIMS))
    built = zicore.read_set(tmp_path / "set")
    assert [finding for finding in built.findings if finding.severity == "warning"] == []
    assert built.info.column("rain") == ColumnInfo(
        "rain", "mm", "the value of the storm's footprint", "weather"
    )
    assert built.storms["n_exposure"].tolist() == [HOMES["weight"].sum()] * len(STORMS)
    spec = zicore.ModelSpec(intensity="log1p(rain) + roof", zero="none", weights=weights)
    by_hand = zicore.make_set(STORMS, EXPOSURE, CLAIMS.drop(columns="date"))
    fits = [zicore.fit(data, "grid:20km", spec) for data in (built, by_hand)]
    assert fits[0].loglik == pytest.approx(fits[1].loglik, rel=1e-9)


@pytest.mark.parametrize(
    "claims",
    [
        lambda _: CLAIMS.drop(columns="date"),
        lambda _: CLAIMS.assign(storm_id=CLAIMS["storm_id"].where(CLAIMS.index % 2 == 0)),
        lambda _: CLAIMS.groupby(["date", "region"]).size().reset_index(name="Number of claims"),
    ],
)
def test_a_claim_has_a_storm_or_a_date_and_any_kind_of_place(tmp_path, claims):
    assert by_storm(build(tmp_path, claims=claims).data.claims) == by_storm(CLAIMS.assign(count=1))


def test_homes_and_claims_on_no_data_are_left_out_aloud(tmp_path):
    grids = GRIDS.copy()
    grids[0, :, :2], grids[1] = -9999, np.nan
    built = build(tmp_path, grids=grids)

    def is_lost(table):
        return (table["storm_id"] == "s1") | ((table["storm_id"] == "s0") & (table["lon"] < -1.5))

    assert built.counts["n_exposure"] == (~is_lost(EXPOSURE)).sum()
    assert by_storm(built.data.claims) == by_storm(CLAIMS[~is_lost(CLAIMS)].assign(count=1))
    said = messages(built.data.findings)
    assert f"{is_lost(EXPOSURE).sum():,} rows" in said["homes_off_footprint"]
    assert "1 storm (s1)" in said["storms_off_homes"]
    assert f"Left out {is_lost(CLAIMS).sum()} claims" in said["claims_unlinked"]


def test_terms_windows_and_the_year_built(tmp_path):
    west = "POLYGON ((-3 51, -1 51, -1 54, -3 54, -3 51))"
    ends = np.where(HOMES.index < 100, "2021-02-23", "2030-01-01")  # the second storm's first day
    data = build(
        tmp_path,
        events=lambda storms: storms.assign(geometry=[west] + [None] * 7),
        policies=lambda homes: homes.assign(**{"Expiration Date": ends, "Year Built": 2001}),
    ).data
    assert np.diff(data.exposure_starts).tolist() == [(HOMES["lon"] <= -1).sum()] + [300] * 7
    assert data.exposure["age"].iloc[0] == pytest.approx(20 + 13 / 365.25)
    assert data.only("s0").claims["lon"].max() <= -1


def test_a_file_of_many_days_is_cut_to_each_storm_and_counties_take_its_mean(tmp_path):
    days = ("time", np.arange(30.0), {"units": "days since 2015-06-01"})
    rain = ("time lat lon", np.arange(1.0, 31)[:, None, None] + 0 * VALUES, {"units": "mm/day"})
    classic(tmp_path / "june.nc", time=days, lon=("lon", LON, {}), lat=("lat", LAT, {}), p=rain)
    raster(tmp_path / "hail.tif", VALUES * 0 + 2)
    storm = {
        "storm_id": "a",
        "start": "2015-06-03",
        "end": "2015-06-04",
        "rain_footprint": "june.nc",
    }
    storm |= {"rain_over_time": "sum", "hail_footprint": ".\\hail.tif", "hail_units": "in"}
    data = build_world(
        tmp_path,
        events=rows(storm, {}, {"storm_id": "b", "start": "2015-06-20", "end": None}),
        policies=["county,weight", '"Harris, TX",500', '"Cook, IL",9'],
        claims=["loss_date,county,count", "2015-06-21,48201,7", "2015-06-21,17031,2"],
        weather=None,
        stations=None,
    ).data
    np.testing.assert_allclose(
        data.exposure[["rain", "hail", "weight"]], [[7, 2, 500], [20, 2, 500]]
    )
    assert by_storm(data.claims) == {"b": 7}
    assert (data.info.column("rain").meaning, data.info.column("hail").units) == (
        "the storm's total",
        "in",
    )


def test_own_and_public_files_mix(tmp_path):
    own_claims = ["date of loss,county", "2015-06-16,01001", "2015-06-16,01003"]
    assert build_world(tmp_path, claims=own_claims).counts["n_claims"] == 1
    raster(
        tmp_path / "wind.tif",
        np.full((9, 20), 36.0),
        transform=(1, 0, -98, 0, -1, 38),
        units=["km/h"],
    )
    built = build_world(
        tmp_path,
        events=rows(STORM, {"wind_footprint": "wind.tif"}),
        policies=["lon,lat", "-86.61,32.52"],
        claims=rows(CLAIM),
        weather=JUNE,
    )
    np.testing.assert_allclose(built.data.exposure[["rain", "wind"]], [[15, 10]])
    assert built.data.info.column("rain").meaning == "the storm's wettest day"
    assert counted(built.account, "claims", "kept") == {"in the set": 1}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"footprints": {}}, "Storm 's0': s0.tif does not state its units"),
        ({"footprints": {"wind": INCHES["rain"]}}, "a column wind_footprint"),
        (
            {"events": lambda t: t.replace("grids/s2.tif", "s2.tif")},
            "'s2.tif', which is not there, in data row 3",
        ),
        ({"events": lambda t: t.replace("grids/s2.tif", None)}, r"no file for 1 storm \(s2\)"),
        (
            {"events": lambda t: t.rename(columns={"rain_footprint": "footprint"})},
            "as in rain_footprint",
        ),
        (
            {"policies": lambda t: t.assign(lon=t["lon"] + 20)},
            "lie within lon -3.*homes span lon 18",
        ),
        ({"policies": lambda t: t[["region"]]}, "no coordinates and no county"),
        ({"claims": lambda t: t[["lon", "lat"]]}, "no storm_id and no date of loss"),
        ({"grids": -GRIDS - 1}, "No home has a value.*footprint spans lon -2 to 0"),
    ],
)
def test_refusals_name_the_cause(tmp_path, given, cause):
    with pytest.raises(InputError, match=cause):
        build(tmp_path, **given)


def test_oed_anywhere_counts_each_location_once_and_each_building(tmp_path):
    locations = pd.DataFrame({"AccNumber": 1, "LocNumber": HOMES.index, "CountryCode": "GB"})
    locations = locations.assign(Longitude=HOMES["lon"], Latitude=HOMES["lat"], PostalCode="b11aa")
    locations = locations.assign(NumberOfBuildings=HOMES["weight"], OccupancyCode=1070)
    perils = locations.merge(pd.DataFrame({"LocPeril": ["WTC", "ORF"]}), how="cross")
    data = build(tmp_path, policies=lambda _: perils).data
    np.testing.assert_allclose(data.exposure[["rain", "weight"]], EXPOSURE[["rain", "weight"]])
    assert set(data.exposure["zip"]) == {"B1 1AA"}
    assert "county" not in data.exposure


def test_a_build_in_which_each_storm_lacks_some_weather_is_refused(tmp_path):
    """The storm that has a reading of rain has no hail, and the one with hail has no reading."""
    raster(tmp_path / "blank.tif", np.full((2, 2), np.nan), transform=north_up(-88, 34, 1))
    raster(tmp_path / "hail.tif", np.ones((2, 2)), transform=north_up(-88, 34, 1))
    july = {"storm_id": "b", "start": "2015-07-15", "end": "2015-07-15"}
    storms = rows(
        STORM | {"hail_units": "mm"},
        {"hail_footprint": "blank.tif"},
        july | {"hail_footprint": "hail.tif"},
    )
    with pytest.raises(InputError, match="no home on its footprint: 1; no rain reading: 1"):
        build_world(tmp_path, events=storms)


def test_a_build_says_once_what_it_read(tmp_path):
    (line,) = [
        each.message for each in build(tmp_path).data.findings if each.code == "weather_read"
    ]
    peaks = EXPOSURE.groupby("storm_id")["rain"].max()
    assert line.startswith(
        f"Rain: read for 8 storms, of which these 3 reach highest. Storm '{peaks.idxmax()}': one "
        f"total, with no stated time. Wettest home: {peaks.max():.3g} mm. "
    )
    assert line.count("Storm '") == 3


def test_storms_that_share_files_get_their_own_days_or_are_told(tmp_path):
    for day in range(1, 13):
        for name in (f"rain_201506{day:02d}.tif", f"day{day}.tif"):
            raster(tmp_path / name, VALUES * 0 + day % 5, units=["mm"])

    def built(files):
        storm = {"storm_id": "a", "start": "2015-06-01", "end": "2015-06-02"}
        storm |= {"rain_footprint": files, "rain_over_time": "sum"}
        return build_world(
            tmp_path,
            events=rows(storm, {}, {"storm_id": "b", "start": "2015-06-08", "end": "2015-06-09"}),
            policies=["lon,lat", "-96,30"],
            claims=None,
            weather=None,
            stations=None,
        ).data

    assert built("rain_*.tif").exposure["rain"].tolist() == [1 + 2, 3 + 4]
    assert "footprint_shared" in messages(built("day1.tif").findings)
    with pytest.raises(InputError, match="Other storms name the same files"):
        built("day*.tif")
