"""The panels of the Storms page."""

import pandas as pd
import streamlit as st

from zicore.caching import Cache
from zicore.charts import overlays
from zicore.charts.scales import colour_scale
from zicore.charts.storms import claims_histogram, claims_overlay, windows_overlay
from zicore.charts.text import markdown, number
from zicore.data.windows import storm_windows
from zicore.evaluation import description
from zicore.labels import column_label, counted
from zicore.levels.grouping import group
from zicore.levels.level import available_levels, resolve_level
from zicore.levels.shapes import region_shapes
from zicore.ui.shared.choices import choose
from zicore.ui.shared.display import show_chart, show_figures, show_map, show_table
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.view import View

ALL_YEARS = "All years"
MAP_HEIGHT = 380
Column = st.column_config

_WINDOW_OVERLAYS: Cache[overlays.Overlay] = Cache(32)


def year_and_figures(view: View) -> tuple[str, pd.DataFrame]:
    """The year filter and its headline figures. Gives the year and its storms, worst first."""
    table = description.worst_first(view.data)
    year, row = ALL_YEARS, st.container(horizontal=True, vertical_alignment="center", wrap=False)
    if "start" in table:
        years = table["start"].dt.strftime("%Y")

        def of_year(year: str) -> pd.DataFrame:
            return table if year == ALL_YEARS else table[years == year]

        year = row.selectbox(
            "Year",
            [ALL_YEARS, *sorted(years.dropna().unique(), reverse=True)],
            key="year",
            bind="query-params",
            on_change=lambda: choose(storm=of_year(st.session_state["year"])["storm_id"].iloc[0]),
            help="Choosing a year opens its worst storm.",
            width=120,
        )
    listed = of_year(year) if "start" in table else table
    claims = listed["claims"].dropna()
    with row:
        show_figures(
            {
                "Storms": number(len(listed), 1),
                "Claims": number(claims.sum(min_count=1), 1),
                "Storms with none": f"{(claims == 0).mean():.0%}" if len(claims) else "–",
                "Most in one storm": number(claims.max(), 1),
            }
        )
    return year, listed


def windows_map(view: View, year: str, listed: pd.DataFrame) -> None:
    """Every storm of the year, with the chosen one outlined."""
    windows = storm_windows(view.data)
    every = _WINDOW_OVERLAYS.get(
        (view.data.fingerprint, year), lambda: windows_overlay(listed, windows[listed.index])
    )
    show_map(
        every,
        overlays.outline(windows[view.data.storm_row(view.storm_id)], "Chosen"),
        key="storm_windows",
        title="All storms" if year == ALL_YEARS else f"Storms of {year}",
        how_to_read="Each shape is a storm. Click one to open it.",
        table=listed,
        height=MAP_HEIGHT,
        bounds=every.bounds,
        on_pick=lambda storm: choose(storm=storm),
        marked=view.storm_id,
    )


def storm_list(view: View, year: str, listed: pd.DataFrame) -> None:
    """The storms as a table that sorts, and picks on a click."""
    key, ids = "storm_list", listed["storm_id"].tolist()

    marked = [ids.index(view.storm_id)] if view.storm_id in ids else []

    def picked() -> None:
        selection = st.session_state[key]["selection"]
        rows = [row for row, _ in selection["cells"]] or selection["rows"]
        # The browser also echoes the marked row, which must not undo a choice made elsewhere.
        if rows and rows != marked:
            choose(storm=ids[rows[0]])

    st.session_state[key] = {"selection": {"rows": marked, "cells": []}}
    columns = {
        "name": Column.TextColumn("Storm"),
        "claims": Column.NumberColumn("Claims", format="localized"),
        "start": Column.DateColumn("Start"),
        "n_exposure": Column.NumberColumn("Homes", format="localized", help="Insured homes"),
        "max_rain": Column.NumberColumn(column_label("max_rain"), format="%.0f"),
    }
    show_table(
        listed[[name for name in columns if name in listed]],
        "Click a storm to open it, or a heading to sort.",
        key=key,
        title="Worst storms first" if year == ALL_YEARS else f"Worst storms of {year} first",
        download=listed,
        column_config=columns,
        height=MAP_HEIGHT + 36 if len(listed) > 11 else "auto",
        on_select=picked,
        selection_mode=["single-row", "single-cell"],
    )


def claims_map(view: View) -> None:
    """The chosen storm's regions, coloured by claims."""
    regions = description.storm_regions(view.data, view.level, view.storm_id)
    storm = _storm(view)
    shapes = region_shapes(view.data.only(view.storm_id), view.level, regions["region"].tolist())
    unplaced = " Its claims are not known at this level." if regions["claims"].isna().all() else ""
    show_map(
        claims_overlay(regions, shapes),
        _window(view),
        key="claims_by_region",
        title=view.storm_name
        + ("" if pd.isna(storm["claims"]) else f" · {counted(storm['claims'], 'claim')}"),
        how_to_read=f"Level: {view.level.label}. {counted(len(regions), 'region')} with insured "
        f"homes. Darker is more.{unplaced}",
        table=regions,
        height=MAP_HEIGHT,
    )


