"""Peak memory of `zicore build` on a synthetic national policy file.

    python benchmarks/large_build.py [--rows 20000000] [--format parquet|csv]

The policies have the columns of FEMA's version 3, and are spread evenly over the years 2009 to
2023. About a sixth lie in Texas, where 300 storms each cover one to five counties.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import shapely

from zicore.geography.boundaries import counties

BATCH_ROWS = 500_000
FIRST_DAY, N_DAYS = np.datetime64("2009-01-01"), 15 * 365
N_STORMS, N_STATIONS = 300, 200


def homes(places: pd.DataFrame, first_id: int, size: int, rng: np.random.Generator) -> dict:
    """The columns that policies and claims share."""
    at = places.iloc[rng.choice(len(places), size, p=places["share"])]
    return {
        "id": np.arange(first_id, first_id + size),
        "censusGeoid": pa.array(at["fips"] + "0001001"),
        "longitude": (at["lon"].to_numpy() + rng.normal(0, 0.1, size)).round(1),
        "latitude": (at["lat"].to_numpy() + rng.normal(0, 0.1, size)).round(1),
        "occupancyType": rng.choice([1, 11, 2, 4], size, p=[0.6, 0.2, 0.1, 0.1]),
    }


def policies(places: pd.DataFrame, first_id: int, size: int, rng: np.random.Generator) -> pa.Table:
    """One batch of policy terms."""
    effective = FIRST_DAY + rng.integers(N_DAYS, size=size)
    terms = {
        "policyEffectiveDate": effective,
        "policyTerminationDate": effective + 365,
        "cancellationDateOfFloodPolicy": pa.array(effective + 100, mask=rng.random(size) < 0.9),
        "originalConstructionDate": effective - rng.integers(30_000, size=size),
        "ratedFloodZone": pa.array(["X", "AE", "B", "C"]).take(rng.integers(4, size=size)),
        "totalBuildingInsuranceCoverage": rng.choice([100_000, 250_000], size),
        "elevatedBuildingIndicator": rng.random(size) < 0.2,
    }
    return pa.table(homes(places, first_id, size, rng) | terms)


def write_inputs(folder: Path, rows: int, suffix: str, rng: np.random.Generator) -> list[str]:
    """Write the five inputs, and give the options that name them."""
    places = counties()
    centres = shapely.centroid(places.pop("geometry").to_numpy())
    places["lon"], places["lat"] = shapely.get_coordinates(centres).T
    share = np.where(places["state"] == "TX", 2.3, 1)
    places["share"] = share / share.sum()
    texas = places[places["state"] == "TX"]

    paths = {name: folder / f"{name}.csv" for name in ("events", "claims", "weather", "stations")}
    paths["policies"] = folder / f"policies.{suffix}"
    open_writer = pa.csv.CSVWriter if suffix == "csv" else pa.parquet.ParquetWriter
    with open_writer(paths["policies"], policies(places, 0, 1, rng).schema) as writer:
        for first in range(0, rows, BATCH_ROWS):
            writer.write_table(policies(places, first, min(BATCH_ROWS, rows - first), rng))

    days = FIRST_DAY + 365 + rng.choice(N_DAYS - 365, N_STORMS, replace=False)
    windows = [" ".join(rng.choice(texas["fips"], rng.integers(1, 6))) for _ in days]
    storms = {"storm_id": range(N_STORMS), "start": days, "end": days, "counties": windows}
    pd.DataFrame(storms).to_csv(paths["events"], index=False)
    size = rows // 100
    losses = {"dateOfLoss": rng.choice(days, size), "floodEvent": ["Flooding"] * size}
    pa.csv.write_csv(pa.table(homes(places, 0, size, rng) | losses), paths["claims"])
    stations = texas.head(N_STATIONS).assign(id=lambda table: "USC000" + table["fips"])
    stations[["id", "lon", "lat"]].to_csv(paths["stations"], index=False)
    keys = [stations["id"], pd.DatetimeIndex(days).strftime("%Y%m%d"), ["PRCP", "WSF2"]]
    readings = pd.MultiIndex.from_product(keys).to_frame(index=False)
    readings["value"] = rng.integers(10, 300, len(readings))
    readings.to_csv(paths["weather"], index=False, header=False)
    return [str(word) for name, path in paths.items() for word in (f"--{name}", path)]


def main() -> None:
    """Print the set's size, the time and the peak memory of the build as a whole process."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--format", choices=["parquet", "csv"], default="parquet")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        inputs = write_inputs(folder, options.rows, options.format, np.random.default_rng(0))
        command = [sys.executable, "-m", "zicore", "build", str(folder / "set"), *inputs, "--json"]
        began = time.perf_counter()
        result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        seconds = time.perf_counter() - began
        size = (folder / f"policies.{options.format}").stat().st_size
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{options.rows:,} synthetic policy rows, {size / 1e9:.2f} GB of {options.format}")
    print(f"{result['n_storms']:,} storms, {result['n_exposure']:,} exposure rows")
    print(f"{seconds:.0f} s ({usage.ru_utime + usage.ru_stime:.0f} s of CPU)")
    print(f"Peak memory: {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
