"""Every check of one model's calibration, and what they add up to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.data.stormset import StormSet
from zicore.evaluation import reliability, residuals
from zicore.evaluation.pit import Pit, pit
from zicore.evaluation.validation import Trial
from zicore.evaluation.verdicts import FEW_STORMS
from zicore.findings import Finding

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagnostics:
    """Small tables that outlive the predictions they were made from."""

    label: str
    n_storms: int
    zeros_observed: int
    zeros_expected: float
    totals: Pit
    regions: Pit
    binned: pd.DataFrame
    isotonic: reliability.Reliability
    rootogram: pd.DataFrame
    by_region: pd.DataFrame
    by_covariate: pd.DataFrame
    findings: tuple[Finding, ...]

    @property
    def checks(self) -> dict[str, float]:
        """Each check's p-value: how often right forecasts would look at least this wrong."""
        return {
            "its chances of no claims": self.isotonic.p_value,
            "its storm totals": self.totals.p_value,
            "its counts by region": self.regions.p_value,
        }

    @property
    def verdict(self) -> str:
        """Plain words on which of the model's forecasts agree with what happened."""
        passed = [name for name, p in self.checks.items() if p > SIGNIFICANCE]
        failed = [name for name in self.checks if name not in passed]
        parts = [f"{_joined(passed)} are consistent with what happened"] * bool(passed)
        parts += [f"{_joined(failed)} are off by more than chance explains"] * bool(failed)
        few = " So few storms can reveal only a large fault." * (self.n_storms < FEW_STORMS)
        return f"“{self.label}”: {', but '.join(parts)}.{few}"


def diagnose(trial: Trial, data: StormSet, *, seed: int = 0) -> Diagnostics:
    """Run every check on a trial's storms."""
    chances, happened = reliability.zero_forecasts(trial)
    return Diagnostics(
        label=trial.label,
        n_storms=len(chances),
        zeros_observed=int(happened.sum()),
        zeros_expected=float(chances.sum()),
        totals=pit(trial, "totals", seed=seed),
        regions=pit(trial, "regions", seed=seed),
        binned=reliability.binned(chances, happened),
        isotonic=reliability.isotonic(chances, happened, np.random.default_rng(seed)),
        rootogram=residuals.rootogram(trial),
        by_region=residuals.by_region(trial),
        by_covariate=residuals.by_covariate(trial, data),
        findings=trial.findings,
    )


def _joined(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)
