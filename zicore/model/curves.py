"""Natural cubic splines with three knots: a straight line, plus one column for the bend."""

from collections.abc import Callable
from typing import Any

import numpy as np

from zicore.arrays import Floats

Knots = tuple[float, float, float]
PERCENTILES = np.array([0.1, 0.5, 0.9])
SAMPLE = 30_000  # values from each part


def bend(x: Floats, knots: Knots) -> Floats:
    """0 below the first knot, cubic between the knots, and straight beyond the last."""
    low, middle, high = knots
    inside = np.minimum(np.maximum(x, low), high)
    first, second = inside - low, np.maximum(inside - middle, 0.0)
    cubic = first * first * first - second * second * second * ((high - low) / (high - middle))
    beyond = np.maximum(x - high, 0.0)
    return cubic * (1 / (high - low) ** 2) + beyond * (3 * (middle - low) / (high - low))


def knots_of(x: np.ndarray, homes: Floats | None) -> Knots | None:
    """`place_knots` for values that are all in memory."""
    return place_knots(lambda work, *arguments: [work(x, homes, *arguments)])


def place_knots(ask: Callable[..., list[Any]]) -> Knots | None:
    """At the 10th, 50th and 90th percentiles over homes, or None if two of those are the same.

    They are what `np.quantile` gives with each row repeated for its homes. The values may lie in
    parts: `ask(work, *arguments)` gives `work(values, homes, *arguments)` for each. A sample
    brackets each percentile, and only the values within the brackets are then gathered.
    """
    samples, totals, lightest = zip(*ask(_sample), strict=True)
    home = min(1.0, *lightest)  # where weights are fractions, the least of them counts as a home
    whole, part = np.divmod(PERCENTILES * (sum(totals) / home - 1), 1)
    ranks = home * np.minimum([whole, whole + 1], sum(totals) / home - 1).T
    values, weights = (np.concatenate(each) for each in zip(*samples, strict=True))
    knots = []
    for share, (lower, upper), between in zip(PERCENTILES, ranks, part, strict=True):
        for reach in (0.01, 0.08, np.inf):
            ends = np.clip([share - reach, share + reach], 0, 1)
            bounds = np.quantile(values, ends, weights=weights, method="inverted_cdf")
            below, inside, homes = zip(
                *ask(_within, *np.where(ends % 1, bounds, [-np.inf, np.inf])), strict=True
            )
            order = np.argsort(nearby := np.concatenate(inside))
            reached = sum(below) + np.cumsum(np.concatenate(homes)[order])
            if sum(below) <= lower and upper < reached[-1]:
                break
        at = np.searchsorted(reached, [lower, upper], "right").clip(max=len(order) - 1)
        first, second = nearby[order[at]].astype(float)
        knots.append(float(first + between * (second - first)))
    low, middle, high = knots
    return (low, middle, high) if min(middle - low, high - middle) > 1e-6 * (high - low) else None


def _sample(x: np.ndarray, homes: Floats | None) -> tuple[tuple[np.ndarray, Floats], float, float]:
    """Some values with the homes that each stands for, all the homes, and the least weight."""
    step = 1 + len(x) // SAMPLE
    if homes is None:
        return (x[::step], np.full(len(x[::step]), float(step))), len(x), 1.0
    return (x[::step], step * homes[::step] + 1e-300), homes.sum(), homes[homes > 0].min()


def _within(
    x: np.ndarray, homes: Floats | None, low: float, high: float
) -> tuple[float, np.ndarray, Floats]:
    """The homes below `low`, and the distinct values up to `high` with their homes."""
    under = x < low
    inside = np.flatnonzero(~under & (x <= high))
    if homes is None:
        values, counts = np.unique(x[inside], return_counts=True)
        return float(np.count_nonzero(under)), values, counts.astype(float)
    values, codes = np.unique(x[inside], return_inverse=True)
    return homes[under].sum(), values, np.bincount(codes, homes[inside]).astype(float)
