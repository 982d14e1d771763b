"""The storm set: three tables in the one form that the rest of the product relies on."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import xxhash

from zicore.arrays import Bools, Ints
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.labels import COLUMNS

STORM_FIELDS = ("storm_id", "name", "start", "end", "geometry", "observed")
WEATHER = ("rain", "wind")
EXPOSURE_FIELDS = ("storm_id", "lon", "lat", "region", "county", "zip", "weight", "_row")


@dataclass(frozen=True)
class ColumnInfo:
    """What a column holds, such as `rain`, in "mm", as "the storm's wettest day"."""

    name: str
    units: str | None = None
    meaning: str | None = None


@dataclass(frozen=True)
class SetInfo:
    """What a set records beside its tables.

    `rounding` is the step, in degrees, to which the published coordinates were rounded. Exposure
    may be jittered within its cell, so rounding `lon` and `lat` gives the published position.
    """

    title: str = "Storm set"
    intensity: str | None = None
    zero: str | None = None
    sources: tuple[str, ...] = ()
    synthetic: bool = False
    rounding: float | None = None
    columns: tuple[ColumnInfo, ...] = ()

    def column(self, name: str) -> ColumnInfo:
        """What the set says of a column. Rain is in mm and wind in m/s unless it says otherwise."""
        usual = ColumnInfo(name, COLUMNS.get(name, (name, None))[1])
        return next((column for column in self.columns if column.name == name), usual)


@dataclass(frozen=True, eq=False)
class StormSet:
    """Storms, their exposure and their claims. Make one with `make_set` or `read_set`.

    A set is shared between threads and visitors, so its tables must not be changed in place.

    - Every table has a default index. `storms` has text `storm_id` and boolean `observed`; where
      present, `start` and `end` are datetimes and `geometry` holds shapely objects in degrees.
    - In `exposure` and `claims`, `storm_id` is categorical and its codes are rows of `storms`.
      `exposure` is sorted by those codes; if it had to be sorted, `_row` holds each row's
      position as given. `claims` has an integer `count`.
    - `region`, `county` (five digits), `zip` and text covariates are categorical. Numeric
      ones are floats or integers, with NaN for a blank: a formula refuses blanks in its columns.
    """

    storms: pd.DataFrame
    exposure: pd.DataFrame
    claims: pd.DataFrame | None = None
    info: SetInfo = field(default_factory=SetInfo)
    findings: tuple[Finding, ...] = ()

    @property
    def has_coordinates(self) -> bool:
        """Whether the exposure can be mapped."""
        return "lon" in self.exposure

    @cached_property
    def exposure_starts(self) -> Ints:
        """Storm i owns the exposure rows from `exposure_starts[i]` to `exposure_starts[i + 1]`."""
        codes = self.exposure["storm_id"].array.codes
        return np.searchsorted(codes, np.arange(len(self.storms) + 1, dtype=codes.dtype))

    @cached_property
    def scorable(self) -> Bools:
        """The storms that can be fitted and scored: observed, and with exposure."""
        return self.storms["observed"].to_numpy(bool) & (np.diff(self.exposure_starts) > 0)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content and the findings, for cache keys."""
        digest = xxhash.xxh3_128(repr((self.info, self.findings)).encode())
        for table in (self.storms, self.exposure, self.claims):
            digest.update(b"table")
            for name, column in () if table is None else table.items():
                digest.update(f"{name}:{column.dtype}:{len(column)}".encode())
                for part in _hashable_parts(column):
                    digest.update(part)
        return digest.hexdigest()

    def storm_row(self, storm_id: str) -> int:
        """The row of `storms` that has this id."""
        rows = np.flatnonzero(self.storms["storm_id"] == storm_id)
        if not rows.size:
            examples = ", ".join(self.storms["storm_id"].head(3))
            raise InputError(
                f"The storms table has no storm_id '{storm_id}'. Use one of its ids, "
                f"such as {examples}."
            )
        return int(rows[0])

    def only(self, storm_id: str) -> "StormSet":
        """A set of this storm alone."""
        row = self.storm_row(storm_id)
        first, last = self.exposure_starts[row : row + 2]

        def relabel(table: pd.DataFrame) -> pd.DataFrame:
            ids = pd.Categorical.from_codes(np.zeros(len(table), np.int8), [storm_id])
            return table.reset_index(drop=True).assign(storm_id=ids)

        claims = self.claims
        return StormSet(
            self.storms.iloc[[row]].reset_index(drop=True),
            relabel(self.exposure.iloc[first:last]),
            None if claims is None else relabel(claims[claims["storm_id"] == storm_id]),
            self.info,
        )


def _hashable_parts(column: pd.Series) -> list[bytes | memoryview]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return [repr(column.cat.categories.tolist()).encode(), column.array.codes.tobytes()]
    if column.dtype.kind in "biuf":
        return [np.ascontiguousarray(column.to_numpy()).data]
    return [repr([getattr(value, "wkb", value) for value in column]).encode()]
