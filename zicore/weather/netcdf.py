"""NetCDF grids, by the CF conventions."""

import itertools
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyproj
from numpy.typing import ArrayLike

from zicore.arrays import Floats
from zicore.data.units import parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.cells import DEGREES, Axes, Cells, Centres, check_self_contained
from zicore.weather.grid import Grid, Packed, assume_degrees
from zicore.weather.netcdf_variables import Variable, read_variables
from zicore.weather.unpacking import Unpacked

MOST_CENTRES = 4_000_000  # beyond this, a projection places the cells far more quickly
MOST_LEVELS = 100
# Each is matched with a variable's standard name, units, name and axis, in that order.
_ROLES = {
    "lon": r"longitude|degrees?_?e(ast)?|(x|nav_|grid)?long?s?(_\d)?",
    "lat": r"latitude|degrees?_?n(orth)?|(x|nav_|grid)?lats?(_\d)?",
    "x": r"projection_x_coordinate|grid_longitude|x|rlon|easting",
    "y": r"projection_y_coordinate|grid_latitude|y|rlat|northing",
}
_TIME_NAMES = r".*(time|step|day|hour|date|band|record).*|t"
_SECONDS = {"s": 1, "min": 60, "h": 3_600, "d": 86_400}
_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")


def read_netcdf(file: Unpacked, findings: Findings) -> list[Grid]:
    """A grid for each variable on a map, and for each of its heights or members."""
    variables = read_variables(file)
    grids = [
        grid
        for variable in variables
        if len(variable.dimensions) > 1 and not _role(variable)
        for grid in _grids(variable, variables, findings)
    ]
    if not grids:
        raise InputError(
            f"{file.name} has no variable on a grid with coordinates: latitude and longitude, or "
            "x and y with a grid_mapping. Save a grid as GeoTIFF, or stations as a CSV table."
        )
    return grids


def times_since(steps: ArrayLike, units: str) -> list[datetime | None]:
    """Times from counts in units such as "hours since 2001-12-31". None where they give none."""
    counts = np.asarray(steps, float).ravel()
    if stated := re.fullmatch(r"(min|s|h|d)\w* since (.+)", units.strip(), re.IGNORECASE):
        try:
            origin = pd.to_datetime(stated[2], utc=True).tz_localize(None).as_unit("s")
            seconds = np.rint(counts * _SECONDS[stated[1].lower()])
            return [(origin + np.timedelta64(int(s), "s")).to_pydatetime() for s in seconds]
        except (ValueError, OverflowError):
            pass
    return [None] * len(counts)


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _role(variable: Variable) -> str | None:
    clues = (variable.text("standard_name"), variable.text("units"), _leaf(variable.name))
    for clue in (*clues, variable.text("axis")):
        for role, spellings in _ROLES.items():
            if re.fullmatch(spellings, clue, re.IGNORECASE):
                return role
    return None


def _grids(variable: Variable, others: list[Variable], findings: Findings) -> Iterator[Grid]:
    if not all(variable.shape) or not (placed := _placement(variable, others, findings)):
        return
    map_dimensions, place = placed
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    axes = {other.name: other for other in others if other.dimensions == (other.name,)}
    extra = [name for name in sizes if name not in map_dimensions]
    timed = [
        name
        for name in extra
        if re.fullmatch(_TIME_NAMES, _leaf(name), re.IGNORECASE)
        or (name in axes and " since " in axes[name].text("units"))
    ]
    levels = [name for name in extra if name not in timed]
    steps = list(itertools.product(*(range(sizes[name]) for name in timed)))
    times = _times([name for name in timed if sizes[name] > 1], len(steps), others)

    def read(fixed: dict[str, int], step: int, rows: slice, columns: slice) -> Packed:
        index = fixed | dict(
            zip([*timed, *map_dimensions], [*steps[step], rows, columns], strict=True)
        )
        raw = variable.read(tuple(index[name] for name in variable.dimensions))
        is_turned = [name for name in sizes if name in map_dimensions] != list(map_dimensions)
        return _packed(variable, raw.T if is_turned else raw)

    choices = itertools.product(*(range(sizes[name]) for name in levels))
    for choice in itertools.islice(choices, MOST_LEVELS):
        fixed = dict(zip(levels, choice, strict=True))
        labels = [
            f"{_leaf(name)}_{axes[name].read()[at] if name in axes else at + 1:g}"
            for name, at in fixed.items()
            if sizes[name] > 1
        ]
        twins = sum(_leaf(other.name) == _leaf(variable.name) for other in others) > 1
        yield Grid(
            file=variable.file.name,
            name=":".join([variable.name if twins else _leaf(variable.name), *labels]),
            description=variable.text("long_name") or variable.text("standard_name"),
            units=variable.text("units") or variable.text("Units") or None,
            times=times,
            shape=(sizes[map_dimensions[0]], sizes[map_dimensions[1]]),
            place=place,
            read=partial(read, fixed),
        )


def _times(dimensions: list[str], count: int, others: list[Variable]) -> tuple[Any, ...]:
    clocks = [
        other
        for other in others
        if " since " in other.text("units")
        and other.text("calendar").lower() in _CALENDARS
        and np.prod(other.shape) == count
        and (count == 1 or [name for name in other.dimensions if name in dimensions] == dimensions)
    ]
    if not clocks:
        return (None,) * count
    # A forecast also has the time at which it was issued.
    clock = min(clocks, key=lambda other: "ref" in other.name + other.text("standard_name"))
    return tuple(times_since(clock.read(), clock.text("units")))


