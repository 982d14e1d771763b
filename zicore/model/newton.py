"""Safeguarded Newton steps for a smooth objective with exact derivatives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from zicore.arrays import Floats

TOLERANCE = 1e-9  # of g'H⁻¹g, which is the squared distance to the optimum in standard errors
LEAST_CURVATURE = 1e-12


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An objective and its derivatives at `theta`."""

    theta: Floats
    value: float
    gradient: Floats
    hessian: Floats
    magnitude: float = field(default=0.0, kw_only=True)  # of the terms that cancel in `value`

    @classmethod
    def out_of_range(cls, theta: Floats) -> "Evaluation":
        """A point that no step may reach."""
        return cls(theta, -np.inf, np.zeros(len(theta)), -np.eye(len(theta)))

    @cached_property
    def _axes(self) -> tuple[Floats, Floats, Floats]:
        # Taking curvatures by their size makes every step go uphill, also near a saddle.
        curvatures, axes = np.linalg.eigh(-self.hessian)
        return np.abs(curvatures) + LEAST_CURVATURE, axes, axes.T @ self.gradient

    @property
    def decrement(self) -> float:
        """g'H⁻¹g: twice the gain that a full Newton step promises."""
        curvatures, _, slopes = self._axes
        return float(np.sum(slopes**2 / curvatures))

    @property
    def noise(self) -> float:
        """How far rounding alone can move the value."""
        return 1e-13 * (100 + abs(self.value)) + 1e-16 * self.magnitude

    def step(self, radius: float) -> Floats:
        """The Newton step, damped along its flattest axes until it is about `radius` long."""
        curvatures, axes, slopes = self._axes
        damping = 0.0
        for _ in range(50):
            moves = slopes / (curvatures + damping)
            length = np.linalg.norm(moves)
            if length <= 1.05 * radius:
                break
            sensitivity = np.sum((moves / length) ** 2 / (curvatures + damping))
            damping += (length / radius - 1) / sensitivity
        return axes @ moves

    def with_prior(self, precision: Floats) -> "Evaluation":
        """The objective plus the log of a normal prior about 0, less its constant."""
        shrinkage = precision * self.theta
        return Evaluation(
            self.theta,
            self.value - float(shrinkage @ self.theta) / 2,
            self.gradient - shrinkage,
            self.hessian - np.diag(precision),
            magnitude=self.magnitude,
        )


Objective = Callable[[Floats], Evaluation]


def climb(
    objective: Objective,
    start: Evaluation,
    *,
    steps: int,
    radius: float = 1.0,
    allowed: Callable[[Floats, Floats], float] | None = None,
) -> Evaluation:
    """Go uphill until the gradient vanishes, for at most `steps` trials, in a trust region.

    `allowed(theta, step)` is the share of a step that may be taken. A step cut by it is the last.
    """
    here = start
    for _ in range(steps):
        arrived = here.decrement < TOLERANCE
        step = here.step(radius)
        share = 1.0 if allowed is None else allowed(here.theta, step)
        step = share * step
        length = float(np.linalg.norm(step))
        promised = float(step @ here.gradient + step @ here.hessian @ step / 2)
        there = objective(here.theta + step)
        gain = there.value - here.value
        # Where rounding hides the gain, the gradient judges the step.
        if promised < 100 * here.noise and gain > -100 * here.noise:
            better = gain > 0 or there.decrement < here.decrement
            gain = promised if better else -1.0
        if gain > 0.5 * promised:
            radius = max(radius, 2 * length)
        elif not gain > 0.1 * promised:
            radius = length / 4
        if gain > 0:
            here = there
        if arrived or radius < 1e-12 or (gain > 0 and share < 1):
            break
    return here
