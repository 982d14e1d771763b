"""The findings of a finished fit: boundaries, terms that ran off, an early stop."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from zicore.arrays import Floats
from zicore.findings import Finding, Remedy
from zicore.glossary import EXCESS_ZEROS
from zicore.labels import in_quotes
from zicore.model.bunching import KAPPA, PHI, Name
from zicore.model.design import Design
from zicore.model.em import Solution
from zicore.model.inference import GAMMA, PSI, Parameters, solver_units
from zicore.model.kernel import Moments
from zicore.model.likelihood import Likelihood
from zicore.model.pooling import pool

NEGLIGIBLE = 1e-6
WEAK = 5.0  # a standard error on the solver's scale: the 95% interval spans a factor of e^20
BUNCHED = 1.5  # the ratio of variances past which errors are a fifth too small

Diagnosis = tuple[Finding, list[Name]]  # a finding, and the parameters that it accounts for


def diagnose(
    likelihood: Likelihood, solution: Solution, parameters: Parameters, max_iterations: int
) -> tuple[tuple[Finding, ...], dict[Name, str]]:
    """The findings, and for each parameter without a standard error, the code of its reason."""
    unidentified = list(compress(parameters.names, ~parameters.identified))
    if solution.converged:
        diagnoses = [
            *_zero_part(likelihood.design, solution, unidentified),
            *_slopes(unidentified),
            *_zero_dispersions(parameters, unidentified),
            *_clustering(likelihood.design, parameters, unidentified),
            *_weak_terms(parameters, solver_units(likelihood)),
        ]
    else:
        diagnoses = [(_unconverged(solution, max_iterations), unidentified)]
    diagnoses.extend(_gamma_range(parameters, unidentified))
    explained = {name for _, names in diagnoses for name in names}
    if unexplained := [name for name in unidentified if name not in explained]:
        message = (
            f"The likelihood is flat along {_listed(unexplained)}, so the data cannot fix a value "
            "and there is no standard error. Use fewer terms or more storms, or try shrinkage "
            "(--shrink)."
        )
        finding = Finding("singular_information", message, suggests_shrink=True)
        diagnoses.append((finding, unexplained))
    reasons = {name: finding.code for finding, names in diagnoses for name in names}
    return tuple(finding for finding, _ in diagnoses), reasons


def overdispersion(
    likelihood: Likelihood, sums: Moments, parameters: Parameters, robust: bool
) -> tuple[Finding, ...]:
    """Whether claims bunch more than a multinomial split of each storm's total allows.

    Under such a split, Σ n(n - 1)/(Ns) - (N - 1) has mean 0 and a variance of at most 2 for each
    region but one. Per region, it estimates how far the ratio of variances passes 1.
    """
    design, claims, log_sum = likelihood.design, likelihood.claims, sums.log_sum
    if parameters.places is not None:
        log_sum = log_sum + parameters.places.values[design.runs.places]
    shares = pool(log_sum, design.runs.storm_starts)[1][likelihood.claimed]
    expected = np.maximum(np.repeat(claims.totals, np.diff(claims.starts)) * shares, 1e-200)
    several = claims.totals > 1
    freedom = np.sum(np.diff(design.storm_starts)[several] - 1)
    pairs = np.sum(claims.n * (claims.n - 1.0) / expected) - np.sum(claims.totals[several] - 1)
    if not freedom or pairs < max((BUNCHED - 1) * freedom, 5 * np.sqrt(2 * freedom)):
        return ()
    # The deviance is not thrown by one tiny mean, but it says little where counts are sparse.
    ratio = 2 * np.sum(claims.n * np.log(claims.n / expected)) / freedom
    size = f"about {float(f'{ratio:.2g}'):,g} times what" if ratio > BUNCHED else "more than"
    cause = f"Claims bunch: within a storm, counts vary {size} this model allows, so "
    if robust:
        effect = "its ranges by region are too narrow, although its robust errors allow for that."
    else:
        effect = "its standard errors and p-values are too small, and its ranges too narrow."
    remedy = " Use hotspots (--hotspots), which the recommended model has."
    message, remedies = cause + effect + remedy, (Remedy.HOTSPOTS,)
    return (Finding("overdispersed", message, "note" if robust else "warning", remedies=remedies),)


def _unconverged(solution: Solution, max_iterations: int) -> Finding:
    iterations = len(solution.trace) - 1
    cause = "reached its limit of" if iterations >= max_iterations else "stopped after"
    return Finding(
        "not_converged",
        f"The search {cause} {iterations} iterations, short of an optimum, so do not rely on the "
        "estimates or their errors. Plain EM crawls near a boundary: use the default method. "
        "Otherwise try shrinkage (--shrink) or fewer terms.",
        suggests_shrink=True,
    )


def _zero_part(design: Design, solution: Solution, unidentified: list[Name]) -> Iterator[Diagnosis]:
    names = [name for name in unidentified if name[0] == "zero"]
    p = solution.terms.p
    if design.z is None:
        return
    if p.max() < NEGLIGIBLE:
        cause = (
            "Every storm has claims"
            if design.totals.all()
            else "Chance alone explains the storms without claims"
        )
        message = (
            f"{cause}, so the model's part for {EXCESS_ZEROS.phrase} is not needed, and its "
            "coefficients mean nothing. The rest of the fit is that of the simpler model without "
            "it (--zero none)."
        )
        yield Finding("zero_boundary", message, "note", remedies=(Remedy.NO_ZERO,)), names
    elif names:
        slopes = [name for name in names if name[1] != "Intercept"] or names
        message = (
            f"The part for {EXCESS_ZEROS.phrase} separates the storms along {_listed(slopes)}: "
            f"it gives {np.sum(p > 1 - NEGLIGIBLE)} of {len(p)} no chance of a claim, and is sure "
            f"that {np.sum(p < NEGLIGIBLE)} can bring claims. These coefficients ran off, "
            "have no interval, and make forecasts overconfident. Use shrinkage (--shrink), merge "
            "rare categories, or give that part fewer terms."
        )
        yield Finding("zero_separation", message, suggests_shrink=True), names


def _slopes(unidentified: list[Name]) -> Iterator[Diagnosis]:
    if names := [name for name in unidentified if name[0] == "intensity"]:
        message = (
            f"The intensity coefficient of {_listed(names)} ran off: the likelihood keeps rising "
            "or stays flat as it grows, so its size means nothing and it has no interval. Likely "
            "a category has no claims, or the counts are too coarse to show its effect. Merge it "
            "with another category, or use shrinkage (--shrink)."
        )
        along = [GAMMA] if GAMMA in unidentified else []
        yield Finding("runaway_term", message, suggests_shrink=True), names + along


def _zero_dispersions(parameters: Parameters, unidentified: list[Name]) -> Iterator[Diagnosis]:
    if PSI in unidentified and parameters[PSI] < 0:
        message = (
            "Storm totals vary no more than Poisson counts would, so psi is at its boundary, 0, "
            "and has no standard error. The fit is the Poisson one. With few storms, expect its "
            "ranges to be too narrow."
        )
        yield Finding("psi_boundary", message, "note"), [PSI]
    if PHI in unidentified and parameters[PHI] < 0:
        message = (
            "Claims bunch no more than the paper's model expects, so phi is at its boundary, 0, "
            "and has no standard error. The fit equals the one without hotspots."
        )
        yield Finding("phi_boundary", message, "note"), [PHI]


def _clustering(
    design: Design, parameters: Parameters, unidentified: list[Name]
) -> Iterator[Diagnosis]:
    if KAPPA not in unidentified:
        return
    if not np.any((design.totals > 1) & (np.diff(design.storm_starts) > 1)):
        message = (
            "No storm has both several regions and several claims, so kappa cannot be estimated "
            "and the fit assumes no clustering. Use a finer level, or the unclustered model."
        )
    elif parameters[KAPPA] > 0:
        message = (
            "Claims bunch no more than the paper's model expects, so kappa is at its boundary, "
            "infinity, and has no standard error. The fit equals the unclustered one: use that."
        )
    else:
        message = (
            "In every storm all claims fell in one region, so kappa is at its boundary, 0, and "
            "has no standard error. Check that claims were not all booked to one address."
        )
    yield Finding("kappa_boundary", message, "note"), [KAPPA]


def _weak_terms(parameters: Parameters, units: Floats) -> Iterator[Diagnosis]:
    weak = [
        name
        for name, error in zip(parameters.names, parameters.errors * units, strict=True)
        if error > WEAK and name[0] != "process" and name != ("zero", "Intercept")
    ]
    if weak:
        message = (
            f"The data say almost nothing about {_listed(weak)}: the estimate may be far out and "
            "its interval is only a rough guide. Likely too few storms or claims bear on it, or "
            "it moves with another term. Use shrinkage (--shrink), or remove it."
        )
        yield Finding("weak_term", message, suggests_shrink=True), []


def _gamma_range(parameters: Parameters, unidentified: list[Name]) -> Iterator[Diagnosis]:
    if abs(parameters[GAMMA]) > 700:
        message = (
            f"gamma is exp({parameters[GAMMA]:.6g}), too far from 1 to print, because it is the "
            "rate where every term is 0. Forecasts are not affected. To read it, subtract a "
            "typical value from columns such as a year."
        )
        yield Finding("gamma_range", message, "note"), [] if GAMMA in unidentified else [GAMMA]


def _listed(names: list[Name]) -> str:
    return in_quotes((term for _, term in names), 20)
