"""A list of insured homes, read one way for a set, a build and a forecast."""

import uuid
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Ints, offsets
from zicore.data.checks import check_exposure
from zicore.data.columns import PLACE_FIELDS
from zicore.data.fields import TERM, noted_match, read_own_table, rename_columns, term_days
from zicore.data.home_rows import as_homes
from zicore.data.insured_values import with_whole_value
from zicore.data.oed import is_oed, oed_exposure
from zicore.data.points import with_coordinates
from zicore.data.stormset import SetInfo, StormSet, StormSource
from zicore.errors import InputError
from zicore.files import Upload, is_synthetic
from zicore.findings import Finding, Findings
from zicore.labels import counted
from zicore.tables import limits
from zicore.tables.headers import column_names
from zicore.tables.numbers import parse_numbers
from zicore.tables.sheet import day_number, day_numbers
from zicore.tables.values import distinct, spread

HomesSource: TypeAlias = str | Path | Upload | pd.DataFrame | StormSet

DAYS_A_YEAR = 365.25
_PLACE_DEGREES = 0.01  # the side of a place, where positions are exact


def in_force(begins: Any, ends: Any, day: Any) -> Bools:
    """Which policies cover a day, all as day numbers. One that expires on the day does not.

    A blank date excludes no policy.
    """
    return np.asarray(~(begins > day) & ~(ends <= day))


