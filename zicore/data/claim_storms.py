"""Which storm a claim belongs to, if it names none, and whether a storm caused it at all."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints
from zicore.data.fields import LOSS_DATE, OTHER_NAMES
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import counted, in_quotes
from zicore.tables.dates import parse_dates
from zicore.tables.headers import header_key
from zicore.tables.sheet import day_numbers
from zicore.tables.values import BLANKS, distinct, parse_ids, refuse, spread

NO_STORM = -1
MARGIN_DAYS = 7
_LONGEST_STORM_DAYS = 30
_OF_STORM = re.compile(r"(^|_)(cat|pcs)(_|$)|catastroph|event|storm|hurricane|disaster|episode")
_NO_CAT = re.compile("(no[nt]?a?)(cat(astrophe)?|event|storm|pcs)|none|no?|0+|attritional")
_CAUSE = re.compile(
    r".*(cause|peril|ursache).*|col|(loss|claim|damage|incident)(type|category|kind|reason)"
    r"|(type|nature|kind)of(loss|claim|damage)|(loss|claim)desc(ription)?"
)
_WEATHER = "storm|wind(?!ow)|hail|flood|hurricane|tornado|cyclone|typhoon|lightning|rain|weather"
_OTHER_PERILS = (
    r"theft|burglar|robbery|stolen|vandal|malicious|fire\b|smoke|arson|explosion|liabilit|injury"
    r"|dog bite|quake|subsidence|sinkhole|escape of|plumbing|burst|pipe|appliance|accidental"
    r"|breakdown|collision|vehicle|riot|non.?weather|diebstahl|einbruch|feuer|\bbrand\b|incendi"
    r"|\bvol\b|\brobo\b"
)


def storm_of_days(
    day: Floats, spans: Iterable[tuple[float, float, Ints]], margin: int = MARGIN_DAYS
) -> Ints:
    """Each claim's storm, or NO_STORM. A storm's own days win, then the nearest start.

    `spans` has each storm's first and last day, and the claims that lie where it struck. In a tie
    the storm that comes first wins.
    """
    owner, gap = np.full(len(day), NO_STORM), np.full(len(day), np.inf)
    is_own = np.zeros(len(day), bool)
    for row, (first, last, inside) in enumerate(spans):
        dated = inside[(day[inside] >= first - margin) & (day[inside] <= last + margin)]
        own, away = (day[dated] >= first) & (day[dated] <= last), np.abs(day[dated] - first)
        wins = np.where(own == is_own[dated], away < gap[dated], own)
        won = dated[wins]
        owner[won], gap[won], is_own[won] = row, away[wins], own[wins]
    return owner


def named_storms(claims: pd.DataFrame) -> pd.Series:
    """Each claim's `storm_id` as text, and NaN if it has none."""
    ids = parse_ids(claims.get("storm_id", pd.Series(index=claims.index, dtype="str")))
    return ids.astype("str").mask(lambda text: text.str.lower().isin(BLANKS))


def with_dated_storms(
    claims: pd.DataFrame, named: pd.Series, storms: pd.DataFrame, findings: Findings
) -> pd.DataFrame:
    """A set's checked claims, where those with no `named` storm get one by their date of loss."""
    where, unnamed = "the claims table", named.isna()
    day = day_numbers(parse_dates(claims[LOSS_DATE], where)).to_numpy()
    if (lost := unnamed & np.isnan(day)).any():
        refuse(claims[LOSS_DATE], lost, where, "is blank", "Give each claim its storm or its date.")
    storms = storms.dropna(subset="start").sort_values("start", kind="stable")
    first = day_numbers(storms["start"])
    last = day_numbers(storms.get("end", storms["start"])).fillna(first)
    rows, spans = np.flatnonzero(unnamed), []
    rows = rows[np.argsort(day[rows])]
    opens = np.searchsorted(day[rows], first - MARGIN_DAYS)
    closes = np.searchsorted(day[rows], last + MARGIN_DAYS, "right")
    n_storms = np.zeros(len(day), int)
    for at, window in enumerate(storms.get("geometry", [None] * len(storms))):
        near, days = rows[opens[at] : closes[at]], (first.iloc[at], last.iloc[at])
        if window is not None and "lon" in claims:
            from zicore.geography.windows import in_window

            points = claims[["lon", "lat"]].iloc[near].to_numpy()
            near = near[in_window(window, *points.T)]
        n_storms[near] += (day[near] >= days[0]) & (day[near] <= days[1])
        spans.append((*days, near))
    owner, count = storm_of_days(day, spans), claims["count"]
    ids = named.fillna(
        pd.Series(storms["storm_id"].array.take(owner, allow_fill=True), named.index)
    )
    message = (
        f"Gave {counted(count[unnamed & ids.notna()].sum(), 'claim')} a storm by the date of loss: "
        f"the one on that day, or else the nearest start within {MARGIN_DAYS} days of a storm."
    )
    findings.note("claims_dated", message)
    if ids.isna().any():
        message = (
            f"Left out {counted(count[ids.isna()].sum(), 'claim')} of {count.sum():,} in no "
            "storm's window and dates. If they belong to these storms, give them a storm_id."
        )
        findings.warn("claims_unlinked", message)
    if (n_storms > 1).any():
        message = (
            f"The date of loss is a day of several storms for "
            f"{counted(count[n_storms > 1].sum(), 'claim')}, and the nearest start was taken. "
            "Give those a storm_id."
        )
        findings.warn("claims_of_two_storms", message)
    return claims.assign(storm_id=parse_ids(ids, sort=False))[ids.notna()]


