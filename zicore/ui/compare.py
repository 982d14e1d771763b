"""The controls and panels of the Compare page."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import pandas as pd
import streamlit as st

from zicore.charts import comparison as charts
from zicore.charts.losses import loss_summary
from zicore.charts.text import lead_in_bold, markdown, number, p_value
from zicore.evaluation.comparison import Comparison, compare
from zicore.evaluation.description import storm_table
from zicore.evaluation.intervals import intervals
from zicore.evaluation.parts import EXPLANATIONS, Parts, score_parts
from zicore.evaluation.scores import SCORES
from zicore.evaluation.sweep import BASELINES
from zicore.evaluation.verdicts import QUESTIONS, times
from zicore.glossary import MZINB, SHRINKAGE, meanings
from zicore.labels import counted
from zicore.levels.level import Level, available_levels, resolve_level
from zicore.model.spec import PRESETS, ModelSpec, baseline_for, preset_key, spec_label
from zicore.ui.shared.background import computed
from zicore.ui.shared.choices import choose
from zicore.ui.shared.display import show_chart, show_table
from zicore.ui.shared.split_choice import split_controls
from zicore.ui.shared.view import View

T = TypeVar("T")

SAME_LEVEL = "The level of the fit"


@dataclass(frozen=True)
class CompareChoices:
    """The rival models and the level to score at. `baseline` counts the view's model as 0."""

    others: tuple[ModelSpec, ...]
    baseline: int
    score_level: Level


