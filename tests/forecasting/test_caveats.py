"""A forecast never passes the homes, and says how little it knows."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import zicore
from tests.briefing.cases import read
from tests.forecasting.towns import NAMES, TOWNS, fitted, history, said, strip, tonight, usual
from zicore.briefing.export import export
from zicore.briefing.report import conditions, summary


@cache
def steep(preset):
    return fitted(history(lambda rows: (rows["rain"] / 300) ** 3), preset=preset)


@given(
    rain=st.lists(st.floats(0, 900), min_size=8, max_size=8),
    homes=st.lists(st.integers(1, 500), min_size=8, max_size=8),
    preset=st.sampled_from(["recommended", "policy", "clustered", "published", "mzinb"]),
    options=st.sampled_from(
        [{}, {"scale": {"rain": 2}}, {"reported_total": 1, "reported_share": 0.1}]
    ),
)
def test_no_figure_passes_the_homes(rain, homes, preset, options):
    result = tonight(steep(preset), [300, *rain[1:]], TOWNS.assign(weight=homes), **options)
    figures = ["mean", "q05", "q50", "q95", "planned_claims"]
    assert result.regions[figures].le(result.regions["n_exposure"] + 1e-9, axis=0).all(axis=None)
    assert max(vars(result.total)[name] for name in figures) <= result.homes_in_storm + 1e-9
    assert result.exceedance.query("claims >= @result.homes_in_storm")["chance"].sum() == 0
    assert result.total.mean == pytest.approx(result.regions["mean"].sum())


@pytest.mark.parametrize("uncertain", [False, True])
def test_the_limit_is_a_homes_own_at_any_level_and_is_said(uncertain):
    fit, rain = steep("recommended"), [900] + [30] * 7
    by_town, as_one = (
        tonight(fit, rain, level=level, parameter_uncertainty=uncertain)
        for level in (None, "points")
    )
    assert by_town.regions["mean"][0] == pytest.approx(400, rel=0.01)
    assert as_one.total.mean == pytest.approx(by_town.total.mean)
    assert "400 homes more than one claim each" in said(by_town, "warning")["held_to_homes"]
    assert "held_to_homes" not in said(tonight(fit, 40))


def test_a_history_with_several_claims_a_home_has_no_limit():
    data = usual()[0]
    rows = zicore.make_set(data.storms, data.exposure.assign(weight=2), data.claims)
    result = tonight(fitted(rows), 80, TOWNS.assign(weight=2))
    assert result.total.mean > 16 and "more_claims_than_homes" in said(result, "warning")


def test_a_conversion_that_rests_on_assumed_units_warns_and_stated_ones_are_used():
    data = usual()[0]
    wind = {"wind": strip([40] * 8, "mph")}
    assumed, stated = (
        zicore.new_storm(fitted(each, "log(wind)"), TOWNS, wind)
        for each in (data, data.stating({"wind": "mph"}, None))
    )
    assert "from mph to m/s" in said(assumed, "warning")["units_assumed"]
    assert "units_assumed" not in said(stated)
    assert [storm.weather["wind"]["max"] for storm in (assumed, stated)] == pytest.approx(
        [17.8816, 40]
    )
    unconverted = zicore.new_storm(
        fitted(data, "log(wind)"), TOWNS, {"wind": strip([9] * 8, "m s-1")}
    )
    assert "units_assumed" not in said(unconverted)


def test_a_place_keeps_its_history_under_another_spelling_and_new_places_are_counted():
    fit = usual()[1]
    spelled = ["ALTON ", "Saint Barry", "corby.", "Derby", "Epsom", *NAMES[5:]]
    same, other = (tonight(fit, 50, TOWNS.assign(region=names)) for names in (NAMES, spelled))
    assert other.regions["mean"].tolist() == pytest.approx(same.regions["mean"].tolist())
    assert "places_unseen" not in said(other)
    book = TOWNS.assign(region=["Altona", *NAMES[1:]], weight=[1200] + [400] * 7)
    assert said(tonight(fit, 50, book), "warning")["places_unseen"].startswith("30% of the homes")


@pytest.mark.parametrize(
    ("rate", "code"),
    [
        (lambda x: 0.5 / x, "weather_backwards"),
        (lambda x: 0.004 * np.exp(np.log(x / 45) ** 2), "weather_backwards"),
        (lambda x: 0.03 * np.exp(-(np.log(x / 60) ** 2)), "curve_turns_down"),
        (lambda x: 0.0003 * x, None),
    ],
    ids=["throughout", "at the low end", "at the high end", "never"],
)
def test_more_of_any_weather_meaning_fewer_claims_is_named(rate, code):
    data = history(lambda rows: rate(rows["rain"]), qpe=lambda rows: rows["rain"])
    fit = fitted(data, "log1p(qpe)")
    for result in (fit, zicore.forecast(fit, data, "S1")):
        warned = {c for c, text in said(result, "warning").items() if "'qpe'" in text}
        assert warned == ({code} - {None})


def test_fewer_claims_farther_from_the_track_is_no_fault():
    data = history(lambda rows: 0.5 / rows["track_km"], track_km=lambda rows: rows["rain"])
    assert not said(fitted(data, "log(track_km)"), "warning")


def test_more_claims_farther_from_the_track_is_warned_of():
    data = history(lambda rows: 0.0003 * rows["track_km"], track_km=lambda rows: rows["rain"])
    assert "'track_km'" in said(fitted(data, "log(track_km)"), "warning")["weather_backwards"]


def test_a_zero_part_that_silences_wet_storms_is_named():
    data = history(lambda r: 0.02 * (r.groupby("storm_id")["rain"].transform("max") < 90))
    assert "'max_rain'" in said(fitted(data, "1", "log(max_rain)"), "warning")["weather_backwards"]


@pytest.mark.real_data
def test_californias_peak_rain_is_named(real_data):
    data = zicore.read_set(real_data / "california")
    terms = "log1p(rain) + log1p(peak_rain) + log(vapour) + log1p(earlier_rain) + soil + coastal"
    fit = zicore.fit(data, "county", replace(usual()[1].spec, intensity=terms))
    assert any("'peak_rain' works backwards" in each.message for each in fit.findings)


def test_a_range_of_shares_is_the_mixture_of_its_shares():
    fit, book = fitted(usual()[0], preset="policy"), TOWNS.assign(weight=100_000)
    prior = tonight(fit, 60, book).total.mean
    r = 1 / fit.coefficients.set_index("term")["estimate"]["psi"]
    shares = np.linspace(0.3, 0.5, 2001)
    # Given 4,000 reports, the storm effect is gamma, so the rest is negative binomial.
    rest = stats.nbinom(r + 4000, (r + shares * prior) / (r + prior))
    result = tonight(fit, 60, book, reported_total=4000, reported_share=(0.3, 0.5))
    assert result.total.mean == pytest.approx(rest.mean().mean(), rel=1e-4)
    reached = [rest.cdf(n).mean() for n in (result.total.q05, result.total.q50, result.total.q95)]
    assert reached == pytest.approx([0.05, 0.5, 0.95], abs=0.002)
    assert "share_exact" not in said(result)
    exact = tonight(fit, 60, book, reported_total=4000, reported_share=0.4)
    assert "exactly 40%" in said(exact, "warning")["share_exact"] + conditions(exact)[0]


@pytest.mark.parametrize("preset", ["policy", "clustered"])
def test_a_total_alone_gives_the_total_that_a_table_gives(preset):
    fit, table = fitted(usual()[0], preset=preset), TOWNS[["region"]].assign(count=np.arange(8))
    typed = tonight(fit, 60, reported_total=28, reported_share=0.5)
    assert vars(typed.total) == pytest.approx(
        vars(tonight(fit, 60, reported=table, reported_share=0.5).total)
    )


def test_under_hotspots_a_total_alone_agrees_with_simulated_storms():
    fit, rng = usual()[1], np.random.default_rng(0)
    psi, phi = fit.coefficients.set_index("term")["estimate"][["psi", "phi"]]
    means = tonight(fit, 60).total.mean * rng.gamma(1 / psi, psi, 2_000_000)
    claims = rng.poisson(rng.gamma(means / phi, phi))
    rest = (claims - 60)[rng.binomial(claims, 0.4) == 60]
    result = tonight(fit, 60, reported_total=60, reported_share=0.4).total
    assert [result.mean, result.q05, result.q95] == pytest.approx(
        [rest.mean(), *np.quantile(rest, [0.05, 0.95])], rel=0.02
    )


def test_the_command_takes_a_total_and_a_range_and_keeps_final_claims_apart(run_cli, tmp_path):
    data, fit = usual()
    zicore.write_set(data, tmp_path / "set")
    zicore.save_fit(fit, tmp_path / "fit.json")
    line = ("forecast", tmp_path / "fit.json", tmp_path / "set", "--storm", "S3")
    asked = ("--reported-total", 40, "--reported-share", "0.3:0.5")
    printed = json.loads(run_cli(*line, *asked, "--json")[1])
    result = zicore.forecast(fit, data, "S3", reported_total=40, reported_share=(0.3, 0.5))
    assert (printed["total"]["mean"], printed["reported_share_range"]) == (
        result.total.mean,
        [0.3, 0.5],
    )
    assert " ".join(map(str, asked)) in " ".join(result.flags())
    sentences = re.split(r"(?<=\.) ", summary(result))
    final = [text for text in sentences if re.search("final|Observed|in all", text)]
    assert len(final) >= 2 and not any("to come" in text for text in final)
    assert f"{40 + result.total.q05:,} to {40 + result.total.q95:,}" in summary(result)
    for share in ("0.5:0.3", "0:0.5", "30:50", "a:b", "0.3:"):
        assert run_cli(*line, *asked[:3], share)[0] == 2


@pytest.mark.parametrize("column", ["county", "region"])
@pytest.mark.parametrize("names", [["Harris", "Galveston"], ["Galveston"]])
def test_a_countys_name_is_not_taken_for_the_cell_of_its_town(column, names):
    homes = pd.DataFrame({"lon": [-95.4, -94.8, -95.0], "lat": [29.8, 29.3, 29.4], "weight": 900})
    storm = zicore.new_storm(
        fit := fitted(usual()[0], preset="policy"), homes.assign(rain=60, region="x"), {}
    )
    assert "Galveston" in zicore.forecast(fit, storm, "new", "community").regions["name"].tolist()
    table = pd.DataFrame({column: names, "count": 9})
    known = zicore.forecast(
        fit, storm, "new", "community", reported=table, reported_share=0.5
    ).known
    assert sorted(known.query("count > 0")["name"]) == sorted(f"{name} County" for name in names)


def test_a_fit_on_few_storms_says_so_and_its_briefing_allows_for_it():
    data = history(lambda rows: 0.0003 * rows["rain"], n_storms=6)
    fit = fitted(data)
    plain, wide = (
        zicore.forecast(fit, data, "S1", parameter_uncertainty=on) for on in (False, True)
    )
    assert "only 6 storms" in said(fit, "warning")["few_storms"]
    assert "too narrow. Allow for" in said(plain, "warning")["few_storms"]
    assert wide.total.q95 > plain.total.q95
    text, (headline, *_) = read(export(plain, data, "html"))
    assert headline[["Low", "High"]].iloc[0].tolist() == [f"{wide.total.q05}", f"{wide.total.q95}"]
    assert text.index("The fit has seen this storm") < text.index("Where")
    assert "only 6 past storms" in text
    assert "few_storms" not in said(zicore.forecast(usual()[1], usual()[0], "S1"))


@pytest.mark.parametrize(("count", "share"), [(600, 0.5), (1500, (0.8, 0.9)), (3100, 0.3)])
def test_a_reported_total_that_fills_a_town_passes_to_the_others(count, share):
    asked = {"reported_total": count, "reported_share": share}
    by_town, as_one = (
        tonight(steep("recommended"), [300] + [120] * 7, level=level, **asked)
        for level in (None, "points")
    )
    total, towns = by_town.total, by_town.regions
    assert (
        total.mean
        == pytest.approx(as_one.total.mean, rel=1e-6)
        == pytest.approx(towns["mean"].sum())
    )
    assert total.q05 <= round(total.mean) <= total.q95 <= 3200 - count
    assert towns["planned_claims"].max() == 400 and (towns["mean"] <= towns["q95"] + 1).all()


def test_reports_from_homes_that_the_storm_missed_are_named_beside_the_total():
    table = pd.DataFrame({"region": ["Alton", "Hythe"], "count": [5, 60]})
    result = tonight(usual()[1], [50] * 7 + [0], reported=table, reported_share=0.5)
    assert "That leaves out 60 reported where the storm reached no home." in summary(result)
    assert "the footprint missed them" in said(result, "warning")["reported_unknown_regions"]


def test_regions_far_smaller_than_a_hotspot_are_named():
    fit = fitted(history(lambda r: np.random.default_rng(0).gamma(0.1, 0.5, len(r))), "1")
    assert "regions_too_small" in said(tonight(fit, 50, TOWNS.assign(weight=1)), "warning")
    assert "regions_too_small" not in said(tonight(fit, 50))


def test_a_seen_storm_is_known_in_a_renamed_copy_of_its_set_and_not_in_another_set():
    data, fit = usual()
    copy, other = (
        replace(each, info=replace(data.info, title="Copy"))
        for each in (data, history(lambda rows: 0.001 * rows["rain"]))
    )
    assert [zicore.forecast(fit, each, "S1").is_training_storm for each in (copy, other)] == [
        True,
        False,
    ]


def test_a_record_peak_is_named_once_though_few_homes_have_it():
    data, _ = usual()
    fit, record = fitted(data, zero="log(max_rain)"), data.exposure["rain"].max()
    homes = TOWNS.assign(weight=[1, *[400] * 7])
    peaked = tonight(fit, [1.2 * record, *[60] * 7], homes)
    assert "The storm's highest rain reaches" in said(peaked)["beyond_training"]
    everywhere = tonight(fit, 1.2 * record, homes).findings
    assert [each.code for each in everywhere].count("beyond_training") == 1
    assert "beyond_training" not in said(tonight(fit, 60, homes))
