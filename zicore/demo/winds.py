"""The hurricane demo's winds. Those of the usual demo are bundled, since compiling and running the
wind model would hold up the dashboard's first start. scripts/demo_winds.py makes the file again.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xxhash

from zicore.arrays import Floats
from zicore.data.track import Track
from zicore.progress import Progress

BUNDLED = Path(__file__).with_name("winds.npz")
Places = Sequence[tuple[Floats, Floats]]  # each storm's homes


def peak_winds(tracks: Sequence[Track], places: Places, progress: Progress) -> list[Floats]:
    """Each storm's wind at its homes, to 0.1 m/s."""
    with np.load(BUNDLED) as bundled:
        if bundled["key"] == key_of(tracks, places):
            return np.split(bundled["tenths"] / 10, np.cumsum([len(lon) for lon, _ in places])[:-1])
    from zicore.weather.tracks.wind import peak_wind

    winds: list[Floats] = []
    for track, homes in zip(tracks, places, strict=True):
        progress("Working out the demo's winds", len(winds), len(tracks))
        winds.append(np.rint(10 * peak_wind(track, *homes)) / 10)
    return winds


def key_of(tracks: Sequence[Track], places: Places) -> str:
    """Differs for any other storms or homes."""
    return xxhash.xxh3_64_hexdigest(repr(list(tracks)).encode() + np.hstack(places).tobytes())
