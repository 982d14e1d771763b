"""What a storm set holds, before any model: one row a storm, and the paper's two summaries."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.caching import Cache
from zicore.data.stormset import EXPOSURE_FIELDS, StormSet
from zicore.fitting.defaults import MAX_OFFERED_LEVELS
from zicore.labels import column_label
from zicore.levels.grouping import Grouping, group
from zicore.levels.level import Level

WEATHER = ("rain", "wind")

_TABLES: Cache[pd.DataFrame] = Cache(16)


def storm_table(data: StormSet) -> pd.DataFrame:
    """One row for each row of `storms`: storm_id, name, n_exposure and claims (NaN if unknown).

    Where the set has them, also start, max_rain, and lon and lat of the middle of its homes.
    """
    return _TABLES.get(("storms", data.fingerprint), lambda: _storm_table(data))


def worst_first(data: StormSet) -> pd.DataFrame:
    """The rows of `storm_table` that have exposure, by claims and then by homes."""
    table = storm_table(data).query("n_exposure > 0")
    return table.sort_values(["claims", "n_exposure"], ascending=False, kind="stable")


def storm_regions(data: StormSet, level: str | Level, storm_id: str) -> pd.DataFrame:
    """A storm's regions: region, name, n_exposure and claims (NaN if unknown at this level)."""
    grouping, row = group(data, level), data.storm_row(storm_id)
    rows = slice(*grouping.storm_starts[row : row + 2])
    known = data.scorable[row]
    return pd.DataFrame(
        {
            "region": grouping.region[rows],
            "name": grouping.name[rows],
            "n_exposure": np.diff(grouping.starts)[rows],
            "claims": grouping.counts[rows] if known and grouping.counts is not None else np.nan,
        }
    )


def claim_statistics(data: StormSet, levels: list[str] | list[Level]) -> pd.DataFrame:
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


def covariate_statistics(data: StormSet) -> pd.DataFrame:
    """The paper's Table 3: each storm's homes and weather, by whether the storm had claims."""

    def summarise() -> pd.DataFrame:
        claims = storm_table(data)["claims"].to_numpy()
        kinds = [data.scorable & (claims == 0), data.scorable & (claims > 0)]
        rows = [
            (name, *(x for kind in kinds for x in pd.Series(values[kind]).agg(["mean", "std"])))
            for name, values in _characteristics(data)
        ]
        columns = ["characteristic", "mean_no_claims", "sd_no_claims", "mean_claims", "sd_claims"]
        return pd.DataFrame(rows, columns=columns)

    return _TABLES.get(("covariates", data.fingerprint), summarise)


def claims_per_storm(data: StormSet) -> pd.DataFrame:
    """How many storms had 0, 1, 2, 3-5, 6-10, 11-20 claims and so on: claims, storms, share."""
    totals = storm_table(data)["claims"].to_numpy()[data.scorable]
    tops = np.array([0, *(step * 10**power for power in range(12) for step in (1, 2, 5))])
    storms = np.bincount(np.searchsorted(tops, totals))
    names = [
        f"{top:,}" if top == below + 1 else f"{below + 1:,}–{top:,}"
        for below, top in zip([-1, *tops], tops[: len(storms)], strict=False)
    ]
    return pd.DataFrame({"claims": names, "storms": storms, "share": storms / max(len(totals), 1)})


def _storm_table(data: StormSet) -> pd.DataFrame:
    storms, exposure = data.storms, data.exposure
    names = storms.get("name", storms["storm_id"]).astype("string").replace("", None)
    claims: np.ndarray = np.zeros(len(storms))
    if data.claims is not None:
        claims = np.bincount(data.claims["storm_id"].array.codes, data.claims["count"], len(storms))
    table = storms[["storm_id"]].assign(
        name=names.fillna(storms["storm_id"]).astype(str),
        n_exposure=np.diff(data.exposure_starts),
        claims=np.where(storms["observed"], claims, np.nan),
    )
    if "start" in storms:
        table["start"] = storms["start"]
    if has_numbers(data, "rain"):
        table["max_rain"] = _by_storm(data, np.fmax, exposure["rain"].to_numpy())
    if data.has_coordinates:
        for axis in ("lon", "lat"):
            table[axis] = _storm_means(data, exposure[axis].to_numpy())
    return table


def has_numbers(data: StormSet, column: str) -> bool:
    """Whether the exposure has this column, and it holds numbers."""
    return column in data.exposure and data.exposure[column].dtype.kind in "biuf"


def _within_storms(grouping: Grouping) -> dict[str, Floats]:
    size = np.diff(grouping.storm_starts)
    counts = pd.Series(grouping.counts).groupby(np.repeat(np.arange(len(size)), size))
    mean, sd = counts.agg(["mean", "std"]).reindex(range(len(size))).fillna(0).to_numpy().T
    return {"Number of regions": size, "Mean claims a region": mean, "SD of claims a region": sd}


def _characteristics(data: StormSet) -> Iterator[tuple[str, Floats]]:
    yield column_label("n_exposure"), np.diff(data.exposure_starts)
    for name, column in data.exposure.items():
        label = column_label(name)
        if name in EXPOSURE_FIELDS:
            continue
        if isinstance(column.dtype, pd.CategoricalDtype):
            if len(column.cat.categories) <= MAX_OFFERED_LEVELS:
                for code, category in enumerate(column.cat.categories):
                    share = _storm_means(data, column.array.codes == code)
                    yield f"{label}: {category} (%)", 100 * share
        elif has_numbers(data, name):
            values = column.to_numpy()
            if name in WEATHER:
                yield f"{label}, lowest", _by_storm(data, np.fmin, values)
                yield f"{label}, highest", _by_storm(data, np.fmax, values)
            elif ((values == 0) | (values == 1)).all():
                yield f"{label} (%)", 100 * _storm_means(data, values)
            else:
                yield f"{label}, mean", _storm_means(data, values)


def _storm_means(data: StormSet, values: np.ndarray) -> Floats:
    """Each storm's mean of the values that are not blank."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return _by_storm(data, np.add, np.where(known, values, 0)) / _by_storm(data, np.add, known)


def _by_storm(data: StormSet, operation: np.ufunc, values: np.ndarray) -> Floats:
    starts = data.exposure_starts
    filled = np.diff(starts) > 0
    result = np.full(len(filled), np.nan)
    result[filled] = operation.reduceat(values, starts[:-1][filled], dtype=float)
    return result
