"""The refusals and warnings about a footprint's layers."""

from datetime import timedelta
from itertools import pairwise

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import counted, listed
from zicore.weather.periods import DAY, HOUR, Period
from zicore.weather.pieces import Piece, Wanted, time_covered
from zicore.weather.plan_text import span_text, wanted_days
from zicore.weather.running import Running
from zicore.weather.timeline import Slot, Timeline

LONGEST_DAYS = 31  # a file of more is a record of many storms
LEAST_COVERED = 1 / 3  # of the storm's days, of which the first and last may be mere ends
LONGEST_INSTANT = timedelta(minutes=15)  # for which a rate at one moment may stand
_FIRST_TOTAL = "The first total may also hold what fell before its step."


def check_one_quantity(timeline: Timeline, wanted: Wanted) -> None:
    """Refuse files of different quantities or products."""
    if len(timeline.quantities) > 1:
        each = (f"{field.name} in {field.file}" for field in timeline.quantities.values())
        raise InputError(
            f"The files of {wanted.column} hold different quantities or products: {listed(each)}. "
            f"Give the files of one, or name it (--variable {wanted.column}=NAME)."
        )


def goes_by_dates(timeline: Timeline, wanted: Wanted, findings: Findings) -> bool:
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


def check_choice(timeline: Timeline, wanted: Wanted, used: list[Slot], is_dated: bool) -> None:
    """Refuse to choose a storm's days, or how to join its times, for the user."""
    name, column, span = timeline.name, wanted.column, timeline.span
    if is_dated and span and not wanted.days and (span[1] - span[0]).days > LONGEST_DAYS:
        raise InputError(
            f"{name} has times{span_text(timeline)}. Give the storm's first and last day "
            f"(--start, --end), and say how to join its days (--over-time {column}=sum or max)."
        )
    layers = used[0].layers
    count = len(used) if used[1:] or timeline.are_tiles(used[0]) else len(layers)
    if wanted.how is None and (count > 1 or any(layer.field.is_series for layer in layers)):
        raise InputError(
            f"{name} holds {count if count > 1 else 'several'} times or "
            f"files{span_text(timeline)}. Say whether {column} is their sum or their largest "
            f"(--over-time {column}=sum or max)."
        )


def check_addable(timeline: Timeline, wanted: Wanted, used: list[Slot]) -> None:
    """Refuse to add peaks, or layers that may count the same time twice."""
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
        if not (are_copies or timeline.are_tiles(slot)):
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


def check_cover(
    timeline: Timeline, wanted: Wanted, chosen: list[Piece], is_lone: bool, findings: Findings
) -> None:
    """Warn of the storm's times that the pieces lack, and of other times that they hold."""
    name, column, days, step = timeline.name, wanted.column, wanted.days, timeline.step
    first, last = min(piece.start for piece in chosen), chosen[-1].end
    if covered := time_covered(chosen, None):
        has_gaps = covered < last - first
        has = f"{covered / HOUR:,.4g} of the {(last - first) / HOUR:,.4g} hours"
    else:
        longest = step or 2 * timeline.usual_step
        has_gaps = any(later.end - one.end > longest for one, later in pairwise(chosen))
        has = counted(len(chosen), "time")
    has_gaps &= timeline.kinds != {"swath"}
    fullest = max((piece.slot for piece in chosen), key=lambda slot: slot.n_tiles)
    if min(piece.slot.n_tiles for piece in chosen) < fullest.n_tiles and timeline.are_tiles(
        fullest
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
                f"The storm is of {wanted_days(wanted)}, but what was read of {name} is of "
                f"{Period(first, last)}, and cannot be cut finer. Check the dates and the file.",
            )
        if not covered and timeline.kinds == {"grid"} and timeline.usual_step > days.length + DAY:
            findings.warn(
                "footprint_other_days",
                f"The storm is of {wanted_days(wanted)}, but the layers of {name} are "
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


def say_running(timeline: Timeline, wanted: Wanted, running: Running, findings: Findings) -> None:
    """Warn of layers that only their values show to be totals so far."""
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
