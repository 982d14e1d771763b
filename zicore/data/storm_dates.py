"""Dates that cannot be right for a storm: in the future, or too far apart for one event."""

import re
from contextlib import suppress
from datetime import date

import pandas as pd

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.dates import has_short_year, parse_dates
from zicore.tables.values import describe_rows

LONGEST_LULL_DAYS = 60
_EVENT = "storm|event|cat|loss|accident|occurrence|damage|flood|landfall"
_YEAR = re.compile(rf"(({_EVENT})_?)?(year|yr|season)|year_?of_?({_EVENT})")
_DATE = re.compile(rf"(({_EVENT}|start|begin)_?)?(date|dt)|date_?of_?({_EVENT})|dol|start")


def in_the_past(days: pd.Series, given: pd.Series, where: str, findings: Findings) -> pd.Series:
    """The dates, with a two-digit year moved to the 1900s if it lies over a year ahead."""
    ahead = days > pd.Timestamp(date.today()) + pd.DateOffset(years=1)
    if not ahead.any() or not (ahead := ahead & has_short_year(given)).any():
        return days
    days = days.mask(ahead, days - pd.DateOffset(years=100))
    message = (
        f"Column '{given.name}' of {where} has two-digit years, so "
        f"{in_quotes(given[ahead], 1)} was read as {days[ahead].iloc[0]:%Y-%m-%d}, and likewise "
        f"in {describe_rows(given, ahead)}. Write years in full if that is wrong."
    )
    findings.note("century_assumed", message)
    return days


def warn_of_future(storms: pd.DataFrame, findings: Findings) -> None:
    """Warn of observed storms that have not yet begun."""
    tomorrow = pd.Timestamp(date.today()) + pd.Timedelta("1D")
    future = storms[storms["observed"] & (storms.get("start", tomorrow) > tomorrow)]
    if len(future):
        message = (
            f"Observed storms start in the future: {in_quotes(future['storm_id'])}, the first in "
            f"{future['start'].iloc[0].year}. Correct the dates, with the century of any "
            "two-digit year, or write false in a column named observed."
        )
        findings.warn("storm_in_future", message)


def warn_of_reused_ids(
    table: pd.DataFrame, role: str, storms: pd.DataFrame, findings: Findings
) -> None:
    """Warn of ids whose rows have two years, or dates months apart. Ids are rows of `storms`."""
    for name in table:
        is_year = bool(_YEAR.fullmatch(name))
        if not (is_year or _DATE.fullmatch(name)):
            continue
        rows = table[["storm_id", name]].dropna().drop_duplicates()
        reused = _in_two_years(rows, name, storms) if is_year else _months_apart(rows, name)
        if len(reused):
            dates = rows[name][rows["storm_id"] == reused[0]].astype("str").str.removesuffix(".0")
            message = (
                f"In the {role} table, {in_quotes(reused)} may each name more than one storm: "
                f"column '{name}' has {in_quotes(sorted(dates))} for the first. Their rows were "
                "pooled. Give each storm its own id, such as its name and year."
            )
            findings.warn("storm_id_reused", message)
            return


def _in_two_years(rows: pd.DataFrame, name: str, storms: pd.DataFrame) -> list[str]:
    years = pd.to_numeric(rows[name].astype("str"), errors="coerce")
    if years.nunique() > 2 * len(storms) + 3:  # the years in which homes were built
        return []
    by_storm = years.groupby(rows["storm_id"].array.codes)
    span = by_storm.max() - by_storm.min()
    if "start" in storms:  # one storm can see the new year in
        span -= (storms["start"].dt.month == 12).astype(int).iloc[span.index]
    return storms["storm_id"].iloc[span.index[span > 0]].tolist()


def _months_apart(rows: pd.DataFrame, name: str) -> list[str]:
    """The ids whose dates are months apart, whether the day or the month is read first."""
    by_order = []
    for day_first in (False, True):
        with suppress(InputError):
            days = parse_dates(rows[name], "", day_first=day_first).sort_values()
            lulls = days.groupby(rows["storm_id"].astype("str")).diff().dt.days
            by_order.append(set(rows["storm_id"][lulls > LONGEST_LULL_DAYS]))
    return sorted(set.intersection(*by_order)) if by_order else []
