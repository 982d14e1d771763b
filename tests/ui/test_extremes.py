"""Every page with the least that it can be given. A page may refuse, but never crash."""

from functools import cache

import pytest

from tests.sets import small_demo
from tests.ui.apps import ODD_NAME, maps, open_app, without_coordinates, words
from zicore.data.assembly import make_set
from zicore.evaluation.description import storm_table

PAGES = ("storms", "aggregation", "fit", "forecast", "diagnostics", "compare")


@cache
def with_a_lone_home():
    """Its first storm has one home, no claims and an odd name."""
    demo = small_demo()
    storm = demo.storms["storm_id"].iloc[0]
    others = demo.exposure["storm_id"] != storm
    return make_set(
        demo.storms.assign(name=[ODD_NAME, *demo.storms["name"][1:]]),
        demo.exposure[others | (demo.exposure.index == 0)],
        demo.claims[demo.claims["storm_id"] != storm],
        info=demo.info,
    )


def answered(app):
    return not app.error and any(map(app.get, ("plotly_chart", "bidi_component", "dataframe")))


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.parametrize("level", ["grid:0.05km", "grid:5000km"])
def test_one_home_no_claims_and_no_terms_at_the_ends_of_the_grid(page, level):
    data = with_a_lone_home()
    storm = data.storms["storm_id"].iloc[0]
    app = open_app(page, data, storm=storm, level=level, intensity="1", zero="1")
    assert answered(app)
    assert app.selectbox("choose_storm").format_func(storm).startswith(ODD_NAME)
    if page in ("storms", "aggregation", "forecast"):
        assert ODD_NAME in words(app)
    assert not any("<b>x" in text.value for text in (*app.markdown, *app.caption))


@pytest.mark.parametrize("page", PAGES)
def test_a_set_without_coordinates_or_dates(page):
    app = open_app(page, without_coordinates(), model="clustered")
    assert answered(app)
    assert not maps(app)


@pytest.mark.parametrize("page", ["diagnostics", "compare"])
def test_one_storm_leaves_nothing_to_test_on(page):
    worst = storm_table(small_demo()).nlargest(1, "claims")["storm_id"].item()
    app = open_app(page, small_demo().only(worst))
    assert "no observed storm to train on" in app.error[0].value


def test_a_set_outside_the_united_states_does_not_open_on_counties():
    demo = small_demo()
    moved = [
        table.drop(columns="county").assign(lon=table["lon"] + 105, lat=table["lat"] + 18)
        for table in (demo.exposure, demo.claims)
    ]
    app = open_app("storms", make_set(demo.storms.drop(columns="geometry"), *moved))
    assert answered(app)
    assert "County" not in app.selectbox("choose_level").options
