"""What a fit predicts for storms: by region at any level, and at each location.

Each point keeps the weight that the fit's own level gives it, and points are summed anew, so a
storm's total is the same at every level. MZINB spreads a region's mean evenly over its homes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.findings import Finding, Findings, joined_findings
from zicore.fitting.checking import (
    NOTABLE,
    Measures,
    check_columns,
    check_values,
    claims_without_weight,
    measure,
)
from zicore.fitting.costs import Costs
from zicore.fitting.fit import Fit
from zicore.fitting.selection import Selection, storm_rows
from zicore.fitting.unseen import replace_unseen
from zicore.labels import counted
from zicore.levels.grouping import group
from zicore.levels.level import Level, resolve_level
from zicore.model.elementary import expit
from zicore.model.inference import GAMMA
from zicore.model.terms import Column

if TYPE_CHECKING:  # it needs SciPy, which a fit does not
    from zicore.model.counts import CountLaw

LOG_CEILING = 200.0  # keeps the means of a fit whose slopes ran off finite, with their squares
SUREST_ZERO = 1 - 1e-12  # a zero part that separated still leaves claims a chance, and a log score


@dataclass(frozen=True, eq=False)
class Prediction:
    """The predictive law of some storms' counts at one level, beside the counts if known.

    `regions` has a row for each storm-region: storm_id, region, name, n_exposure (homes), mean
    and observed (NaN if unknown). `counts` is None unless every storm's claims are known at this
    level. If the level is the cause, `why_no_counts` says so. A fit with amounts also gives the
    `costs` of the same storms, at its own level.
    """

    level: Level
    storm_ids: np.ndarray
    regions: pd.DataFrame
    law: "CountLaw"
    counts: Ints | None
    why_no_counts: str | None
    findings: tuple[Finding, ...]
    costs: Costs | None = None


@dataclass(frozen=True, eq=False)
class StormPoints:
    """One storm's exposure rows, in their own order, as a fit sees them.

    `free` is each row's mean before zero inflation, and `most` its limit. `rate_gradient`
    (parameters, rows) holds the derivatives of log mu, and `zero_gradient` (parameters,) those of
    the logit of p. Under history, `place` is each row's position among the fit's places, and past
    them for a new one.
    """

    free: Floats
    most: Floats
    rate_gradient: Floats
    zero_gradient: Floats
    place: Ints | None

    @property
    def mu(self) -> Floats:
        """The means within their limits."""
        return np.minimum(self.free, self.most)


def predict(
    fit: Fit,
    data: StormSource,
    level: str | Path | Level | None = None,
    *,
    storms: Sequence[str] | None = None,
    held_out: bool = False,
) -> Prediction:
    """Predict `storms` (by default all that have exposure) at `level` (by default the fit's).

    They come in the set's order. For `held_out` storms of the set that it was fitted to, a value
    that the fit has no term for is replaced, with a finding, where otherwise it is refused.
    """
    if not fit.level.rules.suits(data):
        raise InputError(
            f"The fit was made at level {fit.level.name}, so at any level it needs "
            f"{fit.level.rules.needs} in the exposure table. Add that, or fit at another level."
        )
    at, rows = resolve_level(level or fit.level, data), np.sort(_storm_rows(data, storms))
    blocks = [_predict_block(fit, *block.read(), at, held_out) for block in data.blocks(rows)]
    parts, measures = zip(*blocks, strict=True)
    arrays = ((part.law.p, part.law.mu, np.diff(part.law.starts)) for part in parts)
    p, mu, sizes = map(np.concatenate, zip(*arrays, strict=True))
    counts = [part.counts for part in parts if part.counts is not None]
    return Prediction(
        at,
        np.concatenate([part.storm_ids for part in parts]),
        pd.concat([part.regions for part in parts], ignore_index=True),
        fit.parameters.count_law(p, mu, offsets(sizes)),
        np.concatenate(counts) if len(counts) == len(parts) else None,
        next((part.why_no_counts for part in parts if part.why_no_counts), None),
        (*check_values(fit, data, measures), *joined_findings([part.findings for part in parts])),
        Costs.joined([part.costs for part in parts if part.costs]) if fit.amounts else None,
    )


def _predict_block(
    fit: Fit, data: StormSet, storms: Ints, level: Level, held_out: bool
) -> tuple[Prediction, Measures]:
    """The prediction for these rows of a set's storms, and what `check_values` needs of them."""
    fitted, findings = Selection(data, group(data, fit.level), storms, fit.counts_rows), Findings()
    if held_out:
        data = replace_unseen(fit, fitted, findings)
        fitted = Selection(data, group(data, fit.level), storms, fit.counts_rows)
    shown = fitted if level == fit.level else Selection(data, group(data, level), storms)
    check_columns(fit, data)
    mu = _point_means(fit, fitted, fitted.point_weights(fit.spec))
    mu = _held_to_homes(fit, fitted, mu, findings)
    costs = None
    if fit.amounts:
        costs = Costs.of(fitted, mu, fit.amounts.prices, fit.amounts)
    if shown is not fitted:
        by_row = np.empty(len(data.exposure))
        by_row[fitted.points.rows] = mu
        mu = by_row[shown.points.rows]
    p = _excess_zero_chance(fit, fitted)
    law = fit.parameters.count_law(p, run_sums(mu, shown.starts), shown.storm_starts)
    grouping, rows, storm = shown.grouping, shown.regions, owners(shown.storm_starts)
    ids = data.storms["storm_id"].to_numpy(object)[storms]
    known = data.scorable[storms] & (grouping.counts is not None)
    counts = np.zeros(len(rows), np.int64) if grouping.counts is None else grouping.counts[rows]
    if (homeless := counts * (shown.homes.in_runs(shown.points.rows, shown.starts) == 0)).any():
        counts = counts - homeless
        findings.add(claims_without_weight(grouping, rows, homeless))
    regions = pd.DataFrame(
        {
            "storm_id": ids[storm],
            "region": grouping.region[rows],
            "name": grouping.name[rows],
            "n_exposure": Homes.of(data).in_runs(shown.points.rows, shown.starts),
            "mean": law.mean,
            "observed": np.where(known[storm], counts, np.nan),
        }
    )
    prediction = Prediction(
        level,
        ids,
        regions,
        law,
        counts if known.all() else None,
        grouping.why_no_counts,
        (*findings, *grouping.findings),
        costs,
    )
    return prediction, measure(fit, fitted)


def point_means(fit: Fit, data: StormSet, storms: Ints) -> tuple[Selection, Floats]:
    """These rows of a set's storms at the fit's level, and each point's mean within its limit."""
    selection = Selection(data, group(data, fit.level), storms, fit.counts_rows)
    mu = _point_means(fit, selection, selection.point_weights(fit.spec))
    return selection, np.minimum(mu, _most(fit, selection))


def row_means(fit: Fit, storm: StormSet) -> Floats:
    """The same for a set's only storm, in the order of its exposure."""
    (selection, mu), by_row = (
        point_means(fit, storm, np.zeros(1, int)),
        np.empty(len(storm.exposure)),
    )
    by_row[selection.points.rows] = mu
    return by_row


def location_intensity(fit: Fit, data: StormSet, storm_id: str) -> pd.DataFrame:
    """For each exposure row of a storm: its `weight`, its expected claims (`mean`), and those per
    unit of weight (`intensity`), which is per km² under area weights and per home otherwise.
    """
    selection = _select(fit, data, storm_id)
    weight, live = selection.point_weights(fit.spec), 1 - _excess_zero_chance(fit, selection)[0]
    free = _point_means(fit, selection, weight)
    mu = _held_to_homes(fit, selection, free, Findings())
    table = pd.DataFrame(
        {
            "weight": weight,
            "intensity": live
            * _point_rates(fit, selection)
            * np.divide(mu, free, np.ones(len(mu)), where=mu < free),
            "mean": live * mu,
        },
        index=selection.points.rows,
    ).sort_index()
    place = data.exposure.loc[table.index, ["lon", "lat"] if data.has_coordinates else []]
    return place.join(table).reset_index(drop=True)


def storm_points(fit: Fit, data: StormSet, storm_id: str) -> StormPoints:
    """A storm's mean at each exposure row, and how it moves with the parameters."""
    selection, names = _select(fit, data, storm_id), fit.parameters.names
    x = selection.points.covariates(fit.intensity, fit.intensity.columns)
    order = np.argsort(selection.points.rows)
    rate_gradient, zero_gradient = np.zeros((len(names), len(order))), np.zeros(len(names))
    rate_gradient[names.index(GAMMA)] = 1
    for term, values in zip(x.names, x.values, strict=True):
        seen = selection.evenly(values) if fit.spec.averages else values
        rate_gradient[names.index(("intensity", term))] = seen[order]
    if fit.zero is not None:
        z = selection.storm_table.covariates(fit.zero, fit.zero.columns)
        at = [names.index(("zero", term)) for term in ("Intercept", *z.names)]
        zero_gradient[at] = [1, *z.values[:, 0]]
    mu = _point_means(fit, selection, selection.point_weights(fit.spec))
    most = _most(fit, selection)[order]
    place = None
    if fit.history is not None:
        place = np.repeat(fit.history.positions(selection), np.diff(selection.starts))[order]
    return StormPoints(mu[order], most, rate_gradient, zero_gradient, place)


def _storm_rows(data: StormSource, storms: Sequence[str] | None) -> Ints:
    sizes = np.diff(data.exposure_starts)
    rows = np.flatnonzero(sizes) if storms is None else storm_rows(data, storms)
    if not rows.size:
        raise InputError("There is no storm to predict. Choose at least one that has exposure.")
    if (empty := rows[sizes[rows] == 0]).size:
        raise InputError(
            f"Storm '{data.storms['storm_id'].iloc[empty[0]]}' has no rows in the exposure table, "
            "so there is nothing to predict. Add its exposure, or choose another storm."
        )
    return rows


def _select(fit: Fit, data: StormSet, storm_id: str) -> Selection:
    return Selection(data, group(data, fit.level), _storm_rows(data, [storm_id]), fit.counts_rows)


def _slopes(fit: Fit, part: str, columns: Sequence[Column]) -> Floats:
    return np.array([fit.parameters[part, column.name] for column in columns])


def _excess_zero_chance(fit: Fit, selection: Selection) -> Floats:
    if fit.zero is None:
        return np.zeros(len(selection.storms))
    z = selection.storm_table.covariates(fit.zero, fit.zero.columns).values
    logit = fit.parameters["zero", "Intercept"] + _slopes(fit, "zero", fit.zero.columns) @ z
    return np.minimum(expit(logit), SUREST_ZERO)


def _point_rates(fit: Fit, selection: Selection) -> Floats:
    """γ·exp(x'β) at each point, times its place's factor. MZINB has its region's mean x."""
    by_point, by_storm = selection.split(fit.intensity)
    eta = selection.linear_predictor(fit.intensity, by_point, _slopes(fit, "intensity", by_point))
    if fit.spec.averages:
        eta = selection.evenly(eta)
    c = selection.storm_table.covariates(fit.intensity, by_storm).values
    level = fit.parameters[GAMMA] + _slopes(fit, "intensity", by_storm) @ c
    eta += np.repeat(level, np.diff(selection.starts[selection.storm_starts]))
    if fit.history is not None and (effects := fit.parameters.places) is not None:
        known = np.append(effects.values, 0)  # a new place has factor 1
        eta += np.repeat(
            known[np.minimum(fit.history.positions(selection), len(known) - 1)],
            np.diff(selection.starts),
        )
    return np.exp(np.clip(eta, -LOG_CEILING, LOG_CEILING, out=eta), out=eta)


def _point_means(fit: Fit, selection: Selection, weight: Floats) -> Floats:
    means = _point_rates(fit, selection) * weight
    if not fit.spec.averages:
        return means
    whole = np.repeat(run_sums(means, selection.starts), np.diff(selection.starts))
    return whole * selection.homes.shares(selection.points.rows, selection.starts)


def _most(fit: Fit, selection: Selection) -> Floats:
    """The limit of each point's mean. Only in a model per home is that mean its homes' own."""
    if fit.holds_to_homes and fit.spec.per_home:
        return Homes.of(selection.data).at(selection.points.rows)
    return np.broadcast_to(np.inf, len(selection.points.rows))


def _held_to_homes(fit: Fit, selection: Selection, mu: Floats, findings: Findings) -> Floats:
    """The points' means, within their limits."""
    homes = _most(fit, selection)
    if not (over := mu > homes).any():
        return mu
    held = np.minimum(mu, homes)
    message = (
        f"The model gives {counted(homes[over].sum(), 'home')} more than one claim each, which its "
        "history hardly ever had. They are held to one, which takes "
        f"{1 - held.sum() / mu.sum():.1%} off the expected claims. Read those figures as “nearly "
        "every home”, and check the units."
    )
    is_notable = held.sum() < (1 - NOTABLE) * mu.sum()
    (findings.warn if is_notable else findings.note)("held_to_homes", message)
    return held


def share_in_new_places(fit: Fit, storm: StormSet) -> float:
    """The share of the homes of a set's only storm that are in places without history."""
    assert fit.history is not None
    selection = Selection(storm, group(storm, fit.level), np.zeros(1, int))
    homes = selection.homes.in_runs(selection.points.rows, selection.starts)
    is_new = fit.history.positions(selection) >= len(fit.history.regions)
    return float(homes[is_new].sum() / max(homes.sum(), 1e-300))
