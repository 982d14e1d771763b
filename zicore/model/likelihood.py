"""The log-likelihood (the paper's equations 3 to 7), with exact derivatives.

For one storm, μ_j is region j's integral, M their sum, s_j = μ_j / M, and N the total of the
counts n_j. In the paper's model the likelihood factors: N is zero-inflated negative binomial
(p, M, 1/ψ), and given N the counts are multinomial (s). `bunching` has that law and its variants,
as functions of log M and each log s_j. Here they get their excess zeros, and the chain rule to θ.
k stands for log κ or log φ. There are S storms, G runs of points, and C regions with claims.
"""

from dataclasses import dataclass, replace

import numpy as np

from zicore.arrays import Floats, owners, run_sums
from zicore.model.bunching import ClaimedRegions, Even, LiveTerms
from zicore.model.design import Design
from zicore.model.elementary import expit, negative_binomial, sum_of_log_factorials
from zicore.model.kernel import Moments
from zicore.model.newton import Evaluation
from zicore.model.pooling import gram, pool, pool_gradients, weighted_sums
from zicore.model.scaling import Scaling

PLACE_SD = 0.5  # of the normal prior on the log of a place's factor
LOG_LIMIT = 60.0  # log ψ, log κ and log φ stay within this, far beyond where they stop mattering


@dataclass(frozen=True, eq=False)
class PlaceEffects:
    """The log of each place's factor at the posterior mode."""

    values: Floats
    variances: Floats  # if the parameters were known
    loadings: Floats  # the derivatives of `values` in the parameters: (places, parameters)
    freedom: float = 0.0  # their effective number of parameters

    def errors(self, covariance: Floats) -> Floats:
        """Standard errors of `values`, given the parameters' covariance."""
        return np.sqrt(self.variances + np.sum(self.loadings @ covariance * self.loadings, axis=1))


@dataclass(frozen=True)
class Layout:
    """Where each parameter is in θ. A part that the model lacks has an empty slice."""

    eta: slice  # zero part: intercept, slopes
    alpha: slice  # log γ, then the slopes of storm-level columns
    beta: slice  # slopes of point-level columns
    psi: int  # log ψ
    bunching: slice  # log κ or log φ

    @property
    def size(self) -> int:
        """The number of parameters."""
        return self.bunching.stop

    @classmethod
    def of(cls, design: Design, bunching: Even) -> "Layout":
        """The layout for this design."""
        a = 0 if design.z is None else 1 + len(design.z.names)
        b = a + 1 + len(design.c.names)
        c = b + len(design.x.names)
        last = slice(c + 1, c + 1 + len(bunching.parameters))
        return cls(slice(0, a), slice(a, b), slice(b, c), c, last)


@dataclass(frozen=True, eq=False)
class LocalTerms:
    """The log-likelihood, with derivatives in each storm's (log M, log ψ, k, logit of p)."""

    value: float
    gradient: Floats  # (S, 4)
    hessian: Floats  # (S, 4, 4)
    live: LiveTerms  # for the derivatives in log s_j, which zero inflation does not touch
    share: Floats  # s_j (G,)
    through_total: Floats  # the derivative in each log μ_j that comes by way of log M (G,)
    p: Floats
    posterior: Floats


@dataclass(frozen=True, eq=False)
class StormTerms(Evaluation):
    """An evaluation, with each storm's part in it."""

    scores: Floats  # each storm's gradient (S, parameters)
    p: Floats  # the chance of an excess zero
    posterior: Floats  # the same, given the storm's claims: the E-step, equation 8
    loglik: float  # `value`, without any prior


@dataclass(frozen=True, eq=False)
class Gradients:
    """The gradients in θ of the coordinates of `LocalTerms`."""

    storm: Floats  # of (log M, log ψ, k, logit of p): (S, 4, parameters)
    log_share: Floats  # of each run's log s_j, in β: (G, columns of x)


