"""What drives the cost of a claim."""

import pandas as pd
import streamlit as st

from zicore.charts.losses import driver_chart
from zicore.charts.text import markdown, number
from zicore.charts.theme import model_colour
from zicore.fitting.amounts import TERMS
from zicore.fitting.fit import Fit
from zicore.labels import counted, money
from zicore.ui.shared.display import show_chart, show_table


def show_costs(fit: Fit) -> None:
    """The drivers beside every estimate. Nothing for a fit with no amounts."""
    if (amounts := fit.amounts) is None:
        return
    table = amounts.coefficients

    def written(column: str) -> pd.Series:
        """The first term is the cost, and the others are plain numbers."""
        cost = money(table[column].iloc[0], fit.currency)
        return table[column].map(lambda value: number(value, 2)).mask(table.index == 0, cost)

    st.subheader("What drives the cost of a claim?", anchor=False)
    claims = f"{counted(amounts.n_claims, 'claim')} in {counted(amounts.n_storms, 'storm')}"
    average = f"The average of {claims} was {money(amounts.average, fit.currency)}."
    st.markdown(markdown(f"{average} {amounts.prices.description}"))
    left, right = st.columns(2, gap="medium")
    with left:
        figure = driver_chart(amounts.drivers, model_colour(fit.spec))
        reading = "Right of the dashed line, each claim costs more. Bars are 95% intervals."
        show_chart(figure, amounts.drivers, reading, key="cost_drivers")
    with right:
        shown = {"Term": table["term"].map(TERMS), "Estimate": written("estimate")}
        shown["95% interval"] = written("lower") + " to " + written("upper")
        reading = "A spread of 0.3 means costs that typically differ by about 30%."
        show_table(pd.DataFrame(shown), reading, key="cost_terms", download=table, height="content")
