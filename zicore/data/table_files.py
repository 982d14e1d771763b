"""Which files or sheets hold a storm set's tables, by their names. None is passed over unsaid."""

import re
from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from zicore.data.fields import match_columns
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.headers import column_name
from zicore.tables.reading import TABLE_SUFFIXES
from zicore.tables.values import id_key, parse_ids

ROLES = {
    "storms": ("storms", "storm", "events"),
    "exposure": (
        *("exposure", "exposures", "homes", "portfolio", "policies", "locations", "location"),
    ),
    "claims": ("claims", "claim"),
}
# Documents, pictures, programs, and the companions of a shapefile.
_NOT_DATA = re.compile(
    r".*\.(md|pdf|docx?|pptx?|html?|png|jpe?g|svg|py|r|ipynb|sql|log|shx|prj|cpg|qmd|sb[nx]|crc)"
    r"|[.~].*|.*(readme|notes).*\.txt",
    re.IGNORECASE,
)


def role_of(name: str) -> str | None:
    """Which table a file or sheet is named for: "Claims 2020.csv" is the claims."""
    stem = re.sub(r"(\.[A-Za-z]\w*)?(\.gz)?$", "", leaf(name), count=1)
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", stem).lower())
    roles = [role for role, names in ROLES.items() if set(names) & set(words)]
    return roles[-1] if roles else None


def leaf(path: str) -> str:
    """The last part of a path in a zip file, which Windows may have written with backslashes."""
    return path.replace("\\", "/").rstrip("/").rpartition("/")[2]


def may_hold_data(path: str) -> bool:
    """Not a document, a lock file of Excel, or a hidden twin that macOS adds."""
    return not _NOT_DATA.fullmatch(leaf(path))


def readable_files(paths: Iterable[str]) -> list[str]:
    """The tables among some files. GeoJSON is one only as the sole file of storms."""
    paths = list(filter(may_hold_data, paths))
    tables = [path for path in paths if path.lower().rpartition(".")[2] in TABLE_SUFFIXES]
    if "storms" in map(role_of, tables):
        return tables
    return tables + [
        p for p in paths if p.lower().endswith(".geojson") and _stem(p) in ROLES["storms"]
    ]


def choose_tables(
    names: Sequence[str],
    read: Callable[[str, Findings], pd.DataFrame],
    where: str,
    findings: Findings,
    *,
    exact: bool = False,
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The table of each role, and the names that were read. A role's own name wins over others."""
    tables, used = {}, []
    for role in ROLES:
        found = [name for name in names if role_of(name) == role]
        own = [name for name in found if _stem(name) == role]
        if not (found := own if own or exact else found):
            continue
        parts = [read(name, findings) for name in found]
        if (table := parts[0] if len(parts) == 1 else stacked(role, parts, findings)) is None:
            raise InputError(
                f"{where} has more than one {role} table: {in_quotes(found, 10)}. Join them into "
                "one table, in which no row comes twice."
            )
        tables[role] = table
        used += found
    return tables, used


def stacked(role: str, parts: Sequence[pd.DataFrame], findings: Findings) -> pd.DataFrame | None:
    """Tables as one, if they are plainly its parts: alike, and each with storms of its own."""
    first = parts[0]
    storm = match_columns(role, first.columns).get("storm_id")
    marks = {part.attrs.get("decimal") for part in parts}
    if storm is None or len(marks) > 1 or any(dict(p.dtypes) != dict(first.dtypes) for p in parts):
        return None
    ids = [set(map(id_key, parse_ids(part[storm]).cat.categories)) for part in parts]
    if sum(map(len, ids)) > len(set.union(*ids)):
        return None
    sources = [part.attrs["source"] for part in parts]
    message = f"The {role} table is {in_quotes(sources, 20)}, one below the other."
    findings.note("tables_joined", message)
    table = pd.concat(parts, ignore_index=True)
    table.attrs = first.attrs | {"source": " + ".join(sources)}
    return table


def unread_findings(names: Iterable[str], within: str = "") -> Findings:
    """A warning for each table that some of these unread files or sheets are named for."""
    findings, names = Findings(), list(filter(may_hold_data, names))
    for role in ROLES:
        if unread := [name for name in names if role_of(name) == role]:
            message = (
                f"Not read, though named for the {role} table: {in_quotes(unread, 20)}{within}. "
                f"To use those rows, join all the {role} into one CSV, xlsx or Parquet table."
            )
            findings.warn("table_not_read", message)
    return findings


def _stem(name: str) -> str:
    return column_name(leaf(name).split(".")[0])
