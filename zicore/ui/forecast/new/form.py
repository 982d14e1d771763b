"""The form of a new storm, and the storm that it gives."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from zicore.briefing.inputs import StormInputs
from zicore.caching import Cache
from zicore.charts.text import markdown
from zicore.data.columns import FROM_HOMES
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Findings
from zicore.fitting.fit import Fit
from zicore.forecasting.new_storm import STORM_ID, UNNAMED
from zicore.forecasting.reach import reached
from zicore.labels import counted, listed
from zicore.levels.level import resolve_level
from zicore.ui.forecast.new.footprint import Days, footprint_panel, is_track, one_value
from zicore.ui.forecast.new.hurricane import placed_hurricane, takes_a_track
from zicore.ui.forecast.new.needs import Need, OfferedHomes
from zicore.ui.forecast.new.synthetic import placed_storm, sample_files
from zicore.ui.shared.display import plain_errors
from zicore.ui.shared.draft import Draft
from zicore.ui.shared.picks import StormPick
from zicore.ui.shared.view import View, look_at
from zicore.weather.footprint import Footprint
from zicore.weather.tracks.fixes import TRACK_COLUMNS, TRACK_KM, WIND_MEANING

OWN, PLACED, SAMPLE = "My files", "Place a synthetic storm", "Synthetic sample"
HURRICANE = "Place a hurricane"
OF_SET, OTHERS = "The set's homes", "Other homes"

OF_THE_STORM = {
    "n_exposure": "By default, the homes that it reached. For a part of a book, give the whole's.",
    "area": "The size of the storm itself. By default, that of the fit's typical storm.",
}

_STORMS: Cache[StormSet] = Cache(4)


def buttons(draft: Draft) -> None:
    """The toolbar's way into a new storm, and out of it."""
    if draft.stage == "closed":
        icon = ":material/thunderstorm:"
        st.button("New storm", "new_open", on_click=draft.go, args=("editing",), icon=icon)
        return
    if draft.stage == "shown":
        st.button("Edit storm", "new_edit", on_click=draft.go, args=("editing",))
    st.button("Close storm", "new_close", on_click=draft.go, args=("closed",))


def show_form(draft: Draft, view: View, fit: Fit, toolbar: DeltaGenerator) -> None:
    """Ask for the storm, and go on to its forecast once the visitor confirms it."""
    kinds = [OWN, PLACED, SAMPLE] if view.has_maps else [OWN]
    if view.has_maps and takes_a_track(fit):
        kinds.insert(1, HURRICANE)
    if draft.said.get("kind") not in kinds:
        draft.said["kind"] = OWN
    with toolbar:
        kind = st.segmented_control(
            "Storm", kinds, required=True, label_visibility="collapsed", **draft.kept("kind")
        )
    refusal, every = st.container(), OfferedHomes.of(fit.with_its_roles(view.data))
    if kind == HURRICANE:
        inputs: StormInputs | None = placed_hurricane(draft, fit, every, view.data.fingerprint)
    elif kind == PLACED:
        inputs = placed_storm(draft, fit, every, view.data.fingerprint)
    elif kind == SAMPLE:
        inputs = _sample(draft, fit, every)
    else:
        inputs = _own(draft, fit, every)
    if toolbar.button("Forecast this storm", "new_go", type="primary", disabled=inputs is None):
        assert inputs is not None
        with refusal, plain_errors(), st.spinner("Giving each home its weather"):
            _storm(inputs, fit)
            draft.inputs, draft.stage = inputs, "shown"
            st.rerun()


def storm_view(inputs: StormInputs, view: View, fit: Fit) -> View:
    """The view with the new storm in place of the set. Its level is what the command would take."""
    storm, level = _storm(inputs, fit), view.level
    if level != fit.level and level.polygons is None:
        hit = reached(fit, storm, Findings())[0]
        level = resolve_level(level.name, hit if len(hit.exposure) else storm)
    changes = {"data": storm, "storm_id": STORM_ID, "level": level, "together": StormPick()}
    return look_at(replace(view, **changes))  # type: ignore[arg-type]


