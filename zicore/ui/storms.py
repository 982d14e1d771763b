"""The panels of the Storms page."""

import numpy as np
import pandas as pd
import streamlit as st

from zicore.caching import Cache
from zicore.charts import overlays
from zicore.charts.framing import joined
from zicore.charts.projection import Bounds
from zicore.charts.storms import (
    claims_histogram,
    claims_overlay,
    drawn_windows,
    loss_overlay,
    means_overlay,
    storm_tips,
    weather_scale,
    windows_overlay,
)
from zicore.charts.text import markdown, number
from zicore.charts.tracks import all_tracks, led_by, tracks_of
from zicore.data.columns import AMOUNT, peak_column
from zicore.data.stormset import StormSet
from zicore.evaluation import description
from zicore.geography.boundaries import CREDIT
from zicore.labels import column_label, counted, money, ungrouped
from zicore.levels.grouping import group
from zicore.levels.level import available_levels, resolve_level
from zicore.levels.shapes import mapped_regions
from zicore.ui.shared.choices import displayed, is_on, open_on_column, open_storm
from zicore.ui.shared.display import PAIRED_MAP, show_chart, show_figures, show_map, show_table
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.view import View

MAX_OUTLINES = 6  # more would hide what lies under them

_WINDOW_OVERLAYS: Cache[overlays.Overlay] = Cache(32)
ALL_YEARS = "All years"
MAP_HEIGHT = 380
SEA_DEGREES = 1.0  # round the homes, on the map of all tracks
Column = st.column_config


def weather_and_claims(view: View, column: str | None, *, shows_loss: bool) -> None:
    """The viewed storms' homes coloured by `column`, beside their claims, in one view."""
    data = view.data
    regions = description.storm_regions(data, view.level, *view.storm_ids, column=column)
    regions, shapes = view.mapped(regions)
    if not overlays.drawable(shapes):
        st.info("These homes have no coordinates and no known county, so they have no map.")
        return
    claims, window = claims_overlay(regions, shapes), _windows(view, "Storm area")
    if shows_loss and "loss" in regions:
        claims = loss_overlay(regions, shapes, _currency(view))
    bounds = claims.bounds
    homes = counted(regions["n_exposure"].sum(), "insured home")
    repeats = " A home counts once in each storm." if len(view.storm_ids) > 1 else ""
    if data.has_coordinates:
        table = description.storm_homes(data, *view.storm_ids)
        values = None if column is None else table[column]
        at = overlays.spots(table["lon"], table["lat"], values, table["homes"])
        scale = (
            None
            if column is None
            else weather_scale(*displayed(data.info.column(column)), at.values)
        )
        weather = overlays.locations(at.lon, at.lat, at.values, scale, homes=at.homes)
        reading = "Each mark is the homes on one spot." + (
            " Rounded positions are jittered." if data.info.rounding else ""
        )
    else:
        table, reading = regions, "Homes are known only by county, so each region shows its mean."
        shown = column or "n_exposure"
        means = regions["mean" if column else shown]
        weather = means_overlay(
            regions, shapes, means, weather_scale(*displayed(data.info.column(shown)), means)
        )

    left, right = st.columns(2, gap="medium")
    with left:
        show_map(
            weather,
            *window,
            key="insured_homes",
            title=f"{column_label(column, unit=False)} at {homes}" if column else homes,
            how_to_read=reading + repeats,
            table=table,
            height=PAIRED_MAP,
            bounds=bounds,
        )
    came = description.storm_table(data).iloc[view.storm_rows].filter(["claims", "loss"])
    came, title = came.sum(min_count=1).dropna(), [view.storms_name]
    title += [counted(came["claims"], "claim")] if "claims" in came else []
    title += [money(came["loss"], _currency(view), 3)] if "loss" in came else []
    unplaced = " The claims are not known at this level." if regions["claims"].isna().all() else ""
    with right:
        show_map(
            claims,
            *window,
            key="claims_by_region",
            title=" · ".join(title),
            how_to_read=f"Level: {view.level.label}. {counted(len(regions), 'region')} with "
            f"insured homes. A stronger colour is more.{unplaced}",
            table=regions,
            height=PAIRED_MAP,
            bounds=bounds,
        )


