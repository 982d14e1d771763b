"""The split into training and test storms: its text in the URL, and its controls."""

import re

import streamlit as st

from zicore.charts.text import markdown
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.splits import Split, default_split, storm_years
from zicore.glossary import meanings
from zicore.labels import counted
from zicore.ui.shared.choices import choose, chosen, control
from zicore.ui.shared.picks import StormPick, pick_controls

KINDS = {
    "latest": "The latest storms",
    "storms": "Folds of storms",
    "years": "Folds of years",
    "chosen": "Storms that I choose",
}
SIDES = {"train": "Train on", "test": "Test on"}
FOLDS, MAX_FOLDS = 3, 20


def chosen_split(text: str | None, data: StormSet) -> Split:
    """The split that `from:2020`, `storms:5`, `years:3` or `chosen` names, if the set allows it.

    `chosen` takes the choices `train` and `test`, and is the default split until one is made.
    """
    if text == "chosen":
        return _picked_split(data, {side: chosen(side) for side in SIDES})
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
    is_picked = chosen("split") == "chosen"

    def change_kind(new: str) -> None:
        text = f"{new}:{min(FOLDS, most[new])}" if new in most else None if new == "latest" else new
        choose(split=text, train=None, test=None)

    popover = st.popover(split.label, icon=":material/call_split:", key="split_popover")
    with popover, st.container(width=600 if is_picked else 300):
        st.radio(
            "Test on",
            [name for name in KINDS if most.get(name, 2) > 1],
            format_func=KINDS.__getitem__,
            horizontal=is_picked,
            help=meanings("held-out", "folds"),
            **control("choose_split", "chosen" if is_picked else kind, change_kind),
        )
        if is_picked:
            for column, side in zip(st.columns(2), SIDES, strict=True):
                with column:
                    _side_controls(data, side)
            if refusal := st.session_state.pop("split_refusal", None):
                st.error(markdown(refusal))
            st.caption("An empty side takes all the other storms. A storm on both is only tested.")
        elif split.folds is not None:
            st.number_input(
                "Folds",
                2,
                most[kind],
                **control("choose_folds", split.folds, lambda k: choose(split=f"{kind}:{k}")),
            )
        elif split.test_from is not None:
            st.selectbox(
                "First test year",
                sorted({*years[1:], split.test_from}),
                **control("choose_test_from", split.test_from, lambda y: choose(split=f"from:{y}")),
            )
        if split.training(data) is None:
            st.caption("The Fit and Forecast pages use every storm. The split serves the tests.")
        else:
            part = split.partitions(data)[0]
            fitted = counted(len(part.train), "storm")
            st.caption(f"Fitted to {fitted}, and tested on {len(part.test):,}.")


def _picked_split(data: StormSet, texts: dict[str, str | None]) -> Split:
    if not any(texts.values()):
        return default_split(data)
    observed = set(data.storms["storm_id"][data.scorable])
    train, test = (observed.intersection(StormPick.read(texts[s], data).ids(data)) for s in SIDES)
    split = Split(
        train=tuple(train - test) if texts["train"] else None,
        test=tuple(test) if texts["test"] else None,
    )
    split.partitions(data)
    return split


def _side_controls(data: StormSet, side: str) -> None:
    def change(pick: StormPick) -> None:
        try:
            _picked_split(data, {each: chosen(each) for each in SIDES} | {side: pick.text})
        except InputError as error:
            st.session_state["split_refusal"] = f"That change was not made. {error}"
        else:
            choose(**{side: pick.text})

    st.markdown(f"**{SIDES[side]}**")
    pick_controls(data, StormPick.read(chosen(side), data), change, key=f"choose_{side}")
