"""What if: one storm with its rain, wind or another column scaled."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from zicore.data.homes import Homes
from zicore.data.stormset import WEATHER, StormSet
from zicore.errors import InputError
from zicore.fitting.fit import Fit
from zicore.fitting.sources import MISSING_CODES, find_column, unusable

MAX_FACTOR = 100


def scalable_columns(fit: Fit, data: StormSet) -> list[str]:
    """The numeric columns that the fit uses, by themselves or through their storm's maximum."""
    names = {
        factor.column.removeprefix("max_")
        for encoding in filter(None, (fit.intensity, fit.zero))
        for term in encoding.formula.terms
        for factor in term.factors
        if factor.text not in encoding.levels
    }
    return sorted(n for n in names if _holders(data.exposure, n) or _holders(data.storms, n))


def scaled_storm(fit: Fit, data: StormSet, storm_id: str, factors: Mapping[str, float]) -> StormSet:
    """A set of this storm alone, with each named column and its `max_` column multiplied."""
    storm, usable = data.only(storm_id), scalable_columns(fit, data)
    exposure, storms = storm.exposure, storm.storms
    if "_row" not in exposure:  # so that a refusal names the rows of the user's own table
        first = data.exposure_starts[data.storm_row(storm_id)]
        exposure = exposure.assign(_row=first + np.arange(len(exposure)))
    for name, factor in factors.items():
        if name not in usable:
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
    return replace(storm, exposure=exposure, storms=storms)


def weather_summary(data: StormSet, storm: StormSet) -> dict[str, dict[str, float]]:
    """The `min`, `mean` and `max` over homes of each weather column, and the homes `missing` it."""
    sampled: Mapping[str, Mapping[str, float]] = getattr(data, "weather", {})
    homes, summary = Homes.of(storm).at(), {}
    for name in dict.fromkeys([*sampled, *WEATHER]):
        for column in _holders(storm.exposure, name)[:1]:
            values = storm.exposure[column].to_numpy(float)
            if (known := ~unusable(values) & (homes > 0)).any():
                summary[name] = {
                    "min": float(values[known].min()),
                    "mean": float(np.average(values[known], weights=homes[known])),
                    "max": float(values[known].max()),
                    "missing": sampled[name]["missing"]
                    if name in sampled
                    else homes[~known].sum().item(),
                }
    return summary


def _holders(table: pd.DataFrame, name: str) -> list[str]:
    found = (find_column(table, name), find_column(table, f"max_{name}"))
    return [column for column in found if column and table[column].dtype.kind in "iuf"]


def _scaled(table: pd.DataFrame, name: str, factor: float) -> pd.DataFrame:
    for column in _holders(table, name):
        values = table[column].to_numpy(float)
        # A code for a missing value stays as it is, so that it is still refused.
        scaled = np.where(np.isin(values, MISSING_CODES), values, values * factor)
        table = table.assign(**{column: scaled})
    return table
