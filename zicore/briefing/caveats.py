"""A forecast's warnings and limits in plain words, for a reader who cannot act on the model."""

import re
from dataclasses import dataclass

from zicore.briefing import past, report
from zicore.charts.text import for_analysts
from zicore.data.columns import peril_of
from zicore.evaluation.likeness import telling_columns
from zicore.findings import Finding, warnings_of
from zicore.forecasting.forecast import Forecast
from zicore.labels import counted

_UNSETTLED = (
    "The history is too thin to pin down every part of the model, so the true uncertainty is "
    "greater than the ranges show."
)
_BACKWARDS = (
    "Over part of its range, the model gives fewer claims for worse weather, which is unlikely to "
    "be true. The map, and any what-if, may go the wrong way."
)
_HELD = "In the hardest-hit places the model reaches a claim at every home, and is stopped there."
_HELD_CODES = ("range_held_to_homes", "held_to_homes")
_BACKWARDS_CODES = ("curve_turns_down", "weather_backwards")
_NO_RANGES = "The model saw too few storms to know how storms differ. Do not trust the ranges."
PLAIN = {
    "not_converged": "The model's fit did not settle. Do not rely on these figures.",
    "synthetic_fit": "The model learnt from synthetic data, so this says nothing of a real storm.",
    "overdispersed": "Claims bunch more than this model allows, so its ranges are too narrow.",
    "amounts_few": "The cost of a claim rests on few storms or places, so the loss is rough.",
    **dict.fromkeys(_HELD_CODES, _HELD),
    "regions_too_small": "These regions have far fewer homes than those that the model learnt "
    "from, so do not trust the ranges. Use the central figures.",
    "amounts_left_out": "Some of the history's payments are blank or doubtful, so the cost of a "
    "claim may be off.",
    "depends_on_book": "The figures are for this whole list of homes, and not for a part of it.",
    **dict.fromkeys(_BACKWARDS_CODES, _BACKWARDS),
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
    "regions_too_small",
)
"""Warnings that may overturn the headline, the gravest first."""

TOO_FEW_STORMS = 4  # to give ranges at all
_ADVICE = re.compile(
    r"(Check|Use|Give|Fit|Show|Add|State|Save|Join|Compare|Name|Write|Weight|Forecast|Supply"
    r"|Correct|Remove|Net|Unless (you|that)|If they are not new)\b"
)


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
        warnings += [each for each in result.findings if each.code == "loss_held"]
        codes = (*GRAVE, *(_BACKWARDS_CODES if result.scale else ()))
        grave = [each for code in codes for each in warnings if each.code == code]
        others = [each for each in warnings if each.code not in codes]
        first, rest = ([*dict.fromkeys(_plain(x, result) for x in xs)] for xs in (grave, others))
        if result.fit.n_storms < TOO_FEW_STORMS:
            first.insert(0, _NO_RANGES)
        return cls(first, rest, _limits(result))


def _plain(finding: Finding, result: Forecast) -> str:
    if finding.code in _HELD_CODES and not result.has_reports:
        return f"{_HELD} Their central figures are likely too high."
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
    if twin := past.of_the_same_days(result, fit.past):
        limits.append(twin)
    if result.has_reports:
        unlisted = " A region that the reports leave out is taken to have reported none."
        limits.append(
            "The share of claims reported so far is a guess, and the figures lean on it."
            + unlisted * (result.reported is not None)
        )
    if basis := report.loss_basis(fit):
        limits.append(basis)
    return limits


def _weather(result: Forecast) -> str:
    fit = result.fit
    if not (weather := telling_columns(fit)):
        return "It reads no weather, so it cannot tell a mild storm from a severe one."
    read = {peril_of(name) for name in weather if fit.column(name).is_peril}
    given = "It takes the weather as given: an error there is not in the ranges."
    if "wind" in read and not read & {"rain", "surge", "flood"}:
        return f"It reads wind, but no rain or surge, so it can miss a flood badly. {given}"
    return given
