"""The county of an event, a policy or a claim: a number within a build, and NaN if unknown."""

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.data.account import Account
from zicore.geography.boundaries import county_at
from zicore.geography.county_codes import REDRAWINGS, SUCCESSORS

FROM_COORDINATES = "no county code: taken from the coordinates"


def counties_at(table: str, lon: pd.Series, lat: pd.Series, account: Account) -> Floats:
    """The counties of rows that have no code."""
    found = pd.to_numeric(pd.Series(county_at(lon, lat))).to_numpy(float)
    account.count(table, "filled", FROM_COORDINATES, np.isfinite(found).sum())
    return found


def with_counties(table: str, rows: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Give a row with no county code the county at its position, or leave it out."""
    lost = rows["county"].isna().to_numpy()
    if not lost.any():
        return rows
    county = rows["county"].to_numpy(copy=True)
    county[lost] = counties_at(table, rows["lon"][lost], rows["lat"][lost], account)
    nowhere = {"no county code, and in no county": np.isnan(county)}
    return account.remove(table, rows.assign(county=county), nowhere)


def current_counties(
    table: str, county: pd.Series, lon: pd.Series, lat: pd.Series, account: Account
) -> pd.Series:
    """Codes as the atlas has them. Where it divides the ground otherwise, coordinates decide."""
    found = {f"{code:05.0f}" for code in county.dropna().unique()}
    for old in sorted(found & SUCCESSORS.keys()):
        county = county.replace(int(old), int(SUCCESSORS[old]))
        message = f"In the {table}, the retired county code {old} was read as {SUCCESSORS[old]}."
        account.note("county_codes_updated", message)
    for redrawing in (each for each in REDRAWINGS if found & each.others.keys()):
        rows = county.isin([int(code) for code in redrawing.others]) & lon.notna()
        if rows.any():
            county = county.copy()
            county[rows] = pd.to_numeric(pd.Series(county_at(lon[rows], lat[rows]))).to_numpy(float)
            account.warn(
                "counties_redrawn",
                f"{redrawing.cause} The {table} with those codes were given the county at their "
                "coordinates, which near a border can be the wrong one. A grid level needs none.",
            )
    return county


def own_counties(table: str, rows: pd.DataFrame, account: Account) -> pd.Series:
    """For a checked table: each row's county code, or else that at its coordinates, if any."""
    blank = pd.Series(np.nan, rows.index)
    lon, lat = rows.get("lon", blank), rows.get("lat", blank)
    county = rows["county"].astype(float) if "county" in rows else blank.copy()
    if (lost := county.isna() & lon.notna()).any():
        county[lost] = counties_at(table, lon[lost], lat[lost], account)
    return current_counties(table, county, lon, lat, account)


def code_labels(numbers: pd.Series) -> pd.Categorical:
    """FIPS or ZIP numbers as five digits."""
    codes, distinct = pd.factorize(numbers.to_numpy(), sort=True)
    labels = pd.Index([f"{number:05.0f}" for number in distinct], dtype="str")
    return pd.Categorical.from_codes(codes, labels)
