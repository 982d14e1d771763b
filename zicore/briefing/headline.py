"""A forecast's headline, for the page and the briefing: low, central and high, and what came."""

from dataclasses import astuple, dataclass

from zicore.briefing import report
from zicore.forecasting.forecast import Forecast, sized_threshold
from zicore.forecasting.options import THRESHOLD
from zicore.labels import counted, money
from zicore.spans import Side, Span, claims_text

MEANINGS = {
    "Low": "One outcome in 20 is lower.",
    "Central": "The average of all outcomes. The regions' figures add up to it.",
    "High": "One outcome in 20 is higher.",
}
_CLAIMS = {"all": "Claims", "still_to_come": "Claims still to come", "downscaled": "Claims placed"}


@dataclass(frozen=True)
class HeadlineRow:
    """One thing that is forecast, as text. `side` is where what `came` lies, if that is a test."""

    subject: str
    figures: tuple[str, ...]  # in the order of MEANINGS
    came: str | None = None
    side: Side | None = None
    is_money: bool = False


def rows(result: Forecast) -> list[HeadlineRow]:
    """The claims and any loss. After reports, the claims to come and all claims have a row each."""
    is_test = not (result.scale or result.downscale)

    def of_claims(subject: str, span: Span, came: int | None) -> HeadlineRow:
        side = span.side_of(came) if came is not None and is_test else None
        figures = tuple(map(claims_text, astuple(span)))
        return HeadlineRow(subject, figures, None if came is None else f"{came:,}", side)

    if result.has_reports:
        whole = f"All claims, with the {result.so_far:,} reported"
        shown = [
            of_claims(_CLAIMS[result.subject], result.span, None),
            of_claims(whole, result.final_span, result.observed),
        ]
    else:
        shown = [of_claims(_CLAIMS[result.subject], result.span, result.observed)]
    if (loss := result.loss) and len(result.regions):
        currency, came = loss.prices.currency, loss.observed
        shown.append(
            HeadlineRow(
                "Loss, of all claims" if result.has_reports else "Loss",
                tuple(money(each, currency) for each in astuple(loss.span)),
                None if came is None else money(came, currency, 3),
                loss.span.side_of(came) if came is not None and is_test else None,
                is_money=True,
            )
        )
    return shown


def reading(result: Forecast) -> str:
    """How to read low, central and high."""
    if result.regions.empty:
        return ""
    total = result.total
    text = "Nine outcomes in ten lie between low and high. Central is the average of all outcomes"
    median = claims_text(Span.of_claims(total.q05, total.q50, total.q95).central)
    if total.mean > total.q95 or (result.loss and result.loss.mean > result.loss.q95):
        return f"{text}, which rare bad ones lift above the high figure."
    if total.mean > 1.2 * total.q50 > 0:
        return f"{text}, which bad ones lift: half are under {median} claims."
    return f"{text}."


def chances(result: Forecast) -> str:
    """That of passing the threshold, and any layer's. The default gives way if it tells nothing."""
    if result.regions.empty or result.downscale:
        return ""
    threshold, total = result.threshold, result.total
    if threshold == THRESHOLD and not total.q50 <= threshold <= total.q95:
        threshold = sized_threshold(result.total_law)
    chance = report.chance(float(result.total_law.sf(threshold)[0]))
    many = f"more than {counted(threshold, 'claim')}" if threshold else "any claim"
    more = " still to come" if result.has_reports else ""
    none = f", and of none {report.chance(total.p_zero)}" if threshold and not total.q05 else ""
    return f"The chance of {many}{more} is {chance}{none}. {report.layer_summary(result)}".strip()
