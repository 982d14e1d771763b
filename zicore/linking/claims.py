"""Giving each claim its storm: FEMA's by place and date, and an insurer's own also by storm_id."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Ints
from zicore.data.account import Account
from zicore.data.amounts import with_amounts
from zicore.data.checks import check_claims
from zicore.data.claim_storms import NO_STORM, named_storms, warn_of_causes, warn_of_no_rows
from zicore.data.columns import AMOUNT, ColumnInfo
from zicore.data.fields import LOSS_DATE, match_columns, noted_match, rename_columns
from zicore.data.homes import on_rounding_steps
from zicore.errors import InputError
from zicore.labels import counted, in_quotes, listed
from zicore.linking import coverage, matching, nfip
from zicore.linking.county_numbers import code_labels, in_some_county, insurer_counties
from zicore.linking.matching import OFF_FOOTPRINT, StormRecord
from zicore.linking.policy_files import read_insurer_files
from zicore.linking.rules import Rules
from zicore.progress import Progress
from zicore.tables.dates import parse_dates
from zicore.tables.sheet import day_numbers
from zicore.tables.values import match_ids, parse_ids, refuse

_LABELS = ("region", "zip", "county")


@dataclass(frozen=True, eq=False)
class Claims:
    """`rows` has `day`, `county`, `tropical`, and `x` and `y` where the claims have coordinates.

    `insurer` is an insurer's own table, row for row, and is None for FEMA's claims. `amounts` is
    the record of the `amount` in FEMA's rows or in the insurer's table, if there are any.
    """

    rows: pd.DataFrame
    insurer: pd.DataFrame | None
    days: coverage.DaysCovered
    rules: Rules
    amounts: ColumnInfo | None

    @classmethod
    def read(
        cls,
        paths: Sequence[Path],
        homes: pd.DataFrame | None,
        storms: pd.DataFrame,
        rules: Rules,
        account: Account,
        progress: Progress,
    ) -> "Claims":
        """The claims that may belong to the storms. `homes` are the insurer's, if it gave any."""
        days, is_fema = coverage.DaysCovered(), [nfip.is_fema(path) for path in paths]
        if any(is_fema):  # FEMA's reader then says what any other file lacks
            batches = days.watch(nfip.read_claims(paths, rules, account, progress), "day")
            rows = matching.select_claims(batches, storms, rules.margin_days, account)
            return cls(rows, None, days, rules, nfip.AMOUNTS if rows[AMOUNT].count() else None)
        progress("Reading claims", 0, None)
        if homes is None:
            codes = sorted({f"{code:05.0f}" for codes in storms["counties"] for code in codes})
            homes = pd.DataFrame({"county": pd.Categorical(codes)})
        table, amounts = _read_insurer_claims(paths, homes, pd.Index(storms["storm_id"]), account)
        points = table.filter(["lon", "lat"]).rename(columns={"lon": "x", "lat": "y"})
        rows = points.round(5).assign(
            day=day_numbers(table[LOSS_DATE]),
            county=insurer_counties("claims", table, account),
            tropical=False,
        )
        if table["storm_id"].isna().all():  # an insurer may well have had no claim for some weeks
            days.first = rows["day"].min() - coverage.QUIET_DAYS
            days.last = rows["day"].max() + coverage.QUIET_DAYS
        return cls(rows, table, days, rules, amounts)

    @property
    def are_rounded(self) -> bool:
        """Whether they are FEMA's, at its rounded positions."""
        return self.insurer is None and on_rounding_steps(self.rows)

    def _named(self, storms: pd.DataFrame) -> tuple[Bools, Ints]:
        """Which claims name a storm, and its row."""
        if self.insurer is None:
            return np.zeros(len(self.rows), bool), np.full(len(self.rows), NO_STORM)
        codes, ids = pd.factorize(self.insurer["storm_id"])
        storm_rows = match_ids(pd.Index(ids), pd.Index(storms["storm_id"]))
        return codes >= 0, np.append(storm_rows, NO_STORM)[codes]

    def points_near(self, storms: pd.DataFrame) -> list[pd.DataFrame]:
        """For each storm, `lon` and `lat` of the claims that name it or are dated in its margin."""
        (is_named, named), day = self._named(storms), self.rows["day"]
        points, margin = (
            self.rows[["x", "y"]].set_axis(["lon", "lat"], axis=1),
            self.rules.margin_days,
        )
        spans = zip(storms["first_day"] - margin, storms["last_day"] + margin, strict=True)
        return [
            points[np.where(is_named, named == row, day.between(*span))]
            for row, span in enumerate(spans)
        ]

    def assign(
        self,
        storms: pd.DataFrame,
        records: list[StormRecord],
        places: pd.DataFrame,
        account: Account,
    ) -> tuple[pd.DataFrame, Bools]:
        """The set's claims, and which storms lost theirs as a hurricane's.

        A storm that is left out still takes its claims, or a neighbour would be given them.
        """
        rows, rules, (is_named, named) = self.rows, self.rules, self._named(storms)
        inside = self._where_struck(storms, records, places)
        owner = matching.storm_of_claims(rows, storms, rules.margin_days, inside)
        owner = np.where(is_named, named, owner)
        is_off = np.zeros(len(rows), bool)
        for row, record in enumerate(records):
            is_off[record.claims_off] |= np.isin(owner[record.claims_off], (row, NO_STORM))
        tropical = rows["tropical"].to_numpy() & (not rules.keep_tropical)
        unlinked = {
            "names no storm of the set": is_named & (owner == NO_STORM),
            OFF_FOOTPRINT: is_off,
            "in no storm's window and dates": owner == NO_STORM,
            "of a hurricane or tropical system": tropical,
            "of a storm with no rain reading": np.array([bool(r.left_out) for r in records])[owner],
        }
        is_tropical = coverage.tropical_storms(rows["day"], tropical, owner, storms, account)
        kept = account.remove("claims", rows.assign(owner=owner), unlinked)
        if self.insurer is None:
            coverage.check_catch(rows[~tropical], owner[~tropical], storms, rules, account)
            coverage.check_tropical(tropical[owner != NO_STORM], account)
            kept = in_some_county("claims", kept, account).sort_values("owner", kind="stable")
            table = pd.DataFrame(
                {"lon": kept["x"], "lat": kept["y"], "county": code_labels(kept["county"])}
            )
            if kept["zip"].notna().any():
                table["zip"] = code_labels(kept["zip"])
            if kept[AMOUNT].count():
                table[AMOUNT] = kept[AMOUNT]
                _note_payments(kept, account)
        else:
            _warn_of_unlinked(self.insurer, unlinked, account)
            table = self.insurer.loc[kept.index].drop(columns=["storm_id", LOSS_DATE])
            warn_of_causes(table, account)
        account.count("claims", "kept", "in the set", len(kept))
        table.insert(0, "storm_id", storms["storm_id"].array.take(kept["owner"].to_numpy()))
        return table.reset_index(drop=True), is_tropical

    def _where_struck(
        self, storms: pd.DataFrame, records: list[StormRecord], places: pd.DataFrame
    ) -> Iterator[Ints]:
        """For each storm, the claims in its window, or else in a place where it has homes."""
        if "x" in self.rows and "lon" in places:
            for inside, record in zip(matching.in_windows(self.rows, storms), records, strict=True):
                yield np.setdiff1d(inside, record.claims_off, assume_unique=True)
            return
        table = self.rows[["county"]] if "x" in self.rows or self.insurer is None else self.insurer
        label = next((name for name in _LABELS if name in table and name in places), None)
        if label is None:
            raise InputError(
                f"The claims are placed by {in_quotes(table.filter(_LABELS))}, which the "
                "homes do not have. Add that column to the homes, or coordinates to the claims."
            )
        for record in records:
            struck = places[label].take(record.homes).dropna().unique()
            if label == "county":
                yield np.flatnonzero(self.rows["county"].isin(struck.astype(float)))
            else:
                matches = match_ids(
                    table[label].cat.categories, pd.Index(list(struck), dtype="str")
                )
                yield np.flatnonzero(np.append(matches >= 0, False)[table[label].cat.codes])


