"""Dates in the spellings that spreadsheets and people use."""

import pandas as pd

from zicore.tables.values import BLANKS, distinct, refuse, spread

_TIME = r"(?:[t ]\s*\d{1,2}:\d\d.*)$"
_CLOCK = (
    r"[t ]\s*(\d\d?):(\d\d)(?::(\d\d)[.\d]*)?\s*([ap]m)?\s*(?:z|utc|gmt)?"
    r"\s*(?:([-+])(\d\d):?(\d\d)?)?$"
)
_NUMERIC = r"^(\d{1,2})([-/.]) ?(\d{1,2})[-/.] ?(\d{4}|\d\d)$"
_NAMED = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")
_SERIAL_DAYS = (10_000, 80_000)  # 1927 to 2119: a bare year such as 2015 is not one
_DAY = "datetime64[s]"
_REMEDY = "Write the dates year first, as in 2015-05-26."


def parse_dates(values: pd.Series, where: str, *, day_first: bool | None = None) -> pd.Series:
    """The calendar day of each value, as written: any time of day or time zone is dropped.

    Without `day_first`, the column must show whether 03/04/2015 is in March or April.
    """
    if values.dtype.kind == "M":
        return values.dt.tz_localize(None).dt.normalize().astype(_DAY)
    codes, text = distinct(values)
    text = _tidied(text)
    if day_first is None:
        day_first = shows_day_first(text)
    parts = text.str.extract(_NUMERIC)
    first, second = parts[0].astype(float), parts[2].astype(float)
    unsure = (first != second) & (first <= 12) & (second <= 12)
    if day_first is None and unsure.any():
        problem = "holds {}, which could be day first or month first,"
        rows = spread(unsure, codes, values, False)
        refuse(values, rows, where, problem, _REMEDY)
    text = text.str.replace(r"[-/., ]+", " ", regex=True).str.strip().where(~_is_serial(text), text)
    order = "%d %m" if day_first else "%m %d"
    days = pd.Series(pd.NaT, text.index, _DAY)
    serial = _is_serial(text)
    days[serial] = pd.Timestamp("1899-12-30") + pd.to_timedelta(
        text[serial].astype(float) // 1, "D"
    )
    spellings = [
        ("%Y %m %d", text.str.fullmatch(r"\d{4} \d+ \d+")),
        ("%Y%m%d", text.str.fullmatch(r"\d{8}")),
        (f"{order} %Y", parts[3].str.len() == 4),
        (f"{order} %y", parts[3].str.len() == 2),
        *((spelling, text.str.contains("[a-z]")) for spelling in _NAMED),
    ]
    for spelling, fits in spellings:
        if (left := fits & days.isna()).any():
            days[left] = pd.to_datetime(text[left], format=spelling, errors="coerce")
    if (bad := days.isna() & ~text.isin((*BLANKS, "n a", "nat"))).any():
        rows = spread(bad, codes, values, False)
        refuse(values, rows, where, "holds {}, which is not a date like the others,", _REMEDY)
    return spread(days.to_numpy(_DAY), codes, values, "NaT")


def parse_times(values: pd.Series, where: str) -> pd.Series:
    """Each value's day and time of day, in UTC if it states an offset. A bare day is midnight."""
    if values.dtype.kind == "M":
        return pd.to_datetime(values, utc=True).dt.tz_localize(None).astype(_DAY)
    codes, text = distinct(values)
    text = text.str.strip("'").str.lower()
    compact = text.str.extract(r"^(\d{8})[t _]?(\d\d)(\d\d)?(?:00)?(?:z|\.0)?$")
    text = (compact[0] + " " + compact[1] + ":" + compact[2].fillna("00")).fillna(text)
    clock = text.str.extract(_CLOCK)
    hour, minute, second, zone_hours, zone_minutes = (
        clock[part].astype(float).fillna(0) for part in (0, 1, 2, 5, 6)
    )
    is_unread = text.str.contains(_TIME) & clock[0].isna()
    if (bad := is_unread | (hour > 24) | (minute > 59)).any():
        remedy = "Write the times in UTC, as in 2017-08-26 03:00."
        refuse(
            values, spread(bad, codes, values, False), where, "holds {}, which is no time,", remedy
        )
    hour = hour.where(clock[3].isna(), hour % 12 + 12 * (clock[3] == "pm"))
    ahead = (60 * zone_hours + zone_minutes) * (1 - 2 * (clock[4] == "-"))
    seconds = 3600 * hour + 60 * (minute - ahead) + second
    seconds += 60 * (text.where(_is_serial(text)).astype(float).fillna(0) % 1 * 1440).round()
    days = parse_dates(spread(text.to_numpy(object), codes, values, None).astype("str"), where)
    return (days + pd.to_timedelta(spread(seconds, codes, values), "s")).astype(_DAY)


def parse_date_columns(table: pd.DataFrame, where: str) -> dict[str, pd.Series]:
    """Each column as dates. Any of them may show whether the day comes first in all."""
    day_first = shows_day_first(*(table[name] for name in table)) if table.shape[1] else None
    return {name: parse_dates(table[name], where, day_first=day_first) for name in table}


def has_short_year(values: pd.Series) -> pd.Series:
    """Which dates are written with a year of two digits."""
    codes, text = distinct(values)
    short = _tidied(text).str.fullmatch(r"(\d{1,2}|[a-z]{3})[-/., ]+\w{1,3}[-/., ]+\d\d")
    return spread(short, codes, values, False)


def shows_day_first(*columns: pd.Series) -> bool | None:
    """Whether these columns put the day before the month. None if they do not show it."""
    text = pd.concat([_tidied(distinct(column)[1]) for column in columns])
    parts = text.str.extract(_NUMERIC).dropna()
    lead = (parts[0].astype(int) > 12).sum() - (parts[2].astype(int) > 12).sum()
    if lead:
        return bool(lead > 0)
    if (parts[0].astype(int) > 12).any():
        return False  # mixed, so the day-first ones are reported as unreadable
    return True if len(parts) and (parts[1] == ".").all() else None


def _tidied(text: pd.Series) -> pd.Series:
    text = text.str.normalize("NFKC").str.lower().str.replace(_TIME, "", regex=True)
    text = text.str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", regex=True)
    text = text.str.replace(r"(\d)(st|nd|rd|th)\b", r"\1", regex=True)
    text = text.str.replace(r"([a-z]{3})[a-z]*", r" \1 ", regex=True).str.strip()
    return text.str.replace(r"^(\d{8})\.0$", r"\1", regex=True).replace("nul", "")


def _is_serial(text: pd.Series) -> pd.Series:
    """Spreadsheets count days from the end of 1899."""
    return text.where(text.str.fullmatch(r"\d{5}(\.\d+)?")).astype(float).between(*_SERIAL_DAYS)
