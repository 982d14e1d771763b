"""Arithmetic on the kernel's runs, which every evaluation of the likelihood repeats.

These are compiled loops and not BLAS calls, whose sums would depend on the number of threads.
"""

import numpy as np

from zicore.arrays import Floats, Ints
from zicore.compiled import compiled


@compiled(error_model="numpy")
def pool(log_sum: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """From runs to storms: log Σ μ_j, and each run's share s_j."""
    log_total, share = np.empty(len(starts) - 1), np.empty(len(log_sum))
    for i in range(len(starts) - 1):
        peak, total = -np.inf, 0.0
        for j in range(starts[i], starts[i + 1]):
            peak = max(peak, log_sum[j])
        for j in range(starts[i], starts[i + 1]):
            share[j] = np.exp(log_sum[j] - peak)
            total += share[j]
        log_total[i] = peak + np.log(total)
        for j in range(starts[i], starts[i + 1]):
            share[j] /= total
    return log_total, share


@compiled()
def pool_gradients(mean: Floats, share: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """The gradients in β of each storm's log Σ μ_j, and of each run's log s_j."""
    storms, d = len(starts) - 1, mean.shape[1]
    storm_mean, log_share = np.zeros((storms, d)), np.empty((len(share), d))
    for i in range(storms):
        for j in range(starts[i], starts[i + 1]):
            for k in range(d):
                storm_mean[i, k] += share[j] * mean[j, k]
        for j in range(starts[i], starts[i + 1]):
            for k in range(d):
                log_share[j, k] = mean[j, k] - storm_mean[i, k]
    return storm_mean, log_share


@compiled()
def weighted_sums(rows: Floats, weights: Floats, starts: Ints) -> Floats:
    """Σ weights_j · rows_j over each storm's runs."""
    sums = np.zeros((len(starts) - 1, rows.shape[1]))
    for i in range(len(starts) - 1):
        for j in range(starts[i], starts[i + 1]):
            for k in range(rows.shape[1]):
                sums[i, k] += weights[j] * rows[j, k]
    return sums


@compiled()
def gram(left: Floats, weights: Floats, right: Floats) -> Floats:
    """Σ weights_i · left_i right_i'."""
    out = np.zeros((left.shape[1], right.shape[1]))
    for i in range(len(weights)):
        for k in range(left.shape[1]):
            scaled = weights[i] * left[i, k]
            for m in range(right.shape[1]):
                out[k, m] += scaled * right[i, m]
    return out


@compiled(fastmath={"reassoc", "contract"})
def coupled(coupling: Floats, rows: Floats, starts: Ints) -> Floats:
    """Σ_k (coupling_j · coupling_k) rows_k, over the runs k of the storm of each run j."""
    out, inner = np.zeros(rows.shape), np.empty((rows.shape[1], coupling.shape[1]))
    for i in range(len(starts) - 1):
        inner[:] = 0.0
        for j in range(starts[i], starts[i + 1]):
            for k in range(rows.shape[1]):
                for q in range(coupling.shape[1]):
                    inner[k, q] += rows[j, k] * coupling[j, q]
        for j in range(starts[i], starts[i + 1]):
            for k in range(rows.shape[1]):
                total = 0.0
                for q in range(coupling.shape[1]):
                    total += coupling[j, q] * inner[k, q]
                out[j, k] = total
    return out


@compiled(fastmath={"reassoc", "contract"})
def extrapolate(
    log_sum: Floats, mean: Floats, covariance: Floats, step: Floats
) -> tuple[Floats, Floats]:
    """Each run's log sum and mean, a step away, by their Taylor series."""
    values, means = log_sum.copy(), mean.copy()
    for j in range(len(log_sum)):
        for k in range(len(step)):
            drift = 0.0
            for m in range(len(step)):
                drift += covariance[j, k, m] * step[m]
            values[j] += (mean[j, k] + drift / 2) * step[k]
            means[j, k] += drift
    return values, means
