"""The exceedance curve, and ranges by region."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from zicore.charts.text import plotly_text
from zicore.charts.theme import NEUTRAL, styled


def exceedance_curve(table: pd.DataFrame, colour: str, subject: str) -> go.Figure:
    """The chance of more than each total."""
    line = {"mode": "lines", "line_color": colour, "name": "Forecast"}
    table = table.iloc[max(int((table["chance"] > 0.999).sum()) - 2, 0) :]  # from where it falls
    figure = go.Figure(go.Scatter(x=table["claims"], y=table["chance"], **line))
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    if table["claims"].max() < 100 * table["claims"].min():
        return styled(figure.update_xaxes(tickformat=","), x=f"Total {subject}", y="Chance of more")
    figure.update_xaxes(type="log", dtick=1)
    return styled(figure, x=f"Total {subject} (log scale)", y="Chance of more")


def region_ranges(table: pd.DataFrame, colour: str, subject: str) -> go.Figure:
    """Each region's 90% range, with its mean and any observed count."""
    rows = np.arange(len(table))
    width = table["q95"] - table["q05"]
    bars = {"marker_color": colour, "opacity": 0.35, "orientation": "h", "name": "90% range"}
    figure = go.Figure(go.Bar(y=rows, x=width, base=table["q05"], hoverinfo="skip", **bars))
    figure.add_scatter(
        y=rows, x=table["mean"], mode="markers", marker_color=colour, name="Expected"
    )
    if table["observed"].notna().any():
        cross = {"color": NEUTRAL, "symbol": "x"}
        figure.add_scatter(
            y=rows, x=table["observed"], mode="markers", marker=cross, name="Observed"
        )
    names = [plotly_text(name) for name in table["name"]]
    figure.update_yaxes(tickvals=rows, ticktext=names, autorange="reversed")
    return styled(figure, x=f"{subject.capitalize()}")
