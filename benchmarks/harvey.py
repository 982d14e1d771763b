"""Hurricane Harvey from its track alone: python -m benchmarks.harvey.

Builds a set of eight hurricanes from their homes, their claims and HURDAT2, fits it without
Harvey, and forecasts Harvey from advisory 20 and from the best track. The claims are applications
for FEMA's capped grants, and the homes are all those of the declared counties. ZICORE_TEST_DATA
names the folder of public files.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.footprint import HURDAT2, public_files
from benchmarks.measure import command

HARVEY = "Harvey-2017"
ARCHIVES = (HURDAT2, "tracks/hurdat2_2019.txt")
TRACKS = {"Advisory 20": ("tracks/20.al092017.fst",), "Best track": (HURDAT2, "Harvey 2017")}
HOME_COLUMNS = ["storm_id", "county", "zip", "weight", "lon", "lat"]
RANGE = "mean {mean:,.0f}, median {q50:,.0f}, 90% range {q05:,.0f} to {q95:,.0f}"


def main() -> None:
    public = public_files().resolve()
    storms, homes, claims = (
        pd.read_csv(public / f"hurricanes/{name}.csv", dtype={"county": "str", "zip": "str"})
        for name in ("storms", "exposure", "claims")
    )
    came = claims[claims["storm_id"] == HARVEY]
    print(f"Came: {came['count'].sum():,} claims, ${came['amount'].sum():,}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        storms["wind_footprint"] = ";".join(str(public / archive) for archive in ARCHIVES)
        storms["observed"] = storms["storm_id"] != HARVEY
        tables = {"events": storms, "policies": homes[HOME_COLUMNS], "claims": claims}
        for kind, table in tables.items():
            table.to_csv(folder / f"{kind}.csv", index=False)
        book = homes.loc[homes["storm_id"] == HARVEY, HOME_COLUMNS[1:]]
        book.to_csv(folder / "book.csv", index=False)
        inputs = [word for kind in tables for word in (f"--{kind}", folder / f"{kind}.csv")]
        built = run("build", folder / "set", *inputs)
        print("Built: {n_storms} storms, {n_exposure:,} rows, {n_claims:,} claims".format(**built))
        print(f"Intensity: {built['intensity']}. Zero part: {built['zero']}.")
        model = ("--level", "county", "--preset", "recommended")
        fit = run("fit", folder / "set", *model, "--save", folder / "fit.json")
        assert fit["n_storms"] == len(storms) - 1
        for title, (file, *storm) in TRACKS.items():
            track = ["--footprint", f"wind={public / file}"]
            track += [word for each in storm for word in ("--variable", f"wind={each}")]
            result = run("forecast", folder / "fit.json", "--homes", folder / "book.csv", *track)
            report(title, result, came.groupby("county")["count"].sum())


def run(*arguments: object) -> dict:
    result = json.loads(command(*arguments, "--json")[1])
    warnings = [each["code"] for each in result["findings"] if each["severity"] == "warning"]
    print(f"\nzicore {arguments[0]}. Warnings: {', '.join(dict.fromkeys(warnings)) or 'none'}.")
    return result


def report(title: str, result: dict, observed: pd.Series) -> None:
    print(f"{title}: wind up to {result['weather']['wind']['max']:.0f} m/s")
    print(f"  Homes in the storm: {result['homes_in_storm']:,} of {result['n_homes']:,}")
    print(f"  Claims: {RANGE.format(**result['total'])}")
    if result.get("loss"):
        print(f"  Loss in dollars: {RANGE.format(**result['loss'])}")
    regions = pd.DataFrame(result["regions"]).set_index("region")
    regions = regions[["mean", "q05", "q95"]].reindex(observed.index, fill_value=0)
    held = observed.between(regions["q05"], regions["q95"]).sum()
    rank = np.corrcoef(regions["mean"].rank(), observed.rank())[0, 1]
    print(f"  Counties: 90% ranges held {held} of {len(observed)}; rank correlation {rank:.2f}")


if __name__ == "__main__":
    main()
