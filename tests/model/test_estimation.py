from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from tests.designs import (
    covariates,
    independent_gain,
    product_loglik,
    random_design,
    scipy_logliks,
    varied_case,
)
from zicore.errors import Cancelled, InputError
from zicore.model.bunching import KAPPA
from zicore.model.estimation import estimate

seeds = st.integers(0, 10_000)


def test_one_region_a_storm_is_statsmodels_zinb():
    design = random_design(1, storms=900, regions=1, points=1, rate=4, psi=0.6)
    model = sm.ZeroInflatedNegativeBinomialP(
        design.counts,
        sm.add_constant(np.vstack([design.c.values, design.x.values]).T),
        exog_infl=sm.add_constant(design.z.values.T),
        offset=np.log(design.w),
    )
    expected = model.fit(disp=0, maxiter=500, gtol=1e-9)
    result = estimate(design)
    values, errors = result.parameters.natural()
    values[2], errors[2] = result.parameters.values[2], result.parameters.errors[2]  # log γ
    assert result.loglik == pytest.approx(expected.llf, abs=1e-7)
    np.testing.assert_allclose(values, expected.params, atol=1e-6)
    np.testing.assert_allclose(errors, expected.bse, rtol=1e-4)


@pytest.mark.parametrize("clustered", [False, True])
def test_errors_agree_with_a_differenced_hessian(clustered):
    design = random_design(2, storms=200, rate=4, kappa=5)
    found = estimate(design, clustered=clustered).parameters
    hessian = approx_hess(found.values, lambda values: product_loglik(design, values))
    np.testing.assert_allclose(found.errors, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=1e-4)


def test_robust_errors_are_the_sandwich_by_storm():
    design = random_design(2, storms=60, rate=30, kappa=2)
    plain, robust = (estimate(design, robust=choice).parameters for choice in (False, True))
    scores = approx_fprime(plain.values, lambda v: scipy_logliks(design, v), centered=True)
    sandwich = plain.covariance @ scores.T @ scores @ plain.covariance * 60 / 59
    np.testing.assert_allclose(robust.errors, np.sqrt(np.diag(sandwich)), rtol=1e-5)
    assert robust.errors[4] > 2 * plain.errors[4]  # clustered claims fool the plain errors


def test_shrinkage_maximises_the_stated_posterior_and_reports_the_plain_loglik():
    design = random_design(6, storms=40)
    z, x = design.z.values[0], design.x.values[0]
    c = np.repeat(design.c.values[0], np.diff(design.starts[design.storm_starts]))  # by point

    def log_prior(v):
        slopes = [v[1] * 2 * z.std(), v[3] * 2 * c.std(), v[4] * 2 * x.std(), v[5]]
        return -np.sum(np.square(slopes)) / 2 - (v[0] + v[1] * z.mean()) ** 2 / 200

    result = estimate(design, shrink=True)
    values = result.parameters.values
    slope = approx_fprime(values, lambda v: product_loglik(design, v) + log_prior(v), centered=True)
    np.testing.assert_allclose(slope, 0, atol=1e-6)
    assert result.loglik == pytest.approx(product_loglik(design, values), abs=1e-9)
    assert result.trace[-1] == pytest.approx(result.loglik + log_prior(values), abs=1e-8)


def test_a_known_kappa_is_recovered():
    found = estimate(random_design(7, storms=3000, rate=8, kappa=6), clustered=True).parameters
    assert found.errors[-1] < 0.06
    assert found[KAPPA] == pytest.approx(np.log(6), abs=3 * found.errors[-1])


@given(seeds, st.booleans(), st.booleans())
def test_the_traced_objective_never_falls(seed, shrink, plain_em):
    design, clustered = varied_case(seed)
    options = {"clustered": clustered, "shrink": shrink, "plain_em": plain_em}
    try:
        trace = estimate(design, max_iterations=12, **options).trace
    except InputError:
        return
    assert np.all(np.diff(trace) >= 0)


@pytest.mark.parametrize("seed", range(4))
def test_default_and_plain_em_reach_the_same_optimum(seed):
    design = random_design(seed, storms=250, rate=6, kappa=8)
    fast, plain = (estimate(design, clustered=seed == 3, plain_em=c) for c in (False, True))
    assert fast.converged and plain.converged and fast.passes < plain.passes
    assert plain.loglik == pytest.approx(fast.loglik, abs=1e-7)
    np.testing.assert_allclose(plain.parameters.values, fast.parameters.values, atol=1e-4)


@given(seeds, st.floats(0.01, 0.99))
def test_splitting_a_point_in_two_changes_nothing(seed, share):
    design = random_design(seed, storms=120, rate=5)
    copies = np.random.default_rng(seed).integers(1, 3, len(design.w))
    w = np.repeat(design.w, copies)
    firsts = (np.cumsum(copies) - copies)[copies == 2]
    w[firsts], w[firsts + 1] = w[firsts] * share, w[firsts] * (1 - share)
    split = replace(
        design,
        x=covariates("x", np.repeat(design.x.values, copies, axis=1)),
        w=w,
        starts=np.r_[0, np.cumsum(copies)][design.starts],
    )
    before, after = estimate(design), estimate(split)
    known = before.parameters.identified
    assert after.loglik == pytest.approx(before.loglik, abs=1e-7)
    assert after.parameters.values[known] == pytest.approx(before.parameters.values[known], 1e-5)


@pytest.mark.parametrize("seed", range(36))
def test_no_independent_optimiser_improves_on_a_converged_fit(seed):
    design, clustered = varied_case(seed)
    if not design.counts.any():
        with pytest.raises(InputError, match="No storm has claims"):
            estimate(design, clustered=clustered)
        return
    result = estimate(design, clustered=clustered)
    assert result.converged
    assert result.loglik == pytest.approx(product_loglik(design, result.parameters.values), 1e-9)
    assert independent_gain(design, result) < 1e-4
    names = np.array(result.parameters.names)[np.isnan(result.parameters.errors)]
    assert all(tuple(name) in result.reasons for name in names)


def test_the_independent_optimiser_does_improve_on_a_fit_stopped_early():
    design = random_design(1)
    assert independent_gain(design, estimate(design, plain_em=True, max_iterations=1)) > 0.01


def test_steps_are_reported_and_can_cancel():
    design, seen = random_design(1), []
    result = estimate(design, on_step=lambda *step: seen.append(step))
    assert seen == list(enumerate(result.trace))

    def cancel(iteration, objective):
        raise Cancelled

    with pytest.raises(Cancelled):
        estimate(design, on_step=cancel)
