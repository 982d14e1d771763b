"""Is it better? The chosen model against MZINB, on storms that it did not see."""

import streamlit as st

from zicore.glossary import SHRINKAGE
from zicore.ui import compare
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import made_with
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

choices = compare.controls(view)
with st.container():
    result = compare.models(view, choices)
if result is None:
    st.stop()

made_with(
    result.trials[0].label,
    f"fitted at: {view.level.label}",
    f"scored at: {choices.score_level.label}",
    *([f"all with {SHRINKAGE.phrase}"] if view.spec.shrink else []),
    findings=result.findings,
)
compare.two_questions(result, choices.baseline)
compare.how_much(result, choices.baseline)
compare.caveats(result, choices.baseline, view)
models, parts, storms, scores = st.tabs(
    ["Models", "What each part adds", "Storm by storm", "All scores and tests"],
    key="detail",
    on_change="rerun",
    bind="query-params",
)
with models:
    compare.models_table(result, choices.baseline)
with parts, plain_errors():
    if parts.open and (steps := compare.parts(view, choices)):
        compare.parts_panel(steps)
with storms:
    if storms.open:
        compare.storm_panel(result, choices.baseline, view)
with scores:
    if scores.open and (whole := compare.all_scores(view, choices)):
        compare.scores_table(whole)
show_findings(result.findings)
