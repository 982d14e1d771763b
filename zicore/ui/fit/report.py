"""The Fit page's verdict, criteria and tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from zicore.charts.coefficients import trace_plot, trace_table
from zicore.charts.text import markdown, number, p_value
from zicore.errors import InputError
from zicore.exports import file_name
from zicore.fitting.fit import Fit
from zicore.fitting.saving import fit_to_json
from zicore.labels import PARTS, counted, term_label
from zicore.model.spec import ModelSpec, spec_label
from zicore.ui.fit.truth import Truth
from zicore.ui.shared.display import show_chart, show_figures, show_table
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import Trace, counterpart_spec, fit_for
from zicore.ui.shared.view import View

CRITERIA = {
    "Log-likelihood": ("loglik", "How probable the counts are under the model. Higher is better."),
    "AIC": ("aic", "Misfit plus a charge for each parameter. Lower is better, at the same level."),
    "BIC": ("bic", "As AIC, with a heavier charge. Lower is better, at the same level."),
    "Deviance": ("deviance", "Distance from a perfect fit. Lower is better, at the same level."),
}


def live_trace(spec: ModelSpec) -> Callable[[Trace], None]:
    """What to draw while a model is being fitted."""

    def draw(trace: Trace) -> None:
        figure = trace_plot(trace_table({spec_label(spec): trace}), penalised=spec.shrink)
        st.plotly_chart(figure, key="live_trace", config={"displayModeBar": False})

    return draw


def download(fit: Fit) -> None:
    """The fit as a file for `zicore forecast`."""
    st.download_button(
        "Save fit",
        lambda: fit_to_json(fit),
        file_name(f"fit {fit.label} {fit.level.label}", "json", synthetic=fit.synthetic),
        "application/json",
        key="save_fit",
        on_click="ignore",
        icon=":material/download:",
        help="A JSON file that `zicore forecast` reads.",
    )


def counterpart(view: View, *, start: bool | None) -> list[Fit]:
    """The other kind of model with the same terms, once it is fitted."""
    spec = counterpart_spec(view.spec)
    try:
        other = fit_for(view, spec, name="counterpart", start=start)
    except InputError as error:
        st.caption(markdown(f"{spec_label(spec)} is not shown beside it. {error}"))
        return []
    return [other] if other else []


def findings(fits: Sequence[Fit]) -> None:
    """The verdict and what lies behind it. The counterpart adds only other kinds, by its name."""
    fit, *others = fits
    st.markdown(f"**{fit.verdict}**")
    theirs = [
        replace(finding, message=f"{other.label}: {finding.message}")
        for other in others
        for finding in other.findings
        if finding.code not in {own.code for own in fit.findings}
    ]
    show_findings([*fit.findings, *theirs])


def details(fits: Sequence[Fit], truth: Truth) -> None:
    """Every estimate, the criteria side by side, and the path of EM."""
    show_figures(
        {
            label: (number(getattr(fits[0], name)), explanation)
            for label, (name, explanation) in CRITERIA.items()
            if getattr(fits[0], name) is not None
        }
    )
    estimates, criteria, path = st.tabs(["Coefficients", "Criteria", "EM trace"])
    with estimates:
        table = coefficient_table(fits, truth)
        show_table(
            _readable(table),
            "A p-value under 0.05 marks a term that chance alone would seldom give. Standard "
            + (
                "errors are clustered by storm."
                if fits[0].spec.robust
                else "errors trust the model."
            ),
            key="coefficients",
            download=table,
            height="content",
            column_config={
                name: st.column_config.TextColumn(alignment="right")
                for name in ("True value", "Estimate", "Std. error", "p-value")
            },
        )
    with criteria:
        table = pd.DataFrame(
            {
                "Model": fit.label,
                **{label: getattr(fit, name) for label, (name, _) in CRITERIA.items()},
                "Parameters": fit.n_parameters,
                "Iterations": fit.iterations,
                "Seconds": round(fit.seconds, 2),
            }
            for fit in fits
        )
        show_table(
            table,
            f"Fitted to {counted(fits[0].n_claims, 'claim')}. These measure the fit to the "
            "training storms; the Compare page tests forecasts of other storms.",
            key="criteria",
            column_config={
                name: st.column_config.NumberColumn(format="%,.1f") for name in CRITERIA
            },
        )
    with path:
        table = trace_table({fit.label: fit.trace for fit in fits})
        show_chart(
            trace_plot(table, penalised=fits[0].spec.shrink),
            table,
            "Each iteration raises the curve. It flattens at the optimum.",
            key="em_trace",
        )


def coefficient_table(fits: Sequence[Fit], truth: Truth) -> pd.DataFrame:
    """The fits' coefficients, with their model and level, and any `true` values of the first."""
    tables = [fit.coefficients.assign(model=fit.label, level=fit.level.name) for fit in fits]
    if truth:
        names = zip(tables[0]["part"], tables[0]["term"], strict=True)
        tables[0]["true"] = [truth[name] for name in names]
    return pd.concat(tables, ignore_index=True)


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """The two models' rows for a term next to each other, the intensity first."""
    table = table.assign(place=table.groupby(["part", "term"], sort=False).ngroup())
    table = table.assign(later=table["part"].map({"intensity": 0, "zero": 1, "process": 2}))
    table = table.sort_values(["later", "place"], kind="stable")
    intervals = table["lower"].map(number) + " to " + table["upper"].map(number)
    return pd.DataFrame(
        {
            "Part": table["part"].map(PARTS),
            "Term": table["term"].map(term_label),
            "Model": table["model"],
            **({"True value": table["true"].map(number)} if "true" in table else {}),
            "Estimate": table["estimate"].map(number),
            "Std. error": table["std_error"].map(number),
            "95% interval": intervals.where(table["note"] == "", table["note"]),
            "p-value": table["p_value"].map(p_value),
        }
    )
