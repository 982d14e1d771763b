"""An insurer's own homes and claims, read by the rules of a storm set's tables."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from zicore.data.account import Account
from zicore.data.checks import check_claims
from zicore.data.fields import (
    LOSS_DATE,
    read_own_table,
    with_field_names,
)
from zicore.data.home_list import HomeList
from zicore.data.oed import is_oed, oed_locations
from zicore.errors import InputError
from zicore.labels import in_quotes
from zicore.tables.dates import parse_dates
from zicore.tables.values import BLANKS, parse_ids, refuse


def read_homes(paths: Sequence[Path], account: Account) -> tuple[pd.DataFrame, bool]:
    """The homes of all the files, and whether they are OED's."""
    kinds, keys = set(), []

    def check(table: pd.DataFrame) -> pd.DataFrame:
        homes = HomeList.read(table, account).table
        kinds.add(is_oed(table.columns))
        if is_oed(table.columns) and len(paths) > 1:
            keys.append(oed_locations(table, table.attrs["source"])["key"][homes.index])
        return homes

    homes = _read_all("policies", paths, check, account)
    if len(kinds) > 1:
        raise InputError("Some files of homes are OED, and some are not. Give them in one layout.")
    if keys:
        key = pd.concat(keys, ignore_index=True)
        repeats = {"repeats a row with the same id": key.duplicated() & key.notna()}
        homes = account.remove("policies", homes, repeats).reset_index(drop=True)
    if "weight" in homes:
        homes["weight"] = homes["weight"].fillna(1)
    return homes, kinds.pop()


def read_claims(paths: Sequence[Path], homes: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Checked claims with `storm_id` and `date_of_loss`, of which each row has at least one."""

    def check(table: pd.DataFrame) -> pd.DataFrame:
        source, table = (
            table.attrs["source"],
            with_field_names("dated claims", table, table.attrs["source"], account),
        )
        if "storm_id" not in table and LOSS_DATE not in table:
            raise InputError(
                f"{source} has no storm_id and no date of loss. Its columns are "
                f"{in_quotes(table, 15)}. Name the one that it has storm_id or {LOSS_DATE}."
            )
        blank = pd.Series(index=table.index, dtype="str")
        ids = parse_ids(table.get("storm_id", blank)).astype("str")
        ids = ids.mask(ids.str.lower().isin(BLANKS))
        # The checks ask every row for its storm, and number the rows that pass by position.
        claims = check_claims(table.assign(storm_id=ids.fillna("?")), homes, account)
        rows = table.index[claims.index]
        ids, days = ids[rows], parse_dates(table.get(LOSS_DATE, blank)[rows], source)
        if (lost := ids.isna() & days.isna()).any():
            column = table[LOSS_DATE if LOSS_DATE in table else "storm_id"][rows]
            refuse(column, lost, source, "is blank", "Give each claim its storm or its date.")
        return claims.assign(storm_id=ids.array, **{LOSS_DATE: days.array})

    return _read_all("claims", paths, check, account)


def _read_all(
    kind: str,
    paths: Sequence[Path],
    check: Callable[[pd.DataFrame], pd.DataFrame],
    account: Account,
) -> pd.DataFrame:
    parts: list[pd.DataFrame] = []
    for path in paths:
        table = read_own_table(path, account)
        parts.append(check(table))
        account.count(kind, "read", "rows of the files", len(table))
        rule = "a total, a repeat or not geocoded: see the findings"
        account.count(kind, "removed", rule, len(table) - len(parts[-1]))
        places = [set(part.filter(["lon", "county", "region", "zip"])) for part in parts]
        if places[-1] != places[0]:
            raise InputError(
                f"{path.name} gives places by {in_quotes(sorted(places[-1]))}, and {paths[0].name} "
                f"by {in_quotes(sorted(places[0]))}. Give all files of {kind} the same columns."
            )
    labels = {name for part in parts for name in part.select_dtypes("category")}
    joined = pd.concat(parts, ignore_index=True)
    return joined.assign(**{name: parse_ids(joined[name]) for name in labels if parts[1:]})
