"""The Fit page's pictures: effects, a curve for each continuous column, and places' history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import overlays
from zicore.charts.coefficients import coefficient_plot, curve_plot, ratio_plot, times
from zicore.charts.scales import colour_scale
from zicore.charts.text import markdown, number, term_namer
from zicore.data.stormset import StormSet
from zicore.fitting.fit import Fit
from zicore.fitting.rate_curves import rate_curves
from zicore.labels import column_label, mid_sentence, ungrouped
from zicore.levels.grouping import group
from zicore.levels.shapes import mapped_regions
from zicore.ui.fit.ratios import ratio_table
from zicore.ui.fit.report import Truth, coefficient_table, truth_for
from zicore.ui.shared.choices import displayed, is_on
from zicore.ui.shared.display import show_chart, show_map, show_table


class Wording(NamedTuple):
    """What stands around one part's plot."""

    title: str
    ratio_axis: str
    log_axis: str
    how_to_read: str


WORDINGS = {
    "intensity": Wording(
        "Where claims come from",
        "× claims (all else the same)",
        "Change in log claim rate per unit",
        "Right of the line: more claims. Bars are 95% intervals; an open mark has none.",
    ),
    "zero": Wording(
        "Which storms bring no claims",
        "× the odds of no claims",
        "Change in log odds per unit",
        "Right of the line: a storm is likelier to bring no claims at all.",
    ),
}
HEADLINE_EFFECTS = 2
CURVES_ACROSS = 3


def headline(fit: Fit) -> None:
    """The clearest effects, if the fit can be relied on."""
    if not fit.converged:
        st.error(fit.verdict)
        return
    if (table := _ratios([fit], "intensity", {})).empty:
        return
    clear = table[(table["lower"] > 1) | (table["upper"] < 1)]
    sureness = (np.log(clear["ratio"]) / np.log(clear["upper"] / clear["lower"])).abs()
    sentences = [
        f"{markdown(row.change)}: **{times(row.ratio)} claims** "
        f"({number(row.lower, 2)} to {number(row.upper, 2)})."
        for row in clear.loc[sureness.nlargest(HEADLINE_EFFECTS).index].itertuples()
    ]
    st.markdown(
        " ".join(sentences) or "No term has a clear effect on claims.",
        help="The clearest effects, with 95% intervals. They are associations, not causes.",
    )


def pictures(fits: Sequence[Fit], data: StormSet) -> None:
    """The effects beside the places' factors, or with no history beside the zero part."""
    has_places, truth = fits[0].history is not None, truth_for(fits[0], data)
    left, right = st.columns(2, gap="medium")
    with left:
        plot = st.container()
        logs = st.toggle("Coefficients on the log scale", key="log_scale", bind="query-params")
        with plot:
            _part(fits, "intensity", truth, logs=logs)
    if has_places:
        with right:
            _places(fits[0], data)
    _curves(fits)
    with st.container() if has_places else right:
        _part(fits, "zero", truth, logs=logs)


def _ratios(fits: Sequence[Fit], part: str, truth: Truth) -> pd.DataFrame:
    expects = fits[0].expects
    assert expects is not None  # only a fit of format 1 lacks it
    tables = [
        ratio_table(
            fit, part, expects, truth if fit is fits[0] else None, in_us_units=is_on("us_units")
        ).assign(model=fit.label)
        for fit in fits
    ]
    return pd.concat(tables, ignore_index=True)


def _part(fits: Sequence[Fit], part: str, truth: Truth, *, logs: bool) -> None:
    wording, table = WORDINGS[part], coefficient_table(fits, truth)
    table = table[(table["part"] == part) & (table["term"] != "Intercept")]
    if table.empty:
        st.markdown(f"**{wording.title}**")
        st.caption("The model has no terms for this. Add some under Terms.")
        return
    if logs:
        figure = coefficient_plot(table, term_namer(fits[0].column), x=wording.log_axis)
    else:
        table = _ratios(fits, part, truth)
        figure = ratio_plot(table, x=wording.ratio_axis)
    show_chart(figure, table, wording.how_to_read, key=f"{part}_terms", title=wording.title)


def _curves(fits: Sequence[Fit]) -> None:
    curves = pd.concat(rate_curves(fit).assign(model=fit.label) for fit in fits)
    groups = list(curves.groupby("column", sort=False))
    across = 2 if len(groups) in (1, 2, 4) else CURVES_ACROSS
    for index, (name, table) in enumerate(groups):
        if index % across == 0:
            columns = st.columns(across, gap="medium")
        record, factor = displayed(fits[0].column(name))
        label = column_label(record.name, unit=False)
        value = ungrouped(number(factor * table["reference"].iloc[0]))
        typical = f"{value} {record.units or ''}".strip()
        with columns[index % across]:
            show_chart(
                curve_plot(table.assign(value=factor * table["value"]), x=record.label),
                table,
                f"Against a typical {typical}. The band is 95%.",
                key=f"curve_{index}",
                title=f"Claims by {mid_sentence(label)}",
            )


def _places(fit: Fit, data: StormSet) -> None:
    assert fit.history is not None
    level, table = fit.history.level, fit.places
    grouping = group(data, level)
    table.insert(
        1, "name", table["region"].map(dict(zip(grouping.region, grouping.name, strict=True)))
    )
    table, shapes = mapped_regions(data, level, table)
    title, at_level = "Places that claim more, storm after storm", f"Level: {level.label}."
    if not overlays.drawable(shapes):
        shown = table.drop(columns="region").sort_values("factor", ascending=False).round(2)
        reading = f"Each place's factor on claims, with its 95% interval. {at_level}"
        show_table(
            shown.rename(columns=str.capitalize), reading, key="places", title=title, download=table
        )
        return
    scale = colour_scale(table["factor"], label="× claims", kind="ratio")
    tips = [
        f"{row.name}\n{times(row.factor)} claims ({number(row.lower, 2)} to {number(row.upper, 2)})"
        for row in table.itertuples()
    ]
    show_map(
        overlays.regions(shapes, table["factor"], scale, tips=tips),
        key="places",
        title=title,
        how_to_read=f"Red places claimed more than their weather and homes explain. {at_level}",
        table=table,
        height=350,
    )
