"""The fit, the grouping, the scores, the study and the build."""

import json
import os
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import baseline
from benchmarks.measure import Rows, command, seconds, watched
from zicore import ModelSpec, fit, read_set
from zicore.evaluation.scores import pooled_spearman, storm_scores
from zicore.evaluation.validation import Trial
from zicore.files import cache_folder
from zicore.fitting.defaults import default_formulas
from zicore.fitting.prediction import predict
from zicore.fitting.selection import Selection
from zicore.levels.grouping import group
from zicore.levels.quadrature import weights
from zicore.model.bunching import bunching_of
from zicore.model.design import Design
from zicore.model.estimation import estimate, likelihood_of
from zicore.model.spec import baseline_for

LEVEL = "community"
REPEATS = 5
SAME_LOGLIK = 1e-3
TEST_STORMS = 340


@cache
def paper_folder(scale: int = 1) -> Path:
    folder = cache_folder() / f"benchmark-paper-{scale}"
    if not folder.exists():
        command("demo", folder, "--size", "paper", "--scale", scale)
    return folder


@cache
def paper_set():
    return read_set(paper_folder())


def paper_design(spec: ModelSpec) -> Design:
    """All columns as one array, which is what the baseline works on."""
    data = paper_set()
    chosen = Selection(data, group(data, LEVEL), np.flatnonzero(data.scorable))
    intensity, zero = map(chosen.encode, default_formulas(data))
    by_point, by_storm = chosen.split(intensity)
    return Design(
        x=chosen.point_covariates(intensity, by_point),
        w=chosen.point_weights(spec),
        starts=chosen.starts,
        storm_starts=chosen.storm_starts,
        counts=chosen.grouping.counts[chosen.regions],
        c=chosen.storm_covariates(intensity, by_storm),
        z=chosen.storm_covariates(zero, zero.columns),
    )


def fits() -> Rows:
    for spec in (ModelSpec(weights="area"), ModelSpec(weights="policy", clustered=True)):
        design, name = paper_design(spec), "Clustered fit" if spec.clustered else "Fit"
        with watched() as usage:
            ours = estimate(design, clustered=spec.clustered)
        time = median(seconds(estimate, design, clustered=spec.clustered) for _ in range(REPEATS))
        d, points = design.x.values.shape
        yield (
            f"{name} with errors: {points:,} points, {d} covariates",
            "",
            f"{time:.2f} s, {ours.passes} passes, {usage.gigabytes:.2f} GB more",
        )
        others = {"NumPy and BFGS": baseline.with_numpy}
        if find_spec("jax") and not spec.clustered:
            others["JAX and BFGS"] = baseline.with_jax
        for label, make in others.items():
            likelihood = likelihood_of(design, bunching_of(clustered=spec.clustered))
            with watched() as usage:
                theirs = baseline.maximise(likelihood, make)
            if abs(theirs.loglik - ours.loglik) > SAME_LOGLIK:
                raise SystemExit(f"{label} reached {theirs.loglik}, and zicore {ours.loglik}.")
            yield (
                f"The same by {label}",
                "15 times as long" if make is baseline.with_numpy else "",
                f"{theirs.seconds:.1f} s, {theirs.passes} passes, {usage.gigabytes:.2f} GB more: "
                f"{theirs.seconds / time:.0f} times as long",
            )


def _fit_command(scale: int):
    runs = [command("fit", paper_folder(scale), "--level", LEVEL, "--json") for _ in range(3)]
    usage, output = sorted(runs, key=lambda run: run[0].seconds)[1]
    return usage, json.loads(output)["seconds"]


def process() -> Rows:
    yield "`zicore fit` as a process, from Parquet", "5 s, 2 GB", str(_fit_command(1)[0])


def tenfold() -> Rows:
    (small, small_fit), (large, large_fit) = _fit_command(1), _fit_command(10)
    yield (
        "The same with ten times the points",
        "12 times as long, 16 GB",
        f"{large}: {large.seconds / small.seconds:.1f} times as long "
        f"(the fit alone: {large_fit / small_fit:.1f} times)",
    )


def regroup() -> Rows:
    data = paper_set()
    weights(data, group(data, "grid:200km").level, "area")  # loads the compiled code
    times = {
        name: seconds(lambda name=name: weights(data, group(data, name).level, "area"))
        for name in ("county", "grid:30km", "grid:70km")
    }
    measured = ", ".join(f"{name} {time:.2f} s" for name, time in times.items())
    yield "Regroup, with area weights", "2 s", measured


def scores() -> Rows:
    data = paper_set()
    ids = tuple(data.storms["storm_id"][data.scorable])
    train, test = ids[:-TEST_STORMS], ids[-TEST_STORMS:]
    for spec in (ModelSpec(), ModelSpec(weights="policy", clustered=True)):
        models = [fit(data, LEVEL, each, storms=train) for each in (spec, baseline_for(spec))]

        def score(models=models) -> None:
            for model in models:
                trial = Trial((model,), (predict(model, data, storms=test),))
                storm_scores(trial), pooled_spearman(trial)

        score()
        name = "clustered model" if spec.clustered else "paper's model"
        work = f"Predictions and all scores of {TEST_STORMS} storms: the {name} and MZINB"
        yield work, "5 s", f"{seconds(score):.1f} s"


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