def warn_of_pooling(claims: pd.DataFrame, storm: pd.Series, findings: Findings) -> None:
    """Say that claims with no storm were taken as one storm's, and warn if they look like more."""
    said = "The claims table has no storm_id, so all its claims count as one storm's."
    signs = [
        f"column '{name}' has {in_quotes(claims[name].dropna().unique())}"
        for name in claims
        if _OF_STORM.search(name) and name != LOSS_DATE and claims[name].nunique() > 1
        if claims[name].dtype.kind != "f" or (claims[name].dropna() % 1 == 0).all()
    ]
    spans, strays = [], []
    first = storm.get("start", pd.NaT)
    last = first if pd.isna(storm.get("end")) else storm["end"]
    margin = pd.Timedelta(days=MARGIN_DAYS)
    for day_first in (False, True) if LOSS_DATE in claims else ():
        with suppress(InputError):
            days = parse_dates(claims[LOSS_DATE], "", day_first=day_first)
            spans.append(days.max() - days.min())
            strays.append(claims["count"][(days < first - margin) | (days > last + margin)].sum())
    if strays and min(strays):
        verb = "is" if min(strays) == 1 else "are"
        signs.append(
            f"{counted(min(strays), 'claim')} {verb} dated over {MARGIN_DAYS} days from the storm"
        )
    if spans and min(spans) > pd.Timedelta(days=_LONGEST_STORM_DAYS):
        signs.append(f"the dates of loss span {min(spans).days:,} days")
    if not signs:
        findings.note("one_storm_assumed", said)
        return
    findings.warn(
        "one_storm_assumed",
        f"{said} But {', and '.join(signs)}. Name the column of storms storm_id, or list every "
        "storm with its start in a storms table, by which dates of loss are matched.",
    )


def warn_of_no_storms(ids: Sequence[str], findings: Findings) -> None:
    """Warn of ids, in a set with no table of storms, that rather say that there was no storm."""
    marks = [name for name in ids if _NO_CAT.fullmatch(re.sub(r"[\W_]", "", name.lower()))]
    if marks and ids[1:] and not (marks == ["0"] and "1" in ids):
        findings.warn(
            "storms_doubtful",
            f"{in_quotes(marks)} was taken for a storm's id. If it marks the claims that no storm "
            "caused, remove those rows.",
        )


def warn_of_causes(claims: pd.DataFrame, findings: Findings) -> None:
    """Name a column of causes that holds other perils than a storm's. The claims are checked."""
    for name in claims:
        if name in OTHER_NAMES["claims"] or not _CAUSE.fullmatch(header_key(name)):
            continue
        codes, text = distinct(claims[name])
        words = text.str.lower().str.replace("_", " ")
        is_weather = words.str.replace("non.?weather|drain", "", regex=True).str.contains(_WEATHER)
        is_other = words.str.contains(_OTHER_PERILS) & ~is_weather
        others = spread(is_other, codes, claims[name], False) & (claims["count"] > 0)
        if others.any():
            count = claims["count"]
            message = (
                f"Column '{name}' of the claims gives {counted(count[others].sum(), 'claim')} of "
                f"{count.sum():,} a cause that may be no storm's: "
                f"{in_quotes(claims[name][others].unique())}. They count as the storms' claims. "
                "Remove those rows unless the storms caused them."
            )
            findings.warn("claims_of_other_causes", message)
        elif claims[name].nunique() > 1 and not is_weather.all():
            message = (
                f"All claims count, whatever their '{name}' "
                f"({in_quotes(claims[name].dropna().unique())}). Remove any that no storm caused."
            )
            findings.note("claims_of_other_causes", message)


def warn_of_no_rows(claims: pd.DataFrame, findings: Findings) -> None:
    """Warn of a file of claims that has only its header."""
    if not len(claims):
        message = (
            f"{claims.attrs.get('source', 'The claims table')} has a header and no rows, so it "
            "gives no storm any claims. If there were some, export it again."
        )
        findings.warn("claims_empty", message)
