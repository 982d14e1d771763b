"""What was read of a footprint, and what was asked of it, in words."""

from datetime import timedelta

from zicore.labels import counted
from zicore.weather.periods import DAY, HOUR, Period, days_text, length_text
from zicore.weather.pieces import Piece, Wanted, time_covered
from zicore.weather.timeline import Timeline

_JOINED = {"sum": "added", "max": "the largest taken", "max-day": "the wettest day taken"}


def wanted_days(wanted: Wanted) -> str:
    """The storm's days, which must have been given."""
    assert wanted.days and wanted.days.start and wanted.days.end
    return days_text(wanted.days.start.date(), (wanted.days.end - DAY).date())


def span_text(timeline: Timeline) -> str:
    """Such as ", from 2021-09-01 to 2021-09-03", or nothing if no time is stated."""
    if not (span := timeline.span):
        return ""
    return f", from {span[0]:%Y-%m-%d} to {max(span[1], timeline.ends[-1] - DAY / 2):%Y-%m-%d}"


def plan_text(
    timeline: Timeline,
    wanted: Wanted,
    chosen: list[Piece],
    offered: int,
    is_dated: bool,
    is_running: bool,
) -> str:
    """Such as "24 hourly totals, 1 Sep 2021 06:00 to 2 Sep 06:00 UTC, added"."""
    field, tiles = chosen[0].slot.layers[0].field, chosen[0].slot.n_tiles
    if field.reading:
        return field.reading
    first, last = min(piece.start for piece in chosen), chosen[-1].end
    lengths = {piece.end - piece.start for piece in chosen}
    length = next(iter(lengths)) if len(lengths) == 1 else None
    count, when = len(chosen), str(Period(first, last))
    noun = "total" if wanted.amounts else "grid"
    noun = field.statistic if field.statistic and field.statistic != "instant" else noun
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
        covered = time_covered(chosen, None) if is_dated else timedelta()
        if covered and days.length - covered > DAY / 2:
            parts.append(f"for {covered / HOUR:,.4g} of the days' {days.length / HOUR:,.4g} hours")
    if not is_running and offered > count:
        parts.append(f"without {offered - count:,} more that overlap")
    return ", ".join(parts)
