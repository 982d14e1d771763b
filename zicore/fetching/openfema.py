"""Paging through the OpenFEMA API by id, into a folder of Parquet pages."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from zicore.errors import InputError
from zicore.fetching.download import Downloader, KeepsFailing
from zicore.files import write_atomically

NOTICE = (
    "This product uses the Federal Emergency Management Agency’s OpenFEMA API, but is not endorsed "
    "by FEMA. The Federal Government or FEMA cannot vouch for the data or analyses derived from "
    "these data after the data have been retrieved from the Agency's website(s)."
)
PAGE_ROWS = 10_000
UNFILTERED = ".all-years"  # marks a folder whose rows were taken without the filter by date
# A storm that starts on the last day can run for a month, and its claims have a margin.
CLAIM_SLACK = timedelta(days=62)
_SHARED = ("id", "latitude", "longitude", "censusGeoid", "reportedZipCode", "occupancyType")
_CLAIM_FIELDS = (
    *_SHARED,
    "dateOfLoss",
    "countyCode",
    "floodEvent",
    "amountPaidOnBuildingClaim",
    "amountPaidOnContentsClaim",
)
_POLICY_FIELDS = (
    *_SHARED,
    "policyEffectiveDate",
    "policyTerminationDate",
    "cancellationDateOfFloodPolicy",
    "ratedFloodZone",
    "originalConstructionDate",
    "totalBuildingInsuranceCoverage",
    "totalContentsInsuranceCoverage",
    "elevatedBuildingIndicator",
)


@dataclass(frozen=True)
class Query:
    """The rows for one `part` of a download. `place` and `period` are the API's filters."""

    part: str
    entity: str
    fields: Sequence[str]
    place: str
    period: str


def queries(state: str, start: date, end: date) -> list[Query]:
    """The claims that the period's storms could have caused, and the policies in force in it."""
    dated = f"dateOfLoss ge '{start - CLAIM_SLACK}' and dateOfLoss le '{end + CLAIM_SLACK}'"
    in_force = f"policyEffectiveDate le '{end}' and policyTerminationDate gt '{start}'"
    return [
        Query("claims", "NfipClaims", _CLAIM_FIELDS, f"state eq '{state}'", dated),
        Query("policies", "NfipPolicies", _POLICY_FIELDS, f"propertyState eq '{state}'", in_force),
    ]


def fetch_pages(web: Downloader, base: str, query: Query, folder: Path) -> None:
    """Save the rows that `folder` lacks. A page is named for its last id, which is the cursor."""
    url = f"{base}/v3/{query.entity}"
    pages = list(folder.glob("to-*.parquet"))
    last = max((int(page.stem.removeprefix("to-")) for page in pages), default=-1)
    done = sum(pq.read_metadata(page).num_rows for page in pages)
    total, counting, narrow = None, True, True
    while True:
        web.progress(f"Downloading {query.part}", done, total)
        conditions = [query.place, *([query.period] if narrow else []), f"id gt {last}"]
        options = {
            "$select": ",".join(query.fields),
            "$filter": " and ".join(conditions),
            "$orderby": "id",
            "$top": str(PAGE_ROWS),
        }
        if counting and total is None:
            options["$count"] = "true"
        try:
            answer = web.json(url, options)
        except KeepsFailing:
            if "$count" in options:  # it costs the server a pass over every row, and is optional
                counting = False
                continue
            if not narrow:
                raise
            # Sorting under a date filter is reported to time out. The build applies the dates.
            total, counting, narrow = None, False, False
            (folder / UNFILTERED).touch()
            continue
        rows = _rows(answer, query, last, url)
        # Only an empty page ends the work: a short one may just be the server's own limit.
        if not rows:
            break
        if "$count" in options:
            total = done + max(len(rows), answer.get("metadata", {}).get("count", 0))
        last, done = rows[-1]["id"], done + len(rows)
        write_atomically(folder / f"to-{last:012d}.parquet", _as_parquet(rows, query.fields))
    if not done:
        raise InputError(
            f"{url} has no rows for {query.place} and {query.period}. Check the state and the "
            "period: the policy data begin in 2009."
        )


def _rows(answer: Any, query: Query, after: int, url: str) -> list[dict[str, Any]]:
    rows = answer.get(query.entity) if isinstance(answer, dict) else None
    if isinstance(rows, list):
        ids = [after, *(row.get("id") for row in rows)]
        if all(isinstance(key, int) for key in ids) and ids == sorted(set(ids)):
            return rows
    raise InputError(
        f"{url} did not answer with {query.entity} rows in rising order of a whole-number id, so "
        "the API may have changed. Download the data in a browser and pass them to zicore build."
    )


def _as_parquet(rows: list[dict[str, Any]], fields: Sequence[str]) -> bytes:
    # As text, so that every page has the same types whatever is blank in it.
    columns = {
        name: pa.array(
            [None if row.get(name) is None else str(row[name]) for row in rows], pa.string()
        )
        for name in fields
    }
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer, compression="zstd")
    return buffer.getvalue()
