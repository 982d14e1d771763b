import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.data import samples
from tests.data.samples import TEXTS, assert_is_the_sample, codes, write_folder
from zicore.data import storage
from zicore.data.library import save_set, saved_sets
from zicore.data.storage import read_set, write_set
from zicore.data.stormset import SetInfo
from zicore.errors import InputError
from zicore.tables import limits

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "set-v1"


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(VERSION_1, tmp_path / "set"))


def test_a_set_of_format_version_1_opens_whole():
    data = read_set(VERSION_1)
    assert_is_the_sample(data)
    assert data.info == SetInfo("Three made-up storms", "rain + zone", "1", ("Typed",), True, 0.1)
    assert data.storms["geometry"][0].bounds == (-87, 32, -86, 33)
    assert data.storms["geometry"][2] is None
    assert codes(data) == ["row_left_out"]


def test_saving_and_opening_changes_nothing(tmp_path):
    data = read_set(VERSION_1)
    write_set(data, tmp_path / "new" / "copy")
    again = read_set(tmp_path / "new" / "copy")
    assert (again.fingerprint, again.findings) == (data.fingerprint, data.findings)


def test_a_claims_table_with_no_rows_is_saved_as_no_claims(tmp_path):
    write_set(read_set(write_folder(tmp_path, claims="storm_id,county\n")), tmp_path / "saved")
    data = read_set(tmp_path / "saved")
    assert len(data.claims) == 0
    assert data.scorable.tolist() == [True, True, False]


def test_opening_a_saved_set_imports_no_heavy_library():
    script = (
        "import sys; from zicore.data.storage import read_set; read_set(sys.argv[1]);"
        "print({'geopandas', 'pyproj', 'openpyxl', 'duckdb'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, VERSION_1]).strip() == b"set()"


def test_a_workbook_or_a_zip_is_a_set(tmp_path):
    book = samples.workbook({role.upper(): samples.frame(role) for role in TEXTS})
    members = {f"study/{role}.csv": text for role, text in TEXTS.items()}
    archive = samples.zipped({**members, "__MACOSX/study/._claims.csv": b"\0\5"})
    for name, content in (("set.xlsx", book), ("set.zip", archive)):
        (tmp_path / name).write_bytes(content)
        assert_is_the_sample(read_set(tmp_path / name))


def test_a_zip_past_the_limit_is_refused(tmp_path, monkeypatch):
    (tmp_path / "set.zip").write_bytes(samples.zipped({"exposure.csv": "0" * 20_000}))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match=r"set\.zip holds more than the limit"):
        read_set(tmp_path / "set.zip")


def test_what_is_not_a_set_is_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_set(tmp_path / "nowhere")
    with pytest.raises(InputError, match="no file named exposure"):
        read_set(write_folder(tmp_path, exposure=None))
    with pytest.raises(InputError, match="Give the folder"):
        read_set(tmp_path / "claims.csv")
    samples.frame("claims").to_parquet(tmp_path / "claims.parquet")
    with pytest.raises(InputError, match="more than one claims table"):
        read_set(write_folder(tmp_path))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "newer zicore, in format version 2"),
        ({"format_version": "1"}, "damaged"),
        ({"rounding": 0}, "damaged: its rounding"),
        ({"synthetic": "no"}, "damaged: its synthetic"),
        ({"findings": [1]}, "damaged: its findings"),
    ],
)
def test_a_newer_or_damaged_manifest_is_refused(saved, change, cause):
    manifest = saved / "zicore.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        read_set(saved)


@pytest.mark.parametrize("name", ["zicore.json", "exposure.parquet"])
def test_a_file_cut_short_is_refused(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes()[:-30])
    with pytest.raises(InputError, match=f"{name}.* damaged"):
        read_set(saved)


def test_one_changed_number_is_noticed(saved):
    data = read_set(saved)
    write_set(data, saved)
    content = bytearray((saved / "exposure.parquet").read_bytes())
    content[content.index(data.exposure["rain"].to_numpy().tobytes())] ^= 1
    (saved / "exposure.parquet").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_set(saved)


@pytest.mark.parametrize("step", ["writing", "swapping"])
def test_an_interrupted_save_leaves_the_earlier_set_whole(saved, monkeypatch, step):
    rename = Path.rename

    def interrupt(*arguments):
        if step == "swapping" and arguments[0].suffix != ".part":
            return rename(*arguments)
        raise KeyboardInterrupt

    target = (storage, "write_manifest") if step == "writing" else (Path, "rename")
    monkeypatch.setattr(*target, interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_set(read_set(saved).only("008"), saved)
    assert_is_the_sample(read_set(saved))
    assert list(saved.parent.iterdir()) == [saved]


def test_saving_replaces_a_saved_set_and_nothing_else(saved, tmp_path):
    data = read_set(saved).only("008")
    (saved / "fit.json").write_text("mine")
    write_set(data, saved)
    assert len(read_set(saved).storms) == 1
    assert (saved / "fit.json").read_text() == "mine"
    by_hand = write_folder(tmp_path / "by hand")
    with pytest.raises(InputError, match="left as it is"):
        write_set(data, by_hand)
    assert_is_the_sample(read_set(by_hand))


def test_names_stay_inside_the_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ZICORE_DATA_DIR", str(tmp_path / "sets"))
    data = read_set(VERSION_1)
    names = [save_set(data, title) for title in ("../up", str(tmp_path / "x")[-30:], r"C:\a/b")]
    assert [path.name for path in tmp_path.iterdir()] == ["sets"]
    assert saved_sets() == {name: tmp_path / "sets" / name for name in names}
    assert read_set(saved_sets()["up"]).info.title == "../up"
    for title, cause in (("..", "cannot name"), ("NUL", "cannot name"), ("up", "already saved")):
        with pytest.raises(InputError, match=cause):
            save_set(data, title)


def test_the_fingerprint_differs_when_only_the_findings_do():
    data = read_set(VERSION_1)
    assert replace(data).fingerprint == data.fingerprint
    assert replace(data, findings=()).fingerprint != data.fingerprint
