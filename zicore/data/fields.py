"""The fields of a storm set's tables, and the other names that people give them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.headers import header_key
from zicore.tables.reading import read_table
from zicore.tables.sheet import day_numbers

ZIP_NAMES = (
    *("zip_code", "zip5", "zip_cd", "postal_code", "postcode", "postal", "zcta", "zcta5"),
    *("reported_zip_code", "property_zip", "risk_zip", "loss_zip"),
)
TERM = ("inception", "expiry")
CANCELLED = "cancellation_date"
POLICY_DATES = (*TERM, CANCELLED)
LOSS_DATE = "date_of_loss"
_STORM = ("storm", "event_id", "event", "episode_id", "cat_id", "cat_code", "storm_name")
_PLACE = {
    "lon": ("longitude", "lng", "long"),
    "lat": ("latitude",),
    "county": ("county_fips", "fips", "fips_code", "county_code", "county_name", "parish"),
    "state": ("state_code", "state_abbr", "state_name", "state_fips"),
    "region": ("region_id", "region_name"),
    "zip": ZIP_NAMES,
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
    "exposure": {
        "storm_id": _STORM,
        **_PLACE,
        "weight": (),
        "inception": ("effective_date", "policy_effective_date", "inception_date", "policy_start"),
        "expiry": (
            *("expiry_date", "expiration", "expiration_date", "policy_expiration_date"),
            *("policy_termination_date", "policy_end"),
        ),
        CANCELLED: (),
    },
    "claims": {
        "storm_id": _STORM,
        **_PLACE,
        "count": (
            *("claims", "n_claims", "claim_count", "claims_count", "num_claims", "counts"),
            *("number_of_claims", "no_of_claims", "total_claims"),
        ),
    },
}
# A saved set's rows are final, so its dates of policies are ordinary columns.
OTHER_NAMES["saved exposure"] = {
    field: names for field, names in OTHER_NAMES["exposure"].items() if field not in POLICY_DATES
}
OTHER_NAMES["saved claims"] = OTHER_NAMES["claims"]
# A build or a forecast also works out ages, and gives dated claims to storms.
OTHER_NAMES["homes"] = OTHER_NAMES["exposure"] | {
    "year_built": ("construction_year", "year_of_construction", "yr_built", "build_year")
}
OTHER_NAMES["dated claims"] = OTHER_NAMES["claims"] | {
    LOSS_DATE: (
        "loss_date",
        "dol",
        "loss_dt",
        "occurrence_date",
        "accident_date",
        "event_date",
        "date",
    )
}
NUMBERED = "(id|n[or]|num|nbr|number|ref|reference|key|code)"
_RISKS = "(risks|buildings|bldgs|homes|houses|dwellings|policies|properties|locations|structures)"
_OF_POLICY = "(policy|pol|policyperiod|loc|location|term|cover|coverage|contract|risk|insurance)"
_DATE = "(date|dte?)"


def _dated(sure: str, vague: str) -> str:
    """Names of a policy's date. A vague word, such as "start", must say that it is a policy's."""
    return f"{_OF_POLICY}*({sure}){_DATE}?|{_OF_POLICY}+({vague}){_DATE}?|date(of)?({sure})"


# Families of names, as patterns for `header_key`. They are tried after the names above, and never
# on a saved set, whose columns keep the meaning that they had when it was saved.
_FAMILIES = {
    "storm_id": (
        f"(pcs|iso)?(cat|catastrophe|storm|weather|loss)event({NUMBERED}|name)?"
        f"|(pcs|iso)?(cat|catastrophe|storm|event|pcs|hurricane|typhoon|cyclone)({NUMBERED}|name)"
    ),
    "lon": "(point|geo|geocoded?|loc|location|site|property|risk|loss)(longitude|long?|lng)",
    "lat": "(point|geo|geocoded?|loc|location|site|property|risk|loss)(latitude|lat)",
    "weight": (
        f"(total)?(n|no|nr|num|nbr|number|count)(of)?(insured)?{_RISKS}|of{_RISKS}"
        f"|({_RISKS}|risk|building|bldg|home|dwelling|policy|property|location|pif)(count|cnt)"
        "|numbldg|pif|policiesinforce"
    ),
    "inception": (
        _dated("inception|incept|effective|eff|effectivefrom|validfrom", "start|begin|from")
    ),
    "expiry": (
        _dated("expiry|expiration|expires?|effectiveto|validto|validuntil", "end|to|exp")
        + f"|exp{_DATE}"
    ),
    CANCELLED: (
        f"{_OF_POLICY}?(cancel(l?ation|l?ed)?|canc|cxl|lapsed?|terminat(ion|ed))"
        f"(eff|effective)?({_DATE}|on|at)|date(of)?(cancel(l?ation|l?ed)|lapsed?|terminat(ion|ed))"
    ),
    LOSS_DATE: f"(loss|accident|incident|damage|occurrence){_DATE}(time)?"
    "|date(of)?(loss|accident|incident|damage|occurrence|event)",
}
# Beside a storm's id these may be the storm's own days.
_BARE_TERM = {
    "inception": f"(start|begin|from){_DATE}|period(start|begin|from){_DATE}?",
    "expiry": f"(end|to){_DATE}|period(end|to){_DATE}?",
}
FIELD_HEADERS = frozenset(
    name
    for fields in OTHER_NAMES.values()
    for field, others in fields.items()
    for name in (field, *others)
)


def read_own_table(file: str | Path | Upload, findings: Findings) -> pd.DataFrame:
    """A user's storms, homes or claims, whose header is found by the names of these fields."""
    if isinstance(file, Upload):
        return read_table(file.name, findings, content=file.content, expected=FIELD_HEADERS)
    return read_table(file, findings, expected=FIELD_HEADERS)


