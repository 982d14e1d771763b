"""A forecast's regions as a map and as a ranked table. A click on either marks it in both."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import overlays
from zicore.charts.overlays import Overlay
from zicore.forecasting.forecast import Forecast
from zicore.ui.forecast.intensity import Rates, count_overlays
from zicore.ui.shared.display import show_map, show_table

RATE, COUNT = "Intensity", "Claims by region"
LARGE = "clamp(400px, 100vh - 335px, 760px)"  # what the screen has left under the controls
TABLE_HEIGHT = 350
Column = st.column_config


def shading() -> str:
    """The choice of what colours the map."""
    return st.segmented_control(
        "Map",
        [RATE, COUNT],
        default=RATE,
        required=True,
        key="shade",
        bind="query-params",
        label_visibility="collapsed",
    )


def region_map(
    rates: Rates,
    shapes: np.ndarray,
    shade: str,
    *,
    key: str,
    height: int | str = LARGE,
    beside: Sequence[Overlay] = (),
) -> None:
    """Rates or counts, under rings for the observed claims. `beside` is drawn beneath them."""
    table = rates.regions
    shown = rates.drawn(shapes) if shade == RATE else count_overlays(table, shapes)
    if marked := _marked(table, key):
        shown.append(overlays.outline(shapes[marked], table["name"][marked[0]]))
    where = "in darker regions" if rates.homes is None else "at darker homes"
    reading = "Darker regions expect more." if shade == COUNT else f"A claim is likelier {where}."
    if (table["observed"] > 0).any():
        reading += " Rings are the claims that came, by region."
    show_map(
        *beside,
        *shown,
        key=f"{key}_map",
        how_to_read=reading,
        table=rates.table if shade == RATE else table,
        height=height,
        on_pick=lambda region: st.session_state.update({f"{key}_region": region}),
    )


def region_table(result: Forecast, *, key: str, title: str | None = None) -> None:
    """The regions with most expected claims first."""
    table, listing = result.regions, f"{key}_table"
    marked = _marked(table, key)

    def pick_row() -> None:
        if (rows := st.session_state[listing]["selection"]["rows"]) != marked:  # not an echo
            st.session_state[f"{key}_region"] = table["region"][rows[0]] if rows else None

    none, over = "Chance of none", f"Chance over {result.threshold:,}"
    shown = {
        "Region": table["name"],
        "Expected": table["mean"],
        "90% range": range_texts(table),
        "Observed": table["observed"],
        "Adjusters": table["adjusters"],
        "Median": table["q50"],
        none: 100 * table["p_zero"],
        over: 100 * table["p_exceed"],
        "Homes": table["n_exposure"],
    }
    if table["observed"].isna().all():
        del shown["Observed"]
    formats = {"Expected": mean_format(table), none: "%.0f%%", over: "%.0f%%"}
    formats |= dict.fromkeys(("Adjusters", "Median", "Observed", "Homes"), "%,.0f")
    labels = {}
    if result.has_reports:
        labels = {
            "Expected": "Expected to come",
            "Observed": "Observed in all",
            "Adjusters": "Adjusters (all)",
        }
    st.session_state[listing] = {"selection": {"rows": marked}}
    show_table(
        pd.DataFrame(shown),
        result.staffing.description,
        key=listing,
        title=title,
        download=table,
        column_config={
            name: Column.NumberColumn(labels.get(name), format=f) for name, f in formats.items()
        },
        height=TABLE_HEIGHT if len(table) > 9 else "auto",
        on_select=pick_row,
        selection_mode="single-row",
    )


def range_texts(table: pd.DataFrame) -> pd.Series:
    """Each row's 90% range."""
    return table["q05"].map("{:,}".format) + table["q95"].map(" to {:,}".format)


def mean_format(table: pd.DataFrame) -> str:
    """Decimals that suit the largest mean."""
    most = table["mean"].max()
    return "%,.0f" if most >= 1000 else "%,.1f" if most >= 10 else "%.2f"


def _marked(table: pd.DataFrame, key: str) -> list[int]:
    return np.flatnonzero(table["region"] == st.session_state.get(f"{key}_region")).tolist()
