"""Where, and how many? One storm's claims, their ranges, and the adjusters that they need."""

import streamlit as st

from zicore.briefing import report
from zicore.charts.text import markdown
from zicore.forecasting.forecast import forecast
from zicore.ui.forecast import controls, panels
from zicore.ui.shared.display import plain_errors, show_figures, show_findings
from zicore.ui.shared.fits import fit_for, fit_parts, made_with
from zicore.ui.shared.shell import open_page

view = open_page(__file__).for_forecast()

toolbar = st.container(horizontal=True)
with toolbar:
    saved, loaded = controls.saved_fit() or (None, None)
with st.container():
    fit = loaded or fit_for(view, level=controls.fitting_level(view))
if fit is None:
    st.stop()

with toolbar:
    result = forecast(fit, view.data, view.storm_id, view.level, **controls.question(view, fit))
    panels.download(view, result, "Briefing", "html")
made_with(
    view.storm_name,
    *filter(None, [saved]),
    *fit_parts(fit),
    *report.conditions(result),
    findings=result.findings,
)
show_figures(report.figures(result))
st.markdown(f"**{markdown(report.summary(result))}**")
panels.regions(view, result, "forecast")

details = {
    "How bad could it be?": lambda: panels.ranges(result),
    "Intensity beside MZINB": lambda: panels.intensity(view, result),
    "Downscale": lambda: panels.downscaling(view, result, saved),
    "Export and command": lambda: panels.exports(view, result, saved),
}
if not view.data.has_coordinates:
    del details["Intensity beside MZINB"], details["Downscale"]
tabs = st.tabs(list(details), key="detail", on_change="rerun")
for tab, draw in zip(tabs, details.values(), strict=True):
    if tab.open:
        with tab, plain_errors():
            draw()
show_findings(result.findings)
