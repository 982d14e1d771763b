"""The county of an event, a policy or a claim: a number within a build, and NaN if unknown."""

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.geography.boundaries import county_at
from zicore.geography.county_codes import REDRAWINGS, SUCCESSORS


def with_missing_counties(
    table: str, county: pd.Series, points: pd.DataFrame, account: Account
) -> pd.Series:
    """The codes, with each blank filled from its row's `lon` and `lat`, if it has them."""
    if "lon" not in points or not (lost := county.isna() & points["lon"].notna()).any():
        return county
    county = _from_coordinates(county, lost, points)
    rule = "no county code: taken from the coordinates"
    account.count(table, "filled", rule, county[lost].count())
    return county


def in_some_county(table: str, rows: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Give a row with no county code the county at its position, or leave it out."""
    county = with_missing_counties(table, rows["county"], rows, account)
    nowhere = {"no county code, and in no county": county.isna()}
    return account.remove(table, rows.assign(county=county), nowhere)


def current_counties(table: str, rows: pd.DataFrame, account: Account) -> pd.Series:
    """The rows' codes as the atlas has them. Where it draws other borders, coordinates decide."""
    county = rows["county"]
    codes = {f"{code:05.0f}" for code in county.dropna().unique()}
    for old in sorted(codes & SUCCESSORS.keys()):
        county = county.replace(int(old), int(SUCCESSORS[old]))
        message = f"In the {table}, the retired county code {old} was read as {SUCCESSORS[old]}."
        account.note("county_codes_updated", message)
    for redrawing in (each for each in REDRAWINGS if codes & each.others.keys() and "lon" in rows):
        redrawn = county.isin([int(code) for code in redrawing.others]) & rows["lon"].notna()
        if redrawn.any():
            county = _from_coordinates(county, redrawn, rows)
            account.warn(
                "counties_redrawn",
                f"{redrawing.cause} The {table} with those codes were given the county at their "
                "coordinates, which near a border can be the wrong one. A grid level needs none.",
            )
    return county


def insurer_counties(table: str, rows: pd.DataFrame, account: Account) -> pd.Series:
    """For an insurer's checked table: each row's county code, or else that at its coordinates."""
    given = rows.get("county", pd.Series(np.nan, rows.index)).astype(float)
    county = with_missing_counties(table, given, rows, account)
    return current_counties(table, rows.assign(county=county), account)


def _from_coordinates(county: pd.Series, chosen: pd.Series, points: pd.DataFrame) -> pd.Series:
    county, codes = county.copy(), county_at(points["lon"][chosen], points["lat"][chosen])
    county[chosen] = pd.to_numeric(pd.Series(codes)).to_numpy(county.dtype)
    return county


def code_labels(numbers: pd.Series) -> pd.Categorical:
    """FIPS or ZIP numbers as five digits."""
    codes, distinct = pd.factorize(numbers.to_numpy(), sort=True)
    labels = pd.Index([f"{number:05.0f}" for number in distinct], dtype="str")
    return pd.Categorical.from_codes(codes, labels)
