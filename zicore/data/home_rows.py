"""What a row of homes is: several buildings, one of a home's perils, or a policy that has ended.

Catastrophe models' location files (CEDE, RMS) and schedules of values have all three.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from zicore.data.columns import PLACE_FIELDS
from zicore.data.fields import CANCELLED, NUMBERED, POLICY_DATES, TERM, columns_like, term_days
from zicore.findings import Findings
from zicore.labels import counted, in_quotes
from zicore.tables.dates import parse_date_columns
from zicore.tables.headers import header_key
from zicore.tables.numbers import is_numeric, parse_numbers, try_numbers
from zicore.tables.sheet import as_dates
from zicore.tables.values import FLAGS, describe_rows, distinct, spread

_LOCATION = f"(loc|location|site|premises?){NUMBERED}|loc"
_HOME = f"(risk|property|home|dwelling){NUMBERED}"
_POLICY = f"(policy|pol|contract|account|accnt|acct|acc|accgrp|certificate){NUMBERED}"
_PART = f"(building|bldg|unit|structure|item|port|portfolio){NUMBERED}|bldg|building|unit"
_PERIL = "(loc|location|covered)?perils?(covered|code|set|setcode|type|name|id)?"
_COVERAGE = "(coverage|cover|cov|cvg)(type|code|name|part)|coverage|losstype"
_VALUE = (
    "(building|bldg|other|contents?|timeelement|bi|totalinsured|totalinsurable|total)(value|tiv)s?"
    r"|tiv|replacementvalue[a-d]?|repval\w+|(eq|ws|hu|to|fl|fr|tr)cv\d+val"
)
_MAY_COUNT = (
    "(total|insured|inforce)?(risks|buildings|bldgs|homes|houses|dwellings|households|policies)"
    "|(exposure|inforce)?(count|cnt)|n"
)
_OTHER_DATE = r"\w*(renew|reinstat)[a-z]*(date|dte?)"
_STATUS = "(policy|pol|contract|cover|coverage)?status(code|desc)?"
_ENDED_FLAG = "(is|policy)?(cancell?ed|lapsed|cancel(l?ation)?)(flag|ind|indicator)?"
_ACTIVE_FLAG = "(is|policy)?(active|inforce)(flag|ind|indicator)?"
_ENDED = "cancel|cxl|lapse|void|terminated|inactive|not in force|not taken"
_TYPICAL_HOMES = 1000  # a median above this, at one spot, is a sum insured
_REAL_YEARS = (1902, 9000)  # databases write 1900-01-01 or 9999-12-31 for no date


def as_homes(
    table: pd.DataFrame, match: Mapping[str, str], where: str, findings: Findings
) -> pd.DataFrame:
    """The table with one row for each insured place and term, and its homes in `weight`.

    It comes as read, under its fields' names. `match` has the names that they had in the file.
    """
    attrs, is_locations = table.attrs, bool(_named(table, _LOCATION))
    warn_of_status(table, where, findings)
    table = with_terms(table, where)
    _warn_of_dates(table, match, where, findings)
    if match.get("weight", "weight") != "weight":
        table = _with_counts(table, match["weight"], is_locations, where, findings)
    _name_other_counts(table, match.get("weight"), where, findings)
    table = _without_repeats(table, where, findings)
    warn_of_perils(table, where, findings)
    if is_locations and "lon" in table and "lat" in table:
        table = _geocoded(table, where, findings)
    table.attrs = attrs
    return table


def with_terms(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """The table with its terms as dates. A cancellation brings the expiry forward."""
    given = table.filter(POLICY_DATES)
    if CANCELLED in given:
        codes, text = distinct(given[CANCELLED])
        is_none = spread(text.str.fullmatch("[0/.-]+"), codes, given[CANCELLED], False)
        given[CANCELLED] = given[CANCELLED].mask(is_none)
    dates = parse_date_columns(given, where)
    dates = {name: days.where(days.dt.year.between(*_REAL_YEARS)) for name, days in dates.items()}
    if CANCELLED in dates:
        ended = dates.pop(CANCELLED)
        expiry = dates.get("expiry", ended)
        dates["expiry"] = expiry.mask(expiry.isna() | (ended < expiry), ended)
    return table.drop(columns=CANCELLED, errors="ignore").assign(**dates)


def merge_terms(rows: pd.DataFrame, home: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """Rows of one `home` whose terms overlap become alike. Also says which repeat an earlier one.

    They get the first value that any of them has, and the widest term.
    """
    start, end = term_days(rows)
    term = _overlapping(rows, home)
    merged = rows.groupby(term).transform("first")
    for name, days, pick in (("inception", start, "min"), ("expiry", end, "max")):
        if name in rows:
            widest = days.groupby(term).transform(pick)
            merged[name] = as_dates(widest.where(np.isfinite(widest)))
    return merged, term.duplicated()


def _overlapping(rows: pd.DataFrame, home: pd.Series) -> pd.Series:
    """A number that the rows of one home share if their terms overlap."""
    start, end = term_days(rows)
    start = start.sort_values(kind="stable")
    covered = end[start.index].groupby(home).cummax().groupby(home).shift()
    return home.groupby([home, (~(start < covered)).groupby(home).cumsum()]).ngroup()


def _named(table: pd.DataFrame, pattern: str) -> list[str]:
    return [name for name in table if re.fullmatch(pattern, header_key(name))]


def _groups(table: pd.DataFrame, names: list[str]) -> pd.Series:
    keys = [try_numbers(table[n], n)[0] if n in ("lon", "lat") else table[n] for n in names]
    return table.groupby(keys, dropna=False, sort=False, observed=True).ngroup()


def _with_counts(
    table: pd.DataFrame, column: str, is_locations: bool, where: str, findings: Findings
) -> pd.DataFrame:
    """A location is at least one building, and its values are those of all its buildings."""
    count = parse_numbers(table["weight"].rename(column), where).astype(float)
    policies = _named(table, _POLICY)
    unknown = count.isna() | ((count == 0) & bool(is_locations or policies))
    is_of_policies = "polic" in column and not is_locations and (count > 1).any()
    if is_of_policies and any(table[name].is_unique for name in policies):
        message = (
            f"Each row of {where} has its own '{policies[0]}', yet counts as '{column}' homes. If "
            "that is a customer's number of policies, give the column another name."
        )
        findings.warn("home_count_doubtful", message)
    if (is_locations or "lon" in table) and unknown.any():
        if not unknown.all():
            message = (
                f"Column '{column}' of {where} gives no number of homes in "
                f"{describe_rows(count, unknown)}. Each counts as one. Fill it in if that is wrong."
            )
            findings.warn("home_count_blank", message)
        count = count.mask(unknown, 1)
    values = [name for name in _named(table, _VALUE) if is_numeric(table[name])]
    if not (is_locations and values and (count > 1).any()):
        return table.assign(weight=count)
    message = f"Divided {in_quotes(values, 8)} of {where} by '{column}', to give one home's."
    findings.note("values_per_home", message)
    each = {name: try_numbers(table[name], where)[0] / count.clip(lower=1) for name in values}
    return table.assign(weight=count, **each)


def _name_other_counts(
    table: pd.DataFrame, used: str | None, where: str, findings: Findings
) -> None:
    """Name the columns that may also count homes. "Buildings" may as well be a sum insured."""
    names = columns_like("exposure", table.columns.drop("weight", errors="ignore"), "weight")
    for name in (*names, *_named(table, _MAY_COUNT)):
        known = try_numbers(table[name], where)[0].dropna()
        is_money = "lon" in table and known.median() > _TYPICAL_HOMES
        if is_money or not ((known % 1 == 0).all() and (known > 1).any()):
            continue
        advice = f"If '{name}' holds the number of homes in a row, name it weight."
        if used:
            findings.note("home_count_unused", f"The homes of {where} are '{used}'. {advice}")
        else:
            findings.warn("home_count_unused", f"Each row of {where} is one home. {advice}")


def _without_repeats(table: pd.DataFrame, where: str, findings: Findings) -> pd.DataFrame:
    """Rows of one id and place that differ in peril are one home. Other repeats are only named."""
    ids = _named(table, _LOCATION) + _named(table, _HOME) + _named(table, _POLICY)
    ids = [name for name in ids if table[name].notna().any()]
    if not ids or table[ids[0]].is_unique:
        return table
    perils, places = _perils(table), list(table.filter(["storm_id", *PLACE_FIELDS]))
    home = _groups(table, ids + _named(table, _PART) + places)
    shared = home.duplicated(keep=False) & table[ids[0]].notna()
    if not shared.any():
        return table
    rows, home = table[shared], home[shared]
    if perils:  # a peril that comes twice in one term is of a second building
        twin = _overlapping(rows, home.groupby([home, _groups(rows, perils)]).ngroup())
        given, same = rows, home.groupby([home, twin.groupby(twin).cumcount()]).ngroup()
        rows, again = merge_terms(given, same)
        if "weight" in rows:
            counts = parse_numbers(given["weight"], where).groupby(_overlapping(given, same))
            rows["weight"] = most = counts.transform("max")
            if (differs := most > counts.transform("min")).any():
                message = (
                    f"One '{ids[0]}' of {where} has different numbers of homes for each "
                    f"{in_quotes(perils)} in {describe_rows(most, differs)}, and the largest was "
                    f"taken. If they are different homes, remove the column '{ids[0]}'."
                )
                findings.warn("home_count_doubtful", message)
        if again.any():
            message = (
                f"{where} repeats '{ids[0]}' in {counted(int(again.sum()), 'row')}, for another "
                f"{in_quotes(perils)}. Each counts once, with the values of its first row."
            )
            findings.note("home_rows_joined", message)
            rows, home = rows[~again], home[~again]
            table = pd.concat([table[~shared], rows]).sort_index()
    if (again := _overlapping(rows, home).duplicated()).any():
        message = (
            f"Column '{ids[0]}' of {where} repeats at one place and time in "
            f"{describe_rows(home, again)}, and each row was counted. If they are one home's "
            f"perils or renewals, keep one row, or add the columns {' and '.join(TERM)}."
        )
        findings.warn("home_ids_repeat", message)
    return table


def _perils(table: pd.DataFrame) -> list[str]:
    """The columns that name several perils or coverages."""
    names = [name for name in _named(table, f"{_PERIL}|{_COVERAGE}") if table[name].nunique() > 1]
    return [name for name in names if "peril" in name or not is_numeric(table[name])]


def warn_of_perils(table: pd.DataFrame, where: str, findings: Findings) -> None:
    """Warn if the same places come again under other perils, where no id has joined them."""
    perils, places = _perils(table), list(table.filter(["storm_id", *PLACE_FIELDS]))
    if not (perils and places):
        return
    listed = len(table) - table.duplicated(places + perils).sum()
    # Where many homes share a place, those with their own ids or kinds of cover may well differ.
    are_apart = "lon" in table and 4 * listed > len(table)
    has_ids = bool(_named(table, f"{_LOCATION}|{_HOME}|{_POLICY}"))
    if not are_apart and (has_ids or not _named(table[perils], _PERIL)):
        return
    if listed >= 1.5 * (len(table) - table.duplicated(places).sum()):
        message = (
            f"{where} lists the same places under more than one {in_quotes(perils)}, and each row "
            "was counted. If they are the same homes, keep one peril, or give each home one "
            "location_id and no other id."
        )
        findings.warn("home_ids_repeat", message)


def _warn_of_dates(
    table: pd.DataFrame, match: Mapping[str, str], where: str, findings: Findings
) -> None:
    """Warn of a policy's dates that were not read, and of terms that end before they begin."""
    others = table.drop(columns=[*POLICY_DATES], errors="ignore")
    unread = []
    if "storm_id" not in table or "inception" in table:  # or they may be the storm's own days
        unread += columns_like("exposure", others, *POLICY_DATES)
    if "expiry" not in match or CANCELLED in match:
        unread += _named(others, _OTHER_DATE)
    if unread := [name for name in unread if table[name].notna().any()]:
        read = [match[field] for field in POLICY_DATES if field in match]
        findings.warn(
            "policy_dates_doubtful",
            f"Who was insured in {where} goes by {in_quotes(read) or 'no date'}, and not by "
            f"{in_quotes(unread)}. If that is wrong, name the right columns "
            f"{', '.join(POLICY_DATES)}.",
        )
    if set(TERM) <= {*table} and (backwards := table["expiry"] < table["inception"]).any():
        findings.warn(
            "policy_dates_doubtful",
            f"A policy of {where} ends before it begins in {describe_rows(backwards, backwards)}, "
            "so it is in no storm. Check those dates, and write their years in full.",
        )


