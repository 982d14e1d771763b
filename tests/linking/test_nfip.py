import csv
import gzip
import json
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from tests.linking.world import CLAIM, POLICY, messages, rows
from zicore.data.account import Account
from zicore.errors import InputError
from zicore.linking import nfip
from zicore.linking.rules import Rules
from zicore.progress import silent
from zicore.tables import streaming
from zicore.tables.sheet import as_dates, day_number

DATES = ["policyEffectiveDate", "policyTerminationDate", "originalConstructionDate"]
TABLE = rows(
    POLICY,
    {},
    {"policyEffectiveDate": "2015-03-04", "elevatedBuildingIndicator": "Y", "latitude": 32.0},
    {"originalConstructionDate": "1492-10-12", "ratedFloodZone": None},
)


def policies(*paths):
    return pd.concat(nfip.read_policies(paths, Account(), silent), ignore_index=True)


def claims(path, account=None):
    return pd.concat(nfip.read_claims([path], Rules(), account or Account(), silent))


def with_dates(change):
    return TABLE.assign(**{name: TABLE[name].map(change) for name in DATES})


def spelled(pattern):
    # A spreadsheet leaves a date before 1900 as the text that it was.
    return with_dates(lambda d: d if d < "19" else date.fromisoformat(d).strftime(pattern))


def release_2019(path):
    table = TABLE.rename(columns={"ratedFloodZone": "floodZone"}).rename(columns=str.lower)
    table.astype("str").to_parquet(path)


def version_1(path):
    table = with_dates(lambda day: f"{day}T04:00:00Z").assign(elevatedBuildingIndicator=[0, 1, 0])
    table.rename(columns={"ratedFloodZone": "floodZone"}).to_csv(path, index=False, na_rep="NA")


def version_2(path):
    with_dates(date.fromisoformat).assign(
        latitude=TABLE["latitude"].map(lambda value: Decimal(str(value))),
        elevatedBuildingIndicator=[False, True, False],
    ).to_parquet(path)


def version_3():
    table = with_dates(lambda day: f"{day}T00:00:00.000Z").drop(columns="countyCode")
    table = table.assign(censusGeoid="010010208021", elevatedBuildingIndicator=[False, True, False])
    return table.to_json(orient="records")


def spreadsheet(path):
    table = spelled("%d.%m.%Y").assign(countyCode=1001, totalBuildingInsuranceCoverage="250.000")
    table.infer_objects().to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")


WRITERS = {
    "2019.parquet": release_2019,
    "v1.csv": version_1,
    "v2.parquet": version_2,
    "v3 [copy]'s.json": lambda path: path.write_text(version_3()),
    "v3.json.gz": lambda path: path.write_bytes(gzip.compress(version_3().encode())),
    "american.csv": lambda path: spelled("%m/%d/%Y").to_csv(path, index=False),
    "british.csv.gz": lambda path: spelled("%d/%m/%Y").to_csv(path, index=False),
}
SMALL_ONLY = {
    "api.json": lambda path: path.write_text(
        f'{{"metadata": {{}}, "NfipPolicies": {version_3()}}}'
    ),
    "german.csv": spreadsheet,
    "book.xlsx": lambda path: TABLE.to_excel(path, index=False),
}


