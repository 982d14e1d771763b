"""The synthetic hurricanes: invented homes, tracks, weather and claims on the real Texas coast.

The constants and the seed were fixed before any model was scored on it, and no score on it is
evidence about real storms. docs/demo.md says where each constant is from.
"""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtr

from zicore.arrays import Floats
from zicore.data.assembly import make_set
from zicore.data.columns import ColumnInfo
from zicore.data.stormset import SetInfo, StormSet
from zicore.data.track import CATEGORIES, Track
from zicore.demo.amounts import AMOUNTS
from zicore.demo.cyclones import Landfall, typical_rain
from zicore.demo.homes import COAST_LAT, COAST_LON, draw_homes, draw_towns
from zicore.demo.winds import peak_winds
from zicore.geography.boundaries import CREDIT
from zicore.geography.ellipsoid import km_per_degree
from zicore.progress import Progress, silent
from zicore.weather.tracks.fixes import WIND_MEANING

SEED, HOMES, FIRST_YEAR, LAST_YEAR = 2026, 15_000, 1991, 2025
INLAND_DEGREES = 1.6  # of longitude: how far from the coast the book reaches
WINDOW_DEGREES = 2.5  # from the track
NAMES = (
    "Alder Aster Balsam Bayberry Beech Birch Bramble Buckeye Camellia Catalpa Cedar Chicory Clover "
    "Cypress Dahlia Dogwood Elder Elm Fennel Fig Foxglove Gentian Ginkgo Gorse Hawthorn Hemlock "
    "Hickory Hyssop Indigo Ironwood Jacaranda Juniper Kapok Kudzu Larch Larkspur Linden Lupin "
    "Magnolia Mallow Maple Mesquite Mulberry Myrtle Nettle Nutmeg Oleander Orchid Palmetto Pecan "
    "Persimmon Poplar Primrose Quince Redbud Redwood Rowan Saffron Sassafras Sedge Sequoia Sorrel "
    "Spruce Sumac Sycamore Tamarack Tansy Teak Thistle Tupelo Ulex Verbena Vetch Walnut Willow "
    "Wisteria Yarrow Yew Yucca Zinnia"
)
# The probit of a home's chance of a claim, from the typhoons of the Philippines.
LEVEL, BY_WIND, BY_RAIN, STORM_SD, PLACE_SD = -2.45, 2.71, 0.78, 1.22, 1.36
AT_WIND, AT_RAIN = 40, 200  # m/s and mm, at which the level holds
# The damage of a claim where 1% of homes have one, and its power of that chance, from California.
DAMAGE, DAMAGE_POWER = 33_500, 0.2
# The rest is our own choice.
BY_AGE, AT_AGE = 0.3, 30
LASTING = 0.25  # of the variance between places, which is the same in every storm
PATCH_KM, RAIN_PATCH_KM, WAVES = 15, 40, 40
WETNESS_SD, RAIN_PATCH_SD = 0.4, 0.3  # of the log of a storm's rain, and of a place's
VALUE, MOST_DAMAGED, DAMAGE_SHAPE, DEDUCTIBLE = 300_000, 0.6, 3.0, 0.02
INFO = SetInfo(
    title="Synthetic Texas hurricanes",
    intensity="log1p(wind) + log1p(rain) + log1p(age)",
    zero="log(max_wind)",
    sources=("Synthetic homes, storms, tracks, weather, claims and amounts.", CREDIT),
    synthetic=True,
    columns=(
        ColumnInfo("wind", "m/s", WIND_MEANING),
        ColumnInfo("rain", "mm", "the storm's total"),
    ),
    amounts=AMOUNTS,
)


class Patches:
    """A smooth random field with mean 0 and variance 1, alike over about `km`."""

    def __init__(self, km: float, rng: np.random.Generator) -> None:
        self._waves = rng.normal(0, 1 / km, (2, WAVES)).astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, WAVES).astype(np.float32)

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """At these places."""
        km = np.column_stack([lon + 97, lat - 28]) * km_per_degree(28.0)
        (across, up), (x, y) = km.astype(np.float32).T[..., None], self._waves
        waves = np.cos(across * x + up * y + self._phases)
        return waves.sum(axis=1, dtype=float) / np.sqrt(WAVES / 2)


