"""What each level costs over all storms: the sweep, and what averaging removes."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from zicore.charts.aggregation import (
    coefficient_chart,
    folded,
    lift_chart,
    loss_chart,
    score_chart,
    skill_chart,
)
from zicore.charts.text import lead_in_bold, markdown, number, term_namer
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.averaging import averaging_loss
from zicore.evaluation.sweep import outcome_levels, sweep_levels
from zicore.evaluation.swept import SWEPT_SCORES, Sweep
from zicore.findings import Remedy, without_flags
from zicore.glossary import MZINB, SHRINKAGE, meanings
from zicore.levels.level import LABELS, Level
from zicore.model.spec import PRESETS, spec_label
from zicore.progress import Progress
from zicore.ui.aggregation.sweep_jobs import SweepJobs
from zicore.ui.shared.background import computed, is_running
from zicore.ui.shared.choices import choose, control
from zicore.ui.shared.display import show_chart, show_table
from zicore.ui.shared.findings import button_key, show_findings
from zicore.ui.shared.fits import made_with
from zicore.ui.shared.split_choice import split_controls
from zicore.ui.shared.view import View


def loss_panel(view: View) -> None:
    """The share of each covariate's variation that each level removes, over all storms."""
    asked = view.data, _uploaded_level(view), view.spec.intensity
    result = computed("averaging", "Averaging at each level", _losses_by_level, *asked)
    if result is None:
        return
    levels, table = result
    if table.empty:
        st.info(
            "No term of the claim rate differs from home to home, so averaging removes nothing."
        )
        return
    show_chart(
        loss_chart(table, levels, view.level, term_namer(view.data.info.column)),
        table,
        "All storms. 0% means that region averages keep every difference between a storm's homes, "
        "and 100% that they keep none. MZINB sees only the averages; the other models see each "
        "home.",
        key="variation_removed",
        title="Share of each predictor's variation within storms",
    )


def _losses_by_level(
    data: StormSet, extra: tuple[Level, ...], intensity: str | None, *, progress: Progress
) -> tuple[list[Level], pd.DataFrame]:
    levels = sweep_levels(data, extra, for_fitting=False, progress=progress)
    return levels, averaging_loss(data, levels, intensity, progress=progress)


def _uploaded_level(view: View) -> tuple[Level, ...]:
    """The polygons last used with this set, so that they stay in a sweep after the level moves."""
    if view.level.kind == "polygons":
        st.session_state["last_polygons"] = (view.data.fingerprint, view.level)
    fingerprint, level = st.session_state.get("last_polygons", (None, None))
    return (level,) if fingerprint == view.data.fingerprint else ()


def sweep_panel(view: View) -> None:
    """The sweep's controls, and its charts as the levels finish."""
    data, split, uploaded = view.data, view.split, _uploaded_level(view)
    if not (outcomes := outcome_levels(data)):
        st.info("This set has no claims by region, so there is nothing to score a level on.")
        return
    is_baseline = view.spec.averages
    spec = PRESETS["published"].applied_to(view.spec) if is_baseline else view.spec
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scored_at = st.selectbox(
            "Predict claims by",
            outcomes,
            format_func=LABELS.__getitem__,
            key="outcomes",
            bind="query-params",
            help="Every fit is scored on these same counts, whatever level it was fitted at.",
            width=180,
        )
        score = st.selectbox(
            "Score",
            list(SWEPT_SCORES),
            format_func=SWEPT_SCORES.__getitem__,
            key="error",
            bind="query-params",
            help=f"{meanings(*SWEPT_SCORES.values())}\n\nLog scores punish surprises; the joint "
            "one judges a storm's regions together.",
            width=240,
        )
        split_controls(data, split)
        jobs = SweepJobs(data, uploaded, spec.of_counts, split, scored_at)
        start = None
        if why_wait := jobs.why_wait():
            # A remedy's button under the findings changes the model, and runs the sweep again.
            remedied = any(st.session_state.get(button_key("sweep_findings", r)) for r in Remedy)
            start = st.button("Run sweep", type="primary") or remedied
    if is_baseline:
        st.caption(f"MZINB is a baseline here, so the model swept is “{spec_label(spec)}”.")
    try:
        result = jobs.first(start, partial(_curves, view, jobs, score, finished=False))
    except InputError as error:
        st.info(markdown(f"There is no sweep for these choices. {without_flags(str(error))}"))
        return
    if result is None:
        if why_wait and not is_running("sweep"):
            st.info(
                f"{why_wait} Press *Run sweep* to fit “{markdown(spec_label(spec))}” and MZINB at "
                "each level, and test them on the same held-out claims. The result is kept."
            )
        return
    above, below = st.container(), st.container()
    with below:
        result = jobs.with_other_baseline(result)
    with above:
        verdicts = result.answer(score, jobs.alike.label), result.verdict(score)
        st.info("\n\n".join(map(lead_in_bold, verdicts)))
        _curves(view, jobs, score, result, finished=True)
    if len(result.scored) > 1:
        _level_list(view, result)
        result = _slopes(view, jobs, result)
    show_findings(result.brief_findings, key="sweep_findings")


