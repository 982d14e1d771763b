"""A forecast's headline, for the page and the briefing: low, central and high, and what came."""

from dataclasses import astuple, dataclass

from zicore.briefing import report
from zicore.fitting.past import PastStorm
from zicore.forecasting.forecast import Forecast, sized_threshold
from zicore.forecasting.options import THRESHOLD
from zicore.labels import counted, money
from zicore.spans import DIGITS, Side, Span, claims_text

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


def rows(result: Forecast) -> list[HeadlineRow]:
    """The claims and any loss. After reports, the claims to come and all claims have a row each."""
    is_test = not (result.scale or result.downscale)

    def row(
        subject: str, span: Span, came: float | None, currency: str | None = None
    ) -> HeadlineRow:
        def write(value: float, digits: int = DIGITS) -> str:
            return claims_text(value) if currency is None else money(value, currency, digits)

        figures = tuple(map(write, astuple(span)))
        if came is None:
            return HeadlineRow(subject, figures)
        return HeadlineRow(
            subject, figures, write(came, 3), span.side_of(came) if is_test else None
        )

    claims = _CLAIMS[result.subject]
    if result.has_reports:
        whole = f"All claims, with the {result.so_far:,} reported"
        shown = [row(claims, result.span, None), row(whole, result.final_span, result.observed)]
    else:
        shown = [row(claims, result.span, result.observed)]
    if (loss := result.loss) and len(result.regions):
        subject = "Loss, of all claims" if result.has_reports else "Loss"
        shown.append(row(subject, loss.span, loss.observed, loss.prices.currency))
    return shown


def reading(result: Forecast) -> str:
    """How to read low, central and high, and where the likelier outcomes lie."""
    if result.regions.empty:
        return ""
    total = result.total
    text = "Nine outcomes in ten lie between low and high"
    low, high = result.quartiles
    if low < high:
        middle = Span.of_claims(low, total.q50, high, result.homes_in_storm)
        claims = "claims to come" if result.has_reports else "claims"
        text += (
            f", and half between {claims_text(middle.low)} and {claims_text(middle.high)} {claims}"
        )
    if total.mean > total.q95 or (result.loss and result.loss.mean > result.loss.q95):
        return f"{text}. Central is their average, which rare bad ones lift above the high figure."
    lifted = ", which bad ones lift" if total.mean > 1.2 * total.q50 else ""
    return f"{text}. Central is their average{lifted}."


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


def paragraph(result: Forecast, itself: PastStorm | None) -> str:
    """What a briefing says under the figures. `itself` is this storm among the fit's past ones."""
    sentences = [reading(result), chances(result)]
    if result.is_training_storm:
        sentences.append(f"{report.SEEN}, so agreement with what came is no test of it.")
        if itself and itself.hindcast:
            low, central, high = map(claims_text, astuple(itself.hindcast.claims))
            sentences.append(f"A fit without it forecast {central} claims ({low} to {high}).")
    if result.asks_staffing:
        pool = counted(result.total.adjusters, "adjuster")
        sentences.append(f"It needs {pool} as one pool. {result.staffing.description}")
    return " ".join(filter(None, sentences))
