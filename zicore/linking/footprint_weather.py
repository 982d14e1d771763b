"""Each storm's weather from its own footprint, which its catalogue names."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools
from zicore.data.account import Account, name_storms
from zicore.data.columns import ColumnInfo, peril_of
from zicore.data.track import Track
from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.labels import column_label, counted, in_quotes
from zicore.linking.claims import Claims
from zicore.linking.matching import OFF_FOOTPRINT, StormRecord
from zicore.progress import Progress
from zicore.tables.sheet import as_dates
from zicore.weather.at_homes import WEATHER_READ, extents, positions, require_outside, sample_homes
from zicore.weather.footprint import Footprint, open_fields
from zicore.weather.gauges import REACH_KM
from zicore.weather.periods import Period, whole_days
from zicore.weather.plan_checks import LONGEST_DAYS
from zicore.weather.samples import Cover
from zicore.weather.sampling import Sampler, sampler_of
from zicore.weather.tracks.choice import is_on_days, storm_of, storms_in
from zicore.weather.tracks.fixes import DISTANCE_MEANING, TRACK_KM, WIND_MEANING

SLACK = timedelta(days=3)
MOST_SAID = 3  # storms whose findings of one kind are given in full
WINDOW_KM = 500  # from a track: the homes that are in its storm, unless the catalogue says
_MARGIN_DEGREES = 1.0
_KM_A_DEGREE = 111.0


class FootprintWeather:
    """The source of each column for which the catalogue names files.

    Making it checks every footprint. `boxes` then has, for each storm, a box that is sure to hold
    the homes to which they give values.
    """

    def __init__(
        self,
        storms: pd.DataFrame,
        options: Mapping[str, Footprint],
        account: Account,
        progress: Progress,
    ) -> None:
        self.account, self.progress = account, progress
        self._findings = Findings()  # of every storm, until the account gets a few of each kind
        self.boxes = pd.Series(shapely.box(-180, -90, 180, 90), storms.index)
        self.footprints: dict[ColumnInfo, dict[str, Footprint]] = {}  # by column, then storm_id
        names = list(dict.fromkeys(name for named in storms["footprints"] for name in named))
        if unknown := sorted(options.keys() - names):
            raise InputError(
                f"Options are given for the footprint of {in_quotes(unknown)}, but the "
                f"catalogue names no file in a column {unknown[0]}_footprint. Add one."
            )
        self._tracked: dict[str, Footprint] = {}  # each storm's track, read and checked
        for name in names:
            self._check(storms, name, options.get(name, Footprint()))
        if TRACK_KM not in names and len(self._tracked) == len(storms):
            self.footprints[ColumnInfo(TRACK_KM, "km", DISTANCE_MEANING)] = self._tracked

    def _check(self, storms: pd.DataFrame, column: str, usual: Footprint) -> None:
        """Settle how each storm's files of one column are read. The first storm's units hold."""
        named = [footprints.get(column) for footprints in storms["footprints"]]
        if any(lacking := [footprint is None for footprint in named]):
            raise InputError(
                f"Column '{column}_footprint' names no file for "
                f"{name_storms(storms['storm_id'][lacking])}. Give every storm its footprint."
            )
        given = [replace(footprint, **usual.options | footprint.options) for footprint in named]
        n_storms = Counter(footprint.files for footprint in given)
        starts: dict[object, set[float]] = {}
        for footprint, day in zip(given, storms["first_day"], strict=True):
            starts.setdefault((footprint.files, footprint.variable), set()).add(day)
        units, meanings, settled = None, set(), {}
        for row, sampler in self._samplers(given, ColumnInfo(column), storms):
            storm = storms.iloc[row]
            with _naming(storm["storm_id"]):
                # One option serves many files, so those that state their units keep them.
                if not named[row].units and len(n_storms) > 1:
                    sampler = sampler.with_stated_units()
                if sampler.track:
                    self._tracked[storm["storm_id"]] = sampler.footprint
                    _check_track_days(sampler.track, storm, self._findings)
                elif len(starts[given[row].files, given[row].variable]) > 1:
                    _check_shared(sampler)
                sampler = _on_storm_days(sampler, storm, n_storms[given[row].files] > 1)
                sampler = replace(sampler, target=units or sampler.target)
                sampler.check()
            units, settled[storm["storm_id"]] = sampler.units, sampler.footprint
            meanings.add(sampler.meaning)
            self.boxes.iloc[row] = self.boxes.iloc[row].intersection(_box_around(sampler))
        if WIND_MEANING in meanings and len(meanings) > 1:
            self.account.warn(
                "weather_meaning",
                f"Some storms' {column} is modelled from a track, and others' is not. Gusts, "
                "gauges and the wind of a track can differ by half. Give all the same kind.",
            )
        self.footprints[ColumnInfo(column, units, " or ".join(sorted(meanings)))] = settled

    def add_weather(
        self,
        storms: pd.DataFrame,
        records: list[StormRecord],
        homes: pd.DataFrame,
        claims: Claims | None,
    ) -> list[ColumnInfo]:
        """See `build.WeatherSource`. A storm keeps the homes that have a value in every column."""
        homes = homes[["lon", "lat"] if "lon" in homes else ["county"]]
        near = [homes[:0]] * len(storms)
        if claims is not None and "x" in claims.rows and "lon" in homes:
            near = claims.points_near(storms)
        # Homes beyond a footprint that is the storm's window were missed, and are not lost.
        is_lost, example = [np.zeros(len(record.homes), bool) for record in records], ""
        for column, by_id in self.footprints.items():
            lines: list[tuple[float, str]] = []
            for row, sampler in self._samplers(
                [by_id[key] for key in storms["storm_id"]], column, storms
            ):
                storm, record = storms.iloc[row], records[row]
                points, size = homes.take(record.homes), len(record.homes)
                with _naming(storm["storm_id"]):
                    sample = sample_homes(sampler, places := pd.concat([points, near[row]]))
                    is_out = is_gap = sample.is_missing
                    if storm["by_footprint"]:
                        is_gap = sample.cover == Cover.NO_DATA
                        if sampler.footprint.outside is None:
                            is_out = sample.cover != Cover.VALUE
                        if sampler.track:
                            is_out |= _is_far(sampler.track, places)
                    require_outside(sampler, points, (~is_out & np.isnan(sample.values))[:size])
                is_lost[row] |= is_gap[:size]
                record.track = record.track or sampler.track
                record.weather[column.name] = np.where(is_out, np.nan, sample.values)[:size]
                of_homes = replace(sample, values=record.weather[column.name])
                line = sampler.summary(of_homes).partition(": ")[2]
                peak = np.fmax.reduce(of_homes.values, initial=-np.inf)
                lines.append((peak, f"Storm '{storm['storm_id']}': {line}"))
                record.claims_off += near[row].index[is_out[size:]].tolist()
                if is_out[:size].all() and not example:
                    example = f"For {sampler.name}: {extents(sampler, homes)}"
            if column.meaning != DISTANCE_MEANING:
                self.account.note(WEATHER_READ, _summary(column.name, lines))
        if storms["by_footprint"][storms["storm_id"].isin(self._tracked)].any():
            message = (
                f"A storm with a track and no window has the homes within {WINDOW_KM} km of it."
            )
            self.account.note("track_window", message)
        self.account.add(*_few_of_each(self._findings))
        for record in records:
            record.drop_homes_without_weather()
        _report(storms["storm_id"], records, is_lost, example, self.account)
        return list(self.footprints)

    def _samplers(
        self, footprints: list[Footprint], column: ColumnInfo, storms: pd.DataFrame
    ) -> Iterator[tuple[int, Sampler]]:
        """Each storm's row and its open footprint. A file that storms share is opened once."""
        sharing: dict[object, list[int]] = {}
        for row, footprint in enumerate(footprints):
            sharing.setdefault(footprint.files, []).append(row)
        for done, rows in enumerate(sharing.values()):
            self.progress(f"Reading the footprints of {column.name}", done, len(sharing))
            with open_fields(footprints[rows[0]], self._findings) as files:
                made = cache(partial(sampler_of, files, column=column.name, units=column.units))
                tracks = storms_in(files)
                for row in rows:
                    footprint, storm = footprints[row], storms.iloc[row]
                    with _naming(storm["storm_id"]) if tracks else nullcontext():
                        if tracks[1:] and not footprint.variable:
                            found = storm_of(tracks, column.name, _labels(storm), _days(storm))
                            footprint = replace(footprint, variable=found.name)
                        undated = replace(footprint, start=None, end=None)
                        sampler = made(undated, findings=self._findings)
                    yield row, sampler if sampler.track else replace(sampler, footprint=footprint)


