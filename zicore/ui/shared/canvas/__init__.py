"""The map in the browser: a 2D canvas, since WebGL takes seconds a map where there is no GPU."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st

from zicore.charts.projection import UNITS, latitude


def _text(*names: str) -> str:
    return "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in names)


SCRIPT = _text("paint.js", "map.js")
HTML, CSS = _text("map.html"), _text("map.css")

_MAP = st.components.v2.component("zicore_map", html=HTML, css=CSS, js=SCRIPT)


def draw_scene(
    scene: dict[str, Any],
    *,
    key: str,
    height: int | str,
    alt: str,
    on_pick: Callable[[str], None] | None = None,
    on_place: Callable[[float, float], None] | None = None,
) -> None:
    """Draw what `map_scene` gives. `on_pick` gets the id of a clicked region, and `on_place`
    the lon and lat of any click.
    """

    def picked() -> None:
        region = st.session_state[key].get("picked")
        if on_pick and any(region in layer.get("ids", ()) for layer in scene["layers"]):
            on_pick(region)

    def placed() -> None:
        if on_place and (point := st.session_state[key].get("placed")):
            x, y = (float(value) / UNITS for value in point)
            on_place(round((x + 180) % 360 - 180, 2), round(float(latitude(-y)), 2))

    size = f"{height}px" if isinstance(height, int) else height
    data = scene | {"height": size, "alt": alt, "picks": on_pick is not None}
    data["places"] = on_place is not None
    _MAP(key=key, data=data, on_picked_change=picked, on_placed_change=placed)
