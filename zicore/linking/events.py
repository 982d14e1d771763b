"""NOAA Storm Events: bulk details, locations and web exports."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.data.fields import FIELD_HEADERS
from zicore.errors import InputError
from zicore.geography.boundaries import county_table
from zicore.geography.county_codes import UNDRAWN
from zicore.linking.places import current_counties
from zicore.linking.rules import Rules
from zicore.tables.reading import read_table
from zicore.tables.sheet import Sheet, as_dates, from_compact
from zicore.tables.streaming import opening

EXPORT_CAP = 500
_EXPORT_HEADER = re.compile(rb"EVENT_ID,CZ_NAME_STR,.*,EVENT_NARRATIVE,")
_EXPORT_EVENT = re.compile(r"\d+,.*,\d\d?/\d\d?/\d{4},\d{1,4},")
_NOAA_NAMES = {
    **dict.fromkeys(("VIRGIN ISLANDS", "U.S. VIRGIN ISLANDS", "US VIRGIN ISLANDS"), "VI"),
    **dict.fromkeys(("NORTHERN MARIANA ISLANDS", "NORTHERN MARIANAS"), "MP"),
    **{"PUERTO RICO": "PR", "GUAM": "GU", "AMERICAN SAMOA": "AS"},
}
_LAYOUT = "a Storm Events details file or web export"


def state_code(text: str) -> str:
    """The two letters of a state, from its letters or its name in any case."""
    code = _state_codes().get(text.strip().upper())
    if code is None:
        raise InputError(f"'{text}' is not a US state. Give its two letters, such as TX.")
    return code


def _state_codes() -> dict[str, str]:
    states = county_table().drop_duplicates("state")
    spellings = (states["state"], states["state_name"].str.upper())
    return _NOAA_NAMES | {
        key: code for keys in spellings for key, code in zip(keys, states["state"], strict=True)
    }


def open_events(path: Path, account: Account) -> Sheet:
    """Any file of storms. A web export is mended if its narratives break its rows."""
    try:
        return Sheet.read(path, account, expected=FIELD_HEADERS)
    except InputError:
        if not _EXPORT_HEADER.match(opening(path)):
            raise
    # The narratives come last and are not needed, so an event's first line holds all that is.
    header, *lines = opening(path, -1).decode(errors="replace").split("\n")
    width = header.split(",").index("EVENT_NARRATIVE")
    mended = io.StringIO()
    for line in (header, *filter(_EXPORT_EVENT.match, lines)):
        csv.writer(mended).writerow(next(csv.reader([line.replace("\r", "")]))[:width])
    account.note(
        "ragged_export",
        f"Narratives break the rows of {path.name}, so each event was read from its first line.",
    )
    return Sheet(read_table(path, account, content=mended.getvalue().encode()), path.name)


def read_events(sheet: Sheet, rules: Rules, account: Account) -> pd.DataFrame:
    """The events of the chosen types and state."""
    sheet.require(_LAYOUT, "EPISODE_ID", "EVENT_ID", "EVENT_TYPE")
    if len(sheet) == EXPORT_CAP and sheet.has("CZ_NAME_STR"):
        account.warn(
            "export_capped",
            f"{sheet.name} has exactly {EXPORT_CAP} events, where NOAA's search page stops, so "
            "later ones are probably missing. Export shorter periods, or use the bulk files.",
        )
    account.count("events", "read", "rows of details files and web exports", len(sheet))
    events = pd.DataFrame(
        {
            "episode": sheet.ids("EPISODE_ID"),
            "event": sheet.ids("EVENT_ID"),
            "type": sheet.text("EVENT_TYPE").str.title(),
            "state": sheet.text("STATE_ABBR", "STATE").str.upper().map(_state_codes()),
        }
    )
    if rules.state:
        sheet.require(_LAYOUT, ("STATE", "STATE_ABBR"))
    unwanted = {
        "another event type": ~events["type"].isin([name.title() for name in rules.event_types]),
        "another state": (events["state"] != state_code(rules.state))
        if rules.state
        else np.zeros(len(events), bool),
        "no episode id": events["episode"].isna(),
    }
    events = account.remove("events", events, unwanted)
    sheet = sheet.rows(events.index)
    if not sheet.has("FLOOD_CAUSE") and not rules.keep_tropical:
        account.warn(
            "no_flood_cause",
            f"{sheet.name} has no FLOOD_CAUSE column, so its tropical episodes stay in. "
            "Use NOAA's file with all its columns.",
        )
    events = events.assign(
        first_day=_day(sheet, "BEGIN"),
        last_day=_day(sheet, "END"),
        opens_month=_minute(sheet, "BEGIN") <= 1,
        closes_month=_minute(sheet, "END") >= 2359,
        tropical=sheet.text("FLOOD_CAUSE").str.contains("tropical", case=False),
        county=_county(sheet, events["state"]),
        **{name: sheet.numbers(name) for name in ("BEGIN_LON", "BEGIN_LAT", "END_LON", "END_LAT")},
    )
    events["opens_month"] &= as_dates(events["first_day"]).dt.is_month_start
    events["closes_month"] &= as_dates(events["last_day"]).dt.is_month_end
    unplaced = pd.Series(np.nan, events.index)
    county = current_counties("events", events["county"], unplaced, unplaced, account)
    events["county"] = county.mask(county.isin(list(map(int, UNDRAWN))))
    undated = {
        "no dates": events["first_day"].isna() | events["last_day"].isna(),
        "ends before it begins": events["last_day"] < events["first_day"],
    }
    return account.remove("events", events, undated)


def _day(sheet: Sheet, end: str) -> pd.Series:
    """The numeric columns come first: the bulk files' date text has a two-digit year."""
    if sheet.has(f"{end}_YEARMONTH", f"{end}_DAY"):
        month, day = (sheet.numbers(f"{end}_{part}", whole=True) for part in ("YEARMONTH", "DAY"))
        return from_compact(100 * month + day)
    sheet.require(_LAYOUT, (f"{end}_DATE", f"{end}_DATE_TIME"))
    return sheet.days(f"{end}_DATE", f"{end}_DATE_TIME", month_first=True)


def _minute(sheet: Sheet, end: str) -> pd.Series:
    """The time of day as HHMM, or NaN."""
    text = sheet.text(f"{end}_TIME", f"{end}_DATE_TIME")
    parts = text.str.extract(r"(?:^|[ T])(\d{0,2}?):?(\d\d|^\d)(?::\d\d)?(?:\.0)?$")
    return 100 * parts[0].replace("", "0").astype(float) + parts[1].astype(float)


def _county(sheet: Sheet, state: pd.Series) -> pd.Series:
    """CZ_FIPS numbers a county only where CZ_TYPE is C. Otherwise it is a forecast zone."""
    states = county_table().drop_duplicates("state").set_index("state")["fips"].str[:2].astype(int)
    fips = 1000 * state.map(states).astype(float) + sheet.numbers("CZ_FIPS")
    return fips.where(sheet.text("CZ_TYPE").str.upper() == "C")


def read_locations(sheet: Sheet, account: Account) -> pd.DataFrame:
    """The corners of each event's polygon."""
    sheet.require("a Storm Events locations file", "EVENT_ID", ("LATITUDE", "LAT"))
    account.count("locations", "read", "rows of locations files", len(sheet))
    return pd.DataFrame(
        {
            "event": sheet.ids("EVENT_ID"),
            "lon": sheet.numbers("LONGITUDE", "LON"),
            "lat": sheet.numbers("LATITUDE", "LAT"),
        }
    )
