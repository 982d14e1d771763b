"""A storm that is in no set yet: a list of homes and a footprint for each kind of weather."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.data.assembly import make_set
from zicore.data.columns import ColumnInfo, base_column, peak_column
from zicore.data.home_list import HomeList, HomesSource
from zicore.data.stormset import StormSet, homes_in_rows
from zicore.data.units import same_units
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.fitting.fit import Fit
from zicore.forecasting.reach import Floor, narrowed
from zicore.forecasting.storm_homes import absent_columns, with_covariates
from zicore.labels import column_label, counted, figure, in_quotes
from zicore.tables.headers import column_name
from zicore.weather.at_homes import extents, positions, require_outside, sample_homes
from zicore.weather.footprint import Footprint, Source, as_day
from zicore.weather.samples import Cover, Sample
from zicore.weather.sampling import MEANINGS, Sampler, open_sampler
from zicore.weather.tracks.choice import nearest_fix, spots_of
from zicore.weather.tracks.fixes import TRACK_COLUMNS, TRACK_KM, WIND_MEANING

STORM_ID, UNNAMED = "new", "New storm"
CAUSES = {Cover.OFF: "off the footprint", Cover.NO_DATA: "no data"}


def new_storm(
    fit: Fit,
    homes: HomesSource,
    footprints: Mapping[str, Footprint | Source | Sequence[Source]],
    *,
    date: datetime.date | None = None,
    values: Mapping[str, float | str] | None = None,
    name: str = UNNAMED,
) -> StormSet:
    """Give each home its weather, in the fit's units. Pass the result and "new" to `forecast`.

    `homes` is a plain or OED table, or a storm set, whose homes are taken. `footprints`
    has a file or a `Footprint` for each column, as in `{"rain": "radar.grib2"}`. A track, as a
    file or a `Track`, gives both `wind` and `track_km`. `date` is the day for policy terms and
    building age: by default the footprint's. `values` gives a column that is the same for the
    whole storm. With no `name`, a storm takes its track's.
    """
    findings = Findings()
    values = {column_name(column): value for column, value in (values or {}).items()}
    given = {
        column_name(column): source if isinstance(source, Footprint) else Footprint(source)
        for column, source in footprints.items()
    }
    homes = fit.with_its_roles(homes) if isinstance(homes, StormSet) else homes
    read_homes = cache(lambda: _one_list(HomeList.read(homes, findings)))
    spots = cache(lambda: spots_of(*positions(read_homes().table)))
    with ExitStack() as stack:
        samplers = [
            stack.enter_context(open_sampler(each, name, fit.column(name).units, findings, spots))
            for name, each in given.items()
        ]
        tracked = next((sampler for sampler in samplers if sampler.track), None)
        if tracked:
            samplers = _with_track_columns(samplers, tracked, fit, values)
        for sampler in samplers:
            sampler.check()
        listed, names = read_homes(), [*(sampler.column for sampler in samplers), *values]
        starts = (footprint.start for footprint in given.values() if footprint.start)
        stated = as_day(date) or min(starts, default=None)
        day = stated or min((t.date() for s in samplers for t in s.times if t), default=None)
        if tracked and tracked.track and not day:
            day = tracked.track.times[nearest_fix(tracked.track, spots())].date()
        # A set's homes stay as they were on its latest date, unless the user names a later one.
        aged_to = stated or listed.day or day or datetime.date.today()
        table = with_covariates(listed.insured_on(day, findings), fit, aged_to, findings)
        table = table.drop(columns=names, errors="ignore")
        _check_columns(fit, table, names, bool(tracked), findings)
        samples = {sampler.column: _sample(sampler, table, fit, findings) for sampler in samplers}
        columns = [
            replace(fit.column(s.column), units=s.units, meaning=s.meaning, assumes_units=False)
            for s in samplers
        ]
    each = homes_in_rows(table)
    kept = ~np.any([np.zeros(len(table), bool), *(s.is_missing for s in samples.values())], axis=0)
    if not each.sum():
        raise InputError(
            f"Column 'weight' of {listed.info.title} is all 0. Give each row its homes."
        )
    if not each[kept].sum():
        raise InputError("No home has a value in every footprint. Use footprints that overlap.")
    exposure = table.assign(**{column: sample.values for column, sample in samples.items()})[kept]
    peaks = {peak_column(c): value for c, value in values.items() if not isinstance(value, str)}
    if name == UNNAMED and tracked and tracked.track and tracked.track.name:
        name = f"{tracked.track.name} {tracked.track.times[0].year}"
    storm: dict[str, object] = {"storm_id": STORM_ID, "name": name, **peaks, **values}
    if day:
        storm["start"] = day
    if "area" in fit.needs and "area" not in (*values, *table):
        storm["area"] = _usual_area(fit, findings)
    if listed.window is not None and "lon" in table:
        storm["geometry"] = listed.window if kept.all() else narrowed(listed.window, exposure)
    info = replace(
        listed.info,
        columns=(*map(fit.column, fit.needs), *listed.info.columns, *columns),
        synthetic=listed.info.synthetic or any(each.is_synthetic for each in given.values()),
        sources=_sources(fit, homes, listed, samplers, values),
        is_new=True,
        tracks=((STORM_ID, tracked.track),) if tracked and tracked.track else (),
        missing=tuple((column, _count(each[s.is_missing])) for column, s in samples.items()),
    )
    data = make_set(pd.DataFrame([storm]), exposure.assign(storm_id=STORM_ID), info=info)
    findings.add_new_kinds(data.findings)
    return replace(data, findings=tuple(findings), left_out=_left_out(table, each, samples))


def _sources(
    fit: Fit,
    homes: HomesSource,
    listed: HomeList,
    samplers: list[Sampler],
    values: Mapping[str, float | str],
) -> tuple[str, ...]:
    """What the storm was made from, for its briefing."""
    title = listed.info.title
    whose = f"from the set “{title}”" if isinstance(homes, StormSet) else title
    given = {sampler.column: sampler.source for sampler in samplers}
    for column, value in values.items():
        text = value if isinstance(value, str) else f"{value:g} {fit.column(column).units or ''}"
        given[column] = f"{text.strip()} for all homes, as given"
    lines = (f"{column_label(column, unit=False)}: {text}" for column, text in given.items())
    return f"Homes: {whose}", *lines


def _with_track_columns(
    samplers: list[Sampler], tracked: Sampler, fit: Fit, values: Mapping[str, object]
) -> list[Sampler]:
    """A track serves each of its columns that the fit reads, whichever it was named for."""
    read = set(map(base_column, fit.needs))
    given = {base_column(name) for name in (*(sampler.column for sampler in samplers), *values)}
    more = [tracked.for_column(c, fit.column(c).units) for c in TRACK_COLUMNS if c in read - given]
    is_idle = more and base_column(tracked.column) not in read
    return [*(sampler for sampler in samplers if not (is_idle and sampler is tracked)), *more]


def _one_list(homes: HomeList) -> HomeList:
    table = homes.table
    if "storm_id" in table and table["storm_id"].nunique() > 1:
        raise InputError(
            f"{homes.info.title} holds several storms ({in_quotes(table['storm_id'].unique())}), "
            "so it lists each home more than once. Give one list of homes, or the storm set."
        )
    return replace(homes, table=table.drop(columns="storm_id", errors="ignore"))


def _usual_area(fit: Fit, findings: Findings) -> float:
    """The spread of a book's homes is not the size of the storm, so it never stands in for that."""
    seen = fit.seen("area")
    assert seen is not None and seen.typical is not None, "otherwise it is asked for"
    findings.warn(
        "area_not_given",
        f"The fit reads the storm's area, which was not given, so this storm has that of the fit's "
        f"typical one, {figure(seen.typical, 3)} km². A larger or smaller storm would change the "
        "forecast. Give its area (--value area=KM2).",
    )
    return seen.typical


