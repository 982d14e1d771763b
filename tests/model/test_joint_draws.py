"""Every kind of forecast draws its regions' counts together, in keeping with its own figures."""

from functools import cache

import numpy as np
import pytest

from tests.fitting.tables import fitted, tables
from zicore.data.assembly import make_set
from zicore.fitting.prediction import predict
from zicore.forecasting.laws import Prior, downscaled, predicted
from zicore.forecasting.reports import RegionCounts
from zicore.levels.grouping import group

SIZE = 40_000
each_model = pytest.mark.parametrize("model", ["plain", "clustered", "hotspots"])


def bunched_tables():
    storms, exposure, claims = tables(rate=1.5)
    claims["count"] *= np.random.default_rng(0).choice([0, 1, 3], len(claims))
    return storms, exposure, claims


@cache
def case(model):
    """A fit to claims that bunch, and a storm whose four regions lie in two counties."""
    storms, exposure, claims = bunched_tables()
    fit = fitted((storms, exposure, claims), **({} if model == "plain" else {model: True}))
    homes = exposure[exposure["storm_id"] == "s001"]
    county = np.where(homes["region"] < "r2", "48201", "48157")
    storm = make_set(storms[storms["storm_id"] == "s001"], homes.assign(county=county))
    return fit, storm, predict(fit, storm)


def known(storm, counts):
    level = "county" if len(counts) == 2 else "region"
    return RegionCounts(group(storm, level), np.array(counts), ())


def assert_draws_follow(laws):
    draws = laws.draw(SIZE, np.random.default_rng(1))
    for law, sample in ((laws.regions, draws), (laws.total, draws.sum(axis=1, keepdims=True))):
        error = sample.std(axis=0) / np.sqrt(SIZE)
        assert np.all(np.abs(sample.mean(axis=0) - law.mean) <= 0.01 * law.mean + 4 * error)
        for n in (0, 2, 6, 15):
            np.testing.assert_allclose((sample > n).mean(axis=0), law.sf(n), atol=0.015)
    return draws


@each_model
@pytest.mark.parametrize("uncertain", [False, True])
@pytest.mark.parametrize("counts", [None, (0, 0), (5, 1), (4, 0, 1, 1)], ids=str)
def test_draws_follow_a_forecasts_margins_and_total(model, uncertain, counts):
    fit, storm, prediction = case(model)
    reported, rng = counts and known(storm, counts), np.random.default_rng(0)
    shown = group(storm, prediction.level)
    cuts = [shown, *([reported.grouping] if reported else [])]
    prior = Prior.of(fit, storm, prediction.law, cuts, rng if uncertain else None)
    laws = predicted(prior, shown, reported, (0.4, 0.4), rng)
    assert_draws_follow(laws)
    few = [laws.draw(3, np.random.default_rng(2)) for _ in range(2)]
    assert few[0].shape == (3, 4) and np.array_equal(*few)


@each_model
@pytest.mark.parametrize("counts", [(0, 0), (20, 7)], ids=str)
def test_downscaled_draws_keep_each_countys_count(model, counts):
    fit, storm, prediction = case(model)
    shown, observed = group(storm, prediction.level), known(storm, counts)
    prior = Prior.of(fit, storm, prediction.law, [shown, observed.grouping], None)
    draws = assert_draws_follow(downscaled(prior, shown, observed, "storm"))
    by_county = np.column_stack([draws[:, 2:].sum(axis=1), draws[:, :2].sum(axis=1)])
    assert (by_county == counts).all()


@each_model
def test_a_fits_parameters_give_the_law_whose_likelihood_it_maximised(model):
    fit = case(model)[0]
    prediction = predict(fit, make_set(*bunched_tables()))
    law = fit.parameters.count_law(prediction.law.p, prediction.law.mu, prediction.law.starts)
    assert law.bunches == (model != "plain")
    assert law.joint_logpmf(prediction.counts).sum() == pytest.approx(fit.loglik)
