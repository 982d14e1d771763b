import numpy as np
import pytest

from zicore.tables.markers import find_markers

AGES, RAIN = np.arange(1.0, 61), np.linspace(0, 420, 50)


@pytest.mark.parametrize(
    ("others", "odd"),
    [
        (AGES, [-999]),
        (AGES, [-9]),
        (AGES, [-99.9, 999, 9999]),
        (RAIN, [999.9]),
        (RAIN, [9999.99]),
        ([1, 2, 3], [99]),
        (AGES + 1950, [999]),
        (AGES * 5000, [-99]),
        (np.geomspace(1, 3000, 50) - 5, [-999]),
    ],
)
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_nines_far_from_the_rest_are_markers(others, odd, kind):
    assert find_markers(np.array([*others, np.nan, *odd], kind)) == pytest.approx(odd)


@pytest.mark.parametrize(
    "values",
    [
        [*AGES, 99, 99, 99],
        [*AGES[:35], 99],
        [*RAIN * 2, 999],
        [*RAIN, 9998],
        [*-AGES, -99],
        [0.1, 0.2, 0.999],
        [97, 99],
        [99, 99],
        [np.nan],
        [],
    ],
)
def test_plausible_nines_stay(values):
    assert find_markers(np.array(values)) == []


def test_a_long_run_that_recurs_need_not_be_as_far():
    assert find_markers(np.array([*RAIN * 1.5, 999])) == []
    assert find_markers(np.array([*RAIN * 1.5, 999, 999, 999])) == [999]
