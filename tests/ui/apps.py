"""The dashboard under Streamlit's AppTest, which runs its scripts without a browser."""

import json
import os
import time
from dataclasses import replace
from pathlib import Path

from streamlit.testing.v1 import AppTest

from tests.sets import small_demo
from zicore.data.assembly import make_set
from zicore.data.library import save_set, saved_sets
from zicore.data.storage import write_set
from zicore.files import cache_folder
from zicore.ui.shared.sets import saved_choice

ROOT = Path(__file__).parents[2]
PATIENCE = 120
ODD_NAME = "<b>x</b> [a](b) $1$"


def without_coordinates():
    demo = small_demo()
    drop = ["lon", "lat", "county"]
    return make_set(
        demo.storms[["storm_id"]].assign(name=ODD_NAME),
        demo.exposure.drop(columns=drop),
        demo.claims.drop(columns=drop),
        info=replace(demo.info, synthetic=False, intensity="log1p(rain)", zero="1"),
    )


def small_set_folder():
    """The small demo on disk."""
    folder = cache_folder() / "small-demo"
    if not folder.exists():
        write_set(small_demo(), folder)
    return folder


def offered(data):
    """Save a set where the dashboard finds it, and give its name in the URL."""
    name = f"set {data.fingerprint[:8]}"
    if name not in saved_sets():
        save_set(data, name)
    return saved_choice(name)


def open_app(page, data=None, /, **query):
    """Open a page on a StormSet, by default the small demo, with these URL parameters.

    The model is the paper's, which is the quickest to fit. `model=None` opens as a visitor does.
    """
    app = AppTest.from_file(os.fspath(ROOT / "app.py"), default_timeout=PATIENCE)
    query = {"data": offered(data or small_demo()), "model": "published", **query}
    app.query_params.update({name: value for name, value in query.items() if value is not None})
    return settle(app.switch_page(f"pages/{page}.py"))


def upload(app, name, content):
    """Drop a file on the Data page."""
    drop_zone = next(box for box in app.file_uploader if box.key.startswith("upload_files"))
    drop_zone.set_value([(name, content, "application/octet-stream")])
    return settle(app)


def maps(app):
    """The scene of each map on the page."""
    return [json.loads(each.proto.json) for each in app.get("bidi_component")]


def table_with(app, column):
    """The page's first table that has this column."""
    return next(each.value for each in app.dataframe if column in each.value)


def words(app):
    """The page's text as a browser would show it."""
    return " ".join(text.value for text in (*app.markdown, *app.info)).replace("\\", "")


def settle(app):
    """Run an app or a changed widget, and again until no job shows its progress."""
    deadline = time.monotonic() + PATIENCE
    while True:
        app = app.run()
        assert not app.exception, [*app.exception[0].stack_trace, app.exception[0].value]
        if not any((button.key or "").startswith("cancel_") for button in app.button):
            return app
        assert time.monotonic() < deadline, "a job did not finish"
        time.sleep(0.1)
