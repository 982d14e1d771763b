"""A model and its baselines fitted at level after level, and scored on the same claims."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import pandas as pd
from xxhash import xxh3_64_intdigest

from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.evaluation.scores import storm_scores
from zicore.evaluation.splits import Split, default_split
from zicore.evaluation.swept import SWEPT_SCORES, Sweep, SweptLevel
from zicore.evaluation.validation import Trial, first_of_each_kind, predict_held_out
from zicore.evaluation.warm_starts import fit_near
from zicore.executor import LOCAL, Executor
from zicore.findings import Finding, warnings_of
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import cached_fit
from zicore.fitting.prediction import Prediction
from zicore.levels.grouping import group
from zicore.levels.level import Level, available_levels, grid_sizes, resolve_level
from zicore.model.em import OnStep
from zicore.model.spec import ModelSpec, baseline_for, spec_label
from zicore.progress import Progress, silent

NAMED_LEVELS = ("community", "zip", "county", "region")  # in the order to score at
BASELINES = ("mzinb", "mzinb-offset")


def sweep(
    data: StormSource,
    levels: Sequence[str | Path | Level] | None = None,
    spec: ModelSpec = ModelSpec(),  # noqa: B008 (frozen)
    *,
    split: Split | None = None,
    score_level: str | Path | Level | None = None,
    executor: Executor = LOCAL,
    progress: Progress = silent,
) -> Sweep:
    """`compare` at each of `levels`, with every fit scored on the same counts at `score_level`.

    By default the levels are the set's named ones and the usual grids, and the counts are those by
    community, ZIP code, county or region: the first that the claims allow.
    """
    data = data.whole()
    check_swept(spec)
    result = plan_sweep(data, levels, split, score_level)
    planned = len(result.levels)
    progress("Fitting each level", 0, planned)
    for so_far in scores_by_level(data, result, [spec, baseline_for(spec)], executor=executor):
        progress("Fitting each level", len(so_far.steps), planned)
    return so_far


def check_swept(spec: ModelSpec) -> None:
    """Refuse a model that is itself the baseline."""
    if spec.averages:
        raise InputError(
            "A sweep sets a point process against MZINB. Choose a point process (--model "
            "point-process), and MZINB is scored beside it."
        )


def plan_sweep(
    data: StormSet,
    levels: Sequence[str | Path | Level] | None,
    split: Split | None,
    score_level: str | Path | Level | None,
) -> Sweep:
    """A sweep with no steps yet. What would fail at every level is refused here, once."""
    if data.claims is None:
        raise InputError(
            "The set has no claims table: it can be forecast, but not fitted or scored."
        )
    if score_level is None and not (named := outcome_levels(data)):
        raise InputError(
            "The claims are not all known by community, ZIP code, county or region, so there is "
            "nothing to score a level on. Give every claim one of those, or choose the level to "
            "score at (--score-level)."
        )
    outcomes = group(data, named[0] if score_level is None else score_level)
    if outcomes.why_no_counts:
        raise InputError(f"The fits cannot be scored at this level. {outcomes.why_no_counts}")
    split = split or default_split(data)
    split.partitions(data)
    chosen = sweep_levels(data, for_fitting=True) if levels is None else _checked(data, levels)
    if not chosen:
        raise InputError(
            "There is no level to sweep. Name some (--levels), such as county,grid:20km."
        )
    return Sweep(tuple(chosen), outcomes.level, (), split, data.info.title, data.info.synthetic)


def outcome_levels(data: StormSet) -> list[str]:
    """The named levels at which every claim is known, the default first."""
    known = available_levels(data, for_fitting=True)
    return [name for name in NAMED_LEVELS if name in known]


def _checked(data: StormSet, levels: Sequence[str | Path | Level]) -> list[Level]:
    named = [levels] if isinstance(levels, str | Path | Level) else levels
    resolved = list(dict.fromkeys(resolve_level(level, data) for level in named))
    for level in resolved:
        if level.kind == "points":
            raise InputError(
                "Level points cannot be swept, since MZINB needs counts by region. Use a fine "
                "grid in its place, such as grid:1km."
            )
        if why := group(data, level).why_no_counts:
            raise InputError(f"Level {level.name} cannot be swept. {why}")
    return resolved


def sweep_levels(
    data: StormSet, extra: Sequence[Level] = (), *, for_fitting: bool, progress: Progress = silent
) -> list[Level]:
    """A set's named levels and usual grids, with `extra` ones, from most regions to fewest.

    A grid is left out if it has too many cells, or groups the homes as a level already kept.
    """
    offered = available_levels(data, for_fitting=for_fitting)
    named = [name for name in offered if name in NAMED_LEVELS]
    grids = [f"grid:{km}km" for km in grid_sizes(data)]
    choices: list[str | Level] = [*named, *extra, *grids]
    wanted = [resolve_level(level, data) for level in choices]
    sizes: dict[Level, int] = {}
    seen: set[int] = set()
    for done, level in enumerate(wanted):
        progress("grouping", done, len(wanted))
        try:
            grouping = group(data, level)
        except InputError:  # not a level of this set after all: counties abroad, or too fine
            continue
        digest = xxh3_64_intdigest(pd.factorize(grouping.region_of_rows())[0].data)
        repeats = level.kind == "grid" and digest in seen
        seen.add(digest)
        if not repeats and not (for_fitting and grouping.counts is None):
            sizes[level] = len(grouping.keys)
    return sorted(sizes, key=sizes.__getitem__, reverse=True)


def scores_by_level(
    data: StormSet,
    plan: Sweep,
    specs: Sequence[ModelSpec],
    *,
    executor: Executor = LOCAL,
    on_step: OnStep | None = None,
) -> Iterator[Sweep]:
    """Yield the sweep so far each time a level has all its scores.

    A level at which one of `specs` cannot be fitted is left out. `on_step` goes to every fit.
    """
    for so_far in _each_level(_Work(data, plan, _scores, on_step), specs, executor):
        if len(so_far.steps) == len(plan.levels) and not so_far.scored:
            raise InputError(f"No level could be fitted. {so_far.steps[0].failure}")
        yield so_far


def further_scores(
    data: StormSet, plan: Sweep, specs: Sequence[ModelSpec], *, on_step: OnStep | None = None
) -> Iterator[Sweep]:
    """`scores_by_level` for baselines to join to a sweep. A refusal is then only a warning."""
    return _each_level(_Work(data, plan, _scores, on_step, is_optional=True), specs, LOCAL)


def slopes_by_level(
    data: StormSet, plan: Sweep, specs: Sequence[ModelSpec], *, on_step: OnStep | None = None
) -> Iterator[Sweep]:
    """Like `further_scores`, for the slopes of the intensity on the training storms.

    Curves, hotspots and history change what a slope means, so these fits have none.
    """
    plain = [replace(spec, hotspots=False, history=False, curves=False) for spec in specs]
    return _each_level(_Work(data, plan, _slopes, on_step, is_optional=True), plain, LOCAL)


@dataclass(frozen=True, eq=False)
class _Work:
    data: StormSet
    plan: Sweep
    make: Callable[["_Work", Level, ModelSpec], SweptLevel]
    on_step: OnStep | None
    is_optional: bool = False


def _each_level(work: _Work, specs: Sequence[ModelSpec], executor: Executor) -> Iterator[Sweep]:
    """A task is one model at one level, so that the first level gets more than one core.

    A level's baseline goes before its model, which may have to wait for the first level's.
    """
    levels = work.plan.levels
    tasks = [(level, spec) for level in levels for spec in reversed(specs)]
    parts: dict[int, dict[int, SweptLevel]] = defaultdict(dict)
    steps: dict[int, SweptLevel] = {}
    for position, part in executor.run(_attempt, work, tasks):
        at = position // len(specs)
        parts[at][position] = part
        if len(parts[at]) == len(specs):
            in_order = [parts[at][each] for each in sorted(parts[at], reverse=True)]
            failed = next((each for each in in_order if each.failure), None)
            step = failed or reduce(SweptLevel.joined, in_order)
            steps[at] = replace(step, n_regions=len(group(work.data, levels[at]).keys))
            yield replace(work.plan, steps=tuple(steps[each] for each in sorted(steps)))


def _attempt(work: _Work, task: tuple[Level, ModelSpec]) -> SweptLevel:
    level, spec = task
    try:
        return work.make(work, level, spec.of_counts)
    except InputError as error:
        if not work.is_optional:
            return SweptLevel(level, {}, failure=str(error))
        left_out = Finding("sweep_level_failed", f"It is left out. {error}")
        return SweptLevel(level, {}, warnings=((spec_label(spec), left_out),))


def _scores(work: _Work, level: Level, spec: ModelSpec) -> SweptLevel:
    data, plan = work.data, work.plan
    folds = []
    for part in plan.split.partitions(data):
        fit = fit_near(data, level, spec, part.train, plan.levels[0], work.on_step)
        folds.append((fit, predict_held_out(fit, data, plan.score_level, part)))
    trial = Trial(*zip(*folds, strict=True))
    table = storm_scores(trial, joint=False)
    table["joint_log"] = -table["loglik"]
    table = table[["log_lift" if score == "lift" else score for score in SWEPT_SCORES]]
    warnings = _warnings(trial.label, trial.fits) + _warnings(trial.label, trial.predictions)
    return SweptLevel(level, {trial.label: table}, warnings=warnings)


def _slopes(work: _Work, level: Level, spec: ModelSpec) -> SweptLevel:
    fit = cached_fit(work.data, level, spec, work.plan.split.training(work.data), work.on_step)
    table = fit.coefficients.query("part == 'intensity'")
    table = table.assign(model=fit.label, level=level.name, label=level.label)
    return SweptLevel(level, {}, coefficients=table, warnings=_warnings(fit.label, [fit]))


def _warnings(model: str, folds: Sequence[Fit | Prediction]) -> tuple[tuple[str, Finding], ...]:
    return tuple((model, warning) for warning in warnings_of(first_of_each_kind(folds)))
