"""Files under any names, as they are dropped on the Data page: which table is which."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from zicore.data.bundles import ROLES, Bundle, open_file, role_of, stacked, warn_of_unread
from zicore.data.fields import FIELD_HEADERS, match_columns, read_own_table
from zicore.data.oed import is_oed
from zicore.data.points import has_points
from zicore.data.stormset import SetInfo
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.reading import ZIP_MARK
from zicore.tables.workbook import read_workbook, sheet_table


@dataclass(frozen=True, eq=False)
class Candidate:
    """A table in the files, and the role that its name suggests."""

    table: pd.DataFrame
    role: str | None
    findings: Findings = field(default_factory=Findings)  # shown only if the table is chosen
    parts: tuple[str, ...] = ()  # the labels of the tables that it joins
    is_saved: bool = False


@dataclass(frozen=True, eq=False)
class Intake:
    """Every table in the files, by a label for people. `rest` has all that is not of one table."""

    candidates: dict[str, Candidate]
    rest: Bundle

    def guess_roles(self) -> dict[str, str]:
        """A table's label for each role: by its name, or else by its columns and length."""
        guess = {each.role: label for label, each in self.candidates.items() if each.role}
        free = {label: each.table for label, each in self.candidates.items() if not each.role}
        for label in sorted(free, key=lambda label: -len(free[label])):
            roles = (role for role in _likely_roles(free[label]) if role not in guess)
            if (role := next(roles, None)) is not None:
                guess[role] = label
        return guess

    def bundle(self, labels: Mapping[str, str]) -> Bundle:
        """The tables with these labels, by role."""
        if "exposure" not in labels:
            raise InputError("Add the table of homes, or choose it above.")
        if len(set(labels.values())) < len(labels):
            raise InputError("One table is chosen twice. Choose a different table for each part.")
        chosen = {role: self.candidates[labels[role]] for role in ROLES if role in labels}
        used = [part for label in labels.values() for part in self.candidates[label].parts]
        used += labels.values()
        unread = {at: c for at, c in self.candidates.items() if at not in used and not c.parts}
        findings = Findings(self.rest.findings)
        warn_of_unread((label for label, each in unread.items() if each.role), findings)
        findings.add(*(each for label in used for each in self.candidates[label].findings))
        headers = [set(each.table) for each in chosen.values()]
        if alike := [at for at, c in unread.items() if not c.role and set(c.table) in headers]:
            message = (
                f"Not read, though with the columns of a table that was: {in_quotes(alike, 20)}. "
                "If the rows belong together, join them into one table."
            )
            findings.warn("table_not_read", message)
        bundle = Bundle(self.rest.info, findings, left_out=self.rest.left_out)
        for role, each in chosen.items():
            bundle.add(role, each.table, is_saved=each.is_saved)
        return bundle


def take_in(files: Iterable[tuple[str, bytes]]) -> Intake:
    """Read each (name, content): a table, a workbook or a zipped set. A name is only a label."""
    candidates, rest = dict[str, Candidate](), Bundle(SetInfo(title="My storms"), Findings())
    times = Counter[str]()
    for name, content in files:
        times[name] += 1
        if times[name] > 1:  # from another folder, which an upload does not keep
            name = f"({times[name]}) {name}"
        limits.check_upload(len(content), name)
        if not content.startswith(ZIP_MARK):
            table = read_own_table(Upload(name, content), findings := Findings())
            candidates[name] = Candidate(table, role_of(name), findings)
        elif name.lower().endswith(".zip"):
            zipped = open_file(name, content)
            rest = replace(zipped, findings=Findings([*rest.findings, *zipped.findings]))
            for role, table in zipped.tables.items():
                candidates[f"{name}: {role}"] = Candidate(
                    table, role, is_saved=role in zipped.saved
                )
        else:
            candidates |= _sheets(name, content, rest.findings)
    for role in ROLES:
        parts = {label: each.table for label, each in candidates.items() if each.role == role}
        findings = Findings()
        if len(parts) > 1 and (joined := stacked(role, [*parts.values()], findings)) is not None:
            candidates[" + ".join(parts)] = Candidate(joined, role, findings, tuple(parts))
    return Intake(candidates, rest)


def _sheets(name: str, content: bytes, findings: Findings) -> dict[str, Candidate]:
    """A sheet of notes need not be a table, so only one named for a role must be readable."""
    book, candidates = read_workbook(content, name), {}
    warn_of_unread(book.hidden, findings, f", hidden in {name}")
    for title, rows in book.sheets.items():
        alone = len(book.sheets) == 1
        label = name if alone else f"{name}: {title}"
        role = role_of(title) or (role_of(name) if alone else None)
        try:
            table = sheet_table(rows, label, FIELD_HEADERS, of_sheet := Findings())
            candidates[label] = Candidate(table, role, of_sheet)
        except InputError as error:
            if role or alone:
                raise
            findings.warn("sheet_unread", f"A sheet was left out. {error}")
    return candidates


def _likely_roles(table: pd.DataFrame) -> list[str]:
    if is_oed(table.columns):
        return ["exposure"]
    fields = match_columns("claims", table.columns)
    if "count" in fields:
        return ["claims"]
    if fields.keys() & {"lon", "county", "region", "zip"} or has_points(table):
        return ["exposure", "claims"]
    if "storm_id" in match_columns("storms", table.columns):
        return ["storms"]
    return ["exposure", "claims"] if table.shape[1] > 1 else []
