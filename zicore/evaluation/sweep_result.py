"""What a sweep found: scores by level, and whether finer claims data pays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.evaluation.difference import difference
from zicore.evaluation.intervals import UNKNOWN, Interval, error_saved, lift_of
from zicore.evaluation.scores import SCORES
from zicore.evaluation.verdicts import NO_LIFT, Contest, losses, times
from zicore.findings import Finding
from zicore.labels import listed
from zicore.levels.level import Level

# Skill is a ratio, so it needs scores that cannot be negative.
SWEPT_SCORES = {
    "lift": "Lift over counting homes",
    "total_rps": "Error of storm totals",
    **{name: SCORES[name] for name in ("rps", "log", "mae")},
    "joint_log": "Joint log score",
}


@dataclass(frozen=True, eq=False)
class SweptLevel:
    """One level of a sweep. `scores` holds each model's scores by storm, the model first.

    A level that could not be fitted has none, and says why in `failure`.
    """

    level: Level
    scores: dict[str, pd.DataFrame]
    coefficients: pd.DataFrame | None = None
    doubtful: bool = False
    failure: str | None = None

    @property
    def own(self) -> pd.DataFrame:
        """The model's scores."""
        return next(iter(self.scores.values()))


@dataclass(frozen=True, eq=False)
class Sweep:
    """The `steps` that have finished, in the order of `levels`, which is from fine to coarse."""

    levels: tuple[Level, ...]
    score_level: Level
    steps: tuple[SweptLevel, ...]

    @property
    def scored(self) -> list[SweptLevel]:
        """The finished steps that did not fail."""
        return [step for step in self.steps if step.failure is None]

    def scores(self, score: str = "rps") -> pd.DataFrame:
        """A row for each level and model: its lift or mean score, as `value`.

        A baseline's row also has the model's `skill` against it, with a 95% interval.
        """
        rows = []
        for step in self.scored:
            for at, (model, table) in enumerate(step.scores.items()):
                gain = _skill(step.own, table, score) if at else UNKNOWN
                where = step.level.name, step.level.label, self.score_level.name
                rows.append((*where, model, at > 0, score, _value(table, score), *gain))
        names = ["level", "label", "scored_at", "model", "is_baseline", "score", "value"]
        return pd.DataFrame(rows, columns=[*names, "skill", "lower", "upper"])

    def coefficients(self) -> pd.DataFrame:
        """The slopes of the intensity at each level, fitted to the training storms."""
        return pd.concat([step.coefficients for step in self.scored], ignore_index=True)

    def answer(self, score: str = "lift", rival: str | None = None) -> str:
        """Whether finer claims data pays: the finest level against the coarsest.

        Both are fixed before any score is seen, so their plain 95% interval holds. The
        figures of the baseline named `rival` follow.
        """
        finest, coarsest = self.scored[0], self.scored[-1]
        if finest is coarsest or not len(_own(finest, score)):
            return "This set cannot show whether finer claims data pays."
        ends = self._ends()
        gain, sign = ends.gain(score), ends.sign(score)
        head = {-1: "pays", 0: "shows no clear gain", 1: "does not pay"}[sign]
        measure, shown = ("lift", times) if score == "lift" else ("error", "{:,.4g}".format)
        fine, coarse = (shown(_value(step.own, score)) for step in (finest, coarsest))
        limits = f" (95% interval {gain.lower:+.1%} to {gain.upper:+.1%})"
        beside = ""
        if rival is not None:
            theirs = (shown(_value(step.scores[rival], score)) for step in (finest, coarsest))
            beside = f" That of “{rival}” goes from {' to '.join(theirs)}."
        return (
            f"Finer claims data {head}. The {measure} of “{next(iter(finest.scores))}” is {fine} "
            f"when fitted at {finest.level.label} and {coarse} at {coarsest.level.label}, a gain "
            f"of {gain.value:+.1%}{limits * bool(np.isfinite(gain.lower))}.{beside}"
        )

    def clearly_worse(self, score: str) -> list[SweptLevel]:
        """The levels that lose to a better one by more than chance explains.

        The best level is known only afterwards, so every pair of levels could have been the one
        tested, and the intervals allow for that. Half of the 5% chance of a false alarm goes to
        these, and half to `answer`.
        """
        best = self._best(score)
        return [
            step
            for step in self.scored
            if step is not best
            and (
                self._beats(best.own, step.own, score)
                or (step is self.scored[-1] and self._ends().sign(score) < 0)
            )
        ]

    def verdict(self, score: str = "rps") -> str:
        """Which level serves the model best, which come close, and any baseline that beats it."""
        model, first = next(iter(self.scored[0].scores)), self.scored[0]
        if len(self.scored) == 1:
            return f"“{model}” could be fitted at only one level: {first.level.label}."
        if not (storms := len(_own(first, score))):
            return f"There is no lift, since {NO_LIFT}. Choose another score."
        best, worse = self._best(score), self.clearly_worse(score)
        close = [step.level.label for step in self.scored if step not in (best, *worse)]
        if not worse:
            rest = "No other level is clearly worse."
        elif len(close) > len(worse):
            rest = f"Clearly worse: {listed(step.level.label for step in worse)}. The rest are not."
        elif close:
            rest = f"Not clearly worse: {listed(close)}."
        else:
            rest = "The others are clearly worse."
        is_best = "places claims best" if score == "lift" else "has its lowest error"
        return (
            f"On {storms:,} held-out storms, “{model}” {is_best} when fitted at "
            f"{best.level.label}. {rest}{self._better_baseline(best, score)}"
        )

    def _best(self, score: str) -> SweptLevel:
        return min(self.scored, key=lambda step: _own(step, score).mean())

    def _ends(self) -> Contest:
        return Contest("finest", "coarsest", self.scored[0].own, self.scored[-1].own)

    def _beats(self, one: pd.DataFrame, other: pd.DataFrame, score: str) -> bool:
        levels, baselines = len(self.scored), len(self.scored[0].scores) - 1
        # Each level could be set against any other, and against the best of each baseline.
        claims = levels * (levels - 1) + levels * baselines
        return difference(losses(one, score), losses(other, score), among=claims).sign < 0

    def _better_baseline(self, best: SweptLevel, score: str) -> str:
        entries = [(step, *entry) for step in self.scored for entry in step.scores.items()]
        step, name, table = min(entries, key=lambda entry: losses(entry[2], score).mean())
        if table is best.own:
            return ""
        better = "places them better" if score == "lift" else "has a lower error"
        doubt = "" if self._beats(table, best.own, score) else ", which could be chance"
        return f" “{name}” {better} still, fitted at {step.level.label}{doubt}."

    @property
    def findings(self) -> list[Finding]:
        """Levels that failed, and levels whose fits are in doubt."""
        findings = [
            Finding("sweep_level_failed", f"{step.level.label} is left out. {step.failure}")
            for step in self.steps
            if step.failure
        ]
        if doubtful := [step.level.label for step in self.steps if step.doubtful]:
            message = (
                f"A fit did not converge, or has a term that ran off, at: {listed(doubtful)}. "
                "Its scores count as they are. Shrinkage usually steadies it."
            )
            findings.append(Finding("sweep_fit_doubtful", message, suggests_shrink=True))
        return findings


def _own(step: SweptLevel, score: str) -> Floats:
    return losses(step.own, score)


def _skill(model: pd.DataFrame, baseline: pd.DataFrame, score: str) -> Interval:
    if score == "lift":
        return Contest("", "", model, baseline).gain(score)
    return error_saved(losses(model, score), losses(baseline, score))


def _value(table: pd.DataFrame, score: str) -> float:
    return lift_of(table["log_lift"].to_numpy()).value if score == "lift" else table[score].mean()
