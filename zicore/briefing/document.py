"""The briefing: two printed pages in one file, which has no script and fetches nothing."""

import datetime
from dataclasses import replace

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from zicore.briefing import headline, past, report
from zicore.briefing.caveats import Caveats
from zicore.briefing.pictures import pictures
from zicore.briefing.provenance import Provenance
from zicore.briefing.tables import levels_shown, region_table
from zicore.charts import printed
from zicore.charts.text import for_analysts
from zicore.data.stormset import StormSet
from zicore.forecasting.forecast import Forecast
from zicore.geography.boundaries import CREDIT
from zicore.labels import counted
from zicore.levels.shapes import mapped_regions

NAMED_ROWS, FINER_ROWS = 8, 6
GRAVE_LETTERS, CAVEAT_LETTERS = 420, 1_100  # of warnings that the two pages have room for


def briefing(result: Forecast, data: StormSet, provenance: Provenance) -> str:
    """The file's text. `data` holds the storm as it was given, to be forecast at another level."""
    templates = Environment(
        loader=PackageLoader("zicore.briefing", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(for_analysts=for_analysts, counted=counted)
    named, finer = levels_shown(result, data)
    caveats = Caveats.of(result)
    first = _fitting(caveats.grave, GRAVE_LETTERS)
    later = [*caveats.grave[len(first) :], *caveats.others]
    listed = _fitting(later, CAVEAT_LETTERS)
    like = past.like_table(result, result.fit.past)
    day = result.storm.storms.get("start", pd.Series([pd.NaT])).iloc[0]
    return templates.get_template("briefing.html").render(
        result=result,
        report=report,
        headline=headline,
        past=past,
        printed=printed,
        issued=f"{_day(provenance.issued)}, {provenance.issued:%H:%M %Z}",
        day=None if pd.isna(day) else _day(day),
        sources=provenance.sources(result),
        places=report.places(_named(named or finer or result)),
        record=past.record_line(result.fit, None if result.storm.info.is_new else result.storm_id),
        maps=pictures(result, named, in_us_units=provenance.in_us_units),
        tables=[
            region_table(each, result, rows, within)
            for each, rows, within in ((named, NAMED_ROWS, None), (finer, FINER_ROWS, named))
            if each
        ],
        like=past.like_cells(like, result.fit, in_us_units=provenance.in_us_units),
        weather=report.weather_summary(result, in_us_units=provenance.in_us_units),
        grave=first,
        caveats=[*caveats.limits, *listed],
        unprinted=len(later) - len(listed),
        credit=CREDIT,
    )


def _named(result: Forecast) -> Forecast:
    return replace(result, regions=mapped_regions(result.storm, result.level, result.regions)[0])


def _day(time: datetime.datetime) -> str:
    return f"{time.day} {time:%B %Y}"


def _fitting(texts: list[str], letters: int) -> list[str]:
    """The first texts that have room, and at least one. Each takes about half a line more."""
    kept: list[str] = []
    for text in texts:
        if (letters := letters - len(text) - 60) < 0 and kept:
            break
        kept.append(text)
    return kept
