"""Many storms of a set at once: each one's claims and loss, and their sums by region."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xxhash

from zicore.arrays import Floats, owners, run_rows, run_sums
from zicore.data.stormset import StormSet
from zicore.findings import Finding
from zicore.fitting.costs import insured_values
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import Prediction, point_means, predict
from zicore.fitting.selection import storm_rows
from zicore.forecasting.forecast import for_readers, forecast_with
from zicore.forecasting.loss import rounded
from zicore.forecasting.loss_simulation import losses_by_row, value_weights
from zicore.forecasting.options import ForecastOptions
from zicore.levels.grouping import group
from zicore.levels.level import Level
from zicore.model.losses import LossLaw, number_of_draws
from zicore.progress import Progress, silent

ONE_BY_ONE = 30  # storms, each of which takes up to a second
DRAWS, LEAST_DRAWS = 20_000, 400  # the first is shared among storms by their expected claims


@dataclass(frozen=True, eq=False)
class Together:
    """`storms` has each one's mean, q05 and q95, and `regions` the sums of n_exposure, mean and
    observed. A fit with amounts adds loss_mean to both, and loss_q05 and loss_q95 to the storms.
    """

    storms: pd.DataFrame
    regions: pd.DataFrame
    parameter_uncertainty: bool
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class StormLoss:
    """A storm's simulated totals, its expected loss, and a claim's cost in each region."""

    totals: Floats
    mean: float
    per_claim: Floats


def storm_generator(storm_id: str, seed: int) -> np.random.Generator:
    """A storm's own stream, so that neither its fold nor the order of storms changes its draws."""
    return np.random.default_rng([seed, xxhash.xxh32_intdigest(storm_id.encode())])


def storm_losses(fit: Fit, prediction: Prediction, seed: int = 0) -> Iterator[StormLoss]:
    """The loss of each predicted storm, at the estimates of the counts."""
    costs = prediction.costs
    assert fit.amounts is not None and costs is not None
    law = fit.parameters.count_law(prediction.law.p, costs.stakes.mu, costs.starts)
    expected = law.mean
    for i, storm_id in enumerate(prediction.storm_ids):
        regions, rng = slice(*costs.starts[i : i + 2]), storm_generator(storm_id, seed)
        claims = expected[regions]
        size = LEAST_DRAWS + int(DRAWS * claims.sum() / max(expected.sum(), 1e-300))
        counts = law.draw(i, min(size, number_of_draws(len(claims))), rng)
        losses = LossLaw(fit.amounts.estimate, costs.stakes[regions], law.psi, counts)
        totals = losses.draw(rng).sum(axis=1)
        yield StormLoss(totals, float(claims @ losses.per_claim), losses.per_claim)


def together(
    fit: Fit, data: StormSet, level: Level, storms: Sequence[str], *, progress: Progress = silent
) -> Together:
    """A few storms get their own forecasts where those differ from the quick one for many."""
    prediction = predict(fit, data, level, storms=storms)
    options = for_readers(fit, ForecastOptions())
    is_few = len(storms) <= ONE_BY_ONE
    if is_few and (options.parameter_uncertainty or fit.amounts):
        each, totals = _one_by_one(fit, data, prediction, options, progress)
    else:
        each, totals = _at_once(fit, data, prediction)
    sums = each.filter(["region", "name", "n_exposure", "mean", "observed", "loss_mean"])
    regions = sums.groupby(["region", "name"], as_index=False).sum(min_count=1)
    return Together(totals, regions, is_few and options.parameter_uncertainty, prediction.findings)


def _one_by_one(
    fit: Fit, data: StormSet, prediction: Prediction, options: ForecastOptions, progress: Progress
) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables, rows, names = [], list[dict[str, float]](), ("mean", "q05", "q95")
    for storm in prediction.storm_ids:
        progress("Forecasting", len(rows), len(prediction.storm_ids))
        result = forecast_with(fit, data, storm, prediction.level, options)
        losses = {f"loss_{name}": getattr(result.loss, name) for name in names if result.loss}
        rows.append({name: getattr(result.total, name) for name in names} | losses)
        tables.append(result.regions)
    return pd.concat(tables), pd.DataFrame(rows, prediction.storm_ids)


def _at_once(fit: Fit, data: StormSet, prediction: Prediction) -> tuple[pd.DataFrame, pd.DataFrame]:
    law, each = prediction.law.totals(), prediction.regions
    ranges = {"q05": law.quantile(0.05), "q95": law.quantile(0.95)}
    totals = pd.DataFrame(ranges, prediction.storm_ids)
    if fit.holds_to_homes:
        each = each.assign(mean=each[["mean", "n_exposure"]].min(axis="columns"))
        totals = totals.clip(upper=each.groupby("storm_id")["n_exposure"].sum(), axis="index")
    totals = totals.astype(np.int64).assign(mean=each.groupby("storm_id")["mean"].sum())
    if not (fit.amounts and prediction.costs):
        return each, totals

    losses = list(storm_losses(fit, prediction))
    ends = [np.quantile(loss.totals, [0.05, 0.95], method="inverted_cdf") for loss in losses]
    totals["loss_mean"] = [loss.mean for loss in losses]
    totals[["loss_q05", "loss_q95"]] = rounded(np.array(ends))
    rows = storm_rows(data, prediction.storm_ids.tolist())
    selection, mu = point_means(fit, data, rows)
    points, region = selection.points.rows, owners(selection.starts)
    claims = mu * (1 - prediction.law.p)[owners(selection.storm_starts)][region]
    values = insured_values(data, points), prediction.costs.stakes.value[region]
    per_claim = np.concatenate([loss.per_claim for loss in losses])
    by_row = np.zeros(len(data.exposure))
    by_row[points] = losses_by_row(claims, value_weights(fit.amounts, *values), region, per_claim)
    shown = group(data, prediction.level)
    by_region = run_sums(by_row[shown.order], shown.starts)[run_rows(shown.storm_starts, rows)]
    return each.assign(loss_mean=by_region), totals
