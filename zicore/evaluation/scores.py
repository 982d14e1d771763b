"""Each storm's scores. Lower is better for all of them."""

import numpy as np
import pandas as pd
import xxhash

from zicore.arrays import Floats, Ints, offsets, run_sums
from zicore.evaluation.joint_scores import ENERGY_ORDERS, VARIOGRAM_ORDERS, joint_scores
from zicore.evaluation.validation import Trial
from zicore.fitting.prediction import Prediction
from zicore.model.counts import CountLaw
from zicore.threads import over_runs

DRAWS = 1000
JOINT_SCORES = {
    **{f"energy_{order:g}": f"Energy score, order {order:g}" for order in ENERGY_ORDERS},
    **{f"variogram_{order:g}": f"Variogram score, order {order:g}" for order in VARIOGRAM_ORDERS},
}
SCORES = {
    "mae": "Mean absolute error",
    "rmse": "Root mean square error",
    "spearman": "Spearman correlation",
    "quadratic": "Quadratic score",
    "spherical": "Spherical score",
    "rps": "Ranked probability score",
    "log": "Log score",
    **JOINT_SCORES,
}


def storm_scores(trial: Trial, *, joint: bool = True, seed: int = 0) -> pd.DataFrame:
    """A row for each storm: the `SCORES` but Spearman, each a mean over the storm's regions.

    Also `claims`, `expected`, `regions`, the joint `loglik`, how many regions' counts lie in
    their 90% range (`covered`), and whether the total does (`total_covered`). `joint=False`
    leaves out the scores that need draws.
    """
    tables = []
    for prediction in trial.predictions:
        table = pd.DataFrame(_exact_scores(prediction.law, known_counts(prediction)))
        if joint:
            table[list(JOINT_SCORES)] = _drawn_scores(prediction, seed)
        tables.append(table.set_axis(pd.Index(prediction.storm_ids, name="storm_id")))
    return pd.concat(tables)


def pooled_spearman(trial: Trial) -> float:
    """The rank correlation of expected and observed counts over all storm-regions.

    NaN if either is constant. Means that differ only by rounding count as tied.
    """
    fraction, exponent = np.frexp(trial.regions["mean"].to_numpy())
    expected = pd.Series(np.ldexp(fraction.round(11), exponent)).rank()
    observed = trial.regions["observed"].rank()
    return expected.corr(observed) if min(expected.nunique(), observed.nunique()) > 1 else np.nan


def known_counts(prediction: Prediction) -> Ints:
    """The observed counts of a trial's prediction."""
    assert prediction.counts is not None, "a trial holds only storms whose claims are known"
    return prediction.counts


def storm_generator(storm_id: str, seed: int) -> np.random.Generator:
    """A storm's own stream, so that neither its fold nor the order of storms changes its draws."""
    return np.random.default_rng([seed, xxhash.xxh32_intdigest(storm_id.encode())])


def in_range(below: Floats, up_to: Floats, level: float = 0.9) -> np.ndarray:
    """Whether counts y lie in their central range, ends included, given F(y - 1) and F(y)."""
    return (up_to >= (1 - level) / 2) & (below < (1 + level) / 2)


def _exact_scores(law: CountLaw, counts: Ints) -> dict[str, np.ndarray]:
    sizes, totals = np.diff(law.starts), run_sums(counts, law.starts)

    def mean(values: Floats) -> Floats:
        return run_sums(values, law.starts) / sizes

    def covered(of: CountLaw, y: Ints) -> np.ndarray:
        return in_range(of.cdf(y - 1), of.cdf(y))

    error, log_chance = law.mean - counts, law.log_pmf(counts)
    squares, ranked = law.score_sums(counts)
    return {
        "claims": totals,
        "expected": run_sums(law.mean, law.starts),
        "regions": sizes,
        "loglik": law.joint_logpmf(counts),
        "covered": run_sums(covered(law, counts).astype(int), law.starts),
        "total_covered": covered(law.totals(), totals),
        "mae": mean(np.abs(error)),
        "rmse": np.sqrt(mean(error**2)),
        "quadratic": mean(squares - 2 * np.exp(log_chance)),
        "spherical": mean(-np.exp(log_chance) / np.sqrt(squares)),
        "rps": mean(ranked),
        "log": mean(-log_chance),
    }


def _drawn_scores(prediction: Prediction, seed: int) -> Floats:
    law, counts = prediction.law, known_counts(prediction)
    scores = np.empty((len(law.p), len(JOINT_SCORES)))

    def work(first: int, last: int) -> None:
        for i in range(first, last):
            draws = law.draw(i, DRAWS, storm_generator(prediction.storm_ids[i], seed))
            scores[i] = joint_scores(draws, counts[law.starts[i] : law.starts[i + 1]])

    over_runs(work, offsets(DRAWS * np.diff(law.starts)))
    return scores
