"""The paper's covariates for each policy in each storm, and the formulas that use them."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints, offsets, run_sums
from zicore.data.account import Account
from zicore.data.columns import WHOLE_VALUE, peak_column
from zicore.data.fields import TERM
from zicore.data.home_list import DAYS_A_YEAR
from zicore.data.paper_terms import PAPER_INTENSITY, PAPER_ZERO, column_of, paper_terms
from zicore.data.stormset import homes_in_rows
from zicore.geography.windows import area_km2, hull_window
from zicore.linking.county_numbers import code_labels
from zicore.linking.matching import StormRecord
from zicore.model.formula import quoted
from zicore.tables.sheet import as_dates, from_compact
from zicore.weather.tracks.fixes import TRACK_KM

ZONES = ("undetermined", "high", "low", "moderate")
COVER_LIMIT = 250_000
OLDEST_YEARS = 400
_ZONE_OF_LETTER = {"A": "high", "V": "high", "B": "moderate", "C": "low"} | dict.fromkeys(
    "XD", "undetermined"
)
_OED_FACTS = ("year_built", "flood_zone", "cover", "single_family")


def zone_codes(zones: pd.Series) -> pd.Series:
    """FEMA's flood zones, such as AE, as positions in `ZONES`."""
    codes = {letter: ZONES.index(zone) for letter, zone in _ZONE_OF_LETTER.items()}
    return zones.str[:1].str.upper().map(codes)


def building_facts(homes: pd.DataFrame, *, is_plain: bool) -> dict[str, Any]:
    """What `paper_covariates` needs, from an insurer's table. Plain homes give only their year."""
    blank = pd.Series(np.nan, homes.index)
    facts = {}
    if "year_built" in homes and "age" not in homes:
        facts["built"] = from_compact(10_000 * homes["year_built"].astype(float) + 101)
    if not is_plain:
        zones = zone_codes(homes.get("flood_zone", blank).astype("str")).astype(float)
        facts |= {"zone": zones, "cover": homes.get("cover", blank), "elevated": blank}
    return facts


def paper_covariates(
    facts: pd.DataFrame,
    rows: Ints,
    day: Floats | float,
    account: Account,
    usual_age: float | None = None,
) -> dict[str, Any]:
    """`age` on each row's day, `zone`, `under_limit` and `elevated`, as far as the facts go.

    An unknown age is `usual_age`, or else the median of these rows.
    """

    def filled(name: str, rule: str, value: float) -> pd.Series:
        account.count("exposure", "filled", rule, facts[name].isna().to_numpy()[rows].sum())
        return facts[name].fillna(value)

    columns: dict[str, Any] = {}
    if "zone" in facts:
        zone = filled("zone", "no flood zone: the reference group", ZONES.index("undetermined"))
        columns["zone"] = pd.Categorical.from_codes(zone.to_numpy(np.int8)[rows], ZONES)
    if "cover" in facts:
        cover = filled("cover", "no building cover: not under the limit", COVER_LIMIT)
        columns["under_limit"] = (cover < COVER_LIMIT).to_numpy(np.int8)[rows]
    if "elevated" in facts:
        elevated = filled("elevated", "no elevation indicator: not elevated", 0)
        columns["elevated"] = elevated.to_numpy(np.int8)[rows]
    if "built" in facts:
        age = _sound_ages(
            (day - facts["built"].to_numpy(float)[rows]) / DAYS_A_YEAR, usual_age, account
        )
        columns = columns if age is None else {"age": age, **columns}
    return columns


def exposure_table(
    policies: pd.DataFrame,
    records: list[StormRecord],
    storms: pd.DataFrame,
    insurer: pd.DataFrame | None,
    account: Account,
) -> pd.DataFrame:
    """One row for each policy in each storm, without the weather. `insurer` adds its columns."""
    rows = np.concatenate([record.homes for record in records])
    storm = np.repeat(np.arange(len(storms), dtype=np.int32), [len(r.homes) for r in records])
    table = {"storm_id": pd.Categorical.from_codes(storm, storms["storm_id"])}
    if insurer is None or "lon" in insurer:
        table |= {name: policies[name].to_numpy()[rows] for name in ("lon", "lat")}
    for name in ("county", "zip"):
        if name in policies and policies[name].notna().any():
            table[name] = code_labels(policies[name]).take(rows)
    table |= paper_covariates(policies, rows, storms["first_day"].to_numpy()[storm], account)
    if WHOLE_VALUE in policies and policies[WHOLE_VALUE].notna().any():  # FEMA's
        value = policies[WHOLE_VALUE]
        if insurer is not None and WHOLE_VALUE in insurer:
            value = value.fillna(policies["row"].map(insurer[WHOLE_VALUE]))
        table[WHOLE_VALUE] = value.to_numpy()[rows]
    if insurer is not None:
        used = ("storm_id", "lon", "lat", *TERM, *(_OED_FACTS if "zone" in policies else ()))
        given = insurer.drop(columns=list(used), errors="ignore").reindex(policies["row"])
        if "weight" in given:  # a row from a file with no weights is one home
            given["weight"] = given["weight"].fillna(1)
        if policies["row"].isna().any():  # FEMA's rows keep their own codes
            given = given.drop(columns=list(table), errors="ignore")
        table |= {name: column.array.take(rows) for name, column in given.items()}
    account.count("exposure", "kept", "one for each policy in each storm", len(rows))
    return pd.DataFrame(table, copy=False)


