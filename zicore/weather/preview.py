"""A look at a footprint before it is used: what its files hold, and a small picture."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from zicore.arrays import Floats
from zicore.findings import Finding, Findings
from zicore.weather.footprint import Footprint, likely_field, open_fields
from zicore.weather.quantities import Extent
from zicore.weather.sampling import open_sampler

PICTURE_CELLS = 200
_MARGIN_DEGREES = 0.1


@dataclass(frozen=True)
class VariableInfo:
    """A variable or column. `kind` is grid, swath or gauges; `units` are those that it states.

    `n_layers` counts its times over all the files, and `times` holds those that are stated.
    """

    name: str
    description: str
    kind: str
    units: str | None
    n_layers: int
    times: tuple[datetime, ...]
    extent: Extent
    is_likely: bool


@dataclass(frozen=True, eq=False)
class Picture:
    """`values` has rows from north to south, even in degrees, and NaN where there is no value."""

    values: Floats
    extent: Extent
    units: str | None
    findings: tuple[Finding, ...]


def describe(footprint: Footprint, column: str) -> list[VariableInfo]:
    """The variables of the first file. `is_likely` marks the one that `column` would take."""
    with open_fields(footprint, Findings()) as files:
        likely, variables = likely_field(files[0], column), []
        for field in files[0]:
            same = [other for fields in files for other in fields if other.name == field.name]
            times = [time for other in same for time in other.times]
            stated = tuple(sorted(filter(None, times)))
            about = (field.name, field.description, field.kind, field.units)
            variables.append(
                VariableInfo(*about, len(times), stated, field.extent, field is likely)
            )
        return variables


def picture(
    footprint: Footprint,
    column: str,
    units: str | None = None,
    *,
    extent: Extent | None = None,
    cells: int = PICTURE_CELLS,
) -> Picture:
    """The values that homes would get, in `units`, over `extent` or else the whole footprint."""
    findings = Findings()
    with open_sampler(footprint, column, units, findings) as sampler:
        sampler.check()
        if extent is None:
            west, south, east, north = sampler.extent
            margin = 0 if sampler.fields[0].kind == "grid" else _MARGIN_DEGREES
            extent = (west - margin, south - margin, east + margin, north + margin)
        west, south, east, north = extent
        steps = (np.arange(cells) + 0.5) / cells
        lon, lat = np.meshgrid(west + steps * (east - west), north - steps * (north - south))
        of_files = tuple(findings)  # later ones would speak of the picture's cells as homes
        values = sampler.at(lon.ravel(), lat.ravel()).values.reshape(cells, cells)
        return Picture(values, extent, sampler.units, of_files)
