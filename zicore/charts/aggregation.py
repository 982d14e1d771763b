"""Charts against the level, from fine to coarse: scores, skill, coefficients and lost variation.

A point's x, once rounded, is its level's position in `levels`, so a click can choose the level.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from zicore.charts.scales import RAMPS
from zicore.charts.text import number, plotly_text
from zicore.charts.theme import (
    HIGHLIGHT,
    NEUTRAL,
    REFERENCE,
    error_bars,
    model_colour,
    styled,
    translucent,
)
from zicore.evaluation.intervals import Interval
from zicore.levels.level import Level

SHORT = {"community": "Community", "region": "Region", "polygons": "Polygons"}
SYMBOLS = ("circle", "diamond", "square")
SHIFTS = (-0.12, 0.0, 0.12)  # so that models with equal scores do not hide each other
PANELS_ACROSS = 3
LEVEL_AXIS = "Level fitted at, from fine to coarse"


def score_chart(
    table: pd.DataFrame, levels: Sequence[Level], chosen: Level, *, y: str
) -> go.Figure:
    """Each model's `value` of one score. Every row must be scored on the same outcomes."""
    figure = go.Figure()
    for index, (_, rows) in enumerate(table.groupby("model", sort=False)):
        values = rows.assign(lower=np.nan, upper=np.nan)  # the limits are those of `skill`
        line = _line(values, "value", lambda value: number(value, 4), levels, index, SHIFTS[index])
        figure.add_trace(line.update(error_y=None))
    return styled(_by_level(figure, levels, chosen), x=LEVEL_AXIS, y=y, height=350)


def folded(figure: go.Figure, name: str) -> go.Figure:
    """Hide the line of this name until its entry in the legend is clicked."""
    return figure.update_traces(visible="legendonly", selector={"name": name})


def lift_chart(table: pd.DataFrame, levels: Sequence[Level], chosen: Level) -> go.Figure:
    """Each model's lift, above the line of counting homes."""
    figure = score_chart(table, levels, chosen, y="× counting homes (lift)")
    label = {"text": "Counting homes", "textposition": "start", "font": {"size": 12}}
    return figure.add_hline(1, line=REFERENCE, label=label)


def skill_chart(
    table: pd.DataFrame, levels: Sequence[Level], chosen: Level, *, y: str
) -> go.Figure:
    """The `skill` against each baseline, with its interval from `lower` to `upper`."""
    figure = go.Figure()
    baselines = table[table["is_baseline"]].groupby("model", sort=False)
    for index, (model, rows) in enumerate(baselines, start=1):
        line = _line(rows, "skill", "{:+.1%}".format, levels, index, 0.2 * index - 0.3)
        figure.add_trace(line.update(name=f"vs {model}"))
    figure.add_hline(0, line={"color": NEUTRAL, "width": 1}).update_yaxes(tickformat=",.0%")
    return styled(_by_level(figure, levels, chosen), x=LEVEL_AXIS, y=y, height=350)


