"""The data sets on offer. Each is read once, and all visitors share that copy."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

from zicore.caching import Cache
from zicore.data.library import saved_sets
from zicore.data.storage import read_set
from zicore.data.stormset import StormSet
from zicore.demo.catalogue import Storms, demo_set
from zicore.demo.texas import Claims
from zicore.progress import Progress, silent
from zicore.ui.shared.jobs import Job

GIVEN_VARIABLE = "ZICORE_APP_DATA"  # how `zicore app DATA` names its set to the pages
PAPER_DEMO = "demo-paper"

_SETS: Cache[StormSet] = Cache(4)


@dataclass(frozen=True)
class Source:
    """Where a set comes from. A demo has no path, and its `claims` and `storms` say which it is."""

    label: str
    path: Path | None = None
    claims: Claims = "default"
    storms: Storms = "floods"

    def key(self) -> Hashable:
        """Changes when a file of the set does."""
        if self.path is None:
            return "demo", self.claims, self.storms
        try:
            files = sorted(self.path.iterdir()) if self.path.is_dir() else [self.path]
            stamps = [(file, file.stat()) for file in files]
        except OSError:  # reading the set will say what is wrong
            return self.path
        return self.path, tuple((file.name, s.st_size, s.st_mtime_ns) for file, s in stamps)

    def ready(self) -> StormSet | None:
        """The set, if it has been read."""
        return _SETS.peek(self.key())

    def load(self, progress: Progress = silent) -> StormSet:
        """The set."""

        def read() -> StormSet:
            if self.path:
                return read_set(self.path)
            return demo_set(claims=self.claims, storms=self.storms, progress=progress)

        return _SETS.get(self.key(), read)

    def open(self, job: Job[bool]) -> bool:
        """Load the set in a job. Jobs are kept longer than sets, so the result is not the set."""
        self.load(job.progress)
        return True


def sources() -> dict[str, Source]:
    """The sets by their name in the URL. The first is the default."""
    offered = {}
    if given := os.environ.get(GIVEN_VARIABLE):
        offered["given"] = Source(Path(given).name, Path(given))
    offered["demo-hurricanes"] = Source("Hurricanes (synthetic)", storms="hurricanes")
    offered["demo"] = Source("Floods (synthetic)")
    offered[PAPER_DEMO] = Source("Paper's model (synthetic)", claims="paper")
    for name, path in saved_sets().items():
        offered[saved_choice(name)] = Source(f"{name} (saved)", path)
    return offered


def saved_choice(name: str) -> str:
    """What `choose(data=...)` takes for a set in the user's data folder."""
    return f"saved:{name}"