@dataclass(frozen=True, eq=False)
class HomeList:
    """A checked exposure table with no weather of its own. `info.title` names it in messages.

    A set's homes bring its `info`, the `day` to which their ages refer, and perhaps a `window`.
    """

    table: pd.DataFrame
    info: SetInfo
    day: date | None = None
    window: Any = None

    @classmethod
    def read(cls, source: HomesSource, findings: Findings) -> "HomeList":
        """A plain or OED table, or a set's homes. OED gives the column `single_family`."""
        if isinstance(source, StormSet):
            return _homes_of_set(source, findings)
        if isinstance(source, pd.DataFrame):
            table = source.reset_index(drop=True)
        else:
            table = read_own_table(source, findings)
        name = table.attrs.get("source", "the homes")
        table = table.set_axis(column_names(table.columns, name), axis=1)
        table.attrs = table.attrs | {"source": name}
        table = with_coordinates(table, findings)
        if is_oed(table.columns):
            table = oed_exposure(table, findings)
        match = noted_match("homes", table, name, findings)
        table = as_homes(rename_columns("homes", table, match), match, name, findings)
        if "year_built" in table and "age" not in table:
            table = table.assign(year_built=_years(table["year_built"], name))
        table = with_whole_value(check_exposure(table, findings), name, findings)
        return cls(table, SetInfo(name, synthetic=is_synthetic(name)))

    @cached_property
    def terms(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The day numbers on which each policy begins and ends, if either is given."""
        if not (dates := self.table.filter(TERM).select_dtypes("datetime")).shape[1]:
            return None
        begins, ends = term_days(dates)
        return begins.to_numpy(), ends.to_numpy()

    def insured_on(self, day: date | pd.Series | None, findings: Findings) -> "HomeList":
        """The homes in force on a storm's first day, which may be one for each row."""
        if self.terms is None:
            return self
        table, name = self.table.drop(columns=list(TERM), errors="ignore"), self.info.title
        if isinstance(day, pd.Series):
            when, kept = "its storm's first day", in_force(*self.terms, day_numbers(day).to_numpy())
            remedy = "If every row was insured in its storm, remove the columns of the term."
        else:
            when, kept = str(day), in_force(*self.terms, day_number(day) if day else np.nan)
            remedy = "To take the homes insured on another day, give that day (--date)."
        if day is None or not kept.any():
            return self.ignoring_terms(when if day is not None else None, findings)
        if not kept.all():
            lapsed = counted((~kept).sum(), "row")
            message = f"Left out {lapsed} of {name} whose term does not hold {when}. {remedy}"
            findings.warn("homes_not_insured", message)
        return replace(self, table=table[kept])

    def ignoring_terms(self, when: str | None, findings: Findings) -> "HomeList":
        """All the homes, with a warning that none was insured `when`, or that no date is known."""
        name = self.info.title
        cause = f"No home of {name} was insured on {when}" if when else "No storm has a date"
        findings.warn(
            "terms_ignored",
            f"{cause}, so all {len(self.table):,} rows count, whatever their terms. To apply the "
            "terms, give a set's storms their start, or a new storm its day (--date).",
        )
        return replace(self, table=self.table.drop(columns=list(TERM), errors="ignore"))


def _years(built: pd.Series, where: str) -> pd.Series:
    """RMS writes the year of building as a date, and 12/31/9999 if it is not known."""
    codes, text = distinct(built)
    years = text.str.extract(r"^(?:\d\d?[/.-]\d\d?[/.-](\d{4})|(\d{4})-\d\d-\d\d)\b").astype(float)
    if len(text) and (year := years[0].fillna(years[1])).notna().all():
        return spread(year.mask(year == 9999), codes, built)
    return parse_numbers(built, where, whole=True)


@dataclass(frozen=True, eq=False)
class RepeatedHomes(StormSource):
    """One list of homes that is exposed to many storms. A storm's rows are made when asked for.

    `members` has a row for each storm, with a bit for each of `homes`.
    """

    storms: pd.DataFrame
    homes: pd.DataFrame
    members: np.ndarray
    claims: pd.DataFrame | None = None
    info: SetInfo = field(default_factory=SetInfo)
    findings: tuple[Finding, ...] = ()
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def sample(self) -> pd.DataFrame:
        """Each home that any storm has, once."""
        return self._exposure(np.bitwise_or.reduce(self.members, keepdims=True))

    @cached_property
    def exposure_starts(self) -> Ints:
        return offsets(np.bitwise_count(self.members).sum(axis=1, dtype=np.int64))

    @cached_property
    def fingerprint(self) -> str:
        return str(uuid.uuid4())

    def rows(self, first: int, last: int) -> pd.DataFrame:
        return self._exposure(self.members[first:last])

    def _exposure(self, members: np.ndarray) -> pd.DataFrame:
        rows = [np.flatnonzero(np.unpackbits(bits)).astype(np.int32) for bits in members]
        exposure = self.homes.take(np.concatenate(rows))
        blank = pd.Categorical.from_codes(np.zeros(len(exposure), "i1"), [""])
        exposure.insert(0, "storm_id", blank)
        return exposure.assign(_row=exposure.index).reset_index(drop=True)


def repeated(homes: HomeList, storms: pd.DataFrame, findings: Findings) -> RepeatedHomes:
    """Each storm gets the homes in its window that were insured at its start, where known."""
    table, terms = homes.table, homes.terms
    mapped = "lon" in table and "geometry" in storms
    if not mapped:
        name = f"The exposure of {len(table):,} homes in each of {len(storms):,} storms"
        limits.check_shape(len(table) * len(storms), 0, name)
    days = day_numbers(storms["start"]).to_numpy() if "start" in storms else np.array([])
    if terms and not any(in_force(*terms, day).any() for day in days):
        terms = homes.ignoring_terms("any storm's first day" if days.size else None, findings).terms
    members, n_rows = np.zeros((len(storms), (len(table) + 7) // 8), np.uint8), 0
    for row, window in enumerate(storms["geometry"] if mapped else [None] * len(storms)):
        kept = in_force(*terms, days[row]) if terms else np.ones(len(table), bool)
        if window is not None:
            from zicore.geography.windows import in_window

            kept &= in_window(window, table["lon"], table["lat"])
        members[row], n_rows = np.packbits(kept), n_rows + int(np.count_nonzero(kept))
        limits.check_shape(n_rows, 0, "The exposure of these homes in these storms")
    if not n_rows:
        raise InputError(
            "No row of the exposure table lies in a storm's window and dates. Check the "
            "geometry and start columns of the storms table."
        )
    findings.note(
        "exposure_repeated",
        f"The exposure table has no storm_id, so each of its {len(table):,} rows counts as exposed "
        f"to every storm{' whose window holds it' if mapped else ''}"
        f"{', while it was insured' if terms else ''}: {n_rows:,} rows in all. To use weather that "
        "differs from home to home, give a row for each home in each storm.",
    )
    return RepeatedHomes(storms, table.drop(columns=list(TERM), errors="ignore"), members)


def _homes_of_set(data: StormSet, findings: Findings) -> HomeList:
    """In each place, the homes of the latest storm there, aged to the set's latest date."""
    import shapely

    storms, is_latest = data.storms, _latest_in_place(data)
    storm = data.exposure["storm_id"].array.codes[is_latest]
    stale = [name for name in data.exposure if data.info.column(name).role != "building"]
    table = data.exposure[is_latest].drop(columns=["storm_id", "_row", *stale], errors="ignore")
    table, day, behind = table.reset_index(drop=True), None, np.zeros(len(table))
    if "start" in storms and (start := storms["start"].iloc[storm]).notna().any():
        day, behind = start.max().date(), (start.max() - start).dt.days.fillna(0).to_numpy(float)
    if "age" in table and table["age"].dtype.kind in "iuf":
        table["age"] = table["age"] + behind / DAYS_A_YEAR
    findings.note(
        "homes_of_set",
        f"The homes are those of {data.info.title}{f' up to {day}' if day else ''}: in each place, "
        "those that the latest storm there found. Homes that no storm reached are not among them. "
        "For today's book, give a list of homes (--homes).",
    )
    windows = storms.get("geometry", pd.Series(None, storms.index, object)).iloc[np.unique(storm)]
    is_one_window = (len(windows) == 1 or (day and not behind.any())) and windows.notna().all()
    return HomeList(table, data.info, day, shapely.union_all(windows) if is_one_window else None)


def _latest_in_place(data: StormSet) -> Bools:
    """Whether each exposure row is of the latest storm that reached its place."""
    from zicore.geography.lattice import Lattice

    exposure, storms = data.exposure, data.storms
    start = storms.get("start", pd.Series(0, storms.index))
    order = start.rank(method="first", na_option="top").to_numpy(np.int32)
    rank = pd.Series(order[exposure["storm_id"].array.codes])
    names = [name for name in PLACE_FIELDS if name in exposure and name not in ("lon", "lat")]
    named = np.zeros(len(exposure), int)
    if names:
        named = exposure.groupby(names, dropna=False, observed=True).ngroup().to_numpy()
    place = [named]
    if data.has_coordinates:
        side = data.info.rounding or _PLACE_DEGREES
        cells = Lattice(side, origin=-side / 2)
        place.append(cells.keys(exposure["lon"].to_numpy(), exposure["lat"].to_numpy()))
    is_latest = (rank == rank.groupby(place).transform("max")).to_numpy()
    are_single = "weight" not in exposure or exposure["weight"].mean() < 2
    if data.has_coordinates and not data.info.rounding and are_single:
        return is_latest & ~_lapsed(data, np.flatnonzero(is_latest), order, named)
    return is_latest


def _lapsed(data: StormSet, rows: Ints, order: Ints, named: Ints) -> Bools:
    """Which of the `rows` a later storm lacks, though it covers them and lists their county."""
    import shapely

    from zicore.geography.windows import convex_hull

    lon, lat = (data.exposure[name].to_numpy() for name in ("lon", "lat"))
    x, y, rank = lon[rows], lat[rows], order[data.exposure["storm_id"].array.codes[rows]]
    lapsed, starts = np.zeros(len(lon), bool), data.exposure_starts
    for storm in np.flatnonzero(np.diff(starts)):
        own = slice(starts[storm], starts[storm + 1])
        near = (rank < order[storm]) & (x >= lon[own].min()) & (x <= lon[own].max())
        near = rows[near & (y >= lat[own].min()) & (y <= lat[own].max())]
        if (near := near[~lapsed[near] & np.isin(named[near], named[own])]).size:
            window = data.storms["geometry"].iloc[storm] if "geometry" in data.storms else None
            window = convex_hull(lon[own], lat[own]) if window is None else window
            lapsed[near] = shapely.intersects_xy(window, lon[near], lat[near])
    return lapsed
