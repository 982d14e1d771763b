"""Reading a covariate as numbers or as categories."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.numbers import try_numbers
from zicore.tables.values import (
    BLANKS,
    describe_rows,
    distinct,
    parse_flags,
    parse_ids,
    relabel,
    spelling_key,
)

_MOSTLY = 0.8
_FEW_VALUES = 10
_MOST_SPELLINGS = 100_000


def parse_covariate(values: pd.Series, where: str, findings: Findings) -> pd.Series:
    """Numbers or categories. Text is tried as numbers only if it came from a CSV file or sheet."""
    if values.dtype.kind == "b" or pd.api.types.infer_dtype(values) == "boolean":
        return values.astype(float if values.isna().any() else np.int8)
    if values.dtype.kind in "iuf":
        return try_numbers(values, where)[0]
    if "decimal" not in values.attrs or not isinstance(values.dtype, pd.StringDtype):
        return parse_ids(values)
    first = pc.drop_null(pa.array(values.array[:1_000]))
    if pc.all(pc.match_substring_regex(first, "(?i)^(true|false)$")).as_py():
        words = distinct(values)[1].str.lower()
        if words.isin(("true", "false", *BLANKS)).all():
            return _compact(parse_flags(values, where))
    if pc.any(pc.match_substring_regex(first, r"^0\d+$")).as_py():  # a code, such as 07030
        return parse_ids(values)
    numbers, bad = try_numbers(values, where)
    if not bad.any():
        return _compact(numbers)
    if numbers.count() < _MOSTLY * (numbers.count() + bad.sum()):
        return parse_labels(values, where, findings)
    levels = numbers.dropna().unique()
    is_measure = len(levels) > _FEW_VALUES or (levels % 1 != 0).any()
    outcome = "Those cells count as blank" if is_measure else "So the column is read as categories"
    message = (
        f"Column '{values.name}' of {where} holds numbers, but also "
        f"{in_quotes(values[bad].unique())} in {describe_rows(values, bad)}. {outcome}. Write "
        "plain numbers to use it as a number."
    )
    findings.warn("text_among_numbers", message)
    return numbers if is_measure else parse_ids(values)


def parse_labels(values: pd.Series, where: str, findings: Findings) -> pd.Series:
    """Categories, in which High, "high." and HIGH are one, under the commonest spelling."""
    labels = parse_ids(values)
    names, codes = pd.Series(labels.cat.categories), labels.array.codes
    if "decimal" not in values.attrs or len(names) > _MOST_SPELLINGS:
        return labels
    keys = names.map(spelling_key)
    if keys.is_unique:
        return labels
    uses = pd.Series(np.bincount(codes[codes >= 0], minlength=len(names)))
    usual = names[uses.groupby(keys).transform("idxmax")].reset_index(drop=True)
    changed = names != usual
    message = (
        f"In column '{values.name}' of {where}, {in_quotes(names[changed])} was read as "
        f"{in_quotes(usual[changed])}. If they are different things, give them different names."
    )
    findings.note("spellings_merged", message)
    return relabel(codes, usual, values)


def _compact(numbers: pd.Series) -> pd.Series:
    """One type for a column's values, however the file spelled them."""
    is_flag = len(numbers) and np.isin(numbers.to_numpy(), (0, 1)).all()
    return numbers.astype(np.int8 if is_flag else float)
