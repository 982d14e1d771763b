"""The homes of a new storm, from a file or from a storm set, as they stand on the storm's day."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from zicore.data.account import Account, name_storms
from zicore.data.fields import read_own_table
from zicore.data.portfolio import TERM
from zicore.data.stormset import SetInfo, StormSet
from zicore.errors import InputError
from zicore.files import Upload
from zicore.fitting.expectations import columns_read
from zicore.fitting.fit import Fit
from zicore.fitting.sources import find_column
from zicore.geography.lattice import Lattice
from zicore.labels import counted, in_quotes
from zicore.linking import covariates
from zicore.linking.own_tables import check_homes
from zicore.tables.headers import column_name
from zicore.tables.sheet import day_number

HomesSource: TypeAlias = str | Path | Upload | pd.DataFrame | StormSet

_PLACES = ("lon", "lat", "region", "county", "zip")
_EARLIER_ROWS = 500_000
_PLACE_DEGREES = 0.01  # the side of a place, where positions are exact


@dataclass(frozen=True, eq=False)
class StormHomes:
    """A checked table of homes. Those of a set bring its `info`, their `day` and their `window`."""

    table: pd.DataFrame
    info: SetInfo
    day: date | None = None
    window: Any = None

    @classmethod
    def read(cls, source: HomesSource, account: Account) -> "StormHomes":
        """A plain or OED table, or the homes of a set's latest date without their weather."""
        if isinstance(source, StormSet):
            return _latest(source, account)
        if isinstance(source, pd.DataFrame):
            source = source.reset_index(drop=True)
        else:
            source = read_own_table(source, account)
        table = check_homes(source, account)
        name = table.attrs["source"]
        if "storm_id" in table and table["storm_id"].nunique() > 1:
            raise InputError(
                f"{name} holds several storms ({in_quotes(table['storm_id'].unique())}), "
                "so it lists each home more than once. Give one list of homes, or the storm set."
            )
        return cls(table.drop(columns="storm_id", errors="ignore"), SetInfo(title=name))

    def insured_on(self, day: date | None, account: Account) -> "StormHomes":
        """Those whose term holds the day, where terms are known."""
        table, name = self.table, self.info.title
        if not (terms := [term for term in TERM if term in table]):
            return self
        blank, when = pd.Series(pd.NaT, table.index, "datetime64[s]"), pd.Timestamp(day)
        lapsed = (table.get("inception", blank) > when) | (table.get("expiry", blank) <= when)
        if day is None or lapsed.all():
            cause = f"No home of {name} was insured on {day}" if day else "The storm has no date"
            account.warn(
                "terms_ignored",
                f"{cause}, so all {len(table):,} rows count, whatever their terms. To take those "
                "insured on one day, give that day (--date).",
            )
        elif lapsed.any():
            table = table[~lapsed]
            account.warn(
                "homes_not_insured",
                f"Left out {counted(lapsed.sum(), 'row')} of {name} whose term does not hold the "
                f"storm's day, {day}. To take the homes of another day, give it (--date).",
            )
        return replace(self, table=table.drop(columns=terms))

    def with_covariates(self, wanted: list[str], day: date, account: Account) -> "StormHomes":
        """With the paper's covariates that the fit reads, worked out as a build does."""
        table = self.table
        if "age" in wanted and "age" in table and self.day and day > self.day:
            years = (day - self.day).days / covariates.DAYS_A_YEAR
            message = f"Each home's age is that of {self.day}, plus the {years:.1f} years to {day}."
            account.note("age_worked_out", message)
            table = table.assign(age=table["age"].astype(float) + years)
        sources = {"age": ("year_built", "built"), "zone": ("flood_zone", "zone")}
        sources["under_limit"] = ("cover", "cover")
        derived = {
            n: s for n, s in sources.items() if n in wanted and n not in table and s[0] in table
        }
        if derived:
            facts = pd.DataFrame(
                covariates.building_facts(table, is_plain=list(derived) == ["age"])
            )
            facts = facts[[fact for _, fact in derived.values()]]
            rows = np.arange(len(table))
            table = table.assign(
                **covariates.paper_covariates(facts, rows, day_number(day), account)
            )
            pairs = ", ".join(f"{name} from {given}" for name, (given, _) in derived.items())
            account.note("columns_worked_out", f"Worked out as a build does, for {day}: {pairs}.")
            if filled := account.rules("exposure", "filled"):
                account.warn(
                    "homes_filled",
                    f"Blanks among the homes were filled as a build does ({filled}). Supply the "
                    "real values where you have them.",
                )
        if "single_family" in table and (others := (table["single_family"] == 0).sum()):
            account.warn(
                "not_single_family",
                f"{counted(others, 'row')} of {self.info.title} are not single-family homes, and "
                "are forecast too. If the fit is of single-family homes alone, remove them.",
            )
        return replace(self, table=table)


def columns_needed(fit: Fit) -> list[str]:
    """What homes or footprints must give. A storm's `max_rain` follows from its homes' `rain`."""
    names = (column_name(factor.column) for factor, _, _ in columns_read(fit.intensity, fit.zero))
    return list(dict.fromkeys(name.removeprefix("max_") for name in names))


