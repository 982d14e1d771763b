"""The words that people see for columns, model terms and counts."""

import re
from collections.abc import Iterable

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
PARAMETERS = {
    "gamma": "Baseline rate (γ)",
    "psi": "Storm-to-storm variance (ψ)",
    "kappa": "Evenness of claims (κ)",
}
PARTS = {"zero": "Excess zeros", "intensity": "Claim intensity", "process": "Process"}


def counted(count: float, noun: str) -> str:
    """Such as "1 claim" or "1,204 claims"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")


def in_quotes(values: Iterable[object], most: int = 5) -> str:
    """As `listed`, for a user's own text, which may be long or blank."""
    return listed((f"'{str(value)[:60]}'" for value in values), most)


def column_label(column: str, *, unit: bool = True) -> str:
    """`rain` is "Rain (mm)". A column of the user's own keeps its name."""
    name, measure = COLUMNS.get(column, (column, None))
    return f"{name} ({measure})" if unit and measure else name


def term_label(term: str) -> str:
    """`log1p(rain)` is "Rain (log)", and `zone[high]` is "Flood zone: high"."""
    if term in PARAMETERS:
        return PARAMETERS[term]
    if match := re.fullmatch(r"(log1p|log|sqrt)\((\w+)\)", term):
        return f"{column_label(match[2], unit=False)} ({match[1].removesuffix('1p')})"
    if match := re.fullmatch(r"(\w+)\[([^\]]*)\]", term):
        return f"{column_label(match[1])}: {match[2]}"
    return column_label(term)
