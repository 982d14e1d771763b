"""Is it better? The chosen model against the MZINB baselines, on storms that it did not see."""

import streamlit as st

from zicore.ui import compare
from zicore.ui.shared.display import show_findings
from zicore.ui.shared.fits import made_with
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

others, baseline, score_level = compare.controls(view)
with st.container():
    result = compare.run(view, others, score_level)
if result is None:
    st.stop()

made_with(
    result.trials[0].label,
    f"fitted at: {view.level.label}",
    f"scored at: {score_level.label}",
    *["shrinkage"] * view.spec.shrink,
    findings=result.findings,
)
compare.headline(result, baseline)
compare.pictures(result, baseline, view)
show_findings(result.findings)
models, scores = st.tabs(["Models", "All scores and tests"])
with models:
    compare.models_table(result, baseline)
with scores:
    compare.scores_table(result, baseline)
