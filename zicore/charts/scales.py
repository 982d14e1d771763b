"""Colour scales for maps, and the legends that explain them."""

import html
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from plotly.colors import hex_to_rgb

from zicore.arrays import Floats
from zicore.charts.scene import Paint
from zicore.charts.text import number
from zicore.labels import ungrouped

Kind = Literal["log", "linear", "diverging", "ratio"]
Palette = Literal["claims", "weather", "residual", "strength"]

# Lightness runs one way along each ramp (from the middle, for residuals), so hue is not needed.
RAMPS = {
    "claims": ("#FDE9A9", "#FBB463", "#F0744F", "#C93A6B", "#7B2382"),
    "weather": ("#DDF1D8", "#96D5C0", "#4BB0C9", "#2B7BBA", "#35469C"),
    "residual": ("#2166AC", "#8BBFDB", "#E9E9E4", "#F0A070", "#B2182B"),
    "strength": ("#C4D3E0", "#8FD8F2", "#2FB4EA", "#1474E0", "#111F96"),
}
# On the dark page it runs the other way, so that the highest values again stand out most.
DARK_RAMPS = {
    "claims": ("#472A66", "#8F2F7C", "#D9506A", "#F99A55", "#FDEBA0"),
    "weather": ("#2A3B73", "#2B6CAA", "#3FA7C2", "#8FD6BE", "#EAF7D5"),
    "residual": ("#8FD0FA", "#3C77A8", "#3D444E", "#B0563F", "#FFAB88"),
    "strength": ("#3A4A5C", "#24619F", "#1E8FE0", "#3FDDF5", "#DFFFFF"),
}
NOTHING = (138, 148, 160, 70)
OPACITY = 225
DECADES = 3
STEPS = 48
BULK = 0.98  # of the values, which a scale that resists outliers always spans


def two_digits(value: float) -> str:
    """How a legend writes a number, unless its scale has another way."""
    return number(value, 2)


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
    write: Callable[[float], str] = two_digits
    factor: float = 1.0  # from its values' units to those of its label
    is_of_column: bool = False  # whether its values are a column's, which may be years

    def text(self, value: float, *, in_full: bool = False) -> str:
        """A value as the legend writes it, or `in_full` with a third digit."""
        write = number if in_full and self.write is two_digits else self.write
        written = write(self.factor * value)
        return ungrouped(written) if self.is_of_column else written

    def position(self, values: ArrayLike) -> Floats:
        """Where each value lies along the ramp, from 0 to 1, or NaN for grey."""
        x = np.asarray(values, float)
        if self.kind in ("log", "ratio"):
            rise = np.log(np.where(x > 0, x, np.nan)) - np.log(self.low)
            share = rise / np.log(self.high / self.low)
        else:
            share = (x - self.low) / (self.high - self.low)
        return np.clip(share, 0, 1)

    def steps(self, values: ArrayLike) -> np.ndarray:
        """Each value's place among the colours of `paint`."""
        steps = np.rint((self.position(values) * (STEPS - 1)).round(6))
        return np.nan_to_num(1 + steps).astype(int)

    @property
    def paint(self) -> Paint:
        """Grey, and then the ramp in even steps."""
        return Paint(_in_steps(RAMPS[self.palette]), _in_steps(DARK_RAMPS[self.palette]))

    def kept_for(self, *values: ArrayLike) -> "Scale":
        """The same colours, with a legend that is true of these values."""
        every = _joined(values)
        finite = _coloured(every, self.kind)
        greys = {"0": self.kind == "log" and (every == 0).any(), "unknown": np.isnan(every).any()}
        known = every[~np.isnan(every)]
        is_one = known.size and np.isclose(known, known[0], 1e-9, 0).all()
        return replace(
            self,
            clipped=bool((finite < self.low).any()),
            capped=bool((finite > self.high).any()),
            grey=" or ".join(name for name, present in greys.items() if present) or None,
            whole=self.kind == "log" and bool((finite == finite.round()).all()),
            only=float(known[0]) if is_one else None,
        )


