"""The homes of a build: FEMA's policy terms, an OED file, or an insurer's plain table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.data.fields import read_own_table
from zicore.data.home_list import HomeList
from zicore.data.home_rows import warn_of_perils
from zicore.data.oed import is_oed, oed_locations
from zicore.data.points import with_coordinates
from zicore.data.stormset import SetInfo
from zicore.errors import InputError
from zicore.labels import in_quotes, listed
from zicore.linking import nfip
from zicore.linking.county_numbers import code_labels, insurer_counties
from zicore.linking.covariates import building_facts
from zicore.progress import Progress
from zicore.tables.values import parse_ids
from zicore.weather.at_homes import positions


@dataclass(frozen=True, eq=False)
class PolicyFiles:
    """`insurer` holds the homes that are not FEMA's, with all their columns.

    `is_plain` says that they follow no published layout, so they have only the covariates given.
    """

    fema_files: Sequence[Path]
    insurer: pd.DataFrame | None
    is_plain: bool

    @classmethod
    def open(cls, paths: Sequence[Path], account: Account) -> "PolicyFiles":
        """Read the insurer's own files. FEMA's are too large, and wait for `policies`."""
        fema = [path for path in paths if nfip.is_fema(path)]
        if not (others := [path for path in paths if path not in fema]):
            return cls(fema, None, False)
        homes, are_oed = _read_homes(others, account)
        names = listed(path.name for path in others)
        if fema and not are_oed:
            raise InputError(
                f"{names} is a plain table of homes, and cannot be joined with FEMA's policies in "
                f"{fema[0].name}. Build a set from each."
            )
        if "lon" not in homes and "county" not in homes:
            raise InputError(
                f"The homes of {names} have no coordinates and no county, so they cannot be given "
                "weather. Add lon and lat, or county."
            )
        return cls(fema, homes, not are_oed)

    def policies(self, account: Account, progress: Progress) -> Iterator[pd.DataFrame]:
        """Batches in the form of `nfip.read_policies`. `row` is a home's place in `insurer`."""
        if self.fema_files:
            yield from nfip.read_policies(self.fema_files, account, progress)
        if (homes := self.insurer) is None:
            return
        lon, lat = positions(homes)
        rows = pd.DataFrame({"lon": lon, "lat": lat, "row": np.arange(len(homes))})
        effective, ends = HomeList(homes, SetInfo()).terms or (-np.inf, np.inf)
        yield rows.assign(
            county=insurer_counties("policies", homes, account),
            single_family=self.is_plain or homes["single_family"] == 1,
            key=pd.Series(index=homes.index, dtype="str"),
            effective=effective,
            ends=ends,
            **building_facts(homes, is_plain=self.is_plain),
        )

    def places(self, policies: pd.DataFrame) -> pd.DataFrame:
        """Where these policies are: `county`, and `lon`, `lat`, `zip` and `region` if known."""
        has_coordinates = self.insurer is None or "lon" in self.insurer
        places = policies[["lon", "lat"] if has_coordinates else []]
        places = places.assign(county=code_labels(policies["county"]))
        if "zip" in policies:
            places = places.assign(zip=code_labels(policies["zip"]))
        if self.insurer is not None:
            given = self.insurer.filter(["region", "zip"]).reindex(policies["row"])
            places = places.assign(**{name: column.array for name, column in given.items()})
        return places


def _read_homes(paths: Sequence[Path], account: Account) -> tuple[pd.DataFrame, bool]:
    """The homes of all the files, and whether they are OED's."""
    kinds, keys = set(), []

    def check(table: pd.DataFrame) -> pd.DataFrame:
        homes = HomeList.read(table, account).table
        kinds.add(is_oed(table.columns))
        if is_oed(table.columns) and len(paths) > 1:
            keys.append(oed_locations(table, table.attrs["source"])["key"][homes.index])
        return homes

    homes = read_insurer_files("policies", paths, check, account)
    if len(kinds) > 1:
        raise InputError("Some files of homes are OED, and some are not. Give them in one layout.")
    if paths[1:]:
        warn_of_perils(homes, "The list of homes", account)
    if keys:
        key = pd.concat(keys, ignore_index=True)
        repeats = {"repeats a row with the same id": key.duplicated() & key.notna()}
        homes = account.remove("policies", homes, repeats).reset_index(drop=True)
    return homes, kinds.pop()


def read_insurer_files(
    kind: str,
    paths: Sequence[Path],
    check: Callable[[pd.DataFrame], pd.DataFrame],
    account: Account,
) -> pd.DataFrame:
    """An insurer's files of homes or of claims as one table, each file after its `check`."""
    parts: list[pd.DataFrame] = []
    for path in paths:
        table = with_coordinates(read_own_table(path, account), account)
        parts.append(check(table))
        account.count(kind, "read", "rows of the files", len(table))
        rule = "a total, a repeat or not geocoded: see the findings"
        account.count(kind, "removed", rule, len(table) - len(parts[-1]))
        places = [
            set(part.filter(["lon", "county", "region", "zip"])) for part in (parts[0], parts[-1])
        ]
        if places[-1] != places[0]:
            raise InputError(
                f"{path.name} gives places by {in_quotes(sorted(places[-1]))}, and {paths[0].name} "
                f"by {in_quotes(sorted(places[0]))}. Give all files of {kind} the same columns."
            )
    labels = {name for part in parts for name in part.select_dtypes("category")}
    joined = pd.concat(parts, ignore_index=True)
    return joined.assign(**{name: parse_ids(joined[name]) for name in labels if parts[1:]})
