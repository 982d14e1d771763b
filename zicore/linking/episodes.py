"""Storm Events gathered into episodes, each of which is a storm."""

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.geography.boundaries import county_table
from zicore.geography.windows import buffer_km, convex_hull
from zicore.labels import listed
from zicore.linking.places import counties_at
from zicore.linking.rules import Rules
from zicore.tables.sheet import as_dates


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
    for one, other in cuts.sort_values("day", kind="stable")[
        ["episode", "episode_next"]
    ].to_numpy():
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
