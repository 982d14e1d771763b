"""Is it better? The chosen model against MZINB, on storms that it did not see."""

import streamlit as st

from zicore.ui.compare import panels, running
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import made_with
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

request = running.controls(view)
with st.container():
    result = running.models(view, request)
if result is None:
    st.stop()

made_with(
    result.trials[0].label,
    f"fitted at: {view.level.label}",
    f"scored at: {request.score_level.label}",
    *["all with shrinkage"] * view.spec.shrink,
    findings=result.findings,
)
panels.two_questions(result, request.baseline)
panels.caveats(result, request.baseline, view)
models, parts, storms, scores = st.tabs(
    ["Models", "What each part adds", "Storm by storm", "All scores and tests"],
    key="detail",
    on_change="rerun",
    bind="query-params",
)
with models:
    panels.models_table(result, request.baseline)
with parts, plain_errors():
    if parts.open and (steps := running.parts(view, request)):
        panels.parts_panel(steps)
with storms:
    if storms.open:
        panels.storm_panel(result, request.baseline, view)
with scores:
    if scores.open and (whole := running.all_scores(view, request)):
        panels.scores_table(whole)
show_findings(result.findings)
