"""Whether one model's scores are lower than another's, storm by storm."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, ndtr, stdtrit

from zicore.arrays import Floats

TIE = 1e-10  # scores this close, relative to their size, differ only by rounding
EQUAL = "equal in every storm"


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The mean of model - baseline with its 95% interval, and two one-sided tests that it is
    below 0. `note` says why a figure is NaN.
    """

    difference: float
    lower: float
    upper: float
    dm_statistic: float
    dm_p_value: float
    wins: int
    ties: int
    losses: int
    binomial_p_value: float
    note: str

    @property
    def sign(self) -> int:
        """-1 if the model's score is clearly lower, 1 if clearly higher, and else 0."""
        return int(self.lower > 0) - int(self.upper < 0)


def difference(model: Floats, baseline: Floats, *, among: int = 1) -> Difference:
    """The Diebold-Mariano test for independent storms, and the sign test without its ties.

    If this is one `among` several differences, its interval is widened so that all of theirs hold
    together 95 times in 100 (Bonferroni).
    """
    with np.errstate(invalid="ignore"):
        gaps = np.where(np.isclose(model, baseline, rtol=TIE, atol=0), 0.0, model - baseline)
    wins, losses, size = int(np.sum(gaps < 0)), int(np.sum(gaps > 0)), len(gaps)
    note = _why_untestable(gaps)
    error = np.nan if note else gaps.std(ddof=1) / np.sqrt(size)
    with np.errstate(invalid="ignore"):
        mean = float(gaps.mean()) if size else np.nan
    margin = stdtrit(size - 1, 1 - 0.025 / among) * error
    return Difference(
        difference=mean,
        lower=mean - margin,
        upper=mean + margin,
        dm_statistic=mean / error,
        dm_p_value=ndtr(mean / error),
        wins=wins,
        ties=size - wins - losses,
        losses=losses,
        binomial_p_value=bdtrc(wins - 1, wins + losses, 0.5) if wins + losses else np.nan,
        note=note,
    )


def _why_untestable(gaps: Floats) -> str:
    if not len(gaps):
        return "no storm has this score"
    if not np.isfinite(gaps).all():
        return "a model gave an observed count no chance"
    if not gaps.any():
        return EQUAL
    if len(gaps) < 2:
        return "one test storm is too few for a test"
    return "the same difference in every storm" if np.ptp(gaps) == 0 else ""
