"""Distances and areas on the WGS 84 ellipsoid, for shapes whose edges are straight in degrees."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from zicore.arrays import Floats, Ints
from zicore.compiled import compiled

RADIUS_KM = 6378.137
E2 = 0.00669437999014  # the eccentricity, squared
DEGREE = np.pi / 180


def band_km2(lat: Floats) -> Floats:
    """The area between the equator and `lat`, for one degree of longitude.

    It is the northing of a cylindrical equal-area projection: b²∫(1 − e²s²)⁻² ds with s = sin(lat).
    """
    s = np.sin(lat * DEGREE)
    t = E2 * s * s
    return RADIUS_KM**2 * (1 - E2) * DEGREE * s * (1 + t * (2 / 3 + t * (3 / 5 + t * (4 / 7))))


band_at = compiled()(band_km2)  # for compiled loops


def band_latitude(band: Floats) -> Floats:
    """The inverse of `band_km2`, which stops at the poles."""
    target = s = band / (RADIUS_KM**2 * (1 - E2) * DEGREE)
    for _ in range(6):  # each round gains two digits
        t = E2 * np.minimum(s * s, 1)
        s = target / (1 + t * (2 / 3 + t * (3 / 5 + t * (4 / 7))))
    return np.arcsin(np.clip(s, -1, 1)) / DEGREE


def km_per_degree(lat: float) -> tuple[float, float]:
    """The length of one degree eastward and northward."""
    w = 1 - E2 * np.sin(lat * DEGREE) ** 2
    east = RADIUS_KM * DEGREE * np.cos(lat * DEGREE) / np.sqrt(w)
    return float(east), float(RADIUS_KM * DEGREE * (1 - E2) / w**1.5)


def box_areas(boxes: Floats) -> Floats:
    """The km² of each row of west, south, east, north."""
    return (boxes[:, 2] - boxes[:, 0]) * (band_km2(boxes[:, 3]) - band_km2(boxes[:, 1]))


class Edges(NamedTuple):
    """The sides of some shapes, anticlockwise, as rows of lon, lat, lon, lat.

    Shape i owns the rows from `starts[i]` to `starts[i + 1]`.
    """

    ends: Floats
    starts: Ints

    @classmethod
    def of_shapes(cls, shapes: np.ndarray) -> "Edges":
        """Points, lines and None get no edges, and so no area."""
        parts, shape = shapely.get_parts(shapes, return_index=True)
        parts, member = shapely.get_parts(parts, return_index=True)  # collections hold multiparts
        rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        joined = np.flatnonzero(ring[:-1] == ring[1:])
        starts = np.searchsorted(shape[member[part[ring[joined]]]], np.arange(len(shapes) + 1))
        return cls(np.hstack([xy[joined], xy[joined + 1]]), starts)

    @classmethod
    def of_boxes(cls, boxes: Floats) -> "Edges":
        """Only the southern and northern sides: those along a meridian add nothing to an area."""
        ends = np.take(boxes, [0, 1, 2, 1, 2, 3, 0, 3], axis=1).reshape(-1, 4)
        return cls(ends, np.arange(0, len(ends) + 1, 2))


def shared_areas(one: Edges, other: Edges, pairs: tuple[Ints, Ints]) -> Floats:
    """The km² that shape `pairs[0][i]` of `one` has in common with shape `pairs[1][i]` of `other`.

    A polygon is what lies south of its westward edges, less what lies south of its eastward ones.
    So the common area is a signed sum, over pairs of edges, of the area south of both.
    """
    areas = np.empty(len(pairs[0]))
    of_one, of_other = (np.array(rows, np.int64) for rows in pairs)
    _sum_over_edges(one.ends, one.starts, other.ends, other.starts, of_one, of_other, areas)
    return np.maximum(areas, 0)


@compiled()
def _sum_over_edges(
    a: Floats, a_starts: Ints, b: Floats, b_starts: Ints, of_a: Ints, of_b: Ints, areas: Floats
) -> None:
    for i in range(len(areas)):
        first, last = b_starts[of_b[i]], b_starts[of_b[i] + 1]
        west, east, total = np.inf, -np.inf, 0.0
        for f in range(first, last):
            west, east = min(west, b[f, 0]), max(east, b[f, 0])
        for e in range(a_starts[of_a[i]], a_starts[of_a[i] + 1]):
            left, right = min(a[e, 0], a[e, 2]), max(a[e, 0], a[e, 2])
            if right <= west or left >= east:
                continue
            for f in range(first, last):
                x0, x1 = max(left, min(b[f, 0], b[f, 2])), min(right, max(b[f, 0], b[f, 2]))
                if x0 >= x1:
                    continue
                a0, a1 = _latitude(a, e, x0), _latitude(a, e, x1)
                b0, b1 = _latitude(b, f, x0), _latitude(b, f, x1)
                if (a0 - b0) * (a1 - b1) < 0:
                    t = (a0 - b0) / (a0 - b0 - (a1 - b1))  # where the edges cross
                    mean = t * _mean_band(min(a0, b0), a0 + t * (a1 - a0))
                    mean += (1 - t) * _mean_band(a0 + t * (a1 - a0), min(a1, b1))
                else:
                    mean = _mean_band(min(a0, b0), min(a1, b1))
                same_way = (a[e, 0] < a[e, 2]) == (b[f, 0] < b[f, 2])
                total += (x1 - x0) * (mean if same_way else -mean)
        areas[i] = total


@compiled()
def _latitude(ends: Floats, e: int, lon: float) -> float:
    return ends[e, 1] + (ends[e, 3] - ends[e, 1]) * (lon - ends[e, 0]) / (ends[e, 2] - ends[e, 0])


@compiled()
def _mean_band(start: Any, stop: Any) -> Any:
    """Simpson's rule along an edge."""
    if start == stop:
        return band_at(start)
    return (band_at(start) + 4 * band_at((start + stop) / 2) + band_at(stop)) / 6
