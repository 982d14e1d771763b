"""One column of a new storm: its files and how to read them, beside their picture."""

import datetime
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import streamlit as st

from zicore.charts import overlays
from zicore.charts.framing import padded
from zicore.charts.overlays import Overlay
from zicore.charts.projection import Bounds
from zicore.charts.storms import weather_scale
from zicore.charts.text import markdown, number
from zicore.charts.tracks import track_overlay
from zicore.data.columns import ColumnInfo
from zicore.data.track import Track
from zicore.errors import InputError
from zicore.files import SYNTHETIC_PREFIX, Upload
from zicore.findings import without_flags
from zicore.labels import counted, mid_sentence, ungrouped
from zicore.ui.data.footprints import OVER_TIME, UNITS
from zicore.ui.forecast.new.needs import Need, OfferedHomes
from zicore.ui.shared.choices import displayed
from zicore.ui.shared.display import show_map
from zicore.ui.shared.draft import Draft
from zicore.ui.shared.findings import show_findings
from zicore.weather.footprint import Footprint
from zicore.weather.preview import VariableInfo, describe, picture
from zicore.weather.tracks.fixes import TRACK_COLUMNS, Spots
from zicore.weather.tracks.moving import moved_along_coast

MAP_HEIGHT = "clamp(330px, 100vh - 420px, 700px)"
PICTURE_CELLS = 300
MOST_MOVED = 300  # km
COUNTY_DEGREES = 1.0  # how far a county may reach from the dot that stands for it
Days = tuple[datetime.date | None, datetime.date | None]
_OUTSIDE = {
    "swath": (
        "Value outside the swath",
        "There the weather is below the lowest band, but unknown.",
    ),
    "grid": (
        "Value where blank",
        "Without one, homes on blank cells or off the grid are left out.",
    ),
}

_describe, _picture = lru_cache(8)(describe), lru_cache(8)(picture)


def footprint_panel(
    draft: Draft, need: Need, offered: OfferedHomes, days: Days, sample: Upload | None
) -> Footprint | float | str | None:
    """The column's footprint, or its one value, or None while neither is settled."""
    slot = f"{'sample' if sample else 'own'}_{need.column}"
    left, right = st.columns([6, 4], gap="medium")
    given: Footprint | float | str | None = None
    shown: list[Overlay] = []
    with right, st.container(gap="xsmall"):
        st.markdown(markdown(meaning(need)))
        if sample:
            st.download_button(
                markdown(sample.name),
                sample.content,
                sample.name,
                icon=":material/download:",
                on_click="ignore",
            )
        track = "hurricane track, " if need.column in TRACK_COLUMNS else ""
        label = f"A {track}grid, swath or table of gauges, with any side files"
        files = (sample,) if sample else draft.uploads(slot, label)
        if not files:
            given = one_value(draft, f"{slot}_value", need, f"Or one value for all: {need.label}")
        else:
            try:
                unread = Footprint(files, start=days[0], end=days[1])
                given, extent = _confirmed(draft, slot, need, unread, offered.spots)
                if is_track(given, need.column, offered):
                    given = _moved(draft, slot, need, given, offered)
                shown = drawn(given, need, offered, _around(offered, extent))
            except InputError as error:
                given = None
                left.warning(markdown(without_flags(str(error))))
    with left:
        reading = "Check the place and the scale. A wide footprint is shown only around the homes."
        count = counted(offered.homes.sum(), "home")
        if shown or offered.overlay.layers:
            show_map(
                *(shown or [offered.overlay]),
                key=f"new_picture_{need.column}",
                how_to_read=reading if shown else f"The footprint will appear under these {count}.",
                height=MAP_HEIGHT,
            )
    return given


def is_track(given: object, column: str, offered: OfferedHomes) -> bool:
    """Whether a panel's answer is a hurricane's track."""
    if not isinstance(given, Footprint):
        return False
    return _describe(Footprint(given.files), column, offered.spots)[0].kind == "track"


def meaning(need: Need) -> str:
    """What the fit's column meant, and the values that it had."""
    name, units, seen = mid_sentence(need.name), f" {need.units}" if need.units else "", need.seen
    if need.meaning:
        text = f"The fit's {name} is {need.meaning}."
    else:
        text = f"The fit does not record how its {name} was measured."
    if seen and seen.high is not None:
        low, high = (ungrouped(number(end)) for end in (seen.low, seen.high))
        text += f" It saw {low} to {high}{units}."
    return text


def one_value(
    draft: Draft, key: str, need: Need, label: str, default: float | None = None
) -> float | str | None:
    """A box for a value that is the same for the whole storm."""
    if need.seen and need.seen.kind == "category":
        return st.text_input(markdown(label), **draft.kept(key, "")).strip() or None
    hint = None if need.typical is None else f"Typically {ungrouped(number(need.typical))}"
    options = {"format": "%g", "placeholder": hint, **draft.kept(key, default)}
    return st.number_input(markdown(label), value=None, step=1.0, **options)


def as_footprint(track: Track, name: str) -> Footprint:
    """A track as a file, so that the page and the command that it shows read the same bytes."""
    return Footprint((Upload(name, track.to_table().to_csv(index=False).encode()),))


