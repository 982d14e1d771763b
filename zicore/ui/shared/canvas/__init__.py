"""A map's frame in the browser. It paints on a 2D canvas, or measures itself for pydeck."""

from pathlib import Path
from typing import Any

import streamlit as st


def _text(*names: str) -> str:
    return "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in names)


SCRIPT = _text("paint.js", "gpu.js", "map.js")
HTML, CSS = _text("map.html"), _text("map.css")
EVENTS = ("picked", "placed", "measured", "reset")

_MAP = st.components.v2.component("zicore_map", html=HTML, css=CSS, js=SCRIPT)


def map_frame(data: dict[str, Any], *, key: str) -> dict[str, Any]:
    """Mount the frame, and return what it has sent, by its name in `EVENTS`. See map.js."""
    result = _MAP(key=key, data=data, **{f"on_{name}_change": lambda: None for name in EVENTS})  # type: ignore[arg-type]
    return {name: result[name] for name in EVENTS if result.get(name) is not None}
