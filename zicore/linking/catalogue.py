"""A user's own list of storms, each with its dates, and its window or its footprints."""

import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from zicore.data.account import Account
from zicore.data.checks import check_storms
from zicore.data.columns import peak_column
from zicore.data.counties import parse_counties
from zicore.data.fields import match_columns, rename_columns
from zicore.errors import InputError
from zicore.geography.county_codes import REDRAWINGS
from zicore.labels import listed
from zicore.linking.input_files import Locate
from zicore.linking.rules import Rules
from zicore.linking.storm_events import day_labels
from zicore.tables.sheet import Sheet, day_numbers
from zicore.tables.values import parse_ids, refuse, require
from zicore.weather.footprint import OPTIONS, Footprint

_COMPUTED = ("n_exposure", "area", "max_rain", "max_wind")
_LAYOUT = "a Storm Events file or a storm catalogue"


def footprint_columns(sheet: Sheet) -> list[str]:
    """The kinds of weather for which the table names files: rain, for rain_footprint."""
    return [
        match[1] for name in sheet.table if (match := re.fullmatch(r"(.+?)_?footprints?", name))
    ]


def read_catalogue(
    sheet: Sheet, path: Path, rules: Rules, account: Account, locate: Locate
) -> pd.DataFrame:
    """Storms in the form that `matching` describes. The user's other columns stay."""
    match = match_columns("storms", sheet.table.columns)
    sheet = Sheet(rename_columns("storms", sheet.table, match), sheet.name)
    weather = footprint_columns(sheet)
    if (
        match.get("geometry") == "footprint"
        and not sheet.text("geometry").str.contains(r"\(").any()
    ):
        raise InputError(
            f"Column 'footprint' of {sheet.name} does not say what weather its files hold. Name it "
            "for that, as in rain_footprint or wind_footprint."
        )
    windows = () if weather else [("geometry", "counties", "rain_footprint")]
    sheet.require(_LAYOUT, "storm_id", "start", *windows)
    computed = [*_COMPUTED, *map(peak_column, weather)]
    about = [f"{name}_{end}" for name in weather for end in ("footprint", "footprints", *OPTIONS)]
    about = [sheet.column(name).name for name in about]
    table = sheet.table.drop(columns=["counties", *computed, *about], errors="ignore")
    storms = check_storms(table, account)
    sheet = sheet.rows(sheet.table.index[parse_ids(table["storm_id"]).isin(storms["storm_id"])])
    if replaced := [name for name in dict.fromkeys(computed) if name in sheet.table]:
        message = (
            f"The build works out {listed(replaced)} itself, in place of those in {sheet.name}."
        )
        account.note("catalogue_columns_replaced", message)
    if rules.window != "hull":
        account.note(
            "catalogue_windows",
            f"The storms of {sheet.name} keep their own windows. The window {rules.window} "
            "applies only to Storm Events.",
        )
    start = require(storms.pop("start"), sheet.name, "Give every storm its first day.")
    end = storms.pop("end") if "end" in storms else pd.Series(pd.NaT, start.index, start.dtype)
    account.count("storms", "filled", "no end: lasts one day", end.isna().sum())
    shapes = storms.get("geometry", pd.Series(None, storms.index, object))
    counties = _counties(sheet, account)
    bare = shapes.isna() & (counties.map(len) == 0)
    if bare.any() and not weather:
        remedy = "Give every storm a geometry, or county FIPS codes separated by spaces."
        refuse(storms["storm_id"], bare, sheet.name, "names {}, which has no window,", remedy)
    return storms.assign(
        name=storms.get("name", "Storm of " + day_labels(day_numbers(start))),
        first_day=day_numbers(start),
        last_day=day_numbers(end.fillna(start)),
        geometry=shapes,
        counties=counties,
        by_county=shapes.isna() & ~bare,
        by_footprint=bare,
        footprints=_footprints(sheet, weather, cache(partial(locate, path))),
        is_episode=False,
        tropical=False,
    )


def _footprints(
    sheet: Sheet, weather: list[str], locate: Callable[[str], list[Path]]
) -> list[dict[str, Footprint]]:
    """For each storm, its footprint of each kind of weather. Semicolons separate files."""
    by_row: dict[int, dict[str, Footprint]] = {row: {} for row in sheet.table.index}
    for column in weather:
        headers = (f"{column}_footprint", f"{column}_footprints")
        options = {name: sheet.text(f"{column}_{name}") for name in OPTIONS}
        options["outside"] = sheet.numbers(f"{column}_outside")
        for row, cell in sheet.text(*headers).dropna().items():
            files = [locate(name.strip()) for name in cell.split(";") if name.strip()]
            if not (files and all(files)):
                remedy = (
                    "Give each file's path from the catalogue's folder. On the Data page, add the "
                    "files under Footprints."
                )
                is_row = pd.Series(sheet.table.index == row)
                sheet.refuse(headers, is_row, "names {}, which is not there,", remedy)
            given: dict[str, Any] = {n: c[row] for n, c in options.items() if pd.notna(c[row])}
            by_row[row][column] = Footprint(tuple(path for each in files for path in each), **given)
    return list(by_row.values())


def _counties(sheet: Sheet, account: Account) -> pd.Series:
    given = sheet.text("counties").str.findall(r"[^\s,;|]+").explode().dropna()
    codes: dict[int, set[int]] = {row: set() for row in sheet.table.index}
    if len(given):
        fips = parse_counties(given.astype("str").rename("counties"), sheet.name, account)
        for redrawing in REDRAWINGS:
            if (undrawn := fips.isin(redrawing.others)).any():
                remedy = f"{redrawing.cause} Use {listed(redrawing.in_atlas, 8)}, or a geometry."
                refuse(fips, undrawn, sheet.name, "holds {}, which has no outline here,", remedy)
        for row, code in fips.dropna().items():
            codes[row].add(int(code))
    return pd.Series([tuple(sorted(of_storm)) for of_storm in codes.values()], dtype=object)
