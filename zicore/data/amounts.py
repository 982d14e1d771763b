"""What the claims cost: which of a table's columns say so, read into the one column `amount`.

Amounts that cannot be trusted are left out with a warning, so that the counts can still be used.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from zicore.data.amount_names import (
    PLUS,
    AmountName,
    amount_choices,
    amount_meaning,
    amount_name,
    hints_at_money,
)
from zicore.data.columns import AMOUNT, ColumnInfo
from zicore.data.fields import match_columns
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import counted, in_quotes
from zicore.tables.headers import column_names, header_key
from zicore.tables.markers import marker_findings
from zicore.tables.money import (
    CURRENCIES,
    TITLE,
    Money,
    currencies_of,
    money_captions,
    parse_money,
    stated_currencies,
    stated_scale,
)
from zicore.tables.numbers import try_numbers
from zicore.tables.values import BLANKS, describe_rows, distinct

NONE = ""  # as a choice of column
UNUSED = f"{AMOUNT}_column"

_SAMPLE_ROWS = 2_000
_TYPICAL_COUNT = 500  # whole numbers with a median above this are money
_MOST_PAYMENTS = 10  # and so are those above this many for each claim
_MOST_COLUMNS, _MOST_WORDS, _SOME_OPEN = 60, 12, 0.02
_CURRENCY_COLUMN = re.compile("(claim|loss|paid|payment|amount)?(currency|ccy|curr?)(code|cd|iso)?")


def amount_record(meaning: str | None, currency: str | None) -> ColumnInfo:
    """The record of a set's amounts. With no currency stated, they are taken as dollars."""
    sign = "$" if currency in (None, "US$") else currency
    return ColumnInfo(AMOUNT, sign, meaning, "amount", assumes_units=currency is None)


def likely_amounts(claims: pd.DataFrame, covariates: Collection[str]) -> list[str]:
    """The choices of `amount_choices` that hold money. A column that the homes have is theirs."""
    names = [name for name in claims if amount_name(name) and name not in covariates]
    choices = amount_choices(names)
    return [
        choice
        for choice in choices
        if any(_holds_money(claims, name) for name in choice.split(PLUS))
        or (choice == AMOUNT and not choices[1:])
    ]


def with_amounts(
    claims: pd.DataFrame,
    covariates: Collection[str],
    findings: Findings,
    choice: str | None = None,
    known: ColumnInfo | None = None,
) -> tuple[pd.DataFrame, ColumnInfo | None]:
    """The table with `amount` in place of the columns that it was read from, and its record.

    `choice` names those columns, or is NONE; by default their names and values decide. `known` is
    the record of amounts that were read before. `covariates` are the homes' and storms' columns.
    """
    source = claims.attrs.get("source")
    where = "the claims table" + (f" ({source})" if source else "")
    headers, claims = claims.columns, claims.reset_index(drop=True)
    claims.columns = column_names(headers, where)
    claims.attrs = money_captions([list(map(str, headers))], 0, list(claims)) | claims.attrs
    likely = likely_amounts(claims, {*covariates} - {AMOUNT})
    chosen = next(iter(likely), NONE) if choice is None else choice
    if AMOUNT in covariates:
        if chosen:
            message = (
                f"The set has no amounts, since the homes or the storms also have a column named "
                f"{AMOUNT}. Give theirs another name, such as insured_value."
            )
            findings.warn("amounts_unread", message)
        return claims, None
    without = claims.rename(columns={AMOUNT: UNUSED})
    if not chosen:
        if choice is None:
            _name_other_money(claims, covariates, where, findings)
        return without, None
    if known and chosen == AMOUNT and claims[AMOUNT].dtype == float:
        return (claims, known) if claims[AMOUNT].count() else (claims.drop(columns=AMOUNT), None)
    names, said = chosen.split(PLUS), Findings()
    try:
        amounts, currency = _read(claims, names, where, said)
    except InputError as error:
        findings.warn("amounts_unread", f"{error} Until then the set has counts and no amounts.")
        return without, None
    kept = claims.drop(columns=names).rename(columns={AMOUNT: UNUSED})
    if not amounts.count():
        message = f"Column '{chosen}' of {where} gives no amount in any row, so the set has none."
        findings.note("amounts_unread", message)
        return kept, None
    record = amount_record(amount_meaning(names), currency)
    _say_which(chosen, record, likely, choice is not None, where, findings)
    findings.add(*said)
    return kept.assign(**{AMOUNT: amounts}), record


