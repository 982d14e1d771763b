"""What amounts add to the time of a fit and of a forecast, and how well ranges of losses hold."""

import json
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.core import LEVEL, demo_folder, paper_folder
from benchmarks.footprint import HOMES
from benchmarks.measure import Rows, command
from tests.priced import SPEC, priced_set
from zicore import Split, compare
from zicore.evaluation.intervals import mean_of, ratio_of_sums

RUNS = 5
HISTORIES = 40


def added(with_amounts: tuple, without: tuple) -> str:
    """The two commands take turns, after a run that compiles what they need."""
    first, _ = (json.loads(command(*line)[1]) for line in (with_amounts, without))
    assert first.get("amounts") or first.get("loss"), "clear the cache: its demo has no amounts"
    runs = [[command(*line)[0] for line in (with_amounts, without)] for _ in range(RUNS)]
    more, less = (median(run[at].seconds for run in runs) for at in (0, 1))
    return (
        f"{more - less:.1f} s: {more:.1f} s against {less:.1f} s, in {runs[-1][0].gigabytes:.2f} GB"
    )


def amounts_fit() -> Rows:
    for preset in ("published", "recommended"):
        line = "fit", paper_folder(), "--level", LEVEL, "--preset", preset, "--json"
        yield (
            f"Amounts add to a fit at the paper's size, {preset}",
            "1 s",
            added(line, (*line, "--no-amounts")),
        )


def amounts_forecast() -> Rows:
    """A million synthetic homes over 4° by 3° of Texas, all in heavy rain."""
    rng = np.random.default_rng(0)
    homes = {"lon": rng.uniform(-99, -95, HOMES), "lat": rng.uniform(29, 32, HOMES)}
    homes |= {"age": rng.integers(0, 90, HOMES), "rain": rng.uniform(40, 200, HOMES)}
    terms = "--preset", "recommended", "--intensity", "log1p(rain) + log1p(age)", "--zero", "none"
    with tempfile.TemporaryDirectory() as name:
        table, fits = (
            Path(name, "homes.csv"),
            [Path(name, f"{n}.json") for n in ("with", "without")],
        )
        pd.DataFrame(homes).round(5).to_csv(table, index=False)
        for fitted, shown in (("county", "county"), (LEVEL, LEVEL), ("county", "grid:5km")):
            for path, flag in zip(fits, ("--amounts", "--no-amounts"), strict=True):
                command("fit", demo_folder(), "--level", fitted, *terms, flag, "--save", path)
            lines = (
                ("forecast", path, "--homes", table, "--level", shown, "--json") for path in fits
            )
            work = f"Amounts add to a million homes' forecast, fitted by {fitted}, shown by {shown}"
            yield work, "2 s", added(*lines)


def loss_coverage() -> Rows:
    """Each history has 60 simulated storms to fit, and 40 to forecast."""
    ids = tuple(f"S{i:04}" for i in range(100))
    split = Split(train=ids[:60], test=ids[60:])
    for name, gamma in (("lognormal", False), ("gamma", True)):
        sums = pd.DataFrame(
            compare(
                priced_set(100, seed, gamma=gamma), "county", SPEC, split=split, joint=False
            ).losses.by_storm.mean()
            for seed in range(HISTORIES)
        )
        held = mean_of(sums["loss_covered"].to_numpy(float)).text("{:.1%}".format)
        ratio = ratio_of_sums(*sums[["expected_loss", "observed_loss"]].to_numpy(float).T)
        measured = f"{held}; expected over observed {ratio.text('{:.2f}'.format)}"
        yield f"90% ranges of storms' losses, {name} amounts", "90%", measured