def _read_insurer_claims(
    paths: Sequence[Path], homes: pd.DataFrame, storm_ids: pd.Index, account: Account
) -> tuple[pd.DataFrame, ColumnInfo | None]:
    """Checked claims, each with a `storm_id` or a `date_of_loss`, and the record of amounts."""
    records: dict[str, ColumnInfo] = {}

    def check(table: pd.DataFrame) -> pd.DataFrame:
        source = table.attrs["source"]
        warn_of_no_rows(table, account)
        columns = table.columns
        match = match_columns("dated claims", columns)
        if LOSS_DATE in match and (name := match.get("storm_id", "storm_id")) != "storm_id":
            labels = parse_ids(table[name]).cat.categories
            if len(labels) and (match_ids(labels, storm_ids) < 0).all():
                message = f"Column '{name}' of {source} names none of the storms, so dates decide."
                account.note("claims_dated", message)
                columns = columns.drop(name)
        match = noted_match("dated claims", table[columns], source, account)
        table = rename_columns("dated claims", table, match)
        if "storm_id" not in table and LOSS_DATE not in table:
            raise InputError(
                f"{source} has no storm_id and no date of loss. Its columns are "
                f"{in_quotes(table, 15)}. Name the one that it has storm_id or {LOSS_DATE}."
            )
        blank = pd.Series(index=table.index, dtype="str")
        ids = named_storms(table)
        # The checks ask every row for its storm, and number the rows that pass by position.
        claims, record = with_amounts(table.assign(storm_id=ids.fillna("?")), homes, account)
        claims = check_claims(claims, homes, account, has_amounts=bool(record))
        records.update({source: record} if record else {})
        rows = table.index[claims.index]
        ids, days = ids[rows], parse_dates(table.get(LOSS_DATE, blank)[rows], source)
        if (lost := ids.isna() & days.isna()).any():
            column = table[LOSS_DATE if LOSS_DATE in table else "storm_id"][rows]
            refuse(column, lost, source, "is blank", "Give each claim its storm or its date.")
        return claims.assign(storm_id=ids.array, **{LOSS_DATE: days.array})

    claims = read_insurer_files("claims", paths, check, account)
    return claims, _common_record(records, account)


