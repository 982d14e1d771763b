"""A map: overlays on county lines and city names, in a view that fits them."""

import copy
import json
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pydeck as pdk
import shapely
from PIL import Image, ImageDraw
from pydeck.bindings.json_tools import default_serialize
from pydeck.types import String

from zicore.charts.overlays import (
    PICKABLE,
    Bounds,
    Overlay,
    latitude,
    mercator,
    picture_layer,
    polygon_rings,
)
from zicore.geography.boundaries import cities, counties

TILE = 512  # pixels across the world at zoom 0
MIN_SPAN = 0.12  # degrees: a single home is shown with its surroundings
WIDEST = 1.8  # a map is drawn up to this many times wider than the width it is fitted to
MAX_CITIES = 8
MAX_COUNTY_SHAPES = 60
LAND, COUNTY_LINE = (138, 148, 160, 26), (138, 148, 160, 70)
UNITED_STATES = (-125.0, 24.0, -66.0, 50.0)


class Deck(pdk.Deck):
    """pydeck indents its JSON, which more than doubles what is sent."""

    def to_json(self) -> str:
        """The deck as compact JSON."""
        return json.dumps(self, default=default_serialize, separators=(",", ":"))


def map_deck(
    overlays: Sequence[Overlay],
    *,
    width: int,
    height: int,
    bounds: Bounds | None = None,
    basemap: bool = False,
) -> Deck:
    """The overlays, first one lowest. Only `basemap` makes the browser use the network."""
    west, south, east, north = bounds or joint_bounds(overlays)
    bottom, top = mercator([south, north]).tolist()
    per_pixel = 1.08 * max(max(east - west, MIN_SPAN) / width, max(top - bottom, MIN_SPAN) / height)
    centre = ((west + east) / 2, (bottom + top) / 2)
    layers = [copy.copy(layer) for overlay in overlays for layer in overlay.layers]
    for index, layer in enumerate(layers):
        if layer.id != PICKABLE or any(other.id == PICKABLE for other in layers[index + 1 :]):
            layer.id = f"{layer.type}-{index}"  # pydeck's random ids would redraw it at every run
    if not basemap:
        land, names = _backdrop(centre, per_pixel, width, height)
        layers = [land, *layers, names]
    return Deck(
        layers,
        initial_view_state=pdk.ViewState(
            longitude=centre[0],
            latitude=float(latitude(centre[1])),
            zoom=float(np.log2(360 / TILE / per_pixel)),
        ),
        tooltip={"text": "{tip}"},
        **({"map_style": None} if basemap else {"map_provider": None}),
    )


def joint_bounds(overlays: Sequence[Overlay]) -> Bounds:
    """The box around all the overlays. Give it to two maps, and they show the same view."""
    boxes = np.array([each.bounds for each in overlays if each.bounds] or [UNITED_STATES])
    west, south = boxes[:, :2].min(axis=0).tolist()
    east, north = boxes[:, 2:].max(axis=0).tolist()
    return west, south, east, north


@lru_cache(maxsize=16)
def _backdrop(
    centre: tuple[float, float], per_pixel: float, width: int, height: int
) -> tuple[pdk.Layer, pdk.Layer]:
    def around(across: float, up: float) -> Bounds:
        x, y = across * per_pixel / 2, up * per_pixel / 2
        south, north = latitude([centre[1] - y, centre[1] + y]).tolist()
        return centre[0] - x, south, centre[0] + x, north

    land = _land(around(1.15 * WIDEST * width, 1.2 * height), per_pixel)
    names = pdk.Layer(
        "TextLayer",
        _spaced_cities(around(0.82 * width, 0.94 * height), per_pixel),
        id="cities",
        get_position="p",
        get_text="name",
        get_size=11,
        get_color=(27, 39, 51),
        background=True,
        get_background_color=(255, 255, 255, 170),
        background_padding=(2, 0),
        character_set=String("auto"),
        font_family=String("Source Sans, sans-serif"),
        font_settings={"fontSize": 26},
        font_weight=600,
    )
    return land, names


def _land(bounds: Bounds, per_pixel: float) -> pdk.Layer:
    """Counties as shapes, or as a picture where so many lines would stall a browser with no GPU."""
    shapes = counties(bounds=bounds)["geometry"].to_numpy()
    polygons = polygon_rings(shapely.simplify(shapes, per_pixel / 2, preserve_topology=False))
    if len(shapes) <= MAX_COUNTY_SHAPES:
        return pdk.Layer(
            "PolygonLayer",
            [{"p": rings} for _, rings in polygons],
            id="counties",
            get_polygon="p",
            get_fill_color=LAND,
            get_line_color=COUNTY_LINE,
            get_line_width=0.7,
            line_width_units=String("pixels"),
        )
    west, south, east, north = bounds
    step, (bottom, top) = per_pixel / 2, mercator([south, north])
    image = Image.new("P", (round((east - west) / step), round((top - bottom) / step)))
    image.putpalette([*LAND[:3], 0, *LAND, *COUNTY_LINE[:3], 110], "RGBA")
    canvas = ImageDraw.Draw(image)
    for _, rings in polygons:
        lon, lat = np.array(rings[0]).T
        corners = np.column_stack([lon - west, top - mercator(lat)]) / step
        canvas.polygon(corners.ravel().tolist(), fill=1, outline=2)
    return picture_layer(image, bounds, id="county-picture")


def _spaced_cities(bounds: Bounds, per_pixel: float) -> list[dict[str, object]]:
    """The largest cities whose labels keep clear of each other."""
    table = cities(bounds).nlargest(200, "population")
    pixels = np.column_stack([table["lon"], mercator(table["lat"])]) / per_pixel
    kept: list[int] = []
    for row, place in enumerate(pixels):
        if len(kept) < MAX_CITIES and (np.abs(pixels[kept] - place) > (80, 30)).any(axis=1).all():
            kept.append(row)
    return [
        {"p": [round(city.lon, 3), round(city.lat, 3)], "name": city.name}
        for city in table.iloc[kept].itertuples()
    ]
