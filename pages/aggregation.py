"""What does grouping cost? One storm at two levels, then the cost over all storms."""

import streamlit as st

from zicore.ui.aggregation.maps import two_maps
from zicore.ui.aggregation.sweep import loss_panel, sweep_panel
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

if view.has_maps:
    with plain_errors():
        two_maps(view)
else:
    st.info("This set has no coordinates and no county codes, so it has no maps and no grids.")

st.subheader("Which level predicts best?", anchor=False)
with plain_errors():
    sweep_panel(view)

st.subheader("What does averaging remove?", anchor=False)
with plain_errors():
    loss_panel(view)
