"""NetCDF grids, by the CF conventions."""

import itertools
import math
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd
import pyproj

from zicore.arrays import Floats
from zicore.data.units import parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.cells import DEGREES, Axes, Cells, Centres, check_self_contained
from zicore.weather.foreign import refuse_by_variables
from zicore.weather.grid import Grid, Packed, assume_degrees
from zicore.weather.netcdf_periods import Clocks
from zicore.weather.netcdf_variables import Variable, read_variables
from zicore.weather.products import code_for_none
from zicore.weather.quantities import check_block, check_layers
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
_VERSIONS = "expver"  # ERA5's final and early data, of which each time has one
# CF's current names, and the only ones that pyproj knows.
_OLDER_NAMES = {
    "polar_stereographic": (
        "longitude_of_projection_origin",
        "straight_vertical_longitude_from_pole",
    ),
    "lambert_conformal_conic": ("longitude_of_projection_origin", "longitude_of_central_meridian"),
    "albers_conical_equal_area": (
        "longitude_of_projection_origin",
        "longitude_of_central_meridian",
    ),
    "transverse_mercator": ("longitude_of_projection_origin", "longitude_of_central_meridian"),
}
_FURTHEST_METRES = 4e7


def read_netcdf(file: Unpacked, findings: Findings) -> list[Grid]:
    """A grid for each variable on a map, and for each of its heights or members."""
    variables = read_variables(file)
    clocks = Clocks(variables)
    grids = [
        grid
        for variable in variables
        if len(variable.dimensions) > 1 and not _role(variable)
        for grid in _grids(variable, variables, clocks, findings)
    ]
    if not grids:
        refuse_by_variables(file.name, [variable.name for variable in variables])
        raise InputError(
            f"{file.name} has no variable on a grid with coordinates: latitude and longitude, or "
            "x and y with a grid_mapping. Convert it to GeoTIFF, or to NetCDF by CF's conventions."
        )
    return grids


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _role(variable: Variable) -> str | None:
    clues = (variable.text("standard_name"), variable.text("units"), _leaf(variable.name))
    for clue in (*clues, variable.text("axis")):
        for role, spellings in _ROLES.items():
            if re.fullmatch(spellings, clue, re.IGNORECASE):
                return role
    return None


def _grids(
    variable: Variable, others: list[Variable], clocks: Clocks, findings: Findings
) -> Iterator[Grid]:
    if not all(variable.shape) or not (placed := _placement(variable, others, findings)):
        return
    map_dimensions, coordinates, place = placed
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    axes = {other.name: other for other in others if other.dimensions == (other.name,)}
    extra = [name for name in sizes if name not in map_dimensions]
    timed = [
        name
        for name in extra
        if re.fullmatch(_TIME_NAMES, _leaf(name), re.IGNORECASE)
        or (name in axes and " since " in axes[name].text("units"))
    ]
    versions = [name for name in extra if _leaf(name) == _VERSIONS]
    levels = [name for name in extra if name not in (*timed, *versions)]
    counts = [sizes[name] for name in timed]
    check_layers(math.prod(counts), variable.file.name)
    for coordinate in coordinates:
        check_block(8 * math.prod(coordinate.shape[-2:]), variable.file.name)
    for name in levels:
        check_layers(sizes[name], variable.file.name)
    long = [name for name in timed if sizes[name] > 1]
    timing = clocks.timing(variable, long, math.prod(counts), partial(_spacing, coordinates[0]))

    def read(fixed: dict[str, int], steps: Sequence[int], *box: slice) -> list[Packed]:
        layers = []
        for first, count in _in_a_row(steps, counts[-1] if counts else 1):
            index: dict[str, int | slice] = {**fixed, **dict.fromkeys(versions, slice(None))}
            index |= zip(map_dimensions, box, strict=True)
            if timed:
                *outer, inner = map(int, np.unravel_index(first, counts))
                index |= zip(timed, [*outer, slice(inner, inner + count)], strict=True)
            raw = variable.read(tuple(index[name] for name in variable.dimensions))
            kept = [name for name in variable.dimensions if isinstance(index[name], slice)]
            raw = raw.transpose([*map(kept.index, [*versions, *timed[-1:], *map_dimensions])])
            packed = _packed(variable, raw.reshape(-1, count, *raw.shape[-2:]))
            raw, blank = packed.raw[0], packed.blank[0]
            for other, lacks in zip(packed.raw[1:], packed.blank[1:], strict=True):
                blank = blank | np.isnan(raw)
                raw, blank = np.where(blank, other, raw), blank & lacks
            layers += [
                Packed(*each, packed.scale, packed.offset) for each in zip(raw, blank, strict=True)
            ]
        return layers

    def cells() -> Hashable:
        return tuple(hash(_values(coordinate).tobytes()) for coordinate in coordinates)

    choices = itertools.product(*(range(sizes[name]) for name in levels))
    for choice in itertools.islice(choices, MOST_LEVELS):
        fixed = dict(zip(levels, choice, strict=True))
        labels = [
            f"{_leaf(name)}_{axes[name].read()[at] if name in axes else at + 1:g}"
            for name, at in fixed.items()
            if sizes[name] > 1
        ]
        twins = sum(_leaf(other.name) == _leaf(variable.name) for other in others) > 1
        name = ":".join([variable.name if twins else variable.leaf, *labels])
        # THREDDS puts a total's length in its name.
        quantity = re.sub(r"_(\d+_Hour|Mixed_intervals)(?=_Accumulation)", "", name)
        yield Grid(
            file=variable.file.name,
            name=name,
            description=variable.text("long_name") or variable.text("standard_name"),
            quantity=None if re.fullmatch(r"Band\d+|__xarray.*", name) else quantity,
            aliases=tuple(f"{name}:{_VERSIONS}_{n}" for n in (1, 5) if versions),
            units=variable.text("units") or variable.text("Units") or None,
            periods=timing.periods,
            statistic=timing.statistic,
            runs=timing.runs,
            issued=timing.issued,
            shape=(sizes[map_dimensions[0]], sizes[map_dimensions[1]]),
            cells=cells,
            place=place,
            read=partial(read, fixed),
            none=code_for_none(name),
        )


