"""Giving each claim its storm: FEMA's by place and date, and an insurer's own also by storm_id."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Ints
from zicore.data.account import Account
from zicore.data.homes import on_rounding_steps
from zicore.errors import InputError
from zicore.labels import counted, in_quotes
from zicore.linking import coverage, matching, nfip, own_tables, places
from zicore.linking.matching import NO_STORM
from zicore.linking.policy_files import PolicyFiles
from zicore.linking.rules import Rules
from zicore.progress import Progress
from zicore.tables.sheet import day_numbers
from zicore.tables.values import match_ids

UNLINKED = "in no storm's window and dates"
LABELS = ("region", "zip", "county")


@dataclass(frozen=True, eq=False)
class Claims:
    """`rows` has `day`, `county`, `tropical`, and `x` and `y` where the claims have coordinates.

    `own` is an insurer's own table, row for row, and is None for FEMA's claims.
    """

    rows: pd.DataFrame
    own: pd.DataFrame | None
    days: coverage.Span

    @classmethod
    def read(
        cls,
        paths: Sequence[Path],
        portfolio: PolicyFiles,
        storms: pd.DataFrame,
        rules: Rules,
        account: Account,
        progress: Progress,
    ) -> "Claims":
        """The claims that may belong to the storms."""
        days, is_fema = coverage.Span(), [nfip.is_fema(path) for path in paths]
        if any(is_fema):  # whose reader names what a stray file lacks
            batches = days.watch(nfip.read_claims(paths, rules, account, progress), "day")
            return cls(
                matching.select_claims(batches, storms, rules.margin_days, account), None, days
            )
        progress("Reading claims", 0, None)
        homes = portfolio.own
        if homes is None:
            codes = sorted({f"{code:05.0f}" for own in storms["counties"] for code in own})
            homes = pd.DataFrame({"county": pd.Categorical(codes)})
        own = own_tables.read_claims(paths, homes, account)
        rows = (
            own.filter(["lon", "lat"]).set_axis(["x", "y"][: 2 * ("lon" in own)], axis=1).round(5)
        )
        rows = rows.assign(
            day=day_numbers(own[own_tables.LOSS_DATE]),
            county=places.own_counties("claims", own, account),
            tropical=False,
        )
        if own["storm_id"].isna().all():  # an insurer may well have had no claim for some weeks
            days.first = rows["day"].min() - coverage.QUIET_DAYS
            days.last = rows["day"].max() + coverage.QUIET_DAYS
        return cls(rows, own, days)

    @property
    def are_rounded(self) -> bool:
        """Whether they are FEMA's, at its rounded positions."""
        return self.own is None and on_rounding_steps(self.rows)

    def _named(self, storms: pd.DataFrame) -> tuple[Bools, Ints]:
        """Which claims name a storm, and its row."""
        if self.own is None:
            return np.zeros(len(self.rows), bool), np.full(len(self.rows), NO_STORM)
        codes, ids = pd.factorize(self.own["storm_id"])
        found = match_ids(pd.Index(ids), pd.Index(storms["storm_id"]))
        return codes >= 0, np.append(found, NO_STORM)[codes]

    def near(self, storms: pd.DataFrame, margin: int) -> list[Ints]:
        """For each storm, the claims that name it or are dated within its margin."""
        (is_named, named), day = self._named(storms), self.rows["day"].to_numpy()
        spans = enumerate(zip(storms["first_day"], storms["last_day"], strict=True))
        return [
            np.flatnonzero(
                np.where(is_named, named == row, (day >= a - margin) & (day <= b + margin))
            )
            for row, (a, b) in spans
        ]

    def assign(
        self,
        storms: pd.DataFrame,
        homes: Iterator[pd.DataFrame],
        barred: list[Ints],
        staying: Bools,
        rules: Rules,
        account: Account,
    ) -> tuple[pd.DataFrame, Bools]:
        """The set's claims, and the storms whose claims went as a hurricane's.

        `homes` gives each storm's labels, and `barred` its claims at places with no weather.
        """
        rows, (is_named, named) = self.rows, self._named(storms)
        inside = (
            np.setdiff1d(own, out, assume_unique=True) if len(out) else own
            for own, out in zip(self._inside(storms, homes), barred, strict=True)
        )
        owner = matching.storm_of_claims(rows, storms, rules.margin_days, inside)
        owner = np.where(is_named, named, owner)
        is_barred = np.zeros(len(rows), bool)
        for row, out in enumerate(barred):
            is_barred[out] |= np.isin(owner[out], (row, NO_STORM))
        tropical = rows["tropical"].to_numpy() & (not rules.keep_tropical)
        unlinked = {
            "names no storm of the set": is_named & (owner == NO_STORM),
            "off the storm's footprint, or on no data": is_barred,
            UNLINKED: owner == NO_STORM,
            "of a hurricane or tropical system": tropical,
            "of a storm with no rain reading": ~staying[owner],
        }
        is_tropical = coverage.tropical_storms(rows["day"], tropical, owner, storms, account)
        kept = account.remove("claims", rows.assign(owner=owner), unlinked)
        if self.own is None:
            coverage.check_catch(rows[~tropical], owner[~tropical], storms, rules, account)
            coverage.check_tropical(tropical[owner != NO_STORM], account)
            kept = places.with_counties("claims", kept, account).sort_values("owner", kind="stable")
            codes = [
                name for name in ("county", "zip") if name == "county" or kept[name].notna().any()
            ]
            table = pd.DataFrame({"lon": kept["x"], "lat": kept["y"]})
            table = table.assign(**{name: places.code_labels(kept[name]) for name in codes})
        else:
            self._warn_of_unlinked(self.own, unlinked, account)
            table = self.own.loc[kept.index].drop(columns=["storm_id", own_tables.LOSS_DATE])
        account.count("claims", "kept", "in the set", len(kept))
        table.insert(0, "storm_id", storms["storm_id"].array.take(kept["owner"].to_numpy()))
        return table.reset_index(drop=True), is_tropical

    def _inside(self, storms: pd.DataFrame, homes: Iterator[pd.DataFrame]) -> Iterator[Ints]:
        """By coordinates, a claim is in the window. By label, it is where the storm has homes."""
        windows = matching.in_windows(self.rows, storms) if "x" in self.rows else None
        for labels in homes:
            if windows is not None:
                inside = next(windows)
                if "lon" not in labels:
                    inside = np.flatnonzero(self.rows["county"].isin(labels["county"]))
                yield inside
                continue
            assert self.own is not None
            shared = [name for name in LABELS if name in self.own and name in labels]
            if not shared:
                raise InputError(
                    f"The claims are placed by {in_quotes(self.own.filter(LABELS))}, which the "
                    "homes do not have. Add that column to the homes, or coordinates to the claims."
                )
            if shared[0] == "county":
                yield np.flatnonzero(self.rows["county"].isin(labels["county"].dropna()))
            else:
                given, known = self.own[shared[0]].cat, labels[shared[0]].dropna().unique()
                found = match_ids(given.categories, pd.Index(list(known), dtype="str"))
                yield np.flatnonzero(np.append(found >= 0, False)[given.codes])

    @staticmethod
    def _warn_of_unlinked(own: pd.DataFrame, rules: dict[str, Bools], account: Account) -> None:
        count, left = own["count"].to_numpy(), np.ones(len(own), bool)
        causes = []
        for rule, marked in rules.items():
            if lost := count[left & marked].sum():
                ids = own["storm_id"][marked].dropna().unique()
                causes.append(f"{rule}: {lost:,}" + (f" ({in_quotes(ids)})" if len(ids) else ""))
            left &= ~marked
        if causes:
            account.warn(
                "claims_unlinked",
                f"Left out {counted(count[~left].sum(), 'claim')} of {count.sum():,} "
                f"({'; '.join(causes)}). If they belong to these storms, check the ids, the dates "
                "and the footprints, or widen the margin (--margin-days).",
            )
