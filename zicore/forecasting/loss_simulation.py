"""One storm's losses by simulation: its counts, then the estimates, then the amounts.

Claims are drawn where they are known, or else at the fit's level, and their cost always at the
fit's level. Only then are they placed in the regions shown, so the total is the same at any level.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from zicore.arrays import Floats, Ints
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.fitting.amounts import Amounts
from zicore.fitting.costs import Costs, insured_values
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import row_means
from zicore.forecasting.laws import Prior, enclosing, mixed_draws, pieces_of
from zicore.forecasting.options import ForecastOptions
from zicore.forecasting.reports import RegionCounts
from zicore.levels.grouping import Grouping, group
from zicore.model.allocation import KnownClaims
from zicore.model.amounts import VALUE
from zicore.model.losses import LossLaw, number_of_draws, shared_out

QUANTILES = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class SimulatedLoss:
    """Draws of the storm's loss, and its expected `claims` and loss (`means`) by region shown."""

    totals: Floats
    claims: Floats
    means: Floats
    quantiles: Floats  # (QUANTILES, regions)
    per_claim: float | None
    beyond_value: float  # the share of the expected loss that insured values cut off
    beyond_homes: float  # and that of outcomes with more claims than homes


def simulate_loss(
    fit: Fit,
    storm: StormSet,
    costs: Costs,
    prior: Prior,
    shown: Grouping,
    known: RegionCounts | None,
    options: ForecastOptions,
    *,
    is_held: bool,
) -> SimulatedLoss:
    """The loss of all the claims of a set's only storm. `is_held` allows one claim a home."""
    assert fit.amounts is not None
    rng, fitted = np.random.default_rng([options.seed, 1]), group(storm, fit.level).region_of_rows()
    source = fitted if known is None else known.grouping.region_of_rows()
    piece = pieces_of(source, fitted)
    size = number_of_draws(piece.max() + 1)
    by_source, expected = _all_claims(prior.over(source), known, options, size, rng)
    by_piece = prior.over(piece).estimated.scattered(by_source, enclosing(piece, source), rng)
    counts = _added(by_piece, enclosing(piece, fitted))
    law = LossLaw(fit.amounts.estimate, costs.stakes, prior.estimated.psi, counts)
    losses = law.draw(rng)

    # As for the counts, each region's mean stops at its homes, and each outcome at the storm's.
    mu, room = np.maximum(row_means(fit, storm), 1e-250), Homes.of(storm).at()
    room = room if is_held else np.full(len(mu), np.inf)
    free = mu * (expected / np.bincount(source, mu))[source]
    claims = free * _share_within(expected, np.bincount(source, room))[source]
    kept = _share_within(np.bincount(fitted, free), np.bincount(fitted, claims))
    totals, within = losses @ kept, _share_within(counts @ kept, room.sum())
    beyond_homes = 1 - totals @ within / totals.sum() if totals.any() else 0.0

    # A home keeps its region's cost of a claim, more or less as its value is.
    weight = value_weights(fit.amounts, insured_values(storm), costs.stakes.value[fitted])
    means = losses_by_row(claims, weight, fitted, law.per_claim)
    unlimited = np.sum(np.bincount(fitted, means) / law.within_value)

    region = shown.region_of_rows()
    cell = pieces_of(piece, region)
    few = slice(min(size, number_of_draws(cell.max() + 1)))
    placed = prior.over(cell).estimated.scattered(by_piece[few], enclosing(cell, piece), rng)
    weights = np.bincount(cell, mu * weight) / np.bincount(cell, mu)
    by_cell = shared_out(law.estimate, losses[few], placed, enclosing(cell, fitted), weights, rng)
    by_region, placed = (_added(each, enclosing(cell, region)) for each in (by_cell, placed))
    by_region = by_region * _share_within(placed, np.bincount(region, room))
    return SimulatedLoss(
        totals=totals * within,
        claims=np.bincount(region, claims).astype(float),
        means=np.bincount(region, means) * (1 - beyond_homes),
        quantiles=np.quantile(by_region, QUANTILES, axis=0, method="inverted_cdf"),
        per_claim=float(means.sum() / claims.sum()) if claims.any() else None,
        beyond_value=float(1 - means.sum() / unlimited) if unlimited else 0.0,
        beyond_homes=float(beyond_homes),
    )


def value_weights(amounts: Amounts, values: Floats | None, of_region: Floats) -> Floats:
    """Each row's cost of a claim relative to its region's, from their insured values."""
    if values is None:
        return np.ones(len(of_region))
    ratios = np.nan_to_num(values.clip(*amounts.value_range) / of_region, nan=1.0)
    return ratios ** amounts.estimate.theta[VALUE]


def losses_by_row(claims: Floats, weights: Floats, region: Ints, per_claim: Floats) -> Floats:
    """Each row's part of its region's expected loss, from the rows' expected claims."""
    whole, parts = np.bincount(region, claims) * per_claim, claims * weights
    return parts * (whole / np.maximum(np.bincount(region, parts), 1e-300))[region]


def _all_claims(
    prior: Prior, known: RegionCounts | None, options: ForecastOptions, size: int, rng: Generator
) -> tuple[Ints, Floats]:
    """Draws and means of the final counts, in the prior's regions: those of any known claims."""
    regions = len(prior.estimated.mu)
    so_far = np.zeros(regions, np.int64) if known is None else known.counts
    if options.downscale:
        return np.tile(so_far, (size, 1)), so_far.astype(float)
    if options.shares:
        claims = KnownClaims(so_far, np.arange(regions), np.arange(regions + 1))
        cases = prior.after_reports(claims, options.shares)
    else:
        cases = [law.joint() for law in prior.cases]
    draws = mixed_draws([case.draw for case in cases], regions, size, rng)
    return so_far + draws, so_far + np.mean([case.mean for case in cases], axis=0)


def _share_within(claims: np.ndarray, room: np.ndarray | float) -> Floats:
    return np.divide(room, claims, np.ones(claims.shape), where=claims > room)


def _added(values: np.ndarray, region: Ints) -> np.ndarray:
    """Columns by piece, as columns by region."""
    order = np.argsort(region, kind="stable")
    firsts = np.flatnonzero(np.diff(region[order], prepend=-1))
    values = values if np.all(np.diff(region) >= 0) else values[:, order]
    return values if len(firsts) == len(region) else np.add.reduceat(values, firsts, axis=1)
