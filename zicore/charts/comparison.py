"""Charts that set models against a baseline."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from zicore.charts.text import plotly_text
from zicore.charts.theme import (
    HIGHLIGHT,
    NEUTRAL,
    REFERENCE,
    SERIES,
    model_colour,
    styled,
    translucent,
)
from zicore.evaluation.intervals import Interval, intervals
from zicore.evaluation.verdicts import NEGLIGIBLE_GAIN

FLOOR = 1e-3  # scores below this are drawn here, since the axes are logarithmic


def totals_chart(table: pd.DataFrame, baseline: str) -> go.Figure:
    """Each `model`'s `total_rps_gain` over the baseline. The first model sets the scale."""
    figure = go.Figure()
    colours = [model_colour(model) for model in table["model"]]
    _gains(figure, table, "model", "total_rps_gain", colours, slice(1))
    return _by_row(figure, table, x=f"Error of storm totals saved against {baseline}")


def lift_chart(table: pd.DataFrame) -> go.Figure:
    """Each `model`'s `lift`, with its interval."""
    figure = go.Figure()
    for model, lift in zip(table["model"], intervals(table, "lift"), strict=True):
        figure.add_trace(_dot(model, lift, "{:.2f}".format, model_colour(model)))
    figure.add_vline(1, line=REFERENCE, layer="below")
    # Few storms give limits in the hundreds, which may run off the chart.
    reach = 2 * max(table["lift"].max(), 1)
    if table["lift_upper"].max() > reach:
        figure.update_xaxes(range=[0, reach])
    return _by_row(figure, table, x="Times likelier than by counting homes (lift)")


def parts_chart(table: pd.DataFrame) -> go.Figure:
    """Each `part`'s gain in totals, in lift and by region, side by side.

    The first part often dwarfs the rest, so the scale is set without it.
    """
    titles = {
        "total_rps": "How many: error saved",
        "lift": "Where: lift gained",
        "rps": "By region: error saved",
    }
    figure = make_subplots(1, 3, shared_yaxes=True, subplot_titles=list(titles.values()))
    for column, score in enumerate(titles, start=1):
        is_clear = (table[f"{score}_gain_lower"] > 0) | (table[f"{score}_gain_upper"] < 0)
        is_clear &= table[f"{score}_gain"].abs() >= NEGLIGIBLE_GAIN
        colours = np.where(is_clear, SERIES[0], translucent(NEUTRAL, 0.6)).tolist()
        _gains(figure, table, "part", f"{score}_gain", colours, slice(1, None), row=1, col=column)
    return _by_row(figure.update_annotations(font_size=14), table, top=32)


def storm_chart(table: pd.DataFrame, model: str, baseline: str, chosen: str) -> go.Figure:
    """Each storm's `model` score against its `baseline` score. A point carries its `storm_id`."""
    figure = go.Figure()
    better = table["model"] <= table["baseline"]
    for name, rows in ((model, table[better]), (baseline, table[~better])):
        is_chosen = rows["storm_id"] == chosen
        figure.add_scatter(
            x=rows["baseline"].clip(lower=FLOOR),
            y=rows["model"].clip(lower=FLOOR),
            customdata=rows["storm_id"].tolist(),
            text=[
                f"{plotly_text(row.name)}<br>{row.claims:,} claims<br>"
                f"{model}: {row.model:.3g}<br>{baseline}: {row.baseline:.3g}"
                for row in rows.itertuples()
            ],
            hoverinfo="text",
            mode="markers",
            name=f"{name} better",
            marker={
                "color": model_colour(name),
                "size": np.where(is_chosen, 13, 7),
                "opacity": 0.75,
                "line": {"color": HIGHLIGHT, "width": 3 * is_chosen},
            },
        )
    scores = table[["model", "baseline"]].clip(lower=FLOOR).to_numpy()
    ends = [scores.min() / 1.5, scores.max() * 1.5]
    figure.add_scatter(
        x=ends, y=ends, mode="lines", line=REFERENCE, hoverinfo="skip", showlegend=False
    )
    decades = max(1, int(np.log10(ends[1] / ends[0]) / 4))
    axis = {"type": "log", "dtick": decades, "tickformat": "~g"}
    figure.update_layout(xaxis=axis, yaxis=axis)
    return styled(
        figure, x=f"Error of {baseline} (claims)", y=f"Error of {model} (claims)", height=400
    )


def _gains(
    figure: go.Figure,
    table: pd.DataFrame,
    by: str,
    gain: str,
    colours: list[str],
    in_focus: slice,
    **panel: int,
) -> None:
    gains = intervals(table, gain)
    reach = max(0.1, 2 * np.abs(np.nan_to_num(gains[in_focus])).max())
    for name, each, colour in zip(table[by], gains, colours, strict=True):
        figure.add_trace(_dot(name, each, _percent, colour, reach=reach), **panel)
    figure.add_vline(0, line=REFERENCE, layer="below", **panel)
    shown = np.clip(np.nan_to_num(gains), -reach, reach)
    ends = np.array([min(shown.min(), -0.01), max(shown.max(), 0.01)])
    figure.update_xaxes(
        tickformat=",.1~%", range=ends + np.ptp(ends) * np.array([-0.15, 0.15]), **panel
    )


def _percent(share: float) -> str:
    if abs(share) < NEGLIGIBLE_GAIN:
        return "0%"
    return f"{share:+,.{int(abs(share) < 0.1)}%}".replace("-", "−")


def _dot(
    name: str,
    figures: Interval,
    shown: Callable[[float], str],
    colour: str,
    *,
    reach: float = np.inf,
) -> go.Scatter:
    """A value with its interval, labelled. One beyond `reach` is an arrow at that edge."""
    value = figures.value
    at = np.clip(value, -reach, reach)
    down, up = np.maximum([at - figures.lower, figures.upper - at], 0)
    symbol = "triangle-left" if value < at else "triangle-right" if value > at else "circle"
    return go.Scatter(
        x=[at],
        y=[name],
        error_x={"array": [up], "arrayminus": [down], "width": 0, "color": colour},
        mode="markers+text",
        marker={"color": colour, "size": 12, "symbol": symbol},
        text=[shown(value)],
        textposition="top left" if value < 0 else "top right",
        hovertext=[f"{name}: {figures.text(shown)}"],
        hoverinfo="text",
        showlegend=False,
    )


def _by_row(
    figure: go.Figure, table: pd.DataFrame, *, x: str | None = None, top: int = 4
) -> go.Figure:
    figure.update_yaxes(range=[len(table) - 0.6, -0.8], type="category", showgrid=False)
    return styled(figure, x=x, height=75 + 44 * len(table)).update_layout(margin_t=top)
