"""Figures made from the storms' scores, each with a 95% interval over storms."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from zicore.arrays import Floats


class Interval(NamedTuple):
    """A figure and its 95% limits. What cannot be told from the storms is NaN."""

    value: float
    lower: float
    upper: float

    def named(self, name: str) -> dict[str, float]:
        """As the columns `name`, `name_lower` and `name_upper`."""
        return dict(zip((name, f"{name}_lower", f"{name}_upper"), self, strict=True))

    def text(self, shown: Callable[[float], str]) -> str:
        """Such as "1.42 (1.21 to 1.67)", with each number as `shown` writes it."""
        if np.isnan(self.value):
            return "-"
        limits = f" ({shown(self.lower)} to {shown(self.upper)})"
        return shown(self.value) + (limits if self.lower < self.upper else "")


def intervals(table: pd.DataFrame, name: str) -> list[Interval]:
    """Each row's `name`, with its limits."""
    return [Interval(*row) for row in table[list(UNKNOWN.named(name))].to_numpy(float).tolist()]


UNKNOWN = Interval(np.nan, np.nan, np.nan)


def mean_of(values: Floats) -> Interval:
    """The mean, with Student's interval."""
    if not len(values) or not np.isfinite(values).all():
        return UNKNOWN
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return _around(values.mean(), error, len(values))


def lift_of(log_lifts: Floats) -> Interval:
    """The exponential of the mean, over the storms that have a lift."""
    with np.errstate(over="ignore"):
        return Interval(*np.exp(mean_of(log_lifts[~np.isnan(log_lifts)])).tolist())


def ratio_of_sums(expected: Floats, observed: Floats) -> Interval:
    """Expected over observed claims.

    A few storms hold most claims, and the delta method then gives too narrow an interval. The
    jackknife of the log ratio sees how far each storm moves it.
    """
    if not (expected.sum() > 0 and observed.sum() > 0):
        return UNKNOWN
    with np.errstate(all="ignore"):
        without = np.log(_sums_of_others(expected) / _sums_of_others(observed))
        error = np.sqrt((len(without) - 1) * without.var())
        log_ratio = _around(np.log(expected.sum() / observed.sum()), error, len(without))
        return Interval(*np.exp(log_ratio).tolist())


def error_saved(model: Floats, baseline: Floats) -> Interval:
    """1 − r, with r the ratio of means. By the delta method, r errs as mean(m − r·b) / mean(b)."""
    scale = baseline.mean()
    if not (0 < scale < np.inf and np.isfinite(model).all()):
        return UNKNOWN
    ratio = model.mean() / scale
    error = mean_of((model - ratio * baseline) / scale)
    return Interval(1 - ratio, 1 - ratio - error.upper, 1 - ratio - error.lower)


def _around(value: float, error: float, storms: int) -> Interval:
    margin = stdtrit(storms - 1, 0.975) * error
    return Interval(float(value), float(value - margin), float(value + margin))


def _sums_of_others(values: Floats) -> Floats:
    """Added up from both ends, since the whole less one huge value keeps no digits."""
    before, after = (np.cumsum(np.r_[0.0, each[:-1]]) for each in (values, values[::-1]))
    return before + after[::-1]
