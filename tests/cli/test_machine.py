"""What differs on Windows: code pages, wildcards and file names. And limits that stop at once."""

import io
import sys
from pathlib import Path

import pytest

from zicore.cli import output
from zicore.cli.paths import expanding_paths
from zicore.errors import InputError
from zicore.files import upload_name


@pytest.mark.parametrize(
    ("page", "shown"),
    [("cp1252", "Kihei: psi >= 2 × é \\u53f0"), ("utf-8", "Kīhei: ψ ≥ 2 × é 台")],
)
def test_what_a_code_page_lacks_is_spelled_out(monkeypatch, page, shown):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, page, write_through=True))
    output.tolerate_code_pages()
    output.print_table("Towns", ["Name"], [["Kīhei: ψ ≥ 2 × é 台"]])
    assert shown in written.getvalue().decode(page)


def test_wildcards_match_files_to_read_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in [2]").mkdir()
    one, two = Path("in [2]/a.csv"), Path("in [2]/b.csv")
    one.touch(), two.touch()
    given = {}
    command = expanding_paths(lambda **arguments: given.update(arguments))
    every = Path("in [2]/*.csv")
    command(claims=[every, Path("*.no")], data=Path("i*/a.c?v"), footprint=[f"rain={every}"])
    assert given["claims"] == [one, two, Path("*.no")]
    assert (given["data"], given["footprint"]) == (one, [f"rain={one}", f"rain={two}"])
    command(save=every, intensity="i*")
    assert (given["save"], given["intensity"]) == (every, "i*")
    with pytest.raises(InputError, match="one file is wanted"):
        command(data=every)


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("..\\up/a:b.csv. ", "_up_a_b.csv"),
        ("NUL.csv", "_NUL.csv"),
        ("..", "file"),
        ("é.kml", "é.kml"),
    ],
)
def test_names_of_uploads_are_safe_everywhere(name, safe):
    assert upload_name(name) == safe
    assert upload_name("é" * 300 + ".kml") == "é" * 58 + ".kml"


def test_too_many_replications_are_refused(run_cli):
    code, _, errors = run_cli("study", "--replications", 10**9)
    assert (code, "at most 100,000 replications" in errors) == (2, True)
