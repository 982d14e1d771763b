"""What a column is: its role, its units and its meaning. Nothing else decides these.

A set works out each column's record once, from what the user stated, the column's values and its
name, in that order. The record is saved with the set and with every fit that reads the column.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from zicore.data.units import parse_unit, units_in_name, without_units
from zicore.errors import InputError
from zicore.labels import COLUMNS, column_label, in_quotes
from zicore.tables.headers import header_key

Role = Literal["weather", "building", "storm", "amount"]
"""Weather differs by home and by storm. A building's column stays from one storm to the next, and
a storm's is the same for all its homes. An amount is what claims cost, and is never a covariate."""

AMOUNT = "amount"  # the claims' column
ROLE_TITLES = {"weather": "Weather", "building": "Of the building", "storm": "Of the whole storm"}
STORM_FIELDS = ("storm_id", "name", "start", "end", "geometry", "observed")
PLACE_FIELDS = ("lon", "lat", "region", "county", "zip")
# One home's insured value, as a reader works it out. As a field, it is in no default formula.
WHOLE_VALUE = "whole_insured_value"
EXPOSURE_FIELDS = ("storm_id", *PLACE_FIELDS, "weight", WHOLE_VALUE, "_row")
FROM_HOMES = ("n_exposure", "area")  # a storm's columns that its homes give, if no table does

CHANGEABLE = 0.2  # the share of a column's variance that must come from storm to storm, for weather
_ONE_WAY = 0.8  # the mean sign of its changes, past which a column only drifts
_SAMPLE_PLACES, _SAMPLE_ROWS, _MOST_BANDS = 2_000, 200_000, 20
_PEAK = "max_"
_PERILS = {
    "rain": "rain(?!bow)|prcp|precip",
    "wind": "wind(?!ow)|gust|vmax",
    "hail": "hail",
    "surge": "surge",
    "snow": "snow",
    "flood": "(flood|water)_?depth|inundation",
}
_DISTANCE = re.compile(r"(^|_)(dist(ance)?|track|km|miles?)(_|$)")
_LESS_IS_WORSE = re.compile(rf"{_DISTANCE.pattern}|(^|_)(temp(erature)?|tmin|pressure|m?slp)(_|$)")
_BEFORE_THE_STORM = re.compile(r"earlier|prior|antecedent|previous|before|past|soil")
_US_UNITS = {"depth": "in", "rate": "in/h", "speed": "mph"}
_USUAL_UNITS = {"rain": "mm, cm, in or mm/h", "wind": "m/s, km/h, mph or kt"}
_OF_BUILDING = re.compile(
    r"(^|_)(age|built|year|yr|zone|tiv|value|cover(age)?|limit|deductible|premium|roof|policy|id"
    r"|resistant|rating|mitigation|excl(usion)?|endorsement|shutters?|annual)(_|$)"
)
# Names of a home's whole insured value, as patterns for `header_key`, in order of preference.
_INSURED_VALUES = (
    header_key(WHOLE_VALUE),
    "(total)?(tiv|tsi|(insured|insurable)values?|suminsured|sumsinsured)(usd|eur|gbp|cad|aud)?",
    "insuredamount|amountinsured|amountofinsurance|totalcover(age)?|totalreplacementvalue",
)


