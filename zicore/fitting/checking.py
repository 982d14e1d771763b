"""The one check of new data against what a fit expects, before any forecast or score."""

from collections.abc import Iterator

import numpy as np

from zicore.arrays import Ints
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding, Remedy
from zicore.fitting.expectations import (
    ExpectedColumn,
    Usual,
    densities,
    describe,
    point_extents,
    storm_extents,
    usual,
)
from zicore.fitting.fit import Fit
from zicore.fitting.selection import Selection
from zicore.fitting.sources import can_be_derived, source_of
from zicore.labels import figure, listed
from zicore.levels.grouping import Grouping

UNUSUAL = 1.5  # times beyond the usual span of storms
UNLIKE = 5.0  # times from the usual middle, for the middle of at least `SEVERAL` storms
SEVERAL = 5
MARGIN, FAR = 0.1, 0.5  # beyond the training range, as shares of it
NOTABLE = 0.01  # the share of homes past `MARGIN` that earns a warning


def check_columns(fit: Fit, data: StormSet) -> None:
    """Refuse a column that cannot mean what it meant in the fit."""
    for column in fit.expects.columns if fit.expects else ():
        _check_source(column, data)


def check_values(fit: Fit, selection: Selection) -> list[Finding]:
    """Warn of storms unlike the fit's own. Their terms must have been evaluated without refusal."""
    findings = []
    if fit.counts_rows and fit.spec.weights != "given" and "weight" in selection.data.exposure:
        findings.append(rows_not_homes())
    if fit.expects is None:
        return findings
    for column in fit.expects.columns:
        if column.kind != "category":
            findings.extend(_check_range(column, selection))
    rounding = list(_check_rounding(fit, selection.data))
    return [*dict.fromkeys(findings), *(rounding or _check_density(fit, selection))]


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
    units = data.info.column(name).units
    if column.units and units and units != column.units:
        raise InputError(
            f"The fit was made with '{name}' in {column.units}, and this set has it in {units}. "
            "Convert the column, or fit again in the new units."
        )


def _check_range(column: ExpectedColumn, selection: Selection) -> Iterator[Finding]:
    name, low, high = column.name, column.low, column.high
    table = selection.table_of(name, by_storm=column.by_storm)
    found = (
        point_extents(selection, name) if table is selection.points else storm_extents(table, name)
    )
    new = describe(selection.data, name, column.by_storm, [found])
    if low is None or high is None or new.low is None or new.high is None:
        return
    units, span = f" {column.units}" if column.units else "", high - low
    if new.low < low - MARGIN * span or new.high > high + MARGIN * span:
        values = np.asarray(table.read(name))[table.rows].astype(float)
        beyond = np.maximum(values - high, low - values)
        homes = selection.homes.at(table.rows) if table is selection.points else None
        share = np.average(
            beyond > MARGIN * span, weights=None if homes is None else homes + 1e-300
        )
        if share >= (NOTABLE if homes is not None else 0.1) or beyond.max() > FAR * span:
            edge = new.high if new.high - high > low - new.low else new.low
            whose = (
                ""
                if len(beyond) == 1
                else f", for {max(share, 0.01):.0%} of " + ("storms" if homes is None else "homes")
            )
            message = (
                f"'{name}' reaches {figure(edge)}{units}, beyond the {figure(low)} to "
                f"{figure(high)}{units} that the fit saw{whose}. Its effect is carried past the "
                "data, so the figures may be far out and their ranges too narrow."
            ) + " Check the column's units." * (column.table != "derived" and name != "n_exposure")
            yield Finding("beyond_training", message)
            return
    is_amount = column.kind == "number" and low >= 0 and table is selection.points
    if (
        is_amount
        and new.peaks
        and column.peaks
        and _times_off(new.peaks, column.peaks, selection) < 1
    ):
        message = (
            f"The highest '{name}' of a storm is {figure(new.peaks[1], 3)} here, and was usually "
            f"about {figure(column.peaks[1], 3)}{units} in the fit. Unless it really is that low, "
            "check its units."
        )
        yield Finding("below_training", message)


def _check_density(fit: Fit, selection: Selection) -> Iterator[Finding]:
    assert fit.expects is not None
    if fit.expects.density is None:
        return
    found = usual(densities(selection, fit.spec))
    if _times_off(found, fit.expects.density, selection) != 1:
        per = "km²" if fit.spec.uses_weights else "region"
        message = (
            f"There are {figure(found[1], 3)} homes per {per} here, and there were usually "
            f"{figure(fit.expects.density[1], 3)} in the fit. This model does not count homes, so "
            "it expects as many claims as from a portfolio of the usual size. Use a model that "
            "counts them (--preset recommended)."
        )
        yield Finding("density_differs", message, remedies=(Remedy.RECOMMENDED,))


def _times_off(found: Usual, expected: Usual, selection: Selection) -> float:
    """The ratio of the middles if the storms are unusual, and otherwise 1."""
    ratio = found[1] / expected[1] if expected[1] > 0 else 1.0
    is_usual = expected[0] / UNUSUAL <= found[1] <= expected[2] * UNUSUAL
    is_alike = len(selection.storms) < SEVERAL or 1 / UNLIKE < ratio < UNLIKE
    return 1.0 if is_usual and is_alike else ratio


def _check_rounding(fit: Fit, data: StormSet) -> Iterator[Finding]:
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
