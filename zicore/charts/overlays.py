"""What a map can show: coloured regions, outlines, paths, locations, grids and rings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from zicore.arrays import Floats
from zicore.charts.framing import joined, main_body, near, unwrapped, unwrapped_shapes
from zicore.charts.projection import UNITS, Bounds, bounds_of, latitude, mercator, projected
from zicore.charts.scales import Key, Scale
from zicore.charts.scene import INK, PAPER, Bitmap, Circles, FilledShapes, Layer, Paint, Strokes
from zicore.labels import counted

MAX_DOTS = 20_000
BITMAP_PIXELS = 320  # along the longer side
DENSITY_STEPS = 8
OUTLINE_STEPS = 1_500  # across the view: finer detail is under a pixel
MAX_RINGS, RING_SQUARES = 40, 12  # more rings are added up in squares, so many along the view
DOT = "#5B7C99"
LEFT_OUT, MISSED = "#009E8E", "#B9C1CB"
WINDOW = "#2F86C5"  # blue stands out from the warm colours of claims
FARTHER_OFF = Key("A few lie outside this view", "none", "none")


@dataclass(frozen=True)
class Overlay:
    """Layers, the box that the view should hold for them, and their legend.

    One with a `name` has a switch on the page, which starts as `is_on`.
    """

    layers: tuple[Layer, ...]
    bounds: Bounds | None
    legend: tuple[Scale | Key, ...] = ()
    name: str | None = None
    is_on: bool = True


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
    values: ArrayLike,
    scale: Scale,
    *,
    tips: Sequence[str],
    ids: Sequence[str] = (),
    homes: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    tallest: float | None = None,
    opacity: float = 1.0,
    edged: bool = True,
) -> Overlay:
    """Polygons coloured by `values`. `tips` are plain text, one a shape.

    Given their `homes`, the view leaves out a few that are far off. In three dimensions they rise
    by `heights`, against the `tallest`, which is by default their own.
    """
    shapes = unwrapped_shapes(shapes)
    bounds, notes = _framed(shapely.bounds(shapes), homes)
    rises = np.nan_to_num(np.asarray(0 if heights is None else heights, float))
    layer = FilledShapes(
        shapes=_simplified(shapes, bounds),
        paint=scale.paint,
        steps=scale.steps(values),
        tips=list(tips),
        ids=list(ids),
        side=float(np.sqrt(np.nanmedian(shapely.area(shapes)))) if edged and bounds else 0.0,
        heights=rises / (tallest or rises.max()) if rises.any() else None,
        opacity=opacity,
    )
    return Overlay((layer,), bounds, (scale, *notes), "Regions")


def outline(
    shapes: Any, label: str = "Storm window", *, colour: str = WINDOW, name: str | None = None
) -> Overlay:
    """The edge of one shape or several, such as a storm's window or the chosen region."""
    shapes = unwrapped_shapes(np.atleast_1d(np.asarray(shapes, object)))
    if (bounds := bounds_of(shapes)) is None:
        return Overlay((), None)
    layer = Strokes(shapes=_simplified(shapes, bounds), paint=Paint.plain(colour), width=1.8)
    return Overlay((layer,), bounds, (Key(label, colour, "line"),), name or label)


def path(
    lon: ArrayLike,
    lat: ArrayLike,
    values: ArrayLike,
    scale: Scale,
    *,
    name: str,
    tips: Sequence[str] = (),
    width: float = 3.0,
) -> Overlay:
    """A line through n points, with one of `values` and `tips` for each of its n - 1 segments.

    It does not widen the view, since a storm's track may start an ocean away.
    """
    points = np.column_stack(
        [np.unwrap(np.asarray(lon, float), period=360), np.asarray(lat, float)]
    )
    segments = np.asarray(shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)))
    casing = Strokes(shapes=segments, paint=INK, width=width + 1.5)
    line = Strokes(
        shapes=segments, paint=scale.paint, steps=scale.steps(values), width=width, tips=list(tips)
    )
    return Overlay((casing, line), None, (scale,), name)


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
    at, scale = replace(at, lon=unwrapped(at.lon)), None if values is None else scale
    bounds, notes = _framed(np.column_stack([at.lon, at.lat] * 2), at.homes)
    layer = (_picture if len(at.lon) > MAX_DOTS else _dots)(at, scale, colour)
    return Overlay(
        (layer,), bounds, (scale or Key("Insured homes", colour, "dot"), *notes), "Homes"
    )


