"""ZIP and other postal codes, each in one spelling."""

import numpy as np
import pandas as pd

from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.values import BLANKS, distinct, relabel

_PLUS_FOUR = r"^(\d{3,5}) ?[-–+ ] ?(?:\d{4})?$|^(\d{4,5})\d{4}$"
_UNKNOWN = r"0+|9{5}|UNKNOWN"
_MOSTLY = 0.8


def parse_zips(values: pd.Series, *, american: bool = True) -> pd.Series:
    """Postal codes as categories: 2134, 02134-1234 and 021341234 are all 02134.

    A blank, 00000 and 99999 are blank. Codes that are not `american` keep their digits.
    """
    codes, text = distinct(values)
    text = text.mask(text.str.lower().isin(BLANKS), "")
    spelled = five_digits(text) if american else _tidied(text)
    return relabel(codes, spelled.mask(spelled.str.fullmatch(_UNKNOWN), ""), values)


def five_digits(labels: pd.Series) -> pd.Series:
    """Each label as a five-digit ZIP code, where it can be one."""
    text = _tidied(labels).str.replace(r"^[A-Z]{2} (\d{5}(-\d{4})?)$", r"\1", regex=True)
    text = text.str.replace(r"^(\d\d?)[,. ](\d{3})$", r"\1\2", regex=True)
    text = text.str.replace(_PLUS_FOUR, r"\1\2", regex=True)
    # Three digits are a ZIP prefix. Beside longer codes, they are Puerto Rico's less their zeros.
    short = r"\d{3,4}" if text.str.fullmatch(r"\d{4,5}").any() else r"\d{4}"
    return text.mask(text.str.fullmatch(short), text.str.zfill(5))


def merge_zip_spellings(regions: list[pd.Series], findings: Findings) -> list[pd.Series]:
    """Region columns in which the spellings of one ZIP code are one label, if they hold ZIPs."""
    if not regions:
        return regions
    labels = [pd.Series(column.cat.categories, dtype="str") for column in regions]
    given = pd.concat(labels, ignore_index=True)
    if not given.str.fullmatch(r"\d{4,5}").any():
        return regions
    zips = five_digits(given)
    is_zip = zips.str.fullmatch(r"\d{5}")
    parts = np.split(zips.where(is_zip, given).to_numpy(), np.cumsum([len(x) for x in labels])[:-1])
    extended = is_zip & (given.str.len() > 5) & (given.str.contains("-") | zips.isin(given))
    if is_zip.mean() < _MOSTLY or not (extended.any() or any(len(set(p)) < len(p) for p in parts)):
        return regions
    changed = is_zip & (zips != given)
    message = (
        f"The regions look like ZIP codes, so {in_quotes(given[changed], 3)} was read as "
        f"{in_quotes(zips[changed], 3)}. If they are different regions, give them names that are "
        "not ZIP codes."
    )
    findings.note("zip_spellings_merged", message)
    return [
        relabel(column.array.codes, pd.Series(part, dtype="str"), column)
        for column, part in zip(regions, parts, strict=True)
    ]


def _tidied(text: pd.Series) -> pd.Series:
    """In capitals. British and Canadian codes get one space, and Dutch ones none."""
    text = text.str.normalize("NFKC").str.upper().str.replace(r"\s+", " ", regex=True)
    text = text.str.replace(r"^'|[.,]0{1,2}$", "", regex=True)
    text = text.str.replace(r"^([A-Z]\w{1,3})[ -]?(\d[A-Z]\w)$", r"\1 \2", regex=True)
    return text.str.replace(r"^(\d{4}) ([A-Z]{2})$", r"\1\2", regex=True)
