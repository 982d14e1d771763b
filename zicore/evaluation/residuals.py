"""Observed against expected claims: in all, by size of count, by place and by covariate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import equal_classes, run_sums
from zicore.data.stormset import StormSet
from zicore.evaluation.intervals import Interval, ratio_of_sums
from zicore.evaluation.scores import known_counts
from zicore.evaluation.validation import Trial
from zicore.fitting.selection import Selection, storm_rows
from zicore.forecasting.together import storm_generator
from zicore.levels.grouping import group
from zicore.model.formula import quoted

SIMULATIONS = 2000
FAR_OFF = 2  # times too many or too few
ENOUGH_CLAIMS = 20  # below this, a factor of 2 is a handful of claims
LARGEST_COUNT = 15
BINS = 8


@dataclass(frozen=True, eq=False)
class ExpectedClaims:
    """Claims over all storms. `p_value` is how often right forecasts would miss by as much.

    `classes` groups the storms by their expected claims. Each row has `storms`, `expected` and
    `observed`, with the `lower` and `upper` limits that hold 95% of the forecasts' own outcomes.
    """

    expected: float
    observed: int
    ratio: Interval
    p_value: float
    classes: pd.DataFrame

    @property
    def is_far_off(self) -> bool:
        """Wide enough ranges excuse any miss, so a large one counts whatever its p-value."""
        fewer, more = sorted((self.expected, self.observed))
        return more >= ENOUGH_CLAIMS and more > FAR_OFF * fewer


def expected_claims(trial: Trial, *, seed: int = 0) -> ExpectedClaims:
    """Set the storms' summed claims against sums drawn from the forecasts."""
    laws = [each.law.totals() for each in trial.predictions]
    expected = np.concatenate([law.mean for law in laws])
    observed = np.concatenate([run_sums(known_counts(p), p.law.starts) for p in trial.predictions])
    classes = equal_classes(expected, BINS)
    simulated, of_storm = np.zeros((classes.max() + 1, SIMULATIONS)), iter(classes)
    for law, prediction in zip(laws, trial.predictions, strict=True):
        for i, storm_id in enumerate(prediction.storm_ids):
            draws = law.draw(i, SIMULATIONS, storm_generator(storm_id, seed))
            simulated[next(of_storm)] += draws[:, 0]
    sums, came = simulated.sum(axis=0), int(observed.sum())
    as_far = min(np.sum(sums <= came), np.sum(sums >= came))
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=1, method="inverted_cdf")
    table = {
        "storms": np.bincount(classes),
        "expected": np.bincount(classes, expected),
        "observed": np.bincount(classes, observed),
    }
    return ExpectedClaims(
        expected=float(expected.sum()),
        observed=came,
        ratio=ratio_of_sums(expected, observed),
        p_value=min(1.0, 2 * (1 + int(as_far)) / (1 + SIMULATIONS)),
        classes=pd.DataFrame(table | {"lower": lower, "upper": upper}),
    )


def rootogram(trial: Trial) -> pd.DataFrame:
    """How many storm-regions had each count, and how many should. The last row is "or more".

    Where that row would hold most of the regions with claims, the classes widen tenfold instead.
    """
    counts = trial.regions["observed"].to_numpy().astype(int)
    laws = [each.law for each in trial.predictions]
    if np.sum(counts >= LARGEST_COUNT) > np.count_nonzero(counts) / 2:
        tops = np.r_[0, 10 ** np.arange(1, len(str(counts.max())) + 1) - 1]
        up_to = [sum(law.cdf(np.full(len(law.mean), top)).sum() for law in laws) for top in tops]
        expected = np.diff(up_to, prepend=0).clip(min=0)
    else:
        tops = np.arange(LARGEST_COUNT)
        expected = np.sum([law.pmf_table(LARGEST_COUNT).sum(axis=0) for law in laws], axis=0)
    names = [
        f"{low:,}" if low == top else f"{low:,}–{top:,}"
        for low, top in zip(np.r_[0, tops[:-1] + 1], tops, strict=True)
    ]
    return pd.DataFrame(
        {
            "count": [*names, f"{tops[-1] + 1:,}+"],
            "observed": np.bincount(np.searchsorted(tops, counts), minlength=len(tops) + 1),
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
