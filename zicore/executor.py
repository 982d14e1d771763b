"""One way to run replications, folds, sweeps and blocks of storms: on threads, or on Dask."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol, TypeVar

from zicore.errors import InputError
from zicore.threads import thread_count

CONNECT_SECONDS = 10.0

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


class Held(Protocol):
    """Values kept in the thread or worker that made them, so that only results travel."""

    def ask(
        self, work: Callable[..., Result], tasks: Mapping[int, tuple[Any, ...]]
    ) -> list[Result]:
        """`work(value, *arguments)` for each position of a value and its arguments, in order."""


class Executor(Protocol):
    """Runs independent tasks. A task carries its own seed, so where it runs changes nothing."""

    def run(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Result]]:
        """Yield (position in `tasks`, `work(shared, task)`) as each finishes.

        `work` must be a module-level function. Leaving the loop drops the tasks not yet started.
        """

    def hold(
        self, make: Callable[[Task], tuple[Any, Result]], tasks: Sequence[Task]
    ) -> AbstractContextManager[tuple[Held, list[Result]]]:
        """`make(task)` gives a value, kept while the context lasts, and a result to return."""


class LocalExecutor:
    """Threads of this process: they share one copy of the data, and the kernel frees the GIL."""

    def run(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Result]]:
        """See `Executor.run`."""
        pool = ThreadPoolExecutor(thread_count(), thread_name_prefix="zicore-task")
        try:
            positions = {pool.submit(work, shared, task): at for at, task in enumerate(tasks)}
            for future in as_completed(positions):
                yield positions.pop(future), future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    @contextmanager
    def hold(
        self, make: Callable[[Task], tuple[Any, Result]], tasks: Sequence[Task]
    ) -> Iterator[tuple[Held, list[Result]]]:
        """See `Executor.hold`."""
        values, results = zip(*in_threads(make, tasks), strict=True)
        yield _HeldHere(values), list(results)


class _HeldHere:
    def __init__(self, values: Sequence[Any]) -> None:
        self._values = values

    def ask(
        self, work: Callable[..., Result], tasks: Mapping[int, tuple[Any, ...]]
    ) -> list[Result]:
        return in_threads(lambda at: work(self._values[at], *tasks[at]), list(tasks))


def in_threads(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """In order, so that the first task to fail is the one that is reported."""
    if len(tasks) == 1:
        return [work(tasks[0])]
    with ThreadPoolExecutor(thread_count(), thread_name_prefix="zicore-block") as pool:
        return list(pool.map(work, tasks))


LOCAL = LocalExecutor()


class DaskExecutor:
    """The workers of a Dask cluster. Data travels in a `partial`, where Dask seeks no tasks."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def run(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Result]]:
        """See `Executor.run`."""
        import distributed

        # Submitted, not scattered: the scheduler can then make it again when a worker is lost.
        data = self._client.submit(partial(itemgetter(0), [shared]), pure=False)
        futures = [self._client.submit(work, data, task, pure=False) for task in tasks]
        positions = {future.key: at for at, future in enumerate(futures)}
        try:
            for future in distributed.as_completed(futures, loop=self._client.loop):
                yield positions[future.key], future.result()
        finally:
            self._client.cancel([data, *futures])

    @contextmanager
    def hold(
        self, make: Callable[[Task], tuple[Any, Result]], tasks: Sequence[Task]
    ) -> Iterator[tuple[Held, list[Result]]]:
        """See `Executor.hold`. The values of a lost worker are made again on another."""
        submit = partial(self._client.submit, pure=False)
        made = [submit(partial(make, task)) for task in tasks]
        try:
            results = self._client.gather([submit(itemgetter(1), pair) for pair in made])
            yield _HeldOnWorkers(self._client, made), results
        finally:
            self._client.cancel(made)


class _HeldOnWorkers:
    def __init__(self, client: Any, made: Sequence[Any]) -> None:
        self._client, self._made = client, made

    def ask(
        self, work: Callable[..., Result], tasks: Mapping[int, tuple[Any, ...]]
    ) -> list[Result]:
        calls = {at: partial(_on_value, work, arguments) for at, arguments in tasks.items()}
        return self._client.gather(
            [self._client.submit(call, self._made[at], pure=False) for at, call in calls.items()]
        )


def _on_value(work: Callable[..., Result], arguments: Sequence[Any], made: Sequence[Any]) -> Result:
    return work(made[0], *arguments)


@contextmanager
def open_executor(scheduler: str | None = None) -> Iterator[Executor]:
    """The cluster at the address `scheduler`, or else this machine."""
    if scheduler is None:
        yield LOCAL
        return
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In the zicore folder, run: pip install ".[dask]"'
        ) from error
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Start one, or leave out --scheduler."
        ) from error
    with client:
        _check_workers(client, scheduler)
        yield DaskExecutor(client)


def _check_workers(client: Any, scheduler: str) -> None:
    """Refuse a cluster that would wait for ever, or whose figures might not be this zicore's."""

    def worker_digest() -> str | None:  # Dask sends a nested function's code, so any worker runs it
        try:
            from zicore.executor import source_digest
        except ImportError:
            return None
        return source_digest()

    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"The Dask scheduler at {scheduler} has no workers. Start one (dask worker "
            f"{scheduler}), or leave out --scheduler."
        ) from error
    digests = client.run(worker_digest)
    if others := sorted(worker for worker, digest in digests.items() if digest != source_digest()):
        raise InputError(
            f"Another version of zicore, or none, is on {len(others)} of the {len(digests)} Dask "
            f"workers at {scheduler}, such as {others[0]}. Install this version there and restart "
            "them, or leave out --scheduler."
        )


@cache
def source_digest() -> str:
    """A hash of the package's source, since releases share a version number.

    It is the same under Windows line endings. A worker keeps the first that it gives, as it keeps
    the code that it has imported.
    """
    paths = Path(__file__).parent.rglob("*.py")
    sources = sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return hashlib.sha256(b"".join(sources)).hexdigest()