def match_columns(role: str, columns: Iterable[str]) -> dict[str, str]:
    """For each field of the storms, exposure or claims table, the column that seems to hold it."""
    free = {header_key(column): column for column in columns}
    match = {}
    for field, others in OTHER_NAMES[role].items():
        keys = map(header_key, (field, *others))
        if (key := next((key for key in keys if key in free), None)) is not None:
            match[field] = free.pop(key)

    def match_families(families: Mapping[str, str]) -> None:
        for field in (name for name in OTHER_NAMES[role] if name in families and name not in match):
            if key := next((key for key in free if re.fullmatch(families[field], key)), None):
                match[field] = free.pop(key)

    if not role.startswith("saved"):
        match_families(_FAMILIES)
        if "storm_id" not in match:
            match_families(_BARE_TERM)
    return {field: match[field] for field in OTHER_NAMES[role] if field in match}


def columns_like(role: str, columns: Iterable[str], *fields: str) -> list[str]:
    """The columns that, each on its own, would be taken for one of these fields."""
    return [name for name in columns if match_columns(role, [name]).keys() & set(fields)]


def rename_columns(role: str, table: pd.DataFrame, match: Mapping[str, str]) -> pd.DataFrame:
    """The table with each matched column under its field's name.

    Postal codes and years also stay under their own name, by which a formula may know them.
    """
    chosen = list(match.values())
    if twice := sorted({column for column in chosen if chosen.count(column) > 1}):
        raise InputError(
            f"Column {in_quotes(twice)} of the {role} table is matched to two fields. "
            "Choose it once."
        )
    unmatched = {field: f"{field}_column" for field in OTHER_NAMES[role]}
    renamed = table.rename(columns=unmatched | {column: field for field, column in match.items()})
    for column in (match[field] for field in ("zip", "year_built") if field in match):
        if column not in OTHER_NAMES[role]:
            renamed[column] = table[column]
    return renamed


def noted_match(role: str, table: pd.DataFrame, where: str, findings: Findings) -> dict[str, str]:
    """As `match_columns`, with a note of the columns that go by another name."""
    match = match_columns(role, table.columns)
    if pairs := [f"'{column}' as {name}" for name, column in match.items() if column != name]:
        findings.note("columns_matched", f"{where} was read with {', '.join(pairs)}.")
    if (storm := match.get("storm_id", "storm_id")) != "storm_id" and role != "storms":
        others = columns_like(role, table, "storm_id")
        if rivals := [name for name in others if table[name].nunique() != table[storm].nunique()]:
            findings.warn(
                "storms_doubtful",
                f"The storms of {where} were taken from '{storm}', but {in_quotes(rivals)} would "
                "give other storms. Name the right column storm_id.",
            )
    return match


def term_days(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The day numbers on which each policy begins and ends. With no date, that end is infinite."""
    unknown = pd.Series(pd.NaT, table.index, "datetime64[s]")
    begins, ends = (day_numbers(table.get(name, unknown)) for name in TERM)
    return begins.fillna(-np.inf), ends.fillna(np.inf)
