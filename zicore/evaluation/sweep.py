"""A model and its baselines fitted at level after level, and whether finer claims data pays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from xxhash import xxh3_64_intdigest

from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.difference import difference
from zicore.evaluation.intervals import UNKNOWN, Interval, error_saved
from zicore.evaluation.scores import SCORES, storm_scores
from zicore.evaluation.splits import Split
from zicore.evaluation.validation import attributed, first_of_each_kind, validate
from zicore.evaluation.verdicts import NO_LIFT, ONE_STORM, Contest, lift, losses, times
from zicore.executor import LOCAL, Executor
from zicore.findings import Finding, warnings_of
from zicore.fitting.fitting import cached_fit
from zicore.labels import listed
from zicore.levels.grouping import group
from zicore.levels.level import Level, available_levels, grid_sizes, resolve_level
from zicore.model.spec import PRESETS, ModelSpec
from zicore.progress import Progress, silent

# Skill is a ratio, so it needs scores that cannot be negative.
SWEPT_SCORES = {
    "lift": "Lift over counting homes",
    "total_rps": "Error of storm totals",
    **{name: SCORES[name] for name in ("rps", "log", "mae")},
    "joint_log": "Joint log score",
}
NAMED_LEVELS = ("community", "zip", "county", "region")  # in the order to score at
BASELINES = ("mzinb", "mzinb-offset")


@dataclass(frozen=True, eq=False)
class SweptLevel:
    """One level of a sweep. `scores` holds each model's scores by storm, the model first.

    `warnings` pairs each warning with the model that raised it. A level that could not be fitted
    has no scores, and says why in `failure`.
    """

    level: Level
    scores: dict[str, pd.DataFrame]
    coefficients: pd.DataFrame | None = None
    warnings: tuple[tuple[str, Finding], ...] = ()
    failure: str | None = None

    @property
    def model(self) -> pd.DataFrame:
        """The scores of the swept model."""
        return next(iter(self.scores.values()))


@dataclass(frozen=True, eq=False)
class Sweep:
    """The `steps` that have finished, in the order of `levels`, which is from fine to coarse."""

    levels: tuple[Level, ...]
    score_level: Level
    steps: tuple[SweptLevel, ...]

    @property
    def scored(self) -> list[SweptLevel]:
        """The finished steps that did not fail."""
        return [step for step in self.steps if step.failure is None]

    def scores(self, score: str = "rps") -> pd.DataFrame:
        """A row for each level and model: its lift or mean score, as `value`.

        A baseline's row also has the model's `skill` against it, with a 95% interval.
        """
        rows = []
        for step in self.scored:
            for at, (model, table) in enumerate(step.scores.items()):
                gain = _skill(step.model, table, score) if at else UNKNOWN
                where = step.level.name, step.level.label, self.score_level.name
                rows.append((*where, model, at > 0, score, _value(table, score), *gain))
        names = ["level", "label", "scored_at", "model", "is_baseline", "score", "value"]
        return pd.DataFrame(rows, columns=[*names, "skill", "lower", "upper"])

    def coefficients(self) -> pd.DataFrame:
        """The slopes of the intensity at each level, fitted to the training storms."""
        return pd.concat([step.coefficients for step in self.scored], ignore_index=True)

    def answer(self, score: str = "lift", rival: str | None = None) -> str:
        """Whether finer claims data pays: the finest level against the coarsest.

        Both are fixed before any score is seen, so their plain 95% interval holds. The
        figures of the baseline named `rival` follow.
        """
        finest, coarsest = self.scored[0], self.scored[-1]
        if finest is coarsest or len(losses(finest.model, score)) < 2:
            return "This set cannot show whether finer claims data pays."
        ends = self._ends()
        gain, sign = ends.gain(score), ends.sign(score)
        head = {-1: "pays", 0: "shows no clear gain", 1: "does not pay"}[sign]
        measure, shown = ("lift", times) if score == "lift" else ("error", "{:,.4g}".format)
        fine, coarse = (shown(_value(step.model, score)) for step in (finest, coarsest))
        rest = "."
        if np.isfinite(gain.lower):
            rest = f" (95% interval {gain.lower:+.1%} to {gain.upper:+.1%})."
        if rival is not None:
            theirs = (shown(_value(step.scores[rival], score)) for step in (finest, coarsest))
            rest += f" That of “{rival}” goes from {' to '.join(theirs)}."
        return (
            f"Finer claims data {head}. The {measure} of “{next(iter(finest.scores))}” is {fine} "
            f"when fitted at {finest.level.label} and {coarse} at {coarsest.level.label}, a gain "
            f"of {gain.value:+.1%}{rest}"
        )

    def clearly_worse(self, score: str) -> list[SweptLevel]:
        """The levels that lose to a better one by more than chance explains.

        Any level could have turned out best, so the intervals are widened for every pair of levels.
        These tests get half of the 5% chance of a false alarm, and `answer` gets the other half.
        """
        best = self._best(score)
        return [
            step
            for step in self.scored
            if step is not best
            and (
                self._beats(best.model, step.model, score)
                or (step is self.scored[-1] and self._ends().sign(score) < 0)
            )
        ]

    def verdict(self, score: str = "rps") -> str:
        """Which level serves the model best, which come close, and any baseline that beats it."""
        model, first = next(iter(self.scored[0].scores)), self.scored[0]
        if len(self.scored) == 1:
            return f"“{model}” could be fitted at only one level: {first.level.label}."
        if not (storms := len(losses(first.model, score))):
            return f"There is no lift, since {NO_LIFT}. Choose another score."
        if storms < 2:
            return f"The levels cannot be ranked: {ONE_STORM}. Test on more storms, or in folds."
        best, worse = self._best(score), self.clearly_worse(score)
        close = [step.level.label for step in self.scored if step not in (best, *worse)]
        if not worse:
            rest = "No other level is clearly worse."
        elif len(close) > len(worse):
            rest = f"Clearly worse: {listed(step.level.label for step in worse)}. The rest are not."
        elif close:
            rest = f"Not clearly worse: {listed(close)}."
        else:
            rest = "The others are clearly worse."
        is_best = "places claims best" if score == "lift" else "has its lowest error"
        return (
            f"On {storms:,} held-out storms, “{model}” {is_best} when fitted at "
            f"{best.level.label}. {rest}{self._better_baseline(best, score)}"
        )

    def _best(self, score: str) -> SweptLevel:
        return min(self.scored, key=lambda step: losses(step.model, score).mean())

    def _ends(self) -> Contest:
        return Contest("finest", "coarsest", self.scored[0].model, self.scored[-1].model)

    def _beats(self, one: pd.DataFrame, other: pd.DataFrame, score: str) -> bool:
        levels, baselines = len(self.scored), len(self.scored[0].scores) - 1
        # Each level could be set against any other, and against the best of each baseline.
        pairs = levels * (levels - 1) + levels * baselines
        return difference(losses(one, score), losses(other, score), among=pairs).sign < 0

    def _better_baseline(self, best: SweptLevel, score: str) -> str:
        entries = [(step, *entry) for step in self.scored for entry in step.scores.items()]
        step, name, table = min(entries, key=lambda entry: losses(entry[2], score).mean())
        if table is best.model:
            return ""
        better = "places them better" if score == "lift" else "has a lower error"
        doubt = "" if self._beats(table, best.model, score) else ", which could be chance"
        return f" “{name}” {better} still, fitted at {step.level.label}{doubt}."

    @property
    def findings(self) -> list[Finding]:
        """Levels that failed, and each warning once, with its levels. Lost claims come first."""
        findings = [
            Finding("sweep_level_failed", f"{step.level.label} is left out. {step.failure}")
            for step in self.steps
            if step.failure
        ]
        raised: dict[Finding, list[tuple[str, str]]] = {}
        for step in self.scored:
            for model, warning in step.warnings:
                raised.setdefault(warning, []).append((step.level.label, model))
        compared = list(self.scored[0].scores) if self.scored else []
        for warning, sources in raised.items():
            levels, models = (list(dict.fromkeys(names)) for names in zip(*sources, strict=True))
            where = "every level" if len(levels) == len(self.scored) > 1 else ", ".join(levels)
            if {*compared} <= {*models}:
                findings.append(replace(warning, message=f"Fitted at {where}: {warning.message}"))
            else:
                whose = f"{', '.join(models)}, fitted at {where}"
                findings.append(attributed(warning, whose, is_rival=compared[0] not in models))
        return sorted(findings, key=lambda each: each.code != "claims_without_exposure")


def _skill(model: pd.DataFrame, baseline: pd.DataFrame, score: str) -> Interval:
    if score == "lift":
        return Contest("", "", model, baseline).gain(score)
    return error_saved(losses(model, score), losses(baseline, score))


def _value(table: pd.DataFrame, score: str) -> float:
    return lift(table).value if score == "lift" else table[score].mean()


def sweep_levels(
    data: StormSet, extra: Sequence[Level] = (), *, for_fitting: bool, progress: Progress = silent
) -> list[Level]:
    """A set's named levels and usual grids, with `extra` ones, from most regions to fewest.

    A grid is left out if it has too many cells, or groups the homes as a level already kept.
    """
    offered = available_levels(data, for_fitting=for_fitting)
    named = [name for name in offered if name in NAMED_LEVELS]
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
    steps: dict[int, SweptLevel] = {}
    for position, step in executor.run(_step, data, tasks):
        steps[position] = step
        if len(steps) == len(tasks) and all(each.failure for each in steps.values()):
            raise InputError(f"No level could be fitted. {steps[0].failure}")
        yield Sweep(resolved, outcomes.level, tuple(steps[at] for at in sorted(steps)))


def _step(data: StormSet, task: tuple[Level, Level, ModelSpec, Split]) -> SweptLevel:
    level, score_level, spec, split = task
    specs = [spec, *(PRESETS[key].applied_to(spec) for key in BASELINES)]
    # Curves, hotspots and history change what a slope means, so the slopes come from a plain fit.
    plain = replace(spec, hotspots=False, history=False, curves=False)
    alike = specs[2 if spec.per_home else 1]
    try:
        trials = validate(data, level, specs, split, score_level=score_level)
        fits = [cached_fit(data, level, each, split.training(data)) for each in (plain, alike)]
    except InputError as error:
        return SweptLevel(level, {}, failure=str(error))
    scores = {}
    for trial in trials:
        table = storm_scores(trial, joint=False)
        scores[trial.label] = table.assign(joint_log=-table["loglik"])
    slopes = [
        fit.coefficients.query("part == 'intensity'").assign(
            model=fit.label, level=level.name, label=level.label
        )
        for fit in fits
    ]
    results = [(trial.label, each) for trial in trials for each in (trial.fits, trial.predictions)]
    results += [(fit.label, (fit,)) for fit in fits]
    warnings = tuple(
        (model, warning)
        for model, folds in results
        for warning in warnings_of(first_of_each_kind(folds))
    )
    return SweptLevel(level, scores, pd.concat(slopes), warnings)
