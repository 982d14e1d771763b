"""A storm that is in no set yet: a list of homes and a footprint for each kind of weather."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from zicore.data.account import Account
from zicore.data.assembly import make_set
from zicore.data.stormset import ColumnInfo, StormSet
from zicore.errors import InputError
from zicore.fitting.fit import Fit
from zicore.forecasting.storm_homes import HomesSource, StormHomes, absent_columns, columns_needed
from zicore.geography.windows import hull_window, with_area
from zicore.labels import counted, in_quotes
from zicore.linking.covariates import with_maxima
from zicore.tables.headers import column_name
from zicore.weather.at_homes import extents, positions, require_outside, sample_homes
from zicore.weather.footprint import Footprint, Source, as_day
from zicore.weather.samples import Cover, Sample
from zicore.weather.sampling import MEANINGS, Sampler, open_sampler

STORM_ID = "new"
CAUSES = {Cover.OFF: "off the footprint", Cover.NO_DATA: "no data"}


@dataclass(frozen=True, eq=False)
class NewStorm(StormSet):
    """A set of one storm, whose id is "new".

    `weather` has each footprint's min, mean and max over the homes, and the homes `missing` from
    it. `left_out` has those homes' lon, lat, number (`homes`), `column` and `cause`.
    """

    weather: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)


def new_storm(
    fit: Fit,
    homes: HomesSource,
    footprints: Mapping[str, Footprint | Source | Sequence[Source]],
    *,
    date: datetime.date | None = None,
    values: Mapping[str, float | str] | None = None,
    name: str = "New storm",
) -> NewStorm:
    """Give each home its weather, in the fit's units. Pass the result and "new" to `forecast`.

    `homes` is a plain or OED table, or a storm set, whose latest homes are taken. `footprints`
    has a file or a `Footprint` for each column, as in `{"rain": "radar.grib2"}`. `date` is the day
    for policy terms and building age: by default the footprint's. `values` gives a column that
    is the same for the whole storm.
    """
    account = Account()
    values = {column_name(column): value for column, value in (values or {}).items()}
    given = {
        column_name(column): own if isinstance(own, Footprint) else Footprint(own)
        for column, own in footprints.items()
    }
    with ExitStack() as stack:
        samplers = [
            stack.enter_context(
                open_sampler(own, column, expected_column(fit, column).units, account)
            )
            for column, own in given.items()
        ]
        for sampler in samplers:
            sampler.check()
        listed = StormHomes.read(homes, account)
        stated = as_day(date) or min(
            filter(None, (own.start for own in given.values())), default=None
        )
        day = stated or min((t.date() for s in samplers for t in s.times if t), default=None)
        # A set's homes stay as they were on its latest date, unless the user names a later one.
        aged_to = stated or listed.day or day or datetime.date.today()
        listed = listed.insured_on(day, account).with_covariates(
            columns_needed(fit), aged_to, account
        )
        table = listed.table.drop(columns=[*given, *values], errors="ignore")
        _check_columns(fit, table, list(given), list(values), account)
        samples = {sampler.column: _sample(sampler, table, fit, account) for sampler in samplers}
        columns = tuple(ColumnInfo(own.column, own.units, own.meaning) for own in samplers)

    each = table["weight"].to_numpy(float) if "weight" in table else np.ones(len(table))
    kept = ~np.any([np.zeros(len(table), bool), *(s.is_missing for s in samples.values())], axis=0)
    if not each[kept].sum():
        raise InputError("No home has a value in every footprint. Use footprints that overlap.")
    exposure = table.assign(**{column: own.values for column, own in samples.items()})[kept]
    peaks = {f"max_{c}": value for c, value in values.items() if not isinstance(value, str)}
    storm = {
        "storm_id": STORM_ID,
        "name": name,
        **peaks,
        **values,
        **({"start": day} if day else {}),
    }
    if listed.window is not None and "lon" in table:
        storm["geometry"] = listed.window if kept.all() else _narrowed(listed.window, exposure)
    others = (own for own in listed.info.columns if own.name.removeprefix("max_") not in given)
    info = replace(listed.info, columns=(*with_maxima(columns), *others))
    data = make_set(pd.DataFrame([storm]), exposure.assign(storm_id=STORM_ID), info=info)
    account.add_new_kinds(data.findings)
    return NewStorm(
        data.storms,
        data.exposure,
        None,
        data.info,
        tuple(account),
        {column: _summary(own, each, kept) for column, own in samples.items()},
        _left_out(table, each, samples),
    )


def expected_column(fit: Fit, column: str) -> ColumnInfo:
    """The units and the meaning that the fit records of a column, or else of its maximum."""
    for name in (column, f"max_{column}") if fit.expects else ():
        if fit.expects and (own := fit.expects.column(name)):
            return ColumnInfo(column, own.units, own.meaning)
    return ColumnInfo(column)


def _check_columns(
    fit: Fit, homes: pd.DataFrame, weather: list[str], values: list[str], account: Account
) -> None:
    """Ask by name for each column that the fit reads, and that nothing here gives."""
    read, given = columns_needed(fit), [*weather, *values]
    if absent := [
        name for name in absent_columns(fit, homes) if not {name, f"max_{name}"} & {*given}
    ]:
        name = absent[0]
        also = " For age, a column year_built will do." if "age" in absent else ""
        raise InputError(
            f"The fit reads {in_quotes(absent, 20)}, which neither the homes nor a footprint give. "
            f"For weather, give a footprint (--footprint {name}=FILE). For what describes a home, "
            f"add the column to the homes. For one value for the whole storm, give that (--value "
            f"{name}=VALUE).{also}"
        )
    if idle := [name for name in given if name.removeprefix("max_") not in read]:
        account.warn(
            "column_unused",
            f"The fit does not read {in_quotes(idle)}, so its values change nothing. It reads "
            f"{', '.join(read) or 'no column'}. Check the name, or fit a model that uses it.",
        )


def _sample(sampler: Sampler, homes: pd.DataFrame, fit: Fit, account: Account) -> Sample:
    sample, column = sample_homes(sampler, homes), sampler.column
    each = homes["weight"].to_numpy(float) if "weight" in homes else np.ones(len(homes))
    off, gaps, below = (each[sample.cover == own].sum() for own in (*CAUSES, Cover.BELOW))
    causes = f"{off:,.0f} off the footprint, and {gaps:,.0f} where it has no data"
    if not (off and gaps):
        causes = "all lie off the footprint" if off else "all lie where it has no data"
    if sample.is_missing.all():
        raise InputError(
            f"No home has a value in {sampler.name}: {causes}. {extents(sampler, homes)} Check the "
            "file and its units, and that longitude and latitude are not swapped."
        )
    require_outside(sampler, homes, ~sample.is_missing & np.isnan(sample.values))
    if sample.is_missing.any():
        account.warn(
            "homes_off_footprint",
            f"Left out {counted(off + gaps, 'home')} of {each.sum():,.0f} with no {column} in "
            f"{sampler.name}: {causes}. The forecast has none of their claims. Use a footprint "
            "that covers them.",
        )
    if below:
        message = (
            f"{counted(below, 'home')} of {each.sum():,.0f} lie outside the polygons of "
            f"{sampler.name}, and were given {sampler.footprint.outside:g} in the file's units."
        )
        if (sample.cover == Cover.BELOW).all():
            account.warn("outside_swath", f"{message} {extents(sampler, homes)} Check the file.")
        else:
            account.note("outside_swath", message)
    _compare_meanings(sampler, expected_column(fit, column), account)
    return sample


def _compare_meanings(sampler: Sampler, expected: ColumnInfo, account: Account) -> None:
    column, times = sampler.column, sampler.times
    dated = sorted(filter(None, times))
    here = f"Here it is {sampler.meaning if times[1:] else 'the value'}, from {sampler.source}."
    if sampler.target is None:
        account.warn(
            "units_unknown",
            f"The fit does not record the units of {column}, so the values of {sampler.name} were "
            f"taken as they stand{f', in {sampler.units}' if sampler.units else ''}. Check that "
            "the fit's set has the same units.",
        )
    units = f", in {sampler.target}" if sampler.target else ""
    if expected.meaning is None:
        usual = " In a set built from gauges it is the wettest day, not the storm's total."
        message = f"The fit does not record over what period its {column}{units}, was measured."
        account.note("weather_meaning", f"{message}{usual * (column == 'rain')} {here}")
        return
    message = f"The fit's {column} is {expected.meaning}{units}. {here}"
    is_one_day = dated and dated[-1] - dated[0] < datetime.timedelta(days=1)
    alike = {
        sampler.meaning,
        *([MEANINGS["max-day"]] if is_one_day and sampler.meaning == MEANINGS["sum"] else []),
    }
    joined = set(MEANINGS.values()) - {MEANINGS[None]}
    if times[1:] and expected.meaning in joined - alike:
        how = next(how for how, meaning in MEANINGS.items() if meaning == expected.meaning)
        remedy = f"That biases the forecast. Join the times alike (--over-time {column}={how})."
        account.warn("weather_meaning", f"{message} They differ. {remedy}")
    else:
        account.note("weather_meaning", message)


def _narrowed(window: shapely.Geometry, homes: pd.DataFrame) -> shapely.Geometry:
    """Ground whose homes were left out must not pass its area to the others."""
    hull = hull_window(homes["lon"], homes["lat"])
    shared = shapely.intersection(with_area(window), hull)
    return shared if shared.area else hull


def _summary(sample: Sample, each: np.ndarray, kept: np.ndarray) -> dict[str, float]:
    values, missing = sample.values[kept], float(each[sample.is_missing].sum())
    return {
        "min": float(values.min()),
        "mean": float(np.average(values, weights=each[kept])),
        "max": float(values.max()),
        "missing": int(missing) if missing.is_integer() else missing,
    }


def _left_out(homes: pd.DataFrame, each: np.ndarray, samples: Mapping[str, Sample]) -> pd.DataFrame:
    """Each home once, under the first footprint that lacks it."""
    column, cause = np.full((2, len(homes)), None, object)
    for name, sample in reversed(list(samples.items())):
        for cover, words in CAUSES.items():
            column[sample.cover == cover], cause[sample.cover == cover] = name, words
    out = pd.notna(column)
    lon, lat = positions(homes[out])
    table = {"lon": lon, "lat": lat, "homes": each[out], "column": column[out], "cause": cause[out]}
    return pd.DataFrame(table)
