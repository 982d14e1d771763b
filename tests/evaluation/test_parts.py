import numpy as np
import pandas as pd
import pytest

from zicore.data.assembly import make_set
from zicore.evaluation.comparison import compare
from zicore.evaluation.parts import score_parts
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
