"""The briefing has no script and fetches nothing: its map and curve are inline SVG."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from jinja2 import Environment, PackageLoader, StrictUndefined

from zicore.briefing import report
from zicore.charts import overlays
from zicore.charts.maps import land_paths, padded
from zicore.charts.projection import UNITS, bounds_of, projected, projected_box, svg_paths
from zicore.charts.scales import colour_scale, hex_colours, legend_html
from zicore.charts.text import for_analysts, number
from zicore.forecasting.forecast import Forecast
from zicore.geography.boundaries import CREDIT

SIZE = 320
LISTED_REGIONS = 25
NUMBERED_REGIONS = 5


def briefing(result: Forecast) -> str:
    """The page's text."""
    templates = Environment(
        loader=PackageLoader("zicore.briefing", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(number=number, chance=report.chance, for_analysts=for_analysts)
    return templates.get_template("briefing.html").render(
        result=result,
        report=report,
        rows=result.regions.head(LISTED_REGIONS).to_dict("records"),
        map=_map(result),
        weather=report.new_weather(result),
        curve=_curve(result),
        credit=CREDIT,
    )


def _map(result: Forecast) -> dict[str, Any] | None:
    shapes, left_out = report.shapes(result), result.storm.left_out
    beside = overlays.uncounted(result.missed, left_out, bounds := bounds_of(shapes))
    if not (boxes := [box for box in (bounds, *(each.bounds for each in beside)) if box]):
        return None
    west, south, east, north = zip(*boxes, strict=True)
    view = padded((min(west), min(south), max(east), max(north)))
    left, top, right, bottom = projected_box(view)
    zoom = SIZE / max(right - left, bottom - top)
    shift = np.array([SIZE - zoom * (left + right), SIZE - zoom * (top + bottom)]) / 2

    def pixels(places: np.ndarray) -> np.ndarray:
        return shift + zoom * np.column_stack(projected(*places.T))

    def dots(homes: pd.DataFrame) -> str:
        spots = np.unique(
            pixels(homes.reindex(columns=["lon", "lat"]).dropna().to_numpy(float)).round(), axis=0
        )
        return "".join(f"M{x:g} {y:g}h0" for x, y in spots if 0 <= min(x, y) <= max(x, y) <= SIZE)

    scale = colour_scale(
        result.regions["mean"], label=f"Expected {report.SUBJECTS[result.subject]}"
    )
    centres = shapely.point_on_surface(shapes[:NUMBERED_REGIONS])
    places, ranks = shapely.get_coordinates(centres, return_index=True)
    paths = svg_paths(shapes, 1 / (3 * zoom * UNITS))
    return {
        "dots": {
            "missed": (dots(result.missed), overlays.MISSED),
            "left-out": (dots(left_out), overlays.LEFT_OUT),
        },
        "transform": f"translate({shift[0]:.2f} {shift[1]:.2f}) scale({zoom:.10g})",
        "land": land_paths(view, (0.7, 0.6)),
        "regions": zip(paths, hex_colours(scale.colours(result.regions["mean"])), strict=True),
        "ranks": zip(ranks + 1, pixels(places).round(1), strict=True),
        "legend": legend_html(
            [*([scale] if bounds else []), *(key for each in beside for key in each.legend)]
        ),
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
