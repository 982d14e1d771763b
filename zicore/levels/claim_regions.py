"""The region of each claim at a level, where the claim may be known only by some other label."""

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
from zicore.levels.placing import OUTSIDE, UNKNOWN, Placement, by_label, place
from zicore.tables.values import match_ids

LABEL_COLUMNS = tuple(kind.column for kind in KINDS.values() if kind.column)
_AGREEING = 0.5


def pair_keys(table: pd.DataFrame, keys: Ints, rows: slice = slice(None)) -> Ints:
    """One integer for a storm and a region, which sorts by storm first."""
    pairs = np.left_shift(table["storm_id"].array.codes[rows], KEY_BITS, dtype=np.int64)
    pairs += keys
    return pairs


def place_claims(
    data: StormSet, level: Level, homes: Placement, used: Bools, findings: Findings
) -> Ints:
    """Each claim's key: its own, or that of the homes under its label, or of a polygon so named."""
    assert data.claims is not None
    placed = place(data, level, claims=True)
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
        inner = pair_keys(data.exposure, place(data, finer).keys(slice(None)))
    except InputError:
        return np.array(UNKNOWN)
    codes, parts = pd.factorize(inner)
    outer = homes.keys(slice(None))
    holder = np.full(len(parts) + 1, OUTSIDE, np.int64)
    holder[codes] = outer
    if (holder[codes] != outer).any():
        return np.array(UNKNOWN)
    own = place(data, finer, claims=True).keys(slice(None))
    held = holder[pd.Index(parts).get_indexer(pair_keys(data.claims, own))]
    return np.where(own == UNKNOWN, UNKNOWN, held)


def _by_name(
    data: StormSet, column: str, level: Level, homes: Placement, findings: Findings
) -> Ints:
    """Place claims in the polygons that their labels name, if most do and the homes agree."""
    assert data.claims is not None
    ids = pd.Index(level.drawn.ids)

    def polygons(labels: pd.Index) -> Ints:
        spellings = [labels, five_digits(pd.Series(labels, dtype="str"))]
        if column == "county":
            full = pd.Series([county_names().get(code, code) for code in labels], dtype="str")
            spellings += [full, full.str.replace(r" (County|Parish)$", "", regex=True)]
        found = np.full(len(labels), -1)
        for spelled in spellings:
            found = np.where(found < 0, match_ids(pd.Index(spelled), ids), found)
        return np.where(found < 0, OUTSIDE, found)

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
