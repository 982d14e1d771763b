"""The law of one region's count, before zero inflation, in bounded time whatever its size.

The count is negative binomial with mean M·S, where S is the region's share: fixed, or under
clustering Beta(κs, κ(1 - s)). A law of modest width is tabulated by a recurrence. A wider one is
integrated over S, and answers by its generating function.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaincc, expit, gammaln

from zicore.arrays import Floats, offsets, owners
from zicore.compiled import compiled
from zicore.model.generating import GeneratedLaws
from zicore.threads import over_runs

POISSON_PSI = 1e-20  # stands for ψ = 0
QUESTIONS = 6  # the fields of `Answers` before `head`
MOST_NODES = 2000  # of S. That is too few for six digits only where ψ is below 1e-4 or so


def support(mean: Floats, psi: float) -> Floats:
    """A count that a negative binomial passes with a chance below 1e-14."""
    scale = 1 + psi * mean
    return mean + 8 * np.sqrt(mean) * np.sqrt(scale) + 32 * scale


def survival(n: Floats, mean: Floats, psi: Floats | float) -> Floats:
    """The negative binomial chance of more than n, for any real n > -1."""
    r = 1 / np.maximum(psi, POISSON_PSI)
    n, mean, r = np.broadcast_arrays(n, mean, r)
    # Each form takes the smaller of x and 1 - x, which is the one that keeps its digits.
    small, result = mean < r, np.empty(n.shape)
    result[small] = betainc(n[small] + 1, r[small], (mean / (mean + r))[small])
    result[~small] = betaincc(r[~small], n[~small] + 1, (r / (mean + r))[~small])
    return result


def log_mass(n: Floats, mean: Floats, psi: float) -> Floats:
    """The log of the negative binomial chance of n, for any real n ≥ 0."""
    r = 1 / max(psi, POISSON_PSI)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Loader's saddle-point form, in which no two large terms cancel.
        gap = (n - mean) / (r + mean)
        deviance = r * np.where(gap > -0.5, np.log1p(gap), np.log((r + n) / (r + mean)))
        ratio = (mean - n) / (r + mean) * r / n
        deviance += n * np.where(
            ratio > -0.5, np.log1p(ratio), np.log(mean / n * (r + n) / (r + mean))
        )
        rest = _stirling_error(r + n) - _stirling_error(r) - _stirling_error(n)
        positive = deviance + rest - np.log(2 * np.pi * n * (1 + n / r)) / 2
    return np.where(n == 0, -r * np.log1p(mean / r), positive)


def _stirling_error(x: Floats | float) -> Floats:
    x = np.asarray(x, float)
    v = 1 / np.maximum(x, 30) ** 2
    series = np.sqrt(v) * (1 / 12 - v * (1 / 360 - v / 1260))
    return np.where(
        x > 30, series, gammaln(x + 1) - (x + 0.5) * np.log(x) + x - np.log(2 * np.pi) / 2
    )


@compiled(error_model="numpy")
def _recur(p: Floats, total: float, psi: float, a: float, kappa: float, y: int) -> float:
    """Fill p with the chances of 0, 1, 2, ..., and return the log of the chance of y.

    With t = ψM and a = κs, the generating function is ₂F₁(1/ψ, a; κ; t(z - 1)), so that
    (tn + M)(n + a) p[n] = (n + 1)(((1 + 2t)n + κ + M + (a + 1)t) p[n+1] - (1 + t)(n + 2) p[n+2]).
    The chances are its minimal solution, which running it backwards finds (Miller's method).
    """
    t, top = psi * total, len(p) - 1
    p[top], later, log_y = 1.0, 0.0, 0.0
    for n in range(top - 1, -1, -1):
        if a < kappa:
            middle = (1 + 2 * t) * n + kappa + total + (a + 1) * t
            factor = (n + 1) / ((t * n + total) * (n + a))
            p[n] = max((middle * p[n + 1] - (1 + t) * (n + 2) * later) * factor, 0.0)
        else:
            p[n] = p[n + 1] * ((n + 1) * (1 + t) / (t * n + total))
        if n == y:
            log_y = np.log(max(p[n], 1e-300))
        if p[n] > 1e100:
            size = p[n]
            log_y -= np.log(size)
            for k in range(n, top + 1):
                p[k] /= size
            while top > n + 1 and p[top] < 1e-250:
                p[top] = 0.0
                top -= 1
        later = p[n + 1]
    mass = 0.0
    for n in range(top + 1):
        mass += p[n]
    for n in range(top + 1):
        p[n] *= 1 / mass
    return log_y - np.log(mass)


@compiled(error_model="numpy")
def _scan(laws: Floats, psi: float, answers: Floats) -> None:
    for j in range(len(laws)):
        p, y = np.empty(int(laws[j, 3])), int(laws[j, 4])
        log_y = _recur(p, laws[j, 0], psi, laws[j, 1], laws[j, 2], y)
        above = above_y = quantile = squares = below = overlap = 0.0
        for n in range(len(p) - 1, -1, -1):
            if n == y:
                above_y = above
            if above <= laws[j, 5]:
                quantile = n
            below += above * (n < y)
            overlap += above * above
            squares += p[n] * p[n] * (n > 0)
            above += p[n]
        for k, answer in enumerate((log_y, above_y, quantile, squares, below, overlap)):
            answers[j, k] = answer
        for n in range(min(len(p), answers.shape[1] - QUESTIONS)):
            answers[j, QUESTIONS + n] = p[n]


@dataclass(frozen=True)
class Answers:
    """For each law, with P its mass function, S its survival function and y a given count."""

    log_mass: Floats  # log P(y)
    above: Floats  # S(y)
    quantile: Floats  # the least n with S(n) ≤ tail
    squares: Floats  # Σ P(n)² over n > 0
    below: Floats  # Σ S(n) over n < y
    overlap: Floats  # Σ S(n)²
    head: Floats  # P(0), P(1), ...


def first_at_most(function: Callable[[Floats], Floats], tail: Floats, high: Floats) -> Floats:
    """The least whole n in [0, high] at which a falling `function` is at most `tail`."""
    low, high = np.full(np.shape(high), -1.0), np.ceil(high)
    while np.any(high - low > np.maximum(1, 1e-14 * high)):
        middle = np.where(high > 4 * low + 8, np.sqrt((low + 2) * high), (low + high) / 2)
        middle = np.maximum(np.floor(middle), 0)
        over = function(middle) > tail
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return high


def narrow_answers(laws: Floats, psi: float, head: int) -> Floats:
    """Tabulate each law, and give a row of its `Answers`, ending in its first `head` chances.

    A row of `laws` is (M, κs, κ, length of the table, y, tail). With κs = κ there is no clustering.
    """
    answers, lengths = np.zeros((len(laws), QUESTIONS + head)), laws[:, 3].astype(np.int64)
    over_runs(lambda i, j: _scan(laws[i:j], float(psi), answers[i:j]), offsets(lengths))
    return answers


def wide_answers(laws: Floats, psi: float, head: int, *, sums: bool) -> Floats:
    """The same for laws too wide to tabulate. The three sums are made only on request."""
    total, a, kappa, _, y, tail = laws.T
    mixtures = [_share_nodes(*law, psi) for law in zip(total, a, kappa, strict=True)]
    shares, chances = (np.concatenate(part) for part in zip(*mixtures, strict=True))
    starts = offsets(np.array([len(nodes) for nodes, _ in mixtures]))
    generated = GeneratedLaws(total, psi, 0.0, 0.0, starts[:-1], starts[1:], shares, chances)
    law = owners(starts)

    def log_chance(n: Floats) -> Floats:
        logs = log_mass(n[law], total[law] * shares, psi) + np.log(chances)
        return np.logaddexp.reduceat(logs, starts[:-1])

    answers = np.zeros((len(laws), QUESTIONS + head))
    answers[:, 0], answers[:, 1] = log_chance(y), generated.above(y)
    for n in range(head):
        answers[:, QUESTIONS + n] = np.exp(log_chance(np.full(len(laws), float(n))))
    if tail.min() < 1:
        answers[:, 2] = generated.quantile(tail)
    if sums:
        squares, answers[:, 5] = generated.pair_sums()
        answers[:, 3] = np.maximum(squares - np.exp(2 * log_chance(0 * y)), 0)
        answers[:, 4] = generated.below(y)
    return answers


def _share_nodes(total: float, a: float, kappa: float, psi: float) -> tuple[Floats, Floats]:
    """Nodes of S with their chances: the trapezoid rule in logit(S), with each tail in one node.

    Steps follow the narrower of S's own spread and the count's spread given S.
    """
    if a >= kappa:
        return np.ones(1), np.ones(1)
    b = kappa - a
    mode, spread = np.log(a / b), np.sqrt(1 / a + 1 / b)
    # Beyond these ends a count is as good as unchanged, and the density falls geometrically.
    low = max(mode - 8 * spread - 32 / a, -np.log(max(1e4 * total * (1 + psi), 1e7 * (1 + kappa))))
    high = min(mode + 8 * spread + 32 / b, np.log(1e7 * (1 + kappa)))
    low = min(low, high - 1e-3)
    step = 0.65 / np.sqrt(2 + 1 / spread**2 + 1 / (psi + 1 / total))
    logits = np.linspace(low, high, int(np.clip((high - low) / step + 2, 3, MOST_NODES)))
    logs = -a * np.logaddexp(0, -logits) - b * np.logaddexp(0, logits)
    chances, shares, step = np.exp(logs - logs.max()), expit(logits), logits[1] - logits[0]
    chances[[0, -1]] /= -np.expm1(-step * np.array([a, b]))
    shares[0] *= np.expm1(-a * step) / np.expm1(-(a + 1) * step)
    shares[-1] = 1 - (1 - shares[-1]) * np.expm1(-b * step) / np.expm1(-(b + 1) * step)
    kept = chances > 1e-16 * chances.max()
    return shares[kept], chances[kept] / chances[kept].sum()
