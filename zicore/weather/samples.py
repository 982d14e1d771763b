"""What a footprint says of some places, with its times and files joined."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from zicore.arrays import Bools, Floats
from zicore.weather.plan import Plan
from zicore.weather.quantities import OverTime


class Cover(IntEnum):
    """What a footprint says of a place."""

    VALUE = 0
    BELOW = 1  # outside a swath
    NO_DATA = 2
    OFF = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """Each place's value and its `Cover`. Outside a swath the value is NaN, unless one is given."""

    values: Floats
    cover: np.ndarray
    plan: Plan

    @property
    def is_missing(self) -> Bools:
        """The places that are off the footprint or on no data."""
        return self.cover >= Cover.NO_DATA


class Values(NamedTuple):
    """One period at each place. A place outside a swath is below its lowest band, not unknown."""

    values: Floats
    covered: Bools
    is_swath: bool


def join(plan: Plan, pieces: Iterable[Values], how: OverTime | None, size: int) -> Sample:
    """Join the plan's pieces. One gap makes a place's result no data, as it would be too low."""
    sums: dict[date | None, Floats] = {}
    peak = np.full(size, np.nan)
    hit, below, gap, off = np.zeros((4, size), bool)
    for piece, (values, covered, is_swath) in zip(plan.pieces, pieces, strict=True):
        hit |= covered
        gap |= covered & np.isnan(values)
        (below if is_swath else off)[~covered] = True
        if how in ("sum", "max-day"):
            day = piece.middle.date() if how == "max-day" else None
            sums[day] = sums.get(day, 0) + values
        else:
            np.fmax(peak, values, out=peak)
    is_off = off if sums else ~hit & ~below
    cover = np.select([gap, is_off, hit], [Cover.NO_DATA, Cover.OFF, Cover.VALUE], Cover.BELOW)
    values = np.max(list(sums.values()), axis=0) if sums else peak
    return Sample(np.where(cover >= Cover.NO_DATA, np.nan, values), cover.astype(np.int8), plan)
