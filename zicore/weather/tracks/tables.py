"""Tracks in tables: IBTrACS, and a plain table of time, position and wind.

Point readings have those columns too. A table is a track only if each time has one position, and
the positions move as a storm does or the names of the columns or the file say so.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints
from zicore.data.track import NAUTICAL_MILE, RADII
from zicore.data.units import parse_unit, units_in_name
from zicore.errors import InputError
from zicore.geography.interpolation import on_sphere
from zicore.labels import in_quotes
from zicore.tables.dates import parse_times
from zicore.tables.headers import header_key
from zicore.tables.numbers import try_numbers
from zicore.tables.sheet import Sheet
from zicore.weather import gauges
from zicore.weather.tracks.fixes import (
    FASTEST_KMH,
    FIRST_RADIUS,
    LAT,
    LON,
    RMW,
    TIME,
    WIDTH,
    WIND,
    StormFixes,
    in_km,
    leg_lengths,
    storm_name,
)

# IBTrACS's sources in order of preference, with the minutes over which each averages its wind.
_AGENCIES = {"usa": 1, "tokyo": 10, "reunion": 10, "bom": 10, "nadi": 10, "wellington": 10}
_AGENCIES |= {"newdelhi": 3, "hko": 10, "kma": 10, "cma": 2, "neumann": 10}
_AGENCIES |= {"ds824": 1, "td9636": 1, "td9635": 1, "mlc": 1}
_OF_USA = ("hurdat_atl", "hurdat_epa", "atcf", "cphc")  # as WMO_AGENCY names them
_OF_BASINS = {"WP": 10, "SP": 10, "SI": 10, "NI": 3}  # the minutes of the WMO's agency there
_STORM_IDS = ("storm_id", "sid", "track_id", "atcf_id", "storm", "event_id")
_NAMES = ("name", "storm_name", "hurricane", "typhoon", "cyclone", "event", "event_name")
_TIMES = ("iso_time", "datetime", "timestamp", "valid_time", "time_utc", "dtg", "valid")
_ZONES = ("timezone", "time_zone", "tz")
_PEAK_WIND = r"v_?max|max(imum)?_?(sustained_?)?wind(_?speed)?|peak_?wind|msw|intensity"
_ANY_WIND = rf"{_PEAK_WIND}|(sustained_?)?wind(_?speed)?"
_OF_READINGS = re.compile(
    r"(station|gauge|site|sensor|buoy|ship|platform)(_?(id|name|number))?|typetext|mag"
)
_SIZES = {"rmw": RMW, "rmax": RMW} | {name: FIRST_RADIUS + at for at, name in enumerate(RADII)}
_LENGTHS = {"km": 1.0, "nm": NAUTICAL_MILE, "nmi": NAUTICAL_MILE, "mi": 1.609344}
_MOST = 0.7  # of a track's legs, so that a slip of the pen does not make it readings
_LEAST_FIXES, _LEAST_HOURS, _LEAST_KM = 4, 0.5, 30


def read_track_table(table: pd.DataFrame, name: str) -> list[StormFixes]:
    """The storms of a table. None, if it is not of tracks."""
    sheet = Sheet(table, name)
    if sheet.has("iso_time") and any(sheet.has(f"{each}_wind") for each in (*_AGENCIES, "wmo")):
        return list(_read_ibtracs(sheet))
    return _read_plain(sheet)


def _by_storm(sheet: Sheet, times: Floats) -> dict[str, Ints]:
    """Each storm's rows, by its id, or else by its name and year."""
    keys = sheet.text(*_STORM_IDS)
    if keys.isna().all():
        keys = sheet.text(*_NAMES).fillna("").str.strip("'").str.title()
        years = sheet.ids("season").fillna(pd.Series(_years(keys, times), keys.index, "str"))
        keys = (keys + "-" + years).where(keys != "", "track")
    groups = keys.groupby(keys.to_numpy(), sort=False).indices
    return {str(key): rows for key, rows in groups.items()}


