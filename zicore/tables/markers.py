"""Runs of nines, such as -999 or 9999.9, that stand for a missing value."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from zicore.findings import Finding
from zicore.tables.values import describe_rows

MISSING_CODES = (-9999, -99999)
ABSURD = 1e30  # raster files mark a missing value with ±3.4e38 or 9.97e36

_NINES = re.compile(r"-9|-?9+\.9+|-?99+")
_SAMPLE = 100_000


def find_markers(values: ArrayLike) -> list[float]:
    """The runs of nines that lie far from a column's other values.

    Only the extremes can be far, so a column without markers costs two passes.
    """
    rest = np.asarray(values)
    suspects = []
    while rest.size:
        low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        if not (ends := [end for end in {low, high} if _NINES.fullmatch(_written(end))]):
            break
        suspects += ends
        rest = rest[~np.isin(rest, ends) & ~np.isnan(rest)]
    if not suspects or not rest.size:
        return []
    middle = float(np.median(rest[:: 1 + rest.size // _SAMPLE]))
    bounds = float(low), middle, float(high)
    return sorted(float(s) for s in suspects if _is_far(s, np.sum(values == s), *bounds))


def marker_findings(values: pd.Series, where: str) -> list[Finding]:
    """A warning that names a numeric column's markers, if it has any."""
    if not (markers := find_markers(values.to_numpy())):
        return []
    marked = values.isin(markers)
    others, shown = values[~marked], map(_written, np.array(markers, values.dtype))
    message = (
        f"Column '{values.name}' of {where} holds {' and '.join(shown)} in "
        f"{describe_rows(values, marked)}, far from its other values ({others.min():g} to "
        f"{others.max():g}). That usually marks a missing value. Supply the real values, or "
        "remove those rows."
    )
    return [Finding("missing_marker", message)]


def _written(number: np.number) -> str:
    """The shortest digits that give the number back, in its own precision."""
    return str(number).removesuffix(".0")


def _is_far(value: np.number, times: int, low: float, middle: float, high: float) -> bool:
    """Whether the gap to the other values is wider than they are spread on that side.

    99 is a plausible value of many things, so it must be farther off; a longer run that recurs
    may be nearer.
    """
    if value < 0 <= low:
        return True
    edge = high if value > high else low
    spread = max(min(high - low, 2 * abs(edge - middle)), abs(edge) / 10)
    spreads = 3 if _written(value).count("9") <= 2 else 1 if times < 3 else 0.3
    return abs(float(value) - edge) > spreads * spread


def unusable(raw: np.ndarray) -> np.ndarray:
    """Which values are blank, or a code for a missing value."""
    return ~(np.abs(raw) < ABSURD) | np.isin(raw, MISSING_CODES)
