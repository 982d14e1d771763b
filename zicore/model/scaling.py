"""Centring and scaling inside the solver, and the checks on columns that come before a fit.

A 0/1 column keeps its unit and any other is taken per two standard deviations over homes. On that
scale the shrinkage prior is a standard normal for every slope.
"""

from dataclasses import dataclass

import numpy as np

from zicore.arrays import Floats, owners, run_sums
from zicore.errors import InputError
from zicore.labels import in_quotes
from zicore.model.design import Covariates, Design

DEPENDENT = 1e-11  # the share of a column's variance that the columns before it leave unexplained


class RedundantColumns(InputError):
    """Columns of one part that the intercept, or the columns `others`, already stand for."""

    def __init__(self, part: str, names: tuple[str, ...], others: tuple[str, ...] = ()) -> None:
        if others:
            fault = (
                f"is a linear combination of {in_quotes(others)} in the storms being fitted, so "
                "their effects cannot be told apart. Remove one of them."
            )
        else:
            fault = (
                f"{'has' if len(names) == 1 else 'have'} the same value throughout the storms "
                "being fitted, so no effect can be estimated. Remove it from the formula, or fit "
                "storms in which it varies."
            )
        super().__init__(f"In the {part} formula, {in_quotes(names)} {fault}")
        self.part, self.names, self.others = part, names, others

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.part, self.names, self.others)


@dataclass(frozen=True)
class Standardisation:
    """The solver sees (column - centre) / unit."""

    centre: Floats
    unit: Floats

    def standardise(self, rows: Floats) -> Floats:
        """Rows (n, columns) on the solver's scale."""
        return (rows - self.centre) / self.unit


@dataclass(frozen=True)
class Scaling:
    """The scales of a design's three sets of columns, and the plain mean of x in each run."""

    x: Standardisation
    c: Standardisation
    z: Standardisation | None
    run_means: Floats


def scale_design(design: Design) -> Scaling:
    """Measure the columns in one pass. Refuses any that are constant or linearly dependent."""
    x, c, runs = design.x, design.c, design.runs
    d = len(x.names)
    plain = design.moments(np.zeros(d), np.zeros(d), np.ones(d), over_homes=True)
    homes = np.diff(runs.starts) if design.homes is None else run_sums(design.homes, runs.starts)
    shares = homes / homes.sum()
    centre, covariance = _mean_and_covariance(
        np.hstack([plain.mean, c.values.T[owners(runs.storm_starts)]]), shares
    )
    covariance[:d, :d] += np.einsum("g,gkl->kl", shares, plain.covariance)
    _check_columns("intensity", x.names + c.names, centre, covariance)
    unit = _units(np.concatenate([x.indicator, c.indicator]), covariance)
    return Scaling(
        x=Standardisation(centre[:d], unit[:d]),
        c=Standardisation(centre[d:], unit[d:]),
        z=None if design.z is None else _scale_zero_part(design.z),
        run_means=plain.mean,
    )


def _scale_zero_part(z: Covariates) -> Standardisation:
    storms = z.values.shape[1]
    centre, covariance = _mean_and_covariance(z.values.T, np.full(storms, 1 / storms))
    _check_columns("zero", z.names, centre, covariance)
    return Standardisation(centre, _units(z.indicator, covariance))


def _mean_and_covariance(rows: Floats, shares: Floats) -> tuple[Floats, Floats]:
    centre = rows[0] + np.einsum("g,gk->k", shares, rows - rows[0])
    about = rows - centre
    return centre, np.einsum("gk,gl->kl", about * shares[:, None], about)


def _units(indicator: np.ndarray, covariance: Floats) -> Floats:
    return np.where(indicator, 1.0, 2 * np.sqrt(np.diag(covariance)))


def _check_columns(part: str, names: tuple[str, ...], centre: Floats, covariance: Floats) -> None:
    sd = np.sqrt(np.maximum(np.diag(covariance), 0))
    if constant := tuple(np.array(names, dtype=object)[sd <= 1e-12 * np.abs(centre)]):
        raise RedundantColumns(part, constant)
    correlation = covariance / np.outer(sd, sd)
    for k in range(1, len(names)):
        loadings = np.linalg.solve(correlation[:k, :k], correlation[:k, k])
        if 1 - loadings @ correlation[:k, k] < DEPENDENT:
            others = tuple(names[j] for j in np.flatnonzero(np.abs(loadings) > 1e-5))
            raise RedundantColumns(part, (names[k],), others)
