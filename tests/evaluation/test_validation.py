import json
from dataclasses import replace

import numpy as np
import pytest

from tests.fitting.tables import tables
from tests.real_sets import real_folder
from tests.sets import small_demo
from tests.ui.apps import small_set_folder
from zicore.data.assembly import make_set
from zicore.data.storage import read_set
from zicore.errors import InputError
from zicore.evaluation import residuals
from zicore.evaluation.comparison import compare
from zicore.evaluation.diagnostics import diagnose
from zicore.evaluation.scores import SCORES
from zicore.evaluation.splits import Partition, Split, default_split
from zicore.evaluation.validation import validate
from zicore.fitting.fitting import fit
from zicore.fitting.prediction import predict
from zicore.model.spec import PRESETS, ModelSpec

SPEC = ModelSpec(intensity="log1p(rain) + elevated", zero="log(n_exposure)", shrink=True)


def years(ids):
    return set(small_demo().storms.set_index("storm_id").loc[list(ids), "start"].dt.year)


@pytest.mark.parametrize("fold_by", ["storms", "years"])
def test_folds_test_every_storm_once(fold_by):
    parts = Split(folds=3, fold_by=fold_by).partitions(small_demo())
    every = sorted(small_demo().storms["storm_id"][small_demo().scorable])
    assert sorted(storm for part in parts for storm in part.test) == every
    assert all(sorted(part.train + part.test) == every for part in parts)
    assert all(years(p.train).isdisjoint(years(p.test)) == (fold_by == "years") for p in parts)


def test_the_default_holds_out_about_the_latest_quarter():
    (part,) = default_split(small_demo()).partitions(small_demo())
    assert max(years(part.train)) < min(years(part.test))
    assert 0.18 < len(part.test) / len(part.train + part.test) < 0.32
    undated = make_set(*tables())
    assert default_split(undated).partitions(undated)[0].test == tuple(
        undated.storms["storm_id"][90:]
    )


def test_chosen_storms_are_the_only_ones_trained_and_tested_on():
    data = make_set(*tables(storms=6))
    ids = tuple(data.storms["storm_id"])
    for split, train, test in (
        (Split(test=["s004", "s001", "s004"]), ("s000", "s002", "s003", "s005"), ("s001", "s004")),
        (Split(train=ids[:4]), ids[:4], ids[4:]),
        (Split(train=ids[:2], test="s005"), ids[:2], ("s005",)),
    ):
        assert split.partitions(data) == [Partition(train, test)]
        assert split.training(data) == train
    assert {Split(test=["a", "b"]), Split(test=("b", "a"))} == {Split(test=["a", "b"])}
    with pytest.raises(InputError, match="Take 's001' out"):
        Split(train=ids[:2], test=ids[1:])
    with pytest.raises(InputError, match="only one"):
        Split(test=ids[:1], folds=2)


@pytest.mark.parametrize(
    ("split", "message"),
    [
        (Split(test_from=2090), "no observed storm to test on.*from 20"),
        (Split(test=["nobody"]), "named 'nobody'"),
        (Split(test=[]), "no observed storm to test on.*Choose other storms"),
        (Split(test_from=1990), "no observed storm to train on"),
        (Split(folds=99, fold_by="years"), "Use fewer folds"),
    ],
)
def test_an_impossible_split_is_refused(split, message):
    with pytest.raises(InputError, match=message):
        split.partitions(small_demo())


def test_held_out_figures_come_from_a_fit_that_never_saw_those_storms():
    data, split = small_demo(), default_split(small_demo())
    result = compare(data, "community", SPEC, score_level="county")
    (part,) = split.partitions(data)
    for at, spec in enumerate((SPEC, replace(SPEC, model="mzinb"))):
        alone = predict(
            fit(data, "community", spec, storms=part.train), data, "county", storms=part.test
        )
        assert result.models()["loglik"][at] == pytest.approx(
            alone.law.joint_logpmf(alone.counts).sum()
        )
    assert result.n_test_storms == len(part.test)


def test_the_verdict_follows_the_scores():
    data = make_set(*tables(storms=400, rate=3, psi=0.1))
    right, empty = ModelSpec(intensity="rain", zero="size"), ModelSpec(model="mzinb", intensity="1")
    assert (
        "“Per policy”. It beats “MZINB”"
        in compare(data, "region", right, against=[empty]).verdict()
    )
    assert "“MZINB” loses to" in compare(data, "region", empty, against=[right]).verdict()
    assert "equal in every storm" in compare(data, "region", right, against=[right]).verdict()


