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
from zicore.data.stormset import StormSet
from zicore.forecasting.forecast import Forecast
from zicore.geography.boundaries import CREDIT

SIZE = 320
LISTED_REGIONS = 25
NUMBERED_REGIONS = 5


def briefing(result: Forecast, data: StormSet) -> str:
    """The page's text."""
    templates = Environment(
        loader=PackageLoader("zicore.briefing", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(number=number, chance=report.chance, for_analysts=for_analysts)
    return templates.get_template("briefing.html").render(
        result=result,
        report=report,
        rows=result.regions.head(LISTED_REGIONS).to_dict("records"),
        map=_map(result, report.shapes(result, data), data.left_out),
        weather=report.new_weather(result, data),
        curve=_curve(result),
        credit=CREDIT,
    )


def _map(result: Forecast, shapes: np.ndarray, left_out: pd.DataFrame) -> dict[str, Any] | None:
    if (bounds := bounds_of(shapes)) is None:
        return None
    lost = overlays.left_out(left_out, bounds)
    view = padded(lost.bounds or bounds)
    left, top, right, bottom = projected_box(view)
    zoom = SIZE / max(right - left, bottom - top)
    shift = np.array([SIZE - zoom * (left + right), SIZE - zoom * (top + bottom)]) / 2
    scale = colour_scale(result.regions["mean"], label="Expected claims")
    centres = shapely.point_on_surface(shapes[:NUMBERED_REGIONS])
    places, ranks = shapely.get_coordinates(centres, return_index=True)
    pixels = shift + zoom * np.column_stack(projected(*places.T))
    paths = svg_paths(shapes, 1 / (3 * zoom * UNITS))
    spots = left_out.reindex(columns=["lon", "lat"]).dropna().to_numpy(float)
    dots = np.unique((shift + zoom * np.column_stack(projected(*spots.T))).round(), axis=0)
    return {
        "left_out": "".join(
            f"M{x:g} {y:g}h0" for x, y in dots if 0 <= min(x, y) <= max(x, y) <= SIZE
        ),
        "left_out_colour": overlays.LEFT_OUT,
        "transform": f"translate({shift[0]:.2f} {shift[1]:.2f}) scale({zoom:.10g})",
        "land": land_paths(view, (0.7, 0.6)),
        "regions": zip(paths, hex_colours(scale.colours(result.regions["mean"])), strict=True),
        "ranks": zip(ranks + 1, pixels.round(1), strict=True),
        "legend": legend_html([scale, *lost.legend]),
    }


def _curve(result: Forecast) -> dict[str, Any]:
    claims, chances = result.exceedance["claims"], result.exceedance["chance"]
    per_log = 260 / np.log1p(claims.max())
    points = zip(44 + per_log * np.log1p(claims), 280 - 260 * chances, strict=True)
    ticks = [n for n in (0, *10 ** np.arange(13)) if n <= claims.max()]
    return {
        "points": " ".join(f"{x:.1f},{y:.1f}" for x, y in points),
        "ticks": [(round(44 + per_log * np.log1p(n), 1), f"{n:,}") for n in ticks],
    }
