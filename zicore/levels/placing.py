"""The region of each exposure row or claim at a level, as an integer key.

A key is a cell of the lattice, a county's FIPS code, a position among the polygons or among the
sorted region labels, or 0 at level `points`. Keys sort the way that regions are listed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.geography.boundaries import OFFSHORE_DEGREES, counties_near, county_table, nearest_city
from zicore.geography.lattice import published
from zicore.geography.overlay import locate
from zicore.levels.level import Level

UNKNOWN = -1  # the row does not say where it is at this level
OUTSIDE = 10**9  # the row is in no county, polygon or region of the exposure
OUTSIDE_ID = "(outside)"
POLYGON_REACH_DEGREES = 0.01
MAX_NAMED_CELLS = 20_000


@dataclass(frozen=True)
class Placement:
    """`keys(rows)` gives the keys of a slice of a table, so that cells are found piece by piece."""

    keys: Callable[[slice], Ints]
    findings: tuple[Finding, ...] = ()


def place(data: StormSet, level: Level, *, claims: bool = False) -> Placement:
    """Place the exposure, or else the claims."""
    table = data.claims if claims else data.exposure
    assert table is not None
    if level.lattice is not None and "lon" in table:
        return _in_cells(table, level, data.info.rounding)
    keys: Ints
    if level.kind == "points":
        keys = np.zeros(len(table), np.int32)
    elif level.kind == "region" and "region" in table:
        positions = _region_labels(data).get_indexer(table["region"].cat.categories)
        keys = _decode(table["region"], np.where(positions < 0, OUTSIDE, positions))
    elif level.kind == "county" and "county" in table:
        keys = _decode(table["county"], table["county"].cat.categories.to_numpy(object))
    else:
        keys = np.full(len(table), UNKNOWN, np.int32)
    findings: list[Finding] = []
    if level.kind in ("county", "polygons") and "lon" in table and (keys == UNKNOWN).any():
        findings = _in_polygons(table, keys, level, data.info.rounding, claims=claims)
    if not claims and (blank := np.flatnonzero(keys == UNKNOWN)).size:
        rows = np.sort(table["_row"].to_numpy()[blank]) if "_row" in table else blank
        raise InputError(
            f"The {level.kind} column of the exposure table is blank in {blank.size:,} rows, first "
            f"in data rows {', '.join(map(str, rows[:5] + 1))}. Fill it in, or use another level."
        )
    return Placement(keys.__getitem__, tuple(findings))


def region_ids(data: StormSet, level: Level, keys: Ints) -> np.ndarray:
    """The text id of each key."""
    if level.lattice is not None:
        return level.lattice.ids(keys)
    ids = np.full(len(keys), OUTSIDE_ID, object)
    inside = keys != OUTSIDE
    if level.kind == "county":
        ids[inside] = [f"{key:05d}" for key in keys[inside].tolist()]
    elif level.kind == "points":
        ids[:] = "all"
    else:
        labels = _region_labels(data) if level.polygons is None else level.polygons.ids
        ids[inside] = np.array(labels, object)[keys[inside]]
    return ids


def region_names(level: Level, keys: Ints, ids: np.ndarray) -> np.ndarray:
    """What people call each of some distinct regions."""
    names = ids.copy()
    if level.lattice is not None and len(keys) <= MAX_NAMED_CELLS:
        city = nearest_city(*level.lattice.centres(keys))
        names[city != ""] += ", near " + city[city != ""]
    elif level.kind == "county":
        table = county_table().set_index("fips").reindex(ids)
        twice = table["name"].duplicated(keep=False)
        full = table["name"].mask(twice, table["name"] + ", " + table["state"])
        names = np.where(full.isna(), "County " + ids, full.to_numpy(object))
    elif level.kind == "points":
        names[:] = "Whole storm"
    if level.lattice is None:
        names[keys == OUTSIDE] = f"Outside every {_noun(level)}"
    return names


def _region_labels(data: StormSet) -> pd.Index:
    return data.exposure["region"].cat.categories.sort_values()


def _decode(column: pd.Series, keys: np.ndarray) -> Ints:
    """A blank has code -1, which picks the key appended here."""
    return np.append(keys, UNKNOWN).astype(np.int32)[column.array.codes]


def _noun(level: Level) -> str:
    return "polygon" if level.kind == "polygons" else level.kind


def _in_cells(table: pd.DataFrame, level: Level, rounding: float | None) -> Placement:
    lattice, lon, lat = level.lattice, table["lon"].to_numpy(), table["lat"].to_numpy()
    assert lattice is not None
    return Placement(lambda rows: lattice.keys(lon[rows], lat[rows], rounding))


def _in_polygons(
    table: pd.DataFrame, keys: Ints, level: Level, rounding: float | None, *, claims: bool
) -> list[Finding]:
    """Fill in, from their coordinates, the keys that are still unknown."""
    rows = (keys == UNKNOWN) & table["lon"].notna().to_numpy() & table["lat"].notna().to_numpy()
    lon, lat = (published(table[name].to_numpy()[rows], rounding) for name in ("lon", "lat"))
    # Rounding moves a point by up to half a cell's diagonal.
    reach = (rounding or 0) * 0.5**0.5
    if level.polygons is None:
        reach += OFFSHORE_DEGREES
        nearby = counties_near(lon, lat, reach)
        shapes, codes = nearby["geometry"].to_numpy(), nearby["fips"].to_numpy(object).astype(int)
    else:
        reach += POLYGON_REACH_DEGREES
        shapes, codes = level.polygons.shapes(), np.arange(len(level.polygons.ids))
    found, moved = locate(shapes, lon, lat, reach)
    keys[rows] = np.append(codes, OUTSIDE)[found]

    noun, what = _noun(level), "claims" if claims else "exposure"
    outside = np.flatnonzero(found < 0)
    if not claims and outside.size == len(table):
        raise InputError(
            f"No exposure lies in any {noun} of level {level.name}: the first row is at lon "
            f"{lon[0]:g}, lat {lat[0]:g}. Check that longitude and latitude are not swapped and "
            "that western longitudes are negative. A grid level works anywhere."
        )
    findings = []
    if level.kind == "county" and rows.any() and (rounding or "county" in table):
        message = (
            f"{rows.sum():,} {what} rows have no county code, and were given the county at their "
            "coordinates. Rounded coordinates can fall in the wrong county."
        )
        findings.append(Finding("county_from_coordinates", message, "note"))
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
