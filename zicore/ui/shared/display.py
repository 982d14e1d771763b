"""How every page shows a chart, a map, a table, a few figures and findings."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from zicore.charts.maps import joint_bounds, map_scene
from zicore.charts.overlays import Overlay
from zicore.charts.projection import Bounds
from zicore.charts.scales import legend_html
from zicore.charts.scene import Circles, FilledShapes
from zicore.charts.text import markdown
from zicore.errors import InputError
from zicore.exports import csv_bytes, file_name
from zicore.findings import without_flags
from zicore.glossary import meanings
from zicore.ui.shared.choices import is_on
from zicore.ui.shared.renderers import Clicks, draw_scene, uses_pydeck
from zicore.ui.shared.view import current_view

PAIRED_MAP = "clamp(370px, 50vh, 580px)"  # the height of two maps that lead a page side by side
TOWNS = "Town names"


def show_chart(
    figure: go.Figure,
    table: pd.DataFrame,
    how_to_read: str,
    *,
    key: str,
    title: str | None = None,
    on_pick: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """A chart, one line on how to read it, and its table. `on_pick` gets a clicked point."""

    def picked() -> None:
        if on_pick and (points := st.session_state[key]["selection"]["points"]):
            on_pick(points[0])

    axes = figure.layout.xaxis.title.text, figure.layout.yaxis.title.text
    with _panel(title, how_to_read, table, key, labels=axes):
        st.plotly_chart(
            figure,
            key=key,
            on_select=picked if on_pick else "ignore",
            selection_mode="points",
            config={"displayModeBar": False},
            alt=title or how_to_read,
        )


@st.fragment  # its switches, and a change of its size, draw only this map again
def show_map(
    *overlays: Overlay,
    key: str,
    how_to_read: str,
    table: pd.DataFrame | None = None,
    title: str | None = None,
    height: int | str = 400,
    bounds: Bounds | None = None,
    on_pick: Callable[[str], None] | None = None,
    on_place: Callable[[float, float], None] | None = None,
) -> None:
    """A map with its legend and a switch for each layer. `height` is in pixels or CSS.

    `on_pick` gets the id of a clicked region, and `on_place` the lon and lat of any click.
    """
    switches = {each.name: each.is_on for each in overlays if each.name} | {TOWNS: True}
    is_shown = {
        name: st.session_state.get(f"{key}_shows_{name}", on) for name, on in switches.items()
    }
    shown = [each for each in overlays if each.name is None or is_shown[each.name]]
    can_rise = any(
        isinstance(layer, FilledShapes) and layer.heights is not None
        for overlay in shown
        for layer in overlay.layers
    )
    if rises := can_rise and uses_pydeck() and st.session_state.get(f"{key}_rises", False):
        shown = [each for each in shown if not any(isinstance(x, Circles) for x in each.layers)]

    def tools() -> None:
        if can_rise and uses_pydeck():
            hint = "Regions rise by their claims. Drag with the right button to turn the map."
            st.toggle(":small[3D]", key=f"{key}_rises", help=hint, persist_state="session")
        with st.popover(":small[Map layers]", type="tertiary", key=f"{key}_layers"):
            for name, on in switches.items():
                st.checkbox(markdown(name), on, f"{key}_shows_{name}", persist_state="session")

    bounds = bounds or joint_bounds(overlays)  # a switch does not move the view
    has_towns = is_shown[TOWNS] and not rises  # their names would show through the wrong regions
    scene = map_scene(shown, bounds=bounds, basemap=is_on("basemap"), towns=has_towns)
    with _panel(title, how_to_read, table, key, frame_key=key, tools=tools):
        alt, clicks = title or how_to_read, Clicks(on_pick, on_place)
        draw_scene(scene, clicks, key=key, height=height, alt=alt, rises=rises)
        st.html(legend_html(entry for overlay in shown for entry in overlay.legend))


def show_table(
    table: pd.DataFrame,
    how_to_read: str,
    *,
    key: str,
    title: str | None = None,
    download: pd.DataFrame | None = None,
    **options: Any,
) -> None:
    """A table with its download, which may be a fuller one. `options` go to `st.dataframe`."""
    offered = table if download is None else download
    with _panel(title, how_to_read, offered, key, labels=table.columns):
        st.dataframe(
            table, key=key, hide_index=True, placeholder="–", alt=title or how_to_read, **options
        )


def show_figures(figures: Mapping[str, str | tuple[str, str]]) -> None:
    """A row of headline figures: a label to its value, or to its value and a line of help."""
    with st.container(horizontal=True, gap="small"):
        for label, figure in figures.items():
            value, explanation = (figure, None) if isinstance(figure, str) else figure
            st.metric(label, markdown(value), help=explanation, border=True)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show a refusal in place as a message, and go on with the rest of the page."""
    try:
        yield
    except InputError as error:
        st.error(markdown(without_flags(str(error))))


@contextmanager
def _panel(
    title: str | None,
    reading: str,
    table: pd.DataFrame | None,
    key: str,
    frame_key: str | None = None,
    tools: Callable[[], None] = lambda: None,
    labels: Iterable[object] = (),
) -> Iterator[None]:
    """A title above the content, and below it how to read it and its table as a download.

    A tooltip explains any jargon in those, or in the content's `labels`.
    """
    explained = meanings(title, reading, *labels)
    with st.container(gap="xsmall", key=frame_key):
        if title:
            st.markdown(f"**{markdown(title)}**", help=explained)
        yield
        footer = st.container(horizontal=True, wrap=False, vertical_alignment="center")
    with footer:
        st.caption(markdown(reading), help=None if title else explained)
        tools()
        if table is not None:
            synthetic = current_view().data.info.synthetic
            st.download_button(
                ":small[CSV]",
                lambda: csv_bytes(table, synthetic=synthetic),
                file_name(key, "csv", synthetic=synthetic),
                "text/csv",
                key=f"{key}_csv",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )
