"""Energy and variogram scores of a storm's counts, from draws.

Draws are mostly zeros, and many repeat. Both scores use that, and neither builds an array of
draws × draws × regions.
"""

import numpy as np
from numba import njit

from zicore.arrays import Floats, Ints

ENERGY_ORDERS = (0.5, 1, 1.5)
VARIOGRAM_ORDERS = (0.5, 1, 2)


def joint_scores(draws: Ints, observed: Ints) -> Floats:
    """The three energy scores, then the three variogram scores, for draws (draws, regions).

    Energy: E‖X - y‖^a - E‖X - X'‖^a / 2. Variogram: Σ (|y_i - y_j|^a - E|X_i - X_j|^a)², over all
    ordered pairs of regions.
    """
    mixer = np.random.default_rng(0).integers(1, 2**63, draws.shape[1])
    _, firsts, repeats = np.unique(draws @ mixer, return_index=True, return_counts=True)
    # Regions go from the fewest positive draws to the most, which keeps the variogram's loop short.
    order = np.argsort(np.count_nonzero(draws, axis=0), kind="stable")
    distinct, shares = draws[firsts].take(order, axis=1).astype(float), repeats / len(draws)
    y, by_region = observed[order].astype(float), distinct.T.copy()
    misses = np.linalg.norm(distinct - y, axis=1)
    energy = shares @ misses[:, None] ** ENERGY_ORDERS - _half_distances(
        distinct, by_region, shares
    )
    return np.concatenate([energy, _variogram(distinct, by_region, shares, y)])


@njit(cache=True, nogil=True, fastmath=True)
def _half_distances(draws: Floats, by_region: Floats, shares: Floats) -> Floats:
    """E‖X - X'‖^a / 2 for each order. Inner products need only one draw's positive counts."""
    sums, lengths, products = np.zeros(3), np.empty(len(shares)), np.empty(len(shares))
    for i in range(len(shares)):
        for j in range(i + 1):
            products[j] = 0.0
        for region, value in enumerate(draws[i]):
            if value > 0:
                counts = by_region[region]
                for j in range(i + 1):
                    products[j] += value * counts[j]
        lengths[i] = products[i]
        low = middle = high = 0.0
        for j in range(i):
            distance = np.sqrt(max(lengths[i] + lengths[j] - 2 * products[j], 0.0))
            root = shares[j] * np.sqrt(distance)
            low += root
            middle += shares[j] * distance
            high += root * distance
        sums[0] += shares[i] * low
        sums[1] += shares[i] * middle
        sums[2] += shares[i] * high
    return sums


@njit(cache=True, nogil=True, fastmath=True)
def _variogram(draws: Floats, by_region: Floats, shares: Floats, y: Floats) -> Floats:
    """E|X_i - X_j|^a is E X_j^a, corrected over the draws in which X_i is positive."""
    size, roots = len(y), np.sqrt(draws)
    alone, scores = np.zeros((3, size)), np.zeros(3)
    for draw in range(len(shares)):
        share = shares[draw]
        for j in range(size):
            alone[0, j] += share * roots[draw, j]
            alone[1, j] += share * draws[draw, j]
            alone[2, j] += share * draws[draw, j] ** 2
    for i in range(size - 1):
        means = alone[:, i + 1 :].copy()
        low, middle, high = means[0], means[1], means[2]
        for draw in range(len(shares)):
            a, share = by_region[i, draw], shares[draw]
            if a > 0:
                others, their_roots = draws[draw, i + 1 :], roots[draw, i + 1 :]
                for j in range(len(others)):
                    gap = abs(a - others[j])
                    low[j] += share * (np.sqrt(gap) - their_roots[j])
                    middle[j] += share * (gap - others[j])
                    high[j] += share * a * (a - 2 * others[j])
        for j in range(len(low)):
            gap = abs(y[i] - y[i + 1 + j])
            scores[0] += 2 * (np.sqrt(gap) - low[j]) ** 2
            scores[1] += 2 * (gap - middle[j]) ** 2
            scores[2] += 2 * (gap * gap - high[j]) ** 2
    return scores
