"""Some storms of a set at a level, and a formula's columns for their storms, regions and points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from zicore.arrays import Floats, Ints, offsets, run_rows
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet, StormSource
from zicore.fitting.formula_columns import Table, exposure_table, learn_encoding, storms_table
from zicore.fitting.sources import is_read_by_point, storm_column
from zicore.levels.grouping import Grouping
from zicore.levels.quadrature import weights
from zicore.model.curves import Knots, knots_of
from zicore.model.design import Covariates
from zicore.model.formula import Factor, parse
from zicore.model.spec import ModelSpec
from zicore.model.terms import Column, Encoding


@dataclass(frozen=True, eq=False)
class Selection:
    """Some storms of a set, with their regions and points in the order of a grouping."""

    data: StormSet
    grouping: Grouping
    storms: Ints  # rows of the storms table, each with exposure
    counts_rows: bool = False  # whether every row is one home, whatever its weight

    @cached_property
    def homes(self) -> Homes:
        """The homes as the model counts them."""
        return Homes(None, self.data.exposure_starts) if self.counts_rows else Homes.of(self.data)

    @cached_property
    def regions(self) -> Ints:
        """Positions in the grouping."""
        return run_rows(self.grouping.storm_starts, self.storms)

    @cached_property
    def storm_starts(self) -> Ints:
        """Where each storm's regions start."""
        return offsets(np.diff(self.grouping.storm_starts)[self.storms])

    @cached_property
    def starts(self) -> Ints:
        """Where each region's points start."""
        return offsets(np.diff(self.grouping.starts)[self.regions])

    @cached_property
    def points(self) -> Table:
        """The exposure rows, region after region."""
        order, bounds = self.grouping.order, self.data.exposure_starts
        if self.starts[-1] < len(order) or np.any(np.diff(self.storms) < 0):
            order = np.concatenate([order[bounds[i] : bounds[i + 1]] for i in self.storms])
        return exposure_table(self.data, order, self.homes)

    @cached_property
    def storm_table(self) -> Table:
        """The rows of the storms table, with the columns that their exposure gives."""
        data, homes = self.data, self.homes
        return storms_table(data, self.storms, cache(lambda name: storm_column(data, name, homes)))

    def table_of(self, column: str, *, by_storm: bool = False) -> Table:
        """The rows from which a column of the intensity, or of the zero part, is read."""
        by_point = is_read_by_point(self.data, column, by_storm=by_storm)
        return self.points if by_point else self.storm_table

    def encode(self, formula: str) -> Encoding:
        """Read an intensity, and learn its categories and knots from these storms."""

        def knots(factor: Factor) -> Knots | None:
            table = self.table_of(factor.column)
            homes = self.homes.at(table.rows) if table is self.points else None
            return knots_of(table.numbers(factor), homes)

        return learn_encoding(parse(formula), lambda f: self.table_of(f.column).levels(f), knots)

    def split(self, encoding: Encoding) -> tuple[list[Column], list[Column]]:
        """The columns that vary by point, and those that are one number a storm."""
        return split_columns(self.data, encoding)

    def region_covariates(self, encoding: Encoding, columns: Sequence[Column]) -> Covariates:
        """The mean of these columns over each region's homes: MZINB's predictors."""
        points = self.points.covariates(encoding, columns)
        means = self.homes.means(points.values, self.points.rows, self.starts)
        return Covariates(points.names, means, points.indicator)

    def evenly(self, values: Floats) -> Floats:
        """For each point, the mean of `values` over the homes of its region."""
        means = self.homes.means(values, self.points.rows, self.starts)
        return np.repeat(means, np.diff(self.starts), axis=-1)

    def linear_predictor(
        self, encoding: Encoding, columns: Sequence[Column], slopes: Floats
    ) -> Floats:
        """x'β at each point, without holding all of x."""
        result = np.empty(self.starts[-1])

        def fill(part: slice) -> None:
            values = np.empty((len(columns), part.stop - part.start))
            self.points.evaluate(encoding, columns, part, values)
            result[part] = np.einsum("k,kp->p", slopes, values)

        self.points.in_parts(fill)
        return result

    def point_weights(self, spec: ModelSpec) -> Floats:
        """Each point's quadrature weight. For MZINB with no offset, a region's add up to 1."""
        rows = self.points.rows
        if not spec.uses_weights:
            shares = self.homes.shares(rows, self.starts)
            return shares if self.homes.each is None else shares * (self.homes.at(rows) > 0)
        if spec.weights in ("homes", "policy"):
            return self.homes.at(rows)
        assert spec.weights is not None
        return weights(self.data, self.grouping.level, spec.weights, self.homes)[rows]


def storm_rows(data: StormSource, ids: Sequence[str]) -> Ints:
    """The rows of these storms, in the order given. A storm named twice counts once."""
    position = {storm_id: row for row, storm_id in enumerate(data.storms["storm_id"].tolist())}
    unique = dict.fromkeys([ids] if isinstance(ids, str) else ids)
    return np.array([position[i] if i in position else data.storm_row(i) for i in unique], int)


def split_columns(data: StormSource, encoding: Encoding) -> tuple[list[Column], list[Column]]:
    """The columns of an intensity that vary by point, and those that are one number a storm."""
    by_point = [
        column
        for column in encoding.columns
        if any(is_read_by_point(data, name) for name in column.sources)
    ]
    return by_point, [column for column in encoding.columns if column not in by_point]
