"""Finding a storm set's tables, by their names, in a folder, a workbook or a zip file.

A file or sheet that is named for a table and is not read gets a warning.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import pandas as pd

from zicore.data.amount_names import PLUS
from zicore.data.amounts import NONE, likely_amounts
from zicore.data.assembly import assemble_set
from zicore.data.claim_storms import named_storms, warn_of_causes, warn_of_no_rows
from zicore.data.columns import AMOUNT
from zicore.data.fields import (
    FIELD_HEADERS,
    LOSS_DATE,
    OTHER_NAMES,
    ZIP_NAMES,
    match_columns,
    noted_match,
    read_own_table,
    rename_columns,
)
from zicore.data.home_rows import as_homes
from zicore.data.manifest import LEFT_OUT, MANIFEST, read_manifest
from zicore.data.oed import is_oed, oed_exposure
from zicore.data.points import with_coordinates
from zicore.data.stormset import SetInfo, StormSource
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Finding, Findings
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.headers import column_name
from zicore.tables.money import joined_captions
from zicore.tables.reading import SHAPE_SUFFIXES, TABLE_SUFFIXES, ZIP_MARK, read_bytes
from zicore.tables.values import id_key, parse_ids
from zicore.tables.workbook import read_workbook, sheet_table

ROLES = {
    "storms": ("storms", "storm", "events"),
    "exposure": (
        *("exposure", "exposures", "homes", "portfolio", "policies", "locations", "location"),
    ),
    "claims": ("claims", "claim"),
}
# Documents, pictures, programs, and the companions of a shapefile.
_NOT_DATA = re.compile(
    r".*\.(md|pdf|docx?|pptx?|html?|png|jpe?g|svg|py|r|ipynb|sql|log|shx|prj|cpg|qmd|sb[nx]|crc)"
    r"|[.~].*|.*(readme|notes).*\.txt",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Bundle:
    """Tables as read, by role, before their columns are matched and checked.

    `saved` names the tables that come as zicore saved them. `findings` has what was found then.
    """

    info: SetInfo
    findings: Findings
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    saved: set[str] = field(default_factory=set)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)

    def add(self, role: str, table: pd.DataFrame, *, is_saved: bool) -> None:
        """Take in a table from `read_table`. The exposure may be an OED location file."""
        if role != "storms" and not is_saved:
            table = with_coordinates(table, self.findings)
        is_locations = role == "exposure" and is_oed(table.columns)
        self.tables[role] = oed_exposure(table, self.findings) if is_locations else table
        if is_saved:
            self.saved.add(role)

    def kind(self, role: str) -> str:
        """The key of `OTHER_NAMES` that lists this table's fields."""
        if role != "storms" and role in self.saved:
            return f"saved {role}"
        return "dated claims" if role == "claims" else role

    def findings_with(self, new: Iterable[Finding]) -> tuple[Finding, ...]:
        """Its findings and these. Checking a saved set again repeats no kind that it has."""
        findings = Findings(self.findings)
        if self.saved == self.tables.keys():
            findings.add_new_kinds(new)
        else:
            findings.add(*new)
        return tuple(findings)

    def assemble(self, matches: Mapping[str, Mapping[str, str]] | None = None) -> StormSource:
        """See `assemble_set`. `matches` gives the column for each field; by default, by name."""
        tables, findings = {}, Findings()
        for role, table in self.tables.items():
            sheets, kind = table.attrs.get("other_sheets", ()), self.kind(role)
            warn_of_unread(sheets, findings, f" in {table.attrs.get('source')}")
            if kind == "dated claims":
                warn_of_no_rows(table, findings)
                match = matches[role] if matches else match_columns(kind, table.columns)
                if "storm_id" in match and _all_named(table[match["storm_id"]]):
                    kind = role  # so the date of loss is an ordinary column
            if matches is None:
                match = noted_match(kind, table, f"The {role} table", findings)
            else:
                match = {f: name for f, name in matches[role].items() if f in OTHER_NAMES[kind]}
            tables[role] = rename_columns(kind, table, match)
            if kind == "exposure":
                where = table.attrs.get("source", "the exposure table")
                tables[role] = as_homes(tables[role], match, where, findings)
        storms, exposure, claims = tables.get("storms"), tables["exposure"], tables.get("claims")
        info = self.info if "claims" in self.saved else replace(self.info, amounts=None)
        terms, amount = "exposure" not in self.saved, self._amount_choice(matches)
        data = assemble_set(storms, exposure, claims, info, terms=terms, amount=amount)
        findings.add(*data.findings)
        if data.claims is not None and "claims" not in self.saved:
            warn_of_causes(data.claims, findings)
            _note_unused(data.claims, data.sample, findings)
        return data.changed(findings=self.findings_with(findings), left_out=self.left_out)

    def amount_options(self) -> list[str]:
        """The claims' columns that seem to hold amounts, the best first. A saved set has one."""
        claims = self.tables["claims"]
        if "claims" in self.saved:
            return [AMOUNT] if AMOUNT in claims else []
        others = {name for role in self.tables.keys() - {"claims"} for name in self.tables[role]}
        return likely_amounts(claims, others - {AMOUNT})

    def _amount_choice(self, matches: Mapping[str, Mapping[str, str]] | None) -> str | None:
        """None where names and values are to decide, or have decided, so that the set says so."""
        if "claims" not in self.tables or (matches is None and "claims" not in self.saved):
            return None
        usual = next(iter(self.amount_options()), NONE)
        if matches is None:
            return usual
        fields = dict(matches["claims"])
        choice = fields.pop(AMOUNT, NONE)
        if twice := [name for name in choice.split(PLUS) if name in fields.values()]:
            raise InputError(
                f"Column {in_quotes(twice)} of the claims table is matched to two fields. "
                "Choose it once."
            )
        return None if choice == usual and "claims" not in self.saved else choice


