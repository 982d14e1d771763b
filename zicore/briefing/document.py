"""The briefing has no script and fetches nothing: its map and curve are inline SVG."""

from typing import Any

import numpy as np
import shapely
from jinja2 import Environment, PackageLoader, StrictUndefined

from zicore.briefing import report
from zicore.charts.overlays import latitude, mercator, polygon_rings
from zicore.charts.scales import colour_scale, legend_html
from zicore.charts.text import for_analysts, number
from zicore.data.stormset import StormSet
from zicore.forecasting.forecast import Forecast
from zicore.geography.boundaries import CREDIT, counties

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
        map=_map(result, report.shapes(result, data)),
        curve=_curve(result),
        credit=CREDIT,
    )


def _map(result: Forecast, shapes: np.ndarray) -> dict[str, Any] | None:
    if not shapely.get_num_coordinates(shapes).any():
        return None
    west, south, east, north = shapely.total_bounds(shapes)
    bottom, top = mercator([south, north])
    span = 1.1 * max(east - west, top - bottom)
    left, ceiling = (west + east - span) / 2, (bottom + top + span) / 2

    def pixels(points: Any) -> np.ndarray:
        lon, lat = np.reshape(points, (-1, 2)).T
        return (np.column_stack([lon - left, ceiling - mercator(lat)]) * SIZE / span).round(1)

    def paths(polygons: np.ndarray) -> list[tuple[int, str]]:
        return [
            (row, "".join(f"M{' '.join(f'{x},{y}' for x, y in pixels(ring))}Z" for ring in rings))
            for row, rings in polygon_rings(shapely.simplify(polygons, span / SIZE / 3))
        ]

    low, high = latitude([ceiling - span, ceiling])
    scale = colour_scale(result.regions["mean"], label="Expected claims")
    fills = ["#" + bytes(colour).hex() for colour in scale.colours(result.regions["mean"])]
    centres = shapely.point_on_surface(shapes[:NUMBERED_REGIONS])
    places, ranks = shapely.get_coordinates(centres, return_index=True)
    return {
        "land": paths(counties(bounds=(left, low, left + span, high))["geometry"].to_numpy()),
        "regions": [(path, fills[row]) for row, path in paths(shapes)],
        "ranks": list(zip(ranks + 1, pixels(places), strict=True)),
        "legend": legend_html([scale]),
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
