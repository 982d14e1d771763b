"""The peak wind that a storm's track gives each place, and each place's distance to the track.

The vortex is that of Willoughby, Darling and Rahn (2006), whose equations are numbered here. At
r km from the centre, with peak V at radius R, the wind above the boundary layer is

    inside   V (r / R)^n
    outside  V [(1 - A) exp(-(r - R) / X1) + A exp(-(r - R) / X2)]

joined by a ramp w across the eyewall (1, 2). It is brought to the surface as in Anderson's
stormwindmodel: by the factors of Knaff et al. (2011), with the inflow and the share of the storm's
motion, R r / (R² + r²), of Phadke et al. (2003). Where the track has radii, A and each quadrant's
X1 are those that fit them best. They say nothing of what lies beyond them, so there the wind falls
at least as fast as the paper's.
"""

from typing import NamedTuple

import numpy as np
import shapely

from zicore.arrays import Floats, Ints, offsets, owners
from zicore.compiled import compiled
from zicore.data.track import KNOT, RADII_KNOTS, REACH_KM, Track
from zicore.geography.boundaries import land
from zicore.geography.interpolation import EARTH_RADIUS_KM, on_sphere
from zicore.threads import over_runs

MEAN_RADIUS = 0.85  # of a quadrant's radius, which is the furthest reach (DeMaria et al. 2009)
X2 = 25.0
SURFACE, FAR_SURFACE, LAND = 0.9, 0.75, 0.8  # of the wind aloft, within 100 km and beyond 700 km
STEP_KM, STEP_HOURS = 2.0, 1.0  # the longest between two states of the vortex
_FAR_STEP = 0.08  # of the distance: from afar, longer steps show no scallops
_MOTION_HOURS = 3.0  # on either side, since close fixes are rounded too coarsely to give a speed
_BRIDGED_HOURS = 12.0  # the longest gap in a track's radii that is interpolated
_DECAYS_KM = np.geomspace(X2, 600, 160)  # the values of X1 that are tried
_MORE_A = np.linspace(0, 0.6, 13)  # what is tried on top of the paper's A
_MORE_A_COST = 10.0  # in (m/s)² for its square, so that radii which do not need it leave A alone
_RING, _LAND_STEPS = np.linspace(0, 2 * np.pi, 24, endpoint=False), 8
_INFLOW_LAND = 20.0  # degrees more than at sea
_FAST = {"reassoc", "contract", "arcp", "afn"}  # but a blank place must stay NaN

# The columns of a state of the vortex. A decay is 1 / X1: the paper's, then each quadrant's from
# the north-east, which holds out to the edge of the radii.
_PEAK, _RMW, _N, _A, _R1, _WIDTH, _EAST, _NORTH, _SPIN, _EDGE, _USUAL, _DECAY = range(12)


class _Path(NamedTuple):
    """The vortex in fine steps. The leg from fix i has the steps `starts[i]` to `starts[i + 1]`."""

    starts: Ints
    axes: Floats  # (step, 3, 3): the centre in km, and unit vectors to its east and north
    states: Floats


def peak_wind(track: Track, lon: Floats, lat: Floats) -> Floats:
    """Each place's highest one-minute sustained wind, 10 m over open land, in m/s."""
    path, places = _path(track), on_sphere(lon, lat)
    fixes, bounds = path.axes[path.starts, 0], _bounds(path)
    peaks, has_radii = np.empty(len(places)), bool(track.radii_km)
    over_runs(
        lambda i, j: _peaks(places[i:j], fixes, *path, bounds, has_radii, peaks[i:j]),
        np.arange(len(places) + 1),
    )
    return peaks


def track_km(track: Track, lon: Floats, lat: Floats) -> Floats:
    """Each place's distance over the ground to the nearest point of the track."""
    fixes, places = on_sphere(np.array(track.lon), np.array(track.lat)), on_sphere(lon, lat)
    chords = np.empty(len(places))
    over_runs(lambda i, j: _distances(places[i:j], fixes, chords[i:j]), np.arange(len(places) + 1))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1))


