from datetime import date

import pandas as pd
import pytest
import shapely

from tests.linking.world import EVENT, counted, messages, rows
from zicore.data.account import Account
from zicore.errors import InputError
from zicore.linking.rules import Rules
from zicore.linking.storm_list import read_storms
from zicore.progress import silent
from zicore.tables.sheet import as_dates, day_number

DETAILS = "formats/StormEvents_details-ftp_v1.0_d2017_c20170616.csv.gz"
LOCATIONS = "formats/StormEvents_locations-ftp_v1.0_d2017_c20190516.csv.gz"
LOCATIONS_2010 = "formats/StormEvents_locations-ftp_v1.0_d2010_c20170726.csv.gz"


def storms(*paths, **rules):
    account = Account()
    return read_storms(paths, Rules(**rules), account, silent).set_index("storm_id"), account


def test_an_episode_spans_its_events_and_a_zone_is_no_county(tmp_path):
    zone = {"EVENT_ID": 71, "CZ_TYPE": "Z", "CZ_FIPS": 3, "BEGIN_LAT": 32.6, "BEGIN_LON": -86.1}
    later = {"END_YEARMONTH": 201507, "END_DAY": 2}
    events = rows(EVENT, {}, {}, zone | later, {"EVENT_ID": 72, "STATE": "GEORGIA"})
    events.to_csv(tmp_path / "e.csv", index=False)
    read, account = storms(tmp_path / "e.csv", window="counties", state="al")
    assert read["counties"].tolist() == [(1001, 1051)]
    assert read["last_day"].tolist() == [day_number(date(2015, 7, 2))]
    assert counted(account.table(), "events", "removed") == {
        "another state": 1,
        "repeats an event id": 1,
    }


@pytest.mark.real_data
def test_bulk_details_agree_with_pandas_and_locations_widen_the_hulls(real_data):
    raw = pd.read_csv(real_data / DETAILS, dtype={"EPISODE_ID": str})
    raw = raw[raw["EVENT_TYPE"].isin(["Flood", "Flash Flood"]) & (raw["STATE"] == "TEXAS")]
    begins = pd.to_datetime(raw["BEGIN_DATE_TIME"], format="%d-%b-%y %H:%M:%S").dt.date
    plain, _ = storms(real_data / DETAILS, state="TX")
    first = begins.groupby(raw["EPISODE_ID"]).min()
    assert as_dates(plain["first_day"]).dt.date.to_dict() == first.to_dict()
    counties = (48_000 + raw["CZ_FIPS"]).groupby(raw["EPISODE_ID"]).agg(set)
    assert plain["counties"].map(set).to_dict() == counties.to_dict()

    fuller, _ = storms(real_data / DETAILS, real_data / LOCATIONS, state="TX")
    corners = pd.read_csv(real_data / LOCATIONS).drop(columns="EPISODE_ID")
    corners = corners.merge(raw[["EVENT_ID", "EPISODE_ID"]])

    def share_inside(read):
        windows = read["geometry"][corners["EPISODE_ID"]].to_numpy()
        points = shapely.points(corners[["LONGITUDE", "LATITUDE"]])
        return shapely.dwithin(windows, points, 1e-9).mean()

    assert share_inside(plain) < share_inside(fuller) == 1


@pytest.mark.real_data
def test_details_without_county_codes_take_them_from_the_points(real_data):
    paths = (real_data / "formats/StormEvents2010.csv", real_data / LOCATIONS_2010)
    read, account = storms(*paths, state="TX", keep_tropical=True, window="counties")
    # Of 110 episodes, two meet at the end of June, and four on the Rio Grande at the end of July.
    assert len(read) == 106
    assert all(any(code // 1000 == 48 for code in own) for own in read["counties"])
    assert sum(counted(account.table(), "locations", "kept").values()) > 110


@pytest.mark.real_data
def test_locations_alone_are_refused(real_data):
    with pytest.raises(InputError, match="Pass the details file"):
        storms(real_data / LOCATIONS_2010)


@pytest.mark.real_data
def test_the_ragged_export_gives_the_clean_ones_episodes(real_data):
    clean, expected = storms(real_data / "nyc/storm_events.csv", window="counties")
    ragged, account = storms(real_data / "formats/storm_events_ragged.csv", window="counties")
    pd.testing.assert_frame_equal(ragged, clean)
    pd.testing.assert_frame_equal(account.table(), expected.table())
    assert "ragged_export" in messages(account)


@pytest.mark.real_data
def test_the_capped_hail_export_is_refused_for_floods_and_warned_of(real_data):
    path = real_data / "formats/search_results_500cap.csv"
    account = Account()
    with pytest.raises(InputError, match="Their types are Hail"):
        read_storms([path], Rules(), account, silent)
    assert "exactly 500" in messages(account)["export_capped"]
    with pytest.raises(InputError, match="no episode id: 500"):
        storms(path, event_types=("hail",))
