"""Each storm's scores. Lower is better, but for the lift and the log-likelihood."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import xlogy

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.evaluation.joint_scores import ENERGY_ORDERS, VARIOGRAM_ORDERS, joint_scores
from zicore.evaluation.validation import Trial
from zicore.fitting.prediction import Prediction
from zicore.forecasting.together import storm_generator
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

    Also the columns of `total_scores`, the number of `regions`, the joint `loglik`, and how many
    regions' counts lie in their 90% range (`covered`). `joint=False` leaves out the scores that
    need draws.
    """
    parts = [total_scores(trial), _by_storm(trial, _region_scores)]
    if joint:
        parts.append(_by_storm(trial, partial(_drawn_scores, seed=seed)))
    return pd.concat(parts, axis=1)


def total_scores(trial: Trial) -> pd.DataFrame:
    """How many and where, for each storm. These need no region's distribution, and so are quick.

    The columns are `claims`, `expected`, `total_rps`, whether the total lies in its 90% range
    (`total_covered`), and `log_lift`.
    """
    return _by_storm(trial, _total_scores)


def log_lifts(means: Floats, homes: Floats, counts: Ints, starts: Ints) -> Floats:
    """Each storm's Σ (n_j / N)·log(s_j / h_j): s is the forecast's shares, and h those of homes.

    Regions with no homes are left out. NaN for a storm with no claims, or fewer than two regions.
    """
    housed, storm = homes > 0, owners(starts)

    def shares(values: np.ndarray) -> Floats:
        kept = np.where(housed, values, 0.0)
        return kept / run_sums(kept, starts)[storm]

    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(housed, shares(np.maximum(means, 1e-200)) / shares(homes), 1.0)
        lifts = run_sums(xlogy(shares(counts), ratios), starts)
    return np.where(run_sums(housed.astype(int), starts) > 1, lifts.round(14), np.nan)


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


def in_range(below: Floats, up_to: Floats, level: float = 0.9) -> np.ndarray:
    """Whether counts y lie in their central range, ends included, given F(y - 1) and F(y)."""
    return (up_to >= (1 - level) / 2) & (below < (1 + level) / 2)


def _by_storm(trial: Trial, score: Callable[[Prediction], dict[str, np.ndarray]]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(score(each), index=pd.Index(each.storm_ids, name="storm_id"))
        for each in trial.predictions
    )


def _total_scores(prediction: Prediction) -> dict[str, np.ndarray]:
    starts, counts, law = prediction.law.starts, known_counts(prediction), prediction.law.totals()
    means, homes = (prediction.regions[name].to_numpy(float) for name in ("mean", "n_exposure"))
    totals = run_sums(counts, starts)
    return {
        "claims": totals,
        "expected": run_sums(means, starts),
        "total_rps": law.score_sums(totals)[1],
        "total_covered": in_range(law.cdf(totals - 1), law.cdf(totals)),
        "log_lift": log_lifts(means, homes, counts, starts),
    }


def _region_scores(prediction: Prediction) -> dict[str, np.ndarray]:
    law, counts = prediction.law, known_counts(prediction)
    sizes = np.diff(law.starts)

    def mean(values: Floats) -> Floats:
        return run_sums(values, law.starts) / sizes

    error, log_chance, up_to = law.mean - counts, law.log_pmf(counts), law.cdf(counts)
    chance, (squares, ranked) = np.exp(log_chance), law.score_sums(counts)
    return {
        "regions": sizes,
        "loglik": law.joint_logpmf(counts),
        "covered": run_sums(in_range(up_to - chance, up_to).astype(int), law.starts),
        "mae": mean(np.abs(error)),
        "rmse": np.sqrt(mean(error**2)),
        "quadratic": mean(squares - 2 * chance),
        "spherical": mean(-chance / np.sqrt(squares)),
        "rps": mean(ranked),
        "log": mean(-log_chance),
    }


def _drawn_scores(prediction: Prediction, seed: int) -> dict[str, np.ndarray]:
    law, counts = prediction.law, known_counts(prediction)
    scores = np.empty((len(prediction.storm_ids), len(JOINT_SCORES)))

    def work(first: int, last: int) -> None:
        for i in range(first, last):
            draws = law.draw(i, DRAWS, storm_generator(prediction.storm_ids[i], seed))
            scores[i] = joint_scores(draws, counts[law.starts[i] : law.starts[i + 1]])

    over_runs(work, offsets(DRAWS * np.diff(law.starts)))
    return dict(zip(JOINT_SCORES, scores.T, strict=True))
