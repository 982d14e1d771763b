"""Files under any names, as they are dropped on the Data page: which table is which."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from zicore.data.bundles import Bundle, open_file
from zicore.data.fields import FIELD_HEADERS, match_columns, read_own_table
from zicore.data.oed import is_oed
from zicore.data.stormset import SetInfo
from zicore.data.table_files import ROLES, role_of, stacked, unread_findings
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.reading import ZIP_MARK
from zicore.tables.workbook import read_workbook, sheet_table


@dataclass(frozen=True, eq=False)
class Intake:
    """Every table in the files, by a label for people, and the role that each name suggests."""

    tables: dict[str, pd.DataFrame]
    named: dict[str, str | None]
    info: SetInfo
    findings: Findings
    remarks: dict[str, Findings]  # on each table, which are told only if it is chosen
    is_saved: bool = False
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    parts: dict[str, list[str]] = field(default_factory=dict)  # of each table that joins others

    def add(self, label: str, role: str | None, table: pd.DataFrame) -> None:
        """Take in a table, with the role that its name suggests."""
        self.tables[label], self.named[label] = table, role

    def guess_roles(self) -> dict[str, str]:
        """A table's label for each role: by its name, or else by its columns and length."""
        guess = {role: label for label, role in self.named.items() if role}
        free = [label for label, role in self.named.items() if role is None]
        for label in sorted(free, key=lambda label: -len(self.tables[label])):
            roles = (role for role in _likely_roles(self.tables[label]) if role not in guess)
            if (role := next(roles, None)) is not None:
                guess[role] = label
        return guess

    def bundle(self, labels: Mapping[str, str]) -> Bundle:
        """The tables with these labels, by role."""
        if "exposure" not in labels:
            raise InputError("Add the table of homes, or choose it above.")
        if len(set(labels.values())) < len(labels):
            raise InputError("One table is chosen twice. Choose a different table for each part.")
        used = [part for label in labels.values() for part in self.parts.get(label, [label])]
        unread = [
            label
            for label, role in self.named.items()
            if role and label not in used and label not in self.parts
        ]
        findings = Findings([*self.findings, *unread_findings(unread)])
        for label in [*used, *labels.values()]:
            findings.add(*self.remarks.get(label, ()))
        headers = [set(self.tables[label]) for label in labels.values()]
        others = (label for label, role in self.named.items() if not role and label not in used)
        if alike := [label for label in others if set(self.tables[label]) in headers]:
            message = (
                f"Not read, though with the columns of a table that was: {in_quotes(alike, 20)}. "
                "If the rows belong together, join them into one table."
            )
            findings.warn("table_not_read", message)
        bundle = Bundle({}, self.info, findings, self.is_saved, self.left_out)
        for role in ROLES:
            if role in labels:
                bundle.add(role, self.tables[labels[role]])
        return bundle


def take_in(files: Iterable[tuple[str, bytes]]) -> Intake:
    """Read each (name, content): a table, a workbook or a zipped set. A name is only a label."""
    intake = Intake({}, {}, SetInfo(title="My storms"), Findings(), {})
    for name, content in files:
        limits.check_upload(len(content), name)
        if not content.startswith(ZIP_MARK):
            remarks = intake.remarks[name] = Findings()
            intake.add(name, role_of(name), read_own_table(Upload(name, content), remarks))
        elif name.lower().endswith(".zip"):
            bundle = open_file(name, content)
            intake = replace(
                intake, info=bundle.info, is_saved=bundle.is_saved, left_out=bundle.left_out
            )
            intake.findings.add(*bundle.findings)
            for role, table in bundle.tables.items():
                intake.add(f"{name}: {role}", role, table)
        else:
            _add_sheets(intake, name, content)
    for role in ROLES:
        labels = [label for label, named in intake.named.items() if named == role]
        parts, remarks = [intake.tables[label] for label in labels], Findings()
        if len(parts) > 1 and (table := stacked(role, parts, remarks)) is not None:
            intake.add(label := " + ".join(labels), role, table)
            intake.parts[label], intake.remarks[label] = labels, remarks
    return intake


def _add_sheets(intake: Intake, name: str, content: bytes) -> None:
    """A sheet of notes need not be a table, so only one named for a role must be readable."""
    book = read_workbook(content, name)
    intake.findings.add(*unread_findings(book.hidden, f", hidden in {name}"))
    for title, rows in book.sheets.items():
        alone = len(book.sheets) == 1
        label = name if alone else f"{name}: {title}"
        role = role_of(title) or (role_of(name) if alone else None)
        remarks = intake.remarks[label] = Findings()
        try:
            intake.add(label, role, sheet_table(rows, label, FIELD_HEADERS, remarks))
        except InputError as error:
            if role or alone:
                raise
            intake.findings.warn("sheet_unread", f"A sheet was left out. {error}")


def _likely_roles(table: pd.DataFrame) -> list[str]:
    if is_oed(table.columns):
        return ["exposure"]
    fields = match_columns("claims", table.columns)
    if "count" in fields:
        return ["claims"]
    if fields.keys() & {"lon", "county", "region", "zip"}:
        return ["exposure", "claims"]
    if "storm_id" in match_columns("storms", table.columns):
        return ["storms"]
    return ["exposure", "claims"] if table.shape[1] > 1 else []