def _holds_money(claims: pd.DataFrame, name: str) -> bool:
    """`paid` may also hold a flag, a date or a number of claims, and `loss` a cause."""
    given = claims[name].dropna()
    try:
        money = parse_money(given.iloc[:: 1 + len(given) // _SAMPLE_ROWS], "")
    except InputError:  # only its decimal mark is in doubt
        return True
    known = money.values.dropna()
    if len(known) <= money.unreadable.sum():
        return False
    said, captions = amount_name(name), claims.attrs.get("captions", {})
    if (said and said.says_money) or money.currencies or name in captions:
        return True
    if known.isin((0, 1)).all():
        return False
    positive = known[known > 0]
    if (known % 1 != 0).any() or stated_scale(captions.get(TITLE, "")):
        return True
    if (column := match_columns("claims", claims).get("count")) is None:
        return bool(positive.median() > _TYPICAL_COUNT)
    count = try_numbers(claims[column][positive.index], "", whole=True)[0]
    return bool((positive > _MOST_PAYMENTS * count).mean() >= 0.5)


def _name_other_money(
    claims: pd.DataFrame, covariates: Collection[str], where: str, findings: Findings
) -> None:
    names = [name for name in claims if name not in covariates and hints_at_money(name)]
    if names := [name for name in names if _holds_money(claims, name)]:
        message = (
            f"No column of {where} was taken as the amount. If {in_quotes(names)} holds what all "
            f"a row's claims cost, name it {AMOUNT}."
        )
        findings.note("amounts_unread", message)


def _read(
    claims: pd.DataFrame, names: list[str], where: str, findings: Findings
) -> tuple[pd.Series, str | None]:
    """The sum of these columns, and its currency if the file shows one."""
    captions: Mapping[str, str] = claims.attrs.get("captions", {})
    parts, shown, headed = {}, set[str](), set[str]()
    for name in names:
        said, column = amount_name(name) or AmountName(), claims[name]
        money = parse_money(column, where, _scale(name, said, captions, where, findings))
        _name_odd_cells(column, money, where, findings)
        parts[name] = money.values
        shown |= money.currencies
        headed |= {said.currency} if said.currency else stated_currencies(captions.get(name, ""))
    amounts = _added(pd.DataFrame(parts), where, findings)
    _name_qualifiers(claims[amounts.notna()], names, where, findings)
    if not currencies_of(headed) - {"$"}:  # or else a column of currencies gives the original one
        shown |= _listed_currencies(claims[amounts.notna()])
    titled = map(stated_currencies, captions.get(TITLE, "").split("\n"))
    currencies = currencies_of(shown | headed or (min(each) for each in titled if len(each) == 1))
    if len(currencies) > 1:
        raise InputError(
            f"The amounts in {in_quotes(names)} of {where} are in several currencies: "
            f"{in_quotes(sorted(currencies))}. Convert them to one."
        )
    return amounts, min(currencies, default=None)


def _name_qualifiers(
    claims: pd.DataFrame, names: list[str], where: str, findings: Findings
) -> None:
    """Warn of a column of words that may change what the amounts mean, whatever its name."""
    is_final = (amount_meaning(names) or "").endswith(("incurred", "ultimate"))
    for name in claims.columns.difference(names)[:_MOST_COLUMNS]:
        if claims[name].dtype.kind in "biufM" or _CURRENCY_COLUMN.fullmatch(header_key(name)):
            continue
        counts = claims[name].value_counts()
        if not 0 < len(counts) <= _MOST_WORDS:
            continue
        words = pd.Index(counts.index.astype(str)).str.strip().str.lower()
        still_open = counts[words.str.fullmatch("(re-?)?open(ed)?|pending")].sum()
        if words.isin([*CURRENCIES]).all() and len(currencies_of(words)) > 1:
            said = f"names several currencies ({in_quotes(counts.index)}), but the amounts were "
            said += "added as they stand. Convert them to one, if that has not been done."
        elif any(map(stated_scale, words)):
            said = f"holds {in_quotes(counts.index)}, but the amounts were taken as they stand. "
            said += "Write them in whole units."
        elif still_open > _SOME_OPEN * len(claims) and not is_final:
            said = f"marks {still_open:,} of {counted(len(claims), 'row')} as open, but their "
            said += "amounts were taken as final. Give the incurred amount, or leave theirs blank."
        else:
            continue
        findings.warn("amounts_doubtful", f"Column '{name}' of {where} {said}")


def _listed_currencies(claims: pd.DataFrame) -> set[str]:
    listed = set[str]()
    for name in (name for name in claims if _CURRENCY_COLUMN.fullmatch(header_key(name))):
        codes, text = distinct(claims[name])
        text = text.iloc[np.unique(codes[codes >= 0])]
        listed |= {*text[~text.str.lower().isin(BLANKS)]}
    return listed


def _scale(
    name: str, said: AmountName, captions: Mapping[str, str], where: str, findings: Findings
) -> float:
    """A title may speak of other columns too, so its word is a warning."""

    def stated(caption: str) -> float | None:
        scales = set(map(stated_scale, captions.get(caption, "").split("\n")))
        if len(scales) > 1:
            raise InputError(
                f"The files of {where} do not all say the same of thousands or millions. Write "
                f"'{name}' in whole units in all of them."
            )
        return scales.pop()

    headed = said.scale or stated(name)
    if not (scale := headed or stated(TITLE)):
        return 1.0
    message = (
        f"Column '{name}' of {where} was multiplied by {scale:,.0f}, as "
        f"{'its header' if headed else 'the title above it'} says. If it is in whole units, remove "
        "those words."
    )
    if headed:
        findings.note("amounts_scaled", message)
    else:
        findings.warn("amounts_scaled", message)
    return scale


def _name_odd_cells(column: pd.Series, money: Money, where: str, findings: Findings) -> None:
    about = f"Column '{column.name}' of {where}"
    if (bad := money.unreadable).any():
        fault = (
            f"{about} holds {in_quotes(column[bad].unique())}, which is no sum of money, in "
            f"{describe_rows(column, bad)}."
        )
        if bad.sum() >= money.values.count():
            raise InputError(f"{fault} Write plain numbers there.")
        message = f"{fault} Those amounts count as unknown. Write numbers, or 0 for nothing paid."
        findings.warn("amounts_doubtful", message)
    if money.dashes.any():
        message = (
            f"{about} holds a dash in {describe_rows(column, money.dashes)}. Those amounts count "
            "as unknown. If it stands for nothing paid, write 0."
        )
        findings.warn("amounts_doubtful", message)
    if money.regrouped:
        marked = column.astype("str").str.contains(r"\d[.,]\d") & money.values.notna()
        message = (
            f"{about} always has three digits after its mark, so {in_quotes(column[marked][:1])} "
            f"was read as {money.values[marked].iloc[0]:.0f}. If the mark is a decimal one, write "
            "two digits after it."
        )
        findings.warn("amounts_doubtful", message)


def _added(parts: pd.DataFrame, where: str, findings: Findings) -> pd.Series:
    """A blank part leaves the sum unknown, unless blanks are its column's only way to say none."""
    total = parts.sum(axis="columns", min_count=1)
    for name, part in parts.items():
        if not (blank := part.isna() & total.notna()).any():
            continue
        about = f"Column '{name}' of {where} has no amount in {describe_rows(part, blank)}"
        if (part == 0).any():
            total = total.mask(blank)
            message = f"{about}, and 0 in others, so the sums of those rows count as unknown."
        else:
            message = (
                f"{about} where another part has one, and is never 0, so that was taken as "
                "nothing for this part. If it is unknown, leave every part blank."
            )
        findings.warn("amounts_doubtful", message)
    return total


def _say_which(
    chosen: str,
    record: ColumnInfo,
    likely: list[str],
    is_chosen: bool,
    where: str,
    findings: Findings,
) -> None:
    money = f"taken as {record.units}" if record.assumes_units else f"in {record.units}"
    said = f"The amounts of {where} are '{chosen}', {money}"
    others = [choice for choice in likely if choice != chosen]
    message = f"{said}, and not {in_quotes(others)}." if others else f"{said}."
    is_partial = PLUS not in chosen and (amount_name(chosen) or AmountName()).part
    if is_partial or (record.meaning or "").startswith(("reserve", "net reserve")):
        message += " That is only a part of what the claims cost."
    elif not others or is_chosen or chosen == AMOUNT:
        findings.note("amounts_read", message)
        return
    remedy = f"To use another column, name it {AMOUNT}, or choose it on the Data page."
    findings.warn("amounts_read", f"{message} {remedy}")


def warn_of_amounts(claims: pd.DataFrame, where: str, findings: Findings) -> None:
    """Name a checked table's amounts that are unknown, negative, or of no claim."""
    amounts, count = claims[AMOUNT], claims["count"]
    if (unknown := amounts.isna() & (count > 0)).any():
        message = (
            f"The amount is unknown for {counted(int(count[unknown].sum()), 'claim')} of "
            f"{count.sum():,} in {where}: {describe_rows(amounts, unknown)}. They count as claims, "
            "and say nothing of cost. For a claim closed with nothing paid, write 0."
        )
        findings.note("amounts_unknown", message)
    if (negative := amounts < 0).any():
        message = (
            f"The amount is negative in {describe_rows(amounts, negative)} of {where}, by "
            f"{-amounts[negative].sum():,.2f} in all, and was kept as it is. If those are "
            "recoveries, take them off their claims. If payments are written as negative, change "
            "the signs."
        )
        findings.warn("amounts_negative", message)
    if (idle := (count == 0) & (amounts.fillna(0) != 0)).any():
        message = (
            f"There is an amount and a count of 0 in {describe_rows(amounts, idle)} of {where}, "
            f"{amounts[idle].sum():,.2f} in all. Give those rows their number of claims, or add "
            "the amounts to the rows that have the claims."
        )
        findings.warn("amounts_without_claims", message)
    findings.add(*marker_findings(amounts, where))