def absent_columns(fit: Fit, homes: pd.DataFrame) -> list[str]:
    """Those of `columns_needed` that these homes do not give."""
    area = fit.expects and fit.expects.column("area")  # the storm's, unless it is a home's own
    is_mapped = "lon" in homes and not (area and area.table == "exposure")
    derived = ("n_exposure", "area") if is_mapped else ("n_exposure",)
    return [
        name
        for name in columns_needed(fit)
        if not (name in derived or find_column(homes, name) or find_column(homes, f"max_{name}"))
    ]


def known_homes(data: StormSet) -> pd.DataFrame:
    """All of a set's homes, without weather: each place as the latest storm there found it.

    Their ages are brought to the set's latest date.
    """
    is_latest = _latest_in_place(data)
    stale = ["storm_id", "_row", *_weather_columns(data, is_latest)]
    table = data.exposure[is_latest].drop(columns=stale, errors="ignore").reset_index(drop=True)
    if "age" in table and table["age"].dtype.kind in "iuf" and "start" in data.storms:
        start, storm = data.storms["start"], data.exposure["storm_id"].array.codes[is_latest]
        days = (start.max() - start).dt.days.fillna(0).to_numpy(float)[storm]
        table["age"] = (table["age"] + days / covariates.DAYS_A_YEAR).round(3)
    return table


def _latest_in_place(data: StormSet, among: np.ndarray | bool = True) -> np.ndarray:
    """Whether each exposure row is of the latest storm that reached its place, `among` some."""
    exposure, storms = data.exposure, data.storms
    if data.has_coordinates:
        side = data.info.rounding or _PLACE_DEGREES
        cells = Lattice(side, origin=-side / 2)
        place = cells.keys(exposure["lon"].to_numpy(), exposure["lat"].to_numpy())
    else:
        names = [name for name in _PLACES if name in exposure]
        place = exposure.groupby(names or np.zeros(len(exposure)), dropna=False).ngroup().to_numpy()
    start = storms.get("start", pd.Series(0, storms.index))
    order = start.rank(method="first", na_option="top").to_numpy(np.int32)
    rank = pd.Series(order[exposure["storm_id"].array.codes] * among)
    return (rank == rank.groupby(place).transform("max")).to_numpy() & among


def _latest(data: StormSet, account: Account) -> StormHomes:
    storms, starts = data.storms, data.exposure_starts
    rows, day = np.flatnonzero(np.diff(starts)), None
    start = storms["start"].iloc[rows] if "start" in storms else pd.Series()
    if start.notna().any():
        rows, day = rows[start == start.max()], start.max().date()
    else:
        rows = rows[-1:]
    is_latest = np.isin(data.exposure["storm_id"].array.codes, rows)
    table, stale = data.exposure[is_latest], _weather_columns(data, is_latest)
    storm = table["storm_id"]
    table = table.drop(columns=["storm_id", "_row", *stale], errors="ignore")
    if len(rows) > 1:  # a home under two storms of that day counts once, and its twins all count
        nth = table.groupby([storm, *(table[name] for name in table)], dropna=False).cumcount()
        table = table[~table.assign(_nth=nth).duplicated()]
    table.attrs = {"source": data.info.title}
    share = len(table) / max(int(_latest_in_place(data).sum()), 1)
    few = "under 1%" if share < 0.01 else f"only {share:.0%}"
    missed = f" They are {few} of the rows of homes that the set knows." * (share < 0.5)
    (account.warn if missed else account.note)(
        "homes_of_set",
        f"The homes are those of {name_storms(storms['storm_id'].iloc[rows])}, the latest of "
        f"{data.info.title}{f', on {day}' if day else ''}.{missed} Homes that it did not reach "
        "are not among them: for those, give a list of homes (--homes).",
    )
    windows = (
        storms["geometry"].to_numpy(object)[rows] if "geometry" in storms else np.array([None])
    )
    window = shapely.union_all(windows) if shapely.is_geometry(windows).all() else None
    return StormHomes(table, data.info, day, window)


def _weather_columns(data: StormSet, is_latest: np.ndarray) -> list[str]:
    """The columns of a storm, not of its homes: most places had other values the time before."""
    exposure = data.exposure
    places = [name for name in _PLACES if name in exposure]
    earlier = exposure.iloc[np.flatnonzero(_latest_in_place(data, ~is_latest))[-_EARLIER_ROWS:]]
    latest = exposure.iloc[np.flatnonzero(is_latest)[:_EARLIER_ROWS]]

    def seen_before(columns: list[str]) -> np.ndarray:
        now, before = (
            pd.util.hash_pandas_object(t[columns], index=False) for t in (latest, earlier)
        )
        return now.isin(before).to_numpy()

    known, described = seen_before(places), {column.name for column in data.info.columns}
    others = exposure.columns.difference([*places, "storm_id", "_row", "weight", "age"], sort=False)
    return [
        name
        for name in others
        if name in ("rain", "wind", *described)
        or f"max_{name}" in data.storms
        or (known.any() and seen_before([*places, name])[known].mean() < 0.5)
    ]
