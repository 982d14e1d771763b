"""Cells as people type them: text, ids and flags, and how a bad cell is reported.

Every parser takes a column and `where`, such as "claims.csv", and gives a column with the same
index. A blank stays blank. A refusal names rows by the index, counted from 1.
"""

import re
import unicodedata
from decimal import Decimal
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from zicore.arrays import Ints
from zicore.errors import InputError
from zicore.labels import in_quotes

BLANKS = ("", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "-", "--", "–", "—", ".")
FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "0"), 0.0),
}
_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.ASCII)
_INVISIBLE = "\x1b\\[[0-9;]*m|[\x00\u200b\ufeff]"


def describe_rows(values: pd.Series, bad: ArrayLike) -> str:
    """Such as "7 rows (first at data rows 2, 3, 5, 8, 13)"."""
    rows = values.index[np.asarray(bad, bool)]
    first = ", ".join(str(row + 1) for row in rows[:5])
    if len(rows) == 1:
        return f"data row {first}"
    return f"{len(rows):,} rows (first at data rows {first})"


def refuse(values: pd.Series, bad: ArrayLike, where: str, problem: str, remedy: str) -> NoReturn:
    """Stop at the marked rows. `{}` in `problem` stands for the first of their values."""
    first = values[np.asarray(bad, bool)].iloc[0]
    shown = f"{first:.10g}" if isinstance(first, float) else first
    raise InputError(
        f"Column '{values.name}' of {where} {problem.replace('{}', in_quotes([shown]), 1)} in "
        f"{describe_rows(values, bad)}. {remedy}"
    )


def require(values: pd.Series, where: str, remedy: str) -> pd.Series:
    """The column itself, if it has no blank."""
    if (blank := values.isna()).any():
        refuse(values, blank, where, "is blank", remedy)
    return values


def distinct(values: pd.Series) -> tuple[Ints, pd.Series]:
    """Each row's code (-1 for a blank), and the cleaned text of each code."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, uniques = values.array.codes, values.cat.categories
    else:
        codes, uniques = pd.factorize(values)
    if isinstance(uniques.dtype, pd.StringDtype):
        text = pd.Series(uniques, dtype="str")
    else:
        text = pd.Series([cell_text(value) for value in uniques], dtype="str")
    text = text.str.replace(_INVISIBLE, "", regex=True).str.strip()
    if not text.str.isascii().all():
        text = text.str.normalize("NFC").str.replace("[\xa0\u202f]", " ", regex=True)
    return codes, text


def spread(results: ArrayLike, codes: Ints, like: pd.Series, blank: object = np.nan) -> pd.Series:
    """One result for each distinct value, as one for each row."""
    results = np.asarray(results)
    padded = np.append(results, np.array([blank], results.dtype))
    return pd.Series(padded[codes], like.index, name=like.name, copy=False)


def cell_text(value: object) -> str:
    """A typed cell as text. A spreadsheet holds the id 7 as 7.0."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).removesuffix(" 00:00:00")


def relabel(codes: Ints, labels: pd.Series, like: pd.Series, *, sort: bool = True) -> pd.Series:
    """Categories from codes and their labels, which may repeat or be blank."""
    merged, names = pd.factorize(labels.mask(labels == ""), sort=sort)
    if not np.array_equal(merged, np.arange(len(merged))):
        codes = np.append(merged, -1).astype(np.min_scalar_type(-len(names) - 1))[codes]
    column = pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"), validate=False)
    return pd.Series(column, like.index, name=like.name, copy=False)


def parse_ids(values: pd.Series, *, sort: bool = True) -> pd.Series:
    """Ids or labels as categories of trimmed text. 007 keeps its zeros."""
    return relabel(*distinct(values), values, sort=sort)


def parse_flags(values: pd.Series, where: str) -> pd.Series:
    """True, yes or 1 as 1.0, their opposites as 0.0, and a blank as NaN."""
    codes, text = distinct(values)
    keys = text.map(id_key).astype("str")
    flags = keys.map(FLAGS).astype(float)
    if (bad := spread(flags.isna() & ~keys.isin(BLANKS), codes, values, False)).any():
        refuse(values, bad, where, "holds {}", "Write true or false.")
    return spread(flags, codes, values)


def spelling_key(label: str) -> str:
    """The same for labels that differ only in letter case, spacing, width or a final period."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def id_key(label: str) -> str:
    """As `spelling_key`, and the same for 007, 7 and 7.0."""
    key = spelling_key(label)
    if _NUMERAL.fullmatch(key) and (number := Decimal(key)) == number.to_integral_value():
        return f"{number.to_integral_value():f}"
    return key


def match_ids(labels: pd.Index, known: pd.Index) -> Ints:
    """Each label's place among `known`: as written, or else by `id_key` if just one fits, or -1."""
    places = known.get_indexer(labels)
    if (places < 0).any():
        keys = pd.Series(np.arange(len(known)), [id_key(label) for label in known])
        sole = keys[~keys.index.duplicated(keep=False)].to_dict()
        places[places < 0] = [sole.get(id_key(label), -1) for label in labels[places < 0]]
    return places
