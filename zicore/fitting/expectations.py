"""What a fit records of the data that it was made from, to hold new data against."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from zicore.arrays import Floats, run_sums
from zicore.fitting.design import Selection
from zicore.fitting.sources import Source, source_of
from zicore.levels.quadrature import weights
from zicore.model.formula import Factor
from zicore.model.spec import ModelSpec
from zicore.model.terms import Encoding

USUAL = (0.02, 0.5, 0.98)  # the quantiles over storms that `Usual` keeps

Kind = Literal["number", "flag", "category"]
Usual = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class ExpectedColumn:
    """One column that a fit reads. The figures are of the training storms, and None for a category.

    `typical` is the median of the storms' means, and `peaks` is the usual span of their maxima.
    """

    name: str
    by_storm: bool  # whether the zero part reads it, and not the intensity
    table: Source
    kind: Kind
    units: str | None = None
    meaning: str | None = None
    low: float | None = None
    high: float | None = None
    typical: float | None = None
    peaks: Usual | None = None


@dataclass(frozen=True, kw_only=True)
class Expectations:
    """The columns, how homes were counted, their usual `density`, and their `rounding` in degrees.

    The density matters to a model that does not count homes, and is None for the others. It is
    homes per km² under area weights, and homes per region for MZINB with no offset.
    """

    columns: tuple[ExpectedColumn, ...]
    counted: Literal["homes", "rows"]
    density: Usual | None
    rounding: float | None

    @classmethod
    def of(
        cls, selection: Selection, spec: ModelSpec, intensity: Encoding, zero: Encoding | None
    ) -> "Expectations":
        """Measure the training storms."""
        return cls(
            columns=tuple(
                measure(selection, factor, by_storm=by_storm, is_category=is_category)
                for factor, by_storm, is_category in columns_read(intensity, zero)
            ),
            counted="rows" if selection.counts_rows else "homes",
            density=None if spec.per_home else usual(densities(selection, spec)),
            rounding=selection.data.info.rounding,
        )

    @classmethod
    def from_json(cls, plain: dict[str, Any]) -> "Expectations":
        """The inverse of `dataclasses.asdict`."""

        def with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
            return {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}

        columns = [ExpectedColumn(**with_tuples(column)) for column in plain["columns"]]
        return cls(**with_tuples(plain | {"columns": columns}))

    def column(self, name: str) -> ExpectedColumn | None:
        """The record of a column, as the intensity reads it if it does."""
        return next((column for column in self.columns if column.name == name), None)


def columns_read(intensity: Encoding, zero: Encoding | None) -> list[tuple[Factor, bool, bool]]:
    """For each column of each part: its factor, whether the part is the zero one, and whether it
    is a category.
    """
    found = (
        (Factor(factor.column), encoding is zero, factor.text in encoding.levels)
        for encoding in filter(None, (intensity, zero))
        for term in encoding.formula.terms
        for factor in term.factors
    )
    return list(dict.fromkeys(found))


def measure(
    selection: Selection, factor: Factor, *, by_storm: bool, is_category: bool
) -> ExpectedColumn:
    """Describe a column in these storms. Refuses a marker of missing values, such as -999."""
    data, name = selection.data, factor.column
    source, info = source_of(data, name, by_storm=by_storm), data.info.column(name)
    known: dict[str, Any] = {"name": name, "by_storm": by_storm, "table": source}
    known |= {"units": info.units, "meaning": info.meaning}
    if is_category:
        return ExpectedColumn(**known, kind="category")
    table = selection.table_of(name, by_storm=by_storm)
    if name not in ("n_exposure", "area") or source == "exposure":
        table.refuse_markers(factor)
    values = np.asarray(table.read(name))
    if table is selection.points:
        bounds = data.exposure_starts
        each = [values[bounds[i] : bounds[i + 1]] for i in selection.storms]
        homes = [selection.homes.each] * len(each)
        if selection.homes.each is not None:
            homes = [selection.homes.each[bounds[i] : bounds[i + 1]] for i in selection.storms]
        lows, peaks, means = np.array([_extent(*pair) for pair in zip(each, homes, strict=True)]).T
    else:
        lows = peaks = means = values[selection.storms].astype(float)
    low, high = float(lows.min()), float(peaks.max())
    is_flag = (low, high) == (0, 1) and (values.dtype.kind != "f" or not np.any(values % 1 > 0))
    known |= {"low": low, "high": high, "typical": float(np.median(means)), "peaks": usual(peaks)}
    return ExpectedColumn(**known, kind="flag" if is_flag else "number")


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


def _extent(values: np.ndarray, homes: Floats | None) -> tuple[float, float, float]:
    if homes is None or not homes.any():
        return values.min(), values.max(), values.mean(dtype=float)
    held = values[homes > 0]
    return held.min(), held.max(), np.average(values, weights=homes)
