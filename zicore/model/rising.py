"""The log of a rising factorial, in a form that keeps its digits as psi → 0 or kappa → ∞."""

import math

import numpy as np

from zicore.arrays import Floats, Ints
from zicore.compiled import compiled

DIRECT_TERMS = 32


@compiled(error_model="numpy")
def stirling_tails(x: float) -> tuple[float, float, float]:
    """What log Γ(x), ψ(x) and ψ'(x) hold beyond their leading terms, for x ≥ 32."""
    u = 1.0 / x
    v = u * u
    return (
        u * (1 / 12 - v * (1 / 360 - v * (1 / 1260 - v / 1680))),
        -u / 2 - v * (1 / 12 - v * (1 / 120 - v * (1 / 252 - v / 240))),
        v / 2 + u * v * (1 / 6 - v * (1 / 30 - v * (1 / 42 - v / 30))),
    )


@compiled(error_model="numpy")
def log_rising(a: float, n: int) -> tuple[float, float, float]:
    """R = log Γ(a + n) - log Γ(a) - n log a = Σ_{k<n} log(1 + k/a), and two derivatives in log a.

    A difference of log-gammas loses every digit at large a, where R goes smoothly to 0.
    """
    value = slope = curve = grown = 0.0  # `grown` is a product less 1, which saves most logs
    for k in range(1, min(n, DIRECT_TERMS)):
        ratio = k / a
        rest = 1 / (1 + ratio)
        grown += ratio + grown * ratio
        if grown > 1e6:
            value, grown = value + math.log1p(grown), 0.0
        slope -= ratio * rest
        curve += ratio * rest * rest
    value += math.log1p(grown)
    if n > DIRECT_TERMS:
        b, m = a + DIRECT_TERMS, n - DIRECT_TERMS
        low, high = stirling_tails(b), stirling_tails(b + m)
        growth = math.log1p(m / b)
        value += m * math.log1p(DIRECT_TERMS / a) + (b + m - 0.5) * growth - m + high[0] - low[0]
        first = a * (growth + high[1] - low[1])  # Σ a / (a + k)
        second = (a / b) * (a / (b + m)) * m + a * (a * (low[2] - high[2]))  # Σ a² / (a + k)²
        slope += first - m
        curve += first - second
    return value, slope, curve


@compiled(error_model="numpy")
def _log_risings(a: Floats, n: Ints) -> Floats:
    out = np.empty((3, len(n)))
    for i in range(len(n)):
        out[0, i], out[1, i], out[2, i] = log_rising(a[i], n[i])
    return out


def log_risings(a: Floats | float, n: Ints) -> Floats:
    """`log_rising` for each count: rows of values, first derivatives and second derivatives."""
    return _log_risings(np.full(len(n), a, dtype=np.float64), np.array(n, dtype=np.int64))


def gamma_constant(r: float) -> tuple[float, float, float]:
    """r log r - r - log Γ(r), which scales a gamma law of mean 1, and two derivatives in log r."""
    shift = np.arange(max(0, math.ceil(DIRECT_TERMS - r))) + r  # Γ's recurrence, up to the series
    x = r + len(shift)
    tails = stirling_tails(x)
    growth = math.log1p(len(shift) / r)
    value = len(shift) - r * growth + (0.5 - len(shift)) * math.log(x) + np.log(shift).sum()
    slope = np.sum(r / shift) - r * (growth + tails[1])
    curve = slope + r * len(shift) / x - r * r * tails[2] - np.sum((r / shift) ** 2)
    return value - tails[0] - math.log(2 * math.pi) / 2, slope, curve