def faint(homes: Overlay) -> Overlay:
    """`locations` through which the weather under them shows."""
    return replace(homes, layers=tuple(replace(layer, opacity=0.45) for layer in homes.layers))


def small(homes: Overlay, radius: float = 2.2) -> Overlay:
    """`locations` as dots of at most this many pixels."""
    layers = (
        replace(layer, radii=layer.radii.clip(max=radius)) if isinstance(layer, Circles) else layer
        for layer in homes.layers
    )
    return replace(homes, layers=tuple(layers))


def uncounted(
    missed: pd.DataFrame,
    left_out: pd.DataFrame,
    shapes: np.ndarray,
    homes: ArrayLike,
    widening: float = 0.5,
) -> list[Overlay]:
    """A new storm's homes that get no claims: those that it missed, and those with no weather.

    `shapes` and `homes` are those of the regions that are forecast. The view widens towards the
    others, by at most `widening` times its own size.
    """
    forecast, _ = _framed(shapely.bounds(unwrapped_shapes(shapes)), homes)
    return [
        _beside(missed, forecast, "Missed by the storm", MISSED, widening),
        _beside(left_out, forecast, "Left out", LEFT_OUT, widening),
    ]


def _beside(
    homes: pd.DataFrame, forecast: Bounds | None, name: str, colour: str, widening: float
) -> Overlay:
    if homes.empty or (at := homes.dropna(subset=["lon", "lat"])).empty:
        return Overlay((), None)
    shown = locations(at["lon"], at["lat"], homes=at["homes"], colour=colour)
    forecast = forecast or shown.bounds
    assert forecast is not None
    box, lon = np.reshape(forecast, (2, 2)), near(at["lon"], forecast[0])
    around = np.array([[lon.min(), at["lat"].min()], [lon.max(), at["lat"].max()]])
    reach = widening * np.ptp(box, axis=0).max()
    west, south = around[0].clip(box[0] - reach, box[0]).tolist()
    east, north = around[1].clip(box[1], box[1] + reach).tolist()
    label = f"{name}: {counted(homes['homes'].sum(), 'home')}"
    in_view = (west <= lon) & (lon <= east) & at["lat"].between(south, north)
    if beyond := at["homes"][~in_view].sum():
        label += f", {beyond:,.0f} outside this view"
    key = Key(label, colour, "dot")
    return Overlay(small(shown).layers, (west, south, east, north), (key,), name)


def raster(values: Floats, extent: Bounds, scale: Scale) -> Overlay:
    """A grid that is even in degrees, with its first row in the north. Blanks are clear."""
    _, south, _, north = extent
    count = len(values)
    top, bottom = mercator([north, south])
    lat = latitude(top + (bottom - top) * (np.arange(count) + 0.5) / count)
    rows = values[((north - lat) / (north - south) * count).astype(int).clip(0, count - 1)]
    steps = np.where(np.isfinite(rows), scale.steps(rows), -1)
    layer = Bitmap(steps=steps, paint=scale.paint, bounds=extent)
    return Overlay((layer,), extent, (scale,), "Footprint")


