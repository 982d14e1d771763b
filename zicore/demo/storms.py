"""The demo's storms: their windows, their weather and where they flood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

from zicore.arrays import Floats
from zicore.data.homes import ROUNDING
from zicore.demo.homes import FIRST_YEAR, LAST_YEAR
from zicore.geography.ellipsoid import km_per_degree
from zicore.geography.lattice import published
from zicore.geography.windows import area_km2, hull_window

STORMS_BY_MONTH = np.array([4, 3, 6, 9, 18, 15, 10, 9, 11, 9, 3, 3]) / 100
MAX_RADIUS_KM = 170.0


@dataclass(frozen=True)
class Bumps:
    """A sum of round Gaussian hills. Each row of `hills` is east, north, width (km) and height."""

    hills: Floats

    def at(self, east: Floats, north: Floats) -> np.ndarray:
        """The field at these points."""
        total = np.zeros(len(east), np.float32)
        for x, y, width, height in self.hills.tolist():
            # The cap spares exp from slow subnormal results.
            total += height * np.exp(
                -np.minimum(((east - x) ** 2 + (north - y) ** 2) / (2 * width**2), 40)
            )
        return total


@dataclass(frozen=True)
class DrawnWeather:
    """One storm's fields, in km east and north of its centre."""

    drizzle: float
    rain: Bumps
    breeze: float
    gusts: Bumps
    flooding: Bumps  # local trouble that no covariate shows, such as a blocked drain


def draw_storms(towns: pd.DataFrame, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Storms in order of date, each over a town, with its centre and radius."""
    chance = towns["population"].to_numpy() ** 0.62
    centre = towns.iloc[rng.choice(len(towns), size, p=chance / chance.sum())]
    lon, lat = (published(centre[name].to_numpy(), ROUNDING) for name in ("lon", "lat"))
    radius = np.minimum(rng.lognormal(np.log(18), 1.0, size), MAX_RADIUS_KM)
    days = {
        "year": rng.integers(FIRST_YEAR, LAST_YEAR + 1, size),
        "month": rng.choice(12, size, p=STORMS_BY_MONTH) + 1,
        "day": rng.integers(1, 29, size),
    }
    start = pd.to_datetime(pd.DataFrame(days)).sort_values(ignore_index=True)
    windows = np.array([_window(*storm, rng) for storm in zip(lon, lat, radius, strict=True)])
    year = start.dt.year
    number = (year.groupby(year).cumcount() + 1).astype(str).str.zfill(3)
    return pd.DataFrame(
        {
            "storm_id": "TX" + year.astype(str) + "-" + number,
            "name": _places(towns, lon, lat)
            + start.dt.strftime(", %d %b %Y").str.replace(" 0", " "),
            "start": start,
            "end": start + pd.to_timedelta(rng.poisson(0.2 + radius / 70), "D"),
            "geometry": windows,
            "observed": True,
            "area": area_km2(windows),
            "lon": lon,
            "lat": lat,
            "radius": radius,
        }
    )


def draw_weather(radius: float, rng: np.random.Generator) -> DrawnWeather:
    """Larger storms have more cells of rain, heavier ones, and more spots that flood."""

    def bumps(count: int, width: float, height: float) -> Bumps:
        where = rng.normal(0, 0.4 * radius + 2, (count, 2))
        return Bumps(np.hstack([where, [width, height] * rng.lognormal(0, 0.35, (count, 2))]))

    strength = rng.lognormal(np.log(14 * (radius / 18) ** 0.42), 0.9)
    return DrawnWeather(
        drizzle=rng.gamma(0.5, 11),
        rain=bumps(2 + int(radius // 30), 3 + 0.17 * radius, min(strength, 190)),
        breeze=max(rng.normal(9, 2.9), 2.5),
        gusts=bumps(2, 8 + 0.35 * radius, 0.4 + radius**0.5 / 3.2),
        flooding=bumps(3 + int(radius // 12), 2.5 + 0.025 * radius, 4),
    )


def claim_risk(homes: dict[str, np.ndarray], flooding: Floats, rng: np.random.Generator) -> Floats:
    """Each home's expected claims in one storm, up to a factor that all storms share.

    None of the product's models has this form: rain saturates, spots flood for no visible reason,
    and some storms that were reported as floods reach no house.
    """
    rain = homes["rain"]
    if rng.random() > expit(2.1 + 1.1 * np.log((rain.max() + 1) / 20)):
        return np.zeros(len(rain), np.float32)
    building = (
        np.array([0, 0.8, -0.2, 0.35], np.float32)[homes["zone"]]
        + 0.2 * np.log1p(homes["age"])
        + np.float32(-0.15) * homes["under_limit"]
        + np.float32(-0.6) * homes["elevated"]
    )
    weather = (rain + 4) / (rain + 160) * homes["wind"] ** 0.3
    return rng.gamma(1.6) * weather * np.exp(building) * (0.3 + flooding)


def _window(lon: float, lat: float, radius: float, rng: np.random.Generator) -> shapely.Geometry:
    """A hull of points all round the centre, stretched along the storm's track."""
    corners = int(rng.integers(5, 10))
    angle = 2 * np.pi * (np.arange(corners) + rng.uniform(0, 0.9, corners)) / corners
    stretch = rng.uniform(1, 1.6)
    reach = radius * rng.uniform(0.6, 1.1, corners)
    points = reach * (stretch * np.cos(angle) + 1j * np.sin(angle) / stretch)
    points *= np.exp(1j * rng.normal(0.7, 0.7))
    east, north = km_per_degree(lat)
    return hull_window((lon + points.real / east).round(4), (lat + points.imag / north).round(4))


def _places(towns: pd.DataFrame, lon: Floats, lat: Floats) -> pd.Series:
    """The city that a reporter would name: a large one counts as nearer."""
    named = towns[towns["name"] != ""]
    gap = np.hypot(lon[:, None] - named["lon"].to_numpy(), lat[:, None] - named["lat"].to_numpy())
    nearest = np.argmin((gap + 0.1) / named["population"].to_numpy() ** 0.2, axis=1)
    return pd.Series(named["name"].to_numpy()[nearest]) + " area"
