"""Reading one block of storms for a fit. Its points stay where they are read, and a summary by
storm and region goes to the fit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, run_sums
from zicore.data.stormset import Block
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.fitting.checking import claims_without_weight
from zicore.fitting.expectations import Extents, densities, point_extents
from zicore.fitting.floors import ClaimedWeather
from zicore.fitting.formula_columns import is_indicator
from zicore.fitting.points import HeldPoints, Points, Shelf
from zicore.fitting.selection import Selection
from zicore.fitting.sources import Values, is_read_by_point
from zicore.labels import listed
from zicore.levels.grouping import group
from zicore.levels.level import Level
from zicore.levels.quadrature import area_findings
from zicore.model.formula import Factor, Formula
from zicore.model.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class FitPlan:
    """What a fit wants of every block. `spec` has its weights filled in."""

    level: Level
    spec: ModelSpec
    counts_rows: bool
    formulas: Mapping[str, Formula]  # by part


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """A block's storms that can be fitted, and their regions."""

    storm_ids: list[str]
    n_regions: Ints  # of each storm
    storm_values: dict[str, Values]  # the columns that are one value a storm
    densities: Floats | None
    counts: Ints
    keys: Ints
    region_ids: np.ndarray
    weights: Floats  # of each region
    homes: Floats  # likewise
    levels: dict[Factor, list[str]]
    text_factors: set[Factor]  # the categories that are not numbers
    indicators: set[Factor]
    extents: dict[str, Extents]  # of the numeric columns that are read by point
    weather: ClaimedWeather


def select(block: Block, plan: FitPlan) -> tuple[Selection, tuple[Finding, ...]]:
    """The block's storms, less any whose weights are all 0."""
    data, storms = block.read()
    grouping = group(data, plan.level)
    if grouping.counts is None:
        raise InputError(grouping.why_no_counts or "The set has no claims table. Add one to fit.")
    selection, findings = Selection(data, grouping, storms, plan.counts_rows), grouping.findings
    if not (kept := selection.homes.by_storm[storms] > 0).all():
        ids = data.storms["storm_id"].iloc[storms[~kept]]
        message = (
            f"{len(ids):,} storms have weights that are all 0 ({listed(ids)}), so they are left "
            "out. Check the exposure table's 'weight' column."
        )
        findings += (Finding("storms_without_weight", message),)
    homeless = selection.homes.in_runs(grouping.order, grouping.starts) == 0
    if (lost := (grouping.counts * homeless)[selection.regions]).any():
        findings += (claims_without_weight(grouping, selection.regions, lost),)
    return (selection if kept.all() else replace(selection, storms=storms[kept])), findings


def survey(
    task: tuple[Block, FitPlan, Shelf | None],
) -> tuple[HeldPoints | None, tuple[Survey | None, tuple[Finding, ...]]]:
    """Return the block's points and a summary of its regions, or None if it has nothing to fit."""
    block, plan, shelf = task
    (selection, findings), spec = select(block, plan), plan.spec
    data, grouping, regions = selection.data, selection.grouping, selection.regions
    if not len(selection.storms):
        return None, (None, findings)
    if spec.weights == "area" and spec.uses_weights:
        findings += tuple(area_findings(data, grouping.level))
    terms = [term.factors for term in plan.formulas["intensity"].terms]
    terms = [term for term in terms if any(is_read_by_point(data, f.column) for f in term)]
    factors = list(dict.fromkeys(factor.straight for term in terms for factor in term))
    points, read = Points.of(selection, factors, spec), selection.points.read
    by_storm = {
        factor.column
        for part, formula in plan.formulas.items()
        for term in formula.terms
        for factor in term.factors
        if not is_read_by_point(data, factor.column, by_storm=part == "zero")
    }
    numeric = dict.fromkeys(f.column for f in factors if f not in points.levels)
    numeric = dict.fromkeys(name for name in numeric if is_read_by_point(data, name))
    weather = [name for name in numeric if data.info.column(name).is_severity]
    homes = selection.homes.in_runs(selection.points.rows, selection.starts).astype(float)
    assert grouping.counts is not None
    counts = grouping.counts[regions] * (homes > 0)
    summary = Survey(
        storm_ids=data.storms["storm_id"].iloc[selection.storms].tolist(),
        n_regions=np.diff(selection.storm_starts),
        storm_values={n: selection.storm_table.read(n)[selection.storms] for n in sorted(by_storm)},
        densities=None if spec.per_home else densities(selection, spec),
        counts=counts,
        keys=grouping.keys[regions],
        region_ids=grouping.region[regions],
        weights=homes if points.w is points.homes else run_sums(points.w, points.starts),  # type: ignore[arg-type]
        homes=homes,
        levels=points.levels,
        text_factors={f for f in points.levels if isinstance(read(f.column), pd.Categorical)},
        indicators={f for f in factors if f in points.levels or is_indicator(points.values(f))},
        extents={name: point_extents(selection, name) for name in numeric},
        weather=ClaimedWeather.of(selection, weather, counts),
    )
    return (points if shelf is None else shelf.keep(points)), (summary, findings)
