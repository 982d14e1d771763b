"""Random designs, and a likelihood written from the paper that shares no code with the product."""

import numpy as np
from scipy import optimize, special, stats

from zicore.model.design import Covariates, Design


def covariates(prefix, values):
    values = np.ascontiguousarray(values, dtype=float)
    names = tuple(f"{prefix}{k}" for k in range(len(values)))
    return Covariates(names, values, np.isin(values, (0, 1)).all(axis=1))


def random_design(
    seed,
    *,
    storms=80,
    regions=5,
    points=6,
    rate=1.0,
    psi=1.0,
    kappa=np.inf,
    p=0.3,
    zero=True,
    phi=0,
    places=0,
):
    """Slopes are 0.6 and -0.5 by point, 0.4 by storm, and 0.8 in the zero part."""
    rng = np.random.default_rng(seed)
    per_storm = rng.integers(1, regions + 1, storms)
    per_region = rng.integers(1, points + 1, per_storm.sum())
    storm = np.repeat(np.arange(storms), per_storm)
    region = np.repeat(np.arange(len(storm)), per_region)
    local = rng.normal(size=(2, len(storm)))[:, region] + rng.normal(size=(2, len(region)))
    x = np.array([0.7 * local[0], local[1] > 0.5])
    c, z = rng.normal(size=(2, 1, storms))
    w = rng.uniform(0.2, 1.8, len(region)) / points
    mu = rate * np.bincount(region, w * np.exp([0.6, -0.5] @ x)) * np.exp(0.4 * c[0])[storm]
    place = None
    if places:
        place = np.unique(rng.integers(0, places, len(mu)), return_inverse=True)[1]
        mu *= np.exp(rng.normal(0, 0.5, places))[place]
    total = np.bincount(storm, mu)
    effect = rng.gamma(1 / psi, psi, storms) if psi else np.ones(storms)
    live = rng.random(storms) >= special.expit(special.logit(p) + 0.8 * z[0])
    counts = []
    for i, n in enumerate(rng.poisson(total * effect * live)):
        shares = mu[storm == i] / total[i]
        counts.append(
            rng.multinomial(n, shares if kappa == np.inf else rng.dirichlet(kappa * shares))
        )
    if phi:
        counts = [rng.poisson(rng.gamma(mu * (effect * live)[storm] / phi, phi))]
    return Design(
        x=covariates("x", x),
        w=w,
        starts=np.r_[0, np.cumsum(per_region)],
        storm_starts=np.r_[0, np.cumsum(per_storm)],
        counts=np.concatenate(counts),
        c=covariates("c", c),
        z=covariates("z", z) if zero else None,
        places=place,
    )


def unpack(design, values):
    """(logit of p, log μ_j, ψ, κ or φ) from `Parameters.values`, then any places' log factors."""
    values = list(values)

    def take(count):
        return np.array([values.pop(0) for _ in range(count)])

    logit = np.full(len(design.totals), -np.inf)
    if design.z is not None:
        logit = take(1) + take(len(design.z.names)) @ design.z.values
    by_storm = take(1) + take(len(design.c.names)) @ design.c.values
    eta = np.log(design.w) + take(len(design.x.names)) @ design.x.values
    log_mu = np.logaddexp.reduceat(eta, design.starts[:-1])
    log_mu += np.repeat(by_storm, np.diff(design.storm_starts))
    psi = np.exp(values.pop(0))
    if design.places is not None:
        size = design.places.max() + 1
        values, log_mu = values[:-size], log_mu + np.array(values[-size:])[design.places]
    return logit, log_mu, psi, np.exp(values[0]) if values else np.inf


