"""How a footprint's layers make one value for a storm. It is settled before any is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.weather.pieces import (
    Piece,
    Wanted,
    differences_of,
    end_to_end,
    is_on,
    whole_pieces,
    within,
)
from zicore.weather.plan_checks import (
    check_addable,
    check_choice,
    check_cover,
    check_one_quantity,
    goes_by_dates,
    say_running,
)
from zicore.weather.plan_text import plan_text, span_text, wanted_days
from zicore.weather.quantities import Field
from zicore.weather.running import Running
from zicore.weather.timeline import Timeline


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
    check_one_quantity(timeline, wanted)
    is_dated = goes_by_dates(timeline, wanted, findings)
    days = wanted.days if is_dated else None
    slots = timeline.around(days) if is_dated else [*timeline.dated, *timeline.undated]
    differenced = running if running and running.is_sure else None
    pieces = whole_pieces(timeline, slots, is_dated, differenced)
    is_lone = len(timeline.dated) + len(timeline.undated) == 1
    is_total = wanted.amounts or slots[0].layers[0].field.statistic == "total"
    offered = pieces + (differences_of(pieces, days, adds) if is_total else [])
    offered = offered if is_lone else [piece for piece in offered if is_on(piece, days)]
    if not offered:
        raise InputError(
            f"{name} has no time on the storm's days, {wanted_days(wanted)}. It has times"
            f"{span_text(timeline)}."
        )
    finest = {id(piece.slot): piece for piece in offered}  # differences come last
    used = [piece.slot for piece in finest.values()]
    check_choice(timeline, wanted, used, is_dated)
    if adds:
        check_addable(timeline, wanted, used)
        chosen = end_to_end(offered, days, wanted, name, findings)
    else:
        chosen = within(offered, days)
    if is_dated:
        check_cover(timeline, wanted, chosen, is_lone, findings)
    if running:
        say_running(timeline, wanted, running, findings)
    starts = {piece.start for piece in pieces if piece.start < piece.end}
    is_running = bool(differenced) or (bool(is_total) and 0 < len(starts) <= len(pieces) * 2 / 3)
    text = plan_text(timeline, wanted, chosen, len(used), is_dated, is_running and not is_lone)
    times = [piece.middle if is_dated else None for piece in finest.values()]
    return Plan(chosen, is_dated, times, text, tuple(findings))
