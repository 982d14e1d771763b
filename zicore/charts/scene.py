"""The one description of a map: layers of plain data, in degrees, for the light and the dark page.

`overlays` makes the layers and `maps` puts them on land. `deck` and `flat` each draw the result.
"""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from zicore.arrays import Floats, Ints
from zicore.charts.projection import Bounds


@dataclass(frozen=True)
class Paint:
    """The colours that a layer's `steps` choose from, on each page, as `#rrggbbaa`."""

    light: tuple[str, ...]
    dark: tuple[str, ...]

    @classmethod
    def plain(cls, light: str, dark: str | None = None) -> "Paint":
        """One colour, which is opaque unless it says otherwise."""
        return cls((light.ljust(9, "f"),), ((dark or light).ljust(9, "f"),))

    def channels(self, *, is_dark: bool) -> list[list[int]]:
        """Red, green, blue and opacity of each colour."""
        return [list(bytes.fromhex(each[1:])) for each in (self.dark if is_dark else self.light)]


INK, PAPER = Paint.plain("#1B2733", "#E3E9F0"), Paint.plain("#FFFFFF", "#11171F")
EDGE = Paint.plain("#8A94A070")
EDGE_PIXELS = 0.7
LEAST_EDGED_PIXELS = 9  # across a region: a smaller one would be all edge


@dataclass(frozen=True, eq=False, kw_only=True)
class Painted:
    """What all layers have. Without `steps`, every item takes the first colour."""

    paint: Paint
    steps: Ints | None = None
    opacity: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class FilledShapes(Painted):
    """Polygons. `tips` are plain text, and a click gives one of `ids`.

    `side` is a usual one's width in degrees, which decides whether edges are drawn. In three
    dimensions they rise by `heights`, of which 1 is a tall one.
    """

    shapes: np.ndarray
    tips: Sequence[str] = ()
    ids: Sequence[str] = ()
    side: float = 0.0
    heights: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Strokes(Painted):
    """Lines, or the edges of polygons, `width` pixels wide. `tips` are plain text."""

    shapes: np.ndarray
    width: float
    tips: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Circles(Painted):
    """Dots with `radii` in pixels, or rings if they have a line's `width`."""

    lon: Floats
    lat: Floats
    radii: Floats
    width: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Bitmap(Painted):
    """`steps` as a grid whose rows are even on a web map, from the north. -1 is clear."""

    steps: Ints
    bounds: Bounds

    def address(self, *, is_dark: bool) -> str:
        """The picture as a `data:` address."""
        image, buffer = Image.fromarray((self.steps + 1).astype(np.uint8)), io.BytesIO()
        colours = np.array([[0] * 4, *self.paint.channels(is_dark=is_dark)], np.uint8)
        image.putpalette(colours.tobytes(), "RGBA")
        image.save(buffer, "PNG")
        return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


Layer = FilledShapes | Strokes | Circles | Bitmap


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The land `below` a map's own layers, the borders `above` them, and towns, largest first."""

    below: tuple[Layer, ...] = ()
    above: tuple[Layer, ...] = ()
    towns: tuple[tuple[float, float, str], ...] = ()  # lon, lat and name


@dataclass(frozen=True, eq=False)
class Scene:
    """Layers, first one lowest, and the box that the `view` must hold when the map opens.

    Longitudes run on past ±180° where the view does. `tiles` is the address of the streets.
    """

    view: Bounds
    layers: tuple[Layer, ...]
    backdrop: Backdrop
    tiles: str | None = None


@dataclass(frozen=True)
class Screen:
    """A map's size in pixels, and its page's theme."""

    width: int
    height: int
    is_dark: bool