@dataclass(frozen=True)
class ColumnInfo:
    """What a column holds, such as `rain`, in "mm", as "the storm's wettest day".

    `assumes_units` says that nobody stated the units, and they are the usual ones for the name.
    """

    name: str
    units: str | None = None
    meaning: str | None = None
    role: Role | None = None
    assumes_units: bool = False

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "ColumnInfo":
        """The record in a saved set or fit. Older ones have no role."""
        units, meaning = (saved[key] and str(saved[key]) for key in ("units", "meaning"))
        if (role := saved.get("role")) not in (*get_args(Role), None):
            raise ValueError(f"a column has the role {role!r}")
        if meaning and not role and saved["name"] != "age":  # a build measured it
            role = "weather"
        return cls(str(saved["name"]), units, meaning, role, bool(saved.get("assumes_units")))

    @property
    def is_weather(self) -> bool:
        """Whether each storm brings its own values."""
        return self.role == "weather"

    @property
    def is_severity(self) -> bool:
        """Whether it is weather of which more is worse. A distance or a pressure is not."""
        name = base_column(self.name.lower())
        return self.is_weather and bool(peril_of(name) or not _LESS_IS_WORSE.search(name))

    @property
    def is_distance(self) -> bool:
        """Whether it is weather that says how far away the storm was."""
        return (
            self.is_weather and not self.is_severity and bool(_DISTANCE.search(self.name.lower()))
        )

    @property
    def is_of_the_storm(self) -> bool:
        """Whether it measures the storm's own severity, and not how wet the ground was before."""
        return self.is_severity and not _BEFORE_THE_STORM.search(self.name.lower())

    @property
    def is_peril(self) -> bool:
        """Whether it is the storm's own rain, wind, hail, surge, snow or flood."""
        return self.is_of_the_storm and bool(peril_of(base_column(self.name.lower())))

    @property
    def label(self) -> str:
        """Such as "Rain (mm)"."""
        name = column_label(self.name, unit=False)
        return f"{name} ({self.units})" if self.units and not units_in_name(name) else name

    @property
    def shown_units(self) -> str | None:
        """Such as "mm, assumed"."""
        return f"{self.units}, assumed" if self.assumes_units else self.units

    def displayed(self, *, in_us_units: bool) -> tuple["ColumnInfo", float]:
        """The record in inches or mph if that is asked for, and the factor that values then need.

        Its name then loses any units. Lengths such as a surge's metres stay as they are.
        """
        unit = parse_unit(self.units) if in_us_units and self.is_weather else None
        if unit is None or (unit.kind == "depth" and unit.size > 100):
            return self, 1.0
        target = parse_unit(units := _US_UNITS[unit.kind])
        assert target is not None
        if unit.size == target.size:
            return self, 1.0
        return replace(self, name=without_units(self.name), units=units), unit.size / target.size

    def completed(self, role: Role | None = None) -> "ColumnInfo":
        """With what nobody stated filled in: this role or else the name's, and the usual units."""
        base = base_column(self.name)
        role = self.role or role or ("weather" if _is_named_as_weather(base) else "building")
        usual = COLUMNS.get(base, (base, None))[1]
        if self.units or role != "weather":
            return replace(self, role=role, units=self.units or usual)
        return replace(
            self, role=role, units=usual or units_in_name(base), assumes_units=bool(usual)
        )


def insured_value_column(homes: pd.DataFrame) -> str | None:
    """The homes' column of whole insured values, if they have one that holds numbers.

    Like every column of the homes it describes one home, whatever the row's `weight`. A value of
    the building alone is not the whole.
    """
    names = [name for name, kind in homes.dtypes.items() if kind.kind in "iuf"]
    found = (
        n for pattern in _INSURED_VALUES for n in names if re.fullmatch(pattern, header_key(n))
    )
    return next(found, None)


def peak_column(name: str) -> str:
    """The storm's column that holds the largest value of a column of its homes."""
    return _PEAK + name


def base_column(name: str) -> str:
    """The homes' column behind a storm's peak: `rain` for `max_rain`. Any other is its own."""
    return name.removeprefix(_PEAK)


def peril_of(name: str) -> str | None:
    """Which of rain, wind, hail, surge, snow and flood a name says that a column measures."""
    if re.search("anom|dir", name):
        return None
    return next((p for p, words in _PERILS.items() if re.search(f"(^|_)({words})", name)), None)


def described_columns(
    stated: Iterable[ColumnInfo], storms: pd.DataFrame, exposure: pd.DataFrame
) -> tuple[ColumnInfo, ...]:
    """A full record for each of a set's own columns. A storm's peak follows its homes' column."""
    known = {column.name: column for column in stated}
    names = [name for name in exposure if name not in EXPOSURE_FIELDS or name == WHOLE_VALUE]
    unsettled = [n for n in names if not (n in known and known[n].role) and not _is_plain_name(n)]
    roles = _roles_by_values(exposure, storms, unsettled) if unsettled else {}
    columns = {name: known.get(name, ColumnInfo(name)).completed(roles.get(name)) for name in names}
    for name in (name for name in storms if name not in (*STORM_FIELDS, *columns)):
        base = base_column(name)
        if base in columns:
            columns[name] = replace(columns[base], name=name)
        else:
            role: Role = "weather" if _is_named_as_weather(base) else "storm"
            columns[name] = known.get(name, ColumnInfo(name)).completed(role)
    return tuple(columns.values())


