"""The briefing says what its reader needs, with true figures."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import zicore
from tests.briefing.cases import (
    COUNTIES,
    HOMES,
    county_forecast,
    county_set,
    read,
    true_figures,
    true_law,
    true_regions,
    two_digits,
)
from tests.forecasting.towns import TOWNS, strip, tonight, usual
from tests.priced import priced_fit, priced_set
from tests.sets import small_demo
from zicore.briefing.export import export
from zicore.briefing.provenance import Provenance
from zicore.files import Upload
from zicore.findings import Finding
from zicore.fitting.fitting import cached_fit
from zicore.labels import money


def briefed(result=None, data=None, provenance=None):
    return read(export(result or county_forecast(), data or county_set(), "html", provenance))


def test_the_headline_and_the_counties_are_scipys():
    (text, (headline, counties)), total = briefed(), true_figures(HOMES.sum())
    figures = [two_digits(total[name]) for name in ("q05", "mean", "q95")]
    assert headline.loc["Claims"].tolist() == [*figures, "54 inside the range"]
    assert "10,000 insured homes in the storm" in text
    assert (
        "half between {:g} and {:g} claims".format(*true_law(HOMES.sum()).ppf([0.25, 0.75])) in text
    )
    assert f"The chance of more than 25 claims is {total['p_exceed']:.0%}." in text
    assert f"It needs {total['adjusters']:g} adjusters" in text
    for (name, row), true in zip(counties.iterrows(), true_regions().itertuples(), strict=True):
        assert name.startswith(COUNTIES[true.region])
        assert row.tolist() == [
            f"{true.n_exposure:,}",
            two_digits(true.mean),
            f"{true.q05:g} to {two_digits(true.q95)}",
            str(true.observed),
            f"{true.adjusters:g}",
        ]


def test_unasked_it_has_no_adjusters_and_a_threshold_that_suits_the_storm():
    text, _ = briefed(zicore.forecast(county_forecast().fit, county_set(), "s00"))
    count, chance = map(int, re.search(r"more than (\d+) claims is (\d+)%", text).groups())
    assert count % 10 == 0 and 10 <= chance <= 40
    assert chance == round(100 * true_law(HOMES.sum()).sf(count))
    assert "djuster" not in text


@pytest.mark.parametrize(
    ("came", "said"), [(0, "0 below"), (190, "190 inside"), (191, "191 above")]
)
def test_what_came_is_placed_against_the_range_unless_the_storm_is_a_what_if(came, said):
    result = replace(county_forecast(), observed=came)
    assert briefed(result)[1][0]["What came"].item() == f"{said} the range"
    text, tables = briefed(replace(result, scale={"rain": 2}))
    assert tables[0]["What came"].item() == str(came) and "This is a what-if" in text


def test_the_maps_show_each_countys_weather_and_claims_and_name_it_on_its_own_shape():
    page = export(county_forecast(), county_set(), "html").decode()
    weather, claims = page.split("<svg")[1:]
    rain = county_set().exposure.head(4).set_index("county")["rain"][true_regions()["region"]]
    for svg, values in ((weather, rain), (claims, true_regions()["mean"])):
        shapes = re.findall(r'<path d="([^"]*)" fill="#(\w{6})\w\w"', svg)
        lightness = [sum(bytes.fromhex(fill)) for _, fill in shapes]
        by_value = np.array(lightness)[np.argsort(-values.to_numpy())]
        assert by_value.tolist() == sorted(lightness) and len(set(lightness)) > 2
    left, top, zoom = map(
        float, re.search(r"translate\((.*) (.*)\) scale\((.*)\)", claims).groups()
    )
    names = re.findall(r'class="region" x="([\d.]+)" y="([\d.]+)" dy="3">([^<]*)', claims)
    for (path, _), (x, y, name), county in zip(shapes, names, rain.index, strict=True):
        steps = (np.array(re.findall(r"-?\d+", ring), int) for ring in path.split("z")[:-1])
        rings = [zoom * each.reshape(-1, 2).cumsum(axis=0) + (left, top) for each in steps]
        assert any(shapely.contains_xy(shapely.Polygon(r), float(x), float(y)) for r in rings)
        assert name.startswith(COUNTIES[county])
    assert ">Houston<" in weather


def test_counties_come_first_with_their_own_forecast_and_zip_codes_say_where_they_lie():
    fit, data = priced_fit(), priced_set()
    reports = pd.DataFrame({"zip": ["77000", "77004"], "count": [40, 3]})
    asked = {"reported": reports, "reported_share": (0.4, 0.6)}
    by_zip = zicore.forecast(fit, data, "S0009", "zip", **asked)
    _, (headline, counties, zips) = briefed(by_zip, data)
    assert headline.loc["All claims, with the 43 reported", "Central"] == two_digits(
        43 + by_zip.total.mean
    )
    assert headline.loc["Loss, of all claims", "High"] == money(by_zip.loss.q95)
    harris = by_zip.regions.query("region < '77003'")["mean"].sum()
    assert counties.loc["Harris County", "To come"] == two_digits(harris)
    homes = data.exposure.drop_duplicates("zip").set_index("zip")["county"]
    for code, county in zips["Mostly in"].iloc[:-1].items():
        assert county == by_county(fit, data)[homes[code]]
    assert zips.index[-1] == "The other 18 ZIP codes"
    assert zips["To come"].iloc[-1] == two_digits(by_zip.regions["mean"][6:].sum())


def by_county(fit, data):
    return zicore.forecast(fit.of_counts, data, "S0009").regions.set_index("region")["name"]


def test_reports_by_cell_still_give_the_counties():
    data = small_demo()
    fit = cached_fit(data, "county", zicore.ModelSpec(weights="homes", amounts=False))
    storm = data.claims["storm_id"].value_counts().index[0]
    cell = zicore.forecast(fit, data, storm, "grid:20km").regions["region"][0]
    asked = {"reported": pd.DataFrame({"region": [cell], "count": [9]}), "reported_share": 0.5}
    result = zicore.forecast(fit, data, storm, "grid:20km", **asked)
    counties = briefed(result, data)[1][1]
    shown = pd.to_numeric(counties["To come"], errors="coerce").sum()
    assert shown == pytest.approx(result.total.mean, abs=0.5)


def test_it_says_when_it_was_issued_and_from_which_files_but_not_their_folders(tmp_path):
    fit = usual()[1]
    TOWNS.to_csv(tmp_path / "book.csv", index=False)
    grid = b"ncols 4\nnrows 1\nxllcorner 0\nyllcorner 50\ncellsize 1\n1 2 3 0\n"
    rain = zicore.Footprint(Upload("radar.asc", grid), units="in")
    storm = zicore.new_storm(fit, tmp_path / "book.csv", {"rain": rain}, date="2026-03-01")
    issued = datetime.datetime(2026, 3, 2, 9, 5, tzinfo=datetime.UTC)
    provenance = Provenance(tmp_path / "fit.json", in_us_units=True, issued=issued)
    text, _ = briefed(zicore.forecast(fit, storm, "new"), storm, provenance)
    assert "storm of 1 March 2026. Issued 2 March 2026, 09:05 UTC." in text
    assert "Homes: book.csv · Rain: radar.asc, converted from in · Fit: fit.json" in text
    assert "2,400 insured homes in the storm , of 3,200" in text and "rain 1 to 3 in." in text
    assert tmp_path.name not in text


def test_a_fit_with_no_past_says_what_it_lacks_and_one_with_it_gives_it():
    data, fit = usual()
    bare, full = (tonight(each, 60) for each in (fit, zicore.with_record(fit, data)))
    assert "The fit holds no past storms" in briefed(bare, bare.storm)[0]
    text, tables = briefed(full, full.storm)
    assert "Of the 8 worst past storms" in text and "The fit holds no" not in text
    came = data.claims.groupby("storm_id", observed=True)["count"].sum()
    like = tables[-1]["Claims"].iloc[1:]
    assert len(like) == 4 and like.tolist() == came[like.index].map("{:,}".format).tolist()


def test_a_grave_warning_stands_by_the_headline_and_none_is_lost_for_want_of_room():
    fit = usual()[1]
    storm = zicore.new_storm(fit, TOWNS, {"rain": strip([900] * 8)})
    result = zicore.forecast(fit, storm, "new")
    first = briefed(result, storm)[0].partition("Where")[0]
    assert "Read first" in first and "beyond the" in first and "Check the" not in first
    many = [Finding("other", f"Fault {k} is {'long ' * 40}here.") for k in range(20)]
    page = export(replace(result, findings=many), storm, "html").decode()
    text = read(page)[0]
    assert f"no room here for {20 - text.count('Fault')} more warnings" in text
    assert all(each.message in page for each in many)


def test_it_prints_what_weather_was_read_and_puts_a_backwards_what_if_first():
    result = tonight(usual()[1], 60, scale={"rain": 1.2})
    result = replace(result, findings=(*result.findings, Finding("weather_backwards", "Down.")))
    top, _, rest = briefed(result, result.storm)[0].partition(" Where ")
    assert "may go the wrong way" in top and "Wettest home: 60 mm" in rest
    assert (
        "may go the wrong way"
        not in briefed(replace(result, scale={}), result.storm)[0].partition(" Where ")[0]
    )


def test_a_storm_that_the_fit_saw_has_its_blind_forecast_beside_the_headline():
    data, fit = usual()
    fit = zicore.with_record(fit, data)
    worst = max(fit.past, key=lambda storm: storm.claims)
    text = briefed(zicore.forecast(fit, data, worst.storm_id), data)[0]
    assert f"A fit without it forecast {worst.hindcast.claims.central:,.0f} claims" in text


def test_a_table_says_when_its_highs_fall_short_of_the_headlines():
    fit, note = usual()[1], "These highs add up to less"
    full, mild = (tonight(fit, [rain, *[30] * 7]) for rain in (500, 30))
    assert full.regions["q95"].sum() < full.total.q95 and note in briefed(full, full.storm)[0]
    assert note not in briefed(mild, mild.storm)[0]