def _storm(inputs: StormInputs, fit: Fit) -> StormSet:
    homes = inputs.homes.fingerprint if isinstance(inputs.homes, StormSet) else inputs.homes
    key = (
        homes,
        inputs.name,
        inputs.footprints,
        inputs.values,
        inputs.date,
        fit.expects,
        *fit.needs,
    )
    return _STORMS.get(key, lambda: inputs.storm(fit))


def _own(draft: Draft, fit: Fit, every: OfferedHomes) -> StormInputs | None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name", max_chars=80, width=190, **draft.kept("name", UNNAMED))
        start, end = (
            st.date_input(label, None, "1900-01-01", help=hint, width=150, **draft.kept(key))
            for key, label, hint in (
                ("start", "First day", "Needed if a file holds other storms' days too."),
                ("end", "Last day", "By default the first."),
            )
        )
        hint = (
            f"The set has {counted(every.homes.sum(), 'home')}, each place's of its latest storm."
        )
        whose = st.segmented_control(
            "Homes", [OF_SET, OTHERS], required=True, help=hint, **draft.kept("whose", OF_SET)
        )
        if whose == OTHERS:
            hint = "For policy terms and building age. By default the storm's first day."
            st.date_input(
                "Insured on", None, "1900-01-01", help=hint, width=150, **draft.kept("day")
            )
    offered, day = every, None
    if whose == OTHERS:
        label = "Homes: a table with lon and lat or a county, or an OED location file"
        if not (files := draft.uploads("homes", label, several=False)):
            return None
        offered, day = OfferedHomes.of(files[0]), draft.said.get("day")
    inputs = _weather(draft, fit, offered, name.strip() or UNNAMED, (start, end), {})
    return inputs and replace(inputs, date=day)


def _sample(draft: Draft, fit: Fit, every: OfferedHomes) -> StormInputs | None:
    offered, files = sample_files(fit, every)
    if not files:
        raise InputError("The fit reads no rain or wind, so it has no use for a sample footprint.")
    st.caption(
        f"Invented weather, as GeoTIFF files, over {offered.homes.sum():,.0f} of the set's "
        "homes. They are read as your own files would be."
    )
    return _weather(draft, fit, offered, "Synthetic sample storm", (None, None), files)


def _weather(
    draft: Draft, fit: Fit, offered: OfferedHomes, name: str, days: Days, samples: dict[str, Upload]
) -> StormInputs | None:
    """A tab for each column that the homes lack, and for any weather that they have."""
    absent, waiting = offered.lacking(fit), st.container()
    has_tracks = fit.column("wind").meaning == WIND_MEANING
    columns = sorted(
        (
            column
            for column in fit.needs
            if column in absent
            or (not samples and (fit.column(column).is_weather or column in FROM_HOMES))
        ),
        key=lambda column: (
            column != ("wind" if has_tracks else "rain"),
            column not in samples,
            not fit.column(column).is_weather,
            column == TRACK_KM,
        ),
    )
    needs, missing = [Need.of(fit, column) for column in columns], []
    given: dict[str, Footprint | float | str] = {}
    tabs = st.tabs([markdown(need.name) for need in needs]) if needs else ()
    for tab, need in zip(tabs, needs, strict=True):
        with tab:
            answer: Footprint | float | str | None
            if need.column in TRACK_COLUMNS and any(is_track(given[c], c, offered) for c in given):
                st.caption("The track gives this too.")
                continue
            if need.column in FROM_HOMES and need.column not in offered.table:
                st.caption(OF_THE_STORM[need.column])
                answer = one_value(draft, f"own_{need.column}_value", need, need.label)
            elif samples and need.column not in samples:
                key = f"sample_{need.column}_value"
                answer = one_value(draft, key, need, f"{need.label}, for all", need.typical)
            else:
                answer = footprint_panel(draft, need, offered, days, samples.get(need.column))
        if answer is not None:
            given[need.column] = answer
        elif need.column in absent or (not samples and draft.files.get(f"own_{need.column}")):
            missing.append(need.name)
    if missing:
        waiting.markdown(
            f":orange-badge[Still needed] {markdown(listed(missing, 20))}. In its tab, "
            "confirm a footprint or give one value."
        )
        return None
    footprints = tuple((c, own) for c, own in given.items() if isinstance(own, Footprint))
    values = tuple((c, own) for c, own in given.items() if not isinstance(own, Footprint))
    return StormInputs(name, offered.source, footprints, values)
