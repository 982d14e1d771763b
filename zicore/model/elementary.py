"""The few special functions that a fit needs. Importing SciPy's takes longer than a small fit."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from zicore.arrays import Floats, Ints

Z95 = NormalDist().inv_cdf(0.975)


def expit(x: Any) -> Any:
    """1 / (1 + exp(-x))."""
    return np.exp(-np.logaddexp(0, -x))


def sum_of_log_factorials(n: Ints) -> float:
    """Σ log n!."""
    values, times = np.unique(n, return_counts=True)
    return math.fsum(math.lgamma(v + 1) * t for v, t in zip(values.tolist(), times, strict=True))


def two_sided_p(z: Floats) -> Floats:
    """The chance that a standard normal is farther from 0 than each z."""
    return np.array([math.erfc(abs(value) / math.sqrt(2)) for value in z])
