"""Open Exposure Data (OED) location files, as a list of homes."""

import re
from collections.abc import Iterable

import pandas as pd

from zicore.data.columns import WHOLE_VALUE
from zicore.data.fields import NUMBERED, POLICY_DATES, TERM, match_columns
from zicore.data.home_rows import merge_terms, warn_of_status
from zicore.data.zips import parse_zips
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import counted, in_quotes
from zicore.tables.dates import parse_date_columns
from zicore.tables.headers import column_name, header_key
from zicore.tables.numbers import parse_numbers
from zicore.tables.values import describe_rows, parse_ids

# Unknown, general residential, single-family; detached and bungalow; terraced and semi-detached.
SINGLE_FAMILY = (1000, 1050, 1051, 1070, 1073, 1056, 1071, 1072)
_KEYS = ("portnumber", "accnumber", "locnumber")
_NUMBERS = {
    "longitude": "lon",
    "latitude": "lat",
    "yearbuilt": "year_built",
    "buildingtiv": "cover",
    "numberofbuildings": "buildings",
}
_DATES = {"locinceptiondate": "inception", "locexpirydate": "expiry"}
_OTHER_VALUES = ("othertiv", "contentstiv", "bitiv")
_READ = {
    *_KEYS,
    *_NUMBERS,
    *_DATES,
    *_OTHER_VALUES,
    "occupancycode",
    "floodzone",
    "countrycode",
    "postalcode",
}
_BUILDING = f"(building|bldg){NUMBERED}"
_AMERICAN = ("US", "USA", "PR", "VI", "GU", "AS", "MP")


def is_oed(columns: Iterable[str]) -> bool:
    """Whether a header is that of an OED location file."""
    names = {header_key(column) for column in columns}
    return "locnumber" in names and bool(names & {"accnumber", "portnumber", "buildingtiv"})


