"""Whether about as many claims came as the forecasts expected."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import equal_classes, run_sums
from zicore.evaluation.intervals import Interval, ratio_of_sums
from zicore.evaluation.scores import known_counts, storm_generator
from zicore.evaluation.validation import Trial

SIMULATIONS = 2000
CLASSES = 8
FAR_OFF = 2  # times too many or too few
ENOUGH_CLAIMS = 20  # below this, a factor of 2 is a handful of claims


@dataclass(frozen=True, eq=False)
class ExpectedClaims:
    """Claims over all storms. `p_value` is how often right forecasts would miss by as much.

    `classes` groups the storms by their expected claims. Each row has `storms`, `expected` and
    `observed`, with the `lower` and `upper` limits that hold 95% of the forecasts' own outcomes.
    """

    expected: float
    observed: int
    ratio: Interval
    p_value: float
    classes: pd.DataFrame

    @property
    def is_far_off(self) -> bool:
        """Wide enough ranges excuse any miss, so a large one counts whatever its p-value."""
        fewer, more = sorted((self.expected, self.observed))
        return more >= ENOUGH_CLAIMS and more > FAR_OFF * fewer


def expected_claims(trial: Trial, *, seed: int = 0) -> ExpectedClaims:
    """Set the storms' summed claims against sums drawn from the forecasts."""
    laws = [each.law.totals() for each in trial.predictions]
    expected = np.concatenate([law.mean for law in laws])
    observed = np.concatenate([run_sums(known_counts(p), p.law.starts) for p in trial.predictions])
    classes = equal_classes(expected, CLASSES)
    simulated, of_storm = np.zeros((classes.max() + 1, SIMULATIONS)), iter(classes)
    for law, prediction in zip(laws, trial.predictions, strict=True):
        for i, storm_id in enumerate(prediction.storm_ids):
            draws = law.draw(i, SIMULATIONS, storm_generator(storm_id, seed))
            simulated[next(of_storm)] += draws[:, 0]
    sums, came = simulated.sum(axis=0), int(observed.sum())
    as_far = min(np.sum(sums <= came), np.sum(sums >= came))
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=1, method="inverted_cdf")
    table = {
        "storms": np.bincount(classes),
        "expected": np.bincount(classes, expected),
        "observed": np.bincount(classes, observed),
    }
    return ExpectedClaims(
        expected=float(expected.sum()),
        observed=came,
        ratio=ratio_of_sums(expected, observed),
        p_value=min(1.0, 2 * (1 + int(as_far)) / (1 + SIMULATIONS)),
        classes=pd.DataFrame(table | {"lower": lower, "upper": upper}),
    )