def observed_rings(shapes: np.ndarray, counts: np.ndarray, view: Bounds | None) -> Overlay:
    """A ring on each region that had claims, with an area that grows with their number.

    Many rings would hide what lies under them, so those that are neighbours in `view` become one.
    """
    had = counts > 0
    places, rows = shapely.get_coordinates(shapely.point_on_surface(shapes[had]), return_index=True)
    if view is None or not len(rows):
        return Overlay((), None)
    shown, label = counts[had][rows].astype(float), "Observed claims"
    lon, lat = near(places[:, 0], view[0]), places[:, 1]
    if len(rows) > MAX_RINGS:
        squares = np.column_stack([lon, lat]) // (_longer_side(view) / RING_SQUARES)
        _, ring = np.unique(squares, axis=0, return_inverse=True)
        lon, lat = (np.bincount(ring, shown * x) / np.bincount(ring, shown) for x in (lon, lat))
        shown, label = np.bincount(ring, shown), "Observed claims, neighbours added up"
    largest = np.clip(90 / np.sqrt(len(shown)), 12, 18) * min(1, np.sqrt(shown.max() / 8))
    radii = np.maximum(largest * np.sqrt(shown / shown.max()), 1.5)
    halo = Circles(lon=lon, lat=lat, radii=radii, paint=PAPER, width=2.4, opacity=0.6)
    ring_layer = replace(halo, paint=INK, width=1.1, opacity=1.0)
    key = Key(f"{label} (largest ring: {shown.max():,.0f})", "currentColor", "ring")
    return Overlay((halo, ring_layer), None, (key,), "Observed claims")


def _framed(boxes: Floats, homes: ArrayLike | None) -> tuple[Bounds | None, tuple[Key, ...]]:
    """The view of some boxes, which may be blank, and a note if it leaves any out."""
    if not (known := np.isfinite(boxes[:, 0])).any():
        return None, ()
    if homes is None:
        return joined(boxes[known]), ()
    kept = main_body(boxes[known], np.asarray(homes, float)[known])
    return joined(boxes[known][kept]), () if kept.all() else (FARTHER_OFF,)


def _longer_side(bounds: Bounds) -> float:
    west, south, east, north = bounds
    return max(east - west, north - south)


def _simplified(shapes: np.ndarray, view: Bounds | None) -> np.ndarray:
    simple, is_detailed = shapes.copy(), shapely.get_num_coordinates(shapes) > 5
    if view:
        simple[is_detailed] = shapely.simplify(
            shapes[is_detailed], _longer_side(view) / OUTLINE_STEPS
        )
    return simple


def _means(group: np.ndarray, values: Floats, homes: Floats, size: int) -> Floats:
    known = np.where(np.isnan(values), 0, homes)
    with np.errstate(invalid="ignore"):
        sums = np.bincount(group, np.nan_to_num(values) * known, size)
        return sums / np.bincount(group, known, size)


def _dots(at: Spots, scale: Scale | None, colour: str) -> Layer:
    steps = np.zeros(len(at.lon), int) if scale is None else scale.steps(at.values)
    order = np.argsort(steps, kind="stable")  # the highest lie on top
    usual = np.interp(np.log10(len(order)), [1, 4], [5, 1.9])
    return Circles(
        lon=at.lon[order],
        lat=at.lat[order],
        radii=usual * np.clip((at.homes[order] / np.median(at.homes)) ** 0.25, 0.6, 2.2),
        paint=Paint.plain(f"{colour}be") if scale is None else scale.paint,
        steps=None if scale is None else steps[order],
    )


def _picture(at: Spots, scale: Scale | None, colour: str) -> Layer:
    x, y = projected(at.lon, at.lat)
    left, top = int(x.min()), int(y.min())
    step = max(int(np.ptp(x)), int(np.ptp(y)), 10) / min(BITMAP_PIXELS, int(1.5 * np.sqrt(len(x))))
    column, row = ((x - left) / step).astype(np.int64), ((y - top) / step).astype(np.int64)
    height, width = int(row.max()) + 1, int(column.max()) + 1
    pixel = row * width + column
    homes = np.bincount(pixel, at.homes, height * width)
    if scale is None:
        opacities = np.linspace(110, 240, DENSITY_STEPS + 1).astype(int)
        shades = tuple(f"{colour}{opacity:02x}" for opacity in opacities)
        paint = Paint(shades, shades)
        steps = np.rint(DENSITY_STEPS * np.log1p(homes) / np.log1p(homes.max())).astype(int)
    else:
        paint, steps = scale.paint, scale.steps(_means(pixel, at.values, at.homes, len(homes)))
    south, north = latitude(-np.array([top + height * step, top]) / UNITS).tolist()
    bounds = left / UNITS, south, float(left + width * step) / UNITS, north
    return Bitmap(
        steps=np.where(homes > 0, steps, -1).reshape(height, width), paint=paint, bounds=bounds
    )
