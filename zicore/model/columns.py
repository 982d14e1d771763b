"""The intensity's columns, which the kernel works out from their factors a few points at a time.

A category of ten levels then costs one byte a point and not nine numbers, and a curve nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zicore.arrays import Floats, Ints, read_only
from zicore.compiled import compiled
from zicore.model.curves import Knots, bend

NUMBER, SMALL, LEVEL = range(3)

_bend = compiled(fastmath=True, error_model="numpy", inline="always")(bend)


class Step(NamedTuple):
    """One factor of a column. A column's steps are consecutive, and are multiplied."""

    column: int
    row: int
    is_code: bool = False  # whether the row is of `codes`, and not of `numbers`
    level: int | None = None  # the code that makes the factor 1, for a category
    knots: Knots | None = None


@dataclass(frozen=True, eq=False)
class PointColumns:
    """`numbers` and `codes` are (rows, points). A row of `steps` is (column, kind, row, level)."""

    numbers: Floats
    codes: np.ndarray
    steps: Ints
    knots: Floats  # (steps, 3), all 0 for a straight step

    @classmethod
    def of(cls, numbers: Floats, codes: np.ndarray, steps: Sequence[Step]) -> "PointColumns":
        """From the factors' values, and the steps in the order of their columns."""
        kinds = [NUMBER if not s.is_code else SMALL if s.level is None else LEVEL for s in steps]
        table = [
            (s.column, kind, s.row, s.level or 0) for s, kind in zip(steps, kinds, strict=True)
        ]
        knots = np.array([step.knots or (0, 0, 0) for step in steps], float).reshape(-1, 3)
        return cls(
            read_only(numbers), read_only(codes), np.array(table, np.int64).reshape(-1, 4), knots
        )

    @classmethod
    def plain(cls, values: Floats) -> "PointColumns":
        """Columns (d, points) that are given as they are."""
        return cls.of(values, np.empty((0, 0), np.int8), [Step(k, k) for k in range(len(values))])


@compiled(fastmath=True, error_model="numpy", inline="always")
def fill_columns(
    numbers: Floats, codes: np.ndarray, steps: Ints, knots: Floats, low: int, size: int, out: Floats
) -> None:
    """Write each column, for `size` points from `low` on, into its row of `out`.

    The last row of `out` is scratch.
    """
    spare = len(out) - 1
    for at in range(len(steps)):
        column, kind, row, level = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
        k = spare if at and steps[at - 1, 0] == column else column
        if kind == NUMBER:
            values = numbers[row, low : low + size]
            for i in range(size):
                out[k, i] = values[i]
        else:
            small = codes[row, low : low + size]
            if kind == SMALL:
                for i in range(size):
                    out[k, i] = small[i]
            else:
                for i in range(size):
                    out[k, i] = small[i] == level
        if knots[at, 0] < knots[at, 2]:
            spline = knots[at, 0], knots[at, 1], knots[at, 2]
            for i in range(size):
                out[k, i] = _bend(out[k, i], spline)
        if k == spare:
            for i in range(size):
                out[column, i] *= out[spare, i]
