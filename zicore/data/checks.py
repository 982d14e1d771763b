"""The checks of each table of a storm set on its own."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from zicore.data.amounts import warn_of_amounts
from zicore.data.claim_rows import PIVOT, claim_ids, looks_pivoted, warn_of_miscounts
from zicore.data.column_types import parse_covariate, parse_labels
from zicore.data.columns import AMOUNT, PLACE_FIELDS
from zicore.data.coordinates import parse_coordinates, parse_windows
from zicore.data.counties import parse_counties
from zicore.data.fields import TERM, ZIP_NAMES
from zicore.data.restated import amounts_once, without_restated
from zicore.data.storm_dates import in_the_past
from zicore.data.zips import parse_zips
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.dates import parse_date_columns
from zicore.tables.headers import column_names, header_key
from zicore.tables.markers import marker_findings
from zicore.tables.numbers import parse_numbers
from zicore.tables.values import describe_rows, parse_flags, parse_ids, refuse, require

MAX_COUNT = 10**9
AMERICA_ENDS = -60  # degrees east: beyond it, a postal code of four digits has lost no zero
_SEPARATE_COLUMNS = 90  # pandas is slow with more, unless they are copied into one block
_POSTAL = frozenset(map(header_key, ZIP_NAMES))

Places: TypeAlias = pd.DataFrame | dict[str, pd.Series]


@dataclass
class _Check:
    """A table as given, and its columns as they pass."""

    given: pd.DataFrame
    where: str
    findings: Findings
    passed: dict[str, pd.Series] = field(default_factory=dict)

    @classmethod
    def of(cls, table: pd.DataFrame, role: str, findings: Findings) -> "_Check":
        source = table.attrs.get("source")
        where = f"the {role} table" + (f" ({source})" if source else "")
        limits.check_shape(len(table), len(table.columns), f"The {role} table")
        table = table.drop(columns="_row", errors="ignore")
        if not (role == "exposure" and source and table.index.is_unique):  # else, the file's rows
            table = table.reset_index(drop=True)
        table.columns = column_names(table.columns, where)
        if role != "claims" and not len(table):
            raise InputError(f"There are no rows in {where}. Add them below its header.")
        return cls(table, where, findings)

    def lacks(self, what: str, hint: str = "") -> InputError:
        return InputError(
            f"There is no {what} in {self.where}. Its columns are {in_quotes(self.given, 15)}. "
            f"Rename the column that holds it, or add one. {hint}".strip()
        )

    def table(self) -> pd.DataFrame:
        """The passed columns and the covariates, in the order given."""
        for name, column in self.given.items():
            if name not in self.passed:
                self.passed[name] = parse_covariate(column, self.where, self.findings)
                if self.passed[name].dtype.kind in "iuf":
                    self.findings.add(*marker_findings(self.passed[name], self.where))
        columns = {name: self.passed[name] for name in self.given}
        table = pd.DataFrame(columns, copy=len(columns) > _SEPARATE_COLUMNS)
        table.attrs = {}
        return table


def check_storms(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The storms table in the form that `StormSet` describes."""
    check = _Check.of(table, "storms", findings)
    if "storm_id" not in check.given:
        raise check.lacks("storm_id column")
    check.given = without_restated(check.given, None, check.where, findings).reset_index(drop=True)
    given, where, passed = check.given, check.where, check.passed
    ids = require(parse_ids(given["storm_id"]), where, "Give every storm an id.").astype("str")
    if (repeated := ids.duplicated(keep=False)).any():
        refuse(ids, repeated, where, "repeats {}", "Give each storm one row and its own id.")
    passed["storm_id"] = ids
    if "name" in given:
        passed["name"] = parse_ids(given["name"]).astype("str").fillna(ids)
    dated = parse_date_columns(given.filter(["start", "end"]), where)
    passed |= {
        name: in_the_past(days, given[name], where, findings) for name, days in dated.items()
    }
    if len(dated) == 2 and (early := passed["end"] < passed["start"]).any():
        refuse(given["end"], early, where, "holds {}, before the start,", "Correct the dates.")
    if "geometry" in given:
        crs = table.attrs.get("crs")
        passed["geometry"] = parse_windows(given["geometry"], where, crs, findings)
        if passed["geometry"].isna().all():
            check.given = given.drop(columns="geometry")
    if "observed" in given:
        flags = parse_flags(given["observed"], where)
        if (blank := flags.isna()).any():
            message = (
                f"Column 'observed' of {where} is blank in {describe_rows(flags, blank)}. Those "
                "storms count as observed. Write false for a storm whose claims are not in yet."
            )
            findings.note("observed_blank", message)
        passed["observed"] = flags != 0
    storms = check.table()
    return storms if "observed" in storms else storms.assign(observed=True)


def check_exposure(table: pd.DataFrame, findings: Findings, *, terms: bool = True) -> pd.DataFrame:
    """The exposure table, not yet tied to the storms. `terms` reads policies' dates as dates."""
    check = _Check.of(table, "exposure", findings)
    if "decimal" in table.attrs and "lon" not in check.given:  # typed by area, so maybe with totals
        given = check.given
        homes = parse_numbers(given["weight"], check.where) if "weight" in given else None
        check.given = without_restated(given, homes, check.where, findings)
    _check_places(check, check.passed)
    if "weight" in check.given:
        weight = parse_numbers(check.given["weight"], check.where).astype(float)
        values = weight.to_numpy()
        if not (values.min() >= 0 and values.max() < np.inf):
            remedy = "Give every row a weight of 0 or more, or remove the column."
            require(weight, check.where, remedy)
            bad = (values < 0) | np.isinf(values)
            refuse(weight, bad, check.where, "holds {}, which is negative or infinite,", remedy)
        check.passed["weight"] = weight
        findings.add(*marker_findings(weight, check.where))
    if terms:
        check.passed |= parse_date_columns(check.given.filter(TERM), check.where)
    return check.table()


