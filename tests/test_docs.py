"""The manual's examples run, and what it names exists."""

import pkgutil
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

import zicore
from tests.briefing.cases import read

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text(name), re.DOTALL)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("index", range(2))
def test_the_python_examples_reach_an_optimum(index):
    names = {}
    exec(blocks("api.md", "python")[index], names)
    assert names["fit"].converged


def test_the_commands_succeed(run_cli):
    (block,) = blocks("api.md", "sh")
    for line in block.splitlines():
        code, printed, errors = run_cli(*shlex.split(line)[1:])
        assert code == 0, (line, errors)
        for path in re.findall(r"--(?:save|export) (\S+)", line):
            assert f"Written to {path}" in printed
        if line.startswith("zicore fit"):
            assert re.search(r"\w County \(48\d{3}\)", printed)
    assert "Synthetic" in Path("briefing.html").read_text(encoding="utf-8")


def test_the_readmes_commands_give_a_whole_briefing(run_cli):
    Path("track.csv").write_text(blocks("../README.md", "csv")[0])
    for line in blocks("../README.md", "sh")[0].splitlines():
        code, _, errors = run_cli(*shlex.split(line)[1:])
        assert code == 0, (line, errors)
    text, (headline, counties, like) = read(Path("briefing.html").read_bytes())
    assert list(headline.index) == ["Claims", "Loss"] and len(like) == 5
    assert counties.index[0] in ("Harris County", "Galveston County", "Brazoria County")
    assert "Synthetic" in text and "Of the 8 worst past storms" in text


def test_the_smallest_set_fits():
    Path("mine").mkdir()
    for name, content in zip(("homes", "claims"), blocks("your-data.md", "csv"), strict=True):
        Path(f"mine/{name}.csv").write_text(content)
    spec = zicore.ModelSpec(intensity="age")
    assert zicore.fit(zicore.read_set("mine"), "county", spec).n_claims == 75


def test_every_public_name_is_there_and_described():
    for name in zicore.__all__:
        assert getattr(zicore, name).__doc__
        assert f"`{name}`" in text("api.md")


def test_the_index_to_the_paper_names_real_functions():
    index = text("method.md").partition("## Index to the paper")[2]
    names = re.findall(r"`(\w+\.[\w.]+)`", index)
    assert len(names) > 15
    for name in names:
        assert callable(pkgutil.resolve_name(f"zicore.{name}"))


def test_every_finding_has_its_remedy():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("zicore/**/*.py"))
    codes = set(re.findall(r'(?:Finding|\.warn|\.note)\(\s*"(\w+)"', source))
    assert len(codes) > 50
    assert {code for code in codes if f"`{code}`" not in text("messages.md")} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_architecture_names_real_files_and_real_things_in_them():
    page = text("architecture.md")
    paths = set(re.findall(r"`(\w+/[\w/]+\.py)`", page))
    assert len(paths) > 25
    assert [p for p in paths if not ((ROOT / "zicore" / p).exists() or (ROOT / p).exists())] == []
    for name, path in re.findall(r"`(\w+)(?:\.\w+)?` in `(\w+/[\w/]+\.py)`", page):
        assert name in (ROOT / "zicore" / path).read_text(encoding="utf-8"), (name, path)


def test_no_two_public_classes_share_a_name():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("zicore/**/*.py"))
    names = Counter(re.findall(r"^class ([A-Z]\w*)", source, re.MULTILINE))
    assert len(names) > 100 and [name for name, times in names.items() if times > 1] == []
