"""The two text formats of the US agencies: HURDAT2, and ATCF's best tracks and forecasts.

Both have winds in knots over one minute, and radii in nautical miles.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import counted
from zicore.tables.decoding import to_utf8
from zicore.weather.tracks.fixes import (
    FIRST_RADIUS,
    RMW,
    WIDTH,
    StormFixes,
    in_km,
    storm_name,
)

_GAP = r"[\"' ]*[,;\t][\"' ]*"
_HURDAT2 = re.compile(
    rf"^[\"' ]*\d{{8}}{_GAP}\d{{1,4}}{_GAP}\w?{_GAP}\w\w{_GAP}[\d.]+[NS]", re.I | re.M
)
_ATCF = re.compile(
    rf"^[\"' ]*[A-Z]{{2}}{_GAP}\d\d?{_GAP}\d{{10}}{_GAP}\d*{_GAP}\w+{_GAP}-?\d+{_GAP}\d+[NS]",
    re.I | re.M,
)
_STORM_ID = re.compile(r"[A-Z]{2}\d{6}", re.I)
_HEAD_BYTES = 2_000
_OFFICIAL = ("OFCL", "JTWC")
_NO_FORECASTS = ("CARQ", "WRNG")  # where the storm has been, as the models are told it
_RADII_AT = {"34": 0, "35": 0, "50": 4, "64": 8, "65": 8}
_SEASON_SECONDS = 120 * 86_400  # a basin's number is used again only in another year
_AGAIN = "Download the file again."


class _Line(NamedTuple):
    number: int
    cells: list[str]


def read_deck(content: bytes, name: str, findings: Findings) -> list[StormFixes]:
    """The storms of a file in either format. None, if it is in neither."""
    head = content[:_HEAD_BYTES].replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    is_atcf = bool(_ATCF.search(head))
    if not (is_atcf or (_HURDAT2.search(head) and _STORM_ID.search(head))):
        return []
    text = to_utf8(content, name, findings).decode()
    plain = re.sub(r"[\"'\x1a]", "", text).replace(";", ",").replace("\t", ",").splitlines()
    lines = [
        _Line(number, [cell.strip() for cell in line.split(",")])
        for number, line in enumerate(plain, 1)
        if line.strip(", ") and not line.startswith("#")
    ]
    before = [line for line in lines[-4:-1] if is_atcf or not _STORM_ID.fullmatch(line.cells[0])]
    is_short = len(lines[-1].cells) < min((len(line.cells) for line in before), default=0)
    if is_short and not text.endswith(("\n", "\r")):
        raise InputError(f"{name} is cut short: it ends within line {lines[-1].number:,}. {_AGAIN}")
    return _read_atcf(lines, name) if is_atcf else list(_read_hurdat2(lines, name))


def _damaged(name: str, line: _Line) -> str:
    return f"Line {line.number:,} of {name} is damaged: '{', '.join(line.cells)[:60]}'. {_AGAIN}"


@lru_cache(4096)
def _seconds(stamp: str) -> float:
    """Of YYYYMMDDHH."""
    if len(stamp) != 10:
        raise ValueError(stamp)
    time = datetime(int(stamp[:4]), int(stamp[4:6]), int(stamp[6:8]), int(stamp[8:]))
    return (time - datetime(1970, 1, 1)).total_seconds()


def _degrees(text: str, sides: str) -> float:
    """Of 28.0N or 96.9W. `sides` has the positive letter, then the negative one."""
    return float(text[:-1]) * (1, -1)[sides.index(text[-1].upper())]


def _read_hurdat2(lines: list[_Line], name: str) -> Iterator[StormFixes]:
    """A storm has a heading with its id, name and number of rows. A bad row spoils only its own."""
    heads = [at for at, line in enumerate(lines) if _STORM_ID.fullmatch(line.cells[0])]
    if lost := [line for line in lines[: heads[0] if heads else None] if line.cells[0].isdigit()]:
        raise InputError(f"Line {lost[0].number} of {name} is under no storm's heading. {_AGAIN}")
    for first, last in zip(heads, [*heads[1:], len(lines)], strict=True):
        head, *body = lines[first:last]
        key, title, count = [*head.cells, "", ""][:3]
        if not count.isdigit():
            raise InputError(_damaged(name, head))
        if int(count) != len(body):
            raise InputError(
                f"{name} is cut short or damaged: line {head.number:,} gives {key} "
                f"{counted(int(count), 'row')}, and {len(body):,} follow. {_AGAIN}"
            )
        rows, fault = [], ""
        for line in body:
            try:
                rows.append(_hurdat2_fix(line.cells))
            except (ValueError, IndexError):
                fault = fault or _damaged(name, line)
        yield _storm(name, key.upper(), title, rows, fault=fault)


def _hurdat2_fix(cells: list[str]) -> list[float]:
    """The radius of maximum wind is last, in files since 2022. -99 and -999 are missing."""
    clock, wind, radii = cells[1].zfill(4), float(cells[6]), [*map(float, cells[8:20])]
    if len(radii) < WIDTH - FIRST_RADIUS:
        raise ValueError("too few cells")
    time = _seconds(cells[0] + clock[:2]) + 60 * int(clock[2:])
    place = _degrees(cells[5], "EW"), _degrees(cells[4], "NS")
    return [time, *place, wind if wind > 0 else np.nan, float("".join(cells[20:21]) or 0), *radii]


def _storm(file: str, key: str, title: str, rows: list[list[float]], fault: str = "") -> StormFixes:
    table = np.reshape(rows, (-1, WIDTH))
    table[:, RMW:] = in_km(table[:, RMW:])
    name = storm_name(title)
    return StormFixes(
        file=file, name=key, id=key, storm_name=name, rows=table, units="kt", fault=fault
    )


def _read_atcf(lines: list[_Line], name: str) -> list[StormFixes]:
    """A line has a basin, number, time, minutes, model, hours ahead, position and wind."""
    first = next(at for at, line in enumerate(lines) if re.search(r"\d{10}", " ".join(line.cells)))
    begun: dict[str, tuple[float, str]] = {}
    runs: dict[str, dict[tuple[str, str], list[_Line]]] = {}
    titles: dict[str, str] = {}
    for line in lines[first:]:
        try:
            basin, number, stamp, _, model, _, _, _ = (cell.upper() for cell in line.cells[:8])
            key, time = f"{basin}{int(number):02d}", _seconds(stamp)
            if not re.fullmatch(r"[A-Z]{2} \w+", f"{basin} {model}", re.ASCII):
                raise ValueError("no basin or no model")
        except ValueError as error:
            raise InputError(_damaged(name, line)) from error
        if key not in begun or abs(time - begun[key][0]) > _SEASON_SECONDS:
            is_next_season = basin == "SH" and stamp[4:6] >= "07"
            begun[key] = time, f"{key}{int(stamp[:4]) + is_next_season}"
        key = begun[key][1]
        runs.setdefault(key, {}).setdefault((model, "" if model == "BEST" else stamp), []).append(
            line
        )
        if (title := "".join(line.cells[27:28])).replace("-", "").isalpha() and storm_name(title):
            titles[key] = title
    return [track for key in runs for track in _tracks(name, key, titles.get(key, ""), runs[key])]


def _tracks(
    file: str, key: str, title: str, runs: dict[tuple[str, str], list[_Line]]
) -> Iterator[StormFixes]:
    """The best track, every official forecast, and each other model's latest."""
    latest = dict(sorted(runs))
    for (model, stamp), lines in sorted(runs.items(), key=lambda run: run[0][::-1]):
        is_latest, is_official = stamp == latest[model], model in _OFFICIAL
        if not (is_latest or is_official) or (model in _NO_FORECASTS and len(latest) > 1):
            continue
        storm = _storm(file, key, title, *_atcf_fixes(lines, file))
        if model == "BEST":
            yield replace(storm, aliases=(model,))
            continue
        selection = (
            f"{file} holds {counted(len(runs), 'track')} of {storm.title}. Read the "
            f"{'latest ' if is_latest else ''}{'official ' if is_official else ''}forecast, "
            f"{model}:{stamp}. For another, give its model, or {model} and an earlier time."
        )
        yield replace(
            storm,
            name=f"{key}:{model}:{stamp}",
            aliases=(f"{model}:{stamp}", *([model, f"{key}:{model}"] if is_latest else [])),
            is_forecast=True,
            is_unlikely=not (is_latest and is_official),
            selection=selection if len(runs) > 1 else "",
        )


