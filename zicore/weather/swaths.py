"""Polygons with a value, such as a wind or hail swath. Where they overlap, the largest wins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools, Floats
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.features import read_features
from zicore.labels import in_quotes
from zicore.tables.headers import column_name
from zicore.weather.measures import measures
from zicore.weather.point_readings import read_points
from zicore.weather.quantities import (
    Extent,
    Field,
    ReadSettings,
    SamplePoints,
    extent_of,
    undeclared,
)
from zicore.weather.tracks.fixes import CONE
from zicore.weather.tracks.shapefiles import cone_fault, read_track_points
from zicore.weather.tracks.tables import read_track_table
from zicore.weather.unpacking import Unpacked


@dataclass(frozen=True, eq=False, kw_only=True)
class Swath(Field):
    """It covers only its polygons. One with no value is no data, unless another is over it."""

    kind = "swath"
    shapes: np.ndarray
    values: Floats

    @property
    def extent(self) -> Extent:
        corners = shapely.bounds(self.shapes)
        return extent_of(corners[:, ::2].ravel(), corners[:, 1::2].ravel())

    def _bands(self, settings: ReadSettings) -> Floats:
        """Each polygon's value, or NaN."""
        values = np.where(undeclared(self.values, self.values), np.nan, self.values)
        bands = settings.possible(values, self)
        outside, lowest = settings.outside, np.fmin.reduce(bands)
        if outside is not None and not settings.low <= outside <= np.nan_to_num(lowest, nan=np.inf):
            raise InputError(
                f"Outside {self.file}, {settings.column} cannot be {outside:g}: its lowest band is "
                f"{lowest:g}. Give a value up to that, in the file's units."
            )
        return bands

    def layers(
        self, steps: Sequence[int], places: SamplePoints, settings: ReadSettings
    ) -> Iterator[tuple[Floats, Bools]]:
        lon, lat = places.lon, places.lat
        values, covered = np.full(len(lon), np.nan), np.zeros(len(lon), bool)
        order = np.argsort(lon)
        eastward = lon[order]
        for shape, value in zip(self.shapes, self._bands(settings), strict=True):
            west, south, east, north = shape.bounds
            near = order[eastward.searchsorted(west) : eastward.searchsorted(east, "right")]
            near = near[(lat[near] >= south) & (lat[near] <= north)]
            inside = near[shapely.intersects_xy(shape, lon[near], lat[near])]
            values[inside], covered[inside] = np.fmax(values[inside], value), True
        for _ in steps:
            yield values, covered


def read_shapes(file: Unpacked, findings: Findings) -> Sequence[Field]:
    """A field for each column of numbers: of the polygons, or of the points if there are none."""
    features = read_features(file.path, findings, name=file.name, every_layer=True)
    shapes = np.array(features.geometry.array, object)
    table = pd.DataFrame(features.drop(columns=features.geometry.name))
    if (is_area := shapely.get_dimensions(shapes) == 2).any():
        if fault := cone_fault(table, file.name):
            return [
                Swath(file=file.name, name=CONE, shapes=shapes, values=np.zeros(0), fault=fault)
            ]
        shapes = shapely.make_valid(shapes[is_area], method="structure", keep_collapsed=False)
        columns = measures(table[is_area], file.name)
        if not columns:
            raise InputError(
                f"The polygons of {file.name} have no column of numbers. Their columns are "
                f"{in_quotes(table, 8) or 'none'}. Give each polygon its value, such as its wind."
            )
        return [
            Swath(**column.about, shapes=shapes[column.rows], values=column.values[column.rows])
            for column in columns
        ]
    if (is_point := shapely.get_type_id(shapes) == 0).any():
        lon, lat = shapely.get_coordinates(shapes[is_point]).T
        points = table[is_point].assign(lon=lon, lat=lat)
        return (
            read_track_points(points, file.name)
            or read_track_table(points.rename(columns=column_name), file.name)
            or read_points(points, file.name, findings)
        )
    return []
