"""A map that needs no script: a scene's layers and its names, placed for an SVG picture."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from zicore.charts.flat import flat_scene
from zicore.charts.framing import near
from zicore.charts.maps import map_scene
from zicore.charts.overlays import Overlay
from zicore.charts.projection import Bounds, projected
from zicore.charts.scales import legend_html

WIDTH, HEIGHT = 340, 245  # pixels
LETTER, LINE = 5.9, 13  # the room that a name takes
MOST_NAMES = 11

Place = tuple[float, float, str]  # across, up or down, and a name


@dataclass(frozen=True)
class MapName:
    """A name centred on `x`. A town's stands over its dot, and a region's on the spot."""

    x: float
    y: float
    text: str
    is_town: bool

    def covers(self, other: "MapName") -> bool:
        """Whether the two would touch."""
        across = LETTER * (len(self.text) + len(other.text)) / 2 + 6
        return abs(self.x - other.x) < across and abs(self.y - other.y) < 1.5 * LINE


@dataclass(frozen=True, eq=False)
class PrintedMap:
    """The canvas's layers, each with a name, and the `transform` that fits them to the picture."""

    layers: list[tuple[str, dict[str, Any]]]
    transform: str
    zoom: float
    names: list[MapName]
    legend: str

    @classmethod
    def of(
        cls, shown: Sequence[Overlay], bounds: Bounds, regions: Sequence[Place] = ()
    ) -> "PrintedMap":
        """`regions` are named first, at their lon and lat, and then the largest towns."""
        scene = map_scene(shown, bounds=bounds, reach=(0.75, 0.62))
        flat = flat_scene(scene)
        left, top, right, bottom = flat["box"]
        zoom = min(WIDTH / (right - left), HEIGHT / (bottom - top))
        dx, dy = (WIDTH - zoom * (left + right)) / 2, (HEIGHT - zoom * (top + bottom)) / 2
        own = [(*projected(near(x, scene.view[0]), y), name) for x, y, name in regions]
        names = (
            MapName(round(dx + zoom * x, 1), round(dy + zoom * y, 1), text, is_town)
            for is_town, places in ((False, own), (True, flat["towns"]))
            for x, y, text in places
        )
        kinds = [str(each.name).lower().replace(" ", "-") for each in shown for _ in each.layers]
        return cls(
            [
                *(("land", layer) for layer in flat["below"]),
                *zip(kinds, flat["layers"], strict=True),
                *(("borders", layer) for layer in flat["above"]),
            ],
            f"translate({dx:.2f} {dy:.2f}) scale({zoom:.10g})",
            zoom,
            _clear_of_each_other(names),
            legend_html(entry for each in shown for entry in each.legend),
        )


def dot_runs(layer: dict[str, Any]) -> list[tuple[str, float, str]]:
    """A layer of dots as few paths, each with its colour and width. The highest come last."""
    steps = layer["steps"] or [0] * len(layer["x"])
    runs: dict[tuple[int, float], list[str]] = {}
    for x, y, step, radius in zip(layer["x"], layer["y"], steps, layer["radii"], strict=True):
        runs.setdefault((step, float(np.ceil(1.3 * radius))), []).append(f"M{x} {y}h0")
    return [(layer["palettes"][0][s], width, "".join(d)) for (s, width), d in sorted(runs.items())]


def _clear_of_each_other(names: Iterable[MapName]) -> list[MapName]:
    kept: list[MapName] = []
    for name in names:
        half = LETTER * len(name.text) / 2
        is_inside = half < name.x < WIDTH - half and LINE < name.y < HEIGHT - LINE / 2
        if is_inside and len(kept) < MOST_NAMES and not any(map(name.covers, kept)):
            kept.append(name)
    return kept
