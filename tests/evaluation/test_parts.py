from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.forecasting.towns import history
from zicore import Split
from zicore.data.assembly import make_set
from zicore.evaluation.comparison import compare
from zicore.evaluation.diagnostics import diagnose
from zicore.evaluation.parts import score_parts
from zicore.evaluation.sweep import sweep
from zicore.model.spec import PRESETS, ModelSpec


def lasting_places(storms=160, regions=8):
    """Claims follow homes and each region's lasting factor. Rain is the same within a region."""
    rng = np.random.default_rng(0)
    homes, factor = 2 ** (np.arange(regions) % 4), np.where(np.arange(regions) < 4, 0.4, 1.6)
    rows = pd.MultiIndex.from_product(
        [[f"s{i:03d}" for i in range(storms)], [f"r{j}" for j in range(regions)]],
        names=["storm_id", "region"],
    ).to_frame(index=False)
    rain = rng.uniform(0, 2, len(rows))
    mean = (
        np.tile(homes * factor, storms) * np.exp(rain) * rng.gamma(5, 0.2, storms).repeat(regions)
    )
    exposure = rows.assign(rain=rain).loc[rows.index.repeat(np.tile(homes, storms))]
    claims = rows.assign(count=rng.poisson(0.3 * mean))
    return make_set(rows[["storm_id"]].drop_duplicates(), exposure, claims)


def test_gains_go_to_the_parts_that_the_claims_were_made_with():
    data, spec = lasting_places(), ModelSpec(intensity="rain", zero="none")
    parts = score_parts(data, "region", spec)
    table = parts.table().set_index("part")
    assert list(table.index[table["lift_gain_lower"] > 0.02]) == ["Counting homes", "History"]
    assert table["lift_gain"][1:].tolist() == pytest.approx(table["lift"].pct_change()[1:].tolist())
    assert table["rps_gain"][1:].tolist() == pytest.approx(
        (-table["rps"].pct_change())[1:].tolist()
    )
    assert table.loc["Fine weather", "lift_gain"] == pytest.approx(0, abs=1e-4)
    gains = parts.verdict().split(".")[0]
    assert gains.startswith("Clear gains: counting homes (") and "history (" in gains

    ends = compare(data, "region", PRESETS["recommended"].applied_to(spec), joint=False).models()
    assert table["rps"][["Curves", "Counting homes"]].tolist() == pytest.approx(
        ends["rps"].tolist()
    )


def test_one_test_storm_ranks_nothing():
    data = history(lambda rows: 0.0003 * rows["rain"], n_storms=12)
    spec, split = ModelSpec(weights="homes", intensity="rain", zero="none"), Split(test=["S3"])
    parts = score_parts(data, "region", spec, split=split)
    swept = sweep(data, ["region", "grid:100km"], spec, split=split, score_level="region")
    checked = diagnose(parts.comparison.trials[-1], data)
    result = parts.comparison
    verdicts = parts.verdict(), swept.verdict(), swept.answer(), checked.usefulness
    assert [text for text in (*verdicts, result.how_many(5, 0)) if "cannot" not in text] == []


@pytest.mark.parametrize(("later", "is_hollow"), [(1, False), (0.5, True)])
def test_a_win_on_totals_that_diagnostics_faults_is_not_called_right(later, is_hollow):
    data = history(lambda r: 1e-7 * r["rain"] ** 2.8 * np.where(r.index >= 8 * 80, later, 1), 200)
    spec, split = (
        ModelSpec(weights="homes", intensity="log(rain)", zero="none", hotspots=True),
        Split(test=list(data.storms["storm_id"][80:])),
    )
    result = compare(
        data, "region", spec, against=[replace(spec, intensity="1")], split=split, joint=False
    )
    assert " beats " in result.how_many()
    assert diagnose(result.trials[0], data).is_calibrated != is_hollow
    assert result.is_hollow_win() == is_hollow == ("Diagnostics" in result.how_many())