def _count(homes: Floats) -> float:
    total = float(homes.sum())
    return int(total) if total.is_integer() else total


def _check_columns(
    fit: Fit, homes: pd.DataFrame, given: list[str], has_track: bool, findings: Findings
) -> None:
    """Ask by name for each column that the fit reads, and that nothing here gives."""
    read = fit.needs
    if absent := [
        name for name in absent_columns(fit, homes) if not {name, peak_column(name)} & {*given}
    ]:
        name = absent[0]
        also = " For age, a column year_built will do." if "age" in absent else ""
        if has_track and (perils := [n for n in absent if fit.column(n).is_weather]):
            also += (
                f" A track gives wind and {TRACK_KM}, and no {perils[0]}. To forecast from a track "
                "alone, fit a model that reads no other weather (--intensity)."
            )
        raise InputError(
            f"The fit reads {in_quotes(absent, 20)}, which neither the homes nor a footprint give. "
            f"For weather, give a footprint (--footprint {name}=FILE). For what describes a home, "
            f"add the column to the homes. For one value for the whole storm, give that (--value "
            f"{name}=VALUE).{also}"
        )
    if idle := [name for name in given if not {name, base_column(name)} & {*read}]:
        findings.warn(
            "column_unused",
            f"The fit does not read {in_quotes(idle)}, so its values change nothing. It reads "
            f"{', '.join(read) or 'no column'}. Check the name, or fit a model that uses it.",
        )


