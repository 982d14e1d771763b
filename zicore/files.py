"""Where the product keeps files, what it may call them, and how it replaces one safely."""

import contextlib
import errno
import glob
import os
import re
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import platformdirs

from zicore.errors import InputError

MAX_NAME_BYTES = 120
SYNTHETIC_PREFIX = "synthetic_"
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_WAITS = (0.05, 0.2, 0.5)  # seconds
_QUOTED = re.compile(r"""[\s\u202a]*["'“](.+)["'”][\s\u202c]*""")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cache_folder() -> Path:
    """For what can be made again, such as the demo. `ZICORE_CACHE_DIR` overrides it."""
    return Path(os.environ.get("ZICORE_CACHE_DIR") or platformdirs.user_cache_path("zicore"))


def data_folder() -> Path:
    """For the storm sets that users bring. `ZICORE_DATA_DIR` overrides it."""
    return Path(os.environ.get("ZICORE_DATA_DIR") or platformdirs.user_data_path("zicore"))


def is_reserved(name: str) -> bool:
    """Whether Windows takes a file of this name for a device."""
    return _DEVICE.fullmatch(name) is not None


def upload_name(name: str) -> str:
    """The name that a browser gave a file, as one that is safe on any system. Its end stays."""
    plain = re.sub(r"[^\w .()-]", "_", name).encode()[-MAX_NAME_BYTES:].decode(errors="ignore")
    plain = plain.strip(". ") or "file"
    return f"_{plain}" if is_reserved(plain) else plain


def unquoted(path: str | Path) -> str:
    """A path less the quotes that Windows' "Copy as path" adds, unless a file's name has them."""
    quoted = _QUOTED.fullmatch(str(path))
    return quoted[1] if quoted and not os.path.lexists(path) else str(path)


def matching_paths(path: str | Path) -> list[Path]:
    """What a path stands for where no shell has expanded it: itself, if nothing else matches."""
    path = unquoted(path)
    text = os.path.expanduser(path)  # noqa: PTH111 (pathlib's raises for an unknown user)
    if os.path.lexists(path):
        return [Path(path)]
    # Brackets are common in the names of folders, so they are a wildcard only as a last resort.
    for pattern in (text.replace("[", "[[]"), text):
        if found := glob.glob(pattern, recursive=True):  # noqa: PTH207 (it may be absolute)
            return sorted(map(Path, found))
    return [Path(text)]


def replace_file(source: Path, target: Path) -> None:
    """Move a file over another. On Windows a virus scanner may hold either for a moment."""
    for wait in _WAITS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` with `content`, or leave it as it was."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with refusing_full_disk(path), _scratch(path.parent, ".zicore-") as draft:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            replace_file(draft, path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open in another program, "
            "or choose a file in a folder you can write to."
        ) from error


@contextlib.contextmanager
def refusing_full_disk(target: object) -> Iterator[None]:
    """A full disk or quota becomes a refusal. `target` is what was being written."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise InputError(
            f"Cannot write {target}: there is no room on the disk ({error.strerror}). Free some "
            "space, or use another disk."
        ) from error


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private temporary folder."""
    parent = Path(tempfile.gettempdir())
    with refusing_full_disk(f"temporary files in {parent}"), _scratch(parent, "zicore-") as folder:
        folder.mkdir(mode=0o700)
        yield folder


@contextlib.contextmanager
def _scratch(parent: Path, prefix: str) -> Iterator[Path]:
    """A name for a file or folder, which goes at the end. Those of killed runs go first."""
    for left in parent.glob(f"{prefix}{'[0-9a-f]' * 32}.part"):
        if release_if_abandoned(left.with_suffix(".lock")):
            _remove(left)
    path = parent / f"{prefix}{uuid.uuid4().hex}.part"
    with holding(path.with_suffix(".lock")):
        try:
            yield path
        finally:
            _remove(path)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()


@contextlib.contextmanager
def holding(lock: Path) -> Iterator[None]:
    """Keep a file that tells other processes that this one is alive and at work."""
    try:
        with lock.open("wb") as file:
            if sys.platform != "win32":
                import fcntl

                with contextlib.suppress(OSError):  # some network drives have no locks
                    fcntl.flock(file, fcntl.LOCK_EX)
            yield
    finally:
        lock.unlink(missing_ok=True)


def release_if_abandoned(lock: Path) -> bool:
    """Remove a file of `holding` unless its process lives. Windows deletes no open file."""
    try:
        if sys.platform != "win32":
            import fcntl

            with lock.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        lock.unlink()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True


class Upload(NamedTuple):
    """A file that is in memory. Its name is only a label."""

    name: str
    content: bytes


def is_synthetic(file: str | Path | Upload) -> bool:
    """Whether a file's name labels it as invented, as the names of our own synthetic files do."""
    name = file.name if isinstance(file, Upload) else Path(file).name
    return name.lower().replace("-", "_").startswith(SYNTHETIC_PREFIX)
