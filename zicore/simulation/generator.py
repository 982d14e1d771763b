"""The paper's simulated storms on the unit square (its Algorithm A1), and their designs."""

from dataclasses import astuple, dataclass, fields
from itertools import pairwise
from typing import Literal

import numpy as np
from numba.extending import register_jitable
from scipy.special import expit

from zicore.arrays import Floats, Ints, offsets
from zicore.compiled import compiled
from zicore.errors import InputError
from zicore.model.design import Covariates, Design

QUADRATURE = 50  # tiles along a side
PEAK = 10.0  # the largest value of x1, at the storm's centre
MAX_CANDIDATES = 30_000_000

Grid = int | Literal["points"]
"""b for b × b regions, or "points" for ungrouped claim locations."""


@dataclass(frozen=True)
class Truth:
    """The parameters that storms are drawn from. The defaults are the paper's."""

    eta0: float = -1.4
    eta1: float = 1.0
    beta1: float = 0.5
    beta2: float = -1.0
    gamma: float = 3.0
    psi: float = 2.0

    def __post_init__(self) -> None:
        if not (np.isfinite(astuple(self)).all() and self.gamma > 0 and self.psi > 0):
            raise InputError("The true values must be finite, with gamma and psi above 0.")


NAMES = tuple(field.name for field in fields(Truth))


@dataclass(frozen=True, eq=False)
class Storms:
    """Simulated storms, and each claim's storm and place."""

    centres: Floats  # (storms, 2)
    x2: Floats
    z: Floats
    claim_storms: Ints
    claim_places: Floats  # (claims, 2)

    @property
    def totals(self) -> Ints:
        """Claims in each storm."""
        return np.bincount(self.claim_storms, minlength=len(self.z))

    def counts(self, b: int) -> Ints:
        """Claims in each of b × b regions, as (storms, column, row)."""
        column, row = (self.claim_places * b).astype(int).T
        cell = (self.claim_storms * b + column) * b + row
        return np.bincount(cell, minlength=len(self.z) * b * b).reshape(-1, b, b)


@register_jitable(error_model="numpy")
def _closeness(east: Floats, north: Floats) -> Floats:
    return 1 / (np.sqrt(east * east + north * north) + 1 / PEAK)


def closeness(places: Floats, centres: Floats) -> Floats:
    """x1 = 1 / (distance to the storm's centre + 0.1)."""
    return _closeness(*(places - centres).T)


@compiled(error_model="numpy")
def _closeness_on_tiles(east: Floats, north: Floats, centres: Floats) -> Floats:
    x1 = np.empty((len(centres), len(east)))
    for i in range(len(centres)):
        across, up = centres[i, 0], centres[i, 1]
        for j in range(len(east)):
            x1[i, j] = _closeness(east[j] - across, north[j] - up)
    return x1


def simulate(truth: Truth, storms: int, rng: np.random.Generator) -> Storms:
    """Draw storms, and their claims by thinning.

    Covariates are drawn for every storm, where the paper's algorithm skips the excess zeros: the
    fit needs them all, since it does not know which zeros are which.
    """
    effect = rng.gamma(1 / truth.psi, truth.psi, storms)
    z = rng.normal(size=storms)
    live = rng.random(storms) > expit(truth.eta0 + truth.eta1 * z)
    centres, x2 = rng.random((storms, 2)), rng.random(storms)

    farthest_corner = np.round(1 - centres)
    top = np.maximum(truth.beta1 * PEAK, truth.beta1 * closeness(farthest_corner, centres))
    with np.errstate(over="ignore", invalid="ignore"):
        ceiling = live * effect * truth.gamma * np.exp(top + truth.beta2 * x2)
    if not ceiling.sum() < MAX_CANDIDATES:
        raise InputError(
            f"These true values need more than {MAX_CANDIDATES:,} candidate claims. "
            "Lower beta1, gamma or the number of storms."
        )
    storm = np.repeat(np.arange(storms), rng.poisson(ceiling))
    places = rng.random((len(storm), 2))
    chance = np.exp(truth.beta1 * closeness(places, centres.take(storm, axis=0)) - top[storm])
    kept = rng.random(len(storm)) <= chance
    return Storms(centres, x2, z, storm[kept], places[kept])


def design(storms: Storms, grid: Grid) -> Design:
    """The arrays to fit, with 50 × 50 midpoint quadrature.

    Where b does not divide 50, a tile that straddles a border is shared between its regions by
    area, so that each region's weights add up to its own area.
    """
    b, m = 1 if grid == "points" else grid, len(storms.z)
    east, north, w, sizes = _quadrature(b)
    x1 = _closeness_on_tiles(east, north, storms.centres)
    claim_sums = None
    if grid == "points":
        at_claims = closeness(storms.claim_places, storms.centres[storms.claim_storms])
        claim_sums = np.bincount(storms.claim_storms, at_claims, m).astype(float)[:, None]

    def one(name: str, values: Floats) -> Covariates:
        return Covariates((name,), values.reshape(1, -1), np.zeros(1, bool))

    return Design(
        x=one("beta1", x1),
        w=np.tile(w, m),
        starts=offsets(np.tile(sizes, m)),
        storm_starts=np.arange(m + 1) * b * b,
        counts=storms.counts(b).ravel(),
        c=one("beta2", storms.x2),
        z=one("eta1", storms.z),
        claim_sums=claim_sums,
    )


def _quadrature(b: int) -> tuple[Floats, Floats, Floats, Ints]:
    """The points and weights of one storm, region after region, and how many each region has."""
    edges = np.arange(QUADRATURE + 1) * b  # in units of 1 / (50 b), so that borders are exact
    middles = (np.arange(QUADRATURE) + 0.5) / QUADRATURE
    strips = []
    for low, high in pairwise(np.arange(b + 1) * QUADRATURE):
        widths = np.diff(np.clip(edges, low, high)) / (QUADRATURE * b)
        strips.append((middles[widths > 0], widths[widths > 0]))
    regions = [
        (np.repeat(east, len(north)), np.tile(north, len(east)), np.outer(wide, tall).ravel())
        for east, wide in strips
        for north, tall in strips
    ]
    east, north, w = (np.concatenate(part) for part in zip(*regions, strict=True))
    return east, north, w, np.array([len(region[2]) for region in regions])
