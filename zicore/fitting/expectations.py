"""What a fit records of the data that it was made from, to hold new data against."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from zicore.arrays import Floats, Ints, run_sums
from zicore.data.columns import FROM_HOMES, ColumnInfo
from zicore.data.stormset import StormSource
from zicore.fitting.formula_columns import Table, is_indicator
from zicore.fitting.selection import Selection
from zicore.fitting.sources import Source, source_of
from zicore.levels.quadrature import weights
from zicore.model.formula import Factor
from zicore.model.spec import ModelSpec
from zicore.model.terms import Encoding

USUAL = (0.02, 0.5, 0.98)  # the quantiles over storms that `Usual` keeps
EXCESS_SHARE = 0.02  # of the regions with claims, that may have more than homes, as by stale counts

Kind = Literal["number", "flag", "category"]
Usual = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class ExpectedColumn(ColumnInfo):
    """One column that a fit reads. The figures are of the training storms, and None for a category.

    `typical` is the median of the storms' means, and `peaks` is the usual span of their maxima.
    A home's weather has a `floor`, below which next to none of the claims came.
    """

    by_storm: bool  # whether the zero part reads it, and not the intensity
    table: Source
    kind: Kind
    low: float | None = None
    high: float | None = None
    typical: float | None = None
    peaks: Usual | None = None
    floor: float | None = None


@dataclass(frozen=True, kw_only=True)
class Expectations:
    """The columns, how homes were counted, their usual `density`, and their `rounding` in degrees.

    The density matters to a model that does not count homes, and is None for the others. It is
    homes per km² under area weights, and homes per region for MZINB with no offset.
    `one_claim_a_home` says that hardly any region had more claims than homes, so that no forecast
    may either.
    """

    columns: tuple[ExpectedColumn, ...]
    counted: Literal["homes", "rows"]
    density: Usual | None
    rounding: float | None
    one_claim_a_home: bool = False

    @classmethod
    def from_json(cls, plain: dict[str, Any]) -> "Expectations":
        """The inverse of `dataclasses.asdict`."""

        def with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
            return {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}

        def column(saved: dict[str, Any]) -> ExpectedColumn:
            info = ColumnInfo.from_saved(saved)
            if "role" not in saved:  # format 2 wrote the usual units where a set stated none
                usual = ColumnInfo(info.name, None, info.meaning, info.role).completed()
                info = usual if usual.units == info.units and not info.meaning else info.completed()
                info = info if info.is_weather else replace(info, role=None)  # for a set to tell
            return ExpectedColumn(**with_tuples(saved) | vars(info))

        columns = list(map(column, plain["columns"]))
        return cls(**with_tuples(plain | {"columns": columns}))


@dataclass(frozen=True, eq=False)
class Extents:
    """A numeric column's least, greatest and mean value in each of some storms."""

    lows: Floats
    peaks: Floats
    means: Floats
    is_flag: bool  # whether it holds only 0 and 1


def columns_read(intensity: Encoding, zero: Encoding | None) -> list[tuple[Factor, bool, bool]]:
    """Each part's columns, with whether the part is the zero one, and whether it is a category."""
    found = (
        (Factor(factor.column), encoding is zero, factor.text in encoding.levels)
        for encoding in filter(None, (intensity, zero))
        for term in encoding.formula.terms
        for factor in term.factors
    )
    return list(dict.fromkeys(found))


def point_extents(selection: Selection, name: str) -> Extents:
    """Over each storm's homes. Refuses a marker of missing values, such as -999."""
    selection.points.refuse_markers(Factor(name))
    values, homes = np.asarray(selection.points.read(name)), selection.homes.each
    first, last = selection.storms.min(), selection.storms.max() + 1
    bounds = selection.data.exposure_starts[first : last + 1]
    rows, filled = slice(bounds[0], bounds[-1]), np.diff(bounds) > 0
    starts, chosen = np.unique(bounds) - bounds[0], np.cumsum(filled)[selection.storms - first] - 1
    held = values[rows] if homes is None else np.where(homes[rows] > 0, values[rows], np.nan)
    lows, peaks = (
        end.reduceat(held, starts[:-1])[chosen].astype(float) for end in (np.fmin, np.fmax)
    )
    means = selection.homes.means(values[rows].astype(float, copy=False), rows, starts)[chosen]
    is_whole = values.dtype.kind != "f" or not np.any(held[:: 1 + len(held) // 10_000] % 1 > 0)
    return Extents(lows, peaks, means, lows.min() >= 0 and peaks.max() <= 1 and is_whole)


def storm_extents(table: Table, name: str) -> Extents:
    """Of a column that is one value a storm. Refuses a marker too, unless the column is a count."""
    if name not in FROM_HOMES:
        table.refuse_markers(Factor(name))
    values = np.asarray(table.read(name))[table.rows].astype(float)
    return Extents(values, values, values, is_indicator(values))


def describe(
    data: StormSource, name: str, by_storm: bool, extents: list[Extents]
) -> ExpectedColumn:
    """The record of a column. A category has no extents."""
    info, source = data.info.column(name), source_of(data, name, by_storm=by_storm)
    known = ExpectedColumn(**vars(info), by_storm=by_storm, table=source, kind="category")
    if not extents:
        return known
    lows, peaks, means = np.hstack([[each.lows, each.peaks, each.means] for each in extents])
    return replace(
        known,
        kind="flag" if all(each.is_flag for each in extents) else "number",
        low=float(lows.min()),
        high=float(peaks.max()),
        typical=float(np.median(means)),
        peaks=usual(peaks),
    )


def densities(selection: Selection, spec: ModelSpec) -> Floats:
    """Each storm's homes per km², or per region if the model has no use for areas."""
    sizes = np.diff(selection.storm_starts)
    if spec.uses_weights:
        areas = weights(selection.data, selection.grouping.level, "area", selection.homes)
        sizes = run_sums(areas, selection.data.exposure_starts)[selection.storms]
    return selection.homes.by_storm[selection.storms] / np.maximum(sizes, 1e-300)


def usual(by_storm: Floats) -> Usual:
    """The `USUAL` quantiles."""
    low, middle, high = map(float, np.quantile(by_storm, USUAL))
    return low, middle, high


def is_one_claim_a_home(counts: Ints, homes: Floats) -> bool:
    """Whether these regions' claims seldom passed their homes."""
    return bool(np.sum(counts > np.ceil(homes)) <= EXCESS_SHARE * np.count_nonzero(counts))
