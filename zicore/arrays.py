"""Array types, and arithmetic on runs: consecutive rows marked out by an array of offsets."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


def offsets(sizes: Ints) -> Ints:
    """Where each run starts, followed by where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def owners(starts: Ints) -> Ints:
    """The run to which each row belongs."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def run_sums(values: np.ndarray, starts: Ints) -> np.ndarray:
    """Sum each run along the first axis. An empty run sums to 0."""
    filled = np.diff(starts) > 0
    if filled.all() and filled.size:
        return np.add.reduceat(values, starts[:-1], axis=0)
    sums = np.zeros((len(filled), *values.shape[1:]), dtype=values[:0].sum().dtype)
    if filled.any():
        sums[filled] = np.add.reduceat(values, starts[:-1][filled], axis=0)
    return sums


def run_rows(starts: Ints, chosen: Ints) -> Ints:
    """The rows of the chosen runs, run after run."""
    sizes = np.diff(starts)[chosen]
    ends = offsets(sizes)
    return np.repeat(starts[chosen] - ends[:-1], sizes) + np.arange(ends[-1])


def read_only(array: np.ndarray, dtype: type | None = None) -> np.ndarray:
    """A contiguous view that cannot be written, so that all callers share one compiled loop."""
    view: np.ndarray = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def equal_classes(values: Floats, most: int) -> Ints:
    """Each value's class, from 0 up. Equal values share one, so there may be fewer than `most`."""
    rounded = values.round(10)
    smaller = np.searchsorted(np.sort(rounded), rounded)
    return np.unique(smaller * most // len(values), return_inverse=True)[1]
