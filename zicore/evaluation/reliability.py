"""Whether storms given a chance q of no claims have none about that often."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from zicore.arrays import Bools, Floats, equal_classes, run_sums
from zicore.evaluation.scores import known_counts
from zicore.evaluation.validation import Trial

BINS = 20
SIMULATIONS = 400


@dataclass(frozen=True, eq=False)
class Reliability:
    """The isotonic (CORP) curve of Dimitriadis, Gneiting and Jordan, and its split of the Brier
    score into miscalibration - discrimination + uncertainty.

    `curve` has `forecast` and `observed`, with the pointwise 95% band that right forecasts would
    give. `p_value` is how often they would show at least this miscalibration.
    """

    curve: pd.DataFrame
    brier: float
    miscalibration: float
    discrimination: float
    uncertainty: float
    p_value: float


def zero_forecasts(trial: Trial) -> tuple[Floats, Bools]:
    """Each storm's chance of no claims, and whether it had none."""
    chances = [each.law.totals().p_zero for each in trial.predictions]
    totals = [run_sums(known_counts(each), each.law.starts) for each in trial.predictions]
    return np.concatenate(chances), np.concatenate(totals) == 0


def binned(chances: Floats, happened: Bools) -> pd.DataFrame:
    """The paper's 20 quantile bins. Equal chances share a bin, so there may be fewer."""
    table = pd.DataFrame({"forecast": chances, "observed": happened.astype(float)})
    groups = table.groupby(equal_classes(chances, BINS))
    return groups.mean().assign(storms=groups.size()).reset_index(drop=True)


def isotonic(chances: Floats, happened: Bools, rng: np.random.Generator) -> Reliability:
    """The curve that needs no choice of bins."""
    levels, which, sizes = np.unique(chances.round(12), return_inverse=True, return_counts=True)

    def recalibrate(events: np.ndarray) -> tuple[Floats, float]:
        shares = events / sizes
        curve = isotonic_regression(shares, weights=sizes).x
        return curve, sizes @ ((levels - shares) ** 2 - (curve - shares) ** 2) / len(chances)

    curve, miscalibration = recalibrate(np.bincount(which, happened))
    simulated = [recalibrate(rng.binomial(sizes, levels)) for _ in range(SIMULATIONS)]
    lower, upper = np.quantile([each[0] for each in simulated], [0.025, 0.975], axis=0)
    as_bad = sum(each[1] >= miscalibration - 1e-12 for each in simulated)
    brier, uncertainty = float(np.mean((chances - happened) ** 2)), float(happened.var())
    return Reliability(
        curve=pd.DataFrame({"forecast": levels, "observed": curve, "lower": lower, "upper": upper}),
        brier=brier,
        miscalibration=miscalibration,
        discrimination=uncertainty + miscalibration - brier,
        uncertainty=uncertainty,
        p_value=(1 + as_bad) / (1 + SIMULATIONS),
    )
