"""Pictures of what happened: all the storms' windows, one storm's claims, and claims per storm."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import shapely
from numpy.typing import ArrayLike

from zicore.charts import overlays
from zicore.charts.framing import unwrapped
from zicore.charts.overlays import Overlay
from zicore.charts.scales import Scale, colour_scale
from zicore.charts.theme import NEUTRAL, SERIES, styled
from zicore.data.columns import ColumnInfo
from zicore.data.storm_windows import storm_windows
from zicore.data.stormset import StormSet
from zicore.geography.windows import hull_window
from zicore.labels import counted, money


def drawn_windows(data: StormSet) -> np.ndarray:
    """`storm_windows`, but a hull of homes on both sides of 180° goes the short way round."""
    windows, starts = storm_windows(data), data.exposure_starts
    west, _, east, _ = shapely.bounds(windows).T
    is_wide = (east - west > 180) & (shapely.get_num_geometries(windows) == 1)
    for storm in np.flatnonzero(is_wide & (np.diff(starts) > 0) & data.has_coordinates):
        homes = data.exposure.iloc[starts[storm] : starts[storm + 1]]
        windows[storm] = hull_window(unwrapped(homes["lon"]), homes["lat"])
    return windows


def windows_overlay(storms: pd.DataFrame, windows: np.ndarray) -> Overlay:
    """Rows of `storm_table` with their windows, the storm of most claims on top."""
    order = np.argsort(storms["claims"].fillna(-1).to_numpy(), kind="stable")
    storms, windows = storms.iloc[order], windows[order]
    return overlays.regions(
        windows,
        storms["claims"],
        colour_scale(storms["claims"], label="Claims"),
        tips=storm_tips(storms),
        ids=storms["storm_id"].tolist(),
        opacity=0.6,
        edged=len(storms) <= 150,  # windows overlap
    )


def storm_tips(storms: pd.DataFrame) -> list[str]:
    """Each row of `storm_table` in a few lines."""
    days = storms["start"].dt.strftime("\n%Y-%m-%d").fillna("") if "start" in storms else ""
    return _tips(storms["name"] + days, storms)


def claims_overlay(regions: pd.DataFrame, shapes: np.ndarray) -> Overlay:
    """Rows of `storm_regions`, coloured by claims, or by homes where the claims are unknown."""
    column, label = "claims", "Claims"
    if regions["claims"].isna().all():
        column, label = "n_exposure", "Insured homes"
    scale = colour_scale(regions[column], label=label)
    return overlays.regions(
        shapes,
        regions[column],
        scale,
        tips=_tips(regions["name"], regions),
        homes=regions["n_exposure"],
        heights=regions["claims"],
    )


def loss_overlay(regions: pd.DataFrame, shapes: np.ndarray, currency: str) -> Overlay:
    """Rows of `storm_regions`, coloured by their loss."""
    loss = regions["loss"].clip(lower=0)
    scale = colour_scale(loss, label="Loss", write=partial(money, currency=currency))
    amounts = (f"\nLoss: {money(each, currency, 3)}" for each in regions["loss"])
    tips = [
        tip + amount for tip, amount in zip(_tips(regions["name"], regions), amounts, strict=True)
    ]
    return overlays.regions(
        shapes, loss, scale, tips=tips, homes=regions["n_exposure"], heights=loss
    )


def means_overlay(
    regions: pd.DataFrame,
    shapes: np.ndarray,
    values: pd.Series,
    scale: Scale,
    heights: pd.Series | None = None,
    tallest: float | None = None,
) -> Overlay:
    """Rows of `storm_regions`, coloured by a value each."""
    tips = [
        f"{name}\n{scale.label}: {scale.text(value, in_full=True)}\n"
        + counted(homes, "insured home")
        for name, value, homes in zip(regions["name"], values, regions["n_exposure"], strict=True)
    ]
    return overlays.regions(
        shapes,
        values,
        scale,
        tips=tips,
        homes=regions["n_exposure"],
        heights=heights,
        tallest=tallest,
    )


def weather_scale(column: ColumnInfo, factor: float, *values: ArrayLike) -> Scale:
    """The scale of a covariate, whose values times `factor` are in the column's units."""
    scale = colour_scale(*values, label=column.label, kind="linear", palette="weather")
    return replace(scale, factor=factor, is_of_column=True)


def claims_histogram(table: pd.DataFrame) -> go.Figure:
    """`claims_per_storm` as bars."""
    bars = go.Bar(
        x=table["claims"],
        y=table["storms"],
        text=[f"{share:.0%}" if share >= 0.005 else "" for share in table["share"]],
        textposition="outside",
        cliponaxis=False,
        showlegend=False,
        marker_color=[NEUTRAL] + [SERIES[0]] * (len(table) - 1),
        hovertemplate="%{y:,} storms with %{x} claims<extra></extra>",
    )
    figure = go.Figure(bars).update_xaxes(type="category")
    return styled(figure, x="Claims in the storm", y="Storms")


def _tips(names: pd.Series, table: pd.DataFrame) -> list[str]:
    return [
        f"{name}\n{'Claims unknown' if np.isnan(claims) else counted(claims, 'claim')}\n"
        + counted(homes, "insured home")
        for name, claims, homes in zip(names, table["claims"], table["n_exposure"], strict=True)
    ]
