"""The hard cases, with hotspots, history and curves."""

from pathlib import Path

import numpy as np
import pytest

from tests.fitting.tables import finding, fitted, row, tables
from zicore import InputError, ModelSpec, fit, forecast, load_fit, make_set
from zicore.errors import Cancelled
from zicore.fitting.prediction import predict

PARTS = {"hotspots": True, "history": True, "curves": True}


def extended(parts, intensity="rain + elevated", zero="size", **options):
    return fitted(parts, intensity, zero, **PARTS, **options)


def test_every_storm_has_claims():
    parts = tables(p=0, rate=20, psi=0.1, storms=40)
    result = extended(parts)
    assert finding(result, "zero_boundary")
    assert result.loglik == pytest.approx(extended(parts, zero="none").loglik, abs=1e-6)


def test_totals_no_more_dispersed_than_poisson():
    storms, exposure, claims = tables(storms=40)
    result = extended((storms, exposure, claims.assign(count=3)), "1", "none")
    assert result.converged and "A simpler model fits as well" in result.verdict
    assert set(result.reasons.values()) == {"psi_boundary", "phi_boundary"}
    assert result.loglik == pytest.approx(160 * (3 * np.log(3) - 3 - np.log(6)), abs=1e-5)
    total = forecast(result, make_set(storms, exposure), "s001").total
    assert (total.mean, total.q05, total.q95) == (pytest.approx(12), 7, 18)


def test_a_category_with_only_zero_counts():
    storms, exposure, claims = tables()
    zones = exposure.groupby(["storm_id", "region"])["zone"].first().to_numpy()
    parts = storms, exposure, claims.assign(count=claims["count"] * (zones != "high"))
    result = extended(parts, "rain + zone")
    assert "'zone[high]'" in finding(result, "runaway_term").message
    assert np.isfinite(row(result, "zone[low]")["std_error"])
    assert np.isfinite(result.places[["factor", "lower", "upper"]]).all(axis=None)


def test_dollars_and_a_year_change_nothing():
    storms, exposure, claims = tables(storms=60)
    plain = extended((storms.assign(year=storms["year"] - 2015), exposure, claims), "rain + year")
    scaled = extended(
        (storms, exposure.assign(rain=exposure["rain"] * 1e5 + 2e5), claims), "rain + year"
    )
    assert scaled.loglik == pytest.approx(plain.loglik, abs=1e-6)


@pytest.mark.parametrize("sizes", [{"regions": 1}, {"homes": 1}])
def test_one_region_a_storm_and_one_point_a_region(sizes):
    parts = tables(**sizes)
    result = extended(parts, shrink=True)
    own = predict(result, make_set(*parts))
    assert result.converged
    assert own.law.joint_logpmf(own.counts).sum() == pytest.approx(result.loglik, abs=1e-6)


def test_a_storm_with_50_000_claims():
    storms, exposure, claims = tables()
    claims.loc[:3, "count"] = [30_000, 0, 19_990, 10]
    result = extended((storms, exposure, claims), shrink=True)
    own = predict(result, make_set(storms, exposure, claims))
    squares, ranked = own.law.score_sums(own.counts)
    assert result.converged and np.isfinite([squares, own.law.log_pmf(own.counts)]).all()
    assert ranked[0] == pytest.approx(30_000, rel=0.05)


def test_refusals_the_iteration_limit_and_cancel():
    storms, exposure, claims = tables()
    with pytest.raises(InputError, match="No storm has claims"):
        extended((storms, exposure, claims.assign(count=0)))
    with pytest.raises(InputError, match="'twice' is a linear combination of 'rain'"):
        extended((storms, exposure.assign(twice=2 * exposure["rain"]), claims), "rain + twice")
    data, spec = make_set(storms, exposure, claims), ModelSpec(**PARTS, plain_em=True)
    assert not fit(data, "region", spec, max_iterations=1).converged

    def cancel(iteration, _):
        if iteration:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit(data, "region", spec, on_step=cancel)


@pytest.mark.parametrize("version", [2, 3])
def test_a_fit_of_each_format_with_history_still_gives_its_loglik(version):
    saved = load_fit(Path(__file__).parents[1] / "fixtures" / f"fit-v{version}.json")
    assert saved.column("rain").is_weather and saved.column("rain").assumes_units
    assert (saved.seen("rain").floor is None) == (version == 2)
    own = predict(saved, make_set(*tables(storms=30, rate=3)))
    assert saved.history and saved.intensity.knots and saved.expects
    assert own.law.joint_logpmf(own.counts).sum() == pytest.approx(saved.loglik, abs=1e-6)
