"""What a row of claims is: one claim, a count under another name, or a line of a pivot table."""

import re
from collections.abc import Iterable

import pandas as pd

from zicore.data.fields import OTHER_NAMES
from zicore.findings import Findings
from zicore.labels import counted, in_quotes
from zicore.tables.headers import column_name
from zicore.tables.numbers import is_numeric
from zicore.tables.values import describe_rows

_CLAIM = r"claims?|clms?"
_COUNTING = {"claims", "clms", "count", "counts", "cnt", "freq", "frequency", "tally", "anzahl"}
_MAY_COUNT = {
    *("claim", "clm", "n", "nb", "nbr", "no", "nr", "num", "number", "nombre", "qty", "quantity"),
    *("total", "volume", "losses", "reported", "filed", "damaged", "destroyed", "fnol", "fnols"),
    *("incidents", "notifications", "reports", "cases", "sinistres", "siniestros", "schäden"),
}
_FILLERS = {"of", "de", "has", "had", "new", "homes", "houses", "buildings", "flag", "ind", "ct"}
_NO_COUNT = re.compile(
    r"(^|_)(id|ref|key|code|amount|amt|payments?|cost|value|dollars|usd|incurred|reserves?|severity"
    r"|age|year|yr|built|month|days?|date|hour|lag|delay|floors?|stor(ie|ey)s|(bed|bath)?rooms"
    r"|occupants|prior|previous|past|history|status|type|zone|limit|deductible|photos?|zip)(_|$)"
)
# These say what is counted when they stand beside "claims", as in "wind claims".
_MEASURE = re.compile(
    r"(^|_)(paid|loss|units|polic(y|ies)|cover(age)?|premium|tiv|depth|rain|wind|elevated)(_|$)"
)
_CLAIM_ID = re.compile(
    r"(.*_)?(claim|clm|loss|file|case|occurrence)_?(id|n[or]|num|nbr|number|ref|reference|key|sk)"
    r"|claim|id|ref|reference"
)
_FEW_LEVELS = 12
_TYPICAL_COUNT = 500  # a median above this is money, unless the name says that it counts
PIVOT = (
    "If it is a pivot table, with a column for each storm or place, unpivot it to the columns "
    "storm_id, the place and count."
)


def claim_ids(claims: pd.DataFrame) -> list[str]:
    """The columns of a checked table that say which claim a row is of."""
    return [name for name in claims if _CLAIM_ID.fullmatch(name) and _tells_apart(claims[name])]


def warn_of_miscounts(claims: pd.DataFrame, where: str, findings: Findings) -> None:
    """Warn if a checked table repeats claims, or seems to hold counts under another name."""
    extra = [name for name in claims if name not in OTHER_NAMES["claims"]]
    ids = claim_ids(claims)
    for name in ids:
        _warn_of_repeats(claims, name, where, findings)
    if "count" in claims:
        return
    whole = [name for name in extra if name not in ids and _could_count(claims[name])]
    counts = [name for name in whole if _is_named_as_count(name, claims[name])]
    if whole and not ids and _is_tabulated(claims):
        counts = counts or [name for name in whole if not _MEASURE.search(name)]
    if counts:
        message = (
            f"There is no count column in {where}, so each row is one claim. If "
            f"{in_quotes(counts)} holds the number of claims, name it count."
        )
        wide = len(counts) > 1 and "storm_id" not in claims
        findings.warn("count_column_missing", f"{message} {PIVOT}" if wide else message)


