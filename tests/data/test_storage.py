import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.data import samples
from tests.data.samples import TEXTS, assert_is_the_sample, codes, write_folder
from zicore.data import storage
from zicore.data.columns import ColumnInfo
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
    saved = SetInfo("Three made-up storms", "rain + zone", "1", ("Typed",), True, 0.1)
    assert replace(data.info, columns=()) == saved
    assert data.info.column("rain") == ColumnInfo("rain", "mm", None, "weather", True)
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


def before_each_step(monkeypatch, act):
    """Call `act` before each change that a save makes on disk."""
    busy = []

    def watched(step):
        def run(*arguments, **options):
            if not busy:
                busy.append(True)
                act()
                busy.clear()
            return step(*arguments, **options)

        return run

    for name in ("mkdir", "replace", "rename", "unlink", "rmdir", "fsync"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    monkeypatch.setattr(storage, "write_parquet", watched(storage.write_parquet))


@pytest.mark.parametrize("with_claims", [True, False])
def test_a_save_killed_at_any_step_leaves_a_whole_set_and_the_users_files(
    saved, tmp_path, monkeypatch, with_claims
):
    (saved / "notes.txt").write_text("mine")
    old = read_set(saved)
    new = old.only("008") if with_claims else replace(old.only("008"), claims=None)
    stops = []
    with monkeypatch.context() as patch:
        copy = shutil.copytree  # what a killed process would leave, with no clean-up
        before_each_step(patch, lambda: stops.append(copy(saved, tmp_path / f"at {len(stops)}")))
        write_set(new, saved)
    prints = [old.fingerprint, read_set(saved).fingerprint]
    found = [prints.index(read_set(stop).fingerprint) for stop in stops]
    assert found == sorted(found)
    assert min(found.count(0), found.count(1)) > 4
    for stop in stops:
        assert (stop / "notes.txt").read_text() == "mine"
        assert not list(stop.glob(".*"))


def test_opening_a_set_does_not_disturb_its_save(saved, monkeypatch):
    new, seen = read_set(saved).only("008"), set()
    before_each_step(monkeypatch, lambda: seen.add(len(read_set(saved).storms)))
    write_set(new, saved)
    assert seen == {3, 1}
    assert len(read_set(saved).storms) == 1


def test_an_interrupted_first_save_leaves_nothing(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(storage, "write_manifest", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_set(read_set(VERSION_1), tmp_path / "new")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("swapped", [False, True])
def test_what_an_earlier_version_stranded_comes_back(saved, swapped):
    (saved / "notes.txt").write_text("mine")
    saved.rename(saved.with_name(f".set.{'a' * 32}.old"))
    shutil.copytree(VERSION_1, saved if swapped else saved.with_name(f".set.{'a' * 32}.part"))
    assert_is_the_sample(read_set(saved))
    assert (saved / "notes.txt").read_text() == "mine"
    assert list(saved.parent.iterdir()) == [saved]


def test_a_file_held_open_as_on_windows_delays_the_save_and_loses_nothing(saved, monkeypatch):
    new, move = read_set(saved).only("008"), os.replace

    def in_use(source, target):
        if Path(target).name == "exposure.parquet":
            raise PermissionError(13, "Access is denied")
        move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", in_use)
        with pytest.raises(InputError, match="Close any program"):
            write_set(new, saved)
    assert read_set(saved).exposure["rain"].tolist() == [40, 1100.75]


def test_a_warning_survives_saving_and_is_told_once(tmp_path):
    exposure = samples.EXPOSURE.replace(",40,", ",-999,")
    claims = samples.CLAIMS.replace("count\n", "Claims Reported\n")
    data = read_set(write_folder(tmp_path, exposure=exposure, claims=claims))
    write_set(data, tmp_path / "storms saved")
    assert codes(data) == ["missing_marker", "count_column_missing"]
    assert read_set(tmp_path / "storms saved").findings == data.findings
    assert read_set(tmp_path).findings == data.findings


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
