"""Finding the files of a build: given, named by a catalogue, or offered to a visitor."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePath, PureWindowsPath

from zicore.data.manifest import MANIFEST
from zicore.errors import InputError
from zicore.files import matching_paths, unquoted
from zicore.labels import listed
from zicore.linking.rules import Rules
from zicore.tables import limits
from zicore.tables.reading import SHAPE_SUFFIXES

SUFFIXES = ("csv", "tsv", "txt", "dly", "json", "jsonl", "parquet", "xlsx", "gz")
CROWDED = 30
NO_FOLDERS = (
    "Uploads have no folders. Give each storm's files names of their own, as in ida_rain.tif or "
    "ida_*.tif, or put the folders in your data folder."
)
# Hidden files, Spark's markers, Excel's lock files and notes hold no data.
_NOT_DATA = (".", "_", "~$", "readme")


Locate = Callable[[Path, str], list[Path]]
"""Takes a catalogue's path and a name in it, and gives the files of that name, if any."""


@dataclass(frozen=True)
class Inputs:
    """The files of each kind: each once, in sorted order."""

    events: tuple[Path, ...]
    policies: tuple[Path, ...]
    claims: tuple[Path, ...]
    weather: tuple[Path, ...]
    stations: tuple[Path, ...]

    @classmethod
    def find(cls, **given: Sequence[str | Path]) -> "Inputs":
        """From the paths of each kind, which may be files, folders or wildcards."""
        for kind in ("events", "policies"):
            if not given[kind]:
                raise InputError(f"No {kind} files are given. A build needs at least one.")
        files = {kind: _files(kind, paths) for kind, paths in given.items()}
        files["weather"] = tuple(path for path in files["weather"] if path not in files["stations"])
        return cls(**files)

    def describe(self, rules: Rules) -> tuple[str, ...]:
        """Lines for the set's record of its sources."""
        lines = [
            f"{kind.capitalize()}: {listed(path.name for path in paths)}"
            for kind, paths in vars(self).items()
            if paths
        ]
        choices = ", ".join(
            f"{name} {' / '.join(value) if isinstance(value, tuple) else value}"
            for name, value in vars(rules).items()
            if value is not None
        )
        return (*lines, f"Linked with: {choices}")


def beside(catalogue: Path, name: str) -> list[Path]:
    """A name is relative to its catalogue, and may have wildcards, or either system's slashes."""
    paths = matching_paths(catalogue.parent / unquoted(name).replace("\\", "/"))
    return [path for path in paths if path.is_file()]


def among(uploads: dict[str, Path], folder: Path) -> Locate:
    """A visitor's catalogue may name the uploads, or files in the data folder, and no others.

    Uploads have lost their folders, so a name whose meaning rests on its folder is refused.
    """
    root, names = folder.resolve(), sorted(uploads)
    first_named: dict[str, PurePath] = {}

    def stored(catalogue: Path, given: PurePath) -> list[Path]:
        base = catalogue if catalogue.is_relative_to(root) else root / catalogue.name
        wanted = Path(os.path.normpath(base.parent / given.as_posix()))
        if given.anchor or not wanted.is_relative_to(root):
            return []
        return [path for path in beside(base, str(given)) if path.resolve().is_relative_to(root)]

    def locate(catalogue: Path, name: str) -> list[Path]:
        given = PureWindowsPath(unquoted(name))
        is_upload = given.name in uploads
        matches = [given.name] if is_upload else [n for n in names if fnmatchcase(n, given.name)]
        is_whole_folder = len(given.parts) > 1 and not given.name.split(".")[0].strip("*?")
        if not matches or is_whole_folder:
            if (found := stored(catalogue, given)) or not matches:
                return found
            raise InputError(
                f"{catalogue.name} names {name}, which would take {listed(matches)}. {NO_FOLDERS}"
            )
        for match in matches:
            if (other := first_named.setdefault(match, given)).parent != given.parent:
                raise InputError(
                    f"{catalogue.name} names {other.as_posix()} and {given.as_posix()}, which "
                    f"would both take the upload {match}. {NO_FOLDERS}"
                )
        return [uploads[match] for match in matches]

    return locate


def data_files(folder: Path, suffixes: Sequence[str] = SUFFIXES) -> list[Path]:
    """The files in and below a folder that may hold data."""
    # Unlike rglob, walk passes over a folder that goes meanwhile, as one does when a set is saved.
    found = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return [
        path
        for path in sorted(found)
        if path.suffix[1:].lower() in suffixes
        and not any(part.lower().startswith(_NOT_DATA) for part in path.relative_to(folder).parts)
        and path.is_file()
    ]


def offered_files(folder: Path) -> dict[str, Path]:
    """What a visitor may pick in a folder, by relative name. No link may lead out of it.

    Saved storm sets are left out, and a crowded folder is offered only as a whole.
    """
    root = folder.resolve()
    files = data_files(root, (*SUFFIXES, *SHAPE_SUFFIXES))
    files = [path for path in files if not (path.parent / MANIFEST).exists()]
    outside = [path for path in files if not path.resolve().is_relative_to(root)]
    barred = {root, *outside, *(parent for path in outside for parent in path.parents)}
    sizes = Counter(path.parent for path in files)
    loose = [path for path in files if path.parent == root or sizes[path.parent] <= CROWDED]
    return {
        path.relative_to(root).as_posix() + ("/" if path in sizes else ""): path
        for path in sorted({*sizes, *loose} - barred)
    }


def _files(kind: str, paths: Sequence[str | Path]) -> tuple[Path, ...]:
    files: dict[Path, Path] = {}
    for path in (each for given in paths for each in matching_paths(given)):
        if not path.exists():
            raise InputError(f"There is no file or folder {path}, given as the {kind}.")
        inside = data_files(path) if path.is_dir() else [path]
        if not inside and kind in ("policies", "claims"):
            inside = data_files(path, SHAPE_SUFFIXES)
        if not inside:
            raise InputError(
                f"The {kind} folder {path} holds no file that ends in {', '.join(SUFFIXES)}. "
                "Unpack any archive first."
            )
        files |= {file.resolve(): file for file in inside}
    if kind != "weather":  # only the stations near a storm are read
        limits.check_files(len(files), kind)
    return tuple(files[key] for key in sorted(files))