def _level_list(view: View, result: Sweep) -> None:
    st.pills(
        "Or set the level from this list",
        result.levels,
        format_func=lambda level: markdown(level.label),
        **control(
            "swept_level",
            view.level if view.level in result.levels else None,
            lambda level: choose(level=level or view.level),
        ),
    )


def _slopes(view: View, jobs: SweepJobs, result: Sweep) -> Sweep:
    """The coefficients' chart, on request. Gives the sweep with the warnings of their fits."""
    is_wanted = st.toggle(
        "Show the coefficients at each level",
        key="slopes",
        bind="query-params",
        help="A coefficient that drifts with the level depends on how claims are grouped.",
    )
    result = jobs.with_slopes(result, is_wanted=is_wanted)
    if len(table := result.coefficients()):
        show_chart(
            coefficient_chart(table, result.levels, view.level, term_namer(view.data.info.column)),
            table,
            "Slopes of the log claim rate, with 95% intervals, from fits with no hotspots, history "
            "or curves. One that drifts with the level depends on the grouping. A gap is a slope "
            "that ran off.",
            key="coefficients_by_level",
            title="Coefficients against the level",
            on_pick=partial(_pick, result),
        )
    return result


def _curves(view: View, jobs: SweepJobs, score: str, result: Sweep, *, finished: bool) -> None:
    if not result.scored:
        return
    table = result.scores(score)
    options = [SHRINKAGE.phrase] if jobs.spec.shrink else []
    made_with(
        table["model"].iloc[0], view.split.label, f"scored at: {result.score_level.label}", *options
    )
    if len(result.levels) == 1:
        shown = {"Model": table["model"], SWEPT_SCORES[score]: table["value"].map(number)}
        reading = "Higher is better." if score == "lift" else "Lower is better."
        show_table(pd.DataFrame(shown), reading, key=f"one_level_{finished}", download=table)
        return
    # While the sweep runs, a click would redraw only these charts and not the maps.
    on_pick, stage = (partial(_pick, result), "") if finished else (None, "_so_far")
    unlike = jobs.unlike.label  # it starts folded, since it would flatten the plots
    if score == "lift":
        figure = lift_chart(table, result.levels, view.level)
        title, gain = "How well claims are placed", "Lift gained"
        reading = "Higher is better. A flat line means that coarse claims serve as well as fine."
    else:
        figure = score_chart(table, result.levels, view.level, y=SWEPT_SCORES[score])
        title, gain = "Held-out error on the same claims", "Error saved"
        reading = "Lower is better."
    left, right = st.columns([3, 2], gap="medium")
    with left:
        reading += " Click a point to set the level." if finished else ""
        key = f"error_by_level{stage}"
        show_chart(folded(figure, unlike), table, reading, key=key, title=title, on_pick=on_pick)
    with right:
        reading = "Above zero, the model wins at that level. Bars are 95% intervals."
        reading += "" if result.baselines_to_come else " Click the legend for the other MZINB."
        show_chart(
            folded(skill_chart(table, result.levels, view.level, y=gain), f"vs {unlike}"),
            table,
            reading,
            key=f"skill_by_level{stage}",
            title=f"Gain over {MZINB.phrase}",
            on_pick=on_pick,
        )


def _pick(result: Sweep, point: dict[str, Any]) -> None:
    choose(level=result.levels[round(point["x"])])
