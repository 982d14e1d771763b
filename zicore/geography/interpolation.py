"""Inverse distance weighting of station readings."""

import numpy as np
from scipy.spatial import KDTree

from zicore.arrays import Floats
from zicore.threads import thread_count

NEIGHBOURS = 12
EARTH_RADIUS_KM = 6371.0
_BLOCK = 100_000


def on_sphere(lon: Floats, lat: Floats) -> Floats:
    """Points as (n, 3) in km. Up to 300 km, a chord is within 0.01% of the distance overland."""
    east, north = np.radians(lon), np.radians(lat)
    ring = np.cos(north)
    return EARTH_RADIUS_KM * np.column_stack(
        [ring * np.cos(east), ring * np.sin(east), np.sin(north)]
    )


def inverse_distance(stations: Floats, readings: Floats, places: Floats) -> Floats:
    """At each place, the mean of the nearest stations' readings weighted by 1 / distance².

    `stations` and `places` come from `on_sphere`.
    """
    tree = KDTree(stations) if len(stations) > NEIGHBOURS else None
    result = np.empty(len(places))
    for first in range(0, len(places), _BLOCK):
        block = places[first : first + _BLOCK]
        if tree is None:
            squared = sum((block[:, axis] - stations[:, axis, None]) ** 2 for axis in range(3))
            values = readings[:, None]
        else:
            distance, nearest = tree.query(block, NEIGHBOURS, workers=thread_count())
            squared, values = distance.T**2, readings[nearest.T]
        # The floor of 1 mm gives a place on top of a station that station's reading.
        weights = 1 / np.maximum(squared, 1e-12)
        result[first : first + _BLOCK] = (weights * values).sum(axis=0) / weights.sum(axis=0)
    return result
