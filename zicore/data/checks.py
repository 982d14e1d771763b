"""The checks of each table of a storm set on its own."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from zicore.data.coordinates import parse_coordinates, parse_windows
from zicore.data.counties import parse_counties
from zicore.data.covariates import parse_covariate, parse_labels
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.columns import column_names
from zicore.tables.dates import parse_dates, shows_day_first
from zicore.tables.numbers import parse_numbers
from zicore.tables.values import describe_rows, parse_flags, parse_ids, refuse, require

MAX_COUNT = 10**9


@dataclass
class _Check:
    """A table as given, and its columns as they pass."""

    given: pd.DataFrame
    where: str
    findings: list[Finding]
    passed: dict[str, pd.Series] = field(default_factory=dict)

    @classmethod
    def of(cls, table: pd.DataFrame, role: str, findings: list[Finding]) -> "_Check":
        source = table.attrs.get("source")
        where = f"the {role} table" + (f" ({source})" if source else "")
        limits.check_shape(len(table), len(table.columns), f"The {role} table")
        findings.extend(table.attrs.get("findings", ()))
        table = table.drop(columns="_row", errors="ignore")
        if not (role == "exposure" and source and table.index.is_unique):  # else, the file's rows
            table = table.reset_index(drop=True)
        table.columns = column_names(table.columns, where)
        if role != "claims" and not len(table):
            raise InputError(f"There are no rows in {where}. Add them below its header.")
        return cls(table, where, findings)

    def keep(self, result: tuple[pd.Series, list[Finding]]) -> pd.Series:
        self.passed[str(result[0].name)] = result[0]
        self.findings.extend(result[1])
        return result[0]

    def lacks(self, what: str) -> InputError:
        return InputError(
            f"There is no {what} in {self.where}. Its columns are {in_quotes(self.given, 15)}. "
            "Rename the column that holds it, or add one."
        )

    def table(self) -> pd.DataFrame:
        """The passed columns and the covariates, in the order given."""
        for name, column in self.given.items():
            if name not in self.passed:
                self.keep(parse_covariate(column, self.where))
        table = pd.DataFrame({name: self.passed[name] for name in self.given}, copy=False)
        table.attrs = {}
        return table


def check_storms(table: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """The storms table in the form that `StormSet` describes."""
    check = _Check.of(table, "storms", findings)
    given, where, passed = check.given, check.where, check.passed
    if "storm_id" not in given:
        raise check.lacks("storm_id column")
    ids = require(parse_ids(given["storm_id"]), where, "Give every storm an id.").astype("str")
    if (repeated := ids.duplicated(keep=False)).any():
        refuse(ids, repeated, where, "repeats {}", "Give each storm one row and its own id.")
    passed["storm_id"] = ids
    if "name" in given:
        passed["name"] = parse_ids(given["name"]).astype("str").fillna(ids)
    if dated := [name for name in ("start", "end") if name in given]:
        day_first = shows_day_first(*(given[name] for name in dated))
        for name in dated:
            passed[name] = parse_dates(given[name], where, day_first=day_first)
    if len(dated) == 2 and (early := passed["end"] < passed["start"]).any():
        refuse(given["end"], early, where, "holds {}, before the start,", "Correct the dates.")
    if "geometry" in given:
        windows = check.keep(parse_windows(given["geometry"], where, table.attrs.get("crs")))
        if windows.isna().all():
            check.given = given.drop(columns="geometry")
    if "observed" in given:
        flags = parse_flags(given["observed"], where)
        if (blank := flags.isna()).any():
            message = (
                f"Column 'observed' of {where} is blank in {describe_rows(flags, blank)}. Those "
                "storms count as observed. Write false for a storm whose claims are not in yet."
            )
            findings.append(Finding("observed_blank", message, "note"))
        passed["observed"] = flags != 0
    storms = check.table()
    return storms if "observed" in storms else storms.assign(observed=True)


def check_exposure(table: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """The exposure table, its `storm_id` not yet tied to the storms."""
    check = _Check.of(table, "exposure", findings)
    _check_places(check, lambda: counties_near(check.passed))
    if "weight" in check.given:
        weight = parse_numbers(check.given["weight"], check.where).astype(float)
        values = weight.to_numpy()
        if not (values.min() >= 0 and values.max() < np.inf):
            remedy = "Give every row a weight of 0 or more, or remove the column."
            require(weight, check.where, remedy)
            bad = (values < 0) | np.isinf(values)
            refuse(weight, bad, check.where, "holds {}, which is negative or infinite,", remedy)
        check.passed["weight"] = weight
    return check.table()


def check_claims(
    table: pd.DataFrame, exposure: pd.DataFrame, findings: list[Finding]
) -> pd.DataFrame:
    """The claims table, its `storm_id` not yet tied to the storms."""
    check = _Check.of(table, "claims", findings)
    _drop_partial_coordinates(check)
    _check_places(check, lambda: counties_near(exposure))
    if "count" not in check.given:
        claims = check.table()
        _warn_of_unnamed_count(claims, check)
        return claims.assign(count=np.int64(1))
    count = parse_numbers(check.given["count"], check.where, whole=True).astype(float)
    remedy = "Give each row a whole number of claims, 0 or more."
    require(count, check.where, remedy)
    for bad, fault in (
        (count < 0, "negative"),
        (count > MAX_COUNT, "too large"),
        (count != count.round(), "not a whole number"),
    ):
        if bad.any():
            refuse(count, bad, check.where, f"holds {{}}, which is {fault},", remedy)
    check.passed["count"] = count.astype(np.int64)
    return check.table()


def counties_near(places: pd.DataFrame | dict[str, pd.Series]) -> Collection[str]:
    """The counties that a table's rows lie in, by their codes or a sample of their coordinates."""
    if "county" in places:
        return list(places["county"].cat.categories)
    if "lon" not in places:
        return ()
    from zicore.geography.boundaries import county_at

    step = len(places["lon"]) // 50_000 + 1
    found = county_at(places["lon"].to_numpy()[::step], places["lat"].to_numpy()[::step])
    return [fips for fips in pd.unique(np.asarray(found, object)) if isinstance(fips, str)]


