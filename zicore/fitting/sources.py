"""Where a formula's column comes from: the exposure table, the storms table, or worked out."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from zicore.data.columns import FROM_HOMES, base_column, peak_column
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.tables.markers import unusable

NOT_COVARIATES = ("geometry", "start", "end", "observed", "_row")

Values: TypeAlias = np.ndarray | pd.Categorical
Source = Literal["exposure", "storms", "derived"]


def source_of(data: StormSource, name: str, *, by_storm: bool) -> Source:
    """The intensity looks first in the exposure table, and the zero part last."""
    in_exposure = name != "storm_id" and find_column(data.sample, name) is not None
    if in_exposure and not by_storm:
        return "exposure"
    if find_column(data.storms, name) is not None:
        return "storms"
    is_area = name == "area" and (data.has_coordinates or "geometry" in data.storms)
    return "exposure" if in_exposure and name != "n_exposure" and not is_area else "derived"


def is_read_by_point(data: StormSource, name: str, *, by_storm: bool = False) -> bool:
    """Whether a column is read for each exposure row. The zero part reads none so."""
    return not by_storm and source_of(data, name, by_storm=False) == "exposure"


def can_be_derived(name: str) -> bool:
    """Whether a storm's value is worked out from its exposure when no table has the column."""
    return name in FROM_HOMES or base_column(name) != name


def find_column(table: pd.DataFrame, name: str) -> str | None:
    """The column that a formula means by `name`, whatever its letter case."""
    matches = (name, name.lower(), name.lower().replace(" ", "_"))
    return next((m for m in matches if m in table and m not in NOT_COVARIATES), None)


def storm_column(data: StormSet, name: str, homes: Homes) -> Values:
    """One value for each storm of the set."""
    if (own := find_column(data.storms, name)) is not None:
        return column_values(data.storms[own])
    sizes = np.diff(data.exposure_starts)
    if name == "n_exposure":
        return homes.by_storm
    if name == "area" and (data.has_coordinates or "geometry" in data.storms):
        from zicore.data.storm_windows import storm_windows
        from zicore.geography.windows import area_km2

        return np.array([np.nan if w is None else area_km2(w) for w in storm_windows(data)])
    firsts = np.minimum(data.exposure_starts[:-1], len(data.exposure) - 1)
    if (own := find_column(data.exposure, name)) is not None:
        values = column_values(data.exposure[own])
        codes = pd.factorize(values)[0]
        if np.array_equal(codes, np.repeat(codes[firsts], sizes)):
            return values[firsts]
        raise InputError(
            f"The zero formula takes one value a storm, but column '{own}' of the exposure table "
            f"varies within storms. Use {peak_column(own)} for its largest value, or add a "
            "column to the storms table."
        )
    if (own := find_column(data.exposure, base_column(name))) is not None:
        values = column_values(data.exposure[own])
        if isinstance(values, pd.Categorical):
            raise InputError(
                f"Column '{own}' of the exposure table holds text, so it has no {name}. "
                "Replace the text with numbers."
            )
        peaks = np.full(len(sizes), np.nan)
        usable = np.where(unusable(values), np.nan, values)
        peaks[sizes > 0] = np.maximum.reduceat(usable, firsts[sizes > 0])
        return peaks
    known = [c for c in (*data.exposure, *data.storms) if c not in (*NOT_COVARIATES, "storm_id")]
    raise InputError(
        f"The formula uses '{name}', but neither the exposure table nor the storms table has "
        f"that column. Add it, or use those that are there: {', '.join(known)}."
    )


def column_values(column: pd.Series) -> Values:
    """Numbers as an array, and anything else as categories."""
    if column.dtype.kind in "biuf":
        return column.to_numpy()
    return pd.Categorical(column)
