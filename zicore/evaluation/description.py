"""What a storm set holds, before any model: one row a storm, and the paper's two summaries."""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from typing import TypeVar

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, offsets, run_rows, run_sums
from zicore.caching import Cache
from zicore.data.columns import AMOUNT, EXPOSURE_FIELDS, peak_column
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.fitting.defaults import MAX_OFFERED_LEVELS
from zicore.labels import column_label
from zicore.levels.grouping import Grouping, group
from zicore.levels.level import Level

T = TypeVar("T")


def once_per_set(describe: Callable[[StormSet], T]) -> Callable[[StormSet], T]:
    """Keep a function's results for the latest sets. They are shared: do not change them."""
    results: Cache[T] = Cache(16)
    return wraps(describe)(lambda data: results.get(data.fingerprint, lambda: describe(data)))


@once_per_set
def storm_table(data: StormSet) -> pd.DataFrame:
    """One row for each row of `storms`: storm_id, name, n_exposure and claims (NaN if unknown).

    `n_exposure` counts homes, not rows. Where the set has them, there are also start, the
    `first_weather` column's peak, and lon and lat of the middle of the storm's homes, and the
    `loss`: the sum of the amounts that are known, in the prices of their day.
    """
    storms, exposure = data.storms, data.exposure
    names = storms.get("name", storms["storm_id"]).astype("string").replace("", None)
    claims: np.ndarray = np.zeros(len(storms))
    if data.claims is not None:
        claims = np.bincount(data.claims["storm_id"].array.codes, data.claims["count"], len(storms))
    table = storms[["storm_id"]].assign(
        name=names.fillna(storms["storm_id"]).astype(str),
        n_exposure=Homes.of(data).by_storm,
        claims=np.where(storms["observed"], claims, np.nan),
    )
    if data.claims is not None and data.has_amounts:
        known = data.claims.groupby("storm_id", observed=False)[AMOUNT].sum(min_count=1).to_numpy()
        table["loss"] = np.where(storms["observed"], np.where(claims > 0, known, 0), np.nan)
    if "start" in storms:
        table["start"] = storms["start"]
    if weather := first_weather(data):
        table[peak_column(weather)] = storm_peaks(data, exposure[weather].to_numpy())
    if data.has_coordinates:
        for axis in ("lon", "lat"):
            table[axis] = storm_means(data, exposure[axis].to_numpy())
    return table


def worst_first(data: StormSet) -> pd.DataFrame:
    """The rows of `storm_table` that have exposure, by claims and then by homes."""
    table = storm_table(data)[np.diff(data.exposure_starts) > 0]
    return table.sort_values(["claims", "n_exposure"], ascending=False, kind="stable")


def storm_regions(
    data: StormSet, level: str | Level, *storm_ids: str, column: str | None = None
) -> pd.DataFrame:
    """The regions of a storm, or their sums over several: region, name, n_exposure and claims.

    Claims are those of the observed storms, and NaN if unknown at this level. With `column`, there
    is also its `mean` over each region's homes. Claims with amounts add their `loss`.
    """
    grouping, storms = group(data, level), _storm_rows(data, storm_ids)
    regions, homes = run_rows(grouping.storm_starts, storms), Homes.of(data)
    rows = grouping.order[run_rows(grouping.starts, regions)]
    starts = offsets(np.diff(grouping.starts)[regions])
    table = pd.DataFrame(
        {
            "region": grouping.region[regions],
            "name": grouping.name[regions],
            "n_exposure": homes.in_runs(rows, starts),
            "claims": np.nan,
        }
    )
    if grouping.counts is not None:
        known = np.repeat(data.scorable[storms], np.diff(grouping.storm_starts)[storms])
        table["claims"] = pd.Series(grouping.counts[regions]).where(known)
        if grouping.amounts is not None and grouping.priced is not None:
            is_priced = (grouping.priced > 0) | (grouping.counts == 0)
            table["loss"] = pd.Series(grouping.amounts[regions]).where(known & is_priced[regions])
    if column is not None:
        values, each = data.exposure[column].to_numpy()[rows].astype(float), homes.at(rows)
        table["mean"] = run_sums(np.nan_to_num(values) * each, starts)
        table["counted"] = run_sums(~np.isnan(values) * each, starts)
    table = table.groupby(["region", "name"], sort=False, as_index=False).sum(min_count=1)
    return table if column is None else table.assign(mean=table["mean"] / table.pop("counted"))


def storm_homes(data: StormSet, *storm_ids: str) -> pd.DataFrame:
    """The exposure rows of some storms, with the `homes` that each stands for."""
    rows = run_rows(data.exposure_starts, _storm_rows(data, storm_ids))
    table = data.exposure.iloc[rows].drop(columns="_row", errors="ignore")
    return table.assign(homes=Homes.of(data).at(rows))


def numeric_columns(data: StormSet) -> list[str]:
    """The exposure's covariates that hold numbers, the weather first."""
    names = [
        name
        for name, dtype in data.exposure.dtypes.items()
        if name not in EXPOSURE_FIELDS and dtype.kind in "biuf"
    ]
    return sorted(names, key=lambda name: not data.info.column(name).is_weather)