def _path(track: Track) -> _Path:
    hours = np.array([(time - track.times[0]).total_seconds() / 3600 for time in track.times])
    fixes = on_sphere(np.array(track.lon), np.array(track.lat))
    legs = np.linalg.norm(np.diff(fixes, axis=0), axis=1)
    counts = np.ceil(np.maximum(legs / STEP_KM, np.diff(hours) / STEP_HOURS)).astype(int)
    starts = offsets(counts)
    leg = owners(starts)
    share = (np.arange(starts[-1]) - starts[leg]) / counts[leg]
    steps = np.append(hours[leg] + share * np.diff(hours)[leg], hours[-1])

    axes = _axes(_between(steps, hours, fixes))
    before, after = np.clip([steps - _MOTION_HOURS, steps + _MOTION_HOURS], 0, hours[-1])
    moved = _between(after, hours, fixes) - _between(before, hours, fixes)
    motion = np.einsum("sij,sj->si", axes[:, 1:], moved) / (after - before)[:, None] / 3.6
    lat = np.degrees(np.arcsin(axes[:, 0, 2] / EARTH_RADIUS_KM))
    wind = np.interp(steps, hours, track.one_minute_wind)
    # A storm too weak to outrun its own motion would otherwise give more than its stated peak.
    motion *= np.minimum(1, wind / np.maximum(np.hypot(*motion.T), 1e-9))[:, None]
    peak = (wind - np.hypot(*motion.T) / 2) / SURFACE

    rmw = 46.4 * np.exp(-0.0155 * peak + 0.0169 * np.abs(lat))  # (7a)
    if track.rmw_km:
        rmw *= np.interp(steps, hours, _bridged(np.array(track.rmw_km) / rmw[starts], hours))
    states = _states(peak, rmw, lat, motion)
    if track.radii_km:
        radii = MEAN_RADIUS * np.array(track.radii_km).reshape(-1, 3, 4)
        more_a, fitted = _fitted_shapes(states[starts], radii)
        more_a = _bridged(np.where(fitted.any(axis=1), 1 + more_a, 0), hours) - 1
        fitted *= states[starts, _USUAL, None]
        stretch = np.transpose([_bridged(quadrant, hours) for quadrant in fitted.T])
        states = _states(peak, rmw, lat, motion, np.interp(steps, hours, more_a))
        states[:, _DECAY:] /= _between(steps, hours, stretch)
        edges = radii.max(axis=(1, 2))
        states[:, _EDGE] = np.interp(steps, hours[edges > 0], edges[edges > 0])
    # A peak that was reckoned over land has been slowed already.
    states[:, _PEAK] /= 1 - (1 - LAND) * _share_ashore(axes, rmw)
    return _Path(starts, axes, states)


def _between(at: Floats, hours: Floats, rows: Floats) -> Floats:
    return np.column_stack([np.interp(at, hours, column) for column in rows.T])


def _axes(centres: Floats) -> Floats:
    up = centres / np.linalg.norm(centres, axis=1, keepdims=True)
    lon = np.arctan2(up[:, 1], up[:, 0])
    east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros(len(lon))])
    return np.stack([EARTH_RADIUS_KM * up, east, np.cross(up, east)], axis=1)


def _bridged(ratios: Floats, hours: Floats) -> Floats:
    """Stated sizes over the paper's. A 0 is unknown: it is 1, unless close neighbours say more."""
    known = hours[ratios > 0]
    if not known.size:
        return np.ones(len(hours))
    ends = np.concatenate([[-np.inf], known, [np.inf]])
    gaps = ends[ends.searchsorted(hours)] - ends[ends.searchsorted(hours, "right") - 1]
    return np.where(gaps <= _BRIDGED_HOURS, np.interp(hours, known, ratios[ratios > 0]), 1)


def _states(
    peak: Floats, rmw: Floats, lat: Floats, motion: Floats, more_a: Floats | float = 0.0
) -> Floats:
    """The paper's shape (11) for each peak, radius and latitude."""
    size, north = np.log(rmw), np.abs(lat)
    x1 = np.maximum(287.6 - 1.942 * peak + 7.799 * size + 1.819 * north, X2)
    n = np.maximum(2.1340 + 0.0077 * peak - 0.4522 * size - 0.0038 * north, 0.1)
    a = np.clip(0.5913 + 0.0029 * peak - 0.1361 * size - 0.0042 * north, 0, 1)
    a = np.minimum(a + more_a, 1)
    # The ramp is set so that the wind is highest at R (3).
    slope, across = n * ((1 - a) * x1 + a * X2), np.linspace(0, 1, 201)
    width = np.minimum(np.interp(rmw, (15, 25), (15, 25)), rmw)
    r1 = rmw - width * np.interp(slope / (slope + rmw), [*map(_ramp, across)], across)
    spin, edge = np.where(lat < 0, -1, 1), np.full(len(lat), np.inf)
    return np.column_stack([peak, rmw, n, a, r1, width, motion, spin, edge, *[1 / x1] * 5])


