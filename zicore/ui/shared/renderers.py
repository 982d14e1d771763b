"""Which renderer draws a scene, and the clicks that come back from either.

pydeck takes seconds a map where the browser has no GPU. So a visitor's first maps are painted on
the canvas, which then looks for a GPU, and hands over to pydeck if it finds one.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import streamlit as st

from zicore.charts.flat import flat_scene
from zicore.charts.projection import UNITS, latitude
from zicore.charts.scene import FilledShapes, Scene, Screen
from zicore.ui.shared.canvas import map_frame
from zicore.ui.shared.choices import chosen

if TYPE_CHECKING:
    from streamlit.typing import PydeckState

# pydeck lies over the frame, whose height may be any CSS.
FRAME_STYLE = """
[class*=st-key-frame_of_] {position: relative}
[class*=st-key-frame_of_] > :has([data-testid=stDeckGlJsonChart]) {position: absolute; inset: 0}
"""


@dataclass(frozen=True)
class Clicks:
    """`on_pick` gets the id of a clicked region, and `on_place` the lon and lat of any click."""

    on_pick: Callable[[str], None] | None = None
    on_place: Callable[[float, float], None] | None = None

    def pick(self, region: str) -> None:
        """Hand on a click on a region, and run the whole page again."""
        if self.on_pick:
            self.on_pick(region)
            st.rerun()

    def place(self, lon: float, lat: float) -> None:
        """Hand on a click anywhere, and run the whole page again."""
        if self.on_place:
            self.on_place(round((lon + 180) % 360 - 180, 2), round(lat, 2))
            st.rerun()


def uses_pydeck() -> bool:
    """The visitor's choice, or else whether their browser has shown a GPU."""
    if choice := chosen("maps"):
        return choice == "pydeck"
    return bool(st.session_state.get("has_gpu"))


def draw_scene(
    scene: Scene, clicks: Clicks, *, key: str, height: int | str, alt: str, rises: bool = False
) -> None:
    """Draw a scene in a frame whose `height` is in pixels or CSS. Only pydeck's `rises`."""
    frame_key = f"{key}_frame"
    screens: dict[str, Screen] = st.session_state.setdefault("map_screens", {})
    if size := st.session_state.get(frame_key, {}).get("measured"):
        screens[key] = Screen(
            max(int(size["width"]), 1), max(int(size["height"]), 1), size["is_dark"]
        )
        st.session_state["has_gpu"] = st.session_state.get("has_gpu") or size["has_gpu"]
    data: dict[str, Any] = {"height": f"{height}px" if isinstance(height, int) else height}
    with st.container(key=f"frame_of_{key}", gap=None):
        if uses_pydeck():
            known = asdict(screens[key]) if key in screens else {}
            events = map_frame(data | {"screen": known, "tiles": scene.tiles}, key=frame_key)
            if key in screens:
                _on_deck(scene, screens[key], clicks, key, alt, rises, "reset" in events)
            return
        data |= {"alt": alt, "picks": bool(clicks.on_pick), "places": bool(clicks.on_place)}
        data["seeks_gpu"] = chosen("maps") is None
        events = map_frame(flat_scene(scene) | data, key=frame_key)
    regions = (layer.ids for layer in scene.layers if isinstance(layer, FilledShapes))
    if "picked" in events and any(events["picked"] in ids for ids in regions):
        clicks.pick(events["picked"])
    if "placed" in events:
        x, y = (float(value) / UNITS for value in events["placed"])
        clicks.place(x, float(latitude(-y)))


def _on_deck(
    scene: Scene, screen: Screen, clicks: Clicks, key: str, alt: str, rises: bool, reset: bool
) -> None:
    from zicore.charts.deck import deck_of  # a visitor with no GPU never waits for pydeck to load

    counts = st.session_state.setdefault(f"{key}_counts", {"clicks": 0, "resets": 0})
    counts["resets"] += reset
    # Streamlit dims all but a selection. New names for the layers clear it.
    name = f"after {counts['clicks']} clicks:"
    deck = deck_of(
        scene, screen, name=name, visit=counts["resets"], rises=rises, places=bool(clicks.on_place)
    )
    if not (clicks.on_pick or clicks.on_place):
        st.pydeck_chart(deck, height=screen.height, alt=alt)
        return
    state: PydeckState = st.pydeck_chart(
        deck, height=screen.height, alt=alt, key=f"{key}_deck", on_select="rerun"
    )
    for layer_id, rows in state["selection"]["objects"].items():
        if layer_id.startswith(name) and rows:
            counts["clicks"] += 1
            if "x" in rows[0]:
                clicks.place(rows[0]["x"], rows[0]["y"])
            if "region" in rows[0]:
                clicks.pick(rows[0]["region"][1:])
            st.rerun()