def coefficient_chart(
    table: pd.DataFrame, levels: Sequence[Level], chosen: Level, name: Callable[[str], str]
) -> go.Figure:
    """A panel for each term. An estimate with no interval would flatten it, and is left out."""
    terms = list(dict.fromkeys(table["term"]))
    across = min(PANELS_ACROSS, len(terms))
    down = -(-len(terms) // across)
    height = 110 + 160 * down
    figure = make_subplots(
        down,
        across,
        shared_xaxes=True,
        subplot_titles=[plotly_text(name(term)) for term in terms],
        horizontal_spacing=0.07,
        vertical_spacing=40 / height,
    )
    figure.update_annotations(font_size=13)
    models = list(dict.fromkeys(table["model"]))
    sure = table.assign(estimate=table["estimate"].where(np.isfinite(table["lower"])))
    for (model, term), rows in sure.groupby(["model", "term"], sort=False):
        index, (row, column) = models.index(model), divmod(terms.index(term), across)
        shift = 0.25 * (index - (len(models) - 1) / 2)
        line = _line(rows, "estimate", number, levels, index, shift)
        line.update(marker_size=6, line_width=1, legendgroup=model, showlegend=term == terms[0])
        figure.add_trace(line, row + 1, column + 1)
    figure.update_yaxes(zeroline=True, zerolinecolor=NEUTRAL)
    for panel in range(max(len(terms) - across, 0), len(terms)):  # the lowest of each column
        figure.update_xaxes(showticklabels=True, row=panel // across + 1, col=panel % across + 1)
    styled(_by_level(figure, levels, chosen), height=height)
    return figure.update_layout(margin_t=60, legend={"yref": "container", "y": 1, "yanchor": "top"})


def loss_chart(
    table: pd.DataFrame, levels: Sequence[Level], chosen: Level, name: Callable[[str], str]
) -> go.Figure:
    """`averaging_loss` as a grid of percentages: a row for each term, a column for each level."""
    terms = list(dict.fromkeys(table["term"]))
    shares = table.pivot(index="term", columns="level", values="within_storm")
    shares = shares.reindex(index=terms, columns=[level.name for level in levels])
    heat = go.Heatmap(
        z=shares.to_numpy(),
        x=list(range(len(levels))),
        y=[plotly_text(name(term)) for term in terms],
        zmin=0,
        zmax=1,
        colorscale=RAMPS["weather"],
        colorbar={"tickformat": ".0%", "thickness": 10, "title": "Removed", "outlinewidth": 0},
        text=shares.map(lambda share: "" if np.isnan(share) else f"{share:.0%}").to_numpy(),
        texttemplate="%{text}",
        hovertemplate="%{y}: %{z:.1%} removed<extra></extra>",
        hoverongaps=False,
        xgap=2,
        ygap=2,
    )
    figure = _by_level(go.Figure(heat), levels, chosen, layer="above")
    figure.update_shapes(fillcolor="rgba(0,0,0,0)", line={"color": HIGHLIGHT, "width": 2})
    figure.update_xaxes(tickangle=None)
    figure.update_yaxes(autorange="reversed", type="category", showgrid=False)
    return styled(figure, x="Level, from fine to coarse", height=max(130 + 28 * len(terms), 220))


def _line(
    rows: pd.DataFrame,
    column: str,
    shown: Callable[[float], str],
    levels: Sequence[Level],
    index: int,
    shift: float,
) -> go.Scatter:
    """One model's `column` at each level, with bars from `lower` to `upper`."""
    names, model, values = [level.name for level in levels], rows["model"].iloc[0], rows[column]
    tips = [Interval(*row).text(shown) for row in rows[[column, "lower", "upper"]].to_numpy(float)]
    return go.Scatter(
        x=[names.index(name) + shift for name in rows["level"]],
        y=values.tolist(),
        error_y=error_bars(values, rows["lower"], rows["upper"], thickness=1.2),
        name=model,
        mode="lines+markers",
        line={"color": model_colour(model), "width": 2},
        marker={"size": 9, "symbol": SYMBOLS[index % len(SYMBOLS)]},
        unselected={"marker": {"opacity": 1}},
        hovertext=[
            f"{model}<br>{plotly_text(label)}: {tip}"
            for label, tip in zip(rows["label"], tips, strict=True)
        ],
        hoverinfo="text",
    )


def _by_level(
    figure: go.Figure, levels: Sequence[Level], chosen: Level, *, layer: str = "below"
) -> go.Figure:
    """Name the levels along the x axis, and shade the chosen one."""
    ticks = [
        f"{level.size_km:g} km" if level.kind == "grid" else SHORT.get(level.kind, level.label)
        for level in levels
    ]
    figure.update_xaxes(
        tickvals=list(range(len(levels))),
        ticktext=ticks,
        tickangle=-45,
        range=[-0.55, len(levels) - 0.45],
        showgrid=False,
        zeroline=False,
    )
    if chosen in levels:
        at, shade = levels.index(chosen), translucent(HIGHLIGHT, 0.13)
        figure.add_vrect(at - 0.5, at + 0.5, fillcolor=shade, line_width=0, layer=layer)
    return figure