class Likelihood:
    """The log-likelihood of a design, as a function of θ on the solver's scale."""

    def __init__(self, design: Design, scaling: Scaling, bunching: Even) -> None:
        self.design, self.scaling, self.bunching = design, scaling, bunching
        self.layout = Layout.of(design, bunching)
        self.passes = 1  # the scaling took one
        self.storm_rows = _with_intercept(scaling.c.standardise(design.c.values.T))
        self.zero_rows = np.empty((len(design.totals), 0))
        if design.z is not None and scaling.z is not None:
            self.zero_rows = _with_intercept(scaling.z.standardise(design.z.values.T))
        runs = design.runs
        self.run_storm = owners(runs.storm_starts)
        self.claimed = np.flatnonzero(runs.counts)
        starts = np.searchsorted(self.claimed, runs.storm_starts)
        totals = design.totals.astype(np.int64)
        self.claims = ClaimedRegions(runs.counts[self.claimed], starts, totals)
        self._claim_sums = None
        self._constant = -sum_of_log_factorials(self.claims.n)
        self._magnitude = -self._constant
        if design.claim_sums is not None:
            centred = design.claim_sums - np.outer(design.totals, scaling.x.centre)
            self._claim_sums, self._constant = centred / scaling.x.unit, 0.0

    def moments(self, theta: Floats) -> Moments:
        """One pass over the points, at θ's β."""
        self.passes += 1
        scale = self.scaling.x
        return self.design.moments(theta[self.layout.beta], scale.centre, scale.unit)

    def at(self, theta: Floats, sums: Moments, excess: Floats | None = None) -> Evaluation:
        """The observed log-likelihood (5), or given `excess` for π, the complete-data one (6)."""
        if (local := self.local(theta, sums.log_sum, excess)) is None:
            return Evaluation.out_of_range(theta)
        return self.chain(theta, sums, local, self.gradients(sums, local))

    def local(self, theta: Floats, log_sum: Floats, excess: Floats | None) -> LocalTerms | None:
        """The terms before the chain rule, or None where θ is out of range."""
        at, claimed, storm = self.layout, self.claimed, self.run_storm
        if not np.all(np.abs(theta[at.psi :]) < LOG_LIMIT):
            return None
        log_total, share = pool(log_sum, self.design.runs.storm_starts)
        u = self.storm_rows @ theta[at.alpha] + log_total
        log_shares, k = log_sum[claimed] - log_total[storm[claimed]], theta[at.bunching].sum()
        live = self.bunching.terms(self.claims, u, log_shares, theta[at.psi], k)
        if live is None:
            return None
        if self._claim_sums is not None:
            # Each claim is a region of its own, whose log μ is x'β and has no curvature.
            placed = self._claim_sums @ theta[at.beta] - self.claims.totals * log_total
            live = replace(live, value=live.value + placed)

        # π is 1 for an excess zero. Its variance gives the information lost by not knowing it.
        value, p, posterior = self._zero_inflate(theta, live.value, excess)
        pi = posterior if excess is None else excess
        variance = pi * (1 - pi) * (excess is None)
        gradient = np.column_stack([(1 - pi)[:, None] * live.gradient, pi - p])
        contrast = np.column_stack([live.gradient, np.full(len(p), -1.0)])
        hessian = (variance[:, None] * contrast)[:, :, None] * contrast[:, None, :]
        hessian[:, :3, :3] += (1 - pi)[:, None, None] * live.hessian
        hessian[:, 3, 3] -= p * (1 - p)
        if not (np.isfinite(value) and np.isfinite(hessian).all()):
            return None
        by_total = gradient[:, 0] - run_sums(live.share_gradient, self.claims.starts)
        value, through_total = float(value) + self._constant, by_total[storm] * share
        return LocalTerms(value, gradient, hessian, live, share, through_total, p, posterior)

    def gradients(self, sums: Moments, local: LocalTerms) -> Gradients:
        """The gradients in θ of the local coordinates."""
        at = self.layout
        mean, by_beta = pool_gradients(sums.mean, local.share, self.design.runs.storm_starts)
        storm = np.zeros((len(mean), 4, at.size))
        storm[:, 0, at.alpha], storm[:, 0, at.beta] = self.storm_rows, mean
        storm[:, 1, at.psi], storm[:, 2, at.bunching], storm[:, 3, at.eta] = 1, 1, self.zero_rows
        return Gradients(storm, by_beta)

    def chain(self, theta: Floats, sums: Moments, local: LocalTerms, by: Gradients) -> Evaluation:
        """From the local coordinates to θ."""
        beta, live, starts = self.layout.beta, local.live, self.claims.starts
        by_beta, rows = by.log_share[self.claimed], by.storm.reshape(-1, len(theta))
        scores = np.einsum("si,sik->sk", local.gradient, by.storm)
        scores[:, beta] += weighted_sums(by_beta, live.share_gradient, starts)
        hessian = gram(rows, np.ones(len(rows)), (local.hessian @ by.storm).reshape(rows.shape))

        # The Hessian of log Σ μ_j is Σ s_j (C_j + g_j g_j'), where C_j is the run's covariance of
        # x, and g_j the gradient of its log s_j.
        by_log_mu = self.run_gradient(local)
        if self._claim_sums is not None:
            by_log_mu = local.through_total
            scores[:, beta] += self._claim_sums - self.claims.totals[:, None] * sums.mean
        hessian[beta, beta] += np.einsum("g,gkl->kl", by_log_mu, sums.covariance)
        hessian[beta, beta] += gram(by.log_share, local.through_total, by.log_share)
        if self.bunching.parameters:
            product = live.share_hessian_times(by_beta, starts)
            hessian[beta, beta] += gram(by_beta, np.ones(len(by_beta)), product)
            for i, column in enumerate(np.ascontiguousarray(live.mixed_hessian.T)):
                by_storm = weighted_sums(by_beta, column, starts)
                mixed = np.einsum("sk,sl->kl", by_storm, by.storm[:, i])
                hessian[beta] += mixed
                hessian[:, beta] += mixed.T
        if not np.isfinite(hessian).all():
            return Evaluation.out_of_range(theta)
        return StormTerms(
            *(theta, local.value, scores.sum(axis=0), (hessian + hessian.T) / 2),
            *(scores, local.p, local.posterior, local.value),
            magnitude=self._magnitude,
        )

    def run_gradient(self, local: LocalTerms) -> Floats:
        """The derivative in each run's log μ_j."""
        gradient = local.through_total.copy()
        gradient[self.claimed] += local.live.share_gradient
        return gradient

    def place_effects(self) -> tuple[PlaceEffects | None, Floats | float]:
        """Any places' factors at the last θ, and the part of each storm's score due to them."""
        return None, 0.0

    def _zero_inflate(
        self, theta: Floats, f: Floats, excess: Floats | None
    ) -> tuple[float, Floats, Floats]:
        """The log-likelihood, p, and the posterior chance of an excess zero."""
        if self.design.z is None:
            return f.sum(), np.zeros(len(f)), np.zeros(len(f))
        logit = self.zero_rows @ theta[self.layout.eta]
        log_p, log_live = -np.logaddexp(0, -logit), f - np.logaddexp(0, logit)
        quiet = self.design.totals == 0
        if excess is None:
            terms = np.where(quiet, np.logaddexp(log_p, log_live), log_live)
        else:
            terms = excess * log_p + (1 - excess) * log_live
        return terms.sum(), expit(logit), quiet * expit(logit - f)

    def saturated(self, theta: Floats) -> float:
        """The log-likelihood with μ_j = n_j, ψ as fitted, and p = 1 just where no claim came."""
        n, totals = self.claims.n, self.design.totals[self.design.totals > 0]
        nb = negative_binomial(totals, np.log(totals), theta[self.layout.psi])
        shares = np.sum(n * np.log(n)) - np.sum(totals * np.log(totals))
        return float(nb.f.sum() + shares) + self._constant


def _with_intercept(rows: Floats) -> Floats:
    return np.ascontiguousarray(np.hstack([np.ones((len(rows), 1)), rows]))