def _packed(variable: Variable, raw: np.ndarray) -> Packed:
    def numbers(*names: str) -> list[float]:
        stated = [value for name in names for value in np.ravel(variable.attributes.get(name, []))]
        return pd.to_numeric(pd.Series(stated, dtype=object), errors="coerce").dropna().tolist()

    blank = np.isin(raw, np.array(numbers("_FillValue", "missing_value")).astype(raw.dtype))
    if variable.text("_Unsigned").lower() == "true" and raw.dtype.kind == "i":
        raw = raw.astype(f"u{raw.itemsize}")
    scale, offset = (*numbers("scale_factor"), 1)[0], (*numbers("add_offset"), 0)[0]
    bounds = [*(numbers("valid_min") or [-np.inf]), *(numbers("valid_max") or [np.inf])]
    low, high = (*numbers("valid_range"), *bounds)[:2]
    # CF gives the range in stored numbers, but many packed files give it as unpacked floats.
    stated = [variable.attributes.get(f"valid_{end}") for end in ("range", "min", "max")]
    is_unpacked = raw.dtype.kind in "iu" and any(np.asarray(s).dtype.kind == "f" for s in stated)
    if low < high and np.isfinite([low, high]).any():
        values = raw * float(scale) + offset if is_unpacked else raw
        slack = abs(scale) if is_unpacked else 0
        blank |= (values < low - slack) | (values > high + slack)
    return Packed(raw, blank, float(scale), float(offset))


def _values(coordinate: Variable) -> Floats:
    """A coordinate's values. A model's output may repeat a map of them at each time."""
    packed = _packed(coordinate, coordinate.read((0,) * (len(coordinate.shape) - 2)))
    return np.where(packed.blank, np.nan, packed.raw.astype(float)) * packed.scale + packed.offset


def _placement(
    variable: Variable, others: list[Variable], findings: Findings
) -> tuple[tuple[str, ...], Callable[[], Cells]] | None:
    """The dimensions of the rows and of the columns, and how to find their cells."""
    coordinates: dict[tuple[str | None, bool], Variable] = {}
    for other in sorted(
        others, key=lambda other: _leaf(other.name) in variable.text("coordinates").split()
    ):
        if other.dimensions and set(other.dimensions) <= set(variable.dimensions):
            coordinates[_role(other), len(other.dimensions) > 1] = other
    lon, lat, lon_map, lat_map = (
        coordinates.get((r, m)) for m in (False, True) for r in ("lon", "lat")
    )
    x, y = coordinates.get(("x", False), lon), coordinates.get(("y", False), lat)
    if lon and lat and lon.dimensions != lat.dimensions:
        x, y = lon, lat
    has_axes = x and y and x.dimensions != y.dimensions
    named = variable.text("grid_mapping").partition(":")[0] or "crs"
    mapping = next((other for other in others if _leaf(other.name) == named), None)
    if lon_map and lat_map and lon_map.dimensions == lat_map.dimensions:
        is_large = np.prod(lon_map.shape[-2:]) > MOST_CENTRES
        if min(lon_map.shape[-2:]) > 1 and not (has_axes and mapping and is_large):
            return lon_map.dimensions[-2:], cache(partial(_centres, lon_map, lat_map))
    if x and y and has_axes:
        return (*y.dimensions, *x.dimensions), cache(partial(_axes, x, y, mapping, findings))
    return None


def _centres(lon: Variable, lat: Variable) -> Cells:
    x, y = _values(lon), _values(lat)
    on_earth = (np.abs(x) <= 360) & (np.abs(y) <= 90)
    if not on_earth.any():
        raise InputError(f"The coordinates of {lon.file.name} are not degrees. Save it again.")
    return Centres(np.where(on_earth, x, np.nan), np.where(on_earth, y, np.nan))


def _axes(x: Variable, y: Variable, mapping: Variable | None, findings: Findings) -> Cells:
    name, east, north = x.file.name, _values(x), _values(y)
    crs = _crs(mapping) if mapping else None
    is_plain = _role(x) == "lon" and not (crs and crs.is_derived and crs.is_geographic)
    if is_plain and np.abs(north).max() <= 90:
        crs = DEGREES
    elif crs is None:
        assume_degrees(east, north, name, findings)
        crs = DEGREES
    if crs.is_geographic:
        east = np.unwrap(east, period=360)
    elif unit := parse_unit(x.text("units")):
        factor = unit.size / 1e3 / crs.axis_info[0].unit_conversion_factor
        east, north = east * factor, north * factor
    for steps in (np.diff(east), np.diff(north)):
        if not (steps.size and ((steps > 0).all() or (steps < 0).all())):
            raise InputError(
                f"The coordinates of {name} do not run in one direction over two cells or more. "
                "Save it as a regular grid."
            )
    return Axes(crs, east, north)


def _crs(mapping: Variable) -> pyproj.CRS | None:
    attributes = {key: np.asarray(value).tolist() for key, value in mapping.attributes.items()}
    check_self_contained(" ".join(map(str, attributes.values())), mapping.file.name)
    try:
        return pyproj.CRS.from_cf(attributes)
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return None