def _all_named(ids: pd.Series) -> bool:
    return bool(named_storms(ids.to_frame("storm_id")).notna().all())


def _note_unused(claims: pd.DataFrame, exposure: pd.DataFrame, findings: Findings) -> None:
    """A column of the claims is a field, or a covariate that the homes have too, or nothing."""
    used = (*OTHER_NAMES["claims"], *exposure, *ZIP_NAMES, AMOUNT)
    if any(finding.code == "claims_dated" for finding in findings):
        used += (LOSS_DATE,)
    said = " ".join(finding.message for finding in findings)
    if unused := [name for name in claims if name not in used and f"'{name}'" not in said]:
        message = f"These columns of the claims table change no count: {in_quotes(unused, 20)}."
        findings.note("claim_columns_unused", message)


def is_part_of_set(file: Path) -> bool:
    """Whether opening its folder as a set may read this file."""
    if file.name in (MANIFEST, LEFT_OUT):
        return True
    tables = _readable_files(path.name for path in file.parent.iterdir())
    if MANIFEST in tables:
        return file.name in tables and _stem(file.name) in ROLES
    return file.name in tables and (bool(role_of(file.name)) or file.name == _sole_book(tables))


def _sole_book(tables: list[str]) -> str | None:
    """The workbook that is the whole set, where no file is named for a table."""
    books = [name for name in tables if name.lower().endswith(".xlsx")]
    is_named = any(role_of(name) for name in tables if _suffix(name) not in SHAPE_SUFFIXES)
    return books[0] if len(books) == 1 and not is_named else None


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
        f"{path.name}/" if path.is_dir() else path.name
        for path in paths
        if not path.is_dir() or (role_of(path.name) and not any(path.glob(MANIFEST)))
    ]
    tables = _readable_files(files)
    if book := _sole_book(tables):
        bundle = open_file(book, read_bytes(folder / book))
        warn_of_unread(others, bundle.findings)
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
    manifest = next((archive.read(m) for m in members if _leaf(m) == MANIFEST), None)

    def read(member: str, findings: Findings) -> pd.DataFrame:
        return read_own_table(Upload(_leaf(member), archive.read(member)), findings)

    folder_of = {member: member.replace("\\", "/").rpartition("/")[0] for member in members}
    unused = {*folder_of.values()} - {"", *(folder_of[m] for m in members if role_of(m))}
    others = members + [f"{folder}/" for folder in sorted(unused) if "__MACOSX" not in folder]
    return _gather(_readable_files(members), others, read, name, "file", title, manifest)


