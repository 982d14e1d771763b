"""Each storm's weather from its own footprint, which its catalogue names."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools, Floats, Ints
from zicore.data.account import Account, name_storms
from zicore.data.columns import ColumnInfo
from zicore.errors import InputError
from zicore.labels import counted, in_quotes
from zicore.progress import Progress
from zicore.tables.sheet import as_dates
from zicore.weather.at_homes import extents, require_outside, sample_homes
from zicore.weather.footprint import Footprint
from zicore.weather.gauges import REACH_KM
from zicore.weather.samples import Cover
from zicore.weather.sampling import LONGEST_DAYS, Sampler, open_sampler

SLACK = timedelta(days=3)
OFF_FOOTPRINT = "off the storm's footprint, or on no data"
_MARGIN_DEGREES = 1.0
_KM_A_DEGREE = 111.0


@dataclass(frozen=True, eq=False)
class Covered:
    """For each storm: which of its homes and claims have weather, and those homes' values."""

    homes: list[Bools]
    claims: list[Bools]
    values: list[dict[str, Floats]]


def settle_footprints(
    storms: pd.DataFrame, options: Mapping[str, Footprint], account: Account, progress: Progress
) -> tuple[pd.DataFrame, tuple[ColumnInfo, ...]]:
    """Check every footprint before the long work begins, and say what each column holds.

    A storm with no window gets, for now, a box that is sure to hold its footprints.
    """
    columns = list(dict.fromkeys(name for own in storms["footprints"] for name in own))
    if unknown := options.keys() - columns:
        raise InputError(
            f"Options are given for the footprint of {in_quotes(sorted(unknown))}, but the "
            f"catalogue names no file in a column {sorted(unknown)[0]}_footprint. Add one."
        )
    settled: list[dict[str, Footprint]] = [{} for _ in storms.index]
    boxes, infos = np.full(len(storms), shapely.box(-180, -90, 180, 90)), []
    for column in columns:
        if (lacking := storms["footprints"].map(lambda own, c=column: c not in own)).any():
            raise InputError(
                f"Column '{column}_footprint' names no file for "
                f"{name_storms(storms['storm_id'][lacking])}. Give every storm its footprint."
            )
        usual = options.get(column, Footprint())
        given = [
            replace(own[column], **usual.options | own[column].options)
            for own in storms["footprints"]
        ]
        units, meanings, reads = None, set(), Counter(own.files for own in given)
        for row, sampler in _samplers(given, column, None, account, progress):
            with _naming(storms["storm_id"].iloc[row]):
                # One option serves many files, so those that state their units keep them.
                if not storms["footprints"].iloc[row][column].units and len(reads) > 1:
                    sampler = sampler.with_stated_units()
                sampler = _on_storm_days(sampler, storms.iloc[row], reads[given[row].files] > 1)
                sampler = replace(sampler, target=units or sampler.target)
                sampler.check()
            units = sampler.units
            meanings.add(sampler.meaning)
            settled[row][column] = sampler.footprint
            boxes[row] = shapely.intersection(boxes[row], _box_around(sampler))
        infos.append(ColumnInfo(column, units, " or ".join(sorted(meanings))))
    geometry = storms["geometry"].where(~storms["by_footprint"], pd.Series(boxes, storms.index))
    return storms.assign(footprints=settled, geometry=geometry), tuple(infos)