def _atcf_fixes(lines: list[_Line], file: str) -> tuple[list[list[float]], str]:
    """A time has a line for each of 34, 50 and 64 kt. 0 is missing. Also the first fault."""
    fixes: dict[tuple[float, ...], list[float]] = {}
    for line in lines:
        cells = line.cells + [""] * 20
        try:
            ahead = 60 * int(cells[3] or 0) if cells[4].upper() == "BEST" else 3600 * int(cells[5])
            lon, lat = _degrees(cells[7], "EW") / 10, _degrees(cells[6], "NS") / 10
            wind, rmw, *radii = (float(cell or 0) for cell in (cells[8], cells[19], *cells[13:17]))
        except (ValueError, IndexError):
            return [], _damaged(file, line)
        if lon or lat:  # a model of intensity alone has no positions
            where = (_seconds(cells[2]) + ahead, lon, lat)
            blank = [*where, wind if 0 < wind < 999 else np.nan, *[0.0] * (WIDTH - RMW)]
            fix, code = fixes.setdefault(where, blank), cells[12].upper()
            fix[RMW] = fix[RMW] or rmw
            if cells[11] in _RADII_AT and code in ("NEQ", "AAA"):
                at = FIRST_RADIUS + _RADII_AT[cells[11]]
                fix[at : at + 4] = radii if code == "NEQ" else radii[:1] * 4
    return list(fixes.values()), ""