def scipy_logliks(design, values):
    """Each storm's log-likelihood, assembled from scipy.stats."""
    logit, log_mu, psi, kappa = unpack(design, values)
    result = []
    for i, p in enumerate(special.expit(logit)):
        own = slice(*design.storm_starts[i : i + 2])
        n, mu = design.counts[own], np.exp(log_mu[own])
        total = stats.nbinom(1 / psi, 1 / (1 + psi * mu.sum()))
        if n.sum() == 0:
            result.append(np.log(p + (1 - p) * total.pmf(0)))
        elif kappa == np.inf:
            spread = stats.multinomial.logpmf(n, n.sum(), mu / mu.sum())
            result.append(np.log1p(-p) + total.logpmf(n.sum()) + spread)
        else:
            spread = stats.dirichlet_multinomial.logpmf(n, kappa * mu / mu.sum(), n.sum())
            result.append(np.log1p(-p) + total.logpmf(n.sum()) + spread)
    return np.array(result)


def product_loglik(design, values):
    """The log-likelihood with each ratio of gamma functions written out as a product.

    Slow for large counts, but exact at the boundaries, where scipy's log-gammas lose their digits.
    """
    logit, log_mu, psi, kappa = unpack(design, values)
    psi = max(psi, 1e-100)  # below this, log(1 + ψM) / ψ underflows and gives a false gain
    n, totals = design.counts, design.totals
    log_total = np.logaddexp.reduceat(log_mu, design.storm_starts[:-1])
    log_share = log_mu - np.repeat(log_total, np.diff(design.storm_starts))

    def rising(inverse, counts):
        owner = np.repeat(np.arange(len(counts)), counts)
        k = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.log1p(k * np.broadcast_to(inverse, counts.shape)[owner]).sum()

    soft = np.logaddexp(0, log_total + np.log(psi))
    live = special.log_expit(-logit) + totals * (log_total - soft) - soft / psi
    value = np.where(totals == 0, np.logaddexp(special.log_expit(logit), live), live).sum()
    value += rising(psi, totals) + n @ log_share - special.gammaln(n + 1).sum()
    if kappa < np.inf:
        value += rising(np.exp(-log_share) / kappa, n) - rising(1 / kappa, totals)
    return value


def hotspot_loglik(design, values):
    """The log-likelihood under hotspots, by the trapezoid rule on a dense grid of log U.

    Like `product_loglik`, it keeps its digits at the boundaries.
    """
    logit, log_mu, psi, phi = unpack(design, values)
    r, mu = 1 / np.clip(psi, 1e-13, 1e13), np.exp(log_mu)
    n, totals = design.counts, design.totals
    rate = np.add.reduceat(mu, design.storm_starts[:-1]) * np.log1p(phi) / phi
    live = -r * np.log1p(rate / r)
    for i in np.flatnonzero(totals):
        own = slice(*design.storm_starts[i : i + 2])
        # U's posterior lies between the gamma laws for one hotspot a region and one a claim.
        shapes = np.array([np.count_nonzero(n[own]), totals[i]])
        ends = np.log1p(shapes / r) - np.log1p(rate[i] / r)
        low, high = 1 / np.sqrt(r + shapes)
        ends += [-7 * low - 18 * low**2, min(7 * high, 4)]
        step = 0.7 / np.sqrt(r + totals[i] + 4)
        v = ends[0] + step * np.arange(min((ends[1] - ends[0]) / step, 20_000))
        ranks = np.concatenate([np.arange(count) for count in n[own]])
        terms = np.log(np.outer(np.exp(v), np.repeat(mu[own], n[own])) + phi * ranks).sum(axis=1)
        terms -= rate[i] * np.exp(v) + r * (np.expm1(v) - v)
        series = np.log(r / (2 * np.pi)) / 2 - 1 / (12 * r)
        constant = series if r > 1e3 else r * np.log(r) - r - special.gammaln(r)
        live[i] = special.logsumexp(terms) + np.log(step) + constant - totals[i] * np.log1p(phi)
    live += special.log_expit(-logit)
    value = np.where(totals == 0, np.logaddexp(special.log_expit(logit), live), live).sum()
    return value - special.gammaln(n + 1).sum()


