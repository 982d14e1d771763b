"""Estimates on the user's scale, with their covariance from the observed information."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from zicore.arrays import Bools, Floats, Ints
from zicore.model.bunching import PHI, Name
from zicore.model.likelihood import PLACE_SD, Likelihood, PlaceEffects, StormTerms

if TYPE_CHECKING:
    from zicore.model.counts import CountLaw

FLAT = 1e-7  # curvature, on the solver's scale, below which the data say nothing along an axis
FEW_STORMS = 10  # as an effective number, by their shares of a robust variance

GAMMA, PSI = ("process", "gamma"), ("process", "psi")


@dataclass(frozen=True, eq=False)
class Parameters:
    """Estimates on the user's scale, except that γ, ψ, κ and φ are held as their logs.

    Along a direction in which the likelihood is flat, `covariance` holds the estimate fixed, and
    the parameters that move along it are not `identified`: they have no standard error.
    """

    names: tuple[Name, ...]
    values: Floats
    covariance: Floats
    identified: Bools
    places: PlaceEffects | None = None

    def __getitem__(self, name: Name) -> float:
        return float(self.values[self.names.index(name)])

    def natural(self) -> tuple[Floats, Floats]:
        """Estimates and standard errors, with γ, ψ, κ and φ on their natural scale."""
        logged = np.array([part == "process" for part, _ in self.names])
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.where(logged, np.exp(self.values * logged), self.values)
            return values, self.errors * np.where(logged, values, 1)

    @property
    def errors(self) -> Floats:
        """Standard errors of `values`, NaN where a parameter is not identified."""
        return np.where(self.identified, np.sqrt(np.abs(np.diag(self.covariance))), np.nan)

    @property
    def dispersions(self) -> dict[str, float]:
        """ψ and any κ or φ, on their natural scale, under their names in a `CountLaw`."""
        pairs = zip(self.names, self.natural()[0].tolist(), strict=True)
        return {name[1]: value for name, value in pairs if name[0] == "process" and name != GAMMA}

    def count_law(self, p: Floats, mu: Floats, starts: Ints) -> "CountLaw":
        """This model's law for storms with these chances of an excess zero, and these means."""
        from zicore.model import counts, hotspot_counts  # they need SciPy, which a fit does not

        family = hotspot_counts.HotspotLaw if PHI in self.names else counts.CountLaw
        return family(p, mu, starts, **self.dispersions)


def infer(likelihood: Likelihood, terms: StormTerms, prior: Floats, *, robust: bool) -> Parameters:
    """Invert the observed information, with the prior's if there is one.

    `robust` gives the sandwich by storm, with the usual factor S / (S - 1). A prior is evidence
    too, so its precision joins the storms' scores in the middle of the sandwich.
    """
    curvatures, axes = np.linalg.eigh(np.diag(prior) - terms.hessian)
    firm = curvatures > max(FLAT, 1e-13 * curvatures[-1])
    to_user = _to_user_scale(likelihood)
    loadings = to_user @ axes
    covariance = (loadings[:, firm] / curvatures[firm]) @ loadings[:, firm].T
    identified = np.sum(loadings[:, ~firm] ** 2, axis=1) <= 1e-8 * np.diag(covariance)
    places, through_places = likelihood.place_effects()
    if places is not None:
        by_user = np.ascontiguousarray(np.linalg.solve(to_user.T, places.loadings.T).T, float)
        by_solver, places = places.loadings, replace(places, loadings=by_user)
        freedom = np.sum(1 - (places.errors(covariance) / PLACE_SD) ** 2)
        places = replace(places, freedom=float(freedom))
    if robust:
        storms = len(terms.scores)
        evidence = [
            (terms.scores + through_places) * np.sqrt(storms / (storms - 1)),
            np.diag(np.sqrt(prior)),
            *([] if places is None else [by_solver / PLACE_SD]),
        ]
        influence = (np.vstack(evidence) @ axes[:, firm] / curvatures[firm]) @ loadings[:, firm].T
        sandwich = influence.T @ influence
        if prior.any():
            sandwich = _at_least(sandwich, covariance, influence[:storms])
        covariance = sandwich
    return Parameters(_names(likelihood), to_user @ terms.theta, covariance, identified, places)


def _at_least(sandwich: Floats, plain: Floats, influence: Floats) -> Floats:
    """Raise a variance to the model's own where few storms carry it: it is then often too small."""
    squares = (influence / np.maximum(np.abs(influence).max(axis=0), 1e-300)) ** 2
    few = squares.sum(axis=0) ** 2 < FEW_STORMS * (squares**2).sum(axis=0)
    ratio = np.diag(plain) / np.maximum(np.diag(sandwich), 1e-300)
    scale = np.sqrt(np.where(few, np.maximum(ratio, 1), 1))
    return sandwich * np.outer(scale, scale)


def solver_units(likelihood: Likelihood) -> Floats:
    """For each slope, the change in its column that the solver takes as 1."""
    return 1 / np.diag(_to_user_scale(likelihood))


def on_solver_scale(likelihood: Likelihood, parameters: Parameters) -> Floats | None:
    """θ for the estimates of another fit, or None if that has other parameters."""
    if parameters.names != _names(likelihood):
        return None
    return np.linalg.solve(_to_user_scale(likelihood), parameters.values).astype(float)


def _to_user_scale(likelihood: Likelihood) -> Floats:
    at, scaling = likelihood.layout, likelihood.scaling
    matrix = np.eye(at.size)
    for intercept, stop, scale in (
        (at.eta.start, at.eta.stop, scaling.z),
        (at.alpha.start, at.alpha.stop, scaling.c),
        (at.alpha.start, at.beta.stop, scaling.x),
    ):
        if scale is not None:
            slopes = np.arange(stop - len(scale.unit), stop)
            matrix[slopes, slopes] = 1 / scale.unit
            matrix[intercept, slopes] = -scale.centre / scale.unit
    return matrix


def _names(likelihood: Likelihood) -> tuple[Name, ...]:
    design = likelihood.design
    zero = () if design.z is None else ("Intercept", *design.z.names)
    return (
        *(("zero", term) for term in zero),
        GAMMA,
        *(("intensity", term) for term in design.c.names + design.x.names),
        PSI,
        *likelihood.bunching.parameters,
    )