def _sample(sampler: Sampler, homes: pd.DataFrame, fit: Fit, findings: Findings) -> Sample:
    sample, column = sample_homes(sampler, homes), sampler.column
    each = homes_in_rows(homes)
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
        findings.warn(
            "homes_off_footprint",
            f"Left out {counted(off + gaps, 'home')} of {each.sum():,.0f} with no {column} in "
            f"{sampler.name}: {causes}. The forecast has none of their claims. Use a footprint "
            "that covers them.",
        )
    if below:
        message = (
            f"{counted(below, 'home')} of {each.sum():,.0f} lie outside "
            f"{sampler.name}, and were given {sampler.footprint.outside:g} in the file's units."
        )
        if (sample.cover == Cover.BELOW).all():
            findings.warn("outside_swath", f"{message} {extents(sampler, homes)} Check the file.")
        elif Floor.of(fit, column).is_reached(sample.values[sample.cover == Cover.BELOW]).any():
            findings.warn(
                "outside_swath",
                f"{message} That is enough to put them all in the storm, however far away they "
                "are, and to give them claims. Unless that is so, give them 0 (--outside "
                f"{column}=0).",
            )
        else:
            findings.note("outside_swath", message)
    _compare_meanings(sampler, fit.column(column), findings)
    return sample


def _compare_meanings(sampler: Sampler, expected: ColumnInfo, findings: Findings) -> None:
    column, times = sampler.column, sampler.times
    dated = sorted(filter(None, times))
    here = f"Here it is {sampler.meaning if times[1:] else 'the value'}, from {sampler.source}."
    if sampler.track:
        here = f"Here it is {sampler.meaning}: {sampler.source}."
    if sampler.target is None:
        findings.warn(
            "units_unknown",
            f"The fit does not record the units of {column}, so the values of {sampler.name} were "
            f"taken as they stand{f', in {sampler.units}' if sampler.units else ''}. Check that "
            "the fit's set has the same units.",
        )
    if expected.assumes_units and (
        others := [u for u in sampler.file_units if not same_units(u, str(expected.units))]
    ):
        findings.warn(
            "units_assumed",
            f"{sampler.name} was converted from {others[0]} to {expected.units}, since the fit's "
            f"history states no units and its {column} was assumed to be in {expected.units}. If "
            f"the history is in {others[0]} too, this forecast is far out. State the history's "
            f"units on the Data page, or when you fit (--units {column}={expected.units}).",
        )
    units = f", in {sampler.target}" if sampler.target else ""
    if (sampler.meaning == WIND_MEANING) != (expected.meaning == WIND_MEANING):
        theirs = f"The fit's {column} is {expected.meaning}{units}."
        if not expected.meaning:
            theirs = f"The fit does not record how its {column} was measured."
        findings.warn(
            "weather_meaning",
            f"{theirs} {here} Gusts, gauges and the wind of a track "
            "can differ by half, and claims by far more. Unless you know that these two agree, "
            "build the history from the same kind of footprint as this storm's.",
        )
        return
    if sampler.track:  # a wind of the same kind, or a distance
        return
    if expected.meaning is None:
        usual = " In a set built from gauges it is the wettest day, not the storm's total."
        message = f"The fit does not record over what period its {column}{units}, was measured."
        findings.note("weather_meaning", f"{message}{usual * (column == 'rain')} {here}")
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
        findings.warn("weather_meaning", f"{message} They differ. {remedy}")
    else:
        findings.note("weather_meaning", message)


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
