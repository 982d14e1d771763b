"""The Diagnostics page's track record: the worst past storms, forecast beside outcome."""

import numpy as np
import pandas as pd
import streamlit as st

from zicore.briefing import past
from zicore.charts.text import for_analysts, markdown
from zicore.evaluation.record import recorded, with_record
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import cached_fit
from zicore.labels import money, money_range, shortened
from zicore.spans import Span, claims_text
from zicore.ui.shared.background import background
from zicore.ui.shared.display import show_table
from zicore.ui.shared.jobs import Job
from zicore.ui.shared.view import View

MARKS = {"inside": "Inside", "above": "▲ Above", "below": "▼ Below"}


def show_record(view: View) -> None:
    """That which the Forecast page's briefings sum up."""
    data, level, spec, training = view.data, view.level, view.spec, view.record_storms

    def work(job: Job[Fit]) -> Fit:
        return with_record(cached_fit(data, level, spec, training), data, progress=job.progress)

    key = data.fingerprint, level, spec, training
    if (fit := background("record", key, work, label="Testing on past storms")) is None:
        return
    if (table := past.record_table(fit)).empty:
        return
    st.subheader("The worst past storms", anchor=False)
    st.markdown(markdown(past.record_line(fit)))
    shown = table[["name"]].rename(columns={"name": "Storm"}).join(_texts(table, "claims"))
    if fit.amounts:
        shown = shown.join(_texts(table, "loss", fit.currency))
    right = st.column_config.TextColumn(alignment="right")
    show_table(
        shown,
        f"{_fits(fit)} {past.record_caveat(fit)}",
        key="record",
        download=table,
        column_config=dict.fromkeys(shown.columns[1:], right),
        row_height=28,
    )
    for storm in recorded(fit.past):
        if storm.untested:
            st.warning(markdown(f"{storm.label} was not tested. {for_analysts(storm.untested)}"))


def _texts(table: pd.DataFrame, of: str, currency: str = "") -> pd.DataFrame:
    rows, title = [], of.capitalize()
    for came, *ends in table[[of, f"{of}_low", f"{of}_central", f"{of}_high"]].to_numpy(float):
        span = Span(*ends)
        central, low, high, outcome = map(claims_text, (span.central, span.low, span.high, came))
        texts: list[str | None] = [central, f"{low} to {high}", outcome, MARKS[span.side_of(came)]]
        if of == "loss":
            between = money_range(span.low, span.high, currency)
            texts[:3] = map(
                shortened, (money(span.central, currency), between, money(came, currency, 3))
            )
        if np.isnan(span.low):
            texts[0] = texts[1] = texts[3] = None
        if np.isnan(came):
            texts[2] = texts[3] = None
        rows.append(texts)
    columns = f"{title} forecast", f"Range of {of}", f"{title} that came", f"{title} vs range"
    return pd.DataFrame(rows, columns=columns)


def _fits(fit: Fit) -> str:
    others = "the other storms that you chose to train on"
    if fit.n_storms >= len(fit.past):
        others = "all the other storms"
    return (
        f"Each is forecast by a fit to {others}, so figures can differ from those of the split's "
        "one fit, which the verdict, the checks and a past storm's Forecast page use."
    )
