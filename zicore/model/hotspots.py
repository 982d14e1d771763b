"""The likelihood of one storm under hotspots: an integral over the storm effect U.

Given U, region j's count is negative binomial with size a_j = Uμ_j/φ and success chance 1/(1 + φ).
With v = log U, R as in `log_rising` and c = log(1 + φ)/φ, the log of the integrand is

    log q(v) + Σ [R(a_j, n_j) + n_j log(Uμ_j)] - N log(1 + φ) - UMc - Σ log n_j!

where q is the density of the log of a gamma variable with shape and rate r = 1/ψ. It has one mode,
and is narrow for a large storm, so the nodes are laid about that mode.
"""

import math

import numpy as np

from zicore.arrays import Floats, Ints
from zicore.compiled import compiled
from zicore.model.elementary import log_rising

NODES = 40
REACH = 9.0  # standard deviations to each side of the mode, and more where the tail is heavy
NEGLIGIBLE = 36.0  # a fall of the integrand's log


def dilution(log_phi: float) -> tuple[float, float, float]:
    """log c, where c is hotspots per claim, and its two derivatives in log φ."""
    phi = math.exp(log_phi)
    if phi < 1e-4:
        terms = np.array([-phi / 2, 5 * phi**2 / 24, -(phi**3) / 8])
        return float(terms.sum()), float(terms @ [1, 2, 3]), float(terms @ [1, 4, 9])
    ratio = phi / (1 + phi) / math.log1p(phi)
    return math.log(math.log1p(phi) / phi), ratio - 1, ratio * (1 / (1 + phi) - ratio)


@compiled(error_model="numpy")
def _excess(v: float) -> float:
    """exp(v) - 1 - v."""
    if abs(v) > 0.01:
        return math.expm1(v) - v
    return v * v * (1 / 2 + v * (1 / 6 + v * (1 / 24 + v * (1 / 120 + v * (1 / 720 + v / 5040)))))


@compiled(error_model="numpy")
def _risings(v: float, sizes: Floats, n: Ints, each: Floats) -> tuple[float, float, float]:
    """Σ R and its two derivatives at v. `each` (regions, 2) gets each region's derivatives."""
    effect = math.exp(v)
    value = slope = curve = 0.0
    for j in range(len(n)):
        rising = log_rising(min(max(effect * sizes[j], 1e-280), 1e280), n[j])
        each[j, 0], each[j, 1] = rising[1], rising[2]
        value, slope, curve = value + rising[0], slope + rising[1], curve + rising[2]
    return value, slope, curve


@compiled(error_model="numpy")
def _mode(r: float, rate: float, sizes: Floats, n: Ints, claims: float) -> tuple[float, float]:
    """The integrand's mode, where U(r + Mc) = r + N + Σ R', and its curvature there."""
    each, shift = np.empty((len(n), 2)), math.log1p(rate / r)
    fewest = claims - n.sum() + len(n)  # one hotspot in each region with claims
    low, high = math.log1p(fewest / r) - shift, math.log1p(claims / r) - shift
    v, curvature = min(max(0.0, low), high), r + fewest
    for _ in range(100):
        _, slope, curve = _risings(v, sizes, n, each)
        hotspots = max(claims + slope, fewest)
        gap, curvature = math.log1p(hotspots / r) - shift - v, max(r + hotspots - curve, r + fewest)
        low, high = (v, high) if gap > 0 else (low, v)
        step = gap * (r + hotspots) / curvature
        v = v + step if low <= v + step <= high else (low + high) / 2
        if step * step * curvature < 1e-4:
            break
    return v, curvature


@compiled(error_model="numpy")
def _offset(t: float, shape: float) -> tuple[float, float]:
    """The w at which shape·(exp(w) - 1 - w) = t²/2, and dw/dt.

    Even steps in t turn the log of a gamma variable, which the integrand resembles, into a normal.
    """
    s = t / math.sqrt(shape)
    if abs(s) < 1e-3:
        w = s * (1 - s * (1 / 6 - s * (1 / 36 - s / 270)))
        return w, (1 - s * (1 / 3 - s * (1 / 12 - 2 * s / 135))) / math.sqrt(shape)
    w = math.log1p(s + s * s / 3) if s > 0 else s - s * s / 6
    for _ in range(20):  # Halley's method
        excess = _excess(w)
        step = (excess - s * s / 2) / (excess + w)
        step /= 1 - step * (1 + excess + w) / (2 * (excess + w))
        w -= step
        if abs(step) < 1e-5 * abs(w):
            break
    return w, s / (w + s * s / 2) / math.sqrt(shape)


