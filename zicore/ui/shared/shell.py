"""The frame around every page: navigation, sidebar, heading and plain error messages."""

from contextvars import ContextVar
from pathlib import Path

import streamlit as st

from zicore.charts.text import markdown
from zicore.demo.paper import is_paper_demo
from zicore.errors import InputError
from zicore.ui.shared import sidebar
from zicore.ui.shared.background import background
from zicore.ui.shared.choices import choose, chosen, read_url, write_url
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.draft import current_draft
from zicore.ui.shared.findings import start_findings
from zicore.ui.shared.renderers import FRAME_STYLE
from zicore.ui.shared.sets import sources
from zicore.ui.shared.view import View, current_view, fall_back, make_view

QUESTIONS = {
    "storms": "What happened?",
    "aggregation": "What does grouping cost?",
    "fit": "What drives claims?",
    "forecast": "Where, how many and how much?",
    "diagnostics": "Can I trust it?",
    "compare": "Is it better?",
    "simulation": "Does the method recover the truth?",
    "data": "How do I use my own data?",
}
ART = Path(__file__).parent / "art"
SIDEBAR_WIDTH = 272
# The theme has no setting for the side margins, and the default ones cost a sixth of a laptop.
# A long storm label ends in dots, or "342 claims" could be cut to "34".
STYLE = """
[data-testid=stMainBlockContainer] {padding-inline: 2rem; max-width: 100rem}
[data-testid=stSelectbox] input {text-overflow: ellipsis}
"""

_IN_SHELL: ContextVar[bool] = ContextVar("in_shell", default=False)


def open_page(script: str) -> View:
    """The first call of every page, as `open_page(__file__)`.

    On a server's first request, Streamlit runs a script in a folder named `pages` by itself,
    without app.py. The shell is then run from here, and it runs the page again inside itself.
    """
    if not _IN_SHELL.get():
        run_dashboard(Path(script).parent)
        st.stop()
    return current_view()


def run_dashboard(folder: Path) -> None:
    """Draw the frame, and inside it the page of `folder` that the URL names."""
    pages = [
        st.Page(folder / f"{name}.py", title=name.capitalize(), url_path=name) for name in QUESTIONS
    ]
    # A default page has no path of its own, so a hidden one leads to /storms.
    home = st.Page(_home, title="zicore", default=True, visibility="hidden")
    page = st.navigation([home, *pages], position="top")
    st.set_page_config(
        f"{page.title} · zicore", ART / "icon.svg", "wide", initial_sidebar_state=SIDEBAR_WIDTH
    )
    if page.url_path not in QUESTIONS:
        st.switch_page(pages[0], query_params=st.query_params.to_dict())
    st.logo(ART / "logo.svg", icon_image=ART / "icon.svg")
    st.html(f"<style>{STYLE}{FRAME_STYLE}</style>")
    heading = st.container(horizontal=True, vertical_alignment="center")
    heading.title(QUESTIONS[page.url_path], anchor=False)
    if st.session_state.get("page") != page.url_path:
        st.session_state.update(page=page.url_path, refit=True)

    read_url()
    start_findings()
    with st.container():  # always there, so that a notice does not move the page's elements
        view = _view()
        for notice in st.session_state.pop("notices", []) if view else []:
            st.warning(markdown(notice))
    write_url()
    if view is None:
        return
    sidebar.selection_controls(view, current_draft(view) if page.url_path == "forecast" else None)
    if is_paper_demo(view.data.info):
        heading.badge("Synthetic data: favours the paper's model by construction", color="orange")
    elif view.data.info.synthetic:
        heading.badge("Synthetic data: no evidence about real storms", color="orange")
    token = _IN_SHELL.set(True)
    try:
        with plain_errors():
            page.run()
    finally:
        _IN_SHELL.reset(token)


def _home() -> None:
    """Never drawn."""


def _view() -> View | None:
    offered = sources()
    default = next(iter(offered))
    name = chosen("data")
    if name not in offered:
        if name is not None:
            fall_back("data", f"There is no data set '{name}' here.")
        name = default
        choose(data=name)
    sidebar.set_control(offered, name)
    try:
        source = offered[name]
        label = f"Opening {source.label}"
        if source.ready() or background("load", source.key(), source.open, label=label):
            return make_view(source.load(), source)
    except InputError as error:
        st.error(markdown(f"{error} Meanwhile, choose another data set in the sidebar."))
    return None
