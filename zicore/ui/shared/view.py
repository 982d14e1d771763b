"""What the visitor is looking at: the choices, checked against the data set and resolved."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import pandas as pd
import streamlit as st

from zicore.caching import Cache
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.description import storm_table, worst_first
from zicore.evaluation.splits import Split
from zicore.fitting.covariates import find_column
from zicore.labels import counted
from zicore.levels.level import Level
from zicore.model.formula import parse
from zicore.model.spec import PRESETS, ModelSpec
from zicore.ui.shared.choices import MODEL_SWITCHES, SWITCHES, choose, chosen, is_on
from zicore.ui.shared.levels import chosen_level, offered_levels
from zicore.ui.shared.sets import Source
from zicore.ui.shared.splits import chosen_split

T = TypeVar("T")

DERIVED_COLUMNS = ("n_exposure", "area")

_LABELS: Cache[dict[str, str]] = Cache(16)


@dataclass(frozen=True, eq=False)
class View:
    """The selection that every page works from. `spec` is the preset with the Fit page's terms."""

    data: StormSet
    source: Source
    storm_id: str
    level: Level
    preset: str
    spec: ModelSpec
    split: Split

    @property
    def storm_name(self) -> str:
        """The storm's name or else its id, as the user typed it: escape it before showing it."""
        return storm_table(self.data)["name"].iloc[self.data.storm_row(self.storm_id)]

    @cached_property
    def training(self) -> tuple[str, ...] | None:
        """The storms that the shown fit uses: those before the test period, or None for all."""
        return self.split.training(self.data)

    def for_forecast(self) -> "View":
        """This view, with no storms held back if the chosen one is new: nothing is being tested."""
        is_new = not self.data.scorable[self.data.storm_row(self.storm_id)]
        return replace(self, split=Split()) if is_new else self


def current_view() -> View:
    """The view of this run."""
    return st.session_state["view"]


def make_view(data: StormSet, source: Source) -> View:
    """Resolve each choice. One that does not suit the set gets its default, with a notice."""
    labels = storm_labels(data)
    if not labels:
        raise InputError("No storm of this set has exposure. Check its storm ids.")

    def storm(text: str) -> str:
        if text not in labels:
            raise InputError(f"This data set has no storm '{text}' with insured homes.")
        return text

    for name in SWITCHES:
        _resolve(name, _switch, None)
    preset = _resolve("model", _preset, next(iter(PRESETS)))
    named = PRESETS[preset].spec
    spec = replace(
        named,
        intensity=_resolve("intensity", lambda text: checked_formula(text, data), None),
        zero=_resolve("zero", lambda text: checked_formula(text, data, zero=True), None),
        **{name: is_on(name, getattr(named, name)) for name in MODEL_SWITCHES},  # type: ignore[arg-type]
    )
    view = View(
        data,
        source,
        _resolve("storm", storm, next(iter(labels))),
        _resolve("level", lambda text: chosen_level(text, data), offered_levels(data)[0]),
        preset,
        spec,
        _resolve("split", lambda text: chosen_split(text, data), None),
    )
    st.session_state["view"] = view
    return view


def storm_labels(data: StormSet) -> dict[str, str]:
    """A distinct line of plain text for each storm that has exposure, most claims first."""

    def describe() -> dict[str, str]:
        table = worst_first(data)
        labels = table["name"]
        if "start" in table:
            days = table["start"].dt.strftime("%Y-%m-%d").fillna("")
            dated = [not day or day[:4] in name for name, day in zip(labels, days, strict=True)]
            labels = labels.where(dated, labels + " · " + days)
        labels = labels + [
            " · claims unknown" if pd.isna(n) else f" · {counted(n, 'claim')}"
            for n in table["claims"]
        ]
        labels = labels.mask(labels.duplicated(keep=False), labels + " · " + table["storm_id"])
        return dict(zip(table["storm_id"], labels, strict=True))

    return _LABELS.get(data.fingerprint, describe)


def checked_formula(text: str | None, data: StormSet, *, zero: bool = False) -> str | None:
    """A formula in its usual spelling, once its columns are known to be in the set."""
    if text is None or (zero and text == "none"):
        return text
    formula = parse(text)
    for name in {factor.column for term in formula.terms for factor in term.factors}:
        own = find_column(data.exposure, name) or find_column(data.storms, name)
        peak = find_column(data.exposure, name.removeprefix("max_"))
        if not (own or peak or name in DERIVED_COLUMNS):
            raise InputError(f"This data set has no column '{name}'.")
    return formula.text


def fall_back(name: str, reason: str) -> None:
    """Drop a choice, and tell the visitor why."""
    st.session_state.setdefault("notices", []).append(f"{reason} The default is used instead.")
    choose(**{name: None})


def _resolve(name: str, read: Callable[..., T], default: str | None) -> T:
    if (text := chosen(name)) is not None:
        try:
            return read(text)
        except InputError as error:
            fall_back(name, str(error))
    choose(**{name: default})
    return read(default)


def _preset(text: str) -> str:
    if text not in PRESETS:
        raise InputError(f"There is no model '{text}'.")
    return text


def _switch(text: str | None) -> None:
    if text not in ("on", "off", None):
        raise InputError(f"A switch in the address is 'on' or 'off', not '{text}'.")
