"""Trials made straight from a law, with no fit."""

import numpy as np
import pandas as pd

from tests.fitting.tables import tables
from zicore.arrays import offsets, owners
from zicore.data.assembly import make_set
from zicore.evaluation.validation import Trial
from zicore.fitting.prediction import Prediction
from zicore.model.counts import CountLaw


def random_law(seed, storms=40, *, rate=1.0, psi=1.5, kappa=np.inf, regions=6):
    rng = np.random.default_rng(seed)
    starts = offsets(rng.integers(1, regions + 1, storms))
    mu = rate * rng.lognormal(0, 0.7, starts[-1])
    return CountLaw(rng.uniform(0, 0.6, storms), mu, starts, psi, kappa)


def outcome(law, seed):
    """Counts drawn from the model's definition, not by the product's own sampler."""
    rng, counts = np.random.default_rng(seed), []
    for p, mu in zip(law.p, np.split(law.mu, law.starts[1:-1]), strict=True):
        if law.kappa < np.inf:
            mu = mu.sum() * rng.dirichlet(law.kappa * mu / mu.sum())
        counts.append(rng.poisson(mu * rng.gamma(1 / law.psi, law.psi) * (rng.random() > p)))
    return np.concatenate(counts)


def trial_of(law, counts, homes=1):
    ids, storm = np.array([f"s{i}" for i in range(len(law.p))], object), owners(law.starts)
    region = (np.arange(len(counts)) - law.starts[storm]).astype(str)
    columns = {"storm_id": ids[storm], "region": region, "name": region}
    regions = pd.DataFrame(columns | {"n_exposure": homes, "mean": law.mean, "observed": counts})
    return Trial((), (Prediction(None, ids, regions, law, counts, None, ()),))


def uneven_homes(n_storms):
    """A set in which two regions have five times the homes and claims of the other two."""
    storms, exposure, claims = tables(storms=n_storms, rate=30, psi=0.01, p=0)
    exposure = exposure[(exposure["region"] < "r2") | (exposure.index % 5 == 0)]
    claims = claims.assign(count=claims["count"] // np.where(claims["region"] < "r2", 1, 5))
    return make_set(storms, exposure, claims)
