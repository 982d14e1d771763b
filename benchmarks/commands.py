"""Whole commands, as a user waits for them."""

import json
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import baseline
from benchmarks.core import LEVEL, by_baseline, demo_folder, paper_folder
from benchmarks.measure import Rows, Usage, command
from tests.fitting.tables import tables
from zicore import ModelSpec, make_set, read_set, write_set
from zicore.files import cache_folder
from zicore.levels.quadrature import weights


def typical(*arguments: object, runs: int = 3) -> tuple[Usage, dict]:
    """The run of median length, with its JSON."""
    found = sorted((command(*arguments, "--json") for _ in range(runs)), key=lambda r: r[0].seconds)
    usage, output = found[runs // 2]
    return usage, json.loads(output)


def small_fit() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        write_set(make_set(*tables()), Path(folder, "set"))
        usage, _ = typical("fit", Path(folder, "set"), "--level", "region", runs=7)
    yield "`zicore fit` on a small set (2,400 rows)", "1 s", f"{usage.seconds:.2f} s"


def paper_fit() -> Rows:
    for name, folder in (
        ("random covariates", _random_folder()),
        ("the large demo", paper_folder()),
    ):
        usage, report = typical("fit", folder, "--level", LEVEL, "--no-amounts")
        spec, data = ModelSpec(weights="area"), read_set(folder)
        theirs = by_baseline(data, spec, report["loglik"], baseline.with_numpy).seconds
        work = f"`zicore fit` at the paper's size, against NumPy's fit alone: {name}"
        yield (
            work,
            "8 times as fast",
            f"{usage}, against {theirs:.1f} s: {theirs / usage.seconds:.1f} times",
        )


def _random_folder() -> Path:
    """The large demo's homes, with eight normal covariates and claims from the paper's model."""
    folder = cache_folder() / "benchmark-random"
    if not folder.exists():
        data, rng = read_set(paper_folder()), np.random.default_rng(0)
        columns = {f"x{k}": rng.standard_normal(len(data.exposure)) for k in range(8)}
        exposure = data.exposure[["storm_id", "lon", "lat"]].assign(**columns)
        rates = weights(data, LEVEL, "area") * np.exp(sum(0.3 * x for x in columns.values()))
        effects = rng.gamma(0.5, 2, len(data.storms)) * (rng.random(len(data.storms)) > 0.3)
        rates *= effects[exposure["storm_id"].array.codes] * 15_000 / rates.sum()
        claims = exposure[["storm_id", "lon", "lat"]].assign(count=rng.poisson(rates))
        info = replace(data.info, intensity=" + ".join(columns))
        write_set(make_set(data.storms, exposure, claims.query("count > 0"), info=info), folder)
    return folder


def tenfold() -> Rows:
    (small, _), (large, report) = (
        typical("fit", paper_folder(n), "--level", LEVEL, "--no-amounts") for n in (1, 10)
    )
    yield (
        "`zicore fit` at ten times the paper's size",
        "4 GB, and 12 times the time",
        f"{large}: {large.seconds / small.seconds:.1f} times, of which the {report['passes']} "
        f"passes take {report['seconds']:.1f} s",
    )


def paper_compare() -> Rows:
    usage, _ = typical("compare", paper_folder(), "--level", LEVEL, "--no-amounts")
    yield "`zicore compare` at the paper's size", "4 s", str(usage)


def sweep_command() -> Rows:
    for preset in ("published", "recommended"):
        line = demo_folder(), "--preset", preset
        one = typical("compare", *line, "--level", LEVEL)[0].seconds
        usage, report = typical("sweep", *line)
        yield (
            f"`zicore sweep` of the demo's {len(report['levels'])} levels, `--preset {preset}`",
            "3 times `zicore compare`",
            f"{usage.seconds:.1f} s against {one:.1f} s: {usage.seconds / one:.1f} times",
        )


def typhoons() -> Rows:
    work, target = "`zicore compare` of the typhoons, 3 folds", "twice the plain time"
    if "ZICORE_TEST_DATA" not in os.environ:
        yield work, target, "not run: set ZICORE_TEST_DATA"
        return
    line = ["compare", Path(os.environ["ZICORE_TEST_DATA"], "philippines"), "--level", "region"]
    line += ["--folds", 3, "--weights", "given", "--offset"]
    plain = typical(*line)[0].seconds
    for name, options in {
        "clustered": ["--clustered"],
        "recommended": ["--preset", "recommended"],
    }.items():
        time = typical(*line, *options)[0].seconds
        yield (
            f"{work}, {name}",
            target,
            f"{time:.1f} s against {plain:.1f} s: {time / plain:.1f} times",
        )


def one_book() -> Rows:
    """Synthetic homes in 50 regions, and claims that follow their age."""
    rng, n_homes, n_storms = np.random.default_rng(0), 100_000, 1999
    homes = pd.DataFrame(rng.uniform((-96, 29), (-95, 30), (n_homes, 2)), columns=["lon", "lat"])
    homes["region"] = [f"r{k}" for k in (50 * (homes["lon"] + 96)).astype(int)]
    homes["age"] = (rng.uniform(0, 40, n_homes) + 40 * (homes["lon"] + 96)).round()
    rates = np.exp(homes["age"] / 50 - 8).groupby(homes["region"]).sum()
    claims = pd.MultiIndex.from_product(
        [range(n_storms), rates.index], names=["storm_id", "region"]
    )
    counts = rng.poisson(np.outer(rng.gamma(1, 1, n_storms), rates)).ravel()
    with tempfile.TemporaryDirectory() as folder:
        homes.to_csv(Path(folder, "homes.csv"), index=False)
        pd.Series(counts, claims, name="count").to_csv(Path(folder, "claims.csv"))
        usage, _ = typical("fit", folder, "--level", "region", "--preset", "policy", runs=1)
    yield "`zicore fit` of 100,000 homes with no `storm_id` in 1,999 storms", "4 GB", str(usage)