def _check_places(check: _Check, nearby: Callable[[], Collection[str]]) -> None:
    places = [name for name in ("lon", "lat", "region", "county") if name in check.given]
    if len(check.given):  # a template's unused columns
        empty = [n for n in places if pd.isna(check.given[n].iloc[0])]
        check.given = check.given.drop(columns=[n for n in empty if check.given[n].isna().all()])
    given, where, passed = check.given, check.where, check.passed
    if ("lon" in given) != ("lat" in given):
        raise check.lacks("lat column beside lon" if "lon" in given else "lon column beside lat")
    if not any(name in given for name in places):
        raise check.lacks("place (lon and lat, county, or region)")
    if "storm_id" in given:
        remedy = "Give every row the id of its storm."
        passed["storm_id"] = require(parse_ids(given["storm_id"], sort=False), where, remedy)
    if "lon" in given:
        passed["lon"], passed["lat"] = parse_coordinates(given, where)
    if "region" in given:
        region = check.keep(parse_labels(given["region"], where))
        require(region, where, "Give every row its region, or remove those rows.")
    if "county" in given:
        state = given.get("state")
        county = check.keep(parse_counties(given["county"], where, state=state, nearby=nearby))
        if "lon" not in given:
            require(county, where, "Give every row its county, or remove those rows.")


def _drop_partial_coordinates(check: _Check) -> None:
    """Claims that all have a county or a region need not all have been geocoded."""
    given = check.given
    named = any(name in given and given[name].notna().all() for name in ("county", "region"))
    if not (named and "lon" in given and "lat" in given):
        return
    lon, lat = (parse_numbers(given[name], check.where) for name in ("lon", "lat"))
    if (blank := lon.isna() | lat.isna()).any():
        check.given = given.drop(columns=["lon", "lat"])
        if not blank.all():
            message = (
                f"Coordinates are blank in {describe_rows(lon, blank)} of {check.where}, so all "
                "claims are placed by their county or region. Fill them in to fit finer levels."
            )
            check.findings.append(Finding("claim_coordinates_unused", message))


def _warn_of_unnamed_count(claims: pd.DataFrame, check: _Check) -> None:
    """One row for each storm and region, beside whole numbers, is likely a table of counts."""
    keys = [name for name in ("storm_id", "region", "county") if name in claims]
    if "lon" in claims or len(claims) < 2 or claims.duplicated(keys).any():
        return
    numeric = claims.select_dtypes("number")
    if whole := [name for name, column in numeric.items() if (column % 1 == 0).all()]:
        message = (
            f"There is no count column in {check.where}, so each row is one claim. If "
            f"{in_quotes(whole)} holds the number of claims, name it count."
        )
        check.findings.append(Finding("count_column_missing", message))