def test_every_category_that_a_fold_never_saw_is_named_and_its_storm_scored():
    storms, exposure, claims = tables(storms=30)
    exposure.loc[[0, 20], "zone"] = "levee", "marsh"  # in the first storms of two folds
    data, spec = make_set(storms, exposure, claims), ModelSpec(intensity="zone", shrink=True)
    result = compare(data, "region", spec, split=Split(folds=3), joint=False)
    said = [each.message for each in result.findings if each.code == "unseen_in_training"]
    assert result.n_test_storms == 30
    assert len(said) == 2 and "'levee'" in said[0] and "'marsh'" in said[1]


@pytest.mark.parametrize("preset", PRESETS)
def test_rolling_identical_homes_into_weighted_rows_changes_no_score(preset):
    storms, rows, claims = tables(storms=24, homes=2, rate=3)
    weight = np.random.default_rng(0).integers(1, 6, len(rows))
    spec = PRESETS[preset].applied_to(ModelSpec(intensity="rain", zero="none"))
    found = []
    for exposure in (rows.assign(weight=weight), rows.loc[rows.index.repeat(weight)]):
        data = make_set(storms, exposure, claims)
        result = compare(data, "region", spec, joint=False)
        by_rain = residuals.by_covariate(result.trials[0], data)
        found.append([result.by_storm[0], by_rain.drop(columns="covariate")])
    for rolled, apart in zip(*found, strict=True):
        np.testing.assert_allclose(rolled.to_numpy(float), apart.to_numpy(float), rtol=1e-5)


def test_claims_by_covariate_add_up():
    data = small_demo()
    (trial,) = validate(data, "county", [SPEC], Split(folds=2))
    sums = diagnose(trial, data).by_covariate.groupby("covariate")[["observed", "expected"]].sum()
    assert list(sums.index) == ["elevated", "rain"]
    np.testing.assert_allclose(sums, [trial.regions[["observed", "mean"]].sum()] * 2)


def test_folds_give_the_same_report_on_a_cluster(run_cli, scheduler):
    command = (
        "compare",
        small_set_folder(),
        "--level",
        "county",
        "--folds",
        3,
        "--shrink",
        "--json",
    )
    local = json.loads(run_cli(*command)[1], parse_constant=pytest.fail)
    assert [row["score"] for row in local["scores"]] == list(SCORES)
    assert local["scores"][2]["dm_p_value"] is None and local["scores"][0]["wins"] > 0
    assert json.loads(run_cli(*command, "--scheduler", scheduler)[1]) == local


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["floods", "rain"])
@pytest.mark.parametrize("level", ["county", "community", "grid:20km"])
def test_real_sets_give_finite_scores_and_a_reason_for_every_gap(run_cli, real_data, name, level):
    folder = real_folder(real_data, name)
    fitted = json.loads(run_cli("fit", folder, "--level", level, "--json")[1])
    assert fitted["converged"] and fitted["findings"] and fitted["loglik"] < 0
    assert all(row["std_error"] or row["note"] for row in fitted["coefficients"])
    compared = json.loads(run_cli("compare", folder, "--level", level, "--json")[1])
    assert all(None not in (row["model"], row["baseline"]) for row in compared["scores"])


@pytest.mark.real_data
def test_california_gives_the_figures_of_an_independent_trial(real_data):
    """A separate program, in 4 folds of years, gave lifts of 1.80 and 1.42, ranked probability
    scores of 0.2074 and 0.2243 from draws, and expected 76% of the claims.
    """
    terms = "log1p(rain) + log1p(peak_rain) + log(vapour) + log1p(earlier_rain) + soil + "
    spec = ModelSpec(intensity=terms + "floodplain + coastal", zero="1")
    data, split = read_set(real_data / "california"), Split(folds=4, fold_by="years")
    result = compare(
        data, "county", PRESETS["recommended"].applied_to(spec), split=split, joint=False
    )
    table = result.models()
    assert table["lift"].tolist() == pytest.approx([1.80, 1.42], abs=0.02)
    assert table["rps"].tolist() == pytest.approx([0.2074, 0.2243], rel=0.01)
    assert table["expected_ratio"][0] == pytest.approx(0.76, abs=0.02)
    assert result.observed_claims == 2854 and "Prefer “Recommended”. It beats" in result.where()