def _gather(
    readable: list[str],
    present: list[str],
    read: Callable[[str, Findings], pd.DataFrame],
    where: str,
    kind: str,
    title: str,
    manifest: bytes | None,
) -> Bundle:
    """Read each table from the `readable` files or sheets, and warn of others `present`."""
    info, saved = (SetInfo(title=title), ()) if manifest is None else read_manifest(manifest, title)
    findings, tables, used = Findings(saved), {}, dict[str, str]()
    for role in ROLES:
        named = [name for name in readable if role_of(name) == role]
        exact = [name for name in named if _stem(name) == role]  # claims.csv wins over claims2.csv
        if names := exact if exact or manifest else named:
            table = stacked(role, [read(name, findings) for name in names], findings)
            if table is None:
                raise InputError(
                    f"{where} has more than one {role} table: {in_quotes(names, 10)}. Join them "
                    "into one table, in which no row comes twice."
                )
            tables[role] = table
            used |= dict.fromkeys(names, role)
    for role in ("exposure", "storms") if manifest else ("exposure",):
        if role not in tables:
            raise InputError(
                f"{where} has no {kind} named {role} that can be read"
                + (f"; it has {in_quotes(present, 10)}. " if present else ". ")
                + f"A storm set is three {kind}s, named storms, exposure and claims"
                + (", as CSV, xlsx, Parquet or JSON." if kind == "file" else ".")
            )
    warn_of_unread((name for name in present if name not in used), findings)
    users_own = {role for name, role in used.items() if not name.endswith(".parquet")}
    bundle = Bundle(info, findings)
    for role, table in tables.items():
        bundle.add(role, table, is_saved=manifest is not None and role not in users_own)
    if info.is_new and (name := next((n for n in readable if _leaf(n) == LEFT_OUT), None)):
        return replace(bundle, left_out=read(name, findings))
    return bundle


def role_of(name: str) -> str | None:
    """Which table a file or sheet is named for: "Claims 2020.csv" is the claims."""
    stem = re.sub(r"(\.[A-Za-z]\w*)?(\.gz)?$", "", _leaf(name), count=1)
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", stem).lower())
    roles = [role for role, names in ROLES.items() if set(names) & set(words)]
    return roles[-1] if roles else None


def _leaf(path: str) -> str:
    """The last part of a path in a zip file, which Windows may have written with backslashes."""
    return path.replace("\\", "/").rstrip("/").rpartition("/")[2]


def _may_hold_data(path: str) -> bool:
    """Not a document, a lock file of Excel, or a hidden twin that macOS adds."""
    return not _NOT_DATA.fullmatch(_leaf(path))


def _readable_files(paths: Iterable[str]) -> list[str]:
    """The tables among some files. A file of shapes is one only if no other table has its role."""
    paths = list(filter(_may_hold_data, paths))
    tables = [path for path in paths if _suffix(path) in TABLE_SUFFIXES]
    lacking = ROLES.keys() - map(role_of, tables)
    shapes = [p for p in paths if _suffix(p) in SHAPE_SUFFIXES and role_of(p) in lacking]
    return tables + [p for p in shapes if role_of(p) != "storms" or _stem(p) in ROLES["storms"]]


def _suffix(path: str) -> str:
    return path.lower().rpartition(".")[2]


def stacked(role: str, parts: Sequence[pd.DataFrame], findings: Findings) -> pd.DataFrame | None:
    """The parts as one table. None unless they have the same columns and share no storm."""
    first = parts[0]
    if len(parts) == 1:
        return first
    storm = match_columns(role, first.columns).get("storm_id")
    marks = {part.attrs.get("decimal") for part in parts}
    if storm is None or len(marks) > 1 or any(dict(p.dtypes) != dict(first.dtypes) for p in parts):
        return None
    ids = [set(map(id_key, parse_ids(part[storm]).cat.categories)) for part in parts]
    if sum(map(len, ids)) > len(set.union(*ids)):
        return None
    sources = [part.attrs["source"] for part in parts]
    message = f"The {role} table is {in_quotes(sources, 20)}, one below the other."
    findings.note("tables_joined", message)
    table = pd.concat(parts, ignore_index=True)
    table.attrs = first.attrs | {"source": " + ".join(sources)} | joined_captions(parts)
    return table


def warn_of_unread(names: Iterable[str], findings: Findings, within: str = "") -> None:
    """Warn of each of these unread files or sheets that is named for a table."""
    names = list(filter(_may_hold_data, names))
    for role in ROLES:
        if unread := [name for name in names if role_of(name) == role]:
            message = (
                f"Not read, though named for the {role} table: {in_quotes(unread, 20)}{within}. "
                f"To use those rows, join all the {role} into one CSV, xlsx or Parquet table."
            )
            findings.warn("table_not_read", message)


def _stem(name: str) -> str:
    return column_name(_leaf(name).split(".")[0])
