"""Rows that restate others: totals among their parts, and figures to date at several dates."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from zicore.data.columns import AMOUNT
from zicore.data.county_names import candidates
from zicore.data.fields import LOSS_DATE
from zicore.data.zips import five_digits
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.dates import parse_dates
from zicore.tables.numbers import is_numeric, try_numbers
from zicore.tables.values import describe_rows, distinct, id_key, spread

_FIELDS = ("storm_id", "county", "state", "region", "zip", "lon", "lat")
_TOTAL = r"(?:(?:grand|sub)[ -]?)?(?:totals?|totaal|totale|gesamt|summe)"
_WORDED = rf"^\W*{_TOTAL}\b(?: for| of)?\W*|\W*\b{_TOTAL}\W*$"
_WHOLE = r"\W*(all|sum|overall|combined|both|statewide|all (storms|events|counties|regions))\W*"
_TRUE_PART = r"total (loss|destr)|all[ -](other|risk)"
_PERIOD = r"(^|_)(year|yr|quarter|month|week|day|period|lag|dev|development)(_|$)"
_AS_OF = r"as_?(of|at)|valu(ation|ed)|eval|snapshot|to_date|through|(extract|run|cut_?off)_?date"
_OF_LOSS = r"loss|dol$|accident|occur|event|storm|start"
_MOST_COLUMNS = 12
_MOST_SPELLINGS = 50_000
_FEW_LEVELS = 12
_FIRM_RISES = 8  # so many in a row come by chance once in 256 times
_ROUND_SUM = 50  # limits and flat payments are multiples of this, and repeat by nature
_FEW_REPEATS, _MANY_REPEATS = 3, 0.3  # a number of rows, and a share of them


def without_restated(
    table: pd.DataFrame, figures: pd.Series | None, where: str, findings: Findings
) -> pd.DataFrame:
    """The table less rows that surely restate others. A warning names those that may.

    The table is as read, under its fields' names. `figures` is its column of counts, as numbers.
    """
    labels = _label_columns(table, None if figures is None else figures.name)
    kept = ~_labelled_totals(table[labels], figures, where, findings)
    if figures is not None and (figures[kept] > 1).any():
        rows = table if kept.all() else table[kept]
        keys = pd.DataFrame({name: _keys(rows[name]) for name in labels}, rows.index)
        earlier = _earlier_counts(rows, keys, figures[kept], where, findings)
        kept[kept] = ~earlier
        _warn_of_unlabelled(rows[~earlier], keys[~earlier], figures[kept], where, findings)
    return table if kept.all() else table[kept]


def amounts_once(claims: pd.DataFrame, ids: list[str], where: str, findings: Findings) -> pd.Series:
    """The amounts of checked claims, with 0 in the rows whose money other rows hold.

    Such rows are those that the counts alone did not show to be restated, so they still count as
    claims. `ids` are the columns of claim numbers.
    """
    amounts = claims[AMOUNT]
    labels = [name for name in _label_columns(claims, AMOUNT) if name != "count"]
    is_total = _labelled_totals(claims[labels], amounts, where, of_totals := Findings())
    restated = {"is a total of other rows": pd.Series(is_total, claims.index)}
    if ids:
        restated |= _of_one_claim(claims[~is_total], ids, where)
    for cause, marked in restated.items():
        if (rows := marked.reindex(claims.index, fill_value=False) & (amounts.abs() > 0)).any():
            message = (
                f"The amount in {describe_rows(amounts, rows)} of {where} {cause}, so "
                f"{amounts[rows].sum():,.2f} was left out. Those rows still count as claims, with "
                "nothing paid. Remove them, or give each claim one row with its whole amount."
            )
            findings.warn("amounts_restated", message)
            amounts = amounts.mask(rows, 0.0)
    claims = claims.assign(**{AMOUNT: amounts})
    if not ids:
        _warn_of_same_amounts(claims, labels, where, findings)
    if not (ids and claims[ids[0]].is_unique) and (claims["count"] <= 1).all():
        keys = pd.DataFrame({name: _keys(claims[name]) for name in labels}, claims.index)
        _warn_of_unlabelled(claims, keys, (100 * amounts.fillna(0)).round(), where, of_totals)
    findings.add_new_kinds(each for each in of_totals if each.code == "totals_added")
    return amounts


def _of_one_claim(claims: pd.DataFrame, ids: list[str], where: str) -> dict[str, pd.Series]:
    """By cause, the rows that restate another of their claim. Payments and coverages add up."""
    keys = [*ids, *claims.filter([*_FIELDS, LOSS_DATE])]
    rows = claims[claims.duplicated(keys, keep=False) & claims[ids].notna().any(axis="columns")]
    if rows.empty:
        return {}
    claim, restated = rows.groupby(keys, dropna=False, observed=True).ngroup(), {}
    for name in (name for name in rows if re.search(_AS_OF, name)):
        if (time := _times(rows[name], where)) is not None:
            earlier = time < time.groupby(claim).transform("max")
            restated[f"is replaced by its claim's at a later '{name}'"] = earlier
            rows, claim = rows[~earlier], claim[~earlier]
            break
    amounts = rows[AMOUNT].where(rows[AMOUNT] != 0).groupby(claim)
    are_alike = amounts.nunique()[amounts.count() > 1] == 1
    # One claim may have two equal payments. If every claim has, each row holds its claim's whole.
    is_whole = len(are_alike) >= _FEW_REPEATS and are_alike.all()
    again = rows.duplicated([*keys, AMOUNT] if is_whole else None)
    return restated | {f"repeats that of a row with the same '{ids[0]}'": again}


def _warn_of_same_amounts(
    claims: pd.DataFrame, labels: list[str], where: str, findings: Findings
) -> None:
    """With no claim numbers, repeats and running totals can only be suspected."""
    amounts = claims[AMOUNT]
    odd = claims[amounts % _ROUND_SUM > 0]
    again = odd.duplicated([*odd.filter(["storm_id"]), AMOUNT])
    if again.sum() < max(_FEW_REPEATS, _MANY_REPEATS * len(odd)):
        again = odd[odd["count"] > 1].duplicated()
    if again.any():
        message = (
            f"The amount in {describe_rows(again, again)} of {where} is exactly that of an earlier "
            "row of its storm, and all were added up. Remove any row that comes twice, and give "
            "each row only the amount of its own claims."
        )
        findings.warn("amounts_repeat", message)
    if dates := [name for name in labels if re.search(_AS_OF, name) and claims[name].nunique() > 1]:
        keys = pd.DataFrame({name: _keys(claims[name]) for name in labels}, claims.index)
        if _earlier_counts(claims, keys, amounts.fillna(0), where, Findings()).any():
            message = (
                f"The amounts of {where} grow with '{dates[0]}', as running totals do, but were "
                "added up. If they are cumulative, keep only the latest rows."
            )
            findings.warn("amounts_repeat", message)


def _label_columns(table: pd.DataFrame, figures: object) -> list[str]:
    """The columns that say what a row is of: its fields, words, dates and periods."""
    others = (
        name
        for name in table.columns[:100]
        if name not in (*_FIELDS, figures)
        and (re.search(f"{_PERIOD}|{_AS_OF}", name) or not is_numeric(table[name]))
    )
    return [name for name in _FIELDS if name in table] + [*others][:_MOST_COLUMNS]


def _labelled_totals(
    table: pd.DataFrame, figures: pd.Series | None, where: str, findings: Findings
) -> np.ndarray:
    """Rows called a total, which either equal the sum of their parts or stand for no one place."""
    marks, named = {}, np.zeros(len(table), bool)
    for name, column in table.items():
        if column.dtype.kind in "biufM" or name in ("lon", "lat"):
            continue
        codes, text = distinct(column)
        text = text.str.lower()
        worded, whole = text.str.contains(_WORDED), text.str.fullmatch(_WHOLE)
        total = (worded | whole | text.str.startswith("all ")) & ~text.str.match(_TRUE_PART)
        if total.any() and not total.all():
            marks[name] = spread(total, codes, column, False).to_numpy()
            if name in _FIELDS:
                named |= spread(worded | (whole & (name == "storm_id")), codes, column, False)
    marked = np.any([named, *marks.values()], axis=0)
    if not marked.any():
        return marked

    counts = np.ones(len(table)) if figures is None else figures.fillna(0).to_numpy(float)
    keys = pd.DataFrame({name: _keys(table[name], marks.get(name)) for name in table})
    parts = _sums_of_parts(keys.filter(_FIELDS), counts, marked)
    equal = np.isclose(parts, counts) | np.isclose(_sums_of_parts(keys, counts, marked), counts)
    has_parts = marked & ~np.isnan(parts)
    sure = (
        has_parts & equal & (figures is not None and equal[has_parts].sum() > has_parts.sum() / 2)
    )
    larger = has_parts & ~sure & ~named & (counts >= parts) & (counts > 1)

    def which(rows: np.ndarray) -> str:
        name = next(name for name, mark in marks.items() if (mark & rows).any())
        shown = in_quotes(pd.unique(np.concatenate([table[n][m & rows] for n, m in marks.items()])))
        return f"{where}, {shown} (column '{name}') in {describe_rows(table[name], rows)}"

    if sure.any():
        message = f"In {which(sure)} is the sum of other rows, and was left out."
        findings.note("totals_left_out", message)
    if (unsure := named & ~sure).any():
        message = (
            f"In {which(unsure)} looks like a total and was left out, though other rows do not "
            "add up to it. Check that none of its parts is missing."
        )
        findings.warn("totals_differ", message)
    if larger.any() and larger.sum() >= (has_parts & ~sure & ~named).sum() / 2:
        message = (
            f"In {which(larger)} looks like a total, but other rows do not add up to it, so it "
            "was added to them. If it restates them, give only the totals or only their parts."
        )
        findings.warn("totals_added", message)
    return np.asarray(sure | named)


def _keys(column: pd.Series, marked: np.ndarray | None = None) -> np.ndarray:
    """A code for each label however it is spelled, or -1 for a blank or a marked total.

    "Harris Total" gets the code of Harris.
    """
    if column.name in ("lon", "lat"):
        return pd.factorize(column)[0]
    codes, text = distinct(column)
    if marked is not None:
        text = text.str.lower().str.replace(_WORDED, "", regex=True)
    if column.name in ("zip", "region"):
        text = five_digits(text)
    if len(text) <= _MOST_SPELLINGS:
        text = text.map(id_key)
    if column.name == "county" and not text.astype("str").str.isdigit().all():
        text = text.map(lambda name: " ".join(candidates(name)) or name)
    keys = np.append(pd.factorize(text)[0], -1)[codes]
    return keys if marked is None else np.where(marked & ~np.isin(keys, keys[~marked]), -1, keys)


def _sums_of_parts(keys: pd.DataFrame, counts: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each marked row, the sum of the plain rows that share the labels it has. NaN if none."""
    sums = np.full(len(keys), np.nan)
    stated = keys.to_numpy() >= 0
    plain = pd.Series(np.where(marked, np.nan, counts))
    for pattern in np.unique(stated[marked], axis=0):
        by = [np.zeros(len(keys)), *(keys[name] for name in keys.columns[pattern])]
        rows = marked & (stated == pattern).all(axis=1)
        sums[rows] = plain.groupby(by).transform("sum", min_count=1)[rows]
    return sums


