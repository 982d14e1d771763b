"""Homes and claims that a GIS saved as points, in any CRS."""

import numpy as np
import pandas as pd

from zicore.data.coordinates import parse_shapes, to_degrees
from zicore.data.fields import match_columns
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables.values import refuse

_SHAPE_COLUMNS = ("geometry", "geom", "the_geom", "wkt")


def has_points(table: pd.DataFrame) -> bool:
    """Whether the table has a column of shapes, and the first of them is a point."""
    name = next((name for name in _SHAPE_COLUMNS if name in table), None)
    first = parse_shapes(table[name].dropna().head(1)) if name else ()
    return any(shape is not None and shape.geom_type.endswith("Point") for shape in first)


def with_coordinates(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A table from `read_table`, with `lon` and `lat` in place of its points.

    Whole columns of coordinates come first. Other shapes are refused if nothing else is a place.
    """
    if (name := next((name for name in _SHAPE_COLUMNS if name in table), None)) is None:
        return table
    import shapely

    where, fields = table.attrs.get("source", "the table"), match_columns("claims", table.columns)
    own = [fields[axis] for axis in ("lon", "lat") if axis in fields]
    if len(own) == 2 and (table[own].notna().all(axis=None) or not has_points(table)):
        message = f"{where} is placed by '{fields['lon']}' and '{fields['lat']}', not by '{name}'."
        findings.note("points_read", message)
        return table.drop(columns=name)
    if not has_points(table) and fields.keys() & {"county", "region", "zip"}:
        return table
    values = table[name]
    shapes = parse_shapes(values)
    is_blank = values.isna().to_numpy() | shapely.is_empty(shapes)
    if (bad := ~is_blank & (shapely.get_num_coordinates(shapes) != 1)).any():
        kinds = pd.Series([getattr(s, "geom_type", "text") for s in shapes], table.index, name=name)
        remedy = "Give each row one point, such as its shape's centroid."
        refuse(kinds, bad, where, "holds a {}, not a point,", remedy)
    x, y = shapely.bounds(shapes)[:, :2].T
    source, convert = to_degrees(
        table.attrs.get("crs") or getattr(values.array, "crs", None), where
    )
    if source is not None:
        x, y = np.where(is_blank, np.nan, convert(x, y))
    elif (np.abs([x, y]) > 360).any():
        raise InputError(
            f"The points of {where} are not in degrees, and it states no coordinate system. "
            "Export it with its CRS, or in WGS 84 (EPSG:4326)."
        )
    converted = f", converted from {source.name}" if source and source.is_projected else ""
    findings.note("points_read", f"The points of {where} gave lon and lat{converted}.")
    located = pd.DataFrame(table.drop(columns=[name, *own])).assign(lon=x, lat=y)
    located.attrs = table.attrs
    return located
