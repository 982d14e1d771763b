"""One storm at two levels, side by side."""

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import overlays
from zicore.charts.maps import joint_bounds
from zicore.charts.scales import colour_scale
from zicore.charts.storms import means_overlay, weather_scale
from zicore.charts.theme import HIGHLIGHT
from zicore.data.storm_windows import storm_windows
from zicore.data.stormset import StormSet
from zicore.evaluation import description
from zicore.evaluation.averaging import averaging_loss
from zicore.labels import column_label, counted
from zicore.levels.grouping import group
from zicore.levels.level import LABELS, Level, available_levels, grid_sizes, resolve_level
from zicore.levels.shapes import region_shapes
from zicore.model.formula import quoted
from zicore.ui.shared.choices import choose
from zicore.ui.shared.display import PAIRED_MAP, show_map
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import made_with
from zicore.ui.shared.view import View

CLAIMS, WHOLE = "Claims", "Whole storm"
MAX_DRAWN_REGIONS = 8_000


def two_maps(view: View) -> None:
    """The chosen storm at the sidebar's level, beside it at another, on one colour scale."""
    storm = view.data.only(view.storm_id)
    column, other = _map_controls(view)
    levels = (view.level, other)
    rows = description.storm_homes(storm, view.storm_id)
    made_with(view.storm_name, counted(rows["homes"].sum(), "insured home"))
    tables = [description.storm_regions(storm, at, view.storm_id, column=column) for at in levels]
    values = [table["claims" if column is None else "mean"] for table in tables]
    if column is None:
        scale = colour_scale(*values, label=CLAIMS)
    else:
        scale = weather_scale(column, rows[column], data=storm)
    above = []
    if storm.has_coordinates:
        at_homes = None if column is None else rows[column]
        homes = overlays.locations(rows["lon"], rows["lat"], at_homes, scale, homes=rows["homes"])
        shape = storm_windows(view.data)[view.data.storm_row(view.storm_id)]
        window = overlays.outline(shape, "Window", colour=HIGHLIGHT if column else overlays.WINDOW)
        above = [homes, window] if column else [window]
    bounds = joint_bounds([homes, window]) if above else None

    sides = zip(
        st.columns(2, gap="medium"), ("chosen", "other"), levels, tables, values, strict=True
    )
    for side, key, level, table, shown in sides:
        with side:
            if len(table) > MAX_DRAWN_REGIONS:
                st.info(f"{len(table):,} regions are too many to draw. Choose larger cells.")
                continue
            shapes = region_shapes(storm, level, table["region"].tolist())
            if not overlays.drawable(shapes):
                st.info(f"The regions of this level have no outline: {level.label}.")
                continue
            name = WHOLE if level.kind == "points" else level.label
            show_map(
                means_overlay(table, shapes, shown, scale),
                *above,
                key=f"storm_at_{key}_level",
                title=f"{name} · {counted(len(table), 'region')}",
                how_to_read=_reading(storm, level, table, column),
                table=table,
                height=PAIRED_MAP,
                bounds=bounds,
            )
    show_findings([finding for level in levels for finding in group(storm, level).findings])


def _map_controls(view: View) -> tuple[str | None, Level]:
    """The exposure column to colour by (None for claims), and the level of the second map."""
    data, sizes = view.data, grid_sizes(view.data)
    columns = {column_label(name, unit=False): name for name in description.numeric_columns(data)}
    if "colour" not in st.session_state and st.query_params.get("colour") in columns.values():
        st.session_state["colour"] = column_label(st.query_params["colour"], unit=False)
    known = data.scorable[data.storm_row(view.storm_id)]
    named = {
        LABELS[name]: name for name in available_levels(data, for_fitting=False) if name in LABELS
    }
    if not sizes:
        named = {label: name for label, name in named.items() if name != view.level.name}
        named[WHOLE] = "points"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        colour = st.selectbox(
            "Colour by",
            list(dict.fromkeys([CLAIMS, *columns] if known else [*columns, CLAIMS])),
            key="colour",
            bind="query-params",
            width=150,
        )
        beside = st.selectbox(
            "Right map",
            ["Grid", *named] if sizes else list(named),
            key="beside",
            bind="query-params",
            help="The left map follows the level in the sidebar.",
            width=150,
        )
        if not sizes:
            st.caption("Homes are known only by county, so there are no smaller cells to try.")
            return columns.get(colour), resolve_level(named[beside], data)
        unlike_left = 20 if view.level.kind in ("county", "region") else 50
        size = st.select_slider(
            "Cell size (km)",
            sizes,
            min(sizes, key=lambda km: abs(km - unlike_left)),
            key="cell",
            bind="query-params",
            disabled=beside != "Grid",
        )
        other = resolve_level(named.get(beside, f"grid:{size}km"), data)
        st.button(
            "Use this level",
            on_click=lambda: choose(level=other),
            disabled=other == view.level,
            help="Make the right map's level the one that every page uses.",
        )
    return columns.get(colour), other


def _reading(storm: StormSet, level: Level, table: pd.DataFrame, column: str | None) -> str:
    if column is None:
        claims = table["claims"]
        if claims.isna().all():
            return "This storm's claims are not known at this level."
        if not claims.sum():
            return "No claims came."
        return (
            f"{counted(claims.sum(), 'claim')} in {counted((claims > 0).sum(), 'region')}. "
            "Darker has more."
        )
    dots = ", and dots each home's own value" if storm.has_coordinates else ""
    reading = f"Regions show their average{dots}."
    if storm.exposure[column].isna().any():
        return reading
    lost = averaging_loss(storm, [level], quoted(column))["within_storm"].iloc[0]
    return reading + ("" if np.isnan(lost) else f" Averaging removes {lost:.0%} of the variation.")
