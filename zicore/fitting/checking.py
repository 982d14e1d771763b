"""The one check of new data against what a fit expects, before any forecast or score."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from zicore.arrays import Floats, Ints
from zicore.data.columns import FROM_HOMES, base_column
from zicore.data.stormset import StormSet, StormSource
from zicore.data.units import same_units
from zicore.errors import InputError
from zicore.findings import Finding, Findings, Remedy
from zicore.fitting.expectations import (
    ExpectedColumn,
    Extents,
    Usual,
    densities,
    describe,
    point_extents,
    storm_extents,
    usual,
)
from zicore.fitting.fit import Fit
from zicore.fitting.selection import Selection
from zicore.fitting.sources import can_be_derived, is_read_by_point, source_of
from zicore.labels import figure, listed, value_figure
from zicore.levels.grouping import Grouping

UNUSUAL = 1.5  # times beyond the usual span of storms
UNLIKE = 5.0  # times from the usual middle, for the middle of at least `SEVERAL` storms
SEVERAL = 5
MARGIN, FAR = 0.1, 0.5  # beyond the training range, as shares of it
NOTABLE = 0.01  # the share of homes past `MARGIN` that earns a warning


def check_columns(fit: Fit, data: StormSet) -> None:
    """Refuse a column that cannot mean what it meant in the fit."""
    for column in fit.columns_seen:
        _check_source(column, data)


@dataclass(frozen=True, eq=False)
class Departure:
    """How far a column passes the fit's range in some storms.

    `beyond` of its `size` homes or storms pass it by more than `MARGIN`.
    """

    extents: Extents
    beyond: float
    size: float


@dataclass(frozen=True, eq=False)
class Measures:
    """What the check needs of one block of storms."""

    columns: dict[ExpectedColumn, Departure]
    densities: Floats | None


def measure(fit: Fit, selection: Selection) -> Measures:
    """The storms' terms must have been evaluated without refusal."""
    columns = {}
    for column in fit.columns_seen:
        if column.low is None or column.high is None:
            continue
        table = selection.table_of(column.name, by_storm=column.by_storm)
        if by_home := table is selection.points:
            extents = point_extents(selection, column.name)
            size = selection.homes.by_storm[selection.storms].sum()
        else:
            extents, size = storm_extents(table, column.name), len(table.rows)
        margin, beyond = MARGIN * (column.high - column.low), 0.0
        low, high = column.low - margin, column.high + margin
        if (extents.lows < low).any() or (extents.peaks > high).any():
            values = np.asarray(table.read(column.name))[table.rows]
            is_beyond = (values < low) | (values > high)
            beyond = np.sum(is_beyond * (selection.homes.at(table.rows) if by_home else 1))
        columns[column] = Departure(extents, beyond, size)
    has_density = fit.expects is not None and fit.expects.density is not None
    return Measures(columns, densities(selection, fit.spec) if has_density else None)


def check_values(fit: Fit, data: StormSource, blocks: Sequence[Measures]) -> Findings:
    """Warn of storms unlike the fit's own. The blocks are judged together."""
    findings = Findings()
    if fit.counts_rows and fit.spec.weights != "given" and "weight" in data.sample:
        findings.add(rows_not_homes())
    if fit.expects is None:
        return findings
    unusual = {
        column: list(_check_range(column, data, [block.columns[column] for block in blocks]))
        for column in blocks[0].columns
    }
    for column, found_of_it in unusual.items():
        if data.info.is_new and _goes_unsaid(column, data, unusual, blocks[0].columns[column]):
            continue
        findings.add(*found_of_it)
        if not column.assumes_units and data.info.title != fit.data_title:
            findings.add(*_check_assumed_units(column, data))
    found = [block.densities for block in blocks if block.densities is not None]
    findings.add(*(list(_check_rounding(fit, data)) or _check_density(fit, found)))
    return findings


def _goes_unsaid(
    column: ExpectedColumn,
    data: StormSource,
    unusual: Mapping[ExpectedColumn, list[Finding]],
    departure: Departure,
) -> bool:
    """A new storm's user gave neither its number of homes nor its peaks, if those are derived.

    So a peak is named only if it is a record, and the homes' own values have no warning.
    """
    if column.name in FROM_HOMES:
        return source_of(data, column.name, by_storm=column.by_storm) == "derived"
    base = base_column(column.name)
    of_homes = [found for other, found in unusual.items() if other.name == base != column.name]
    return bool(of_homes) and (any(of_homes) or departure.extents.peaks.max() <= (column.high or 0))


def rows_not_homes() -> Finding:
    """The warning that a model counts rows where the rows have weights."""
    message = (
        "The exposure table has a 'weight' column, but this model counts each row as one home, "
        "however many it stands for. To count homes, fit per home (--weights homes)."
    )
    return Finding("weight_ignored", message, remedies=(Remedy.PER_HOME,))


def claims_without_weight(grouping: Grouping, regions: Ints, lost: Ints) -> Finding:
    """The warning that these counts of claims, in these regions, have no homes."""
    names = listed(dict.fromkeys(grouping.name[regions[lost > 0]]))
    message = (
        f"{lost.sum():,} claims are in regions whose weights are all 0 ({names}). The model gives "
        "them no chance, so they are left out. Check the exposure table's 'weight' column."
    )
    return Finding("claims_without_weight", message)


