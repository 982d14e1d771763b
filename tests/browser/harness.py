"""The dashboard as a user has it: a real server, and Chromium with no way off this machine."""

import io
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import httpx
import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright
from scipy.ndimage import distance_transform_edt

HOST = "127.0.0.1"
PATIENCE = 120  # seconds: a first start compiles the fitter, on a machine that may be busy
CHROMIUM_FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MAP = ".zicore-map"
TIP = ".map-tip, .deck-tooltip"
# pydeck takes a press for a click only if it is short, and emulated WebGL makes any press long.
STOP_CLOCK = "() => { const now = Date.now(); window.clock = Date.now; Date.now = () => now; }"
START_CLOCK = "() => { Date.now = window.clock; }"
WITH_A_GPU_NAMED = """const Real = window.Worker;
window.Worker = class {
    constructor() { window.Worker = Real; setTimeout(() => this.onmessage({data: %r})); }
    terminate() {}
}"""
MAPS = {"storms": 3, "aggregation": 2, "forecast": 1}  # as each page opens
QUIET_SECONDS = 0.6
IS_IDLE = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    return app?.dataset.testScriptState === 'notRunning' && !!document.querySelector('h1')
        && !document.querySelector(
            '[class*=st-key-running_], [data-testid=stSkeleton], [data-stale=true]');
}"""


def free_port():
    with socket.create_server((HOST, 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def serve(*arguments, program=(sys.executable, "-m", "zicore"), env=None, cwd=None):
    """Run `zicore app` on a free loopback port, and give its address."""
    port = free_port()
    url = f"http://{HOST}:{port}"
    command = [*program, "app", *map(str, arguments), "--port", str(port), "--no-browser"]
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w+") as log:
        server = subprocess.Popen(
            command, stdout=log, stderr=log, env={**os.environ, **(env or {})}, cwd=cwd
        )
        try:
            deadline = time.monotonic() + PATIENCE
            while not _answers(url):
                assert server.poll() is None, "the server stopped"
                assert time.monotonic() < deadline, "the server did not answer"
                time.sleep(0.1)
            yield url
        finally:
            server.kill()
            server.wait()
            print(Path(log.name).read_text(), file=sys.stderr)  # pytest shows it on a failure


def _answers(url):
    try:
        return httpx.get(f"{url}/_stcore/health", trust_env=False).is_success
    except httpx.TransportError:
        return False


@contextmanager
def chromium():
    """The Chromium on PATH."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    assert path, "the browser tests need Chromium on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Dashboard:
    """One visitor. `outside` lists the requests that tried to leave loopback: all are aborted."""

    def __init__(self, browser, url, *, size=(1440, 900), theme="light"):
        self.url, self.outside = url, []
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]}, color_scheme=theme
        )
        self.context.set_default_timeout(PATIENCE * 1000)
        self.context.route(_leaves_loopback, self._abort)
        self.page = self.context.new_page()

    def _abort(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def open(self, path="", **query):
        """Load an address afresh, as from a pasted link."""
        self.page.goto(f"{self.url}/{path}{'?' if query else ''}{urlencode(query)}")
        self.idle()

    def idle(self):
        """Wait until no script or job has run for a moment, and check that none has crashed."""
        quiet = 0
        while quiet < 3:
            self.page.wait_for_timeout(QUIET_SECONDS * 1000 / 3)
            quiet = quiet + 1 if self.page.evaluate(IS_IDLE) else 0
            if not quiet:
                self.page.wait_for_function(IS_IDLE, polling=100)
        crashes = self.page.get_by_test_id("stException").all_inner_texts()
        assert not crashes, crashes[0]

    def go_to(self, title):
        """Follow a link of the navigation bar."""
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).click()
        self.page.wait_for_url(f"**/{title.lower()}*")
        self.idle()

    def select(self, key, text):
        """Choose the first option that holds `text` in the select box with this key."""
        box = self.page.locator(f".st-key-{key} input")
        box.click()
        box.fill(text)
        self.page.get_by_role("option").filter(has_text=text).first.click()
        self.idle()

    def click(self, label):
        """Press a button."""
        self.page.get_by_role("button", name=label).first.click()
        self.idle()

    def click_map(self, key, x=0.5, y=0.5):
        """Click a map at shares of its width and height."""
        chart = self.page.locator(f".st-key-{key} {MAP}")
        chart.scroll_into_view_if_needed()
        box = chart.bounding_box()
        self.page.evaluate(STOP_CLOCK)
        self.page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])
        self.page.evaluate(START_CLOCK)
        self.idle()

    def coloured_spot(self, chart):
        """Wait for colour on a map. Give its largest patch's middle, for `click_map`."""
        deadline = time.monotonic() + PATIENCE / 2
        while (coloured := _coloured(chart.screenshot())).sum() < 30:
            assert time.monotonic() < deadline, "a map stayed blank"
        depth = distance_transform_edt(np.pad(coloured, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        return float(column / depth.shape[1]), float(row / depth.shape[0])

    def tip_at(self, key, x, y):
        """Point at a map, and give its tooltip."""
        box = self.page.locator(f".st-key-{key} {MAP}").bounding_box()
        self.page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
        return self.page.locator(f".st-key-{key}").locator(TIP).filter(visible=True).inner_text()

    def painted_maps(self):
        """How many maps are on show, once each of them has colour on it beyond the grey land."""
        maps = self.page.locator(MAP).filter(visible=True).all()
        for chart in maps:
            self.coloured_spot(chart)
        return len(maps)

    def query(self):
        """The parameters in the address bar."""
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))

    def text(self):
        """All the text of the page beside the sidebar."""
        return self.page.get_by_test_id("stMain").inner_text()

    def close(self):
        self.context.close()
        assert not self.outside, f"requests tried to leave this machine: {self.outside}"


def _leaves_loopback(url):
    parts = urlsplit(url)
    return parts.scheme not in ("data", "blob") and parts.hostname != HOST


def _coloured(png):
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int)
    return np.ptp(pixels, axis=2) > 40
