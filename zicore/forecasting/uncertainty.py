"""Parameter uncertainty: one storm's law under seeded draws of the estimates.

Draws are normal, with the fit's covariance. Where the data say little, that approximation fails:
an error of 30 on a log rate would give draws of e³⁰ times the estimate. So each quantity that the
storm depends on keeps its own error and correlations up to a limit, and is scaled down past it.
The chance of an excess zero is held instead. Its error is huge where few storms had no claims,
because the data then bound it only from above, and draws would raise what the data rule out.

A place's factor moves with the parameters, and has an error of its own, drawn independently of
other places'. A new place's is drawn from the prior.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from zicore.arrays import Floats, Ints
from zicore.findings import Finding
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import StormPoints
from zicore.labels import term_label
from zicore.model.counts import CountLaw
from zicore.model.likelihood import PLACE_SD

DRAWS = 400
MAX_LOG_ERROR = 1.0  # 95% of draws are then within a factor of 7 of the estimate
MAX_LOGIT_ERROR = 2.5  # an even chance then ranges from 1% to 99%
POINTS_AT_ONCE = 2048


def drawn_laws(
    fit: Fit, law: CountLaw, points: StormPoints, piece: Ints, rng: np.random.Generator
) -> tuple[list[CountLaw], list[Finding]]:
    """`law` under each draw, where exposure row i belongs to its region `piece[i]`."""
    names, root = fit.parameters.names, _root(fit.parameters.covariance)
    half = rng.standard_normal((DRAWS // 2, len(names)))
    normals = np.concatenate([half, -half])  # antithetic, so the draws are centred exactly
    limited: list[str] = []

    def shifts(gradient: Floats, label: str) -> Floats:
        """(draws, quantities) for a gradient (parameters, quantities)."""
        loadings = root.T @ gradient
        errors = np.linalg.norm(loadings, axis=0)
        if errors.max() > MAX_LOG_ERROR:
            limited.append(label)
        return normals @ (loadings * MAX_LOG_ERROR / np.maximum(errors, MAX_LOG_ERROR))

    mu, order = np.zeros((DRAWS, len(law.mu))), np.argsort(piece, kind="stable")
    of_place = _place_draws(fit, points, rng)
    for first in range(0, len(order), POINTS_AT_ONCE):
        rows = order[first : first + POINTS_AT_ONCE]
        gradient, place_error = points.rate_gradient[:, rows], np.zeros(1)
        if of_place is not None:
            place, loadings, errors = of_place
            gradient, place_error = gradient + loadings[place[rows]].T, errors[:, place[rows]]
        shift = shifts(gradient, "the claim rate of some homes") + place_error
        present, starts = np.unique(piece[rows], return_index=True)
        mu[:, present] += np.add.reduceat(
            np.minimum(np.exp(shift) * points.free[rows], points.most[rows]), starts, axis=1
        )
    zero = root.T @ points.zero_gradient
    is_held = bool(np.linalg.norm(zero) > MAX_LOGIT_ERROR)
    zero = np.zeros(DRAWS) if is_held else normals @ zero
    dispersions = {}
    for term, value in fit.parameters.dispersions.items():
        gradient = np.array([[name == ("process", term)] for name in names])
        dispersions[term] = value * np.exp(shifts(gradient, term)[:, 0])
    laws = []
    for d in range(DRAWS):
        drawn = {term: values[d] for term, values in dispersions.items()}
        laws.append(replace(law, p=expit(logit(law.p) + zero[d]), mu=mu[d], **drawn))
    return laws, _findings(fit, list(dict.fromkeys(limited)), is_held)


def _place_draws(
    fit: Fit, points: StormPoints, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats] | None:
    """Each row's place among the storm's, their loadings, and their own errors (draws, places)."""
    if (effects := fit.parameters.places) is None or points.place is None:
        return None
    present, place = np.unique(points.place, return_inverse=True)
    at = np.minimum(present, len(effects.values))
    loadings = np.vstack([effects.loadings, np.zeros(len(fit.parameters.names))])[at]
    spreads = np.sqrt(np.append(effects.variances, PLACE_SD**2))[at]
    half = rng.standard_normal((DRAWS // 2, len(at))) * spreads
    return place, loadings, np.concatenate([half, -half])


def _root(covariance: Floats) -> Floats:
    """L with LL' = covariance, which may be singular and have entries of very different sizes."""
    scale = np.sqrt(np.abs(np.diag(covariance)))
    scale[scale == 0] = 1
    values, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    # The symmetric root is unique, so a seed gives the same draws under any LAPACK.
    return scale[:, None] * (axes * np.sqrt(np.maximum(values, 0))) @ axes.T


def _findings(fit: Fit, limited: list[str], is_zero_held: bool) -> list[Finding]:
    parameters, findings = fit.parameters, []
    pairs = zip(parameters.names, parameters.identified, strict=True)
    if fixed := [f"'{term_label(term)}'" for (_, term), known in pairs if not known]:
        message = (
            f"The estimates of {', '.join(fixed)} are at a boundary or ran off, and have no "
            "standard error. Parameter uncertainty holds them where they are, and varies the rest."
        )
        findings.append(Finding("uncertainty_fixed", message, "note"))
    if is_zero_held:
        message = (
            "The chance that the storm brings no claims at all (an excess zero) has too wide an "
            "error for normal draws, so parameter uncertainty holds it at its estimate."
        )
        findings.append(Finding("uncertainty_fixed", message, "note"))
    if limited:
        message = (
            f"The data say too little about {' and '.join(limited)} for normal draws to be "
            f"believable, so errors are limited to {MAX_LOG_ERROR:g} on a log scale. The true "
            "uncertainty may be larger. Use shrinkage (--shrink) or fewer terms."
        )
        findings.append(Finding("uncertainty_limited", message, suggests_shrink=True))
    return findings