def _common_record(records: dict[str, ColumnInfo], account: Account) -> ColumnInfo | None:
    """The one record of several files' amounts. None if they have none, or cannot be added."""
    if not records:
        return None
    record = min(records.values(), key=lambda each: each.assumes_units)
    if len({each.units for each in records.values() if not each.assumes_units}) > 1:
        signs = listed(f"{each.units} in {name}" for name, each in records.items())
        message = (
            f"The files of claims have amounts in several currencies: {signs}. Convert them to "
            "one. Until then the set has counts and no amounts."
        )
        account.warn("amounts_unread", message)
        return None
    if len({(each.meaning, each.units) for each in records.values()}) == 1:
        return record
    kinds = (f"{r.meaning or 'amounts'} ({r.shown_units}) in {name}" for name, r in records.items())
    message = (
        f"The files of claims may not give the same kind of amount: {listed(kinds)}. They were "
        "used together. Give every file the same column."
    )
    account.warn("amounts_doubtful", message)
    return replace(record, meaning=None)


def _note_payments(claims: pd.DataFrame, account: Account) -> None:
    message = (
        f"The amounts are FEMA's payments on building and contents: ${claims[AMOUNT].sum():,.0f} "
        "in all, at the prices of their day."
    )
    if blank := int(claims["is_blank"].sum()):
        message += (
            f" Both are blank for {counted(blank, 'claim')} of {len(claims):,}, which is how FEMA "
            "writes a claim closed without payment, so those count as $0. A recent storm's may "
            "still be open."
        )
    account.note("amounts_read", message)


def _warn_of_unlinked(claims: pd.DataFrame, rules: dict[str, Bools], account: Account) -> None:
    count, is_kept = claims["count"].to_numpy(), np.ones(len(claims), bool)
    causes = []
    for rule, marked in rules.items():
        if lost := count[is_kept & marked].sum():
            ids = claims["storm_id"][marked].dropna().unique()
            causes.append(f"{rule}: {lost:,}" + (f" ({in_quotes(ids)})" if len(ids) else ""))
        is_kept &= ~marked
    if causes:
        account.warn(
            "claims_unlinked",
            f"Left out {counted(count[~is_kept].sum(), 'claim')} of {count.sum():,} "
            f"({'; '.join(causes)}). If they belong to these storms, check the ids, the dates "
            "and the footprints, or widen the margin (--margin-days).",
        )
