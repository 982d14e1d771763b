"""Levels as text for the URL. Uploaded polygons are kept in the cache folder under their hash."""

import hashlib
import json
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.files import cache_folder, scratch_folder, upload_name, write_atomically
from zicore.geography.polygons import read_polygons
from zicore.levels.level import Level, available_levels, resolve_level

KEPT_POLYGON_FILES = 50


def offered_levels(data: StormSet) -> list[str]:
    """Levels that can be fitted, and then those that can only be mapped and forecast."""
    both = [name for fit in (True, False) for name in available_levels(data, for_fitting=fit)]
    return list(dict.fromkeys(both)) or ["points"]


def level_choice(level: Level) -> str:
    """The text that `chosen_level` turns back into this level."""
    if level.kind != "polygons":
        return level.name
    content = json.dumps(level.to_json()).encode()
    digest = hashlib.sha256(content).hexdigest()[:16]
    folder = cache_folder() / "polygons"
    write_atomically(folder / f"{digest}.json", content)
    newest_last = sorted(folder.glob("*.json"), key=lambda path: path.stat().st_mtime)
    for path in newest_last[:-KEPT_POLYGON_FILES]:
        with suppress(OSError):  # gone already, or on Windows, being read
            path.unlink()
    return f"polygons:{digest}"


def chosen_level(text: str, data: StormSet) -> Level:
    """The level that a choice names. The text comes from a browser, so it is never a path."""
    if match := re.fullmatch(r"polygons:([0-9a-f]{16})", text):
        return resolve_level(_kept_polygons(cache_folder() / "polygons" / f"{match[1]}.json"), data)
    if re.fullmatch(r"grid:[\d.]+km", text) or text in offered_levels(data):
        return resolve_level(text, data)
    raise InputError(f"This data set has no level '{text}'.")


def uploaded_polygons(name: str, content: bytes) -> Level:
    """The level of an uploaded file."""
    with scratch_folder() as folder:
        path = folder / upload_name(name)
        path.write_bytes(content)
        return Level("polygons", polygons=read_polygons(path))


@lru_cache(maxsize=8)
def _kept_polygons(path: Path) -> Level:
    try:
        return Level.from_json(json.loads(path.read_bytes()))
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError("Those polygons are no longer here. Upload them again.") from error
