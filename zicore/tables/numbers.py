"""Numbers as people write them: decimal commas, thousands separators, currency and brackets."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zicore.arrays import Bools, Floats
from zicore.tables.values import BLANKS, distinct, refuse, spread

_PLAIN = r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?"
_SAMPLE_ROWS = 2_000
_SAMPLE_CELLS = 200_000
_COORDINATES = ("lon", "lat", "longitude", "latitude")


def parse_numbers(values: pd.Series, where: str, *, whole: bool = False) -> pd.Series:
    """The column as floats, or as it is if it already holds plain numbers.

    `whole` says that the column counts things, so that 1.200 beside 3 can only be 1200.
    """
    numbers, bad = try_numbers(values, where, whole=whole)
    if bad.any():
        remedy = "Write a plain number there, with no unit or remark."
        refuse(values, bad, where, "holds {}, which is not a number,", remedy)
    return numbers


def try_numbers(values: pd.Series, where: str, *, whole: bool = False) -> tuple[pd.Series, Bools]:
    """The numbers, and which rows hold something else. Those rows are NaN.

    The column's own values settle its decimal mark; failing that, `values.attrs["decimal"]` does,
    which `read_table` sets from the rest of the file. It is "?" where the file gives no clue.
    """
    none = np.zeros(len(values), bool)
    if values.dtype.kind in "biuf":
        return (values if isinstance(values.dtype, np.dtype) else values.astype(float)), none
    mark = values.attrs.get("decimal", ".")
    if isinstance(values.dtype, pd.StringDtype) and (plain := _plain(values, mark)) is not None:
        return pd.Series(plain, values.index, name=values.name, copy=False), none
    codes, text = distinct(values)
    scale = np.where(text.str.endswith("%"), 100, 1)  # a sheet holds 5% as 0.05
    text = _tidied(text)
    point, comma = _written_with(text, "."), _written_with(text, ",")
    if lead := int(point.sum()) - int(comma.sum()):  # the mark under which more can be read
        mark = "." if lead > 0 else ","
    elif mark == "?":
        unsure = point & comma & text.str.contains(r"[.,]")
        if unsure.any() and not whole:
            problem = "holds {}, where the mark could be a decimal mark or a thousands separator,"
            remedy = "Save the file with commas between fields and no thousands separators."
            refuse(values, spread(unsure, codes, values, False), where, problem, remedy)
        mark = _counting_mark(text, unsure)
    readable = point if mark == "." else comma
    digits = text.where(readable).str.replace(r"[ ',]" if mark == "." else r"[ '.]", "", regex=True)
    numbers = digits.str.replace(",", ".").astype(float) / scale
    bad = ~readable & ~text.isin(BLANKS)
    return spread(numbers, codes, values), spread(bad, codes, values, False).to_numpy()


def _plain(values: pd.Series, mark: str) -> Floats | None:
    """The quick way, for text that holds only digits and the known decimal mark."""
    cells = pa.array(values)
    if mark != "." and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    try:
        cells = pc.replace_substring(cells, ",", ".") if mark == "," else cells
        return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def is_numeric(values: pd.Series) -> bool:
    """Whether a column starts with nothing but numbers and blanks."""
    return not try_numbers(values.head(_SAMPLE_ROWS), "", whole=True)[1].any()


def decimal_mark(table: pd.DataFrame) -> str | None:
    """The decimal mark that a table's text shows, if it shows just one."""
    head = table.head(max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(table.shape[1], 1)), 1))
    head.attrs = {}
    columns = {n: c for n, c in head.items() if isinstance(c.dtype, pd.StringDtype)}
    if not columns:
        return None
    # All columns are judged in one pass, since each pass has a fixed cost.
    text = pd.concat(columns.values(), ignore_index=True).dropna()
    column = pd.Series(text.index // max(len(head), 1), text.index)
    text = _tidied(text[text.str.contains("[.,]").groupby(column).transform("any").astype(bool)])
    point, comma = _written_with(text, "."), _written_with(text, ",")
    # Degrees never reach a thousand.
    degrees = column[text.index].isin([at for at, n in enumerate(columns) if n in _COORDINATES])
    point &= ~(degrees & text.str.contains(","))
    comma &= ~(degrees & text.str.contains(r"\."))
    lead = (point.astype(int) - comma.astype(int)).groupby(column).sum()
    lead = lead[(point | comma).groupby(column).mean() > 0.5]
    marks = {"." if each > 0 else "," for each in lead if each}
    return marks.pop() if len(marks) == 1 else None


def _tidied(text: pd.Series) -> pd.Series:
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC").str.replace("[−–]", "-", regex=True)
        text = text.str.replace("’", "'")
    text = text.str.lower().str.replace(r" ?([$€£°]|%$) ?", "", regex=True).str.strip()
    text = text.str.replace(r"^\(([\d.,' ]+)\)$", r"-\1", regex=True)
    return text.str.replace(r"^([\d.,' ]+)-$", r"-\1", regex=True)


def _written_with(text: pd.Series, mark: str) -> pd.Series:
    """Which values are numbers if `mark` is the decimal mark."""
    decimal, other = (r"\.", ",") if mark == "." else (",", r"\.")
    grouped = rf"[+-]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+({decimal}\d*)?"
    plain = _PLAIN.replace(r"\.", decimal)
    return text.str.fullmatch(f"(?:{plain}|{grouped})")


def _counting_mark(text: pd.Series, unsure: pd.Series) -> str:
    """In counts, a mark that only the longest values have separates thousands."""
    has_comma = text[unsure].str.contains(",").any()
    separates = text.str.fullmatch(r"\d{1,3}").any()
    return "." if has_comma == separates else ","
