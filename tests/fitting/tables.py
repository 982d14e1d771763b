"""Small synthetic storm sets at level `region`, which tests then bend."""

import numpy as np
import pandas as pd

from zicore.data.assembly import make_set
from zicore.fitting.fitting import fit
from zicore.model.spec import ModelSpec


def tables(seed=0, *, storms=120, regions=4, homes=5, rate=0.5, psi=1.0, p=0.3):
    """Storms, exposure and claims. The rain slope is 0.5, and the zero part's slope is 1."""
    rng = np.random.default_rng(seed)
    ids = np.array([f"s{i:03d}" for i in range(storms)])
    storm = np.repeat(np.arange(storms), regions * homes)
    region = np.tile(np.repeat(np.arange(regions), homes), storms)
    exposure = pd.DataFrame(
        {
            "storm_id": ids[storm],
            "region": [f"r{j}" for j in region],
            "rain": rng.uniform(0, 2, storms * regions).repeat(homes) + rng.random(len(storm)),
            "elevated": rng.binomial(1, rng.random(storms * regions).repeat(homes)),
            "zone": np.array(["undetermined", "high", "low"])[(storm + region) % 3],
        }
    )
    size = rng.normal(size=storms)
    live = rng.random(storms) >= p * np.exp(size) / (1 - p + p * np.exp(size))
    effect = rng.gamma(1 / psi, psi, storms) if psi else np.ones(storms)
    mean = rate / homes * np.exp(0.5 * exposure["rain"] - 0.4 * exposure["elevated"])
    claims = exposure[["storm_id", "region"]].assign(
        count=rng.poisson(mean * (live * effect)[storm])
    )
    claims = claims.groupby(["storm_id", "region"], as_index=False).sum()
    year = 2010 + np.arange(storms) % 10
    return pd.DataFrame({"storm_id": ids, "size": size, "year": year}), exposure, claims


def fitted(parts, intensity="rain + elevated", zero="size", **options):
    return fit(make_set(*parts), "region", ModelSpec(intensity=intensity, zero=zero, **options))


def row(result, term):
    return result.coefficients.set_index("term").loc[term]


def finding(result, code):
    (found,) = (finding for finding in result.findings if finding.code == code)
    return found
