"""Finished sweeps, kept as JSON in the user's cache folder so that they outlast a restart.

A file's first line is the hash of the rest, so damage of any kind is noticed. A file that cannot
be read or written only means that its sweep is run again.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pandas as pd

from zicore.errors import InputError
from zicore.evaluation.splits import Split
from zicore.evaluation.swept import Sweep, SweptLevel
from zicore.executor import source_digest
from zicore.files import cache_folder, write_atomically
from zicore.findings import Finding
from zicore.levels.level import Level

MOST_BYTES = 50_000_000
LIBRARIES = ("numba", "numpy", "pandas", "scipy", "shapely")


def sweep_key(*parts: object) -> str:
    """A name for the sweep that this code makes from these levels, dataclasses and plain values."""

    def plain(part: Any) -> object:
        return part.to_json() if isinstance(part, Level) else asdict(part)

    return _hash(
        json.dumps([source_digest(), _library_versions(), *parts], default=plain).encode()
    ).decode()


def is_kept(key: str) -> bool:
    """Whether there is a file for this key. It is not read."""
    return os.path.isfile(_path(key))  # noqa: PTH113 (pathlib's raises for a folder that is closed)


def kept_sweep(key: str) -> Sweep | None:
    """The sweep that was kept under this key, if it is whole."""
    try:
        digest, _, content = _path(key).read_bytes().partition(b"\n")
        if digest != _hash(key.encode() + content):
            return None
        result = _from_json(json.loads(content))
    except (OSError, KeyError, TypeError, ValueError):
        return None
    with suppress(OSError):
        os.utime(_path(key))
    return result


def keep_sweep(key: str, result: Sweep) -> None:
    """Keep a sweep, and drop those used longest ago until the rest fit in `MOST_BYTES`."""
    content = json.dumps(_to_json(result), separators=(",", ":")).encode()
    content = _hash(key.encode() + content) + b"\n" + content
    if len(content) > MOST_BYTES:
        return
    with suppress(InputError, OSError):
        write_atomically(_path(key), content)
        files = _path(key).parent.glob("*.sweep")
        others = {path: path.stat() for path in files if path != _path(key)}
        room = MOST_BYTES - len(content)
        for path in sorted(others, key=lambda path: -others[path].st_mtime_ns):
            room -= others[path].st_size
            if room < 0:
                path.unlink(missing_ok=True)


def _path(key: str) -> Path:
    return cache_folder() / "sweeps" / f"{key}.sweep"


def _hash(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:32].encode()


@cache
def _library_versions() -> list[str]:
    versions = []
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            versions.append(version(name))
    return versions


def _to_json(result: Sweep) -> dict[str, Any]:
    steps = [
        {
            "level": result.levels.index(step.level),
            "scores": {
                model: table.reset_index().to_dict("list") for model, table in step.scores.items()
            },
            "n_regions": step.n_regions,
            "slopes": None if step.coefficients is None else step.coefficients.to_dict("list"),
            "warnings": [(model, asdict(warning)) for model, warning in step.warnings],
            "failure": step.failure,
        }
        for step in result.steps
    ]
    return {
        "levels": [level.to_json() for level in result.levels],
        "score_level": result.score_level.to_json(),
        "steps": steps,
        "split": asdict(result.split),
        "facts": [result.data_title, result.synthetic, result.baselines_to_come],
    }


def _from_json(plain: dict[str, Any]) -> Sweep:
    levels = tuple(map(Level.from_json, plain["levels"]))
    steps = tuple(
        SweptLevel(
            levels[step["level"]],
            {name: pd.DataFrame(by).set_index("storm_id") for name, by in step["scores"].items()},
            step["n_regions"],
            None if step["slopes"] is None else pd.DataFrame(step["slopes"]),
            tuple((model, Finding.from_saved(warning)) for model, warning in step["warnings"]),
            step["failure"],
        )
        for step in plain["steps"]
    )
    score_level, split = Level.from_json(plain["score_level"]), Split(**plain["split"])
    return Sweep(levels, score_level, steps, split, *plain["facts"])
