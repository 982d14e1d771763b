"""What `zicore compare` prints for people: the verdicts, then tables within 100 columns."""

from collections.abc import Iterable, Mapping

import pandas as pd

from zicore.charts.losses import loss_summary
from zicore.charts.text import number, p_value
from zicore.cli import output
from zicore.evaluation.comparison import Comparison
from zicore.evaluation.intervals import Interval, intervals
from zicore.evaluation.parts import Parts
from zicore.evaluation.verdicts import QUESTIONS, times
from zicore.labels import counted


def print_report(result: Comparison, parts: Parts | None) -> None:
    """The answers first, and the paper's tables last."""
    model = result.trials[0]
    answers = result.how_many(), result.where(), result.verdict()
    for question, answer in zip(QUESTIONS.values(), answers, strict=True):
        output.print_text(f"{question}: {answer}")
    if how_much := result.how_much():
        output.print_text(f"How much: {how_much}")
    levels = f"Fitted at {model.fits[0].level.name}, scored at {model.predictions[0].level.name}"
    output.print_text(
        f"{levels}. {result.split.label}. {counted(result.observed_claims, 'claim')} came."
    )
    if model.fits[0].synthetic:
        output.print_caveat(result.trials[0].fits[0])
    print()
    _models(result.models())
    if result.losses and (contest := result.loss_contest()):
        table = loss_summary(contest, result.losses.currency)
        _table("How much: storms' losses", dict(table.items()))
    if parts:
        _parts(parts)
    _scores(result)
    output.print_findings(result.findings)


def _models(table: pd.DataFrame) -> None:
    _table(
        "How many and where, with 95% intervals",
        {
            "Model": table["model"],
            "Expected": _figures(table["expected_claims"]),
            "Of those that came": _texts(table, "expected_ratio", "{:,.0%}"),
            "total_rps": _figures(table["total_rps"]),
            "Lift": [each.text(times) for each in intervals(table, "lift")],
        },
    )
    gaps = table[["loglik_difference", "loglik_lower", "loglik_upper"]].to_numpy()
    _table(
        "By region, with the shares of counts within their 90% range",
        {
            "Model": table["model"],
            "rps": _figures(table["rps"]),
            "loglik": _figures(table["loglik"]),
            "Less the baseline's": [Interval(*gap).text(number) for gap in gaps],
            "Regions": table["coverage_90"].map("{:.1%}".format),
            "Totals": table["total_coverage_90"].map("{:.1%}".format),
        },
    )


def _parts(parts: Parts) -> None:
    table = parts.table()
    gains = {words: _texts(table, f"{key}_gain", "{:+z.1%}") for key, words in QUESTIONS.items()}
    output.print_text(parts.verdict())
    _table("What each part gains over the row above", {"Part": table["part"], **gains})


def _scores(result: Comparison) -> None:
    table = result.scores()
    record = table[["wins", "ties", "losses"]].astype("string")
    _table(
        "Mean scores (lower is better), with one-sided tests",
        {
            "Score": table["score"],
            "Model": _figures(table["model"]),
            "Baseline": _figures(table["baseline"]),
            "DM": table["dm_statistic"].map(number),
            "DM p": table["dm_p_value"].map(p_value),
            "Won-tied-lost": (record["wins"] + "-" + record["ties"] + "-" + record["losses"]),
            "Binomial p": table["binomial_p_value"].map(p_value),
        },
    )
    for note, names in table[table["note"] != ""].groupby("note")["score"]:
        output.print_text(f"{', '.join(names)}: {note}.")


def _figures(values: pd.Series) -> pd.Series:
    return values.map(lambda value: number(value, 4))


def _texts(table: pd.DataFrame, name: str, pattern: str) -> list[str]:
    return [each.text(pattern.format) for each in intervals(table, name)]


def _table(title: str, columns: Mapping[str, Iterable[str]]) -> None:
    """Signs and dashes are plain hyphens here, which every console can show."""
    cells = pd.DataFrame(columns).fillna("-").replace("[−–]", "-", regex=True)
    output.print_table(title, list(columns), cells.to_numpy().tolist())
