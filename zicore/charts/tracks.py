"""Storms' tracks on a map, coloured by their strength."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import shapely

from zicore.charts import overlays
from zicore.charts.overlays import Overlay
from zicore.charts.projection import Bounds
from zicore.charts.scales import Scale
from zicore.data.stormset import StormSet
from zicore.data.track import CATEGORIES, Track

FAINT = 0.3
RIBBON = 1 / 300  # of the view's longer side: half the width of a track that can be clicked


def category(wind: float) -> str:
    """Such as "Category 3"."""
    return [name for name, least in CATEGORIES.items() if round(wind, 1) >= least][-1]


def _short(wind: float) -> str:
    return category(wind).replace("Category", "Cat").replace("Tropical storm", "Storm")


STRENGTH = Scale(
    "Track",
    CATEGORIES["Tropical storm"],
    CATEGORIES["Category 5"],
    "linear",
    "strength",
    write=_short,
)


def track_overlay(track: Track) -> Overlay:
    """Each leg has the strength at its start."""
    winds = track.one_minute_wind[:-1]
    tips = [
        f"{track.name or track.id}\n{time:%d %b %Y, %H:%M} UTC\n{category(wind)}"
        for time, wind in zip(track.times, winds, strict=False)
    ]
    return overlays.path(track.lon, track.lat, winds, STRENGTH, name="Track", tips=tips, width=3.5)


def tracks_of(data: StormSet, storm_ids: Iterable[str]) -> list[Overlay]:
    """The tracks of those storms that have one."""
    return [track_overlay(track) for track in map(data.track, storm_ids) if track]


def led_by(tracks: list[Overlay], window: Overlay) -> list[Overlay]:
    """A window under its storm's track, if it has one, which it leaves to lead."""
    if not tracks:
        return [window]
    layers = tuple(replace(layer, opacity=FAINT) for layer in window.layers)
    return [replace(window, layers=layers, bounds=None, legend=()), *tracks]


def all_tracks(tracks: Mapping[str, Track], tips: Mapping[str, str], view: Bounds) -> Overlay:
    """Many storms' tracks as ribbons, the strongest on top. A click gives a storm's id."""
    ids, legs, winds = [], [], []
    for storm_id, track in tracks.items():
        points = np.column_stack([np.unwrap(track.lon, period=360), track.lat])
        legs.append(shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)))
        ids += [storm_id] * (len(points) - 1)
        winds.append(track.one_minute_wind[:-1])
    wind = np.concatenate(winds)
    order, width = (
        np.argsort(wind, kind="stable"),
        RIBBON * np.ptp(np.reshape(view, (2, 2)), 0).max(),
    )
    ribbons = shapely.buffer(np.concatenate(legs)[order], width, cap_style="square")
    ids = [ids[at] for at in order]
    shown = overlays.regions(
        ribbons, wind[order], STRENGTH, tips=[tips[i] for i in ids], ids=ids, edged=False
    )
    return replace(shown, bounds=view, name="Tracks")
