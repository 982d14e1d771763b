"""Opening a storm set, and saving one so that a stop at any step leaves a whole set.

A save writes a draft inside the set's folder. One rename then makes that draft the pending set,
whose files move into place one by one. Whoever next opens the folder finishes those moves, or
clears a draft that was abandoned. The user's own files are never touched.
"""

import contextlib
import glob
import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from zicore.data.bundles import ROLES, open_path
from zicore.data.manifest import LEFT_OUT, MANIFEST, write_manifest
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.files import holding, release_if_abandoned, replace_file
from zicore.tables.parquet import write_parquet

PENDING = ".zicore-pending"
_DRAFT = ".zicore-draft-"
_ABSENT = ".absent"  # ends the name of a table that the pending set does not have
OWN_FILES = (MANIFEST, LEFT_OUT, *(f"{role}.parquet" for role in ROLES))


def read_set(
    path: str | Path,
    *,
    units: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
) -> StormSet:
    """The storm set in a folder, an xlsx workbook or a zip file. The options are `make_set`'s."""
    path = Path(path)
    recover(path)
    return open_path(path).assemble().whole().stating(units, roles)


def check_replaceable(path: Path) -> None:
    """Refuse a place to save a set that holds anything but a saved set."""
    recover(path)
    if not path.exists() or (path / MANIFEST).is_file():
        return
    if not path.is_dir() or any(not file.name.startswith(_DRAFT) for file in path.iterdir()):
        raise InputError(
            f"{path} already exists and is not a storm set that zicore saved, so it is left as "
            "it is. Choose a new or empty folder."
        )


def write_set(data: StormSet, path: str | Path) -> None:
    """Save the set as a folder of Parquet files. Other files in an earlier set's folder stay."""
    path = Path(path).resolve()
    draft, is_new = path / f"{_DRAFT}{uuid.uuid4().hex[:12]}", False
    try:
        check_replaceable(path)
        is_new = not path.exists()
        path.mkdir(parents=True, exist_ok=True)
        with holding(draft.with_suffix(".lock")):
            _write_draft(data, draft)
            recover(path)  # another save may have come in between
            replace_file(draft, path / PENDING)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a folder you can write to, "
            "on a disk with room."
        ) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):  # only an empty folder goes
                path.rmdir()
    recover(path)


def recover(path: Path) -> None:
    """Finish or clear whatever an interrupted save left of the set at `path`."""
    with contextlib.suppress(OSError):  # leftovers in a read-only place harm no reading
        _recover_siblings(path.resolve())
        for draft in {file.with_suffix("") for file in path.glob(f"{_DRAFT}*")}:
            if release_if_abandoned(draft.with_suffix(".lock")):
                shutil.rmtree(draft, ignore_errors=True)
    try:
        if os.path.lexists(path / PENDING):
            _move_into_place(path / PENDING, path)
    except OSError as error:
        raise InputError(
            f"A save of {path} is complete but cannot be put in place: {error.strerror}. Close "
            "any program that has one of its files open, or copy the folder to where you can "
            "write, and open the set again."
        ) from error


def _write_draft(data: StormSet, draft: Path) -> None:
    tables = {"storms": data.storms, "exposure": data.exposure, "claims": data.claims}
    tables[Path(LEFT_OUT).stem] = data.left_out if len(data.left_out) else None
    if data.claims is None:  # so that claims added to the folder later are used
        tables["storms"] = data.storms.drop(columns="observed")
    draft.mkdir()
    for role, table in tables.items():
        if table is None:
            (draft / f"{role}.parquet{_ABSENT}").touch()
        else:
            write_parquet(table.drop(columns="_row", errors="ignore"), draft / f"{role}.parquet")
    (draft / MANIFEST).write_bytes(write_manifest(data))
    for file in draft.iterdir():
        with file.open("r+b") as written:
            os.fsync(written.fileno())


def _move_into_place(pending: Path, path: Path) -> None:
    """Move the pending files in. Any step is safe to repeat, even from another process."""
    if pending.is_symlink():
        return
    for name in OWN_FILES:
        if (absent := pending / f"{name}{_ABSENT}").exists():
            (path / name).unlink(missing_ok=True)
            absent.unlink(missing_ok=True)
        with contextlib.suppress(FileNotFoundError):
            replace_file(pending / name, path / name)
    with contextlib.suppress(OSError):
        pending.rmdir()


def _recover_siblings(path: Path) -> None:
    """Earlier versions saved by swapping whole folders, under hidden names beside the set's."""
    hidden = f".{glob.escape(path.name)}.{'[0-9a-f]' * 32}"
    for earlier in path.parent.glob(f"{hidden}.old"):
        if earlier.is_symlink():
            continue
        if not path.exists():
            earlier.rename(path)
            continue
        for file in earlier.iterdir():
            if file.name in OWN_FILES:
                file.unlink()
            elif not os.path.lexists(path / file.name):
                file.rename(path / file.name)
        earlier.rmdir()
    for draft in path.parent.glob(f"{hidden}.part"):
        shutil.rmtree(draft, ignore_errors=True)
