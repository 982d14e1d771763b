"""Warnings that the files, or the windows, cover less than the storms need."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Ints
from zicore.data.account import Account, name_storms
from zicore.data.claim_storms import NO_STORM
from zicore.labels import counted
from zicore.linking.matching import in_windows, storm_of_claims
from zicore.linking.rules import Rules
from zicore.tables.sheet import as_dates

FEW_CLAIMS = 20
SMALL_SHARE = 0.1
FIRST_POLICY_YEAR = 2009
# A state's files have a new policy term every few days.
QUIET_DAYS = 31


class DaysCovered:
    """The first and last day among the rows that stream past."""

    def __init__(self) -> None:
        self.first = self.last = np.nan

    def watch(self, batches: Iterable[pd.DataFrame], column: str) -> Iterator[pd.DataFrame]:
        """Pass the batches on unchanged."""
        for rows in batches:
            self.first = np.fmin(self.first, rows[column].min())
            self.last = np.fmax(self.last, rows[column].max())
            yield rows

    def __str__(self) -> str:
        return " to ".join(as_dates(pd.Series([self.first, self.last])).dt.strftime("%Y-%m-%d"))


def check_policies(terms: DaysCovered, storms: pd.DataFrame, account: Account) -> None:
    """A policy term lasts a year, so the files are complete only a year after they begin."""
    if not np.isfinite([terms.first, terms.last]).all():
        return
    ids, start = storms["storm_id"], storms["first_day"]
    first_year = as_dates(pd.Series([terms.first])).dt.year[0]
    early = as_dates(start).dt.year == FIRST_POLICY_YEAR
    if early.any() and first_year == FIRST_POLICY_YEAR:
        account.warn(
            "policies_2009",
            f"The set has {name_storms(ids[early])} of 2009. FEMA's files have no policy term "
            "that began before that year, so its storms have too few homes for their claims. Use "
            "--start 2010-01-01 to leave them out.",
        )
    late = start > terms.last + QUIET_DAYS
    if late.any():
        account.warn(
            "policies_end_early",
            f"The policy terms begin from {terms}, too early for {name_storms(ids[late])}: "
            "renewed policies are probably missing. Use newer policy files, or --end.",
        )


def check_claims(losses: DaysCovered, storms: pd.DataFrame, account: Account) -> None:
    """A storm beyond the dates of the claims would pass for one that caused none."""
    beyond = (storms["last_day"] < losses.first) | (storms["first_day"] > losses.last)
    if beyond.any():
        account.warn(
            "claims_period_short",
            f"The claims are dated {losses}, which leaves "
            f"{name_storms(storms['storm_id'][beyond])} with none. If the files stop at those "
            "dates, narrow the period with --start and --end.",
        )


def check_catch(
    claims: pd.DataFrame, owner: Ints, storms: pd.DataFrame, rules: Rules, account: Account
) -> None:
    """Compare the claims caught with those that the storms' whole counties would catch."""
    caught = np.count_nonzero(owner != NO_STORM)
    in_counties = in_windows(claims, storms.assign(by_county=True))
    by_counties = storm_of_claims(claims, storms, rules.margin_days, in_counties)
    wider = np.count_nonzero(by_counties != NO_STORM)
    if caught >= max(FEW_CLAIMS, SMALL_SHARE * wider):
        return
    remedy = "Check that the claims cover the storms' place and dates, or add storms."
    if wider > caught:
        remedy = (
            f"The counties of the same storms hold {wider:,}. Try a wider window: --window "
            "counties or --window buffer:10km. NOAA's locations files also give fuller hulls."
        )
    account.warn(
        "few_claims",
        f"The windows caught almost no claims: {caught:,} in {counted(len(storms), 'storm')}. "
        + remedy,
    )


def check_tropical(is_tropical: Bools, account: Account) -> None:
    """Say so where the rule on hurricanes takes most of the storms' claims."""
    if 2 * is_tropical.sum() > len(is_tropical):
        account.warn(
            "tropical_claims_removed",
            f"{is_tropical.sum():,} of the {len(is_tropical):,} claims in the storms' windows and "
            "dates name a hurricane or tropical system, and were left out. To study those "
            "storms, use --keep-tropical.",
        )


def tropical_storms(
    day: pd.Series, is_tropical: Bools, owner: Ints, storms: pd.DataFrame, account: Account
) -> Bools:
    """Episodes whose claims are mostly a hurricane's. A catalogue's storms are only warned of."""
    first, last = (storms[name].to_numpy()[owner] for name in ("first_day", "last_day"))
    linked = owner != NO_STORM
    on_its_days = linked & day.between(first - 1, last + 1).to_numpy()
    lost = np.bincount(owner[on_its_days & is_tropical], minlength=len(storms))
    is_hurricane = lost > np.bincount(owner[linked & ~is_tropical], minlength=len(storms))
    is_episode = storms["is_episode"].to_numpy(bool)
    outcomes = {
        "it is marked as not observed, and is not fitted. To fit it,": is_hurricane & is_episode,
        "set 'observed' to false for it in the storm catalogue, or else": is_hurricane
        & ~is_episode,
    }
    for outcome, named in outcomes.items():
        if named.any():
            account.warn(
                "tropical_storm",
                f"Most claims of {name_storms(storms['storm_id'][named])} name a hurricane or "
                "tropical system, and were left out. Such a storm would pass for a harmless one, "
                f"so {outcome} keep those claims (--keep-tropical).",
            )
    return is_hurricane & is_episode
