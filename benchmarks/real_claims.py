"""Held-out scores of each step to the recommended model on four real sets, beside R's glmmTMB.

It needs the public files that ZICORE_TEST_DATA names. glmmTMB is left out where R lacks it.
"""

import os
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.measure import seconds
from tests.real_sets import real_set
from zicore import Split, compare, fit, read_set
from zicore.arrays import run_sums
from zicore.evaluation import intervals
from zicore.evaluation.scores import log_lifts
from zicore.fitting.defaults import default_formulas
from zicore.fitting.selection import Selection
from zicore.levels.grouping import group
from zicore.model.spec import PRESETS

DRAWS, RESAMPLES = 20_000, 4000
CALIFORNIA = (
    "log1p(rain) + log1p(peak_rain) + log(vapour) + log1p(earlier_rain) + soil + floodplain"
    " + coastal"
)
SETS = {  # the level, the folds of years (None holds out each storm), and the intensity
    "california": ("county", 4, CALIFORNIA),
    "philippines": ("region", 4, "log(wind) + log1p(rain) + log1p(track_km)"),
    "new york": ("community", 3, None),
    "hurricanes": ("county", None, "log(wind) + log1p(hours) + log1p(track_km)"),
}
CHOSEN_ON = ["california", "philippines", "new york"]  # the sets seen when the model was chosen
BEST = replace(PRESETS["recommended"].spec, zero="1")
MODELS = {
    "MZINB with an offset": PRESETS["mzinb-offset"].applied_to(BEST),
    "Point process, per home": PRESETS["policy"].applied_to(BEST),
    "The same, clustered": PRESETS["clustered"].applied_to(BEST),
    "Hotspots": replace(BEST, history=False, curves=False),
    "Hotspots and history": replace(BEST, curves=False),
    "Recommended": BEST,
    "Recommended, on averaged predictors": replace(BEST, model="mzinb"),
}


def open_set(name: str):
    folder = Path(os.environ["ZICORE_TEST_DATA"])
    return real_set(folder, "rain") if name == "new york" else read_set(folder / name)


def has_glmmtmb() -> bool:
    line = ["Rscript", "-e", "library(glmmTMB)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(line, capture_output=True).returncode
    )


def averaged(data, level: str, intensity: str) -> pd.DataFrame:
    """A row for each storm-region, with each predictor's mean over homes, standardised."""
    chosen = Selection(data, group(data, level), np.flatnonzero(data.scorable))
    encoding, grouping = chosen.encode(intensity), chosen.grouping
    x = chosen.region_covariates(encoding, encoding.columns).values.T
    return (
        pd.DataFrame((x - x.mean(axis=0)) / x.std(axis=0))
        .add_prefix("x")
        .assign(
            storm=data.storms["storm_id"]
            .iloc[chosen.storms]
            .repeat(np.diff(chosen.storm_starts))
            .values,
            place="at " + grouping.region[chosen.regions],
            homes=chosen.homes.in_runs(chosen.points.rows, chosen.starts),
            count=grouping.counts[chosen.regions],
            amount=0 if grouping.amounts is None else grouping.amounts[chosen.regions].clip(0),
        )
    )


def glmmtmb(rows: pd.DataFrame, train, *outcome: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "rows.csv"), Path(folder, "fit.csv")
        rows.assign(train=np.asarray(train, int)).to_csv(given, index=False)
        script = Path(__file__).with_name("glmmtmb.R")
        subprocess.run(["Rscript", script, given, found, *outcome], check=True)
        return rows.join(pd.read_csv(found))


