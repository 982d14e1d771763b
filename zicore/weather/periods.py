"""When a layer is: as a file's clock or its name gives it, and in words."""

import re
import warnings
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

HOUR, DAY = timedelta(hours=1), timedelta(days=1)

_ZONE = re.compile(
    r"(.*\d:\d\d(?:\.\d*)?|.*-\d+)\s*(?:UTC|GMT)?(?:\s*([-+])|\s+)(\d\d?):?(\d\d)?", re.IGNORECASE
)
# Keeps the year of a second date from being read as a part of the first one's time.
_NO_DATE = r"(?!(?:19|20)\d\d(?:[01]\d[0-3]\d|[-_.][01]\d[-_.][0-3]\d))"
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)"
    rf"(?:[-_. ]?(?:t|s|h|hr|hour)?{_NO_DATE}(\d\d)"
    rf"(?:[-_:h]?{_NO_DATE}([0-5]\d)(?:[-_:]?{_NO_DATE}([0-5]\d))?)?)?(?!\d)",
    re.IGNORECASE,
)
_LENGTH = re.compile(
    r"(?<![\d])(\d{1,4})[-_ ]?(min(?:ute)?s?|h(?:ou)?rs?|h|days?)(?![a-z\d])", re.IGNORECASE
)
_LEAD = re.compile(r"(?<![a-z])f(\d{2,3})(?!\d)", re.IGNORECASE)
_UNITS = {"m": timedelta(minutes=1), "h": HOUR, "d": DAY}


class Period(NamedTuple):
    """From `start` to `end`. With no `start` it is only a time, and with neither it is unknown."""

    start: datetime | None = None
    end: datetime | None = None

    @property
    def length(self) -> timedelta:
        """Zero, unless both ends are known."""
        return self.end - self.start if self.start and self.end else timedelta()

    @property
    def middle(self) -> datetime | None:
        """A period belongs to the day on which this lies."""
        return self.end and self.end - self.length / 2

    def __str__(self) -> str:
        """Such as "1 Sep 2021 06:00 to 2 Sep 06:00 UTC"."""
        if self.end is None:
            return "no stated time"
        first = self.start or self.end
        text = f"{first.day} {first:%b %Y %H:%M}"
        if first < self.end:
            year = "" if first.year == self.end.year else f" {self.end.year}"
            text += f" to {self.end.day} {self.end:%b}{year} {self.end:%H:%M}"
        return f"{text} UTC"


def whole_days(first: date, last: date) -> Period:
    """From the start of one day to the end of another."""
    return Period(datetime.combine(first, time()), datetime.combine(last, time()) + DAY)


def days_text(first: date, last: date) -> str:
    """Such as "1 Sep 2021 to 2 Sep 2021"."""
    return " to ".join(f"{day.day} {day:%b %Y}" for day in dict.fromkeys((first, last)))


def length_text(length: timedelta) -> str:
    """Such as "hourly" or "6-hour"."""
    if length in (HOUR, DAY):
        return "hourly" if length == HOUR else "daily"
    unit, size = next(
        (unit, size)
        for unit, size in (("day", DAY), ("hour", HOUR), ("minute", _UNITS["m"]))
        if not length % size or unit == "minute"
    )
    return f"{length / size:g}-{unit}"


def even_step(times: Iterable[datetime]) -> timedelta | None:
    """The time from one to the next, if all steps are multiples of the shortest."""
    ordered = sorted(set(times))
    steps = {later - earlier for earlier, later in pairwise(ordered)}
    return min(steps) if steps and not any(step % min(steps) for step in steps) else None


def times_since(counts: ArrayLike, units: str, calendar: str = "") -> list[datetime | None]:
    """Times from a CF clock, such as "hours since 2001-12-31". None where it gives no real date.

    A date keeps its name in every calendar: 1 March of a model's year is 1 March.
    """
    import cftime

    numbers = np.asarray(counts, float).ravel()
    times: list[datetime | None] = [None] * len(numbers)
    step, _, origin = units.strip().lower().partition(" since ")
    origin, zone = origin.strip().upper(), timedelta()
    # cftime passes over a zone's offset in its short forms, such as "-6" and "-6:00".
    if (stated := _ZONE.fullmatch(origin)) and ":" in stated[1]:
        zone = timedelta(hours=int(stated[3]), minutes=int(stated[4] or 0))
        origin, zone = stated[1], -zone if stated[2] == "-" else zone
    elif hour := re.fullmatch(r"(\d+-\d+-\d+)[ T](\d\d?)(?: ?(?:Z|UTC))?", origin):
        origin = f"{hour[1]} {hour[2]}:00"
    known = np.flatnonzero(np.abs(numbers) < 1e19)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)
            clock = f"{step} since {origin}"
            dates = cftime.num2date(numbers[known], clock, calendar.lower() or "standard")
    except (ValueError, OverflowError, TypeError):
        return times
    for at, each in zip(known.tolist(), dates, strict=True):
        times[at] = _real(each, zone)
    return times


def _real(at: Any, zone: timedelta) -> datetime | None:
    try:
        real = datetime(at.year, at.month, at.day, at.hour, at.minute, at.second)
        if at.microsecond >= 500_000:
            real += timedelta(seconds=1)
    except (ValueError, OverflowError):  # as 30 February
        return None
    return real - zone if 1 < real.year < 9999 else None


def to_the_minute(end: datetime) -> datetime:
    """Some publishers end an hour at 59 minutes and 59 seconds."""
    return end.replace(microsecond=0) + timedelta(seconds=end.second == 59)


def length_in(text: str) -> timedelta | None:
    """The length of time that a name gives, as in QPE_24H or 3_Hour_Accumulation."""
    stated = _LENGTH.search(text)
    return (int(stated[1]) * _UNITS[stated[2][0].lower()] or None) if stated else None


def without_dates(name: str) -> str:
    """What is left of a name without its dates and times."""
    return _DATE.sub("", name).strip(" _-.")


def period_in(name: str) -> Period:
    """What a name says: a day, a time, two of either, or a time and the length that ends at it.

    Only dates that begin with the year are read, since 01-02-2021 is two days.
    """
    times: list[tuple[datetime, bool]] = []
    rest = name
    while stated := _DATE.search(rest):
        year, _, month, day, *clock = stated.groups()
        # In 20210901_24h the last number is a length of time, and not the hour.
        has_clock = bool(clock[0]) and int(clock[0]) <= 24
        has_clock = has_clock and not _LENGTH.match(rest, stated.start(5))
        rest = f"{rest[: stated.start()]} {rest[stated.end(0 if has_clock else 4) :]}"
        try:
            at = datetime(int(year), int(month), int(day))
        except ValueError:
            continue
        hours, minutes, seconds = (int(part or 0) * has_clock for part in clock)
        times.append((at + timedelta(hours=hours, minutes=minutes, seconds=seconds), has_clock))
    if not times:
        return Period()
    (first, has_clock), length = times[0], length_in(rest)
    if times[1:] and times[1][0] > first:
        last, is_timed = times[1]
        return Period(first, to_the_minute(last) if is_timed else last + DAY)
    if lead := _LEAD.search(rest):
        first, has_clock = first + int(lead[1]) * HOUR, True
    if not has_clock:  # several days are taken to end on the day named
        return Period(first + DAY - max(length or DAY, DAY), first + DAY)
    return Period(first - length if length else None, first)