def _fitted_shapes(states: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """What each fix adds to A, and X1 by fix and quadrant, or 0.

    A quadrant that has no radius takes the least X1 of the others.
    """
    tried = np.repeat(states, len(_MORE_A), axis=0)
    tried[:, _A] = np.minimum(tried[:, _A] + np.tile(_MORE_A, len(states)), 1)
    decays, errors = np.zeros((2, len(tried), 4))
    speeds = KNOT * np.array(RADII_KNOTS)
    _fit_decays(tried, np.repeat(radii, len(_MORE_A), axis=0), speeds, _DECAYS_KM, decays, errors)
    best = (errors.sum(axis=1).reshape(len(states), -1) + _MORE_A_COST * _MORE_A**2).argmin(axis=1)
    fitted = decays[len(_MORE_A) * np.arange(len(states)) + best]
    least = np.where(fitted > 0, fitted, np.inf).min(axis=1, keepdims=True)
    return _MORE_A[best], np.where(fitted > 0, fitted, np.where(np.isfinite(least), least, 0))


def _share_ashore(axes: Floats, rmw: Floats) -> Floats:
    """How much of the eyewall is over land, which is looked up at every few steps."""
    some = np.unique([*range(0, len(axes), _LAND_STEPS), len(axes) - 1])
    ring = np.column_stack([np.cos(_RING), np.sin(_RING)]) @ axes[some, 1:]
    x, y, z = (axes[some, :1] + rmw[some, None, None] * ring).reshape(-1, 3).T
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    shores = land([lon.min(), lat.min(), lon.max(), lat.max()])
    ashore = shapely.STRtree(shapely.points(lon, lat)).query(shores, "contains")[1]
    shares = np.isin(np.arange(len(lon)), ashore).reshape(len(some), -1).mean(axis=1)
    return np.interp(np.arange(len(axes)), some, shares)


def _bounds(path: _Path) -> Floats:
    """For each leg, the largest peak, outer edge of the eyewall, X1, speed of motion and 1 - A."""
    states = path.states
    each = np.column_stack(
        [
            states[:, _PEAK],
            states[:, _R1] + states[:, _WIDTH],
            np.maximum(1 / states[:, _DECAY:].min(axis=1), X2),
            np.hypot(states[:, _EAST], states[:, _NORTH]),
            1 - states[:, _A],
        ]
    )
    return np.maximum(np.maximum.reduceat(each, path.starts[:-1]), each[path.starts[1:]])


@compiled()
def _ramp(x: float) -> float:
    """The weight of the outer profile, a share x of the way across the eyewall (2)."""
    return x**5 * (126 + x * (-420 + x * (540 + x * (-315 + 70 * x))))


@compiled(fastmath=True, error_model="numpy", inline="always")
def _surface(r: float) -> float:
    """The share of the wind aloft that reaches the sea."""
    return SURFACE + (FAR_SURFACE - SURFACE) * min(max(r - 100, 0.0) / 600, 1.0)


@compiled(fastmath=True, error_model="numpy", inline="always")
def _wind(state: Floats, r: float, east: float, north: float, decay: float, ashore: bool) -> float:
    """The surface wind r km from the centre, in the direction of the unit vector (east, north)."""
    rmw, across = state[_RMW], (r - state[_R1]) / state[_WIDTH]
    weight = 1.0 if across >= 1 else _ramp(max(across, 0.0))
    share = (1 - weight) * (r / rmw) ** state[_N] if weight < 1 else 0.0
    if weight > 0:
        beyond = max(r - state[_EDGE], 0.0) * max(state[_USUAL] - decay, 0.0)
        share += weight * (1 - state[_A]) * np.exp((rmw - r) * decay - beyond)
    if weight > 0 and state[_A] > 0:
        share += weight * state[_A] * np.exp((rmw - r) / X2)
    speed = state[_PEAK] * share * _surface(r) * (LAND if ashore else 1.0)
    more = _INFLOW_LAND if ashore else 0.0
    along, inward = np.cos(np.radians(25 + more)), np.sin(np.radians(25 + more))
    if r < 1.2 * rmw:
        inflow = np.radians(more + (10 + 10 * r / rmw if r < rmw else 20 + 25 * (r / rmw - 1)))
        along, inward = np.cos(inflow), np.sin(inflow)
    around, inward = state[_SPIN] * speed * along, speed * inward
    carried = rmw * r / (rmw**2 + r**2)
    u = -north * around - east * inward + carried * state[_EAST]
    v = east * around - north * inward + carried * state[_NORTH]
    return np.sqrt(u * u + v * v)


@compiled()
def _fit_decays(
    states: Floats, radii: Floats, speeds: Floats, tried: Floats, fitted: Floats, errors: Floats
) -> None:
    """Least squares on the wind at sea, in each quadrant's middle, at its radii beyond the peak."""
    for fix in range(len(states)):
        for quadrant in range(4):
            bearing, least = np.pi / 4 + quadrant * np.pi / 2, np.inf
            east, north = np.sin(bearing), np.cos(bearing)
            for x1 in tried:
                error, count = 0.0, 0
                for k in range(len(speeds)):
                    r = radii[fix, k, quadrant]
                    if r > states[fix, _RMW]:
                        error += (
                            _wind(states[fix], r, east, north, 1 / x1, False) - speeds[k]
                        ) ** 2
                        count += 1
                if count and error < least:
                    least = errors[fix, quadrant] = error
                    fitted[fix, quadrant] = x1


@compiled(fastmath=_FAST, error_model="numpy")
def _to_leg(places: Floats, at: int, fixes: Floats, leg: int) -> float:
    """The squared chord from a place to the nearest point of a leg, which follows the ground."""
    along = length = 0.0
    for k in range(3):
        step = fixes[leg + 1, k] - fixes[leg, k]
        along, length = along + (places[at, k] - fixes[leg, k]) * step, length + step * step
    share = min(max(along / length, 0.0), 1.0) if length else 0.0
    lift, squared = 1 + share * (1 - share) * length / (2 * EARTH_RADIUS_KM**2), 0.0
    for k in range(3):
        nearest = lift * (fixes[leg, k] + share * (fixes[leg + 1, k] - fixes[leg, k]))
        squared += (places[at, k] - nearest) ** 2
    return squared


@compiled(error_model="numpy")
def _distances(places: Floats, fixes: Floats, chords: Floats) -> None:
    for at in range(len(places)):
        least = np.inf
        for leg in range(len(fixes) - 1):
            least = min(least, _to_leg(places, at, fixes, leg))
        chords[at] = np.sqrt(least) if np.isfinite(places[at, 0]) else np.nan


@compiled(fastmath=_FAST, error_model="numpy")
def _peaks(
    places: Floats,
    fixes: Floats,
    starts: Ints,
    axes: Floats,
    states: Floats,
    bounds: Floats,
    has_radii: bool,
    peaks: Floats,
) -> None:
    """The leg that could give the most is tried first, and then those that could beat the peak.

    Radii put kinks in the wind along a track, so its peak is then sought between the long steps.
    """
    legs = len(bounds)
    distance, most = np.empty(legs), np.empty(legs)
    for at in range(len(places)):
        first, peak, best, gap = 0, 0.0, 0, 0
        for leg in range(legs):
            squared, most[leg] = _to_leg(places, at, fixes, leg), 0.0
            if squared < REACH_KM**2:
                distance[leg] = np.sqrt(squared)
                most[leg] = _at_most(bounds, leg, distance[leg])
                first = leg if most[leg] > most[first] else first
        for turn in range(-1, legs):
            leg = first if turn < 0 else turn
            if most[leg] > peak:
                stride = max(int(_FAR_STEP * distance[leg] / STEP_KM), 1)
                for later in range(starts[leg], starts[leg + 1] + stride, stride):
                    step = min(later, starts[leg + 1])
                    wind = _at_step(places, at, axes, states, step)
                    if wind > peak:
                        peak, best, gap = wind, step, stride
                most[leg] = 0.0
        while has_radii and gap > 2:
            gap = (gap + 1) // 2
            for step in (max(best - gap, 0), min(best + gap, len(states) - 1)):
                wind = _at_step(places, at, axes, states, step)
                if wind > peak:
                    peak, best = wind, step
        peaks[at] = peak if np.isfinite(places[at, 0]) else np.nan


@compiled(fastmath=True, error_model="numpy", inline="always")
def _at_most(bounds: Floats, leg: int, r: float) -> float:
    """More wind than a leg can give from r km. The first terms of its series stand for exp."""
    edge, slow = bounds[leg, 1], bounds[leg, 4]
    far, near = max(r - edge, 0.0) / bounds[leg, 2], max(r - edge, 0.0) / X2
    share = slow / (1 + far * (1 + far * (1 / 2 + far * (1 / 6 + far / 24))))
    share += (1 - slow) / (1 + near * (1 + near / 2))
    return bounds[leg, 0] * share * _surface(r) * LAND + bounds[leg, 3] * edge / max(r, 2 * edge)


@compiled(fastmath=True, error_model="numpy", inline="always")
def _at_step(places: Floats, at: int, axes: Floats, states: Floats, step: int) -> float:
    east = north = squared = 0.0
    for k in range(3):
        gap = places[at, k] - axes[step, 0, k]
        east, north = east + gap * axes[step, 1, k], north + gap * axes[step, 2, k]
        squared += gap * gap
    flat = np.sqrt(east * east + north * north)
    if flat == 0:
        return 0.0
    east, north, state = east / flat, north / flat, states[step]
    # Each quadrant's decay counts by the squared cosine of the angle to its middle.
    to_ne, to_se = east + north, east - north
    decay = to_ne**2 * state[_DECAY + (0 if to_ne > 0 else 2)]
    decay += to_se**2 * state[_DECAY + (1 if to_se > 0 else 3)]
    return _wind(state, np.sqrt(squared), east, north, decay / 2, True)
