"""The region of each exposure row or claim at a level, as an integer key.

A key is a cell of the lattice, a county's FIPS code, a position among the polygons or among the
sorted labels, or 0 at level `points`. Keys sort the way that regions are listed.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.geography.lattice import published
from zicore.geography.overlay import locate

if TYPE_CHECKING:
    from zicore.levels.level import Level

UNKNOWN = -1  # the row does not say where it is at this level
OUTSIDE = 10**9  # the row is in no county, polygon or region of the exposure
OUTSIDE_ID = "(outside)"


@dataclass(frozen=True)
class Placement:
    """`keys(rows)` gives the keys of a slice of a table, so that cells are found piece by piece."""

    keys: Callable[[slice], Ints]
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, keys: Ints, findings: Iterable[Finding] = ()) -> "Placement":
        """From the keys of the whole table."""
        return cls(keys.__getitem__, tuple(findings))


def place(data: StormSet, level: "Level", *, claims: bool = False) -> Placement:
    """Place the exposure, or else the claims."""
    table = data.claims if claims else data.exposure
    assert table is not None
    placed = level.rules.place(data, level, table)
    if claims or level.rules.column is None:
        return placed
    if (blank := np.flatnonzero(placed.keys(slice(None)) == UNKNOWN)).size:
        rows = np.sort(table["_row"].to_numpy()[blank]) if "_row" in table else blank
        raise InputError(
            f"The {level.kind} column of the exposure table is blank in {blank.size:,} rows, first "
            f"in data rows {', '.join(map(str, rows[:5] + 1))}. Fill it in, or use another level."
        )
    return placed


def region_ids(data: StormSet, level: "Level", keys: Ints) -> np.ndarray:
    """The text id of each key."""
    ids = np.full(len(keys), OUTSIDE_ID, object)
    inside = keys != OUTSIDE
    ids[inside] = level.rules.ids(data, level, keys[inside])
    return ids


def region_names(level: "Level", keys: Ints, ids: np.ndarray) -> np.ndarray:
    """What people call each of some distinct regions."""
    outside = f"Outside every {level.rules.noun}"
    return np.where(keys == OUTSIDE, outside, level.rules.names(level, keys, ids))


def unplaced(table: pd.DataFrame) -> Ints:
    """Keys that are all still unknown."""
    return np.full(len(table), UNKNOWN, np.int32)


def by_label(table: pd.DataFrame, name: str, keys_of: Callable[[pd.Index], np.ndarray]) -> Ints:
    """Each row's key, from those of a column's labels. Unknown for a blank, or with no column."""
    if name not in table:
        return unplaced(table)
    keys = keys_of(table[name].cat.categories)
    return np.append(keys, UNKNOWN).astype(np.int32)[table[name].array.codes]


def in_polygons(
    data: StormSet,
    level: "Level",
    table: pd.DataFrame,
    keys: Ints,
    near: Callable[[Floats, Floats, float], tuple[np.ndarray, Ints]],
    reach: float,
) -> list[Finding]:
    """Fill in, from their coordinates, the keys that are still unknown.

    `near` gives the polygons that lie within a reach of some points, and their keys.
    """
    if "lon" not in table or not (rows := keys == UNKNOWN).any():
        return []
    rows &= table["lon"].notna().to_numpy() & table["lat"].notna().to_numpy()
    rounding = data.info.rounding
    lon, lat = (published(table[name].to_numpy()[rows], rounding) for name in ("lon", "lat"))
    reach += (rounding or 0) * 0.5**0.5  # rounding moves a point by up to half a cell's diagonal
    shapes, codes = near(lon, lat, reach)
    found, moved = locate(shapes, lon, lat, reach)
    keys[rows] = np.append(codes, OUTSIDE)[found]

    noun, what = level.rules.noun, "claims" if table is data.claims else "exposure"
    outside = np.flatnonzero(found < 0)
    if what == "exposure" and outside.size == len(table):
        raise InputError(
            f"No exposure lies in any {noun} of level {level.name}: the first row is at lon "
            f"{lon[0]:g}, lat {lat[0]:g}. Check that longitude and latitude are not swapped and "
            "that western longitudes are negative. A grid level works anywhere."
        )
    findings = []
    if moved.any():
        message = (
            f"{moved.sum():,} {what} rows lie just outside every {noun} (within {reach:.2f}°), "
            "as points just offshore do, and joined the nearest."
        )
        findings.append(Finding("joined_nearest_region", message, "note"))
    if outside.size:
        message = (
            f"{outside.size:,} {what} rows lie outside every {noun}, the first at lon "
            f"{lon[outside[0]]:g}, lat {lat[outside[0]]:g}. They form the region {OUTSIDE_ID}. "
            "Check their coordinates, or use a level that covers them."
        )
        findings.append(Finding("outside_regions", message))
    return findings