def check_claims(
    table: pd.DataFrame, exposure: pd.DataFrame, findings: Findings, *, has_amounts: bool = False
) -> pd.DataFrame:
    """The claims table, its `storm_id` not yet tied to the storms. `with_amounts` comes first."""
    check = _Check.of(table, "claims", findings)
    count = parse_counts(check.given["count"], check.where) if "count" in check.given else None
    check.given = without_restated(check.given, count, check.where, findings)
    _drop_partial_coordinates(check)
    _check_places(check, exposure)
    if count is not None:
        check.passed["count"] = count[check.given.index]
        findings.add(*marker_findings(check.passed["count"], check.where))
    if has_amounts:
        check.passed[AMOUNT] = check.given[AMOUNT]
    claims = check.table()
    warn_of_miscounts(claims, check.where, findings)
    claims = claims.assign(count=np.int64(1)) if count is None else claims
    if has_amounts:
        claims[AMOUNT] = amounts_once(claims, claim_ids(claims), check.where, findings)
        warn_of_amounts(claims, check.where, findings)
    return claims


def parse_counts(values: pd.Series, where: str, most: int = MAX_COUNT) -> pd.Series:
    """Numbers of claims, as integers."""
    count = parse_numbers(values, where, whole=True).astype(float)
    remedy = f"Give each row a whole number of claims, from 0 to {most:,}."
    require(count, where, remedy)
    for bad, fault in (
        (count < 0, "negative"),
        (count > most, "too large"),
        (count != count.round(), "not a whole number"),
    ):
        if bad.any():
            refuse(count, bad, where, f"holds {{}}, which is {fault},", remedy)
    return count.astype(np.int64)


def _counties_of(places: Places) -> Collection[str]:
    """The counties that a table's rows lie in, by their codes or a sample of their coordinates."""
    if "county" in places:
        return list(places["county"].cat.categories)
    if "lon" not in places:
        return ()
    from zicore.geography.boundaries import county_at

    step = len(places["lon"]) // 50_000 + 1
    codes = county_at(places["lon"].to_numpy()[::step], places["lat"].to_numpy()[::step])
    return [fips for fips in pd.unique(np.asarray(codes, object)) if isinstance(fips, str)]


def _check_places(check: _Check, homes: Places) -> None:
    """`homes` says where the set lies, which settles counties' names and postal codes."""
    places = [name for name in PLACE_FIELDS if name in check.given]
    if len(check.given):  # a template's unused columns
        empty = [n for n in places if pd.isna(check.given[n].iloc[0])]
        check.given = check.given.drop(columns=[n for n in empty if check.given[n].isna().all()])
    given, where, passed = check.given, check.where, check.passed
    if ("lon" in given) != ("lat" in given):
        raise check.lacks("lat column beside lon" if "lon" in given else "lon column beside lat")
    if not any(name in given for name in places):
        hint = PIVOT if looks_pivoted(given) and homes is not passed else ""
        raise check.lacks("place (lon and lat, county, zip or region)", hint)
    if "storm_id" in given:
        remedy = "Give every row the id of its storm, or remove the rows that are of no storm."
        passed["storm_id"] = require(parse_ids(given["storm_id"], sort=False), where, remedy)
    if "lon" in given:
        passed["lon"], passed["lat"] = parse_coordinates(given, where)
    if "region" in given:
        passed["region"] = parse_labels(given["region"], where, check.findings)
        require(passed["region"], where, "Give every row its region, or remove those rows.")
    if "county" in given:
        state, nearby = given.get("state"), lambda: _counties_of(homes)
        county = parse_counties(given["county"], where, check.findings, state=state, nearby=nearby)
        passed["county"] = county
        if "lon" not in given:
            require(county, where, "Give every row its county, or remove those rows.")
    if "zip" in given:
        american = "lon" not in homes or (homes["lon"].head(1) < AMERICA_ENDS).all()
        passed["zip"] = parse_zips(given["zip"], american=american)
        passed |= {name: parse_ids(given[name]) for name in given if header_key(name) in _POSTAL}


def _drop_partial_coordinates(check: _Check) -> None:
    """Claims that all have a named place need not all have been geocoded."""
    given = check.given
    named = any(name in given and given[name].notna().all() for name in ("county", "region", "zip"))
    if not (named and "lon" in given and "lat" in given):
        return
    lon, lat = (parse_numbers(given[name], check.where) for name in ("lon", "lat"))
    if (blank := lon.isna() | lat.isna()).any():
        check.given = given.drop(columns=["lon", "lat"])
        if not blank.all():
            message = (
                f"Coordinates are blank in {describe_rows(lon, blank)} of {check.where}, so all "
                "claims are placed by their named place. Fill them in to fit finer levels."
            )
            check.findings.warn("claim_coordinates_unused", message)
