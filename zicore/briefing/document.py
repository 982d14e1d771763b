"""The briefing: two printed pages in one file, which has no script and fetches nothing."""

import datetime
from dataclasses import replace

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from zicore.briefing import headline, past, report, room
from zicore.briefing.caveats import Caveats
from zicore.briefing.pictures import pictures
from zicore.briefing.provenance import Provenance
from zicore.briefing.tables import levels_shown, mostly_in, region_table
from zicore.charts import printed
from zicore.charts.text import for_analysts
from zicore.data.stormset import StormSet
from zicore.evaluation.record import recorded
from zicore.fitting.past import same_storm
from zicore.forecasting.forecast import Forecast
from zicore.geography.boundaries import CREDIT
from zicore.labels import counted
from zicore.levels.shapes import mapped_regions
from zicore.weather.at_homes import WEATHER_READ

# The rows of the two tables of regions, and whether a page may break the first. Each later choice
# makes more room for warnings.
LAYOUTS = (((8, 6), False), ((5, 6), False), ((5, 6), True), ((5, 3), True))


def briefing(result: Forecast, data: StormSet, provenance: Provenance) -> str:
    """The file's text. `data` holds the storm as it was given, to be forecast at another level."""
    templates = Environment(
        loader=PackageLoader("zicore.briefing", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(for_analysts=for_analysts, counted=counted)
    (named, finer), caveats = levels_shown(result, data), Caveats.of(result)
    said = _prose(result, named or finer or result, provenance)
    like = past.like_table(result, result.fit.past)
    within = mostly_in(finer, named) if finer and named and len(named.regions) > 1 else None
    for (named_rows, finer_rows), may_break in LAYOUTS:
        tables = [region_table(named, result, named_rows)] if named else []
        tables += [region_table(finer, result, finer_rows, within)] if finer else []
        if len(tables) == 2 and tables[0].note == tables[1].note:
            tables[1] = replace(tables[1], note="")
        heights = room.heights(result, said, tables, len(like), caveats.limits, may_break)
        warnings = room.Warnings.fitted(caveats.grave, caveats.others, *heights)
        if not warnings.unprinted:
            break
    return templates.get_template("briefing.html").render(
        result=result,
        said=said,
        headline=headline,
        past=past,
        printed=printed,
        issued=f"{_day(provenance.issued)}, {provenance.issued:%H:%M %Z}",
        maps=pictures(result, named, in_us_units=provenance.in_us_units),
        tables=tables,
        may_break=may_break,
        like=past.like_cells(like, result.fit, in_us_units=provenance.in_us_units),
        caveats=caveats,
        warnings=warnings,
        has_record=bool(recorded(result.fit.past)),
        credit=CREDIT,
    )


def _prose(result: Forecast, by_name: Forecast, provenance: Provenance) -> dict[str, str]:
    """The paragraphs whose length varies. Any may be empty."""
    fit, storm = result.fit, result.storm
    itself, day = same_storm(fit.past, storm), storm.storms.iloc[0].get("start")
    # A track's day is that of its position nearest to these homes, and what was read has its span.
    is_dated = pd.notna(day) and not (storm.info.is_new and storm.track(result.storm_id))
    model = f"Model: {fit.label}, fitted to {counted(fit.n_storms, 'storm')} of “{fit.data_title}”"
    sources = *provenance.sources(result), f"{model} ({fit.level.label})"
    regions = mapped_regions(storm, by_name.level, by_name.regions)[0]
    weather = report.weather_summary(result, in_us_units=provenance.in_us_units)
    read = [each.message for each in result.findings if each.code == WEATHER_READ]
    return {
        "day": _day(day) if is_dated else "",
        "sources": " · ".join([*sources, *report.conditions(result)]),
        "synthetic": report.caveat(result) or "",
        "what_if": report.what_if(result),
        "headline": headline.paragraph(result, itself),
        "where": f"{report.places(replace(by_name, regions=regions))} {weather}".strip(),
        "read": " ".join(map(for_analysts, read)) if storm.info.is_new else "",
        "record": past.record_line(fit, itself),
        "selection": past.record_caveat(fit),
    }


def _day(time: datetime.datetime) -> str:
    return f"{time.day} {time:%B %Y}"