def _moved(
    draft: Draft, slot: str, need: Need, given: Footprint, offered: OfferedHomes
) -> Footprint:
    hint = "Right and left are as seen from the sea. Other footprints stay where they are."
    label, kept = "Move the track along the coast (km to the right)", draft.kept(f"{slot}_moved", 0)
    if not (km := st.slider(label, -MOST_MOVED, MOST_MOVED, step=10, help=hint, **kept)):
        return given
    track = _picture(given, need.column, need.units, cells=2).track
    assert track is not None
    name = f"{SYNTHETIC_PREFIX if given.is_synthetic else ''}moved-track.csv"
    moved = as_footprint(moved_along_coast(track, km, offered.spots), name)
    return replace(moved, start=given.start, end=given.end)


def drawn(
    footprint: Footprint, need: Need, offered: OfferedHomes, extent: Bounds | None = None
) -> list[Overlay]:
    """The values that homes would get, in the fit's units, under the homes and any track."""
    found = _picture(footprint, need.column, need.units, extent=extent, cells=PICTURE_CELLS)
    known = found.values[np.isfinite(found.values)]
    record, factor = displayed(ColumnInfo(need.column, found.units, role="weather"))
    converted = ""
    if known.size and factor != 1:
        converted = f" That is {number(factor * known.max())} {record.units}."
    st.markdown(markdown(found.summary + converted))
    show_findings(found.findings, key=f"new_{need.column}")
    if not known.size:
        st.warning(
            "The footprint shows no values around the homes. Check the file and its options."
        )
        return [offered.overlay]
    scale = weather_scale(record, factor, known)
    shown = [overlays.raster(found.values, found.extent, scale), overlays.faint(offered.overlay)]
    return [*shown, track_overlay(found.track)] if found.track else shown


def _confirmed(
    draft: Draft, slot: str, need: Need, given: Footprint, spots: Spots
) -> tuple[Footprint, Bounds]:
    """Ask what the files leave open."""
    variables = {each.name: each for each in _describe(Footprint(given.files), need.column, spots)}
    has_storms = any(each.kind == "track" for each in variables.values())
    chosen = next((each for each in variables.values() if each.is_likely), None)
    if len(variables) > 1:
        key = f"{slot}_variable"
        if draft.said.get(key) not in variables:
            draft.said.pop(key, None)
        name = st.selectbox(
            "Which storm?"
            if has_storms
            else markdown(f"Which variable or column is {mid_sentence(need.name)}?"),
            variables,
            None,
            lambda name: " · ".join(filter(None, (name, variables[name].description))),
            **draft.kept(key, chosen and chosen.name),
        )
        chosen, given = variables.get(name or ""), replace(given, variable=name)
    elif chosen is None:  # the only one does not look like this weather
        (only,) = variables.values()
        label = markdown(f"Read '{only.name}' as {mid_sentence(need.name)}")
        if st.checkbox(label, **draft.kept(f"{slot}_confirmed", False)):
            chosen, given = only, replace(given, variable=only.name)
    if chosen is None:
        raise InputError(
            f"Choose the {'storm' if has_storms else 'variable'}, and its picture appears."
        )
    st.caption(markdown(_about(chosen)))
    options: dict[str, Any] = {}
    with st.container(horizontal=True):
        options["units"] = st.selectbox(
            "The file's units",
            UNITS.get(need.column, [*UNITS["rain"], *UNITS["wind"]]),
            None,
            placeholder=f"{chosen.units}, as it states" if chosen.units else "Not stated: choose",
            accept_new_options=True,
            **draft.kept(f"{slot}_units"),
        )
        if chosen.n_layers > 1 or chosen.kind == "gauges":
            kept = draft.kept(f"{slot}_over_time")
            options["over_time"] = st.selectbox(
                "Several times",
                OVER_TIME,
                None,
                OVER_TIME.__getitem__,
                placeholder="Choose",
                **kept,
            )
        if chosen.kind in _OUTSIDE:
            label, hint = _OUTSIDE[chosen.kind]
            options["outside"] = st.number_input(
                label,
                value=None,
                format="%g",
                step=1.0,
                placeholder="In the file's units",
                help=hint,
                **draft.kept(f"{slot}_outside"),
            )
    return replace(given, **options), chosen.extent


def _about(variable: VariableInfo) -> str:
    """Such as "Gauges: PRCP, 3 layers"."""
    what = variable.description or ("" if variable.name == "1" else variable.name)
    text = ": ".join(filter(None, (variable.kind.capitalize(), what)))
    return f"{text}, {counted(variable.n_layers, 'layer')}" if variable.n_layers > 1 else text


def _around(offered: OfferedHomes, extent: Bounds) -> Bounds | None:
    """The homes' surroundings, if the footprint reaches them and is the larger. Else all of it."""
    if offered.overlay.bounds is None:
        return None
    margin = 0 if "lon" in offered.table else COUNTY_DEGREES
    west, south, east, north = padded(padded(offered.box(margin)))
    left, bottom, right, top = extent
    meets = west < right and left < east and south < top and bottom < north
    is_larger = (right - left) * (top - bottom) > (east - west) * (north - south)
    return (west, south, east, north) if meets and is_larger else None
