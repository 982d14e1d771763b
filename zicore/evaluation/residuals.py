"""Observed against expected claims: by size of count, by place and by covariate."""

import numpy as np
import pandas as pd

from zicore.arrays import equal_classes
from zicore.data.stormset import StormSet
from zicore.evaluation.validation import Trial
from zicore.fitting.selection import Selection, storm_rows
from zicore.levels.grouping import group
from zicore.model.formula import quoted

LARGEST_COUNT = 15
BINS = 8


def rootogram(trial: Trial) -> pd.DataFrame:
    """How many storm-regions had each count, and how many should. The last row is "or more"."""
    counts = np.minimum(trial.regions["observed"].to_numpy(), LARGEST_COUNT).astype(int)
    expected = sum(each.law.pmf_table(LARGEST_COUNT).sum(axis=0) for each in trial.predictions)
    return pd.DataFrame(
        {
            "count": [*map(str, range(LARGEST_COUNT)), f"{LARGEST_COUNT}+"],
            "observed": np.bincount(counts, minlength=LARGEST_COUNT + 1),
            "expected": np.append(expected, max(len(counts) - np.sum(expected), 0)),
        }
    )


def by_region(trial: Trial) -> pd.DataFrame:
    """Each region's claims over all storms. `residual` is the excess in standard deviations."""
    variance = np.concatenate([each.law.variance for each in trial.predictions])
    groups = trial.regions.assign(variance=variance).groupby(["region", "name"], as_index=False)
    table = groups.agg(
        observed=("observed", "sum"), expected=("mean", "sum"), v=("variance", "sum")
    )
    spread = np.sqrt(np.maximum(table.pop("v"), 1e-300))
    return table.assign(residual=(table["observed"] - table["expected"]) / spread)


def by_covariate(trial: Trial, data: StormSet) -> pd.DataFrame:
    """Claims in bins of each covariate's mean over a region, for the columns of the intensity.

    The bins hold about equally many storm-regions. `value` is a bin's mean.
    """
    sources = sorted(
        {name for column in trial.fits[0].intensity.columns for name in column.sources}
    )
    ids = [storm_id for each in trial.predictions for storm_id in each.storm_ids]
    selection = Selection(data, group(data, trial.predictions[0].level), storm_rows(data, ids))
    encoding = selection.encode(" + ".join(map(quoted, sources)) or "1")
    means = selection.region_covariates(encoding, encoding.columns)
    tables = [pd.DataFrame(columns=["covariate", "value", "regions", "observed", "expected"])]
    for name, values in zip(means.names, means.values, strict=True):
        table = trial.regions.assign(covariate=name, value=values)
        tables.append(
            table.groupby(equal_classes(values, BINS)).agg(
                covariate=("covariate", "first"),
                value=("value", "mean"),
                regions=("value", "size"),
                observed=("observed", "sum"),
                expected=("mean", "sum"),
            )
        )
    return pd.concat(tables[1:] or tables, ignore_index=True)
