"""The Compare page's controls, and the comparisons that they ask for."""

from dataclasses import dataclass, replace

import streamlit as st

from zicore.evaluation.comparison import Comparison, compare
from zicore.evaluation.parts import Parts, part_specs, score_parts
from zicore.levels.level import Level, available_levels, resolve_level
from zicore.model.spec import PRESETS, ModelSpec, baseline_for, preset_key, spec_label
from zicore.ui.shared.background import background
from zicore.ui.shared.splits import split_controls
from zicore.ui.shared.view import View

BASELINES = ("mzinb", "mzinb-offset")
SAME_LEVEL = "The level of the fit"


@dataclass(frozen=True)
class CompareChoices:
    """The models to set beside the view's, the baseline's place among all, and where to score."""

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
    own, usual = preset_key(view.spec), preset_key(baseline_for(view.spec))
    offered = sorted((key for key in BASELINES if key != own), key=lambda key: key != usual)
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


def models(view: View, request: CompareChoices) -> Comparison | None:
    """Every model, without the scores that need draws. None while that runs."""
    return _compare("compare", view, request.others, request.score_level, joint=False)


def all_scores(view: View, request: CompareChoices) -> Comparison | None:
    """The model and its baseline, with every score."""
    baseline = request.others[request.baseline - 1]
    return _compare("all_scores", view, (baseline,), request.score_level, joint=True)


def parts(view: View, request: CompareChoices) -> Parts | None:
    """The steps from MZINB to the recommended model."""
    data, level, spec, split, at = view.data, view.level, view.spec, view.split, request.score_level
    return background(
        "parts",
        (data.fingerprint, level, tuple(part_specs(spec).values()), split, at),
        lambda job: score_parts(
            data, level, spec, split=split, score_level=at, progress=job.progress
        ),
        label="Adding one part at a time",
    )


def _compare(
    name: str, view: View, against: tuple[ModelSpec, ...], score_level: Level, *, joint: bool
) -> Comparison | None:
    data, level, spec, split = view.data, view.level, view.spec, view.split
    return background(
        name,
        (data.fingerprint, level, spec, against, split, score_level),
        lambda job: compare(
            data,
            level,
            spec,
            against=against,
            split=split,
            score_level=score_level,
            joint=joint,
            progress=job.progress,
        ),
        label="Comparing the models",
    )
