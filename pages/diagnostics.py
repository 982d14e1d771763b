"""Can I trust it? The forecasts of the chosen model and its counterpart, against what happened."""

import streamlit as st

from zicore.glossary import SHRINKAGE
from zicore.labels import counted
from zicore.ui import diagnostics
from zicore.ui.record import show_record
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import made_with
from zicore.ui.shared.shell import open_page
from zicore.ui.shared.split_choice import split_controls

view = open_page(__file__)

with st.container(horizontal=True, vertical_alignment="center"):
    storms = st.segmented_control(
        "Storms to check",
        ["Held-out storms", "Training storms"],
        default="Held-out storms",
        required=True,
        key="check_on",
        bind="query-params",
        label_visibility="collapsed",
    )
    split_controls(view.data, view.split)
held_out = storms == "Held-out storms"
with st.container():
    results = diagnostics.run(view, held_out=held_out)
if results is None:
    st.stop()

model = results[0]
checked = counted(model.n_storms, storms.lower().removesuffix("s"))
options = [SHRINKAGE.phrase] if view.spec.shrink else []
made_with(model.label, view.level.label, checked, *options, findings=model.findings)
diagnostics.verdict(model, one_period=held_out and view.split.test_from is not None)
record = st.container()
st.subheader(f"The checks, on {checked}", anchor=False)
diagnostics.main_checks(results)
diagnostics.loss_panel(results, view)
show_findings(model.findings)
regions, residuals, covariates, paper = st.tabs(
    ["Counts by region", "Residual map", "By covariate", "Q-Q plot and bins"],
    key="detail",
    on_change="rerun",
    bind="query-params",
)
with regions:
    diagnostics.regions_panel(results)
with residuals:
    if residuals.open:
        diagnostics.map_panel(results, view)
with covariates:
    diagnostics.covariate_panel(results, view)
with paper:
    diagnostics.paper_panel(results)
with record, plain_errors():  # last, so that the rest does not wait for it
    show_record(view)
