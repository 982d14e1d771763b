"""What a check has to tell the analyst when the work can still go on."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Literal

_FLAG = r"--[a-z]+(?:-[a-z]+)*"
_FLAGS_IN_BRACKETS = re.compile(rf" \({_FLAG}[^()]*\)")


class Remedy(StrEnum):
    """A change to the fit that answers a finding. A command shows its flag, and a page a button."""

    SHRINK = "--shrink"
    HOTSPOTS = "--hotspots"
    NO_CURVES = "--no-curves"
    NO_ZERO = "--zero none"
    COMMUNITY = "--level community"
    PER_HOME = "--weights homes"
    RECOMMENDED = "--preset recommended"


@dataclass(frozen=True)
class Finding:
    """A stable code, and plain text that names the column or region, the cause and the next step.

    A note says what was done. A warning limits how far the result can be trusted. The text words
    a remedy in full, with its flag in brackets for those at a command line: "Use shrinkage
    (--shrink)". `suggests_shrink` marks a fit whose data cannot pin down every term.
    """

    code: str
    message: str
    severity: Literal["note", "warning"] = "warning"
    suggests_shrink: bool = False
    remedies: tuple[Remedy, ...] = ()

    @property
    def flags(self) -> list[Remedy]:
        """Its remedies, with shrinkage first if it suggests that."""
        return [Remedy.SHRINK, *self.remedies] if self.suggests_shrink else list(self.remedies)

    def to_dict(self) -> dict[str, str]:
        """The finding as commands print it in JSON."""
        return {"code": self.code, "message": self.message, "severity": self.severity}

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Finding":
        """One of a saved set or fit. Older files have their remedies only in the message."""
        message, is_doubtful = str(saved["message"]), bool(saved.get("suggests_shrink"))
        named = [each for each in Remedy if each is not Remedy.SHRINK and f"({each})" in message]
        remedies = tuple(map(Remedy, saved.get("remedies", named)))
        severity: Any = "note" if saved["severity"] == "note" else "warning"
        return cls(str(saved["code"]), message, severity, is_doubtful, remedies)


class Findings:
    """Collects findings in order, each once. Work that has something to say takes one of these."""

    def __init__(self, findings: Iterable[Finding] = ()) -> None:
        self._findings = dict.fromkeys(findings)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._findings)

    def warn(self, code: str, message: str, *remedies: Remedy) -> None:
        """Record something that limits how far the result can be trusted."""
        self.add(Finding(code, message, remedies=remedies))

    def note(self, code: str, message: str, *remedies: Remedy) -> None:
        """Record something that was done."""
        self.add(Finding(code, message, "note", remedies=remedies))

    def add(self, *findings: Finding) -> None:
        """Record findings that were made elsewhere."""
        self._findings |= dict.fromkeys(findings)

    def add_new_kinds(self, findings: Iterable[Finding]) -> None:
        """Record those whose code is not here yet, as after a second check of the same rows."""
        codes = {finding.code for finding in self}
        self.add(*(finding for finding in findings if finding.code not in codes))


def warnings_of(findings: Iterable[Finding]) -> list[Finding]:
    """The warnings, without the notes."""
    return [finding for finding in findings if finding.severity == "warning"]


def without_flags(message: str) -> str:
    """A message for someone with no command line. A flag outside brackets becomes its words."""
    return re.sub(
        rf"(?<!\S){_FLAG}\b",
        lambda flag: f"“{flag[0][2:].replace('-', ' ')}”",
        _FLAGS_IN_BRACKETS.sub("", message),
    )


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """Each finding once. "A: text" and "B: text" under one code become "A; B: text"."""
    alike: dict[Finding, list[str]] = {}
    for finding in dict.fromkeys(findings):
        whose, colon, text = finding.message.partition(": ")
        is_prefixed = bool(colon) and text[:1].isupper() and ". " not in whose
        bare = replace(finding, message=text) if is_prefixed else finding
        alike.setdefault(bare, []).append(whose if is_prefixed else "")
    return [
        replace(bare, message=f"{'; '.join(owners)}: {bare.message}") if all(owners) else bare
        for bare, owners in alike.items()
    ]


def joined_findings(by_block: Sequence[Sequence[Finding]]) -> list[Finding]:
    """The findings of a set that was read in blocks. Of each kind, the first block's are kept."""
    joined = []
    for code in dict.fromkeys(finding.code for findings in by_block for finding in findings):
        kinds = [[each for each in findings if each.code == code] for findings in by_block]
        first, *others = filter(None, kinds)
        more = ""
        if any(each != first for each in others):
            more = f" The set was read in {len(by_block)} parts. "
            more += f"These figures are those of one, and {len(others)} more had the same finding."
        joined += [replace(finding, message=finding.message + more) for finding in first]
    return joined
