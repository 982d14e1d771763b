"""Adjusters needed, from assumptions that are the analyst's and not the model's."""

from dataclasses import dataclass

import numpy as np

from zicore.errors import InputError

THRESHOLD = 10  # the count of claims whose chance of being passed is given by default


@dataclass(frozen=True, kw_only=True)
class Staffing:
    """How fast adjusters work, and how bad an outcome to staff for. The defaults are examples."""

    claims_per_day: float = 3.0
    days: float = 10.0
    percentile: float = 90.0

    def __post_init__(self) -> None:
        if not (0.01 <= self.claims_per_day <= 1000 and 0.01 <= self.days <= 1000):
            raise InputError(
                f"An adjuster cannot close {self.claims_per_day:g} claims a day for {self.days:g} "
                "days. Give --claims-per-day and --days from 0.01 to 1,000."
            )
        if not 1 <= self.percentile <= 99.9:
            raise InputError(
                f"The percentile {self.percentile:g} is out of range. Give --percentile from 1 to "
                "99.9, such as 90."
            )

    @property
    def description(self) -> str:
        """The assumptions in a sentence."""
        return (
            f"Assumed, not estimated: an adjuster closes {self.claims_per_day:g} claims a day for "
            f"{self.days:g} days, and there should be enough in {self.percentile:g}% of outcomes."
        )

    def adjusters(self, claims: np.ndarray) -> np.ndarray:
        """Whole adjusters to clear these claims in time."""
        # Rounded first, since 0.7 × 10 in binary is a hair from 7.
        return np.ceil(np.round(claims / (self.claims_per_day * self.days), 9)).astype(np.int64)
