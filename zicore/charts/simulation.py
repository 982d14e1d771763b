"""Charts of the simulation study."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from zicore.charts.theme import HIGHLIGHT, NEUTRAL, model_colour, styled, translucent

PARAMETERS = {
    "eta0": "Claim-free odds (η₀)",
    "eta1": "Claim-free slope (η₁)",
    "beta1": "Closeness slope (β₁)",
    "beta2": "Storm slope (β₂)",
    "gamma": "Baseline rate (γ)",
    "psi": "Storm variance (ψ)",
}
OURS = model_colour("published")


def pattern_chart(claims: pd.DataFrame, counts: np.ndarray | None) -> go.Figure:
    """One storm's claims (east, north), under a grid with `counts` by (column, row)."""
    marker = {"color": translucent(OURS, 0.6), "size": 6}
    figure = go.Figure(
        go.Scatter(
            x=claims["east"], y=claims["north"], mode="markers", marker=marker, name="A claim"
        )
    )
    b = 1 if counts is None else len(counts)
    for edge in np.linspace(0, 1, b + 1):
        line = {"type": "line", "line": {"color": NEUTRAL, "width": 1}}
        figure.add_shape(x0=edge, x1=edge, y0=0, y1=1, **line)
        figure.add_shape(x0=0, x1=1, y0=edge, y1=edge, **line)
    if counts is not None:
        column, row = (np.indices(counts.shape).reshape(2, -1) + 0.5) / b
        font = {"color": HIGHLIGHT, "size": 18, "weight": "bold"}
        figure.add_scatter(
            x=column, y=row, text=counts.ravel(), mode="text", textfont=font, name="Region's count"
        )
    axis = {"range": [-0.01, 1.01], "showgrid": False, "zeroline": False, "constrain": "domain"}
    figure.update_layout(xaxis=axis, yaxis=axis | {"scaleanchor": "x"})
    return styled(figure, x="East (unit square)", y="North").update_traces(hoverinfo="skip")


def measure_chart(summary: pd.DataFrame, measure: str, *, ideal: float, title: str) -> go.Figure:
    """One measure of `summarise` for each parameter, with the paper's figure where it has one."""
    names = summary["name"].map(PARAMETERS)
    margin = 1.96 * summary[f"{measure}_mc"]
    above = margin.clip(upper=1 - summary[measure]) if measure == "coverage" else margin
    figure = go.Figure(
        go.Scatter(
            x=summary[measure],
            y=names,
            error_x={"array": above, "arrayminus": margin, "width": 0},
            mode="markers",
            marker={"color": OURS, "size": 10},
            name="This study",
        )
    )
    if f"paper_{measure}" in summary:
        marker = {"color": HIGHLIGHT, "size": 9, "symbol": "diamond-open", "line_width": 2}
        figure.add_scatter(
            x=summary[f"paper_{measure}"], y=names, mode="markers", marker=marker, name="The paper"
        )
    figure.add_vline(ideal, line={"color": NEUTRAL, "dash": "dash"})
    figure.update_layout(xaxis_tickformat="~%", xaxis_hoverformat=".1%")
    return styled(figure, x=title, height=290).update_yaxes(autorange="reversed")


def iterations_chart(table: pd.DataFrame) -> go.Figure:
    """Box plots of `iterations` by `level`."""
    boxes = go.Box(x=table["level"], y=table["iterations"], marker_color=OURS, name="Plain EM")
    return styled(
        go.Figure(boxes.update(showlegend=False)), x="Grouping", y="Iterations"
    ).update_yaxes(rangemode="tozero")
