"""A scene in the plane of a web map, as the JSON that ui/shared/canvas paints.

`printed` places the same layers for SVG.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from zicore.charts.projection import UNITS, projected, projected_box, svg_paths
from zicore.charts.scene import (
    EDGE,
    EDGE_PIXELS,
    LEAST_EDGED_PIXELS,
    Backdrop,
    Bitmap,
    Circles,
    Layer,
    Scene,
    Strokes,
)


def flat_scene(scene: Scene) -> dict[str, Any]:
    """Positions are in `projection.UNITS`. Each pair of colours or images is light, then dark."""
    return {
        "box": projected_box(scene.view),
        "layers": [_flat(layer) for layer in scene.layers],
        "tiles": scene.tiles,
        **_flat_backdrop(scene.backdrop),
    }


@lru_cache(maxsize=16)
def _flat_backdrop(backdrop: Backdrop) -> dict[str, Any]:
    x, y = projected(*np.reshape([town[:2] for town in backdrop.towns], (-1, 2)).T)
    names = [name for _, _, name in backdrop.towns]
    return {
        "below": [_flat(layer) for layer in backdrop.below],
        "above": [_flat(layer) for layer in backdrop.above],
        "towns": list(zip(x.tolist(), y.tolist(), names, strict=True)),
    }


def _flat(layer: Layer) -> dict[str, Any]:
    flat: dict[str, Any] = {"opacity": layer.opacity}
    if isinstance(layer, Bitmap):
        images = [layer.address(is_dark=is_dark) for is_dark in (False, True)]
        return flat | {"kind": "picture", "images": images, "box": projected_box(layer.bounds)}
    flat["palettes"] = [layer.paint.light, layer.paint.dark]
    flat["steps"] = [] if layer.steps is None else layer.steps.tolist()
    if isinstance(layer, Circles):
        x, y = projected(layer.lon, layer.lat)
        flat |= {"x": x.tolist(), "y": y.tolist(), "radii": layer.radii.round(1).tolist()}
        return flat | {"kind": "circles", "width": layer.width}
    flat |= {"paths": svg_paths(layer.shapes), "tips": list(layer.tips)}
    if isinstance(layer, Strokes):
        return flat | {"kind": "lines", "width": layer.width}
    if layer.side:  # `from` is the zoom, in pixels to a unit, at which edges appear
        least = float(f"{LEAST_EDGED_PIXELS / (UNITS * layer.side):.3g}")
        flat["edge"] = {"colour": EDGE.light[0], "width": EDGE_PIXELS, "from": least}
    return flat | {"kind": "regions", "ids": list(layer.ids)}