def controls(view: View) -> CompareChoices:
    """Both MZINBs and the paper's model are always scored, and the other named ones on request."""
    levels = {
        (level := resolve_level(name, view.data)).label: level
        for name in available_levels(view.data, for_fitting=True)
        if name != "points"
    }
    current, usual = preset_key(view.spec), preset_key(baseline_for(view.spec))
    offered = sorted((key for key in BASELINES if key != current), key=lambda key: key != usual)
    baselines = [PRESETS[key].label for key in offered]
    if st.session_state.setdefault("usual_baseline", usual) != usual:  # it follows the model
        st.session_state.update(usual_baseline=usual, baseline=baselines[0])
    with st.container(horizontal=True, vertical_alignment="center"):
        baseline = st.selectbox(
            "Baseline",
            baselines,
            format_func="Against {}".format,
            label_visibility="collapsed",
            key="baseline",
            bind="query-params",
            width=235,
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
        every = st.toggle("All models", key="all_models", bind="query-params")
    specs: dict[str, ModelSpec] = {}
    for key in (None, *BASELINES, "published", *(PRESETS if every else ())):
        spec = PRESETS[key].applied_to(view.spec) if key else view.spec
        if spec.weights is None and not view.data.has_coordinates:  # no areas, so homes count
            spec = replace(spec, weights="homes")
        specs.setdefault(spec_label(spec), spec)
    others = tuple(specs.values())[1:]
    return CompareChoices(others, list(specs).index(baseline), levels.get(label, view.level))


def models(view: View, choices: CompareChoices) -> Comparison | None:
    """Every model, without the scores that need draws. None while that runs."""
    return _scored("compare", compare, view, choices, against=choices.others, joint=False)


def all_scores(view: View, choices: CompareChoices) -> Comparison | None:
    """The model and its baseline, with every score."""
    baseline = choices.others[choices.baseline - 1]
    return _scored("all_scores", compare, view, choices, against=(baseline,))


def parts(view: View, choices: CompareChoices) -> Parts | None:
    """The steps from MZINB to the recommended model, which the view's switches do not change."""
    view = replace(view, spec=PRESETS["recommended"].applied_to(view.spec))
    return _scored("parts", score_parts, view, choices)


def _scored(
    name: str, function: Callable[..., T], view: View, choices: CompareChoices, **options: Hashable
) -> T | None:
    label = "Adding one part at a time" if name == "parts" else "Comparing the models"
    options |= {"split": view.split, "score_level": choices.score_level}
    return computed(name, label, function, view.data, view.level, view.spec, **options)


def two_questions(result: Comparison, baseline: int) -> None:
    """A sentence on how many and one on where, each above a chart of every model."""
    contest, other = result.contest(0, baseline), result.trials[baseline].label
    expected = counted(round(contest.ours["expected"].sum()), "claim")
    how_many = (
        f"{result.how_many(0, baseline)} It expected {expected}, and {result.observed_claims:,} "
        "came."
    )
    answers = {"total_rps": how_many, "lift": contest.where()}
    for side, (score, answer) in zip(st.columns(2), answers.items(), strict=True):
        box = {-1: side.success, 0: side.info, 1: side.warning}[contest.sign(score)]
        if score == "total_rps" and result.is_hollow_win(0, baseline):
            box = side.warning
        box(f"**{QUESTIONS[score]}?** {lead_in_bold(answer)}")
    gains = [result.contest(at, baseline).gains() for at in range(len(result.trials))]
    table = result.models(baseline)[["model", "total_rps", "lift", "lift_lower", "lift_upper"]]
    table = table.join(pd.DataFrame(gains))
    left, right = st.columns(2)
    with left:
        show_chart(
            charts.totals_chart(table, other),
            table.filter(regex="model|total"),
            f"Right of the dashed line is better than {other}. Bars are 95% intervals, and an "
            "arrow is off the scale.",
            key="how_many",
        )
    with right:
        if table["lift"].notna().any():
            show_chart(
                charts.lift_chart(table),
                table.filter(regex="model|lift"),
                "At 1, a model places claims no better than counting homes. Bars can overlap where "
                "one model wins storm after storm.",
                key="where",
            )


def how_much(result: Comparison, baseline: int) -> None:
    """A sentence on losses, and their scores. Nothing without amounts."""
    if result.losses is None or (contest := result.loss_contest(baseline)) is None:
        return
    left, right = st.columns([2, 3])
    box = {-1: left.success, 0: left.info, 1: left.warning}[contest.sign("loss_crps")]
    box(f"**How much?** {lead_in_bold(str(result.how_much(baseline)))}")
    with right:
        show_table(
            loss_summary(contest, result.losses.currency),
            "The error is a storm's, on average: how far its forecast loss was from what came.",
            key="how_much",
            download=result.storms(),
        )


def caveats(result: Comparison, baseline: int, view: View) -> None:
    """What to know before acting on the two answers."""
    contest = result.contest(0, baseline)
    notes = [f"The baseline is {MZINB.phrase}, on each region's averages."]
    if view.split.folds is None and not (contest.sign("total_rps") and contest.sign("lift")):
        notes.append("Testing in turns (folds) uses every storm, so it can settle a close call.")
    if not view.data.has_coordinates:
        same = PRESETS["policy"].label
        notes.append(f"With no coordinates there are no areas, so the paper's model is “{same}”.")
    st.caption(markdown(" ".join(notes)), help=meanings(*notes))


def models_table(result: Comparison, baseline: int) -> None:
    """Every model in one table."""
    table, other = result.models(baseline), result.trials[baseline].label
    shown = {
        "Model": table["model"],
        "Claims expected": table["expected_claims"].map(number),
        "Of those that came": [
            each.text("{:,.0%}".format) for each in intervals(table, "expected_ratio")
        ],
        **_three_scores(table),
        "Log-likelihood": table["loglik"].map(number),
        "In 90% range": table["coverage_90"].map("{:.1%}".format),
    }
    st.markdown(f"**By region?** {lead_in_bold(result.verdict(0, baseline))}")
    show_table(
        pd.DataFrame(shown),
        f"{counted(result.observed_claims, 'claim')} came; brackets hold 95% intervals. A lower "
        "error (ranked probability score) is better, and a higher lift or "
        f"log-likelihood. The download has each gap from {other}.",
        key="models",
        download=table,
    )


def parts_panel(parts: Parts) -> None:
    """Each step's gain over the one before, and its scores."""
    table = parts.table()
    st.markdown(markdown(parts.verdict()))
    show_chart(
        charts.parts_chart(table.iloc[1:]),
        table,
        "Each row adds one part to the row above, starting from MZINB. Right of the dashed line is "
        "a gain. Bars are 95% intervals, and an arrow is off the scale. Fine weather can gain only "
        "where weather or homes differ within a region.",
        key="parts",
    )
    shown = {
        "Step": [table["part"][0], *("+ " + table["part"][1:])],
        "What it does": table["part"].map(EXPLANATIONS),
        **_three_scores(table),
    }
    reading = (
        f"Every step has {SHRINKAGE.phrase} and the same terms. The last is the recommended model."
    )
    show_table(pd.DataFrame(shown), reading, key="part_scores", download=table)


def storm_panel(result: Comparison, baseline: int, view: View) -> None:
    """The chosen model against the baseline in each storm."""
    contest = result.contest(0, baseline)
    table = contest.ours[["claims"]].assign(
        name=storm_table(view.data).set_index("storm_id")["name"],
        model=contest.ours["rps"],
        baseline=contest.theirs["rps"],
    )
    table = table.reset_index()
    show_chart(
        charts.storm_chart(table, contest.name, contest.other, view.storm_id),
        table,
        f"Below the diagonal, {contest.name} did better. Errors under {charts.FLOOR:g} sit at the "
        "edge. Click a storm to open its forecast.",
        key="storm_by_storm",
        title=f"Error by region: lower in {contest.gap('rps').wins:,} of "
        f"{counted(result.n_test_storms, 'storm')}",
        on_pick=lambda point: _pick(point.get("customdata")),
    )
    if st.session_state.pop("open_forecast", False):
        st.switch_page("pages/forecast.py")


def scores_table(result: Comparison) -> None:
    """The paper's score tables and tests."""
    table = result.scores()
    record = table[["wins", "ties", "losses"]].astype("string")
    shown = {
        "Score": table["score"].map(SCORES),
        result.trials[0].label: table["model"].map(lambda value: number(value, 4)),
        result.trials[1].label: table["baseline"].map(lambda value: number(value, 4)),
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


def _three_scores(table: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "Error of totals": table["total_rps"].map(number),
        "Placing (lift)": table["lift"].map(times),
        "Error by region": table["rps"].map(number),
    }


def _pick(storm_id: str | None) -> None:
    if storm_id is not None:
        choose(storm=str(storm_id))
        st.session_state["open_forecast"] = True