@dataclass(frozen=True)
class Key:
    """A legend entry for something drawn in one colour."""

    label: str
    colour: str
    mark: Literal["line", "dot", "ring", "area", "none"] = "area"


def colour_scale(
    *values: ArrayLike,
    label: str,
    kind: Kind = "log",
    palette: Palette | None = None,
    robust: bool = False,
    write: Callable[[float], str] = two_digits,
) -> Scale:
    """One scale that spans all the arrays, so that several maps can share it.

    A log scale spans at most three decades below its top. A diverging one is centred on 0, and
    one of ratios on 1. A `robust` scale stops short of outliers, which take the colour of its end.
    `write` gives the legend's numbers, as it might for money.
    """
    finite, is_log = _coloured(_joined(values), kind), kind in ("log", "ratio")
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
    palette = palette or ("residual" if kind in ("diverging", "ratio") else "claims")
    return Scale(label, low, high, kind, palette, write=write).kept_for(*values)


def legend_html(entries: Iterable[Scale | Key]) -> str:
    """A row of legend entries that takes its text colour from the page."""
    items = "".join(
        _ramp_html(entry) if isinstance(entry, Scale) else _key_html(entry)
        for entry in dict.fromkeys(entries)
    )
    style = "display:flex;flex-wrap:wrap;gap:2px 16px;align-items:center;font-size:0.82rem"
    return f'<div class="map-legend" style="{style}">{items}</div>'


def _joined(values: Iterable[ArrayLike]) -> Floats:
    return np.concatenate([np.asarray(part, float).ravel() for part in values])


def _coloured(values: Floats, kind: Kind) -> Floats:
    return values[np.isfinite(values) & ((values > 0) | (kind not in ("log", "ratio")))]


def _in_steps(ramp: tuple[str, ...]) -> tuple[str, ...]:
    channels = np.array([(*hex_to_rgb(colour), OPACITY) for colour in ramp]).T
    stops, steps = np.linspace(0, 1, len(ramp)), np.linspace(0, 1, STEPS)
    mixed = np.column_stack([np.interp(steps, stops, channel) for channel in channels])
    return tuple(f"#{bytes(colour).hex()}" for colour in [NOTHING, *mixed.round().astype(np.uint8)])


def _by_theme(light: str, dark: str) -> str:
    return f"light-dark({light},{dark})"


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
        (step,), paint = scale.steps([scale.only]), scale.paint
        colour = _by_theme(paint.light[step], paint.dark[step])
        unknown = " where known" if "unknown" in (scale.grey or "") else " everywhere"
        value = scale.text(scale.only, in_full=True)
        return _key_html(Key(f"{scale.label}: {value}{unknown}", colour))
    light = RAMPS[scale.palette]
    # A browser that does not know the second keeps the first.
    gradient = ";background:".join(
        f"linear-gradient(to right,{','.join(stops)})"
        for stops in (light, map(_by_theme, light, DARK_RAMPS[scale.palette]))
    )
    logged = scale.kind in ("log", "ratio")
    middle = np.sqrt(scale.low) * np.sqrt(scale.high) if logged else (scale.low + scale.high) / 2
    low = ("≤ " if scale.clipped else "") + scale.text(scale.low)
    high = ("≥ " if scale.capped else "") + scale.text(scale.high)
    between = scale.text(middle)
    if scale.whole and "." in between:  # there are no 1.4 claims
        between = ""
    ticks = "".join(f"<span>{html.escape(tick)}</span>" for tick in (low, between, high))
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
        "none": "display:none",
    }[key.mark]
    fill = "none" if key.mark == "ring" else key.colour
    return (
        '<span style="display:inline-flex;gap:5px;align-items:center">'
        f'<span style="{shape};background:{fill}"></span>{html.escape(key.label)}</span>'
    )
