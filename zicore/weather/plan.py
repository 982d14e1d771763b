"""How a footprint's layers make one value for a storm. It is settled before any is read.

A layer belongs to the day on which the middle of its period lies. For a sum, totals that begin
together are differenced, and then the periods are chosen that cover the most time without overlap.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.labels import counted, listed
from zicore.weather.periods import DAY, HOUR, Period, days_text, length_text
from zicore.weather.quantities import Amounts, Field, OverTime
from zicore.weather.running import Running, ordinal_times
from zicore.weather.timeline import SAME_GROUND, Slot, Timeline

LONGEST_DAYS = 31  # a file of more is a record of many storms
MOST_LOST = 0.1  # of the time, where periods that overlap cannot be made to cover all of it
LEAST_COVERED = 1 / 3  # of the storm's days, of which the first and last may be mere ends
LONGEST_INSTANT = timedelta(minutes=15)  # for which a rate at one moment may stand
_JOINED = {"sum": "added", "max": "the largest taken", "max-day": "the wettest day taken"}
_FIRST_TOTAL = "The first total may also hold what fell before its step."
_NOUNS = {"peak": "peak", "mean": "mean", "total": "total"}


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


@dataclass(frozen=True)
class Plan:
    """The pieces to join, what that is in words, and what the analyst must be told of it.

    Where the layers are not `is_dated`, the pieces' times only give their order.
    """

    pieces: Sequence[Piece]
    is_dated: bool
    times: Sequence[datetime | None]  # of each layer on the storm's days
    text: str
    findings: tuple[Finding, ...]

    @property
    def fields(self) -> list[Field]:
        """Those that are read."""
        slots = (slot for piece in self.pieces for slot in (piece.less, piece.slot) if slot)
        return list(dict.fromkeys(layer.field for slot in slots for layer in slot.layers))


def plan_layers(timeline: Timeline, wanted: Wanted, running: Running | None = None) -> Plan:
    """Choose and arrange the layers, or refuse. `running` is what a look at their values found."""
    findings, name, adds = Findings(), timeline.name, wanted.how in ("sum", "max-day")
    if not (timeline.dated or timeline.undated):
        raise InputError(f"{timeline.fields[0].name} of {name} has no values. Check the file.")
    _check_one_quantity(timeline, wanted)
    is_dated = _is_dated(timeline, wanted, findings)
    days = wanted.days if is_dated else None
    slots = timeline.around(days) if is_dated else [*timeline.dated, *timeline.undated]
    differenced = running if running and running.is_sure else None
    pieces = _pieces(timeline, slots, is_dated, differenced)
    is_lone = len(timeline.dated) + len(timeline.undated) == 1
    is_total = wanted.amounts or slots[0].layers[0].field.statistic == "total"
    offered = pieces + (_differences(pieces, days, adds) if is_total else [])
    offered = offered if is_lone else [piece for piece in offered if _is_on(piece, days)]
    if not offered:
        raise InputError(
            f"{name} has no time on the storm's days, {_days(wanted)}. It has times"
            f"{_span(timeline)}."
        )
    finest = {id(piece.slot): piece for piece in offered}  # differences come last
    used = [piece.slot for piece in finest.values()]
    _check_choice(timeline, wanted, used, is_dated)
    if adds:
        _check_addable(timeline, wanted, used)
        chosen = _end_to_end(offered, days, wanted, name, findings)
    else:
        chosen = _within(offered, days)
    if is_dated:
        _check_cover(timeline, wanted, chosen, is_lone, findings)
    if running:
        _say_running(timeline, wanted, running, findings)
    starts = {piece.start for piece in pieces if piece.start < piece.end}
    is_running = bool(differenced) or (bool(is_total) and 0 < len(starts) <= len(pieces) * 2 / 3)
    text = _text(timeline, wanted, chosen, len(used), is_dated, is_running and not is_lone)
    times = [piece.middle if is_dated else None for piece in finest.values()]
    return Plan(chosen, is_dated, times, text, tuple(findings))


def _check_one_quantity(timeline: Timeline, wanted: Wanted) -> None:
    if len(timeline.quantities) > 1:
        each = (f"{field.name} in {field.file}" for field in timeline.quantities.values())
        raise InputError(
            f"The files of {wanted.column} hold different quantities or products: {listed(each)}. "
            f"Give the files of one, or name it (--variable {wanted.column}=NAME)."
        )


def _is_dated(timeline: Timeline, wanted: Wanted, findings: Findings) -> bool:
    """Whether the layers go by their times. Those that have none cannot be cut to days."""
    undated, dated, name = timeline.undated, timeline.dated, timeline.name
    if not undated:
        return True
    # A calendar's 30 February is on no storm's days.
    fields = {layer.field for slot in undated for layer in slot.layers}
    if wanted.days and all(any(period.end for period in field.periods) for field in fields):
        return True
    if wanted.how == "max-day":
        raise InputError(
            f"{undated[0].files} states no times, so it has no days. Use sum or max, or put each "
            "file's date in its name, as in rain_2021-09-01.tif."
        )
    if dated and wanted.how == "sum":
        raise InputError(
            f"{undated[0].files} has a layer with no date, and {dated[0].files} is of "
            f"{dated[0].period}. They may overlap, and a sum would count that twice. Give only "
            "layers with dates, or put each file's date in its name."
        )
    if timeline.is_tangled and wanted.how == "sum":
        raise InputError(
            f"{name} state no times, and lie on different grids that are neither the same ground "
            "nor tiles side by side with as many layers each. Put each file's date in its name, "
            f"or take the largest (--over-time {wanted.column}=max)."
        )
    if wanted.days and len(undated) + len(dated) > 1 and timeline.kinds != {"swath"}:
        findings.warn(
            "days_not_chosen",
            f"{name} has {counted(len(undated), 'layer')} with no date that can be read, so the "
            f"storm's days (--start, --end) chose none, and all were used. Give only the storm's "
            "layers, or put each file's date in its name, as in rain_2021-09-01.tif.",
        )
    return False


def _pieces(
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


def _differences(pieces: list[Piece], days: Period | None, adds: bool) -> list[Piece]:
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
        elif days and not _is_on(run[0], days):
            steps = [step for step in steps if _is_on(step, days)]
            differences += [
                step._replace(start=steps[0].start, less=steps[0].less) for step in steps
            ]
    return differences


def _is_on(piece: Piece, days: Period | None) -> bool:
    return not (days and days.start and days.end) or days.start <= piece.middle < days.end


def _inside(piece: Piece, days: Period | None) -> tuple[datetime, datetime]:
    if days and days.start and days.end:
        return max(piece.start, days.start), min(piece.end, days.end)
    return piece.start, piece.end


def _covered(pieces: Iterable[Piece], days: Period | None) -> timedelta:
    """How much of the days any of the pieces covers."""
    total, reached = timedelta(), datetime.min
    for start, end in sorted(_inside(piece, days) for piece in pieces):
        total += max(end - max(start, reached), timedelta())
        reached = max(reached, end)
    return total


def _check_choice(timeline: Timeline, wanted: Wanted, used: list[Slot], is_dated: bool) -> None:
    """Refuse to choose a storm's days, or how to join its times, for the user."""
    name, column, span = timeline.name, wanted.column, timeline.span
    if is_dated and span and not wanted.days and (span[1] - span[0]).days > LONGEST_DAYS:
        raise InputError(
            f"{name} has times{_span(timeline)}. Give the storm's first and last day "
            f"(--start, --end), and say how to join its days (--over-time {column}=sum or max)."
        )
    layers = used[0].layers
    count = len(used) if used[1:] or _are_tiles(timeline, used[0]) else len(layers)
    if wanted.how is None and (count > 1 or any(layer.field.is_series for layer in layers)):
        raise InputError(
            f"{name} holds {count if count > 1 else 'several'} times or files{_span(timeline)}. "
            f"Say whether {column} is their sum or their largest (--over-time {column}=sum or max)."
        )


