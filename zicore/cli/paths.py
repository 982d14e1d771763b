"""The paths that commands are given: their wildcards and quotes, and that no input is replaced.

The shells of Windows pass wildcards on as they are.
"""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from zicore.errors import InputError
from zicore.files import matching_paths, unquoted
from zicore.labels import listed

READ_FROM = frozenset(
    {
        *("data", "fit", "level", "score_level", "reported", "homes", "footprint"),
        *("events", "policies", "claims", "weather", "stations"),
    }
)
"""The commands' parameters that name files to read. A place to write is never a pattern."""
WRITTEN_TO = frozenset({"export", "save", "out"})


def expanding_paths(command: Callable[..., None]) -> Callable[..., None]:
    """The command, given the files that match in place of each pattern."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        read = {name: _expanded(value) for name, value in arguments.items() if name in READ_FROM}
        written = {name: _plain(value) for name, value in arguments.items() if name in WRITTEN_TO}
        for target in (Path(each) for value in written.values() for each in _each(value)):
            _refuse_replacing(target, read)
        command(**(arguments | read | written))

    return run


def _expanded(value: Any) -> Any:
    if isinstance(value, list):
        return [match for each in value for match in _matches(each)]
    if len(matches := _matches(value)) > 1:
        raise InputError(f"{value} matches {listed(matches)}, and one file is wanted. Name it.")
    return matches[0]


def _matches(value: Any) -> list[Any]:
    if isinstance(value, Path):
        return [*matching_paths(value)]
    if not isinstance(value, str) or not set(value) & set("*?[~\"'“"):
        return [value]
    prefix, path = _split(value)
    return [f"{prefix}{match}" for match in matching_paths(path)]


def _split(value: str) -> tuple[str, str]:
    """The column and the path of rain=radar/*.grib2."""
    column, equals, path = value.partition("=")
    return (column + equals, path) if equals and column.isidentifier() else ("", value)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    return value and Path(unquoted(value))


def _each(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] if value else []


def _refuse_replacing(target: Path, read: dict[str, Any]) -> None:
    if not target.exists():
        return
    for name, value in read.items():
        for given in _each(value):
            source = Path(_split(given)[1] if isinstance(given, str) else given)
            if os.path.exists(source) and _replaces(target, source, is_set=name == "data"):  # noqa: PTH110 (pathlib's raises for a long name)
                raise InputError(
                    f"Writing {target} would replace what this command reads from {source}. "
                    "Nothing was written. Choose another name."
                )


def _replaces(target: Path, source: Path, *, is_set: bool) -> bool:
    """A folder that is written gets a set's files. A set's folder may also hold exports."""
    from zicore.data.bundles import is_part_of_set
    from zicore.data.storage import OWN_FILES

    if target.is_dir():
        saved = (target / name for name in OWN_FILES)
        return any(_replaces(file, source, is_set=is_set) for file in saved if file.is_file())
    if not source.is_dir():
        return target.samefile(source)
    if is_set:
        return any(
            file.is_file() and target.samefile(file) and is_part_of_set(file)
            for file in source.iterdir()
        )
    return target.resolve().is_relative_to(source.resolve())
