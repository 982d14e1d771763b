import numpy as np
import pandas as pd
import pytest

from tests.levels.cases import one_storm
from tests.sets import small_demo
from zicore.evaluation import averaging
from zicore.evaluation.averaging import averaging_loss


def test_shares_agree_with_pandas(monkeypatch):
    monkeypatch.setattr(averaging, "ROWS_AT_ONCE", 3000)
    data = small_demo()
    homes = data.exposure
    table = averaging_loss(data, ["county"]).set_index("term")
    columns = {
        "log1p(rain)": np.log1p(homes["rain"].astype(float)),
        "zone[high]": homes["zone"] == "high",
    }
    for term, values in columns.items():
        x = values.astype(float)
        lost, in_storms = (
            ((x - x.groupby([homes[key] for key in keys]).transform("mean")) ** 2).sum()
            for keys in (["storm_id", "county"], ["storm_id"])
        )
        assert table.loc[term, "within_storm"] == pytest.approx(lost / in_storms)
        assert table.loc[term, "overall"] == pytest.approx(lost / (x.var(ddof=0) * len(x)))


def test_coarser_nested_cells_lose_more_and_a_whole_storm_loses_all():
    levels = ["community", "grid:20km", "grid:40km", "points"]
    table = averaging_loss(small_demo(), levels).pivot(index="level", columns="term")
    shares = table["within_storm"].loc[levels].to_numpy()
    assert (np.diff(shares, axis=0) > 0).all()
    assert shares[-1] == pytest.approx(1)


def test_a_constant_has_no_share_and_a_storm_column_no_row():
    homes = {"region": list("aaabbb"), "flat": [0.1] * 6, "step": [0.1] * 3 + [0.7] * 3}
    table = averaging_loss(one_storm(homes), ["region"], "flat + step + n_exposure")
    assert table["term"].tolist() == ["flat", "step"]
    assert table["within_storm"].tolist() == pytest.approx([np.nan, 0], nan_ok=True)
    assert averaging_loss(one_storm(homes), ["region"], "1").empty


def test_a_row_of_weight_3_is_three_homes():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"region": list("aaabbbcd"), "depth": rng.random(8)})
    weight = np.array([3, 1, 7, 2, 0, 5, 4, 0])
    rolled, apart = rows.assign(weight=weight), rows.loc[rows.index.repeat(weight)]
    found = [
        averaging_loss(one_storm(homes.to_dict("list")), ["region"], "depth")["within_storm"][0]
        for homes in (rolled, apart, rows)
    ]
    assert found[0] == pytest.approx(found[1]) and found[0] != pytest.approx(found[2], rel=0.05)
