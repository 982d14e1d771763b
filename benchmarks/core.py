"""The fit, the grouping, the scores, the sweep, the study and the build."""

import os
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np

from benchmarks import baseline
from benchmarks.measure import Rows, command, seconds
from zicore import ModelSpec, compare, fit, read_set, sweep
from zicore.files import cache_folder
from zicore.fitting.defaults import default_formulas
from zicore.fitting.selection import Selection
from zicore.levels.grouping import group
from zicore.levels.quadrature import weights
from zicore.model.bunching import bunching_of
from zicore.model.design import Design
from zicore.model.estimation import likelihood_of
from zicore.model.spec import PRESETS

LEVEL = "community"
REPEATS = 5
SAME_LOGLIK = 1e-3


@cache
def paper_folder(scale: int = 1) -> Path:
    folder = cache_folder() / f"benchmark-paper-{scale}"
    if not folder.exists():
        command("demo", folder, "--size", "paper", "--scale", scale)
    return folder


@cache
def paper_set():
    return read_set(paper_folder())


def array_design(data, spec: ModelSpec) -> Design:
    """All columns as one array, which is what the baseline works on."""
    chosen = Selection(data, group(data, LEVEL), np.flatnonzero(data.scorable))
    intensity, zero = map(chosen.encode, default_formulas(data))
    by_point, by_storm = chosen.split(intensity)
    return Design(
        x=chosen.points.covariates(intensity, by_point),
        w=chosen.point_weights(spec),
        starts=chosen.starts,
        storm_starts=chosen.storm_starts,
        counts=chosen.grouping.counts[chosen.regions],
        c=chosen.storm_table.covariates(intensity, by_storm),
        z=chosen.storm_table.covariates(zero, zero.columns),
    )


def _fit_seconds(spec: ModelSpec):
    """The median time of the fit with errors, without reading or evaluating the formula."""
    results = [fit(paper_set(), LEVEL, spec.of_counts) for _ in range(REPEATS)]
    return median(result.seconds for result in results), results[0]


def by_baseline(data, spec: ModelSpec, loglik: float, make) -> baseline.Outcome:
    """The baseline's fit, which must reach the same log-likelihood."""
    likelihood = likelihood_of(array_design(data, spec), bunching_of(clustered=spec.clustered))
    theirs = baseline.maximise(likelihood, make)
    if abs(theirs.loglik - loglik) > SAME_LOGLIK:
        raise SystemExit(f"The baseline reached {theirs.loglik}, and zicore {loglik}.")
    return theirs


def fits() -> Rows:
    times = {}
    for name, key in (("Fit", "published"), ("Clustered fit", "clustered")):
        spec = PRESETS[key].spec
        times[key], ours = _fit_seconds(spec)
        work = f"{name} with errors: {len(paper_set().exposure):,} points, 8 covariates"
        yield work, "", f"{times[key]:.2f} s, {ours.passes} passes"
        others = {"NumPy and BFGS": baseline.with_numpy}
        if find_spec("jax") and not spec.clustered:
            others["JAX and BFGS"] = baseline.with_jax
        for label, make in others.items():
            theirs = by_baseline(paper_set(), ours.spec, ours.loglik, make)
            yield (
                f"The same by {label}",
                "15 times as long" if make is baseline.with_numpy else "",
                f"{theirs.seconds:.1f} s, {theirs.passes} passes: "
                f"{theirs.seconds / times[key]:.0f} times as long",
            )
    time, ours = _fit_seconds(PRESETS["recommended"].spec)
    ratio = time / times["published"]
    measured = f"{time:.2f} s, {ours.passes} passes: {ratio:.1f} times"
    yield "The recommended model's fit with errors", "5 times the paper's", measured


def regroup() -> Rows:
    data = paper_set()
    weights(data, group(data, "grid:200km").level, "area")  # loads the compiled code
    times = {
        name: seconds(lambda name=name: weights(data, group(data, name).level, "area"))
        for name in ("county", "grid:30km", "grid:70km")
    }
    measured = ", ".join(f"{name} {time:.2f} s" for name, time in times.items())
    yield "Regroup, with area weights", "2 s", measured


@cache
def demo_folder() -> Path:
    folder = cache_folder() / "benchmark-demo"
    if not folder.exists():
        command("demo", folder)
    return folder


def _sweep(preset: str) -> Rows:
    """As on a server that has warmed up: the compiled code is loaded, and no level is fitted."""
    data, spec, arrivals = read_set(demo_folder()), PRESETS[preset].spec, []
    compare(data, "grid:500km", spec, joint=False)
    began = perf_counter()

    def note(stage: str, done: int, total: int | None) -> None:
        if done:
            arrivals.append(perf_counter() - began)

    sweep(data, spec=spec, progress=note)
    yield (
        f"A sweep of the demo's {len(arrivals)} levels: {PRESETS[preset].label}",
        "first level 2 s, all 6 s",
        f"first level {arrivals[0]:.1f} s, all {arrivals[-1]:.1f} s",
    )


def sweep_paper_model() -> Rows:
    return _sweep("published")


def sweep_recommended() -> Rows:
    return _sweep("recommended")


def study() -> Rows:
    command("study", "--replications", 2)
    usage, _ = command("study", "--storms", 500, "--grid", 3, "--replications", 200)
    yield "`zicore study`, 500 storms, 200 replications", "20 s", str(usage)


def build() -> Rows:
    work = "`zicore build` of the real rain-day set"
    if "ZICORE_TEST_DATA" not in os.environ:
        yield work, "20 s", "not run: set ZICORE_TEST_DATA"
        return
    nyc = Path(os.environ["ZICORE_TEST_DATA"]) / "nyc"
    files = {
        "--events": "rain_days.csv",
        "--policies": "policies",
        "--claims": "claims.parquet",
        "--weather": "weather",
        "--stations": "stations.csv",
    }
    options = [part for option, name in files.items() for part in (option, nyc / name)]
    with tempfile.TemporaryDirectory() as folder:
        usage, _ = command("build", Path(folder) / "set", *options, "--margin-days", 3)
    yield work, "20 s", str(usage)
