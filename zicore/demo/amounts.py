"""The demos' synthetic amounts, claim by claim. The product's model of amounts has another form.

The constants were set by what a flood policy looks like, and by no model's score.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from zicore.arrays import Floats
from zicore.data.amounts import amount_record

AMOUNTS = amount_record("paid (synthetic)", "US$")
BUILDING_LIMIT = 250_000
CONTENTS_SHARE = 0.3  # of the building's value, and of its cover
DEDUCTIBLES = (1_250, 2_000, 5_000)
DENIED = 0.1  # as not a flood
SHAPE = 3.0  # a + b of the beta distribution of the share damaged


def draw_amounts(homes: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """Dollars paid on each claim, given its home's row of the exposure."""
    n, is_small = len(homes), homes["under_limit"].to_numpy() == 1
    value = np.where(
        is_small,
        BUILDING_LIMIT * (0.3 + 0.7 * rng.beta(3, 2, n)),
        BUILDING_LIMIT * (1 + rng.exponential(0.5, n)),
    )
    rain, wind = (homes[name].to_numpy(float) for name in ("rain", "wind"))
    mean = 0.03 + 0.3 * expit((rain - 120) / 40) + 0.002 * np.maximum(wind - 10, 0)
    mean *= np.where(homes["elevated"] == 1, 0.6, 1)
    damage = value * rng.beta(SHAPE * mean, SHAPE * (1 - mean))
    paid = np.clip(damage - rng.choice(DEDUCTIBLES, n), 0, np.minimum(value, BUILDING_LIMIT))
    return ((1 + CONTENTS_SHARE) * paid * (rng.random(n) >= DENIED)).round(2)