@pytest.mark.parametrize(
    ("name", "streamed"),
    [(name, False) for name in WRITERS | SMALL_ONLY] + [(name, True) for name in WRITERS],
)
def test_every_version_and_container_gives_the_same_policies(tmp_path, monkeypatch, name, streamed):
    if streamed:
        monkeypatch.setattr(streaming, "WHOLE_FILE_BYTES", 0)
    (WRITERS | SMALL_ONLY)[name](tmp_path / name)
    read = policies(tmp_path / name)
    assert read["effective"].tolist() == [16455, 16498, 16455]
    assert read["ends"].tolist() == [16820] * 3
    assert read["built"].tolist() == [5644, 5644, day_number(date(1492, 10, 12))]
    assert read["lat"].tolist() == [32.5, 32.0, 32.5]
    assert read["elevated"].tolist() == [0, 1, 0]
    assert (read[["county", "cover", "single_family"]] == [1001, 250_000, True]).all(axis=None)
    np.testing.assert_array_equal(read["zone"], [1, 1, np.nan])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (spelled("%m/%d/%y"), "century is unknown"),
        (rows(POLICY | dict.fromkeys(DATES, "03/04/2015")), "day first or month first"),
        (rows(POLICY, {"countyCode": None, "censusGeoid": "4.82E+11"}), "lost digits"),
    ],
)
@pytest.mark.parametrize("largest", [0, streaming.WHOLE_FILE_BYTES])
def test_what_a_spreadsheet_has_lost_is_refused(tmp_path, monkeypatch, table, cause, largest):
    monkeypatch.setattr(streaming, "WHOLE_FILE_BYTES", largest)
    table.to_csv(tmp_path / "p.csv", index=False)
    with pytest.raises(InputError, match=cause):
        policies(tmp_path / "p.csv")


def test_a_large_file_that_cannot_stream_is_refused_with_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "WHOLE_FILE_BYTES", 0)
    for name in ("german.csv", "api.json"):
        SMALL_ONLY[name](tmp_path / name)
        with pytest.raises(InputError, match="a JSON array of rows"):
            policies(tmp_path / name)


def test_a_fault_among_joined_files_names_its_own_file_and_row(tmp_path):
    TABLE.astype("str").to_parquet(tmp_path / "a.parquet")
    TABLE.assign(latitude=["32.5", "x", "32.5"]).astype("str").to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match=r"b\.parquet.*data row 2"):
        policies(tmp_path / "a.parquet", tmp_path / "b.parquet")
    (tmp_path / "c.parquet").write_bytes((tmp_path / "a.parquet").read_bytes()[:-50])
    with pytest.raises(InputError, match="not a whole Parquet"):
        policies(tmp_path / "c.parquet")


def test_midnight_utc_shown_in_local_time_keeps_its_day(tmp_path):
    times = ("14T20:00:00-04:00", "14 18:00:00.000-0600", "15T00:00:00-04:00", "15T04:00:00Z")
    table = rows(CLAIM, *({"dateOfLoss": f"2015-06-{time}"} for time in times))
    table.to_csv(tmp_path / "c.csv", index=False)
    assert set(claims(tmp_path / "c.csv")["day"]) == {day_number(date(2015, 6, 15))}


def test_one_full_page_of_the_api_is_suspect(tmp_path):
    rows(CLAIM, *[{}] * 1000).to_csv(tmp_path / "c.csv", index=False)
    claims(tmp_path / "c.csv", account := Account())
    assert "exactly 1,000 rows" in messages(account)["file_cut_short"]


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["fema_nfip_eastern.csv", "nfip_claims_v3_sample.json"])
def test_sample_claims_agree_with_the_standard_library(real_data, name):
    path = real_data / "formats" / name
    with path.open() as file:
        records = list(csv.DictReader(file)) if name.endswith("csv") else json.load(file)
    read = claims(path, account := Account())
    assert as_dates(read["day"]).astype(str).tolist() == [r["dateOfLoss"][:10] for r in records]
    assert read["county"].tolist() == [int(record["countyCode"]) for record in records]
    assert read["single_family"].sum() == sum(
        str(r["occupancyType"]) in ("1", "11") for r in records
    )
    assert read["tropical"].sum() == sum("Hurricane" in str(r.get("floodEvent")) for r in records)
    assert ("no_flood_event" in messages(account)) == name.endswith("csv")


@pytest.mark.real_data
def test_a_data_dictionary_is_not_taken_for_the_data(real_data):
    with pytest.raises(InputError, match="not an NFIP claims file: it has no column dateOfLoss"):
        claims(real_data / "formats/openfema_claims_v2_fields.csv")
    with pytest.raises(InputError, match="not an NFIP policy file"):
        policies(real_data / "formats/openfema_policies_v2_fields.csv")
