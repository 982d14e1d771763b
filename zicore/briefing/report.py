"""A forecast in words, the same for the page, the command and the briefing."""

from functools import partial

import numpy as np

from zicore.charts.text import number
from zicore.demo import paper
from zicore.fitting.fit import Fit
from zicore.forecasting.forecast import Forecast
from zicore.forecasting.loss import LayerLoss, Loss
from zicore.labels import column_label, counted, money
from zicore.levels.shapes import region_shapes

SUBJECTS = {"all": "claims", "still_to_come": "claims to come", "downscaled": "claims, downscaled"}
SEEN = "The fit has seen this storm"
CLEAR_LEAD = 1.05  # times the next region's expected claims
FEW = 1 / 3  # of the regions


def chance(value: float) -> str:
    """A whole percentage that never rounds to a certainty."""
    if 0 < value < 0.01 or 0.99 < value < 1:
        return "<1%" if value < 0.5 else ">99%"
    return f"{value:.0%}"


def figures(result: Forecast) -> dict[str, tuple[str, str]]:
    """The headline figures: a label to its value and a line of help."""
    total, is_partial = result.total, result.subject == "still_to_come"
    more = " to come" if is_partial else ""
    pool = "For all claims, reported or not, as" if is_partial else "As"
    return {
        f"Expected {SUBJECTS[result.subject]}": (number(total.mean), "The mean over all outcomes."),
        f"90% range{more}": (f"{total.q05:,} to {total.q95:,}", f"The median is {total.q50:,}."),
        f"Chance of none{more}": (chance(total.p_zero), f"No claim{more} in any region."),
        f"Over {counted(result.threshold, 'claim')}{more}": (
            chance(total.p_exceed),
            "The chance of more than this.",
        ),
        "Adjusters": (f"{total.adjusters:,}", f"{pool} one pool that can move between regions."),
    }


def loss_figures(result: Forecast) -> dict[str, tuple[str, str]]:
    """As `figures`, for the loss. There are none without amounts."""
    if (loss := result.loss) is None:
        return {}
    text = partial(money, currency=loss.prices.currency)
    whole = "Of all claims, reported or not." if result.has_reports else "The mean of all outcomes."
    shown = {
        "Expected loss": (text(loss.mean), whole),
        "90% range of loss": (
            f"{text(loss.q05)} to {text(loss.q95)}",
            f"The median is {text(loss.q50)}. One outcome in 100 is over {text(loss.q99)}.",
        ),
        "Cost of a claim": (text(loss.per_claim), "With the claims on which nothing is paid."),
    }
    if layer := result.layer_loss:
        cover = _cover(layer, loss)
        shown["Chance of reaching the layer"] = _drawn_chance(layer.p_reach), f"{cover}."
        shown["Expected loss to the layer"] = text(layer.mean), f"{cover}."
    return shown


def loss_summary(result: Forecast) -> str:
    """The loss, any layer's part of it, and what came, as plain text. Nothing without amounts."""
    if (loss := result.loss) is None or result.regions.empty:
        return ""
    text = partial(money, currency=loss.prices.currency)
    whose = " of all claims, reported or not," if result.has_reports else ""
    sentences = [
        f"The expected loss{whose} is {text(loss.mean)}, at {text(loss.per_claim)} a claim, with a "
        f"90% range of {text(loss.q05)} to {text(loss.q95)}."
    ]
    if layer := result.layer_loss:
        sentences.append(
            f"{_cover(layer, loss)} is reached with a chance of {_drawn_chance(layer.p_reach)}, "
            f"and its expected loss is {text(layer.mean)}."
        )
    return " ".join(filter(None, [*sentences, observed_loss(result)]))


def observed_loss(result: Forecast) -> str:
    """What a past storm cost, if that is known."""
    if (loss := result.loss) is None or loss.observed is None:
        return ""
    inside = "inside" if loss.q05 <= loss.observed <= loss.q95 else "outside"
    where = "" if result.scale else f", {inside} the range"
    return f"Observed loss: {money(loss.observed, loss.prices.currency, 3)}{where}."


def loss_caveat(fit: Fit) -> str:
    """What the losses are, and what they are not. Nothing without amounts."""
    if fit.amounts is None:
        return ""
    return (
        f"{fit.amounts.prices.description} No deductible, limit or other policy term is applied "
        "beyond those in that history. Losses are simulated, and good to two digits at most."
    )


def summary(result: Forecast) -> str:
    """Where claims gather, who needs most adjusters and what was observed, as plain text.

    A sentence that would single out one of several like regions is left out.
    """
    if result.regions.empty:
        return f"The storm missed all {counted(result.n_homes, 'home')}, so no claims are forecast."
    busiest = _busiest(result)
    gathering = _gathering(result, name_leader=busiest is None)
    return " ".join(filter(None, (gathering, busiest, _total(result))))


def conditions(result: Forecast) -> list[str]:
    """What sets this forecast apart from a plain one."""
    parts = [f"{column_label(c, unit=False)} × {factor:g}" for c, factor in result.scale.items()]
    if result.known is not None and result.shares is not None:
        low, high = (f"{100 * share:g}%" for share in result.shares)
        share = f"exactly {low}" if low == high else f"{low} to {high}"
        parts.append(
            f"{counted(result.known['count'].sum(), 'claim')} reported, assumed {share} of all"
        )
    if result.parameter_uncertainty:
        parts.append("with parameter uncertainty")
    return parts


