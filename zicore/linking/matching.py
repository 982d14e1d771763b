"""Which policies and claims belong to which storm.

Storms come sorted by start, with `first_day` and `last_day` as day numbers, a `geometry`,
`counties` as FIPS numbers, and `by_county`, which says which of the two decides membership.
`footprints` holds each kind of weather's files. With `by_footprint`, they are the storm's window,
and its geometry is only a box around them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Floats, Ints, offsets, run_rows
from zicore.data.account import Account
from zicore.data.claim_storms import storm_of_days
from zicore.data.columns import AMOUNT, WHOLE_VALUE
from zicore.data.home_list import in_force
from zicore.data.homes import ROUNDING
from zicore.data.track import Track
from zicore.errors import InputError
from zicore.tables import limits

OFF_FOOTPRINT = "off the storm's footprint, or on no data"
NOT_IN_FORCE = "not in force at the start of a storm over it"


@dataclass(eq=False)
class StormRecord:
    """What a build has learnt of one storm. Records go row for row with the table of storms."""

    homes: Ints  # its rows of the policies
    weather: dict[str, Floats] = field(default_factory=dict)  # a value for each of those homes
    claims_off: list[int] = field(default_factory=list)  # rows of the claims, off its footprint
    track: Track | None = None
    left_out: str | None = None  # the account's rule, if the storm cannot be in the set

    def drop_homes_without_weather(self) -> None:
        """Keep the homes that have a value in every column. With none, the storm is left out."""
        is_kept = ~np.isnan(list(self.weather.values())).any(axis=0)
        self.homes = self.homes[is_kept]
        self.weather = {name: values[is_kept] for name, values in self.weather.items()}
        if not is_kept.any():
            self.left_out = self.left_out or "no home on its footprint"


def select_policies(
    batches: Iterable[pd.DataFrame], storms: pd.DataFrame, account: Account, *, snap: bool
) -> pd.DataFrame:
    """Keep, batch by batch, the policies that some storm may cover.

    With `snap`, exact positions are rounded for membership, as the claims beside them were.
    """
    counties = [code for codes in storms["counties"][storms["by_county"]] for code in codes]
    reach = shapely.union_all(storms["geometry"][~storms["by_county"]].to_numpy())
    shapely.prepare(reach)
    days = np.append(np.unique(storms["first_day"]), np.inf)
    kept, n_kept = [], 0
    for rows in batches:
        rows = account.remove("policies", rows, _unusable(rows))
        decimals = 1 if snap else 5
        rows = rows.assign(x=rows["lon"].round(decimals), y=rows["lat"].round(decimals))
        codes, places = pd.factorize(rows["x"].to_numpy() + 1j * rows["y"].to_numpy())
        covered = shapely.intersects_xy(reach, places.real, places.imag)[codes]
        covered |= rows["county"].isin(counties).to_numpy()
        next_storm = days[np.minimum(np.searchsorted(days, rows["effective"]), len(days) - 1)]
        rules = {
            "no start or end date": rows["effective"].isna() | rows["ends"].isna(),
            "no county code": ~covered & rows["county"].isna() & bool(counties),
            "outside every window": ~covered,
            NOT_IN_FORCE: rows["ends"] <= next_storm,
        }
        kept.append(_compact(account.remove("policies", rows, rules)))
        n_kept += len(kept[-1])
        _check_size(n_kept)
    return _distinct("policies", pd.concat(kept, ignore_index=True), account)


def select_claims(
    batches: Iterable[pd.DataFrame], storms: pd.DataFrame, margin: int, account: Account
) -> pd.DataFrame:
    """Keep, batch by batch, the claims dated near some storm."""
    opens = storms["first_day"].to_numpy() - margin
    closes = np.concatenate([[-np.inf], np.maximum.accumulate(storms["last_day"]) + margin])
    kept = []
    for rows in batches:
        rules = _unusable(rows) | {
            "no date of loss": rows["day"].isna(),
            "not dated near a storm": rows["day"]
            > closes[np.searchsorted(opens, rows["day"], side="right")],
        }
        rows = _compact(account.remove("claims", rows, rules))
        kept.append(rows.assign(x=rows["lon"].round(5), y=rows["lat"].round(5)))
    return _distinct("claims", pd.concat(kept, ignore_index=True), account)


def _unusable(rows: pd.DataFrame) -> dict[str, np.ndarray | pd.Series]:
    lon, lat = rows["lon"], rows["lat"]
    return {
        "not a single-family home": ~rows["single_family"],
        "no coordinates": lon.isna() | lat.isna(),
        "impossible coordinates": (lon.abs() > 180) | (lat.abs() > 90) | ((lon == 0) & (lat == 0)),
    }


def _compact(rows: pd.DataFrame) -> pd.DataFrame:
    """Save memory: each id becomes a hash of 8 bytes, or 0 if there is none."""
    key = np.zeros(len(rows), np.uint64)
    has_id = rows["key"].notna().to_numpy()
    ids = rows["key"][has_id].str.replace("-", "")
    key[has_id] = pd.util.hash_array(ids.to_numpy(object), categorize=False)
    return rows.drop(columns="single_family").assign(key=key)


def _distinct(table: str, rows: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Sort by content, so that the order of the files changes nothing, and drop repeats.

    Rows without an id may be alike and still be different homes, so they all stay.
    """
    # The order decides each policy's jitter, which ZIP codes and money must not change. Of one
    # claim in two releases the larger payment stays, since payments grow.
    extras = rows.filter(["is_blank", WHOLE_VALUE, AMOUNT, "zip"])
    content = pd.util.hash_pandas_object(rows.drop(columns=extras.columns), index=False).to_numpy()
    ties = [-column if name == AMOUNT else column for name, column in extras.items()]
    order = np.lexsort((*ties, content)) if ties else np.argsort(content)
    rows, content = rows.take(order), content[order]
    repeated = (rows.pop("key") != 0).to_numpy() & (content == np.roll(content, 1))
    repeated[:1] = False
    rows = account.remove(table, rows, {"repeats a row with the same id": repeated})
    return rows.reset_index(drop=True)