def glmmtmb_scores(rows: pd.DataFrame, parts) -> pd.DataFrame:
    """By storm, as `storm_scores`. The RPS is from draws, without the bias of a finite sample."""
    rng, scores = np.random.default_rng(0), {}
    ranks = (2 * np.arange(DRAWS) - DRAWS + 1) / (DRAWS * (DRAWS - 1))
    for part in parts:
        fitted = glmmtmb(rows, rows["storm"].isin(part.train))
        if not fitted["converged"][0]:
            print(f"glmmTMB did not converge without storm {part.test[0]} and its fold.")
        for storm, own in fitted[fitted["storm"].isin(part.test)].groupby("storm"):
            sd, phi, p = own[["storm_sd", "phi", "p_zero"]].iloc[0]
            mean, y = np.exp(own["log_mean"].to_numpy()), own["count"].to_numpy()
            rates = rng.gamma(np.outer(rng.lognormal(0, sd, DRAWS), mean) / phi, phi)
            draws = np.sort(rng.poisson(rates) * (rng.random(rates.shape) >= p), axis=0)
            whole = np.array([0, len(y)])
            scores[storm] = {
                "rps": np.mean(np.abs(draws - y).mean(axis=0) - ranks @ draws),
                "log_lift": log_lifts(mean, own["homes"].to_numpy(float), y, whole)[0],
                "expected": (1 - p) * np.exp(sd**2 / 2) * mean.sum(),
                "claims": run_sums(y, whole)[0],
            }
    return pd.DataFrame.from_dict(scores, orient="index")


def trial_of(name: str):
    """A set, and the level, intensity and split on which it is judged."""
    data, (level, folds, intensity) = open_set(name), SETS[name]
    split = Split(folds=folds, fold_by="years") if folds else Split(folds=len(data.storms))
    return data, level, intensity or default_formulas(data)[0], split


def report(name: str, with_r: bool) -> np.ndarray | None:
    """Print a set's table. Gives the log of our RPS over glmmTMB's, then over resampled storms."""
    data, level, intensity, split = trial_of(name)
    first, *others = (replace(spec, intensity=intensity) for spec in MODELS.values())
    found = compare(data, level, first, against=others, split=split, joint=False)
    tables = dict(zip(MODELS, found.by_storm, strict=True))
    if with_r:
        rows = averaged(data, level, intensity)
        tables["glmmTMB"] = glmmtmb_scores(rows, split.partitions(data)).loc[
            found.by_storm[0].index
        ]
    best = tables["Recommended"]["rps"].to_numpy()
    print(f"\n{name.title()}, by {level}: {len(best)} storms, {split.label}\n")
    print(
        "| Model | RPS | Error that Recommended saves | Lift | Expected / observed |\n"
        + "|---" * 5
        + "|"
    )
    for model, table in tables.items():
        saved = intervals.error_saved(best, table["rps"].to_numpy()).text("{:.1%}".format)
        lift = intervals.lift_of(table["log_lift"].to_numpy()).text("{:.2f}".format)
        ratio = intervals.ratio_of_sums(*table[["expected", "claims"]].to_numpy(float).T)
        print(
            f"| {model} | {table['rps'].mean():,.4g} | {saved} | {lift} | "
            f"{ratio.text('{:.2f}'.format)} |"
        )
    if not with_r:
        return None
    if name == "california":
        theirs = median(glmmtmb(rows, np.ones(len(rows)))["seconds"][0] for _ in range(3))
        ours = median(
            seconds(fit, data, level, replace(BEST, intensity=intensity)) for _ in range(5)
        )
        print(
            f"\nA fit with errors: {ours:.2f} s, and glmmTMB's {theirs:.1f} s, "
            f"{theirs / ours:.0f} times as long."
        )
    picks = np.random.default_rng(0).integers(len(best), size=(1 + RESAMPLES, len(best)))
    picks[0] = np.arange(len(best))
    return np.log(best[picks].sum(axis=1) / tables["glmmTMB"]["rps"].to_numpy()[picks].sum(axis=1))


if __name__ == "__main__":
    with_r = has_glmmtmb()
    logs = {name: report(name, with_r) for name in SETS}
    for names in (CHOSEN_ON, list(SETS)) if with_r else ():
        saved = 1 - np.exp(np.mean([logs[name] for name in names], axis=0))
        low, high = np.quantile(saved[1:], [0.025, 0.975])
        print(
            f"\nIn the geometric mean of {', '.join(names)}, RPS is {saved[0]:.1%} below glmmTMB's "
            f"({low:.1%} to {high:.1%})."
        )
