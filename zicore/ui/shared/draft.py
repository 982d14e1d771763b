"""A visitor's new storm. It lives in the session, so that it outlives a change of page."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

import streamlit as st

from zicore.briefing.inputs import StormInputs
from zicore.charts.text import markdown
from zicore.files import Upload
from zicore.labels import listed
from zicore.ui.shared.choices import control
from zicore.ui.shared.view import View

Stage = Literal["closed", "editing", "shown"]


@dataclass
class Draft:
    """`said` holds the form's answers, and `files` its uploads. `inputs` is what was confirmed.

    `replaced` names the uploads that the last drop put another file in place of.
    """

    stage: Stage = "closed"
    inputs: StormInputs | None = None
    said: dict[str, Any] = field(default_factory=dict)
    files: dict[str, tuple[Upload, ...]] = field(default_factory=dict)
    replaced: dict[str, list[str]] = field(default_factory=dict)
    drops: int = 0
    last_view: tuple[Hashable, ...] = ()

    def go(self, stage: Stage) -> None:
        """Open the form, show the forecast, or go back to the set's storms."""
        self.stage = stage

    def follow(self, view: View) -> None:
        """Another storm in the sidebar closes this one. Another set asks for confirmation again."""
        now = (view.data.fingerprint, view.storm_ids)
        if self.stage != "closed" and now != self.last_view:
            self.stage = "closed" if now[0] == self.last_view[0] else "editing"
        self.last_view = now

    def kept(self, key: str, default: Any = None) -> dict[str, Any]:
        """Arguments that make a widget keep its answer here."""
        value = self.said.get(key, default)
        return control(f"new_{key}", value, lambda answer: self.said.update({key: answer}))

    def uploads(self, slot: str, label: str, *, several: bool = True) -> tuple[Upload, ...]:
        """A box whose files are copied here, since the box itself loses them with the page."""
        key = f"new_drop_{slot}_{self.drops}"

        def take() -> None:
            dropped = st.session_state[key] if several else [st.session_state[key]]
            by_name = {file.name: file for file in self.files.get(slot, ())}
            self.replaced[slot] = []
            for file in (Upload(each.name, each.getvalue()) for each in dropped if each):
                if by_name.get(file.name, file) != file:
                    self.replaced[slot].append(file.name)
                by_name[file.name] = file
            self.files[slot], self.drops = tuple(by_name.values()), self.drops + 1

        def remove() -> None:
            del self.files[slot]
            self.said = {k: v for k, v in self.said.items() if not k.startswith(f"{slot}_")}

        files = self.files.get(slot, ())
        if several or not files:
            st.file_uploader(label, accept_multiple_files=several, key=key, on_change=take)
        if files:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.caption(
                    markdown(listed((file.name for file in files), 6)),
                    width="stretch" if several else "content",
                )
                st.button("Remove", f"new_remove_{slot}", on_click=remove, type="tertiary")
            if names := self.replaced.get(slot):
                message = (
                    f"More than one file was named {listed(dict.fromkeys(names))}, and only the "
                    "last is used. Uploads have no folders: to use them all, rename them."
                )
                st.warning(markdown(message))
        return files


def current_draft(view: View) -> Draft:
    """This visitor's draft."""
    draft: Draft = st.session_state.setdefault("new_storm", Draft())
    draft.follow(view)
    return draft
