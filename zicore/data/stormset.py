"""The storm set: three tables in the one form that the rest of the product relies on."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
import xxhash

from zicore.arrays import Bools, Floats, Ints
from zicore.data.columns import AMOUNT, FROM_HOMES, ColumnInfo, Role, base_column, corrected_columns
from zicore.data.track import Track
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.tables.markers import unusable

BLOCK_ROWS = 1 << 20  # of exposure, that are read at once from a set too large to hold


@dataclass(frozen=True)
class SetInfo:
    """What a set records beside its tables.

    `rounding` is the step, in degrees, to which the published coordinates were rounded. Exposure
    may be jittered within its cell, so rounding `lon` and `lat` gives the published position.
    `is_new` marks a storm that was made from homes and footprints, and `missing` then holds, for
    each footprint's column, the homes that were left out for want of a value. `amounts` is the
    record of the claims' `amount`, if they have one. It is no covariate, so it is not in `columns`.
    """

    title: str = "Storm set"
    intensity: str | None = None
    zero: str | None = None
    sources: tuple[str, ...] = ()
    synthetic: bool = False
    rounding: float | None = None
    columns: tuple[ColumnInfo, ...] = ()
    is_new: bool = False
    missing: tuple[tuple[str, float], ...] = ()
    amounts: ColumnInfo | None = None
    tracks: tuple[tuple[str, Track], ...] = ()  # by storm_id, of the storms that have one

    def column(self, name: str) -> ColumnInfo:
        """The record of a column, however a formula spells it. A peak is like its column."""
        if self.amounts and name == AMOUNT:
            return self.amounts
        known, key = {each.name: each for each in self.columns}, name.lower().replace(" ", "_")
        record = known.get(name) or known.get(key) or known.get(base_column(key))
        role: Role | None = "storm" if key in FROM_HOMES else None
        return replace((record or ColumnInfo(key, role=role)).completed(), name=name)


@dataclass(frozen=True, eq=False)
class Block:
    """The storms of a source from row `first` to `last`, of which the rows `chosen` are wanted."""

    source: "StormSource"
    first: int
    last: int
    chosen: Ints

    def read(self) -> tuple["StormSet", Ints]:
        """A set of these storms, and the chosen ones' rows in it."""
        return self.source.part(self.first, self.last), self.chosen - self.first


class StormSource(ABC):
    """Storms whose exposure is read a block at a time. A `StormSet` is the case of one block.

    `sample` holds real rows of the exposure, which show its columns and stand for no storm.
    """

    storms: pd.DataFrame
    claims: pd.DataFrame | None
    info: SetInfo
    findings: tuple[Finding, ...]
    left_out: pd.DataFrame

    @property
    @abstractmethod
    def sample(self) -> pd.DataFrame:
        """See above."""

    @cached_property
    @abstractmethod
    def exposure_starts(self) -> Ints:
        """Storm i owns the exposure rows from `exposure_starts[i]` to `exposure_starts[i + 1]`."""

    @cached_property
    @abstractmethod
    def fingerprint(self) -> str:
        """A key for caches, which differs whenever the content does."""

    @abstractmethod
    def rows(self, first: int, last: int) -> pd.DataFrame:
        """The checked exposure of these storms, with `_row`. Its `storm_id` is not relied on."""

    @property
    def block_rows(self) -> int:
        """How many exposure rows are best taken at once."""
        return BLOCK_ROWS

    @cached_property
    def latitudes(self) -> tuple[float, float]:
        """The least and the greatest of the exposure, which fix a grid's cells."""
        return float(self.sample["lat"].min()), float(self.sample["lat"].max())

    @property
    def has_coordinates(self) -> bool:
        """Whether the exposure can be mapped."""
        return "lon" in self.sample

    @property
    def has_amounts(self) -> bool:
        """Whether the claims say what they cost. A part of such a set may have no known amount."""
        return self.claims is not None and AMOUNT in self.claims and self.info.amounts is not None

    @cached_property
    def scorable(self) -> Bools:
        """The storms that can be fitted and scored: observed, and with exposure."""
        return self.storms["observed"].to_numpy(bool) & (np.diff(self.exposure_starts) > 0)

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

    def track(self, storm_id: str) -> Track | None:
        """The storm's track, if its weather came from one."""
        self.storm_row(storm_id)
        return dict(self.info.tracks).get(storm_id)

    def blocks(self, storms: Ints, most_rows: int | None = None) -> list[Block]:
        """Blocks that hold these storms, which are rows of `storms`, in order."""
        position = self.exposure_starts[storms] // (most_rows or self.block_rows)
        cuts = pairwise([0, *(1 + np.flatnonzero(np.diff(position))), len(storms)])
        return [Block(self, storms[i], storms[j - 1] + 1, storms[i:j]) for i, j in cuts]

    def part(self, first: int, last: int) -> "StormSet":
        """A set of the storms from row `first` to `last`. What was found in the whole stays."""
        storms = self.storms.iloc[first:last].reset_index(drop=True)

        def relabel(table: pd.DataFrame, codes: Ints) -> pd.DataFrame:
            ids = pd.Categorical.from_codes(codes, storms["storm_id"], validate=False)
            return table.reset_index(drop=True).assign(storm_id=ids)

        if (claims := self.claims) is not None:
            codes = claims["storm_id"].array.codes.astype(int) - first
            claims = relabel(claims[kept := (codes >= 0) & (codes < last - first)], codes[kept])
        codes = np.arange(last - first, dtype=np.min_scalar_type(-len(storms) - 1))
        sizes = np.diff(self.exposure_starts[first : last + 1])
        exposure = relabel(self.rows(first, last), codes.repeat(sizes))
        part = StormSet(storms, exposure, claims, self.info, self.findings, self.left_out)
        key = f"{self.fingerprint}:{first}:{last}"  # saves hashing its rows
        vars(part)["fingerprint"] = xxhash.xxh3_128_hexdigest(key.encode())
        return part

    def only(self, storm_id: str) -> "StormSet":
        """A set of this storm alone."""
        row = self.storm_row(storm_id)
        return self.part(row, row + 1)

    def whole(self) -> "StormSet":
        """All the storms, in memory."""
        whole = self.part(0, len(self.storms))
        return whole if whole is self else replace(whole)  # the copy's fingerprint is of content

    def changed(self, **fields: Any) -> Self:
        """A copy with other values of some fields. Every source is a frozen dataclass."""
        return replace(self, **fields)  # type: ignore[type-var]

    def stating(self, units: Mapping[str, str] | None, roles: Mapping[str, str] | None) -> Self:
        """With the user's word on some columns' units and roles."""
        if not (units or roles):
            return self
        columns = corrected_columns(self.info.columns, units or {}, roles or {})
        return self.changed(info=replace(self.info, columns=columns))

    def portable(self, block: Block) -> Block:
        """The block as it is best sent to another process."""
        return block


