"""FEMA's NFIP policies and claims, in any version, as batches of plain columns.

Dates are day numbers, `county` and `zip` are numbers, and a blank is NaN.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from zicore.data.account import Account
from zicore.data.amounts import amount_record
from zicore.data.columns import AMOUNT, WHOLE_VALUE
from zicore.data.zips import parse_zips
from zicore.findings import Findings
from zicore.linking.county_numbers import current_counties
from zicore.linking.covariates import zone_codes
from zicore.linking.rules import Rules
from zicore.progress import Progress
from zicore.tables.money import parse_money
from zicore.tables.reading import SHAPE_SUFFIXES
from zicore.tables.sheet import Sheet
from zicore.tables.streaming import batches, parse_together

SINGLE_FAMILY = (1, 11)
SPREADSHEET_ROWS = 1_048_575
API_PAGES = (1_000, 10_000)
TROPICAL = r"hurricane|\btropical|typhoon"
AMOUNTS = amount_record("paid on building and contents", "US$")

# Each code begins with the county's five digits, which this many more follow.
_AREAS = {"countyCode": 0, "censusGeoid": 7, "censusBlockGroupFips": 7, "censusTract": 6}
_PLACE = ("latitude", "longitude", "occupancyType")
_TERM = ("policyEffectiveDate", "policyTerminationDate")
_CANCELLED = "cancellationDateOfFloodPolicy"
_ZONE = ("ratedFloodZone", "floodZone")
_BUILT = "originalConstructionDate"
_COVER = "totalBuildingInsuranceCoverage"
_CONTENTS = "totalContentsInsuranceCoverage"
_PAID = ("amountPaidOnBuildingClaim", "amountPaidOnContentsClaim")
_ELEVATED = "elevatedBuildingIndicator"
_ZIP = "reportedZipCode"
_DATES = (*_TERM, "dateOfLoss")
_MARKS = ("occupancyType", "floodEvent", "ratedFloodZone", _BUILT, _ELEVATED, *list(_AREAS)[1:])
# Single precision holds these exactly, and a state has millions of policy terms.
_SMALL = ("county", "effective", "ends", "built", "zone", "cover", "elevated", "zip")


def is_fema(path: Path) -> bool:
    """Whether a file has FEMA's dates and another of its columns. Insurers have such dates too."""
    if path.suffix[1:].lower() in SHAPE_SUFFIXES:
        return False
    sheet = _header(path, (*_DATES, *_MARKS))
    return any(map(sheet.has, _DATES)) and any(map(sheet.has, _MARKS))


def _header(path: Path, columns: Sequence[str]) -> Sheet:
    """The file's first rows, or just its header, to see which of these columns it has."""
    if path.suffix.lower() == ".parquet":
        with suppress(pa.ArrowException, OSError):  # `batches` says what is wrong
            return Sheet(pd.DataFrame(columns=pq.read_schema(path).names), path.name)
    with closing(batches(path, columns, Findings())) as sheets:  # type: ignore[type-var]
        return next(sheets)


def read_policies(
    paths: Sequence[Path], account: Account, progress: Progress
) -> Iterator[pd.DataFrame]:
    """Policy terms. `ends` is the end or an earlier cancellation."""
    columns = (*_TERM, _CANCELLED, *_ZONE, _BUILT, _COVER, _CONTENTS, _ELEVATED)

    def parse(sheet: Sheet) -> pd.DataFrame:
        sheet.require("an NFIP policy file", *_TERM, *_PLACE)
        ends = sheet.days(_TERM[1])
        policies = _homes("policies", sheet, account).assign(
            effective=sheet.days(_TERM[0]),
            ends=np.minimum(ends, sheet.days(_CANCELLED).fillna(np.inf)),
            built=sheet.days(_BUILT, distant=True),
            zone=sheet.each(_ZONE, zone_codes),
            cover=sheet.numbers(_COVER, whole=True),
            elevated=sheet.flags(_ELEVATED),
        )
        if sheet.has(_COVER, _CONTENTS):
            value = policies["cover"] + sheet.numbers(_CONTENTS, whole=True)
            policies[WHOLE_VALUE] = value.where(value > 0).astype(np.float32)
        return policies.astype(dict.fromkeys(_SMALL, np.float32))

    return parse_together(_sheets("policies", paths, columns, account, progress), parse)


