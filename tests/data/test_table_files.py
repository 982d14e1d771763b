"""Every file or sheet that is named for a table is read, or named in a warning."""

import geopandas
import pytest
import shapely

from tests.data import samples
from tests.data.samples import CLAIMS, TEXTS, assert_is_the_sample, codes, message, write_folder
from zicore.data.intake import take_in
from zicore.data.storage import read_set
from zicore.errors import InputError

HEADER, *ROWS = CLAIMS.splitlines(keepends=True)
EARLY, LATE = HEADER + ROWS[0] + ROWS[1], HEADER + ROWS[2]


@pytest.mark.parametrize(
    "name", ["claims2022.csv", "MoreClaims.json", "homes.xls", "storms.shp", "2022.claims.dbf"]
)
def test_a_file_that_is_not_read_is_named(tmp_path, name):
    (write_folder(tmp_path) / name).write_text(LATE)
    data = read_set(tmp_path)
    assert_is_the_sample(data)
    assert f"'{name}'" in message(data, "table_not_read")


def test_documents_and_other_tables_are_passed_quietly(tmp_path):
    for name in ("claims.pdf", "storm notes.txt", "~$claims.xlsx", "zones.geojson", "rates.csv"):
        (write_folder(tmp_path) / name).write_text("x")
    assert codes(read_set(tmp_path)) == []


def test_parts_with_storms_of_their_own_are_joined(tmp_path):
    write_folder(tmp_path, claims=None, claims_2015=EARLY, claims_2016=LATE)
    assert_is_the_sample(read_set(tmp_path))
    intake = take_in((path.name, path.read_bytes()) for path in sorted(tmp_path.iterdir()))
    uploaded = intake.bundle(intake.guess_roles()).assemble().whole()
    assert_is_the_sample(uploaded)
    assert codes(uploaded) == ["tables_joined"]
    chosen = intake.guess_roles() | {"claims": "claims_2015.csv"}
    assert "'claims_2016.csv'" in message(
        intake.bundle(chosen).assemble().whole(), "table_not_read"
    )
    with pytest.raises(InputError, match=r"'claims_2015\.csv', 'claims_2016\.csv'\. Join"):
        read_set(write_folder(tmp_path, claims=None, claims_2016=CLAIMS))


def test_sheets_and_zipped_files_that_are_not_read_are_named(tmp_path):
    frames = {role: samples.frame(role) for role in TEXTS}
    more = {f"{role}.csv": text for role, text in TEXTS.items()} | {"old/claims 2.csv": LATE}
    (tmp_path / "a.xlsx").write_bytes(samples.workbook(frames | {"claims 2": frames["claims"]}))
    (tmp_path / "a.zip").write_bytes(samples.zipped(more))
    for name in ("a.xlsx", "a.zip"):
        assert "claims 2" in message(read_set(tmp_path / name), "table_not_read")
    by_year = {"2015": frames["claims"][:2], "2016": frames["claims"][2:]}
    (write_folder(tmp_path / "b", claims=None) / "claims.xlsx").write_bytes(
        samples.workbook(by_year)
    )
    assert "not '2016'" in message(read_set(tmp_path / "b"), "table_not_read")


def test_storms_as_geojson_bring_their_windows(tmp_path):
    window = shapely.box(-87, 32, -86, 33)
    storms = geopandas.GeoDataFrame(samples.frame("storms"), geometry=[window] * 3, crs=4326)
    storms.to_crs(5070).to_file(tmp_path / "storms.geojson")
    assert "'storms.geojson'" in message(read_set(write_folder(tmp_path)), "table_not_read")
    (tmp_path / "storms.csv").unlink()
    data = read_set(tmp_path)
    assert_is_the_sample(data)
    assert data.storms["geometry"][0].equals_exact(window, 1e-6)


def test_an_uploaded_sheet_like_the_one_chosen_is_named():
    claims = samples.frame("claims")
    book = samples.workbook({"2015": claims[:2], "2016": claims[2:]})
    intake = take_in([("homes.csv", samples.EXPOSURE.encode()), ("claims.xlsx", book)])
    data = intake.bundle(intake.guess_roles()).assemble().whole()
    assert "'claims.xlsx: 2016'" in message(data, "table_not_read")
