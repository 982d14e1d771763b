"""The wheel, installed away from the checkout, serves the dashboard."""

import os
import subprocess
import sys

import pytest

from tests.browser.harness import Dashboard, serve
from tests.ui.apps import ROOT, small_set_folder
from zicore.ui.shared.shell import QUESTIONS

pytestmark = pytest.mark.browser


def test_an_installed_wheel_serves_the_dashboard(browser, tmp_path):
    site = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    subprocess.run([*pip, "--no-build-isolation", "--target", site, ROOT], check=True)
    env = {"PYTHONPATH": str(site)}
    where = "from zicore.cli.app import dashboard_folder; print(dashboard_folder())"
    folder = subprocess.check_output(
        [sys.executable, "-c", where], cwd=tmp_path, env={**os.environ, **env}, text=True
    )
    assert folder.strip() == str(site / "zicore" / "_dashboard")

    program = [site / "bin" / "zicore"]
    with serve(small_set_folder(), program=program, env=env, cwd=tmp_path) as url:
        dashboard = Dashboard(browser, url, theme="dark")
        dashboard.open()
        links = dashboard.page.get_by_test_id("stTopNavLink").filter(visible=True)
        assert [text.lower() for text in links.all_inner_texts()] == list(QUESTIONS)
        assert dashboard.painted_maps() == 3
        background = "getComputedStyle(document.querySelector('.stApp')).backgroundColor"
        assert dashboard.page.evaluate(background) == "rgb(17, 23, 31)"  # config.toml's dark theme
        dashboard.close()
