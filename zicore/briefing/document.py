"""The briefing has no script and fetches nothing: its map and curve are inline SVG."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from jinja2 import Environment, PackageLoader, StrictUndefined

from zicore.briefing import report
from zicore.charts import overlays
from zicore.charts.flat import flat_scene
from zicore.charts.framing import near
from zicore.charts.maps import map_scene
from zicore.charts.projection import projected
from zicore.charts.scales import colour_scale, legend_html
from zicore.charts.text import for_analysts, number
from zicore.charts.tracks import tracks_of
from zicore.forecasting.forecast import Forecast
from zicore.geography.boundaries import CREDIT
from zicore.labels import money
from zicore.levels.shapes import mapped_regions

SIZE = 320
LISTED_REGIONS = 25
NUMBERED_REGIONS = 5


def briefing(result: Forecast) -> str:
    """The page's text."""
    templates = Environment(
        loader=PackageLoader("zicore.briefing", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(number=number, chance=report.chance, for_analysts=for_analysts)
    table, shapes = mapped_regions(result.storm, result.level, result.regions)
    result = replace(result, regions=table)
    templates.filters["money"] = money
    return templates.get_template("briefing.html").render(
        result=result,
        report=report,
        rows=result.regions.head(LISTED_REGIONS).to_dict("records"),
        map=_map(result, shapes),
        weather=report.new_weather(result),
        curve=_curve(result),
        credit=CREDIT,
    )


def _map(result: Forecast, shapes: np.ndarray) -> dict[str, Any] | None:
    """The canvas's layers, and the transform that fits them to the picture."""
    means, homes = result.regions["mean"], result.regions["n_exposure"]
    shown = overlays.uncounted(result.missed, result.storm.left_out, shapes, homes)
    if overlays.drawable(shapes):
        scale = colour_scale(means, label=f"Expected {report.SUBJECTS[result.subject]}")
        shown = [overlays.regions(shapes, means, scale, tips=(), homes=homes), *shown]
    if not any(each.bounds for each in shown):
        return None
    shown += tracks_of(result.storm, [result.storm_id])
    scene = map_scene(shown, reach=(0.55, 0.6))
    flat = flat_scene(scene)
    left, top, right, bottom = flat["box"]
    zoom = SIZE / max(right - left, bottom - top)
    shift = np.array([SIZE - zoom * (left + right), SIZE - zoom * (top + bottom)]) / 2
    centres = shapely.point_on_surface(shapes[:NUMBERED_REGIONS])
    places, ranks = shapely.get_coordinates(centres, return_index=True)
    places = np.column_stack(projected(near(places[:, 0], scene.view[0]), places[:, 1]))
    names = [str(each.name).lower().replace(" ", "-") for each in shown for _ in each.layers]
    return {
        "transform": f"translate({shift[0]:.2f} {shift[1]:.2f}) scale({zoom:.10g})",
        "layers": [
            *(("land", layer) for layer in flat["below"]),
            *zip(names, flat["layers"], strict=True),
            *(("borders", layer) for layer in flat["above"]),
        ],
        "zoom": zoom,
        "ranks": zip(ranks + 1, (shift + zoom * places).round(1), strict=True),
        "legend": legend_html(entry for each in shown for entry in each.legend),
    }


def _curve(result: Forecast) -> dict[str, Any]:
    claims, chances = result.exceedance["claims"], result.exceedance["chance"]
    per_log = 260 / np.log1p(claims.max())
    points = zip(44 + per_log * np.log1p(claims), 280 - 260 * chances, strict=True)
    ticks = [n for n in (0, *10 ** np.arange(13)) if n <= claims.max()]
    return {
        "points": " ".join(f"{x:.1f},{y:.1f}" for x, y in points),
        "ticks": [(round(44 + per_log * np.log1p(n), 1), _short(n)) for n in ticks],
    }


def _short(count: int) -> str:
    """A power of ten, such as 10k."""
    thousands = min(len(str(count)) - 1, 12) // 3
    return f"{count // 1000**thousands}{' kMBT'[thousands]}".strip()
