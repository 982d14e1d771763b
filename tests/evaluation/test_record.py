"""The track record is blind to each storm, and like storms are chosen without their claims."""

import json
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zicore
from tests.briefing.cases import county_forecast, county_set
from tests.forecasting.towns import TOWNS, history, tonight, usual
from tests.priced import SPEC, priced_tables
from zicore.briefing.past import of_the_same_days, record_line
from zicore.evaluation import record
from zicore.evaluation.likeness import like_storms, past_storms
from zicore.evaluation.record import recorded
from zicore.fitting.past import Hindcast
from zicore.spans import Span

PLAIN = zicore.ModelSpec(intensity="1", zero="none")


def totals(data, column="count"):
    return data.claims.groupby("storm_id", observed=True)[column].sum()


def test_each_of_the_worst_storms_is_forecast_from_the_others_as_scipy_would():
    claims = totals(county_set())
    worst = recorded(zicore.with_record(county_forecast().fit, county_set()).past)
    assert [(s.storm_id, s.claims) for s in worst] == list(claims.nlargest(8).items())
    for storm in worst:
        others, sizes = claims.drop(storm.storm_id), np.geomspace(0.2, 5, 2000)[:, None]
        fits = stats.nbinom.logpmf(others, sizes, sizes / (sizes + others.mean())).sum(axis=1)
        size = sizes[fits.argmax(), 0]
        law, made = stats.nbinom(size, size / (size + others.mean())), storm.hindcast
        assert made.n_storms == 59 and made.claims.central == round(others.mean())
        assert made.claims.high == pytest.approx(law.ppf(0.95), abs=5.5)
        assert made.claims.central < round(claims.mean())


def test_a_storm_that_the_fit_never_saw_gets_that_fits_own_forecast():
    data = county_set()
    worst = totals(data).idxmax()
    fit = zicore.fit(
        data, "county", PLAIN, storms=[s for s in totals(data).index[:30] if s != worst]
    )
    first = recorded(zicore.with_record(fit, data).past)[0]
    made = first.hindcast
    assert (made.n_storms, made.claims) == (fit.n_storms, zicore.forecast(fit, data, worst).span)


def test_losses_that_came_and_their_forecasts_are_all_in_the_latest_prices():
    storms, exposure, claims = priced_tables(6)
    storms = storms.assign(start=pd.to_datetime([f"{y}-06-01" for y in (*range(2001, 2006), 2015)]))
    data, spec = zicore.make_set(storms, exposure, claims), replace(SPEC, inflation=10)
    past = zicore.with_record(zicore.fit(data, "county", spec), data).past
    paid = totals(data, "amount").to_numpy()
    assert [s.loss for s in past] == pytest.approx(paid * 1.1 ** np.array([14, 13, 12, 11, 10, 0]))
    blind = zicore.fit(data, "county", spec, storms=storms["storm_id"][:5])
    loss = zicore.forecast(blind, data, "S0005", parameter_uncertainty=True).loss
    assert loss.prices.last_year == 2015 and past[-1].hindcast.loss == loss.span


def test_the_line_counts_the_misses_and_names_the_worst_and_the_latest():
    fit = county_forecast().fit
    base = past_storms(fit, county_set())
    made = Hindcast(9, Span(10, 100, 300), Span(1e5, 1e6, 3e6), 0.9)
    came = {"2001": (400, 2e6), "2004": (50, 4e6), "2003": (5, None), "2002": (300, 1e5)}
    past = [
        replace(storm, day=f"{year}-01-01", claims=claims, loss=loss, hindcast=made)
        for storm, (year, (claims, loss)) in zip(base, came.items(), strict=False)
    ]
    fit = replace(fit, past=(*past, base[9]))
    line = (
        "Of the 4 worst past storms, each forecast by a fit that had not seen it, 2 came inside "
        "the range of claims, 1 above it, 1 below it. The range of loss held for 2 of 3. It placed "
        "the claims better than counting homes in 0 of 4. The worst miss was "
        "s02 (2003): 100 claims were forecast, and 5 came."
    )
    assert record_line(fit, past[1]) == line
    assert (
        record_line(fit)
        == f"{line} The latest was s01 (2004): 100 claims were forecast, and 50 came."
    )


def test_a_storm_that_cannot_be_tested_is_named_and_not_dropped():
    def roof(rows):
        return np.where(rows["storm_id"] == "S2", "thatch", np.tile(["tile", "slate"], 16))

    data = history(lambda rows: 0.001 * rows["rain"], n_storms=4, roof=roof)
    spec = zicore.ModelSpec(weights="homes", intensity="roof", zero="none", shrink=True)
    fit = zicore.with_record(zicore.fit(data, "region", spec), data)
    assert "thatch" in fit.past[2].untested
    assert record_line(fit).startswith("Of the 3 past") and "Not tested: S2." in record_line(fit)


