"""The special functions that a fit needs, in forms that keep their digits as ψ → 0 or κ → ∞.

SciPy is avoided, since importing it takes longer than a small fit.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from zicore.arrays import Floats, Ints
from zicore.compiled import compiled

Z95 = NormalDist().inv_cdf(0.975)
DIRECT_TERMS = 32  # of a rising factorial, before Stirling's series takes over


def expit(x: Floats | float) -> Floats:
    """1 / (1 + exp(-x))."""
    return np.exp(-np.logaddexp(0, -x))


def sum_of_log_factorials(n: Ints) -> float:
    """Σ log n!."""
    values, times = np.unique(n, return_counts=True)
    return math.fsum(math.lgamma(v + 1) * t for v, t in zip(values.tolist(), times, strict=True))


def two_sided_p(z: Floats) -> Floats:
    """The chance that a standard normal is farther from 0 than each z."""
    return np.array([math.erfc(abs(value) / math.sqrt(2)) for value in z])


@compiled(error_model="numpy")
def _stirling_tails(x: float) -> tuple[float, float, float]:
    """The rest of log Γ(x) and of its two derivatives, after their leading terms, for x ≥ 32."""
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
        low, high = _stirling_tails(b), _stirling_tails(b + m)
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
    tails = _stirling_tails(x)
    growth = math.log1p(len(shift) / r)
    value = len(shift) - r * growth + (0.5 - len(shift)) * math.log(x) + np.log(shift).sum()
    slope = np.sum(r / shift) - r * (growth + tails[1])
    curve = slope + r * len(shift) / x - r * r * tails[2] - np.sum((r / shift) ** 2)
    return value - tails[0] - math.log(2 * math.pi) / 2, slope, curve


@dataclass(frozen=True)
class NegativeBinomial:
    """f = log(N!·P(N)) for a count of mean M, and its derivatives in u = log M and t = log ψ."""

    f: Floats
    u: Floats
    t: Floats
    uu: Floats
    ut: Floats
    tt: Floats


def negative_binomial(n: Ints, log_mean: Floats, log_psi: float) -> NegativeBinomial:
    """f = R(r, N) + N log M - (N + r) log(1 + ψM), with r = 1/ψ and R as in `log_rising`."""
    r = np.exp(-log_psi)
    rising, slope, curve = log_risings(r, n)
    soft = np.logaddexp(0, log_mean + log_psi)
    q, rest = np.exp(log_mean + log_psi - soft), np.exp(-soft)
    curvature = (n + r) * q * rest
    return NegativeBinomial(
        f=rising + n * (log_mean - soft) - r * soft,
        u=n * rest - r * q,
        t=r * (soft - q) - n * q - slope,
        uu=-curvature,
        ut=r * q - curvature,
        tt=curve + r * (2 * q - soft) - curvature,
    )
