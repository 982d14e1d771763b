"""A headline says something true and useful, or nothing."""

from dataclasses import replace

import pytest

from tests.briefing.cases import HOMES, county_forecast, true_figures, with_regions
from zicore.briefing.report import chance, summary

SEEN = " The fit has seen this storm, so that is no test of it."


def test_the_summary_has_the_true_figures():
    harris, total = true_figures(6000), true_figures(HOMES.sum())
    name = county_forecast().regions["name"][0]
    assert "Harris" in name
    assert summary(county_forecast()) == (
        f"{name} has 60% of the expected claims, on 60% of the homes. {name} needs most adjusters: "
        f"{harris['adjusters']:g}, for up to {harris['planned_claims']:g} claims in 80% of "
        f"outcomes. The median total is {total['q50']:g}. Observed: 54 claims, inside the range."
        f"{SEEN}"
    )


@pytest.mark.parametrize(
    ("means", "adjusters", "said"),
    [
        ([5] * 9, 1, ""),
        ([5] * 9, 4, ""),
        ([5], 4, ""),
        ([5, 5], 4, ""),
        ([0, 0, 0], 0, ""),
        (
            [40, 20, *[5] * 8],
            1,
            "2 of the 10 counties have 60% of the expected claims, on 20% of the homes. "
            "A has most. ",
        ),
        (
            [30, 30, *[5] * 8],
            [1, *[0] * 9],
            "2 of the 10 counties have 60% of the expected claims, on 20% of the homes. ",
        ),
        (
            [40, 20, *[5] * 8],
            [3, *[1] * 9],
            "2 of the 10 counties have 60% of the expected claims, on 20% of the homes. "
            "A needs most adjusters: 3, for up to 17 claims in 80% of outcomes. ",
        ),
        ([5] * 3, [2, 3, 2], "B needs most adjusters: 3, for up to 17 claims in 80% of outcomes. "),
    ],
)
def test_no_region_is_singled_out_among_its_like(means, adjusters, said):
    assert summary(with_regions(means, adjusters)).partition("The median")[0] == said


def test_observed_claims_are_held_against_the_range_only_if_it_is_theirs():
    result = county_forecast()
    edge = result.total.q95
    assert summary(replace(result, observed=edge)).endswith(f"inside the range.{SEEN}")
    assert summary(replace(result, observed=edge + 1)).endswith(f"outside the range.{SEEN}")
    assert summary(replace(result, scale={"rain": 2})).endswith(f"Observed: 54 claims.{SEEN}")
    assert "Observed" not in summary(replace(result, observed=None))


def test_a_chance_never_rounds_to_a_certainty():
    assert list(map(chance, (0, 0.004, 0.25, 0.996, 1))) == ["0%", "<1%", "25%", ">99%", "100%"]
