"""The units in which weather is published, and the factors between them."""

import re
from dataclasses import dataclass
from typing import Literal

Units = Literal["standard", "metric", "tenths"]
"""The three ways in which NOAA writes a table with a column for each element."""

EXAMPLES = "mm, cm, in, 0.1mm, 0.01in, mm/h, m/s, km/h, mph or kt"
_MM = {
    "mm|millimet(er|re)s?|kg/?m-?2|kgperm2|l/?m-?2": 1.0,  # a kilogram of water on a square metre
    "cm|centimet(er|re)s?": 10.0,
    "in|inch(es)?": 25.4,
    "ft|foot|feet": 304.8,
    "m|met(er|re)s?|mofwaterequivalent": 1e3,
    "km|kilomet(er|re)s?": 1e6,
    "mi|miles?": 1_609_344.0,
    "nmi": 1_852_000.0,
}
_SECONDS = {"s|sec|second": 1, "min|minute": 60, "h|hr|hour": 3_600, "d|day": 86_400}
_SHORT = {"mph": "mi/h", "kph|kmh|kmph": "km/h", "kts?|kn|knots?": "nmi/h", "mps": "m/s"}
_FRACTIONS = {r"tenths?(of)?(an?)?|1/10(?!0)": "0.1", r"hundredths?(of)?(an?)?|1/100": "0.01"}


@dataclass(frozen=True)
class Unit:
    """`size` is in mm for a depth, and in mm a second for a rate or a speed."""

    kind: Literal["depth", "rate", "speed"]
    size: float


def parse_unit(text: str | None) -> Unit | None:
    """A unit as people, GRIB or the CF conventions write it. None if it is not known here."""
    key = (text or "").lower().translate(str.maketrans("⁻−¹²", "--12"))
    key = re.sub(r"[\s\[\]()^*·_]|\.(?!\d)", "", key)
    for words, number in _FRACTIONS.items():
        key = re.sub(f"^(?:{words})", number, key)
    times = 1.0
    if scaled := re.fullmatch(r"(\d*\.?\d+)(\D.*)", key):
        times, key = float(scaled[1]), scaled[2]
    elif scaled := re.fullmatch(r"(.+)/(10+)", key):
        times, key = 1 / float(scaled[2]), scaled[1]
    elif scaled := re.fullmatch(r"(mm|in)/([1-9]\d*)(h|hr|min)", key):
        times, key = 1 / float(scaled[2]), f"{scaled[1]}/{scaled[3]}"
    key = next((full for short, full in _SHORT.items() if re.fullmatch(short, key)), key)
    for length, mm in _MM.items() if times else ():
        if re.fullmatch(length, key):
            return Unit("depth", times * mm)
        for period, seconds in _SECONDS.items():
            if re.fullmatch(f"({length})((/|per)({period})|({period})-1)|kg/m2({period})", key):
                size = 1.0 if key.startswith("kg") else mm
                return Unit("speed" if size > 100 else "rate", times * size / seconds)
    return None


def units_in_name(column: str) -> str | None:
    """The units with which a column's name ends: `rain_mm` has "mm", and `gust_m_s` "m/s"."""
    words = re.findall(r"[a-z]+|\d+", column.lower())
    for first in range(1, len(words)):
        text = " ".join(words[first:])
        text = re.sub(r"^1 (10+) ", r"1/\1 ", re.sub(r"^0 (\d+) ", r"0.\1 ", text))
        if re.match(r"\d+ ", text):  # as in wind_10_m, which is a height
            if len(words) - first == 2 and words[-1] == "m":
                return None
            continue
        for spelling in (text, "/".join(text.rsplit(" ", 1))):
            if parse_unit(spelling):
                return spelling
    return None


def without_units(column: str) -> str:
    """`rain_mm` is "rain"."""
    words = len(re.findall(r"[a-z]+|\d+", units_in_name(column) or ""))
    return re.sub(rf"(?:[\W_]+(?:[a-zA-Z]+|\d+)){{{words}}}\W*$", "", column) if words else column


def same_units(one: str, other: str) -> bool:
    """Whether two spellings, such as "in" and "inches", are of the same units."""
    return one.lower() == other.lower() or (parse_unit(one) or one) == parse_unit(other)
