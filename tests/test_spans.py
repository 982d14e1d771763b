from dataclasses import astuple

import numpy as np
import pytest

from zicore.spans import Span, claims_text


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ((61_762, 1_308_044, 3_884_804), "62,000 1,300,000 3,900,000"),
        ((0, 0.34, 2), "0 0.3 2"),
        ((0, 0.004, 0), "0 under 0.1 0"),
        ((97_640, 97_929.4, 98_260), "97,600 97,900 98,300"),  # two digits would hide the range
        ((2_181, 2_181, 2_181), "2,181 2,181 2,181"),
        ((12, 892, 5_494, 5_494), "12 890 5,494"),  # not 5,500, which is more than the homes
        ((1_234, 2_000, 9_000, np.inf, 1_234), "1,234 2,000 9,000"),  # nor under those reported
    ],
)
def test_claims_are_rounded_to_what_is_known(given, shown):
    assert " ".join(map(claims_text, astuple(Span.of_claims(*given)))) == shown


def test_rounding_keeps_the_order_and_moves_a_figure_by_a_twentieth_at_most():
    for exact in np.sort(np.rint(10 ** np.random.default_rng(0).uniform(0, 8, (500, 3)))):
        rounded = astuple(Span.of_claims(*exact))
        assert list(rounded) == sorted(rounded)
        np.testing.assert_allclose(rounded, exact, rtol=0.05)
