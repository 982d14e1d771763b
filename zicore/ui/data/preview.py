"""A first look at a storm set: its size, its checks, and all its storms on one map."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import overlays
from zicore.charts.scales import colour_scale
from zicore.charts.text import for_analysts, markdown, number, term_namer
from zicore.data.columns import columns_sentence
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.fitting.defaults import candidate_terms, starting_formulas
from zicore.labels import counted
from zicore.levels.grouping import Grouping, group
from zicore.levels.kinds import KINDS
from zicore.levels.level import available_levels
from zicore.levels.shapes import mapped_regions
from zicore.model.formula import parse
from zicore.ui.shared.display import plain_errors, show_figures, show_map
from zicore.ui.shared.findings import show_findings

SHOWN_ROWS = 200
MAPPED_ROWS = 1_000_000


def preview(data: StormSet, *, key: str, action: Callable[[], None] | None = None) -> None:
    """What the set holds, and what its checks found. `action` draws above the checks."""
    levels = available_levels(data, for_fitting=True)
    grouping = group(data, levels[0]) if levels else None
    claims = None if data.claims is None else data.claims["count"].sum()
    left, right = st.columns(2, gap="medium")
    with left:
        homes = number(Homes.of(data).by_storm.sum())
        pairs = homes, "Homes, counted once for each storm they are in."
        show_figures(
            {"Storms": number(len(data.storms)), "Homes × storms": pairs, "Claims": number(claims)}
        )
        if data.has_coordinates or "county" in data.exposure:
            _map(data, grouping, key)
        else:
            st.caption("The homes have no coordinates or counties, so this set has no maps.")
    with right:
        if action is not None:
            with plain_errors():
                action()
        _checks(data, levels, grouping, key)
    with st.expander("The first rows, as they were understood"):
        tables = {"Homes": data.exposure, "Claims": data.claims, "Storms": data.storms}
        for title, table in tables.items():
            if table is not None:
                st.markdown(f"**{title}**")
                shown = table.head(SHOWN_ROWS).drop(columns=["_row", "geometry"], errors="ignore")
                st.dataframe(shown, hide_index=True, height=200, alt=title)


def _checks(data: StormSet, levels: list[str], grouping: Grouping | None, key: str) -> None:
    findings = [*data.findings, *(grouping.findings if grouping else ())]
    if data.claims is None:
        st.info("There is no claims table, so these storms can be forecast but not fitted.")
    elif not levels:
        st.warning(
            "The claims cannot be placed among the homes, so no model can be fitted. Give both "
            "tables a region or zip column, or give the homes coordinates or counties."
        )
    else:
        named = ", ".join(KINDS[name.partition(":")[0]].label for name in levels)
        if any(f.severity == "warning" for f in findings):
            st.info(markdown(f"Read the warnings before you go on. Levels for fitting: {named}."))
        else:
            st.success(markdown(f"The tables fit together. Levels for fitting: {named}."))
    show_findings([f for f in findings if f.severity == "warning"], key=f"{key}_findings")
    # Notes stay in the open here: they say what was assumed about the files.
    for finding in dict.fromkeys(findings):
        if finding.severity == "note":
            st.caption(markdown(for_analysts(finding.message)))
    st.caption(markdown(columns_sentence(data.info.columns)))
    if terms := candidate_terms(data)[0]:
        used, name = parse(starting_formulas(data)[0]).terms, term_namer(data.info.column)
        first = [term.text for term in used]
        text = f"The model starts with: {', '.join(map(name, first)) or 'no terms'}."
        if more := [name(term) for term in terms if term not in first]:
            text += f" The Fit page can add: {', '.join(more)}."
        st.caption(markdown(text))
    if data.info.sources:
        st.caption(markdown(f"Sources: {'; '.join(data.info.sources)}"))


def _map(data: StormSet, grouping: Grouping | None, key: str) -> None:
    layers, keys = [], []
    if grouping is not None and grouping.counts is not None and grouping.level.kind != "points":
        layers.append(_totals(data, grouping, grouping.counts, "claim", "Claims in all storms"))
        keys.append("Colour is claims.")
    elif not data.has_coordinates:
        counties = group(data, "county")
        homes = Homes.of(data).in_runs(counties.order, counties.starts)
        layers.append(_totals(data, counties, homes, "home", "Homes in all storms"))
        keys.append("Colour is homes, counted once for each storm.")
    if data.has_coordinates:
        step = len(data.exposure) // MAPPED_ROWS + 1
        spots, homes = data.exposure.iloc[::step], Homes.of(data).at(slice(None, None, step))
        dots = overlays.locations(spots["lon"], spots["lat"], homes=homes)
        layers.insert(0, overlays.small(dots) if layers else dots)  # they show through the colour
        keys.append("Dots are homes.")
    how_to_read = " ".join([*keys, "Check that they lie where you expect."])
    show_map(*layers, key=f"{key}_map", title="All storms", how_to_read=how_to_read, height=340)


def _totals(
    data: StormSet, grouping: Grouping, counts: np.ndarray, noun: str, label: str
) -> overlays.Overlay:
    totals = pd.Series(counts).groupby([grouping.region, grouping.name]).sum()
    table, shapes = mapped_regions(
        data, grouping.level, totals.index.to_frame(False, ["region", "name"])
    )
    tips = [f"{name}: {counted(n, noun)}" for name, n in zip(table["name"], totals, strict=True)]
    return overlays.regions(
        shapes, totals, colour_scale(totals, label=label), tips=tips, opacity=0.7
    )
