"""FEMA's NFIP policies and claims, in any version, as batches of plain columns.

Dates are day numbers, `county` is a FIPS number, and a blank is NaN.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.data import oed
from zicore.data.account import Account
from zicore.linking.places import counties_at
from zicore.linking.rules import Rules
from zicore.progress import Progress
from zicore.tables.sheet import Sheet, day_numbers, from_compact
from zicore.tables.streaming import batches, parse_together

ZONES = ("undetermined", "high", "low", "moderate")
SINGLE_FAMILY = (1, 11)
SPREADSHEET_ROWS = 1_048_575
API_PAGES = (1_000, 10_000)
TROPICAL = r"hurricane|\btropical|typhoon"

_ZONE_OF_LETTER = {"A": "high", "V": "high", "B": "moderate", "C": "low"} | dict.fromkeys(
    "XD", "undetermined"
)
# Each holds the county's five digits and then so many more.
_AREAS = {"countyCode": 0, "censusGeoid": 7, "censusBlockGroupFips": 7, "censusTract": 6}
_PLACE = ("latitude", "longitude", "occupancyType")
_TERM = ("policyEffectiveDate", "policyTerminationDate")
_CANCELLED = "cancellationDateOfFloodPolicy"
_ZONE = ("ratedFloodZone", "floodZone")
_BUILT = "originalConstructionDate"
_COVER = "totalBuildingInsuranceCoverage"
_ELEVATED = "elevatedBuildingIndicator"
_OED_KEYS = ("PortNumber", "AccNumber")
# Single precision holds these exactly, and a state has millions of policy terms.
_SMALL = ("county", "effective", "ends", "built", "zone", "cover", "elevated")


def read_policies(
    paths: Sequence[Path], account: Account, progress: Progress
) -> Iterator[pd.DataFrame]:
    """Policy terms, from FEMA's files or OED's. `ends` is the end or an earlier cancellation."""
    columns = (*_TERM, _CANCELLED, *_ZONE, _BUILT, _COVER, _ELEVATED, *oed.FIELDS, *_OED_KEYS)

    def parse(sheet: Sheet) -> pd.DataFrame:
        policies = _portfolio(sheet, account) if oed.is_oed(sheet.table) else _policies(sheet)
        return policies.astype(dict.fromkeys(_SMALL, np.float32))

    return parse_together(_sheets("policies", paths, columns, account, progress), parse)


def _policies(sheet: Sheet) -> pd.DataFrame:
    sheet.require("an NFIP policy file or an OED location file", *_TERM, *_PLACE)
    ends = sheet.days(_TERM[1])
    return _homes(sheet).assign(
        effective=sheet.days(_TERM[0]),
        ends=np.minimum(ends, sheet.days(_CANCELLED).fillna(np.inf)),
        built=sheet.days(_BUILT, distant=True),
        zone=sheet.each(_ZONE, _zone_codes),
        cover=sheet.numbers(_COVER, whole=True),
        elevated=sheet.flags(_ELEVATED),
    )


def _portfolio(sheet: Sheet, account: Account) -> pd.DataFrame:
    """OED has no county, and a location with no dates is always insured."""
    homes = oed.oed_locations(sheet.table, sheet.name)
    if (homes["buildings"] > 1).any():
        account.warn(
            "oed_buildings",
            "Some OED locations hold several buildings. Each row counts as one home: split them "
            "into rows to count them all.",
        )
    unknown = pd.Series(pd.NaT, homes.index, "datetime64[s]")
    return homes[["lon", "lat"]].assign(
        county=counties_at("policies", homes["lon"], homes["lat"], account),
        single_family=homes["single_family"],
        key=pd.Series(index=homes.index, dtype="str"),
        effective=day_numbers(homes.get("inception", unknown)).fillna(-np.inf),
        ends=day_numbers(homes.get("expiry", unknown)).fillna(np.inf),
        built=from_compact(10_000 * homes["year_built"] + 101),
        zone=sheet.each(_ZONE, _zone_codes),
        cover=homes["cover"],
        elevated=np.nan,
    )


def _zone_codes(zones: pd.Series) -> pd.Series:
    codes = {letter: ZONES.index(zone) for letter, zone in _ZONE_OF_LETTER.items()}
    return zones.str[:1].str.upper().map(codes)


def read_claims(
    paths: Sequence[Path], rules: Rules, account: Account, progress: Progress
) -> Iterator[pd.DataFrame]:
    """Claims, paid or not."""

    def parse(sheet: Sheet) -> pd.DataFrame:
        sheet.require("an NFIP claims file", "dateOfLoss", *_PLACE)
        if not sheet.has("floodEvent") and not rules.keep_tropical:
            account.warn(
                "no_flood_event",
                "Some claims have no floodEvent column, as in version 1 of FEMA's file, so "
                "hurricane claims among them stay in. Use a newer file to leave those out.",
            )
        tropical = sheet.each(("floodEvent",), lambda text: text.str.contains(TROPICAL, case=False))
        return _homes(sheet).assign(day=sheet.days("dateOfLoss"), tropical=tropical == 1)

    sheets = _sheets("claims", paths, ("dateOfLoss", "floodEvent"), account, progress)
    return parse_together(sheets, parse)


def _homes(sheet: Sheet) -> pd.DataFrame:
    county = pd.Series(np.nan, sheet.table.index)
    for name, extra in _AREAS.items():
        if sheet.has(name) and (lost := county.isna()).any():
            # As numbers, so that a leading zero lost in a spreadsheet changes nothing.
            number = _area_codes(sheet if lost.all() else sheet.rows(lost.index[lost]), name)
            number //= 10**extra
            county = county.fillna(number.where(number.between(1_001, 99_999)))
    return pd.DataFrame(
        {
            "lon": sheet.numbers("longitude"),
            "lat": sheet.numbers("latitude"),
            "county": county,
            "single_family": sheet.numbers("occupancyType").isin(SINGLE_FAMILY),
            "key": sheet.column("id").astype("str"),
        }
    )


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
        for sheet in batches(path, (*columns, *_PLACE, *_AREAS, "id")):
            account.count(table, "read", "rows of the files", len(sheet))
            account.findings.extend(sheet.findings)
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