def _are_tiles(timeline: Timeline, slot: Slot) -> bool:
    fields = [layer.field for layer in slot.layers]
    return len(fields) == 1 or timeline.overlap(fields) < SAME_GROUND


def _check_addable(timeline: Timeline, wanted: Wanted, used: list[Slot]) -> None:
    days = {slot.period.middle and slot.period.middle.date() for slot in used}
    is_added = len(used) > (1 if wanted.how == "sum" else len(days))
    if wanted.is_peak and (is_added or used[0].layers[0].field.is_series):
        raise InputError(
            f"{timeline.name} holds {wanted.column} at several times, and such peaks cannot be "
            f"added. Take the largest (--over-time {wanted.column}=max)."
        )
    for slot in used:
        field = slot.layers[0].field
        if field.statistic == "peak" and used[1:]:
            raise InputError(
                f"{field.name} of {field.file} is the peak of each period, and peaks cannot be "
                f"added. Take the largest (--over-time {wanted.column}=max)."
            )
        # Copies of a stated period on one grid are compared when they are read.
        are_copies = slot.period.start and len({layer.field.grid for layer in slot.layers}) == 1
        if not (are_copies or _are_tiles(timeline, slot)):
            raise InputError(repeated(slot))
    bare = [slot for slot in used if slot.period.end and not slot.period.start]
    if bare and (spanned := next((slot for slot in used if slot.period.start), None)):
        raise InputError(
            f"{spanned.files} covers {spanned.period}, but {bare[0].files} gives only a time, "
            f"{bare[0].period}. They may overlap, and a sum would count that twice. Give files of "
            "one kind."
        )
    fields = dict.fromkeys(slot.layers[0].field for slot in bare)
    series = [(*field.series, field) for field in fields if field.series]
    for (_, last, step, one), (first, _, other_step, other) in pairwise(
        sorted(series, key=lambda each: each[0])
    ):
        if first < last and step != other_step:
            raise InputError(
                f"{one.file} and {other.file} overlap in time, at different steps, and a sum would "
                "count that twice. Give one of them."
            )


