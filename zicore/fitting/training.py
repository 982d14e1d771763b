"""The training storms, joined from their blocks: their encodings, and the design to fit."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, offsets
from zicore.data.stormset import Block, StormSource
from zicore.errors import InputError
from zicore.executor import LOCAL, Executor, Held
from zicore.findings import Finding, joined_findings
from zicore.fitting.expectations import (
    Expectations,
    Extents,
    columns_read,
    describe,
    is_one_claim_a_home,
    storm_extents,
    usual,
)
from zicore.fitting.formula_columns import Table, check_level_count, learn_encoding, storms_table
from zicore.fitting.points import Shelf, on_factor, run_moments
from zicore.fitting.selection import Selection, split_columns, storm_rows
from zicore.fitting.sources import is_read_by_point
from zicore.fitting.survey import FitPlan, Survey, select, survey
from zicore.model.curves import Knots, knots_of, place_knots
from zicore.model.design import Covariates, Design
from zicore.model.formula import Factor
from zicore.model.kernel import Moments
from zicore.model.terms import Column, Encoding

BLOCKS_FOR_A_CLUSTER = 8  # at least, that a set is cut into


@contextmanager
def read_training(
    data: StormSource, storms: Ints, plan: FitPlan, executor: Executor
) -> Iterator["Training"]:
    """Read these storms block by block. Their points are kept until the context ends."""
    with ExitStack() as stack:
        if executor is LOCAL:
            blocks, shelf = data.blocks(storms), stack.enter_context(closing(Shelf()))
            tasks = [(block, plan, shelf if len(blocks) > 1 else None) for block in blocks]
        else:
            size = 1 + data.exposure_starts[-1] // BLOCKS_FOR_A_CLUSTER
            blocks = data.blocks(storms, min(size, data.block_rows))
            tasks = [(data.portable(block), plan, None) for block in blocks]
        held, results = stack.enter_context(executor.hold(survey, tasks))
        surveys = {at: each for at, (each, _) in enumerate(results) if each is not None}
        if not surveys:
            raise InputError(
                "Column 'weight' of the exposure table is all 0. Give each row its number of "
                "homes, or count rows (--weights policy)."
            )
        findings = joined_findings([findings for _, findings in results])
        yield Training(data, plan, blocks, held, surveys, findings)


@dataclass(frozen=True, eq=False)
class Training:
    """The storms and regions to fit. Their points stay in `held`, on the worker that read them."""

    data: StormSource
    plan: FitPlan
    blocks: list[Block]
    held: Held
    surveys: dict[int, Survey]  # by position among the blocks
    findings: list[Finding]

    def joined(self, name: str) -> np.ndarray:
        """A field of the surveys, block after block."""
        return np.concatenate([getattr(each, name) for each in self.surveys.values()])

    @cached_property
    def storm_ids(self) -> tuple[str, ...]:
        """The storms being fitted."""
        return tuple(name for each in self.surveys.values() for name in each.storm_ids)

    def selections(self) -> Iterator[Selection]:
        """Read each block again, for what its survey leaves out."""
        return (select(self.blocks[at], self.plan)[0] for at in self.surveys)

    def encode(self, part: str) -> Encoding:
        """Learn the categories and knots of a part's formula."""
        levels, knots = partial(self._levels, part == "zero"), partial(self._knots, part == "zero")
        curves = self.plan.spec.curves and part == "intensity"
        return learn_encoding(self.plan.formulas[part], levels, knots, curves=curves)

    def design(self, intensity: Encoding, zero: Encoding | None) -> Design:
        """The arrays to fit. MZINB's points are its regions' means, and other models' stay held."""
        by_point, by_storm = split_columns(self.data, intensity)
        passes, homes = partial(self._pass, (intensity, by_point)), self.joined("homes")
        starts, d = np.arange(len(homes) + 1), len(by_point)
        values = np.empty((d, 0))
        if averages := self.plan.spec.averages:
            means = passes(starts, np.zeros(d), np.zeros(d), np.ones(d), True).mean
            values, homes = np.ascontiguousarray(means.T), 1.0 * (homes > 0)
        indicators = set.intersection(*(each.indicators for each in self.surveys.values()))
        flags = [all(factor in indicators for factor, _ in column.parts) for column in by_point]
        return Design(
            x=Covariates(tuple(column.name for column in by_point), values, np.array(flags, bool)),
            w=self.joined("weights"),
            homes=homes,
            starts=starts,
            storm_starts=offsets(self.joined("n_regions")),
            counts=self.joined("counts"),
            c=self._storms.covariates(intensity, by_storm),
            z=None if zero is None else self._storms.covariates(zero, zero.columns),
            passes=None if averages else passes,
        )

    def expectations(self, intensity: Encoding, zero: Encoding | None) -> Expectations:
        """What a fit of these terms expects of new data."""
        columns = []
        for factor, by_storm, is_category in columns_read(intensity, zero):
            name = factor.column
            extents: list[Extents] = []
            if not is_category and is_read_by_point(self.data, name, by_storm=by_storm):
                extents = [each.extents[name] for each in self.surveys.values()]
            elif not is_category:
                extents = [storm_extents(self._storms, name)]
            columns.append(describe(self.data, name, by_storm, extents))
        return Expectations(
            columns=tuple(columns),
            counted="rows" if self.plan.counts_rows else "homes",
            density=None if self.plan.spec.per_home else usual(self.joined("densities")),
            rounding=self.data.info.rounding,
            one_claim_a_home=is_one_claim_a_home(self.joined("counts"), self.joined("homes")),
        )

    @cached_property
    def _storms(self) -> Table:
        """The storms table, with the columns that the blocks worked out."""
        rows, columns = storm_rows(self.data, self.storm_ids), {}
        for name, first in next(iter(self.surveys.values())).storm_values.items():
            is_text = isinstance(first, pd.Categorical)
            values = np.full(len(self.data.storms), np.nan, object if is_text else float)
            values[rows] = np.concatenate([s.storm_values[name] for s in self.surveys.values()])
            columns[name] = pd.Categorical(values) if is_text else values
        return storms_table(self.data, rows, columns.__getitem__)

    def _levels(self, by_storm: bool, factor: Factor) -> list[str] | None:
        if not is_read_by_point(self.data, factor.column, by_storm=by_storm):
            return self._storms.levels(factor)
        first, factor = next(iter(self.surveys.values())), factor.straight
        if factor not in first.levels:
            return None
        levels = {level for each in self.surveys.values() for level in each.levels[factor]}
        check_level_count(factor, "exposure", len(levels))
        return sorted(levels) if factor in first.text_factors else sorted(levels, key=float)

    def _knots(self, by_storm: bool, factor: Factor) -> Knots | None:
        if not is_read_by_point(self.data, factor.column, by_storm=by_storm):
            return knots_of(self._storms.numbers(factor), None)
        if all(factor.straight in each.indicators for each in self.surveys.values()):
            return None

        def ask(work: Callable[..., Any], *arguments: Any) -> list[Any]:
            tasks = dict.fromkeys(self.surveys, (factor.straight, work, *arguments))
            return self.held.ask(on_factor, tasks)

        return place_knots(ask)

    def _pass(
        self,
        terms: tuple[Encoding, Sequence[Column]],
        firsts: Ints,
        beta: Floats,
        centre: Floats,
        unit: Floats,
        over_homes: bool,
    ) -> Moments:
        """The moments of the runs that start at the regions `firsts`. Only these sums travel."""
        bounds = offsets(np.array([len(each.counts) for each in self.surveys.values()]))
        cuts, tasks = np.searchsorted(firsts, bounds), {}
        for i, at in enumerate(self.surveys):
            in_block = firsts[cuts[i] : cuts[i + 1] + 1] - bounds[i]
            tasks[at] = terms, in_block, (beta, centre, unit), over_homes
        parts = self.held.ask(run_moments, tasks)
        if len(parts) == 1:
            return parts[0]
        by_field = zip(*(vars(part).values() for part in parts), strict=True)
        return Moments(*map(np.concatenate, by_field))
