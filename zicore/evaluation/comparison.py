"""Models side by side on held-out storms."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from zicore.data.stormset import StormSource
from zicore.evaluation.diagnostics import totals_are_off
from zicore.evaluation.difference import Difference
from zicore.evaluation.intervals import Interval, ratio_of_sums
from zicore.evaluation.loss_scores import LossScores, at_average_claim, loss_scores
from zicore.evaluation.scores import SCORES, pooled_spearman, storm_scores
from zicore.evaluation.splits import Split, default_split
from zicore.evaluation.validation import Trial, attributed, validate
from zicore.evaluation.verdicts import Contest
from zicore.executor import LOCAL, Executor
from zicore.findings import Finding, warnings_of
from zicore.labels import money
from zicore.levels.level import Level
from zicore.model.spec import ModelSpec, baseline_for
from zicore.progress import Progress, silent

PAIRED_KEYS = (
    "lift",
    "total_rps",
    "expected_claims",
    "loglik",
    "coverage_90",
    "total_coverage_90",
)
LOSS_KEYS = {  # each with the column that it sums up, and how
    "loss_crps": ("loss_crps", "mean"),
    "expected_loss": ("expected_loss", "sum"),
    "loss_coverage_90": ("loss_covered", "mean"),
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """Scored models: the model first, its baseline second, then any others."""

    trials: tuple[Trial, ...]
    by_storm: tuple[pd.DataFrame, ...]  # each trial's `storm_scores`
    split: Split
    losses: LossScores | None = None  # the model's

    @property
    def n_test_storms(self) -> int:
        """How many storms were scored."""
        return len(self.by_storm[0])

    @property
    def findings(self) -> list[Finding]:
        """The model's findings, and the others' further warnings, each under its model's name."""
        model, *rivals = self.trials
        return (
            [attributed(each, model.label, is_rival=False) for each in model.findings]
            + [
                attributed(warning, rival.label, is_rival=True)
                for rival in rivals
                for warning in warnings_of(rival.findings)
                if warning not in model.findings
            ]
            + list(self.losses.findings if self.losses else ())
        )

    @property
    def observed_claims(self) -> int:
        """The claims of the storms that were scored."""
        return int(self.by_storm[0]["claims"].sum())

    def contest(self, model: int = 0, baseline: int = 1) -> Contest:
        """Two of the trials, head to head."""
        names = (self.trials[at].label for at in (model, baseline))
        return Contest(next(names), next(names), self.by_storm[model], self.by_storm[baseline])

    def against(self, score: str, model: int = 0, baseline: int = 1) -> Difference:
        """The difference in one score between two of the trials."""
        return self.contest(model, baseline).gap(score)

    def scores(self, model: int = 0, baseline: int = 1) -> pd.DataFrame:
        """A row for each score: the two means, and the tests that the model's is lower."""
        rows = []
        for score in SCORES:
            if score == "spearman":
                means = [pooled_spearman(self.trials[at]) for at in (model, baseline)]
                note = "pooled, higher is better"
                if pd.isna(means).any():
                    note += "; undefined, as the counts or means are all equal"
                tests = {"difference": means[0] - means[1], "note": note}
            elif score not in self.by_storm[model]:
                continue
            else:
                means = [self.by_storm[at][score].mean() for at in (model, baseline)]
                tests = asdict(self.against(score, model, baseline))
            rows.append({"score": score, "model": means[0], "baseline": means[1], **tests})
        columns = ["score", "model", "baseline", *Difference.__dataclass_fields__]
        counts = dict.fromkeys(("wins", "ties", "losses"), "Int64")
        return pd.DataFrame(rows, columns=columns).astype(counts)

    def models(self, baseline: int = 1) -> pd.DataFrame:
        """A row for each model, with 95% intervals over storms.

        The limits of `loglik`, `rps` and `total_rps` are those of the difference from the baseline.
        `lift_ratio` is to the baseline's lift, and `expected_ratio` to the observed claims.
        """
        rows = []
        for at, (trial, table) in enumerate(zip(self.trials, self.by_storm, strict=True)):
            contest, expected = self.contest(at, baseline), table["expected"].to_numpy()
            row = {
                "model": trial.label,
                "loglik": table["loglik"].sum(),
                "rps": table["rps"].mean(),
                **_gap_columns(contest, "loglik", len(table)),
                **_gap_columns(contest, "rps"),
                "coverage_90": table["covered"].sum() / table["regions"].sum(),
                "total_coverage_90": table["total_covered"].mean(),
                "total_rps": table["total_rps"].mean(),
                **_gap_columns(contest, "total_rps"),
                **contest.lifts[0].named("lift"),
                **Interval(*(1 + share for share in contest.gain("lift"))).named("lift_ratio"),
                "expected_claims": expected.sum(),
                **ratio_of_sums(expected, table["claims"].to_numpy()).named("expected_ratio"),
            }
            rows.append(row)
        return pd.DataFrame(rows)

    def verdict(self, model: int = 0, baseline: int = 1) -> str:
        """Plain words, from the regions' ranked probability score and its 95% interval."""
        return self.contest(model, baseline).overall()

    def is_hollow_win(self, model: int = 0, baseline: int = 1) -> bool:
        """Whether a model wins on storm totals, although its own fail the checks of Diagnostics."""
        wins = self.contest(model, baseline).sign("total_rps") < 0
        return wins and totals_are_off(self.trials[model])

    def how_many(self, model: int = 0, baseline: int = 1) -> str:
        """Plain words on which model forecasts storm totals better."""
        answer = self.contest(model, baseline).how_many()
        if self.is_hollow_win(model, baseline):
            answer += " That does not make it right: its totals fail the checks of Diagnostics."
        return answer

    def where(self, model: int = 0, baseline: int = 1) -> str:
        """Plain words on which model places a storm's claims better."""
        return self.contest(model, baseline).where()

    def loss_contest(self, baseline: int = 1) -> Contest | None:
        """The model's losses against another's counts times the average claim, if it has any."""
        if self.losses is None:
            return None
        model, other = self.trials[0], self.trials[baseline]
        names = model.label, f"{other.label} × the average claim"
        return Contest(*names, self.losses.by_storm, at_average_claim(other, model))

    def how_much(self, baseline: int = 1) -> str | None:
        """Plain words on which forecasts storms' losses better. None without amounts."""
        if self.losses is None or (contest := self.loss_contest(baseline)) is None:
            return None
        sums, currency = contest.ours.sum(), self.losses.currency
        expected, came = (money(sums[n], currency) for n in ("expected_loss", "observed_loss"))
        return f"{contest.how_much()} It expected {expected}, and they cost {came}."

    def storms(self) -> pd.DataFrame:
        """A row for each storm: the model's forecast of its claims and loss, beside what came."""
        laws = [each.law.totals() for each in self.trials[0].predictions]
        names = {"claims": "observed_claims", "expected": "expected_claims"}
        table = (
            self.by_storm[0][list(names)]
            .rename(columns=names)
            .assign(
                claims_q05=np.concatenate([law.quantile(0.05) for law in laws]),
                claims_q95=np.concatenate([law.quantile(0.95) for law in laws]),
            )
        )
        losses = self.losses.by_storm.drop(columns="loss_covered") if self.losses else []
        return table.join(losses).reset_index()

    def _loss_keys(self) -> dict[str, Any]:
        if (contest := self.loss_contest()) is None:
            return dict.fromkeys([*LOSS_KEYS, "observed_loss"])
        tables = {"model": contest.ours, "baseline": contest.theirs}
        paired = {
            key: {whose: table[column].agg(how) for whose, table in tables.items()}
            for key, (column, how) in LOSS_KEYS.items()
        }
        return paired | {"observed_loss": contest.ours["observed_loss"].sum()}

    def to_dict(self) -> dict[str, Any]:
        """The report that `zicore compare --json` prints."""
        fit, models = self.trials[0].fits[0], self.models()
        return {
            "model": self.trials[0].label,
            "baseline": self.trials[1].label,
            "level": fit.level.name,
            "score_level": self.trials[0].predictions[0].level.name,
            "split": self.split.to_dict(),
            "synthetic": fit.synthetic,
            "n_test_storms": self.n_test_storms,
            "verdict": self.verdict(),
            "how_many": self.how_many(),
            "where": self.where(),
            "observed_claims": self.observed_claims,
            **{key: {"model": models[key][0], "baseline": models[key][1]} for key in PAIRED_KEYS},
            "how_much": self.how_much(),
            **self._loss_keys(),
            "storms": self.storms().to_dict("records"),
            "scores": self.scores().to_dict("records"),
            "models": models.to_dict("records"),
            "findings": [finding.to_dict() for finding in self.findings],
        }


