"""The demos by their options, each made once and kept in the user's cache folder."""

import contextlib
import shutil
from pathlib import Path
from typing import Literal

import xxhash

from zicore.data.manifest import MANIFEST
from zicore.data.storage import read_set, write_set
from zicore.data.stormset import StormSet
from zicore.demo import hurricanes, paper, texas
from zicore.demo.texas import Claims, Size
from zicore.errors import InputError
from zicore.files import cache_folder
from zicore.progress import Progress, silent

Storms = Literal["floods", "hurricanes"]


def demo_set(
    size: Size = "default",
    *,
    claims: Claims = "default",
    storms: Storms = "floods",
    progress: Progress = silent,
) -> StormSet:
    """A synthetic demo, from the user's cache folder if it has been made before.

    With `claims="paper"`, the floods' homes and storms have claims drawn from the paper's model.
    """
    _check_choices(size, claims, storms)
    # The name changes with the generator's files, so an upgrade never serves an old demo.
    files = sorted(path for path in Path(__file__).parent.iterdir() if path.is_file())
    code = xxhash.xxh32_hexdigest(b"".join(path.read_bytes() for path in files))
    name = storms if storms == "hurricanes" else f"{size}-{claims}"
    path = cache_folder() / f"demo-{name}-{code}"
    with contextlib.suppress(InputError, OSError):  # absent or damaged: make it again
        cached = read_set(path)
        title = (hurricanes if storms == "hurricanes" else texas).INFO.title
        is_whole = (
            paper.true_values(cached.info) if claims == "paper" else cached.info.title == title
        )
        if is_whole and cached.claims is not None:
            return cached
    data = draw_demo(size, claims, storms, progress=progress)
    with contextlib.suppress(InputError, OSError):  # a read-only cache only costs time
        if not (path / MANIFEST).exists():
            shutil.rmtree(path, ignore_errors=True)
        write_set(data, path)
    return data


def draw_demo(
    size: Size,
    claims: Claims,
    storms: Storms,
    *,
    seed: int | None = None,
    scale: float = 1.0,
    progress: Progress,
) -> StormSet:
    """Generate a demo, by default from its usual seed."""
    _check_choices(size, claims, storms)
    if storms == "hurricanes":
        seed = hurricanes.SEED if seed is None else seed
        return hurricanes.make_hurricanes(seed, scale=scale, progress=progress)
    seed = texas.SEED if seed is None else seed
    return texas.make_demo(size, seed, claims=claims, scale=scale, progress=progress)


def _check_choices(size: str, claims: str, storms: str) -> None:
    for name, choice in (("size", size), ("claims", claims)):
        if choice not in ("default", "paper"):
            raise InputError(f"The demo has no {name} '{choice}'. Choose default or paper.")
        if choice == "paper" and storms == "hurricanes":
            raise InputError(
                f"Only the floods come with the paper's {name}. For the hurricanes, leave that out "
                f"(--{name} paper)."
            )
    if storms not in ("floods", "hurricanes"):
        raise InputError(f"The demo has no storms '{storms}'. Choose floods or hurricanes.")
