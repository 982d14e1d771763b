"""Colours and the plotly layout that every chart shares.

The colours follow Okabe and Ito's palette for colour-blind readers. All are of middle lightness,
so one chart reads on both the light and the dark page.
"""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from zicore.model.spec import PRESETS, ModelSpec, preset_key

MODEL_COLOURS = {
    "recommended": "#6F55CC",
    "published": "#2F86C5",
    "policy": "#7CC4EE",
    "clustered": "#009E73",
    "mzinb": "#E69F00",
    "mzinb-offset": "#CC79A7",
}
CUSTOM_MODEL = "#A0693C"  # any model that has no name
NEUTRAL = "#8A94A0"  # observed values, reference lines and bands
HIGHLIGHT = "#D55E00"  # the chosen storm, region or level
SERIES = ("#5B7C99", "#B8860B", "#8E6BBF", "#3AA6A6", "#C4614E", "#7A9A3B", NEUTRAL)  # not models
REFERENCE = {"color": NEUTRAL, "dash": "dash", "width": 1.5}  # the line of an ideal or a baseline


def model_colour(model: ModelSpec | str) -> str:
    """The fixed colour of a spec, a preset's key or a preset's label."""
    if isinstance(model, ModelSpec):
        return MODEL_COLOURS.get(preset_key(model) or "", CUSTOM_MODEL)
    keys = {preset.label: key for key, preset in PRESETS.items()}
    return MODEL_COLOURS.get(keys.get(model, model), CUSTOM_MODEL)


def translucent(colour: str, opacity: float = 0.2) -> str:
    """A hex colour as the fill of a band."""
    red, green, blue = hex_to_rgb(colour)
    return f"rgba({red},{green},{blue},{opacity})"


def error_bars(
    values: pd.Series, lower: pd.Series, upper: pd.Series, **style: Any
) -> dict[str, Any]:
    """Intervals as plotly's `error_x` or `error_y`."""
    return {"array": [*(upper - values)], "arrayminus": [*(values - lower)], "width": 0, **style}


def styled(
    figure: go.Figure, *, x: str | None = None, y: str | None = None, height: int = 320
) -> go.Figure:
    """Give a figure the shared layout and its axis titles. The page supplies fonts and grids."""
    figure.update_layout(
        height=height,
        showlegend=True,
        margin={"l": 8, "r": 12, "t": 32, "b": 8},
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "title": None},
        hoverlabel={"namelength": -1},
    )
    for update, title in ((figure.update_xaxes, x), (figure.update_yaxes, y)):
        update(automargin=True, **({} if title is None else {"title_text": title}))
    return figure
