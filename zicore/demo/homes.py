"""The demo's insured homes: invented, and clustered on the real towns of Texas."""

import numpy as np
import pandas as pd
from scipy.special import expit

from zicore.arrays import Floats
from zicore.data.homes import ROUNDING
from zicore.geography.boundaries import cities, county_at
from zicore.geography.lattice import published

TEXAS = (-106.7, 25.8, -93.5, 36.5)
ZONES = ("undetermined", "high", "low", "moderate")
FIRST_YEAR, LAST_YEAR = 2009, 2023
HAMLET_TRIES = 9000
# A line along the Gulf coast, from the Rio Grande to the Sabine.
COAST_LAT, COAST_LON = (
    (25.8, 27.6, 28.4, 29.3, 29.8, 36.5),
    (-97.2, -97.2, -96.4, -94.8, -93.8, -80),
)


def draw_towns(rng: np.random.Generator) -> pd.DataFrame:
    """Real cities, then invented hamlets (with no name) that thin out towards the west."""
    west, south, east, north = TEXAS
    lon, lat = rng.uniform(west, east, HAMLET_TRIES), rng.uniform(south, north, HAMLET_TRIES)
    hamlets = pd.DataFrame({"name": "", "lon": lon, "lat": lat, "population": 700})
    hamlets = hamlets[rng.random(HAMLET_TRIES) < 0.12 + 0.88 * expit(1.2 * (lon + 99.5))]
    towns = pd.concat([cities(TEXAS), hamlets], ignore_index=True)
    towns["county"] = county_at(towns["lon"], towns["lat"])
    towns = towns[towns["county"].str.startswith("48", na=False)].reset_index(drop=True)
    inland = np.maximum(np.interp(towns["lat"], COAST_LAT, COAST_LON) - towns["lon"], 0)
    coastal = np.exp(-((inland / 1.6) ** 2))
    return towns.assign(
        share=towns["population"] ** 0.92 * (1 + 5 * coastal),  # flood cover sells near the Gulf
        spread=np.clip(0.02 * (towns["population"] / 10_000) ** 0.38, 0.03, None),
        floodplain=rng.normal(0.1 - 0.9 * coastal, 0.8),
        wealth=rng.normal(0.22 * np.log(towns["population"] / 100_000), 0.4),
        era=rng.normal(1980, 7, len(towns)),
    )


def draw_homes(towns: pd.DataFrame, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """About `size` homes, among them an old one at each town's centre, so that none is empty."""
    share = towns["share"].to_numpy()
    drawn = rng.choice(len(towns), max(size - len(towns), 0), p=share / share.sum())
    town = towns.drop(columns="name").iloc[np.concatenate([np.arange(len(towns)), drawn])]
    n, central = len(town), np.arange(len(town)) < len(towns)
    scatter = np.where(central, 0, town["spread"])
    lon, lat = (
        _off_edges(town[name].to_numpy() + scatter * rng.standard_normal(n))
        for name in ("lon", "lat")
    )
    # Creeks: winding bands a few kilometres wide, along which the high-risk zone lies.
    creek = np.cos(38 * lon + 3 * np.sin(17 * lat)) + np.cos(31 * lat + 2 * np.sin(13 * lon))
    high = rng.random(n) < expit(town["floodplain"].to_numpy() + creek)
    zone = np.where(high, 1, rng.choice([0, 2, 3], n, p=[0.79, 0.16, 0.05]))
    built = np.clip(rng.normal(town["era"], 17), 1900, LAST_YEAR).astype(np.int16)
    built[central] = np.minimum(built[central], FIRST_YEAR)
    dear = town["wealth"].to_numpy() + (built - 1980) / 30
    homes = pd.DataFrame(
        {
            "lon": lon,
            "lat": lat,
            "county": county_at(lon, lat),
            "built": built,
            "zone": pd.Categorical.from_codes(zone, ZONES),
            "under_limit": (rng.random(n) > expit(dear - 0.2)).astype(np.int8),
            "elevated": (rng.random(n) < np.where(high, 0.17, 0.04)).astype(np.int8),
        }
    )
    homes = homes[homes["county"].str.startswith("48", na=False)]
    return homes.astype({"county": "category"}).reset_index(drop=True)


def _off_edges(degrees: Floats) -> Floats:
    """Keep a position strictly inside the cell to which it rounds, as jitter would be."""
    centre = published(degrees, ROUNDING)
    return (centre + 0.998 * (degrees - centre)).round(5)
