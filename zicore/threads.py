"""Running compiled loops on every core.

The loops release the GIL and run in a shared pool. numba's own `parallel=True` is avoided: its
fallback threading layer aborts the process when two visitors compute at once.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from zicore.arrays import Ints
from zicore.errors import InputError

ROWS_PER_TASK = 250_000


def thread_count() -> int:
    """The cores that this process may use. `ZICORE_THREADS` overrides it."""
    chosen = os.environ.get("ZICORE_THREADS", "").strip()
    if chosen.lower() in ("", "all"):
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    try:
        return max(1, int(chosen))
    except ValueError:
        raise InputError(
            f"ZICORE_THREADS is '{chosen}'. Set it to a number of cores, such as 4, or to all."
        ) from None


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count(), thread_name_prefix="zicore-loop")


def over_runs(work: Callable[[int, int], object], starts: Ints) -> None:
    """Call `work(first, last)` on batches of the runs that `starts` marks out.

    A run is never split and the batches depend on the data alone, so results do not depend on the
    number of threads. `work` must not call `over_runs` itself.
    """
    pool = _pool()  # first, so that a bad ZICORE_THREADS is refused whatever the size of the work
    marks = np.searchsorted(starts, np.arange(starts[0], starts[-1], ROWS_PER_TASK))
    batches = list(pairwise(np.unique([0, *marks, len(starts) - 1]).tolist()))
    if len(batches) == 1:
        work(*batches[0])
    else:
        list(pool.map(lambda batch: work(*batch), batches))


class _SerialAlgebra:
    """While any thread is inside, BLAS keeps to one thread.

    Its own threads spin when the cores are shared, which slows a small factorisation fifty times.
    """

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._limits: Any = None

    def __enter__(self) -> None:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._inside:
                self._limits = threadpool_limits(1, "blas")
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limits.restore_original_limits()


SERIAL_ALGEBRA = _SerialAlgebra()
