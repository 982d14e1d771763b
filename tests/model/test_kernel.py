from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from zicore import threads
from zicore.model import kernel
from zicore.model.columns import PointColumns


def moments(x, *arguments):
    return kernel.moments(PointColumns.plain(x), *arguments)


STARTS = np.cumsum([0, 1, 2, 255, 256, 257, 3000])


def points(d, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(d, STARTS[-1])), rng.uniform(0, 2, STARTS[-1]), rng.normal(size=d)


@pytest.mark.parametrize("d", [0, 1, 4, 9])
@pytest.mark.parametrize("steepness", [1, 400])
def test_agrees_with_numpy_also_where_exp_would_overflow(d, steepness):
    x, w, beta = points(d)
    centre, scale = np.linspace(-1, 1, d), np.linspace(1, 3, d)
    found = moments(x, w, STARTS, beta * steepness, centre, scale)
    for run in range(len(STARTS) - 1):
        own = slice(*STARTS[run : run + 2])
        rows = (x[:, own].T - centre) / scale
        eta = rows @ beta * steepness + np.log(w[own])
        mean = softmax(eta) @ rows
        covariance = (rows - mean).T * softmax(eta) @ (rows - mean)
        assert found.log_sum[run] == pytest.approx(logsumexp(eta), rel=1e-13, abs=1e-13)
        np.testing.assert_allclose(found.mean[run], mean, atol=1e-11)
        np.testing.assert_allclose(found.covariance[run], covariance, atol=1e-11)


def test_a_large_mean_costs_no_digits():
    x, _, _ = points(1)
    found = moments(x + 1e8, None, STARTS, np.zeros(1), np.zeros(1), np.ones(1))
    assert found.covariance[-1, 0, 0] == pytest.approx(x[0, STARTS[-2] :].var(), rel=1e-8)


def test_points_without_weight_count_for_nothing():
    x, w = np.array([[0.0, 5000.0, 1.0, 2.0]]), np.array([3.0, 0.0, 0.0, 0.0])
    found = moments(x, w, np.array([0, 2, 4]), np.ones(1), np.zeros(1), np.ones(1))
    assert found.log_sum == pytest.approx([np.log(3), -np.inf])
    assert not found.mean.any()


def test_the_thread_count_changes_no_bit(monkeypatch):
    x, w, beta = points(3)
    alone = moments(x, w, STARTS, beta, np.zeros(3), np.ones(3))
    monkeypatch.setattr(threads, "ROWS_PER_TASK", 100)
    with ThreadPoolExecutor(5) as pool:
        monkeypatch.setattr(threads, "_pool", lambda: pool)
        shared = moments(x, w, STARTS, beta, np.zeros(3), np.ones(3))
    for name in ("log_sum", "mean", "covariance"):
        np.testing.assert_array_equal(getattr(alone, name), getattr(shared, name))


def test_the_second_order_model_errs_in_the_third_order():
    x, w, beta = points(2)
    here = moments(x, w, STARTS, beta, np.zeros(2), np.ones(2))

    def error(size):
        step = np.full(2, size)
        exact = moments(x, w, STARTS, beta + step, np.zeros(2), np.ones(2))
        return np.abs(here.moved(step).log_sum - exact.log_sum).max()

    assert error(0.01) / error(0.001) == pytest.approx(1000, rel=0.1)
