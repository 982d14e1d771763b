"""Stretches of time that layers give, whole or by difference, and the choice among them.

A layer belongs to the day on which the middle of its period lies. For a sum, totals that begin
together are differenced, and then the periods are chosen that cover the most time without overlap.
"""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.periods import DAY, HOUR, Period
from zicore.weather.quantities import Amounts, OverTime
from zicore.weather.running import Running, ordinal_times
from zicore.weather.timeline import Slot, Timeline

MOST_LOST = 0.1  # of the time, where periods that overlap cannot be made to cover all of it


@dataclass(frozen=True)
class Wanted:
    """What is asked of the layers. `amounts` says if they are depths, or rates to make depths."""

    column: str
    how: OverTime | None
    days: Period | None = None
    amounts: Amounts | None = None
    is_peak: bool = False  # a speed or a hailstone's size, which never adds up


class Piece(NamedTuple):
    """A slot's values, `less` those of an earlier total that began with it."""

    start: datetime
    end: datetime
    slot: Slot
    less: Slot | None = None

    @property
    def middle(self) -> datetime:
        """Its day is this time's."""
        return self.start + (self.end - self.start) / 2


def whole_pieces(
    timeline: Timeline, slots: list[Slot], is_dated: bool, running: Running | None
) -> list[Piece]:
    """Each slot as it stands. One that is only a time has no length."""
    ends = [slot.period.end for slot in slots] if is_dated else ordinal_times(len(slots))
    first = timeline.ends[0] if is_dated else ordinal_times(1)[0]
    issued = timeline.fields[0].issued if is_dated else None
    began = issued if issued and issued <= first else first - (timeline.step or HOUR)
    pieces = []
    for slot, end in zip(slots, ends, strict=True):
        assert end
        start = slot.period.start if is_dated else None
        pieces.append(Piece((running.since(end) or began) if running else start or end, end, slot))
    # A run's first total is of no time at all.
    return [piece for piece in pieces if piece.start < piece.end] if running else pieces


def differences_of(pieces: list[Piece], days: Period | None, adds: bool) -> list[Piece]:
    """What fell between two totals that began together.

    For a sum, that is since the total before. For the largest, it is since the storm began.
    """
    runs: dict[datetime, list[Piece]] = {}
    for piece in pieces:
        if piece.start < piece.end:
            runs.setdefault(piece.start, []).append(piece)
    differences = []
    for run in runs.values():
        steps = [Piece(one.end, two.end, two.slot, one.slot) for one, two in pairwise(run)]
        steps = [step for step in steps if step.start < step.end]
        if adds:
            differences += steps
        elif days and not is_on(run[0], days):
            steps = [step for step in steps if is_on(step, days)]
            differences += [
                step._replace(start=steps[0].start, less=steps[0].less) for step in steps
            ]
    return differences


def is_on(piece: Piece, days: Period | None) -> bool:
    """Whether it belongs to one of the days, if any are given."""
    return not (days and days.start and days.end) or days.start <= piece.middle < days.end


def _inside(piece: Piece, days: Period | None) -> tuple[datetime, datetime]:
    if days and days.start and days.end:
        return max(piece.start, days.start), min(piece.end, days.end)
    return piece.start, piece.end


def time_covered(pieces: Iterable[Piece], days: Period | None) -> timedelta:
    """How much of the days any of the pieces covers."""
    total, reached = timedelta(), datetime.min
    for start, end in sorted(_inside(piece, days) for piece in pieces):
        total += max(end - max(start, reached), timedelta())
        reached = max(reached, end)
    return total


def end_to_end(
    offered: list[Piece], days: Period | None, wanted: Wanted, name: str, findings: Findings
) -> list[Piece]:
    """The pieces that cover most of the days and least else, without overlap, in fewest reads."""
    if all(piece.start == piece.end for piece in offered):
        return offered
    by_day = wanted.how == "max-day"
    usable = [p for p in offered if not by_day or p.end - p.start <= DAY + HOUR]
    if by_day and time_covered(usable, days) < time_covered(offered, days):
        long = max(offered, key=lambda piece: piece.end - piece.start)
        raise InputError(
            f"{long.slot.files} is one total for {Period(long.start, long.end)}, so it has no "
            "wettest day. Give totals of a day or less, or use sum."
        )
    usable.sort(key=lambda piece: (piece.end, piece.start))
    ends = [piece.end for piece in usable]
    best, came_from = [(0.0, 0, 0)], []  # of the first so many pieces
    for piece in usable:
        start, end = _inside(piece, days)
        worth = max((3 * (end - start) - (piece.end - piece.start)).total_seconds(), 1)
        straddles = by_day and piece.start.date() < (piece.end - timedelta(seconds=1)).date()
        before = bisect_right(ends, piece.start)
        cover, whole, reads = best[before]
        taken = (cover + worth, whole - straddles, reads - 1 - bool(piece.less))
        came_from.append(before if taken >= best[-1] else None)
        best.append(max(taken, best[-1]))
    chosen, at = [], len(usable)
    while at:
        if (earlier := came_from[at - 1]) is None:
            at -= 1
        else:
            chosen.append(usable[at - 1])
            at = earlier
    chosen.reverse()
    every = time_covered(offered, days)
    if lost := every - time_covered(chosen, days):
        kept = Period(chosen[0].start, chosen[-1].end)
        cause = (
            f"The periods of {name} overlap, and no choice of them covers all their time once: the "
            f"best, {kept}, leaves out {lost / HOUR:.3g} of {every / HOUR:.3g} hours."
        )
        remedy = "Give totals that follow one another end to end"
        if lost > MOST_LOST * every:
            raise InputError(f"{cause} {remedy}, or the storm's days (--start, --end).")
        findings.warn("periods_overlap", f"{cause} That was used. {remedy}.")
    return _telescoped(chosen, by_day)


def _telescoped(pieces: list[Piece], by_day: bool) -> list[Piece]:
    """Of differences in a row, only the first and the last total need be read."""
    joined = pieces[:1]
    for piece in pieces[1:]:
        last = joined[-1]
        if piece.less is last.slot and not (by_day and piece.middle.date() != last.middle.date()):
            joined[-1] = last._replace(end=piece.end, slot=piece.slot)
        else:
            joined.append(piece)
    return joined


def within(offered: list[Piece], days: Period | None) -> list[Piece]:
    """For the largest: leave out what reaches into other days, if the rest covers as much."""
    inside = [piece for piece in offered if _inside(piece, days) == (piece.start, piece.end)]
    is_enough = inside and time_covered(inside, days) == time_covered(offered, days)
    return sorted(inside if is_enough else offered, key=lambda piece: piece.end)
