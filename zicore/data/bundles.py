"""A storm set's tables as they arrive together: in a folder, a workbook or a zip file."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import pandas as pd

from zicore.data.assembly import make_set
from zicore.data.fields import FIELD_HEADERS, match_columns, read_own_table, rename_columns
from zicore.data.manifest import MANIFEST, read_manifest
from zicore.data.oed import is_oed, oed_exposure
from zicore.data.stormset import SetInfo, StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.columns import column_name
from zicore.tables.reading import TABLE_SUFFIXES, ZIP_MARK, read_bytes
from zicore.tables.workbook import read_workbook, sheet_table

ROLES = {
    "storms": ("storms", "storm", "events"),
    "exposure": (
        "exposure",
        "exposures",
        "homes",
        "portfolio",
        "policies",
        "locations",
        "location",
    ),
    "claims": ("claims", "claim"),
}


@dataclass(frozen=True, eq=False)
class Bundle:
    """Tables as read, by role, before their columns are matched and checked."""

    tables: dict[str, pd.DataFrame]
    info: SetInfo
    findings: tuple[Finding, ...] = ()

    def add(self, role: str, table: pd.DataFrame) -> None:
        """Take in a table from `read_table`. The exposure may be an OED location file."""
        is_portfolio = role == "exposure" and is_oed(table.columns)
        self.tables[role] = oed_exposure(table) if is_portfolio else table

    def to_set(self, matches: Mapping[str, Mapping[str, str]] | None = None) -> StormSet:
        """The storm set. `matches` gives the column for each field; by default, by name."""
        tables, findings = {}, list(self.findings)
        for role, table in self.tables.items():
            match = match_columns(role, table.columns) if matches is None else matches[role]
            tables[role] = rename_columns(role, table, match)
            pairs = [f"'{column}' as {field}" for field, column in match.items() if column != field]
            if pairs and matches is None:
                message = f"The {role} table was read with {', '.join(pairs)}."
                findings.append(Finding("columns_matched", message, "note"))
        data = make_set(
            tables.get("storms"), tables["exposure"], tables.get("claims"), info=self.info
        )
        return replace(data, findings=tuple(dict.fromkeys([*findings, *data.findings])))


def role_of(name: str) -> str | None:
    """Which table a file or sheet is named for: "Claims 2020.csv" is the claims."""
    words = column_name(name.split(".")[0]).split("_")
    roles = [role for role, names in ROLES.items() if set(names) & set(words)]
    return roles[-1] if roles else None


def open_folder(folder: Path) -> Bundle:
    """The tables in a folder."""
    try:
        names = sorted(path.name for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from error
    manifest = read_bytes(folder / MANIFEST) if MANIFEST in names else None
    bundle = _empty(folder.resolve().name, manifest)
    books = [name for name in names if name.lower().endswith(".xlsx") and name[0] not in "~."]
    if len(books) == 1 and not any(map(role_of, filter(_is_table, names))):
        return open_file(books[0], read_bytes(folder / books[0]))
    for role, name in _by_role(filter(_is_table, names), str(folder), "file", manifest).items():
        bundle.add(role, read_own_table(folder / name))
    return bundle


def open_file(name: str, content: bytes) -> Bundle:
    """The tables in a workbook or a zip file. Nothing is unpacked to disk."""
    title = PurePosixPath(name).stem
    if not content.startswith(ZIP_MARK):
        raise InputError(
            f"{name} is not a storm set. Give the folder that holds the storms, exposure and "
            "claims tables, a zip file of it, or an xlsx workbook with those three sheets."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return _open_zip(archive, name, title)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(
            f"{name} is damaged, has a password, or is packed in an unusual way. Save it again."
        ) from error
    sheets = read_workbook(content, name).sheets
    bundle = _empty(title, None)
    for role, sheet in _by_role(sheets, name, "sheet", None).items():
        bundle.add(role, sheet_table(sheets[sheet], f"sheet {sheet} of {name}", FIELD_HEADERS))
    return bundle


def _open_zip(archive: zipfile.ZipFile, name: str, title: str) -> Bundle:
    # zipfile stops a member at its declared size, so the declared sizes can be trusted.
    limits.check_unpacked(sum(member.file_size for member in archive.infolist()), name)
    members = [member for member in archive.namelist() if _is_table(_leaf(member))]
    manifests = [member for member in archive.namelist() if _leaf(member) == MANIFEST]
    manifest = archive.read(manifests[0]) if manifests else None
    bundle = _empty(title, manifest)
    for role, member in _by_role(members, name, "file", manifest).items():
        bundle.add(role, read_own_table(_leaf(member), content=archive.read(member)))
    return bundle


def _empty(title: str, manifest: bytes | None) -> Bundle:
    if manifest is None:
        return Bundle({}, SetInfo(title=title))
    return Bundle({}, *read_manifest(manifest, title))


def _leaf(member: str) -> str:
    return member.replace("\\", "/").rpartition("/")[2]


def _is_table(name: str) -> bool:
    """Not the lock files of Excel, nor the hidden twins that macOS adds."""
    return name.lower().rpartition(".")[2] in TABLE_SUFFIXES and not name.startswith((".", "~"))


def _by_role(names: Iterable[str], where: str, kind: str, manifest: bytes | None) -> dict[str, str]:
    """The file or sheet for each table. The exact name wins over one that only includes it."""
    names = list(names)
    chosen = {}
    for role in ROLES:
        found = [name for name in names if role_of(_leaf(name)) == role]
        exact = [name for name in found if column_name(_leaf(name).split(".")[0]) == role]
        found = exact if exact or manifest else found
        if len(found) > 1:
            raise InputError(
                f"{where} has more than one {role} table: {in_quotes(found)}. Keep one of them."
            )
        if found:
            chosen[role] = found[0]
    for role in ("exposure", "storms") if manifest else ("exposure",):
        if role not in chosen:
            raise InputError(
                f"{where} has no {kind} named {role}"
                + (f"; it has {in_quotes(names, 10)}. " if names else ". ")
                + f"A storm set is three {kind}s, named storms, exposure and claims."
            )
    return chosen