def _sound_ages(age: Floats, usual: float | None, account: Account) -> Floats | None:
    """FEMA writes 1492 for an unknown year, and some homes are "built" after the storm."""
    sound = (age >= 0) & (age <= OLDEST_YEARS)
    if not sound.any():
        return None
    median = np.median(age[sound]) if usual is None else usual
    blank = np.isnan(age).sum()
    rule = f"building age: {'the median' if usual is None else 'the usual one'}, {median:.1f} years"
    account.count("exposure", "filled", f"no {rule}", blank)
    account.count("exposure", "filled", f"absurd {rule}", len(age) - sound.sum() - blank)
    return np.where(sound, age, median)


def formulas(
    storms: pd.DataFrame, exposure: pd.DataFrame, weather: Iterable[str], account: Account
) -> tuple[str, str]:
    """The paper's formulas and any other weather, less the terms that this set cannot inform.

    A track's wind already follows from its distance, and beside it that takes either sign.
    """
    weather = [name for name in weather if not (name == TRACK_KM and "wind" in exposure)]

    def varies(values: pd.Series) -> bool:
        values = values.cat.codes if values.dtype == "category" else values
        return not (values.isna().any() or np.isclose(values.min(), values.max(), 1e-6, 0))

    others = [
        f"log1p({quoted(name)})" if exposure[name].min() >= 0 else quoted(name)
        for name in weather
        if name not in map(column_of, PAPER_INTENSITY)
    ]
    intensity, zero = (
        [term for term in terms if varies(table[column_of(term)])]
        for terms, table in (
            ([*others, *paper_terms(PAPER_INTENSITY, exposure)], exposure),
            (paper_terms(PAPER_ZERO, storms), storms),
        )
    )
    kept = set(map(column_of, intensity + zero))
    if idle := [
        n for n in map(column_of, (*others, *PAPER_INTENSITY, *PAPER_ZERO)) if n not in kept
    ]:
        account.note(
            "default_terms_dropped",
            f"The default formulas leave out what is constant or absent in this set: "
            f"{', '.join(idle)}.",
        )
    return " + ".join(intensity) or "1", " + ".join(zero) or "1"


def with_weather(
    storms: pd.DataFrame,
    exposure: pd.DataFrame,
    records: list[StormRecord],
    weather: list[str],
    account: Account,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Move the records' weather to the exposure, and give each storm its size and its peaks."""
    if replaced := [name for name in weather if name in exposure]:
        message = f"The homes' own {', '.join(replaced)} was replaced by each storm's weather."
        account.note("weather_replaced", message)
    exposure = exposure.drop(columns=replaced)
    after_places = len(exposure.columns.intersection(["storm_id", "lon", "lat", "county"]))
    for position, name in enumerate(weather, after_places):
        exposure.insert(position, name, np.concatenate([r.weather.pop(name) for r in records]))
    starts = offsets(np.array([len(record.homes) for record in records]))
    homes = run_sums(homes_in_rows(exposure), starts)
    storms = storms.assign(
        geometry=storms["geometry"].where(~storms["by_footprint"], None),
        start=as_dates(storms["first_day"]),
        end=as_dates(storms["last_day"]),
        n_exposure=homes if "weight" in exposure else homes.astype(int),
    )
    windows = storms["geometry"].to_numpy(object, copy=True)
    for row in np.flatnonzero(storms["by_footprint"] & ("lon" in exposure)):
        points = exposure.iloc[starts[row] : starts[row + 1]]
        windows[row] = hull_window(points["lon"], points["lat"])
    if not pd.isna(windows).any():
        storms["area"] = list(map(cache(area_km2), windows))
    for name in weather:
        storms[peak_column(name)] = np.maximum.reduceat(exposure[name].to_numpy(), starts[:-1])
    return storms, exposure
