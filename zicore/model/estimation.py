"""From a design to an estimate: the checks, the search, the errors and the findings."""

import time
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np

from zicore.arrays import Floats
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.model import em
from zicore.model.bunching import Even, Name, bunching_of
from zicore.model.design import Design
from zicore.model.diagnosis import diagnose, overdispersion
from zicore.model.inference import Parameters, infer, on_solver_scale
from zicore.model.likelihood import Layout, Likelihood
from zicore.model.scaling import scale_design
from zicore.model.start import starting_values
from zicore.threads import SERIAL_ALGEBRA

ZERO_INTERCEPT_SD = 10.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A fitted model, apart from the storm set and formulas that it came from.

    `trace` is the objective at the start and after each iteration: the log-likelihood, plus the
    log priors of any shrinkage and history.
    `reasons` gives a finding's code for each missing standard error.
    """

    parameters: Parameters
    loglik: float
    deviance: float | None
    converged: bool
    trace: tuple[float, ...]
    passes: int
    seconds: float
    n_storms: int
    n_claims: int
    findings: tuple[Finding, ...]
    reasons: dict[Name, str]

    @property
    def iterations(self) -> int:
        """How many iterations the search took."""
        return len(self.trace) - 1


def estimate(
    design: Design,
    *,
    clustered: bool = False,
    hotspots: bool = False,
    shrink: bool = False,
    plain_em: bool = False,
    robust: bool = False,
    max_iterations: int = em.MAX_ITERATIONS,
    on_step: em.OnStep | None = None,
    start: Parameters | None = None,
) -> Estimate:
    """Fit a design from the paper's starting values, or from a `start` with the same parameters."""
    began = time.perf_counter()
    bunching = bunching_of(clustered=clustered, hotspots=hotspots)
    _check_size(design, bunching, robust=robust)
    likelihood = likelihood_of(design, bunching)
    prior = _prior_precision(likelihood.layout) if shrink else np.zeros(likelihood.layout.size)
    with nullcontext() if design.places is None else SERIAL_ALGEBRA:
        near = None if start is None else on_solver_scale(likelihood, start)
        theta = starting_values(likelihood) if near is None else near
        maximise = em.plain_em if plain_em else partial(em.fast_em, is_near=near is not None)
        search = em.Search(likelihood, theta, prior, on_step)
        solution = maximise(search, max_iterations)
        terms = solution.terms
        parameters = infer(likelihood, terms, prior, robust=robust)
    findings, reasons = diagnose(likelihood, solution, parameters, max_iterations)
    deviance = None
    if not bunching.parameters and design.claim_sums is None:
        deviance = 2 * (likelihood.saturated(terms.theta) - terms.loglik)
        if solution.converged:
            sums = search.sums_near(terms.theta)
            findings += overdispersion(likelihood, sums, parameters, robust)
    return Estimate(
        parameters=parameters,
        loglik=terms.loglik,
        deviance=deviance,
        converged=solution.converged,
        trace=solution.trace,
        passes=likelihood.passes,
        seconds=time.perf_counter() - began,
        n_storms=len(design.totals),
        n_claims=int(design.totals.sum()),
        findings=findings,
        reasons=reasons,
    )


def likelihood_of(design: Design, bunching: Even) -> Likelihood:
    """The likelihood, with places' factors if the design has places."""
    if design.places is None:
        return Likelihood(design, scale_design(design), bunching)
    from zicore.model.history import LikelihoodWithHistory  # it needs SciPy's linear algebra

    return LikelihoodWithHistory(design, scale_design(design), bunching)


def _prior_precision(at: Layout) -> Floats:
    """Shrinkage: a standard normal for each slope, a wide one for the centred zero intercept."""
    precision = np.zeros(at.size)
    precision[: at.beta.stop] = 1.0
    precision[at.eta][:1] = ZERO_INTERCEPT_SD**-2
    precision[at.alpha.start] = 0.0
    return precision


def _check_size(design: Design, bunching: Even, *, robust: bool) -> None:
    storms, size = len(design.totals), Layout.of(design, bunching).size
    if not design.counts.any():
        raise InputError(
            f"No storm has claims among the {storms:,} being fitted, so there is nothing to learn "
            "from. Check the claims table, or fit other storms."
        )
    granular = design.claim_sums is not None
    outcomes = storms + design.totals.sum() if granular else len(design.counts)
    if outcomes < size:
        raise InputError(
            f"There are fewer storm-regions ({outcomes}) than parameters ({size}). Use fewer "
            "terms, a finer level or more storms."
        )
    if robust and storms < 2:
        raise InputError("Errors clustered by storm need at least two storms. Leave out --robust.")
