"""The storms of a build and their windows, from Storm Events files and users' own catalogues."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from zicore.data.account import Account
from zicore.errors import InputError
from zicore.geography.boundaries import counties, county_table
from zicore.geography.windows import NO_AREA, THIN_BUFFER_KM, buffer_km
from zicore.labels import listed
from zicore.linking.catalogue import footprint_columns, read_catalogue
from zicore.linking.input_files import Locate, beside
from zicore.linking.rules import Rules
from zicore.linking.storm_events import gather_episodes, open_events, read_events, read_locations
from zicore.progress import Progress
from zicore.tables.sheet import day_number


def read_storms(
    paths: Sequence[Path],
    rules: Rules,
    account: Account,
    progress: Progress,
    locate: Locate = beside,
) -> pd.DataFrame:
    """The chosen storms in order of start, in the form that `matching` describes."""
    events, corners, catalogues = [], [], []
    types: set[str] = set()
    for done, path in enumerate(paths):
        progress("Reading storms", done, len(paths))
        sheet = open_events(path, account)
        if sheet.has("LOCATION_INDEX"):
            corners.append(read_locations(sheet, account))
        elif sheet.has("EVENT_TYPE") and not (
            footprint_columns(sheet) or any(map(sheet.has, ("storm_id", "counties", "geometry")))
        ):
            events.append(read_events(sheet, rules, account))
            types.update(sheet.text("EVENT_TYPE").dropna().unique())
        else:
            catalogues.append(read_catalogue(sheet, path, rules, account, locate))
    if corners and not events:
        raise InputError(
            "A Storm Events locations file has no days or event types. Pass the details file of "
            "the same year with it."
        )
    parts = catalogues
    if any(len(part) for part in events):
        polygons = pd.concat(corners, ignore_index=True) if corners else None
        parts = [gather_episodes(pd.concat(events), polygons, rules, account), *catalogues]
    if not parts:
        raise InputError(
            f"The files hold no usable event of type {' or '.join(rules.event_types)} (removed: "
            f"{account.removals('events')}). Their types are {listed(sorted(types)) or 'blank'}. "
            "Use other files, or set --event-types or --state."
        )
    storms = pd.concat(parts, ignore_index=True)
    if "observed" in storms:
        storms["observed"] = storms["observed"].ne(False)
    if (twice := storms["storm_id"].duplicated()).any():
        raise InputError(
            f"The storm_id {listed(storms['storm_id'][twice].unique())} occurs more than once in "
            "the events. Give each storm one row."
        )
    return _select(storms, rules, account)


def _select(storms: pd.DataFrame, rules: Rules, account: Account) -> pd.DataFrame:
    account.count("storms", "read", "episodes and catalogue rows", len(storms))
    earliest = day_number(rules.start) if rules.start else -np.inf
    latest = day_number(rules.end) if rules.end else np.inf
    known = set(county_table()["fips"].astype(int))
    no_county = storms["counties"].map(known.isdisjoint).astype(bool)
    unwanted = {
        "starts outside the period": ~storms["first_day"].between(earliest, latest),
        "an event has a tropical cause": storms.pop("tropical") & (not rules.keep_tropical),
        "no known county": storms["by_county"] & no_county,
        "no event has coordinates": ~storms["by_county"]
        & ~storms["by_footprint"]
        & storms["geometry"].isna(),
    }
    storms = account.remove("storms", storms, unwanted)
    if storms.empty:
        raise InputError(
            f"No storm is left (removed: {account.removals('storms')}). Check the period, the "
            "window and the events files."
        )
    storms = storms.sort_values(["first_day", "storm_id"], ignore_index=True)
    windows = storms["geometry"].to_numpy(object, copy=True, na_value=None)
    thin = shapely.area(windows) <= NO_AREA
    windows[thin] = [buffer_km(window, THIN_BUFFER_KM) for window in windows[thin]]
    rule = f"a window with no area: a buffer of {THIN_BUFFER_KM:g} km"
    account.count("storms", "filled", rule, thin.sum())
    return storms.assign(geometry=windows)


def with_county_shapes(storms: pd.DataFrame) -> pd.DataFrame:
    """Give each window of counties its outline."""
    codes = {f"{code:05.0f}" for fips in storms["counties"][storms["by_county"]] for code in fips}
    if not codes:
        return storms
    table = counties(codes)
    shapes = dict(zip(table["fips"].astype(int), table["geometry"], strict=True))

    @cache
    def outline(fips: tuple[int, ...]) -> shapely.Geometry:
        return shapely.union_all([shapes[code] for code in fips if code in shapes])

    windows = [
        outline(storm.counties) if storm.by_county else storm.geometry
        for storm in storms.itertuples()
    ]
    return storms.assign(geometry=windows)
