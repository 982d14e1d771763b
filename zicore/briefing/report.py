"""A forecast in words, the same for the page, the command and the briefing."""

import numpy as np

from zicore.charts.text import number
from zicore.data.stormset import StormSet
from zicore.forecasting.forecast import Forecast
from zicore.labels import column_label, counted
from zicore.levels.shapes import region_shapes

SUBJECTS = {"all": "claims", "still_to_come": "claims to come", "downscaled": "claims, downscaled"}


def chance(value: float) -> str:
    """A whole percentage that never rounds to a certainty."""
    if 0 < value < 0.01 or 0.99 < value < 1:
        return "<1%" if value < 0.5 else ">99%"
    return f"{value:.0%}"


def figures(result: Forecast) -> dict[str, tuple[str, str]]:
    """The headline figures: a label to its value and a line of help."""
    total = result.total
    return {
        f"Expected {SUBJECTS[result.subject]}": (number(total.mean), "The mean over all outcomes."),
        "90% range": (f"{total.q05:,} to {total.q95:,}", f"The median is {total.q50:,}."),
        "Chance of none": (chance(total.p_zero), "No claim in any region."),
        f"Over {result.threshold:,}": (chance(total.p_exceed), "The chance of more than this."),
        "Adjusters": (f"{total.adjusters:,}", "As one pool that can move between regions."),
    }


def summary(result: Forecast) -> str:
    """Where most adjusters are needed, and what was observed, as plain text."""
    top = result.regions.nlargest(1, ["planned_claims", "mean"]).iloc[0]
    outcomes = f"{result.staffing.percentile:g}% of outcomes"
    if top["adjusters"]:
        tied = int((result.regions["adjusters"] == top["adjusters"]).sum()) - 1
        text = (
            f"{top['name']} needs most adjusters: {top['adjusters']:,}, for up to "
            f"{counted(top['planned_claims'], 'claim')} in {outcomes}"
        ) + (f" (as many as {counted(tied, 'other region')})." if tied else ".")
    else:
        text = f"No region needs an adjuster of its own: each has no claim in {outcomes}."
    seen = ""
    if result.observed is not None:
        inside = result.total.q05 <= result.observed <= result.total.q95
        missed = ", outside the range" * (
            result.subject == "all" and not result.scale and not inside
        )
        seen = f" Observed: {counted(result.observed, 'claim')}{missed}."
    return f"{text} The median total is {result.total.q50:,}.{seen}"


def conditions(result: Forecast) -> list[str]:
    """What sets this forecast apart from a plain one."""
    parts = [f"{column_label(c, unit=False)} × {factor:g}" for c, factor in result.scale.items()]
    if result.known is not None and result.reported_share is not None:
        reported = counted(result.known["count"].sum(), "claim")
        parts.append(f"{reported} reported, assumed {100 * result.reported_share:g}% of all")
    return parts + ["with parameter uncertainty"] * result.parameter_uncertainty


def shapes(result: Forecast, data: StormSet) -> np.ndarray:
    """The outline of each row of `result.regions`, or None where it has none."""
    return region_shapes(data.only(result.storm_id), result.level, list(result.regions["region"]))
