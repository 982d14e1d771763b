"""Storms at a fit's level, as its model of amounts sees them: the stakes, and what was paid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.data.columns import insured_value_column
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.fitting.amounts import Amounts, Prices
from zicore.fitting.selection import Selection
from zicore.model.amounts import Stakes
from zicore.tables.markers import unusable


@dataclass(frozen=True, eq=False)
class Costs:
    """By region, storm after storm. `amounts` is the total of the `priced` ones among the `claims`,
    in the fit's prices. All three are 0 where the claims are not known.
    """

    starts: Ints
    stakes: Stakes
    claims: Floats
    priced: Floats
    amounts: Floats

    @classmethod
    def of(
        cls, selection: Selection, mu: Floats, prices: Prices, fitted: Amounts | None
    ) -> "Costs":
        """From each point's mean. Once amounts are `fitted`, they say what insured values do."""
        grouping, regions = selection.grouping, selection.regions
        stakes = _stakes(selection, mu, fitted.value_range if fitted else (0, np.inf))
        if fitted and not fitted.holds_to_value:
            unlimited = np.full(len(regions), np.inf)
            stakes = replace(stakes, dearest=unlimited, worth=unlimited)
        housed = stakes.homes > 0
        claims, priced, amounts = (
            np.zeros(len(regions)) if each is None else each[regions].astype(float) * housed
            for each in (grouping.counts, grouping.priced, grouping.amounts)
        )
        paid = np.flatnonzero(run_sums(priced, selection.storm_starts))
        factors = np.ones(len(selection.storms))
        factors[paid] = prices.factors(selection.data.storms.iloc[selection.storms[paid]])
        amounts = amounts * factors[owners(selection.storm_starts)]
        return cls(selection.storm_starts, stakes, claims, priced, amounts)

    @classmethod
    def joined(cls, parts: Sequence["Costs"]) -> "Costs":
        """Block after block."""
        stakes = zip(*(vars(part.stakes).values() for part in parts), strict=True)
        sums = zip(*((part.claims, part.priced, part.amounts) for part in parts), strict=True)
        return cls(
            offsets(np.concatenate([np.diff(part.starts) for part in parts])),
            Stakes(*map(np.concatenate, stakes)),
            *map(np.concatenate, sums),
        )


def insured_values(data: StormSet, rows: Ints | slice = slice(None)) -> Floats | None:
    """The insured value of a home in each of these rows: NaN for a blank, or for none."""
    if (name := insured_value_column(data.exposure)) is None:
        return None
    values = data.exposure[name].to_numpy()[rows].astype(float)
    return np.where(unusable(values) | ~(values > 0), np.nan, values)


def _stakes(selection: Selection, mu: Floats, followed: tuple[float, float]) -> Stakes:
    rows, starts, homes = selection.points.rows, selection.starts, Homes.of(selection.data)
    sums = run_sums(mu, starts), homes.in_runs(rows, starts).astype(float)
    if (values := insured_values(selection.data, rows)) is None:
        return Stakes(*sums, *np.full((3, len(starts) - 1), [[np.nan], [np.inf], [np.inf]]))
    weights, each = np.maximum(mu, 1e-250) * ~np.isnan(values), homes.at(rows)
    with np.errstate(invalid="ignore"):
        mean = run_sums(weights * np.nan_to_num(values.clip(*followed)), starts) / run_sums(
            weights, starts
        )
    limits = np.where(each > 0, np.where(np.isnan(values), np.inf, values), 0.0)
    dearest = np.maximum.reduceat(limits, starts[:-1])
    return Stakes(*sums, mean, dearest, run_sums(limits * each, starts))
