"""A made-up insurer in England: homes, a grid of rain in inches for each storm, and claims."""

import numpy as np
import pandas as pd

from tests.weather.samples import north_up, raster

N_STORMS, CELL = 8, 0.25


def history():
    """The storms, the homes, each storm's grid, and the exposure and claims linked by hand."""
    rng = np.random.default_rng(5)
    storms = pd.DataFrame({"storm_id": [f"s{n}" for n in range(N_STORMS)]})
    storms["start"] = pd.date_range("2021-01-14", periods=N_STORMS, freq="40D")
    homes = pd.DataFrame({"lon": rng.uniform(-2, 0, 400), "lat": rng.uniform(52, 53, 400)}).round(5)
    homes["region"] = "r" + (homes["lon"] // 0.5 + 4).astype(int).astype(str)
    homes["roof"], homes["weight"] = rng.choice(["tile", "slate"], 400), rng.integers(1, 4, 400)
    grids = rng.gamma(3, 0.6, (N_STORMS, 4, 8)).round(2)
    exposure = storms[["storm_id"]].merge(homes, how="cross")
    row, column = (53 - exposure["lat"]) // CELL, (exposure["lon"] + 2) // CELL
    storm = np.repeat(np.arange(N_STORMS), len(homes))
    exposure["rain"] = 25.4 * grids[storm, row.astype(int), column.astype(int)]
    counts = rng.poisson(
        exposure["rain"] * exposure["weight"] * rng.gamma(4, 4e-4, N_STORMS)[storm]
    )
    claims = exposure.loc[exposure.index.repeat(counts), ["storm_id", "lon", "lat", "region"]]
    delay = pd.to_timedelta(rng.integers(0, 3, len(claims)), "D")
    claims["date"] = storms["start"].to_numpy()[storm[claims.index]] + delay
    return storms, homes, grids, exposure, claims.reset_index(drop=True)


def write_history(folder, **given):
    """Write the files, or those given in their place, and give the arguments of `build_set`."""
    storms, homes, grids, _, claims = history()
    (folder / "grids").mkdir(exist_ok=True)
    for name, values in zip(storms["storm_id"], given.pop("grids", grids), strict=True):
        raster(folder / f"grids/{name}.tif", values, transform=north_up(-2, 53, CELL))
    tables = {
        "events": storms.assign(rain_footprint="grids/" + storms["storm_id"] + ".tif"),
        "policies": homes,
        "claims": claims.drop(columns="storm_id").rename(columns={"date": "Date of Loss"}),
    }
    for kind, table in tables.items():
        given.get(kind, lambda same: same)(table).to_csv(folder / f"{kind}.csv", index=False)
    return {kind: [folder / f"{kind}.csv"] for kind in tables}
