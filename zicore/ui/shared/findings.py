"""Findings on a page: in an analyst's words, each once, with a button for each remedy."""

from collections.abc import Iterable
from dataclasses import dataclass

import streamlit as st

from zicore.charts.text import for_analysts, markdown
from zicore.findings import Finding, Remedy, merged, warnings_of
from zicore.glossary import EXCESS_ZEROS, SHRINKAGE, meanings
from zicore.labels import counted
from zicore.model.spec import PRESETS, preset_key
from zicore.ui.shared.choices import MODEL_SWITCHES, chosen, refit
from zicore.ui.shared.view import View, current_view

OPEN_WARNINGS = 2


@dataclass(frozen=True)
class RemedyButton:
    """A button that gives one of the visitor's choices a value."""

    label: str
    choice: str
    value: str

    def is_taken(self, view: View) -> bool:
        """Whether the view has it already."""
        if self.choice in MODEL_SWITCHES:
            return bool(getattr(view.spec, self.choice) == (self.value == "on"))
        if self.choice == "model":
            return preset_key(view.spec) == self.value
        return chosen(self.choice) == self.value


BUTTONS = {
    Remedy.SHRINK: RemedyButton(f"Refit with {SHRINKAGE.phrase}", "shrink", "on"),
    Remedy.HOTSPOTS: RemedyButton("Refit with hotspots", "hotspots", "on"),
    Remedy.NO_CURVES: RemedyButton("Refit without curves", "curves", "off"),
    Remedy.NO_ZERO: RemedyButton(f"Refit without {EXCESS_ZEROS.phrase}", "zero", "none"),
    Remedy.COMMUNITY: RemedyButton("Refit by community", "level", "community"),
    Remedy.PER_HOME: RemedyButton("Count every home", "model", "policy"),
    Remedy.RECOMMENDED: RemedyButton(
        f"Use the model “{PRESETS['recommended'].label}”", "model", "recommended"
    ),
}


def start_findings() -> None:
    """Begin a run of the page, on which nothing has been said yet."""
    st.session_state["said"] = set()


def show_findings(findings: Iterable[Finding], *, key: str = "findings") -> None:
    """The first warnings in the open and the rest folded. What the page has said is left out."""
    said: set[Finding | str] = st.session_state["said"]
    new = [finding for finding in findings if finding not in said]
    said.update(new)
    warnings = merged(warnings_of(new))
    notes = merged(finding for finding in new if finding.severity == "note")
    for finding in warnings[:OPEN_WARNINGS]:
        st.warning(markdown(for_analysts(finding.message)))
    if more := warnings[OPEN_WARNINGS:]:
        with st.expander(counted(len(more), "more warning"), icon=":material/warning:"):
            _list(more)
    _buttons(warnings, key)
    if notes:
        with st.expander(f"{counted(len(notes), 'note')} on what was done"):
            _list(notes)
            _buttons(notes, key)


def button_key(key: str, remedy: Remedy) -> str:
    """The key of a remedy's button under the findings shown with `key`."""
    return f"{key}_{remedy[2:]}"


def _list(findings: list[Finding]) -> None:
    st.markdown("\n".join(f"- {markdown(for_analysts(each.message))}" for each in findings))


def _buttons(findings: list[Finding], key: str) -> None:
    said: set[Finding | str] = st.session_state["said"]
    remedies = [
        remedy
        for remedy in dict.fromkeys(remedy for finding in findings for remedy in finding.flags)
        if remedy not in said and not BUTTONS[remedy].is_taken(current_view())
    ]
    said.update(remedies)
    if remedies:
        with st.container(horizontal=True):
            for remedy in remedies:
                button = BUTTONS[remedy]
                change = {button.choice: button.value}
                st.button(
                    button.label,
                    button_key(key, remedy),
                    meanings(button.label),
                    on_click=refit,
                    kwargs=change,
                )
