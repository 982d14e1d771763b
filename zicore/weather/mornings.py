"""Gauges that are read in the morning, and so book most of a day's rain on the next date."""

import numpy as np
import pandas as pd

from zicore.arrays import Bools
from zicore.data.account import Account
from zicore.labels import counted, listed
from zicore.tables.sheet import Sheet

NOON = 1200
VOLUNTEERS = r"(GHCND:)?(US1|CA1|RQ1|VQ1|BF1)"  # CoCoRaHS, whose gauges are read at about 7 am


def stated_hours(flags: pd.Series, sheet: Sheet) -> pd.Series:
    """The time as HHMM: from flags such as ",,7,0700", where it comes fourth, or from a column."""
    own = sheet.text("OBS_TIME", "TIME_OF_OBSERVATION", "OBSERVATION_TIME", "TOBS_TIME")
    text = flags.str.extract(r"^(?:[^,]*,){3}\s*(\d{3,4})\s*$")[0].fillna(own)
    parts = text.str.extract(r"(?i)^(\d\d?):?(\d\d)(?::\d\d|\.0)? ?([ap]m)?$")
    hour, half = parts[0].astype(float), parts[2].str.lower()
    hour = hour.where(half.isna(), hour % 12 + 12 * (half == "pm"))
    return 100 * hour + parts[1].astype(float)


def read_before_noon(station: pd.Series, hour: pd.Series) -> Bools:
    """Which readings are mostly of the day before. One with no time has its station's usual."""
    usual = hour.groupby(station.to_numpy()).transform("median")
    return hour.fillna(usual).between(0, NOON, inclusive="neither").to_numpy()


def note_moved(station: pd.Series, account: Account) -> None:
    """Say whose readings were moved."""
    if len(moved := sorted(station.unique())):
        account.note(
            "morning_gauges",
            f"The rain of {counted(len(moved), 'gauge')} read before noon ({listed(moved)}) fell "
            "mostly on the day before, and counts for that day.",
        )


def untimed_volunteers(station: pd.Series, hour: pd.Series) -> Bools:
    """Readings that state no time, but that their network takes in the morning."""
    return (hour.isna() & station.str.match(VOLUNTEERS, case=False)).to_numpy(bool)


def wetter_after(readings: pd.DataFrame, first: float, last: float) -> list[str]:
    """These gauges, if they booked more on the morning after some days than on those days."""
    readings = readings[readings["day"].between(first, last + 1)]
    is_after = readings["day"].to_numpy() > last
    values = np.nan_to_num(readings["value"].to_numpy())
    is_late = values[is_after].sum() > values[~is_after].sum()
    return sorted(readings["station"][is_after].unique()) if is_late else []
