"""The build form's footprints: how to read them, and which files a catalogue may name."""

import os
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath
from typing import Any

import streamlit as st

from zicore.labels import column_label
from zicore.linking.catalogue import Locate, beside
from zicore.weather.footprint import Footprint

UNITS = {"rain": ("mm", "cm", "in", "0.1mm", "0.01in"), "wind": ("m/s", "km/h", "mph", "kt")}
OVER_TIME = {"sum": "Add them up", "max": "Take the largest", "max-day": "Take the wettest day"}


def footprint_controls() -> dict[str, Footprint]:
    """The options for each kind of weather on which the visitor has said something."""
    options = {}
    with st.expander("How to read the footprints"):
        st.caption(
            "Needed only for what the files leave open. For other weather, or for one storm, add "
            "columns such as `hail_units` or `rain_variable` to the catalogue."
        )
        for column, units in UNITS.items():
            name, slots = column_label(column, unit=False), st.columns(4)
            given: dict[str, Any] = {
                "units": slots[0].selectbox(
                    f"{name}: units",
                    units,
                    None,
                    placeholder="As the files state",
                    accept_new_options=True,
                    key=f"build_{column}_units",
                    help="`--units`",
                ),
                "variable": slots[1]
                .text_input(
                    f"{name}: variable",
                    placeholder="The only one",
                    key=f"build_{column}_variable",
                    help="`--variable`",
                )
                .strip()
                or None,
                "over_time": slots[2].selectbox(
                    f"{name}: several times",
                    OVER_TIME,
                    None,
                    OVER_TIME.__getitem__,
                    placeholder="There is one",
                    key=f"build_{column}_over_time",
                    help="`--over-time`",
                ),
                "outside": slots[3].number_input(
                    f"{name}: outside a swath",
                    value=None,
                    placeholder="Not exposed",
                    key=f"build_{column}_outside",
                    help="`--outside`. In the files' units.",
                ),
            }
            if any(value is not None for value in given.values()):
                options[column] = Footprint(**given)
    return options


def among(uploads: dict[str, Path], folder: Path) -> Locate:
    """A visitor's catalogue may name the uploads, or files in the data folder, and no others."""
    root = folder.resolve()

    def locate(catalogue: Path, name: str) -> list[Path]:
        given = PureWindowsPath(name)
        if given.name in uploads:
            return [uploads[given.name]]
        if found := [path for own, path in sorted(uploads.items()) if fnmatchcase(own, given.name)]:
            return found
        base = catalogue if catalogue.is_relative_to(root) else root / catalogue.name
        wanted = Path(os.path.normpath(base.parent / given.as_posix()))
        if given.anchor or not wanted.is_relative_to(root):
            return []
        return [path for path in beside(base, name) if path.resolve().is_relative_to(root)]

    return locate
