"""A forecast as three figures: low, central and high."""

import math
from dataclasses import dataclass
from typing import Literal

DIGITS = 2  # that a forecast knows, unless its range is narrower than they can show

Side = Literal["below", "inside", "above"]


@dataclass(frozen=True)
class Span:
    """The ends of the 90% range, and the mean. Rare bad outcomes can lift the mean past `high`."""

    low: float
    central: float
    high: float

    @classmethod
    def of_claims(
        cls, low: float, mean: float, high: float, homes: float = math.inf, known: float = 0
    ) -> "Span":
        """Rounded to what is known, but not past the `homes`, or under the claims `known`."""
        coarsest = _power_below((high - low) / 4)

        def rounded(count: float) -> float:
            near = rounded_claims(count, coarsest)
            if count < 10:
                return near
            near = max(near, known)
            return min(near, math.floor(homes)) if count <= homes < near else near

        return cls(*(float(rounded(count)) for count in (low, mean, high)))

    def side_of(self, outcome: float) -> Side:
        """Where an outcome lies."""
        return "below" if outcome < self.low else "above" if outcome > self.high else "inside"


def rounded_claims(count: float, coarsest: float = math.inf) -> float:
    """To `DIGITS` digits, in steps no larger than `coarsest`. A count under 10 keeps a decimal."""
    if count < 10:
        return round(count, 1) or count
    unit = min(_power_below(count / 10 ** (DIGITS - 1)), coarsest)
    return round(count / unit) * unit


def claims_text(count: float) -> str:
    """A figure of a `Span` of claims."""
    return "under 0.1" if 0 < count < 0.05 else f"{count:,.1f}".removesuffix(".0")


def _power_below(value: float) -> int:
    """The greatest power of ten within it, or 1."""
    return 10 ** math.floor(math.log10(max(value, 1)))
