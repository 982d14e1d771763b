"""The controls that every page shares: data set, storm, level and model."""

from collections.abc import Mapping

import streamlit as st

from zicore.charts.text import markdown
from zicore.errors import InputError
from zicore.levels.level import LABELS, MAX_CELL_KM, MIN_CELL_KM
from zicore.model.spec import PRESETS
from zicore.ui.shared.choices import choose, control, switch
from zicore.ui.shared.levels import offered_levels, uploaded_polygons
from zicore.ui.shared.sets import Source
from zicore.ui.shared.view import View, storm_labels

LEVEL_NAMES = {**LABELS, "grid": "Grid", "polygons": "My own polygons"}
LEVEL_HELP = (
    "The regions in which claims are counted. Maps regroup, and models are fitted, at this level."
)


def set_control(offered: Mapping[str, Source], name: str) -> None:
    """The choice of data set, which stays usable while a set loads or if it fails to."""
    st.sidebar.selectbox(
        "Data set",
        list(offered),
        format_func=lambda key: offered[key].label,
        **control("choose_data", name, lambda key: choose(data=key)),
    )


def selection_controls(view: View) -> None:
    """The choices within a data set."""
    labels = storm_labels(view.data)
    with st.sidebar:
        st.selectbox(
            "Storm",
            list(labels),
            format_func=labels.__getitem__,
            help="Most claims first. Type a name or a year to search.",
            filter_mode="contains",
            **control("choose_storm", view.storm_id, lambda storm: choose(storm=storm)),
        )
        _level_controls(view)
        with st.container(gap="xsmall"):
            st.selectbox(
                "Model",
                list(PRESETS),
                format_func=lambda key: PRESETS[key].label,
                **control("choose_model", view.preset, lambda key: choose(model=key)),
            )
            st.caption(PRESETS[view.preset].explanation)
        if view.data.has_coordinates:
            st.toggle(
                "Online basemap",
                help="Draws streets from Carto. This is the only use of the network.",
                **switch("basemap"),
            )


def _level_controls(view: View) -> None:
    level = view.level
    names = {name.partition(":")[0]: name for name in offered_levels(view.data)}
    kinds = [*names, "polygons"] if view.data.has_coordinates else list(names)
    # "My own polygons" is not a level until a file has come, so the last level holds meanwhile.
    waiting = st.session_state.get("polygons_wanted_at") == (view.data.fingerprint, level)
    kind = "polygons" if waiting else level.kind

    def change_kind(kind: str) -> None:
        wanted = kind == "polygons"
        st.session_state["polygons_wanted_at"] = (view.data.fingerprint, level) if wanted else None
        if not wanted:
            choose(level=names[kind])

    with st.container(gap="xsmall"):
        st.selectbox(
            "Level",
            kinds,
            format_func=LEVEL_NAMES.__getitem__,
            help=LEVEL_HELP,
            **control("choose_level", kind, change_kind),
        )
        if kind == "grid":
            st.number_input(
                "Cell size (km)",
                MIN_CELL_KM,
                MAX_CELL_KM,
                step=10.0 if (level.size_km or 0) > 10 or level.snapped else 1.0,
                format="%g",
                **control("choose_km", level.size_km, lambda km: choose(level=f"grid:{km:g}km")),
            )
            if level.snapped:
                st.caption(f"{level.label}: whole steps of the coordinates' rounding.")
        if kind == "polygons":
            st.file_uploader(
                "GeoJSON, GeoPackage or zipped shapefile",
                ["geojson", "json", "gpkg", "zip"],
                key="polygon_file",
                on_change=_take_polygons,
            )
            if refusal := st.session_state.pop("polygon_refusal", None):
                st.error(markdown(refusal))
            st.caption(markdown(f"{'Until a file comes' if waiting else 'In use'}: {level.label}"))


def _take_polygons() -> None:
    if upload := st.session_state["polygon_file"]:
        try:
            choose(level=uploaded_polygons(upload.name, upload.getvalue()))
            st.session_state["polygons_wanted_at"] = None
        except InputError as error:
            st.session_state["polygon_refusal"] = str(error)
