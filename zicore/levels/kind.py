"""What a kind of level must say: what it needs, where a row belongs, and what its regions are."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.data.stormset import StormSet, StormSource
from zicore.findings import Finding
from zicore.levels.placing import Placement

if TYPE_CHECKING:
    from zicore.levels.level import Level


class Kind:
    """What most kinds share: rows go by their coordinates, and regions by their ids."""

    label = ""
    noun = "region"
    column: str | None = None  # of the tables, that names a row's region
    needs = "lon and lat"  # in the exposure table
    claims_need = "lon and lat"

    def suits(self, data: StormSource) -> bool:
        """Whether the exposure has what this kind needs."""
        return data.has_coordinates

    def is_offered(self, data: StormSource, *, for_fitting: bool) -> bool:
        """Whether to offer it. For fitting, every claim must be known at the level."""
        return self.suits(data) and (not for_fitting or claims_have(data, "lon"))

    def place(self, data: StormSet, level: "Level", table: pd.DataFrame) -> Placement:
        """The key of each row of the set's exposure or claims."""
        raise NotImplementedError

    def ids(self, data: StormSet, level: "Level", keys: Ints) -> np.ndarray:
        """The text id of each key, none of which is `OUTSIDE`."""
        raise NotImplementedError

    def names(self, level: "Level", keys: Ints, ids: np.ndarray) -> np.ndarray:
        """What people call each of some distinct regions."""
        return ids.copy()

    def outlines(self, level: "Level", ids: np.ndarray) -> np.ndarray:
        """The shapes that the level itself gives these regions, with None where it has none."""
        return np.full(len(ids), None, object)

    def findings(self, level: "Level", ids: np.ndarray) -> list[Finding]:
        """What to say of the level, given the regions that have homes."""
        return []


def claims_have(data: StormSource, *columns: str) -> bool:
    """Whether the set has claims, each with a value in one of these columns."""
    if data.claims is None:
        return False
    counted = data.claims[data.claims["count"] > 0]
    return bool(counted.filter(columns).notna().any(axis=1).all())
