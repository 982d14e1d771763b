"""The briefing's two maps, in one view: the weather, and the forecast."""

import numpy as np
import shapely

from zicore.briefing import report
from zicore.charts import overlays
from zicore.charts.maps import joint_bounds
from zicore.charts.overlays import Overlay
from zicore.charts.printed import Place, PrintedMap
from zicore.charts.scales import colour_scale
from zicore.charts.storms import weather_scale
from zicore.charts.tracks import tracks_of
from zicore.data.stormset import homes_in_rows
from zicore.evaluation.description import storm_regions
from zicore.evaluation.likeness import telling_columns
from zicore.forecasting.forecast import Forecast
from zicore.labels import column_label
from zicore.levels.shapes import mapped_regions

NAMED_REGIONS = 5
WIDENING = 0.1  # towards homes that the storm missed: a printed map cannot be zoomed


def pictures(
    result: Forecast, by_name: Forecast | None, *, in_us_units: bool
) -> dict[str, PrintedMap]:
    """By title. The leading regions of `by_name` are named. Homes with no place give no map."""
    if result.level.kind == "points" and by_name:  # its one region is the whole storm
        result = by_name
    table, shapes = mapped_regions(result.storm, result.level, result.regions)
    means, homes = table["mean"], table["n_exposure"]
    beside = overlays.uncounted(result.missed, result.storm.left_out, shapes, homes, WIDENING)
    tracks = tracks_of(result.storm, [result.storm_id])
    if not overlays.drawable(shapes):
        if not any(each.bounds for each in beside):
            return {}
        return {"The homes": PrintedMap.of([*beside, *tracks], joint_bounds(beside))}
    subject = report.SUBJECTS[result.subject]
    scale = colour_scale(means, label=subject.capitalize())
    claims = overlays.regions(shapes, means, scale, tips=(), homes=homes)
    bounds, maps = joint_bounds([claims, *beside]), {}
    if weather := _weather(result, shapes, in_us_units):
        missed, *beside = beside  # the green of homes left out would pass for weather
        maps[weather[0]] = PrintedMap.of([missed, weather[1], *tracks], bounds)
    title = f"Expected {subject}, by {report.region_noun(result.level)}"
    return maps | {title: PrintedMap.of([*beside, claims], bounds, _leading(by_name))}


def _weather(result: Forecast, shapes: np.ndarray, in_us_units: bool) -> tuple[str, Overlay] | None:
    """The homes' first weather that the fit reads: under a track, the wind."""
    storm, read = result.storm, telling_columns(result.fit)
    if not (names := [name for name in result.weather if name in read] or list(result.weather)):
        return None
    column = "wind" if "wind" in names and storm.track(result.storm_id) else names[0]
    record, factor = storm.info.column(column).displayed(in_us_units=in_us_units)
    title, homes = column_label(record.name, unit=False), storm.exposure
    if storm.has_coordinates:
        at = overlays.spots(homes["lon"], homes["lat"], homes[column], homes_in_rows(homes))
        scale = weather_scale(record, factor, at.values)
        dots = overlays.locations(at.lon, at.lat, at.values, scale, homes=at.homes)
        return f"{title} at the homes", dots
    table = storm_regions(storm, result.level, result.storm_id, column=column)
    means = table.set_index("region")["mean"][result.regions["region"]]
    scale = weather_scale(record, factor, means)
    return f"{title}: each region's mean", overlays.regions(shapes, means, scale, tips=())


def _leading(result: Forecast | None) -> list[Place]:
    if result is None:
        return []
    _, shapes = mapped_regions(result.storm, result.level, result.regions.head(NAMED_REGIONS))
    spots, rows = shapely.get_coordinates(shapely.point_on_surface(shapes), return_index=True)
    names = result.regions["name"].astype(str).iloc[rows]
    return [(lon, lat, name[:24]) for (lon, lat), name in zip(spots, names, strict=True)]
