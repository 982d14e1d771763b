"""One storm at two levels, side by side."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import overlays
from zicore.charts.overlays import Overlay
from zicore.charts.scales import Scale, colour_scale
from zicore.charts.storms import drawn_windows, means_overlay, weather_scale
from zicore.charts.text import number
from zicore.charts.theme import HIGHLIGHT
from zicore.charts.tracks import led_by, tracks_of
from zicore.data.stormset import StormSet
from zicore.evaluation import description
from zicore.evaluation.averaging import averaging_loss
from zicore.forecasting.forecast import for_readers, forecast_with
from zicore.forecasting.options import ForecastOptions
from zicore.labels import column_label, counted
from zicore.levels.grouping import group
from zicore.levels.level import LABELS, Level, available_levels, grid_sizes, resolve_level
from zicore.levels.shapes import mapped_regions
from zicore.model.formula import quoted
from zicore.ui.forecast.controls import fitting_level
from zicore.ui.forecast.intensity import PER_HOME, Rates
from zicore.ui.shared.choices import choose, displayed, open_on_column
from zicore.ui.shared.display import PAIRED_MAP, show_map
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import fit_for, made_with
from zicore.ui.shared.view import View

CLAIMS, FORECAST, WHOLE = "Claims", "Forecast claims", "Whole storm"
MAX_DRAWN_REGIONS = 8_000
SIDES = ("chosen", "other")


@dataclass(frozen=True, eq=False)
class _Side:
    """One map's regions, the `values` that colour them, and the `claims` by which they rise."""

    level: Level
    table: pd.DataFrame
    values: pd.Series
    claims: pd.Series
    reading: str


def two_maps(view: View) -> None:
    """The chosen storm at the sidebar's level, beside it at another, on one colour scale."""
    storm = view.data.only(view.storm_id)
    colour, column, other = _map_controls(view)
    levels = (view.level, other)
    rows = description.storm_homes(storm, view.storm_id)
    made_with(view.storm_name, counted(rows["homes"].sum(), "insured home"))
    places, sides = st.columns(2, gap="medium"), []
    for place, key, level in zip(places, SIDES, levels, strict=True):
        with place, st.container():  # always there, so that a fit's progress moves no map
            if colour == FORECAST:
                sides.append(_forecast_side(view, level, key))
            else:
                sides.append(_observed_side(storm, view.storm_id, level, column))
    values = [side.values for side in sides if side] or [pd.Series(dtype=float)]
    if column:
        scale = weather_scale(*displayed(storm.info.column(column)), rows[column])
    elif colour == FORECAST:
        scale = colour_scale(*values, label=f"Expected {PER_HOME.lower()}", robust=True)
    else:
        scale = colour_scale(*values, label=CLAIMS)
    above = _homes_and_window(view, rows, column, scale) if storm.has_coordinates else []
    tallest = np.nan_to_num([side.claims.max() for side in sides if side]).max(initial=0)
    for place, key, side in zip(places, SIDES, sides, strict=True):
        if side:
            with place:
                _side_map(storm, side, scale, above, tallest, key)
    show_findings([finding for level in levels for finding in group(storm, level).findings])


def _observed_side(storm: StormSet, storm_id: str, level: Level, column: str | None) -> _Side:
    table = description.storm_regions(storm, level, storm_id, column=column)
    values = table["claims" if column is None else "mean"]
    return _Side(level, table, values, table["claims"], _reading(storm, level, table, column))


