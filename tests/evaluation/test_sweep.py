import numpy as np
import pandas as pd
import pytest

from tests.sets import small_demo
from zicore.data.assembly import make_set
from zicore.errors import InputError
from zicore.evaluation.splits import Split
from zicore.evaluation.sweep import Sweep, SweptLevel, sweep, sweep_levels
from zicore.findings import warnings_of
from zicore.fitting.fitting import fit
from zicore.fitting.prediction import predict
from zicore.levels.level import Level, resolve_level
from zicore.model.spec import PRESETS, ModelSpec

SPEC = ModelSpec(intensity="log1p(rain) + elevated", zero="1")
SPLIT = Split(test_from=2019)


def by_county():
    data = small_demo()
    claims = data.claims[["storm_id", "county", "count"]]
    return make_set(data.storms, data.exposure, claims, info=data.info)


def astray_by_county():
    """Every second row of claims names a county with no homes. Its coordinates are right."""
    data = small_demo()
    county = data.claims["county"].astype(str).mask(np.arange(len(data.claims)) % 2 == 0, "06037")
    return make_set(data.storms, data.exposure, data.claims.assign(county=county), info=data.info)


def sweep_of(**models):
    """A sweep of made-up scores: each keyword is a level's kind, with the models' scores."""
    steps = tuple(
        SweptLevel(Level(kind), {f"m{at}": pd.DataFrame({"rps": x}) for at, x in enumerate(scores)})
        for kind, scores in models.items()
    )
    return Sweep(tuple(step.level for step in steps), steps[0].level, steps)


def test_levels_run_from_fine_to_coarse_with_no_grid_twice():
    names = [level.name for level in sweep_levels(small_demo(), for_fitting=True)]
    assert names[:3] == ["community", "grid:20km", "grid:30km"]
    assert names.index("county") < names.index("grid:200km")
    assert "grid:10km" not in names  # the same cells as community
    assert [level.name for level in sweep_levels(by_county(), for_fitting=True)] == ["county"]


