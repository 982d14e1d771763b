"""One list of homes that is exposed to many storms. A storm's rows are made when asked for."""

import uuid
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from zicore.arrays import Ints, offsets
from zicore.data.home_list import HomeList, in_force
from zicore.data.stormset import SetInfo, StormSource
from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.tables import limits
from zicore.tables.sheet import day_numbers


@dataclass(frozen=True, eq=False)
class RepeatedHomes(StormSource):
    """`members` has a row for each storm, with a bit for each of `homes`."""

    storms: pd.DataFrame
    homes: pd.DataFrame
    members: np.ndarray
    claims: pd.DataFrame | None
    info: SetInfo
    findings: tuple[Finding, ...] = ()
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def sample(self) -> pd.DataFrame:
        """Each home that any storm has, once."""
        return self._exposure(np.bitwise_or.reduce(self.members, keepdims=True))

    @cached_property
    def exposure_starts(self) -> Ints:
        return offsets(np.bitwise_count(self.members).sum(axis=1, dtype=np.int64))

    @cached_property
    def fingerprint(self) -> str:
        return str(uuid.uuid4())

    def rows(self, first: int, last: int) -> pd.DataFrame:
        return self._exposure(self.members[first:last])

    def _exposure(self, members: np.ndarray) -> pd.DataFrame:
        rows = [np.flatnonzero(np.unpackbits(bits)).astype(np.int32) for bits in members]
        exposure = self.homes.take(np.concatenate(rows))
        exposure.insert(
            0, "storm_id", pd.Categorical.from_codes(np.zeros(len(exposure), "i1"), [""])
        )
        return exposure.assign(_row=exposure.index).reset_index(drop=True)


def members_of(homes: HomeList, storms: pd.DataFrame, findings: Findings) -> np.ndarray:
    """Each storm gets the homes in its window that were insured at its start, where known."""
    table, terms = homes.table, homes.terms
    mapped = "lon" in table and "geometry" in storms
    if not mapped:
        name = f"The exposure of {len(table):,} homes in each of {len(storms):,} storms"
        limits.check_shape(len(table) * len(storms), 0, name)
    days = day_numbers(storms["start"]).to_numpy() if "start" in storms else np.array([])
    if terms and not any(in_force(*terms, day).any() for day in days):
        terms = homes.ignoring_terms("any storm's first day" if days.size else None, findings).terms
    members, n_rows = np.zeros((len(storms), (len(table) + 7) // 8), np.uint8), 0
    for row, window in enumerate(storms["geometry"] if mapped else [None] * len(storms)):
        kept = in_force(*terms, days[row]) if terms else np.ones(len(table), bool)
        if window is not None:
            import shapely

            from zicore.geography.windows import with_area

            kept &= shapely.intersects_xy(with_area(window), table["lon"], table["lat"])
        members[row], n_rows = np.packbits(kept), n_rows + int(np.count_nonzero(kept))
        limits.check_shape(n_rows, 0, "The exposure of these homes in these storms")
    if not n_rows:
        raise InputError(
            "No row of the exposure table lies in a storm's window and dates. Check the "
            "geometry and start columns of the storms table."
        )
    findings.note(
        "exposure_repeated",
        f"The exposure table has no storm_id, so each of its {len(table):,} rows counts as exposed "
        f"to every storm{' whose window holds it' if mapped else ''}"
        f"{', while it was insured' if terms else ''}: {n_rows:,} rows in all. To use weather that "
        "differs from home to home, give a row for each home in each storm.",
    )
    return members
