"""What `zicore compare` prints."""

import json
import re

import numpy as np
import pytest

from tests.evaluation.trials import uneven_homes
from tests.sets import small_demo
from tests.ui.apps import small_set_folder
from zicore import ModelSpec, Split, fit, write_set
from zicore.fitting.prediction import predict
from zicore.model.spec import PRESETS


def test_the_json_gives_how_many_and_where_for_the_model_and_its_baseline(run_cli):
    options = "--level", "county", "--test-from", 2019, "--shrink", "--json"
    found = json.loads(run_cli("compare", small_set_folder(), *options)[1])
    data = small_demo()
    (part,) = Split(test_from=2019).partitions(data)
    for at, (side, model) in enumerate({"model": "point-process", "baseline": "mzinb"}.items()):
        fitted = fit(data, "county", ModelSpec(model=model, shrink=True), storms=part.train)
        prediction = predict(fitted, data, storms=part.test)
        storms = prediction.regions.groupby("storm_id", sort=False)
        logs = [
            np.average(np.log(rates / np.average(rates, weights=homes)), weights=rows["observed"])
            for _, rows in storms
            if len(rows) > 1 and rows["observed"].any()
            for homes in [rows["n_exposure"]]
            for rates in [rows["mean"] / homes]
        ]
        totals = storms["observed"].sum().to_numpy(int)
        expected = {
            "lift": np.exp(np.mean(logs)),
            "total_rps": prediction.law.totals().score_sums(totals)[1].mean(),
            "expected_claims": prediction.regions["mean"].sum(),
        }
        for key, value in expected.items():
            assert found[key][side] == found["models"][at][key] == pytest.approx(value)
    assert found["observed_claims"] == totals.sum()
    assert f"region {found['lift']['model']:.2f} times as likely" in found["where"]
    change = found["total_rps"]["model"] / found["total_rps"]["baseline"] - 1
    assert f"its error is {abs(change):.1%} " in found["how_many"]
    first, second = found["models"]
    assert first["lift_ratio"] == pytest.approx(first["lift"] / second["lift"])
    assert first["expected_ratio"] == pytest.approx(first["expected_claims"] / totals.sum())
    assert first["total_rps_difference"] == pytest.approx(first["total_rps"] - second["total_rps"])
    assert found["split"] == {"test_from": 2019, "folds": None, "fold_by": "storms"}


def test_the_tables_for_people_are_narrow_and_follow_the_verdict(run_cli):
    options = "--level", "county", "--all-models", "--parts"
    code, out, _ = run_cli("compare", small_set_folder(), *options)
    assert code == 0 and out.startswith("How many: No clear winner. “As published”")
    assert "Synthetic" in out and "nan" not in out and "Fine weather" in out
    assert all(preset.label in out for preset in PRESETS.values())
    assert max(map(len, out.splitlines())) <= 100


def test_a_tiny_p_value_is_not_printed_as_0(run_cli, tmp_path):
    write_set(uneven_homes(400), tmp_path / "set")
    out = run_cli("compare", tmp_path / "set", "--level", "region", "--zero", "none")[1]
    assert re.search(r"^ *rps +[\d.]+ +[\d.]+ +-[\d.]+ +< 0\.001 +\d+-0-\d+ +< 0\.001", out, re.M)