@compiled(error_model="numpy")
def effect_nodes(
    r: float, rate: float, sizes: Floats, n: Ints, claims: float, count: int
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """The law of log U given a storm's counts, on `count` nodes.

    `rate` is Mc, and `sizes` holds μ_j/φ for the regions with several claims, whose counts are `n`.
    Gives the log of ∫ exp(-r(U - 1 - v) + Nv + Σ R - UMc) dv, the nodes, their chances, and R's
    derivatives at each: summed (nodes, 2), and by region (nodes, regions, 2).
    """
    mode, shape = _mode(r, rate, sizes, n, claims)
    each, sums = np.empty((count, len(n), 2)), np.empty((count, 2))
    top = _risings(mode, sizes, n, each[0])[0]
    decay = r * math.expm1(mode) + rate * math.exp(mode)  # the slope of r(U - 1 - v) + UMc

    def fall(w: float, risings: float) -> float:
        return top - risings + decay * math.expm1(w) + r * _excess(w) - claims * w

    left = REACH
    while left < 40:
        w = _offset(-left, shape)[0]
        if fall(w, _risings(mode + w, sizes, n, each[0])[0]) > NEGLIGIBLE:
            break
        left *= 1.15
    step = (left + REACH) / (count - 1)
    nodes, chances = np.empty(count), np.empty(count)
    for q in range(count):
        w, stretch = _offset(q * step - left, shape)
        nodes[q] = mode + w
        risings, sums[q, 0], sums[q, 1] = _risings(nodes[q], sizes, n, each[q])
        chances[q] = math.exp(-fall(w, risings)) * stretch * step
    at_mode = top + claims * mode - r * _excess(mode) - rate * math.exp(mode)
    return at_mode + math.log(chances.sum()), nodes, chances / chances.sum(), sums, each


@compiled(error_model="numpy")
def log_integrals(
    r: float, rates: Floats, claims: Ints, sizes: Floats, n: Ints, starts: Ints
) -> Floats:
    """The first result of `effect_nodes` for each storm with claims, and 0 for the others."""
    values = np.zeros(len(rates))
    for i in np.flatnonzero(claims):
        part = slice(starts[i], starts[i + 1])
        values[i] = effect_nodes(r, rates[i], sizes[part], n[part], float(claims[i]), NODES)[0]
    return values


@compiled(error_model="numpy")
def integrate(
    r: float,
    thinning: tuple[float, float, float],
    rates: Floats,
    claims: Ints,
    sizes: Floats,
    n: Ints,
    starts: Ints,
    by_storm: Floats,
    by_region: Floats,
    coupling: Floats,
) -> None:
    """`log_integrals` with derivatives in (log M, log ψ, log φ) and in each region's log share.

    The gradient is the mean over U of the log integrand's gradient. The Hessian is the mean of its
    Hessian plus the covariance of its gradient.

    `thinning` is from `dilution`. A row of `by_storm` gets the value, gradient and Hessian, and
    one of `by_region` the derivative, the mean second derivative and the three mixed ones. Two
    regions' covariance is the inner product of their rows of `coupling`.
    """
    _, thin_slope, thin_curve = thinning
    gradients, mean, hessian = np.empty((3, NODES)), np.empty(3), np.empty((3, 3))
    for i in np.flatnonzero(claims):
        first, last = starts[i], starts[i + 1]
        value, nodes, chances, sums, each = effect_nodes(
            r, rates[i], sizes[first:last], n[first:last], float(claims[i]), NODES
        )
        expected = curvature = 0.0
        for q in range(NODES):
            hotspots = rates[i] * math.exp(nodes[q])
            gradients[0, q] = claims[i] + sums[q, 0] - hotspots
            gradients[1, q] = r * _excess(nodes[q])
            gradients[2, q] = -sums[q, 0] - hotspots * thin_slope
            expected += chances[q] * hotspots
            curvature += chances[q] * sums[q, 1]
        roots = np.sqrt(chances)
        for k in range(3):
            mean[k] = (chances * gradients[k]).sum()
            for q in range(NODES):
                gradients[k, q] = (gradients[k, q] - mean[k]) * roots[q]
            for m in range(k + 1):
                hessian[k, m] = (gradients[k] * gradients[m]).sum()
        hessian[0, 0] += curvature - expected
        hessian[1, 1] -= mean[1]
        hessian[2, 0] -= curvature + expected * thin_slope
        hessian[2, 2] += curvature - expected * (thin_curve + thin_slope * thin_slope)
        by_storm[i, 0] = value
        for k in range(3):
            by_storm[i, 1 + k] = mean[k]
            for m in range(3):
                by_storm[i, 4 + 3 * k + m] = hessian[max(k, m), min(k, m)]
        for j in range(first, last):
            row = by_region[j]
            for q in range(NODES):
                row[0] += chances[q] * each[q, j - first, 0]
                row[1] += chances[q] * each[q, j - first, 1]
            row[2], row[4] = row[1], -row[1]
            for q in range(NODES):
                coupling[j, q] = (each[q, j - first, 0] - row[0]) * roots[q]
                for k in range(3):
                    row[2 + k] += coupling[j, q] * gradients[k, q]
