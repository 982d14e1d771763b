"""Every check of one model's forecasts, and what they add up to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.data.stormset import StormSet
from zicore.evaluation import reliability, residuals
from zicore.evaluation.loss_scores import LossScores, loss_scores
from zicore.evaluation.pit import Pit, pit
from zicore.evaluation.scores import total_scores
from zicore.evaluation.validation import Trial, counting_homes
from zicore.evaluation.verdicts import NEGLIGIBLE_GAIN, ONE_STORM, Contest, times
from zicore.findings import Finding
from zicore.fitting.fit import FEW_STORMS
from zicore.labels import counted

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagnostics:
    """The results of the checks: small tables, which a page can keep without the predictions."""

    label: str
    n_storms: int
    is_held_out: bool
    zeros_observed: int
    zeros_expected: float
    claims: residuals.ExpectedClaims
    against_homes: Contest
    totals: Pit
    regions: Pit
    binned: pd.DataFrame
    isotonic: reliability.Reliability
    rootogram: pd.DataFrame
    by_region: pd.DataFrame
    by_covariate: pd.DataFrame
    losses: LossScores | None
    findings: tuple[Finding, ...]

    @property
    def has_zeros(self) -> bool:
        """Whether a storm with no claims came or was expected, so that there is one to check."""
        return self.zeros_observed > 0 or self.zeros_expected >= 0.5

    @property
    def checks(self) -> dict[str, float]:
        """Each check's p-value: how often right forecasts would look at least this wrong."""
        return {
            **({"its chances of no claims": self.isotonic.p_value} if self.has_zeros else {}),
            "its ranges for storm totals": self.totals.p_value,
            "its ranges by region": self.regions.p_value,
            **({"its ranges for losses": self.losses.pit.p_value} if self.losses else {}),
        }

    @property
    def is_calibrated(self) -> bool:
        """Whether it passes the `checks`, and about as many claims came as it expected."""
        least = min(*self.checks.values(), self.claims.p_value)
        return least > SIGNIFICANCE and not self.claims.is_far_off

    @property
    def is_useful(self) -> bool:
        """Whether it clearly beats counting homes on totals or places, and loses on neither."""
        signs = self.against_homes.sign("total_rps"), self.against_homes.sign("lift")
        return -1 in signs and 1 not in signs

    @property
    def is_proven(self) -> bool:
        """Whether it is calibrated and useful, on enough storms that it did not see."""
        is_tested = self.is_held_out and self.n_storms >= FEW_STORMS
        return is_tested and self.is_calibrated and self.is_useful

    @property
    def advice(self) -> str:
        """What to do with the model, in one sentence. Too little evidence is no approval."""
        if min(*self.checks.values(), self.claims.p_value) <= SIGNIFICANCE:
            return "Do not plan on its ranges yet."
        for score, question in (("total_rps", "storm totals"), ("lift", "placing claims")):
            if self.against_homes.sign(score) > 0:
                return f"Do not plan on it yet: counting homes beats it on {question}."
        if not self.is_held_out:
            return "Check held-out storms before you plan on it: it was fitted to these."
        if self.n_storms < FEW_STORMS:
            storms = counted(self.n_storms, "test storm")
            return f"Treat it as unproven: {storms} can reveal only a large fault."
        if not self.is_useful:
            return "Expect no more of it than of counting homes."
        if self.claims.is_far_off:
            return "Plan on its ranges, and not on its expected claims."
        return "Plan on its ranges."

    @property
    def verdict(self) -> str:
        """The `advice`, then the claims that came and any check that failed."""
        failed = [name for name, p in self.checks.items() if p <= SIGNIFICANCE]
        checks = "No check of its ranges finds a fault."
        if failed:
            checks = f"I{_joined(failed)[1:]} are off by more than chance explains."
        elif self.claims.p_value <= SIGNIFICANCE:
            checks = "It passes the other checks."
        return f"{self.advice} “{self.label}” {self._expected()} {checks}"

    @property
    def usefulness(self) -> str:
        """Plain words on whether the model does better than counting homes."""
        if self.n_storms < 2:
            return f"It cannot be set against a model that only counts homes: {ONE_STORM}."
        contest = self.against_homes
        totals, places = (_standing(contest, score) for score in ("total_rps", "lift"))
        parts = [f"{totals} on storm totals (error {contest.change('total_rps')})"]
        if not np.isnan(lift := contest.lifts[0].value):
            gain = f"a claim's region is {times(lift)} times as likely, in the typical storm"
            parts.append(f"{places} at placing claims ({gain})")
        return f"Against a model that only counts homes, it is {', and it is '.join(parts)}."

    def _expected(self) -> str:
        claims = self.claims
        said = f"expected {counted(round(claims.expected), 'claim')}"
        if claims.p_value <= SIGNIFICANCE:
            return f"{said}, but {claims.observed:,} came: more of a miss than chance explains."
        if claims.is_far_off:
            return f"{said}, but {claims.observed:,} came: a large miss that its wide ranges allow."
        return f"{said}, and {claims.observed:,} came."


def diagnose(trial: Trial, data: StormSet, *, seed: int = 0) -> Diagnostics:
    """Run every check on a trial's storms."""
    chances, happened = reliability.zero_forecasts(trial)
    scores = total_scores(trial), total_scores(counting_homes(trial, data))
    losses = loss_scores(trial, seed=seed)
    return Diagnostics(
        label=trial.label,
        n_storms=len(chances),
        is_held_out=trial.is_held_out,
        zeros_observed=int(happened.sum()),
        zeros_expected=float(chances.sum()),
        claims=residuals.expected_claims(trial, seed=seed),
        against_homes=Contest(trial.label, "Counting homes", *scores),
        totals=pit(trial, "totals", seed=seed),
        regions=pit(trial, "regions", seed=seed),
        binned=reliability.binned(chances, happened),
        isotonic=reliability.isotonic(chances, happened, np.random.default_rng(seed)),
        rootogram=residuals.rootogram(trial),
        by_region=residuals.by_region(trial),
        by_covariate=residuals.by_covariate(trial, data),
        losses=losses,
        findings=(*trial.findings, *(losses.findings if losses else ())),
    )


def totals_are_off(trial: Trial, *, seed: int = 0) -> bool:
    """Whether one of `diagnose`'s checks of the storms' totals fails."""
    claims = residuals.expected_claims(trial, seed=seed)
    if (
        claims.is_far_off
        or min(claims.p_value, pit(trial, "totals", seed=seed).p_value) <= SIGNIFICANCE
    ):
        return True
    zeros = reliability.isotonic(*reliability.zero_forecasts(trial), np.random.default_rng(seed))
    return zeros.p_value <= SIGNIFICANCE


def _standing(contest: Contest, score: str) -> str:
    if sign := contest.sign(score):
        return "better" if sign < 0 else "worse"
    return "not clearly better" if contest.gain(score).value >= NEGLIGIBLE_GAIN else "no better"


def _joined(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)
