"""The homes on offer for a new storm, and the columns that the fit reads and they lack."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Floats
from zicore.caching import Cache
from zicore.charts import overlays
from zicore.charts.overlays import Overlay
from zicore.charts.projection import Bounds
from zicore.data.home_list import HomeList
from zicore.data.stormset import SetInfo, StormSet, homes_in_rows
from zicore.files import SYNTHETIC_PREFIX, Upload
from zicore.findings import Findings
from zicore.fitting.expectations import ExpectedColumn
from zicore.fitting.fit import Fit
from zicore.forecasting.storm_homes import absent_columns, with_covariates
from zicore.labels import column_label
from zicore.weather.at_homes import positions
from zicore.weather.tracks.choice import spots_of
from zicore.weather.tracks.fixes import Spots

_OFFERED: Cache["OfferedHomes"] = Cache(4)


@dataclass(frozen=True, eq=False)
class OfferedHomes:
    """A table of homes, and the set or file from which both the page and its command take them."""

    table: pd.DataFrame
    source: StormSet | Upload

    @classmethod
    def of(cls, source: StormSet | Upload) -> "OfferedHomes":
        """A set's homes, or those of a plain or OED table."""
        key = source.fingerprint if isinstance(source, StormSet) else source
        return _OFFERED.get(key, lambda: cls(HomeList.read(source, Findings()).table, source))

    def some(self, rows: Bools) -> "OfferedHomes":
        """Some of a set's homes, as a file."""
        is_invented = isinstance(self.source, StormSet) and self.source.info.synthetic
        table, name = self.table[rows], f"{SYNTHETIC_PREFIX if is_invented else ''}homes.csv"
        return OfferedHomes(table, Upload(name, table.to_csv(index=False).encode()))

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """Each row's lon and lat, or its county's. NaN if it has neither."""
        return positions(self.table)

    @cached_property
    def spots(self) -> Spots:
        """Roughly where they are, to tell which storms of a file of tracks came near."""
        return spots_of(*self.places)

    @property
    def homes(self) -> Floats:
        """The homes in each row."""
        return homes_in_rows(self.table)

    @cached_property
    def overlay(self) -> Overlay:
        """The homes as dots."""
        lon, lat = self.places
        known = np.isfinite(lon + lat)
        return overlays.locations(lon[known], lat[known], homes=self.homes[known])

    def box(self, margin: float) -> Bounds:
        """Round all of them, also those that the opening view leaves out, and this many degrees."""
        places = np.column_stack(self.places)
        west, south = (np.nanmin(places, axis=0) - margin).tolist()
        east, north = (np.nanmax(places, axis=0) + margin).tolist()
        return west, south, east, north

    def lacking(self, fit: Fit) -> list[str]:
        """The fit's columns that these homes neither have nor let us work out."""
        homes, today = HomeList(self.table, SetInfo()), datetime.date.today()
        return absent_columns(fit, with_covariates(homes, fit, today, Findings()))


@dataclass(frozen=True)
class Need:
    """A column that a new storm needs. `seen` is the fit's record of it, if it has one."""

    column: str
    units: str | None
    meaning: str | None
    seen: ExpectedColumn | None

    @classmethod
    def of(cls, fit: Fit, column: str) -> "Need":
        """From what the fit recorded of the column, or else of its maximum."""
        info = fit.column(column)
        return cls(column, info.units, info.meaning, fit.seen(column))

    @property
    def name(self) -> str:
        """Such as "Rain"."""
        return column_label(self.column, unit=False)

    @property
    def label(self) -> str:
        """Such as "Rain (mm)"."""
        return f"{self.name} ({self.units})" if self.units else self.name

    @property
    def typical(self) -> float | None:
        """A round value like those of the training storms."""
        if self.seen is None or self.seen.typical is None:
            return None
        value = self.seen.typical
        return float(round(value) if self.seen.kind == "flag" else f"{value:.3g}")
