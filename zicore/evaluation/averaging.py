"""How much of each covariate's variation is lost when homes are averaged by region."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, offsets, run_sums
from zicore.data.stormset import StormSet
from zicore.fitting.defaults import default_formulas
from zicore.fitting.design import Selection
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
    rows = []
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
            for k, values in enumerate(part.point_covariates(encoding, columns).values):
                means[k, regions], within = _spread(values, None, part.starts)
                squares[k] += within
        homes = np.diff(whole.starts)
        for column, region_means, lost in zip(columns, means, squares, strict=True):
            storm_means, kept = _spread(region_means, homes, whole.storm_starts)
            _, between = _spread(storm_means, sizes, np.array([0, len(sizes)]))
            shares = _share(lost, kept), _share(lost, kept + between)
            rows.append((grouping.level.name, grouping.level.label, column.name, *shares))
    return pd.DataFrame(rows, columns=["level", "label", "term", "within_storm", "overall"])


def _spread(values: Floats, counts: Ints | None, starts: Ints) -> tuple[Floats, float]:
    """Each run's mean, and the sum of squares about those means. A value stands `counts` times."""
    lengths, first = np.diff(starts), values[starts[:-1]]
    # Measured from its first value, a constant run has exactly no spread.
    shifted = values - np.repeat(first, lengths)
    weighted = shifted if counts is None else shifted * counts
    sums = run_sums(weighted, starts)
    means = sums / (lengths if counts is None else run_sums(counts, starts))
    return first + means, max(float(np.einsum("i,i", weighted, shifted) - (sums * means).sum()), 0)


def _share(lost: float, kept: float) -> float:
    return lost / (lost + kept) if lost + kept > 0 else np.nan
