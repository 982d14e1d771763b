"""Simulated storms with amounts, drawn here without any of the product's code."""

from functools import cache

import numpy as np
import pandas as pd

from zicore import ModelSpec, fit, make_set

SPEC = ModelSpec(weights="homes", intensity="log(rain)", zero="none")
PSI, UNPAID, STORM_SD, REGION_SD, CLAIM_CV = 0.6, 0.35, 0.3, 0.25, 1.2
RATE, SURPRISE, VALUE = 0.2, 0.25, 0.6
COUNTIES = ("48201", "48167", "48039", "48157", "48339", "48291", "48071", "48473")


def priced_tables(storms=60, seed=0, *, gamma=False, values=False):
    """Eight counties of three rows each. With `gamma`, amounts are drawn claim by claim."""
    rng, size = np.random.default_rng(seed), 3 * len(COUNTIES)
    ids = [f"S{i:04}" for i in range(storms)]
    county = np.repeat(np.arange(len(COUNTIES)), 3)
    homes, value = np.tile([400, 900, 1700], len(COUNTIES)), 4e5 * 1.3**county
    rain = 40 * rng.lognormal(0, 0.5, (storms, 1)) * rng.lognormal(0, 0.5, (storms, size))
    mu = (homes * 2e-3 * (rain / 40) ** 1.5).reshape(storms, -1, 3).sum(axis=2)
    n = rng.poisson(mu * rng.gamma(1 / PSI, PSI, (storms, 1)))
    surprise = (n.sum(axis=1) + 1 / PSI) / (mu.sum(axis=1) + 1 / PSI)
    cost = 20_000 * (mu / 3000 / 2e-3) ** RATE * surprise[:, None] ** SURPRISE
    cost = cost * ((value[::3] / 1e6) ** VALUE if values else 1)
    if gamma:
        cost = cost * rng.gamma(STORM_SD**-2, STORM_SD**2, (storms, 1))
        cost *= rng.gamma(REGION_SD**-2, REGION_SD**2, n.shape)
        paid = rng.binomial(n, 1 - UNPAID)
        amount = cost / (1 - UNPAID) * rng.gamma(paid / CLAIM_CV**2, CLAIM_CV**2)
    else:
        some, variance = 1 - UNPAID ** n.clip(1), REGION_SD**2 + np.log1p(CLAIM_CV**2 / n.clip(1))
        amount = n * cost * rng.lognormal(-(STORM_SD**2) / 2, STORM_SD, (storms, 1)) / some
        amount *= rng.lognormal(-variance / 2, np.sqrt(variance)) * (rng.random(n.shape) < some)
    places = {
        "county": np.array(COUNTIES)[county],
        "region": [f"R{k % 5}" for k in range(size)],  # these cut across the counties
        "zip": [f"77{k:03}" for k in range(size)],
        "weight": homes,
        **({"tiv": value * np.tile([0.5, 1, 1.2], len(COUNTIES))} if values else {}),
    }
    exposure = pd.concat(
        pd.DataFrame({"storm_id": name, **places, "rain": rain[i]}) for i, name in enumerate(ids)
    )
    storm, place = np.nonzero(n)
    claims = {"storm_id": np.array(ids)[storm], "county": np.array(COUNTIES)[place]}
    claims |= {"count": n[storm, place], "amount": amount[storm, place]}
    starts = pd.to_datetime([f"{2011 + i % 10}-06-01" for i in range(storms)])
    return pd.DataFrame({"storm_id": ids, "start": starts}), exposure, pd.DataFrame(claims)


@cache
def priced_set(*arguments, **options):
    return make_set(*priced_tables(*arguments, **options))


@cache
def priced_fit(spec=SPEC, **options):
    return fit(priced_set(**options), "county", spec)
