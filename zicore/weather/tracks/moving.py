"""What if the storm had come ashore elsewhere?"""

from dataclasses import replace

import numpy as np

from zicore.data.track import Track
from zicore.errors import InputError
from zicore.geography.coast import NEAR_KM, Coast
from zicore.weather.tracks.choice import nearest_fix
from zicore.weather.tracks.fixes import Spots


def moved_along_coast(track: Track, km: float, spots: Spots) -> Track:
    """The track with its landfall by the homes this far to the right, as seen from the sea."""
    at = nearest_fix(track, spots)
    if (coast := Coast.near(track.lon[at], track.lat[at])) is None:
        raise InputError(
            f"Where it is nearest the homes, the track of {track.label} is over {NEAR_KM} km from "
            "any coast, so it cannot be moved along one. Edit its positions in a plain table."
        )
    landfall = coast.position(track.lon, track.lat)
    east, north = coast.at(landfall + km) - coast.at(landfall)
    lon, lat = np.add(track.lon, east), np.add(track.lat, north)
    name = f"{track.name or track.id}, moved {abs(km):g} km {'right' if km > 0 else 'left'}"
    return replace(track, name=name, lon=tuple(lon), lat=tuple(lat))
