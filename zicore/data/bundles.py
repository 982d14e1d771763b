"""A storm set's tables as they arrive together: in a folder, a workbook or a zip file."""

import io
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import pandas as pd

from zicore.data.assembly import assemble_set
from zicore.data.fields import (
    FIELD_HEADERS,
    TERM,
    read_own_table,
    rename_columns,
    with_field_names,
)
from zicore.data.manifest import LEFT_OUT, MANIFEST, read_manifest
from zicore.data.oed import is_oed, oed_exposure
from zicore.data.stormset import SetInfo, StormSet, StormSource
from zicore.data.table_files import choose_tables, leaf, readable_files, role_of, unread_findings
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.reading import ZIP_MARK, read_bytes
from zicore.tables.workbook import read_workbook, sheet_table


@dataclass(frozen=True, eq=False)
class Bundle:
    """Tables as read, by role, before their columns are matched and checked.

    The tables of a set that `is_saved` were checked then, and its findings need no second telling.
    """

    tables: dict[str, pd.DataFrame]
    info: SetInfo
    findings: Findings
    is_saved: bool = False
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)

    def add(self, role: str, table: pd.DataFrame) -> None:
        """Take in a table from `read_table`. The exposure may be an OED location file."""
        is_portfolio = role == "exposure" and is_oed(table.columns)
        self.tables[role] = oed_exposure(table, self.findings) if is_portfolio else table

    def to_set(self, matches: Mapping[str, Mapping[str, str]] | None = None) -> StormSet:
        """The storm set. `matches` gives the column for each field; by default, by name."""
        return self.assemble(matches).whole()

    def assemble(self, matches: Mapping[str, Mapping[str, str]] | None = None) -> StormSource:
        """See `to_set` and `assemble_set`."""
        tables, findings = {}, Findings(self.findings)
        terms = not self.is_saved or matches is not None
        for role, table in self.tables.items():
            sheets = table.attrs.get("other_sheets", ())
            findings.add(*unread_findings(sheets, f" in {table.attrs.get('source')}"))
            if matches is None:
                skip = () if terms else TERM
                tables[role] = with_field_names(role, table, f"The {role} table", findings, skip)
            else:
                tables[role] = rename_columns(role, table, matches[role])
        storms, claims = tables.get("storms"), tables.get("claims")
        data = assemble_set(storms, tables["exposure"], claims, self.info, terms=terms)
        if self.is_saved:
            findings.add_new_kinds(data.findings)
        else:
            findings.add(*data.findings)
        return data.changed(findings=tuple(findings), left_out=self.left_out)


def open_path(path: Path) -> Bundle:
    """The tables in a folder, a workbook or a zip file."""
    return open_folder(path) if path.is_dir() else open_file(path.name, read_bytes(path))


def open_folder(
    folder: Path, read_file: Callable[[Path, Findings], pd.DataFrame] = read_own_table
) -> Bundle:
    """The tables in a folder."""
    try:
        paths = sorted(folder.iterdir())
        files = [path.name for path in paths if path.is_file()]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from error
    manifest = read_bytes(folder / MANIFEST) if MANIFEST in files else None
    # A folder named for a table holds its parts, unless it is a saved set of its own.
    others = [
        path.name + "/" * path.is_dir()
        for path in paths
        if not path.is_dir() or (role_of(path.name) and not any(path.glob(MANIFEST)))
    ]
    tables = readable_files(files)
    books = [name for name in tables if name.lower().endswith(".xlsx")]
    if len(books) == 1 and not any(role_of(n) for n in tables if not n.endswith(".geojson")):
        bundle = open_file(books[0], read_bytes(folder / books[0]))
        bundle.findings.add(*unread_findings(others))
        return bundle

    def read(name: str, findings: Findings) -> pd.DataFrame:
        return read_file(folder / name, findings)

    return _gather(tables, others, read, str(folder), "file", folder.resolve().name, manifest)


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
    book = read_workbook(content, name)

    def read(sheet: str, findings: Findings) -> pd.DataFrame:
        return sheet_table(book.sheets[sheet], f"sheet {sheet} of {name}", FIELD_HEADERS, findings)

    return _gather([*book.sheets], [*book.sheets, *book.hidden], read, name, "sheet", title, None)


def _open_zip(archive: zipfile.ZipFile, name: str, title: str) -> Bundle:
    # zipfile stops a member at its declared size, so the declared sizes can be trusted.
    limits.check_unpacked(sum(member.file_size for member in archive.infolist()), name)
    members = [member.filename for member in archive.infolist() if not member.is_dir()]
    manifest = next((archive.read(m) for m in members if leaf(m) == MANIFEST), None)

    def read(member: str, findings: Findings) -> pd.DataFrame:
        return read_own_table(Upload(leaf(member), archive.read(member)), findings)

    folders = {member.replace("\\", "/").rpartition("/")[0] for member in members}
    inner = [f"{folder}/" for folder in sorted(folders) if folder and "__MACOSX" not in folder]
    holders = {m.replace("\\", "/").rpartition("/")[0] + "/" for m in members if role_of(m)}
    others = members + [folder for folder in inner if folder not in holders]
    return _gather(readable_files(members), others, read, name, "file", title, manifest)


def _gather(
    readable: list[str],
    present: list[str],
    read: Callable[[str, Findings], pd.DataFrame],
    where: str,
    kind: str,
    title: str,
    manifest: bytes | None,
) -> Bundle:
    """The bundle of the `readable` files or sheets, among all that are `present`."""
    info, saved = (SetInfo(title=title), ()) if manifest is None else read_manifest(manifest, title)
    findings = Findings(saved)
    tables, used = choose_tables(readable, read, where, findings, exact=manifest is not None)
    for role in ("exposure", "storms") if manifest else ("exposure",):
        if role not in tables:
            raise InputError(
                f"{where} has no {kind} named {role} that can be read"
                + (f"; it has {in_quotes(present, 10)}. " if present else ". ")
                + f"A storm set is three {kind}s, named storms, exposure and claims"
                + (", as CSV, xlsx, Parquet or JSON." if kind == "file" else ".")
            )
    findings.add(*unread_findings(name for name in present if name not in used))
    as_saved = manifest is not None and all(name.endswith(".parquet") for name in used)
    bundle = Bundle({}, info, findings, as_saved)
    for role, table in tables.items():
        bundle.add(role, table)
    if info.is_new and (name := next((n for n in readable if leaf(n) == LEFT_OUT), None)):
        return replace(bundle, left_out=read(name, findings))
    return bundle
