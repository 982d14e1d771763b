"""Open Exposure Data (OED) location files, as a portfolio of homes."""

from collections.abc import Iterable

import pandas as pd

from zicore.errors import InputError
from zicore.findings import Finding
from zicore.tables.columns import column_name, match_columns
from zicore.tables.dates import parse_dates, shows_day_first
from zicore.tables.numbers import parse_numbers
from zicore.tables.values import describe_rows, parse_ids

# Unknown, general residential, and single-family dwelling.
SINGLE_FAMILY = (1000, 1050, 1051)
_NUMBERS = {
    "longitude": "lon",
    "latitude": "lat",
    "yearbuilt": "year_built",
    "buildingtiv": "cover",
    "numberofbuildings": "buildings",
}
_DATES = {"locinceptiondate": "inception", "locexpirydate": "expiry"}
FIELDS = ("locnumber", *_NUMBERS, *_DATES, "occupancycode", "floodzone")


def is_oed(columns: Iterable[str]) -> bool:
    """Whether a header is that of an OED location file."""
    names = {_key(column) for column in columns}
    return "locnumber" in names and bool(names & {"accnumber", "portnumber", "buildingtiv"})


def oed_locations(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """One row a location, under the table's own index, with NaN for what is unknown.

    The columns are `lon`, `lat`, `year_built`, `cover` (the building's insured value), `buildings`
    and `single_family`; and `inception`, `expiry` and `flood_zone` where the file has them.
    """
    given = {_key(str(name)): column for name, column in table.items()}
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
    homes["single_family"] = numbers("occupancycode").fillna(1000).isin(SINGLE_FAMILY)
    if dated := [field for field in _DATES if field in given]:
        day_first = shows_day_first(*(given[field] for field in dated))
        for field in dated:
            homes[_DATES[field]] = parse_dates(given[field], where, day_first=day_first)
    if "floodzone" in given:
        homes["flood_zone"] = parse_ids(given["floodzone"])
    return homes


def oed_exposure(table: pd.DataFrame) -> pd.DataFrame:
    """A location file from `read_table` as a storm set's exposure table.

    Columns added to the file for a storm set stay: the set's own fields, and OED's FlexiLoc ones.
    """
    name = table.attrs["source"]
    homes = oed_locations(table, name).dropna(axis="columns", how="all")
    if "lon" not in homes or "lat" not in homes:
        raise InputError(f"No location in {name} has coordinates. Geocode it first.")
    buildings = homes.pop("buildings").fillna(1) if "buildings" in homes else None
    if buildings is not None and (buildings != 1).any():
        homes["weight"] = buildings
    for field, column in match_columns("exposure", table.columns).items():
        if field not in ("lon", "lat"):
            homes[field] = table[column]
    flexible = [column for column in table if column.startswith("flexiloc")]
    for column in flexible:
        homes[column_name(column.removeprefix("flexiloc")) or column] = table[column]
    message = (
        f"{name} was read as an OED location file, which gave the columns {', '.join(homes)}. "
        "To bring in another column, start its name with FlexiLoc."
    )
    findings = [*table.attrs["findings"], Finding("oed_read", message, "note")]
    if (lost := homes["lon"].isna() | homes["lat"].isna()).any():
        message = (
            f"Locations without coordinates were left out of {name}: "
            f"{describe_rows(homes['lon'], lost)}. Geocode them to include them."
        )
        findings.append(Finding("oed_not_geocoded", message))
    homes = homes[~lost]
    homes.attrs = table.attrs | {"findings": tuple(findings)}
    return homes


def _key(header: str) -> str:
    return column_name(header).replace("_", "")
