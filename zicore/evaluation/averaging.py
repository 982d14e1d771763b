"""How much of each covariate's variation is lost when homes are averaged by region."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, offsets, run_sums
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.fitting.defaults import default_formulas
from zicore.fitting.selection import Selection
from zicore.levels.grouping import group
from zicore.levels.level import Level
from zicore.progress import Progress, silent

ROWS_AT_ONCE = 1_000_000


def averaging_loss(
    data: StormSet,
    levels: Sequence[str | Level],
    intensity: str | None = None,
    *,
    progress: Progress = silent,
) -> pd.DataFrame:
    """One row for each level and each column of the intensity that is known home by home.

    Replacing a column by its mean in each storm-region, as MZINB does, removes its sum of squares
    within regions. `within_storm` gives that as a share of the sum of squares within storms, which
    is what tells a storm's homes apart, and `overall` as a share of the total. A share is NaN
    where the column has no such variation.
    """
    formula = intensity or default_formulas(data)[0]
    storms = np.flatnonzero(np.diff(data.exposure_starts))
    sizes = np.diff(data.exposure_starts)[storms]
    marks = np.searchsorted(offsets(sizes), np.arange(0, sizes.sum(), ROWS_AT_ONCE))
    batches = list(pairwise(np.unique([*marks, len(storms)])))
    homes, rows = Homes.of(data), []
    for done, level in enumerate(levels):
        progress("averaging", done, len(levels))
        grouping = group(data, level)
        whole = Selection(data, grouping, storms)
        encoding = whole.encode(formula)
        columns, _ = whole.split(encoding)
        means, squares = np.empty((len(columns), len(whole.regions))), np.zeros(len(columns))
        for first, last in batches:
            part = Selection(data, grouping, storms[first:last])
            regions = slice(whole.storm_starts[first], whole.storm_starts[last])
            in_rows = None if homes.each is None else homes.at(part.points.rows)
            for k, values in enumerate(part.points.covariates(encoding, columns).values):
                means[k, regions], within = _means_and_squares(values, in_rows, part.starts)
                squares[k] += within
        in_regions = homes.in_runs(grouping.order, grouping.starts)[whole.regions]
        in_storms, all_storms = homes.by_storm[storms], np.array([0, len(storms)])
        for column, region_means, lost in zip(columns, means, squares, strict=True):
            storm_means, kept = _means_and_squares(region_means, in_regions, whole.storm_starts)
            _, between = _means_and_squares(storm_means, in_storms, all_storms)
            shares = _share(lost, kept), _share(lost, kept + between)
            rows.append((grouping.level.name, grouping.level.label, column.name, *shares))
    return pd.DataFrame(rows, columns=["level", "label", "term", "within_storm", "overall"])


def _means_and_squares(values: Floats, counts: Floats | None, starts: Ints) -> tuple[Floats, float]:
    """Each run's mean, and the sum of squares about those means. A value stands `counts` times."""
    lengths, first = np.diff(starts), values[starts[:-1]]
    # Measured from its first value, a constant run has exactly no spread.
    shifted = values - np.repeat(first, lengths)
    weighted = shifted if counts is None else shifted * counts
    sums = run_sums(weighted, starts)
    sizes = lengths if counts is None else run_sums(counts, starts)
    means = sums / np.where(sizes > 0, sizes, 1)
    return first + means, max(float(np.einsum("i,i", weighted, shifted) - (sums * means).sum()), 0)


def _share(lost: float, kept: float) -> float:
    return lost / (lost + kept) if lost + kept > 0 else np.nan
