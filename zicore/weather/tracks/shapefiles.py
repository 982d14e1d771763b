"""The points of the US National Hurricane Center's shapefiles: a forecast, or a best track."""

import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from zicore.errors import InputError
from zicore.tables.sheet import Sheet
from zicore.weather.tracks.fixes import LAT, LON, TIME, WIDTH, WIND, StormFixes, storm_name

_HOURS_BEHIND = {"UTC": 0, "GMT": 0, "CVT": 1, "AST": 4, "EDT": 4, "EST": 5, "CDT": 5, "CST": 6}
_HOURS_BEHIND |= {"MDT": 6, "MST": 7, "PDT": 7, "PST": 8, "HST": 10}


def cone_fault(table: pd.DataFrame, name: str) -> str:
    """Why these polygons cannot be read, if they are an advisory's cone."""
    if not Sheet(table, name).has("ADVISNUM", "FCSTPRD"):
        return ""
    return (
        f"{name} is the cone in which the storm's centre may pass, and no swath of wind. Give the "
        "advisory's whole zip, or its file of points, whose name ends in _pts."
    )


def read_track_points(table: pd.DataFrame, name: str) -> list[StormFixes]:
    """The storm of these points, which have `lon` and `lat`. None, if they are not NHC's."""
    sheet = Sheet(table, name)
    is_forecast = sheet.has("ADVDATE", "VALIDTIME", "MAXWIND")
    if not (is_forecast or sheet.has("DTG", "INTENSITY", "STORMNUM")):
        return []
    try:
        if is_forecast:
            times = _valid_times(sheet)
        else:
            times = [datetime.strptime(stamp, "%Y%m%d%H") for stamp in sheet.ids("DTG")]
        number = int(sheet.numbers("STORMNUM").iloc[-1])
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"The times or the storm's number in {name} cannot be read. Download it again."
        ) from error
    rows, wind = np.zeros((len(table), WIDTH)), sheet.numbers("MAXWIND", "INTENSITY")
    rows[:, TIME] = np.array(times, "datetime64[s]").astype(float)
    rows[:, [LON, LAT]], rows[:, WIND] = table[["lon", "lat"]], wind.where(wind.between(1, 998))
    key = f"{sheet.text('BASIN').fillna('').iloc[-1].upper()}{number:02d}{times[0].year}"
    title = ["", *" ".join(sheet.text("STORMNAME").dropna()).split()][-1]
    storm = {"name": key, "id": key, "storm_name": storm_name(title)}
    return [StormFixes(file=name, rows=rows, units="kt", is_forecast=is_forecast, **storm)]  # type: ignore[arg-type]


def _valid_times(sheet: Sheet) -> list[datetime]:
    """VALIDTIME is a day of the month and a time, as 24/0600, near the advisory's date.

    The first point is where the storm was when the advisory was issued, some hours after that.
    """
    issued = _issued(sheet.text("ADVDATE").iloc[0])
    days = {(day := issued + timedelta(ahead)).day: day for ahead in range(-2, 12)}
    times = []
    for text in sheet.text("VALIDTIME"):
        of_month, clock = str(text).split("/")
        time = days[int(of_month)].replace(hour=int(clock[:2]), minute=int(clock[2:]))
        times.append(max(time, issued))
    return times


def _issued(text: str) -> datetime:
    """In UTC, from "400 AM CDT Thu Aug 24 2017" or, in older files, "080912/0900"."""
    if match := re.fullmatch(r"(\d{3,4}) ([AP]M) (\w+) \w+ (.+)", text.upper()):
        clock, half, zone, day = match.groups()
        local = datetime.strptime(f"{clock:0>4} {half} {day}", "%I%M %p %b %d %Y")
        return local + timedelta(hours=_HOURS_BEHIND[zone])
    return datetime.strptime(text, "%y%m%d/%H%M")
