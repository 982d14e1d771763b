"""What the visitor is looking at: the choices, checked against the data set, or their defaults."""

import re
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
import streamlit as st

from zicore.arrays import Ints, run_sums
from zicore.data.columns import FROM_HOMES, base_column, peril_of
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.demo import paper
from zicore.errors import InputError
from zicore.evaluation.description import first_weather, storm_table
from zicore.evaluation.splits import Split
from zicore.fitting.amount_fitting import MOST_INFLATION
from zicore.fitting.amounts import years_of
from zicore.fitting.defaults import default_formulas, starting_formulas
from zicore.fitting.sources import find_column
from zicore.levels.level import Level, available_levels
from zicore.levels.shapes import mapped_regions
from zicore.model.formula import parse
from zicore.model.spec import PRESETS, ModelSpec
from zicore.ui.shared.choices import (
    MODEL_SWITCHES,
    RENDERERS,
    SWITCHES,
    choose,
    chosen,
    is_on,
    note_default,
)
from zicore.ui.shared.level_choice import chosen_level, offered_levels
from zicore.ui.shared.picks import StormPick, storm_labels
from zicore.ui.shared.sets import Source
from zicore.ui.shared.split_choice import chosen_split

T = TypeVar("T")
Default = TypeVar("Default", str, None)
# No rule for what the dashboard opens on looks at how well a storm is forecast.
FIRST_MODELS = ("recommended", "published", "mzinb")  # the first is the default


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
    together: StormPick

    @cached_property
    def storm_ids(self) -> tuple[str, ...]:
        """The storms to view: those picked to be seen together, or else the chosen one."""
        return self.together.ids(self.data) or (self.storm_id,)

    @property
    def storm_rows(self) -> Ints:
        """Their rows of the storms table."""
        return np.flatnonzero(self.data.storms["storm_id"].isin(self.storm_ids))

    @property
    def storms_name(self) -> str:
        """The viewed storm's name, or how many there are."""
        count = len(self.storm_ids)
        return self.storm_name if count == 1 else f"{count:,} storms together"

    @property
    def has_maps(self) -> bool:
        """Whether homes can be placed, by their coordinates or their county."""
        return self.data.has_coordinates or "county" in self.data.exposure

    def mapped(self, regions: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
        """`mapped_regions` for a table of the viewed storms' regions."""
        data = self.data.only(self.storm_id) if len(self.storm_ids) == 1 else self.data
        return mapped_regions(data, self.level, regions)

    @property
    def storm_name(self) -> str:
        """The storm's name or else its id, as the user typed it: escape it before showing it."""
        return storm_table(self.data)["name"].iloc[self.data.storm_row(self.storm_id)]

    @cached_property
    def training(self) -> tuple[str, ...] | None:
        """The storms that the shown fit uses: those that the split trains on, or None for all."""
        return self.split.training(self.data)

    @property
    def record_storms(self) -> tuple[str, ...] | None:
        """The storms behind the pages' one track record: those that a new storm's fit uses."""
        return self.for_forecast(is_new=True).training

    def for_forecast(self, *, is_new: bool = False) -> "View":
        """The view to forecast with. A new storm is no test, so its fit holds no storms back."""
        is_new = is_new or not self.data.scorable[self.data.storm_row(self.storm_id)]
        return replace(self, split=Split()) if is_new and not self.split.is_chosen else self


def current_view() -> View:
    """The view of this run."""
    return st.session_state["view"]


def look_at(view: View) -> View:
    """Make this the view of the rest of the run."""
    st.session_state["view"] = view
    return view


def make_view(data: StormSet, source: Source) -> View:
    """Resolve each choice. One that does not suit the set gets its default, with a notice."""
    labels = storm_labels(data)
    if not labels:
        raise InputError("No storm of this set has exposure. Check its storm ids.")

    for name in SWITCHES:
        _one_of(name, ("on", "off"), "A switch in the address is 'on' or 'off', not '{}'.", None)
    _one_of("maps", RENDERERS, "Maps are drawn by 'pydeck' or 'canvas', not '{}'.", None)
    for name in ("train", "test"):
        _resolve(name, lambda text: StormPick.read(text, data))
    together = _resolve("together", lambda text: StormPick.read(text, data))
    split = _resolve("split", lambda text: chosen_split(text, data))
    no_storm = "This data set has no storm '{}' with insured homes."
    storm_id = _one_of("storm", labels, no_storm, opening_storm(data, split))
    if (picked := together.ids(data)) and storm_id not in picked:
        storm_id = next(each for each in labels if each in picked)
        choose(storm=storm_id)
    preset = _one_of("model", PRESETS, "There is no model '{}'.", opening_model(data))
    level = _resolve("level", lambda text: chosen_level(text, data), opening_level(data, preset))
    named = opening_spec(data, preset)
    intensity = _resolve("intensity", lambda text: checked_formula(text, data))
    zero = _resolve("zero", lambda text: checked_formula(text, data, zero=True))
    inflation = _resolve("inflation", lambda text: _inflation(text, data))
    spec = replace(
        named,
        intensity=intensity or named.intensity,
        zero=zero or named.zero,
        inflation=inflation if is_on("amounts", True) else None,
        **{name: is_on(name, getattr(named, name)) for name in MODEL_SWITCHES},  # type: ignore[arg-type]
    )
    return look_at(View(data, source, storm_id, level, preset, spec, split, together))


def checked_formula(text: str | None, data: StormSet, *, zero: bool = False) -> str | None:
    """A formula in its usual spelling, once its columns are known to be in the set."""
    if text is None or (zero and text == "none"):
        return text
    formula = parse(text)
    for name in {factor.column for term in formula.terms for factor in term.factors}:
        direct = find_column(data.exposure, name) or find_column(data.storms, name)
        peak = find_column(data.exposure, base_column(name))
        if not (direct or peak or name in FROM_HOMES):
            raise InputError(f"This data set has no column '{name}'.")
    return formula.text


def _inflation(text: str | None, data: StormSet) -> float | None:
    if text is None or not data.has_amounts:
        return None
    if not re.fullmatch(r"-?\d{1,2}(\.\d+)?", text) or abs(float(text)) > MOST_INFLATION:
        raise InputError(f"Inflation is a percentage up to {MOST_INFLATION}, and not '{text}'.")
    if np.isnan(years_of(data.storms[data.scorable])).any():
        raise InputError("Inflation needs each storm's year, and this set lacks some.")
    return float(text)


def fall_back(name: str, reason: str) -> None:
    """Drop a choice, and tell the visitor why."""
    st.session_state.setdefault("notices", []).append(f"{reason} The default is used instead.")
    choose(**{name: None})


def _resolve(name: str, read: Callable[..., T], default: str | None = None) -> T:
    if (text := chosen(name)) is not None:
        try:
            return read(text)
        except InputError as error:
            fall_back(name, str(error))
    choose(**{name: default})
    return read(default)


def _one_of(name: str, allowed: Container[str], refusal: str, default: Default) -> str | Default:
    note_default(name, default)
    if (text := chosen(name)) is not None:
        if text in allowed:
            return text
        fall_back(name, refusal.format(text))
    choose(**{name: default})
    return default


def opening_storm(data: StormSet, split: Split) -> str:
    """By `storm_rule`. Held-out storms come first."""
    table = storm_table(data)
    held_out = data.scorable & ~table["storm_id"].isin(split.training(data) or ())
    candidates = table[held_out] if held_out.any() else table
    if wind := _leading_wind(data):
        power = Homes.of(data).at() * np.nan_to_num(data.exposure[wind].to_numpy(float)) ** 3
        by_storm = pd.Series(run_sums(power, data.exposure_starts))
        return str(table["storm_id"][by_storm[candidates.index].idxmax()])
    if (had_claims := candidates["claims"] > 0).any():  # or the first maps would be blank
        candidates = candidates[had_claims]
    return str(candidates["storm_id"][candidates["n_exposure"][::-1].idxmax()])


def storm_rule(data: StormSet) -> str:
    """How the opening storm is chosen."""
    which = "with claims that has the most homes"
    if _leading_wind(data):
        which = "whose wind, cubed and added over its homes, is greatest"
    return f"The dashboard opens on the held-out storm {which}."


def _leading_wind(data: StormSet) -> str | None:
    """The column of wind, in a set of tracks or one whose first weather is wind."""
    name = "wind" if data.info.tracks and "wind" in data.exposure else first_weather(data)
    return name if name and peril_of(name) == "wind" and data.info.column(name).is_peril else None


def opening_model(data: StormSet) -> str:
    """The default model, or the one that drew the set's claims."""
    return "published" if paper.is_paper_demo(data.info) else FIRST_MODELS[0]


def opening_level(data: StormSet, preset: str) -> str:
    """Small cells for the default model, where the claims allow. Other models open on counties."""
    detail = "community" if data.info.rounding else "grid:20km"
    is_default = preset in (FIRST_MODELS[0], opening_model(data))
    shows_detail = is_default and detail in available_levels(data, for_fitting=True)
    return detail if shows_detail else offered_levels(data)[0]


def opening_spec(data: StormSet, preset: str) -> ModelSpec:
    """A named model with the terms that the pages start from, where those are not the default."""
    intensity, zero = (
        None if start == default else start
        for start, default in zip(starting_formulas(data), default_formulas(data), strict=True)
    )
    return replace(PRESETS[preset].spec, intensity=intensity, zero=zero)