def new_weather(result: Forecast, *, in_us_units: bool = False) -> str:
    """A new storm's homes, their weather, and what the fit's columns meant. Else nothing."""
    if not (storm := result.storm).info.is_new:
        return ""
    sentences = [f"The forecast is for {counted(result.n_homes, 'home')}."]
    if len(storm.left_out):
        lost = storm.left_out["homes"].sum()
        sentences.append(f"It leaves out {lost:,.0f} that have no weather.")
    if len(result.missed) and len(result.regions):
        missed = result.missed["homes"].sum()
        sentences.append(
            f"The storm reached {result.homes_in_storm:,.0f} homes, and missed {missed:,.0f}."
        )
    if track := storm.track(result.storm_id):
        sentences.append(f"Its track is that of {track.label}.")
    for column, found in result.weather.items():
        record, factor = storm.info.column(column).displayed(in_us_units=in_us_units)
        name, units = column_label(record.name, unit=False), record.units
        low, mean, high = (number(factor * found[key]) for key in ("min", "mean", "max"))
        span = f"{low} to {high} {units or ''}".strip()
        sentences.append(
            f"{name} at {'all ' if len(result.missed) else ''}the homes is {span}, with a mean of "
            f"{mean}."
        )
        if meaning := result.fit.column(column).meaning:
            sentences.append(f"The fit's {name.lower()} is {meaning}.")
    return " ".join(sentences)


def caveat(result: Forecast) -> str | None:
    """What a reader must be told of a synthetic forecast."""
    if not result.synthetic:
        return None
    favoured = f" {paper.CAVEAT}" if result.fit.data_title == paper.TITLE else ""
    return f"Synthetic data: no evidence about real storms.{favoured}"


def shapes(result: Forecast) -> np.ndarray:
    """The outline of each row of `result.regions`, or None where it has none."""
    if result.regions.empty:
        return np.empty(0, object)
    return region_shapes(result.storm, result.level, list(result.regions["region"]))


def _cover(layer: LayerLoss, loss: Loss) -> str:
    retention, limit = (money(x, loss.prices.currency, 6) for x in (layer.retention, layer.limit))
    return f"The layer {'' if layer.limit == np.inf else f'of {limit} '}over {retention}"


def _drawn_chance(value: float) -> str:
    """Draws show no certainty."""
    return chance(min(max(value, 1e-9), 1 - 1e-9))


def _gathering(result: Forecast, *, name_leader: bool) -> str | None:
    """The fewest regions that hold half the expected claims, if they are few."""
    regions, claims = (
        result.regions,
        "claims still to come" if result.subject == "still_to_come" else "claims",
    )
    means, homes = regions["mean"], regions["n_exposure"]
    if len(regions) < 2 or not means.sum() > 0:
        return None
    count = int(np.searchsorted(means.cumsum(), means.sum() / 2)) + 1
    share, of_homes = (chance(x[:count].sum() / x.sum()) for x in (means, homes))
    reached = " in the storm" if len(result.missed) else ""
    has_leader = means[0] > CLEAR_LEAD * means[1]
    if count == 1 and has_leader:
        leader = regions["name"][0]
        return (
            f"{leader} has {share} of the expected {claims}, on {of_homes} of the homes{reached}."
        )
    if count > FEW * len(regions):
        return None
    return (
        f"{count:,} of the {len(regions):,} regions have {share} of the expected {claims}, on "
        f"{of_homes} of the homes{reached}."
        + (f" The region with most is {regions['name'][0]}." if has_leader and name_leader else "")
    )


def _busiest(result: Forecast) -> str | None:
    table = result.regions
    top = table[table["adjusters"] == table["adjusters"].max()]
    if len(top) > 1 or len(table) == 1 or top["adjusters"].item() < 2:
        return None
    name, adjusters, claims = top.iloc[0][["name", "adjusters", "planned_claims"]]
    whole = " in all, reported or not," if result.subject == "still_to_come" else ""
    return (
        f"{name} needs most adjusters: {adjusters:,}, for up to {counted(claims, 'claim')}{whole} "
        f"in {result.staffing.percentile:g}% of outcomes."
    )


def _total(result: Forecast) -> str:
    """Claims still to come and final claims each get a sentence of their own."""
    total, reported, text = result.total, 0, f"The median total is {result.total.q50:,}."
    if result.subject == "still_to_come" and result.known is not None:
        reported = int(result.known["count"].sum())
        text = (
            f"The median of the claims still to come is {total.q50:,}. The final total then has a "
            f"90% range of {reported + total.q05:,} to {reported + total.q95:,}."
        )
        if result.unplaced_reports:
            text += (
                f" That leaves out {result.unplaced_reports:,} reported where the storm reached no "
                "home."
            )
    if result.observed is None:
        return text
    where = ""
    if result.subject != "downscaled" and not result.scale:
        inside = total.q05 <= result.observed - reported <= total.q95
        where = f", {'inside' if inside else 'outside'} {'that' if reported else 'the'} range"
    when = " in the end" if result.subject == "still_to_come" else ""
    seen = f" {SEEN}, so that is no test of it." if result.is_training_storm else ""
    return f"{text} Observed{when}: {counted(result.observed, 'claim')}{where}.{seen}"