def read_claims(
    paths: Sequence[Path], rules: Rules, account: Account, progress: Progress
) -> Iterator[pd.DataFrame]:
    """Claims, paid or not. `is_blank` marks those of which FEMA leaves both payments blank.

    That is how it writes a claim closed without payment, so their `amount` is 0. In a file that
    lacks the columns of payments, it is unknown.
    """

    def parse(sheet: Sheet) -> pd.DataFrame:
        sheet.require("an NFIP claims file", "dateOfLoss", *_PLACE)
        if not sheet.has("floodEvent") and not rules.keep_tropical:
            account.warn(
                "no_flood_event",
                "Some claims have no floodEvent column, as in version 1 of FEMA's file, so "
                "hurricane claims among them stay in. Use a newer file to leave those out.",
            )
        tropical = sheet.each(("floodEvent",), lambda text: text.str.contains(TROPICAL, case=False))
        claims = _homes("claims", sheet, account)
        claims = claims.assign(day=sheet.days("dateOfLoss"), tropical=tropical == 1)
        return claims.assign(**_payments(sheet, account))

    sheets = _sheets("claims", paths, ("dateOfLoss", "floodEvent", *_PAID), account, progress)
    return parse_together(sheets, parse)


def _payments(sheet: Sheet, account: Account) -> dict[str, pd.Series | float | bool]:
    unknown: dict[str, pd.Series | float | bool] = {AMOUNT: np.nan, "is_blank": False}
    if not sheet.has(*_PAID):
        if any(map(sheet.has, _PAID)):
            message = (
                f"Some claims have only one of FEMA's columns {' and '.join(_PAID)}, so their "
                "amounts are unknown. Download them with both."
            )
            account.warn("amounts_unread", message)
        return unknown
    paid = {}
    for name in _PAID:
        money = parse_money(sheet.column(name), sheet.name)
        if money.unreadable.any():
            remedy = "Use the file as FEMA publishes it, or remove the columns of payments."
            sheet.refuse((name,), money.unreadable, "holds {}, which is no sum of money,", remedy)
        paid[name] = money.values
    total = pd.DataFrame(paid).sum(axis="columns", min_count=1)
    return {AMOUNT: total.fillna(0).round(2), "is_blank": total.isna()}


def _homes(table: str, sheet: Sheet, account: Account) -> pd.DataFrame:
    county = pd.Series(np.nan, sheet.table.index)
    for name, extra in _AREAS.items():
        if sheet.has(name) and (lost := county.isna()).any():
            # As numbers, so that a leading zero lost in a spreadsheet changes nothing.
            number = _area_codes(sheet if lost.all() else sheet.rows(lost.index[lost]), name)
            number //= 10**extra
            county = county.fillna(number.where(number.between(1_001, 99_999)))
    rows = pd.DataFrame({"lon": sheet.numbers("longitude"), "lat": sheet.numbers("latitude")})
    return rows.assign(
        county=current_counties(table, rows.assign(county=county), account),
        zip=sheet.each((_ZIP,), _zip_numbers),
        single_family=sheet.numbers("occupancyType").isin(SINGLE_FAMILY),
        key=sheet.column("id").astype("str"),
    )


def _zip_numbers(text: pd.Series) -> pd.Series:
    codes = parse_zips(text).astype("str")
    return codes.where(codes.str.fullmatch(r"[0-9]{5}")).astype(float)


def _area_codes(sheet: Sheet, name: str) -> pd.Series:
    """A spreadsheet rounds long codes, as in 4.82015E+11, which can change the county."""
    rounded = sheet.each((name,), lambda text: text.str.fullmatch(r"\d([.,]\d{0,4})?[eE]\+?\d+"))
    if (rounded == 1).any():
        remedy = "Use the file as FEMA publishes it, or import this column as text."
        sheet.refuse((name,), rounded == 1, "holds {}, a code that has lost digits,", remedy)
    return sheet.numbers(name, whole=True)


def _sheets(
    table: str, paths: Sequence[Path], columns: Sequence[str], account: Account, progress: Progress
) -> Iterator[Sheet]:
    done = 0
    for path in paths:
        before = done
        progress(f"Reading {table}", done, None)
        for sheet in batches(path, (*columns, *_PLACE, *_AREAS, _ZIP, "id"), account):
            account.count(table, "read", "rows of the files", len(sheet))
            yield sheet
            done += len(sheet)
            progress(f"Reading {table}", done, None)
        if done - before == SPREADSHEET_ROWS or (len(paths) == 1 and done in API_PAGES):
            account.warn(
                "file_cut_short",
                f"{path.name} has exactly {done - before:,} rows, where a spreadsheet or a page "
                "of FEMA's API stops, so rows are probably missing. Use FEMA's whole file, or "
                "zicore fetch.",
            )
