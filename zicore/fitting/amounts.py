"""What a fit knows of the cost of claims."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.errors import InputError
from zicore.labels import listed
from zicore.model.amounts import (
    COST,
    RATE,
    REACH,
    SIZE,
    STORM_SD,
    SURPRISE,
    UNPAID,
    VALUE,
    AmountEstimate,
)
from zicore.model.elementary import Z95, expit

TERMS = {
    "cost": "Mean cost of a claim in a typical region",
    "claim_rate": "Expected claims per home (log)",
    "storm_surprise": "Storm's claims over those expected (log)",
    "insured_value": "Insured value of a home (log)",
    "unpaid": "Chance that a claim pays nothing (π)",
    "storm_sd": "Spread of costs between storms (σ)",
    "region_sd": "Spread of costs between regions (τ)",
    "claim_cv": "Spread of costs between claims (c)",
}
DRIVERS = {
    RATE: "A place expects twice as many claims per home",
    SURPRISE: "The storm brings twice the claims expected",
    VALUE: "Homes are insured for twice as much",
}


@dataclass(frozen=True)
class Prices:
    """What amounts are: their currency, their `meaning` such as "paid", and their years.

    With `inflation`, in percent a year, all are in the prices of `last_year`.
    """

    currency: str
    meaning: str | None
    first_year: int | None
    last_year: int | None
    inflation: float | None

    def factors(self, storms: pd.DataFrame) -> Floats:
        """What brings each storm's amounts to these prices."""
        if not self.inflation:
            return np.ones(len(storms))
        years = years_of(storms)
        if self.last_year is None or np.isnan(years).any():
            raise InputError(
                "Inflation needs each storm's year, but the storms table has no 'start' for "
                f"{listed(storms['storm_id'][np.isnan(years)])}. Add the dates, or leave out "
                "inflation (--inflation)."
            )
        return (1 + self.inflation / 100) ** (self.last_year - years)

    @property
    def description(self) -> str:
        """Such as "Amounts: paid, in 2019 prices at 3% a year." """
        what = self.meaning or "as the history gives them"
        if self.inflation:
            when = f"in {self.last_year} prices at {self.inflation:g}% a year"
        elif self.first_year is None:
            when = "in the prices of their day"
        elif self.first_year == self.last_year:
            when = f"in {self.last_year} prices"
        else:
            when = f"in the prices of {self.first_year} to {self.last_year}, with no inflation"
        return f"Amounts: {what}, {when}."


def years_of(storms: pd.DataFrame) -> Floats:
    """The year in which each storm started, or NaN."""
    if "start" not in storms:
        return np.full(len(storms), np.nan)
    return storms["start"].dt.year.to_numpy(float, na_value=np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Amounts:
    """The fitted model of amounts, and how much it rests on.

    `average` is the plain average claim. `value_column` held the homes' insured values, if any
    did, and `holds_to_value` says that losses kept within them.
    """

    estimate: AmountEstimate
    prices: Prices
    average: float
    n_storms: int
    n_regions: int
    n_claims: int
    value_column: str | None
    holds_to_value: bool

    @property
    def value_range(self) -> tuple[float, float]:
        """The insured values between which the cost of a claim follows them."""
        if not self.estimate.theta[VALUE]:
            return 0.0, np.inf
        low, high = self.estimate.low[VALUE - 1] - REACH, self.estimate.high[VALUE - 1] + REACH
        return float(np.exp(low)), float(np.exp(high))

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each `term`'s estimate, standard error and 95% interval, on its natural scale."""
        theta, errors = self.estimate.theta, np.sqrt(np.diag(self.estimate.covariance))
        values, slope = theta + np.outer([0, -1, 1], Z95 * errors), np.ones(SIZE)
        logged = [COST, *range(STORM_SD, SIZE)]
        values[:, logged], values[:, UNPAID] = np.exp(values[:, logged]), expit(values[:, UNPAID])
        slope[logged], slope[UNPAID] = values[0, logged], values[0, UNPAID] * expit(-theta[UNPAID])
        table = {"term": list(TERMS), "estimate": values[0], "std_error": errors * slope}
        table |= {"lower": values[1], "upper": values[2]}
        return pd.DataFrame(table)[errors > 0].reset_index(drop=True)

    @property
    def drivers(self) -> pd.DataFrame:
        """The `factor` on a claim's cost when each `driver` doubles, with its 95% interval."""
        theta, errors = self.estimate.theta, np.sqrt(np.diag(self.estimate.covariance))
        rows = [
            (words, *2 ** (theta[at] + Z95 * errors[at] * np.array([0, -1, 1])))
            for at, words in DRIVERS.items()
            if errors[at]
        ]
        return pd.DataFrame(rows, columns=["driver", "factor", "lower", "upper"])

    def to_dict(self) -> dict[str, Any]:
        """The `amounts` of `zicore fit --json`."""
        facts = {name: value for name, value in vars(self).items() if name != "estimate"}
        return facts | {
            "prices": asdict(self.prices),
            "description": self.prices.description,
            "loglik": self.estimate.loglik,
            "coefficients": self.coefficients.to_dict("records"),
        }

    def to_saved(self) -> dict[str, Any]:
        """As plain data, with every digit."""
        estimate = {name: np.array(each).tolist() for name, each in vars(self.estimate).items()}
        return vars(self) | {"estimate": estimate, "prices": asdict(self.prices)}

    @classmethod
    def from_saved(cls, saved: dict[str, Any]) -> "Amounts":
        """The inverse of `to_saved`."""
        plain = saved["estimate"]
        shapes = {"theta": SIZE, "covariance": (SIZE, SIZE), "centre": 3, "low": 3, "high": 3}
        arrays = {name: np.array(plain[name], float).reshape(to) for name, to in shapes.items()}
        estimate = AmountEstimate(**arrays, loglik=float(plain["loglik"]))
        return cls(**saved | {"estimate": estimate, "prices": Prices(**saved["prices"])})
