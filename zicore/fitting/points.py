"""A block's points as the kernel reads them, in memory or on disk."""

import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import xxhash

from zicore.arrays import Floats, Ints
from zicore.errors import InputError
from zicore.files import cache_folder
from zicore.fitting.selection import Selection
from zicore.model.columns import PointColumns, Step
from zicore.model.formula import Factor, Formula
from zicore.model.kernel import Moments, moments
from zicore.model.spec import ModelSpec
from zicore.model.terms import Column, Encoding

MEMORY_BYTES = 1_200_000_000  # of points, past which further blocks wait on disk between passes
_ALIGNMENT = 64  # bytes


@dataclass(frozen=True, eq=False)
class Points:
    """Each factor's values before any curve or product, region after region.

    Numbers take a row of `numbers`. Categories, as positions among the block's own `levels`, and
    small whole numbers take a row of `codes`. None stands for weights or homes that are all 1.
    """

    numbers: Floats
    codes: np.ndarray
    w: Floats | None
    homes: Floats | None
    starts: Ints
    number_rows: dict[Factor, int]
    code_rows: dict[Factor, int]
    levels: dict[Factor, list[str]]

    @classmethod
    def of(cls, selection: Selection, factors: Sequence[Factor], spec: ModelSpec) -> "Points":
        """Evaluate the factors, refusing values that a model cannot use."""
        table, size = selection.points, selection.starts[-1]
        levels = {f: names for f in factors if (names := table.levels(f)) is not None}

        def is_small(factor: Factor) -> bool:
            if factor in levels or factor.comparison:
                return True
            return factor.is_plain and table.read(factor.column).dtype in (np.int8, np.bool_)

        code_rows = {factor: row for row, factor in enumerate(filter(is_small, factors))}
        number_rows = {f: row for row, f in enumerate(f for f in factors if f not in code_rows)}
        numbers = np.empty((len(number_rows), size))
        codes = np.empty((len(code_rows), size), np.int8)
        targets = dict(zip([*number_rows, *code_rows], [*numbers, *codes], strict=True))
        local = Encoding(Formula(()), {f.text: tuple(names) for f, names in levels.items()})

        def fill(part: slice) -> None:
            rows = table.rows[part].astype(np.intp, copy=False)
            for factor in factors:
                targets[factor][part] = table.checked(local, factor, rows)

        table.in_parts(fill)
        homes = None if selection.homes.each is None else selection.homes.at(table.rows)
        is_homes = spec.uses_weights and spec.weights in ("homes", "policy")
        w = homes if is_homes else selection.point_weights(spec)
        return cls(numbers, codes, w, homes, selection.starts, number_rows, code_rows, levels)

    def values(self, factor: Factor) -> np.ndarray:
        """One factor's row."""
        if factor in self.number_rows:
            return self.numbers[self.number_rows[factor]]
        return self.codes[self.code_rows[factor]]

    def columns(self, encoding: Encoding, columns: Sequence[Column]) -> PointColumns:
        """The steps by which the kernel makes these columns."""
        steps = []
        for k, column in enumerate(columns):
            for factor, level in column.parts:
                base, knots = factor.straight, encoding.knots.get(factor.text)
                row, code = self.number_rows.get(base, self.code_rows.get(base, 0)), None
                if level is not None:
                    code = self.levels[base].index(level) if level in self.levels[base] else -1
                steps.append(Step(k, row, base in self.code_rows, code, knots))
        return PointColumns.of(self.numbers, self.codes, steps)


HeldPoints = Points | Callable[[], Points]  # the points, or a way to fetch them from disk


def run_moments(
    held: HeldPoints,
    terms: tuple[Encoding, Sequence[Column]],
    firsts: Ints,
    scaled: tuple[Floats, Floats, Floats],
    over_homes: bool,
) -> Moments:
    """One pass, for the runs that start at the regions `firsts`, at (β, centre, unit)."""
    points = held if isinstance(held, Points) else held()
    weights = points.homes if over_homes else points.w
    return moments(points.columns(*terms), weights, points.starts[firsts], *scaled)


def on_factor(held: HeldPoints, factor: Factor, work: Callable[..., Any], *arguments: Any) -> Any:
    """`work(values, homes, *arguments)`, for one factor's values."""
    points = held if isinstance(held, Points) else held()
    return work(points.values(factor), points.homes, *arguments)


class Shelf:
    """Keeps blocks' points in memory up to a limit, and the rest in a file that leaves no trace."""

    def __init__(self) -> None:
        self._lock, self._room = threading.Lock(), MEMORY_BYTES
        self._file: IO[bytes] | None = None
        self._offsets: dict[Any, int] = {}

    def keep(self, points: Points) -> HeldPoints:
        """The points, or a way to get them back."""
        names = ("numbers", "codes", "w", "homes")
        arrays = {name: a for name in names if (a := getattr(points, name)) is not None and a.size}
        with self._lock:
            self._room -= sum({id(a): a.nbytes for a in arrays.values()}.values())
            if self._room >= 0:
                return points
        readers = {name: self._put(array) for name, array in arrays.items()}
        bare = replace(points, **dict.fromkeys(readers, np.empty(0)))  # type: ignore[arg-type]
        return lambda: replace(bare, **{name: read() for name, read in readers.items()})  # type: ignore[arg-type]

    def close(self) -> None:
        """Give the disk back."""
        if self._file is not None:
            self._file.close()

    def _put(self, array: np.ndarray) -> Callable[[], np.ndarray]:
        """Write an array, unless an equal one is there: blocks of one list of homes share many."""
        key = shape, dtype, _ = array.shape, array.dtype, xxhash.xxh3_128_digest(array.data)
        with self._lock:
            try:
                if self._file is None:
                    cache_folder().mkdir(parents=True, exist_ok=True)
                    self._file = tempfile.TemporaryFile(dir=cache_folder())  # noqa: SIM115
                if key not in self._offsets:
                    self._offsets[key] = self._file.seek(-self._file.tell() % _ALIGNMENT, 1)
                    self._file.write(array.data)
                    self._file.flush()
            except OSError as error:
                raise InputError(
                    f"This set is fitted from a scratch file in {cache_folder()}, which cannot be "
                    f"written: {error.strerror}. Set ZICORE_CACHE_DIR to a folder with room."
                ) from error
            file, offset = self._file, self._offsets[key]
        # The mapping ends with the array, and its pages then leave this process's memory.
        return lambda: np.asarray(np.memmap(file, dtype, "r", offset, shape))
