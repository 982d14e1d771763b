"""The result of a sweep of levels, and whether it shows that finer claims data pays."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from zicore.evaluation.difference import difference
from zicore.evaluation.intervals import UNKNOWN, Interval, error_saved
from zicore.evaluation.scores import SCORES
from zicore.evaluation.splits import Split
from zicore.evaluation.validation import attributed
from zicore.evaluation.verdicts import NO_LIFT, ONE_STORM, Contest, lift, losses, times
from zicore.findings import Finding
from zicore.fitting.fit import FEW_STORMS
from zicore.glossary import LIFT
from zicore.labels import figure, listed
from zicore.levels.level import Level

# Skill is a ratio, so it needs scores that cannot be negative.
SWEPT_SCORES = {
    "lift": "Lift over counting homes",
    "total_rps": "Error of storm totals",
    **{name: SCORES[name] for name in ("rps", "log", "mae")},
    "joint_log": "Joint log score",
}
NEGLIGIBLE = 0.01  # of a score: a gain that may be clear, and is not worth buying
# A figure in a warning, with the two wordings of a ratio. A quoted name is matched to be kept.
_FIGURE = re.compile(r"(\B'[^']*')|about [\d.,]+ times what|more than|\b\d[\d.,]*")


@dataclass(frozen=True, eq=False)
class SweptLevel:
    """One level of a sweep. `scores` holds each model's scores by storm, the model first.

    `warnings` pairs each warning with the model that raised it. A level that could not be fitted
    has no scores, and says why in `failure`. `n_regions` counts the storm-regions of the set.
    """

    level: Level
    scores: dict[str, pd.DataFrame]
    n_regions: int = 0
    coefficients: pd.DataFrame | None = None
    warnings: tuple[tuple[str, Finding], ...] = ()
    failure: str | None = None

    @property
    def model(self) -> pd.DataFrame:
        """The scores of the swept model."""
        return next(iter(self.scores.values()))

    def joined(self, more: "SweptLevel") -> "SweptLevel":
        """With the further models or slopes of `more`."""
        if self.failure:
            return self
        slopes = [each for each in (self.coefficients, more.coefficients) if each is not None]
        return replace(
            self,
            scores=self.scores | more.scores,
            coefficients=pd.concat(slopes, ignore_index=True) if slopes else None,
            warnings=(*self.warnings, *more.warnings),
        )


@dataclass(frozen=True, eq=False)
class Sweep:
    """The `steps` that have finished, in the order of `levels`.

    `baselines_to_come` are those that will be joined to it, for which its tests already allow.
    """

    levels: tuple[Level, ...]
    score_level: Level
    steps: tuple[SweptLevel, ...]
    split: Split = field(default_factory=Split)
    data_title: str = ""
    synthetic: bool = False
    baselines_to_come: int = 0

    @cached_property
    def scored(self) -> list[SweptLevel]:
        """The finished steps that did not fail, from fine to coarse."""
        fitted = (step for step in self.steps if step.failure is None)
        return sorted(fitted, key=lambda step: -step.n_regions)

    def joined(self, more: "Sweep") -> "Sweep":
        """With the further models or slopes of a sweep of the same levels."""
        further = {step.level: step for step in more.steps}
        steps = (s.joined(further[s.level]) if s.level in further else s for s in self.steps)
        came = max(len(step.scores) for step in more.steps)
        to_come = max(self.baselines_to_come - came, 0)
        return replace(self, steps=tuple(steps), baselines_to_come=to_come)

    def scores(self, score: str = "rps") -> pd.DataFrame:
        """A row for each level and model: its lift or mean score, as `value`.

        A baseline's row also has the model's `skill` against it, with a 95% interval.
        """
        rows = []
        for step in self.scored:
            for at, (model, table) in enumerate(step.scores.items()):
                gain = _skill(step.model, table, score) if at else UNKNOWN
                where = step.level.name, step.level.label, self.score_level.name
                rows.append((*where, model, at > 0, score, _value(table, score), *gain))
        names = ["level", "label", "scored_at", "model", "is_baseline", "score", "value"]
        return pd.DataFrame(rows, columns=[*names, "skill", "lower", "upper"])

    def coefficients(self) -> pd.DataFrame:
        """The slopes of the intensity at each level, fitted to the training storms."""
        tables = [step.coefficients for step in self.scored if step.coefficients is not None]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

    def answer(self, score: str = "lift", rival: str | None = None) -> str:
        """Whether finer claims data pays: the finest level against the coarsest.

        Both are fixed before any score is seen, so their plain 95% interval holds. The
        figures of the baseline named `rival` follow.
        """
        finest, coarsest = self.scored[0], self.scored[-1]
        if finest is coarsest or len(losses(finest.model, score)) < 2:
            return "This set cannot show whether finer claims data pays."
        ends = self._ends()
        gain, sign = ends.gain(score), ends.sign(score)
        head = {-1: "pays", 0: "shows no clear gain", 1: "does not pay"}[sign]
        if sign and max(-gain.lower, gain.upper) < NEGLIGIBLE:
            head = "changes next to nothing"
        measure, shown = (LIFT.phrase, times) if score == "lift" else ("error", figure)
        fine, coarse = (shown(_value(step.model, score)) for step in (finest, coarsest))
        rest = "."
        if np.isfinite(gain.lower):
            rest = f" (95% interval {gain.lower:+.1%} to {gain.upper:+.1%})."
        if rival is not None:
            theirs = (shown(_value(step.scores[rival], score)) for step in (finest, coarsest))
            rest += f" That of “{rival}” goes from {' to '.join(theirs)}."
        return (
            f"Finer claims data {head}. The {measure} of “{next(iter(finest.scores))}” is {fine} "
            f"when fitted at {finest.level.label} and {coarse} at {coarsest.level.label}, a gain "
            f"of {gain.value:+.1%}{rest}"
        )

    def clearly_worse(self, score: str) -> list[SweptLevel]:
        """The levels that lose to a better one by more than chance explains.

        Any level could have turned out best, so the intervals are widened for every pair of levels.
        These tests get half of the 5% chance of a false alarm, and `answer` gets the other half.
        """
        best = self._best(score)
        return [
            step
            for step in self.scored
            if step is not best
            and (
                self._beats(best.model, step.model, score)
                or (step is self.scored[-1] and self._ends().sign(score) < 0)
            )
        ]

    def verdict(self, score: str = "rps") -> str:
        """Which level serves the model best, which come close, and any baseline that beats it."""
        model, first = next(iter(self.scored[0].scores)), self.scored[0]
        if len(self.scored) == 1:
            return f"“{model}” was fitted at only one level: {first.level.label}."
        if not (storms := len(losses(first.model, score))):
            return f"There is no lift, since {NO_LIFT}. Choose another score."
        if storms < 2:
            return f"The levels cannot be ranked: {ONE_STORM}. Test on more storms, or in folds."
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
        few = " (too few to be sure)" if storms < FEW_STORMS else ""
        advice = f"{'Lean towards fitting' if few else 'Fit'} at {best.level.label}."
        return (
            f"{advice if worse else 'Choose the level that suits your work.'} "
            f"On {storms:,} held-out storms{few}, “{model}” {is_best} when fitted at "
            f"{best.level.label}. {rest}{self._better_baseline(best, score)}"
        )

    def _best(self, score: str) -> SweptLevel:
        return min(self.scored, key=lambda step: losses(step.model, score).mean())

    def _ends(self) -> Contest:
        return Contest("finest", "coarsest", self.scored[0].model, self.scored[-1].model)

    def _beats(self, one: pd.DataFrame, other: pd.DataFrame, score: str) -> bool:
        levels = len(self.scored)
        baselines = max(len(step.scores) for step in self.scored) - 1 + self.baselines_to_come
        # Each level could be set against any other, and against the best of each baseline.
        pairs = levels * (levels - 1) + levels * baselines
        return difference(losses(one, score), losses(other, score), among=pairs).sign < 0

    def _better_baseline(self, best: SweptLevel, score: str) -> str:
        entries = [(step, *entry) for step in self.scored for entry in step.scores.items()]
        step, name, table = min(entries, key=lambda entry: losses(entry[2], score).mean())
        if table is best.model:
            return ""
        better = "places them better" if score == "lift" else "has a lower error"
        doubt = "" if self._beats(table, best.model, score) else ", which could be chance"
        return f" “{name}” {better} still, fitted at {step.level.label}{doubt}."

    @property
    def findings(self) -> list[Finding]:
        """Levels that failed, and each warning once, with its levels. Lost claims come first."""
        return self._findings(lambda warning: warning)

    @property
    def brief_findings(self) -> list[Finding]:
        """The same for people to read: warnings that differ only in their figures are one."""

        def without_figures(warning: Finding) -> Finding:
            return replace(warning, message=_FIGURE.sub(r"\1", warning.message))

        return self._findings(without_figures)

    def _findings(self, kind_of: Callable[[Finding], Finding]) -> list[Finding]:
        findings = [
            Finding("sweep_level_failed", f"{step.level.label} is left out. {step.failure}")
            for step in self.steps
            if step.failure
        ]
        raised: dict[Finding, list[tuple[str, str, Finding]]] = {}
        for step in self.scored:
            for model, warning in step.warnings:
                raised.setdefault(kind_of(warning), []).append((step.level.label, model, warning))
        compared = list(self.scored[0].scores) if self.scored else []
        # The swept model's warnings go before those that only its baselines raised.
        for sources in sorted(
            raised.values(), key=lambda s: all(m != compared[0] for _, m, _ in s)
        ):
            levels, models, wordings = ([*dict.fromkeys(s)] for s in zip(*sources, strict=True))
            where = "every level" if len(levels) == len(self.scored) > 1 else ", ".join(levels)
            # The swept model's own figures, if it has the warning.
            level, model, warning = min(sources, key=lambda source: source[1] != compared[0])
            if len(wordings) > 1:
                example = f"{warning.message} These figures are those of “{model}” at {level}."
                warning = replace(warning, message=example)
            if {*compared} <= {*models}:
                findings.append(replace(warning, message=f"Fitted at {where}: {warning.message}"))
            else:
                whose = f"{', '.join(models)}, fitted at {where}"
                findings.append(attributed(warning, whose, is_rival=compared[0] not in models))
        return sorted(findings, key=lambda each: each.code != "claims_without_exposure")

    def to_dict(self) -> dict[str, Any]:
        """The report that `zicore sweep --json` prints."""
        model, baseline, *_ = self.scored[0].scores
        levels = [
            {
                "level": step.level.name,
                "label": step.level.label,
                "n_regions": step.n_regions,
                **{
                    score: {
                        "model": _value(step.model, score),
                        "baseline": _value(step.scores[baseline], score),
                    }
                    for score in SWEPT_SCORES
                },
            }
            for step in self.steps
            if step.failure is None
        ]
        return {
            "model": model,
            "baseline": baseline,
            "score_level": self.score_level.name,
            "split": self.split.to_dict(),
            "synthetic": self.synthetic,
            "n_test_storms": len(self.scored[0].model),
            "verdict": f"{self.answer(self.leading_score, baseline)} "
            f"{self.verdict(self.leading_score)}",
            "levels": levels,
            "findings": [finding.to_dict() for finding in self.findings],
        }

    @property
    def leading_score(self) -> str:
        """Lift, or the ranked probability score where no storm has a lift."""
        return "lift" if len(losses(self.scored[0].model, "lift")) else "rps"


def _skill(model: pd.DataFrame, baseline: pd.DataFrame, score: str) -> Interval:
    if score == "lift":
        return Contest("", "", model, baseline).gain(score)
    return error_saved(losses(model, score), losses(baseline, score))


def _value(table: pd.DataFrame, score: str) -> float:
    return lift(table).value if score == "lift" else float(table[score].mean())
