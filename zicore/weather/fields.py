"""What every kind of footprint file has in common: quantities that can be read at points."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar, Literal

import numpy as np

from zicore.arrays import Bools, Floats
from zicore.data.account import Account
from zicore.errors import InputError

OverTime = Literal["sum", "max", "max-day"]
Extent = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

# Packing into integers can leave a dry cell a hair below zero: this share of the highest value.
_NOISE = 1e-5
_FEW_CODES = 2


@dataclass(frozen=True)
class Request:
    """How a field is to be read. `low` and `high` bound what is possible, in the file's units."""

    column: str
    over_time: OverTime | None
    low: float
    high: float
    account: Account

    def possible(self, values: Floats, file: str) -> Floats:
        """The values, with NaN for those that can only be a code for no data."""
        if len(np.unique(values[values > self.high])) > _FEW_CODES:
            raise InputError(
                f"{file} reaches {np.nanmax(values):g}, which in its units is beyond any "
                f"{self.column} on record. Check its units (--units {self.column}=...)."
            )
        slack = _NOISE * self.high if np.isfinite(self.high) else 0
        is_possible = (values >= self.low - slack) & (values <= self.high)
        return np.where(is_possible, np.maximum(values, self.low), np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(ABC):
    """One variable or column of one file. It has a layer for each of `times`.

    `units` are those that the file states. A time that it does not state is None.
    """

    kind: ClassVar[Literal["grid", "swath", "gauges"]]
    file: str
    name: str
    description: str = ""
    units: str | None = None
    times: tuple[datetime | None, ...] = (None,)

    @property
    @abstractmethod
    def extent(self) -> Extent:
        """The box around the field."""

    @abstractmethod
    def layers(
        self, steps: Sequence[int], lon: Floats, lat: Floats, request: Request
    ) -> Iterator[tuple[Floats, Bools]]:
        """For each step: the values at the points (NaN for none), and which points it covers."""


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
