"""A user's own list of storms, each with its dates and its window."""

import pandas as pd

from zicore.data.account import Account
from zicore.data.checks import check_storms
from zicore.data.counties import parse_counties
from zicore.data.fields import match_columns, rename_columns
from zicore.labels import listed
from zicore.linking.events import day_labels
from zicore.linking.rules import Rules
from zicore.tables.sheet import Sheet, day_numbers
from zicore.tables.values import refuse, require

_COMPUTED = ("n_exposure", "area", "max_rain", "max_wind")
_LAYOUT = "a Storm Events file or a storm catalogue"


def read_catalogue(sheet: Sheet, rules: Rules, account: Account) -> pd.DataFrame:
    """Storms in the form that `linking` describes. The user's other columns stay."""
    match = match_columns("storms", sheet.table.columns)
    sheet = Sheet(rename_columns("storms", sheet.table, match), sheet.name)
    sheet.require(_LAYOUT, "storm_id", "start", ("geometry", "counties"))
    table = sheet.table.drop(columns=["counties", *_COMPUTED], errors="ignore")
    table.attrs["findings"] = ()
    storms = check_storms(table, account.findings)
    if replaced := [name for name in _COMPUTED if name in sheet.table]:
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
    if (bare := shapes.isna() & (counties.map(len) == 0)).any():
        remedy = "Give every storm a geometry, or county FIPS codes separated by spaces."
        refuse(storms["storm_id"], bare, sheet.name, "names {}, which has no window,", remedy)
    return storms.assign(
        name=storms.get("name", "Storm of " + day_labels(day_numbers(start))),
        first_day=day_numbers(start),
        last_day=day_numbers(end.fillna(start)),
        geometry=shapes,
        counties=counties,
        by_county=shapes.isna(),
        tropical=False,
    )


def _counties(sheet: Sheet, account: Account) -> pd.Series:
    listed = sheet.text("counties").str.findall(r"[^\s,;|]+").explode().dropna()
    codes: dict[int, set[int]] = {row: set() for row in sheet.table.index}
    if len(listed):
        fips, findings = parse_counties(listed.astype("str").rename("counties"), sheet.name)
        account.findings.extend(findings)
        for row, code in fips.dropna().items():
            codes[row].add(int(code))
    return pd.Series([tuple(sorted(own)) for own in codes.values()], dtype=object)
