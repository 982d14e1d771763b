"""Users' text made safe for the places that read markup, and numbers with sensible digits."""

import html
import math
import re
from collections.abc import Callable

from zicore.data.columns import ColumnInfo
from zicore.findings import without_flags
from zicore.glossary import plain_first
from zicore.labels import figure, term_label, with_labels

_WORD_JOINER = "\u2060"
# Streamlit finds emoji codes, icons, bare links and arrows after it has removed backslashes, so
# these get an invisible character inside.
_READ_AFTER_ESCAPES = re.compile(
    r":(?=[\w+/-]+:|//)|www(?=\.)|@(?=\w)|(?<!\S)[<>~-](?=(?:->|[->=])(?!\S))", re.IGNORECASE
)


def markdown(text: object) -> str:
    """Text that Streamlit shows as typed in Markdown, labels, captions and messages."""
    broken = _READ_AFTER_ESCAPES.sub(rf"\g<0>{_WORD_JOINER}", str(text))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken).replace("\n", "  \n")


def lead_in_bold(verdict: str) -> str:
    """A verdict as Markdown, with its first sentence in bold."""
    lead, stop, rest = verdict.partition(". ")
    return f"**{markdown(lead + stop.strip())}** {markdown(rest)}".strip()


def for_analysts(message: object) -> str:
    """A finding's or a refusal's message with no command-line flag and no raw term."""
    return plain_first(with_labels(without_flags(str(message))))


def term_namer(column: Callable[[str], ColumnInfo]) -> Callable[[str], str]:
    """`term_label`, with the units in a set's or a fit's records in place of the usual ones."""
    return lambda term: term_label(term, lambda name: column(name).label)


def plotly_text(text: object) -> str:
    """Text that plotly shows as typed in titles, ticks, legends and hover labels."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def number(value: float | None, digits: int = 3) -> str:
    """A `figure` with a true minus sign. A missing value is a dash."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    text = figure(value, digits)
    return f"−{text[1:]}" if text.startswith("-") else text


def p_value(value: float | None) -> str:
    """A p-value to three decimals."""
    if value is None or math.isnan(value):
        return "–"
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
