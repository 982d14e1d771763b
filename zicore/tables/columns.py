"""Column names: their one spelling, and the other names that people give a storm set's fields."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd

from zicore.errors import InputError
from zicore.labels import in_quotes

_STORM = ("storm", "event_id", "event", "episode_id", "cat_id", "cat_code", "storm_name")
_PLACE = {
    "lon": ("longitude", "lng", "long"),
    "lat": ("latitude",),
    "county": ("county_fips", "fips", "fips_code", "county_code", "county_name", "parish"),
    "state": ("state_code", "state_abbr", "state_name", "state_fips"),
    "region": ("region_id", "region_name"),
}
OTHER_NAMES: dict[str, dict[str, tuple[str, ...]]] = {
    "storms": {
        "storm_id": (*_STORM[:-1], "id", "storm_name"),
        "name": ("storm_name", "event_name"),
        "start": ("start_date", "begin_date", "begin", "date"),
        "end": ("end_date",),
        "geometry": ("wkt", "geom", "footprint"),
        "observed": (),
    },
    "exposure": {"storm_id": _STORM, **_PLACE, "weight": ()},
    "claims": {
        "storm_id": _STORM,
        **_PLACE,
        "count": (
            *("claims", "n_claims", "claim_count", "claims_count", "num_claims", "counts"),
            *("number_of_claims", "no_of_claims", "total_claims"),
        ),
    },
}


def column_name(header: object) -> str:
    """A header as a formula can use it: "Rain (mm)" is `rain_mm`, and "2nd floor" `x2nd_floor`."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(header)).lower())
    name = "_".join(words)
    return f"x{name}" if name[:1].isdigit() else name


def column_names(headers: Iterable[object], where: str) -> list[str]:
    """The name of each column. One with no header is named for its place."""
    names = [column_name(header) or f"column_{at}" for at, header in enumerate(headers, 1)]
    if repeated := sorted(name for name, times in Counter(names).items() if times > 1):
        raise InputError(
            f"The header of {where} has {in_quotes(repeated)} more than once, ignoring letter case "
            "and punctuation. Rename or remove the extra columns."
        )
    return names


def header_key(header: object) -> str:
    """The same for dateOfLoss, dateofloss and "Date of loss"."""
    return column_name(header).replace("_", "")


def match_columns(role: str, columns: Iterable[str]) -> dict[str, str]:
    """For each field of the storms, exposure or claims table, the column that seems to hold it."""
    free = {column.replace("_", ""): column for column in columns}
    match = {}
    for field, others in OTHER_NAMES[role].items():
        keys = (name.replace("_", "") for name in (field, *others))
        if (key := next((key for key in keys if key in free), None)) is not None:
            match[field] = free.pop(key)
    return match


def rename_columns(role: str, table: pd.DataFrame, match: Mapping[str, str]) -> pd.DataFrame:
    """The table with each matched column under its field's name."""
    chosen = list(match.values())
    if twice := sorted({column for column in chosen if chosen.count(column) > 1}):
        raise InputError(
            f"Column {in_quotes(twice)} of the {role} table is matched to two fields. "
            "Choose it once."
        )
    unmatched = {field: f"{field}_column" for field in OTHER_NAMES[role]}
    return table.rename(columns=unmatched | {column: field for field, column in match.items()})