@dataclass(frozen=True, eq=False)
class StormSet(StormSource):
    """Storms, their exposure and their claims. Make one with `make_set` or `read_set`.

    A set is shared between threads and visitors, so its tables must not be changed in place.

    - Every table has a default index. `storms` has text `storm_id` and boolean `observed`; where
      present, `start` and `end` are datetimes and `geometry` holds shapely objects in degrees.
    - In `exposure` and `claims`, `storm_id` is categorical and its codes are rows of `storms`.
      `exposure` is sorted by those codes; if it had to be sorted or cut, `_row` holds each row's
      position as given. `claims` has an integer `count`. If the set `has_amounts`, its `amount` is
      the total for the row's claims, as floats, with NaN where that is unknown.
    - `region`, `county` (five digits), `zip` and text covariates are categorical. Numeric
      ones are floats or integers, with NaN for a blank: a formula refuses blanks in its columns.
    - `left_out` has the homes of a new storm that are not in its exposure: their `lon`, `lat`,
      number (`homes`), and the `column` and `cause` that left them out.
    """

    storms: pd.DataFrame
    exposure: pd.DataFrame
    claims: pd.DataFrame | None = None
    info: SetInfo = field(default_factory=SetInfo)
    findings: tuple[Finding, ...] = ()
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def sample(self) -> pd.DataFrame:
        return self.exposure

    def rows(self, first: int, last: int) -> pd.DataFrame:
        rows = self.exposure.iloc[self.exposure_starts[first] : self.exposure_starts[last]]
        return rows if "_row" in rows else rows.assign(_row=rows.index)

    def part(self, first: int, last: int) -> "StormSet":
        return self if (first, last) == (0, len(self.storms)) else super().part(first, last)

    def blocks(self, storms: Ints, most_rows: int | None = None) -> list[Block]:
        """Unless a size is asked for, the set itself is the one block, so its groupings serve."""
        if most_rows is None:
            return [Block(self, 0, len(self.storms), storms)]
        return super().blocks(storms, most_rows)

    def portable(self, block: Block) -> Block:
        part, chosen = block.read()
        return Block(part, 0, len(part.storms), chosen)

    @cached_property
    def exposure_starts(self) -> Ints:
        codes = self.exposure["storm_id"].array.codes
        return np.searchsorted(codes, np.arange(len(self.storms) + 1, dtype=codes.dtype))

    @cached_property
    def fingerprint(self) -> str:
        digest = xxhash.xxh3_128(repr((self.info, self.findings)).encode())
        for table in (self.storms, self.exposure, self.claims, self.left_out):
            digest.update(b"table")
            for name, column in () if table is None else table.items():
                digest.update(f"{name}:{column.dtype}:{len(column)}".encode())
                for part in _hashable_parts(column):
                    digest.update(part)
        return digest.hexdigest()

    @property
    def weather(self) -> dict[str, dict[str, float]]:
        """Each weather column's `min`, `mean` and `max` over homes, and the homes `missing` it."""
        homes, lost, summary = homes_in_rows(self.exposure), dict(self.info.missing), {}
        for name, column in self.exposure.items():
            if column.dtype.kind in "iuf" and (name in lost or self.info.column(name).is_weather):
                values = column.to_numpy(float)
                if (known := ~unusable(values) & (homes > 0)).any():
                    summary[name] = {
                        "min": float(values[known].min()),
                        "mean": float(np.average(values[known], weights=homes[known])),
                        "max": float(values[known].max()),
                        "missing": lost.get(name, homes[~known].sum().item()),
                    }
        return summary


def homes_in_rows(table: pd.DataFrame) -> Floats:
    """The homes that each row stands for: its `weight`, or one if there is no such column."""
    return table["weight"].to_numpy(float) if "weight" in table else np.ones(len(table))


def _hashable_parts(column: pd.Series) -> list[bytes | memoryview]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return [repr(column.cat.categories.tolist()).encode(), column.array.codes.tobytes()]
    if column.dtype.kind in "biuf":
        return [np.ascontiguousarray(column.to_numpy()).data]
    return [repr([getattr(value, "wkb", value) for value in column]).encode()]