def all_storms(view: View, year: str, listed: pd.DataFrame) -> None:
    """Every track or window of the year. With no coordinates, their claims by county."""
    data, title = view.data, "All storms" if year == ALL_YEARS else f"Storms of {year}"
    tracks = {key: track for key, track in data.info.tracks if key in set(listed["storm_id"])}
    if len(tracks) == len(listed) and data.has_coordinates:
        tips = dict(zip(listed["storm_id"], storm_tips(listed), strict=True))
        every = _WINDOW_OVERLAYS.get(
            (data.fingerprint, year), lambda: all_tracks(tracks, tips, _around_the_homes(data))
        )
        table, reading = listed, "Each line is a storm's track. Click one to open it."
    elif data.has_coordinates:
        every = _WINDOW_OVERLAYS.get(
            (data.fingerprint, year),
            lambda: windows_overlay(listed, drawn_windows(data)[listed.index]),
        )
        table, reading = listed, "Each shape is a storm. Click one to open it."
    else:
        table = description.storm_regions(data, "county", *listed["storm_id"])
        every = claims_overlay(*mapped_regions(data, "county", table))
        reading = "Claims by county, added over the storms. A home counts once in each storm."
    show_map(
        every,
        *_windows(view, "Chosen storm"),
        key="storm_windows",
        title=title,
        how_to_read=reading,
        table=table,
        height=MAP_HEIGHT,
        bounds=every.bounds,
        on_pick=open_storm,
    )


def _windows(view: View, label: str) -> list[overlays.Overlay]:
    if len(view.storm_ids) > MAX_OUTLINES:
        return []
    window = overlays.outline(drawn_windows(view.data)[view.storm_rows], label)
    return led_by(tracks_of(view.data, view.storm_ids), window)


def _around_the_homes(data: StormSet) -> Bounds:
    places = data.exposure[["lon", "lat"]].to_numpy()[:: 1 + len(data.exposure) // 10_000]
    return joined(np.tile(places, 2) + SEA_DEGREES * np.array([-1, -1, 1, 1]))


def _currency(view: View) -> str:
    return view.data.info.column(AMOUNT).units or ""


def controls_and_figures(view: View) -> tuple[str, pd.DataFrame, str | None, bool]:
    """Draw the top row. Return the year, its storms with the worst first, the column to map, and
    whether to map losses in place of claims.
    """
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
            on_change=lambda: open_storm(of_year(st.session_state["year"])["storm_id"].iloc[0]),
            help="Choosing a year opens its worst storm.",
            width=120,
        )
    columns = {column_label(n, unit=False): n for n in description.numeric_columns(view.data)}
    shown = ""
    if view.has_maps and columns:
        open_on_column("map_of", columns)
        shown = row.selectbox("Map of", columns, key="map_of", bind="query-params", width=150)
    shows_loss = view.has_maps and view.data.has_amounts
    if shows_loss:
        outcome = row.selectbox(
            "Beside", ["Claims", "Loss"], key="outcome", bind="query-params", width=110
        )
        shows_loss = outcome == "Loss"
    listed = of_year(year) if "start" in table else table
    claims = listed["claims"].dropna()
    with row:
        show_figures(
            {
                "Storms": number(len(listed), 1),
                "Claims": number(claims.sum(min_count=1), 1),
                "Storms with none": f"{(claims == 0).mean():.0%}" if len(claims) else "–",
                **(_loss_figure(view, listed) or {"Most in one storm": number(claims.max(), 1)}),
            }
        )
    return year, listed, columns.get(shown), shows_loss


def _loss_figure(view: View, listed: pd.DataFrame) -> dict[str, tuple[str, str]]:
    if "loss" not in listed:
        return {}
    meaning = f" ({record.meaning})" if (record := view.data.info.column(AMOUNT)).meaning else ""
    about = f"The amounts that are known{meaning}, in the prices of their day."
    return {"Loss": (money(listed["loss"].sum(min_count=1), _currency(view), 3), markdown(about))}


