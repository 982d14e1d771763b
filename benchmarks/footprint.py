"""A new storm from public files, which ZICORE_TEST_DATA points to: its speed, and Hurricane Ida."""

import json
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import rasterio.shutil

from benchmarks.measure import Rows, command
from zicore import Footprint, build_set, demo_set, write_set
from zicore.findings import Findings
from zicore.geography.boundaries import county_table
from zicore.weather.sampling import open_sampler

HOMES = 1_000_000
RADAR = "footprints/MRMS_GaugeCorr_QPE_01H_00.00_20170102-120000.grib2"
HURDAT2 = "tracks/hurdat2_2014_2018.txt"
LAYERS = (72, 720)
STORMS = (20, 200)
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


def million_under_track() -> Rows:
    """Synthetic homes over 8° by 5° of the Texas coast, all within Harvey's reach."""
    rng = np.random.default_rng(0)
    homes = {"lon": rng.uniform(-100, -92, HOMES), "lat": rng.uniform(28, 33, HOMES)}
    with tempfile.TemporaryDirectory() as name:
        folder, fit = Path(name), Path(name, "fit.json")
        pd.DataFrame(homes).round(5).to_csv(folder / "homes.csv", index=False)
        model = ("--preset", "recommended", "--intensity", "log(wind) + log1p(track_km)")
        history = public_files() / "hurricanes"
        command("fit", history, "--level", "county", *model, "--zero", "none", "--save", fit)
        storm = ("--homes", folder / "homes.csv", "--variable", "wind=AL092017", "--json")
        track = ("--footprint", f"wind={public_files() / HURDAT2}")
        command("forecast", fit, *storm, *track)  # compiles what it needs
        usage, printed = command("forecast", fit, *storm, *track)
        assert json.loads(printed)["n_homes"] == HOMES
        yield "A million homes under a hurricane's track", "10 s, 2 GB", str(usage)


def many_layers() -> Rows:
    """Ten times the bands, messages, files or storms, in processor time. Needs no public file."""
    rng = np.random.default_rng(0)
    homes = pd.DataFrame({"lon": rng.uniform(-96, -95, 2000), "lat": rng.uniform(29, 30, 2000)})
    for kind in ("bands", "messages", "files", "storms"):
        taken, counts = [], STORMS if kind == "storms" else LAYERS
        for count in counts:
            with tempfile.TemporaryDirectory() as name:
                work = _work(kind, Path(name), rng.gamma(1, 0.3, (count, 100, 100)), homes)
                taken.append(min(_processor_seconds(work) for _ in range(2)))
        measured = f"{taken[1] / taken[0]:.1f} times: {taken[0]:.2f} s and {taken[1]:.2f} s"
        yield f"{counts[1]} {kind} against {counts[0]}", "12 times", measured


def _processor_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _work(kind: str, folder: Path, rain: np.ndarray, homes: pd.DataFrame) -> Callable[[], object]:
    hours = pd.date_range("2021-09-01", periods=len(rain), freq="h")
    if kind == "bands":
        files = [_geotiff(folder / "rain.tif", rain)]
    else:
        names = hours.strftime("rain_%Y%m%d%H.tif")
        files = [
            _geotiff(folder / name, each[None]) for name, each in zip(names, rain, strict=True)
        ]
    if kind == "messages":
        with (folder / "rain.grib2").open("wb") as joined:
            for file, hour in zip(files, hours, strict=True):
                about = {"IDS": f"CENTER=161 REF_TIME={hour:%Y-%m-%dT%H:%M:%SZ}", "DISCIPLINE": 209}
                about["PDS_TEMPLATE_ASSEMBLED_VALUES"] = "6 2 8 0 97 0 0 0 0 102 0 0 255 1 0"
                rasterio.shutil.copy(file, folder / "one", "GRIB", PDS_PDTN=0, **about)
                joined.write((folder / "one").read_bytes())
        files = [folder / "rain.grib2"]
    if kind == "storms":
        days = pd.date_range("2000-01-01", periods=len(files), freq="10D").strftime("%Y-%m-%d")
        files = [file.rename(folder / f"{day}.tif") for file, day in zip(files, days, strict=True)]
        storms = {"storm_id": days, "start": days, "rain_footprint": [file.name for file in files]}
        pd.DataFrame(storms).to_csv(folder / "storms.csv", index=False)
        homes.to_csv(folder / "homes.csv", index=False)
        return lambda: build_set(events=[folder / "storms.csv"], policies=[folder / "homes.csv"])

    def read() -> None:
        with open_sampler(Footprint(files, over_time="sum"), "rain", None, Findings()) as sampler:
            sampler.check()
            sampler.at(homes["lon"].to_numpy(), homes["lat"].to_numpy())

    return read


def _geotiff(path: Path, bands: np.ndarray) -> Path:
    place = {"crs": 4326, "transform": rasterio.Affine(0.01, 0, -96, 0, -0.01, 30)}
    with rasterio.open(path, "w", "GTiff", *bands.shape[::-1], dtype="float32", **place) as file:
        file.write(bands)
        file.units = ["mm"] * len(bands)
    return path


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
