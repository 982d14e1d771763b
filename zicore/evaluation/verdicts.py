"""Plain sentences on which of two models did better, from their `storm_scores`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.evaluation.difference import Difference, difference
from zicore.evaluation.intervals import Interval, lift_of
from zicore.labels import counted

FEW_STORMS = 20
NO_LIFT = "no storm has claims and two or more regions with homes"


@dataclass(frozen=True, eq=False)
class Contest:
    """A model and a baseline, each with a row of scores for each of the same storms."""

    name: str
    other: str
    ours: pd.DataFrame
    theirs: pd.DataFrame

    def gap(self, score: str) -> Difference:
        """The model's score less the baseline's."""
        return difference(self.ours[score].to_numpy(), self.theirs[score].to_numpy())

    @property
    def lift_gap(self) -> Difference | None:
        """The baseline's log lift less the model's, so that below 0 is a win, as in any score."""
        ours, theirs = (each["log_lift"].dropna().to_numpy() for each in (self.ours, self.theirs))
        return difference(theirs, ours) if len(ours) else None

    @property
    def lift_ratio(self) -> Interval:
        """The model's lift over the baseline's."""
        return lift_of((self.ours["log_lift"] - self.theirs["log_lift"]).to_numpy())

    def overall(self) -> str:
        """By the ranked probability score of the regions' counts."""
        gap, storms = self.gap("rps"), len(self.ours)
        if gap.note:
            return f"“{self.name}” cannot be ranked against “{self.other}”: {gap.note}."
        return (
            f"{self._outcome(gap)} on {storms:,} held-out storms{_if_few(storms)}: its error "
            f"(ranked probability score) is {self.change('rps')}{_if_unclear(gap)}."
        )

    def how_many(self) -> str:
        """By the ranked probability score of storm totals."""
        gap, storms = self.gap("total_rps"), len(self.ours)
        if gap.note:
            return f"“{self.name}” cannot be ranked against “{self.other}” on totals: {gap.note}."
        return (
            f"{self._outcome(gap)} on the totals of {counted(storms, 'storm')}{_if_few(storms)}: "
            f"its error is {self.change('total_rps')}{_if_unclear(gap)}."
        )

    def where(self) -> str:
        """By lift."""
        if (gap := self.lift_gap) is None:
            return f"The models cannot be ranked on placing claims: {NO_LIFT}."
        ours, theirs = (lift_of(each["log_lift"].to_numpy()) for each in (self.ours, self.theirs))
        lifts = (
            f"made a claim's region {times(ours.value)} times as likely as counting homes does, "
            f"against {times(theirs.value)}"
        )
        if gap.note:
            return (
                f"“{self.name}” cannot be ranked against “{self.other}” on placing claims "
                f"({gap.note}): it {lifts}."
            )
        storms = self.ours["log_lift"].count()
        return (
            f"{self._outcome(gap)} on placing the claims of {counted(storms, 'storm')}"
            f"{_if_few(storms)}: it {lifts}."
        )

    def change(self, score: str) -> str:
        """The model's mean score beside the baseline's, such as "12.0% lower"."""
        ours, theirs = self.ours[score].mean(), self.theirs[score].mean()
        with np.errstate(all="ignore"):
            ratio = np.divide(ours, theirs)
        if ratio > 3:
            return f"{ratio:,.3g} times as large"
        return f"{abs(ratio - 1):.1%} {'lower' if ours < theirs else 'higher'}"

    def _outcome(self, gap: Difference) -> str:
        verb = "beats" if gap.upper < 0 else "loses to"
        verb = verb if gap.is_clear else "is too close to call with"
        return f"“{self.name}” {verb} “{self.other}”"


def times(ratio: float) -> str:
    """A ratio near 1 to two decimals, and any other to three digits."""
    if np.isnan(ratio):
        return "–"
    return f"{ratio:.2f}" if 0.1 <= ratio < 10 else f"{ratio:,.3g}"


def _if_few(storms: int) -> str:
    return " (too few to be sure)" if storms < FEW_STORMS else ""


def _if_unclear(gap: Difference) -> str:
    return "" if gap.is_clear else ", which could be chance"