def test_every_level_is_scored_on_the_same_outcomes():
    data, levels = small_demo(), ["community", "grid:50km", "county"]
    arrivals = list(sweep(data, levels, SPEC, SPLIT, "community"))
    assert [len(so_far.steps) for so_far in arrivals] == [1, 2, 3]
    table = arrivals[-1].scores("mae").set_index(["level", "model"])
    (part,) = SPLIT.partitions(data)
    for level in levels:
        fitted = fit(data, level, SPEC, storms=part.train)
        regions = predict(fitted, data, "community", storms=part.test).regions
        errors = (regions["mean"] - regions["observed"]).abs().groupby(regions["storm_id"]).mean()
        rows = table.loc[level]
        assert rows.index.tolist() == ["As published", "MZINB", "MZINB per policy"]
        own, *baselines = rows["value"]
        assert own == pytest.approx(errors.mean())
        assert rows["skill"].tolist()[1:] == pytest.approx(1 - own / np.array(baselines))
    slopes = arrivals[-1].coefficients().query("level == 'county' and model == 'As published'")
    expected = fitted.coefficients.query("part == 'intensity'")
    assert slopes["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


def test_the_interval_of_skill_covers_the_truth_95_times_in_100():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        size = rng.gamma(2, size=300)
        pair = 0.8 * size * rng.gamma(4, 1 / 4, 300), size * rng.gamma(4, 1 / 4, 300)
        row = sweep_of(county=pair).scores().iloc[1]
        covered.append(row["lower"] < 0.2 < row["upper"])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


def test_the_verdict_names_the_best_level_and_those_not_clearly_worse():
    best, noise = np.linspace(1, 2, 50), np.tile([-0.5, 0.5], 25)
    result = sweep_of(county=[best + 1 + noise], community=[best], region=[best + 0.01 + noise])
    assert result.verdict().endswith("at Community (0.1°). Not clearly worse: Region column.")
    near = [best + 0.01 + noise]
    result = sweep_of(county=[best + 1 + noise], community=[best], region=near, points=near)
    assert result.verdict().endswith("Clearly worse: County. The rest are not.")
    beaten = sweep_of(county=[best + 1 + noise, best / 2], community=[best, best * 2])
    assert beaten.verdict().endswith("worse. “m1” has a lower error still, fitted at County.")


def lifts_by_level(log_lifts):
    """A sweep of grids of 10, 20, ... km, from log lifts as (levels, models, storms)."""
    steps = tuple(
        SweptLevel(
            resolve_level(f"grid:{10 * (at + 1)}km", small_demo()),
            {f"m{k}": pd.DataFrame({"log_lift": x}) for k, x in enumerate(models)},
        )
        for at, models in enumerate(log_lifts)
    )
    return Sweep(tuple(step.level for step in steps), steps[0].level, steps)


@pytest.mark.parametrize("noise", ["normal", "skewed", "drifting"])
def test_with_no_effect_the_sweep_cries_wolf_at_most_5_times_in_100(noise):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(300):
        values = (
            rng.gamma(0.5, size=(8, 1, 60)) if noise == "skewed" else rng.normal(size=(8, 1, 60))
        )
        if noise == "drifting":  # neighbouring levels are alike, and a few storms weigh most
            values = values.cumsum(axis=0) * rng.lognormal(size=60)
        result = lifts_by_level(values)
        quiet = "No other level is clearly worse" in result.verdict("lift")
        alarms.append(not quiet or "data pays" in result.answer())
    assert np.mean(alarms) <= 0.06


def test_the_answer_sets_the_finest_level_against_the_coarsest():
    noise = np.tile([-0.01, 0.01], 20)
    levels = [[np.log(lift) + turn * noise] for lift, turn in ((1.2, 1), (1.2, -1), (1.1, 0))]
    result = lifts_by_level(levels)
    assert result.scores("lift")["value"].tolist() == pytest.approx([1.2, 1.2, 1.1])
    assert result.answer().startswith("Finer claims data pays. The lift of “m0” is 1.20 when")
    assert result.answer().endswith("a gain of +9.1% (95% interval +8.7% to +9.4%).")
    assert [step.level for step in result.clearly_worse("lift")] == [result.levels[2]]
    assert lifts_by_level(levels[::-1]).answer().startswith("Finer claims data does not pay.")
    assert lifts_by_level(levels[:2]).answer().startswith("Finer claims data shows no clear gain.")
    assert "cannot show" in lifts_by_level(levels[:1]).answer()
    assert "There is no lift" in lifts_by_level(np.full((2, 1, 5), np.nan)).verdict("lift")


def test_a_baseline_that_leads_by_chance_is_said_to():
    noise = np.tile([-1.0, 1.0], 20)
    result = lifts_by_level([[0 * noise, 0.1 + noise], [0 * noise - 1, noise - 1]])
    assert result.verdict("lift").endswith(", which could be chance.")
    assert result.answer(rival="m1").endswith("That of “m1” goes from 1.11 to 0.37.")
    assert result.scores("lift")["skill"][1] == pytest.approx(np.expm1(-0.1))


def test_a_level_that_cannot_be_fitted_is_named_and_the_rest_go_on():
    *_, result = sweep(by_county(), ["community", "county"], SPEC, SPLIT, "county")
    assert set(result.scores()["level"]) == {"county"}
    assert result.findings[0].code == "sweep_level_failed"
    assert "known only by county" in result.findings[0].message


def test_a_level_that_loses_claims_is_named_once():
    data = astray_by_county()
    *_, result = sweep(data, ["community", "county"], SPEC, SPLIT, "community")
    (lost,) = [each for each in result.findings if each.code == "claims_without_exposure"]
    fitted = fit(data, "county", SPEC, storms=SPLIT.training(data))
    (said,) = [each for each in fitted.findings if each.code == lost.code]
    assert (lost.message, lost.severity) == (f"Fitted at County: {said.message}", "warning")


def test_every_warning_of_every_fit_and_prediction_is_carried_once():
    data, levels = astray_by_county(), ["community", "grid:50km"]
    *_, result = sweep(data, levels, SPEC, SPLIT, "county")
    (part,), raised = SPLIT.partitions(data), set()
    for level in levels:
        for spec in (SPEC, *(PRESETS[key].applied_to(SPEC) for key in ("mzinb", "mzinb-offset"))):
            fitted = fit(data, level, spec, storms=part.train)
            predicted = predict(fitted, data, "county", storms=part.test, held_out=True)
            raised.update(warnings_of([*fitted.findings, *predicted.findings]))
    carried = [each.message.partition(": ")[2] for each in result.findings]
    assert sorted(carried) == sorted(each.message for each in raised)
    (lost,) = [each for each in result.findings if each.code == "claims_without_exposure"]
    assert lost.message.startswith("Fitted at every level: ")


@pytest.mark.parametrize(
    ("level", "spec", "split", "scored_at", "cause"),
    [
        ("community", SPEC, SPLIT, "county", "No level could be fitted"),
        ("county", SPEC, SPLIT, "community", "known only by county"),
        ("county", SPEC, Split(test_from=2050), "county", "^The split"),
        ("county", ModelSpec(model="mzinb"), SPLIT, "county", "Choose a point process"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused(level, spec, split, scored_at, cause):
    with pytest.raises(InputError, match=cause):
        list(sweep(by_county(), [level], spec, split, scored_at))
