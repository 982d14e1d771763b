"""Maximising the likelihood: the paper's EM as written, and a faster way to the same optimum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from zicore.arrays import Floats
from zicore.model.kernel import Moments
from zicore.model.likelihood import Likelihood, StormTerms
from zicore.model.newton import TOLERANCE, Evaluation, climb

MAX_ITERATIONS = 500
RELATIVE_TOLERANCE = 1e-9  # the paper's, on the complete-data log-likelihood
SHORTFALL = 2e-5  # g'H⁻¹g above which a fit that has stopped is not called converged
LEAP_BELOW = 3e-3  # g'H⁻¹g: so little is left that a leap cannot pass an optimum that matters
EXACT_STEP = 1e-6  # this near a pass, its Hessian gives standard errors right to six digits

OnStep = Callable[[int, float], None]


@dataclass(frozen=True)
class Solution:
    """Where the search ended. `terms` is the log-likelihood there, without the slopes' prior."""

    terms: StormTerms
    converged: bool
    trace: tuple[float, ...]


class Search:
    """The current estimate with the last pass over the points, and the steps that improve it."""

    def __init__(
        self, likelihood: Likelihood, theta: Floats, prior: Floats, on_step: OnStep | None
    ) -> None:
        self.likelihood, self.prior, self.on_step = likelihood, prior, on_step
        self.beta = likelihood.layout.beta
        self.theta, self.passed_at, self.sums = theta, theta, likelihood.moments(theta)
        self.reach = 2.0  # how far from the last pass the second-order model is trusted
        self.trace: list[float] = []

    def terms(self) -> StormTerms:
        """The observed log-likelihood at the estimate."""
        terms = self.likelihood.at(self.theta, self.sums_near(self.theta))
        assert isinstance(terms, StormTerms), "no step out of range is ever accepted"
        return terms

    def model(self, theta: Floats, excess: Floats | None = None) -> Evaluation:
        """The objective under the second-order model of each log μ_j: exact at the last pass."""
        return self.likelihood.at(theta, self.sums_near(theta), excess).with_prior(self.prior)

    def record(self, value: float) -> None:
        """Add an iteration to the trace. Rounding in the last digits is not shown as a fall."""
        if self.trace and 0 < self.trace[-1] - value < 1e-11 * (100 + abs(value)):
            value = self.trace[-1]
        self.trace.append(value)
        if self.on_step:
            self.on_step(len(self.trace) - 1, value)

    def improve(self, here: Evaluation, excess: Floats | None, em_steps: int = 0) -> Evaluation:
        """Climb on the second-order model, then check with a pass, and cut back a step that fell.

        Returns `here` itself if no step helps.
        """
        model = partial(self.model, excess=excess)
        while self.reach > 1e-9:
            there = model(self._em_steps(em_steps)) if em_steps else here
            if self._distance(there.theta) < 0.99 * self.reach:
                there = climb(model, there, steps=60, allowed=self._allowed)
            distance, promised = self._distance(there.theta), there.value - here.value
            if distance < EXACT_STEP:
                self.theta = there.theta
                return there
            sums = self.likelihood.moments(there.theta)
            exact = self.likelihood.at(there.theta, sums, excess).with_prior(self.prior)
            gain = exact.value - here.value
            unseen = abs(gain) < 100 * here.noise and exact.decrement < here.decrement
            if gain > 0.5 * promised or unseen:
                self.reach = max(self.reach, 2 * distance)
            elif not gain > 0.1 * promised:
                self.reach = distance / 4
            if gain > 0 or unseen:
                self.theta, self.passed_at, self.sums = there.theta, there.theta, sums
                return exact
            if here.decrement < TOLERANCE:
                break
        return here

    def leap(self, before: Evaluation, here: Evaluation) -> Evaluation:
        """Follow a slope that runs off to its end, in one pass.

        There the objective is its limit less a·exp(-t), and a Newton step adds only 1 to t. The
        decrement is then all that is left to gain, and a leap that gains much else is not kept.
        """
        at = self.likelihood.layout
        theta, mean = here.theta.copy(), slice(at.alpha.start, at.beta.stop)
        theta[mean] += np.log(here.decrement / TOLERANCE) * (here.theta - before.theta)[mean]
        sums = self.likelihood.moments(theta)
        there = self.likelihood.at(theta, sums).with_prior(self.prior)
        gain = there.value - here.value
        if gain > 0 and abs((gain + there.decrement / 2) / here.decrement - 1) < 0.1:
            self.theta, self.passed_at, self.sums = theta, theta, sums
            return there
        return here

    def leave_plateau(self, here: Evaluation) -> Evaluation | None:
        """A higher point along a flat direction, reached without going down, if there is one.

        In log ψ, log κ, log φ or the logit of p, the gradient vanishes near a boundary even when
        the optimum lies inside.
        """
        free = np.delete(np.arange(len(here.theta)), self.beta)
        curvatures, axes = np.linalg.eigh(-here.hessian[np.ix_(free, free)])
        flat = axes.T[curvatures < 1e-4]
        for axis in (*flat, *-flat):
            for length in (1, 2, 4, 7, 10, 13, 16, 19, 22, 26, 30):
                theta = here.theta.copy()
                theta[free] += length * axis
                there = self.model(theta)
                if there.value > here.value + 1e-6:
                    self.theta = theta
                    return there
                if there.value < here.value - 1e-6:
                    break
        return None

    def solution(self, converged: bool) -> Solution:
        """The result so far."""
        return Solution(self.terms(), converged, tuple(self.trace))

    def _em_steps(self, most: int) -> Floats:
        """EM on the second-order model, while it gains quickly. An M-step is one Newton step."""
        theta, last = self.theta, -np.inf
        for _ in range(most):
            terms = self.likelihood.at(theta, self.sums_near(theta))
            if not isinstance(terms, StormTerms) or terms.value < last + 0.5:
                break
            complete = partial(self.model, excess=terms.posterior)
            theta = climb(complete, complete(theta), steps=1, allowed=self._allowed).theta
            last = terms.value
            if self._distance(theta) > 0.99 * self.reach:
                break
        return theta

    def sums_near(self, theta: Floats) -> Moments:
        """Each run's moments at θ, from the last pass."""
        return self.sums.moved((theta - self.passed_at)[self.beta])

    def _distance(self, theta: Floats) -> float:
        return float(np.abs(theta - self.passed_at)[self.beta].max(initial=0))

    def _allowed(self, theta: Floats, step: Floats) -> float:
        """The share of a step that stays within `reach` of the last pass."""
        away, move = (theta - self.passed_at)[self.beta], step[self.beta]
        over = np.abs(away + move) > self.reach
        room = self.reach - np.sign(move[over]) * away[over]
        shares = np.maximum(room, 0) / np.maximum(np.abs(move[over]), 1e-300)
        return float(shares.min(initial=1))


