from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.sets import small_demo
from zicore import read_set
from zicore.data.assembly import make_set
from zicore.demo.texas import make_demo
from zicore.errors import InputError
from zicore.evaluation import warm_starts
from zicore.evaluation.comparison import compare
from zicore.evaluation.splits import Split
from zicore.evaluation.sweep import (
    further_scores,
    plan_sweep,
    scores_by_level,
    slopes_by_level,
    sweep,
    sweep_levels,
)
from zicore.evaluation.swept import Sweep, SweptLevel
from zicore.findings import Finding, warnings_of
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


def whole_sweep(data, levels, scored_at):
    """With both baselines and the slopes, as the page puts it together."""
    plain, per_policy = (PRESETS[key].applied_to(SPEC) for key in ("mzinb", "mzinb-offset"))
    first = sweep(data, levels, SPEC, split=SPLIT, score_level=scored_at)
    *_, other = further_scores(data, first, [per_policy])
    *_, slopes = slopes_by_level(data, first, [SPEC, plain])
    return first.joined(other).joined(slopes)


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


@pytest.mark.real_data
def test_claims_by_zip_code_are_swept_on_the_grids_that_hold_whole_codes(real_data):
    levels = sweep_levels(read_set(real_data / "hurricanes"), for_fitting=True)
    assert {"zip", "county", "grid:50km"} <= {level.name for level in levels}


def test_every_level_is_scored_on_the_same_outcomes():
    data, levels = small_demo(), ["community", "grid:50km", "county"]
    arrivals = scores_by_level(data, plan_sweep(data, levels, SPLIT, "community"), [SPEC])
    assert [len(so_far.steps) for so_far in arrivals] == [1, 2, 3]
    result = whole_sweep(data, levels, "community")
    table = result.scores("mae").set_index(["level", "model"])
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
    slopes = result.coefficients().query("level == 'county' and model == 'As published'")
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
    assert "at Community (0.1°). On " in result.verdict()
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
    assert result.answer().startswith(
        "Finer claims data pays. The skill at placing claims (lift) of “m0” is 1.20 when"
    )
    assert result.answer().endswith("a gain of +9.1% (95% interval +8.7% to +9.4%).")
    assert [step.level for step in result.clearly_worse("lift")] == [result.levels[2]]
    assert lifts_by_level(levels[::-1]).answer().startswith("Finer claims data does not pay.")
    assert lifts_by_level(levels[:2]).answer().startswith("Finer claims data shows no clear gain.")
    slight = lifts_by_level([[np.log(1.201) + noise / 100], [np.log(1.2) + 0 * noise]])
    assert slight.answer().startswith("Finer claims data changes next to nothing.")
    assert "cannot show" in lifts_by_level(levels[:1]).answer()
    assert "too few" not in result.verdict("lift")
    assert result.verdict("lift").startswith("Fit at ")
    assert lifts_by_level(levels[:2]).verdict("lift").startswith("Choose the level that suits")
    assert "3 held-out storms (too few" in lifts_by_level(np.array(levels)[..., :3]).verdict("lift")
    assert "There is no lift" in lifts_by_level(np.full((2, 1, 5), np.nan)).verdict("lift")


def test_a_baseline_that_leads_by_chance_is_said_to():
    noise = np.tile([-1.0, 1.0], 20)
    result = lifts_by_level([[0 * noise, 0.1 + noise], [0 * noise - 1, noise - 1]])
    assert result.verdict("lift").endswith(", which could be chance.")
    assert result.answer(rival="m1").endswith("That of “m1” goes from 1.11 to 0.37.")
    assert result.scores("lift")["skill"][1] == pytest.approx(np.expm1(-0.1))


def test_a_level_that_cannot_be_fitted_is_named_and_the_rest_go_on():
    data = small_demo()
    first = data.storms["storm_id"][data.storms["storm_id"].isin(data.claims["storm_id"])]
    split = Split(train=first[:3])  # as many regions as storms, at the coarse level
    result = sweep(data, ["community", "grid:5000km"], replace(SPEC, zero="none"), split=split)
    assert [row["level"] for row in result.to_dict()["levels"]] == ["community"]
    assert result.findings[0].code == "sweep_level_failed"
    assert "fewer storm-regions" in result.findings[0].message
    with pytest.raises(InputError, match=r"No level could be fitted\. There are fewer"):
        sweep(data, ["grid:5000km"], SPEC, split=split)


def test_a_further_baseline_that_cannot_be_fitted_leaves_the_level_in():
    first = sweep(small_demo(), ["county"], SPEC, split=SPLIT)
    *_, more = further_scores(small_demo(), first, [ModelSpec(model="mzinb", intensity="absent")])
    result = first.joined(more)
    assert result.scores().equals(first.scores())
    (failed,) = [each for each in result.findings if each.code == "sweep_level_failed"]
    assert failed.message.startswith("MZINB, fitted at County: It is left out.")


