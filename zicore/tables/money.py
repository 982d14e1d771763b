"""Sums of money as people write them: signs and codes, $1.2M, and "in thousands" above them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.arrays import Bools
from zicore.tables.numbers import try_numbers
from zicore.tables.values import distinct, spread

CURRENCIES = {
    **{"usd": "US$", "cad": "C$", "aud": "A$", "nzd": "NZ$", "eur": "€", "gbp": "£", "jpy": "¥"},
    **{"inr": "₹", "php": "₱", "euro": "€", "euros": "€", "dollars": "$"},
    **{code: code.upper() for code in ("chf", "sek", "nok", "dkk", "pln", "czk", "mxn", "brl")},
    **{code: code.upper() for code in ("cny", "hkd", "sgd", "twd", "krw", "zar")},
}
SCALES = {
    **dict.fromkeys(("k", "000", "000s", "1000", "1000s", "thousand", "thousands", "tsd"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mil", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "billion", "billions"), 1e9),
}
TITLE = ""  # among captions, stands for the lines above the header

_SIGNS = {"ca$": "C$", "au$": "A$", "r$": "BRL", "hk$": "HKD"}
_SIGN = r"(?:us|ca?|au?|nz|r|hk)?\$|[€£¥₹₱]"
_CODE = "|".join(sorted(CURRENCIES, key=len, reverse=True))
_CURRENCY = f"{_SIGN}|{_CODE}"
_SUFFIX = rf"(\d) ?({'|'.join(word for word in SCALES if word.isalpha())})\b\.?"
_STATED_CURRENCY = re.compile(rf"(?<![a-z]){_SIGN}|[$€£¥₹₱]|\b(?:{_CODE})\b")
_STATED_SCALE = re.compile(
    rf"(?:\bin |\(|^)(?:(?:{_CURRENCY}) ?)?(thousands|millions|billions|['’]?000s?)\b"
    rf"|(?:{_CURRENCY}) ?(['’]?000s?|k|m|mm|mn|bn|thousands?|millions?|billions?)\b"
    rf"|(?<![\w.,])(?<!\d )(k|m|mio|tsd)\.? ?(?:{_CURRENCY})"
)
_GROUPED = r"[(+-]*[1-9]\d{0,2}(MARK\d{3})+[)-]?"


@dataclass(frozen=True, eq=False)
class Money:
    """A column's sums, with NaN for a blank, and for the rows that are `unreadable` or `dashes`.

    `regrouped` says that a mark which the file uses for decimals was taken to separate thousands.
    """

    values: pd.Series
    currencies: frozenset[str]
    unreadable: Bools
    dashes: Bools
    regrouped: bool = False


def parse_money(values: pd.Series, where: str, scale: float = 1.0) -> Money:
    """Read a column whose heading says that it is in units of `scale`. A cell's own k or M wins.

    A currency sign with a dash is an accountant's zero. A dash alone may as well be a blank.
    """
    if values.dtype.kind in "iuf":
        numbers = values.astype(float) * scale
        infinite = np.isinf(numbers).to_numpy()
        return Money(numbers.mask(infinite), frozenset(), infinite, np.zeros(len(values), bool))
    codes, text = distinct(values)
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC").str.replace("[−–—]", "-", regex=True)
    text = text.str.lower()
    shapes = text.str.replace(r"[\d.,]+", "0", regex=True)  # few, however many sums there are
    shape, kinds = pd.factorize(shapes)
    signs = [re.findall(_CURRENCY, kind) for kind in kinds]
    suffixes = [re.search(_SUFFIX, re.sub(_CURRENCY, "", kind)) for kind in kinds]
    times = np.array([SCALES[each[2]] if each else scale for each in suffixes], float)[shape]
    has_sign = np.array(list(map(bool, signs)), bool)[shape]

    text = text.str.replace(f" *(?:{_CURRENCY}) *", "", regex=True)
    text = text.str.replace(_SUFFIX, r"\1", regex=True).str.strip()
    is_dash = text.str.fullmatch("-+").to_numpy(bool)
    text = text.mask(is_dash & has_sign, "0")
    mark, regrouped = values.attrs.get("decimal", "."), False
    marked = text[text.str.contains(r"\d[.,]\d")]
    for separator, decimal in (".,", ",."):  # money has cents, and never three decimals
        grouped = marked.str.fullmatch(_GROUPED.replace("MARK", re.escape(separator)))
        if len(marked) and grouped.all() and (times[marked.index] == 1).all():
            mark, regrouped = decimal, mark == separator
    cells = spread(text.to_numpy(object), codes, values, None).astype("str")
    cells.attrs = {"decimal": mark}
    numbers, bad = try_numbers(cells, where)
    is_share = spread(text.str.contains("[%°]"), codes, values, False).to_numpy()
    bad = bad | is_share | np.isinf(numbers).to_numpy()
    numbers = (numbers * spread(times, codes, values)).mask(bad)
    read = np.unique(shape[codes[numbers.notna().to_numpy()]])
    return Money(
        numbers,
        currencies_of(sign for kind in read for sign in signs[kind]),
        bad,
        spread(is_dash & ~has_sign, codes, values, False).to_numpy(),
        regrouped,
    )


def currencies_of(written: Iterable[str]) -> frozenset[str]:
    """The different currencies among signs and codes. A bare $ is whichever dollar is named."""
    keys = {text.strip().lower() for text in written}
    signs = {CURRENCIES.get(key) or _SIGNS.get(key) or key.upper() for key in keys}
    is_named = any(sign != "$" and re.search(r"\$|MXN|HKD|SGD|TWD", sign) for sign in signs)
    return frozenset(signs - {"$"} if is_named else signs)


def stated_currencies(caption: str) -> frozenset[str]:
    """The currencies that a header or a title names."""
    return currencies_of(_STATED_CURRENCY.findall(caption.lower().replace("_", " ")))


def stated_scale(caption: str) -> float | None:
    """1,000 for a header or a title such as "Amounts in thousands" or "Paid ($000)"."""
    found = _STATED_SCALE.search(caption.lower().replace("_", " "))
    return SCALES[next(filter(None, found.groups())).lstrip("'’")] if found else None


def money_captions(
    head: Sequence[Sequence[str]], at: int, names: Sequence[str]
) -> dict[str, dict[str, str]]:
    """As `attrs`, what a file's first rows say of money, which its columns' names do not keep.

    Row `at` is the header. A column's caption is its header and any unit in the row below.
    """
    below = [*(head[at + 1] if head[at + 1 :] else ()), *[""] * len(names)]
    units = ["" if re.search(r"[1-9]|-", cell) else cell for cell in below]
    captions = {
        name: f"{header} ({unit})" if unit else header
        for name, header, unit in zip(names, head[at], units, strict=False)
    }
    captions[TITLE] = "; ".join(cell for row in head[:at] for cell in row if cell.strip())
    said = {
        n: " ".join(text.split())
        for n, text in captions.items()
        if stated_currencies(text) or stated_scale(text)
    }
    return {"captions": said} if said else {}


def joined_captions(parts: Sequence[pd.DataFrame]) -> dict[str, dict[str, str]]:
    """As `attrs`, the captions of tables that are stacked: a line for each table."""
    each = [part.attrs.get("captions", {}) for part in parts]
    names = {name for captions in each for name in captions}
    said = {name: "\n".join(captions.get(name, "") for captions in each) for name in names}
    return {"captions": said} if said else {}
