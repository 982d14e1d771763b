"""The Fit page's verdict, criteria and tables, with the true values where the set has them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from zicore.charts.coefficients import trace_plot, trace_table
from zicore.charts.text import markdown, number, p_value, term_namer
from zicore.data.stormset import StormSet
from zicore.demo import paper
from zicore.errors import InputError
from zicore.evaluation.record import with_past
from zicore.exports import file_name
from zicore.fitting.fit import Fit
from zicore.fitting.saving import fit_to_json
from zicore.labels import PARTS, counted
from zicore.model.spec import ModelSpec, preset_key, spec_label
from zicore.ui.shared.choices import refit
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
Truth = dict[tuple[str, str], float]


def live_trace(spec: ModelSpec) -> Callable[[Trace], None]:
    """What to draw while a model is being fitted."""

    def draw(trace: Trace) -> None:
        figure = trace_plot(trace_table({spec_label(spec): trace}), penalised=spec.shrink)
        st.plotly_chart(figure, key="live_trace", config={"displayModeBar": False})

    return draw


def download(fit: Fit, data: StormSet) -> None:
    """The fit as a file for `zicore forecast`."""
    st.download_button(
        "Save fit",
        lambda: fit_to_json(with_past(fit, data)),
        file_name(f"fit {fit.label} {fit.level.label}", "json", synthetic=fit.synthetic),
        "application/json",
        key="save_fit",
        on_click="ignore",
        icon=":material/download:",
        help="For `zicore forecast`. It takes a while, to add a track record for briefings.",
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
    """The verdict and the fit's findings, then any other kinds that the counterpart has."""
    fit, *others = fits
    st.markdown(f"**{fit.verdict}**")
    theirs = [
        replace(finding, message=f"{other.label}: {finding.message}")
        for other in others
        for finding in other.findings
        if finding.code not in {each.code for each in fit.findings}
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
    estimates, criteria, path = st.tabs(["Coefficients", "Criteria", "The search (EM)"])
    with estimates:
        table = coefficient_table(fits, truth)
        errors = "are clustered by storm" if fits[0].spec.robust else "assume the model is right"
        show_table(
            _readable(table, fits[0]),
            "A p-value under 0.05 marks a term that chance alone would seldom give. Standard "
            f"errors {errors}.",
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
            "Each step raises the curve. It flattens once the best estimates are found.",
            key="em_trace",
        )


def coefficient_table(fits: Sequence[Fit], truth: Truth) -> pd.DataFrame:
    """The fits' coefficients, with their model and level, and any `true` values of the first."""
    tables = [fit.coefficients.assign(model=fit.label, level=fit.level.name) for fit in fits]
    if truth:
        names = zip(tables[0]["part"], tables[0]["term"], strict=True)
        tables[0]["true"] = [truth[name] for name in names]
    return pd.concat(tables, ignore_index=True)


def _readable(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """The two models' rows for a term next to each other, the intensity first."""
    table = table.assign(place=table.groupby(["part", "term"], sort=False).ngroup())
    table = table.assign(later=table["part"].map({"intensity": 0, "zero": 1, "process": 2}))
    table = table.sort_values(["later", "place"], kind="stable")
    intervals = table["lower"].map(number) + " to " + table["upper"].map(number)
    return pd.DataFrame(
        {
            "Part": table["part"].map(PARTS),
            "Term": table["term"].map(term_namer(fit.column)),
            "Model": table["model"],
            **({"True value": table["true"].map(number)} if "true" in table else {}),
            "Estimate": table["estimate"].map(number),
            "Std. error": table["std_error"].map(number),
            "95% interval": intervals.where(table["note"] == "", table["note"]),
            "p-value": table["p_value"].map(p_value),
        }
    )


def truth_for(fit: Fit, data: StormSet) -> Truth:
    """By part and term. Another model's estimates, or other terms', have no true value."""
    truth = paper.true_values(data.info)
    is_same = preset_key(fit.spec) == "published" and set(fit.parameters.names) == set(truth)
    return truth if is_same else {}


def show_recovery(fit: Fit, data: StormSet) -> None:
    """How many intervals hold their true value, or the way to a fit that has true values."""
    if truth := truth_for(fit, data):
        table = fit.coefficients
        true = [truth[name] for name in zip(table["part"], table["term"], strict=True)]
        inside = ((table["lower"] <= true) & (table["upper"] >= true)).sum()
        st.caption(
            f"The true values are known here, and {inside} of the {len(table)} lie inside their "
            "95% intervals. The plots mark them, and the table at the foot lists them."
        )
    elif paper.is_paper_demo(data.info):
        true_model = {"model": "published", "level": paper.LEVEL, "intensity": None, "zero": None}
        st.button("Fit the model that drew these claims", on_click=refit, kwargs=true_model)
