"""A model and its baselines fitted at level after level, and all scored on the same outcomes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd
from xxhash import xxh3_64_intdigest

from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.scores import storm_scores
from zicore.evaluation.splits import Split
from zicore.evaluation.sweep_result import Sweep, SweptLevel
from zicore.evaluation.validation import validate
from zicore.executor import LOCAL, Executor
from zicore.fitting.cached import cached_fit
from zicore.levels.grouping import group
from zicore.levels.level import Level, available_levels, grid_sizes, resolve_level
from zicore.model.spec import PRESETS, ModelSpec
from zicore.progress import Progress, silent

NAMED_LEVELS = ("community", "zip", "county", "region")  # in the order to score at
BASELINES = ("mzinb", "mzinb-offset")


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
    # Slopes can be set beside MZINB's only if they are straight, and share nothing with history.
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
    doubtful = any(
        not fit.converged or any(finding.suggests_shrink for finding in fit.findings)
        for trial in trials
        for fit in trial.fits
    )
    return SweptLevel(level, scores, pd.concat(slopes), doubtful)
