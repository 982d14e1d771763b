"""What every kind of footprint file has in common: quantities that can be read at points."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from zicore.arrays import Bools, Floats
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.periods import Period, even_step

OverTime = Literal["sum", "max", "max-day"]
Statistic = Literal["total", "mean", "peak", "instant"]
"""What a value is of its period."""

Amounts = Literal["depth", "rate"]
Runs = Literal["never", "perhaps", "likely", "often", "daily"]
"""Whether layers may be totals so far beyond what their periods say. "likely" is for a forecast's
steps, or a name that suggests it; "often" for ECMWF's rain; and "daily" for ERA5-Land's, which is
the total since midnight unless someone has undone that.
"""

Extent = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

ALL_BANDS = "all"
"""The name of the field that takes each unnamed band of a raster as one time."""

MOST_LAYERS = 500_000  # 57 years of hours
MOST_FILES = 20_000
MOST_BLOCK_BYTES = 2**29  # of a strip, tile, chunk or coordinate, which can only be read whole

# Packing into integers can leave a dry cell a hair below zero: this share of the highest value.
_NOISE = 1e-5
_FEW_CODES = 2
HUGE = 1e19  # 1e20, 9.999e20, 9.97e36 and 3.4e38 are all in use
_NINES = (99.99, 999, 999.9, 999.99, 9_999, 9_999.9, 9_999.99, 29_999, 99_999, 999_999, 9_999_999)
_INTEGER_ENDS = (32_767, 32_768, 65_535, 2**31 - 1, 2**31, 2**32 - 1)
_CODES = (*_NINES, *_INTEGER_ENDS)
_NEAR = 0.2


@dataclass(frozen=True)
class ReadSettings:
    """How a field is to be read. `low` and `high` bound what is possible, in the file's units."""

    column: str
    over_time: OverTime | None
    low: float
    high: float
    outside: float | None
    findings: Findings

    def possible(self, values: Floats, of: "Field") -> Floats:
        """The values, with NaN for those that can only be a code for no data."""
        if len(np.unique(values[values > self.high])) > _FEW_CODES:
            bands = f" If its bands are not all times, choose one (--variable {self.column}=1)."
            raise InputError(
                f"{of.file} reaches {np.nanmax(values):g}, which in its units is beyond any "
                f"{self.column} on record. Check its units (--units {self.column}=...)."
                + (bands if of.name == ALL_BANDS else "")
            )
        slack = _NOISE * self.high if np.isfinite(self.high) else 0
        is_possible = (values >= self.low - slack) & (values <= self.high)
        return np.where(is_possible, np.maximum(values, self.low), np.nan)


@dataclass(frozen=True, eq=False)
class SamplePoints:
    """The points to be read. `cells` keeps where they lie on the grids that were last read."""

    lon: Floats
    lat: Floats
    cells: dict[Hashable, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(ABC):
    """One variable or column of one file, as the file describes it. It has a layer a period."""

    kind: ClassVar[Literal["grid", "swath", "gauges", "track"]]
    file: str
    name: str
    description: str = ""
    quantity: str | None = None  # a grid's name without its period, if the file gives one
    aliases: tuple[str, ...] = ()
    peril: str | None = None  # if the file says
    is_unlikely: bool = False  # to be weather, so it is read only if the user names it
    units: str | None = None
    is_converted: bool = False  # from each row's own units, so that no others can be given
    periods: Sequence[Period] = (Period(),)
    is_dated_by_name: bool = False
    statistic: Statistic | None = None
    runs: Runs = "perhaps"
    issued: datetime | None = None  # when a model's run began
    is_series: bool = False  # a layer joins several readings of a day, as hourly gauges give
    selection: str = ""  # which rows it has, if not all
    meaning: str = ""  # of its values, if it says more than how its times are joined
    reading: str = ""  # how its values are come by, if not from layers
    fault: str = ""  # why it cannot be read

    @property
    def variable(self) -> str:
        """The name by which a user chooses it."""
        return self.name

    @property
    def grid(self) -> Hashable:
        """Equal for fields that have the same cells."""
        return self

    @cached_property
    def series(self) -> tuple[datetime, datetime, timedelta | None] | None:
        """Its first and last time and its step, if it has several times."""
        times = [period.end for period in self.periods if period.end]
        return (min(times), max(times), even_step(times)) if times[1:] else None

    @property
    @abstractmethod
    def extent(self) -> Extent:
        """The box around the field."""

    @abstractmethod
    def layers(
        self, steps: Sequence[int], places: SamplePoints, settings: ReadSettings
    ) -> Iterator[tuple[Floats, Bools]]:
        """For each step: the values at the points (NaN for none), and which points it covers."""


def check_layers(count: int, name: str) -> None:
    """Refuse more layers than can be listed."""
    if count > MOST_LAYERS:
        raise InputError(
            f"{name} has {count:,} times or more, and the limit is {MOST_LAYERS:,}. Cut it to the "
            "years that you need."
        )


def check_files(count: int, name: str) -> None:
    """Refuse more files than can be set out."""
    if count > MOST_FILES:
        raise InputError(
            f"{name} has {count:,} files or more, and the limit is {MOST_FILES:,}. Give only the "
            "storm's."
        )


def check_block(size: float, name: str) -> None:
    """Refuse a file of which too many bytes would have to be held at once."""
    if size > MOST_BLOCK_BYTES:
        raise InputError(
            f"{name} is stored in blocks of {size / 2**20:,.0f} MB, and the limit is "
            f"{MOST_BLOCK_BYTES // 2**20} MB. Cut it to the storm, or save it in tiles or smaller "
            "chunks."
        )


def undeclared(values: np.ndarray, around: np.ndarray) -> Bools:
    """Which `values` are a usual code for no data, of either sign, with none like it `around`.

    So 9999 is no data beside values up to 300, and is 99.99 mm in a grid of hundredths.
    """
    size = np.abs(values, dtype=float)
    marked = ~(size < HUGE)
    codes = (255,) if values.dtype == np.uint8 else _CODES
    suspects = np.unique(values[(size > min(codes) - 1) & ~marked])
    for value in suspects[_is_code(suspects, codes)].tolist():
        low, high = sorted((value * (1 - _NEAR), value * (1 + _NEAR)))
        if _is_code(np.unique(around[(around > low) & (around < high)]), codes).all():
            marked |= values == value
    return marked


def _is_code(values: np.ndarray, codes: tuple[float, ...]) -> Bools:
    return np.isclose(np.abs(values, dtype=float)[:, None], codes, rtol=1e-7).any(axis=1)


def extent_of(lon: Floats, lat: Floats) -> Extent:
    """The box around points. Those that go round the back of the globe take all longitudes."""
    known = np.isfinite(lon + lat)
    if not known.any():
        return (-180.0, -90.0, 180.0, 90.0)
    lon, lat = lon[known], lat[known].clip(-90, 90)
    lon = np.where(lon > 180, lon - 360, lon)
    west, east = (-180, 180) if np.ptp(lon) > 180 else (lon.min(), lon.max())
    return (float(west), float(lat.min()), float(east), float(lat.max()))


def extent_text(extent: Extent) -> str:
    """Such as "lon -98.5 to -95.1, lat 29.4 to 32.8"."""
    west, south, east, north = (round(edge, 2) for edge in extent)
    return f"lon {west:g} to {east:g}, lat {south:g} to {north:g}"
