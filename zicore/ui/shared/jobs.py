"""Work that runs in a thread of its own, shared by every visitor who asks for the same thing."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from zicore.errors import Cancelled

T = TypeVar("T")

KEPT_JOBS = 32


@dataclass(frozen=True, eq=False)
class Visitor:
    """One browser tab. A closed or reloaded tab is no longer present."""

    is_present: Callable[[], bool]


class Job(Generic[T]):
    """One piece of work. The work receives its job, and makes no Streamlit call."""

    def __init__(self, work: Callable[["Job[T]"], T]) -> None:
        self.status: tuple[str, int, int | None] = ("", 0, None)
        self.partial: Any = None
        self.result: T | None = None
        self.error: Exception | None = None
        self.stopping = threading.Event()
        self.finished = threading.Event()
        self.visitors: set[Visitor] = set()
        threading.Thread(target=self._run, args=(work,), name="zicore-job", daemon=True).start()

    def progress(self, stage: str, done: int, total: int | None) -> None:
        """A `Progress` for the work to call. It raises `Cancelled` once nobody wants the result."""
        self.check()
        self.status = (stage, done, total)

    def check(self) -> None:
        """Raise `Cancelled` if nobody wants the result."""
        if self.stopping.is_set():
            raise Cancelled

    def publish(self, partial: Any) -> None:
        """Offer the result so far. The work must not change it afterwards."""
        self.partial = partial

    def _run(self, work: Callable[["Job[T]"], T]) -> None:
        try:
            self.result = work(self)
        except Exception as error:  # raised again in the page that waits for the job
            self.error = error
        finally:
            self.finished.set()


class JobBoard:
    """The running jobs and the latest finished ones, by a key that describes their content."""

    def __init__(self, kept: int = KEPT_JOBS) -> None:
        self._jobs: dict[Hashable, Job[Any]] = {}
        self._kept = kept
        self._lock = threading.Lock()

    def join(
        self, key: Hashable, visitor: Visitor, work: Callable[[Job[T]], T] | None
    ) -> Job[T] | None:
        """The job for `key`. If there is none, `work` starts it; without `work`, None."""
        with self._lock:
            job = self._jobs.pop(key, None)
            if job is None:
                if work is None:
                    return None
                job = Job(work)
            self._jobs[key] = job
            if not job.finished.is_set():
                job.visitors.add(visitor)
            finished = [old for old, each in self._jobs.items() if each.finished.is_set()]
            for old in finished[: -self._kept]:
                del self._jobs[old]
            return job

    def leave(self, key: Hashable, visitor: Visitor) -> None:
        """Give up waiting. The work stops unless another visitor still wants it."""
        with self._lock:
            job = self._jobs.get(key)
            if job is None or job.finished.is_set():
                return
            job.visitors.discard(visitor)
            if not any(other.is_present() for other in job.visitors):
                job.stopping.set()
                del self._jobs[key]

    def forget(self, key: Hashable) -> None:
        """Drop a finished job, so that the next request starts it again."""
        with self._lock:
            if key in self._jobs and self._jobs[key].finished.is_set():
                del self._jobs[key]


BOARD = JobBoard()
