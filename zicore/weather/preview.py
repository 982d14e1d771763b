"""A look at a footprint before it is used: what its files hold, and a small picture."""

from dataclasses import dataclass

import numpy as np

from zicore.arrays import Floats
from zicore.data.track import Track
from zicore.findings import Finding, Findings
from zicore.weather.footprint import Footprint, open_fields
from zicore.weather.quantities import Extent
from zicore.weather.sampling import open_sampler
from zicore.weather.timeline import Timeline
from zicore.weather.tracks.choice import NEAR_KM, likely_storm, near_first, storms_in
from zicore.weather.tracks.fixes import Spots, StormFixes
from zicore.weather.variables import by_variable, likely_variable

PICTURE_CELLS = 200
_MARGIN_DEGREES = 0.1


@dataclass(frozen=True)
class VariableInfo:
    """A variable or column. `kind` is grid, swath, gauges or track; it states its `units`.

    `n_layers` counts its times over all the files.
    """

    name: str
    description: str
    kind: str
    units: str | None
    n_layers: int
    extent: Extent
    is_likely: bool


@dataclass(frozen=True, eq=False)
class Picture:
    """`values` has rows from north to south, even in degrees, and NaN where there is no value."""

    values: Floats
    extent: Extent
    units: str | None
    findings: tuple[Finding, ...]
    summary: str
    track: Track | None


def describe(footprint: Footprint, column: str, spots: Spots = ()) -> list[VariableInfo]:
    """The files' variables. `is_likely` marks the one that `column` would take.

    Those of a file of tracks are its storms, led by any that came near the homes at `spots`.
    """
    with open_fields(footprint, Findings()) as files:
        if storms := storms_in(files):
            return _storms(storms, spots)
        fields = [field for of_file in files for field in of_file]
        likely, groups, variables = likely_variable(fields, column), by_variable(fields), []
        # Files of one variable each leave nothing to choose, unless they name different quantities.
        is_settled = all(len(by_variable(of_file)) == 1 for of_file in files)
        if (
            is_settled
            and not any(field.is_unlikely for field in fields)
            and len(Timeline(fields).quantities) < 2
        ):
            groups, likely = {fields[0].variable: fields}, fields[0].variable
        for name, same in groups.items():
            timeline, field = Timeline(same), same[0]
            count = sum(len(each.periods) for each in same)
            about = (name, field.description, field.kind, field.units)
            variables.append(VariableInfo(*about, count, timeline.extent, name == likely))
        return variables


def _storms(storms: list[StormFixes], spots: Spots) -> list[VariableInfo]:
    likely = likely_storm(storms)
    distances = near_first(storms, spots) if spots else dict.fromkeys(storms, np.inf)
    return [
        VariableInfo(
            storm.name,
            storm.title + (", near the homes" if km <= NEAR_KM and not likely else ""),
            *(storm.kind, storm.units, 1, storm.extent, storm is likely),
        )
        for storm, km in distances.items()
    ]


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
            margin = 0 if sampler.timeline.kinds == {"grid"} else _MARGIN_DEGREES
            extent = (west - margin, south - margin, east + margin, north + margin)
        west, south, east, north = extent
        steps = (np.arange(cells) + 0.5) / cells
        lon, lat = np.meshgrid(west + steps * (east - west), north - steps * (north - south))
        of_files = tuple(findings)  # later ones would speak of the picture's cells as homes
        sample = sampler.at(lon.ravel(), lat.ravel())
        summary = sampler.summary(sample, "Highest in the picture")
        said = (*of_files, *sample.plan.findings)
        values = sample.values.reshape(cells, cells)
        return Picture(values, extent, sampler.units, said, summary, sampler.track)