def compare(
    data: StormSource,
    level: str | Level,
    spec: ModelSpec = ModelSpec(),  # noqa: B008 (frozen)
    *,
    against: Sequence[ModelSpec] = (),
    split: Split | None = None,
    score_level: str | Level | None = None,
    joint: bool = True,
    seed: int = 0,
    executor: Executor = LOCAL,
    progress: Progress = silent,
) -> Comparison:
    """Score `spec` on held-out storms beside the models `against`, by default its MZINB.

    The default split holds out about the latest quarter of the storms. `joint=False` leaves out the
    energy and variogram scores, which take most of the time.
    """
    split = split or default_split(data)
    specs = [spec, *(against or [baseline_for(spec)])]
    trials = validate(
        data, level, specs, split, score_level=score_level, executor=executor, progress=progress
    )
    by_storm: list[pd.DataFrame] = []
    for trial in trials:
        progress("Scoring", len(by_storm), len(trials))
        by_storm.append(storm_scores(trial, joint=joint, seed=seed))
    return Comparison(tuple(trials), tuple(by_storm), split, loss_scores(trials[0], seed=seed))


def _gap_columns(contest: Contest, score: str, times: int = 1) -> dict[str, float]:
    gap = asdict(contest.gap(score))
    return {f"{score}_{part}": times * gap[part] for part in ("difference", "lower", "upper")}
