"""Several storms, picked by year, by place or by hand: their text in the URL, and the controls."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import streamlit as st

from zicore.arrays import owners
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.evaluation.description import once_per_set, worst_first
from zicore.labels import counted
from zicore.levels.grouping import Grouping, group
from zicore.levels.level import available_levels
from zicore.ui.shared.choices import control

LISTS = {
    "year": "Storms of these years",
    "place": "With homes in these places",
    "storm": "And these storms",
}


@dataclass(frozen=True)
class StormPick:
    """The storms of these years that had homes in these places, and also the storms named.

    Years alone mean anywhere, and places alone any year.
    """

    year: tuple[str, ...] = ()
    place: tuple[str, ...] = ()
    storm: tuple[str, ...] = ()

    @classmethod
    def read(cls, text: str | None, data: StormSet) -> "StormPick":
        """From text such as `year:2019;year:2020;place:48201`, checked against the set."""
        parts: dict[str, tuple[str, ...]] = {}
        for item in text.split(";") if text else ():
            kind, _, value = item.partition(":")
            if kind not in OPTIONS or unquote(value) not in OPTIONS[kind](data):
                raise InputError(f"This data set has no storms for '{unquote(item)}'.")
            parts[kind] = (*parts.get(kind, ()), unquote(value))
        return cls(**parts)

    @property
    def text(self) -> str | None:
        """What `read` takes, or None if nothing is picked."""
        items = (f"{kind}:{quote(value)}" for kind in OPTIONS for value in getattr(self, kind))
        return ";".join(items) or None

    def ids(self, data: StormSet) -> tuple[str, ...]:
        """The picked storms that have homes, in the set's order."""
        picked = np.full(len(data.storms), bool(self.year or self.place))
        if self.year:
            picked &= _years(data).isin(self.year).to_numpy()
        if self.place and (places := _places(data)):
            hit = owners(places.storm_starts)[pd.Index(places.region).isin(self.place)]
            picked &= np.isin(np.arange(len(picked)), hit)
        picked |= data.storms["storm_id"].isin(self.storm).to_numpy()
        return tuple(data.storms["storm_id"][picked & (np.diff(data.exposure_starts) > 0)])


def pick_controls(
    data: StormSet, pick: StormPick, on_change: Callable[[StormPick], None], *, key: str
) -> None:
    """A list each for years, places and storms. One that the set cannot fill is left out."""

    def change(kind: str, values: list[str]) -> None:
        on_change(replace(pick, **{kind: tuple(values)}))

    for kind, label in LISTS.items():
        if options := OPTIONS[kind](data):
            st.multiselect(
                label,
                list(options),
                format_func=options.__getitem__,
                placeholder=f"Choose {kind}s",
                **control(f"{key}_{kind}", list(getattr(pick, kind)), partial(change, kind)),
            )


@once_per_set
def storm_labels(data: StormSet) -> dict[str, str]:
    """A distinct line of plain text for each storm that has exposure, most claims first."""
    table = worst_first(data)
    labels = table["name"]
    if "start" in table:
        days = table["start"].dt.strftime("%Y-%m-%d").fillna("")
        dated = [not day or day[:4] in name for name, day in zip(labels, days, strict=True)]
        labels = labels.where(dated, labels + " · " + days)
    labels = labels + [
        " · claims unknown" if pd.isna(n) else f" · {counted(n, 'claim')}" for n in table["claims"]
    ]
    labels = labels.mask(labels.duplicated(keep=False), labels + " · " + table["storm_id"])
    return dict(zip(table["storm_id"], labels, strict=True))


def _year_labels(data: StormSet) -> dict[str, str]:
    return {year: year for year in sorted(_years(data).dropna().unique(), reverse=True)}


@once_per_set
def _place_labels(data: StormSet) -> dict[str, str]:
    places = _places(data)
    names = {} if places is None else dict(zip(places.region, places.name, strict=True))
    return dict(sorted(names.items(), key=lambda item: item[1]))


def _years(data: StormSet) -> pd.Series:
    if "start" not in data.storms:
        return pd.Series(dtype=str)
    return data.storms["start"].dt.strftime("%Y")


def _places(data: StormSet) -> Grouping | None:
    """Counties, or else the set's own regions, or else large cells."""
    named = [k for k in available_levels(data, for_fitting=False) if k in ("county", "region")]
    levels = [*named, "grid:100km"] if data.has_coordinates else named
    return group(data, levels[0]) if levels else None


OPTIONS = {"year": _year_labels, "place": _place_labels, "storm": storm_labels}
