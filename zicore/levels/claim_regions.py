"""The region of each home and each claim. A claim may be known only by another level's label."""

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Ints
from zicore.data.county_names import names as county_names
from zicore.data.stormset import StormSet
from zicore.data.zips import five_digits
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.lattice import KEY_BITS
from zicore.labels import in_quotes
from zicore.levels.kinds import KINDS
from zicore.levels.level import Level, resolve_level
from zicore.levels.placing import OUTSIDE, UNKNOWN, Placement, by_label
from zicore.tables.values import match_ids

LABEL_COLUMNS = tuple(kind.column for kind in KINDS.values() if kind.column)
_AGREEING = 0.5


def pair_keys(table: pd.DataFrame, keys: Ints, rows: slice = slice(None)) -> Ints:
    """One integer for a storm and a region, which sorts by storm first."""
    pairs = np.left_shift(table["storm_id"].array.codes[rows], KEY_BITS, dtype=np.int64)
    pairs += keys
    return pairs


def place_homes(data: StormSet, level: Level) -> Placement:
    """The key of each exposure row. A blank label is refused."""
    homes = level.rules.place(data, data.exposure)
    if level.rules.column and (blank := np.flatnonzero(homes.keys(slice(None)) == UNKNOWN)).size:
        rows = (
            np.sort(data.exposure["_row"].to_numpy()[blank]) if "_row" in data.exposure else blank
        )
        raise InputError(
            f"The {level.kind} column of the exposure table is blank in {blank.size:,} rows, first "
            f"in data rows {', '.join(map(str, rows[:5] + 1))}. Fill it in, or use another level."
        )
    return homes


def place_claims(
    data: StormSet, level: Level, homes: Placement, used: Bools, findings: Findings
) -> Ints:
    """Each claim's key. Failing its own location, a label places it by its homes or a polygon."""
    assert data.claims is not None
    placed = level.rules.place(data, data.claims)
    keys = placed.keys(slice(None)).astype(np.int64)
    findings.add(*placed.findings)
    columns = [name for name in LABEL_COLUMNS if name in data.claims and name != level.kind]
    for column in columns:
        if (used & (keys == UNKNOWN)).any():
            keys = np.where(keys == UNKNOWN, _through_homes(data, column, homes), keys)
    for column in columns if level.polygons is not None and level.polygons.named else ():
        if (used & (keys == UNKNOWN)).any():
            keys = np.where(keys == UNKNOWN, _by_name(data, column, level, homes, findings), keys)
    return keys


def _through_homes(data: StormSet, column: str, homes: Placement) -> Ints:
    """Place claims by a label, if the homes of each such label lie inside one of our regions."""
    assert data.claims is not None
    try:
        finer = resolve_level(column, data)
        inner = pair_keys(data.exposure, place_homes(data, finer).keys(slice(None)))
    except InputError:
        return np.array(UNKNOWN)
    codes, parts = pd.factorize(inner)
    outer = homes.keys(slice(None))
    enclosing = np.full(len(parts) + 1, OUTSIDE, np.int64)
    enclosing[codes] = outer
    if (enclosing[codes] != outer).any():
        return np.array(UNKNOWN)
    labelled = finer.rules.place(data, data.claims).keys(slice(None))
    keys = enclosing[pd.Index(parts).get_indexer(pair_keys(data.claims, labelled))]
    return np.where(labelled == UNKNOWN, UNKNOWN, keys)


def _by_name(
    data: StormSet, column: str, level: Level, homes: Placement, findings: Findings
) -> Ints:
    """Place claims in the polygons that their labels name, if most do and the homes agree."""
    assert data.claims is not None and level.polygons is not None
    ids = pd.Index(level.polygons.ids)

    def polygons(labels: pd.Index) -> Ints:
        spellings = [labels, five_digits(pd.Series(labels, dtype="str"))]
        if column == "county":
            full = pd.Series([county_names().get(code, code) for code in labels], dtype="str")
            spellings += [full, full.str.replace(r" (County|Parish)$", "", regex=True)]
        position = np.full(len(labels), -1)
        for spelled in spellings:
            position = np.where(position < 0, match_ids(pd.Index(spelled), ids), position)
        return np.where(position < 0, OUTSIDE, position)

    keys = by_label(data.claims, column, polygons)
    stated = by_label(data.exposure, column, polygons)
    agree = (stated == homes.keys(slice(None)))[(stated != UNKNOWN) & (stated != OUTSIDE)]
    if (
        np.mean((keys != OUTSIDE) & (keys != UNKNOWN)) < _AGREEING
        or agree.sum() < _AGREEING * agree.size
    ):
        return np.array(UNKNOWN)
    message = f"Claims joined the polygon of {level.name} that their {column} column names."
    findings.note("claims_by_polygon_name", message)
    if (strays := keys == OUTSIDE).any():
        message = (
            f"No polygon of {level.name} is named {in_quotes(data.claims[column][strays].unique())}"
            ", so those claims count as outside every polygon. Check the names."
        )
        findings.warn("outside_regions", message)
    return keys
