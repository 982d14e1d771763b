"""A map: overlays on land, with borders and town names, and the box that its view must hold."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
import shapely

from zicore.charts.framing import joined, near, padded, shapes_near
from zicore.charts.overlays import Overlay
from zicore.charts.projection import Bounds, mercator
from zicore.charts.scene import (
    Backdrop,
    Bitmap,
    Circles,
    FilledShapes,
    Layer,
    Paint,
    Scene,
    Strokes,
)
from zicore.geography.boundaries import cities, counties, distant_land, land

REACH = (1.3, 0.75)  # of the view's longer side: how far the detail goes across and up, each way
LAND_STEPS = 700  # along the view's longer side
MAX_COUNTY_SPAN = 9.0  # degrees: in a wider view, county lines are a mesh
MAX_TOWNS, TOWN_SQUARES = 300, 20  # at most one town to a square, so many along the view
UNITED_STATES = (-125.0, 24.0, -66.0, 50.0)
TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
LAND = Paint.plain("#EDEFF2", "#222B37")
COUNTY_LINE, BORDER = Paint.plain("#8A94A040"), Paint.plain("#66717F99", "#9AA5B399")


def map_scene(
    overlays: Sequence[Overlay],
    *,
    bounds: Bounds | None = None,
    basemap: bool = False,
    towns: bool = True,
    reach: tuple[float, float] = REACH,
) -> Scene:
    """The overlays, first one lowest. Only `basemap` makes the browser use the network."""
    west, south, east, north = padded(bounds or joint_bounds(overlays))
    turn = 360 * round((west + east) / 720)
    view = west - turn, min(south, 84), east - turn, max(north, -84)  # web maps end at 85°
    layers = [layer for overlay in overlays for layer in overlay.layers]
    if max(abs(west), abs(east)) > 150:
        layers = [_moved_near(layer, (view[0] + view[2]) / 2) for layer in layers]
    if basemap:
        return Scene(view, tuple(layers), Backdrop(), TILES)
    backdrop = _backdrop(view, reach)
    return Scene(view, tuple(layers), backdrop if towns else replace(backdrop, towns=()))


def joint_bounds(overlays: Sequence[Overlay]) -> Bounds:
    """The box around all the overlays. Give it to two maps, and they show the same view."""
    return joined([each.bounds for each in overlays if each.bounds] or [UNITED_STATES])


def _moved_near(layer: Layer, middle: float) -> Layer:
    if isinstance(layer, Circles):
        return replace(layer, lon=near(layer.lon, middle))
    if isinstance(layer, Bitmap):
        west, south, east, north = layer.bounds
        turn = 360 * round((middle - (west + east) / 2) / 360)
        return replace(layer, bounds=(west + turn, south, east + turn, north))
    return replace(layer, shapes=shapes_near(layer.shapes, middle))


@lru_cache(maxsize=16)
def _backdrop(view: Bounds, reach: tuple[float, float]) -> Backdrop:
    west, south, east, north = view
    span = max(east - west, north - south)
    lon, lat, step = (west + east) / 2, (south + north) / 2, span / LAND_STEPS
    drawn_span = max(span, float(np.ptp(mercator([south, north]))))  # taller towards the poles
    x, y = min(reach[0] * drawn_span, 180), reach[1] * span
    ground, borders, towns = [], [], []
    distant = distant_land()
    for turn in (-360, 0, 360):  # the land on the other side of 180° is drawn beside this side
        box = (lon - x - turn, max(lat - y, -85), lon + x - turn, min(lat + y, 85))
        if box[0] < 180 and box[2] > -180:
            shapes = _simplified(shapely.clip_by_rect(land(box), *box), step)
            inner = np.add(box, np.multiply(step, [2, 2, -2, -2]))  # without the cut's own edge
            ground.append(_shifted(shapes, turn))
            borders.append(_shifted(shapely.clip_by_rect(shapely.boundary(shapes), *inner), turn))
            distant = shapely.difference(distant, shapely.box(*box))
            towns.append(
                cities(box, worldwide=True).assign(lon=lambda table, by=turn: table["lon"] + by)
            )
    below: list[Layer] = [FilledShapes(shapes=np.concatenate([distant, *ground]), paint=LAND)]
    if span < MAX_COUNTY_SPAN:
        lines = counties(bounds=(lon - x, lat - y, lon + x, lat + y))["geometry"].to_numpy()
        below.append(Strokes(shapes=_simplified(lines, step), paint=COUNTY_LINE, width=0.6))
    above = Strokes(shapes=np.concatenate(borders), paint=BORDER, width=0.7)
    return Backdrop(tuple(below), (above,), _spread(pd.concat(towns), span / TOWN_SQUARES))


def _simplified(shapes: np.ndarray, step: float) -> np.ndarray:
    """Polygons without the detail, and the islands, that are smaller than a step."""
    parts = shapely.get_parts(shapes)
    parts = shapely.simplify(
        parts[shapely.area(parts) > 4 * step**2], step, preserve_topology=False
    )
    return parts[~shapely.is_empty(parts)]


def _shifted(shapes: np.ndarray, turn: float) -> np.ndarray:
    return shapely.transform(shapes, lambda xy: xy + np.array([turn, 0])) if turn else shapes


def _spread(towns: pd.DataFrame, side: float) -> tuple[tuple[float, float, str], ...]:
    """The largest town of each square, so that one city's suburbs do not fill the list."""
    towns = towns.sort_values("population", ascending=False, kind="stable", ignore_index=True)
    towns = towns[~(towns[["lon", "lat"]] // side).duplicated()].head(MAX_TOWNS)
    return tuple(zip(towns["lon"], towns["lat"], towns["name"], strict=True))
