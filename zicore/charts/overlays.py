"""What a map can show: coloured regions, outlines, locations and rings.

A layer is plain data, in the units of `projection`, which ui/shared/canvas/map.js draws.
"""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from PIL import Image
from plotly.colors import hex_to_rgb

from zicore.arrays import Floats
from zicore.charts.projection import (
    UNITS,
    Bounds,
    bounds_of,
    latitude,
    mercator,
    projected,
    projected_box,
    svg_paths,
)
from zicore.charts.scales import Key, Scale, hex_colours
from zicore.labels import counted

Layer = dict[str, Any]

MAX_DOTS = 20_000
BITMAP_PIXELS = 320  # along the longer side: even pure noise then stays under 600 kB
OUTLINE_STEPS = 1_500  # across all the shapes: finer detail is under a pixel
DOT = "#5B7C99"
LEFT_OUT, MISSED = "#009E8E", "#B9C1CB"
WINDOW = "#2F86C5"  # blue stands out from the warm colours of claims


@dataclass(frozen=True)
class Overlay:
    """Layers with their extent and legend."""

    layers: tuple[Layer, ...]
    bounds: Bounds | None
    legend: tuple[Scale | Key, ...] = ()


@dataclass(frozen=True, eq=False)
class Spots:
    """Distinct positions, each with its homes and their mean value (NaN if it has none)."""

    lon: Floats
    lat: Floats
    homes: Floats
    values: Floats


def drawable(shapes: np.ndarray) -> bool:
    """Whether any of these regions has an outline."""
    return bounds_of(shapes) is not None


def regions(
    shapes: np.ndarray,
    values: ArrayLike | None = None,
    scale: Scale | None = None,
    *,
    tips: Sequence[str],
    ids: Sequence[str] = (),
    opacity: ArrayLike = 1.0,
    edged: bool = True,
) -> Overlay:
    """Polygons coloured by `values`, or clear without them. `tips` are plain text, one a shape."""
    layer: Layer = {"kind": "regions", "paths": _paths(shapes), "tips": list(tips)}
    # The browser leaves out the edges of shapes so small on screen that edges would hide them.
    side = UNITS * np.sqrt(np.nansum(shapely.area(shapes)) / max(len(shapes), 1))
    layer |= {"ids": list(ids), "side": round(side) if edged else 0, "fills": None}
    if scale is not None and values is not None:
        colours = scale.colours(values)
        colours[:, 3] = colours[:, 3] * np.asarray(opacity)
        layer["fills"] = hex_colours(colours)
    return Overlay((layer,), bounds_of(shapes), (scale,) if scale else ())


def outline(shapes: Any, label: str = "Storm window", *, colour: str = WINDOW) -> Overlay:
    """The edge of one shape or several, such as a storm's window or the chosen region."""
    shapes = np.atleast_1d(np.asarray(shapes, object))
    if not drawable(shapes):
        return Overlay((), None)
    layer = {"kind": "outline", "paths": _paths(shapes), "colour": colour}
    return Overlay((layer,), bounds_of(shapes), (Key(label, colour, "line"),))


def spots(
    lon: ArrayLike, lat: ArrayLike, values: ArrayLike | None = None, homes: ArrayLike | None = None
) -> Spots:
    """Rows merged by position, so that 500 rows of one home and one row of 500 look alike."""
    east, north = np.asarray(lon, float), np.asarray(lat, float)
    count = np.ones(len(east)) if homes is None else np.asarray(homes, float)
    shades = np.full(len(east), np.nan) if values is None else np.asarray(values, float)
    east, north, count, shades = (each[count > 0] for each in (east, north, count, shades))
    x, y = projected(east, north)
    _, first, spot = np.unique((x << 32) + y, return_index=True, return_inverse=True)
    means = _means(spot, shades, count, len(first))
    return Spots(east[first], north[first], np.bincount(spot, count).astype(float), means)


def locations(
    lon: ArrayLike,
    lat: ArrayLike,
    values: ArrayLike | None = None,
    scale: Scale | None = None,
    *,
    homes: ArrayLike | None = None,
    colour: str = DOT,
) -> Overlay:
    """Dots, coloured by `values` if given, and larger where a spot has more `homes`.

    Very many become a picture of the mean in each pixel.
    """
    at = spots(lon, lat, values, homes)
    if not len(at.lon):
        return Overlay((), None)
    bounds = (float(at.lon.min()), float(at.lat.min()), float(at.lon.max()), float(at.lat.max()))
    scale = None if values is None else scale
    layer = (_picture if len(at.lon) > MAX_DOTS else _dots)(at, scale, colour)
    return Overlay((layer,), bounds, (scale or Key("Insured homes", colour, "dot"),))


def faint(homes: Overlay) -> Overlay:
    """`locations` through which the weather under them shows."""
    return replace(homes, layers=tuple(layer | {"opacity": 0.45} for layer in homes.layers))


def uncounted(
    missed: pd.DataFrame, left_out: pd.DataFrame, forecast: Bounds | None
) -> list[Overlay]:
    """A new storm's homes that get no claims: those that it missed, and those with no weather."""
    return [
        _beside(missed, forecast, "Missed by the storm", MISSED),
        _beside(left_out, forecast, "Left out", LEFT_OUT),
    ]


