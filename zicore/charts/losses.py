"""Losses in charts and tables."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from zicore.charts.text import plotly_text
from zicore.charts.theme import REFERENCE, error_bars, styled, translucent
from zicore.evaluation.verdicts import Contest
from zicore.labels import money

_SUFFIXES = ("", "k", "m", "bn", "tn")


def loss_summary(contest: Contest, currency: str) -> pd.DataFrame:
    """A row of text for the model, and one for its baseline."""
    rows = [
        {
            "Model": name,
            "Expected": money(table["expected_loss"].sum(), currency),
            "Came": money(table["observed_loss"].sum(), currency),
            "Error (CRPS)": money(table["loss_crps"].mean(), currency),
            "In 90% range": f"{table['loss_covered'].mean():.0%}",
        }
        for name, table in ((contest.name, contest.ours), (contest.other, contest.theirs))
    ]
    return pd.DataFrame(rows)


def loss_curve(
    table: pd.DataFrame, colour: str, currency: str, layer: tuple[float, float] | None
) -> go.Figure:
    """The chance of a greater loss than each, with any layer shaded."""
    table = table[table["loss"] > 0]
    tips = [plotly_text(f"{c:.1%}: over {money(x, currency)}") for x, c in table.to_numpy()]
    line = {"mode": "lines", "line_color": colour, "name": "Forecast", "hoverinfo": "text"}
    figure = go.Figure(go.Scatter(x=table["loss"], y=table["chance"], hovertext=tips, **line))
    low, high = table["loss"].min(), table["loss"].max()
    if layer and layer[0] < high and sum(layer) > low:
        left, right, top = max(layer[0], low), min(sum(layer), high), table["chance"].max()
        fill = {"fill": "toself", "fillcolor": translucent(colour), "mode": "none"}
        figure.add_scatter(x=[left, left, right, right], y=[0, top, top, 0], name="Layer", **fill)
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    figure.update_xaxes(_money_axis(low, high, currency))
    return styled(figure, x="The storm's loss (log scale)", y="Chance of more")


def storm_loss_chart(table: pd.DataFrame, colour: str, currency: str) -> go.Figure:
    """Each storm's observed loss beside its expected one and its 90% range. Small ones sit at the
    edge.
    """
    columns = ["expected_loss", "observed_loss", "loss_q05", "loss_q95"]
    high = max(table[columns].to_numpy().max(), 10)
    sizes = table[columns[:2]].to_numpy()
    low = max(sizes[sizes > 0].min(initial=high) / 2, high / 1e6)
    expected, observed, lower, upper = (table[name].clip(lower=low) for name in columns)
    tips = [
        f"{plotly_text(row.name)}<br>"
        + plotly_text(
            f"Expected {money(row.expected_loss, currency)} ({money(row.loss_q05, currency)} to "
            f"{money(row.loss_q95, currency)}), and it cost {money(row.observed_loss, currency, 3)}"
        )
        for row in table.itertuples()
    ]
    bars = error_bars(expected, lower, upper, color=translucent(colour, 0.35), thickness=1)
    marks = {"mode": "markers", "marker_color": colour, "name": "A storm, with its 90% range"}
    figure = go.Figure(
        go.Scatter(x=expected, y=observed, error_x=bars, hovertext=tips, hoverinfo="text", **marks)
    )
    figure.add_scatter(x=[low, high], y=[low, high], mode="lines", line=REFERENCE, name="Equal")
    axis = _money_axis(low, high, currency)
    figure.update_layout(xaxis=axis, yaxis=axis)
    return styled(figure, x="Loss expected", y="Loss that came")


def driver_chart(table: pd.DataFrame, colour: str) -> go.Figure:
    """Each driver's factor on the cost of a claim, with its interval."""
    bars = error_bars(table["factor"], table["lower"], table["upper"], color=colour)
    marks = {"mode": "markers", "marker": {"color": colour, "size": 10}, "name": "95% interval"}
    figure = go.Figure(go.Scatter(x=table["factor"], y=table["driver"], error_x=bars, **marks))
    figure.add_vline(1, line=REFERENCE)
    figure.update_layout(xaxis_hoverformat=".2f", yaxis_autorange="reversed")
    return styled(figure, x="× the cost of a claim", height=110 + 45 * len(table))


def _money_axis(low: float, high: float, currency: str) -> dict[str, object]:
    """A log axis with ticks such as $10k."""
    low, high = (low, high) if 0 < low <= high else (1, 10)
    powers = range(max(int(np.log10(low)), 0), min(int(np.log10(high)) + 1, 3 * len(_SUFFIXES)))
    steps = (1, 2, 5) if high < 100 * low else (1,)
    ticks = {
        step * 10.0**p: f"{currency}{step * 10 ** (p % 3)}{_SUFFIXES[p // 3]}"
        for p in powers
        for step in steps
    }
    return {
        "type": "log",
        "range": np.log10([low / 1.3, high * 1.3]).tolist(),
        "tickvals": list(ticks),
        "ticktext": [plotly_text(text) for text in ticks.values()],
    }
