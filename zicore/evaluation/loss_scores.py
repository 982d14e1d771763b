"""Forecasts of each storm's loss, beside what it cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import Floats, run_sums
from zicore.evaluation.pit import SIMULATIONS, Pit, pit_of_amounts
from zicore.evaluation.scores import in_range
from zicore.evaluation.validation import Trial
from zicore.findings import Finding
from zicore.fitting.costs import Costs
from zicore.forecasting.loss import rounded
from zicore.forecasting.together import storm_losses
from zicore.labels import counted

LEAST_PRICED = 0.5  # of a storm's claims, for their amounts to stand for all
COLUMNS = ["observed_loss", "expected_loss", "loss_q05", "loss_q95", "loss_crps", "loss_covered"]


@dataclass(frozen=True, eq=False)
class LossScores:
    """A row of `COLUMNS` for each storm whose loss is known, and the PIT of those losses."""

    by_storm: pd.DataFrame
    pit: Pit
    currency: str
    findings: tuple[Finding, ...]


def crps(draws: Floats, outcome: float) -> float:
    """E|X - y| - E|X - X'| / 2, without the bias of a finite sample (Ferro, 2014)."""
    size = len(draws)
    ranks = (2 * np.arange(size) - size + 1) / (size * (size - 1))
    return float(np.abs(draws - outcome).mean() - ranks @ np.sort(draws))


def observed_losses(costs: Costs) -> Floats:
    """Each storm's loss, where claims with no amount cost what the storm's others did.

    NaN if too few have an amount.
    """
    claims, priced, amounts = (
        run_sums(each, costs.starts) for each in (costs.claims, costs.priced, costs.amounts)
    )
    whole = np.maximum(amounts, 0) * claims / np.maximum(priced, 1)
    return np.where(priced >= LEAST_PRICED * claims, whole, np.nan)


def loss_scores(trial: Trial, *, seed: int = 0) -> LossScores | None:
    """Score the model's own amounts. None if it has none, or no storm's loss is known."""
    rows, chances, samples, currency = {}, [], [], ""
    for fit, prediction in zip(trial.fits, trial.predictions, strict=True):
        if fit.amounts is None or prediction.costs is None:
            continue
        currency, outcomes = fit.amounts.prices.currency, observed_losses(prediction.costs)
        storms = prediction.storm_ids, outcomes, storm_losses(fit, prediction, seed)
        for storm, outcome, loss in zip(*storms, strict=True):
            if not np.isnan(outcome):
                below, up_to = np.mean(loss.totals < outcome), np.mean(loss.totals <= outcome)
                ends = rounded(np.quantile(loss.totals, [0.05, 0.95], method="inverted_cdf"))
                error = max(crps(loss.totals, outcome), 0.0)
                rows[storm] = outcome, loss.mean, *ends, error, in_range(below, up_to)
                chances.append((below, up_to))
                samples.append(loss.totals[:SIMULATIONS])
    if not rows:
        return None
    table = pd.DataFrame.from_dict(rows, "index", columns=COLUMNS).rename_axis("storm_id")
    less, at_most = np.array(chances).T
    pit = pit_of_amounts(less, at_most, np.column_stack(samples))
    return LossScores(table, pit, currency, tuple(_findings(trial, len(table))))


def at_average_claim(counts: Trial, model: Trial) -> pd.DataFrame:
    """The same table for one trial's counts times the average claim of the other's training storms.

    It is exact: between two whole counts, the CRPS is linear in the outcome.
    """
    tables = []
    for fit, own, other in zip(model.fits, model.predictions, counts.predictions, strict=True):
        if fit.amounts is None or own.costs is None:
            continue
        average, law, outcomes = fit.amounts.average, other.law.totals(), observed_losses(own.costs)
        claims = np.nan_to_num(outcomes) / average
        least = np.floor(claims).astype(np.int64)
        low, high = (law.score_sums(least + step)[1] for step in (0, 1))
        ends = [average * law.quantile(q) for q in (0.05, 0.95)]
        error = average * (low + (claims - least) * (high - low))
        inside = (ends[0] <= outcomes) & (outcomes <= ends[1])
        columns = outcomes, average * law.mean, *ends, error, inside
        table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), other.storm_ids)
        tables.append(table[~np.isnan(outcomes)])
    return pd.concat(tables).rename_axis("storm_id")


def _findings(trial: Trial, scored: int) -> Iterator[Finding]:
    costs = [each.costs for each in trial.predictions if each.costs]
    storms = sum(len(each.storm_ids) for each in trial.predictions)
    blank = sum(np.sum(each.claims - each.priced) for each in costs)
    if blank:
        message = (
            f"{counted(blank, 'claim')} of the storms being scored have no amount. They are taken "
            f"to cost what their storm's others did, if at least {LEAST_PRICED:.0%} have one."
        )
        yield Finding("loss_not_known", message, "note")
    if scored < storms:
        message = (
            f"Losses are scored on {scored:,} of the {counted(storms, 'storm')}. The others have "
            "too few known amounts, or their fold's fit has."
        )
        yield Finding("loss_not_known", message)