def _geocoded(table: pd.DataFrame, where: str, findings: Findings) -> pd.DataFrame:
    """A location file leaves a place that was not found blank, or at 0, 0."""
    lon, lat = (parse_numbers(table[name], where) for name in ("lon", "lat"))
    lost = lon.isna() | lat.isna() | ((lon == 0) & (lat == 0))
    if lost.all() or not lost.any():
        return table
    message = (
        f"Locations without coordinates were left out of {where}: {describe_rows(lon, lost)}. "
        "Geocode them to include them."
    )
    findings.warn("homes_not_geocoded", message)
    return table[~lost]


def warn_of_status(table: pd.DataFrame, where: str, findings: Findings) -> None:
    """A status does not say when the policy ended, so it leaves no row out."""
    ended = _ENDED if "expiry" in table else f"{_ENDED}|expired|non.?renew"
    for pattern, flag in ((_STATUS, None), (_ENDED_FLAG, 1), (_ACTIVE_FLAG, 0)):
        for name in _named(table, pattern):
            codes, text = distinct(table[name])
            text = text.str.lower()
            says = text.str.contains(ended) if flag is None else text.map(FLAGS) == flag
            if flag == 1:
                says |= text.str.contains(r"\d{4}|\d/\d")
            marked = spread(says, codes, table[name], False)
            if CANCELLED in table:
                marked &= table[CANCELLED].isna()
            if marked.any():
                message = (
                    f"Column '{name}' of {where} says that the policy has ended in "
                    f"{describe_rows(marked, marked)}, which still count. Remove those rows, or "
                    f"give the day in a column named {CANCELLED}."
                )
                findings.warn("ended_policies_counted", message)