def _forecast_side(view: View, level: Level, key: str) -> _Side | None:
    """The forecast of the sidebar's model, fitted at this level if it can be. None meanwhile."""
    view = view.for_forecast()
    fitted_at = fitting_level(view if level.kind == "points" else replace(view, level=level))
    if (fit := fit_for(view, level=fitted_at, name=f"{key}_level")) is None:
        return None
    options = for_readers(fit, ForecastOptions())
    result = forecast_with(fit.of_counts, view.data, view.storm_id, level, options)
    table, total = Rates.by_region(result.regions, fit).regions, result.total
    reading = (
        f"{fit.label}, fitted at: {fit.level.label}. {number(total.mean)} claims expected "
        f"({total.q05:,} to {total.q95:,})"
    )
    came = "" if result.observed is None else f", and {result.observed:,} came"
    seen = " The fit has seen this storm." if result.is_training_storm else ""
    return _Side(level, table, table["rate"], table["mean"], f"{reading}{came}.{seen}")


def _homes_and_window(
    view: View, rows: pd.DataFrame, column: str | None, scale: Scale
) -> list[Overlay]:
    """The homes start switched off, since they would hide the averages."""
    at_homes = None if column is None else rows[column]
    homes = overlays.locations(rows["lon"], rows["lat"], at_homes, scale, homes=rows["homes"])
    shape = drawn_windows(view.data)[view.data.storm_row(view.storm_id)]
    window = overlays.outline(shape, "Storm area", colour=HIGHLIGHT if column else overlays.WINDOW)
    tracks = tracks_of(view.data, [view.storm_id])
    return [replace(overlays.small(homes), is_on=False), *led_by(tracks, window)]


def _side_map(
    storm: StormSet, side: _Side, scale: Scale, above: list[Overlay], tallest: float, key: str
) -> None:
    level = side.level
    if len(side.table) > MAX_DRAWN_REGIONS:
        st.info(f"{len(side.table):,} regions are too many to draw. Choose larger cells.")
        return
    table, shapes = mapped_regions(storm, level, side.table)
    if not overlays.drawable(shapes):
        st.info(f"The regions of this level have no outline: {level.label}.")
        return
    name = WHOLE if level.kind == "points" else level.label
    show_map(
        means_overlay(table, shapes, side.values, scale, side.claims, tallest),
        *above,
        key=f"storm_at_{key}_level",
        title=f"{name} · {counted(len(table), 'region')}",
        how_to_read=side.reading,
        table=table,
        height=PAIRED_MAP,
        bounds=above[0].bounds if above else None,
    )


def _map_controls(view: View) -> tuple[str, str | None, Level]:
    """What colours the maps, its exposure column if it is one, and the level of the second map."""
    data, sizes = view.data, grid_sizes(view.data)
    columns = {column_label(name, unit=False): name for name in description.numeric_columns(data)}
    open_on_column("colour", columns)
    known = data.scorable[data.storm_row(view.storm_id)]
    forecast = [FORECAST] if data.scorable.any() else []
    colours = [CLAIMS, *forecast, *columns] if known else [*columns, *forecast, CLAIMS]
    named = {
        LABELS[name]: name for name in available_levels(data, for_fitting=False) if name in LABELS
    }
    if not sizes:
        named = {label: name for label, name in named.items() if name != view.level.name}
        named[WHOLE] = "points"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        colour = st.selectbox(
            "Colour by",
            list(dict.fromkeys(colours)),
            key="colour",
            bind="query-params",
            width=170,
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
            return colour, columns.get(colour), resolve_level(named[beside], data)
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
    return colour, columns.get(colour), other


def _reading(storm: StormSet, level: Level, table: pd.DataFrame, column: str | None) -> str:
    if column is None:
        claims = table["claims"]
        if claims.isna().all():
            return "This storm's claims are not known at this level."
        if not claims.sum():
            return "No claims came."
        return (
            f"{counted(claims.sum(), 'claim')} in {counted((claims > 0).sum(), 'region')}. "
            "A stronger colour has more."
        )
    dots = " (Map layers adds each home's own value)" if storm.has_coordinates else ""
    reading = f"Regions show their average{dots}."
    if storm.exposure[column].isna().any():
        return reading
    lost = averaging_loss(storm, [level], quoted(column))["within_storm"].iloc[0]
    return reading + ("" if np.isnan(lost) else f" Averaging removes {lost:.0%} of the variation.")
