"""A synthetic hurricane over the set's homes, placed by its landfall, heading and category."""

import datetime
from functools import lru_cache

import shapely
import streamlit as st

from zicore.briefing.inputs import StormInputs
from zicore.charts.framing import joined, padded
from zicore.charts.text import markdown
from zicore.data.track import CATEGORIES
from zicore.demo.cyclones import Landfall
from zicore.demo.footprints import hurricane_rain
from zicore.errors import InputError
from zicore.files import SYNTHETIC_PREFIX
from zicore.fitting.fit import Fit
from zicore.geography.coast import NEAR_KM, Coast
from zicore.ui.forecast.new.footprint import COUNTY_DEGREES, as_footprint, drawn
from zicore.ui.forecast.new.needs import Need, OfferedHomes
from zicore.ui.forecast.new.synthetic import MAP_HEIGHT, busiest, typical_values
from zicore.ui.shared.display import show_map
from zicore.ui.shared.draft import Draft
from zicore.weather.footprint import Footprint
from zicore.weather.tracks.fixes import TRACK_COLUMNS

_LEAST = [*CATEGORIES.values(), 76.0][1:]
WINDS = {  # the middle of each class, in m/s
    name: round((low + high) / 2)
    for name, low, high in zip([*CATEGORIES][1:], _LEAST, _LEAST[1:], strict=False)
}
MOST_ASLANT = 60  # degrees from square on to the coast
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")

_coast_near = lru_cache(8)(Coast.near)


def takes_a_track(fit: Fit) -> bool:
    """Whether the fit reads anything that a track gives."""
    return any(column in fit.needs for column in TRACK_COLUMNS)


def placed_hurricane(draft: Draft, fit: Fit, every: OfferedHomes, of_set: str) -> StormInputs:
    """The form. A click, or a typed position, goes to the nearest point of the coast."""
    key, start = f"hurricane_{of_set}", busiest(every)
    first = _ashore(start.lon, start.lat)
    if first is None:
        raise InputError(
            f"Most of these homes are over {NEAR_KM} km from the sea. Place a round storm instead."
        )
    left, right = st.columns([7, 3], gap="medium")
    with right:
        with st.container(horizontal=True, wrap=False):
            lon, lat = (
                st.number_input(
                    f"Landfall {name}", -most, most, step=0.1, **draft.kept(f"{key}_{name}", at)
                )
                for name, most, at in (("longitude", 180.0, first[0]), ("latitude", 80.0, first[1]))
            )
        if (place := _ashore(lon, lat)) is None:
            st.warning(f"That is over {NEAR_KM} km from any coast. The first landfall is shown.")
        lon, lat, square = place or first
        heading = _heading(draft, key, square)
        category = st.select_slider("Strength", list(WINDS), **draft.kept("category", "Category 3"))
        noon = datetime.datetime.combine(datetime.date.today(), datetime.time(12))
        track = Landfall(lon, lat, heading, WINDS[category]).track("Synthetic", "", noon)
        column = next(each for each in TRACK_COLUMNS if each in fit.needs)
        footprints = {column: as_footprint(track, f"{SYNTHETIC_PREFIX}track.csv")}
        lacking = [name for name in every.lacking(fit) if name not in TRACK_COLUMNS]
        around = every.box(COUNTY_DEGREES)
        if "rain" in lacking:
            footprints["rain"] = Footprint((hurricane_rain(track, shapely.box(*around)),))
        others = [Need.of(fit, name) for name in lacking if name not in footprints]
        values = typical_values(draft, key, others)
        rain = " Its rain is what is typical of such a storm." if "rain" in footprints else ""
        st.caption(
            markdown(
                f"This storm is invented. It moves {COMPASS[round(heading / 45) % 8]} at "
                f"{Landfall.speed_kmh:g} km an hour, and weakens over land.{rain}"
            )
        )
    with left:
        show_map(
            *drawn(footprints[column], Need.of(fit, column), every, padded(around)),
            key="new_hurricane",
            how_to_read="Click near the coast to move the landfall.",
            height=MAP_HEIGHT,
            bounds=joined([every.overlay.bounds or around, (*first[:2], *first[:2])]),
            on_place=lambda x, y: draft.said.update(
                zip(
                    (f"{key}_longitude", f"{key}_latitude"),
                    _ashore(x, y) or (lon, lat),
                    strict=False,
                )
            ),
        )
    name = f"Synthetic {category.lower()}, landfall at {lat:.2f}, {lon:.2f}"
    return StormInputs(name, every.source, tuple(footprints.items()), values)


def _heading(draft: Draft, key: str, square: float) -> int:
    """A heading from the sea. A coast that faces another way has a slider of its own."""
    middle = 5 * round(square / 5) % 360
    headings = [(middle + turn) % 360 for turn in range(-MOST_ASLANT, MOST_ASLANT + 1, 5)]
    kept = draft.kept(f"{key}_heading_{middle}", middle)
    return int(st.select_slider("Heading (degrees clockwise from north)", headings, **kept))


def _ashore(lon: float, lat: float) -> tuple[float, float, float] | None:
    """The nearest point of the coast, and the heading that is square on to it there."""
    if (coast := _coast_near(round(lon), round(lat))) is None:
        return None
    km = coast.position(lon, lat)
    east, north = coast.at(km).round(2).tolist()
    return (east + 180) % 360 - 180, north, coast.inland(km)
