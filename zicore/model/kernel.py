"""The one pass over the points.

The likelihood sees the points only through log Σ w·exp(x'β) over runs of them. Its gradient in β
is the mean of x under the weights w·exp(x'β), and its Hessian is their covariance.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from zicore.arrays import Floats, Ints, read_only
from zicore.compiled import compiled
from zicore.model.columns import PointColumns, fill_columns
from zicore.model.pooling import extrapolate
from zicore.threads import over_runs

BLOCK = 128  # points at a time, so that a block's columns stay in the first-level cache
CACHE_LINE = 64  # bytes
LOWEST = -1e300  # stands for -inf, which fast-math code may not hold


@dataclass(frozen=True)
class Moments:
    """For each run of points: its log sum (G,), with gradient (G, d) and Hessian (G, d, d)."""

    log_sum: Floats
    mean: Floats
    covariance: Floats

    def moved(self, step: Floats) -> "Moments":
        """The second-order model at β + step, which touches no points."""
        if not step.any():
            return self
        log_sum, mean = extrapolate(self.log_sum, self.mean, self.covariance, step)
        return Moments(log_sum, mean, self.covariance)


def moments(
    x: PointColumns, w: Floats | None, starts: Ints, beta: Floats, centre: Floats, scale: Floats
) -> Moments:
    """One pass over the points, for the columns (x - centre) / scale. `w=None` weighs points alike.

    A run whose weights are all 0 has a `log_sum` of -inf.
    """
    runs, d = len(starts) - 1, len(beta)
    top, total = np.empty(runs), np.empty(runs)
    mean, covariance = np.zeros((runs, d)), np.zeros((runs, d, d))
    weights = read_only(np.empty(0) if w is None else w)
    bounds = starts.astype(np.int64)

    def work(first: int, last: int) -> None:
        part = slice(first, last)
        _accumulate(
            x.numbers, x.codes, x.steps, x.knots,
            weights, bounds[first : last + 1], beta / scale, np.array(centre), 1 / scale,
            top[part], total[part], mean[part], covariance[part],
        )  # fmt: skip

    over_runs(work, bounds)
    with np.errstate(divide="ignore"):
        return Moments(top + np.log(total), mean, covariance)


def _declare_prefetch(_: Any, address: Any) -> Any:
    """Ask for a block of numbers ahead of its use, so that reading overlaps the arithmetic.

    It is only a hint: an address past the end of an array does no harm.
    """

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for line in range(0, 8 * BLOCK, CACHE_LINE):
            at = builder.inttoptr(builder.add(arguments[0], arguments[0].type(line)), pointer)
            builder.call(prefetch, [at, word(0), word(3), word(1)])  # to read, to keep, data

    return types.void(types.intp), emit


_prefetch_block: Any = intrinsic(_declare_prefetch)


@compiled(fastmath=True, error_model="numpy")
def _exponentiate(eta: Floats, top: float, w: Floats, size: int, bits: Ints) -> None:
    """eta ← w·exp(eta - top), to 1e-15. Unlike a call to libm, these loops are vectorised."""
    for i in range(size):
        t = max(min(eta[i] - top, 0.0), -700.0)
        k = np.int32(t * 1.4426950408889634 - 0.5)
        f = t - k * 0.6931471805599453  # exp(t) = 2^k·exp(f), with |f| ≤ log(2) / 2
        g = f * f  # the Taylor series in pairs of terms, which the processor can overlap
        h = g * g
        low = (1 + f) + g * (1 / 2 + f * (1 / 6))
        middle = (1 / 24 + f * (1 / 120)) + g * (1 / 720 + f * (1 / 5040))
        high = (1 / 40320 + f * (1 / 362880)) + g * (1 / 3628800 + f * (1 / 39916800))
        eta[i] = w[i] * (low + h * (middle + h * (high + h * (1 / 479001600))))
        bits[i] = (np.int64(k) + 1023) << 52
    powers = bits.view(np.float64)
    for i in range(size):
        eta[i] *= powers[i]


@compiled(fastmath=True, error_model="numpy")
def _accumulate(
    numbers: Floats,
    codes: np.ndarray,
    steps: Ints,
    knots: Floats,
    w: Floats,
    starts: Ints,
    slope: Floats,
    centre: Floats,
    unit: Floats,
    tops: Floats,
    totals: Floats,
    means: Floats,
    covariances: Floats,
) -> None:
    d, is_flat = len(slope), True
    for k in range(d):
        is_flat &= slope[k] == 0
    dx = np.zeros((d + 4, BLOCK))  # spare rows let the products go four columns at a time
    e, ex, weight = np.empty(BLOCK), np.empty(BLOCK), np.ones(BLOCK)
    bits = np.empty(BLOCK, np.int64)
    x0, first, second = np.empty(d), np.empty(d), np.empty((d, d + 3))
    for run in range(len(starts) - 1):
        # Sums are taken about the run's first point, so that a large mean costs no digits.
        origin, top, total = starts[run], 0.0 if is_flat else LOWEST, 0.0
        for k in range(d):
            first[k] = 0.0
            for j in range(d + 3):
                second[k, j] = 0.0
        for low in range(origin, starts[run + 1], BLOCK):
            size = min(BLOCK, starts[run + 1] - low)
            for i in range(size):
                e[i] = 0.0
            fill_columns(numbers, codes, steps, knots, low, size, dx)
            for k in range(d):
                if low == origin:
                    x0[k] = dx[k, 0]
                b, shift = slope[k], x0[k]
                for i in range(size):
                    dx[k, i] -= shift
                    e[i] += b * dx[k, i]
            if len(w):
                given = w[low : low + size]
                _prefetch_block(np.int64(w.ctypes.data) + 8 * (low + size))
                for i in range(size):
                    weight[i] = given[i]
            # Exponents are taken from the largest so far, so nothing overflows.
            higher = 0
            for i in range(size):
                higher += (e[i] > top) & (weight[i] > 0)
            if higher:
                peak = top
                for i in range(size):
                    if e[i] > peak and weight[i] > 0:
                        peak = e[i]
                peak += 8.0  # headroom, so that few blocks come this way
                fade = np.exp(max(top - peak, -700.0))
                top, total = peak, total * fade
                for k in range(d):
                    first[k] *= fade
                    for j in range(k + 1):
                        second[k, j] *= fade
            if is_flat:
                for i in range(size):
                    e[i] = weight[i]
            else:
                _exponentiate(e, top, weight, size, bits)
            for i in range(size):
                total += e[i]
            for k in range(d):
                if k < len(numbers):
                    row = np.int64(numbers.ctypes.data) + k * numbers.strides[0]
                    _prefetch_block(row + 8 * (low + size))
                s = 0.0
                for i in range(size):
                    ex[i] = e[i] * dx[k, i]
                    s += ex[i]
                first[k] += s
                for j in range(0, k + 1, 4):
                    s0 = s1 = s2 = s3 = 0.0
                    for i in range(size):
                        s0 += ex[i] * dx[j, i]
                        s1 += ex[i] * dx[j + 1, i]
                        s2 += ex[i] * dx[j + 2, i]
                        s3 += ex[i] * dx[j + 3, i]
                    second[k, j] += s0
                    second[k, j + 1] += s1
                    second[k, j + 2] += s2
                    second[k, j + 3] += s3
        if total > 0:
            for k in range(d):
                shift = x0[k] - centre[k]
                top += slope[k] * shift
                first[k] /= total
                means[run, k] = (shift + first[k]) * unit[k]
                for j in range(k + 1):
                    c = (second[k, j] / total - first[k] * first[j]) * unit[k] * unit[j]
                    covariances[run, k, j] = covariances[run, j, k] = c
        tops[run], totals[run] = top, total
