"""Warnings about a track that could be right, but more likely has a slip in it."""

import numpy as np
from scipy.spatial import KDTree

from zicore.data.track import KNOT, REACH_KM, Track
from zicore.findings import Findings
from zicore.geography.interpolation import on_sphere
from zicore.weather.periods import Period
from zicore.weather.tracks.fixes import Spots

STRONG = 50 * KNOT
DETOUR_KM = 250  # by way of one position. The most in HURDAT2's storms of 2014 to 2019 is 208.


def warn_of_slips(track: Track, spots: Spots, findings: Findings) -> None:
    """A position off the track's line, an end short of the homes, and a lost minus sign."""
    lon, lat = np.array(track.lon), np.array(track.lat)
    fixes = on_sphere(lon, lat)
    legs, direct = (np.linalg.norm(fixes[n:] - fixes[:-n], axis=1) for n in (1, 2))
    if (detours := legs[1:] + legs[:-1] - direct).max(initial=0) > DETOUR_KM:
        at = int(detours.argmax()) + 1
        findings.warn(
            "track_doubles_back",
            f"The track of {track.label} goes {detours.max():,.0f} km out of its way to reach "
            f"{lat[at]:g}, {lon[at]:g} at {Period(None, track.times[at])}. Check that position, "
            "and that the rows are all of one storm.",
        )
    if not spots:
        return
    homes = on_sphere(*np.transpose(spots))
    km, nearest = KDTree(fixes).query(homes)
    if km.min() > REACH_KM > KDTree(on_sphere(-lon, lat)).query(homes)[0].min():
        findings.warn(
            "track_mirrored",
            f"The track of {track.label} is {km.min():,.0f} km from the homes, and would be near "
            "them if its longitudes had the other sign. Write those to the west as -96.9 or 96.9W.",
        )
    is_ahead = (homes - fixes[-1]) @ (fixes[-1] - fixes[-2]) > 0
    ahead = km[is_ahead & (nearest == len(fixes) - 1) & (km < REACH_KM)]
    if ahead.size and (wind := track.one_minute_wind[-1]) >= STRONG:
        findings.warn(
            "track_ends_early",
            f"The track of {track.label} ends at {Period(None, track.times[-1])} with winds of "
            f"{wind / KNOT:.0f} knots, while it is still nearing homes {ahead.min():,.0f} km away. "
            "They get no wind from after that, so their claims may be far too low. Use a later "
            "track or an advisory, and check the storm's last day (--end).",
        )
