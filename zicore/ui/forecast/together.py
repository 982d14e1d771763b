"""The Forecast page for several storms together: their claims and losses added up by region."""

import pandas as pd
import streamlit as st

from zicore.briefing import report
from zicore.charts import overlays
from zicore.charts.text import markdown, number
from zicore.evaluation.description import storm_table
from zicore.findings import warnings_of
from zicore.fitting.fit import Fit
from zicore.forecasting.together import together
from zicore.labels import counted, money
from zicore.ui.forecast import regions
from zicore.ui.forecast.intensity import Rates
from zicore.ui.shared.background import background
from zicore.ui.shared.display import show_figures, show_table
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import fit_parts, made_with
from zicore.ui.shared.view import View

Column = st.column_config


def show_together(view: View, fit: Fit, shade: str) -> None:
    """One map for all the viewed storms, beside each storm's own total."""
    result = background(
        "together",
        (view.data.fingerprint, fit, view.level, view.storm_ids),
        lambda job: together(fit, view.data, view.level, view.storm_ids, progress=job.progress),
        label="Forecasting each storm",
    )
    if result is None:
        return
    storms = _storms(view, fit, result.storms)
    findings = [*result.findings, *warnings_of([*view.data.findings, *fit.findings])]
    made_with(view.storms_name, *fit_parts(fit), findings=findings)
    (summed, shapes), side = view.mapped(result.regions), st.container()
    if overlays.drawable(shapes):
        left, side = st.columns(2, gap="medium")
        with left:
            regions.region_map(Rates.by_region(summed, fit), shapes, shade, key="together")
    seen = storms.dropna(subset="observed")
    inside = seen["observed"].between(seen["q05"], seen["q95"]).sum()
    with side:
        show_figures(
            {
                "Expected claims": number(storms["mean"].sum()),
                "Observed": number(storms["observed"].sum(min_count=1), 1),
                "In range": (f"{inside:,} of {len(seen):,}", "Storms inside their 90% range."),
            }
        )
        if fit.amounts:
            losses = {"Expected loss": money(storms["loss_mean"].sum(), fit.currency)}
            if "observed_loss" in storms:
                came = money(storms["observed_loss"].sum(min_count=1), fit.currency, 3)
                losses["Observed loss"] = came
            show_figures(losses)
            st.caption(markdown(report.loss_caveat(fit)))
        reading = "Choose one storm for what-ifs, adjusters and exports."
        if result.parameter_uncertainty:
            reading += " The fit saw few storms, so the ranges allow for the estimates' errors."
        if trained := len(set(view.storm_ids) & set(fit.storm_ids)):
            reading += f" The model was fitted to {trained:,} of these, so they are no test of it."
        if unseen := len(storms) - len(seen):
            reading += f" Observed claims leave out {counted(unseen, 'storm')} with none known."
        shown = storms[["name", "mean"]].assign(
            range=regions.range_texts(storms),
            observed=storms["observed"],
            **regions.loss_columns(storms, fit.currency),
            seen=storms["seen_by_fit"],
        )
        show_table(
            shown,
            reading,
            key="together_storms",
            download=storms,
            column_config={
                "name": "Storm",
                "mean": Column.NumberColumn("Expected", format=regions.mean_format(storms)),
                "range": "90% range",
                regions.loss_label(fit.currency): Column.NumberColumn(format="%,.0f"),
                "seen": "Seen by the fit",
                "observed": Column.NumberColumn("Observed", format="%,.0f"),
            },
        )
    show_findings(findings)


def _storms(view: View, fit: Fit, totals: pd.DataFrame) -> pd.DataFrame:
    table = storm_table(view.data).set_index("storm_id").loc[totals.index]
    if fit.amounts and "loss" in table:
        factors = fit.amounts.prices.factors(table.reset_index())
        totals = totals.assign(observed_loss=table["loss"] * factors)
    table = table[["name"]].join(totals).assign(observed=table["claims"])
    table["seen_by_fit"] = table.index.isin(fit.storm_ids)
    return table.sort_values("mean", ascending=False).rename_axis("storm_id").reset_index()