def log_posterior(design, values, *, hotspots=False, shrink=False):
    """What a fit maximises: the log-likelihood and the priors that docs/method.md states."""
    value = (hotspot_loglik if hotspots else product_loglik)(design, values)
    if design.places is not None:
        value -= np.sum(values[-design.places.max() - 1 :] ** 2) / (2 * 0.5**2)
    if shrink:
        slopes = values * column_units(design, len(values))
        first = 0 if design.z is None else 1 + len(design.z.names)
        value -= np.sum(slopes[first + 1 :][: len(design.c.names + design.x.names)] ** 2) / 2
        if design.z is not None:
            centred = values[:first] @ [1, *design.z.values.mean(axis=1)]
            value -= np.sum(slopes[1:first] ** 2) / 2 + centred**2 / (2 * 10**2)
    return value


def column_units(design, size):
    """For each parameter: 2 standard deviations of its column, or 1 if that is 0/1 or absent."""
    sizes = np.diff(design.starts[design.storm_starts])

    def of(part, values):
        return np.where(part.indicator, 1, 2 * values.std(axis=1))

    units = [1, *of(design.c, design.c.values.repeat(sizes, 1)), *of(design.x, design.x.values)]
    if design.z is not None:
        units = [1, *of(design.z, design.z.values), *units]
    return np.r_[units, np.ones(size - len(units))]


def estimates(result):
    """The parameters, then any places' log factors."""
    places = result.parameters.places
    return np.r_[result.parameters.values, [] if places is None else places.values]


def independent_gain(design, result, **model):
    """How much higher SciPy's optimisers get from a fit's estimates, on `log_posterior`."""
    start = estimates(result)
    units = 2 / column_units(design, len(start))

    def loss(move):
        with np.errstate(all="ignore"):
            try:
                value = log_posterior(design, start + move * units, **model)
            except ValueError:  # so far out that no grid can be laid
                value = np.nan
        return -value if np.isfinite(value) else 1e300

    origin = np.zeros(len(start))
    with np.errstate(all="ignore"):
        quasi_newton = optimize.minimize(
            loss, origin, method="BFGS", options={"maxiter": 6 if model else 100}
        )
    simplex = np.vstack([origin, 0.1 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "maxfev": 80 if model else 400}
    direct = optimize.minimize(loss, origin, method="Nelder-Mead", options=options)
    return -min(quasi_newton.fun, direct.fun) - result.trace[-1]


def varied_case(seed):
    """A design of random size, sparsity and scale, and whether to fit it with clustering."""
    rng = np.random.default_rng([seed, 1])
    design = random_design(
        seed,
        storms=int(np.exp(rng.uniform(np.log(8), np.log(500)))),
        regions=rng.choice([1, 3, 12]),
        points=rng.choice([1, 4, 20]),
        rate=10 ** rng.uniform(-1.7, 1.7),
        psi=rng.choice([0, 0.1, 1, 4]),
        kappa=rng.choice([np.inf, np.inf, 30, 1]),
        p=rng.choice([0, 0.1, 0.4, 0.8]),
        zero=rng.random() < 0.85,
    )
    _rescale(design, rng)
    return design, bool(rng.random() < 0.35)


def varied_recommended_case(seed):
    """As `varied_case`, with hotspots and places, and the options to fit it with."""
    rng = np.random.default_rng([seed, 2])
    design = random_design(
        seed,
        storms=int(np.exp(rng.uniform(np.log(8), np.log(80)))),
        regions=rng.choice([1, 3, 8]),
        points=rng.choice([1, 4, 20]),
        rate=10 ** rng.uniform(-1.5, 1),
        psi=rng.choice([0, 0.1, 1, 4]),
        phi=rng.choice([0, 0.3, 3, 30]),
        places=rng.choice([0, 2, 5, 9]),
        p=rng.choice([0, 0.1, 0.4, 0.8]),
        zero=rng.random() < 0.85,
    )
    _rescale(design, rng)
    return design, {"hotspots": bool(rng.random() < 0.85), "shrink": bool(rng.random() < 0.6)}


def _rescale(design, rng):
    for part in (design.x, design.c, design.z):
        if part is not None:
            part.values[0] = (part.values[0] + rng.choice([0, 0, 20])) * 10 ** rng.uniform(-5, 6)
    design.w[:] *= 10 ** rng.uniform(-6, 6)
