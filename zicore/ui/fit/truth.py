"""The true values beside the estimates, on the demo whose claims the paper's model drew."""

import streamlit as st

from zicore.data.stormset import StormSet
from zicore.demo import paper
from zicore.fitting.fit import Fit
from zicore.model.spec import preset_key
from zicore.ui.shared.choices import choose

Truth = dict[tuple[str, str], float]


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
        st.button("Fit the model that drew these claims", on_click=_choose_true_model)


def _choose_true_model() -> None:
    choose(model="published", level=paper.LEVEL, intensity=None, zero=None)
    st.session_state["refit"] = True