def first_weather(data: StormSet) -> str | None:
    """The weather column that stands for a storm where there is room for only one."""
    return next((name for name in numeric_columns(data) if data.info.column(name).is_weather), None)


def claim_statistics(data: StormSet, levels: Sequence[str | Level]) -> pd.DataFrame:
    """The paper's Table 2: regions and their claims within a storm, summarised across storms.

    A storm of one region has a within-storm SD of 0. A level with unknown counts has no rows.
    """
    rows = []
    for grouping in (group(data, level) for level in levels):
        if grouping.counts is not None and data.scorable.any():
            for name, values in _within_storms(grouping).items():
                kept = pd.Series(values[data.scorable])
                summary = kept.agg(["mean", "std", "min", "max"])
                rows.append((grouping.level.label, name, *summary))
    return pd.DataFrame(rows, columns=["level", "characteristic", "mean", "sd", "min", "max"])


_STATISTICS: Cache[pd.DataFrame] = Cache(16)


def covariate_statistics(data: StormSet, *, in_us_units: bool = False) -> pd.DataFrame:
    """The paper's Table 3: each storm's homes and weather, by whether the storm had claims."""
    return _STATISTICS.get((data.fingerprint, in_us_units), lambda: _statistics(data, in_us_units))


def _statistics(data: StormSet, in_us_units: bool) -> pd.DataFrame:
    claims = storm_table(data)["claims"].to_numpy()
    kinds = [data.scorable & (claims == 0), data.scorable & (claims > 0)]
    rows = [
        (name, *(x for kind in kinds for x in pd.Series(values[kind]).agg(["mean", "std"])))
        for name, values in _characteristics(data, in_us_units)
    ]
    columns = ["characteristic", "mean_no_claims", "sd_no_claims", "mean_claims", "sd_claims"]
    return pd.DataFrame(rows, columns=columns)


def claims_per_storm(totals: np.ndarray) -> pd.DataFrame:
    """How many storms had 0, 1, 2, 3-5, 6-10, 11-20 claims and so on: claims, storms, share."""
    tops = np.array([0, *(step * 10**power for power in range(12) for step in (1, 2, 5))])
    storms = np.bincount(np.searchsorted(tops, totals))
    names = [
        f"{top:,}" if top == below + 1 else f"{below + 1:,}–{top:,}"
        for below, top in zip([-1, *tops], tops[: len(storms)], strict=False)
    ]
    return pd.DataFrame({"claims": names, "storms": storms, "share": storms / max(len(totals), 1)})


def _storm_rows(data: StormSet, storm_ids: Sequence[str]) -> Ints:
    rows = pd.Index(data.storms["storm_id"]).get_indexer(storm_ids)
    for unknown in np.flatnonzero(rows < 0).tolist():
        data.storm_row(storm_ids[unknown])  # refuses it by name
    return rows


def _within_storms(grouping: Grouping) -> dict[str, Floats]:
    size = np.diff(grouping.storm_starts)
    counts = pd.Series(grouping.counts).groupby(np.repeat(np.arange(len(size)), size))
    mean, sd = counts.agg(["mean", "std"]).reindex(range(len(size))).fillna(0).to_numpy().T
    return {"Number of regions": size, "Mean claims a region": mean, "SD of claims a region": sd}


def _characteristics(data: StormSet, in_us_units: bool) -> Iterator[tuple[str, Floats]]:
    yield column_label("n_exposure"), Homes.of(data).by_storm
    for name, column in data.exposure.items():
        record, factor = data.info.column(name).displayed(in_us_units=in_us_units)
        label = record.label
        if name in EXPOSURE_FIELDS:
            continue
        if isinstance(column.dtype, pd.CategoricalDtype):
            if len(column.cat.categories) <= MAX_OFFERED_LEVELS:
                for code, category in enumerate(column.cat.categories):
                    share = storm_means(data, column.array.codes == code)
                    yield f"{label}: {category} (%)", 100 * share
        elif name in numeric_columns(data):
            values = column.to_numpy()
            if record.is_weather:
                yield f"{label}, lowest", factor * _by_storm(data, np.fmin, values)
                yield f"{label}, highest", factor * storm_peaks(data, values)
            elif ((values == 0) | (values == 1)).all():
                yield f"{label} (%)", 100 * storm_means(data, values)
            else:
                yield f"{label}, mean", storm_means(data, values)


def storm_means(data: StormSet, values: np.ndarray) -> Floats:
    """Each storm's mean over its homes of the values that are not blank."""
    known, each = ~np.isnan(values), Homes.of(data).each
    if each is not None:
        known, values = known * each, values * each
    with np.errstate(invalid="ignore"):
        return _by_storm(data, np.add, np.where(known, values, 0)) / _by_storm(data, np.add, known)


def storm_peaks(data: StormSet, values: np.ndarray) -> Floats:
    """Each storm's greatest of the values that are not blank."""
    return _by_storm(data, np.fmax, values)


def _by_storm(data: StormSet, operation: np.ufunc, values: np.ndarray) -> Floats:
    starts = data.exposure_starts
    filled = np.diff(starts) > 0
    result = np.full(len(filled), np.nan)
    result[filled] = operation.reduceat(values, starts[:-1][filled], dtype=float)
    return result
