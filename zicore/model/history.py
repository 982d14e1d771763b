"""Places' history: a factor exp(a) on each place's rate, with a normal prior on a.

For any θ the factors are taken at their posterior mode, so the search sees θ alone. The Hessian
that it sees is the Schur complement, and so θ's errors allow for not knowing the factors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from zicore.arrays import Floats, Ints, run_sums
from zicore.compiled import compiled
from zicore.model.bunching import Even
from zicore.model.design import Design
from zicore.model.kernel import Moments
from zicore.model.likelihood import (
    PLACE_SD,
    Gradients,
    Likelihood,
    LocalTerms,
    PlaceEffects,
    StormTerms,
)
from zicore.model.newton import Evaluation
from zicore.model.pooling import weighted_sums
from zicore.model.scaling import Scaling

PRECISION = PLACE_SD**-2
SETTLED = 1e-8  # g'H⁻¹g in the factors: the last Newton step then needs no evaluation
LONGEST_STEP = 1.5  # in any a
MAX_STEPS = 60


@dataclass(frozen=True, eq=False)
class Mode:
    """The factors' logs at their mode for one θ, and the posterior about them."""

    a: Floats
    value: float  # with the prior, after `step`
    step: Floats  # the Newton step that is left
    root: tuple[Floats, bool]  # the Cholesky factor of the posterior precision
    local: LocalTerms


class LikelihoodWithHistory(Likelihood):
    """The log-likelihood plus the factors' log prior, at the factors' mode."""

    def __init__(self, design: Design, scaling: Scaling, bunching: Even) -> None:
        super().__init__(design, scaling, bunching)
        assert design.runs.places is not None
        self.place, size = design.runs.places, self.layout.size
        self.n_places = int(self.place.max()) + 1
        # The last θ with its mode and da/dθ, which give the next search for a mode its start.
        self._last = np.zeros(size), np.zeros(self.n_places), np.zeros((self.n_places, size))
        self._mode: Mode | None = None

    def at(self, theta: Floats, sums: Moments, excess: Floats | None = None) -> Evaluation:
        """See `Likelihood.at`."""
        if (mode := self._find_mode(theta, sums.log_sum, excess)) is None:
            return Evaluation.out_of_range(theta)
        gradients = self.gradients(sums, mode.local)
        terms = self.chain(theta, sums, mode.local, gradients)
        if not isinstance(terms, StormTerms):
            return terms
        mixed = self._mixed_hessian(mode.local, gradients)
        loadings = cho_solve(mode.root, mixed, check_finite=False)
        a = mode.a + mode.step
        self._last, self._mode = (theta, a, loadings), mode
        return replace(
            terms,
            value=mode.value,
            gradient=terms.gradient + mode.step @ mixed,
            hessian=terms.hessian + mixed.T @ loadings,
            loglik=mode.value + PRECISION * float(a @ a) / 2,
        )

    def place_effects(self) -> tuple[PlaceEffects | None, Floats | float]:
        """See `Likelihood.place_effects`."""
        assert self._mode is not None
        _, a, loadings = self._last
        variances = np.diag(cho_solve(self._mode.root, np.eye(len(a)))).copy()
        gradient, starts = self.run_gradient(self._mode.local), self.design.runs.storm_starts
        scores = weighted_sums(loadings[self.place], gradient, starts)
        return PlaceEffects(a, variances, loadings), scores

    def _find_mode(self, theta: Floats, log_sum: Floats, excess: Floats | None) -> Mode | None:
        """Newton's method, with halved steps where one falls."""
        before, a, loadings = self._last
        step, best = np.clip(loadings @ (theta - before), -LONGEST_STEP, LONGEST_STEP), -np.inf
        for _ in range(MAX_STEPS):
            tried = a + step
            local = self.local(theta, log_sum + tried[self.place], excess)
            if local is None and best == -np.inf:
                return None
            value = -np.inf if local is None else local.value - PRECISION * float(tried @ tried) / 2
            if local is None or value < best - 1e-11 * (100 + abs(best)) - 1e-14 * self._magnitude:
                step = step / 2
                continue
            a, best = tried, value
            gradient = np.bincount(self.place, self.run_gradient(local), len(a)) - PRECISION * a
            root = _cholesky(self._precision(local))
            step = cho_solve(root, gradient, check_finite=False)
            if (decrement := float(step @ gradient)) < SETTLED:
                return Mode(a, value + decrement / 2, step, root, local)
            step *= min(1, LONGEST_STEP / np.abs(step).max())
        return None

    def _precision(self, local: LocalTerms) -> Floats:
        """Minus the Hessian in a, with the prior. A factor moves u, and log s_j = log μ_j - u."""
        live, starts = local.live, self.claims.starts
        row_sums = live.share_hessian_times(np.ones((len(self.claimed), 1)), starts)[:, 0]
        with_total = live.mixed_hessian[:, 0] - row_sums
        of_total = local.hessian[:, 0, 0] - local.gradient[:, 0]
        of_total += run_sums(live.share_gradient - live.mixed_hessian[:, 0] - with_total, starts)
        diagonal = local.through_total.copy()
        diagonal[self.claimed] += live.share_curvature
        precision = np.diag(PRECISION - np.bincount(self.place, diagonal, self.n_places))
        _subtract_storms(
            precision,
            *(self.place, local.share, self.design.runs.storm_starts, of_total),
            *(self.place[self.claimed], with_total, live.coupling, starts),
        )
        return precision

    def _mixed_hessian(self, local: LocalTerms, by: Gradients) -> Floats:
        """The second derivatives in a and θ, as (places, parameters)."""
        beta, live, starts = self.layout.beta, local.live, self.claims.starts
        by_beta, storm = by.log_share[self.claimed], self.run_storm[self.claimed]
        of_share = sum(live.mixed_hessian[:, [i]] * by.storm[storm, i] for i in range(3))
        of_share[:, beta] += live.share_hessian_times(by_beta, starts)
        of_u = np.einsum("si,sik->sk", local.hessian[:, 0], by.storm) - run_sums(of_share, starts)
        of_u[:, beta] += weighted_sums(by_beta, live.mixed_hessian[:, 0].copy(), starts)
        mixed = np.zeros((self.n_places, self.layout.size))
        runs, ones = np.arange(len(self.place)), np.ones(len(storm))
        _add_rows(mixed, self.place[self.claimed], ones, of_share, runs[: len(storm)])
        _add_rows(mixed, self.place, local.share, of_u, self.run_storm)
        of_beta = np.zeros((self.n_places, by_beta.shape[1]))
        _add_rows(of_beta, self.place, local.through_total, by.log_share, runs)
        mixed[:, beta] += of_beta
        return mixed


