"""Codes for no data, which files often use without declaring them."""

from dataclasses import dataclass

import numpy as np

from zicore.arrays import Bools, Floats, Ints

HUGE = 1e19  # 1e20, 9.999e20, 9.97e36 and 3.4e38 are all in use
_NINES = (99.99, 999, 999.9, 999.99, 9_999, 9_999.9, 9_999.99, 99_999, 999_999, 9_999_999)
_INTEGER_ENDS = (32_767, 32_768, 65_535, 2**31 - 1, 2**31, 2**32 - 1)
_CODES = (*_NINES, *_INTEGER_ENDS)
_NEAR = 0.2


def undeclared(values: np.ndarray, around: np.ndarray) -> Bools:
    """Which `values` are a usual code, of either sign, with nothing like it `around` them.

    So 9999 is no data beside values up to 300, and is 99.99 mm in a grid of hundredths.
    """
    size = np.abs(values, dtype=float)
    marked = ~(size < HUGE)
    codes = (255,) if values.dtype == np.uint8 else _CODES
    suspects = np.unique(values[(size > min(codes) - 1) & ~marked])
    for value in suspects[_is_code(suspects, codes)].tolist():
        low, high = sorted((value * (1 - _NEAR), value * (1 + _NEAR)))
        if _is_code(np.unique(around[(around > low) & (around < high)]), codes).all():
            marked |= values == value
    return marked


def _is_code(values: np.ndarray, codes: tuple[float, ...]) -> Bools:
    return np.isclose(np.abs(values, dtype=float)[:, None], codes, rtol=1e-7).any(axis=1)


@dataclass(frozen=True)
class Packed:
    """Cells as a file stores them: a value is `raw` × `scale` + `offset`, unless it is `blank`."""

    raw: np.ndarray
    blank: Bools
    scale: float = 1.0
    offset: float = 0.0

    def at(self, rows: Ints, columns: Ints) -> Floats:
        """The values of these cells, with NaN for no data."""
        raw = self.raw[rows, columns]
        blank = self.blank[rows, columns]
        blank[~blank] = undeclared(raw[~blank], self.raw)
        return np.where(blank, np.nan, raw.astype(float)) * self.scale + self.offset
