import subprocess
import sys

import pytest

CALLER = """
from loops import callee
from loops.callee import OFFSET, double
from zicore.compiled import compiled

@compiled(fastmath={"reassoc", "contract"})
def total(x):
    return double(x) + OFFSET + callee.EXTRA
"""
CALLEE = """
from zicore.compiled import compiled

OFFSET, EXTRA = 100, 1000

@compiled(fastmath={"reassoc", "contract"})
def double(x):
    return 2 * x
"""
RUN = "from loops.caller import total; print(total(1), len(total.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "loops").mkdir()
    for name, text in {"__init__": "", "caller": CALLER, "callee": CALLEE}.items():
        (tmp_path / "loops" / f"{name}.py").write_text(text)
    return tmp_path / "loops"


def run(package):
    """In a new process: the loop's result, and whether its code came from the disk."""
    code = f"import sys; sys.path.append({str(package.parent)!r}); {RUN}"
    result, hits = subprocess.check_output([sys.executable, "-B", "-c", code], text=True).split()
    return int(result), hits == "1"


def test_a_loop_is_compiled_again_just_when_something_that_it_uses_changes(package):
    assert run(package) == (1102, False)
    text = CALLEE
    for old, new, expected in [
        ("OFFSET, EXTRA", "UNUSED = 1\nOFFSET, EXTRA", (1102, True)),
        ("2 * x", "3 * x", (1103, False)),
        ("100,", "200,", (1203, False)),
        ("1000", "2000", (2203, False)),
    ]:
        text = text.replace(old, new)
        (package / "callee.py").write_text(text)
        assert run(package) == expected


def test_a_loop_runs_where_no_folder_can_keep_it(package, monkeypatch):
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the folder's place stops the superuser too
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert run(package)[0] == 1102
    assert not list(package.rglob("*.nbi"))