def _cholesky(precision: Floats) -> tuple[Floats, bool]:
    """Far from the mode the posterior may not be concave, and the step is then damped."""
    damping = PRECISION
    while True:
        try:
            return cho_factor(precision.T, check_finite=False)
        except LinAlgError:
            precision[np.diag_indices_from(precision)] += damping
            damping *= 4


@compiled()
def _add_rows(out: Floats, to: Ints, weights: Floats, rows: Floats, source: Ints) -> None:
    """out[to[j]] += weights[j] · rows[source[j]], for each j."""
    for j in range(len(to)):
        for k in range(out.shape[1]):
            out[to[j], k] += weights[j] * rows[source[j], k]


@compiled(fastmath={"reassoc", "contract"})
def _subtract_storms(
    precision: Floats,
    place: Ints,
    share: Floats,
    starts: Ints,
    of_total: Floats,
    claimed_place: Ints,
    with_total: Floats,
    coupling: Floats,
    claimed_starts: Ints,
) -> None:
    """Take off of_total·ss' + sw' + ws' + BB' for each storm, with s, w and B summed by place."""
    size, rank = len(precision), coupling.shape[1]
    slot, places = np.full(size, -1), np.empty(size, np.int64)
    s, w, b = np.empty(size), np.empty(size), np.empty((size, rank))
    for i in range(len(starts) - 1):
        used = 0
        for j in range(claimed_starts[i], claimed_starts[i + 1]):
            if slot[claimed_place[j]] < 0:
                slot[claimed_place[j]], places[used] = used, claimed_place[j]
                s[used], w[used], b[used] = 0.0, 0.0, 0.0
                used += 1
            at = slot[claimed_place[j]]
            w[at] += with_total[j]
            for q in range(rank):
                b[at, q] += coupling[j, q]
        with_claims = used
        for j in range(starts[i], starts[i + 1]):
            if slot[place[j]] < 0:
                slot[place[j]], places[used], s[used], w[used] = used, place[j], 0.0, 0.0
                used += 1
            s[slot[place[j]]] += share[j]
        for k in range(used):
            row, scaled = precision[places[k]], of_total[i] * s[k] + w[k]
            for m in range(used):
                row[places[m]] -= scaled * s[m] + s[k] * w[m]
            for m in range(with_claims if k < with_claims else 0):
                total = 0.0
                for q in range(rank):
                    total += b[k, q] * b[m, q]
                row[places[m]] -= total
            slot[places[k]] = -1
