"""The error of storms' losses on three real sets, beside a Tweedie mixed model in R's glmmTMB.

It needs the public files that ZICORE_TEST_DATA names. Tweedie is left out where R lacks glmmTMB.
Name sets as arguments to run only those.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.real_claims import BEST, averaged, glmmtmb, has_glmmtmb, trial_of
from zicore import compare
from zicore.evaluation import intervals
from zicore.evaluation.loss_scores import at_average_claim, crps, observed_losses
from zicore.labels import money
from zicore.model.losses import LossLaw

DRAWS = 20_000
OURS, GIVEN = "Our counts and amounts", "Given the true counts: our amounts"


def given_counts(trial) -> pd.DataFrame:
    """By storm, once its counts are known: our error and range, and the average claim's error."""
    rng, rows = np.random.default_rng(0), {}
    for fit, prediction in zip(trial.fits, trial.predictions, strict=True):
        costs, outcomes = prediction.costs, observed_losses(prediction.costs)
        for i, (storm, came) in enumerate(zip(prediction.storm_ids, outcomes, strict=True)):
            regions = slice(*costs.starts[i : i + 2])
            claims = costs.claims[regions].astype(int)
            counts = np.tile(claims, (DRAWS if claims.any() else 2, 1))
            law = LossLaw(fit.amounts.estimate, costs.stakes[regions], prediction.law.psi, counts)
            totals = law.draw(rng).sum(axis=1)
            low, high = np.quantile(totals, [0.05, 0.95])
            rows[storm] = {
                "ours": crps(totals, came),
                "average": abs(claims.sum() * fit.amounts.average - came),
                "expected": claims @ law.per_claim,
                "claims": claims.sum(),
                "inside": low <= came <= high,
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def tweedie(rows: pd.DataFrame, parts, observed: pd.Series) -> pd.Series:
    """Each storm's error. A region's total is a Poisson number of gammas, so the storm's is drawn
    from those.
    """
    rng, errors = np.random.default_rng(0), {}
    rows = rows[rows["homes"] > 0].reset_index(drop=True)
    for part in parts:
        fitted = glmmtmb(rows, rows["storm"].isin(part.train), "amount")
        if not fitted["converged"][0]:
            print(f"Tweedie did not converge without storm {part.test[0]} and its fold.")
        tested = fitted[fitted["storm"].isin(observed.index.intersection(part.test))]
        for storm, own in tested.groupby("storm"):
            sd, phi, p = own[["storm_sd", "phi", "power"]].iloc[0]
            mean = np.outer(rng.lognormal(0, sd, DRAWS), np.exp(own["log_mean"]))
            events = rng.poisson(mean ** (2 - p) / (phi * (2 - p)))
            draws = rng.gamma(events * (2 - p) / (p - 1), phi * (p - 1) * mean ** (p - 1))
            errors[storm] = crps(draws.sum(axis=1), observed[storm])
    return pd.Series(errors)[observed.index]


def report(name: str, with_r: bool) -> None:
    data, level, intensity, split = trial_of(name)
    found = compare(data, level, replace(BEST, intensity=intensity), split=split, joint=False)
    trial, ours = found.trials[0], found.losses.by_storm
    given, observed = given_counts(trial).loc[ours.index], ours["observed_loss"]
    errors = {}
    if with_r:
        errors["Tweedie"] = tweedie(
            averaged(data, level, intensity), split.partitions(data), observed
        )
    errors |= {
        "MZINB × the average claim": found.loss_contest().theirs["loss_crps"],
        "Our counts × the average claim": at_average_claim(trial, trial)["loss_crps"],
        OURS: ours["loss_crps"],
        "Given the true counts: × the average claim": given["average"],
        GIVEN: given["ours"],
    }
    print(f"\n{name.title()}, by {level}: {len(ours)} storms, {split.label}\n")
    print("| Forecast | CRPS | Error that our amounts save |\n|---|---|---|")
    for label, error in errors.items():
        own = errors[GIVEN if label.startswith("Given") else OURS]
        saved = intervals.error_saved(own.to_numpy(), error.to_numpy()).text("{:.1%}".format)
        print(f"| {label} | {money(error.mean(), digits=3)} | {saved} |")
    large = given[given["claims"] >= 5]
    ratios = (
        intervals.ratio_of_sums(each.to_numpy(), observed.to_numpy()).text("{:.2f}".format)
        for each in (ours["expected_loss"], given["expected"])
    )
    print(
        f"\nExpected over observed loss: {next(ratios)}, and given the counts {next(ratios)}. The "
        f"90% ranges held {ours['loss_covered'].mean():.0%} of all storms, and given the counts "
        f"{large['inside'].sum()} of the {len(large)} with five claims or more."
    )


if __name__ == "__main__":
    with_r = has_glmmtmb()
    for name in sys.argv[1:] or ("california", "new york", "hurricanes"):
        report(name, with_r)
