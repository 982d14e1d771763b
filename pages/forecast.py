"""Where, and how many? One storm's claims, their ranges, and the adjusters that they need."""

import streamlit as st

from zicore.forecasting.forecast import forecast
from zicore.ui.forecast import controls, panels, regions
from zicore.ui.forecast.together import show_together
from zicore.ui.shared.fits import fit_for
from zicore.ui.shared.shell import open_page

view = open_page(__file__).for_forecast()

toolbar = st.container(horizontal=True, vertical_alignment="center")
with toolbar:
    shade = regions.shading() if view.has_maps else regions.COUNT
    saved, loaded = controls.saved_fit() or (None, None)
with st.container():
    fit = loaded or fit_for(view, level=controls.fitting_level(view))
if fit is None:
    st.stop()

if len(view.storm_ids) > 1:
    show_together(view, fit, shade)
else:
    with toolbar:
        question = controls.question(view, fit)
        result = forecast(fit, view.data, view.storm_id, view.level, **question)
        panels.download(view, result, "Briefing", "html")
    panels.show_forecast(view, result, shade, saved)
