import os
import subprocess
import sys

import pytest

from tests.sets import small_demo
from zicore.data.storage import write_set
from zicore.threads import thread_count


@pytest.mark.parametrize("text", ["all", " ALL ", ""])
def test_all_is_the_default_number_of_threads(text, monkeypatch):
    monkeypatch.delenv("ZICORE_THREADS", raising=False)
    default = thread_count()
    monkeypatch.setenv("ZICORE_THREADS", text)
    assert thread_count() == default
    monkeypatch.setenv("ZICORE_THREADS", "37")
    assert thread_count() == 37


def test_a_command_refuses_any_other_word_plainly(tmp_path):
    write_set(small_demo(), tmp_path / "set")
    done = subprocess.run(
        [sys.executable, "-m", "zicore", "fit", tmp_path / "set", "--level", "county"],
        env=os.environ | {"ZICORE_THREADS": "many"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("Error: ZICORE_THREADS is 'many'.")
    assert "Traceback" not in done.stderr