def repeated(slot: Slot) -> str:
    """Why two layers of one period and one place cannot be added."""
    return (
        f"{slot.files} holds {slot.period.end:%Y-%m-%d %H:%M} more than once, and a sum would "
        "count it twice. Give each time once, from one product, run and member."
    )


def _end_to_end(
    offered: list[Piece], days: Period | None, wanted: Wanted, name: str, findings: Findings
) -> list[Piece]:
    """The pieces that cover most of the days and least else, without overlap, in fewest reads."""
    if all(piece.start == piece.end for piece in offered):
        return offered
    by_day = wanted.how == "max-day"
    usable = [p for p in offered if not by_day or p.end - p.start <= DAY + HOUR]
    if by_day and _covered(usable, days) < _covered(offered, days):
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
    every = _covered(offered, days)
    if lost := every - _covered(chosen, days):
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


def _within(offered: list[Piece], days: Period | None) -> list[Piece]:
    """For the largest: leave out what reaches into other days, if the rest covers as much."""
    inside = [piece for piece in offered if _inside(piece, days) == (piece.start, piece.end)]
    is_enough = inside and _covered(inside, days) == _covered(offered, days)
    return sorted(inside if is_enough else offered, key=lambda piece: piece.end)


def _check_cover(
    timeline: Timeline, wanted: Wanted, chosen: list[Piece], is_lone: bool, findings: Findings
) -> None:
    """Warn of the storm's times that the pieces lack, and of other times that they hold."""
    name, column, days, step = timeline.name, wanted.column, wanted.days, timeline.step
    first, last = min(piece.start for piece in chosen), chosen[-1].end
    if covered := _covered(chosen, None):
        has_gaps = covered < last - first
        has = f"{covered / HOUR:,.4g} of the {(last - first) / HOUR:,.4g} hours"
    else:
        longest = step or 2 * timeline.usual_step
        has_gaps = any(later.end - one.end > longest for one, later in pairwise(chosen))
        has = counted(len(chosen), "time")
    has_gaps &= timeline.kinds != {"swath"}
    fullest = max((piece.slot for piece in chosen), key=_tiles)
    if min(_tiles(piece.slot) for piece in chosen) < _tiles(fullest) and _are_tiles(
        timeline, fullest
    ):
        has_gaps, has = True, "only some of its tiles at some times"
    if days and days.start and days.end:
        met = {piece.middle.date() for piece in chosen}
        is_short = len(met) < days.length.days and (
            not covered or max(first - days.start, days.end - last) >= DAY / 2
        )
        if covered and wanted.how != "max" and covered < LEAST_COVERED * days.length:
            is_short, has = True, f"{covered / HOUR:,.4g} of {days.length / HOUR:,.4g} hours,"
        has_gaps |= is_short and (not is_lone or bool(covered and timeline.fields[0].statistic))
        slack = DAY / 2 if covered and not timeline.fields[0].is_dated_by_name else DAY
        is_apart = covered and (last <= days.start or first >= days.end) and slack < DAY
        if is_apart or first < days.start - slack or last > days.end + slack:
            has_gaps &= not is_lone
            findings.warn(
                "footprint_other_days",
                f"The storm is of {_days(wanted)}, but what was read of {name} is of "
                f"{Period(first, last)}, and cannot be cut finer. Check the dates and the file.",
            )
        if not covered and timeline.kinds == {"grid"} and timeline.usual_step > days.length + DAY:
            findings.warn(
                "footprint_other_days",
                f"The storm is of {_days(wanted)}, but the layers of {name} are "
                f"{timeline.usual_step.days} days apart. Give a file of days or hours.",
            )
    if has_gaps:
        findings.warn(
            "weather_days_missing",
            f"{name} lacks some of the storm's times: it has {has} from {Period(first, last)}. So "
            f"{column} is over those alone, and leaves out the gaps. Add the files of the others.",
        )
    is_instant = chosen[0].slot.layers[0].field.statistic == "instant" and not covered
    if wanted.amounts == "rate" and is_instant and step and step > LONGEST_INSTANT:
        findings.warn(
            "rates_at_instants",
            f"{name} holds the rate at instants {step / HOUR:.3g} hours apart, and each was taken "
            f"to last through the gap to the next. That is no measured total of {column}. Use the "
            "product's accumulations.",
        )


