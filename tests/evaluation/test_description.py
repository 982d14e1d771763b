import numpy as np
import pandas as pd
import pytest

from tests.sets import small_demo
from zicore.data.assembly import make_set
from zicore.evaluation import description


@pytest.fixture(scope="module")
def data():
    storms = pd.DataFrame(
        {
            "storm_id": ["a", "empty", "b", "c", "new"],
            "name": ["Ada", None, None, None, None],
            "observed": [True, True, True, True, False],
        }
    )
    exposure = pd.DataFrame(
        {
            "storm_id": ["a", "a", "a", "b", "c", "c", "new"],
            "region": ["x", "x", "y", "x", "x", "y", "x"],
            "rain": [10, 30, 20, 5, 1, 3, 99.0],
            "age": [10, np.nan, 40, 7, 1, 3, 0],
            "elevated": [1, 0, 0, 1, 0, 0, 1],
        }
    )
    claims = pd.DataFrame(
        {"storm_id": ["a", "a", "b"], "region": ["x", "y", "x"], "count": [5, 1, 2]}
    )
    return make_set(storms, exposure, claims)


def test_storm_table(data):
    table = description.storm_table(data)
    assert table["name"].tolist() == ["Ada", "empty", "b", "c", "new"]
    np.testing.assert_array_equal(table["claims"], [6, 0, 2, 0, np.nan])
    np.testing.assert_array_equal(table["max_rain"], [30, np.nan, 5, 3, 99])


def test_the_storm_table_gives_the_peak_of_the_first_weather_column(data):
    hail = make_set(data.storms, data.exposure.rename(columns={"rain": "hail"}), data.claims)
    np.testing.assert_array_equal(description.storm_table(hail)["max_hail"], [30, np.nan, 5, 3, 99])


def test_an_unobserved_storm_has_unknown_claims_and_not_none(data):
    assert description.storm_regions(data, "region", "a")["claims"].tolist() == [5, 1]
    assert description.storm_regions(data, "region", "new")["claims"].isna().all()


def test_claim_statistics_by_hand(data):
    table = description.claim_statistics(data, ["region"])
    np.testing.assert_allclose(table["mean"], [5 / 3, (3 + 2 + 0) / 3, np.sqrt(8) / 3])
    np.testing.assert_allclose(table["max"], [2, 3, np.sqrt(8)])


def test_covariate_statistics_by_hand(data):
    table = description.covariate_statistics(data).set_index("characteristic")
    assert table["mean_claims"].to_dict() == pytest.approx(
        {
            "Insured homes": 2,
            "Rain (mm), lowest": 7.5,
            "Rain (mm), highest": 17.5,
            "Building age (years), mean": 16,
            "Elevated building (%)": 200 / 3,
        }
    )
    assert table.loc["Rain (mm), highest", "mean_no_claims"] == 3


def test_shares_of_a_category_agree_with_pandas():
    demo = small_demo()
    shares = (demo.exposure["zone"] == "high").groupby(demo.exposure["storm_id"]).mean()
    hit = 100 * shares[shares.index.isin(demo.claims["storm_id"])]
    row = (
        description.covariate_statistics(demo)
        .set_index("characteristic")
        .loc["Flood zone: high (%)"]
    )
    assert [row["mean_claims"], row["sd_claims"]] == pytest.approx([hit.mean(), hit.std()])


def test_claims_per_storm(data):
    table = description.claims_per_storm(description.storm_table(data)["claims"][data.scorable])
    assert table["claims"].tolist() == ["0", "1", "2", "3–5", "6–10"]
    assert table["storms"].tolist() == [1, 0, 1, 0, 1]
