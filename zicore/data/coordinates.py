"""Longitudes, latitudes and storm windows: the slips that put them in the wrong place."""

from typing import Any

import numpy as np
import pandas as pd

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables.numbers import parse_numbers
from zicore.tables.values import describe_rows, refuse, require

SOUTHERNMOST = -60  # a US longitude, read as a latitude, lies in Antarctica or off the globe
_FAR_DEGREES = 5


def parse_coordinates(table: pd.DataFrame, where: str) -> tuple[pd.Series, pd.Series]:
    """The table's `lon` and `lat`, if every row is a plausible place in degrees."""
    lon, lat = (parse_numbers(table[name], where).astype(float) for name in ("lon", "lat"))
    if not len(table):
        return lon, lat
    x, y = lon.to_numpy(), lat.to_numpy()
    west, east, south, north = x.min(), x.max(), y.min(), y.max()
    if np.isnan(west + south):
        for column in (lon, lat):
            require(column, where, "Give every row its coordinates, or remove those rows.")
    if not (west >= -180 and east <= 180 and south >= SOUTHERNMOST and north <= 90):
        swapped = ((y < SOUTHERNMOST) | (y > 90)) & (np.abs(y) <= 180) & (np.abs(x) <= 90)
        if swapped.any():
            raise InputError(
                f"Longitude and latitude look swapped in {where}, in "
                f"{describe_rows(lon, swapped)}: lon is {x[swapped][0]:g} and lat is "
                f"{y[swapped][0]:g}. Exchange them: Houston is at lon -95.4, lat 29.8."
            )
        remedy = "Give decimal degrees (WGS 84), with negative longitudes in the Americas."
        for column, low, high in ((lon, -180, 180), (lat, SOUTHERNMOST, 90)):
            if (bad := ~column.between(low, high)).any():
                refuse(column, bad, where, f"holds {{}}, outside {low} to {high} degrees,", remedy)
    if west <= 0 <= east and south <= 0 <= north:
        distance = np.hypot(x, y)
        if (origin := distance == 0).any() and not (distance[~origin] < _FAR_DEGREES).any():
            raise InputError(
                f"The coordinates in {where} are 0, 0 in {describe_rows(lon, origin)}, which is "
                "in the sea and usually marks a failed geocode. Correct or remove those rows."
            )
    return lon, lat


def parse_shapes(values: pd.Series) -> np.ndarray:
    """Shapely objects from WKT, GeoJSON, WKB or shapely objects, and None for anything else."""
    import shapely

    cells, shapes = values.to_numpy(object), np.full(len(values), None, object)
    for read, is_its_own in (
        (shapely.from_geojson, lambda cell: isinstance(cell, str) and cell.startswith("{")),
        (shapely.from_wkt, lambda cell: isinstance(cell, str) and not cell.startswith("{")),
        (shapely.from_wkb, lambda cell: isinstance(cell, bytes)),
    ):
        own = np.fromiter(map(is_its_own, cells), bool, len(cells))
        shapes[own] = read(cells[own], on_invalid="ignore")
    return np.where(shapely.is_geometry(cells), cells, shapes)


def to_degrees(crs: object, where: str) -> tuple[Any, Any]:
    """A stated CRS and the function from its x and y to lon and lat, or None and None."""
    if crs is None:
        return None, None
    import pyproj

    try:
        source = pyproj.CRS.from_user_input(crs)
        return source, pyproj.Transformer.from_crs(source, 4326, always_xy=True).transform
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"The CRS of {where} is unknown. Save it in degrees (WGS 84).") from error


def parse_windows(values: pd.Series, where: str, crs: object, findings: Findings) -> pd.Series:
    """Shapely objects in degrees, from WKT, GeoJSON, WKB or shapely objects. A blank gives None."""
    import shapely

    from zicore.geography.windows import cut_at_meridian

    shapes = parse_shapes(values)
    if (bad := shapely.is_missing(shapes) & values.notna().to_numpy()).any():
        remedy = "Write it as POLYGON ((lon lat, lon lat, ...)), ending on its first point."
        refuse(values, bad, where, "holds {}, which is not a shape in WKT,", remedy)
    shapes[shapely.is_empty(shapes)] = None
    source, convert = to_degrees(crs or getattr(values.array, "crs", None), where)
    if source is not None and not source.is_geographic:
        shapes = shapely.transform(shapes, convert, interleaved=False)
        message = f"The windows in {where} were reprojected from {source.name} to degrees."
        findings.note("windows_reprojected", message)
    shapes = cut_at_meridian(shapes)
    west, south, east, north = shapely.bounds(shapes).T
    if (bad := (west < -180) | (east > 180) | (south < SOUTHERNMOST) | (north > 90)).any():
        problem = "is not in degrees, or has longitude and latitude swapped,"
        remedy = "Write longitude first, or save the table as GeoParquet with its CRS."
        refuse(values, bad, where, problem, remedy)
    if (invalid := ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)).any():
        shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
        message = (
            f"The window crosses itself in {describe_rows(values, invalid)} of {where}, and was "
            "repaired. Check it on the map."
        )
        findings.warn("windows_repaired", message)
    return pd.Series(shapes, values.index, object, values.name)