def unpivoted(claims: pd.DataFrame, storm_ids: Iterable[str], findings: Findings) -> pd.DataFrame:
    """A table with a column for each storm, as one row for each storm and place. Others stay."""
    if not {"storm_id", "count"}.isdisjoint(map(column_name, claims)):
        return claims
    storms = {column_name(name): name for name in storm_ids}
    across = {c: storms[column_name(c)] for c in claims if column_name(c) in storms}
    if len(across) < min(2, len(storms)) or not across:
        return claims
    places = [name for name in claims if column_name(name) in OTHER_NAMES["claims"]]
    numeric = [c for c in claims.columns.difference([*across, *places]) if is_numeric(claims[c])]
    unused = [c for c in numeric if not re.search("total|^all$|^sum$|zip|post", column_name(c))]
    labels = claims.drop(columns=[*across, *numeric])
    parts = [labels.assign(storm_id=across[c], count=claims[c]) for c in across]
    table = pd.concat(parts).dropna(subset="count")
    table.attrs = claims.attrs
    message = f"The claims table was read as a pivot table of {counted(len(across), 'storm')}."
    findings.note("pivot_read", f"{message} A blank cell is no claims.")
    if unused:
        message = (
            f"Columns of the claims' pivot table name no storm of the set, and were left out: "
            f"{in_quotes(unused)}. If they are storms, add them to the storms table."
        )
        findings.warn("claims_without_storm", message)
    return table


def looks_pivoted(claims: pd.DataFrame) -> bool:
    """Whether a table with no count has several columns that could each hold counts."""
    extra = [name for name in claims.columns[:50] if name not in OTHER_NAMES["claims"]]
    counts = [name for name in extra if not _NO_COUNT.search(name) and is_numeric(claims[name])]
    return "count" not in claims and len(counts) > 1


def _tells_apart(column: pd.Series) -> bool:
    """Whether a column holds ids, where "claim no" might also hold counts."""
    if column.dtype.kind in "iuf" and (column == 0).sum() > 1:
        return False
    is_no_count = column.dtype.kind not in "iuf" or column.median() > _TYPICAL_COUNT
    if is_no_count and column.nunique() > _FEW_LEVELS:  # however many rows each claim has
        return True
    return column.nunique() >= max(column.count() / 5, min(column.count(), 2))


def _warn_of_repeats(claims: pd.DataFrame, name: str, where: str, findings: Findings) -> None:
    """Claim numbers may start again in each storm, so only a repeat within one counts."""
    again = claims.duplicated([name, *claims.filter(["storm_id"])]) & claims[name].notna()
    if "count" in claims:
        again &= claims["count"] > 0
    if again.any():
        message = (
            f"Column '{name}' of {where} repeats a claim in {describe_rows(claims[name], again)}, "
            "as a list by coverage or payment does, and each row was counted. Give each claim one "
            "row. If the column holds numbers of claims, name it count."
        )
        findings.warn("claim_ids_repeat", message)


def _could_count(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf" or _NO_COUNT.search(str(column.name)):
        return False
    known = column.dropna()
    return bool((known >= 0).all() and (known % 1 == 0).all() and (known != 1).any())


def _is_named_as_count(name: str, column: pd.Series) -> bool:
    words = set(re.sub(f"({_CLAIM}|count$)", r"_\1_", name).split("_")) - {""}
    if words & _COUNTING:
        is_money = (
            bool(words & {"paid", "total", "gross", "net"}) and column.median() > _TYPICAL_COUNT
        )
        return not is_money and not re.match("polic(y|ies)_?(count|cnt)", name)
    hinted = words & _MAY_COUNT and words <= _MAY_COUNT | _FILLERS
    return bool(hinted and column.median() <= _TYPICAL_COUNT)


def _is_tabulated(claims: pd.DataFrame) -> bool:
    """Whether no two rows share a storm, a place and their categories, as listed claims would."""
    places = list(claims.filter(["region", "county", "zip"]))
    if "lon" in claims:  # in a table of counts the same points come again, storm after storm
        places = ["lon", "lat"]
        if claims.duplicated(places).mean() < 0.5:
            return False
    kinds = [
        name
        for name, column in claims.select_dtypes("category").items()
        if len(column.cat.categories) <= min(_FEW_LEVELS, len(claims) / 3)
    ]
    keys = list(dict.fromkeys([*claims.filter(["storm_id"]), *places, *kinds]))
    return len(claims) > 1 and not claims.duplicated(keys).any()
