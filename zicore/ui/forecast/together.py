"""The Forecast page for several storms together: their claims added up by region."""

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import overlays
from zicore.charts.text import number
from zicore.evaluation.description import storm_table
from zicore.findings import warnings_of
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import Prediction, predict
from zicore.forecasting.laws import total_with_uncertainty
from zicore.labels import counted
from zicore.ui.forecast import regions
from zicore.ui.forecast.intensity import Rates
from zicore.ui.shared.display import show_figures, show_table
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import fit_parts, made_with
from zicore.ui.shared.view import View

Column = st.column_config


def show_together(view: View, fit: Fit, shade: str) -> None:
    """One map for all the viewed storms, beside each storm's own total."""
    prediction = predict(fit, view.data, view.level, storms=view.storm_ids)
    each = prediction.regions
    if fit.holds_to_homes:
        each = each.assign(mean=each[["mean", "n_exposure"]].min(axis="columns"))
    storms = _storms(view, fit, prediction, each.groupby("storm_id", sort=False)["mean"].sum())
    summed = each.groupby(["region", "name"], as_index=False)[
        ["n_exposure", "mean", "observed"]
    ].sum(min_count=1)
    findings = [*prediction.findings, *warnings_of([*view.data.findings, *fit.findings])]
    made_with(view.storms_name, *fit_parts(fit), findings=findings)
    shapes, side = view.shapes(summed["region"]), st.container()
    if overlays.drawable(shapes):
        left, side = st.columns(2, gap="medium")
        with left:
            regions.region_map(Rates.by_region(summed), shapes, shade, key="together")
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
        reading = "Choose one storm for what-ifs, adjusters and exports."
        if fit.has_few_storms:
            reading += " The fit saw few storms, so the ranges allow for the estimates' errors."
        if trained := len(set(view.storm_ids) & set(fit.storm_ids)):
            reading += f" The model was fitted to {trained:,} of these, so they are no test of it."
        if unseen := len(storms) - len(seen):
            reading += f" Observed claims leave out {counted(unseen, 'storm')} with none known."
        shown = storms[["name", "mean"]].assign(
            range=regions.range_texts(storms), observed=storms["observed"]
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
                "observed": Column.NumberColumn("Observed", format="%,.0f"),
            },
        )
    show_findings(findings)


def _storms(view: View, fit: Fit, prediction: Prediction, means: pd.Series) -> pd.DataFrame:
    table = storm_table(view.data).set_index("storm_id").loc[prediction.storm_ids].reset_index()
    totals = prediction.law.totals()
    low, high = (totals.quantile(q).astype(np.int64) for q in (0.05, 0.95))
    if fit.has_few_storms:
        ranges = [
            total_with_uncertainty(fit, view.data.only(each)) for each in prediction.storm_ids
        ]
        low, high = (np.concatenate([law.quantile(q) for law in ranges]) for q in (0.05, 0.95))
    if fit.holds_to_homes:
        low, high = np.minimum([low, high], table["n_exposure"].to_numpy(np.int64))
    return (
        table[["storm_id", "name"]]
        .assign(mean=means.to_numpy(), q05=low, q95=high, observed=table["claims"])
        .sort_values("mean", ascending=False, ignore_index=True)
    )
