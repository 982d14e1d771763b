"""The line of the coast near a place, without its bays and inlets."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zicore.arrays import Floats
from zicore.geography.boundaries import land
from zicore.geography.ellipsoid import km_per_degree

NEAR_KM, BOX_KM = 400, 1_000
SMOOTHING_KM = 25  # a bay under twice this across is bridged


@dataclass(frozen=True, eq=False)
class Coast:
    """A shore in km east and north of `origin`. It runs to the right as seen from the sea."""

    origin: Floats
    line: shapely.LinearRing

    @classmethod
    def near(cls, lon: float, lat: float) -> "Coast | None":
        """The nearest shore, if there is one within `NEAR_KM`."""
        origin, scale = np.array([lon, lat]), np.array(km_per_degree(lat))
        box = [*(origin - BOX_KM / scale), *(origin + BOX_KM / scale)]
        shapes = shapely.make_valid(shapely.clip_by_rect(land(box), *box))
        shapes = shapely.simplify(shapely.transform(shapes, lambda xy: (xy - origin) * scale), 2)
        ground = shapely.union_all(shapely.buffer(shapes, SMOOTHING_KM, quad_segs=3))
        ground = ground.buffer(-SMOOTHING_KM, quad_segs=3)
        parts = shapely.get_parts(shapely.orient_polygons(ground.simplify(SMOOTHING_KM / 5)))
        shores = shapely.get_exterior_ring(parts[~shapely.is_empty(parts)])
        gaps = shapely.distance(shores, shapely.Point(0, 0))
        return cls(origin, shores[gaps.argmin()]) if gaps.min(initial=np.inf) < NEAR_KM else None

    def position(self, lon: ArrayLike, lat: ArrayLike) -> float:
        """The km along it of a point's nearest shore, or of a path's nearest crossing."""
        east = (np.asarray(lon, float) - self.origin[0] + 180) % 360 - 180
        km = np.column_stack([east, np.asarray(lat, float) - self.origin[1]]) * self._scale
        shape = shapely.LineString(km) if len(km) > 1 else shapely.Point(km[0])
        shape = shape.intersection(shapely.Point(0, 0).buffer(2 * NEAR_KM)) or shapely.Point(0, 0)
        crossings = shape.intersection(self.line)
        ends = (crossings, shapely.Point(0, 0)) if crossings else (self.line, shape)
        return self.line.project(shapely.get_point(shapely.shortest_line(*ends), 0))

    def at(self, km: float) -> Floats:
        """The lon and lat of a position."""
        point = self.line.interpolate(km % self.line.length)
        return self.origin + shapely.get_coordinates(point)[0] / self._scale

    def inland(self, km: float) -> float:
        """The bearing that is square on to it, in degrees clockwise from north."""
        east, north = (
            self.at(km + 3 * SMOOTHING_KM) - self.at(km - 3 * SMOOTHING_KM)
        ) * self._scale
        return float(np.degrees(np.arctan2(east, north)) - 90) % 360

    @property
    def _scale(self) -> Floats:
        return np.array(km_per_degree(self.origin[1]))
