"""NOAA Storm Events, from bulk files and web exports, gathered into episodes: each is a storm."""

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
from zicore.geography.windows import buffer_km, convex_hull
from zicore.labels import listed
from zicore.linking.county_numbers import current_counties, with_missing_counties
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
    is_elsewhere = np.zeros(len(events), bool)
    if rules.state:
        sheet.require(_LAYOUT, ("STATE", "STATE_ABBR"))
        is_elsewhere = events["state"] != state_code(rules.state)
    unwanted = {
        "another event type": ~events["type"].isin([name.title() for name in rules.event_types]),
        "another state": is_elsewhere,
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
    county = current_counties("events", events[["county"]], account)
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


def gather_episodes(
    events: pd.DataFrame, corners: pd.DataFrame | None, rules: Rules, account: Account
) -> pd.DataFrame:
    """One storm for each episode. A window of counties gets its geometry later."""
    events = events.sort_values(list(events.columns), ignore_index=True)
    repeated = events.duplicated("event") & events["event"].notna()
    events = account.remove("events", events, {"repeats an event id": repeated})
    account.count("events", "kept", "gathered into episodes", len(events))
    points = _points(events, corners, account)
    spot = points.drop_duplicates("row").set_index("row").reindex(events.index)
    events["county"] = with_missing_counties("events", events["county"], spot, account)

    events["episode"] = _across_months(events, account)
    by_episode = events.groupby("episode")
    storms = by_episode.agg(
        first_day=("first_day", "min"), last_day=("last_day", "max"), tropical=("tropical", "any")
    )
    storms["counties"] = [tuple(np.unique(codes.dropna())) for _, codes in by_episode["county"]]
    storms["by_county"], storms["by_footprint"] = rules.window == "counties", False
    storms["is_episode"] = True
    storms["footprints"] = [{} for _ in storms.index]
    storms["name"] = _names(events, storms["first_day"])
    storms["geometry"] = None
    if rules.window != "counties":
        points["episode"] = events["episode"][points["row"]].to_numpy()
        storms["geometry"] = _hulls(points, rules.buffer_km)
    return storms.rename_axis("storm_id").reset_index()


def _across_months(events: pd.DataFrame, account: Account) -> pd.Series:
    """NOAA reports by month, and cuts an episode at midnight. The parts take the first one's id."""
    ending, opening = (
        events[events[flag]].dropna(subset="county") for flag in ("closes_month", "opens_month")
    )
    cuts = ending.assign(day=ending["last_day"] + 1).merge(
        opening.assign(day=opening["first_day"]), on=["day", "county"], suffixes=("", "_next")
    )
    first: dict[str, str] = {}
    cuts = cuts.sort_values("day", kind="stable")
    for one, other in zip(cuts["episode"], cuts["episode_next"], strict=True):
        one, other = first.get(one, one), first.get(other, other)
        if one != other:
            first = {part: one if whole == other else whole for part, whole in first.items()}
            first[other] = one
    if first:
        account.note(
            "episodes_joined",
            "NOAA cuts episodes at midnight of a month's end. Those that meet there in one county "
            f"are one storm: {listed(f'{part} with {whole}' for part, whole in first.items())}.",
        )
    return events["episode"].replace(first)


def _points(events: pd.DataFrame, corners: pd.DataFrame | None, account: Account) -> pd.DataFrame:
    """Every usable point, with its event's row. Begin points come first."""
    events = events.rename_axis("row").reset_index()
    parts = [
        events[["row", f"{end}_LON", f"{end}_LAT"]].set_axis(["row", "lon", "lat"], axis=1)
        for end in ("BEGIN", "END")
    ]
    parts = [part[_on_earth(part)] for part in parts]
    if corners is not None:
        unused = {
            "of an event that is not used": ~corners["event"].isin(events["event"].dropna()),
            "no coordinates": ~_on_earth(corners),
        }
        corners = account.remove("locations", corners, unused)
        account.count("locations", "kept", "points of the events' polygons", len(corners))
        bare = (~events["event"].isin(corners["event"])).sum()
        account.count("events", "filled", "no polygon: begin and end points only", bare)
        parts.append(corners.merge(events[["event", "row"]]).drop(columns="event"))
    return pd.concat(parts, ignore_index=True)


def _on_earth(points: pd.DataFrame) -> pd.Series:
    lon, lat = points["lon"], points["lat"]
    return lon.abs().between(1e-9, 180) & lat.abs().between(1e-9, 90)


def _hulls(points: pd.DataFrame, extra_km: float) -> pd.Series:
    hulls = {}
    for episode, spots in points.sort_values(["lon", "lat"]).groupby("episode"):
        hull = convex_hull(spots["lon"].to_numpy(), spots["lat"].to_numpy())
        hulls[episode] = buffer_km(hull, extra_km) if extra_km else hull
    return pd.Series(hulls, dtype=object)


def day_labels(days: pd.Series) -> pd.Series:
    """Such as "4 Aug 2011"."""
    return as_dates(days).dt.strftime("%d %b %Y").str.lstrip("0")


def _names(events: pd.DataFrame, first_day: pd.Series) -> pd.Series:
    """Such as "Flash flood in Queens County and 2 more, 14 Aug 2011": the commonest of each."""
    table = county_table()
    place = events["county"].map(pd.Series(table["name"].to_numpy(), table["fips"].astype(float)))

    def commonest(values: pd.Series) -> pd.Series:
        counts = values.groupby(events["episode"]).value_counts(sort=False).sort_index()
        return counts.groupby(level=0).idxmax().str[1].reindex(first_day.index).astype("str")

    others = place.groupby(events["episode"]).nunique() - 1
    where = (
        " in " + commonest(place) + (" and " + others.astype(str) + " more").where(others > 0, "")
    )
    when = day_labels(first_day)
    return commonest(events["type"]).str.capitalize() + where.fillna("") + ", " + when
