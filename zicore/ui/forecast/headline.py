"""The Forecast page's headline, and the past storms most like this one."""

import streamlit as st

from zicore.briefing import headline, past, report
from zicore.charts.text import markdown
from zicore.fitting.past import PastStorm
from zicore.forecasting.forecast import Forecast
from zicore.labels import shortened
from zicore.ui.shared.choices import is_on
from zicore.ui.shared.display import show_table


def show_headline(result: Forecast) -> None:
    """A card for the claims and one for the loss: low, central and high, and what came."""
    if result.is_training_storm:
        hint = "So agreement with what came is no test. Diagnostics has forecasts that are."
        st.badge(report.SEEN, color="orange", help=hint)
    for row in headline.rows(result):
        with st.container(border=True, gap="xsmall"):
            st.markdown(f"**{markdown(row.subject)}**")
            with st.container(horizontal=True, gap="xsmall", horizontal_alignment="distribute"):
                for (label, hint), text in zip(headline.MEANINGS.items(), row.figures, strict=True):
                    st.metric(label, markdown(shortened(text)), help=hint, width="content")
            if row.came:
                colour = "green" if row.side == "inside" else "orange"
                side = f" :{colour}-badge[{row.side} the range]" if row.side else ""
                st.markdown(f"What came: **{markdown(row.came)}**{side}")


def show_like_storms(result: Forecast, storms: tuple[PastStorm, ...]) -> None:
    """With their outcomes. A saved fit may have no `storms`."""
    if twin := past.of_the_same_days(result, storms):
        st.warning(markdown(twin))
    table = past.like_table(result, storms)
    if len(table):
        cells = past.like_cells(table, result.fit, in_us_units=is_on("us_units"))
        right = st.column_config.TextColumn(alignment="right")
        show_table(
            cells,
            past.LIKE_READING,
            key="like_storms",
            title="Past storms most like it",
            download=table,
            column_config=dict.fromkeys(cells.columns[1:], right),
        )
    elif not storms:
        st.info(markdown(f"{past.NO_PAST} {past.REMEDY}"))
