"""A forecast in words, the same for the page, the command and the briefing."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from zicore.charts.text import number
from zicore.data.columns import ColumnInfo
from zicore.demo import paper
from zicore.evaluation.likeness import telling_columns
from zicore.fitting.fit import Fit
from zicore.forecasting.forecast import Forecast
from zicore.forecasting.loss import LayerLoss, Loss
from zicore.labels import column_label, counted, mid_sentence, money, money_range
from zicore.levels.level import Level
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
    """The figures that follow the headline: a label to its value and a line of help."""
    total, more = result.total, " to come" if result.has_reports else ""
    shown = {
        f"Chance of none{more}": (chance(total.p_zero), f"No claim{more} in any region."),
        f"Over {counted(result.threshold, 'claim')}{more}": (
            chance(total.p_exceed),
            "The chance of more than this. Choose another count under Assumptions.",
        ),
    }
    if (loss := result.loss) and loss.per_claim is not None:
        text = partial(money, currency=loss.prices.currency)
        shown["Cost of a claim"] = text(loss.per_claim), "With the claims on which nothing is paid."
        if layer := result.layer_loss:
            cover = _cover(layer, loss)
            shown["Chance of reaching the layer"] = _drawn_chance(layer.p_reach), f"{cover}."
            shown["Expected loss to the layer"] = text(layer.mean), f"{cover}."
    if result.asks_staffing:
        pool = "For all claims, reported or not, as" if result.has_reports else "As"
        shown["Adjusters"] = f"{total.adjusters:,}", f"{pool} one pool that moves between regions."
    return shown


def loss_summary(result: Forecast) -> str:
    """The loss, any layer's part of it, and what came, as plain text. Nothing without amounts."""
    if (loss := result.loss) is None or result.regions.empty:
        return ""
    text = partial(money, currency=loss.prices.currency)
    whose = " of all claims, reported or not," if result.has_reports else ""
    expected = (
        f"The expected loss{whose} is {text(loss.mean)}, at {text(loss.per_claim)} a claim, with a "
        f"90% range of {money_range(loss.q05, loss.q95, loss.prices.currency)}."
    )
    return " ".join(filter(None, [expected, layer_summary(result), _observed_loss(result)]))


def layer_summary(result: Forecast) -> str:
    """What the storm does to the layer, if one was asked for."""
    if not (result.loss and (layer := result.layer_loss)):
        return ""
    return (
        f"{_cover(layer, result.loss)} is reached with a chance of {_drawn_chance(layer.p_reach)}, "
        f"and its expected loss is {money(layer.mean, result.fit.currency)}."
    )


def loss_basis(fit: Fit) -> str:
    """What the losses are, and what they are not. Nothing without amounts."""
    if fit.amounts is None:
        return ""
    return (
        f"{fit.amounts.prices.description} No deductible, limit or other policy term is applied "
        "beyond those in that history."
    )


def loss_caveat(fit: Fit) -> str:
    """`loss_basis`, and how exact the losses are."""
    basis = loss_basis(fit)
    return basis and f"{basis} Losses are simulated, and good to two digits at most."


def summary(result: Forecast) -> str:
    """`places` with adjusters, then the median and what was observed, as plain text."""
    if result.regions.empty:
        return places(result)
    return f"{places(replace(result, adjusters=True))} {_total(result)}".strip()


def places(result: Forecast) -> str:
    """Where claims gather, and who needs most adjusters if those are asked for.

    A sentence that would single out one of several like regions is left out.
    """
    if result.regions.empty:
        return f"The storm missed all {counted(result.n_homes, 'home')}, so no claims are forecast."
    busiest = _busiest(result) if result.asks_staffing else None
    return " ".join(filter(None, (_gathering(result, name_leader=busiest is None), busiest)))


def region_noun(level: Level) -> str:
    """What one of a level's regions is called."""
    if level.kind == "grid":
        return f"{level.size_km:g} km cell"
    return {"county": "county", "zip": "ZIP code", "community": "community"}.get(
        level.kind, "region"
    )


def regions_counted(count: int, level: Level) -> str:
    """Such as "42 counties"."""
    return re.sub(
        "ys$", "ies", counted(count, "cell" if level.kind == "grid" else region_noun(level))
    )


def what_if(result: Forecast) -> str:
    """Such as "Rain × 1.5"."""
    return ", ".join(f"{column_label(c, unit=False)} × {by:g}" for c, by in result.scale.items())


def conditions(result: Forecast) -> list[str]:
    """What sets this forecast apart from a plain one."""
    parts = [what_if(result)] if result.scale else []
    if result.shares is not None:
        low, high = (f"{100 * share:g}%" for share in result.shares)
        share = f"exactly {low}" if low == high else f"{low} to {high}"
        parts.append(f"{counted(result.so_far, 'claim')} reported, assumed {share} of all")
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
        sentences.append(f"Its track is “{track.label}”.")
    for column, found in result.weather.items():
        name, span, mean = _weather_span(storm.info.column(column), found, in_us_units)
        sentences.append(
            f"{name} at {'all ' if len(result.missed) else ''}the homes is {span}, with a mean of "
            f"{mean}."
        )
        if meaning := result.fit.column(column).meaning:
            sentences.append(f"The fit's {mid_sentence(name)} is {meaning}.")
    return " ".join(sentences)


def weather_summary(result: Forecast, *, in_us_units: bool = False) -> str:
    """The range of the weather that the fit reads, over the homes in the storm."""
    storm, read = result.storm, telling_columns(result.fit)
    spans = [
        _weather_span(storm.info.column(column), found, in_us_units)
        for column, found in storm.weather.items()
        if column in read
    ]
    said = "; ".join(f"{mid_sentence(name)} {span}" for name, span, _ in spans)
    return said and f"At the homes in the storm: {said}."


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
        f"{count:,} of the {regions_counted(len(regions), result.level)} have {share} of the "
        f"expected {claims}, on {of_homes} of the homes{reached}."
        + (f" {regions['name'][0]} has most." if has_leader and name_leader else "")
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
    total, so_far = result.total, result.so_far
    text = f"The median total is {total.q50:,}."
    if result.subject == "still_to_come":
        text = (
            f"The median of the claims still to come is {total.q50:,}. The final total then has a "
            f"90% range of {so_far + total.q05:,} to {so_far + total.q95:,}."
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
        inside = total.q05 <= result.observed - so_far <= total.q95
        where = f", {'inside' if inside else 'outside'} {'that' if so_far else 'the'} range"
    when = " in the end" if result.subject == "still_to_come" else ""
    seen = f" {SEEN}, so that is no test of it." if result.is_training_storm else ""
    return f"{text} Observed{when}: {counted(result.observed, 'claim')}{where}.{seen}"


def _observed_loss(result: Forecast) -> str:
    """What a past storm cost, if that is known."""
    if (loss := result.loss) is None or loss.observed is None:
        return ""
    inside = "inside" if loss.q05 <= loss.observed <= loss.q95 else "outside"
    where = "" if result.scale else f", {inside} the range"
    return f"Observed loss: {money(loss.observed, loss.prices.currency, 3)}{where}."


def _weather_span(
    column: ColumnInfo, found: Mapping[str, float], in_us_units: bool
) -> tuple[str, str, str]:
    """A column's name, its range with units, and its mean."""
    record, factor = column.displayed(in_us_units=in_us_units)
    low, mean, high = (number(factor * found[key]) for key in ("min", "mean", "max"))
    span = f"{low} to {high} {record.units or ''}".strip()
    return column_label(record.name, unit=False), span, mean
