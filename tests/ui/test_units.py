"""The pages give a column the units that its set states."""

import json
import re

import numpy as np
import pytest

from tests.sets import small_demo
from tests.ui.apps import maps, open_app, words
from zicore import make_set
from zicore.data.columns import ColumnInfo


@pytest.mark.parametrize("page", ["storms", "aggregation", "fit", "diagnostics"])
def test_rain_in_inches_is_never_labelled_mm(page):
    data = small_demo().stating({"rain": "in"}, {})
    app = open_app(page, data, intensity="rain + elevated", zero="max_rain", log_scale="true")
    kinds = ("plotly_chart", "dataframe", "selectbox", "multiselect", "html")
    shown = " ".join(str(each.proto) for kind in kinds for each in app.get(kind))
    assert "ain (in)" in shown
    assert "(mm)" not in shown


def shown_by(app):
    kinds = ("plotly_chart", "dataframe", "html", "markdown", "caption")
    return " ".join(str(each.proto) for kind in kinds for each in app.get(kind))


@pytest.mark.parametrize("page", ["storms", "aggregation", "fit", "diagnostics"])
def test_inches_on_request_are_what_a_set_in_inches_shows(page):
    """`log(rain)` has the same slope in any units, so every figure must agree."""
    demo = small_demo()
    rows = demo.exposure[["storm_id", "lon", "lat", "county", "rain"]].astype({"rain": float})
    rows, storms = rows.assign(rain=rows["rain"] + 1), demo.storms[["storm_id", "start"]]
    claims = demo.claims[["storm_id", "county", "count"]]
    metric = make_set(storms, rows, claims, units={"rain": "mm"})
    american = make_set(storms, rows.assign(rain=rows["rain"] / 25.4), claims, units={"rain": "in"})
    asked = {"model": "policy", "intensity": "log(rain)", "zero": "none", "colour": "Rain"}
    apps = open_app(page, metric, us_units="on", **asked), open_app(page, american, **asked)
    assert "ain (in)" in shown_by(apps[0])
    offered = ["Inches and mph" in [each.label for each in app.sidebar.toggle] for app in apps]
    assert offered == [True, False]
    ours, theirs = ([each.proto.body for each in app.get("html")] for app in apps)
    assert ours == theirs  # the maps' legends
    if page == "storms":
        np.testing.assert_allclose(*(app.dataframe[0].value["max_rain"] for app in apps))
    if page == "aggregation":
        assert maps(apps[0])[0]["layers"][0]["tips"] == maps(apps[1])[0]["layers"][0]["tips"]
    if page == "fit":
        ours, theirs = (re.search(r"Rain from .*? claims", words(app))[0] for app in apps)
        assert ours == theirs and " in: " in ours
    if page == "diagnostics":
        ours, theirs = (json.loads(app.get("plotly_chart")[-3].proto.spec) for app in apps)
        assert "Rain (in)" in str(ours) and ours["data"][0]["x"] == theirs["data"][0]["x"]


@pytest.mark.parametrize(
    ("name", "units", "shown", "factor"),
    [
        ("wind", "m/s", "mph", 2.236936),
        ("gust", "kt", "mph", 1.150779),
        ("rain", "cm", "in", 0.393701),
        ("peak_rain", "mm/h", "in/h", 0.03937),
        ("surge", "m", "m", 1),
        ("rain_mm", "mm", "in", 0.03937),
        ("track_km", "km", "km", 1),
    ],
)
def test_which_columns_are_shown_in_inches_and_mph(name, units, shown, factor):
    record, found = ColumnInfo(name, units, role="weather").displayed(in_us_units=True)
    assert (record.units, found) == (shown, pytest.approx(factor, rel=1e-5))


@pytest.mark.parametrize(
    ("name", "units", "label"),
    [
        ("rain_mm", "mm", "Rain (in)"),
        ("gust_m_s", "m/s", "Gust (mph)"),
        ("rain_in", "in", "Rain in"),
    ],
)
def test_a_converted_column_loses_the_units_in_its_name(name, units, label):
    assert ColumnInfo(name, units, role="weather").displayed(in_us_units=True)[0].label == label
