"""Plain sentences on which of two models did better, from their `storm_scores`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.evaluation.difference import EQUAL, Difference, difference
from zicore.evaluation.intervals import Interval, lift_of
from zicore.fitting.fit import FEW_STORMS
from zicore.labels import counted

NEGLIGIBLE_GAIN = 0.0005  # it would be printed as 0.0%
QUESTIONS = {"total_rps": "How many", "lift": "Where", "rps": "By region"}
ONE_STORM = "one test storm is too few to rank anything"
NO_LIFT = "no storm has claims and two or more regions with homes"


@dataclass(frozen=True, eq=False)
class Contest:
    """A model and a baseline, each with a row of scores for each of the same storms."""

    name: str
    other: str
    ours: pd.DataFrame
    theirs: pd.DataFrame

    def gap(self, score: str) -> Difference:
        """The model's loss less the baseline's: below 0 is a win."""
        return difference(losses(self.ours, score), losses(self.theirs, score))

    def gain(self, score: str) -> Interval:
        """The gap as a share of the baseline's lift or error: above 0 is a win."""
        gap = self.gap(score)
        wins = -np.array([gap.difference, gap.upper, gap.lower])
        with np.errstate(all="ignore"):
            if score == "lift":
                shares = np.expm1(wins)
            else:
                shares = np.minimum(wins / self.theirs[score].mean(), 1)
        return Interval(*(shares + 0.0).tolist())

    def sign(self, score: str) -> int:
        """-1 for a clear win and 1 for a clear loss. A gap too small to print is neither."""
        return self.gap(score).sign if abs(self.gain(score).value) >= NEGLIGIBLE_GAIN else 0

    def gains(self) -> dict[str, float]:
        """The gain on each of `QUESTIONS`, as the columns of a row."""
        named = (self.gain(score).named(f"{score}_gain") for score in QUESTIONS)
        return {column: value for each in named for column, value in each.items()}

    @property
    def lifts(self) -> tuple[Interval, Interval]:
        """The model's lift and the baseline's."""
        return lift(self.ours), lift(self.theirs)

    def overall(self) -> str:
        """By the ranked probability score of the regions' counts."""
        gap, storms = self.gap("rps"), len(self.ours)
        if gap.note:
            return f"“{self.name}” cannot be ranked against “{self.other}”: {gap.note}."
        return (
            f"{self._outcome(gap.sign, storms)} on {storms:,} held-out storms{_if_few(storms)}: "
            f"its error (ranked probability score) is {self.change('rps')}{_if_unclear(gap.sign)}."
        )

    def how_many(self) -> str:
        """By the ranked probability score of storm totals."""
        return self._on_totals("total_rps", "totals")

    def how_much(self) -> str:
        """By the continuous ranked probability score of storms' losses."""
        return self._on_totals("loss_crps", "losses")

    def where(self) -> str:
        """By lift, in which every storm counts alike, however many claims it had."""
        gap, (ours, theirs) = self.gap("lift"), self.lifts
        if np.isnan(ours.value):
            return f"The models cannot be ranked on placing claims: {NO_LIFT}."
        lifts = (
            f"made a claim's region {times(ours.value)} times as likely as counting homes does in "
            f"the typical storm, against {times(theirs.value)}"
        )
        if gap.note:
            return f"{self._unranked(gap, 'placing claims')}: it {lifts}."
        sign, storms = self.sign("lift"), self.ours["log_lift"].count()
        return (
            f"{self._outcome(sign, storms)} on placing the claims of {counted(storms, 'storm')}"
            f"{_if_few(storms)}: it {lifts}."
        )

    def change(self, score: str) -> str:
        """The model's mean score beside the baseline's, such as "12.0% lower"."""
        ours, theirs = self.ours[score].mean(), self.theirs[score].mean()
        with np.errstate(all="ignore"):
            ratio = np.divide(ours, theirs)
        if ratio > 3:
            return f"{times(ratio)} times as large"
        return f"{abs(ratio - 1):.1%} {'lower' if ours < theirs else 'higher'}"

    def _on_totals(self, score: str, what: str) -> str:
        gap, sign, storms = self.gap(score), self.sign(score), len(self.ours)
        if gap.note:
            return f"{self._unranked(gap, f'storm {what}')}."
        return (
            f"{self._outcome(sign, storms)} on the {what} of {counted(storms, 'storm')}"
            f"{_if_few(storms)}: its error is {self.change(score)}{_if_unclear(sign)}."
        )

    def _unranked(self, gap: Difference, question: str) -> str:
        if gap.note == EQUAL:
            return f"“{self.name}” ties with “{self.other}” on {question}, in every storm"
        return f"“{self.name}” cannot be ranked against “{self.other}” on {question} ({gap.note})"

    def _outcome(self, sign: int, storms: int) -> str:
        """Which model to use, and the opening of the sentence that says why."""
        choose = "Lean towards" if storms < FEW_STORMS else "Prefer"
        if sign < 0:
            return f"{choose} “{self.name}”. It beats “{self.other}”"
        if sign > 0:
            return f"{choose} “{self.other}”. “{self.name}” loses to it"
        return f"No clear winner. “{self.name}” was tested against “{self.other}”"


def losses(table: pd.DataFrame, score: str) -> Floats:
    """A score by storm, lower being better. For lift it is minus the log, where there is one."""
    return (-table["log_lift"].dropna() if score == "lift" else table[score]).to_numpy()


def lift(table: pd.DataFrame) -> Interval:
    """The lift of a model's scores by storm."""
    return lift_of(table["log_lift"].to_numpy())


def times(ratio: float) -> str:
    """A ratio near 1 to two decimals, and any other to three digits."""
    if np.isnan(ratio):
        return "–"
    if 100 <= ratio < 1e9:
        return f"{ratio:,.0f}"
    return f"{ratio:.2f}" if 0.1 <= ratio < 10 else f"{ratio:.3g}"


def _if_few(storms: int) -> str:
    return " (too few to be sure)" if storms < FEW_STORMS else ""


def _if_unclear(sign: int) -> str:
    return "" if sign else ", which could be chance"