def _labels(storm: pd.Series) -> list[str]:
    return [str(label) for label in (storm["storm_id"], storm["name"]) if pd.notna(label)]


def _days(storm: pd.Series) -> Period:
    return whole_days(*as_dates(storm[["first_day", "last_day"]].astype(float)).dt.date)


def _check_track_days(track: Track, storm: pd.Series, findings: Findings) -> None:
    if not is_on_days(Period(track.times[0], track.times[-1]), days := _days(storm)):
        findings.warn(
            "footprint_other_days",
            f"Storm '{storm['storm_id']}' starts on {days.start:%Y-%m-%d}, but the track of "
            f"{track.label} begins on {track.times[0]:%Y-%m-%d}. Check the catalogue.",
        )


def _is_far(track: Track, places: pd.DataFrame) -> Bools:
    """A track gives every place a value, so its window must end somewhere."""
    from zicore.weather.tracks.wind import track_km

    return ~(track_km(track, *positions(places)) <= WINDOW_KM)


@contextmanager
def _naming(storm_id: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Storm '{storm_id}': {error}") from error


def _summary(column: str, lines: list[tuple[float, str]]) -> str:
    """What was read for the storms with the highest values."""
    highest = [line for _, line in sorted(lines, key=lambda line: -line[0])[:MOST_SAID]]
    which = f", of which these {MOST_SAID} reach highest" if lines[MOST_SAID:] else ""
    label = column_label(column, unit=False)
    return f"{label}: read for {counted(len(lines), 'storm')}{which}. {' '.join(highest)}"


def _few_of_each(findings: Findings) -> Iterator[Finding]:
    kinds: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        if finding.code != WEATHER_READ:
            kinds.setdefault((finding.code, finding.severity), []).append(finding)
    for alike in kinds.values():
        *first, last = alike[:MOST_SAID]
        more = len(alike) - MOST_SAID
        yield from first
        yield (
            replace(last, message=f"{last.message} There are {more:,} more such findings.")
            if more > 0
            else last
        )


def _check_shared(sampler: Sampler) -> None:
    """Storms of different days can share only layers whose dates tell them apart."""
    timeline, column = sampler.timeline, sampler.column
    count = len(timeline.undated) + len(timeline.dated)
    if count > 1 and timeline.span is None:
        raise InputError(
            f"Other storms name the same files, {sampler.name}, whose layers have no dates that "
            "can be read. Name each storm's own files, or put each file's date in its name, as in "
            "rain_2021-09-01.tif."
        )
    if peril_of(column) and (count == 1 or timeline.undated):
        sampler.findings.warn(
            "footprint_shared",
            f"Storms of different days name the same footprint, {sampler.name}, which cannot be "
            f"cut to each one's days. So they have the same {column}. Check the catalogue.",
        )


def _on_storm_days(sampler: Sampler, storm: pd.Series, is_shared: bool) -> Sampler:
    """Cut gauges, long files and shared files to the storm's days. Take any other grid whole."""
    first, last = as_dates(storm[["first_day", "last_day"]].astype(float)).dt.date
    timeline = sampler.timeline
    if not timeline.span:
        return sampler
    days = [time.date() for time in timeline.span]
    is_long = days[-1] - days[0] > min(last - first + SLACK, timedelta(LONGEST_DAYS - 1))
    is_cut = is_long or is_shared or "gauges" in timeline.kinds
    if is_cut and (days[0] < days[-1] or (is_shared and timeline.dated[1:])):
        return replace(sampler, footprint=replace(sampler.footprint, start=first, end=last))
    if days[0] > last + SLACK or days[-1] < first - SLACK:
        sampler.findings.warn(
            "footprint_other_days",
            f"Storm '{storm['storm_id']}' starts on {first}, but its footprint {sampler.name} is "
            f"of {days[0]}. Check the date and the file's name in the catalogue.",
        )
    return sampler


def _box_around(sampler: Sampler) -> shapely.Geometry:
    if sampler.footprint.outside is not None:
        return shapely.box(-180, -90, 180, 90)
    west, south, east, north = sampler.extent
    is_gauged = "gauges" in sampler.timeline.kinds
    reach = WINDOW_KM if sampler.track else REACH_KM if is_gauged else 0
    margin = _MARGIN_DEGREES + reach / _KM_A_DEGREE
    south, north = south - margin, 90 if north > 80 else north + margin
    margin /= max(np.cos(np.radians(max(-south, north))), 0.01)
    is_round = west - margin < -180 or east + margin > 180
    return shapely.box(
        -180 if is_round else west - margin, south, 180 if is_round else east + margin, north
    )


def _report(
    ids: pd.Series, records: list[StormRecord], is_lost: list[Bools], example: str, account: Account
) -> None:
    lost = np.array([marked.sum() for marked in is_lost])
    is_bare = [not len(record.homes) for record in records]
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
