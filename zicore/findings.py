"""What a check has to tell the analyst when the work can still go on."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

_FLAG = r"--[a-z]+(?:-[a-z]+)*"
_FLAGS_IN_BRACKETS = re.compile(rf" \(({_FLAG}[^()]*)\)")


@dataclass(frozen=True)
class Finding:
    """A stable code, and plain text that names the column or region, the cause and the next step.

    A note says what was done. A warning limits how far the result can be trusted. A remedy is
    worded in full with its flag after it in brackets, "Use shrinkage (--shrink)": a command prints
    the flag, and a page puts a button in its place.
    """

    code: str
    message: str
    severity: Literal["note", "warning"] = "warning"
    suggests_shrink: bool = False

    @property
    def flags(self) -> list[str]:
        """The flags of its remedies, each with its value, such as "--zero none"."""
        groups = _FLAGS_IN_BRACKETS.findall(self.message)
        named = [flag for group in groups for flag in re.split(r",? (?:or |and )?(?=--)", group)]
        return list(dict.fromkeys(["--shrink"] * self.suggests_shrink + named))

    def to_dict(self) -> dict[str, str]:
        """The finding as commands print it in JSON."""
        return {"code": self.code, "message": self.message, "severity": self.severity}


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
