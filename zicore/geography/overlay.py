"""Which polygon holds each point."""

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools, Floats, Ints, run_rows

POINTS_PER_SQUARE = 64
MAX_SQUARES_ACROSS = 400


def locate(polygons: np.ndarray, lon: Floats, lat: Floats, reach: float) -> tuple[Ints, Bools]:
    """The position in `polygons` of each point (or -1), and whether it lay just outside.

    A point on a shared border joins the first of its polygons. A point in none joins the nearest
    one within `reach` degrees. The polygons get prepared, so the caller must not share them.
    """
    if not len(polygons) or not len(lon):
        return np.full(len(lon), -1), np.zeros(len(lon), bool)
    shapely.prepare(polygons)
    tree, none = shapely.STRtree(polygons), len(polygons)

    # A raster square wholly inside one polygon settles all its points at once.
    square, boxes = _raster(lon, lat)
    box, polygon = tree.query(boxes)
    touching = shapely.intersects(polygons[polygon], boxes[box])
    box, polygon = box[touching], polygon[touching]
    starts = np.searchsorted(box, np.arange(len(boxes) + 1))
    whole = (np.diff(starts)[box] == 1) & shapely.contains_properly(polygons[polygon], boxes[box])
    settled = np.full(len(boxes), -1, np.int32)
    settled[box[whole]] = polygon[whole]
    located, moved = settled[square], np.zeros(len(lon), bool)

    # The rest are tested singly, once each: the same places often come many times.
    rest = np.flatnonzero(located < 0)
    codes, places = pd.factorize(lon[rest] + 1j * lat[rest], size_hint=1024)
    x, y, square_of = places.real, places.imag, np.empty(len(places), np.int32)
    square_of[codes] = square[rest]
    point = np.repeat(np.arange(len(square_of)), np.diff(starts)[square_of])
    candidate = polygon[run_rows(starts, square_of)]
    inside = shapely.intersects_xy(polygons[candidate], x[point], y[point])
    first = np.full(len(square_of), none)
    np.minimum.at(first, point[inside], candidate[inside])

    stray = np.flatnonzero(first == none)
    point, candidate = tree.query_nearest(shapely.points(x[stray], y[stray]), max_distance=reach)
    np.minimum.at(first, stray[point], candidate)
    located[rest] = np.where(first == none, -1, first)[codes]
    moved[rest] = np.isin(codes, stray[point])
    return located, moved


def _raster(lon: Floats, lat: Floats) -> tuple[Ints, np.ndarray]:
    """Each point's square, and the squares as shapes, with None for one that has no points."""
    across = int(np.clip(np.sqrt(len(lon) / POINTS_PER_SQUARE), 1, MAX_SQUARES_ACROSS)) + 1
    west, south = lon.min(), lat.min()
    side = max(lon.max() - west, lat.max() - south, 1e-6) / (across - 0.5)
    square = ((lon - west) / side).astype(np.int32) * across
    square += ((lat - south) / side).astype(np.int32)
    used = np.zeros(across**2, bool)
    used[square] = True
    column, row = np.divmod(np.flatnonzero(used), across)
    x, y, boxes = west + column * side, south + row * side, np.full(across**2, None, object)
    boxes[used] = shapely.box(x - 1e-9, y - 1e-9, x + side + 1e-9, y + side + 1e-9)
    return square, boxes
