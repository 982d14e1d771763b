import json

import numpy as np
import pytest
from scipy.stats import kstest

import zicore
from zicore.arrays import run_sums
from zicore.demo.paper import true_values
from zicore.demo.texas import make_demo
from zicore.fitting.prediction import predict

# The paper's community-level estimates, in the order of its table.
SLOPES = {
    ("zero", "log(n_exposure)"): -0.615,
    ("zero", "log(area)"): -0.834,
    ("zero", "log1p(max_rain)"): 0.184,
    ("zero", "log(max_wind)"): 0.032,
    ("intensity", "log1p(rain)"): 0.356,
    ("intensity", "log(wind)"): 0.842,
    ("intensity", "log1p(age)"): 1.058,
    ("intensity", "zone[high]"): -0.087,
    ("intensity", "zone[moderate]"): 0.600,
    ("intensity", "zone[low]"): 0.200,
    ("intensity", "under_limit"): -0.173,
    ("intensity", "elevated"): -0.076,
    ("process", "psi"): 2.451,
}


def test_the_papers_model_recovers_what_drew_the_claims(run_cli, tmp_path):
    printed = json.loads(run_cli("demo", tmp_path / "set", "--claims", "paper", "--json")[1])
    assert printed["synthetic"] and printed["n_claims"] == pytest.approx(7337, rel=0.03)
    data = zicore.read_set(tmp_path / "set")
    truth = true_values(data.info)
    assert truth.items() > SLOPES.items() and "by construction" in " ".join(data.info.sources)
    fit = zicore.fit(data, "community")
    table = fit.coefficients.set_index(["part", "term"])
    assert set(table.index) == set(truth)
    errors = (table["estimate"] - [truth[name] for name in table.index]) / table["std_error"]
    assert errors.abs().max() < 3 and np.sqrt(np.mean(errors**2)) < 1.4
    assert table["std_error"]["intensity", "log1p(rain)"] < 0.02

    prediction = predict(fit, data)
    totals, law = run_sums(prediction.counts, prediction.law.starts), prediction.law.totals()
    above, at_least = law.sf(totals), np.where(totals > 0, law.sf(np.maximum(totals - 1, 0)), 1)
    pit = np.random.default_rng(0).uniform(1 - at_least, 1 - above)
    assert kstest(pit, "uniform").pvalue > 0.05


def test_the_two_demos_differ_only_in_their_claims():
    first, second = (make_demo(claims=c, scale=0.2, n_storms=30) for c in ("default", "paper"))
    assert first.exposure.equals(second.exposure) and first.storms.equals(second.storms)
    assert not first.claims.equals(second.claims) and not true_values(first.info)
    with pytest.raises(zicore.InputError, match="no claims 'real'"):
        zicore.demo_set(claims="real")