def _years(names: pd.Series, times: Floats) -> np.ndarray:
    """The year in which each row's storm began. A name that rests for a month is another storm."""
    rows = pd.DataFrame({"name": names.to_numpy(), "time": times}).sort_values(["name", "time"])
    is_first = ~(rows.groupby("name")["time"].diff() < 30 * 86_400)
    began = rows["time"].where(is_first).ffill().sort_index().to_numpy()
    return began.astype("datetime64[s]").astype("datetime64[Y]").astype(str)


def _seconds(sheet: Sheet) -> pd.Series:
    """From one column, from a date and a time of day, or from a year, month, day and hour."""
    cells = sheet.column(*_TIMES, "date", "time")
    clock = sheet.text("time", "hour", "hhmm").str.replace(r"\.0$", "", regex=True)
    clock = clock.str.replace(r"^(\d\d?)$", r"\1:00", regex=True)
    clock = clock.str.replace(r"^(\d\d?)(\d\d)$", r"\1:\2", regex=True)
    if not any(map(sheet.has, _TIMES)) and clock.notna().any():
        if sheet.has("date"):
            cells = (sheet.text("date").str.removesuffix(" 00:00:00") + " " + clock).rename("date")
        elif sheet.has("year", "month", "day"):
            day = sheet.ids("year") + "-" + sheet.ids("month") + "-" + sheet.ids("day")
            cells = (day + " " + clock).rename("day")
    times = parse_times(cells, sheet.name)
    return (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _fixes(sheet: Sheet, lon: pd.Series, lat: pd.Series) -> Floats:
    rows = np.zeros((len(sheet), WIDTH))
    rows[:, TIME], rows[:, LON], rows[:, LAT] = _seconds(sheet), lon, lat
    return rows


def _require_whole(sheet: Sheet, rows: Floats) -> None:
    if (unnamed := sheet.text(*_STORM_IDS).isna()).any() and not unnamed.all():
        sheet.refuse(_STORM_IDS, unnamed, "is blank", "Give every row its storm.")
    if (blank := ~np.isfinite(rows[:, [TIME, LON, LAT]]).all(axis=1)).any():
        raise InputError(
            f"Data row {sheet.table.index[blank][0] + 1} of {sheet.name} has no time or no "
            "position. Fill it in or remove it. If the file was cut short, download it again."
        )


def _read_ibtracs(sheet: Sheet) -> Iterator[StormFixes]:
    """A storm has one agency's winds throughout, since agencies differ widely."""
    sheet.require("a table of IBTrACS", ("sid", "name"), ("lon", "usa_lon"), ("lat", "usa_lat"))
    if len(sheet) and pd.isna(sheet.text("iso_time").iloc[0]):  # the row of units
        sheet = sheet.rows(sheet.table.index[1:])
    rows = _fixes(sheet, sheet.numbers("lon", "usa_lon"), sheet.numbers("lat", "usa_lat"))
    _require_whole(sheet, rows)
    sources = [each for each in (*_AGENCIES, "wmo") if sheet.has(f"{each}_wind")]
    winds = np.array([sheet.numbers(f"{each}_wind") for each in sources])
    winds[~(winds > 0)] = np.nan
    sizes = {
        each: in_km(np.transpose([sheet.numbers(f"{each}_{size}") for size in ("rmw", *RADII)]))
        for each in sources
        if sheet.has(f"{each}_rmw") or sheet.has(f"{each}_{RADII[0]}")
    }
    names, ids, kinds, agencies, basins = (
        sheet.text(column).fillna("").to_numpy(object)
        for column in ("name", "usa_atcf_id", "track_type", "wmo_agency", "basin")
    )
    for key, own in _by_storm(sheet, rows[:, TIME]).items():
        hours = [np.ptp(t) if (t := rows[own, TIME][w > 0]).size else 0 for w in winds[:, own]]
        at = next(at for at, each in enumerate(hours) if each >= max(hours) / 2)
        source, fixes = sources[at], rows[own]
        fixes[:, WIND] = winds[at, own]
        fixes[:, RMW:] = sizes[source][own] if source in sizes else 0
        agency = next(filter(None, agencies[own]), "") if source == "wmo" else source
        minutes = 1 if agency in _OF_USA else _AGENCIES.get(agency)
        if not minutes and sheet.has("basin"):  # where NA, the North Atlantic, reads as a blank
            minutes = _OF_BASINS.get(basins[own[np.nan_to_num(fixes[:, WIND]).argmax()]], 1)
        storm = StormFixes(
            file=sheet.name,
            name=key,
            id=key,
            storm_name=storm_name(names[own[0]]),
            aliases=tuple(set(ids[own]) - {""}),
            rows=fixes,
            units="kt",
            averaging_minutes=minutes or 1,
            is_unlikely="spur" in kinds[own[0]].lower(),
            selection=f"The winds of {key} in {sheet.name} are those of {source.upper()}_WIND.",
        )
        fault = (
            f"{sheet.name} does not say over how many minutes the WMO_WIND of {key} is averaged. "
            "Keep the column WMO_AGENCY, BASIN or USA_WIND."
        )
        yield storm if minutes else replace(storm, fault=fault)


def _read_plain(sheet: Sheet) -> list[StormFixes]:
    headers = list(map(str, sheet.table))
    winds = [h for pattern in (_PEAK_WIND, _ANY_WIND) for h in headers if _is_wind(h, pattern)]
    has_places = any(map(sheet.has, gauges.LON)) and any(map(sheet.has, gauges.LAT))
    if not (winds and has_places and len(sheet)) or any(map(_OF_READINGS.fullmatch, headers)):
        return []
    is_marked = (
        _is_wind(winds[0], _PEAK_WIND)
        or "track" in sheet.name.lower()
        or any(header.startswith(("rmw", "r34", "track")) for header in headers)
    )
    try:
        rows = _fixes(sheet, _degrees(sheet, gauges.LON, "ew"), _degrees(sheet, gauges.LAT, "ns"))
    except InputError:
        if is_marked and _is_one_each(sheet):
            raise
        return []
    placed = np.isfinite(rows[:, [TIME, LON, LAT]]).all(axis=1)
    if placed.sum() < 2:
        return []
    storms = _by_storm(sheet.rows(sheet.table.index[placed]), rows[placed, TIME])
    usable = rows[placed]
    if not _is_track([usable[own] for own in storms.values()], is_marked, sheet.name):
        return []
    _require_whole(sheet, rows)
    zones = sheet.text(*_ZONES)
    if (local := zones.notna() & ~zones.str.upper().isin(("UTC", "GMT", "Z"))).any():
        remedy = "Give times in UTC, or with their offset, as in 2017-08-25 22:00-05:00."
        sheet.refuse(_ZONES, local, "holds {}, which is not UTC,", remedy)
    wind = sheet.numbers(winds[0])
    rows[:, WIND] = wind.where((wind > 0) & ~wind.isin((999, 9_999)))
    _add_sizes(sheet, rows)
    names, units = sheet.text(*_NAMES).fillna("").to_numpy(object), _wind_units(sheet, winds[0])
    minutes = (
        sheet.numbers("averaging_minutes")
        .fillna(10 if "10min" in header_key(winds[0]) else 1)
        .to_numpy()
    )
    is_forecast = sheet.flags("is_forecast").to_numpy() == 1
    return [
        StormFixes(
            file=sheet.name,
            name=key,
            id=key,
            storm_name=names[own[-1]],
            rows=rows[own],
            units=units,
            averaging_minutes=int(minutes[own[0]]),
            is_forecast=bool(is_forecast[own].any()),
            selection=""
            if is_marked and sheet.has("averaging_minutes")
            else f"{sheet.name} was read as a storm's track, with '{winds[0]}' as its peak wind "
            f"over {minutes[own[0]]:g} min. For another period, add a column averaging_minutes. If "
            "its rows are readings at points, add a column station.",
        )
        for key, own in storms.items()
    ]


def _is_one_each(sheet: Sheet) -> bool:
    """Whether most rows have a time of their own, as written."""
    times = sheet.text(*_TIMES, "date").fillna("") + sheet.text("time", "hour").fillna("")
    return times.nunique() > _MOST * len(sheet)


def _is_wind(header: str, pattern: str) -> bool:
    match = re.fullmatch(rf"(?:{pattern})(?P<units>_.+)?", header)
    return bool(
        match and "gust" not in header and (not match["units"] or _speed_in(match["units"]))
    )


def _speed_in(ending: str) -> str | None:
    """The units with which a header ends. After a wind, ms is m/s."""
    units = "m/s" if ending.endswith("_ms") else units_in_name(f"wind{ending}")
    return units if (unit := parse_unit(units)) and unit.kind == "speed" else None


def _wind_units(sheet: Sheet, header: str) -> str | None:
    stated = sheet.text(f"{header}_units", "wind_units", "units", "unit").dropna().unique()
    if len({parse_unit(each) for each in stated}) > 1:
        raise InputError(
            f"The wind of {sheet.name} is in several units: {in_quotes(stated)}. Convert it to one."
        )
    return _speed_in(f"_{header}") or next(iter(stated), None)


def _degrees(sheet: Sheet, names: tuple[str, ...], sides: str) -> pd.Series:
    """Signed degrees, or such as 96.9W. `sides` has the positive letter, then the negative one."""
    cells = sheet.column(*names)
    numbers, is_text = try_numbers(cells, sheet.name)
    if not is_text.any():
        return numbers
    parts = sheet.text(*names).str.lower().str.extract(rf"^(\d+[.,]?\d*)\s*°?\s*([{sides}])$")
    lettered = parts[0].str.replace(",", ".").astype(float) * np.where(parts[1] == sides[0], 1, -1)
    if (bad := lettered.isna() & is_text).any():
        sheet.refuse(
            names, bad, "holds {}, which is not in degrees,", "Write it as -96.9 or 96.9W."
        )
    return numbers.fillna(lettered)


def _add_sizes(sheet: Sheet, rows: Floats) -> None:
    """Columns such as rmw_km and r34_ne_nmi. One with no quadrant, as r34_km, serves all four."""
    for header in map(str, sheet.table):
        if match := re.fullmatch(r"(rmw|rmax|r(?:34|50|64)(?:_[ns][ew])?)(?:_(\w+))?", header):
            if match[2] not in _LENGTHS:
                raise InputError(
                    f"Column '{header}' of {sheet.name} does not state its units, and they are "
                    f"never guessed. Name it {match[1]}_km, {match[1]}_nmi or {match[1]}_mi."
                )
            km = np.fmax(sheet.numbers(header).to_numpy() * _LENGTHS[match[2]], 0)
            rows[:, [at for size, at in _SIZES.items() if size.startswith(match[1])]] = km[:, None]


def _is_track(storms: list[Floats], is_marked: bool, name: str) -> bool:
    """Whether the rows are a storm's positions. A table that could be either is refused."""
    legs, turns = [], []
    for rows in storms:
        rows = np.unique(rows[:, : LAT + 1], axis=0)
        legs.append(leg_lengths(rows))
        moves = np.diff(on_sphere(rows[:, LON], rows[:, LAT]), axis=0)
        turns.append((moves[1:] * moves[:-1]).sum(axis=1) >= 0)
    (km, hours), is_onward = np.concatenate(legs, axis=1), np.concatenate(turns)
    if not km.any() or np.mean(hours > 0) < _MOST:
        return False
    is_paced = np.mean(km <= FASTEST_KMH / 2 * hours) >= _MOST
    if is_marked or not is_paced or km.sum() < _LEAST_KM:
        return is_marked and bool(is_paced or len(km) < _LEAST_FIXES)
    if len(km) >= _LEAST_FIXES - 1 and is_onward.sum() >= _MOST * len(is_onward):
        return True
    if np.median(hours) < _LEAST_HOURS:
        return False
    raise InputError(
        f"{name} has one place at each time, so it could be a storm's track or readings at points. "
        "For a track, name its wind max_wind, as in max_wind_kt. For readings, add a column "
        "station."
    )
