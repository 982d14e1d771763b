"""Models side by side on held-out storms."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from zicore.data.stormset import StormSet
from zicore.evaluation.difference import Difference, difference
from zicore.evaluation.scores import SCORES, pooled_spearman, storm_scores
from zicore.evaluation.splits import Split, default_split
from zicore.evaluation.validation import Trial, validate
from zicore.executor import LOCAL, Executor
from zicore.findings import Finding
from zicore.levels.level import Level
from zicore.model.spec import ModelSpec, baseline_for
from zicore.progress import Progress, silent

FEW_STORMS = 20


@dataclass(frozen=True, eq=False)
class Comparison:
    """Scored models: the model first, its baseline second, then any others."""

    trials: tuple[Trial, ...]
    by_storm: tuple[pd.DataFrame, ...]  # each trial's `storm_scores`
    split: Split

    @property
    def n_test_storms(self) -> int:
        """How many storms were scored."""
        return len(self.by_storm[0])

    @property
    def findings(self) -> list[Finding]:
        """The model's findings, and the others' warnings about their fits, each under its name."""
        own = self.trials[0].findings
        return [
            replace(finding, message=f"{trial.label}: {finding.message}")
            for trial in self.trials
            for finding in trial.findings
            if trial is self.trials[0] or (finding.severity == "warning" and finding not in own)
        ]

    def against(self, score: str, model: int = 0, baseline: int = 1) -> Difference:
        """The difference in one score between two of the trials."""
        return difference(*(self.by_storm[at][score].to_numpy() for at in (model, baseline)))

    def scores(self, model: int = 0, baseline: int = 1) -> pd.DataFrame:
        """A row for each score: the two means, and the tests that the model's is lower."""
        rows = []
        for score in SCORES:
            if score == "spearman":
                means = [pooled_spearman(self.trials[at]) for at in (model, baseline)]
                undefined = "; undefined, as the counts or means are all equal"
                note = "pooled, higher is better" + undefined * bool(pd.isna(means).any())
                tests = {"difference": means[0] - means[1], "note": note}
            else:
                means = [self.by_storm[at][score].mean() for at in (model, baseline)]
                tests = asdict(self.against(score, model, baseline))
            rows.append({"score": score, "model": means[0], "baseline": means[1], **tests})
        columns = ["score", "model", "baseline", *Difference.__dataclass_fields__]
        counts = dict.fromkeys(("wins", "ties", "losses"), "Int64")
        return pd.DataFrame(rows, columns=columns).astype(counts)

    def models(self, baseline: int = 1) -> pd.DataFrame:
        """A row for each model, with 95% intervals on its differences from the baseline."""
        rows = []
        for at, (trial, table) in enumerate(zip(self.trials, self.by_storm, strict=True)):
            row = {
                "model": trial.label,
                "loglik": table["loglik"].sum(),
                "rps": table["rps"].mean(),
            }
            for score, size in (("loglik", len(table)), ("rps", 1)):
                gap = self.against(score, at, baseline)
                for name in ("difference", "lower", "upper"):
                    row[f"{score}_{name}"] = size * getattr(gap, name)
            row["coverage_90"] = table["covered"].sum() / table["regions"].sum()
            rows.append(row | {"total_coverage_90": table["total_covered"].mean()})
        return pd.DataFrame(rows)

    def verdict(self, model: int = 0, baseline: int = 1) -> str:
        """One plain sentence, from the ranked probability score and its 95% interval."""
        name, other = self.trials[model].label, self.trials[baseline].label
        gap, storms = self.against("rps", model, baseline), self.n_test_storms
        if gap.note:
            return f"“{name}” cannot be ranked against “{other}”: {gap.note}."
        ours, theirs = (self.by_storm[at]["rps"].mean() for at in (model, baseline))
        if ours > 3 * theirs:
            change = f"{ours / theirs:,.3g} times as large"
        else:
            change = f"{abs(ours / theirs - 1):.1%} {'lower' if ours < theirs else 'higher'}"
        outcome, doubt = "beats" if gap.upper < 0 else "loses to", ""
        if not gap.is_clear:
            outcome, doubt = "is too close to call with", ", which could be chance"
        few = " (too few to be sure)" if storms < FEW_STORMS else ""
        return (
            f"“{name}” {outcome} “{other}” on {storms:,} held-out storms{few}: its error (ranked "
            f"probability score) is {change}{doubt}."
        )

    def to_dict(self) -> dict[str, Any]:
        """The report that `zicore compare --json` prints."""
        fit, models = self.trials[0].fits[0], self.models()
        return {
            "model": self.trials[0].label,
            "baseline": self.trials[1].label,
            "level": fit.level.name,
            "score_level": self.trials[0].predictions[0].level.name,
            "split": asdict(self.split),
            "synthetic": fit.synthetic,
            "n_test_storms": self.n_test_storms,
            "verdict": self.verdict(),
            **{
                name: {"model": models[name][0], "baseline": models[name][1]}
                for name in ("loglik", "coverage_90", "total_coverage_90")
            },
            "scores": self.scores().to_dict("records"),
            "models": models.to_dict("records"),
            "findings": [finding.to_dict() for finding in self.findings],
        }


def compare(
    data: StormSet,
    level: str | Level,
    spec: ModelSpec = ModelSpec(),  # noqa: B008 (frozen)
    *,
    against: Sequence[ModelSpec] = (),
    split: Split | None = None,
    score_level: str | Level | None = None,
    seed: int = 0,
    executor: Executor = LOCAL,
    progress: Progress = silent,
) -> Comparison:
    """Score `spec` on held-out storms beside the models `against`, by default its MZINB.

    The default split holds out about the latest quarter of the storms.
    """
    split = split or default_split(data)
    specs = [spec, *(against or [baseline_for(spec)])]
    trials = validate(
        data, level, specs, split, score_level=score_level, executor=executor, progress=progress
    )
    by_storm: list[pd.DataFrame] = []
    for trial in trials:
        progress("Scoring", len(by_storm), len(trials))
        by_storm.append(storm_scores(trial, seed=seed))
    return Comparison(tuple(trials), tuple(by_storm), split)