def homes_map(view: View) -> None:
    """The chosen storm's insured homes, coloured by rain where the set has it."""
    homes = view.data.only(view.storm_id).exposure
    rain = homes["rain"] if description.has_numbers(view.data, "rain") else None
    scale = None
    if rain is not None:
        scale = colour_scale(rain, label=column_label("rain"), kind="linear", palette="weather")
    moved = " Positions are jittered: the source rounds them." if view.data.info.rounding else ""
    show_map(
        overlays.locations(homes["lon"], homes["lat"], rain, scale),
        _window(view),
        key="insured_homes",
        title=f"{'Its' if rain is None else 'Rain at its'} {counted(len(homes), 'insured home')}",
        how_to_read=f"Each mark is one home, or a few neighbours.{moved}",
        table=homes,
        height=MAP_HEIGHT,
    )


def region_list(view: View) -> None:
    """The chosen storm's regions as a table."""
    regions = description.storm_regions(view.data, view.level, view.storm_id)
    no_map = "" if view.data.has_coordinates else " This set has no coordinates, so it has no maps."
    show_table(
        regions.sort_values("claims", ascending=False)[["name", "claims", "n_exposure"]],
        f"Level: {view.level.label}.{no_map}",
        key="storm_regions",
        title=f"Regions of {view.storm_name}",
        download=regions,
        column_config={
            "name": "Region",
            "claims": Column.NumberColumn("Claims", format="localized"),
            "n_exposure": Column.NumberColumn(column_label("n_exposure"), format="localized"),
        },
    )


def summaries(view: View) -> None:
    """The whole set in summary. Only the open tab is computed."""
    panels = {"Claims per storm": _histogram, "Claims by region": _claim_statistics}
    panels["Homes and weather"] = _covariate_statistics
    if not view.data.scorable.any():
        panels = {}
    if view.data.has_coordinates:
        panels["This storm's regions"] = region_list
    panels["About the data"] = _about
    tabs = st.tabs(list(panels), key="summary", on_change="rerun", bind="query-params")
    for tab, panel in zip(tabs, panels.values(), strict=True):
        if tab.open:
            with tab:
                panel(view)


def _histogram(view: View) -> None:
    table = description.claims_per_storm(view.data)
    show_chart(
        claims_histogram(table),
        table,
        "All years. The grey bar is storms with no claims; the classes widen to the right.",
        key="claims_per_storm",
    )


def _claim_statistics(view: View) -> None:
    paper = {"county", "community"}.intersection(available_levels(view.data, for_fitting=True))
    levels = [*(resolve_level(name, view.data) for name in sorted(paper, reverse=True)), view.level]
    numbers = {"mean": "Mean", "sd": "SD", "min": "Lowest", "max": "Highest"}
    show_table(
        description.claim_statistics(view.data, list(dict.fromkeys(levels))),
        "Each row is measured within a storm, and then summarised across all storms.",
        key="claim_statistics",
        column_config={"level": "Level", "characteristic": "Within a storm", **_decimals(numbers)},
    )


def _covariate_statistics(view: View) -> None:
    numbers = {
        "mean_no_claims": "No claims: mean",
        "sd_no_claims": "No claims: SD",
        "mean_claims": "With claims: mean",
        "sd_claims": "With claims: SD",
    }
    show_table(
        description.covariate_statistics(view.data),
        "Each row is measured within a storm. Compare storms that had claims with those that had "
        "none.",
        key="covariate_statistics",
        column_config={"characteristic": "Within a storm", **_decimals(numbers)},
        height="content",
    )


def _about(view: View) -> None:
    data = view.data
    st.markdown(
        f"**{markdown(data.info.title)}**: {counted(len(data.storms), 'storm')} and "
        f"{counted(len(data.exposure), 'row')} of exposure, one for each home in each storm."
    )
    if data.info.sources:
        st.markdown("\n".join(f"- {markdown(source)}" for source in data.info.sources))
    show_findings([*data.findings, *group(data, view.level).findings])
    st.caption("County lines: US Census Bureau. City names: GeoNames (CC BY 4.0).")


def _decimals(labels: dict[str, str]) -> dict[str, object]:
    return {name: Column.NumberColumn(label, format="%,.1f") for name, label in labels.items()}


def _storm(view: View) -> pd.Series:
    return description.storm_table(view.data).iloc[view.data.storm_row(view.storm_id)]


def _window(view: View) -> overlays.Overlay:
    window = storm_windows(view.data)[view.data.storm_row(view.storm_id)]
    return overlays.outline(window, "Window")
