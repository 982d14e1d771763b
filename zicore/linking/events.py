"""NOAA Storm Events: bulk details, locations and web exports, gathered into episodes."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.errors import InputError
from zicore.geography.boundaries import county_table
from zicore.geography.windows import buffer_km, convex_hull
from zicore.linking.places import counties_at
from zicore.linking.rules import Rules
from zicore.tables.reading import read_table
from zicore.tables.sheet import Sheet, as_dates, from_compact
from zicore.tables.streaming import opening

EXPORT_CAP = 500
_EXPORT_HEADER = re.compile(rb"EVENT_ID,CZ_NAME_STR,.*,EVENT_NARRATIVE,")
_EXPORT_EVENT = re.compile(r"\d+,.*,\d\d?/\d\d?/\d{4},\d{1,4},")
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
    return {
        key: code for keys in spellings for key, code in zip(keys, states["state"], strict=True)
    }


def open_events(path: Path, account: Account) -> Sheet:
    """Any file of storms. A web export is mended if its narratives break its rows."""
    try:
        return Sheet.read(path)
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
    return Sheet(read_table(path, content=mended.getvalue().encode()), path.name)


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
        tropical=sheet.text("FLOOD_CAUSE").str.contains("tropical", case=False),
        county=_county(sheet, events["state"]),
        **{name: sheet.numbers(name) for name in ("BEGIN_LON", "BEGIN_LAT", "END_LON", "END_LAT")},
    )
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
    lost = events["county"].isna() & spot["lon"].notna()
    if lost.any():
        lon, lat = spot["lon"][lost], spot["lat"][lost]
        events.loc[lost, "county"] = counties_at("events", lon, lat, account)

    by_episode = events.groupby("episode")
    storms = by_episode.agg(
        first_day=("first_day", "min"), last_day=("last_day", "max"), tropical=("tropical", "any")
    )
    storms["counties"] = [tuple(np.unique(codes.dropna())) for _, codes in by_episode["county"]]
    storms["by_county"] = rules.window == "counties"
    storms["name"] = _names(events, storms["first_day"])
    storms["geometry"] = None
    if rules.window != "counties":
        points["episode"] = events["episode"][points["row"]].to_numpy()
        storms["geometry"] = _hulls(points, rules.buffer_km)
    return storms.rename_axis("storm_id").reset_index()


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
    for episode, own in points.sort_values(["lon", "lat"]).groupby("episode"):
        hull = convex_hull(own["lon"].to_numpy(), own["lat"].to_numpy())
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
