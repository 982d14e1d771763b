"""The synthetic Texas demo: invented homes, storms and claims on real counties and cities.

Its constants aim at the descriptive figures of Gao, Jessup and Yan (2026). No model's score had a
part in choosing them, and no score on it is evidence about real storms.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Ints, offsets, run_rows
from zicore.data.assembly import make_set
from zicore.data.columns import ColumnInfo
from zicore.data.homes import ROUNDING
from zicore.data.paper_terms import PAPER_INTENSITY, PAPER_ZERO
from zicore.data.stormset import SetInfo, StormSet
from zicore.demo import paper
from zicore.demo.amounts import AMOUNTS, draw_amounts
from zicore.demo.homes import draw_homes, draw_towns
from zicore.demo.storms import claim_risk, draw_storms, draw_weather
from zicore.geography.boundaries import CREDIT
from zicore.geography.ellipsoid import km_per_degree
from zicore.geography.lattice import published
from zicore.levels.level import COMMUNITY
from zicore.progress import Progress, silent

Size = Literal["default", "paper"]
Claims = Literal["default", "paper"]

SEED = 2026
HOMES = {"default": 26_000, "paper": 326_000}
STORMS = 1332
CLAIMS_PER_STORM = 7337 / 1332
INFO = SetInfo(
    title="Synthetic Texas demo",
    intensity=" + ".join(PAPER_INTENSITY),
    zero=" + ".join(PAPER_ZERO),
    sources=("Synthetic homes, storms, claims and amounts.", CREDIT),
    synthetic=True,
    rounding=ROUNDING,
    columns=(ColumnInfo("rain", "mm"), ColumnInfo("wind", "m/s")),
)


def make_demo(
    size: Size = "default",
    seed: int = SEED,
    *,
    claims: Claims = "default",
    scale: float = 1.0,
    n_storms: int = STORMS,
    progress: Progress = silent,
) -> StormSet:
    """Generate the demo. `scale` multiplies the number of homes.

    Every size has the same storms and weather, and expects the same number of claims, so a smaller
    set has more claims for each home.
    """
    for_towns, for_homes, for_storms, for_claims, for_amounts = np.random.default_rng(seed).spawn(5)
    progress("Placing the demo's homes", 0, None)
    towns = draw_towns(for_towns)
    homes = draw_homes(towns, round(HOMES[size] * scale), for_homes)
    storms = draw_storms(towns, n_storms, for_storms)
    rows, starts = _exposed(homes, storms)

    storm = np.repeat(np.arange(n_storms, dtype=np.int32), np.diff(starts))
    columns = {name: homes[name].array.take(rows) for name in homes}
    age = storms["start"].dt.year.to_numpy(np.int16)[storm] - np.asarray(columns.pop("built"))
    rain, wind, risk = (np.empty(len(rows), np.float32) for _ in range(3))
    columns |= {"rain": rain, "wind": wind, "age": age.astype(np.float32)}
    arrays = {name: np.asarray(columns[name]) for name in columns.keys() - {"zone", "county"}}
    arrays["zone"] = columns["zone"].codes
    centres = storms[["lon", "lat", "radius"]].to_numpy()
    for at, rng in enumerate(for_storms.spawn(n_storms)):
        progress("Raising the demo's storms", at, n_storms)
        part, (lon, lat, radius) = slice(starts[at], starts[at + 1]), centres[at]
        exposed = {name: values[part] for name, values in arrays.items()}
        per_lon, per_lat = km_per_degree(lat)
        east = ((exposed["lon"] - lon) * per_lon).astype(np.float32)
        north = ((exposed["lat"] - lat) * per_lat).astype(np.float32)
        weather = draw_weather(radius, rng)
        rain[part] = (weather.drizzle + weather.rain.at(east, north)).round(1)
        wind[part] = (weather.breeze + weather.gusts.at(east, north)).round(2)
        risk[part] = claim_risk(exposed, weather.flooding.at(east, north), rng)

    ids = pd.Categorical.from_codes(storm, storms["storm_id"])
    exposure = pd.DataFrame({"storm_id": ids, **columns}, copy=False)
    storms = storms.drop(columns=["lon", "lat", "radius"]).assign(
        n_exposure=np.diff(starts),
        max_rain=np.maximum.reduceat(rain, starts[:-1]).astype(float).round(1),
        max_wind=np.maximum.reduceat(wind, starts[:-1]).astype(float).round(2),
    )
    total = CLAIMS_PER_STORM * n_storms
    if claims == "paper":
        hit, info = paper.draw_claims(make_set(storms, exposure, info=INFO), total, for_claims)
    else:
        hit, info = _by_risk(risk, for_claims.poisson(total), for_claims), INFO
    paid = _published_claims(exposure, hit).assign(
        amount=draw_amounts(exposure.iloc[hit], for_amounts)
    )
    return make_set(storms, exposure, paid, info=replace(info, amounts=AMOUNTS))


def _exposed(homes: pd.DataFrame, storms: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each storm's homes: built by then, with their published position in its window."""
    keys = COMMUNITY.keys(homes["lon"].to_numpy(), homes["lat"].to_numpy())
    order = np.argsort(keys, kind="stable").astype(np.int32)
    cells, sizes = np.unique(keys, return_counts=True)
    tree = shapely.STRtree(shapely.points(*COMMUNITY.centres(cells)))
    starts, built = offsets(sizes), homes["built"].to_numpy()
    exposed = []
    for window, year in zip(storms["geometry"], storms["start"].dt.year, strict=True):
        rows = order[run_rows(starts, np.sort(tree.query(window, predicate="intersects")))]
        exposed.append(rows[built[rows] <= year])
    return np.concatenate(exposed), offsets(np.array([len(rows) for rows in exposed]))


def _by_risk(risk: np.ndarray, total: int, rng: np.random.Generator) -> Ints:
    """The exposure row of each claim. They fall on homes in proportion to risk."""
    reach = np.cumsum(risk, dtype=float)
    return np.sort(np.searchsorted(reach, rng.uniform(0, reach[-1], total)))


def _published_claims(exposure: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    """A claim for each of these rows, at its rounded position."""
    claims = exposure[["storm_id", "lon", "lat", "county"]].iloc[rows].reset_index(drop=True)
    rounded = {
        name: published(claims[name].to_numpy(), ROUNDING).round(1) for name in ("lon", "lat")
    }
    return claims.assign(**rounded, count=1)
