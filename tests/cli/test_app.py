import socket
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.ui.apps import ROOT


@pytest.fixture
def served(monkeypatch):
    """The arguments that Streamlit's server would be started with."""
    calls = []
    monkeypatch.setenv("ZICORE_APP_DATA", "")
    monkeypatch.setattr("streamlit.web.cli.main", lambda arguments, **_: calls.append(arguments))
    monkeypatch.setattr("zicore.ui.shared.warming.warm_up", lambda: None)
    return calls


def test_a_bare_command_serves_on_loopback_with_the_upload_limit(run_cli, served):
    assert run_cli()[0] == 0
    assert served[0][1] == str(ROOT / "app.py")
    assert {"--server.address=127.0.0.1", "--server.maxUploadSize=1024"} <= set(served[0])


def test_bad_data_exits_2_before_serving(run_cli, served, tmp_path):
    code, _, error = run_cli("app", tmp_path / "missing")
    assert (code, served) == (2, [])
    assert "missing" in error


def test_a_busy_port_exits_2(run_cli, served):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        code, _, error = run_cli("app", "--port", busy.getsockname()[1])
    assert (code, served) == (2, [])
    assert "--port" in error


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for text in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        wanted = Requirement(text)
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
