"""What one storm will cost: the figures that its simulated losses give, and their caveats."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.data.columns import AMOUNT
from zicore.data.stormset import StormSet
from zicore.findings import Findings
from zicore.fitting.amounts import Prices, years_of
from zicore.forecasting.loss_simulation import QUANTILES, SimulatedLoss
from zicore.labels import counted, money
from zicore.spans import DIGITS, Span

CURVE_POINTS = 120
REGION_COLUMNS = ("loss_mean", "loss_q05", "loss_q50", "loss_q95")


@dataclass(frozen=True, kw_only=True)
class LayerLoss:
    """Cover of up to `limit` above a `retention`, for one storm.

    `p_reach` is the chance that the loss passes the retention, `p_exhaust` that it takes the whole
    limit, and `mean` is the expected loss to the layer.
    """

    retention: float
    limit: float
    p_reach: float
    p_exhaust: float
    mean: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Loss:
    """The loss of all a storm's claims, reported or not, in the fit's `prices`.

    `per_claim` is the expected cost of a claim. `observed` is what the storm cost, if
    every claim's amount is known. `draws` are the simulated totals, in order.
    """

    mean: float
    q05: float
    q50: float
    q95: float
    q99: float
    per_claim: float | None
    observed: float | None
    prices: Prices
    draws: Floats

    @classmethod
    def of(cls, simulated: SimulatedLoss, prices: Prices, observed: float | None) -> "Loss":
        """From the storm's draws and means."""
        draws, mean = np.sort(simulated.totals), float(simulated.means.sum())
        levels = np.quantile(draws, [*QUANTILES, 0.99], method="inverted_cdf")
        return cls(
            mean=mean,
            **dict(zip(("q05", "q50", "q95", "q99"), rounded(levels).tolist(), strict=True)),
            per_claim=simulated.per_claim,
            observed=observed,
            prices=prices,
            draws=draws,
        )

    @property
    def span(self) -> Span:
        """Low, central and high."""
        return Span(self.q05, float(rounded(np.array(self.mean))), self.q95)

    @property
    def exceedance(self) -> pd.DataFrame:
        """The `chance` that the total is more than `loss`, out to a chance of 1 in 500."""
        paid = self.draws[self.draws > 0]
        steps = np.zeros(0)
        if len(paid):
            end = max(np.quantile(self.draws, 0.998), np.median(paid))
            steps = np.geomspace(max(np.quantile(paid, 0.002), end / 1e5), end, CURVE_POINTS)
        loss = np.unique([0, *rounded(steps)])
        return pd.DataFrame({"loss": loss, "chance": self._chance_over(loss)})

    def layer(self, retention: float, limit: float) -> LayerLoss:
        """What the storm does to a layer."""
        taken = np.clip(self.draws - retention, 0, limit)
        return LayerLoss(
            retention=retention,
            limit=limit,
            p_reach=float(self._chance_over(np.array(retention))),
            p_exhaust=round(float(np.mean(taken >= limit)), 4),
            mean=min(float(rounded(taken.mean())), self.mean, limit),
        )

    def to_dict(self) -> dict[str, Any]:
        """The `loss` of `zicore forecast --json`."""
        figures = {name: value for name, value in vars(self).items() if name != "draws"}
        return figures | {"prices": asdict(self.prices), "n_draws": len(self.draws)}

    def _chance_over(self, loss: np.ndarray) -> Floats:
        return np.round(1 - np.searchsorted(self.draws, loss, "right") / len(self.draws), 4)


def rounded(values: np.ndarray) -> Floats:
    """To the digits that draws can give."""
    places = np.floor(np.log10(np.maximum(values, 1))) + 1 - DIGITS
    unit = 10.0 ** np.maximum(places, 0)
    return np.rint(values / unit) * unit


def no_loss() -> SimulatedLoss:
    """That of a storm which reached no home."""
    none = np.zeros(0)
    return SimulatedLoss(np.zeros(1), none, none, np.zeros((len(QUANTILES), 0)), None, 0.0, 0.0)


def region_losses(simulated: SimulatedLoss, claims: Floats, counts: Floats) -> dict[str, Floats]:
    """The regions' columns, in step with their expected `claims` and their quantiles of `counts`.

    The counts are exact and held to the homes region by region, so they have the last word: a
    region has no loss where it has no claim.
    """
    means = simulated.means * claims / np.maximum(simulated.claims, 1e-300)
    means *= simulated.means.sum() / max(means.sum(), 1e-300)
    columns = means, *rounded(simulated.quantiles * (counts > 0))
    return dict(zip(REGION_COLUMNS, columns, strict=True))


def known_losses(data: StormSet, prices: Prices) -> Floats:
    """What each storm cost, in these prices. NaN unless every claim's amount is known."""
    if data.claims is None or not data.has_amounts or _other_currency(data, prices):
        return np.full(len(data.storms), np.nan)
    storm, amounts = data.claims["storm_id"].array.codes, data.claims[AMOUNT]
    sums, blank = (
        np.bincount(storm, each, len(data.storms)).astype(float)
        for each in (amounts.fillna(0), data.claims["count"] * amounts.isna())
    )
    is_known = data.scorable & (blank == 0)
    if prices.inflation:
        is_known &= (sums == 0) | ~np.isnan(years_of(data.storms))
    if (paid := is_known & (sums != 0)).any():
        sums[paid] *= prices.factors(data.storms[paid])
    return np.where(is_known, sums, np.nan)


def observed_loss(storm: StormSet, prices: Prices, findings: Findings) -> float | None:
    """`known_losses` for a set's only storm. If that is unknown, a finding says why."""
    if storm.claims is None or not (storm.has_amounts and storm.scorable[0]):
        return None
    if not np.isnan(loss := known_losses(storm, prices)[0]):
        return float(loss)
    if units := _other_currency(storm, prices):
        message = (
            f"This set's amounts are in {units}, and the fit's in {prices.currency}. The "
            "forecast is in the fit's, and is not set beside what the storm cost."
        )
        findings.warn("loss_not_known", message)
        return None
    amounts, counts = storm.claims[AMOUNT], storm.claims["count"]
    known = float(amounts.sum() and amounts.sum() * prices.factors(storm.storms)[0])
    message = (
        f"{counts[amounts.isna()].sum():,} of the storm's {counted(counts.sum(), 'claim')} have no "
        f"amount, so what it cost is not known. The others came to "
        f"{money(known, prices.currency, 3)}."
    )
    findings.note("loss_not_known", message)
    return None


def _other_currency(data: StormSet, prices: Prices) -> str | None:
    record = data.info.column(AMOUNT)
    return None if record.units == prices.currency or record.assumes_units else str(record.units)
