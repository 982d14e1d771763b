"""What happened? A storm's weather beside its claims, then all the storms, then summaries."""

import streamlit as st

from zicore.ui import storms
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

year, listed, column, shows_loss = storms.controls_and_figures(view)

if view.has_maps:
    with plain_errors():
        storms.weather_and_claims(view, column, shows_loss=shows_loss)

left, right = st.columns([4, 5], gap="medium")
with left, plain_errors():
    if view.has_maps:
        storms.all_storms(view, year, listed)
    else:
        storms.region_list(view)
with right:
    storms.storm_list(view, year, listed)

storms.summaries(view)