def in_windows(rows: pd.DataFrame, storms: pd.DataFrame) -> Iterator[Ints]:
    """For each storm, the rows inside its window. Each distinct place is tested once."""
    codes, places = pd.factorize(rows["x"].to_numpy() + 1j * rows["y"].to_numpy())
    tree = shapely.STRtree(shapely.points(places.real, places.imag))
    by_place, place_starts = np.argsort(codes), offsets(np.bincount(codes))
    codes, counties = pd.factorize(rows["county"].to_numpy(), use_na_sentinel=False)
    by_county, county_starts = np.argsort(codes), offsets(np.bincount(codes))
    for storm in storms.itertuples():
        if storm.by_county:
            chosen = np.flatnonzero(np.isin(counties, storm.counties))
            yield by_county[run_rows(county_starts, chosen)]
        else:
            yield by_place[run_rows(place_starts, tree.query(storm.geometry, "intersects"))]


def policies_in_force(policies: pd.DataFrame, storms: pd.DataFrame) -> list[Ints]:
    """For each storm, the policies in its window that have begun and not ended at its start."""
    effective, ends = policies["effective"].to_numpy(), policies["ends"].to_numpy()
    members, n_rows = [], 0
    for day, inside in zip(storms["first_day"], in_windows(policies, storms), strict=True):
        members.append(np.sort(inside[in_force(effective[inside], ends[inside], day)]))
        n_rows += len(members[-1])
        _check_size(n_rows)
    return members


def storm_of_claims(
    claims: pd.DataFrame, storms: pd.DataFrame, margin: int, places: Iterable[Ints]
) -> Ints:
    """Each claim's storm, by the rule of `storm_of_days`.

    `places` gives, for each storm, the claims that lie where it struck.
    """
    spans = zip(storms["first_day"], storms["last_day"], places, strict=True)
    return storm_of_days(claims["day"].to_numpy(), spans, margin)


def jitter(policies: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Spread policies over their cell, strictly inside it, so that rounding undoes this."""
    reach = ROUNDING / 2 - 1e-5
    east, north = rng.uniform(-reach, reach, (2, len(policies)))
    lon, lat = policies["lon"].round(1) + east, policies["lat"].round(1) + north
    return policies.assign(lon=lon, lat=lat)


def _check_size(n_rows: int) -> None:
    if n_rows > limits.MAX_ROWS:
        raise InputError(
            f"The set would pass the limit of {limits.MAX_ROWS:,} exposure rows. Choose a shorter "
            "period, one state or narrower windows."
        )
