"""A map: overlays on county lines and town names, with the box that its view must hold."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from zicore.charts.overlays import Overlay
from zicore.charts.projection import Bounds, projected, projected_box, svg_paths
from zicore.geography.boundaries import cities, counties

MIN_SPAN = 0.12  # degrees: a single home is shown with its surroundings
REACH = (1.3, 0.75)  # of the view's longer side: how far the land goes across and up, each way
LAND_STEPS = 700  # along the view's longer side
MAX_TOWNS = 300
UNITED_STATES = (-125.0, 24.0, -66.0, 50.0)
TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


def map_scene(
    overlays: Sequence[Overlay], *, bounds: Bounds | None = None, basemap: bool = False
) -> dict[str, Any]:
    """The overlays, first one lowest. Only `basemap` makes the browser use the network."""
    view = padded(bounds or joint_bounds(overlays))
    return {
        "box": projected_box(view),
        "layers": [layer for overlay in overlays for layer in overlay.layers],
        "tiles": TILES if basemap else None,
        **({"land": [], "towns": []} if basemap else _backdrop(view)),
    }


def joint_bounds(overlays: Sequence[Overlay]) -> Bounds:
    """The box around all the overlays. Give it to two maps, and they show the same view."""
    boxes = np.array([each.bounds for each in overlays if each.bounds] or [UNITED_STATES])
    west, south = boxes[:, :2].min(axis=0).tolist()
    east, north = boxes[:, 2:].max(axis=0).tolist()
    return west, south, east, north


def padded(bounds: Bounds) -> Bounds:
    """The box with a margin, and no smaller than `MIN_SPAN`."""
    west, south, east, north = bounds
    x, y = (max(0.04 * span, (MIN_SPAN - span) / 2) for span in (east - west, north - south))
    return west - x, south - y, east + x, north + y


def land_paths(view: Bounds, reach: tuple[float, float] = REACH) -> list[str]:
    """The counties in and around a view."""
    west, south, east, north = view
    shapes = counties(bounds=_around(view, reach))["geometry"].to_numpy()
    return svg_paths(shapes, max(east - west, north - south) / LAND_STEPS)


def _around(view: Bounds, reach: tuple[float, float]) -> Bounds:
    west, south, east, north = view
    x, y = (share * max(east - west, north - south) for share in reach)
    lon, lat = (west + east) / 2, (south + north) / 2
    return lon - x, lat - y, lon + x, lat + y


@lru_cache(maxsize=16)
def _backdrop(view: Bounds) -> dict[str, Any]:
    towns = cities(_around(view, REACH)).head(MAX_TOWNS)
    x, y = projected(towns["lon"], towns["lat"])
    return {
        "land": land_paths(view),
        "towns": list(zip(x.tolist(), y.tolist(), towns["name"], strict=True)),
    }
