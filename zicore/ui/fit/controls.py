"""The Fit page's controls. What they choose holds on every page."""

from typing import Literal

import streamlit as st

from zicore.charts.text import markdown, term_namer
from zicore.errors import InputError
from zicore.evaluation.description import once_per_set
from zicore.fitting.amount_fitting import MOST_INFLATION
from zicore.fitting.defaults import candidate_terms, starting_formulas
from zicore.fitting.fitting import ready_fit
from zicore.glossary import EXCESS_ZEROS, SHRINKAGE
from zicore.labels import PARTS as PART_NAMES
from zicore.model.formula import parse
from zicore.model.spec import PRESETS
from zicore.ui.shared.choices import choose, chosen, control, switch
from zicore.ui.shared.split_choice import split_controls
from zicore.ui.shared.view import View, checked_formula

PARTS = {
    "hotspots": "Lets claims bunch where no column explains it, which widens the ranges.",
    "history": "Gives each place a factor from its claims in the training storms.",
    "curves": "Lets the effect of each continuous term bend.",
}
OPTIONS = {
    "shrink": (SHRINKAGE.title, SHRINKAGE.meaning),
    "robust": (
        "Safer intervals (robust errors)",
        "Clustered by storm: they hold even if claims bunch more than the model expects.",
    ),
    "plain_em": (
        "The paper's own search (plain EM)",
        "The paper's Algorithm 1 to the letter. It takes more steps to the same estimates.",
    ),
}

_candidates = once_per_set(candidate_terms)


def draw(view: View) -> None:
    """The model's three switches, then terms, split and options, each behind a button."""
    named = PRESETS[view.preset].spec
    for name, explanation in PARTS.items():
        st.toggle(name.capitalize(), help=explanation, **switch(name, getattr(named, name)))
    with st.popover("Terms", icon=":material/tune:"), st.container(width=520):
        _terms(view)
    split_controls(view.data, view.split)
    with st.popover("Options", icon=":material/settings:"), st.container(width=340, gap="xsmall"):
        for name, (label, explanation) in OPTIONS.items():
            st.toggle(label, **switch(name, getattr(named, name)))
            st.caption(explanation)
        if view.data.has_amounts:
            _amounts(view)


def requested(view: View, *, pressed: bool) -> View:
    """The view whose fit the page shows: this one, or the last that was run.

    A change waits for Run fit, unless its fit is already made. Opening the page, changing the data
    set and flipping one of the three switches do not wait.
    """
    last: View = st.session_state.get("fitted_view", view)
    arrived = st.session_state.pop("refit", False) or last.data is not view.data
    switched = any(getattr(last.spec, name) != getattr(view.spec, name) for name in PARTS)
    if (
        pressed
        or switched
        or arrived
        or (last.level, last.spec, last.training) == (view.level, view.spec, view.training)
        or ready_fit(view.data, view.level, view.spec, view.training)
    ):
        st.session_state["fitted_view"] = last = view
    return last


def _amounts(view: View) -> None:
    st.toggle("Fit the amounts", **switch("amounts", True))
    st.number_input(
        "Inflation (% a year)",
        -float(MOST_INFLATION),
        float(MOST_INFLATION),
        step=0.5,
        format="%g",
        disabled=not view.spec.amounts,
        **control(
            "choose_inflation",
            view.spec.inflation or 0.0,
            lambda rate: choose(inflation=f"{rate:g}" if rate else None),
        ),
    )
    st.caption("Brings past amounts to the prices of the set's last year.")


def _terms(view: View) -> None:
    _term_list(
        view,
        "intensity",
        PART_NAMES["intensity"],
        "What makes a claim likelier at a home. You can type a term, such as rain > 100.",
    )
    inflated = st.toggle(
        f"Allow {EXCESS_ZEROS.phrase}",
        help=EXCESS_ZEROS.meaning,
        **control(
            "choose_inflated",
            view.spec.zero != "none",
            lambda on: choose(zero=None if on else "none"),
        ),
    )
    if inflated:
        _term_list(
            view, "zero", PART_NAMES["zero"], "What makes a whole storm likelier to bring none."
        )
    if refusal := st.session_state.pop("term_refusal", None):
        st.error(markdown(refusal))
    st.button(
        "Restore the default terms",
        key="default_terms",
        type="tertiary",
        disabled=chosen("intensity") is None and chosen("zero") is None,
        on_click=lambda: choose(intensity=None, zero=None),
    )


def _term_list(
    view: View, part: Literal["intensity", "zero"], label: str, explanation: str
) -> None:
    data, index = view.data, int(part == "zero")
    default = starting_formulas(data)[index]
    current = _term_texts(getattr(view.spec, part) or default)

    def change(terms: list[str]) -> None:
        try:
            formula = checked_formula(" + ".join(terms) or "1", data)
        except InputError as error:
            st.session_state["term_refusal"] = str(error)
            return
        # The default formula may drop a constant term, where the same terms by name are refused.
        choose(**{part: None if set(terms) == set(_term_texts(default)) else formula})

    options = list(dict.fromkeys([*_candidates(data)[index], *current]))
    name = term_namer(data.info.column)
    labels = [name(term) for term in options]
    st.multiselect(
        label,
        options,
        format_func=lambda term: name(term) if labels.count(name(term)) == 1 else term,
        accept_new_options=True,
        placeholder="No terms: only an intercept",
        help=explanation,
        **control(f"choose_{part}", current, change),
    )


def _term_texts(formula: str) -> list[str]:
    return [] if formula == "none" else [term.text for term in parse(formula).written]
