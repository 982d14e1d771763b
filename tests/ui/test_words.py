"""What the pages call things, and how they write a column's values."""

import re

import numpy as np
import pytest

from tests.sets import small_demo
from tests.ui.apps import open_app
from zicore.data.assembly import make_set


@pytest.fixture(scope="module")
def book():
    """Homes with a year and an insured value."""
    demo = small_demo()
    rng, homes = (
        np.random.default_rng(0),
        demo.exposure.drop(columns=["age", "_row"], errors="ignore"),
    )
    homes = homes.assign(
        year_built=rng.integers(1950, 2000, len(homes)), tiv=rng.uniform(1e5, 5e5, len(homes))
    )
    return make_set(demo.storms, homes, demo.claims)


def everything_shown(app):
    texts = (*app.markdown, *app.caption, *app.warning, *app.get("html"), *app.get("plotly_chart"))
    tables = (each.value.to_string() + each.proto.columns for each in app.dataframe)
    return " ".join([*(str(each.proto) for each in texts), *tables]).replace("\\", "")


@pytest.mark.parametrize(
    ("page", "query"),
    [
        ("storms", {"map_of": "Year built", "summary": "Homes and weather"}),
        ("fit", {}),
        ("diagnostics", {"covariate": "Year built"}),
    ],
)
def test_a_year_is_written_as_a_year(book, page, query):
    terms = {"intensity": "year_built + log(tiv)", "zero": "none"}
    shown = everything_shown(open_app(page, book, model="policy", **terms, **query))
    assert re.search(r"(?<![\d.])19[5-9]\d\b", shown)
    assert not re.findall(r"(?<![\d,])1,9[5-9]\d(?![\d,]| claims)|1\.9\d*e\+03|%\{x:,", shown)
    assert not re.findall("Tiv|tIV", shown)
