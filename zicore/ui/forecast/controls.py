"""The controls of the Forecast page: which fit, and what to ask of it."""

from typing import Any

import streamlit as st

from zicore.charts.text import markdown
from zicore.errors import InputError
from zicore.files import Upload
from zicore.fitting.fit import Fit
from zicore.fitting.saving import fit_from_json
from zicore.forecasting.forecast import for_readers
from zicore.forecasting.options import (
    MAX_REPORTED,
    ForecastOptions,
    Staffing,
    parse_layer,
)
from zicore.forecasting.scenario import scalable_columns
from zicore.labels import column_label
from zicore.levels.grouping import group
from zicore.levels.level import Level, available_levels, resolve_level
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.view import View

THRESHOLD_KEY = "threshold"
SHARE_MARGIN = 10  # percentage points either side of the share reported, until the visitor says


def saved_fit() -> tuple[str, Fit] | None:
    """The name and content of a fit that the visitor has loaded."""
    with st.popover("Saved fit"):
        file = st.file_uploader("Forecast with a saved fit, in place of the sidebar's", ["json"])
    return None if file is None else (file.name, fit_from_json(file.getvalue(), file.name))


def fitting_level(view: View) -> Level:
    """The sidebar's level, unless the claims are known only at a coarser one."""
    if view.data.claims is not None:
        if group(view.data, view.level).counts is not None:
            return view.level
        if levels := available_levels(view.data, for_fitting=True):
            return resolve_level(levels[0], view.data)
    raise InputError("This set has no claims to fit a model to. Load one under Saved fit.")


def question(view: View, fit: Fit) -> ForecastOptions:
    """What the visitor asks of the forecast."""
    scale = {}
    with st.popover("What if"):
        info = fit.with_its_roles(view.data).info
        weather = [
            name for name in scalable_columns(fit, view.data) if info.column(name).is_weather
        ]
        for column in weather:
            label = markdown(f"{column_label(column, unit=False)}, multiplied by")
            if (factor := st.slider(label, 0.25, 3.0, 1.0, 0.05, **_kept(f"times_{column}"))) != 1:
                scale[column] = factor
        st.caption("The storm's peak is scaled too." if weather else "The fit reads no weather.")
    with st.popover("Reported so far"):
        key = f"reported_{view.data.fingerprint}_{view.storm_id}"
        file = st.file_uploader("A table of region (or county) and count", key=key)
        total = None
        if file is None:
            total = st.number_input(
                "Or just their total",
                0,
                MAX_REPORTED,
                None,
                key=f"{key}_total",
                persist_state="session",
            )
        share = st.slider(
            "Assumed share of all claims that is in (%)", 1, 100, 50, **_kept("share")
        )
        hint = "The share is a guess. At 0 it is taken as exact, and the ranges are too narrow."
        margin = st.slider(
            "Give or take (points)", 0, 40, SHARE_MARGIN, help=hint, **_kept("share_margin")
        )
    layer = _layer(fit.currency) if fit.amounts else None
    with st.popover("Assumptions"):
        threshold = st.number_input(
            "Give the chance of more claims than",
            0,
            10**9,
            None,
            placeholder="A count that suits the storm",
            **_kept(THRESHOLD_KEY),
        )
        uncertain = False
        if fit.has_few_storms:
            st.caption("The fit saw few storms, so the ranges allow for the estimates' errors.")
        else:
            hint = "Allows for the estimates' errors."
            uncertain = st.toggle("Parameter uncertainty", help=hint, **_kept("uncertain"))
        hint = "On the page and in the briefing. Changing an assumption below shows them too."
        adjusters = st.toggle("Show adjusters", help=hint, **_kept("adjusters"))
        staffing = Staffing(
            claims_per_day=_assumed("Claims an adjuster closes a day", "claims_per_day", 0.1, 1e3),
            days=_assumed("Days to clear them", "days", 1.0, 1e3),
            percentile=_assumed("Percentile to staff for", "percentile", 1.0, 99.9),
        )
    shares = max(share - margin, 1) / 100, min(share + margin, 100) / 100
    asked = ForecastOptions(
        threshold=threshold,
        scale=scale,
        reported=None if file is None else Upload(file.name, file.getvalue()),
        reported_total=total,
        reported_share=None if file is None and total is None else shares,
        parameter_uncertainty=uncertain,
        staffing=staffing,
        layer=layer,
        adjusters=adjusters,
    )
    return for_readers(fit, asked)


def _layer(currency: str) -> tuple[float, float] | None:
    with st.popover("Layer"):
        st.caption("Cover for one storm, of up to the limit above the retention.")
        retention, limit = (
            st.text_input(markdown(f"{name} ({currency})"), placeholder=hint, **_kept(name.lower()))
            for name, hint in (("Retention", "Such as 250k or 5m"), ("Limit", "No limit"))
        )
        if retention.strip() or limit.strip():
            with plain_errors():
                text = f"{retention.strip() or 0}:{limit.strip() or 'inf'}"
                return ForecastOptions(layer=parse_layer(text)).layer
    return None


def _assumed(label: str, name: str, least: float, most: float) -> float:
    return st.number_input(label, least, most, getattr(Staffing, name), 1.0, "%g", **_kept(name))


def _kept(key: str) -> dict[str, Any]:
    return {"key": key, "bind": "query-params", "persist_state": "session"}
