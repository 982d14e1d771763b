"""Nothing lost or left: inputs, scratch files, full disks, and paths as they are pasted."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from zicore.cli.paths import expanding_paths
from zicore.errors import InputError
from zicore.exports import xlsx_bytes
from zicore.files import scratch_folder, write_atomically
from zicore.linking.input_files import Inputs, among, beside
from zicore.tables import limits

command = expanding_paths(lambda **arguments: None)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("set", "book", "tmp"):
        Path(folder).mkdir()
    for name in ("a.csv", "set/claims.parquet", "set/homes.csv", "set/out.csv", "book/all.xlsx"):
        Path(name).touch()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))


@pytest.mark.parametrize(
    "arguments",
    [
        {"homes": Path("a.csv"), "export": [Path("new.csv"), Path("set/../a.csv")]},
        {"footprint": ["rain=*.csv"], "export": [Path('"a.csv"')]},
        {"level": "a.csv", "save": Path("a.csv")},
        {"data": Path("set"), "export": [Path("set/homes.csv")]},
        {"data": Path("book"), "export": [Path("book/all.xlsx")]},
        {"claims": [Path("set/claims.parquet")], "out": Path("set")},
        {"claims": [Path("set")], "out": Path("set")},
    ],
)
def test_no_command_replaces_its_input(arguments):
    with pytest.raises(InputError, match="would replace"):
        command(**arguments)


def test_quotes_go_and_an_earlier_export_may_be_replaced():
    given = {}
    expanding_paths(lambda **arguments: given.update(arguments))(
        data=Path('"set"'), footprint=['rain="a.csv"'], export=[Path('"set/out.csv"')], level="zip"
    )
    assert list(given.values()) == [Path("set"), ["rain=a.csv"], [Path("set/out.csv")], "zip"]
    assert beside(Path("storms.xlsx"), '"set\\homes.csv"') == [Path("set/homes.csv")]
    assert among({"a.tif": Path("a")}, Path())(Path("s.csv"), '"C:\\in\\a.tif"') == [Path("a")]


def test_uploads_never_give_a_storm_anothers_files(tmp_path):
    uploads = {name: Path(name) for name in ("rain.tif", "ida_1.tif", "ida_2.tif")}
    locate, catalogue = among(uploads, tmp_path), Path("storms.csv")
    assert locate(catalogue, "radar/ida_*.tif") == [Path("ida_1.tif"), Path("ida_2.tif")]
    assert locate(catalogue, "ida/rain.tif") == locate(catalogue, "IDA\\rain.tif")
    for name in ("henk/rain.tif", "henk/*.tif", "henk/ida_?.tif"):
        with pytest.raises(InputError, match="Uploads have no folders"):
            locate(catalogue, name)


def test_too_many_files_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_FILES", 2)
    with pytest.raises(InputError, match="3 files of policies, and the limit is 2"):
        Inputs.find(events=["a.csv"], policies=["set"])


def test_a_full_disk_is_named_and_leaves_the_old_file(monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="no room on the disk"):
        write_atomically(Path("book/all.xlsx"), b"new")
    assert [(path.name, path.read_bytes()) for path in Path("book").iterdir()] == [
        ("all.xlsx", b"")
    ]


def test_a_workbook_needs_no_scratch_files():
    Path("tmp").rmdir()
    assert xlsx_bytes({"a": pd.DataFrame({"n": [1]})}, synthetic=False).startswith(b"PK")


def test_what_a_killed_run_left_goes_with_the_next(tmp_path):
    script = (
        "import os, pathlib, zicore.files as files\n"
        "os.fsync = lambda _: os._exit(1)\n"
        "with files.scratch_folder(): files.write_atomically(pathlib.Path('tmp/out'), b'')"
    )
    root = str(Path(__file__).parents[1])
    env = os.environ | {"TMPDIR": str(tmp_path / "tmp"), "PYTHONPATH": root}
    subprocess.run([sys.executable, "-c", script], env=env, check=False)
    assert len(list(Path("tmp").glob("*.part"))) == 2
    with scratch_folder() as living, scratch_folder():
        write_atomically(Path("tmp/out"), b"")
        assert living.is_dir()
    assert [path.name for path in Path("tmp").iterdir()] == ["out"]
