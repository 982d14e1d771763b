"""A model and its baselines fitted at level after level, and all scored on the same outcomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from xxhash import xxh3_64_intdigest

from zicore.arrays import Floats
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.difference import difference
from zicore.evaluation.scores import SCORES, storm_scores
from zicore.evaluation.splits import Split
from zicore.evaluation.validation import validate
from zicore.executor import LOCAL, Executor
from zicore.findings import Finding
from zicore.fitting.cached import cached_fit
from zicore.labels import listed
from zicore.levels.grouping import group
from zicore.levels.level import Level, available_levels, grid_sizes, resolve_level
from zicore.model.spec import PRESETS, ModelSpec
from zicore.progress import Progress, silent

# Skill is a ratio, so it needs scores that cannot be negative.
SWEPT_SCORES = {
    **{name: SCORES[name] for name in ("rps", "log", "mae")},
    "joint_log": "Joint log score",
}
BASELINES = ("mzinb", "mzinb-offset")


@dataclass(frozen=True, eq=False)
class Step:
    """One level of a sweep. `scores` holds each model's `SWEPT_SCORES` by storm, the model first.

    A level that could not be fitted has none, and says why in `failure`.
    """

    level: Level
    scores: dict[str, pd.DataFrame]
    coefficients: pd.DataFrame | None = None
    doubtful: bool = False
    failure: str | None = None


@dataclass(frozen=True, eq=False)
class Sweep:
    """The `steps` that have finished, in the order of `levels`."""

    levels: tuple[Level, ...]
    score_level: Level
    steps: tuple[Step, ...]

    @property
    def scored(self) -> list[Step]:
        """The finished steps that did not fail."""
        return [step for step in self.steps if step.failure is None]

    def scores(self, score: str = "rps") -> pd.DataFrame:
        """A row for each level and model: its mean score, as `value`.

        A baseline's row also has the model's `skill` against it, with a 95% interval.
        """
        rows = []
        for step in self.scored:
            own = _own(step, score)
            for at, (model, table) in enumerate(step.scores.items()):
                values = table[score].to_numpy()
                gain = _skill(own, values) if at else (np.nan,) * 3
                where = step.level.name, step.level.label, self.score_level.name
                rows.append((*where, model, at > 0, score, values.mean(), *gain))
        names = ["level", "label", "scored_at", "model", "is_baseline", "score", "value"]
        return pd.DataFrame(rows, columns=[*names, "skill", "lower", "upper"])

    def coefficients(self) -> pd.DataFrame:
        """The slopes of the intensity at each level, fitted to the training storms."""
        return pd.concat([step.coefficients for step in self.scored], ignore_index=True)

    def verdict(self, score: str = "rps") -> str:
        """Which level serves the model best, which come close, and any baseline that beats it."""
        best, *others = sorted(self.scored, key=lambda step: _own(step, score).mean())
        model, storms = next(iter(best.scores)), len(_own(best, score))
        if not others:
            return f"“{model}” could be fitted at only one level: {best.level.label}."
        close = [
            step.level.label
            for step in others
            if not difference(_own(step, score), _own(best, score)).lower > 0
        ]
        if len(close) == len(others):
            rest = "No other level is clearly worse."
        else:
            rest = (
                f"Not clearly worse: {listed(close)}." if close else "The others are clearly worse."
            )
        table = self.scores(score)
        leader = table.loc[table["value"].idxmin()]
        if leader["is_baseline"]:
            rest += f" “{leader['model']}” has a lower error still, fitted at {leader['label']}."
        return (
            f"On {storms:,} held-out storms, “{model}” has its lowest error when fitted at "
            f"{best.level.label}. {rest}"
        )

    @property
    def findings(self) -> list[Finding]:
        """Levels that failed, and levels whose fits are in doubt."""
        findings = [
            Finding("sweep_level_failed", f"{step.level.label} is left out. {step.failure}")
            for step in self.steps
            if step.failure
        ]
        if doubtful := [step.level.label for step in self.steps if step.doubtful]:
            message = (
                f"A fit did not converge, or has a term that ran off, at: {listed(doubtful)}. "
                "Its scores count as they are. Shrinkage usually steadies it."
            )
            findings.append(Finding("sweep_fit_doubtful", message, suggests_shrink=True))
        return findings


def sweep_levels(
    data: StormSet, extra: Sequence[Level] = (), *, for_fitting: bool, progress: Progress = silent
) -> list[Level]:
    """A set's named levels and usual grids, with `extra` ones, from most regions to fewest.

    A grid is left out if it has too many cells, or groups the homes as a level already kept.
    """
    offered = available_levels(data, for_fitting=for_fitting)
    named = [name for name in offered if name in ("county", "community", "region")]
    grids = [f"grid:{km}km" for km in grid_sizes(data)] if "community" in named else []
    choices: list[str | Level] = [*named, *extra, *grids]
    wanted = [resolve_level(level, data) for level in choices]
    sizes: dict[Level, int] = {}
    seen: set[tuple[int, int]] = set()
    for done, level in enumerate(wanted):
        progress("grouping", done, len(wanted))
        try:
            grouping = group(data, level)
        except InputError:  # not a level of this set after all: counties abroad, or too fine
            continue
        digest = xxh3_64_intdigest(grouping.order.data), xxh3_64_intdigest(grouping.starts.data)
        repeats = level.kind == "grid" and digest in seen
        seen.add(digest)
        if not repeats and not (for_fitting and grouping.counts is None):
            sizes[level] = len(grouping.keys)
    return sorted(sizes, key=sizes.__getitem__, reverse=True)


def sweep(
    data: StormSet,
    levels: Sequence[str | Level],
    spec: ModelSpec,
    split: Split,
    score_level: str | Level,
    *,
    executor: Executor = LOCAL,
) -> Iterator[Sweep]:
    """Yield the sweep so far each time a level finishes. Every fit is scored at `score_level`.

    The baselines are MZINB without and with a policy offset, on the terms of `spec`.
    """
    if spec.averages:
        raise InputError("A sweep sets a point process against MZINB. Choose a point process.")
    resolved = tuple(resolve_level(level, data) for level in levels)
    outcomes = group(data, score_level)
    if outcomes.why_no_counts:
        raise InputError(outcomes.why_no_counts)
    split.partitions(data)  # refuses an empty side once, and not at every level
    tasks = [(level, outcomes.level, spec, split) for level in resolved]
    steps: dict[int, Step] = {}
    for position, step in executor.run(_step, data, tasks):
        steps[position] = step
        if len(steps) == len(tasks) and all(each.failure for each in steps.values()):
            raise InputError(f"No level could be fitted. {steps[0].failure}")
        yield Sweep(resolved, outcomes.level, tuple(steps[at] for at in sorted(steps)))


def _step(data: StormSet, task: tuple[Level, Level, ModelSpec, Split]) -> Step:
    level, score_level, spec, split = task
    specs = [spec, *(PRESETS[key].applied_to(spec) for key in BASELINES)]
    alike = specs[2 if spec.weights == "policy" else 1]
    try:
        trials = validate(data, level, specs, split, score_level=score_level)
        fits = [cached_fit(data, level, each, split.training(data)) for each in (spec, alike)]
    except InputError as error:
        return Step(level, {}, failure=str(error))
    scores = {}
    for trial in trials:
        table = storm_scores(trial, joint=False)
        scores[trial.label] = table.assign(joint_log=-table["loglik"])[list(SWEPT_SCORES)]
    slopes = [
        fit.coefficients.query("part == 'intensity'").assign(
            model=fit.label, level=level.name, label=level.label
        )
        for fit in fits
    ]
    doubtful = any(
        not fit.converged or any(finding.suggests_shrink for finding in fit.findings)
        for trial in trials
        for fit in trial.fits
    )
    return Step(level, scores, pd.concat(slopes), doubtful)


def _own(step: Step, score: str) -> Floats:
    return next(iter(step.scores.values()))[score].to_numpy()


def _skill(model: Floats, baseline: Floats) -> tuple[float, float, float]:
    """1 − r, with r the ratio of means. By the delta method, r errs as mean(m − r·b) / mean(b)."""
    scale = baseline.mean()
    if not (0 < scale < np.inf and np.isfinite(model).all()):
        return np.nan, np.nan, np.nan
    ratio = model.mean() / scale
    gap = difference(model, ratio * baseline)
    return 1 - ratio, 1 - ratio - gap.upper / scale, 1 - ratio - gap.lower / scale
