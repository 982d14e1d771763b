"""An invented tropical cyclone: its track from a landfall, and its rain."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from zicore.arrays import Floats
from zicore.data.track import KNOT, Track
from zicore.geography.ellipsoid import km_per_degree

HOURS = np.arange(-36, 37, 3)  # from the landfall
# Over land a storm weakens as in Kaplan and DeMaria (1995).
LANDFALL_SHARE, DECAY_AN_HOUR, BACKGROUND = 0.9, 0.095, 26.7 * KNOT
GROWTH_AN_HOUR = 0.012  # at sea, up to its landfall
MM_AN_INCH = 25.4


@dataclass(frozen=True)
class Landfall:
    """Where a storm's centre comes ashore, with its peak `wind` in m/s.

    It moves towards `heading`, in degrees clockwise from north, and turns by `turn` an hour.
    """

    lon: float
    lat: float
    heading: float
    wind: float
    speed_kmh: float = 18.0
    turn: float = 0.0

    def track(self, storm_id: str, name: str, when: datetime) -> Track:
        """From a day and a half before the landfall, at `when`, to as long after."""
        bearings = np.radians(self.heading + self.turn * (HOURS[1:] + HOURS[:-1]) / 2)
        steps = self.speed_kmh * np.diff(HOURS) * np.array([np.sin(bearings), np.cos(bearings)])
        km = np.column_stack([np.zeros(2), steps.cumsum(axis=1)])
        east, north = km - km[:, HOURS == 0]
        per_lon, per_lat = km_per_degree(self.lat)
        at_sea = np.maximum(self.wind * np.exp(GROWTH_AN_HOUR * HOURS), BACKGROUND)
        excess = max(LANDFALL_SHARE * self.wind - BACKGROUND, 0)
        wind = np.where(HOURS <= 0, at_sea, BACKGROUND + excess * np.exp(-DECAY_AN_HOUR * HOURS))
        times = tuple(when + timedelta(hours=hours) for hours in HOURS.tolist())
        places = self.lon + east / per_lon, self.lat + north / per_lat
        return Track(storm_id, name, times, *(tuple(each) for each in (*places, wind.round(1))))


def typical_rain(track: Track, lon: Floats, lat: Floats) -> Floats:
    """The storm's total in mm, by R-CLIPER (Tuleya, DeMaria and Kuligowski, 2007).

    The rate rises in a line from the centre to its peak, and falls exponentially beyond.
    """
    hours = np.array([(time - track.times[0]).total_seconds() / 3600 for time in track.times])
    fixes = np.unwrap(track.lon, period=360), track.lat, track.wind
    steps = (np.interp(np.arange(0.5, hours[-1]), hours, each).tolist() for each in fixes)
    per_lon, per_lat = km_per_degree(float(np.median(track.lat)))
    lon = (lon - track.lon[0] + 180) % 360 - 180 + track.lon[0]
    east, north = (lon * per_lon).astype(np.float32), (lat * per_lat).astype(np.float32)
    inches_a_day = np.zeros(lon.shape, np.float32)
    for x, y, wind in zip(*steps, strict=True):
        u = 1 + (wind / KNOT - 35) / 33
        centre, peak, radius, decay = -1.1 + 3.96 * u, -1.6 + 4.8 * u, 64.5 - 13 * u, 150 - 16 * u
        beyond = np.sqrt((east - float(x * per_lon)) ** 2 + (north - float(y * per_lat)) ** 2)
        beyond -= (radius := max(radius, 1.0))
        inside = peak + (peak - centre) / radius * beyond
        inches_a_day += np.where(beyond < 0, inside, peak * np.exp(-np.minimum(beyond / decay, 40)))
    return inches_a_day.astype(float) * MM_AN_INCH / 24
