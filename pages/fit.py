"""What drives claims? The chosen model's effects, beside those of its counterpart."""

import streamlit as st

from zicore.ui.fit import controls, costs, effects, report
from zicore.ui.shared.fits import fit_for, fit_parts, made_with
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

bar = st.container(horizontal=True, vertical_alignment="center")
with bar:
    controls.draw(view)
    pressed = st.button("Run fit", type="primary", icon=":material/play_arrow:", key="run_fit")

shown = controls.requested(view, pressed=pressed)
with st.container():
    fit = fit_for(shown, start=pressed or None, draw_trace=report.live_trace(shown.spec))
if fit is None:
    st.stop()

with bar:
    report.download(fit, shown.data)
made_with(
    *fit_parts(fit),
    findings=fit.findings,
    moved_on=None if shown is view else "Press Run fit to bring it up to date.",
)
effects.headline(fit)
report.show_recovery(fit, shown.data)
with st.container():
    fits = [fit, *report.counterpart(shown, start=pressed or None)]
effects.pictures(fits, shown.data)
costs.show_costs(fit)
report.findings(fits)
report.details(fits, report.truth_for(fit, shown.data))
