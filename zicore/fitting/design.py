"""From a storm set, a level and formulas to the arrays that the model fits and predicts on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zicore.arrays import Floats, Ints, offsets, run_rows, run_sums
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.fitting.covariates import Table, exposure_table, storm_table
from zicore.fitting.sources import source_of
from zicore.levels.grouping import Grouping
from zicore.levels.quadrature import weights
from zicore.model.curves import Knots, place_knots
from zicore.model.design import Covariates, Design
from zicore.model.formula import Factor, Formula, Term, parse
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
        """The rows of the storms table."""
        return storm_table(self.data, self.storms, self.homes)

    def table_of(self, column: str, *, by_storm: bool = False) -> Table:
        """The rows from which a column of the intensity, or of the zero part, is read."""
        return self.points if not by_storm and self._in_exposure(column) else self.storm_table

    def encode(self, formula: str, *, by_storm: bool = False, curves: bool = False) -> Encoding:
        """Read a formula, and learn its categories and knots from these storms.

        `curves` bends each term that is one number. A curve whose knots would meet is left out.
        """
        encoding = Encoding.learn(
            parse(formula), lambda f: self.table_of(f.column, by_storm=by_storm).levels(f)
        )
        terms = list(encoding.formula.terms)
        for at, (factor, *others) in enumerate(term.factors for term in terms if curves):
            if not (others or factor.comparison or factor.text in encoding.levels):
                terms[at] = Term((replace(factor, curved=True),))
        bent = dict.fromkeys(factor for term in terms for factor in term.factors if factor.curved)
        knots = {f.text: own for f in bent if (own := self._knots(f, by_storm=by_storm))}
        terms = list(Formula.of(terms).terms)
        kept = [t for t in terms if all(f.text in knots for f in t.factors if f.curved)]
        encoding = replace(encoding, formula=Formula(tuple(kept)), knots=knots)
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
        """The mean of these columns over each region's homes: MZINB's predictors."""
        points = self.point_covariates(encoding, columns)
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

        self._in_parts(fill)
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

    def design(
        self, spec: ModelSpec, intensity: Encoding, zero: Encoding | None, counts: Ints
    ) -> Design:
        """The arrays to fit, given the claims in each of `regions`."""
        by_point, by_storm = self.split(intensity)
        w, starts, homes = self.point_weights(spec), self.starts, None
        if spec.averages:
            x = self.region_covariates(intensity, by_point)
            w, starts = run_sums(w, starts), np.arange(len(starts))
        else:
            x, homes = self.point_covariates(intensity, by_point), self._point_homes
        return Design(
            x=x,
            w=w,
            starts=starts,
            storm_starts=self.storm_starts,
            counts=counts,
            homes=homes,
            c=self.storm_covariates(intensity, by_storm),
            z=None if zero is None else self.storm_covariates(zero, zero.columns),
        )

    @property
    def _point_homes(self) -> Floats | None:
        return None if self.homes.each is None else self.homes.at(self.points.rows)

    def _knots(self, factor: Factor, *, by_storm: bool) -> Knots | None:
        if (table := self.table_of(factor.column, by_storm=by_storm)) is not self.points:
            return place_knots(table.numbers(factor, slice(None)).astype(float), None)
        values = np.empty(len(table.rows))
        self._in_parts(lambda part: np.copyto(values[part], table.numbers(factor, part)))
        return None if _indicators(values) else place_knots(values, self._point_homes)

    def _in_exposure(self, column: str) -> bool:
        return source_of(self.data, column, by_storm=False) == "exposure"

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
