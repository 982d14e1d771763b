"""The words that people see for columns, model terms, counts and options."""

import math
import re
from collections.abc import Callable, Iterable, Mapping

from zicore.glossary import EXCESS_ZEROS

COLUMNS = {
    "rain": ("Rain", "mm"),
    "wind": ("Wind", "m/s"),
    "age": ("Building age", "years"),
    "zone": ("Flood zone", None),
    "under_limit": ("Cover under $250k", None),
    "elevated": ("Elevated building", None),
    "n_exposure": ("Insured homes", None),
    "area": ("Storm area", "km²"),
    "max_rain": ("Peak rain", "mm"),
    "max_wind": ("Peak wind", "m/s"),
}
# Columns that are only spelled out here. Unlike those above, they have no usual units or role.
_SPELLED_OUT = {"track_km": "Track distance", "whole_insured_value": "Insured value"}
_ACRONYMS = re.compile(
    r"\b(tiv|tsi|acv|rcv|ltv|bfe|ffe|lfe|sfha|crs|nfip|fema|zip|fips|id|oed|iso|wui|ndvi|m?slp"
    r"|usd|eur|gbp|cad|aud)\b",
    re.IGNORECASE,
)
PARAMETERS = {
    "gamma": "Baseline rate (γ)",
    "psi": "Storm-to-storm variance (ψ)",
    "kappa": "Evenness of claims (κ)",
    "phi": "Bunching in hotspots (φ)",
}
TRANSFORMS = {
    "log": "log",
    "log1p": "log",
    "log10": "log",
    "sqrt": "square root",
    "square": "squared",
    "abs": "size",
    "curve": "curve",
    "C": "",
}
_LARGE = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
PARTS = {
    "zero": EXCESS_ZEROS.plain.capitalize(),
    "intensity": "Claim rate",
    "process": "Whole model",
}


def counted(count: float, noun: str) -> str:
    """Such as "1 claim" or "1,204 claims"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def figure(value: float, digits: int = 4) -> str:
    """About `digits` significant digits, with every digit of the whole part: 12,346 or 0.0123."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value + 0:.{digits}g}"


def ungrouped(written: str) -> str:
    """A column's value with no comma in four digits, since any column may hold years."""
    return re.sub(r"^(\D?\d),(\d{3}(\.\d+)?)$", r"\1\2", written)


def value_figure(value: float, digits: int = 4) -> str:
    """A `figure` that is a column's value, and not a count: 1950, 27.3 or 250,000."""
    return ungrouped(figure(value, digits))


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")


def in_quotes(values: Iterable[object], most: int = 5) -> str:
    """As `listed`, for a user's own text, which may be long or blank."""
    return listed((f"'{str(value)[:60]}'" for value in values), most)


def column_label(column: str, *, unit: bool = True) -> str:
    """`rain` is "Rain (mm)", and a column of the user's own, `peak_flow`, is "Peak flow"."""
    own = column
    if re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", column):
        own = _ACRONYMS.sub(lambda word: word[0].upper(), column.replace("_", " ").capitalize())
    name, units = COLUMNS.get(column, (_SPELLED_OUT.get(column, own), None))
    return f"{name} ({units})" if unit and units else name


def mid_sentence(label: str) -> str:
    """A label without its opening capital, unless its first word has others, as "TIV" does."""
    rest = label.partition(" ")[0][1:]
    return label[:1].lower() + label[1:] if rest == rest.lower() else label


def term_label(term: str, labelled: Callable[[str], str] = column_label) -> str:
    """`log1p(rain)` is "Rain (log)", and `zone[high]` is "Flood zone: high".

    `labelled` gives a column's label with its units, where those may not be the usual ones.
    """
    if term in PARAMETERS:
        return PARAMETERS[term]
    factors = re.findall(r"(?:`[^`]*`|\[[^\]]*\]|[^:])+", term)
    return " × ".join(_factor_label(factor, labelled) for factor in factors)


def with_labels(message: str) -> str:
    """A message with labels in place of its terms and parameters. Columns keep their names.

    The labels have no units, since only the set knows those.
    """

    def term(match: re.Match[str]) -> str:
        name, before = match[1], message[: match.start()]
        is_column = re.search(r"olumns?:? ('[^']*',? (and |or )?)*$", before)
        is_term = re.search(r"\w[(\[].*[)\]]", name) or name in PARAMETERS or name in COLUMNS
        is_named = re.search(r"(^|(curve|coefficient) of |(along|about) )$", before)
        label = term_label(name, lambda column: column_label(column, unit=False))
        is_relabelled = (is_term or is_named) and not is_column and label != name
        return f"“{label}”" if is_relabelled else match[0]

    def parameter(match: re.Match[str]) -> str:
        return f"{'the' if match.start() else 'The'} {mid_sentence(PARAMETERS[match[0]])}"

    quoted = re.sub(r"(?<!\w)'([^']+)'(?!\w)", term, message)
    return re.sub(
        rf"(?<![^ ])(?:{'|'.join(PARAMETERS)})(?= (?:is|cannot|has)\b)", parameter, quoted
    )


def _factor_label(factor: str, labelled: Callable[[str], str]) -> str:
    if match := re.fullmatch(r"([^\[]+)\[(.*)\]", factor):
        return f"{_factor_label(match[1], labelled)}: {match[2]}"
    if match := re.fullmatch(r"\(?(.+?) ([<>=!]=?) ([-+.\de]+)\)?", factor):
        return f"{_factor_label(match[1], labelled)} {match[2]} {match[3]}"
    notes: list[str] = []
    inner = factor
    while (match := re.fullmatch(r"(\w+)\((.+)\)", inner)) and match[1] in TRANSFORMS:
        notes, inner = [TRANSFORMS[match[1]], *notes], match[2]
    said = ", ".join(filter(None, notes))
    column = inner.strip("`")
    return f"{column_label(column, unit=False)} ({said})" if said else labelled(column)


def as_flags(options: Mapping[str, object]) -> list[str]:
    """Options as a command's words. None and False give none, and a mapping gives KEY=VALUE."""
    words = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, Mapping):
            words += [word for key, item in value.items() for word in (flag, f"{key}={item}")]
        elif value is not None and value is not False:
            words += [flag] if value is True else [flag, str(value)]
    return words


def shortened(amounts: str) -> str:
    """Such as "$3.2M to $1.4B", for where "million" and "billion" have no room."""
    return re.sub(r" ([mbt])r?illion", lambda word: word[1].upper(), amounts)


def money(value: float | None, currency: str = "$", digits: int = 2) -> str:
    """Such as "$840", "$58,000" or "$1.2 million", to `digits` significant digits."""
    if value is None or not math.isfinite(value):
        return "–"
    size = float(f"{abs(value):.{digits}g}")
    scale, word = next((each for each in _LARGE if size >= each[0]), (1, ""))
    text = f"{size / scale:,.6f}".rstrip("0").rstrip(".") if word else f"{size:,.0f}"
    sign = f"{currency} " if currency[-1:].isalpha() else currency
    return f"{'-' if value <= -0.5 else ''}{sign}{text}{word}"


def money_range(low: float, high: float, currency: str) -> str:
    """From low to high. "$3 to $58 million" would be misread, so a low that small is 0."""
    return f"{money(0 if low < 1000 and high >= 1e6 else low, currency)} to {money(high, currency)}"
