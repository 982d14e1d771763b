"""The box that a map opens on: round most of the homes, and the short way across 180°."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zicore.arrays import Bools, Floats
from zicore.charts.projection import Bounds

MIN_SPAN = 0.12  # degrees: a single home is shown with its surroundings
WIDE_GAP, LEAST_GAP_DEGREES = 0.3, 1.0  # the first is a share of the box's longer side
FEW_HOMES = 0.2  # the share of all homes that may be left beyond wide gaps


def unwrapped(lon: ArrayLike) -> Floats:
    """Longitudes, running on past 180° if that brings them closer together."""
    east = np.asarray(lon, float)
    if east.size and np.ptp(east) > 180 and np.ptp(east % 360) < min(np.ptp(east), 270):
        return east % 360
    return east


def near(lon: ArrayLike, middle: float) -> Floats:
    """The same meridians, within half a turn of `middle`."""
    return np.asarray(lon, float) + 360 * np.rint((middle - np.asarray(lon, float)) / 360)


def shapes_near(shapes: np.ndarray, middle: float) -> np.ndarray:
    """The shapes with each corner within half a turn of `middle`."""
    return shapely.transform(shapes, lambda xy: np.column_stack([near(xy[:, 0], middle), xy[:, 1]]))


def unwrapped_shapes(shapes: np.ndarray) -> np.ndarray:
    """As `unwrapped`, for shapes."""
    is_across = unwrapped(lon := shapely.get_coordinates(shapes)[:, 0]) is not lon
    return shapes_near(shapes, 180) if is_across else shapes


def joined(boxes: Sequence[Bounds] | Floats) -> Bounds:
    """The box around some boxes."""
    west, south, east, north = np.asarray(boxes, float).T
    middle = (west + east) / 2
    turn = np.rint(unwrapped(middle) - middle)
    return (
        float((west + turn).min()),
        float(south.min()),
        float((east + turn).max()),
        float(north.max()),
    )


def main_body(boxes: Floats, homes: Floats) -> Bools:
    """Which rows of west, south, east and north to frame: all but a few beyond wide gaps."""
    kept, spare = np.ones(len(boxes), bool), FEW_HOMES * homes.sum()
    while (far := _beyond_a_gap(boxes, homes, np.flatnonzero(kept), spare)).size:
        kept[far] = False
        spare -= homes[far].sum()
    return kept


def padded(bounds: Bounds) -> Bounds:
    """The box with a margin, and no smaller than `MIN_SPAN`."""
    west, south, east, north = bounds
    x, y = (max(0.04 * span, (MIN_SPAN - span) / 2) for span in (east - west, north - south))
    return west - x, south - y, east + x, north + y


def _beyond_a_gap(boxes: Floats, homes: Floats, rows: np.ndarray, spare: float) -> np.ndarray:
    """The rows on the lighter side of a wide gap, if they have fewer homes than `spare`."""
    span = (boxes[rows, 2:].max(axis=0) - boxes[rows, :2].min(axis=0)).max()
    for axis in (0, 1):
        order = rows[np.argsort(boxes[rows, axis])]
        gaps = boxes[order[1:], axis] - np.maximum.accumulate(boxes[order[:-1], axis + 2])
        for gap in np.flatnonzero(gaps > max(WIDE_GAP * span, LEAST_GAP_DEGREES)):
            lighter = min(np.split(order, [gap + 1]), key=lambda side: homes[side].sum())
            if homes[lighter].sum() < spare:
                return lighter
    return rows[:0]
