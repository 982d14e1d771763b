"""Colour scales for maps, and the legends that explain them."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from plotly.colors import hex_to_rgb

from zicore.arrays import Floats
from zicore.charts.text import number

Kind = Literal["log", "linear", "diverging", "ratio"]
Palette = Literal["claims", "weather", "residual"]

# Lightness runs one way along each ramp (from the middle, for residuals), so hue is not needed.
RAMPS = {
    "claims": ("#FDE9A9", "#FBB463", "#F0744F", "#C93A6B", "#7B2382"),
    "weather": ("#DDF1D8", "#96D5C0", "#4BB0C9", "#2B7BBA", "#35469C"),
    "residual": ("#2166AC", "#8BBFDB", "#E9E9E4", "#F0A070", "#B2182B"),
}
NOTHING = (138, 148, 160, 70)
OPACITY = 225
DECADES = 3
STEPS = 48
BULK = 0.98  # of the values, which a scale that resists outliers always spans


@dataclass(frozen=True)
class Scale:
    """Values from `low` to `high` as colours. Blanks, and zero on a log scale, are grey."""

    label: str
    low: float
    high: float
    kind: Kind
    palette: Palette
    clipped: bool = False
    grey: str | None = None
    capped: bool = False
    whole: bool = False
    only: float | None = None  # the value, if the map has just one

    def position(self, values: ArrayLike) -> Floats:
        """Where each value lies along the ramp, from 0 to 1, or NaN for grey."""
        x = np.asarray(values, float)
        if self.kind in ("log", "ratio"):
            rise = np.log(np.where(x > 0, x, np.nan)) - np.log(self.low)
            share = rise / np.log(self.high / self.low)
        else:
            share = (x - self.low) / (self.high - self.low)
        return np.clip(share, 0, 1)

    def colours(self, values: ArrayLike) -> np.ndarray:
        """Red, green, blue and opacity, as bytes on a last axis."""
        return self._mixed(self.position(values))

    def steps(self, values: ArrayLike) -> np.ndarray:
        """Each value's place among `step_colours`."""
        steps = np.rint((self.position(values) * (STEPS - 1)).round(6))
        return np.nan_to_num(1 + steps).astype(int)

    def step_colours(self) -> list[str]:
        """Grey, and then the ramp in even steps."""
        return hex_colours(self._mixed(np.append(np.nan, np.linspace(0, 1, STEPS))))

    def _mixed(self, position: Floats) -> np.ndarray:
        ramp = np.array([(*hex_to_rgb(colour), OPACITY) for colour in RAMPS[self.palette]])
        stops = np.linspace(0, 1, len(ramp))
        mixed = np.stack([np.interp(position, stops, channel) for channel in ramp.T], axis=-1)
        return np.where(np.isnan(position)[..., None], NOTHING, mixed).round().astype(np.uint8)


@dataclass(frozen=True)
class Key:
    """A legend entry for something drawn in one colour."""

    label: str
    colour: str
    mark: Literal["line", "dot", "ring", "area"] = "area"


def colour_scale(
    *values: ArrayLike,
    label: str,
    kind: Kind = "log",
    palette: Palette | None = None,
    robust: bool = False,
) -> Scale:
    """One scale that spans all the arrays, so that several maps can share it.

    A log scale spans at most three decades below its top. A diverging one is centred on 0, and
    one of ratios on 1. A `robust` scale stops short of outliers, which take the colour of its end.
    """
    every = np.concatenate([np.asarray(part, float).ravel() for part in values])
    is_log = kind in ("log", "ratio")
    finite = every[np.isfinite(every) & ((every > 0) | (not is_log))]
    shown = finite[_in_bulk(np.log(finite) if is_log else finite)] if robust else finite
    low, high = (float(shown.min()), float(shown.max())) if shown.size else (1.0, 1.0)
    if kind == "diverging":
        high = max(abs(low), abs(high)) or 1.0
        low = -high
    elif kind == "ratio":
        high = float(np.clip(max(high, 1 / low), 1.25, 10**DECADES))
        low = 1 / high
    elif kind == "log" and low < high / 10**DECADES:
        low = high / 10**DECADES
    elif high - low <= 1e-9 * abs(high):
        if kind == "log" and high > 1:  # a lone count is the top of its scale
            low = 1.0
        elif kind == "log":
            high = 2 * low
        else:  # the palest colour would hardly show
            reach = max(abs(low), 1.0)
            low, high = low - reach, high + reach
    greys = {"0": kind == "log" and (every == 0).any(), "unknown": np.isnan(every).any()}
    grey = " or ".join(name for name, present in greys.items() if present) or None
    palette = palette or ("residual" if kind in ("diverging", "ratio") else "claims")
    below, above = bool((finite < low).any()), bool((finite > high).any())
    whole = kind == "log" and bool((finite == finite.round()).all())
    known = every[~np.isnan(every)]
    only = float(known[0]) if known.size and np.isclose(known, known[0], 1e-9, 0).all() else None
    return Scale(label, low, high, kind, palette, below, grey, above, whole, only)


