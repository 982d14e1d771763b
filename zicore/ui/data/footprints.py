"""The build form's options for reading footprints. The Forecast page offers the same choices."""

from typing import Any

import streamlit as st

from zicore.labels import column_label
from zicore.weather.footprint import Footprint

UNITS = {
    "rain": ("mm", "cm", "in", "0.1mm", "0.01in"),
    "wind": ("m/s", "km/h", "mph", "kt"),
}
OVER_TIME = {"sum": "Add them up", "max": "Take the largest", "max-day": "Take the wettest day"}


def footprint_controls() -> dict[str, Footprint]:
    """The options for each kind of weather on which the visitor has said something."""
    options = {}
    with st.expander("How to read the footprints"):
        st.caption(
            "Needed only for what the files leave open. For other weather, or for one storm, add "
            "columns such as `hail_units` or `rain_variable` to the catalogue. In a file of "
            "tracks, each storm is found by its id or name, or else by `wind_variable`."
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
                "variable": slots[1].text_input(
                    f"{name}: variable",
                    placeholder="The only one",
                    key=f"build_{column}_variable",
                    help="`--variable`",
                ),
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
            given["variable"] = given["variable"].strip() or None
            if (footprint := Footprint(**given)).options:
                options[column] = footprint
    return options
