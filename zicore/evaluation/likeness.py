"""Past storms in a few figures each, and those most like a storm in weather and homes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zicore.arrays import Floats, run_sums
from zicore.caching import Cache
from zicore.data.columns import peak_column
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.evaluation.description import storm_means, storm_peaks, storm_table
from zicore.fitting.fit import Fit
from zicore.fitting.past import PastStorm, StormProfile, day_of, same_storm
from zicore.fitting.prediction import predict
from zicore.fitting.sources import find_column
from zicore.forecasting.forecast import MAX_MEAN, Forecast
from zicore.forecasting.loss import known_losses
from zicore.tables.markers import unusable

LIKE_STORMS = 4
LEAST_HARM = 0.01  # claims: storms that expect fewer are alike in that

_PROFILES: Cache[StormProfile] = Cache(16)
_PAST: Cache[tuple[PastStorm, ...]] = Cache(16)


def telling_columns(fit: Fit) -> list[str]:
    """The weather that describes a storm: the perils that the fit reads, or else all of it."""
    weather = [name for name in fit.needs if fit.column(name).is_weather]
    return [name for name in weather if fit.column(name).is_peril] or weather


def past_storms(fit: Fit, data: StormSource) -> tuple[PastStorm, ...]:
    """Every observed storm of the set, whether or not the fit saw it."""

    def gathered() -> tuple[PastStorm, ...]:
        rows = np.flatnonzero(data.scorable)
        blocks = data.blocks(rows) if len(rows) and data.claims is not None else []
        return tuple(storm for block in blocks for storm in _described(fit, *block.read()))

    return _PAST.get((fit, data.fingerprint), gathered)


def profile_of(result: Forecast) -> StormProfile:
    """That of the storm as it was forecast, which must have reached some homes."""
    fit, storm = result.fit, result.storm
    return _PROFILES.get(
        (fit, storm.fingerprint), lambda: _profiles(fit, storm, np.zeros(1, int))[0]
    )


def like_storms(result: Forecast, past: Sequence[PastStorm]) -> list[PastStorm]:
    """The nearest in weather and homes. Their claims play no part.

    The squared distance has three parts: in the log of the `harm`, in the log of the harm to a
    home, and the mean over the weather's means and peaks, in standard deviations. A figure past
    all the other storms' counts as their extreme. A book twice beyond theirs in size is matched
    by its weather alone.
    """
    itself = same_storm(past, result.storm)
    others = [each for each in past if each is not itself]
    if not others or result.regions.empty:
        return []
    own = profile_of(result)

    def figures(storm: StormProfile) -> list[float]:
        harm = np.nan if storm.harm is None else np.log(max(storm.harm, LEAST_HARM))
        weather = (x for name in own.weather for x in storm.weather.get(name, (np.nan, np.nan)))
        return [np.log1p(storm.homes), harm - np.log1p(storm.homes), *weather]

    table = pd.DataFrame([figures(each.profile) for each in others])
    gaps = table - pd.Series(figures(own)).clip(table.min(), table.max())
    if not table[0].min() - np.log(2) < figures(own)[0] < table[0].max() + np.log(2):
        gaps[0] = 0.0
    spreads = table.iloc[:, 2:].std()
    weather = (gaps.iloc[:, 2:] / spreads.where(spreads > 0)).pow(2).mean(axis="columns")
    distances = (gaps[0] + gaps[1]) ** 2 + gaps[1] ** 2 + weather.fillna(0)
    return [others[at] for at in np.argsort(distances.to_numpy(), kind="stable")[:LIKE_STORMS]]


def _described(fit: Fit, data: StormSet, rows: np.ndarray) -> list[PastStorm]:
    storms = storm_table(data).assign(day=pd.Series(day_of(data.storms), dtype=object))
    storms["loss"] = known_losses(data, fit.amounts.prices) if fit.amounts else np.nan
    return [
        PastStorm(
            storm_id=storm.storm_id,
            name=storm.name,
            day=storm.day,
            profile=profile,
            claims=int(storm.claims),
            loss=None if np.isnan(storm.loss) else float(storm.loss),
        )
        for storm, profile in zip(
            storms.iloc[rows].itertuples(), _profiles(fit, data, rows), strict=True
        )
    ]


def _profiles(fit: Fit, data: StormSet, rows: np.ndarray) -> list[StormProfile]:
    weather, homes = _weather(fit, data), Homes.of(data).by_storm
    ids = data.storms["storm_id"].iloc[rows].tolist()
    harms = _harms(fit, data, ids) or _harms(fit, data, [*set(ids) & set(fit.storm_ids)])
    return [
        StormProfile(
            float(homes[row]),
            {
                name: (_short(means[row]), _short(peaks[row]))
                for name, (means, peaks) in weather.items()
                if np.isfinite(means[row])
            },
            harms.get(storm_id),
        )
        for row, storm_id in zip(rows, ids, strict=True)
    ]


def _harms(fit: Fit, data: StormSet, ids: Sequence[str]) -> dict[str, float]:
    """Empty if the fit cannot read them all, as when one that it never saw has blanks."""
    try:
        found = predict(fit.of_counts, data, storms=ids, held_out=True)
    except InputError:
        return {}
    sums = np.minimum(run_sums(found.law.mu, found.law.starts), MAX_MEAN)
    return dict(zip(found.storm_ids, map(_short, sums), strict=True))


def _weather(fit: Fit, data: StormSet) -> dict[str, tuple[Floats, Floats]]:
    """A value for the whole storm is both its mean and its peak."""
    found = {}
    for name in telling_columns(fit):
        if (values := _numbers(data.exposure, name)) is not None:
            found[name] = storm_means(data, values), storm_peaks(data, values)
        elif (values := _numbers(data.storms, name, peak_column(name))) is not None:
            found[name] = values, values
    return found


def _numbers(table: pd.DataFrame, *names: str) -> Floats | None:
    column = next(filter(None, (find_column(table, name) for name in names)), None)
    if column is None or table[column].dtype.kind not in "iuf":
        return None
    values = table[column].to_numpy(float)
    return np.where(unusable(values), np.nan, values)


def _short(value: float) -> float:
    return float(f"{value:.6g}")