def _check_source(column: ExpectedColumn, data: StormSet) -> None:
    name, now = column.name, source_of(data, column.name, by_storm=column.by_storm)
    if can_be_derived(name) and (now == "exposure") != (column.table == "exposure"):
        if now == "exposure":
            raise InputError(
                f"The fit took '{name}' as a figure of the whole storm, but this exposure table "
                f"has a column '{name}' of its own. Rename that column."
            )
        raise InputError(
            f"The fit took '{name}' from each home's row, but this exposure table has no such "
            f"column, and the storm's own '{name}' is another thing. Add the column."
        )
    units, is_assumed = (given := data.info.column(name)).units, given.assumes_units
    if column.units and units and not is_assumed and not same_units(units, column.units):
        raise InputError(
            f"The fit was made with '{name}' in {column.units}, and this set has it in {units}. "
            "Convert the column, or fit again in the new units."
        )


def _check_range(
    column: ExpectedColumn, data: StormSource, blocks: list[Departure]
) -> Iterator[Finding]:
    name, low, high = column.name, column.low, column.high
    new = describe(data, name, column.by_storm, [block.extents for block in blocks])
    assert low is not None and high is not None and new.low is not None and new.high is not None
    by_home = is_read_by_point(data, name, by_storm=column.by_storm)
    n_storms = sum(len(block.extents.peaks) for block in blocks)
    units, reach = f" {column.units}" if column.units else "", max(new.high - high, low - new.low)
    beyond, size = sum(block.beyond for block in blocks), sum(block.size for block in blocks)
    if beyond and (beyond >= (NOTABLE if by_home else 0.1) * size or reach > FAR * (high - low)):
        edge = new.high if new.high - high > low - new.low else new.low
        is_unnamed = data.info.is_new and base_column(name) != name
        subject = f"The storm's highest {base_column(name)}" if is_unnamed else f"'{name}'"
        share = f", for {max(beyond / size, 0.01):.0%} of {'homes' if by_home else 'storms'}"
        message = (
            f"{subject} reaches {value_figure(edge)}{units}, beyond the {value_figure(low)} to "
            f"{value_figure(high)}{units} that the fit saw{share if size > 1 else ''}. "
            "Its effect is carried past the data, so the figures may be far out and their ranges "
            "too narrow."
        )
        if column.table != "derived" and name != "n_exposure":
            message += " Check the column's units."
        yield Finding("beyond_training", message)
    elif column.kind == "number" and low >= 0 and by_home:
        assert new.peaks is not None and column.peaks is not None
        if _times_off(new.peaks, column.peaks, n_storms) < 1:
            message = (
                f"The highest '{name}' of a storm is {value_figure(new.peaks[1], 3)} here, and was "
                f"usually about {value_figure(column.peaks[1], 3)}{units} in the fit. Unless it "
                "really is that low, check its units."
            )
            yield Finding("below_training", message)


def _check_assumed_units(column: ExpectedColumn, data: StormSource) -> Iterator[Finding]:
    given = data.info.column(name := base_column(column.name))
    if given.assumes_units and column.units and not same_units(str(given.units), column.units):
        message = (
            f"The fit's {name} is in {column.units}. This set states no units, and its values were "
            f"taken as they stand. If they are in {given.units}, convert the column."
        )
        yield Finding("units_assumed", message)


def _check_density(fit: Fit, blocks: list[Floats]) -> Iterator[Finding]:
    assert fit.expects is not None
    if fit.expects.density is None:
        return
    found = usual(by_storm := np.concatenate(blocks))
    if _times_off(found, fit.expects.density, len(by_storm)) != 1:
        per = "km²" if fit.spec.uses_weights else "region"
        message = (
            f"There are {figure(found[1], 3)} homes per {per} here, and there were usually "
            f"{figure(fit.expects.density[1], 3)} in the fit. This model does not count homes, so "
            "it expects as many claims as from a portfolio of the usual size. Use a model that "
            "counts them (--preset recommended)."
        )
        yield Finding("density_differs", message, remedies=(Remedy.RECOMMENDED,))


def _times_off(found: Usual, expected: Usual, n_storms: int) -> float:
    """The ratio of the middles if the storms are unusual, and otherwise 1."""
    ratio = found[1] / expected[1] if expected[1] > 0 else 1.0
    is_usual = expected[0] / UNUSUAL <= found[1] <= expected[2] * UNUSUAL
    is_alike = n_storms < SEVERAL or 1 / UNLIKE < ratio < UNLIKE
    return 1.0 if is_usual and is_alike else ratio


def _check_rounding(fit: Fit, data: StormSource) -> Iterator[Finding]:
    assert fit.expects is not None
    step = data.info.rounding
    level = fit.history.level if fit.spec.per_home and fit.history else fit.level
    is_finer = step and level.lattice is not None and level.lattice.width < 0.999 * step
    if step and is_finer and (fit.history or not fit.spec.per_home):
        effect = (
            "homes take the history of the wrong cell"
            if fit.spec.per_home
            else "most cells hold no home, and this model expects far too few claims"
        )
        message = (
            f"These homes' coordinates are rounded to {step:g}°, which is coarser than the fit's "
            f"cells ({level.label}), so {effect}. Give exact coordinates, or fit at a level no "
            "finer than the rounding (--level community)."
        )
        yield Finding("homes_rounded", message, remedies=(Remedy.COMMUNITY,))
