"""Natural cubic splines with three knots: a straight line, plus one column for the bend."""

import numpy as np

from zicore.arrays import Floats

Knots = tuple[float, float, float]
PERCENTILES = np.array([0.1, 0.5, 0.9])


def bend(x: Floats, knots: Knots) -> Floats:
    """0 below the first knot, cubic between the knots, and straight beyond the last."""
    low, middle, high = knots
    inside = np.clip(x, low, high)
    first, second = inside - low, np.maximum(inside - middle, 0)
    cubic = first * first * first - second * second * second * ((high - low) / (high - middle))
    return cubic / (high - low) ** 2 + last_slope(knots) * np.maximum(x - high, 0)


def last_slope(knots: Knots) -> float:
    """The slope of `bend` beyond the last knot."""
    low, middle, high = knots
    return 3 * (middle - low) / (high - low)


def place_knots(x: Floats, homes: Floats | None) -> Knots | None:
    """At the 10th, 50th and 90th percentiles over homes, or None if two of those are the same."""
    if homes is None:
        knots = np.quantile(x, PERCENTILES)
    else:
        # As `np.quantile` would give with each row repeated for its homes.
        order = np.argsort(x)
        reached = np.cumsum(homes[order]) / min(1.0, homes[homes > 0].min())
        whole, part = np.divmod(PERCENTILES * (reached[-1] - 1), 1)
        ranks = np.minimum([whole, whole + 1], reached[-1] - 1)
        lower, upper = x[order[np.searchsorted(reached, ranks, "right")]].astype(float)
        knots = lower + part * (upper - lower)
    low, middle, high = map(float, knots)
    return (low, middle, high) if min(middle - low, high - middle) > 1e-6 * (high - low) else None
