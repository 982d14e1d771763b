"""Eight towns, and a history in which every storm brought each at least 10 mm of rain."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import zicore
from zicore.model.spec import PRESETS

NAMES = ("Alton", "St. Barry", "Corby", "Derby", "Épsom", "Frome", "Goole", "Hythe")
TOWNS = pd.DataFrame({"region": NAMES, "lon": 0.25 + np.arange(8) / 2, "lat": 50.25, "weight": 400})


def history(rate, n_storms=60, **columns):
    """`rate` and each further column are functions of the exposure rows."""
    rng = np.random.default_rng(1)
    storms = pd.DataFrame({"storm_id": [f"S{k}" for k in range(n_storms)]})
    storms["area"] = np.exp(rng.uniform(9, 12, n_storms)).round()
    rows = storms[["storm_id"]].merge(TOWNS, how="cross")
    size, effect = (np.repeat(rng.gamma(k, s, n_storms), 8) for k, s in ((3, 15), (4, 0.25)))
    rows = rows.assign(rain=10 + size * rng.gamma(4, 0.25, len(rows)))
    rows = rows.assign(wind=5 + rng.gamma(4, 3, len(rows)), **columns)
    count = np.minimum(rng.negative_binomial(400 * rate(rows) * effect + 1e-9, 0.5), 400)
    claims = rows[["storm_id", "region"]].assign(count=count)
    return zicore.make_set(storms, rows, claims, units={"rain": "mm"})


def fitted(data, intensity="log1p(rain)", zero="none", preset="recommended"):
    return zicore.fit(data, "region", replace(PRESETS[preset].spec, intensity=intensity, zero=zero))


@cache
def usual():
    """A history and its fit. Alton claims five times as much as the others."""
    data = history(lambda rows: 0.0003 * rows["rain"] * (1 + 4 * (rows["region"] == "Alton")))
    return data, fitted(data)


def strip(values, units="mm"):
    """A footprint whose cells of 0.5° run east from the first town."""
    values = np.atleast_2d(np.asarray(values, float))
    return zicore.Footprint.of_array(values, (0, 50, values.shape[1] / 2, 50.5), units)


def tonight(fit, rain, homes=TOWNS, level=None, values=None, more=None, **options):
    footprints = {"rain": strip(np.broadcast_to(rain, 8) if np.ndim(rain) == 0 else rain)}
    storm = zicore.new_storm(fit, homes, footprints | (more or {}), values=values)
    return zicore.forecast(fit, storm, "new", level, **options)


def said(result, severity=None):
    return {f.code: f.message for f in result.findings if severity in (None, f.severity)}
