"""Opening a storm set, and saving one so that a failure leaves the earlier set whole."""

import os
import shutil
import uuid
from pathlib import Path

from zicore.data.bundles import ROLES, open_file, open_folder
from zicore.data.manifest import MANIFEST, write_manifest
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.tables.parquet import write_parquet
from zicore.tables.reading import read_bytes

_OWN_FILES = (MANIFEST, *(f"{role}.parquet" for role in ROLES))


def read_set(path: str | Path) -> StormSet:
    """The storm set in a folder, an xlsx workbook or a zip file."""
    path = Path(path)
    bundle = open_folder(path) if path.is_dir() else open_file(path.name, read_bytes(path))
    return bundle.to_set()


def check_replaceable(path: Path) -> None:
    """Refuse a place to save a set that holds anything but a saved set."""
    if not path.exists() or (path / MANIFEST).is_file():
        return
    if not path.is_dir() or any(path.iterdir()):
        raise InputError(
            f"{path} already exists and is not a storm set that zicore saved, so it is left as "
            "it is. Choose a new or empty folder."
        )


def write_set(data: StormSet, path: str | Path) -> None:
    """Save the set as a folder of Parquet files. Other files in an earlier set's folder stay."""
    path = Path(path).resolve()
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    tables = {"storms": data.storms, "exposure": data.exposure, "claims": data.claims}
    if data.claims is None:  # so that claims added to the folder later are used
        tables["storms"] = data.storms.drop(columns="observed")
    try:
        check_replaceable(path)
        draft.mkdir(parents=True)
        for role, table in tables.items():
            if table is not None:
                saved = table.drop(columns="_row", errors="ignore")
                write_parquet(saved, draft / f"{role}.parquet")
        (draft / MANIFEST).write_bytes(write_manifest(data))
        for file in draft.iterdir():
            with file.open("r+b") as written:
                os.fsync(written.fileno())
        _swap(draft, path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a folder you can write to, "
            "on a disk with room."
        ) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _swap(draft: Path, path: Path) -> None:
    if not path.exists():
        draft.rename(path)
        return
    earlier = draft.with_suffix(".old")
    try:
        path.rename(earlier)
        draft.rename(path)
    finally:
        if not path.exists():
            earlier.rename(path)
    for file in earlier.iterdir():
        if file.name not in _OWN_FILES:
            file.rename(path / file.name)
    shutil.rmtree(earlier)
