"""A forecast in words, the same for the page, the command and the briefing."""

import numpy as np
import pandas as pd

from zicore.charts.text import number
from zicore.data.stormset import StormSet
from zicore.demo import paper
from zicore.forecasting.forecast import Forecast
from zicore.labels import column_label, counted
from zicore.levels.shapes import region_shapes

SUBJECTS = {"all": "claims", "still_to_come": "claims to come", "downscaled": "claims, downscaled"}
CLEAR_LEAD = 1.05  # times the next region's expected claims
FEW = 1 / 3  # of the regions


def chance(value: float) -> str:
    """A whole percentage that never rounds to a certainty."""
    if 0 < value < 0.01 or 0.99 < value < 1:
        return "<1%" if value < 0.5 else ">99%"
    return f"{value:.0%}"


def figures(result: Forecast) -> dict[str, tuple[str, str]]:
    """The headline figures: a label to its value and a line of help."""
    total, over = result.total, f"Over {counted(result.threshold, 'claim')}"
    also = ", also for the claims already reported" * (result.subject == "still_to_come")
    return {
        f"Expected {SUBJECTS[result.subject]}": (number(total.mean), "The mean over all outcomes."),
        "90% range": (f"{total.q05:,} to {total.q95:,}", f"The median is {total.q50:,}."),
        "Chance of none": (chance(total.p_zero), "No claim in any region."),
        over: (
            chance(total.p_exceed),
            "The chance of more than this.",
        ),
        "Adjusters": (f"{total.adjusters:,}", f"As one pool that can move between regions{also}."),
    }


def summary(result: Forecast) -> str:
    """Where claims gather, who needs most adjusters and what was observed, as plain text.

    A sentence that would single out one of several like regions is left out.
    """
    busiest = _busiest(result)
    gathering = _gathering(result.regions, name_leader=busiest is None)
    return " ".join(filter(None, (gathering, busiest, _total(result))))


def conditions(result: Forecast) -> list[str]:
    """What sets this forecast apart from a plain one."""
    parts = [f"{column_label(c, unit=False)} × {factor:g}" for c, factor in result.scale.items()]
    if result.known is not None and result.reported_share is not None:
        reported = counted(result.known["count"].sum(), "claim")
        parts.append(f"{reported} reported, assumed {100 * result.reported_share:g}% of all")
    return parts + ["with parameter uncertainty"] * result.parameter_uncertainty


def new_weather(result: Forecast, data: StormSet) -> str:
    """A new storm's homes, their weather, and what the fit's columns meant. Else nothing."""
    if not data.info.is_new:
        return ""
    sentences, lost = [f"The forecast is for {counted(result.n_homes, 'home')}."], data.left_out
    if len(lost):
        sentences.append(f"It leaves out {lost['homes'].sum():,.0f} that have no weather.")
    for column in result.weather:
        name, units = column_label(column, unit=False), data.info.column(column).units
        low, mean, high = (number(result.weather[column][key]) for key in ("min", "mean", "max"))
        span = f"{low} to {high} {units or ''}".strip()
        sentences.append(f"{name} at the homes is {span}, with a mean of {mean}.")
        if meaning := result.fit.column(column).meaning:
            sentences.append(f"The fit's {name.lower()} is {meaning}.")
    return " ".join(sentences)


def caveat(result: Forecast) -> str | None:
    """What a reader must be told of a synthetic forecast."""
    if not result.synthetic:
        return None
    favoured = f" {paper.CAVEAT}" * (result.fit.data_title == paper.TITLE)
    return f"Synthetic data: no evidence about real storms.{favoured}"


def shapes(result: Forecast, data: StormSet) -> np.ndarray:
    """The outline of each row of `result.regions`, or None where it has none."""
    return region_shapes(data.only(result.storm_id), result.level, list(result.regions["region"]))


def _gathering(regions: pd.DataFrame, *, name_leader: bool) -> str | None:
    """The fewest regions that hold half the expected claims, if they are few."""
    means, homes = regions["mean"], regions["n_exposure"]
    if len(regions) < 2 or not means.sum() > 0:
        return None
    count = int(np.searchsorted(means.cumsum(), means.sum() / 2)) + 1
    share, of_homes = (chance(x[:count].sum() / x.sum()) for x in (means, homes))
    has_leader = means[0] > CLEAR_LEAD * means[1]
    if count == 1 and has_leader:
        return (
            f"{regions['name'][0]} has {share} of the expected claims, on {of_homes} of the homes."
        )
    if count > FEW * len(regions):
        return None
    return (
        f"{count:,} of the {len(regions):,} regions have {share} of the expected claims, on "
        f"{of_homes} of the homes."
        + f" The region with most is {regions['name'][0]}."
        * bool(has_leader and name_leader)
    )


def _busiest(result: Forecast) -> str | None:
    table = result.regions
    top = table[table["adjusters"] == table["adjusters"].max()]
    if len(top) > 1 or len(table) == 1 or top["adjusters"].item() < 2:
        return None
    name, adjusters, claims = top.iloc[0][["name", "adjusters", "planned_claims"]]
    return (
        f"{name} needs most adjusters: {adjusters:,}, for up to {counted(claims, 'claim')} in "
        f"{result.staffing.percentile:g}% of outcomes."
    )


def _total(result: Forecast) -> str:
    total, text = result.total, f"The median total is {result.total.q50:,}."
    if result.observed is None:
        return text
    where = ""
    if result.subject == "all" and not result.scale:
        inside = total.q05 <= result.observed <= total.q95
        where = f", {'inside' if inside else 'outside'} the range"
    return f"{text} Observed: {counted(result.observed, 'claim')}{where}."