def storm_list(view: View, year: str, listed: pd.DataFrame) -> None:
    """The storms as a table. A click on a row opens that storm."""
    key, ids = "storm_list", listed["storm_id"].tolist()

    marked = [ids.index(view.storm_id)] if view.storm_id in ids else []

    def picked() -> None:
        selection = st.session_state[key]["selection"]
        rows = [row for row, _ in selection["cells"]] or selection["rows"]
        # The browser also echoes the marked row, which must not undo a choice made elsewhere.
        if rows and rows != marked:
            open_storm(ids[rows[0]])

    st.session_state[key] = {"selection": {"rows": marked, "cells": []}}
    columns = {
        "name": Column.TextColumn("Storm"),
        "claims": Column.NumberColumn("Claims", format="localized"),
        "loss": Column.NumberColumn(f"Loss ({_currency(view)})", format="compact"),
        "start": Column.DateColumn("Start"),
        "n_exposure": Column.NumberColumn("Homes", format="localized", help="Insured homes"),
    }
    shown = listed
    if weather := description.first_weather(view.data):
        peak, factor = displayed(view.data.info.column(name := peak_column(weather)))
        shown = listed.assign(**{name: listed[name] * factor})
        digits = "%.1f" if peak.units == "in" else "%.0f"
        columns[name] = Column.NumberColumn(peak.label, format=digits)
    if "start" in listed and listed["name"].str.contains(r"(?:19|20)\d\d").all():
        del columns["start"]  # the names are dated
    show_table(
        shown[[name for name in columns if name in listed]],
        "Click a storm to open it, or a heading to sort.",
        key=key,
        title="Worst storms first" if year == ALL_YEARS else f"Worst storms of {year} first",
        download=listed,
        column_config=columns,
        height=MAP_HEIGHT + 36 if len(listed) > 11 else "auto",
        on_select=picked,
        selection_mode=["single-row", "single-cell"],
    )


def region_list(view: View) -> None:
    """The chosen storm's regions as a table."""
    regions = description.storm_regions(view.data, view.level, *view.storm_ids)
    regions, _ = view.mapped(regions)
    no_map = "" if view.has_maps else " This set has no coordinates or counties, so no maps."
    show_table(
        regions.sort_values("claims", ascending=False).filter(
            ["name", "claims", "loss", "n_exposure"]
        ),
        f"Level: {view.level.label}.{no_map}",
        key="storm_regions",
        title=f"Regions of {view.storms_name}",
        download=regions,
        column_config={
            "name": "Region",
            "claims": Column.NumberColumn("Claims", format="localized"),
            "loss": Column.NumberColumn(f"Loss ({_currency(view)})", format="%,.0f"),
            "n_exposure": Column.NumberColumn(column_label("n_exposure"), format="localized"),
        },
    )


def summaries(view: View) -> None:
    """The whole set in summary. Only the open tab is computed."""
    panels = {"Claims per storm": _histogram, "Claims by region": _claim_statistics}
    panels["Homes and weather"] = _covariate_statistics
    if not view.data.scorable.any():
        panels = {}
    if view.has_maps:
        panels["This storm's regions"] = region_list
    panels["About the data"] = _about
    tabs = st.tabs(list(panels), key="summary", on_change="rerun", bind="query-params")
    for tab, panel in zip(tabs, panels.values(), strict=True):
        if tab.open:
            with tab:
                panel(view)


def _histogram(view: View) -> None:
    totals = description.storm_table(view.data)["claims"].to_numpy()[view.data.scorable]
    table = description.claims_per_storm(totals)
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
    table = description.covariate_statistics(view.data, in_us_units=is_on("us_units"))
    written = table[list(numbers)].map(lambda value: ungrouped(number(value)), "ignore")
    headings = {name: Column.TextColumn(text, alignment="right") for name, text in numbers.items()}
    show_table(
        table.assign(**written.astype("string")),
        "Each row is measured within a storm. Compare storms that had claims with those that had "
        "none.",
        key="covariate_statistics",
        download=table,
        column_config={"characteristic": "Within a storm", **headings},
        height="content",
    )


def _about(view: View) -> None:
    data = view.data
    homes = description.storm_table(data)["n_exposure"].sum()
    st.markdown(
        f"**{markdown(data.info.title)}**: {counted(len(data.storms), 'storm')} and "
        f"{counted(homes, 'insured home')}, counted once for each storm that they are in."
    )
    if data.info.sources:
        st.markdown("\n".join(f"- {markdown(source)}" for source in data.info.sources))
    show_findings([*data.findings, *group(data, view.level).findings])
    st.caption(CREDIT)


def _decimals(labels: dict[str, str]) -> dict[str, object]:
    return {name: Column.NumberColumn(label, format="%,.1f") for name, label in labels.items()}
