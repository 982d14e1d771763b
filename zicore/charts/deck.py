"""A scene as a pydeck map, for browsers that have a GPU."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pydeck as pdk
from pydeck.bindings.json_tools import serialize
from pydeck.types import String

from zicore.arrays import Ints
from zicore.charts.projection import latitude, mercator, polygons_of, runs_of
from zicore.charts.scene import (
    EDGE,
    EDGE_PIXELS,
    INK,
    LEAST_EDGED_PIXELS,
    PAPER,
    Bitmap,
    Circles,
    FilledShapes,
    Layer,
    Scene,
    Screen,
    Strokes,
)

Colour = list[int] | str  # of a whole layer, or the name of the column that has each row's

WORLD_PIXELS = 512  # at zoom 0
METRES_PER_DEGREE = 111_000
TALL = 0.22  # of the view's longer side
PITCH, STEP_BACK = 50, 0.25  # in three dimensions: degrees, and levels of zoom
PLACES_ACROSS = 100
OVER_ALL = {"depthCompare": "always"}
TOOLTIP = {
    "text": "{tip}",  # never "html": tips hold users' text
    "style": {
        "backgroundColor": "#1b2733f0",
        "color": "#fff",
        "fontSize": "13px",
        "lineHeight": "1.35",
        "padding": "5px 8px",
        "margin": "12px",
        "borderRadius": "4px",
    },
}


class _CompactDeck(pdk.Deck):
    def to_json(self) -> str:
        return serialize(self, compact=True)  # pydeck's own indents, to 2.6 times the size


def deck_of(
    scene: Scene,
    screen: Screen,
    *,
    name: str = "map",
    visit: int = 0,
    rises: bool = False,
    places: bool = False,
) -> pdk.Deck:
    """The map, in three dimensions if it `rises`. Each layer's id starts with `name`.

    Another `visit` returns to the opening view. A clicked row's `region` is "#" and its id.
    pydeck does not say where a click fell, so with `places` clear cells give their `x` and `y`.
    """
    west, south, east, north = scene.view
    bottom, top = mercator([south, north]).tolist()
    pixels = min(screen.width / (east - west), screen.height / (top - bottom))  # to a degree
    middle = (west + east) / 2, float(latitude((bottom + top) / 2))
    tall = TALL * max(east - west, north - south) * METRES_PER_DEGREE if rises else 0
    layers = [*scene.backdrop.below, *scene.layers, *scene.backdrop.above]
    specs = [_spec(layer, screen, pixels, tall) for layer in layers]
    specs.append(_towns(scene, screen))
    if places:
        specs.append(_places(middle[0], (bottom + top) / 2, screen, pixels))
    # A new id makes the browser start from the initial view again.
    view = pdk.View("MapView", controller=True, repeat=True, id=f"{middle} {rises} {visit}")
    return _CompactDeck(
        [
            pdk.Layer(id=f"{name} {at} {spec['type']}", **spec)
            for at, spec in enumerate(specs)
            if spec
        ],
        views=[view],
        initial_view_state=pdk.ViewState(
            *middle,
            zoom=float(np.log2(pixels * 360 / WORLD_PIXELS)) - (STEP_BACK if rises else 0),
            pitch=PITCH if rises else 0,
            bearing=0,
        ),
        map_provider="maplibre",
        map_style=_style(scene.tiles),
        tooltip=TOOLTIP,
    )


def _spec(layer: Layer, screen: Screen, pixels: float, tall: float) -> dict[str, Any]:
    # deck.gl takes the 2.2nd root of an opacity.
    spec: dict[str, Any] = {"opacity": layer.opacity**2.2, "pickable": False}
    if isinstance(layer, Bitmap):
        return spec | {
            "type": "BitmapLayer",
            "image": String(layer.address(is_dark=screen.is_dark)),
            "bounds": list(layer.bounds),
            "texture_parameters": {"magFilter": "nearest"},
        }
    palette = np.array(layer.paint.channels(is_dark=screen.is_dark))
    colour, each = (
        (palette[0].tolist(), None) if layer.steps is None else ("c", palette[layer.steps])
    )
    if isinstance(layer, Circles):
        return spec | _circles(layer, colour, each, screen)
    spec |= {"pickable": bool(len(layer.tips)), "position_format": String("XY")}
    if isinstance(layer, Strokes):
        return spec | _strokes(layer, colour, each)
    spec |= _regions(layer, colour, each) | {
        "stroked": bool(layer.side * pixels > LEAST_EDGED_PIXELS),
        "get_line_color": EDGE.channels(is_dark=screen.is_dark)[0],
    }
    if tall and layer.heights is not None:
        spec |= {"extruded": True, "get_elevation": "height", "elevation_scale": tall, "opacity": 1}
        spec["material"] = {"ambient": 0.65, "diffuse": 0.4, "specularColor": [0, 0, 0]}
    return spec


def _circles(layer: Circles, colour: Colour, each: Ints | None, screen: Screen) -> dict[str, Any]:
    places = np.column_stack([layer.lon, layer.lat]).round(4)
    return {
        "type": "ScatterplotLayer",
        "data": _rows(at=places, r=layer.radii.round(1), c=each),
        "get_position": "at",
        "get_radius": "r",
        "radius_units": String("pixels"),
        "radius_scale": float(np.clip(min(screen.width, screen.height) / 430, 0.85, 1.6)),
        "filled": not layer.width,
        "stroked": bool(layer.width),
        "get_line_color" if layer.width else "get_fill_color": colour,
        "get_line_width": layer.width,
        "line_width_units": String("pixels"),
    }


def _strokes(layer: Strokes, colour: Colour, each: Ints | None) -> dict[str, Any]:
    points, ends, rows = runs_of(layer.shapes)
    flat = points.round(4).ravel().tolist()
    paths = [flat[2 * first : 2 * last] for first, last in zip([0, *ends], ends, strict=False)]
    return {
        "type": "PathLayer",
        "data": _rows(path=paths, **_of_rows(layer, each, rows)),
        "get_path": "path",
        "get_color": colour,
        "get_width": layer.width,
        "width_units": String("pixels"),
        "joint_rounded": True,
        "cap_rounded": True,
    }


def _regions(layer: FilledShapes, colour: Colour, each: Ints | None) -> dict[str, Any]:
    parts, rows = polygons_of(layer.shapes)
    points, ends, part_of = runs_of(parts)
    flat = points.round(4).ravel().tolist()
    shapes: list[list[list[float]]] = [[] for _ in parts]
    for part, first, last in zip(part_of.tolist(), [0, *ends], ends, strict=False):
        shapes[part].append(flat[2 * first : 2 * last])
    columns = _of_rows(layer, each, rows)
    if len(layer.ids):
        columns["region"] = [f"#{layer.ids[row]}" for row in rows]  # so that none starts with @@
    if layer.heights is not None:
        columns["height"] = layer.heights[rows].round(4)
    return {
        "type": "PolygonLayer",
        "data": _rows(shape=[_with_holes(rings) for rings in shapes], **columns),
        "get_polygon": "shape",
        "get_fill_color": colour,
        "get_line_width": EDGE_PIXELS,
        "line_width_units": String("pixels"),
    }


def _with_holes(rings: list[list[float]]) -> Any:
    if len(rings) == 1:
        return rings[0]
    starts = np.cumsum([len(ring) for ring in rings[:-1]]).tolist()
    return {"positions": [number for ring in rings for number in ring], "holeIndices": starts}


def _towns(scene: Scene, screen: Screen) -> dict[str, Any]:
    towns = scene.backdrop.towns
    if not towns:
        return {}
    return {
        "type": "TextLayer",
        "data": [{"at": [x, y], "name": n, "rank": -at} for at, (x, y, n) in enumerate(towns)],
        "get_position": "at",
        "get_text": "name",
        "get_size": 12,
        "get_color": INK.channels(is_dark=screen.is_dark)[0],
        "character_set": String("auto"),
        "font_family": String("Source Sans, sans-serif"),
        "font_weight": 600,
        "font_settings": {"sdf": True, "fontSize": 48, "buffer": 12, "radius": 16},
        "outline_width": 8,
        "outline_color": [*PAPER.channels(is_dark=screen.is_dark)[0][:3], 190],
        "parameters": OVER_ALL,
        "pickable": False,
        "extensions": [{"@@type": "CollisionFilterExtension"}],
        "get_collision_priority": "rank",
        "collision_test_props": {"sizeScale": 6},
    }


def _places(lon: float, height: float, screen: Screen, pixels: float) -> dict[str, Any]:
    """Clear cells over the opening view."""
    side = max(screen.width, screen.height) / pixels / PLACES_ACROSS
    across, up = (round(size / pixels / side / 2) for size in (screen.width, screen.height))
    x, y = np.meshgrid(side * np.arange(-across, across + 1), side * np.arange(-up, up + 1))
    x, y = (lon + x).ravel().round(5), latitude(height + y).ravel().round(5)
    high = (0.51 * side * np.cos(np.radians(y))).round(5)
    tips = [f"{a:.2f}, {b:.2f}" for a, b in zip(x, y, strict=True)]
    return {
        "type": "SolidPolygonLayer",
        "data": _rows(x=x, y=y, h=high, tip=tips),
        "get_polygon": "[[x-W, y-h], [x+W, y-h], [x+W, y+h], [x-W, y+h]]".replace(
            "W", f"{0.51 * side:.5f}"
        ),
        "get_fill_color": [0, 0, 0, 0],
        "pickable": True,
    }


def _of_rows(layer: FilledShapes | Strokes, each: Ints | None, rows: Ints) -> dict[str, Any]:
    """The colour and the tip of each part of a shape."""
    # deck.gl would run a text that starts with @@ as an expression.
    tips = [f"\u2060{tip}" if tip.startswith("@@") else tip for tip in layer.tips]
    return {
        "c": None if each is None else each[rows],
        "tip": [tips[row] for row in rows] if tips else None,
    }


def _rows(**columns: Sequence[Any] | np.ndarray | None) -> list[dict[str, Any]]:
    given = {
        name: values.tolist() if isinstance(values, np.ndarray) else values
        for name, values in columns.items()
        if values is not None
    }
    return [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]


def _style(tiles: str | None) -> str:
    """A style that names no server but that of the tiles. With none, Streamlit would fetch one."""
    style: dict[str, Any] = {"version": 8, "sources": {}, "layers": []}
    if tiles:
        style["sources"]["streets"] = {"type": "raster", "tiles": [tiles], "tileSize": 256}
        faded = {"raster-opacity": 0.55}
        style["layers"] = [{"id": "streets", "type": "raster", "source": "streets", "paint": faded}]
    return f"data:application/json;base64,{base64.b64encode(json.dumps(style).encode()).decode()}"
