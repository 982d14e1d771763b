"""The sweep as three jobs: what the first chart needs, the other MZINB, and the coefficients.

Each is kept on disk when it ends, and pauses while a page is being drawn.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.kept_sweeps import is_kept, keep_sweep, kept_sweep, sweep_key
from zicore.evaluation.splits import Split
from zicore.evaluation.sweep import (
    further_scores,
    plan_sweep,
    scores_by_level,
    slopes_by_level,
    sweep_levels,
)
from zicore.evaluation.swept import Sweep
from zicore.labels import counted
from zicore.levels.level import Level
from zicore.model.spec import PRESETS, ModelSpec, Preset
from zicore.ui.shared.background import background, give_up, give_way
from zicore.ui.shared.jobs import Job

MOST_ROWS = 2_000_000  # of exposure, counted once a fold, for a sweep to start by itself


@dataclass(frozen=True, eq=False)
class SweepJobs:
    """The sweep of `spec` over a set's usual levels and the `extra` ones."""

    data: StormSet
    extra: tuple[Level, ...]
    spec: ModelSpec
    split: Split
    score_level: str

    @property
    def alike(self) -> Preset:
        """The MZINB that counts homes if the model does."""
        return PRESETS["mzinb-offset" if self.spec.per_home else "mzinb"]

    @property
    def unlike(self) -> Preset:
        """The other MZINB."""
        return PRESETS["mzinb" if self.spec.per_home else "mzinb-offset"]

    def why_wait(self) -> str | None:
        """Why the sweep does not start by itself, if it does not."""
        rows, folds, most = len(self.data.exposure), self.split.folds or 1, _most_rows()
        if rows * folds <= most or is_kept(self._key("sweep")):
            return None
        if not most:
            return "Sweeps on this dashboard are set to wait until they are asked for."
        in_folds = f", fitted in {folds} folds" if folds > 1 else ""
        return (
            f"This set is large ({counted(rows, 'row')} of exposure{in_folds}), so a sweep may "
            "take minutes and waits to be asked."
        )

    def first(self, start: bool | None, draw_partial: Callable[[Sweep], None]) -> Sweep | None:
        """The model and the MZINB that is like it. None until they are done, as in `background`."""

        def plan(job: Job[Sweep]) -> Sweep:
            levels = sweep_levels(self.data, self.extra, for_fitting=True, progress=job.progress)
            planned = plan_sweep(self.data, levels, self.split, self.score_level)
            return replace(planned, baselines_to_come=1)

        specs, label = [self.spec, self.alike.applied_to(self.spec)], "Running the sweep"
        result = None
        try:
            result = self._run("sweep", label, plan, scores_by_level, specs, start, draw_partial)
        finally:
            if result is None:  # those of earlier choices
                give_up("other_baseline")
                give_up("slopes")
        return result

    def with_other_baseline(self, result: Sweep) -> Sweep:
        """`result`, joined by the other MZINB once that is done."""
        specs, label = [self.unlike.applied_to(self.spec)], f"Adding “{self.unlike.label}”"
        more = self._run("other_baseline", label, lambda job: result, further_scores, specs)
        return result if more is None else result.joined(more)

    def with_slopes(self, result: Sweep, *, is_wanted: bool) -> Sweep:
        """`result`, joined by the coefficients once they are wanted and done."""
        if not is_wanted:
            give_up("slopes")
            return result
        specs, label = [self.spec, self.alike.applied_to(self.spec)], "Fitting the coefficients"
        more = self._run("slopes", label, lambda job: result, slopes_by_level, specs)
        return result if more is None else result.joined(more)

    def _key(self, name: str) -> str:
        asked = self.extra, self.spec, self.split, self.score_level
        return sweep_key(name, self.data.fingerprint, *asked)

    def _run(
        self,
        name: str,
        label: str,
        plan: Callable[[Job[Sweep]], Sweep],
        stage: Callable[..., Iterator[Sweep]],
        specs: list[ModelSpec],
        start: bool | None = None,
        draw_partial: Callable[[Sweep], None] | None = None,
    ) -> Sweep | None:
        key = self._key(name)

        def work(job: Job[Sweep]) -> Sweep:
            if kept := kept_sweep(key):
                return kept
            planned = plan(job)
            job.progress("levels done", 0, len(planned.levels))
            for so_far in stage(self.data, planned, specs, on_step=partial(_between_steps, job)):
                job.publish(so_far)
                job.progress("levels done", len(so_far.steps), len(planned.levels))
            keep_sweep(key, so_far)
            return so_far

        is_slow = not is_kept(key)
        return background(
            name, key, work, label=label, start=start, draw_partial=draw_partial, is_slow=is_slow
        )


def _between_steps(job: Job[Sweep], iteration: int, objective: float) -> None:
    give_way()
    job.check()


def _most_rows() -> int:
    chosen = os.environ.get("ZICORE_SWEEP_ROWS", "").strip()
    if chosen and not chosen.isdecimal():
        raise InputError(
            f"ZICORE_SWEEP_ROWS is '{chosen}'. Set it to a number of rows, such as {MOST_ROWS}, "
            "or to 0 for no sweep to start by itself."
        )
    return int(chosen) if chosen else MOST_ROWS
