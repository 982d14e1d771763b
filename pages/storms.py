"""What happened? A storm's weather beside its claims, then all the storms, then summaries."""

import streamlit as st

from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.shell import open_page
from zicore.ui.storms import maps, tables

view = open_page(__file__)

year, listed, column = tables.controls_and_figures(view)

if view.has_maps:
    with plain_errors():
        maps.weather_and_claims(view, column)

left, right = st.columns(2, gap="medium")
with left, plain_errors():
    if view.has_maps:
        maps.all_storms(view, year, listed)
    else:
        tables.region_list(view)
with right:
    tables.storm_list(view, year, listed)

tables.summaries(view)
