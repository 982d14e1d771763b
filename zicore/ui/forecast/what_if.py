"""A what-if beside the storm as it is."""

from zicore.briefing.report import SUBJECTS, what_if
from zicore.charts.text import markdown, number
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.forecasting.forecast import Forecast
from zicore.forecasting.options import ForecastOptions
from zicore.ui.shared.fits import cached_forecast


def without_it(result: Forecast, data: StormSet) -> Forecast | None:
    """The same question with no what-if, or None if that has no answer."""
    options = ForecastOptions.among(vars(result) | {"scale": None})
    try:
        return cached_forecast(result.fit, data, result.storm_id, result.level, options)
    except InputError:  # such as reports of a storm that, unscaled, misses every home
        return None


def sentence(result: Forecast, plain: Forecast) -> str:
    """Such as "Rain × 1.5: **+34%** expected claims, from 120 to 161.", in Markdown."""
    before, after = plain.total.mean, result.total.mean
    text = (
        f"{markdown(what_if(result))}: {_change(before, after)}expected "
        f"{SUBJECTS[result.subject]}, from {number(before)} to {number(after)}"
    )
    if result.loss and plain.loss and plain.loss.mean:
        text += f", and {_change(plain.loss.mean, result.loss.mean)}expected loss"
    return f"{text}."


def _change(before: float, after: float) -> str:
    return f"**{after / before - 1:+,.0%}** ".replace("-", "−") if before > 0 else ""
