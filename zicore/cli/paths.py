"""Wildcards in the paths that commands read. The shells of Windows pass them on as they are."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from zicore.errors import InputError
from zicore.files import matching_paths
from zicore.labels import listed

READ_FROM = frozenset(
    {
        *("data", "fit", "level", "score_level", "reported", "homes", "footprint"),
        *("events", "policies", "claims", "weather", "stations"),
    }
)
"""The commands' parameters that name files to read. A place to write is never a pattern."""


def expanding_paths(command: Callable[..., None]) -> Callable[..., None]:
    """The command, given the files that match in place of each pattern."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        paths = {name: _expanded(value) for name, value in arguments.items() if name in READ_FROM}
        command(**(arguments | paths))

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
    if not isinstance(value, str) or not set(value) & set("*?[~"):
        return [value]
    column, equals, path = value.partition("=")  # as in rain=radar/*.grib2
    prefix, path = (column + equals, path) if equals and column.isidentifier() else ("", value)
    return [f"{prefix}{match}" for match in matching_paths(path)]
