"""The messages of a GRIB file: where each lies, and what its sections say of its period.

GDAL decodes the values, but gives every message the first one's grid, and only a period's end.
"""

import mmap
from collections.abc import Hashable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from zicore.errors import InputError
from zicore.weather.periods import DAY, HOUR, Period
from zicore.weather.quantities import Statistic, check_layers
from zicore.weather.unpacking import Unpacked

ECMWF = 98
_UNITS = {0: HOUR / 60, 1: HOUR, 2: DAY, 10: 3 * HOUR, 11: 6 * HOUR, 12: 12 * HOUR}
_UNITS_1 = _UNITS | {13: HOUR / 4, 14: HOUR / 2, 254: HOUR / 3600}
_UNITS_2 = _UNITS | {13: HOUR / 3600}
# Product templates of a period, and the octet at which each gives the period's end.
_END_OCTET = {8: 35, 9: 48, 10: 36, 11: 38, 12: 37, 13: 69, 14: 65}
_AT_A_TIME = (0, 1, 2, 3, 4, 5, 6, 7, 15)
_PROCESSES: dict[int, Statistic] = {0: "mean", 1: "total", 2: "peak"}  # code table 4.10
_RANGES: dict[int, Statistic] = {2: "peak", 3: "mean", 4: "total"}  # GRIB1's table 5
_ECMWF_TOTALS = (142, 143, 144, 228)  # in its table 128


class Timing(NamedTuple):
    """A period, and what the values are of it."""

    period: Period = Period()
    statistic: Statistic | None = None


class Message(NamedTuple):
    """One band of one message. Those of one `product` differ only in their times and values."""

    offset: int
    size: int
    band: int
    product: Hashable
    timing: Timing
    centre: int
    member: int | None = None
    parameter: tuple[int, ...] = ()  # GRIB2's discipline, category and number


def messages(file: Unpacked) -> list[Message]:
    """Every band of every message. A file that ends within one is refused."""
    found: list[Message] = []
    with (
        file.path.open("rb") as opened,
        mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        at = 0
        try:
            while (start := data.find(b"GRIB", at)) >= 0:
                edition, at = data[start + 7], start + 4
                if edition in (1, 2):
                    at = _end(data, start, edition)
                    found += (_first_edition if edition == 1 else _second_edition)(data, start, at)
                    check_layers(len(found), file.name)
        except InputError:
            raise
        except (IndexError, ValueError) as error:
            raise InputError(
                f"{file.name} is damaged or cut short: its message {len(found) + 1:,} is not "
                "whole. Download it again."
            ) from error
    return found


def _number(section: bytes | mmap.mmap, octet: int, size: int = 1) -> int:
    """Octets count from 1, as in the WMO's tables."""
    if octet - 1 + size > len(section):
        raise IndexError(octet)
    return int.from_bytes(section[octet - 1 : octet - 1 + size])


def _end(data: mmap.mmap, start: int, edition: int) -> int:
    size = _number(data, start + 5, 3) if edition == 1 else _number(data, start + 9, 8)
    if size > 12 and data[start + size - 4 : start + size] == b"7777":
        return start + size
    if edition == 1 and size & 0x800000:  # ECMWF counts a long message in blocks of 120
        most = start + 120 * (size & 0x7FFFFF)
        if (end := data.rfind(b"7777", most - 124, most + 4)) > start:
            return end + 4
    raise ValueError("no end")


def _first_edition(data: mmap.mmap, start: int, end: int) -> Iterator[Message]:
    at = start + 8 + _number(data, start + 9, 3)
    about = data[start + 8 : at]
    grid = data[at : at + _number(data, at + 1, 3)] if about[7] & 0x80 else b""
    unit, first, second, meaning = about[17:21]
    year, centre, timing = 100 * (about[24] - 1) + about[12], about[4], Timing()
    if step := _UNITS_1.get(unit):
        issued = datetime(year, about[13], about[14], about[15], about[16])
        if meaning in _RANGES:
            timing = Timing(Period(issued + first * step, issued + second * step), _RANGES[meaning])
        elif meaning in (0, 1, 10):
            valid = issued + (256 * first + second if meaning == 10 else first) * step
            timing = Timing(Period(None, valid), "instant")
            if (centre, about[3]) == (ECMWF, 128) and about[8] in _ECMWF_TOTALS:
                timing = Timing(Period(issued, valid), "total")
    member = about[49] if centre == ECMWF and len(about) > 50 and about[40] == 1 else None
    product = (about[3:5], about[6], about[8:12], timing.statistic, member, grid)
    yield Message(
        start, end - start, 1, product if timing.period.end else start, timing, centre, member
    )


def _second_edition(data: mmap.mmap, start: int, end: int) -> Iterator[Message]:
    sections, at, band = {1: b"", 3: b"", 4: b""}, start + 16, 0
    while at < end - 4:
        size, number = _number(data, at + 1, 4), data[at + 4]
        if size < 5 or at + size > end:
            raise ValueError("a section of no length")
        if number in sections:
            sections[number] = data[at : at + size]
        elif number == 7:
            band, about = band + 1, sections[4]
            template, centre = _number(about, 8, 2), _number(sections[1], 6, 2)
            timing = product_timing(template, about[9:], _time(sections[1], 13))
            level = about[22 : _END_OCTET.get(template, len(about) + 1) - 1]
            product = (data[start + 6], centre, about[7:11], level, sections[3])
            # GDAL names a total by its length.
            same = (*product, timing.statistic, timing.period.length)
            member = about[35] if template in (1, 11) else None
            key = same if timing.period.end else (start, band)
            parameter = (data[start + 6], *about[9:11])
            yield Message(start, end - start, band, key, timing, centre, member, parameter)
        at += size


def _time(section: bytes, octet: int) -> datetime:
    month, day, hour, minute, second = section[octet + 1 : octet + 6]
    return datetime(_number(section, octet, 2), month, day) + timedelta(
        hours=hour, minutes=minute, seconds=second
    )


def product_timing(template: int, octets: bytes, issued: datetime) -> Timing:
    """From a GRIB2 product's template: its octets from the tenth on."""
    about = bytes(9) + octets
    if template not in (*_AT_A_TIME, *_END_OCTET) or not (unit := _UNITS_2.get(about[17])):
        return Timing()
    lead = _number(about, 19, 4)
    try:
        begins = issued + unit * (-(lead & 0x7FFFFFFF) if lead >> 31 else lead)
        if template in _AT_A_TIME:
            return Timing(Period(None, begins), "instant")
        octet = _END_OCTET[template]
        end, unit = _time(about, octet), _UNITS_2.get(_number(about, octet + 14))
        length = unit * _number(about, octet + 15, 4) if unit else end - begins
        return Timing(Period(end - length, end), _PROCESSES.get(_number(about, octet + 12)))
    except (OverflowError, ValueError):
        return Timing()
