"""The split into training and test storms: its text in the URL, and its controls."""

import re

import streamlit as st

from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.splits import Split, default_split, storm_years
from zicore.labels import counted
from zicore.ui.shared.choices import choose, control

KINDS = {"latest": "The latest storms", "storms": "Folds of storms", "years": "Folds of years"}
FOLDS, MAX_FOLDS = 3, 20


def chosen_split(text: str | None, data: StormSet) -> Split:
    """The split that `from:2020`, `storms:5` or `years:3` names, if the set allows it."""
    if text is None:
        return default_split(data)
    year = re.fullmatch(r"from:([0-9]{4})", text)
    folds = re.fullmatch(r"(storms|years):([0-9]{1,2})", text)
    if year:
        split = Split(test_from=int(year[1]))
    elif folds and int(folds[2]) <= MAX_FOLDS:
        split = Split(folds=int(folds[2]), fold_by="years" if folds[1] == "years" else "storms")
    else:
        raise InputError(f"There is no split '{text}'.")
    split.partitions(data)
    return split


def split_controls(data: StormSet, split: Split) -> None:
    """A button that names the split, and opens its controls."""
    years, n_storms = storm_years(data), int(data.scorable.sum())
    most = {"storms": min(n_storms, MAX_FOLDS), "years": min(len(years), MAX_FOLDS)}
    kind = "latest" if split.folds is None else split.fold_by

    def change_kind(new: str) -> None:
        choose(split=None if new == "latest" else f"{new}:{min(FOLDS, most[new])}")

    with st.popover(split.label, icon=":material/call_split:"), st.container(width=300):
        st.radio(
            "Test on",
            ["latest", *(name for name, count in most.items() if count > 1)],
            format_func=KINDS.__getitem__,
            **control("choose_split", kind, change_kind),
        )
        if split.folds is not None:
            st.number_input(
                "Folds",
                2,
                most[kind],
                **control("choose_folds", split.folds, lambda k: choose(split=f"{kind}:{k}")),
            )
        if split.test_from is None:
            st.caption("The Fit and Forecast pages use every storm. The split serves the tests.")
            return
        st.selectbox(
            "First test year",
            sorted({*years[1:], split.test_from}),
            **control("choose_test_from", split.test_from, lambda y: choose(split=f"from:{y}")),
        )
        fitted = len(split.training(data) or ())
        st.caption(f"Fitted to {counted(fitted, 'storm')}, and tested on {n_storms - fitted:,}.")
