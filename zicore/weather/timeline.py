"""A footprint's layers in order of time, with tiles of one period side by side."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np

from zicore.data.units import parse_unit
from zicore.labels import listed
from zicore.weather.periods import DAY, Period, even_step
from zicore.weather.quantities import Extent, Field

# The share of the smaller of two grids that the other covers.
TILES_SHARE, SAME_GROUND = 0.25, 0.75


class Layer(NamedTuple):
    """One band, message, time or day of one field."""

    field: Field
    step: int


class Slot(NamedTuple):
    """The layers of one period: tiles, or the same ground more than once."""

    period: Period
    layers: tuple[Layer, ...]

    @property
    def files(self) -> str:
        """For messages."""
        return listed(dict.fromkeys(layer.field.file for layer in self.layers), 3)

    @property
    def n_tiles(self) -> int:
        """How many different grids its layers are on."""
        return len({layer.field.grid for layer in self.layers if layer.field.kind == "grid"})


class Timeline:
    """What is the same for every storm that shares the files, and so is worked out once."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields = fields
        self.name = listed(dict.fromkeys(field.file for field in fields), 3)
        self._extents: dict[object, Extent] = {}
        by_period: dict[Period, list[Layer]] = {}
        for field in sorted(fields, key=_in_natural_order):
            for step, period in enumerate(field.periods):
                by_period.setdefault(period, []).append(Layer(field, step))
        self._undated = by_period.pop(Period(), [])
        slots = [Slot(period, tuple(layers)) for period, layers in by_period.items()]
        # A forecast's first total is of no time at all.
        slots = [slot for slot in slots if slot.period.start != slot.period.end] or slots
        self.dated = sorted(slots, key=lambda slot: (slot.period.end, -slot.period.length))
        self.ends: list[datetime] = [slot.period.end for slot in self.dated if slot.period.end]
        self._longest = max((slot.period.length for slot in slots), default=timedelta())

    @cached_property
    def step(self) -> timedelta | None:
        """The time from one layer to the next, if that is even."""
        return even_step(self.ends)

    @cached_property
    def usual_step(self) -> timedelta:
        """The median time from one layer to the next, or none."""
        return median_low([b - a for a, b in pairwise(self.ends)] or [timedelta()])

    @cached_property
    def span(self) -> tuple[datetime, datetime] | None:
        """The middles of the first and last periods."""
        middles = [middle for slot in self.dated if (middle := slot.period.middle)]
        return (min(middles), max(middles)) if middles else None

    @cached_property
    def quantities(self) -> dict[str, Field]:
        """A field of each quantity that the grids name."""
        named = (field for field in self.fields if field.kind == "grid" and field.quantity)
        return {str(field.quantity).lower(): field for field in named}

    @cached_property
    def stated_kinds(self) -> set[str | None]:
        """The kinds of units that the files state. None stands for any that state no known ones."""
        stated = {field.units for field in self.fields}
        return {unit.kind if (unit := parse_unit(units)) else None for units in stated}

    @cached_property
    def lacks_units(self) -> bool:
        """Whether any file states no units."""
        return not all(field.units for field in self.fields)

    @cached_property
    def kinds(self) -> set[str]:
        """Of grid, swath and gauges."""
        return {field.kind for field in self.fields}

    @cached_property
    def extent(self) -> Extent:
        """The box around all the files."""
        west, south, east, north = zip(*map(self._extent, self.fields), strict=True)
        return min(west), min(south), max(east), max(north)

    @cached_property
    def undated(self) -> list[Slot]:
        """Layers of no stated time follow one another, unless their grids are tiles."""
        sites = self._sites
        if len(sites) > 1 and not self.is_tangled:
            return [Slot(Period(), layers) for layers in zip(*sites, strict=True)]
        return [Slot(Period(), (layer,)) for layer in self._undated]

    @cached_property
    def is_tangled(self) -> bool:
        """Whether undated grids lie so that they could be either tiles or times."""
        sites = self._sites
        return len(sites) > 1 and (
            len({len(layers) for layers in sites}) > 1
            or self.overlap([layers[0].field for layers in sites]) > TILES_SHARE
        )

    @cached_property
    def _sites(self) -> list[list[Layer]]:
        """The undated layers, by the ground that they cover."""
        grids = {layer.field.grid: layer.field for layer in self._undated}
        if len(grids) < 2 or self.kinds != {"grid"}:
            return [self._undated]
        boxes = np.array([*map(self._extent, grids.values())])
        site_of = {
            grid: int(np.argmax(_shares(box, boxes) >= SAME_GROUND))
            for grid, box in zip(grids, boxes, strict=True)
        }
        sites: dict[int, list[Layer]] = {}
        for layer in self._undated:
            sites.setdefault(site_of[layer.field.grid], []).append(layer)
        return list(sites.values())

    def overlap(self, fields: Sequence[Field]) -> float:
        """The largest share of one of these fields that another covers."""
        if any(field.kind != "grid" for field in fields):
            return float(len(fields) > 1)
        boxes = np.array([*map(self._extent, fields)])
        return max(_shares(box, boxes[:at]).max(initial=0) for at, box in enumerate(boxes))

    def are_tiles(self, slot: Slot) -> bool:
        """Whether a slot's layers lie side by side, and not on the same ground."""
        fields = [layer.field for layer in slot.layers]
        return len(fields) == 1 or self.overlap(fields) < SAME_GROUND

    def around(self, days: Period | None, more: int = 1) -> list[Slot]:
        """The dated slots that may bear on these days, and `more` on either side."""
        if not (days and days.start and days.end):
            return self.dated
        reach = max(self._longest, DAY)
        first = bisect_left(self.ends, days.start - reach)
        return self.dated[max(first - more, 0) : bisect_right(self.ends, days.end + reach) + more]

    def _extent(self, field: Field) -> Extent:
        if field.grid not in self._extents:
            self._extents[field.grid] = field.extent
        return self._extents[field.grid]


def _shares(box: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    shared = np.minimum(box[2:], boxes[:, 2:]) - np.maximum(box[:2], boxes[:, :2])
    smaller = np.minimum((box[2:] - box[:2]).prod(), (boxes[:, 2:] - boxes[:, :2]).prod(axis=1))
    return shared.clip(0).prod(axis=1) / np.maximum(smaller, 1e-12)


def _in_natural_order(field: Field) -> str:
    """So hour_2 comes before hour_10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(14), field.file)
