"""A storm's footprint: its files, and what the user has to say about them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from pathlib import Path
from typing import TypeAlias, get_args

from numpy.typing import ArrayLike

from zicore.data.track import Track
from zicore.errors import InputError
from zicore.files import Upload, is_synthetic, scratch_folder
from zicore.findings import Findings
from zicore.labels import listed
from zicore.tables.reading import read_bytes, read_table
from zicore.weather.periods import Period
from zicore.weather.products import is_named_as_running, named_period
from zicore.weather.quantities import Extent, Field, OverTime, check_files
from zicore.weather.tracks.fixes import CONE, StormFixes
from zicore.weather.unpacking import FORMATS, Unpacked, unpack

OPTIONS = ("units", "variable", "over_time", "outside")
"""How to read a footprint: its fields, a command's flags, and the ends of a catalogue's columns."""

Source: TypeAlias = str | Path | Upload | Field | Track


@dataclass(frozen=True)
class Footprint:
    """One kind of weather over one storm: a grid, polygons, gauges or a track, in any files.

    `units` are the files' own, for files that state none. `variable` picks one of several,
    or a storm from a file of tracks. A `Track` may stand for the files.
    `over_time` joins several times or files: "sum", "max", or "max-day" for the largest of the
    days' sums. `start` and `end` choose days, both included. `outside` is the value, in the
    files' units, of a home outside every polygon, or on a grid's blank cells or beyond it.
    """

    files: Source | Sequence[Source] = ()
    _: KW_ONLY
    units: str | None = None
    variable: str | None = None
    over_time: OverTime | None = None
    start: date | None = None
    end: date | None = None
    outside: float | None = None

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            object.__setattr__(self, name, as_day(getattr(self, name)))
        if self.over_time not in (None, *get_args(OverTime)):
            raise InputError(
                f"Times cannot be joined by '{self.over_time}'. Use sum, max or max-day."
            )
        if self.start and self.end and self.start > self.end:
            raise InputError(
                f"The storm starts on {self.start}, after it ends on {self.end}. Swap the dates."
            )

    @classmethod
    def of_array(
        cls, values: ArrayLike, extent: Extent, units: str | None, name: str = "the array"
    ) -> "Footprint":
        """Rows from north to south that fill (west, south, east, north). NaN is no data."""
        from zicore.weather.grid import grid_of_array

        return cls(grid_of_array(values, extent, name), units=units)

    @property
    def options(self) -> dict[str, str | float]:
        """Those of `OPTIONS` that are given."""
        return {name: value for name in OPTIONS if (value := getattr(self, name)) is not None}

    @property
    def is_synthetic(self) -> bool:
        """Whether any of its files is named as invented."""
        return any(
            is_synthetic(each) for each in self.sources if not isinstance(each, Field | Track)
        )

    @property
    def sources(self) -> list[Source]:
        """The files, each once."""
        given = self.files
        files = [given] if isinstance(given, Source) else given
        keys = (Path(file).resolve() if isinstance(file, str | Path) else file for file in files)
        return list(dict(zip(keys, files, strict=True)).values())


def as_day(day: date | str | None) -> date | None:
    """The day of a date, of a time, or of text such as "2021-09-01"."""
    try:
        return None if day is None else date.fromisoformat(str(day)[:10])
    except ValueError as error:
        raise InputError(f"'{day}' is not a day. Write it as 2021-09-01.") from error


@contextmanager
def open_fields(footprint: Footprint, findings: Findings) -> Iterator[list[Sequence[Field]]]:
    """The variables of each file. They can be read until the block ends."""
    sources = [
        StormFixes.of_track(each) if isinstance(each, Track) else each for each in footprint.sources
    ]
    if not sources:
        raise InputError(f"The footprint has no file. Give {FORMATS}.")
    stored = [
        source if isinstance(source, Upload) else Path(source)
        for source in sources
        if not isinstance(source, Field)
    ]
    check_files(len(stored), "The footprint")
    with scratch_folder() as folder:
        files = unpack(stored, folder) if stored else []
        by_file = [_dated(fields, file) for file in files if (fields := _read(file, findings))]
        cones = [
            fields for fields in by_file if fields[0].kind == "swath" and fields[0].name == CONE
        ]
        if cones and not any(fields[0].kind == "track" for fields in by_file):
            raise InputError(cones[0][0].fault)
        by_file = [fields for fields in by_file if fields not in cones]
        if any(fields[0].kind == "swath" for fields in by_file):  # a storm's track comes with it
            shapes = {file.name for file in files if file.format == "shapes"}
            by_file = [f for f in by_file if f[0].kind == "swath" or f[0].file not in shapes]
        by_file += [[source] for source in sources if isinstance(source, Field)]
        if not by_file:
            raise InputError(
                f"{listed(file.name for file in files)} holds no values of weather. Give {FORMATS}."
            )
        yield by_file


def _dated(fields: Sequence[Field], file: Unpacked) -> Sequence[Field]:
    """A layer that states no time has the one in its file's name."""
    if not (period := named_period(file.own_name)).end:
        return fields
    if is_named_as_running(file.own_name):
        fields = [
            replace(field, runs="likely")
            if field.runs == "perhaps" and not field.periods[1:]
            else field
            for field in fields
        ]
    return [
        replace(field, periods=(period,), is_dated_by_name=True)
        if len(field.periods) == 1 and field.periods[0] == Period()
        else field
        for field in fields
    ]


def _read(file: Unpacked, findings: Findings) -> Sequence[Field]:
    # Each reader is imported when it is needed: rasterio alone takes longer than most forecasts.
    if file.format in ("CDF", "HDF5"):
        from zicore.weather.netcdf import read_netcdf

        return read_netcdf(file, findings)
    if file.format == "shapes":
        from zicore.weather.swaths import read_shapes

        return read_shapes(file, findings)
    if file.format == "table":
        return _read_text_or_table(file, findings)
    from zicore.weather.rasters import read_grib, read_raster

    return (read_grib if file.format == "GRIB" else read_raster)(file, findings)


def _read_text_or_table(file: Unpacked, findings: Findings) -> Sequence[Field]:
    from zicore.weather.point_readings import HEADERS, read_points
    from zicore.weather.tracks.decks import read_deck
    from zicore.weather.tracks.tables import read_track_table

    content = read_bytes(file.path)
    if storms := read_deck(content, file.name, findings):
        return storms
    table = read_table(file.name, findings, content=content, expected=HEADERS)
    return read_track_table(table, file.name) or read_points(table, file.name, findings)