def corrected_columns(
    columns: Iterable[ColumnInfo], units: Mapping[str, str], roles: Mapping[str, str]
) -> tuple[ColumnInfo, ...]:
    """The records with the units and roles that the user states. No value is converted."""
    columns = tuple(columns)
    names = dict.fromkeys(base_column(column.name) for column in columns)
    if unknown := [name for name in (*units, *roles) if base_column(name) not in names]:
        raise InputError(
            f"Units or a role are given for {in_quotes(unknown)}, but the set has no such column. "
            f"Its columns are {in_quotes(names, 20)}."
        )
    if wrong := [role for role in roles.values() if role not in ROLE_TITLES]:
        raise InputError(f"'{wrong[0]}' is not a role. Use {', '.join(ROLE_TITLES)}.")

    def corrected(column: ColumnInfo) -> ColumnInfo:
        role: Any = roles.get(column.name) or roles.get(base_column(column.name)) or column.role
        if not (text := units.get(column.name) or units.get(base_column(column.name))):
            return replace(column, role=role)
        peril, unit = peril_of(column.name) if role == "weather" else None, parse_unit(text)
        if peril in _USUAL_UNITS and (unit is None or (unit.kind == "speed") != (peril == "wind")):
            raise InputError(f"'{text}' is no unit of {column.name}. Use {_USUAL_UNITS[peril]}.")
        return replace(column, role=role, units=text, assumes_units=False)

    return tuple(map(corrected, columns))


def columns_sentence(columns: Iterable[ColumnInfo]) -> str:
    """Such as "Weather: rain (mm, assumed), hail. Of the building: age (years)." """
    listed: dict[str, dict[str, None]] = {title: {} for title in ROLE_TITLES.values()}
    columns = list(columns)
    names = {column.name for column in columns}
    for column in (c for c in columns if base_column(c.name) not in names - {c.name}):
        text = f"{column.name} ({column.shown_units})" if column.shown_units else column.name
        listed[ROLE_TITLES[column.role or "building"]][text] = None
    return " ".join(f"{title}: {', '.join(names)}." for title, names in listed.items() if names)


def _is_named_as_weather(name: str) -> bool:
    return peril_of(name) is not None and not _OF_BUILDING.search(name)


def _is_plain_name(name: str) -> bool:
    """Whether a name leaves no doubt. `wind_code` does, and so do `rain_value` and `hours`."""
    return name in (*_PERILS, *COLUMNS) or bool(_OF_BUILDING.search(name) and not peril_of(name))


def _roles_by_values(
    exposure: pd.DataFrame, storms: pd.DataFrame, names: list[str]
) -> dict[str, Role]:
    """By how each column changes at places that several storms reached. Nothing, if none did."""
    rows = exposure
    if "lon" in exposure and len(exposure) > _SAMPLE_ROWS:
        lon = exposure["lon"]
        rows = exposure[lon.isin(lon.iloc[:: len(lon) // _SAMPLE_PLACES])]
    rows = rows.iloc[:: 1 + len(rows) // _SAMPLE_ROWS]
    by = ["lon", "lat"] if "lon" in rows else [name for name in PLACE_FIELDS if name in rows]
    place, ids = rows.groupby(by, dropna=False).ngroup(), rows["storm_id"].cat
    in_order = storms.sort_values("start", kind="stable") if "start" in storms else storms
    storm = pd.Series(
        pd.Index(in_order["storm_id"]).get_indexer(ids.categories)[ids.codes], rows.index
    )
    if not (recurs := storm.groupby(place).transform("nunique") > 1).any():
        return {}
    place, storm, roles = place[recurs], storm[recurs], dict[str, Role]()
    for name in names:
        column = rows[name][recurs]
        is_text = isinstance(column.dtype, pd.CategoricalDtype)
        values = column.cat.codes if is_text else column
        is_id = is_text and len(column.cat.categories) > _MOST_BANDS
        if is_id or not _changes_with_the_storm(values, place, storm):
            roles[name] = "building"
        elif peril_of(name) or (values.groupby(storm).nunique() > 1).any():
            roles[name] = "weather"
        else:
            roles[name] = "storm"
    return roles


def _changes_with_the_storm(values: pd.Series, place: pd.Series, storm: pd.Series) -> bool:
    """Whether places' means move from each storm to the next, by more than a change of homes or a
    steady drift, as of insured values, explains.
    """
    ranks = values.rank()
    visits = ranks.groupby([place, storm]).agg(["mean", "var", "count"])
    steps = visits[["mean", "count"]].groupby(level=0).diff().dropna()
    moved = steps["mean"][steps["mean"].abs() > 1e-6]
    if moved.empty or (storm.nunique() > 4 and abs(np.sign(moved).mean()) > _ONE_WAY):
        return False
    is_patchy = (values == 0).mean() > 0.5 and values.nunique() > _MOST_BANDS
    if is_patchy and (steps["count"] == 0).all():  # the same homes, so none of it is by chance
        return bool((moved**2).sum() / len(steps) / 2 > CHANGEABLE * visits["mean"].var())
    by_chance = (visits["var"] / visits["count"]).fillna(0).mean()
    return bool((moved**2).sum() / len(steps) / 2 - by_chance > CHANGEABLE * ranks.var())
