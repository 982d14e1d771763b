"""A list of homes with no storms, made into exposure: one row for each home in each storm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from zicore.arrays import Ints, offsets
from zicore.data import blocks
from zicore.findings import Finding
from zicore.tables import limits
from zicore.tables.dates import parse_dates

TERM = ("inception", "expiry")


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Each storm gets the homes in its window that were insured at its start, where known.

    It is an `ExposureSource`. `members` has a row for each storm, with a bit for each home.
    """

    homes: pd.DataFrame
    storm_ids: pd.Series
    members: np.ndarray
    rule: str

    @classmethod
    def of(cls, homes: pd.DataFrame, storms: pd.DataFrame) -> "Portfolio":
        """Find each storm's homes."""
        mapped = "lon" in homes and "geometry" in storms
        if not mapped:
            name = f"The exposure of {len(homes):,} homes in each of {len(storms):,} storms"
            limits.check_shape(len(homes) * len(storms), 0, name)
        term = {
            name: parse_dates(homes[name], "the exposure table").to_numpy()
            for name in TERM
            if name in homes and "start" in storms
        }
        members, n_rows = np.zeros((len(storms), (len(homes) + 7) // 8), np.uint8), 0
        for row, storm in enumerate(storms.to_dict("records")):
            kept = np.ones(len(homes), bool)
            if mapped and storm["geometry"] is not None:
                import shapely

                from zicore.geography.windows import with_area

                kept &= shapely.intersects_xy(
                    with_area(storm["geometry"]), homes["lon"], homes["lat"]
                )
            # A comparison with a blank date is false, so a blank excludes no home.
            if "inception" in term:
                kept &= ~(term["inception"] > storm["start"].to_datetime64())
            if "expiry" in term:
                kept &= ~(term["expiry"] <= storm["start"].to_datetime64())
            members[row], n_rows = np.packbits(kept), n_rows + int(np.count_nonzero(kept))
            limits.check_shape(n_rows, 0, "The exposure of these homes in these storms")
        rule = "every storm" + (" whose window holds it" if mapped else "")
        rule += ", while it was insured" if term else ""
        return cls(homes.drop(columns=list(term)), storms["storm_id"], members, rule)

    @cached_property
    def starts(self) -> Ints:
        """See `ExposureSource`."""
        return offsets(np.bitwise_count(self.members).sum(axis=1, dtype=np.int64))

    @property
    def block_rows(self) -> int:
        """See `ExposureSource`."""
        return blocks.BLOCK_ROWS

    @property
    def note(self) -> Finding:
        """What was done."""
        message = (
            f"The exposure table has no storm_id, so each of its {len(self.homes):,} rows counts "
            f"as exposed to {self.rule}: {self.starts[-1]:,} rows in all. To use weather that "
            "differs from home to home, give a row for each home in each storm."
        )
        return Finding("exposure_repeated", message, "note")

    def rows(self, first: int, last: int) -> pd.DataFrame:
        """The exposure of these storms."""
        return self._table(self.members[first:last], np.arange(first, last))

    def sample(self) -> pd.DataFrame:
        """Each home that any storm has, once, as if all were the first storm's."""
        return self._table(np.bitwise_or.reduce(self.members, keepdims=True), np.zeros(1, int))

    def _table(self, members: np.ndarray, storms: Ints) -> pd.DataFrame:
        chosen = [np.flatnonzero(np.unpackbits(own)).astype(np.int32) for own in members]
        codes = storms.astype(np.min_scalar_type(-len(self.storm_ids) - 1))
        codes, rows = codes.repeat([len(own) for own in chosen]), np.concatenate(chosen)
        exposure = self.homes.take(rows)
        exposure.insert(0, "storm_id", pd.Categorical.from_codes(codes, self.storm_ids))
        return exposure.assign(_row=exposure.index).reset_index(drop=True)
