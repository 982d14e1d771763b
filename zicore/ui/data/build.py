"""The Data page's panel that links storms, homes, claims and weather into a storm set."""

import uuid
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from zicore.charts.text import markdown
from zicore.data.homes import Homes
from zicore.data.library import save_set, saved_sets, set_name
from zicore.errors import InputError
from zicore.fetching.openfema import NOTICE
from zicore.files import data_folder, scratch_folder, upload_name
from zicore.findings import Finding
from zicore.labels import listed
from zicore.linking.input_files import NO_FOLDERS, Inputs, among, offered_files
from zicore.linking.rules import FLOOD_TYPES, MAX_BUFFER_KM, MAX_MARGIN_DAYS, Rules
from zicore.tables import limits
from zicore.ui.data.footprints import footprint_controls
from zicore.ui.shared.background import background
from zicore.ui.shared.choices import choose
from zicore.ui.shared.display import plain_errors, show_figures
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.jobs import Job
from zicore.ui.shared.sets import saved_choice
from zicore.weather.footprint import Footprint

INPUTS = {
    "events": ("Storms", "Your own catalogue of storms, or NOAA Storm Events files."),
    "policies": ("Homes", "Your own table of homes, an OED file, or FEMA's NFIP policies."),
    "claims": ("Claims", "Your own claims, each with a date of loss or a storm_id, or FEMA's."),
    "footprints": ("Footprints", "The grids, swaths or gauge tables that the catalogue names."),
    "weather": ("Or daily gauges", "GHCN-Daily files, or Climate Data Online tables."),
    "stations": ("Their station list", "ghcnd-stations.txt, or id, latitude and longitude."),
}
WINDOWS = {
    "hull": "Hull of the events (as published)",
    "buffer": "Hull with a buffer",
    "counties": "Every county with an event",
}
TABLE_UNITS = {
    None: "Not stated",
    "standard": "Standard: inches and mph",
    "metric": "Metric: mm and m/s",
    "tenths": "Tenths of mm and m/s",
}
OTHER_TYPES = ("Heavy Rain", "Coastal Flood", "Lakeshore Flood", "Storm Surge/Tide")


@dataclass(frozen=True)
class Report:
    """What is kept of a finished build. The set itself is on disk."""

    name: str
    counts: dict[str, int]
    account: pd.DataFrame
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class Request:
    """One press of Build. It outlives the form, whose uploads are lost on a change of page."""

    key: str
    title: str
    overwrite: bool
    rules: Rules
    footprints: dict[str, Footprint]
    picked: dict[str, list[Path]]
    uploads: dict[str, list[UploadedFile]]

    def run(self, job: Job[Report]) -> Report:
        """Build and save."""
        from zicore.linking.build import link

        names = [upload.name for upload in self.uploads.get("footprints", [])]
        if twice := [name for name, times in Counter(names).items() if times > 1]:
            raise InputError(f"More than one footprint is named {listed(twice)}. {NO_FOLDERS}")
        with scratch_folder() as scratch:
            # Popped, so that the session does not hold the uploads for good.
            paths = {
                kind: [*picked, *_stored(self.uploads.pop(kind, []), scratch / kind)]
                for kind, picked in self.picked.items()
            }
            locate = among(dict(zip(names, paths.pop("footprints"), strict=True)), data_folder())
            inputs = Inputs.find(**paths)
            built = link(inputs, self.footprints, self.rules, self.title, job.progress, locate)
        job.progress("Saving the set", 0, None)
        name = save_set(built.data, self.title, overwrite=self.overwrite)
        counts = built.counts | {"n_exposure": round(Homes.of(built.data).by_storm.sum())}
        return Report(name, counts, built.account, built.data.findings)


def _stored(uploads: list[UploadedFile], folder: Path) -> list[Path]:
    """Uploads as files. The browser gives the name, so only its plain characters are used.

    They share a folder, where a grid finds its header, unless two have one name.
    """
    paths = []
    for number, upload in enumerate(uploads):
        name = upload_name(upload.name)
        path = folder / str(number) / name if (folder / name).exists() else folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(upload.getbuffer())
        paths.append(path)
    return paths


def build_panel() -> None:
    """The form, the build's progress, and its account of rows."""
    st.caption(
        "Gives each home the weather of each storm, and each claim its storm. Your catalogue "
        "needs `storm_id`, `start`, and a column such as `rain_footprint` with each storm's file. "
        "NOAA's and FEMA's files work too: `zicore fetch` downloads them. Put files too large to "
        f"upload in your data folder, {markdown(data_folder())}."
    )
    with plain_errors():
        pressed = _form()
        if (order := st.session_state.get("build_request")) is not None:
            label = f"Building {order.title}"
            if report := background("build", order.key, order.run, label=label, start=pressed):
                _show(report)
    st.caption(markdown(NOTICE))