def make_hurricanes(
    seed: int = SEED, *, scale: float = 1.0, progress: Progress = silent
) -> StormSet:
    """Generate the demo. `scale` multiplies the number of homes, and so the claims."""
    for_homes, for_tracks, for_storms = np.random.default_rng(seed).spawn(3)
    progress("Placing the demo's homes", 0, None)
    homes, tracks = _coastal_homes(round(HOMES * scale), for_homes), _tracks(for_tracks)
    storms = pd.DataFrame(map(_storm, tracks))
    lon, lat, built = (homes[name].to_numpy() for name in ("lon", "lat", "built"))
    exposed = [
        np.flatnonzero(shapely.contains_xy(window, lon, lat) & (built <= start.year))
        for window, start in zip(storms["geometry"], storms["start"], strict=True)
    ]
    winds = peak_winds(tracks, [(lon[rows], lat[rows]) for rows in exposed], progress)
    drawn: list[dict[str, np.ndarray]] = []
    for track, rows, wind, rng in zip(
        tracks, exposed, winds, for_storms.spawn(len(tracks)), strict=True
    ):
        progress("Raising the demo's storms", len(drawn), len(tracks))
        wetness, showers = rng.normal(0, WETNESS_SD), Patches(RAIN_PATCH_KM, rng)
        effect, patches = rng.normal(0, STORM_SD), Patches(PATCH_KM, rng)
        at, age = (lon[rows], lat[rows]), storms["start"][len(drawn)].year - built[rows]
        rain = (typical_rain(track, *at) * np.exp(wetness + RAIN_PATCH_SD * showers.at(*at))).round(
            1
        )
        lasting = homes["lasting"].to_numpy()[rows]
        noise = effect + PLACE_SD * (
            LASTING**0.5 * lasting + (1 - LASTING) ** 0.5 * patches.at(*at)
        )
        paid = draw_shares(claim_chance(wind, rain, age, noise), rng)
        drawn.append({"wind": wind, "rain": rain, "age": age, "paid": paid})

    codes = np.repeat(np.arange(len(tracks)), list(map(len, exposed)))
    exposure = homes[["lon", "lat", "county", "insured_value"]].iloc[np.concatenate(exposed)]
    exposure = exposure.reset_index(drop=True).assign(
        storm_id=pd.Categorical.from_codes(codes, storms["storm_id"]),
        **{name: np.concatenate([each[name] for each in drawn]) for name in drawn[0]},
    )
    amount = (exposure.pop("paid") * exposure["insured_value"]).round(2).dropna()
    claims = exposure.loc[amount.index, ["storm_id", "lon", "lat", "county"]]
    info = replace(INFO, tracks=tuple((track.id, track) for track in tracks))
    return make_set(storms, exposure, claims.assign(count=1, amount=amount), info=info)


def claim_chance(wind: Floats, rain: Floats, age: np.ndarray, noise: Floats) -> Floats:
    """A home's chance of a claim. No model of the product has this form."""
    weather = BY_WIND * np.log(wind / AT_WIND) + BY_RAIN * np.log((1 + rain) / (1 + AT_RAIN))
    return ndtr(LEVEL + weather + BY_AGE * np.log((1.0 + age) / (1 + AT_AGE)) + noise)


def draw_shares(chance: Floats, rng: np.random.Generator) -> Floats:
    """The share of each home's value that is paid on its one claim. NaN if it has none."""
    has_claim, shares = rng.random(len(chance)) < chance, np.full(len(chance), np.nan)
    mean = np.minimum(DAMAGE / VALUE * (chance[has_claim] / 0.01) ** DAMAGE_POWER, MOST_DAMAGED)
    damaged = rng.beta(DAMAGE_SHAPE * mean, DAMAGE_SHAPE * (1 - mean))
    shares[has_claim] = np.maximum(damaged - DEDUCTIBLE, 0)
    return shares


def _storm(track: Track) -> dict[str, object]:
    """Its row of the storms table."""
    landfall, line = track.times[len(track.times) // 2], np.column_stack([track.lon, track.lat])
    kind = "Hurricane" if max(track.wind) >= CATEGORIES["Category 1"] else "Tropical Storm"
    return {
        "storm_id": track.id,
        "name": f"{kind} {track.name}, {landfall.year}",
        "start": landfall.date(),
        "end": track.times[-1].date(),
        "geometry": shapely.LineString(line).buffer(WINDOW_DEGREES, 4),
    }


def _coastal_homes(size: int, rng: np.random.Generator) -> pd.DataFrame:
    towns = draw_towns(rng)
    inland = np.interp(towns["lat"], COAST_LAT, COAST_LON) - towns["lon"]
    homes = draw_homes(towns[inland < INLAND_DEGREES], size, rng)
    value = VALUE * np.exp(rng.normal(0.25 - 0.5 * homes["under_limit"], 0.35))
    lasting = Patches(PATCH_KM, rng).at(homes["lon"].to_numpy(), homes["lat"].to_numpy())
    return homes.assign(insured_value=value.round(-3), lasting=lasting)


def _tracks(rng: np.random.Generator) -> list[Track]:
    """In order of date. Most are tropical storms, and about one in eight is a major hurricane."""
    names = rng.permutation(NAMES.split()).tolist()
    years = rng.integers(FIRST_YEAR, LAST_YEAR + 1, len(names)).tolist()
    days = rng.triangular(0, 95, 150, len(names)).astype(int).tolist()  # from 1 June
    times = sorted(
        datetime(year, 6, 1, 12) + timedelta(day) for year, day in zip(years, days, strict=True)
    )
    coast = shapely.LineString(zip(COAST_LON[:-1], COAST_LAT[:-1], strict=True))
    tracks = []
    for name, when in zip(names, times, strict=True):
        along = rng.random()
        lon, lat = shapely.get_coordinates(coast.interpolate(along, normalized=True))[0].tolist()
        landfall = Landfall(
            lon,
            lat,
            heading=285 + 60 * along + rng.normal(0, 18),  # about square on to the coast
            wind=min(18 + rng.exponential(15), 72),
            speed_kmh=float(np.clip(rng.lognormal(np.log(17), 0.35), 7, 35)),
            turn=rng.normal(0.4, 0.4),
        )
        tracks.append(landfall.track(f"{name}-{when.year}", name, when))
    return tracks
