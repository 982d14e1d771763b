"""The storm sets in the user's data folder. No name can point outside it."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from zicore.data.manifest import MANIFEST
from zicore.data.storage import PENDING, recover, write_set
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.files import data_folder, is_reserved

MAX_NAME_LENGTH = 60


def saved_sets() -> dict[str, Path]:
    """The folder of each saved set, by name."""
    folders = {
        file.parent for mark in (MANIFEST, PENDING) for file in data_folder().glob(f"*/{mark}")
    }
    return {folder.name: folder for folder in sorted(folders) if not folder.name.startswith(".")}


def set_name(title: str) -> str:
    """The name that a title is saved under: its letters, digits, hyphens and single spaces."""
    words = re.findall(r"[\w-]+", unicodedata.normalize("NFC", title))
    name = " ".join(words)[:MAX_NAME_LENGTH].strip()
    if not name or is_reserved(name):
        raise InputError(f"'{title}' cannot name a data set. Use a few words, such as Texas 2024.")
    return name


def is_saved(name: str) -> bool:
    """Whether a set has this name. Windows and macOS take Texas and texas for one."""
    recover(data_folder() / name)
    return (data_folder() / name / MANIFEST).exists()


def save_set(data: StormSet, title: str, *, overwrite: bool = False) -> str:
    """Save the set in the data folder under this title, and give its name in `saved_sets`."""
    name = set_name(title)
    if is_saved(name) and not overwrite:
        raise InputError(f"A data set named '{name}' is already saved. Choose another name.")
    write_set(replace(data, info=replace(data.info, title=title.strip())), data_folder() / name)
    return name
