"""The second demo's claims, drawn from the model of Gao, Jessup and Yan (2026).

The slopes and ψ are the paper's community-level estimates. The set favours that model by
construction.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from zicore.arrays import Floats, Ints, owners, run_sums
from zicore.data.stormset import SetInfo, StormSet
from zicore.levels.quadrature import weights
from zicore.model.inference import GAMMA, PSI

TITLE = "Synthetic Texas demo, drawn from the paper's model"
CAVEAT = "The claims were drawn from the paper's model, so they favour it by construction."
LEVEL = "community"
INTENSITY = {
    "log1p(rain)": 0.356,
    "log(wind)": 0.842,
    "log1p(age)": 1.058,
    "zone[high]": -0.087,
    "zone[low]": 0.200,
    "zone[moderate]": 0.600,
    "under_limit": -0.173,
    "elevated": -0.076,
}
ZERO = {
    "log(n_exposure)": -0.615,
    "log(area)": -0.834,
    "log1p(max_rain)": 0.184,
    "log(max_wind)": 0.032,
}
STORM_VARIANCE = 2.451
# The paper's 57% of storms with no claims cannot fix the intercept: on these windows more than
# that have none by chance alone. This share leaves the zero part enough storms to be estimated.
EXCESS_ZEROS = 0.3

_RESCALED = "Drawn with gamma = {} per km² and a zero intercept of {}."


def draw_claims(data: StormSet, total: float, rng: np.random.Generator) -> tuple[Ints, SetInfo]:
    """The exposure row of each of about `total` claims, and the info of the set that has them."""
    homes, storms, starts = data.exposure, data.storms, data.exposure_starts
    slopes = sum(slope * _values(term, homes) for term, slope in INTENSITY.items())
    shape = weights(data, LEVEL, "area") * np.exp(slopes)
    odds = sum(slope * _values(term, storms) for term, slope in ZERO.items())
    intercept = round(brentq(lambda a: expit(a + odds).mean() - EXCESS_ZEROS, -50, 50), 2)
    is_live = rng.random(len(storms)) >= expit(intercept + odds)
    effect = is_live * rng.gamma(1 / STORM_VARIANCE, STORM_VARIANCE, len(storms))
    gamma = float(f"{total / (effect @ run_sums(shape, starts)):.3g}")
    counts = rng.poisson(gamma * effect[owners(starts)] * shape)
    sources = (*data.info.sources, CAVEAT, _RESCALED.format(gamma, intercept))
    return np.repeat(np.arange(len(homes)), counts), replace(
        data.info, title=TITLE, sources=sources
    )


def is_paper_demo(info: SetInfo) -> bool:
    """Whether a set's claims came from `draw_claims`."""
    return info.synthetic and info.title == TITLE


def true_values(info: SetInfo) -> dict[tuple[str, str], float]:
    """The values that drew a set's claims, by part and term. Any other set has none."""
    number = r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)"
    stated = re.search(_RESCALED.format(number, number), " ".join(info.sources))
    if not (stated and is_paper_demo(info)):
        return {}
    return {
        **{("intensity", term): slope for term, slope in INTENSITY.items()},
        **{("zero", term): slope for term, slope in ZERO.items()},
        ("zero", "Intercept"): float(stated[2]),
        GAMMA: float(stated[1]),
        PSI: STORM_VARIANCE,
    }


def _values(term: str, table: pd.DataFrame) -> Floats:
    """Worked out apart from the fitter's own design, so that recovery tests that too."""
    name, _, inner = term.rstrip(")]").replace("[", "(").partition("(")
    if name in ("log", "log1p"):
        return getattr(np, name)(table[inner].to_numpy(float))
    return (table[name] == inner if inner else table[name]).to_numpy(float)