def test_a_level_that_loses_claims_is_named_once():
    data = astray_by_county()
    result = whole_sweep(data, ["community", "county"], "community")
    (lost,) = [each for each in result.findings if each.code == "claims_without_exposure"]
    fitted = fit(data, "county", SPEC, storms=SPLIT.training(data))
    (said,) = [each for each in fitted.findings if each.code == lost.code]
    assert (lost.message, lost.severity) == (f"Fitted at County: {said.message}", "warning")


def test_every_warning_of_every_fit_and_prediction_is_carried_once():
    data, levels = astray_by_county(), ["community", "grid:50km"]
    result = whole_sweep(data, levels, "county")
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


def test_people_read_once_a_warning_that_differs_only_in_its_figures():
    def step(kind, *messages):
        warnings = tuple(("m0", Finding("backwards", message)) for message in messages)
        return SweptLevel(Level(kind), {"m0": pd.DataFrame()}, warnings=warnings)

    steps = (
        step("zip", "'x1' takes off 10%.", "'x2' takes off 10%."),
        step("county", "'x1' takes off 1.5%."),
    )
    result = Sweep((), steps[0].level, steps)
    assert len(result.findings) == 3
    assert [each.message for each in result.brief_findings] == [
        "Fitted at every level: 'x1' takes off 10%. These figures are those of “m0” at ZIP code.",
        "Fitted at ZIP code: 'x2' takes off 10%.",
    ]


def test_a_baseline_still_to_come_changes_no_ranking_of_the_levels():
    noise, flipped = np.tile([-1.0, 1.0], 20), []
    for gap in np.linspace(0.3, 0.6, 60):
        logs = [[gap + noise, -9 + noise], [0 * noise, -9 + noise], [gap + noise / 2, noise - 9]]
        alone, other = lifts_by_level(logs), lifts_by_level([[row[1]] * 3 for row in logs])
        other = replace(other, steps=[replace(s, scores={"m2": s.model}) for s in other.steps])
        waiting = replace(alone, baselines_to_come=1)
        assert waiting.verdict("lift") == waiting.joined(other).verdict("lift")
        flipped.append(alone.verdict("lift") != waiting.verdict("lift"))
    assert any(flipped)


@pytest.mark.parametrize(
    ("spec", "split"),
    [
        (SPEC, Split(folds=2)),
        (replace(SPEC, weights="homes"), None),
        (PRESETS["recommended"].applied_to(SPEC), SPLIT),
    ],
    ids=["folds", "per policy", "recommended"],
)
def test_each_level_has_the_figures_of_compare(spec, split):
    levels = ["grid:100km", "grid:20km", "county"]
    result = sweep(small_demo(), levels, spec, split=split)
    report = result.to_dict()
    assert [row["level"] for row in report["levels"]] == levels
    assert "when fitted at 20 km grid (0.2°) and" in report["verdict"].partition(", a gain")[0]
    for row in report["levels"]:
        compared = compare(
            small_demo(), row["level"], spec, split=split, score_level="community", joint=False
        )
        assert [report["model"], report["baseline"]] == [each.label for each in compared.trials]
        for score in ("lift", "rps", "total_rps"):
            expected = compared.models()[score].tolist()
            assert [row[score]["model"], row[score]["baseline"]] == pytest.approx(
                expected, rel=1e-6
            )


def test_a_sweep_fits_no_amounts(monkeypatch):
    def refuse(*arguments):
        raise AssertionError("amounts were fitted")

    spec = replace(SPEC, intensity="wind")  # which no other test has fitted
    monkeypatch.setattr("zicore.fitting.fitting.fit_amounts", refuse)
    assert sweep(small_demo(), ["county"], spec).scored
    with pytest.raises(AssertionError, match="amounts were fitted"):
        fit(small_demo(), "county", spec)


def test_only_a_firm_fit_starts_from_another_level():
    spec = PRESETS["recommended"].spec

    def is_warm(data, spec):
        storms, level = Split().partitions(data)[0].train, resolve_level("grid:200km", data)
        near = warm_starts.fit_near(data, level, spec, storms, resolve_level("grid:20km", data))
        cold = fit(data, level, spec, storms=storms)
        assert near.trace[-1] == pytest.approx(cold.trace[-1], abs=1e-6)
        return near.trace != cold.trace

    firm = replace(spec, intensity="log1p(rain)", zero="1", hotspots=False, history=False)
    assert is_warm(small_demo(), firm)
    assert not is_warm(small_demo(), replace(firm, shrink=False))
    # φ is on its boundary at 20 km, and a search from there ends on another optimum.
    assert not is_warm(make_demo(scale=0.3, n_storms=30, seed=10), spec)


@pytest.mark.parametrize(
    ("levels", "options", "cause"),
    [
        (["community"], {}, "Level community cannot be swept.* known only by county"),
        (["county", "cuonty"], {}, "'cuonty' is not a level"),
        (["points"], {}, "points"),
        ([], {}, "no level to sweep"),
        (["county"], {"score_level": "community"}, "cannot be scored.* known only by county"),
        (["county"], {"split": Split(test_from=2050)}, "^The split"),
        (["county"], {"spec": ModelSpec(model="mzinb")}, "Choose a point process"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused(levels, options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(by_county(), levels, **{"spec": SPEC, **options})
