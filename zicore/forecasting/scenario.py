"""What if: one storm with its rain, wind or another column scaled."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from zicore.data.columns import base_column, peak_column
from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.fitting.fit import Fit
from zicore.fitting.sources import find_column
from zicore.tables.markers import MISSING_CODES

MAX_FACTOR = 100


def scalable_columns(fit: Fit, data: StormSet) -> list[str]:
    """The numeric columns that the fit uses, by themselves or through their storm's maximum."""
    names = {
        factor.column if find_column(data.exposure, factor.column) else base_column(factor.column)
        for encoding in filter(None, (fit.intensity, fit.zero))
        for term in encoding.formula.terms
        for factor in term.factors
        if factor.text not in encoding.levels
    }
    return sorted(n for n in names if _holders(data.exposure, n) or _holders(data.storms, n))


def scaled_storm(
    fit: Fit, data: StormSource, storm_id: str, factors: Mapping[str, float]
) -> StormSet:
    """A set of this storm alone, with each named column and its `max_` column multiplied."""
    storm = data.only(storm_id)
    usable = scalable_columns(fit, storm)
    exposure, storms = storm.exposure, storm.storms
    for name, factor in factors.items():
        if name not in usable and peak_column(name) not in usable:
            remedy = f"Scale one of {', '.join(usable)}, or fit" if usable else "Fit"
            raise InputError(
                f"The fit has no numeric term in '{name}', so scaling it would change nothing. "
                f"{remedy} a model that uses it."
            )
        if not 0 <= factor <= MAX_FACTOR:
            raise InputError(
                f"Cannot scale '{name}' by {factor:g}. Give a factor from 0 to {MAX_FACTOR}, such "
                "as 1.5 for half as much again."
            )
        exposure, storms = _scaled(exposure, name, factor), _scaled(storms, name, factor)
    return replace(storm, exposure=exposure, storms=storms) if factors else storm


def _holders(table: pd.DataFrame, name: str) -> list[str]:
    found = (find_column(table, name), find_column(table, peak_column(name)))
    return [column for column in found if column and table[column].dtype.kind in "iuf"]


def _scaled(table: pd.DataFrame, name: str, factor: float) -> pd.DataFrame:
    for column in _holders(table, name):
        values = table[column].to_numpy(float)
        # A code for a missing value stays as it is, so that it is still refused.
        scaled = np.where(np.isin(values, MISSING_CODES), values, values * factor)
        table = table.assign(**{column: scaled})
    return table
