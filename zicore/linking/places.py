"""The county of an event, a policy or a claim: a number within a build, and NaN if unknown."""

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.data.account import Account
from zicore.geography.boundaries import county_at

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


def county_labels(numbers: pd.Series) -> pd.Categorical:
    """FIPS numbers as five digits."""
    codes, distinct = pd.factorize(numbers.to_numpy(), sort=True)
    labels = pd.Index([f"{number:05.0f}" for number in distinct], dtype="str")
    return pd.Categorical.from_codes(codes, labels)
