"""What commands print: strict JSON or tables on standard output, progress on standard error."""

import codecs
import io
import json
import math
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from zicore.findings import Finding
from zicore.labels import figure
from zicore.progress import Progress

if TYPE_CHECKING:
    from zicore.evaluation.swept import Sweep
    from zicore.fitting.fit import Fit

SYNTHETIC = "Synthetic data: these figures are no evidence about real storms."
_SIGNS = {"−": "-", "–": "-", "≥": ">=", "≤": "<=", "→": "->", "∞": "inf", "±": "+/-", "×": "x"}


def tolerate_code_pages() -> None:
    """Where output goes to a code page, as to a file on Windows, spell out what that lacks."""
    codecs.register_error("zicore-spelled", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="zicore-spelled")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """ψ is psi and ī is i. What has no such spelling is given by its number."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    if (name := unicodedata.name(letter, "")).startswith("GREEK SMALL LETTER"):
        bare = name.split()[3].lower()
    return _SIGNS.get(letter) or bare or ascii(letter)[1:-1], error.start + 1


def print_json(result: Mapping[str, Any]) -> None:
    """Print one JSON object, with null for any number that is not finite."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, Finding):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table. Text stays text, numbers get four digits, and a missing number is a dash."""
    cells = [_plain(list(row)) for row in rows]
    table = Table(title=Text(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(header):
        is_text = any(isinstance(row[index], str) and row[index][:1].isalpha() for row in cells)
        table.add_column(Text(name), justify="left" if is_text else "right", overflow="fold")
    for row in cells:
        table.add_row(*(Text(_cell(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else 100).print(table)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return figure(value)
    return f"{value:,}" if isinstance(value, int) else str(value)


def print_text(text: str) -> None:
    """Print each line within 100 columns."""
    for line in text.split("\n"):
        print(textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False))


def print_caveat(result: "Fit | Sweep") -> None:
    """Say that a result is synthetic, and whether its data favour a model."""
    from zicore.demo import paper

    print_text(SYNTHETIC + f" {paper.CAVEAT}" * (result.data_title == paper.TITLE))


def print_findings(findings: Iterable[Finding]) -> None:
    """Print each finding as a short paragraph."""
    for finding in findings:
        print_text(f"{finding.severity.capitalize()} ({finding.code}): {finding.message}")


def print_written(paths: Iterable[object]) -> None:
    """Name the files that a command wrote."""
    for path in paths:
        print(f"Written to {path}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error. Where that is no terminal, one line for each stage."""
    console = Console(stderr=True)
    columns = (bars.TextColumn("{task.description}", markup=False), bars.BarColumn())
    counters = (bars.MofNCompleteColumn(), bars.TimeElapsedColumn())
    live = console.is_terminal
    with bars.Progress(
        *columns, *counters, console=console, transient=True, disable=not live
    ) as bar:
        task = bar.add_task("Starting", total=None)
        current = None

        def report(stage: str, done: int, total: int | None) -> None:
            nonlocal task, current
            if stage != current:
                current = stage
                bar.remove_task(task)
                task = bar.add_task(stage, total=total)
                if not live:
                    print(stage, file=sys.stderr, flush=True)
            bar.update(task, completed=done, total=total)

        yield report