def _warn_of_unlabelled(
    table: pd.DataFrame, keys: pd.DataFrame, figures: pd.Series, where: str, findings: Findings
) -> None:
    """Warn of a label, code or blank whose rows always equal the sum of the rows beside them."""
    coded = [
        name
        for name in table.columns[:_MOST_COLUMNS].difference([*keys, figures.name])
        if table[name].head(1_000).nunique() <= _FEW_LEVELS
    ]
    for name in (*keys.columns.difference(["lon", "lat"], sort=False), *coded):
        level = pd.Series(pd.factorize(table[name])[0], table.index)
        by = [np.zeros(len(keys)), *(keys[other] for other in keys if other != name)]
        whole = figures.groupby(by).transform("sum")
        by_level = figures[whole > 0].groupby(level)
        always = (2 * figures == whole)[whole > 0].groupby(level).all()
        if (is_total := always & (by_level.nunique() >= 3) & (by_level.sum() >= 10)).any():
            rows = level == is_total.idxmax()
            label = table[name][rows].iloc[0]
            message = (
                f"In {where}, the rows whose '{name}' is "
                f"{'blank' if pd.isna(label) else in_quotes([label])} equal the sum of the rows "
                f"beside them, as totals do: {describe_rows(level, rows)}. All were added up. If "
                "they restate the others, give only the totals or only their parts."
            )
            findings.warn("totals_added", message)
            return


