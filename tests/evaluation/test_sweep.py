import numpy as np
import pandas as pd
import pytest

from tests.sets import small_demo
from zicore.data.assembly import make_set
from zicore.errors import InputError
from zicore.evaluation.splits import Split
from zicore.evaluation.sweep import Step, Sweep, sweep, sweep_levels
from zicore.fitting.fitting import fit
from zicore.fitting.prediction import predict
from zicore.levels.level import Level
from zicore.model.spec import ModelSpec

SPEC = ModelSpec(intensity="log1p(rain) + elevated", zero="1")
SPLIT = Split(test_from=2019)


def by_county():
    data = small_demo()
    claims = data.claims[["storm_id", "county", "count"]]
    return make_set(data.storms, data.exposure, claims, info=data.info)


def sweep_of(**models):
    """A sweep of made-up scores: each keyword is a level's kind, with the models' scores."""
    steps = tuple(
        Step(Level(kind), {f"m{at}": pd.DataFrame({"rps": x}) for at, x in enumerate(scores)})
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
    beaten = sweep_of(county=[best + 1 + noise, best / 2], community=[best, best * 2])
    assert beaten.verdict().endswith("worse. “m1” has a lower error still, fitted at County.")


def test_a_level_that_cannot_be_fitted_is_named_and_the_rest_go_on():
    *_, result = sweep(by_county(), ["community", "county"], SPEC, SPLIT, "county")
    assert set(result.scores()["level"]) == {"county"}
    assert result.findings[0].code == "sweep_level_failed"
    assert "known only by county" in result.findings[0].message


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
