"""The private folder in which a footprint's files are set out."""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from zicore.errors import InputError
from zicore.files import holding, release_if_abandoned

PREFIX = "zicore-footprint-"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder. If this process is killed, the next one to need such a folder removes it."""
    with ExitStack() as stack:
        try:
            folder = Path(tempfile.gettempdir(), f"{PREFIX}{uuid.uuid4().hex}")
            _clear_abandoned(folder.parent)
            stack.enter_context(holding(folder.with_suffix(".lock")))
            folder.mkdir(0o700)
        except OSError as error:
            raise InputError(
                f"Cannot make a temporary folder for the footprint: {error.strerror}. Free some "
                "room, or set TMPDIR to another folder."
            ) from error
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


@cache
def _clear_abandoned(parent: Path) -> None:
    for lock in parent.glob(f"{PREFIX}*.lock"):
        if lock.is_file() and release_if_abandoned(lock):
            shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
