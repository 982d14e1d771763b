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
from zicore.forecasting.forecast import for_readers, forecast_with
from zicore.forecasting.options import ForecastOptions
from zicore.labels import counted
from zicore.ui.forecast import regions
from zicore.ui.forecast.intensity import Rates
from zicore.ui.shared.display import show_figures, show_table
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import fit_parts, made_with
from zicore.ui.shared.view import View

MOST_WITH_UNCERTAINTY = 30  # storms, each of which takes about a second
Column = st.column_config


def show_together(view: View, fit: Fit, shade: str) -> None:
    """One map for all the viewed storms, beside each storm's own total."""
    prediction = predict(fit, view.data, view.level, storms=view.storm_ids)
    each, totals = _forecasts(view, fit, prediction)
    storms = _storms(view, fit, totals)
    summed = each.groupby(["region", "name"], as_index=False)[
        ["n_exposure", "mean", "observed"]
    ].sum(min_count=1)
    findings = [*prediction.findings, *warnings_of([*view.data.findings, *fit.findings])]
    made_with(view.storms_name, *fit_parts(fit), findings=findings)
    (summed, shapes), side = view.mapped(summed), st.container()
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
        if _allows_for_errors(view, fit):
            reading += " The fit saw few storms, so the ranges allow for the estimates' errors."
        if trained := len(set(view.storm_ids) & set(fit.storm_ids)):
            reading += f" The model was fitted to {trained:,} of these, so they are no test of it."
        if unseen := len(storms) - len(seen):
            reading += f" Observed claims leave out {counted(unseen, 'storm')} with none known."
        shown = storms[["name", "mean"]].assign(
            range=regions.range_texts(storms),
            observed=storms["observed"],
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
                "seen": "Seen by the fit",
                "observed": Column.NumberColumn("Observed", format="%,.0f"),
            },
        )
    show_findings(findings)


def _forecasts(view: View, fit: Fit, prediction: Prediction) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The storm-regions and the storms' totals, as each storm's own forecast has them."""
    ids, each = prediction.storm_ids, prediction.regions
    if _allows_for_errors(view, fit):
        asked = for_readers(fit, ForecastOptions())
        results = [forecast_with(fit, view.data, storm, view.level, asked) for storm in ids]
        totals = pd.DataFrame([vars(result.total) for result in results], ids)
        return pd.concat(result.regions for result in results), totals[["mean", "q05", "q95"]]
    law = prediction.law.totals()
    totals = pd.DataFrame({"q05": law.quantile(0.05), "q95": law.quantile(0.95)}, ids)
    if fit.holds_to_homes:
        each = each.assign(mean=each[["mean", "n_exposure"]].min(axis="columns"))
        totals = totals.clip(upper=each.groupby("storm_id")["n_exposure"].sum(), axis="index")
    return each, totals.astype(np.int64).assign(mean=each.groupby("storm_id")["mean"].sum())


def _allows_for_errors(view: View, fit: Fit) -> bool:
    return fit.has_few_storms and len(view.storm_ids) <= MOST_WITH_UNCERTAINTY


def _storms(view: View, fit: Fit, totals: pd.DataFrame) -> pd.DataFrame:
    table = storm_table(view.data).set_index("storm_id").loc[totals.index]
    table = table[["name"]].join(totals[["mean", "q05", "q95"]]).assign(observed=table["claims"])
    table["seen_by_fit"] = table.index.isin(fit.storm_ids)
    return table.sort_values("mean", ascending=False).rename_axis("storm_id").reset_index()
