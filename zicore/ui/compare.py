"""The panels of the Compare page."""

import pandas as pd
import streamlit as st

from zicore.charts import comparison as charts
from zicore.charts.text import markdown, number, p_value
from zicore.evaluation.comparison import Comparison, compare
from zicore.evaluation.description import storm_table
from zicore.evaluation.scores import SCORES
from zicore.levels.level import Level, available_levels, resolve_level
from zicore.model.spec import PRESETS
from zicore.ui.shared.background import background
from zicore.ui.shared.choices import choose
from zicore.ui.shared.display import show_chart, show_figures, show_table
from zicore.ui.shared.splits import split_controls
from zicore.ui.shared.view import View

BASELINES = ("mzinb", "mzinb-offset")
SAME_LEVEL = "The level of the fit"


def controls(view: View) -> tuple[list[str], int, Level]:
    """The other presets to score, the baseline's place among all, and the level to score at."""
    levels = {
        (level := resolve_level(name, view.data)).label: level
        for name in available_levels(view.data, for_fitting=True)
        if name != "points"
    }
    baselines = {PRESETS[key].label: key for key in BASELINES if key != view.preset}
    with st.container(horizontal=True, vertical_alignment="center"):
        baseline = st.selectbox(
            "Baseline",
            baselines,
            format_func="Against {}".format,
            label_visibility="collapsed",
            key="baseline",
            bind="query-params",
            width=215,
        )
        split_controls(view.data, view.split)
        with st.popover("Scoring level"):
            label = st.selectbox(
                "Score the counts of",
                [SAME_LEVEL, *levels],
                help="Fix this to compare fits at different levels on the same outcomes.",
                key="score_level",
                bind="query-params",
            )
        every = st.toggle("All five models", key="all_models", bind="query-params")
    others = [*BASELINES, *(key for key in PRESETS if key not in BASELINES and every)]
    others = [key for key in others if key != view.preset]
    return others, 1 + others.index(baselines[baseline]), levels.get(label, view.level)


def run(view: View, others: list[str], score_level: Level) -> Comparison | None:
    """Fit and score the models. None while that runs."""
    data, level, spec, split = view.data, view.level, view.spec, view.split
    against = tuple(PRESETS[key].applied_to(spec) for key in others)
    return background(
        "compare",
        (data.fingerprint, level, spec, against, split, score_level),
        lambda job: compare(
            data,
            level,
            spec,
            against=against,
            split=split,
            score_level=score_level,
            progress=job.progress,
        ),
        label="Comparing the models",
    )


def headline(result: Comparison, baseline: int) -> None:
    """The verdict against the chosen baseline, and a figure against each."""
    st.info(markdown(result.verdict(0, baseline)))
    ours, figures = result.by_storm[0]["rps"].mean(), {}
    for at, trial in enumerate(result.trials):
        if at and trial.fits[0].spec.averages:
            theirs = result.by_storm[at]["rps"].mean()
            change = number(100 * abs(ours / theirs - 1), 2) if theirs else "–"
            doubt = "" if result.against("rps", 0, at).is_clear else ", unsure"
            figures[f"Against {trial.label}"] = (
                f"{change}% {'worse' if ours > theirs else 'better'}{doubt}",
                "By the ranked probability score: how far a region's forecast lies from its "
                f"count, in claims. {result.verdict(0, at)}",
            )
    figures["Storms won"] = (
        f"{result.against('rps', 0, baseline).wins:,} of {result.n_test_storms:,}",
        f"Held-out storms in which it scored better than {result.trials[baseline].label}.",
    )
    show_figures(figures)


def pictures(result: Comparison, baseline: int, view: View) -> None:
    """All models against the baseline, and the chosen model storm by storm."""
    model, other = result.trials[0].label, result.trials[baseline].label
    left, right = st.columns(2)
    with left:
        table = result.models(baseline).drop(index=baseline)
        show_chart(
            charts.differences_chart(table, other),
            table,
            f"Left of the dashed line is better than {other}. Bars are 95% intervals.",
            key="differences",
            title="Ranked probability score",
        )
    with right:
        table = result.by_storm[0][["claims"]].assign(
            name=storm_table(view.data).set_index("storm_id")["name"],
            model=result.by_storm[0]["rps"],
            baseline=result.by_storm[baseline]["rps"],
        )
        table = table.reset_index()
        show_chart(
            charts.storm_chart(table, model, other, view.storm_id),
            table,
            f"Below the diagonal, {model} did better. Scores under {charts.FLOOR:g} sit at the "
            "edge. Click a storm to open its forecast.",
            key="storm_by_storm",
            title="Storm by storm",
            on_pick=lambda point: _pick(point.get("customdata")),
        )
    if st.session_state.pop("open_forecast", False):
        st.switch_page("pages/forecast.py")


def models_table(result: Comparison, baseline: int) -> None:
    """Every model in one table."""
    table, other = result.models(baseline), result.trials[baseline].label

    def gap(score: str) -> list[str]:
        columns = table[[f"{score}_{part}" for part in ("difference", "lower", "upper")]]
        return [
            "baseline" if at == baseline else "{} ({} to {})".format(*map(number, values))
            for at, values in enumerate(columns.to_numpy())
        ]

    shown = {
        "Model": table["model"],
        "Score": table["rps"].map(number),
        "Score gap": gap("rps"),
        "Log-likelihood": table["loglik"].map(number),
        "Log-likelihood gap": gap("loglik"),
        "In 90% range": table["coverage_90"].map("{:.1%}".format),
    }
    show_table(
        pd.DataFrame(shown),
        f"A lower ranked probability score and a higher joint log-likelihood are better. Gaps are "
        f"from {other}, with 95% intervals.",
        key="models",
        download=table,
    )


def scores_table(result: Comparison, baseline: int) -> None:
    """The paper's score tables and tests."""
    table = result.scores(0, baseline)
    record = table[["wins", "ties", "losses"]].astype("string")
    shown = {
        "Score": table["score"].map(SCORES),
        result.trials[0].label: table["model"].map(lambda value: number(value, 4)),
        result.trials[baseline].label: table["baseline"].map(lambda value: number(value, 4)),
        "DM statistic": table["dm_statistic"].map(number),
        "DM p": table["dm_p_value"].map(p_value),
        "Won–tied–lost": record["wins"] + "–" + record["ties"] + "–" + record["losses"],
        "Binomial p": table["binomial_p_value"].map(p_value),
    }
    noted = table[table["note"] != ""].groupby("note")["score"]
    notes = "".join(f" {', '.join(names.map(SCORES))}: {note}." for note, names in noted)
    show_table(
        pd.DataFrame(shown),
        "Lower scores are better. A small p-value favours the first model: the Diebold-Mariano "
        "(DM) test weighs the size of the gaps, and the binomial test counts storms won." + notes,
        key="scores",
        download=table,
        height="content",
    )


def _pick(storm_id: str | None) -> None:
    if storm_id is not None:
        choose(storm=str(storm_id))
        st.session_state["open_forecast"] = True