def _beside(homes: pd.DataFrame, forecast: Bounds | None, name: str, colour: str) -> Overlay:
    """Homes as small dots. The view widens towards them, by its own size at most."""
    if homes.empty or (at := homes.dropna(subset=["lon", "lat"])).empty:
        return Overlay((), None)
    shown = locations(at["lon"], at["lat"], homes=at["homes"], colour=colour)
    forecast = forecast or shown.bounds
    assert forecast is not None
    box, around = np.reshape(forecast, (2, 2)), np.reshape(shown.bounds or forecast, (2, 2))
    reach = np.ptp(box, axis=0).max()
    west, south = around[0].clip(box[0] - reach, box[0]).tolist()
    east, north = around[1].clip(box[1], box[1] + reach).tolist()
    label = f"{name}: {counted(homes['homes'].sum(), 'home')}"
    in_view = at["lon"].between(west, east) & at["lat"].between(south, north)
    if beyond := at["homes"][~in_view].sum():
        label += f", {beyond:,.0f} of them farther off"
    layers = [
        layer | {"radii": np.minimum(layer["radii"], 2.2).tolist()} if "radii" in layer else layer
        for layer in shown.layers
    ]
    return Overlay(tuple(layers), (west, south, east, north), (Key(label, colour, "dot"),))


def raster(values: Floats, extent: Bounds, scale: Scale) -> Overlay:
    """A grid that is even in degrees, with its first row in the north. Blanks are clear."""
    _, south, _, north = extent
    count = len(values)
    top, bottom = mercator([north, south])
    lat = latitude(top + (bottom - top) * (np.arange(count) + 0.5) / count)
    rows = values[((north - lat) / (north - south) * count).astype(int).clip(0, count - 1)]
    image = scale.colours(rows) * np.isfinite(rows)[..., None]
    return Overlay((_bitmap(image, projected_box(extent)),), extent, (scale,))


def observed_rings(shapes: np.ndarray, counts: np.ndarray) -> Overlay:
    """A ring on each region that had claims, with an area that grows with their number."""
    had = counts > 0
    places, rows = shapely.get_coordinates(shapely.point_on_surface(shapes[had]), return_index=True)
    if not len(rows):
        return Overlay((), None)
    shown = counts[had][rows]
    largest = np.clip(90 / np.sqrt(len(rows)), 7, 18) * min(1, np.sqrt(shown.max() / 8))
    x, y = projected(*places.T)
    layer = {"kind": "rings", "x": x.tolist(), "y": y.tolist()}
    layer["radii"] = np.maximum(largest * np.sqrt(shown / shown.max()), 2).round(1).tolist()
    key = Key(f"Observed claims (largest ring: {shown.max():,.0f})", "currentColor", "ring")
    return Overlay((layer,), None, (key,))


def _paths(shapes: np.ndarray) -> list[str]:
    west, south, east, north = bounds_of(shapes) or (0, 0, 0, 0)
    return svg_paths(shapes, max(east - west, north - south) / OUTLINE_STEPS)


def _means(group: np.ndarray, values: Floats, homes: Floats, size: int) -> Floats:
    known = np.where(np.isnan(values), 0, homes)
    with np.errstate(invalid="ignore"):
        sums = np.bincount(group, np.nan_to_num(values) * known, size)
        return sums / np.bincount(group, known, size)


def _dots(at: Spots, scale: Scale | None, colour: str) -> Layer:
    # The highest lie on top. Colours come in steps, which take less room than one colour a dot.
    steps = np.zeros(len(at.lon), int) if scale is None else scale.steps(at.values)
    order = np.argsort(steps, kind="stable")
    x, y = projected(at.lon[order], at.lat[order])
    usual = np.interp(np.log10(len(x)), [1, 4], [5, 1.9])
    radii = usual * np.clip((at.homes[order] / np.median(at.homes)) ** 0.25, 0.6, 2.2)
    return {
        "kind": "dots",
        "x": x.tolist(),
        "y": y.tolist(),
        "radii": radii.round(1).tolist(),
        "steps": steps[order].tolist(),
        "palette": [f"{colour}be"] if scale is None else scale.step_colours(),
    }


def _picture(at: Spots, scale: Scale | None, colour: str) -> Layer:
    x, y = projected(at.lon, at.lat)
    left, top = int(x.min()), int(y.min())
    step = max(int(np.ptp(x)), int(np.ptp(y)), 10) / min(BITMAP_PIXELS, int(1.5 * np.sqrt(len(x))))
    column, row = ((x - left) / step).astype(np.int64), ((y - top) / step).astype(np.int64)
    height, width = int(row.max()) + 1, int(column.max()) + 1
    pixel = row * width + column
    homes = np.bincount(pixel, at.homes, height * width)
    image, used = np.zeros((height * width, 4), np.uint8), homes > 0
    if scale is None:
        image[used, :3] = hex_to_rgb(colour)
        image[used, 3] = 110 + 130 * np.log1p(homes[used]) / np.log1p(homes.max())
    else:
        image[used] = scale.colours(_means(pixel, at.values, at.homes, len(homes))[used])
    box = [left, top, float(left + width * step), float(top + height * step)]
    return _bitmap(image.reshape(height, width, 4), box)


def _bitmap(image: np.ndarray, box: Sequence[float]) -> Layer:
    buffer = io.BytesIO()
    Image.fromarray(image).save(buffer, "PNG")
    address = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return {"kind": "picture", "image": address, "box": list(box)}
