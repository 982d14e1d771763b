"""A table from a publisher, whose columns are asked for by the names that the publisher uses.

Days are numbers counted from 1970, so that a blank is NaN and the year 1492 is no trouble.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.dates import has_short_year, parse_dates, shows_day_first
from zicore.tables.headers import header_key
from zicore.tables.numbers import parse_numbers
from zicore.tables.reading import read_table
from zicore.tables.values import BLANKS, distinct, parse_flags, refuse, spread

_LOCAL_EVENINGS = [rf"{24 - behind}:00(:00[.0]*)? ?-{behind:02d}(:?00)?" for behind in range(1, 12)]


def day_number(day: date) -> int:
    """Days since the start of 1970."""
    return (day - date(1970, 1, 1)).days


def day_numbers(dates: pd.Series) -> pd.Series:
    """The same for a column of dates."""
    return (dates - np.datetime64(0, "s")) / np.timedelta64(1, "D")


def as_dates(days: pd.Series) -> pd.Series:
    """Day numbers as dates."""
    return pd.to_datetime(days, unit="D").astype("datetime64[s]")


def from_compact(numbers: pd.Series) -> pd.Series:
    """Numbers such as 20110814 as day numbers. A day that does not exist is NaN."""
    codes, uniques = pd.factorize(numbers)
    text = pd.Series([f"{number:.0f}" for number in uniques], dtype="str")
    dates = pd.to_datetime(text, format="%Y%m%d", errors="coerce")
    return spread(day_numbers(dates), codes, numbers)


def _zone_shift(cells: pd.Series) -> pd.Series | int:
    """FEMA's dates are midnight UTC. A tool that shows local time makes that the evening before."""
    timed = cells[cells.str.len() > len("2015-06-15")]
    if timed.str.endswith("Z").all():
        return 0
    return cells.str.fullmatch(f".{{11}}({'|'.join(_LOCAL_EVENINGS)})").astype(int)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells not yet interpreted. The index holds each row's place in the file, for messages.

    A method that is given several names takes the first that the table has. If it has none,
    every value is blank: `require` says which columns must be there.
    """

    table: pd.DataFrame
    name: str

    @classmethod
    def read(cls, path: Path, findings: Findings, expected: Collection[str] = ()) -> "Sheet":
        """A whole file, however it was saved. `expected` names help to find its header."""
        return cls(read_table(path, findings, expected=expected), path.name)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def _headers(self) -> dict[str, str]:
        return {header_key(header): header for header in self.table}

    def has(self, *names: str) -> bool:
        """Whether all these columns are there."""
        return all(header_key(name) in self._headers for name in names)

    def require(self, kind: str, *needs: str | tuple[str, ...]) -> None:
        """Refuse a table that lacks a column. Any name of a tuple will do."""
        choices = [(need,) if isinstance(need, str) else need for need in needs]
        if absent := [" or ".join(names) for names in choices if not any(map(self.has, names))]:
            raise InputError(
                f"{self.name} is not {kind}: it has no column {', '.join(absent)}. Its columns "
                f"are {in_quotes(self.table, 8)}. Check which file is given for which input."
            )

    def rows(self, index: pd.Index) -> "Sheet":
        """These rows alone."""
        return Sheet(self.table.loc[index], self.name)

    def column(self, *names: str) -> pd.Series:
        """The cells as they are."""
        for name in filter(self.has, names):
            return self.table[self._headers[header_key(name)]]
        return pd.Series(index=self.table.index, dtype="str", name=names[0])

    def text(self, *names: str) -> pd.Series:
        """Trimmed text, in which NA and its kin are blank."""
        codes, text = distinct(self.column(*names))
        text = text.mask(text.str.lower().isin(BLANKS))
        return pd.Series(text.array.take(codes, allow_fill=True), self.table.index)

    def ids(self, *names: str) -> pd.Series:
        """As `text`, and the same for 7, 7.0 and 1,200."""
        text = self.text(*names).str.replace(r"^(\d+)[.,]0{1,2}$", r"\1", regex=True)
        grouped = text.str.fullmatch(r"\d{1,3}([,. ]\d{3})+")
        return text.mask(grouped, text.str.replace(r"\D", "", regex=True))

    def each(self, names: Sequence[str], measure: Callable[[pd.Series], pd.Series]) -> pd.Series:
        """A number for each row, worked out once for each distinct text."""
        cells = self.column(*names)
        codes, text = distinct(cells)
        return spread(measure(text).to_numpy(float), codes, cells)

    def numbers(self, *names: str, whole: bool = False) -> pd.Series:
        """Floats. `whole` says that a mark among the digits can only separate thousands."""
        return parse_numbers(self.column(*names), self.name, whole=whole).astype(float)

    def flags(self, *names: str) -> pd.Series:
        """1 for yes and 0 for no."""
        return parse_flags(self.column(*names), self.name)

    def days(self, *names: str, month_first: bool = False, distant: bool = False) -> pd.Series:
        """Day numbers of the dates as written, less any time of day.

        With `month_first`, that is the order unless the table shows another. With `distant`, the
        dates may span centuries, so a year of two digits is refused.
        """
        cells = self.column(*names)
        if isinstance(cells.dtype, pd.StringDtype):
            try:
                iso = pc.utf8_slice_codeunits(pa.array(cells), 0, 10).cast(pa.date32())
                numbers = iso.cast(pa.int32()).to_numpy(zero_copy_only=False)
                return pd.Series(numbers, cells.index, float) + _zone_shift(cells)
            except pa.ArrowInvalid:
                pass
        if distant and (short := has_short_year(cells)).any():
            remedy = "Save the dates with four-digit years, or use the file as published."
            self.refuse(names, short, "holds {}, whose century is unknown,", remedy)
        day_first = False if month_first and self._day_first is None else self._day_first
        return day_numbers(parse_dates(cells, self.name, day_first=day_first))

    @cached_property
    def _day_first(self) -> bool | None:
        """One column may hold only firsts of a month, so all the dates are asked together."""
        dated = [self.table[header] for key, header in self._headers.items() if "date" in key]
        return shows_day_first(*dated) if dated else None

    def refuse(self, names: Sequence[str], bad: pd.Series, problem: str, remedy: str) -> None:
        """Stop at the marked rows of a column."""
        refuse(self.column(*names), bad, self.name, problem, remedy)
