"""The controls that every page shares: data set, storm, level and model."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from zicore.charts.text import markdown
from zicore.errors import InputError
from zicore.glossary import MZINB, meanings
from zicore.levels.kinds import KINDS
from zicore.levels.level import MAX_CELL_KM, MIN_CELL_KM
from zicore.model.spec import PRESETS, preset_key, spec_label
from zicore.ui.shared.choices import (
    MODEL_SWITCHES,
    RENDERERS,
    choose,
    chosen,
    control,
    open_storm,
    switch,
)
from zicore.ui.shared.draft import Draft
from zicore.ui.shared.level_choice import offered_levels, uploaded_polygons
from zicore.ui.shared.picks import pick_controls, storm_labels
from zicore.ui.shared.sets import PAPER_DEMO, Source
from zicore.ui.shared.view import FIRST_MODELS, View, storm_rule

LEVEL_HELP = (
    "The regions in which claims are counted. Maps regroup, and models are fitted, at this level."
)


def set_control(offered: Mapping[str, Source], name: str) -> None:
    """The choice of data set, which stays usable while a set loads or if it fails to."""
    st.sidebar.selectbox(
        "Data set",
        list(offered),
        format_func=lambda key: offered[key].label,
        **control("choose_data", name, _choose_set),
    )


def _choose_set(name: str) -> None:
    """The paper's demo shows the paper's model, so going to it resets the model."""
    if name == PAPER_DEMO:
        choose(model=None, **dict.fromkeys(MODEL_SWITCHES))
    choose(data=name)


def selection_controls(view: View, draft: Draft | None) -> None:
    """The choices within a data set. `draft` is given on the page that shows a new storm."""
    labels = storm_labels(view.data)
    is_new = draft is not None and draft.stage != "closed"

    def change_storm(storm_id: str | None) -> None:
        if storm_id is not None:
            open_storm(storm_id)
            if draft:
                draft.go("closed")

    with st.sidebar:
        with st.container(gap="xsmall"):
            st.selectbox(
                "Storm",
                list(labels),
                format_func=labels.__getitem__,
                placeholder="New storm" if is_new else None,
                help=f"Most claims first. Type a name or a year to search. {storm_rule(view.data)}",
                filter_mode="contains",
                **control("choose_storm", None if is_new else view.storm_id, change_storm),
            )
            _together_controls(view)
        _level_controls(view)
        _model_controls(view)
        if any(c.displayed(in_us_units=True)[1] != 1 for c in view.data.info.columns):
            hint = "For display only. What you type, downloads and warnings keep the set's units."
            st.toggle("Inches and mph", help=hint, **switch("us_units"))
        if view.has_maps:
            _map_controls()


def _map_controls() -> None:
    st.toggle(
        "Online basemap",
        help="Draws streets from OpenStreetMap. This is the only use of the network.",
        **switch("basemap"),
    )
    labels = {"": "Automatic", **RENDERERS}
    st.selectbox(
        "Draw maps with",
        list(labels),
        format_func=labels.__getitem__,
        help="pydeck is smoother and has a 3D view, but is very slow without a GPU. Automatic "
        "takes it where the browser has one.",
        **control("choose_maps", chosen("maps") or "", lambda name: choose(maps=name or None)),
    )


def _together_controls(view: View) -> None:
    label = view.storms_name if len(view.storm_ids) > 1 else "View several together"
    popover = st.popover(label, type="tertiary", icon=":material/stacks:", key="together_popover")
    with popover, st.container(width=340):
        pick_controls(
            view.data, view.together, lambda pick: choose(together=pick.text), key="choose_together"
        )
        if view.together.text and not view.together.ids(view.data):
            st.warning("No storm of those years had homes in those places.")
        st.caption("The Storms and Forecast pages add them up. Clear the lists to go back.")


def _model_controls(view: View) -> None:
    def radio(key: str, presets: list[str], **options: Any) -> None:
        shown = view.preset if view.preset in presets else None
        st.radio(
            "Model",
            presets,
            None,
            lambda preset: PRESETS[preset].label,
            **options,
            **control(key, shown, lambda preset: choose(model=preset) if preset else None),
        )

    with st.container(gap="xsmall"):
        radio("choose_model", list(FIRST_MODELS), help=meanings(MZINB.name))
        with st.expander("More", expanded=view.preset not in FIRST_MODELS, type="compact"):
            others = [preset for preset in PRESETS if preset not in FIRST_MODELS]
            radio("choose_other_model", others, label_visibility="collapsed")
        if preset_key(view.spec) == view.preset:
            st.caption(PRESETS[view.preset].explanation)
        else:
            st.caption(f"Changed on the Fit page to: {spec_label(view.spec)}.")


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
            format_func=lambda kind: KINDS[kind].label,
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
