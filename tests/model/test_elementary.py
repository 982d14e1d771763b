import numpy as np
import pytest

from zicore.model.elementary import log_rising


@pytest.mark.parametrize("a", [1e-200, 1e-6, 0.5, 31.0, 1e4, 1e13])
@pytest.mark.parametrize("n", [0, 1, 2, 32, 33, 700, 50_000])
def test_agrees_with_the_sums_written_out(a, n):
    k = np.arange(1, n, dtype=np.longdouble)
    expected = np.log1p(k / a).sum(), -(k / (a + k)).sum(), (k * a / (a + k) ** 2).sum()
    assert log_rising(a, n) == pytest.approx(np.array(expected, float), rel=1e-12, abs=1e-15 * n)