def _earlier_counts(
    table: pd.DataFrame, keys: pd.DataFrame, figures: pd.Series, where: str, findings: Findings
) -> np.ndarray:
    """Rows of running totals that a later row replaces, by a column with a name like as_of."""
    parsed = {name: _times(table[name], where) for name in keys if name not in _FIELDS}
    times = {name: time for name, time in parsed.items() if time is not None}
    for name in sorted(times, key=lambda name: not re.search(_AS_OF, name)):
        as_of = bool(re.search(_AS_OF, name))
        if re.search(_OF_LOSS, name) and not as_of:
            continue
        others = [n for n in keys if n not in times or (n != name and re.search(_OF_LOSS, n))]
        series = keys.groupby([np.zeros(len(keys)), *others]).ngroup()
        steps = figures.groupby([series, times[name]]).sum().groupby(level=0).diff().dropna()
        rises, falls = (steps > 0).sum(), (steps < 0).sum()
        if as_of and len(steps) and falls <= len(steps) / 10 and falls <= rises / 4:
            earlier = times[name] < times[name].groupby(series).transform("max")
            message = (
                f"The counts of {where} look cumulative by '{name}', so only the latest of each "
                f"was used. Left out: {describe_rows(figures, earlier)}. If each row holds new "
                "claims, name that column date_of_loss."
            )
            findings.warn("running_totals", message)
            return earlier.to_numpy()
        if (as_of and rises > 2 * falls) or (rises >= _FIRM_RISES and falls <= rises / 20):
            message = (
                f"The counts of {where} grow with '{name}', as running totals do, but were added "
                "up. If they are cumulative, name that column as_of, and the latest will be used."
            )
            findings.warn("running_totals", message)
            break
    return np.zeros(len(table), bool)


def _times(column: pd.Series, where: str) -> pd.Series | None:
    """A column's dates or numbered periods, in a form that sorts. None if it holds neither."""
    for day_first in (False, True):
        with suppress(InputError):
            parse_dates(column.head(20), where, day_first=day_first)  # ids fail early
            return parse_dates(column, where, day_first=day_first)
    if not re.search(f"{_PERIOD}|{_AS_OF}|report", str(column.name)):
        return None
    codes, text = distinct(column)
    numbers, bad = try_numbers(text.str.replace(r"\D", "", regex=True), where)
    in_order = bad.any() or numbers.isna().any()  # such as months by name: as the file has them
    return spread(np.arange(len(text), dtype=float) if in_order else numbers, codes, column)
