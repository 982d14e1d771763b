"""The track record on the real sets, and what a record and a briefing cost."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.footprint import HOMES
from benchmarks.measure import Rows, command
from benchmarks.real_claims import BEST, SETS, open_set
from zicore import fit, with_record
from zicore.briefing.past import record_line


def track_records() -> Rows:
    for name in ("california", "philippines", "hurricanes"):
        (level, _, intensity), data = SETS[name], open_set(name)
        fitted = fit(data, level, replace(BEST, intensity=intensity))
        yield f"Track record: {name}", "", record_line(with_record(fitted, data))


def briefing() -> Rows:
    """The hurricane demo by county, and a million synthetic homes under an invented track."""
    rng = np.random.default_rng(0)
    homes = {"lon": rng.uniform(-98, -94, HOMES), "lat": rng.uniform(29.8, 32, HOMES)}
    times = pd.date_range("2026-09-10", periods=3, freq="12h")
    track = {"time": times, "lon": -95.5, "lat": [27.5, 29.5, 31.5], "max_wind_kt": [110, 100, 50]}
    with tempfile.TemporaryDirectory() as name:
        demo, saved, page = (Path(name, each) for each in ("demo", "fit.json", "briefing.html"))
        for file, table in (("homes.csv", homes), ("track.csv", track)):
            pd.DataFrame(table).to_csv(Path(name, file), index=False)
        command("demo", demo, "--storms", "hurricanes")
        model = "--preset", "recommended", "--intensity", "log1p(wind)", "--zero", "none"
        for flag in ("--no-record", "--record"):
            usage, _ = command("fit", demo, "--level", "county", *model, "--save", saved, flag)
            yield f"zicore fit --save {flag}, on the hurricane demo", "", str(usage)
        new = "--homes", Path(name, "homes.csv"), "--footprint", f"wind={Path(name, 'track.csv')}"
        storms = {"its last storm": (demo, "--storm", "Larkspur-2025"), "a million homes": new}
        for title, storm in storms.items():
            for said, export in (("forecast", ()), ("briefing", ("--export", page))):
                usage, _ = command("forecast", saved, *storm, "--level", "grid:20km", *export)
                yield f"A {said} by 20 km cells for {title}", "", str(usage)