def oed_locations(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """The file's rows, under the table's own index, with NaN for what is unknown.

    The columns are `lon`, `lat`, `year_built`, `cover` (one building's insured value), WHOLE_VALUE
    (that with its contents and the rest), `buildings` and `single_family`; and `inception`,
    `expiry`, `flood_zone`, `zip` and `country` where the file has them. OED repeats a location for
    each peril's terms: `repeat` marks the rows to leave out, and `key` is the same text for one
    home and term in any part of a file.
    """
    given = {header_key(name): column for name, column in table.items()}
    if "lon" in table and "lat" in table:  # from its points
        given = {"longitude": table["lon"], "latitude": table["lat"]} | given
    if not {"latitude", "longitude"} <= given.keys():
        raise InputError(
            f"{where} is an OED location file with no Latitude and Longitude. Geocode it first."
        )
    blank = pd.Series(float("nan"), table.index)

    def numbers(field: str) -> pd.Series:
        return parse_numbers(given.get(field, blank), where).astype(float)

    homes = pd.DataFrame({name: numbers(field) for field, name in _NUMBERS.items()})
    # OED writes 0 for a value that is not known.
    homes.loc[(homes["lon"] == 0) & (homes["lat"] == 0), ["lon", "lat"]] = float("nan")
    unknown_at_zero = ["year_built", "cover", "buildings"]
    homes[unknown_at_zero] = homes[unknown_at_zero].replace(0, float("nan"))
    whole = homes["cover"].fillna(0) + sum(numbers(field).fillna(0) for field in _OTHER_VALUES)
    homes[WHOLE_VALUE] = whole.where(whole > 0)
    for name in ("cover", WHOLE_VALUE):  # OED's values are of all a row's buildings
        homes[name] /= homes["buildings"].fillna(1).clip(lower=1)
    homes["single_family"] = numbers("occupancycode").fillna(1000).isin(SINGLE_FAMILY)
    fields = match_columns("exposure", table.columns)
    terms = {name: fields[name] for name in TERM if name in fields}
    terms |= {name: given[field].name for field, name in _DATES.items() if field in given}
    dates = parse_date_columns(table[list(terms.values())], where)
    homes = homes.assign(**{name: dates[column] for name, column in terms.items()})
    if "floodzone" in given:
        homes["flood_zone"] = parse_ids(given["floodzone"])
    if "countrycode" in given:
        homes["country"] = parse_ids(given["countrycode"]).astype("str").str.upper()
    if "postalcode" in given:
        american = "country" not in homes or homes["country"].dropna().isin(_AMERICAN).all()
        homes["zip"] = parse_zips(given["postalcode"], american=bool(american))
    names = [given[key] for key in _KEYS if key in given]
    names += [column for key, column in given.items() if re.fullmatch(_BUILDING, key)]
    names += [table[fields["storm_id"]]] if "storm_id" in fields else []
    location = _joined(names).where(given["locnumber"].notna())
    return _with_repeats(homes, location)


def _joined(columns: list[pd.Series]) -> pd.Series:
    first, *others = (parse_ids(column).astype("str").fillna("") for column in columns)
    for other in others:
        first = first + "|" + other
    return first


def _with_repeats(homes: pd.DataFrame, location: pd.Series) -> pd.DataFrame:
    """Rows of one location, at one spot, whose terms overlap are one home: the first of them."""
    homes["repeat"] = False
    if (shared := location.duplicated(keep=False) & location.notna()).any():
        rows = homes[shared]
        spot = rows[["lon", "lat"]]
        spot = spot.fillna(spot.groupby(location).transform("first"))
        home = spot.groupby([location[shared], spot["lon"], spot["lat"]], dropna=False).ngroup()
        merged, repeat = merge_terms(rows, home)
        merged["repeat"] = repeat
        homes = pd.concat([homes[~shared], merged]).loc[homes.index]
    where_and_when = _joined([homes[name] for name in ("lon", "lat", "inception") if name in homes])
    return homes.assign(key=location + "|" + where_and_when)


def oed_exposure(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A location file from `read_table` as a storm set's exposure table.

    Columns added to the file for a storm set stay: the set's own fields, and OED's FlexiLoc ones.
    """
    name = table.attrs["source"]
    homes = oed_locations(table, name)
    repeat = homes["repeat"]
    homes = homes.drop(columns=["repeat", "key", "country"], errors="ignore")
    homes = homes.dropna(axis="columns", how="all")
    if "lon" not in homes or "lat" not in homes:
        raise InputError(f"No location in {name} has coordinates. Geocode it first.")
    buildings = homes.pop("buildings").fillna(1) if "buildings" in homes else None
    if buildings is not None and (buildings != 1).any():
        homes["weight"] = buildings
    added = [column for column in table if header_key(column) not in _READ]
    fields = match_columns("exposure", added)
    for field, column in fields.items():
        if field not in ("lon", "lat", *TERM):
            homes[field] = table[column]
    warn_of_status(table[added].assign(**homes.filter(POLICY_DATES)), name, findings)
    flexible = [column for column in added if column.startswith("flexiloc")]
    for column in flexible:
        homes[column_name(column.removeprefix("flexiloc")) or column] = table[column]
    message = f"{name} was read as an OED location file, which gave the columns {', '.join(homes)}."
    if unread := [column for column in added if column not in (*fields.values(), *flexible)]:
        message += (
            f" Not read: {in_quotes(unread, 20)}. To bring one in, start its name with FlexiLoc."
        )
    findings.note("oed_read", message)
    if repeat.any():
        message = (
            f"{name} repeats locations in {counted(int(repeat.sum()), 'row')}, as OED does for "
            "each peril's terms. Each PortNumber, AccNumber and LocNumber counts as one home."
        )
        findings.note("oed_repeats", message)
    if (lost := ~repeat & (homes["lon"].isna() | homes["lat"].isna())).any():
        message = (
            f"Locations without coordinates were left out of {name}: "
            f"{describe_rows(homes['lon'], lost)}. Geocode them to include them."
        )
        findings.warn("oed_not_geocoded", message)
    homes = homes[~lost & ~repeat]
    homes.attrs = table.attrs
    return homes
