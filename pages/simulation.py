"""Does the method recover the truth?"""

import streamlit as st

from zicore.glossary import EM, meanings
from zicore.ui.shared.shell import open_page
from zicore.ui.simulation import iterations_panel, storms_panel, study_controls, study_panel

open_page(__file__)
st.caption(
    "Synthetic storms are drawn from known values, as in the paper, and fitted as if those were "
    "unknown. The sidebar's choices play no part here."
)
setting, count = study_controls()
storms_panel(setting)
st.subheader("The estimates, against the truth", anchor=False)
with st.container():
    study_panel(setting, count)
st.subheader("Steps of the paper's search (EM)", anchor=False, help=meanings(EM.name))
iterations_panel(setting)
