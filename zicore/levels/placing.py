"""The region of each exposure row or claim at a level, as an integer key.

A key is a cell of the lattice, a county's FIPS code, a position among the polygons or among the
sorted labels, or 0 at level `points`. Keys sort the way that regions are listed.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.findings import Finding

UNKNOWN = -1  # the row does not say where it is at this level
OUTSIDE = 10**9  # the row is in no county, polygon or region of the exposure
OUTSIDE_ID = "(outside)"


@dataclass(frozen=True)
class Placement:
    """`keys(rows)` gives the keys of a slice of a table, so a large one is placed in batches."""

    keys: Callable[[slice], Ints]
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, keys: Ints, findings: Iterable[Finding] = ()) -> "Placement":
        """From the keys of the whole table."""
        return cls(keys.__getitem__, tuple(findings))


def unplaced(table: pd.DataFrame) -> Ints:
    """Keys that are all still unknown."""
    return np.full(len(table), UNKNOWN, np.int32)


def by_label(table: pd.DataFrame, name: str, keys_of: Callable[[pd.Index], np.ndarray]) -> Ints:
    """Each row's key, from the key of its label. Unknown if the label or the column is missing."""
    if name not in table:
        return unplaced(table)
    keys = keys_of(table[name].cat.categories)
    return np.append(keys, UNKNOWN).astype(np.int32)[table[name].array.codes]
