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
from zicore.data.track import Track
from zicore.demo.amounts import AMOUNTS
from zicore.demo.cyclones import Landfall, typical_rain
from zicore.demo.homes import COAST_LAT, COAST_LON, draw_homes, draw_towns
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

    def at(self, homes: pd.DataFrame) -> Floats:
        """At each home."""
        (east, north), (x, y) = km_per_degree(28.0), self._waves
        across = ((homes["lon"] + 97) * east).to_numpy(np.float32)[:, None]
        up = ((homes["lat"] - 28) * north).to_numpy(np.float32)[:, None]
        return (
            np.cos(across * x + up * y + self._phases).sum(axis=1, dtype=float) / (WAVES / 2) ** 0.5
        )


def make_hurricanes(
    seed: int = SEED, *, scale: float = 1.0, progress: Progress = silent
) -> StormSet:
    """Generate the demo. `scale` multiplies the number of homes, and so the claims."""
    from zicore.weather.tracks.wind import peak_wind

    for_homes, for_tracks, for_storms = np.random.default_rng(seed).spawn(3)
    progress("Placing the demo's homes", 0, None)
    homes, tracks = _coastal_homes(round(HOMES * scale), for_homes), _tracks(for_tracks)
    storms, exposures, claims = [], [], []
    for track, rng in zip(tracks, for_storms.spawn(len(tracks)), strict=True):
        progress("Raising the demo's storms", len(storms), len(tracks))
        wetness, showers = rng.normal(0, WETNESS_SD), Patches(RAIN_PATCH_KM, rng)
        effect, patches = rng.normal(0, STORM_SD), Patches(PATCH_KM, rng)
        landfall = track.times[len(track.times) // 2]
        window = shapely.LineString(zip(track.lon, track.lat, strict=True)).buffer(
            WINDOW_DEGREES, 4
        )
        inside = shapely.contains_xy(window, homes["lon"], homes["lat"])
        hit = homes[inside & (homes["built"] <= landfall.year)]
        lon, lat = hit["lon"].to_numpy(), hit["lat"].to_numpy()
        rain = typical_rain(track, lon, lat) * np.exp(wetness + RAIN_PATCH_SD * showers.at(hit))
        exposure = hit[["lon", "lat", "county"]].assign(
            storm_id=track.id,
            wind=peak_wind(track, lon, lat).round(1),
            rain=rain.round(1),
            age=landfall.year - hit["built"],
            insured_value=hit["insured_value"],
        )
        place = LASTING**0.5 * hit["lasting"].to_numpy() + (1 - LASTING) ** 0.5 * patches.at(hit)
        exposures.append(exposure)
        claims.append(draw_claims(exposure, effect + PLACE_SD * place, rng))
        name = f"{'Hurricane' if max(track.wind) >= 33 else 'Tropical Storm'} {track.name}"
        days = {"start": landfall.date(), "end": track.times[-1].date()}
        storms.append(
            {"storm_id": track.id, "name": f"{name}, {landfall.year}", **days, "geometry": window}
        )
    info = replace(INFO, tracks=tuple((track.id, track) for track in tracks))
    tables = (pd.concat(parts, ignore_index=True) for parts in (exposures, claims))
    return make_set(pd.DataFrame(storms), next(tables), next(tables), info=info)


def draw_claims(homes: pd.DataFrame, noise: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """At most one claim a home, with what is paid on it. No model of the product has this form."""
    wind, rain, age = (homes[name].to_numpy(float) for name in ("wind", "rain", "age"))
    weather = BY_WIND * np.log(wind / AT_WIND) + BY_RAIN * np.log((1 + rain) / (1 + AT_RAIN))
    chance = ndtr(LEVEL + weather + BY_AGE * np.log((1 + age) / (1 + AT_AGE)) + noise)
    has_claim = rng.random(len(homes)) < chance
    mean = np.minimum(DAMAGE / VALUE * (chance[has_claim] / 0.01) ** DAMAGE_POWER, MOST_DAMAGED)
    share = rng.beta(DAMAGE_SHAPE * mean, DAMAGE_SHAPE * (1 - mean))
    claims = homes[has_claim]
    paid = (claims["insured_value"] * np.maximum(share - DEDUCTIBLE, 0)).round(2)
    return claims[["storm_id", "lon", "lat", "county"]].assign(count=1, amount=paid)


def _coastal_homes(size: int, rng: np.random.Generator) -> pd.DataFrame:
    towns = draw_towns(rng)
    inland = np.interp(towns["lat"], COAST_LAT, COAST_LON) - towns["lon"]
    homes = draw_homes(towns[inland < INLAND_DEGREES], size, rng)
    value = VALUE * np.exp(rng.normal(0.25 - 0.5 * homes["under_limit"], 0.35))
    return homes.assign(insured_value=value.round(-3), lasting=Patches(PATCH_KM, rng).at(homes))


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