def _in_a_row(steps: Sequence[int], width: int) -> list[tuple[int, int]]:
    """The first and the count of each run of steps that can be read as one slice."""
    runs: list[tuple[int, int]] = []
    for step in steps:
        if runs and step == sum(runs[-1]) and step % width:
            runs[-1] = (runs[-1][0], runs[-1][1] + 1)
        else:
            runs.append((step, 1))
    return runs


def _spacing(coordinate: Variable) -> float:
    values = _values(coordinate).ravel()
    return float(abs(values[1] - values[0])) if len(values) > 1 else math.nan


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
) -> tuple[tuple[str, ...], tuple[Variable, Variable], Callable[[], Cells]] | None:
    """The dimensions of the rows and columns, their coordinates, and how to find their cells."""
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
            maps = (lon_map, lat_map)
            return lon_map.dimensions[-2:], maps, cache(partial(_centres, *maps))
    if x and y and has_axes:
        return (
            (*y.dimensions, *x.dimensions),
            (x, y),
            cache(partial(_axes, x, y, mapping, findings)),
        )
    return None


def _centres(lon: Variable, lat: Variable) -> Cells:
    x, y = _values(lon), _values(lat)
    on_earth = (np.abs(x) <= 360) & (np.abs(y) <= 90)
    if not on_earth.any():
        raise InputError(f"The coordinates of {lon.file.name} are not degrees. Save it again.")
    return Centres(np.where(on_earth, x, np.nan), np.where(on_earth, y, np.nan))


def _axes(x: Variable, y: Variable, mapping: Variable | None, findings: Findings) -> Cells:
    name, east, north = x.file.name, _values(x), _values(y)
    unit = parse_unit(x.text("units"))
    crs = _crs(mapping, unit.size / 1e3 if unit else 1) if mapping else None
    is_plain = _role(x) == "lon" and not (crs and crs.is_derived and crs.is_geographic)
    if is_plain and np.abs(north).max() <= 90:
        crs = DEGREES
    elif crs is None:
        if mapping and (projection := mapping.text("grid_mapping_name")):
            raise InputError(
                f"The projection of {name}, '{projection}', lacks a parameter or is not known "
                "here. Save it as a GeoTIFF, or with a longitude and a latitude for each cell."
            )
        assume_degrees(east, north, name, findings)
        crs = DEGREES
    if crs.is_geographic:
        east = np.unwrap(east, period=360)
    elif unit:
        factor = unit.size / 1e3 / crs.axis_info[0].unit_conversion_factor
        east, north = east * factor, north * factor
    for steps in (np.diff(east), np.diff(north)):
        if not (steps.size and ((steps > 0).all() or (steps < 0).all())):
            raise InputError(
                f"The coordinates of {name} do not run in one direction over two cells or more. "
                "Save it as a regular grid."
            )
    return Axes(crs, east, north)


def _crs(mapping: Variable, metres: float) -> pyproj.CRS | None:
    """`metres` is the size of the axes' unit, in which CF gives a false easting and northing."""
    attributes = {key: np.asarray(value).tolist() for key, value in mapping.attributes.items()}
    check_self_contained(" ".join(map(str, attributes.values())), mapping.file.name)
    current, older = _OLDER_NAMES.get(mapping.text("grid_mapping_name"), ("", ""))
    if current in attributes:
        attributes.setdefault(older, attributes[current])
    try:
        shifts = {key: float(attributes.get(key, 0)) for key in ("false_easting", "false_northing")}
        if max(map(abs, shifts.values())) * metres < _FURTHEST_METRES:  # or else they are in metres
            attributes |= {key: shift * metres for key, shift in shifts.items() if shift}
        return pyproj.CRS.from_cf(attributes)
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return None
