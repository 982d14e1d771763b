"""What each part adds: held-out scores from MZINB to the recommended model, a step at a time."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from zicore.data.stormset import StormSet
from zicore.evaluation.comparison import Comparison, compare
from zicore.evaluation.verdicts import ONE_STORM, QUESTIONS
from zicore.labels import listed
from zicore.levels.level import Level
from zicore.model.spec import PRESETS, ModelSpec

EXPLANATIONS = {
    "MZINB": "A regression on each region's averaged predictors",
    "Counting homes": "More homes mean more claims",
    "Fine weather": "Each home's own weather and features, not their average",
    "Hotspots": "Claims may bunch in any region",
    "History": "Places that claimed more before do so again",
    "Curves": "Effects may bend",
}


@dataclass(frozen=True, eq=False)
class Parts:
    """A comparison whose trials each add one part, named in `names`, to the trial before."""

    names: tuple[str, ...]
    comparison: Comparison

    def table(self) -> pd.DataFrame:
        """A row for each step: its scores, and its gain in each over the step before."""
        scores = self.comparison.models()[list(QUESTIONS)]
        gains = [{}, *(self.comparison.contest(at, at - 1).gains() for at in range(1, len(scores)))]
        return pd.concat([pd.Series(self.names, name="part"), scores, pd.DataFrame(gains)], axis=1)

    def verdict(self) -> str:
        """The parts that clearly help or hurt, and on which question."""
        if self.comparison.n_test_storms < 2:
            return f"The parts cannot be ranked: {ONE_STORM}. Test on more storms, or in folds."
        by_sign: dict[int, list[str]] = {-1: [], 1: [], 0: []}
        for at, name in enumerate(self.names[1:], start=1):
            contest = self.comparison.contest(at, at - 1)
            signs = {words.lower(): contest.sign(score) for score, words in QUESTIONS.items()}
            for sign in (-1, 1):
                if questions := [words for words in signs if signs[words] == sign]:
                    by_sign[sign].append(f"{name.lower()} ({listed(questions)})")
            if not any(signs.values()):
                by_sign[0].append(name.lower())
        heads = {-1: "Clear gains", 1: "Clear losses", 0: "No clear change"}
        return " ".join(
            f"{heads[sign]}: {listed(names)}." for sign, names in by_sign.items() if names
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--parts` adds to the JSON of `zicore compare`."""
        return {"parts": self.table().to_dict("records"), "parts_verdict": self.verdict()}


def part_specs(spec: ModelSpec) -> dict[str, ModelSpec]:
    """Each step's model, with the terms of `spec`. All are shrunk, so only the part differs."""
    last = PRESETS["recommended"].applied_to(spec).of_counts
    steps = (
        *(PRESETS[key].applied_to(last) for key in ("mzinb", "mzinb-offset", "policy")),
        replace(last, history=False, curves=False),
        replace(last, curves=False),
        last,
    )
    return dict(zip(EXPLANATIONS, steps, strict=True))


def score_parts(data: StormSet, level: str | Level, spec: ModelSpec, **options: Any) -> Parts:
    """Fit and score every step on the same held-out storms. `options` go to `compare`."""
    specs = part_specs(spec)
    first, *others = specs.values()
    return Parts(tuple(specs), compare(data, level, first, against=others, joint=False, **options))