def _say_running(timeline: Timeline, wanted: Wanted, running: Running, findings: Findings) -> None:
    name, column = timeline.name, wanted.column
    if not running.is_sure:
        findings.warn(
            "running_total",
            f"The values of {name} seldom or never fall from one time to the next. If each is the "
            f"total so far, their sum is too large: use --over-time {column}=max.",
        )
    elif timeline.fields[0].runs in ("perhaps", "likely"):
        unless = f", except every {running.cycle / HOUR:g} hours" if running.cycle else ""
        findings.warn(
            "running_total",
            f"The values of {name} never fall from one time to the next{unless}, so they were read "
            "as totals so far, and differenced. The file does not say so: check with its maker."
            + ("" if running.cycle or timeline.fields[0].issued else f" {_FIRST_TOTAL}"),
        )


def _days(wanted: Wanted) -> str:
    assert wanted.days and wanted.days.start and wanted.days.end
    return days_text(wanted.days.start.date(), (wanted.days.end - DAY).date())


def _span(timeline: Timeline) -> str:
    if not (span := timeline.span):
        return ""
    return f", from {span[0]:%Y-%m-%d} to {max(span[1], timeline.ends[-1] - DAY / 2):%Y-%m-%d}"


def _text(
    timeline: Timeline,
    wanted: Wanted,
    chosen: list[Piece],
    offered: int,
    is_dated: bool,
    is_running: bool,
) -> str:
    """Such as "24 hourly totals, 1 Sep 2021 06:00 to 2 Sep 06:00 UTC, added"."""
    field, tiles = chosen[0].slot.layers[0].field, _tiles(chosen[0].slot)
    first, last = min(piece.start for piece in chosen), chosen[-1].end
    lengths = {piece.end - piece.start for piece in chosen}
    length = next(iter(lengths)) if len(lengths) == 1 else None
    count, when = len(chosen), str(Period(first, last))
    noun = _NOUNS.get(field.statistic or "", "total" if wanted.amounts else "grid")
    noun = "rate" if wanted.amounts == "rate" else noun
    if is_running:
        count, noun, length = offered, "running total", None
    elif field.kind != "grid":
        noun, length = "swath" if field.kind == "swath" else "set", None
    elif not any(lengths) and is_dated:
        length, when = timeline.step, f"{'stamped' if count > 1 else 'at'} {when}"
    if not is_dated:
        when = "with no stated time"
    elif field.kind == "gauges":
        noun, when = "day", days_text(chosen[0].middle.date(), chosen[-1].middle.date())
    elif field.is_dated_by_name:
        if any(lengths) and not (first.hour or last.hour):
            when = days_text(first.date(), (last - DAY).date())
        when += " by name"
    what = counted(count, f"{length_text(length)} {noun}" if length else noun)
    what = f"one {what[2:]}" if count == 1 else what
    what += " of point readings" if field.kind == "gauges" else ""
    parts = [what + (f" in {tiles:,} tiles" if tiles > 1 else ""), when]
    if is_running and (wanted.how != "max" or chosen[0].less):
        parts.append("differenced")
    if wanted.amounts == "rate":
        parts.append("multiplied by the time that each lasts")
    if wanted.how and (count > 1 or field.is_series) and not (is_running and wanted.how == "sum"):
        parts.append(_JOINED[wanted.how])
    if days := wanted.days:
        covered = _covered(chosen, None) if is_dated else timedelta()
        if covered and days.length - covered > DAY / 2:
            parts.append(f"for {covered / HOUR:,.4g} of the days' {days.length / HOUR:,.4g} hours")
    if not is_running and offered > count:
        parts.append(f"without {offered - count:,} more that overlap")
    return ", ".join(parts)


def _tiles(slot: Slot) -> int:
    return len({layer.field.grid for layer in slot.layers if layer.field.kind == "grid"})
