"""The non-randomised probability integral transform (PIT) of Czado, Gneiting and Held.

A count y is spread evenly between F(y - 1) and F(y). If the forecasts are right, the mean of these
distributions is uniform. Bands come from storms drawn from the forecasts themselves, so they allow
for the dependence between a storm's regions.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from zicore.arrays import Floats, Ints, run_sums
from zicore.evaluation.scores import in_range, known_counts
from zicore.evaluation.validation import Trial
from zicore.forecasting.together import storm_generator

STEPS = 40
GRID = np.arange(STEPS + 1) / STEPS
BINS = 10
SIMULATIONS = 200
REGIONS_AT_ONCE = 200
RANGES = (0.5, 0.8, 0.9, 0.95)


@dataclass(frozen=True, eq=False)
class Pit:
    """The mean distribution function on `GRID`, as observed and in each simulation."""

    observed: Floats
    simulated: Floats
    inside: Floats  # the share of counts within each of `RANGES`, ends included

    def histogram(self) -> pd.DataFrame:
        """The density in each bin, which should be 1, with a pointwise 95% band."""
        edges = slice(None, None, STEPS // BINS)
        table = {"from": GRID[edges][:-1], "to": GRID[edges][1:]}
        densities = (BINS * np.diff(curve[..., edges]) for curve in (self.observed, self.simulated))
        return pd.DataFrame(table | _with_band("density", *densities))

    def quantiles(self) -> pd.DataFrame:
        """The Q-Q plot: each `pit` value is the PIT's quantile at the level `uniform`."""
        return pd.DataFrame({"pit": GRID} | _with_band("uniform", self.observed, self.simulated))

    def coverage(self) -> pd.DataFrame:
        """For each range, the share of counts `inside` it, and the share of the PIT (`coverage`).

        Whole-number ranges hold more than they promise. The PIT's share allows for that.
        """
        held = self._held(np.array(RANGES), "coverage")
        return pd.DataFrame({"range": RANGES, "inside": self.inside} | held)

    def reliability(self) -> pd.DataFrame:
        """For central ranges of every width, the share that they `forecast` and that `observed`."""
        widths = GRID[::2]
        return pd.DataFrame({"forecast": widths} | self._held(widths, "observed"))

    def _held(self, widths: Floats, name: str) -> dict[str, Floats]:
        tails = np.rint((1 - widths) / 2 * STEPS).astype(int)
        shares = (c[..., STEPS - tails] - c[..., tails] for c in (self.observed, self.simulated))
        return _with_band(name, *shares)

    @property
    def p_value(self) -> float:
        """How often simulated storms stray at least as far from the uniform, at any point."""
        observed, simulated = (
            np.abs(c - GRID).max(axis=-1) for c in (self.observed, self.simulated)
        )
        return float((1 + np.sum(simulated >= observed - 1e-12)) / (1 + SIMULATIONS))


def pit(trial: Trial, of: Literal["totals", "regions"] = "totals", *, seed: int = 0) -> Pit:
    """The PIT of storm totals, as in the paper, or of region counts."""
    observed, simulated = np.zeros(len(GRID)), np.zeros((SIMULATIONS, len(GRID)))
    inside, size = np.zeros(len(RANGES)), 0
    for prediction in trial.predictions:
        law, counts = prediction.law, known_counts(prediction)
        if of == "totals":
            law, counts = law.totals(), run_sums(counts, law.starts)
        below, up_to = law.cdf(counts - 1), law.cdf(counts)
        observed += _pit_curves(below, up_to).sum(axis=0)
        inside += [in_range(below, up_to, level).sum() for level in RANGES]
        size += len(counts)
        batches = np.flatnonzero(np.diff(law.starts[:-1] // REGIONS_AT_ONCE)) + 1
        for storms in np.split(np.arange(len(prediction.storm_ids)), batches):
            generators = {i: storm_generator(prediction.storm_ids[i], seed) for i in storms}
            draws = [law.draw(i, SIMULATIONS, rng) for i, rng in generators.items()]
            simulated += _simulate(np.hstack(draws))
    return Pit(observed / size, simulated / size, inside / size)


def pit_of_amounts(below: Floats, up_to: Floats, draws: Floats) -> Pit:
    """From the chances of less than each outcome and of no more, and `SIMULATIONS` draws."""
    ranks = np.unique(draws, return_inverse=True)[1].reshape(draws.shape)
    inside = np.array([in_range(below, up_to, level).mean() for level in RANGES])
    return Pit(_pit_curves(below, up_to).mean(axis=0), _simulate(ranks) / len(below), inside)


def _pit_curves(below: Floats, up_to: Floats) -> Floats:
    """Each count's distribution function on the grid."""
    curves = np.clip((GRID - below[:, None]) / np.maximum(up_to - below, 1e-300)[:, None], 0, 1)
    curves[:, -1] = 1  # also for a count so far out that F(y - 1) rounds to 1
    return curves


def _simulate(draws: Ints) -> Floats:
    """Each draw's summed distribution functions, with F taken from the draws of each region."""
    size, regions = draws.shape
    keys = np.minimum(draws, 2**40 - 1) + (np.arange(regions) << 40)
    distinct, which, repeats = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    up_to = np.cumsum(repeats) / size - (distinct >> 40)
    chosen = csr_array((np.ones(len(which)), which, np.arange(size + 1) * regions))
    return chosen @ _pit_curves(up_to - repeats / size, up_to)


def _with_band(name: str, observed: Floats, simulated: Floats) -> dict[str, Floats]:
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0)
    return {name: observed, "lower": lower, "upper": upper}
