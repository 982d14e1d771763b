"""The homes on offer for a new storm, and the columns that the fit reads and they lack."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.caching import Cache
from zicore.charts import overlays
from zicore.charts.overlays import Overlay
from zicore.data.account import Account
from zicore.data.stormset import SetInfo, StormSet
from zicore.demo.footprints import PREFIX
from zicore.files import Upload
from zicore.fitting.expectations import ExpectedColumn
from zicore.fitting.fit import Fit
from zicore.forecasting.new_storm import expected_column
from zicore.forecasting.storm_homes import StormHomes, absent_columns, columns_needed, known_homes
from zicore.labels import column_label
from zicore.weather.at_homes import positions
from zicore.weather.conversion import column_units

_PORTFOLIOS: Cache["Portfolio"] = Cache(4)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A table of homes, and the name of its file. `given` is that file, if the visitor gave one."""

    table: pd.DataFrame
    name: str
    given: Upload | None = None

    @classmethod
    def of_set(cls, data: StormSet) -> "Portfolio":
        """All the homes that a set knows."""
        name = f"{PREFIX * data.info.synthetic}homes.csv"
        return _PORTFOLIOS.get(data.fingerprint, lambda: cls(known_homes(data), name))

    @classmethod
    def of_file(cls, file: Upload) -> "Portfolio":
        """A plain or OED table."""
        return _PORTFOLIOS.get(
            file, lambda: cls(StormHomes.read(file, Account()).table, file.name, file)
        )

    @cached_property
    def file(self) -> Upload:
        """A set's homes become a file too, so that the shown command reads what the page did."""
        return self.given or Upload(self.name, self.table.to_csv(index=False).encode())

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """Each row's lon and lat, or its county's. NaN if it has neither."""
        return positions(self.table)

    @property
    def homes(self) -> Floats:
        """The homes in each row."""
        table = self.table
        return table["weight"].to_numpy(float) if "weight" in table else np.ones(len(table))

    @cached_property
    def overlay(self) -> Overlay:
        """The homes as dots."""
        lon, lat = self.places
        known = np.isfinite(lon + lat)
        return overlays.locations(lon[known], lat[known], homes=self.homes[known])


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
        info, expects = expected_column(fit, column), fit.expects
        seen = (expects.column(column) or expects.column(f"max_{column}")) if expects else None
        return cls(column, column_units(column, info.units), info.meaning, seen)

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


def lacking(fit: Fit, portfolio: Portfolio) -> list[str]:
    """The columns that these homes neither have nor let us work out."""
    homes = StormHomes(portfolio.table, SetInfo())
    worked_out = homes.with_covariates(columns_needed(fit), datetime.date.today(), Account())
    return absent_columns(fit, worked_out.table)
