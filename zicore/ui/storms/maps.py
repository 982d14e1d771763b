"""The maps of the Storms page."""

import pandas as pd
import streamlit as st

from zicore.caching import Cache
from zicore.charts import overlays
from zicore.charts.maps import joint_bounds
from zicore.charts.storms import claims_overlay, means_overlay, weather_scale, windows_overlay
from zicore.data.storm_windows import storm_windows
from zicore.evaluation import description
from zicore.labels import column_label, counted
from zicore.levels.shapes import region_shapes
from zicore.ui.shared.choices import open_storm
from zicore.ui.shared.display import PAIRED_MAP, show_map
from zicore.ui.shared.view import View
from zicore.ui.storms.tables import ALL_YEARS, MAP_HEIGHT

MAX_OUTLINES = 6  # more would hide what lies under them

_WINDOW_OVERLAYS: Cache[overlays.Overlay] = Cache(32)


def weather_and_claims(view: View, column: str | None) -> None:
    """The viewed storms' homes coloured by `column`, beside their claims, in one view."""
    data = view.data
    regions = description.storm_regions(data, view.level, *view.storm_ids, column=column)
    shapes = view.shapes(regions["region"])
    if not overlays.drawable(shapes):
        st.info("These homes have no coordinates and no known county, so they have no map.")
        return
    claims, window = claims_overlay(regions, shapes), _windows(view, "Window")
    bounds = joint_bounds([claims, window])
    homes = counted(regions["n_exposure"].sum(), "insured home")
    repeats = " A home counts once in each storm." * (len(view.storm_ids) > 1)
    if data.has_coordinates:
        table = description.storm_homes(data, *view.storm_ids)
        values = None if column is None else table[column]
        at = overlays.spots(table["lon"], table["lat"], values, table["homes"])
        scale = None if column is None else weather_scale(column, at.values, data=data)
        weather = overlays.locations(at.lon, at.lat, at.values, scale, homes=at.homes)
        reading = "Each mark is the homes on one spot." + (
            " Rounded positions are jittered." if data.info.rounding else ""
        )
    else:
        table, reading = regions, "Homes are known only by county, so each region shows its mean."
        shown = column or "n_exposure"
        means = regions["mean" if column else shown]
        weather = means_overlay(regions, shapes, means, weather_scale(shown, means, data=data))

    left, right = st.columns(2, gap="medium")
    with left:
        show_map(
            weather,
            window,
            key="insured_homes",
            title=f"{column_label(column, unit=False)} at {homes}" if column else homes,
            how_to_read=reading + repeats,
            table=table,
            height=PAIRED_MAP,
            bounds=bounds,
        )
    total = description.storm_table(data)["claims"].iloc[view.storm_rows].sum(min_count=1)
    unplaced = " The claims are not known at this level." * bool(regions["claims"].isna().all())
    with right:
        show_map(
            claims,
            window,
            key="claims_by_region",
            title=view.storms_name + ("" if pd.isna(total) else f" · {counted(total, 'claim')}"),
            how_to_read=f"Level: {view.level.label}. {counted(len(regions), 'region')} with "
            f"insured homes. Darker is more.{unplaced}",
            table=regions,
            height=PAIRED_MAP,
            bounds=bounds,
        )


def all_storms(view: View, year: str, listed: pd.DataFrame) -> None:
    """The window of every storm of the year. With no coordinates, their claims by county."""
    data, title = view.data, "All storms" if year == ALL_YEARS else f"Storms of {year}"
    if data.has_coordinates:
        every = _WINDOW_OVERLAYS.get(
            (data.fingerprint, year),
            lambda: windows_overlay(listed, storm_windows(data)[listed.index]),
        )
        table, reading = listed, "Each shape is a storm. Click one to open it."
    else:
        table = description.storm_regions(data, "county", *listed["storm_id"])
        every = claims_overlay(table, region_shapes(data, "county", table["region"].tolist()))
        reading = "Claims by county, added over the storms. A home counts once in each storm."
    show_map(
        every,
        _windows(view, "Chosen"),
        key="storm_windows",
        title=title,
        how_to_read=reading,
        table=table,
        height=MAP_HEIGHT,
        bounds=every.bounds,
        on_pick=open_storm,
    )


def _windows(view: View, label: str) -> overlays.Overlay:
    if len(view.storm_ids) > MAX_OUTLINES:
        return overlays.Overlay((), None)
    return overlays.outline(storm_windows(view.data)[view.storm_rows], label)
