"""The visitor's choices, as text. They outlive a page, and the URL always holds them.

Streamlit's own URL binding does not serve here: it keeps only widgets that every page draws, it
writes labels in place of ids, and it drops a bad value without a word.
"""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from zicore.data.columns import ColumnInfo
from zicore.levels.level import Level
from zicore.model.spec import EXTENSIONS
from zicore.ui.shared.level_choice import level_choice

MODEL_SWITCHES = (*EXTENSIONS, "shrink", "robust", "plain_em", "amounts")
SWITCHES = (*MODEL_SWITCHES, "basemap", "us_units")
OF_THE_SET = (
    "storm",
    "level",
    "intensity",
    "zero",
    "split",
    "train",
    "test",
    "together",
    "inflation",
)
RENDERERS = {"pydeck": "pydeck (GPU)", "canvas": "Canvas (no GPU)"}  # the values of "maps"
NAMES = ("data", "model", "maps", *OF_THE_SET, *SWITCHES)


def chosen(name: str) -> str | None:
    """One choice, or None where the default holds."""
    return _choices().get(name)


def choose(**changes: str | Level | None) -> None:
    """Change choices, such as `choose(storm=id)`. None restores a default.

    Call it from a callback, or follow it with `st.rerun()` or `st.switch_page()`. Another data
    set starts from its own defaults, but for a model that the visitor chose. A named model comes
    whole.
    """
    choices = _choices()
    if "data" in choices and changes.get("data", choices["data"]) != choices["data"]:
        defaults = st.session_state.pop("set_defaults", {})
        unchosen = [name for name, default in defaults.items() if choices.get(name) == default]
        changes = {**dict.fromkeys([*OF_THE_SET, *unchosen]), **changes}
    if "model" in choices and changes.get("model"):
        taken_off = [name for name in (*EXTENSIONS, "shrink") if choices.get(name) == "off"]
        changes = {**dict.fromkeys([*EXTENSIONS, *taken_off]), **changes}
    for name, value in changes.items():
        if name not in NAMES:
            raise TypeError(f"{name} is not one of {NAMES}")
        if value is None:
            choices.pop(name, None)
        else:
            choices[name] = level_choice(value) if isinstance(value, Level) else value


def note_default(name: str, value: str | None) -> None:
    """Record the set's default for a choice. The URL holds it too, but it stays with this set."""
    st.session_state.setdefault("set_defaults", {})[name] = value


def open_storm(storm_id: str) -> None:
    """View this storm alone."""
    choose(storm=storm_id, together=None)


def refit(**changes: str | None) -> None:
    """Change choices, and have the Fit page fit again without waiting for Run fit."""
    choose(**changes)
    st.session_state["refit"] = True


def control(key: str, value: Any, on_change: Callable[[Any], None]) -> dict[str, Any]:
    """Arguments that make a widget show `value`, and hand a new value to `on_change`."""
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: on_change(st.session_state[key])}


def switch(name: str, default: bool = False) -> dict[str, Any]:
    """Arguments that tie a toggle to one of `SWITCHES`. The URL holds it unless it is `default`."""

    def change(on: bool) -> None:
        choose(**{name: None if on == default else "on" if on else "off"})

    return control(f"choose_{name}", is_on(name, default), change)


def is_on(name: str, default: bool = False) -> bool:
    """The state of one of `SWITCHES`."""
    return default if chosen(name) is None else chosen(name) == "on"


def displayed(column: ColumnInfo) -> tuple[ColumnInfo, float]:
    """A column in the units that the visitor wants to see, and the factor that values then need."""
    return column.displayed(in_us_units=is_on("us_units"))


def open_on_column(key: str, columns: Mapping[str, str]) -> None:
    """Start a box on the option whose column the address names. Call it before the box is drawn.

    The box itself knows only today's labels, and an address may have `track_km` or "Track km".
    """
    if key not in st.session_state and (given := st.query_params.get(key)):
        names = given, given.partition(" (")[0].replace(" ", "_").lower()
        if options := [option for option, column in columns.items() if column in names]:
            st.session_state[key] = options[0]


def read_url() -> None:
    """Take the choices from the URL if it changed: a pasted link, or the Back button.

    A change of page empties the URL, and that is no choice.
    """
    url, written = _url(), st.session_state.get("written_choices", {})
    if url and url != written and _choices() == written:
        st.session_state["choices"] = url


def write_url() -> None:
    """Put the choices in the URL, beside whatever the page keeps there."""
    choices = _choices()
    if _url() != choices:
        for name in _url().keys() - choices.keys():
            del st.query_params[name]
        st.query_params.update({name: choices[name] for name in NAMES if name in choices})
    st.session_state["written_choices"] = dict(choices)


def _url() -> dict[str, str]:
    return {name: st.query_params[name] for name in NAMES if name in st.query_params}


def _choices() -> dict[str, str]:
    return st.session_state.setdefault("choices", {})
