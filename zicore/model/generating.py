"""Laws of counts from their generating function, at a cost that follows shape and not size.

Every law of the model is a mixture, over nodes U_q with chances w_q, of

    G(z) = exp(-c·L) (1 + ψ U_q (μ/φ) L)^(-1/ψ),    L = log(1 + φ(1 - z)).

c counts the claims already reported. With φ → 0, G is the negative binomial's. Tail chances come
from Abate and Whitt's inversion on a circle, with Euler's summation, and are right to about 1e-10.
The two sums that scores need come from Parseval's identity, and are right to 1e-7 of their size.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from zicore.arrays import Floats, Ints, offsets
from zicore.compiled import compiled
from zicore.threads import over_runs

LEAST = 1e-30  # stands for ψ = 0 or φ = 0
DAMPING = 24.0  # the circle's radius is exp(-DAMPING / 2n): aliasing and rounding then balance
FIRST_TERMS, AVERAGED = 16, 14  # of the alternating series
STEP, MARGIN = 0.25, 6.0  # of Parseval's integrals, in the log of the frequency


@dataclass(frozen=True, eq=False)
class GeneratedLaws:
    """A law for each μ. Its nodes run from `first` to `last`: by default, a single node at 1."""

    mu: Floats
    psi: Floats | float
    phi: Floats | float
    reported: Floats | float = 0.0
    first: Ints | int = 0
    last: Ints | int = 1
    nodes: Floats = field(default_factory=lambda: np.ones(1))
    chances: Floats = field(default_factory=lambda: np.ones(1))

    def above(self, n: Floats) -> Floats:
        """S(n), the chance of more than n ≥ 0."""
        return np.clip(self._each(_above, n)[:, 0], 0, 1)

    def below(self, y: Floats) -> Floats:
        """Σ S(n) over n < y."""
        return self._each(_below, y)[:, 0]

    def quantile(self, tail: Floats) -> Floats:
        """The least n with S(n) ≤ tail."""
        return self._each(_quantile, tail)[:, 0]

    def pair_sums(self) -> tuple[Floats, Floats]:
        """Σ P(n)² and Σ S(n)², both over all n."""
        out = self._each(_pair_sums, self.mu)
        return out[:, 0], np.maximum(out[:, 1], 0)

    @cached_property
    def _rows(self) -> Floats:
        """The loops below take each law as a row: (μ, ψ, φ, c, first, last)."""
        spreads = np.maximum(self.psi, LEAST), np.maximum(self.phi, LEAST)
        columns = np.broadcast_arrays(self.mu, *spreads, self.reported, self.first, self.last)
        return np.column_stack(columns).astype(float)

    def _each(self, loop: Callable[..., None], given: Floats) -> Floats:
        rows, out = self._rows, np.zeros((len(self.mu), 2))
        asked = np.array(np.broadcast_to(given, len(rows)), float)
        over_runs(
            lambda i, j: loop(rows[i:j], self.nodes, self.chances, asked[i:j], out[i:j]),
            offsets(200 * (rows[:, 5] - rows[:, 4]).astype(np.int64)),
        )
        return out


@compiled(error_model="numpy")
def _log1p(w: complex) -> complex:
    """For a real part of at least 0."""
    size = math.log1p(w.real * (2 + w.real) + w.imag**2) / 2 if w.real < 1e99 else math.log(abs(w))
    return complex(size, math.atan2(w.imag, 1 + w.real))


@compiled(error_model="numpy")
def _one_less_exp(w: complex) -> complex:
    """1 - exp(-w), which keeps its digits near 0."""
    fallen, sine, cosine = -math.expm1(-w.real), math.sin(w.imag / 2), math.cos(w.imag / 2)
    return complex(fallen + 2 * (1 - fallen) * sine * sine, 2 * (1 - fallen) * sine * cosine)


@compiled(error_model="numpy")
def _shortfall(law: Floats, nodes: Floats, chances: Floats, gap: complex) -> complex:
    """1 - G(z), given 1 - z."""
    mu, psi, phi, reported = law[0], law[1], law[2], law[3]
    spread, total = _log1p(phi * gap), 0j
    for q in range(int(law[4]), int(law[5])):
        load = mu * nodes[q] / phi * spread
        if psi * (load.real + abs(load.imag)) > 1e-16:
            load = _log1p(psi * load) / psi
        total += chances[q] * _one_less_exp(load + reported * spread)
    return total


@compiled(error_model="numpy")
def _moments(law: Floats, nodes: Floats, chances: Floats) -> tuple[float, float]:
    """The law's mean, and the largest mean of a node."""
    mean = largest = 0.0
    for q in range(int(law[4]), int(law[5])):
        mean, largest = mean + chances[q] * nodes[q], max(largest, nodes[q])
    return law[0] * mean + law[2] * law[3], law[0] * largest + law[2] * law[3]


