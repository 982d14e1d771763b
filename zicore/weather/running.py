"""Totals so far, in files that do not say so: only their values tell them from amounts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from zicore.arrays import Floats
from zicore.weather.periods import DAY, HOUR
from zicore.weather.quantities import Runs

MIDNIGHT = datetime(2000, 1, 1)
_CYCLES = (DAY, 12 * HOUR, 6 * HOUR)
# Packing can make a total fall by this much: millimetres, and a share of itself.
_NOISE_MM, _NOISE_SHARE = 0.02, 1e-3
_WET_MM = 0.1
_LEAST_HELD, _LEAST_RISES = 3, 2


@dataclass(frozen=True)
class Running:
    """Totals that start again each `cycle`, once at `restart`. With no cycle they never do.

    `is_sure` is false if the values only suggest it.
    """

    cycle: timedelta | None = None
    restart: datetime = MIDNIGHT
    is_sure: bool = True

    def since(self, end: datetime) -> datetime | None:
        """When the total of this time began."""
        return end - ((end - self.restart) % self.cycle or self.cycle) if self.cycle else None


class _Step(NamedTuple):
    """How the wet places changed from one time to the next."""

    before: datetime
    after: datetime
    falls: bool
    rises: bool
    stays: bool


def ordinal_times(count: int) -> list[datetime]:
    """Hours that stand for the times of layers that state none."""
    return [MIDNIGHT + (number + 1) * HOUR for number in range(count)]


def find_running(times: Sequence[datetime], layers: Iterable[Floats], runs: Runs) -> Running | None:
    """Judge some places' values in mm. Amounts fall somewhere at nearly every step."""
    steps = _steps(times, layers)
    falls = [step for step in steps if step.falls]
    held = [step for step in steps if not step.falls]

    def fits(running: Running) -> bool:
        """The values fall only when it starts again, and do fall then."""
        restarts = [running.since(step.before) != running.since(step.after) for step in steps]
        missed = sum(again and not step.falls for again, step in zip(restarts, steps, strict=True))
        is_explained = all(again for again, step in zip(restarts, steps, strict=True) if step.falls)
        return is_explained and missed <= len(falls)

    if runs == "daily" and fits(Running(DAY)):
        return Running(DAY)
    # Rain that stops in one place and goes on in another is the mark of a real total so far.
    is_marked = any(step.rises and step.stays for step in held)
    rises = sum(step.rises for step in held)
    if runs == "likely" and rises and not falls:
        return Running()
    if len(held) < _LEAST_HELD or rises < (1 if is_marked else _LEAST_RISES):
        return None
    is_sure = is_marked or runs != "perhaps"
    if not falls:
        return Running(is_sure=is_sure or any(step.stays for step in held))
    first = falls[0]
    if len(held) >= _LEAST_HELD * len(falls) or is_sure:
        candidates = [Running(DAY)]
        if is_sure or not (first.after - MIDNIGHT) % DAY:
            candidates += [Running(cycle, first.before) for cycle in _CYCLES[: 3 if is_sure else 1]]
        if running := next(filter(fits, candidates), None):
            return running
    return Running(is_sure=False) if is_marked and len(held) >= 4 * len(falls) else None


def _steps(times: Sequence[datetime], layers: Iterable[Floats]) -> list[_Step]:
    """Steps from a dry layer say nothing. Reading stops once the values are plainly amounts."""
    steps: list[_Step] = []
    previous, in_a_row = None, 0
    for at, values in enumerate(layers):
        if previous is not None and (wet := (previous > _WET_MM) & ~np.isnan(values)).any():
            change, size = (values - previous)[wet], previous[wet]
            noise = _NOISE_MM + _NOISE_SHARE * size
            changes = (change < -noise, change > noise, np.abs(change) <= 1e-6 * size)
            steps.append(_Step(times[at - 1], times[at], *(bool(each.any()) for each in changes)))
            in_a_row = in_a_row + 1 if steps[-1].falls else 0
            if in_a_row > _LEAST_HELD:
                break
        previous = values
    return steps