def hex_colours(colours: np.ndarray) -> list[str]:
    """Rows of `Scale.colours` as CSS takes them."""
    return [f"#{bytes(colour).hex()}" for colour in colours]


def legend_html(entries: Iterable[Scale | Key]) -> str:
    """A row of legend entries that takes its text colour from the page."""
    items = "".join(
        _ramp_html(entry) if isinstance(entry, Scale) else _key_html(entry)
        for entry in dict.fromkeys(entries)
    )
    style = "display:flex;flex-wrap:wrap;gap:2px 16px;align-items:center;font-size:0.82rem"
    return f'<div class="map-legend" style="{style}">{items}</div>'


def _in_bulk(values: Floats) -> np.ndarray:
    """The values inside Tukey's fences, or among the middle ones that `BULK` promises."""
    if not values.size:
        return np.zeros(0, bool)
    first, third = np.quantile(values, [0.25, 0.75])
    reach = 1.5 * (third - first)
    low = min(first - reach, np.quantile(values, 1 - BULK, method="higher"))
    high = max(third + reach, np.quantile(values, BULK, method="lower"))
    return (low <= values) & (values <= high)


def _ramp_html(scale: Scale) -> str:
    if scale.only is not None:
        (colour,) = hex_colours(scale.colours([scale.only]))
        unknown = " where known" if "unknown" in (scale.grey or "") else " everywhere"
        return _key_html(Key(f"{scale.label}: {number(scale.only)}{unknown}", colour))
    gradient = f"linear-gradient(to right,{','.join(RAMPS[scale.palette])})"
    logged = scale.kind in ("log", "ratio")
    middle = np.sqrt(scale.low) * np.sqrt(scale.high) if logged else (scale.low + scale.high) / 2
    low = ("≤ " if scale.clipped else "") + number(scale.low, 2)
    high = ("≥ " if scale.capped else "") + number(scale.high, 2)
    between = number(middle, 2)
    if scale.whole and "." in between:  # there are no 1.4 claims
        between = ""
    ticks = "".join(f"<span>{tick}</span>" for tick in (low, between, high))
    ramp = (
        f'<span style="display:inline-flex;gap:8px;align-items:center">{html.escape(scale.label)}'
        '<span style="width:150px;padding-top:4px">'
        f'<span style="display:block;height:8px;border-radius:2px;background:{gradient}"></span>'
        '<span style="display:flex;justify-content:space-between;font-size:0.74rem;'
        f'line-height:1.2">{ticks}</span></span></span>'
    )
    return ramp + (_key_html(Key(scale.grey, "#8A94A055")) if scale.grey else "")


def _key_html(key: Key) -> str:
    shape = {
        "line": "width:16px;height:2px",
        "dot": "width:7px;height:7px;border-radius:50%",
        "ring": f"width:12px;height:12px;border-radius:50%;border:2px solid {key.colour}",
        "area": "width:11px;height:11px;border-radius:2px",
    }[key.mark]
    fill = "none" if key.mark == "ring" else key.colour
    return (
        '<span style="display:inline-flex;gap:5px;align-items:center">'
        f'<span style="{shape};background:{fill}"></span>{html.escape(key.label)}</span>'
    )
