"""GHCN-Daily as a table with a column for each element, which does not state its units."""

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.data.units import Units
from zicore.errors import InputError
from zicore.tables.sheet import Sheet
from zicore.tables.values import describe_rows
from zicore.weather import mornings
from zicore.weather.gauges import ELEMENTS, IMPOSSIBLE
from zicore.weather.nodata import undeclared
from zicore.weather.stations import FAILED_CHECK, station_ids

MISSING = -9999
SCALES: dict[Units, dict[str, float]] = {
    "standard": {"PRCP": 25.4, "WSF2": 0.44704},
    "metric": {"PRCP": 1.0, "WSF2": 1.0},
    "tenths": {"PRCP": 0.1, "WSF2": 0.1},
}


_UNIT_CHOICES = "standard (inches and mph), metric (mm and m/s) or tenths (of mm and m/s)"


def read_daily_table(sheet: Sheet, units: Units | None, account: Account) -> pd.DataFrame:
    """Climate Data Online and the "access" files: a column for each element."""
    sheet.require("a table of daily weather", "STATION", "DATE", tuple(ELEMENTS))
    if sheet.text("DATE").str.fullmatch(r"\d{4}(-?\d\d)?").any():
        raise InputError(
            f"{sheet.name} is a monthly or yearly summary: its DATE has no day. Use the daily "
            "summaries (GHCN-Daily)."
        )
    if units is None:
        raise InputError(
            f"{sheet.name} does not state its units, and NOAA writes this layout in three. Give "
            f"--weather-units: {_UNIT_CHOICES}."
        )
    where = pd.DataFrame({"station": station_ids(sheet), "day": sheet.days("DATE")})
    parts = []
    for element in filter(sheet.has, ELEMENTS):
        stated = sheet.numbers(element).replace(MISSING, np.nan)
        flags = sheet.text(f"{element}_ATTRIBUTES")
        flagged, value = flags.str.match(FAILED_CHECK), stated * SCALES[units][element]
        is_code = _codes(stated, value, element)
        if is_code.any():
            account.warn(
                "missing_marker",
                f"{element} in {sheet.name} holds {stated[is_code].iloc[0]:g} in "
                f"{describe_rows(stated, is_code)}, far from its other values. That marks a "
                "missing reading, and was left out. Supply the real values if you have them.",
            )
        stated, value = stated.mask(is_code), value.mask(is_code)
        hour = mornings.stated_hours(flags, sheet)
        if misfit := _misfit(stated[~flagged].dropna(), element, units):
            raise InputError(
                f"{element} in {sheet.name} cannot be in {units} units: {misfit}. Choose another "
                f"of {_UNIT_CHOICES}."
            )
        parts.append(
            where.assign(element=element, value=value, flagged=flagged, hour=hour)[value.notna()]
        )
    return pd.concat(parts)


def _codes(stated: pd.Series, value: pd.Series, element: str) -> pd.Series:
    """Runs of nines that stand alone. 999 tenths of a mm is an ordinary day's rain."""
    numbers = stated.to_numpy()
    return (value.abs() > IMPOSSIBLE[element] / 4) & undeclared(numbers, numbers)


def _misfit(stated: pd.Series, element: str, units: Units) -> str | None:
    """Why the stated units must be wrong, where the values show it."""
    if units == "tenths" and (stated % 1).any():
        return "tenths are whole numbers, and it has decimals"
    # A few impossible values are faults of the station: exports can come without their flags.
    values = stated * SCALES[units][element]
    if (values > IMPOSSIBLE[element]).mean() > 0.01:
        unit = "mm in a day" if element == "PRCP" else "m/s"
        return f"its values would reach {values.max():,.0f} {unit}"
    if units != "tenths" and stated.nunique() > 20 and not (stated % 1).any():
        return "all its values are whole numbers, as tenths are"
    if units == "metric" and element == "PRCP" and 0 < stated[stated > 0].min() < 0.1:
        return "it has hundredths, as inches do"
    return None
