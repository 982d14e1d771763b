"""Predictions for storms that the fit did not see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import pandas as pd

from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.evaluation.splits import Partition, Split
from zicore.executor import LOCAL, Executor
from zicore.findings import Finding
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import cached_fit
from zicore.fitting.prediction import Prediction, predict
from zicore.levels.level import Level, resolve_level
from zicore.model.spec import ModelSpec
from zicore.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Trial:
    """One model's fits, one a fold, each with its predictions for storms whose claims are known."""

    fits: tuple[Fit, ...]
    predictions: tuple[Prediction, ...]

    @property
    def label(self) -> str:
        """The model's name for people."""
        return self.fits[0].label

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Those of its fits and predictions, without the repeats of later folds."""
        return first_of_each_kind((*self.fits, *self.predictions))

    @property
    def is_held_out(self) -> bool:
        """Whether no fit saw a storm that it predicts."""
        pairs = zip(self.fits, self.predictions, strict=True)
        return all(set(fit.storm_ids).isdisjoint(each.storm_ids) for fit, each in pairs)

    @cached_property
    def regions(self) -> pd.DataFrame:
        """The predictions' tables, fold after fold."""
        return pd.concat([each.regions for each in self.predictions], ignore_index=True)


def first_of_each_kind(results: Sequence[Fit | Prediction]) -> tuple[Finding, ...]:
    """Each kind of finding from the first result that has it, but every value left unseen."""
    kinds: dict[str, list[Finding]] = {}
    for result in results:
        earlier = kinds.keys() - {"unseen_in_training"}
        for finding in result.findings:
            if finding.code not in earlier:
                kinds.setdefault(finding.code, []).append(finding)
    return tuple(dict.fromkeys(chain(*kinds.values())))


def attributed(finding: Finding, whose: str, *, is_rival: bool) -> Finding:
    """A finding under its model's name. A rival's narrow ranges spoil no score, so are a note."""
    if is_rival and finding.code == "overdispersed":
        finding = replace(finding, severity="note")
    return replace(finding, message=f"{whose}: {finding.message}")


def validate(
    data: StormSource,
    level: str | Level,
    specs: Sequence[ModelSpec],
    split: Split,
    *,
    score_level: str | Level | None = None,
    executor: Executor = LOCAL,
    progress: Progress = silent,
) -> list[Trial]:
    """Fit each spec at `level` to each fold's training storms, and predict its test storms.

    With one `score_level`, fits at different levels are judged on the same outcomes.
    """
    fitted_at = resolve_level(level, data)
    scored_at = fitted_at if score_level is None else resolve_level(score_level, data)
    if data.claims is None:
        raise InputError(
            "The set has no claims table: it can be forecast, but not fitted or scored."
        )
    parts = split.partitions(data)
    tasks = [(fitted_at, scored_at, spec, part) for spec in specs for part in parts]
    done: dict[int, tuple[Fit, Prediction]] = {}
    progress("Fitting", 0, len(tasks))
    for position, result in executor.run(_hold_out, data, tasks):
        done[position] = result
        progress("Fitting", len(done), len(tasks))
    by_spec = (
        [done[first + fold] for fold in range(len(parts))]
        for first in range(0, len(tasks), len(parts))
    )
    return [Trial(*zip(*folds, strict=True)) for folds in by_spec]


def in_sample(fit: Fit, data: StormSet) -> Trial:
    """A fit's predictions for its own training storms."""
    return Trial((fit,), (predict(fit, data, storms=fit.storm_ids),))


def counting_homes(trial: Trial, data: StormSet) -> Trial:
    """The same trial of a model that knows only how many homes there are."""
    folds = []
    for fit, prediction in zip(trial.fits, trial.predictions, strict=True):
        zero = "none" if fit.zero is None else "1"
        spec = ModelSpec(weights="homes", intensity="1", zero=zero, amounts=False)
        part = Partition(fit.storm_ids, tuple(prediction.storm_ids))
        folds.append(_hold_out(data, (prediction.level, prediction.level, spec, part)))
    return Trial(*zip(*folds, strict=True))


def predict_held_out(fit: Fit, data: StormSource, level: Level, part: Partition) -> Prediction:
    """The prediction for a fold's test storms, whose claims must be known at `level`."""
    try:
        prediction = predict(fit, data, level, storms=part.test, held_out=True)
    except InputError as error:
        raise InputError(f"The held-out storms cannot be predicted. {error}") from error
    if prediction.why_no_counts:
        raise InputError(prediction.why_no_counts)
    return prediction


def _hold_out(
    data: StormSource, task: tuple[Level, Level, ModelSpec, Partition]
) -> tuple[Fit, Prediction]:
    level, score_level, spec, part = task
    fit = cached_fit(data, level, spec, part.train)
    return fit, predict_held_out(fit, data, score_level, part)
