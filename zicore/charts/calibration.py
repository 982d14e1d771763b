"""Charts of calibration. Each table has a `model` column, and the first model gets the band."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from zicore.charts.text import number, plotly_text
from zicore.charts.theme import NEUTRAL, REFERENCE, model_colour, styled, translucent
from zicore.labels import counted, value_figure

SHORTEST_LINE = 0.02  # of an axis: a shorter curve would not show


def pit_histogram(table: pd.DataFrame, *, of: str) -> go.Figure:
    """Bars of `density` between `from` and `to`."""
    figure = go.Figure()
    for name, colour, rows in _models(table):
        middles = (rows["from"] + rows["to"]) / 2
        figure.add_bar(x=middles, y=rows["density"], name=name, marker_color=colour)
    first = next(_models(table))[2]
    edges = first[["from", "to"]].to_numpy().ravel()
    _band(figure, np.r_[edges, edges[::-1]], np.repeat(_around(first), 2))
    figure.add_hline(1, line=REFERENCE)
    figure.update_layout(xaxis_tickformat=".0%", yaxis_hoverformat=".2f", bargap=0.25)
    return styled(figure, x=f"Where the {of} fell in its forecast", y="Times as often as it should")


def expected_chart(table: pd.DataFrame) -> go.Figure:
    """`observed` against `expected` claims in classes of storms, on axes that show 0 and 10⁶."""
    figure, first = go.Figure(), next(_models(table))[2]
    along = np.log1p(first["expected"].to_numpy())
    _band(figure, np.r_[along, along[::-1]], np.log1p(_around(first)))
    for name, colour, rows in _models(table):
        figure.add_scatter(
            x=np.log1p(rows["expected"]),
            y=np.log1p(rows["observed"]),
            name=name,
            mode="markers",
            marker={"color": colour, "size": 9},
            hovertext=[
                f"{name}<br>{counted(row.storms, 'storm')}: {number(row.expected)} claims "
                f"expected, {row.observed:,.0f} came"
                for row in rows.itertuples()
            ],
            hoverinfo="text",
        )
    # A runaway rival may leave the frame.
    shown = np.log1p(first[["expected", "observed", "lower", "upper"]].to_numpy(float))
    ends = [shown.min() - 0.4, shown.max() + 0.4]
    ticks = np.r_[0, 10.0 ** np.arange(1, 16)][:: 1 + int((ends[1] - ends[0]) / 12)]
    labels = [f"{tick:,.0f}" for tick in ticks]
    axis = {"range": ends, "tickvals": np.log1p(ticks), "ticktext": labels, "zeroline": False}
    figure.add_shape(type="line", x0=0, y0=0, x1=ends[1], y1=ends[1], line=REFERENCE)
    figure.update_layout(xaxis=axis, yaxis=axis)
    return styled(figure, x="Claims expected", y="Claims that came")


def pit_quantiles(table: pd.DataFrame) -> go.Figure:
    """The PIT's quantiles against the uniform's."""
    figure, first = go.Figure(), next(_models(table))[2]
    _band(figure, _around(first), np.r_[first["pit"], first["pit"][::-1]])
    for name, colour, rows in _models(table):
        figure.add_scatter(
            x=rows["uniform"], y=rows["pit"], name=name, line_color=colour, mode="lines"
        )
    return _on_unit_square(figure, "Share of storms", "Fell below this point of their forecast")


def reliability_curve(
    table: pd.DataFrame, x: str = "Forecast chance of no claims", y: str = "Storms that had none"
) -> go.Figure:
    """`observed` against `forecast`: a line if the table has a band, else a dot for each bin."""
    figure, first = go.Figure(), next(_models(table))[2]
    if has_band := "lower" in table:
        _band(figure, np.r_[first["forecast"], first["forecast"][::-1]], _around(first))
    for name, colour, rows in _models(table):
        figure.add_scatter(
            x=rows["forecast"],
            y=rows["observed"],
            name=name,
            mode="lines" if has_band and np.ptp(rows["forecast"]) > SHORTEST_LINE else "markers",
            line_color=colour,
            marker={"color": colour, "size": 9},
        )
    return _on_unit_square(figure, x, y)


def rootogram(table: pd.DataFrame) -> go.Figure:
    """Observed and expected frequencies of each `count`, on a square-root scale."""
    first = next(_models(table))[2]
    figure = _observed_and_expected(table, first["count"], np.sqrt)
    ticks = np.array([0, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000])
    ticks = ticks[(ticks == 0) | (ticks > first["observed"].max() / 150)]
    figure.update_yaxes(tickvals=np.sqrt(ticks), ticktext=[f"{tick:,}" for tick in ticks])
    return styled(figure, x="Claims in a region", y="Regions (square-root scale)")


def covariate_chart(table: pd.DataFrame, label: str) -> go.Figure:
    """Observed and expected claims in the bins of one covariate."""
    values = next(_models(table))[2]["value"]
    written = [values.map(partial(value_figure, digits=digits)) for digits in range(3, 10)]
    ticks = next((each for each in written if each.is_unique), written[-1])
    figure = _observed_and_expected(table, ticks, np.asarray)
    return styled(figure, x=f"{plotly_text(label)}, mean over a region", y="Claims")


def _observed_and_expected(
    table: pd.DataFrame, x: pd.Series, scale: Callable[..., object]
) -> go.Figure:
    hover = "%{customdata:,.1~f}"
    observed = next(_models(table))[2]["observed"]
    figure = go.Figure(go.Bar(x=x, y=scale(observed), customdata=observed, name="Observed"))
    figure.update_traces(marker_color=translucent(NEUTRAL, 0.6))
    for name, colour, rows in _models(table):
        expected = rows["expected"]
        figure.add_scatter(
            x=x,
            y=scale(expected),
            customdata=expected,
            name=name,
            line_color=colour,
            mode="lines+markers",
        )
    return figure.update_traces(hovertemplate=hover).update_xaxes(type="category")


def _models(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for name, rows in table.groupby("model", sort=False):
        yield name, model_colour(name), rows


def _around(rows: pd.DataFrame) -> np.ndarray:
    """Out along a band's lower edge, and back along its upper one."""
    return np.r_[rows["lower"], rows["upper"][::-1]]


def _band(figure: go.Figure, x: np.ndarray, y: np.ndarray) -> None:
    fill = {"fill": "toself", "fillcolor": translucent(NEUTRAL, 0.28), "mode": "none"}
    figure.add_scatter(x=x, y=y, name="95% band", hoverinfo="skip", legendrank=2000, **fill)


def _on_unit_square(figure: go.Figure, x: str, y: str) -> go.Figure:
    figure.add_shape(type="line", x0=0, y0=0, x1=1, y1=1, line=REFERENCE)
    axis = {"range": [-0.03, 1.03], "tickformat": ".0%"}
    return styled(figure.update_layout(xaxis=axis, yaxis=axis), x=x, y=y)
