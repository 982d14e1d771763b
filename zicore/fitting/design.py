"""From a storm set, a level and formulas to the arrays that the model fits and predicts on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zicore.arrays import Floats, Ints, offsets, run_rows, run_sums
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.fitting.covariates import Table, exposure_table, find_column, storm_table
from zicore.levels.grouping import Grouping
from zicore.levels.quadrature import weights
from zicore.model.design import Covariates, Design
from zicore.model.formula import Factor, parse
from zicore.model.spec import ModelSpec
from zicore.model.terms import Column, Encoding
from zicore.threads import over_runs

MAX_COLUMNS = 200
ROWS_AT_ONCE = 65_536  # so that a transform's temporary arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Selection:
    """Some storms of a set, with their regions and points in the order of a grouping."""

    data: StormSet
    grouping: Grouping
    storms: Ints  # rows of the storms table, each with exposure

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
        return exposure_table(self.data, order)

    @cached_property
    def storm_table(self) -> Table:
        """The rows of the storms table."""
        return storm_table(self.data, self.storms)

    def encode(self, formula: str, *, by_storm: bool = False) -> Encoding:
        """Read a formula, and learn its categories from these storms."""

        def levels(factor: Factor) -> list[str] | None:
            by_point = not by_storm and self._in_exposure(factor.column)
            return (self.points if by_point else self.storm_table).levels(factor)

        encoding = Encoding.learn(parse(formula), levels)
        sizes = [
            np.prod([max(len(encoding.levels.get(f.text, ())) - 1, 1.0) for f in term.factors])
            for term in encoding.formula.terms
        ]
        if sum(sizes) > MAX_COLUMNS:
            raise InputError(
                f"The formula '{formula}' makes more than {MAX_COLUMNS} columns. Use fewer "
                "products of categories."
            )
        return encoding

    def split(self, encoding: Encoding) -> tuple[list[Column], list[Column]]:
        """The columns that vary by point, and those that are one number a storm."""
        by_point = [c for c in encoding.columns if any(map(self._in_exposure, c.sources))]
        return by_point, [c for c in encoding.columns if c not in by_point]

    def storm_covariates(self, encoding: Encoding, columns: Sequence[Column]) -> Covariates:
        """These columns, for each storm."""
        values = np.empty((len(columns), len(self.storms)))
        self.storm_table.evaluate(encoding, columns, slice(None), values)
        return Covariates(_names(columns), values, _indicators(values))

    def point_covariates(self, encoding: Encoding, columns: Sequence[Column]) -> Covariates:
        """These columns, for each point."""
        values = np.empty((len(columns), self.starts[-1]))
        indicator = np.ones(len(columns), bool)

        def fill(part: slice) -> None:
            self.points.evaluate(encoding, columns, part, values[:, part])
            candidates = np.flatnonzero(indicator)
            indicator[[k for k in candidates if not _indicators(values[k, part])]] = False

        self._in_parts(fill)
        return Covariates(_names(columns), values, indicator)

    def region_covariates(self, encoding: Encoding, columns: Sequence[Column]) -> Covariates:
        """The plain mean of these columns in each region: MZINB's predictors."""
        points = self.point_covariates(encoding, columns)
        sums = np.add.reduceat(points.values, self.starts[:-1], axis=1)
        return Covariates(points.names, sums / np.diff(self.starts), points.indicator)

    def linear_predictor(
        self, encoding: Encoding, columns: Sequence[Column], slopes: Floats
    ) -> Floats:
        """x'β at each point, without holding all of x."""
        result = np.empty(self.starts[-1])

        def fill(part: slice) -> None:
            values = np.empty((len(columns), part.stop - part.start))
            self.points.evaluate(encoding, columns, part, values)
            result[part] = np.einsum("k,kp->p", slopes, values)

        self._in_parts(fill)
        return result

    def point_weights(self, spec: ModelSpec) -> Floats:
        """Each point's quadrature weight. For MZINB with no offset, a region's add up to 1."""
        if not spec.uses_weights:
            sizes = np.diff(self.starts)
            return np.repeat(1 / sizes, sizes)
        assert spec.weights is not None
        return weights(self.data, self.grouping.level, spec.weights)[self.points.rows]

    def design(
        self, spec: ModelSpec, intensity: Encoding, zero: Encoding | None, counts: Ints
    ) -> Design:
        """The arrays to fit, given the claims in each of `regions`."""
        by_point, by_storm = self.split(intensity)
        w, starts = self.point_weights(spec), self.starts
        if spec.averages:
            x = self.region_covariates(intensity, by_point)
            w, starts = run_sums(w, starts), np.arange(len(starts))
        else:
            x = self.point_covariates(intensity, by_point)
        return Design(
            x=x,
            w=w,
            starts=starts,
            storm_starts=self.storm_starts,
            counts=counts,
            c=self.storm_covariates(intensity, by_storm),
            z=None if zero is None else self.storm_covariates(zero, zero.columns),
        )

    def _in_exposure(self, column: str) -> bool:
        return column != "storm_id" and find_column(self.data.exposure, column) is not None

    def _in_parts(self, work: Callable[[slice], None]) -> None:
        size = len(self.points.rows)
        edges = np.append(np.arange(0, size, ROWS_AT_ONCE), size)

        def batch(first: int, last: int) -> None:
            for at in range(first, last):
                work(slice(edges[at], edges[at + 1]))

        over_runs(batch, edges)


def storm_rows(data: StormSet, ids: Sequence[str]) -> Ints:
    """The rows of these storms, in the order given. A storm named twice counts once."""
    position = {storm_id: row for row, storm_id in enumerate(data.storms["storm_id"].tolist())}
    unique = dict.fromkeys([ids] if isinstance(ids, str) else ids)
    return np.array([position[i] if i in position else data.storm_row(i) for i in unique], int)


def _names(columns: Sequence[Column]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


def _indicators(values: Floats) -> np.ndarray:
    return np.all((values == 0) | (values == 1), axis=-1)