def test_a_past_storm_has_the_weighted_weather_of_its_homes():
    data = zicore.make_set(*priced_tables(6))
    storm = past_storms(zicore.fit(data, "county", SPEC), data)[3]
    rows = data.exposure.query("storm_id == 'S0003'")
    mean = np.average(rows["rain"], weights=rows["weight"])
    assert storm.profile.weather["rain"] == pytest.approx((mean, rows["rain"].max()), rel=1e-5)
    assert (storm.profile.homes, storm.day) == (24_000, "2014-06-01")


def test_a_storms_twin_is_most_like_it_whatever_came_and_it_is_not_like_itself():
    data, fit = usual()
    past = past_storms(fit, data)
    rain = data.exposure.query("storm_id == 'S7'")["rain"].to_numpy()
    like = [s.storm_id for s in like_storms(tonight(fit, rain), past)]
    shuffled = [replace(s, claims=k) for k, s in enumerate(past)]
    assert like[0] == "S7"
    assert [s.storm_id for s in like_storms(tonight(fit, rain), shuffled)] == like
    assert [s.storm_id for s in like_storms(zicore.forecast(fit, data, "S7"), past)][:3] == like[1:]


def test_a_far_larger_book_is_still_matched_by_its_weather():
    data, fit = usual()
    past, book = past_storms(fit, data), TOWNS.assign(weight=400_000)
    means = []
    for rain in (25, 110):
        like = like_storms(tonight(fit, rain, book), past)
        means.append(np.mean([s.profile.weather["rain"][0] for s in like]))
    assert means[0] == pytest.approx(25, abs=4) and means[1] > 75  # the wettest had 74 to 89 mm


def test_the_command_saves_a_record_unless_told_not_to_or_the_set_is_large(
    run_cli, tmp_path, monkeypatch
):
    zicore.write_set(data := zicore.make_set(*priced_tables(4)), tmp_path / "set")

    def saved(*flags):
        model = (
            "--level",
            "county",
            "--preset",
            "policy",
            "--intensity",
            "log(rain)",
            "--zero",
            "none",
        )
        assert run_cli("fit", tmp_path / "set", *model, "--save", tmp_path / "f", *flags)[0] == 0
        return zicore.load_fit(tmp_path / "f")

    assert saved().past == zicore.with_record(zicore.fit(data, "county", SPEC), data).past
    bare = saved("--no-record")
    assert len(bare.past) == 4 and "holds no track record" in record_line(bare)
    monkeypatch.setattr(record, "QUICK_ROWS", 10)
    assert not recorded(saved().past) and len(recorded(saved("--record").past)) == 4


def test_a_saved_record_opens_whole():
    path = Path(__file__).parents[1] / "fixtures" / "fit-v3-record.json"
    first, saved = zicore.load_fit(path).past[0], json.loads(path.read_text())["fit"]["past"][0]
    assert astuple(first.hindcast.loss) == tuple(saved["hindcast"]["loss"].values())
    assert (first.claims, first.profile.harm) == (saved["claims"], saved["profile"]["harm"])


def test_a_storm_is_known_by_its_day_homes_and_claims_though_another_set_renumbers_it():
    storms, exposure, claims = priced_tables(6)
    data = zicore.make_set(storms, exposure, claims)
    fit = zicore.fit(data, "county", SPEC.of_counts, storms=storms["storm_id"][:3])
    fit = record.with_past(fit, data, record=False)
    swap = {"storm_id": {"S0000": "S0005", "S0005": "S0000"}}
    other = zicore.make_set(*(table.replace(swap) for table in (storms, exposure, claims)))
    for storm, was in swap["storm_id"].items():
        result = zicore.forecast(fit, other, storm)
        assert result.is_training_storm == (was == "S0000")
        assert was not in [each.storm_id for each in like_storms(result, fit.past)]


def test_a_hindcasts_lift_is_how_much_likelier_it_made_the_claims_regions():
    data, fit = usual()
    worst = recorded(zicore.with_record(fit, data).past)[0]
    others = [each for each in fit.storm_ids if each != worst.storm_id]
    rows = zicore.forecast(
        zicore.fit(data, "region", fit.spec, storms=others), data, worst.storm_id
    ).regions
    by_model, by_homes = (
        stats.multinomial.logpmf(
            rows["observed"].to_numpy(), worst.claims, (rows[name] / rows[name].sum()).to_numpy()
        )
        for name in ("mean", "n_exposure")
    )
    assert worst.hindcast.lift == pytest.approx(np.exp((by_model - by_homes) / worst.claims), 1e-3)
    assert worst.hindcast.lift > 1.1


@pytest.mark.parametrize(("day", "is_near"), [("2014-06-05", True), ("2014-07-05", False)])
def test_a_new_storm_of_a_past_ones_days_may_have_been_seen(day, is_near):
    data = zicore.make_set(*priced_tables(6))
    fit = zicore.fit(data, "county", SPEC.of_counts)
    storm = zicore.new_storm(fit, data, {}, values={"rain": 80}, date=day)
    said = of_the_same_days(zicore.forecast(fit, storm, "new"), past_storms(fit, data))
    assert ("S0003 (2014)" in said) == is_near == bool(said)
