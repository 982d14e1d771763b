import json
import shlex
from datetime import date

import httpx
import pandas as pd
import pytest

from tests.fetching import publishers
from tests.fetching.publishers import DETAILS, EVENTS
from tests.linking.world import messages
from zicore.errors import Cancelled, InputError
from zicore.fetching import fetch as fetching
from zicore.fetching.download import ATTEMPTS

pytestmark = pytest.mark.real_data

START, END = date(2017, 1, 1), date(2017, 3, 31)
SECOND_PAGE = r"NfipPolicies.*id gt \d"


@pytest.fixture(scope="module")
def samples(real_data):
    return publishers.sample_files(real_data), publishers.sample_tables(real_data)


@pytest.fixture(autouse=True)
def server(samples, monkeypatch, tmp_path):
    """The publishers' addresses are erased, and a request to anywhere else fails the test."""
    monkeypatch.delattr(fetching, "FEMA_URL")
    monkeypatch.delattr(fetching, "NOAA_URL")
    monkeypatch.setenv("ZICORE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    send = httpx.HTTPTransport.handle_request
    with publishers.serve(*samples) as server:

        def guarded(transport, request):
            assert str(request.url).startswith(f"{server.url}/")
            if server.offline:
                raise httpx.ConnectError("Network is unreachable")
            return send(transport, request)

        server.offline, server.slept = False, []
        monkeypatch.setattr(httpx.HTTPTransport, "handle_request", guarded)
        yield server


@pytest.fixture
def fetch(server, tmp_path):
    def run(folder="ny", **changes):
        asked = {"state": "ny", "start": START, "end": END, "sleep": server.slept.append}
        urls = {"fema_url": f"{server.url}/fema", "noaa_url": f"{server.url}/noaa"}
        return fetching.fetch(tmp_path / folder, **asked | urls | changes)

    return run


def policy_ids(folder):
    return pd.read_parquet(folder / "policies")["id"].astype(int).tolist()


def in_force(server):
    table = server.tables["NfipPolicies"]
    begun, running = (
        table["policyeffectivedate"] <= str(END),
        table["policyterminationdate"] > str(START),
    )
    assert (begun & running).sum() > 2 * publishers.PAGE_LIMIT
    return table["id"][begun & running].tolist()


def test_the_printed_command_builds_a_set(server, tmp_path, run_cli):
    urls = ("--fema-url", f"{server.url}/fema", "--noaa-url", f"{server.url}/noaa")
    out = tmp_path / "new york"
    asked = ("fetch", out, "--state", "NY", "--start", START, "--end", END, *urls)
    code, printed, progress = run_cli(*asked)
    assert code == 0
    assert "Downloading policies" in progress
    assert "not endorsed by FEMA" in printed
    assert "USC00300001" in printed
    assert policy_ids(out) == in_force(server)
    assert not any("USW00000369" in asked for asked, _ in server.log)

    command = shlex.split(printed.splitlines()[-1])
    code, built, _ = run_cli(*command[1:], "--window", "counties", "--json")
    assert code == 0
    assert json.loads(built)["n_exposure"] > 0
    assert "whole_insured_value" in [column["name"] for column in json.loads(built)["columns"]]
    fields = pd.read_parquet(out / "claims").columns
    assert {"amountPaidOnBuildingClaim", "amountPaidOnContentsClaim"} <= {*fields}

    server.offline = True
    assert shlex.split(json.loads(run_cli(*asked, "--json")[1])["build_command"]) == command


def test_yearly_files_come_from_the_cache_the_second_time(server, fetch):
    fetch()
    second = fetch("again")
    assert sum(DETAILS in asked for asked, _ in server.log) == 1
    assert (second.folder / "events" / DETAILS).read_bytes() == server.files[EVENTS + DETAILS]
    assert "station_files_missing" in messages(second.findings)


@pytest.mark.parametrize(
    ("fault", "seconds"),
    [
        ((429, b"", {"Retry-After": 7}), 7),
        ((429, b"", {"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"}), 0),
        ((429,), 60),
        ((503,), 2),
        ((200, b"<html>Down for maintenance</html>"), 2),
        ("cut", 2),
    ],
)
def test_a_passing_fault_loses_no_row(server, fetch, fault, seconds):
    server.faults.append((SECOND_PAGE, fault))
    assert policy_ids(fetch().folder) == in_force(server)
    assert sum(server.slept) == seconds


def test_a_stopped_download_goes_on_from_its_last_id(server, fetch, tmp_path):
    def stop(stage, done, total):
        if stage == "Downloading policies" and done:
            assert total == len(in_force(server))
            raise Cancelled

    with pytest.raises(Cancelled):
        fetch(progress=stop)
    assert not (tmp_path / "ny/policies").exists()
    server.log.clear()
    assert policy_ids(fetch().folder) == in_force(server)
    assert server.log[0][0].endswith(f"id gt {in_force(server)[publishers.PAGE_LIMIT - 1]}")


@pytest.mark.parametrize("changes", [False, True])
def test_a_cut_file_is_resumed_unless_it_has_changed(server, fetch, changes):
    size = len(server.files[EVENTS + DETAILS])
    server.faults.append((DETAILS, "cut"))

    def meanwhile(_):
        if changes:
            server.files[EVENTS + DETAILS] = server.files[EVENTS + publishers.LOCATIONS]

    folder = fetch(sleep=meanwhile).folder
    assert [part for asked, part in server.log if DETAILS in asked] == [None, f"bytes={size // 2}-"]
    assert (folder / "events" / DETAILS).read_bytes() == server.files[EVENTS + DETAILS]


def test_a_date_filter_that_times_out_is_dropped(server, fetch):
    server.faults += [("policyEffectiveDate le", (503,))] * 2 * ATTEMPTS
    table, fetched = server.tables["NfipPolicies"], fetch()
    assert policy_ids(fetched.folder) == table["id"][table["propertystate"] == "NY"].tolist()
    assert "policies/" in messages(fetched.findings)["date_filter_dropped"]


def test_a_count_that_fails_costs_only_the_total(server, fetch):
    server.faults += [("counted .*NfipPolicies", (503,))] * 2 * ATTEMPTS
    totals = set()
    fetched = fetch(progress=lambda stage, _, total: "policies" in stage and totals.add(total))
    assert policy_ids(fetched.folder) == in_force(server)
    assert totals == {None}
    assert "date_filter_dropped" not in messages(fetched.findings)


@pytest.mark.parametrize(("state", "station"), [("PR", "RQW00011641"), ("VI", "VQW00011640")])
def test_a_territory_has_its_own_stations(server, fetch, state, station):
    server.tables = {
        name: table.assign(state=state, propertystate=state)
        for name, table in server.tables.items()
    }
    by_station = f"{publishers.GHCN}by_station"
    server.files[f"{by_station}/{station}.csv.gz"] = server.files[
        f"{by_station}/USW00094728.csv.gz"
    ]
    folder = fetch(state=state).folder
    assert [path.name for path in (folder / "weather").iterdir()] == [f"{station}.csv.gz"]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([("NfipClaims", (403,))], r"refused the request \(403.*in a browser"),
        ([("NfipClaims", (404,))], "may have moved"),
        ([("NfipClaims", (429, b"", {"Retry-After": 7200}))], "pause of 120 minutes"),
        ([("NfipClaims", (200, b'{"NfipClaims": [{"id": 9}, {"id": 3}]}'))], "rising order"),
        ([("NfipPolicies", (200, b'{"NfipPolicies": []}'))], "has no rows for"),
        ([(DETAILS, (200, b"<html>Sign in</html>"))] * ATTEMPTS, "failed 6 times.*sign-in"),
    ],
)
def test_refusals_are_plain_and_a_later_run_recovers(server, fetch, faults, cause):
    server.faults += faults
    with pytest.raises(InputError, match=cause):
        fetch()
    assert policy_ids(fetch().folder) == in_force(server)


def test_offline(server, fetch):
    server.offline = True
    with pytest.raises(InputError, match="may be offline"):
        fetch()


def test_a_folder_holds_one_request(fetch, tmp_path):
    with pytest.raises(InputError, match="no Storm Events details for 2018"):
        fetch(end=date(2018, 1, 1))
    with pytest.raises(InputError, match="holds a download of NY from 2017-01-01 to 2018-01-01"):
        fetch()
    with pytest.raises(InputError, match="already holds other files"):
        fetch(tmp_path)
    with pytest.raises(InputError, match="not a US state"):
        fetch("other", state="Texus")