def _form() -> bool:
    offered = offered_files(data_folder())
    picked, uploads = {}, {}
    with st.form("build", border=False, enter_to_submit=False):
        slots = [*st.columns(3), *st.columns(3)]
        for slot, (kind, (label, explanation)) in zip(slots, INPUTS.items(), strict=True):
            with slot.container(border=True, height="stretch"):
                uploads[kind] = st.file_uploader(
                    label, help=explanation, accept_multiple_files=True, key=f"build_{kind}"
                )
                names = []
                if offered and kind != "footprints":  # a catalogue names those in the data folder
                    names = st.multiselect(
                        f"{label} in the data folder",
                        offered,
                        key=f"build_{kind}_picked",
                        placeholder="Or from the data folder",
                        label_visibility="collapsed",
                    )
                picked[kind] = [offered[name] for name in names if name in offered]
        choices = _rule_controls()
        footprints = footprint_controls()
        left, right = st.columns([1, 2], vertical_alignment="bottom")
        title = left.text_input("Name of the new set", "Built set", key="build_title")
        overwrite = right.checkbox("Replace a set of that name", key="build_overwrite")
        if not st.form_submit_button("Build", type="primary", key="build_start"):
            return False
    st.session_state.pop("build_request", None)
    if set_name(title) in saved_sets() and not overwrite:
        raise InputError(f"A set named '{set_name(title)}' is already saved. Choose another name.")
    if len(picked["stations"]) + len(uploads["stations"]) > 1:
        raise InputError("There is more than one station list. Keep one.")
    for upload in (upload for of_kind in uploads.values() for upload in of_kind):
        limits.check_upload(upload.size, upload.name)
    key, rules = uuid.uuid4().hex, Rules(**choices)
    st.session_state["build_request"] = Request(
        key, title, overwrite, rules, footprints, picked, uploads
    )
    return True


def _rule_controls() -> dict[str, Any]:
    """Each line of help names the option that messages refer to."""
    span: dict[str, Any] = {"min_value": date(1950, 1, 1), "max_value": date(2100, 1, 1)}
    left, middle, right = st.columns(3)
    window = left.selectbox(
        "Storm window",
        WINDOWS,
        format_func=WINDOWS.__getitem__,
        key="build_window",
        help="`--window`. Hulls can be too small to catch claims. A catalogue has its own windows.",
    )
    choices: dict[str, Any] = {
        "start": middle.date_input("Storms from", None, help="`--start`", key="build_from", **span),
        "end": right.date_input("Storms until", None, help="`--end`", key="build_until", **span),
    }
    with st.expander("More rules"):
        left, middle, right = st.columns(3)
        km = left.number_input("Buffer, if chosen (km)", 1, MAX_BUFFER_KM, 5, key="build_buffer")
        choices["margin_days"] = middle.number_input(
            "Margin for claims (days)",
            0,
            MAX_MARGIN_DAYS,
            Rules.margin_days,
            key="build_margin",
            help="`--margin-days`. A claim may be dated this long before or after its storm.",
        )
        choices["weather_units"] = right.selectbox(
            "Units of weather tables",
            TABLE_UNITS,
            format_func=TABLE_UNITS.__getitem__,
            key="build_units",
            help="`--weather-units`. Climate Data Online tables do not state theirs.",
        )
        left, right = st.columns([2, 1])
        types = left.multiselect(
            "Event types",
            (*FLOOD_TYPES, *OTHER_TYPES),
            FLOOD_TYPES,
            accept_new_options=True,
            key="build_types",
            help="`--event-types`",
        )
        state = right.text_input("State", placeholder="All", key="build_state", help="`--state`")
        choices["keep_tropical"] = st.checkbox(
            "Keep hurricanes and tropical systems", key="build_tropical", help="`--keep-tropical`"
        )
    return choices | {
        "window": f"buffer:{km}km" if window == "buffer" else window,
        "event_types": tuple(types),
        "state": state.strip() or None,
    }


def _show(report: Report) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.success(f"Saved as **{markdown(report.name)}**.")
        if st.button("Open this set", type="primary", key="build_open"):
            choose(data=saved_choice(report.name))
            st.switch_page("pages/storms.py")
    labels = ("Storms", "Homes in storms", "Claims", "Storms with claims")
    sizes = zip(labels, report.counts.values(), strict=True)
    show_figures({label: f"{size:,}" for label, size in sizes})
    show_findings(report.findings, key="build_findings")
    st.markdown("**Account of rows**")
    st.dataframe(
        report.account.rename(columns=str.capitalize),
        hide_index=True,
        height="content",
        column_config={"Rows": st.column_config.NumberColumn(format="localized")},
        alt="Account of rows",
    )
    st.caption("A row counts under the first rule that removed it.")
