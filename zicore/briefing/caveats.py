"""A forecast's warnings and limits in plain words, for a reader who cannot act on the model."""

import re
from dataclasses import dataclass

from zicore.charts.text import for_analysts
from zicore.data.columns import peril_of
from zicore.findings import Finding, warnings_of
from zicore.forecasting.forecast import Forecast
from zicore.labels import counted

_UNSETTLED = (
    "The history is too thin to pin down every part of the model, so the true uncertainty is "
    "greater than the ranges show."
)
_BACKWARDS = (
    "In places the model gives fewer claims for worse weather, which is unlikely to be true. Trust "
    "the total more than the map."
)
_HELD = (
    "In the hardest-hit places the model reaches a claim at every home, and is stopped there. "
    "Their central figures are likely too high."
)
PLAIN = {
    "not_converged": "The model's fit did not settle. Do not rely on these figures.",
    "synthetic_fit": "The model learnt from synthetic data, so this says nothing of a real storm.",
    "overdispersed": "Claims bunch more than this model allows, so its ranges are too narrow.",
    "amounts_few": "The cost of a claim rests on few storms or places, so the loss is rough.",
    "track_forecast": "The storm's track is itself a forecast. The ranges assume that it is right.",
    "weather_meaning": "This storm's weather may not be measured as the history's was, as with "
    "gusts for sustained wind. If it is not, these figures are far out.",
    **dict.fromkeys(("range_held_to_homes", "held_to_homes"), _HELD),
    "regions_too_small": "The regions are too small for ranges. Use only their central figures.",
    "depends_on_book": "The figures are for this whole list of homes, and not for a part of it.",
    **dict.fromkeys(("curve_turns_down", "weather_backwards"), _BACKWARDS),
    **dict.fromkeys(("runaway_term", "zero_separation", "weak_term"), _UNSETTLED),
    **dict.fromkeys(("singular_information", "uncertainty_limited"), _UNSETTLED),
}
"""By a finding's code. Any other warning keeps its own words, without its advice to the analyst."""

GRAVE = (
    "not_converged",
    "synthetic_fit",
    "homes_off_footprint",
    "units_assumed",
    "units_unknown",
    "weather_meaning",
    "beyond_training",
    "below_training",
    "more_claims_than_homes",
    "amounts_misfit",
)
"""Warnings that may overturn the headline, the gravest first."""

_ADVICE = re.compile(r"(Check|Use|Give|Fit|Show|Add|State|Save|Join|Compare|Remove|Name|If they)\b")


@dataclass(frozen=True)
class Caveats:
    """The `grave` ones stand beside the headline. `limits` hold whatever the warnings."""

    grave: list[str]
    others: list[str]
    limits: list[str]

    @classmethod
    def of(cls, result: Forecast) -> "Caveats":
        """Each is said once. The limits say that the fit saw few storms."""
        warnings = [each for each in warnings_of(result.findings) if each.code != "few_storms"]
        grave = [each for code in GRAVE for each in warnings if each.code == code]
        others = [each for each in warnings if each.code not in GRAVE]
        first, rest = (list(dict.fromkeys(map(_plain, group))) for group in (grave, others))
        return cls(first, rest, _limits(result))


def _plain(finding: Finding) -> str:
    if finding.code in PLAIN:
        return PLAIN[finding.code]
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", for_analysts(finding.message))
    return " ".join([first, *(sentence for sentence in rest if not _ADVICE.match(sentence))])


def _limits(result: Forecast) -> list[str]:
    fit, storms = result.fit, counted(result.fit.n_storms, "past storm")
    learnt = f"The model learnt from {storms}. A storm unlike those can fall far outside the range."
    if fit.has_few_storms:
        learnt = (
            f"The model learnt from only {storms}. The ranges may be too narrow, and one more "
            "storm could change it much."
        )
    limits = [learnt, _weather(result)]
    if result.has_reports:
        limits.append("The share of claims reported so far is a guess, and the figures follow it.")
    if fit.amounts:
        limits.append(
            f"{fit.amounts.prices.description} No deductible, limit or other policy term is "
            "applied beyond those in that history."
        )
    return limits


def _weather(result: Forecast) -> str:
    fit = result.fit
    weather = [name for name in fit.needs if fit.column(name).is_weather]
    if not weather:
        return "It reads no weather, so it cannot tell a mild storm from a severe one."
    read = {peril_of(name) for name in weather if fit.column(name).is_peril}
    given = "It takes the weather as given: an error there is not in the ranges."
    if "wind" in read and not read & {"rain", "surge", "flood"}:
        return f"It reads wind, but no rain or surge, so it can miss a flood badly. {given}"
    return given
