"""How do I use my own data? Upload it or build it, and see the checks of the set in use."""

import streamlit as st

from zicore.ui.data.build import build_panel
from zicore.ui.data.preview import preview
from zicore.ui.data.upload import upload_panel
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.shell import open_page

view = open_page(__file__)

upload, build, in_use = st.tabs(
    ["Upload my tables", "Build from storms and weather", "The set in use"],
    key="data_tab",
    on_change="rerun",
)
with upload, plain_errors():
    upload_panel()
with build, plain_errors():
    build_panel()
if in_use.open:
    with in_use:
        preview(view.data, key="in_use")
