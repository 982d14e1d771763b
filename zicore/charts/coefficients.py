"""A fit in pictures: its effects with their intervals, and the climb of its objective."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from zicore.charts.text import number, plotly_text
from zicore.charts.theme import HIGHLIGHT, NEUTRAL, error_bars, model_colour, styled, translucent
from zicore.labels import value_figure

ROW_HEIGHT = 34
LOWEST_CURVE = 3.0  # in logs: a rate of a twentieth is as good as none
LADDERS = (
    [10.0**power for power in range(-6, 7)],
    [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50],
    [0.5, 0.7, 1, 1.5, 2, 3],
    [0.8, 0.9, 1, 1.1, 1.25],
)
SYMBOLS = ("circle", "diamond")


def times(ratio: float) -> str:
    """Such as "× 2.4", with a third digit where two would say "× 1"."""
    return f"× {number(ratio, 3 if 0.95 < ratio < 1.2 else 2)}"


def coefficient_plot(table: pd.DataFrame, name: Callable[[str], str], *, x: str) -> go.Figure:
    """Estimates and intervals from `Fit.coefficients`, with a `model` column added."""
    labels = table["term"].map(name)
    labels = labels.where(table.groupby(labels)["term"].transform("nunique") == 1, table["term"])
    return _interval_plot(table.assign(term=labels), x, number)


def ratio_plot(table: pd.DataFrame, *, x: str) -> go.Figure:
    """Each `model`'s `ratio` for each `change`. Halving lies as far from 1 as doubling."""
    logs = np.log(table.filter(["ratio", "lower", "upper", "true"]).astype(float))
    table = table.assign(term=table["change"], estimate=logs.pop("ratio"), **logs)
    figure = _interval_plot(table, x, lambda log: times(np.exp(log)))
    ticks = _ratio_ticks(*figure.layout.xaxis.range)
    return figure.update_xaxes(tickvals=np.log(ticks), ticktext=[f"× {t:g}" for t in ticks])


def curve_plot(table: pd.DataFrame, *, x: str) -> go.Figure:
    """One column's rows of `rate_curves` for each `model`. The first has its band."""
    figure, models = go.Figure(), table.groupby("model", sort=False)
    first = table[table["model"] == table["model"].iloc[0]]
    fill = translucent(model_colour(first["model"].iloc[0]))
    edge = {"x": first["value"], "mode": "lines", "line_width": 0, "showlegend": False}
    figure.add_scatter(y=first["upper"], hoverinfo="skip", **edge)
    figure.add_scatter(y=first["lower"], hoverinfo="skip", fill="tonexty", fillcolor=fill, **edge)
    for index, (model, part) in enumerate(models):
        figure.add_scatter(
            x=part["value"],
            y=part["rate"],
            mode="lines",
            name=model,
            line={"color": model_colour(model), "dash": "dot" if index else "solid"},
            hovertext=[value_figure(value, 3) for value in part["value"]],
            hovertemplate="× %{y:.3~g} claims at %{hovertext}",
        )
    rates = np.log(first["rate"].to_numpy(float))
    low, high = max(rates.min(), -LOWEST_CURVE) - 0.4, rates.max() + 0.4
    ticks = _ratio_ticks(low, high)
    figure.update_yaxes(
        type="log",
        range=[low / np.log(10), high / np.log(10)],
        tickvals=ticks,
        ticktext=[f"× {tick:g}" for tick in ticks],
    )
    figure.update_layout(legend_traceorder="normal")
    return styled(figure, x=plotly_text(x), y="× claims", height=260)


def _ratio_ticks(low: float, high: float) -> list[float]:
    """Round ratios between two natural logarithms."""
    for ladder in LADDERS:
        if len(ticks := [tick for tick in ladder if low <= np.log(tick) <= high]) >= 3:
            return ticks
    return [float(f"{tick:.3g}") for tick in np.exp([low / 2, 0, high / 2])]


def _interval_plot(table: pd.DataFrame, x: str, shown_as: Callable[[float], str]) -> go.Figure:
    """A term that ran off would flatten the others, so it is an open arrow at the edge."""
    terms = list(dict.fromkeys(table["term"]))
    sure = np.isfinite(table["lower"]) & np.isfinite(table["upper"])
    ends = table.loc[sure, ["lower", "upper"]] if sure.any() else table[["estimate"]]
    truths = table.dropna(subset="true") if "true" in table else table.iloc[:0].assign(true=0.0)
    low = min(ends.min().min(), 0, *truths["true"])
    high = max(ends.max().max(), 0, *truths["true"])
    pad = 0.06 * (high - low) or 1.0
    figure = go.Figure()
    models = table.assign(sure=sure).groupby("model", sort=False)
    for index, (model, part) in enumerate(models):
        shown = part["estimate"].clip(low - pad, high + pad)
        symbols = np.select(
            [part["sure"], shown < part["estimate"], shown > part["estimate"]],
            [SYMBOLS[index % 2], "triangle-right-open", "triangle-left-open"],
            f"{SYMBOLS[index % 2]}-open",
        )
        figure.add_scatter(
            x=shown,
            y=[terms.index(term) + 0.3 * (index - (len(models) - 1) / 2) for term in part["term"]],
            error_x=error_bars(part["estimate"], part["lower"], part["upper"], thickness=2),
            mode="markers",
            name=model,
            marker={"color": model_colour(model), "size": 8, "symbol": symbols},
            hovertext=[_hover(row, shown_as) for _, row in part.iterrows()],
            hoverinfo="text",
        )
    if len(truths):
        figure.add_scatter(
            x=truths["true"],
            y=[terms.index(term) - 0.15 * (len(models) - 1) for term in truths["term"]],
            mode="markers",
            name="True value",
            marker={"symbol": "line-ns-open", "size": 15, "color": HIGHLIGHT, "line_width": 2.5},
            hovertext=[f"True value: {shown_as(value)}" for value in truths["true"]],
            hoverinfo="text",
        )
    figure.add_vline(0, line={"color": NEUTRAL, "width": 1})
    figure.update_xaxes(range=[low - 2 * pad, high + 2 * pad], showgrid=True)
    figure.update_yaxes(
        tickvals=list(range(len(terms))),
        ticktext=[plotly_text(term) for term in terms],
        range=[len(terms) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )
    return styled(figure, x=x, height=90 + ROW_HEIGHT * max(len(terms), 4))


def trace_table(traces: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """Each model's objective, by iteration."""
    rows = [(model, *step) for model, trace in traces.items() for step in enumerate(trace)]
    return pd.DataFrame(rows, columns=["model", "iteration", "objective"])


def trace_plot(table: pd.DataFrame, *, penalised: bool) -> go.Figure:
    """`trace_table` as lines."""
    figure = go.Figure()
    for model, part in table.groupby("model", sort=False):
        figure.add_scatter(
            x=part["iteration"],
            y=part["objective"],
            mode="lines+markers" if len(part) < 60 else "lines",
            name=model,
            line_color=model_colour(model),
        )
    figure.update_yaxes(tickformat=",~f")
    y = "Penalised log-likelihood" if penalised else "Log-likelihood"
    return styled(figure, x="EM iteration", y=y)


def _hover(row: pd.Series, shown_as: Callable[[float], str]) -> str:
    interval = row["note"] or f"95%: {shown_as(row['lower'])} to {shown_as(row['upper'])}"
    return f"{row['model']}<br>{plotly_text(row['term'])}: {shown_as(row['estimate'])} ({interval})"
