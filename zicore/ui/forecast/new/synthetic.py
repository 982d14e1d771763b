"""A synthetic storm over the set's homes: one that the visitor places, or the sample's files."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
import streamlit as st

from zicore.briefing.inputs import StormInputs
from zicore.charts import overlays
from zicore.charts.text import markdown
from zicore.data.columns import peril_of
from zicore.demo.footprints import EDGE_SHARE, EDGE_SHARES, Disc, round_storm, sample_storm
from zicore.files import Upload
from zicore.fitting.fit import Fit
from zicore.geography.boundaries import counties
from zicore.labels import counted, mid_sentence
from zicore.ui.forecast.new.footprint import drawn, one_value
from zicore.ui.forecast.new.needs import Need, OfferedHomes
from zicore.ui.shared.display import show_map
from zicore.ui.shared.draft import Draft
from zicore.weather.footprint import Footprint

RADIUS_KM, MAX_RADIUS_KM = 80, 400
UNRECORDED_PEAKS = {"wind": 25.0}  # for a fit that has no record of its weather
UNRECORDED_PEAK = 150.0
MAP_HEIGHT = "clamp(400px, 100vh - 290px, 800px)"


@dataclass(frozen=True, eq=False)
class HomesInDisc:
    """The homes in a disc, and the `ground` that a footprint must cover to give them weather."""

    disc: Disc
    offered: OfferedHomes
    ground: shapely.Geometry

    @classmethod
    def by(cls, disc: Disc, every: OfferedHomes) -> "HomesInDisc":
        """A home known only by county is in the disc if the middle of its county is."""
        inside = every.some(np.hypot(*disc.offsets(*every.places)) <= 1)
        table = inside.table
        shapes = [] if "lon" in table else list(counties(table["county"].unique())["geometry"])
        ground = shapely.union_all([disc.outline, *shapely.convex_hull(shapes)])
        return cls(disc, inside, ground)

    def file(self, draw: Callable[..., Upload], need: Need, peak: float) -> Upload:
        """A footprint from `round_storm` or `sample_storm`."""
        return draw(self.disc, self.ground, need.column, peak, need.units)


def placed_storm(draft: Draft, fit: Fit, every: OfferedHomes, of_set: str) -> StormInputs | None:
    """The form for a round storm. It gives None while the storm reaches no home."""
    weather, others = _needs(fit, every)
    lon_key, lat_key = (f"placed_{of_set}_{name}" for name in ("lon", "lat"))
    start = busiest(every)
    left, right = st.columns([7, 3], gap="medium")
    with right:
        with st.container(horizontal=True, wrap=False):
            lon = st.number_input(
                "Longitude", -180.0, 180.0, step=0.1, **draft.kept(lon_key, start.lon)
            )
            lat = st.number_input(
                "Latitude", -80.0, 80.0, step=0.1, **draft.kept(lat_key, start.lat)
            )
        kept = draft.kept("placed_radius", RADIUS_KM)
        radius = st.slider("Radius (km)", 5, MAX_RADIUS_KM, step=5, **kept)
        covered = HomesInDisc.by(Disc(lon, lat, radius), every)
        footprints = {
            need.column: Footprint((covered.file(round_storm, need, _peak(draft, need, of_set)),))
            for need in weather
        }
        values = typical_values(draft, f"placed_{of_set}", others)
        st.caption(markdown(_explanation(weather, others)))
    n_homes = covered.offered.homes.sum()
    with left:
        shown = drawn(footprints[weather[0].column], weather[0], every) if weather else []
        show_map(
            *(shown or [every.overlay]),
            overlays.outline(covered.disc.outline, "Synthetic storm"),
            key="new_place",
            how_to_read=f"Click to move the storm. It reaches {counted(n_homes, 'insured home')}.",
            height=MAP_HEIGHT,
            bounds=every.overlay.bounds,
            on_place=lambda x, y: draft.said.update(
                {lon_key: x, lat_key: min(max(y, -80.0), 80.0)}
            ),
        )
    if not n_homes:
        return None
    if "area" in fit.needs and "area" not in every.table:
        values += (("area", round(np.pi * radius**2)),)
    name = f"Synthetic storm, {radius} km round {lat:.2f}, {lon:.2f}"
    return StormInputs(name, covered.offered.source, tuple(footprints.items()), values)


def typical_values(
    draft: Draft, key: str, needs: list[Need]
) -> tuple[tuple[str, float | str], ...]:
    """A box for each of these columns, and the values that they hold."""
    values = (
        (
            n.column,
            one_value(draft, f"{key}_{n.column}_value", n, f"{n.label}, at every home", n.typical),
        )
        for n in needs
    )
    return tuple((column, value) for column, value in values if value is not None)


def sample_files(fit: Fit, every: OfferedHomes) -> tuple[OfferedHomes, dict[str, Upload]]:
    """The homes and the footprints of the sample, which lies where most homes do."""
    covered = HomesInDisc.by(busiest(every), every)
    weather, _ = _needs(fit, every)
    files = {need.column: covered.file(sample_storm, need, _high_peak(need)) for need in weather}
    return covered.offered, files


def _needs(fit: Fit, every: OfferedHomes) -> tuple[list[Need], list[Need]]:
    """The columns that get a footprint, and those that get one value."""
    names = every.lacking(fit)
    # The plain columns of a peril if there are any, since one disc cannot draw `earlier_rain` too.
    perils = [name for name in names if fit.column(name).is_peril]
    weather = sorted(name for name in perils if name == peril_of(name)) or perils
    others = [name for name in names if name not in weather]
    return [Need.of(fit, name) for name in weather], [Need.of(fit, name) for name in others]


def busiest(every: OfferedHomes) -> Disc:
    """Round the middle of the half-degree square with most homes."""
    lon, lat = every.places
    table = pd.DataFrame({"lon": lon * every.homes, "lat": lat * every.homes, "n": every.homes})
    sums = table.groupby([np.floor(2 * lon), np.floor(2 * lat)]).sum()
    top = sums.iloc[sums["n"].argmax()]
    east, north = (round(float(top[name] / top["n"]), 2) for name in ("lon", "lat"))
    return Disc(east, north, RADIUS_KM)


def _high_peak(need: Need) -> float:
    """A peak that few of the fit's storms passed."""
    if need.seen is None or need.seen.peaks is None:
        return UNRECORDED_PEAKS.get(need.column, UNRECORDED_PEAK)
    return float(f"{need.seen.peaks[-1]:.2g}") or 1.0


def _peak(draft: Draft, need: Need, of_set: str) -> float:
    usual, key = _high_peak(need), f"placed_{of_set}_{need.column}_peak"
    step = float(10 ** np.floor(np.log10(usual / 10)))
    most = max(2.5 * usual // step * step, draft.said.get(key, 0))
    label = markdown(f"Peak {mid_sentence(need.label)}")
    return st.slider(label, step, most, step=step, format="%g", **draft.kept(key, usual))


def _explanation(weather: list[Need], others: list[Need]) -> str:
    falls = [
        f"{need.name} falls to {EDGE_SHARES.get(need.column, EDGE_SHARE):.0%} of its peak at the "
        "edge."
        for need in weather
    ]
    typical = ["The other columns start at the fit's typical values."] if others else []
    return " ".join(["This storm is invented.", *falls, *typical])
