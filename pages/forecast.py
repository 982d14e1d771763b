"""Where, how many and how much? One storm's claims and loss, with their ranges."""

import streamlit as st

from zicore.ui.forecast import controls, panels, regions
from zicore.ui.forecast.new import form
from zicore.ui.forecast.together import show_together
from zicore.ui.shared.draft import current_draft
from zicore.ui.shared.fits import cached_forecast, fit_for
from zicore.ui.shared.shell import open_page

view = open_page(__file__)
draft = current_draft(view)
view = view.for_forecast(is_new=draft.stage != "closed")

toolbar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
with toolbar:
    form.buttons(draft)
    saved, loaded = controls.saved_fit() or (None, None)
with st.container():
    fit = loaded or fit_for(view, level=controls.fitting_level(view))
if fit is None:
    st.stop()
if draft.stage == "editing":
    form.show_form(draft, view, fit, toolbar)
    st.stop()

origin = panels.Origin(view, saved, draft.inputs if draft.stage == "shown" else None)
if origin.inputs:
    view = form.storm_view(origin.inputs, view, fit)
with toolbar:
    has_observed = bool(view.data.scorable[view.storm_rows].any())
    shade = regions.COUNT
    if view.has_maps:
        shade = regions.shading(has_observed=has_observed, has_loss=fit.amounts is not None)
if len(view.storm_ids) > 1:
    show_together(view, fit, shade)
else:
    with toolbar:
        question = controls.question(view, fit)
    result = cached_forecast(fit, view.data, view.storm_id, view.level, question)
    panels.show_forecast(view, result, shade, origin)
