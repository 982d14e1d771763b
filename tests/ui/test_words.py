"""What the pages call things, and how they write a column's values."""

import re

import numpy as np
import pytest

from tests.fitting.tables import tables
from tests.sets import small_demo
from tests.ui.apps import open_app, words
from zicore.charts.text import for_analysts
from zicore.data.assembly import make_set
from zicore.glossary import SHRINKAGE, TERMS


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
    frames = (each.value.to_string() + each.proto.columns for each in app.dataframe)
    return " ".join([*(str(each.proto) for each in texts), *frames]).replace("\\", "")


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


def test_storms_that_all_had_claims_get_a_reliability_curve_of_their_ranges():
    data = make_set(*tables(storms=40, rate=30, psi=0.2, p=0))
    app = open_app("diagnostics", data, model="policy", intensity="rain + elevated", zero="none")
    charts = {each.proto.id.rpartition("-")[2]: each.proto.spec for each in app.get("plotly_chart")}
    assert "Share it held" in charts["reliability"] and "reliability_bins" not in charts
    assert "no chance of none to check" in words(app)


@pytest.mark.parametrize("page", ["diagnostics", "compare"])
def test_jargon_in_a_title_or_a_badge_has_its_meaning_at_hand(page):
    app = open_app(page, shrink="on", level="county")
    labels = [each for each in app.markdown if re.match(r"\*\*[^*]*\*\*$|:gray-badge", each.value)]
    used = [(term, each) for term in TERMS for each in labels if term.name in each.value]
    assert SHRINKAGE in dict(used)
    assert [term.name for term, each in used if term.meaning not in each.help] == []


def test_a_remedy_gives_the_plain_phrase_first_and_spares_a_column_of_that_name():
    assert for_analysts("Drop column 'shrinkage', or use shrinkage (--shrink).") == (
        "Drop column 'shrinkage', or use cautious estimates (shrinkage)."
    )


@pytest.mark.parametrize(
    ("page", "key", "meant"),
    [
        ("storms", "map_of", "TIV"),
        ("aggregation", "colour", "TIV"),
        ("diagnostics", "covariate", "tiv"),
    ],
)
def test_an_address_with_a_columns_released_label_still_opens_on_it(book, page, key, meant):
    terms = {"intensity": "year_built + log(tiv)", "zero": "none", key: "Tiv"}
    assert open_app(page, book, model="policy", **terms).selectbox(key).value == meant