def fast_em(search: Search, max_iterations: int, *, is_near: bool = False) -> Solution:
    """EM steps and then Newton steps between passes, until the gradient vanishes.

    EM comes first so that the search heads for the optimum that the paper's algorithm reaches.
    A search that `is_near` an optimum already goes without.
    """
    here = search.model(search.theta)
    search.record(here.value)
    em_steps = 0 if is_near or search.likelihood.design.z is None else 3
    leap_below = LEAP_BELOW
    for _ in range(max_iterations):
        before, here = here, search.improve(here, None, em_steps)
        em_steps = 0
        falls_by_e = 0.3 * before.decrement < here.decrement < 0.45 * before.decrement
        if falls_by_e and 100 * TOLERANCE < here.decrement < leap_below:
            here, leap_below = search.leap(before, here), here.decrement / 20
        search.record(here.value)
        if _settled(before, here):
            if (higher := search.leave_plateau(here)) is None:
                return search.solution(here.decrement < SHORTFALL)
            here, search.reach = higher, 2.0
    return search.solution(False)


def plain_em(search: Search, max_iterations: int) -> Solution:
    """Algorithm 1: full M-steps, until the complete-data log-likelihood stops changing.

    That can happen short of the optimum, so `converged` also asks for a small gradient.
    """
    terms = search.terms()
    search.record(terms.with_prior(search.prior).value)
    complete = search.model(search.theta, terms.posterior)
    for _ in range(max_iterations):
        here, search.reach = complete, max(search.reach, 0.5)
        for _ in range(50):
            before, here = here, search.improve(here, terms.posterior)
            if _settled(before, here):
                break
        terms = search.terms()
        observed = terms.with_prior(search.prior)
        search.record(observed.value)
        last, complete = complete.value, search.model(search.theta, terms.posterior)
        if abs(complete.value - last) < RELATIVE_TOLERANCE * abs(last):
            at_optimum = observed.decrement < SHORTFALL and not search.leave_plateau(observed)
            return search.solution(at_optimum)
    return search.solution(False)


def _settled(before: Evaluation, after: Evaluation) -> bool:
    """Whether the step from `before` to `after` was the last one that can matter."""
    if after is before or after.decrement < TOLERANCE**1.5:
        return True
    return before.decrement < TOLERANCE and after.decrement < TOLERANCE