@compiled(error_model="numpy")
def _coefficient(law: Floats, nodes: Floats, chances: Floats, n: float, order: int) -> float:
    """Of z^n in (1 - G(z)) / (1 - z)^order: S(n) for order 1, and its running sum for order 2."""
    if n < 1:
        return _shortfall(law, nodes, chances, 1 + 0j).real
    # The series is summed in full as far as G varies quickly, which is longer for a narrow law.
    bulk = min(n, 4 * _moments(law, nodes, chances)[1]) + 1
    plain = FIRST_TERMS + int(min(3 / math.sqrt(law[1] + (1 + law[2]) / bulk), 1e7))
    is_exact = n <= plain + AVERAGED
    total, weight, leaving = 0.0, 1.0, 0.5**AVERAGED
    for k in range(int(n) + 1 if is_exact else plain + AVERAGED + 1):
        if k > plain and not is_exact:  # the binomial mean of the last partial sums
            weight -= leaving
            leaving *= (AVERAGED - (k - plain) + 1) / (k - plain)
        gap = _one_less_exp(complex(DAMPING / 2, -math.pi * k) / n)
        term = (_shortfall(law, nodes, chances, gap) / (gap if order == 1 else gap * gap)).real
        total += weight * (1.0 if 0 < k < n else 0.5) * (-term if k % 2 else term)
    return total * math.exp(DAMPING / 2) / n


@compiled()
def _above(laws: Floats, nodes: Floats, chances: Floats, n: Floats, out: Floats) -> None:
    for j in range(len(laws)):
        out[j, 0] = _coefficient(laws[j], nodes, chances, n[j], 1)


@compiled()
def _below(laws: Floats, nodes: Floats, chances: Floats, y: Floats, out: Floats) -> None:
    for j in np.flatnonzero(y):
        out[j, 0] = _coefficient(laws[j], nodes, chances, y[j] - 1, 2)


@compiled()
def _quantile(laws: Floats, nodes: Floats, chances: Floats, tail: Floats, out: Floats) -> None:
    for j in range(len(laws)):
        low, high, mean = -1.0, 0.0, np.floor(_moments(laws[j], nodes, chances)[0])
        while _coefficient(laws[j], nodes, chances, high, 1) > tail[j] and high < 1e300:
            low, high = high, max(4 * high + 1, mean)
        while high - low > max(1, 1e-12 * high):
            middle = np.floor((low + high) / 2)
            if _coefficient(laws[j], nodes, chances, middle, 1) > tail[j]:
                low = middle
            else:
                high = middle
        out[j, 0] = high


@compiled(error_model="numpy")
def _pair_sums(laws: Floats, nodes: Floats, chances: Floats, _: Floats, out: Floats) -> None:
    """With z = exp(iω) and tan(ω/2) = exp(x), over all x:

    π Σ P(n)² = ∫ |G|² / cosh(x) dx, and π E|X - X'| = ∫ (1 - |G|²) exp(-x) dx. Both integrands
    fall as exp(-|x|) at their ends, whose terms stand for the rest. Σ S² is E X - E|X - X'| / 2.
    """
    for j in range(len(laws)):
        mean, largest = _moments(laws[j], nodes, chances)
        lowest = -MARGIN - math.log(2 * (1 + laws[j, 2] + (1 + laws[j, 1]) * largest))
        step = STEP
        if laws[j, 5] - laws[j, 4] > 1:  # narrow nodes that lie far apart make |G|² oscillate
            step = min(max(0.4 * math.sqrt(laws[j, 1] + 1 / largest), STEP / 25), STEP)
        count = int((MARGIN - lowest) / step) + 2
        squares = distance = 0.0
        for k in range(count):
            tau = math.exp(lowest + k * step)
            short = _shortfall(laws[j], nodes, chances, 2 * tau * complex(tau, -1) / (1 + tau**2))
            weight = step / -math.expm1(-step) if k in (0, count - 1) else step
            squares += weight * abs(1 - short) ** 2 * 2 * tau / (1 + tau**2)
            distance += weight * (2 * short.real - abs(short) ** 2) / tau
        out[j, 0], out[j, 1] = squares / math.pi, mean - distance / (2 * math.pi)
