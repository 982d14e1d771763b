"""What happened? All the storms on the left, the chosen one on the right, summaries below."""

import streamlit as st

from zicore.ui import storms
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

year, listed = storms.year_and_figures(view)

if view.data.has_coordinates:
    left, right = st.columns(2, gap="medium")
    with left:
        storms.windows_map(view, year, listed)
    with right, plain_errors():
        storms.claims_map(view)

left, right = st.columns(2, gap="medium")
with left:
    storms.storm_list(view, year, listed)
with right, plain_errors():
    if view.data.has_coordinates:
        storms.homes_map(view)
    else:
        storms.region_list(view)

storms.summaries(view)
