"""The terms of statistics that the pages use: a plain phrase for each, and what it means."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Jargon:
    """A term's `name` comes second, after its `plain` phrase. `pattern` finds it in a text."""

    plain: str
    name: str
    meaning: str
    pattern: str

    @property
    def phrase(self) -> str:
        """Such as "cautious estimates (shrinkage)"."""
        return f"{self.plain} ({self.name})"

    @property
    def title(self) -> str:
        """The `phrase` with a capital."""
        return self.phrase[0].upper() + self.phrase[1:]


SHRINKAGE = Jargon(
    "cautious estimates",
    "shrinkage",
    "Each effect is pulled a little towards none, so that thin data cannot give a wild one.",
    "[Ss]hrinkage",
)
EXCESS_ZEROS = Jargon(
    "claim-free storms",
    "excess zeros",
    "Storms that bring no claims at all, beyond those that chance alone would give.",
    "[Ee]xcess zeros?",
)
PIT = Jargon(
    "where outcomes fell",
    "PIT",
    "The place of what came within its forecast, from 0% (below all of it) to 100% (above all of "
    "it). Right forecasts spread these evenly.",
    "PIT",
)
RELIABILITY = Jargon(
    "promised against seen",
    "reliability",
    "Whether things that were given a chance of 30% happened about 30% of the time.",
    "[Rr]eliability",
)
ROOTOGRAM = Jargon(
    "regions by number of claims",
    "rootogram",
    "How often a region had so many claims in a storm, beside how often the model expected it.",
    "[Rr]ootogram",
)
BRIER = Jargon(
    "error of a chance",
    "Brier score",
    "The mean squared gap between a forecast chance and what happened, as 0 or 1. Lower is better.",
    "Brier",
)
FORECAST_ERROR = Jargon(
    "forecast error",
    "ranked probability score, or CRPS",
    "How far the whole forecast range lay from what came, in claims or money. Lower is better.",
    "[Rr]anked probability score|C?RPS",
)
LIFT = Jargon(
    "skill at placing claims",
    "lift",
    "How many times likelier the forecast made a claim's region than counting homes did. At 1 it "
    "is no better.",
    "[Ll]ift",
)
MZINB = Jargon(
    "the usual regression",
    "MZINB",
    "The baseline to beat. It sees only each region's average weather and homes. The name stands "
    "for multivariate zero-inflated negative binomial.",
    "MZINB",
)
HELD_OUT = Jargon(
    "test storms",
    "held out",
    "Storms that were kept out of the fit, so that their forecasts are a fair test.",
    "[Hh]eld-out",
)
FOLDS = Jargon(
    "testing in turns",
    "folds",
    "The storms are split into groups, and each group is forecast by a fit to the others.",
    "[Ff]olds",
)
EM = Jargon(
    "the search for estimates",
    "EM",
    "Expectation-maximisation improves the estimates a step at a time, until they settle.",
    "EM",
)
TERMS = (
    *(SHRINKAGE, EXCESS_ZEROS, PIT, RELIABILITY, ROOTOGRAM, BRIER),
    *(FORECAST_ERROR, LIFT, MZINB, HELD_OUT, FOLDS, EM),
)


def meanings(*texts: object) -> str | None:
    """Markdown for a tooltip that explains each term in the texts. None if they use none."""
    text = "\n".join(map(str, texts))
    used = (term for term in TERMS if re.search(rf"\b(?:{term.pattern})\b", text))
    return "\n\n".join(f"**{term.title}.** {term.meaning}" for term in used) or None


def plain_first(message: str) -> str:
    """A message that offers shrinkage by its plain phrase, as the switch and the button do."""
    return re.sub(rf"(?<= ){SHRINKAGE.name}(?=[ ,.])", SHRINKAGE.phrase, message)
