"""A new storm from public files, which ZICORE_TEST_DATA points to: its speed, and Hurricane Ida."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Rows, command
from zicore import demo_set, write_set
from zicore.geography.boundaries import county_table

HOMES = 1_000_000
RADAR = "footprints/MRMS_GaugeCorr_QPE_01H_00.00_20170102-120000.grib2"
RAIN_ALONE = "log1p(rain) + log1p(age) + zone + under_limit + elevated"
RAIN_ZERO = "log(n_exposure) + log1p(max_rain)"
IDA = ("2021-09-01", "2021-09-02")
IDA_CLAIMS = ("2021-08-29", "2021-09-05")


def public_files() -> Path:
    if not (folder := os.environ.get("ZICORE_TEST_DATA")):
        raise SystemExit("Set ZICORE_TEST_DATA to the folder of public sample files.")
    return Path(folder)


def million_homes() -> Rows:
    """Synthetic homes in a CSV file, with no county, over 10° by 7° of Texas and its neighbours."""
    rng = np.random.default_rng(0)
    homes = {"lon": rng.uniform(-104, -94, HOMES), "lat": rng.uniform(29, 36, HOMES)}
    homes["year_built"] = rng.integers(1930, 2016, HOMES)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(homes).round(5).to_csv(folder / "homes.csv", index=False)
        write_set(demo_set(), folder / "demo")
        for preset in ("published", "recommended"):
            model = (
                "--preset",
                preset,
                "--intensity",
                "log1p(rain) + log1p(age)",
                "--zero",
                "none",
            )
            command(
                "fit", folder / "demo", "--level", "county", *model, "--save", folder / "fit.json"
            )
            storm = (
                "--homes",
                folder / "homes.csv",
                "--footprint",
                f"rain={public_files() / RADAR}",
            )
            command("forecast", folder / "fit.json", *storm, "--json")  # compiles what it needs
            usage, printed = command("forecast", folder / "fit.json", *storm, "--json")
            result = json.loads(printed)
            assert result["n_homes"] + result["weather"]["rain"]["missing"] == HOMES
            yield f"A million homes under national radar, {preset} model", "10 s, 2 GB", str(usage)


def ida() -> Rows:
    """Fit New York's rain days, and forecast Ida for the homes of the last of them, in 2019."""
    nyc = public_files() / "nyc"
    claims = pd.read_parquet(nyc / "claims.parquet")
    day = claims["dateOfLoss"].astype("str").str[:10]
    came = claims[day.between(*IDA_CLAIMS) & claims["occupancyType"].astype(float).isin((1, 11))]
    observed = came["countyCode"].astype(int).astype("str").value_counts()
    names = county_table().set_index("fips")["name"]
    with tempfile.TemporaryDirectory() as name:
        data, fit = Path(name, "rain"), Path(name, "fit.json")
        files = {"events": "rain_days.csv", "policies": "policies", "claims": "claims.parquet"}
        files |= {"weather": "weather", "stations": "stations.csv"}
        inputs = [word for kind, file in files.items() for word in (f"--{kind}", nyc / file)]
        command("build", data, *inputs, "--margin-days", 3)
        model = ("--preset", "recommended", "--intensity", RAIN_ALONE, "--zero", RAIN_ZERO)
        command("fit", data, "--level", "community", *model, "--save", fit)
        for how in ("max", "sum"):
            _, printed = command(
                *("forecast", fit, data, "--level", "county", "--json", "--units", "rain=in"),
                *("--footprint", f"rain={public_files() / 'footprints/ny_rain.csv'}"),
                *("--start", IDA[0], "--end", IDA[1], "--over-time", f"rain={how}"),
                *("--threshold", len(came) - 1),
            )
            result = json.loads(printed)
            rain, total = result["weather"]["rain"], result["total"]
            weather = f"{rain['min']:.0f} to {rain['max']:.0f} mm, mean {rain['mean']:.0f}"
            yield (
                f"Ida by its days' {how}: {result['n_homes']:,} homes, {weather}",
                "Came",
                "Forecast",
            )
            for own in sorted(result["regions"], key=lambda own: own["region"]):
                yield names[own["region"]], str(observed[own["region"]]), _figures(own)
            chance = f"; chance of {len(came)} or more: {total['p_exceed']:.2%}"
            yield "All", str(len(came)), _figures(total) + chance
            for finding in result["findings"]:
                yield finding["code"], finding["severity"], finding["message"]


def _figures(law: dict[str, float]) -> str:
    return "mean {mean:,.1f}, median {q50:,}, 90% range {q05:,} to {q95:,}".format(**law)
