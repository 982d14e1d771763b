"""What an analyst asks of a forecast. The command, the page and Python all fill in this record."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from zicore.errors import InputError
from zicore.files import Upload
from zicore.labels import as_flags

if TYPE_CHECKING:
    import pandas as pd

THRESHOLD = 10  # the count of claims whose chance of being passed is given by default
MAX_REPORTED = 10_000_000
MAX_THRESHOLD = 10**12
REPORTED_FILE = "reported.csv"  # the name by which a shown command knows the reported claims
_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "b": 1e9, "bn": 1e9, "million": 1e6, "billion": 1e9}
_AMOUNT = re.compile(
    r"[$€£]?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e\+?\d+)?|inf) ?(" + "|".join(_SCALES) + ")"
)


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


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastOptions:
    """See `forecast`. Each field has the name of its flag.

    A `threshold` of None follows the storm's size.
    """

    threshold: int | None = THRESHOLD
    scale: Mapping[str, float] = field(default_factory=dict)
    reported: "str | Path | Upload | pd.DataFrame | None" = None
    reported_total: int | None = None
    reported_share: float | tuple[float, float] | None = None
    downscale: bool = False
    parameter_uncertainty: bool = False
    seed: int = 0
    staffing: Staffing = Staffing()
    layer: tuple[float, float] | None = None
    adjusters: bool = False

    @staticmethod
    def among(arguments: Mapping[str, Any]) -> "ForecastOptions":
        """The options among a function's arguments. None stands for the default."""
        given = {each.name: arguments[each.name] for each in fields(ForecastOptions)}
        return ForecastOptions(
            **{name: value for name, value in given.items() if value is not None}
        )

    def __post_init__(self) -> None:
        if self.threshold and (not 0 <= self.threshold <= MAX_THRESHOLD or self.threshold % 1):
            raise InputError(
                f"The threshold {self.threshold} is no count of claims. Give one such as 10."
            )
        if self.reported is not None and self.reported_total is not None:
            raise InputError(
                "Give the reported claims as a table (--reported) or as a total "
                "(--reported-total), and not both."
            )
        if (total := self.reported_total) is not None and (
            not 0 <= total <= MAX_REPORTED or total % 1
        ):
            raise InputError(
                f"The reported total {total} is no count of claims. Give a whole number from 0 to "
                f"{MAX_REPORTED:,}."
            )
        if self.has_reports != (self.shares is not None):
            raise InputError(
                "Reported claims (--reported or --reported-total) and the share of the final "
                "claims that they are assumed to be (--reported-share) go together. Give both, or "
                "neither."
            )
        if self.shares and not 0 < self.shares[0] <= self.shares[1] <= 1:
            raise InputError(
                f"The reported share {self._share_text} is out of range. Give a fraction above 0 "
                "and up to 1, such as 0.4 for 40%, or a range from low to high, such as 0.3:0.5."
            )
        if self.layer and not (0 <= self.layer[0] < np.inf and self.layer[1] > 0):
            raise InputError(
                f"The layer {self._layer_text} is out of range. Give a retention of 0 or more, and "
                "a limit above 0, such as 5m:20m."
            )
        if self.downscale and (self.has_reports or self.parameter_uncertainty):
            raise InputError(
                "Downscaling spreads a storm's final counts at the estimates. Leave out --reported "
                "and --parameter-uncertainty, or leave out --downscale."
            )

    @property
    def has_reports(self) -> bool:
        """Whether the forecast is of the claims still to come."""
        return self.reported is not None or self.reported_total is not None

    @property
    def asks_staffing(self) -> bool:
        """Whether a page or a briefing shows adjusters. Other assumptions ask for them too."""
        return self.adjusters or self.staffing != Staffing()

    @property
    def shares(self) -> tuple[float, float] | None:
        """The least and the greatest share of the claims that may have been reported."""
        if self.reported_share is None:
            return None
        ends = np.ravel(self.reported_share).astype(float).tolist()
        return ends[0], ends[-1]

    @property
    def _share_text(self) -> str | None:
        return self.shares and ":".join(map(str, dict.fromkeys(self.shares)))

    @property
    def _layer_text(self) -> str | None:
        return self.layer and ":".join(f"{end:.15g}" for end in self.layer)

    def flags(self) -> list[str]:
        """The words that ask `zicore forecast` for the same."""
        options = {each.name: getattr(self, each.name) for each in fields(ForecastOptions)}
        options |= asdict(options.pop("staffing"))
        reported = None if self.reported is None else REPORTED_FILE
        options |= {"reported": reported, "reported_share": self._share_text}
        options["layer"] = self._layer_text
        return as_flags(options | {"seed": self.seed or None})


def parse_layer(text: str) -> tuple[float, float]:
    """A retention and a limit, from text such as "5m:20m" or "$250,000:inf"."""
    ends = [_AMOUNT.fullmatch(part.strip().lower()) for part in text.split(":")]
    if len(ends) != 2 or not (ends[0] and ends[1]):
        raise InputError(
            f"Cannot read the layer '{text[:60]}'. Write its retention and then its limit, as "
            "5m:20m or 5000000:20000000 (--layer)."
        )
    retention, limit = (float(m[1].replace(",", "")) * _SCALES[m[2]] for m in ends if m)
    return retention, limit
