"""A what-if beside the storm as it is: the change in words, and the map whose colours it keeps."""

from dataclasses import dataclass

from zicore.briefing.report import SUBJECTS
from zicore.caching import Cache
from zicore.charts.text import markdown, number
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.forecasting.forecast import Forecast, forecast_with
from zicore.forecasting.options import ForecastOptions
from zicore.labels import column_label
from zicore.ui.forecast.intensity import Rates


@dataclass(frozen=True, eq=False)
class Unscaled:
    """The expected claims with no what-if, and their `rates` if the storm then reaches a home."""

    mean: float
    rates: Rates | None


_UNSCALED: Cache[Unscaled] = Cache(4)


def without_it(result: Forecast, data: StormSet) -> Unscaled | None:
    """The same question with no what-if, or None if that has no answer."""
    options = ForecastOptions.among(vars(result) | {"scale": None})

    def work() -> Unscaled:
        plain = forecast_with(result.fit, data, result.storm_id, result.level, options)
        return Unscaled(plain.total.mean, Rates.of(plain) if len(plain.regions) else None)

    storm = data.fingerprint, result.storm_id, result.level
    try:
        return _UNSCALED.get((result.fit, *storm, *options.flags(), options.reported), work)
    except InputError:  # such as reports of a storm that, unscaled, misses every home
        return None


def sentence(result: Forecast, plain: Unscaled) -> str:
    """Such as "Rain × 1.5: **+34%** expected claims, from 120 to 161.", in Markdown."""
    asked = ", ".join(f"{column_label(c, unit=False)} × {by:g}" for c, by in result.scale.items())
    change = f"**{result.total.mean / plain.mean - 1:+,.0%}** " if plain.mean > 0 else ""
    return (
        f"{markdown(asked)}: {change.replace('-', '−')}expected {SUBJECTS[result.subject]}, "
        f"from {number(plain.mean)} to {number(result.total.mean)}."
    )
