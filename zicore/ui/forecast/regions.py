"""A forecast's regions as a map and as a ranked table. A click on either marks it in both."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import overlays
from zicore.charts.overlays import Overlay
from zicore.forecasting.forecast import Forecast
from zicore.forecasting.loss import rounded
from zicore.labels import money_range
from zicore.ui.forecast.controls import THRESHOLD_KEY
from zicore.ui.forecast.intensity import COUNT, LOSS, OBSERVED, RATE, Rates
from zicore.ui.shared.display import show_map, show_table

READINGS = {
    RATE: "A claim is likelier where the colour is stronger.",
    COUNT: "Regions of a stronger colour expect more.",
    OBSERVED: "The claims that came, on the colour scale of those expected.",
    LOSS: "Regions of a stronger colour expect a greater loss.",
}
LARGE = "clamp(400px, 100vh - 335px, 760px)"  # what the screen has left under the controls
TABLE_HEIGHT = 350
Column = st.column_config


def shading(*, has_observed: bool, has_loss: bool) -> str:
    """The choice of what colours the map."""
    return st.segmented_control(
        "Map",
        [RATE, COUNT, *([LOSS] if has_loss else []), *([OBSERVED] if has_observed else [])],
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
    tracks: Sequence[Overlay] = (),
    like: Rates | None = None,
) -> None:
    """Rates or counts, under rings for the observed claims. `beside` is drawn beneath them.

    The colour scale is that of the forecast that it is `like`.
    """
    table, reading = rates.regions, READINGS[shade]
    shown = rates.drawn(shapes, shade, like)
    if marked := _marked(table, key):
        edge = overlays.outline(shapes[marked], table["name"][marked[0]], name="Chosen region")
        shown.append(edge)
    if shade == OBSERVED and table["observed"].isna().all():
        reading = "The claims that came are not known at this level."
    if like:
        reading += " The scale stays that of the storm with no what-if."
    show_map(
        *beside,
        *shown,
        *tracks,
        key=f"{key}_map",
        how_to_read=reading,
        table=rates.table if shade == RATE else table,
        height=height,
        on_pick=lambda region: st.session_state.update({f"{key}_region": region}),
    )


def region_table(
    result: Forecast, table: pd.DataFrame, *, key: str, title: str | None = None
) -> None:
    """The regions with most expected claims first. `table` has them as the map names them."""
    listing, marked = f"{key}_table", _marked(table, key)

    def pick_row() -> None:
        if (rows := st.session_state[listing]["selection"]["rows"]) != marked:  # not an echo
            st.session_state[f"{key}_region"] = table["region"][rows[0]] if rows else None

    none, over = "Chance of none", f"Chance over {result.threshold:,}"
    shown = {
        "Region": table["name"],
        "Expected": table["mean"],
        "90% range": range_texts(table),
        "Observed": table["observed"],
        **loss_columns(table, result.fit.currency),
        "Adjusters": table["adjusters"],
        "Median": table["q50"],
        none: 100 * table["p_zero"],
        over: 100 * table["p_exceed"],
        "Homes": table["n_exposure"],
    }
    if table["observed"].isna().all():
        del shown["Observed"]
    if not result.asks_staffing:
        del shown["Adjusters"]
    if st.session_state.get(THRESHOLD_KEY) is None:  # one that suits the storm suits no region
        del shown[over]
    formats = {"Expected": mean_format(table), none: "%.0f%%", over: "%.0f%%"}
    formats |= dict.fromkeys(("Adjusters", "Median", "Observed", "Homes"), "%,.0f")
    formats[loss_label(result.fit.currency)] = "%,.0f"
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
        "Expected claims add up to the central figure. Ranges do not add up. "
        + result.staffing.description * result.asks_staffing,
        key=listing,
        title=title,
        download=result.regions,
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


def loss_label(currency: str) -> str:
    """The heading of a column of expected losses."""
    return f"Expected loss ({currency})"


def loss_columns(table: pd.DataFrame, currency: str) -> dict[str, pd.Series]:
    """Each row's expected loss and its 90% range, if the table has them."""
    if "loss_mean" not in table:
        return {}
    ends = table[["loss_q05", "loss_q95"]].to_numpy()
    ranges = pd.Series([money_range(low, high, currency) for low, high in ends], table.index)
    return {loss_label(currency): rounded(table["loss_mean"]), "Range of loss": ranges}


def mean_format(table: pd.DataFrame) -> str:
    """Decimals that suit the largest mean."""
    most = table["mean"].max()
    return "%,.0f" if most >= 1000 else "%,.1f" if most >= 10 else "%.2f"


def _marked(table: pd.DataFrame, key: str) -> list[int]:
    return np.flatnonzero(table["region"] == st.session_state.get(f"{key}_region")).tolist()