@contextmanager
def _naming(storm_id: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Storm '{storm_id}': {error}") from error


def _samplers(
    footprints: list[Footprint],
    column: str,
    units: str | None,
    account: Account,
    progress: Progress,
) -> Iterator[tuple[int, Sampler]]:
    """Each storm's row and its open footprint. A file that storms share is opened once."""
    sharing: dict[Footprint, list[int]] = {}
    for row, footprint in enumerate(footprints):
        sharing.setdefault(replace(footprint, start=None, end=None), []).append(row)
    for done, (footprint, rows) in enumerate(sharing.items()):
        progress(f"Reading the footprints of {column}", done, len(sharing))
        with open_sampler(footprint, column, units, account) as sampler:
            for row in rows:
                yield row, replace(sampler, footprint=footprints[row])


def _on_storm_days(sampler: Sampler, storm: pd.Series, is_shared: bool) -> Sampler:
    """A grid of about the storm's length is the storm's, whole. Other files are cut to its days."""
    first, last = as_dates(storm[["first_day", "last_day"]].astype(float)).dt.date
    days: list[date] = [time.date() for time in sampler.stated_times]
    if not days:
        return sampler
    is_long = days[-1] - days[0] > min(last - first + SLACK, timedelta(LONGEST_DAYS - 1))
    is_gauged = any(field.kind == "gauges" for field in sampler.fields)
    if days[0] < days[-1] and (is_long or is_gauged or is_shared):
        return sampler.on_days(first, last)
    if days[0] > last + SLACK or days[-1] < first - SLACK:
        sampler.findings.warn(
            "footprint_other_days",
            f"Storm '{storm['storm_id']}' starts on {first}, but its footprint {sampler.name} is "
            f"of {days[0]}. Check the date and the file's name in the catalogue.",
        )
    return sampler


def _box_around(sampler: Sampler) -> shapely.Geometry:
    if sampler.fields[0].kind == "swath" and sampler.footprint.outside is not None:
        return shapely.box(-180, -90, 180, 90)
    west, south, east, north = sampler.extent
    is_gauged = any(field.kind == "gauges" for field in sampler.fields)
    margin = _MARGIN_DEGREES + is_gauged * REACH_KM / _KM_A_DEGREE
    south, north = south - margin, 90 if north > 80 else north + margin
    margin /= max(np.cos(np.radians(max(-south, north))), 0.01)
    is_round = west - margin < -180 or east + margin > 180
    return shapely.box(
        -180 if is_round else west - margin, south, 180 if is_round else east + margin, north
    )


def cover(
    storms: pd.DataFrame,
    columns: tuple[ColumnInfo, ...],
    homes: tuple[pd.DataFrame, list[Ints]],
    claims: tuple[pd.DataFrame, list[Ints]],
    account: Account,
    progress: Progress,
) -> Covered:
    """Read the footprints at some rows, for each storm, of the homes' and the claims' places."""
    (places, members), (claim_places, near) = homes, claims
    has_weather = [
        np.ones(len(own) + len(their), bool) for own, their in zip(members, near, strict=True)
    ]
    values: list[dict[str, Floats]] = [{} for _ in members]
    is_lost = [np.zeros(len(own), bool) for own in members]
    example = ""
    for info in columns:
        footprints = [own[info.name] for own in storms["footprints"]]
        for row, sampler in _samplers(footprints, info.name, info.units, account, progress):
            storm, own, size = storms.iloc[row], places.take(members[row]), len(members[row])
            both = pd.concat([own, claim_places.take(near[row])]) if len(near[row]) else own
            with _naming(storm["storm_id"]):
                sample = sample_homes(sampler, both)
                is_out = sample.is_missing
                if storm["by_footprint"]:
                    is_lost[row] |= sample.cover[:size] == Cover.NO_DATA
                    is_out |= (sample.cover == Cover.BELOW) & (sampler.footprint.outside is None)
                else:
                    is_lost[row] |= is_out[:size]
                require_outside(sampler, own, (~is_out & np.isnan(sample.values))[:size])
            has_weather[row] &= ~is_out
            values[row][info.name] = sample.values[:size]
            if is_out[:size].all() and not example:
                example = f"For {sampler.name}: {extents(sampler, places)}"
    kept = [own[: len(rows)] for own, rows in zip(has_weather, members, strict=True)]
    _report(storms["storm_id"], kept, is_lost, example, account)
    return Covered(
        kept,
        [own[len(rows) :] for own, rows in zip(has_weather, members, strict=True)],
        [
            {name: v[own] for name, v in each.items()}
            for each, own in zip(values, kept, strict=True)
        ],
    )


def _report(
    ids: pd.Series, kept: list[Bools], is_lost: list[Bools], example: str, account: Account
) -> None:
    lost, is_bare = np.array([own.sum() for own in is_lost]), [not own.any() for own in kept]
    if all(is_bare):
        raise InputError(
            f"No home has a value in any storm's footprint. {example} Check the files, and that "
            "longitude and latitude are not swapped."
        )
    account.count("exposure", "removed", OFF_FOOTPRINT, lost.sum())
    if lost.any():
        account.warn(
            "homes_off_footprint",
            f"Left out {counted(lost.sum(), 'row')} of homes that lie off the footprint or on no "
            f"data, in {name_storms(ids[lost > 0])}. Use footprints that cover them.",
        )
    if any(is_bare):
        account.warn(
            "storms_off_homes",
            f"Left out {name_storms(ids[is_bare])} in whose footprint no home has a value. "
            f"{example} Check that each storm has the right file.",
        )
